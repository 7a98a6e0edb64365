"""A field's value in one record, with the bits that it came from: a row of the inspector."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import address_of
from spacetape.model.field_types import digits
from spacetape.model.layout import Certainty, Field
from spacetape.model.tape import Tape
from spacetape.tape import DESCRIPTOR_BYTES, LogicalRecords, layout_of_label

_WITH_DESCRIPTOR = "Length, with this descriptor"
_BLOCK_DESCRIPTOR = (
    Field("block_length", start=0, width=16, unit="bytes", meaning=_WITH_DESCRIPTOR),
)
_RECORD_DESCRIPTORS = {
    "V": (
        Field("record_length", start=0, width=16, unit="bytes", meaning=_WITH_DESCRIPTOR),
        Field(
            "segment",
            start=16,
            width=8,
            meaning="0 a whole record; 1 its first, 3 a middle, 2 its last part",
        ),
    ),
    "D": (
        Field(
            "record_length",
            start=0,
            width=32,
            type=digits("ascii"),
            unit="bytes",
            meaning=_WITH_DESCRIPTOR,
        ),
    ),
}


@dataclass(frozen=True, slots=True)
class FieldValue:
    group: str
    """The part of the record, such as `Page 2`."""
    name: str
    parts: tuple[tuple[int, int], ...]
    """The address on the tape and the width of each part of the word, highest first. A part may
    lie in a neighbouring record."""
    raw: int
    value: int | float | str
    unit: str = ""
    meaning: str = ""
    certainty: Certainty = "documented"
    type: str = ""


Locate = Callable[[NDArray[np.int64]], NDArray[np.int64]]
"""The addresses on the tape of these bits of some bytes."""


def read_fields(
    fields: Iterable[Field],
    data: bytes,
    place: int | Locate,
    *,
    start: int = 0,
    character_bits: int = 8,
    group: str = "",
) -> list[FieldValue]:
    """The fields of one structure, which begins at bit `start` of `data`.

    `place` is the index of the record whose bytes these are; or, if they were pieced together, a
    function that gives their bits' addresses. Fields that `data` is too short for are left out.
    """
    return read_structures(fields, data, place, {group: start}, character_bits)[group]


def read_structures(
    fields: Iterable[Field],
    data: bytes,
    place: int | Locate,
    starts: Mapping[str, int],
    character_bits: int = 8,
) -> dict[str, list[FieldValue]]:
    """As `read_fields`, for many like structures. `starts` gives each one's group and first bit."""
    locate = place if callable(place) else partial(address_of, place)
    characters = np.frombuffer(data, np.uint8)[:, None]
    found: dict[str, list[FieldValue]] = {group: [] for group in starts}
    groups, firsts = list(starts), np.array(list(starts.values()), np.int64)
    for field in fields:
        stop = firsts + field.starts.max() + max(map(sum, field.parts))
        if not len(rows := np.flatnonzero(stop <= len(data) * character_bits)):
            continue
        every = replace(field, start=(firsts[rows, None] + field.starts.ravel()).ravel())
        raw = every.extract(characters, character_bits)
        names = [
            field.name + "".join(f"[{n}]" for n in at) for at in np.ndindex(field.starts.shape)
        ]
        for (row, name), parts, word, value in zip(
            product(rows.tolist(), names),
            _parts(every, locate),
            _words(field, raw[0]),
            field.convert(raw)[0].tolist(),
            strict=True,
        ):
            about = (field.unit, field.meaning, field.certainty, field.type.name)
            found[groups[row]].append(FieldValue(groups[row], name, parts, word, value, *about))
    return found


def _words(field: Field, raw: NDArray) -> list[int]:
    """Text and digits are extracted a character at a time, and are joined again here."""
    if not (size := field.type.digit_bits):
        return raw.tolist()
    return [reduce(lambda word, digit: word << size | digit, row) for row in raw.tolist()]


def _parts(field: Field, locate: Locate) -> list[tuple[tuple[int, int], ...]]:
    """For each element, where its bits lie. A word may be parted by the end of a block."""
    distances, widths = np.array(field.parts).T
    bits = field.starts[:, None] + distances
    firsts = locate(bits)
    parts = [tuple(zip(row, widths.tolist(), strict=True)) for row in firsts.tolist()]
    parted = (locate(bits + widths - 1) - firsts != widths - 1).any(axis=1)
    for element in np.flatnonzero(parted).tolist():
        at = locate(np.concatenate([*map(np.arange, bits[element], bits[element] + widths)]))
        pieces = np.split(at, np.flatnonzero(np.diff(at) != 1) + 1)
        parts[element] = tuple((int(piece[0]), len(piece)) for piece in pieces)
    return parts


def describe_label(tape: Tape, index: int) -> list[FieldValue]:
    """The fields of the record with this index, or none if it is not a standard label."""
    layout = layout_of_label(tape, index)
    return read_fields(layout, tape.read(index), index, group=layout.name) if layout else []


def describe_blocking(records: LogicalRecords, index: int) -> list[FieldValue]:
    """The descriptors in the physical record `index`. Its records are numbered from 1."""
    kind, data = records.record_format[0], records.tape.read(index)
    values = read_fields(_BLOCK_DESCRIPTOR * (kind == "V"), data, index, group="Block")
    if fields := _RECORD_DESCRIPTORS.get(kind):
        for number, segment in enumerate(records.segments_in(index), 1):
            start = 8 * (int(records.segments.start[segment]) - DESCRIPTOR_BYTES)
            values += read_fields(fields, data, index, start=start, group=f"Record {number}")
    return values
