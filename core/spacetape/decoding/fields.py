"""A field's value in one record, with the bits that it came from: a row of the inspector."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from spacetape.model.address import address_of
from spacetape.model.field_types import digits
from spacetape.model.layout import Certainty, Field
from spacetape.model.tape import Tape
from spacetape.tape.labels import layout_of_label
from spacetape.tape.logical_records import LogicalRecords
from spacetape.tape.segments import DESCRIPTOR_BYTES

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


def read_fields(
    fields: Iterable[Field],
    data: bytes,
    index: int,
    *,
    start: int = 0,
    character_bits: int = 8,
    group: str = "",
) -> list[FieldValue]:
    """Read a structure that begins at bit `start` of the record `index`, whose bytes are `data`.

    Fields that the record is too short for are left out.
    """
    first_cell, skip = divmod(start, character_bits)
    if skip:
        raise ValueError("a structure must begin at the edge of a cell")
    cells = np.frombuffer(data, np.uint8)[first_cell:, None]
    base = int(address_of(index, start))
    return [
        reading
        for field in fields
        if field.starts.max() + max(map(sum, field.parts)) <= len(cells) * character_bits
        for reading in readings_of(field, field.extract(cells, character_bits), [(base, group)])[0]
    ]


def readings_of(
    field: Field, raw: np.ndarray, structures: Sequence[tuple[int, str]]
) -> list[list[FieldValue]]:
    """One field in several structures. `raw` has a row for each address and group."""
    values = field.convert(raw)

    def reading(row: int, element: tuple[int, ...]) -> FieldValue:
        word = 0
        for digit in np.ravel(raw[row, *element]).tolist():
            word = word << field.type.digit_bits | digit
        base, group = structures[row]
        start = base + int(field.starts[element])
        return FieldValue(
            group=group,
            name=field.name + "".join(f"[{place}]" for place in element),
            parts=tuple((start + distance, width) for distance, width in field.parts),
            raw=word,
            value=values[row, *element].item(),
            unit=field.unit,
            meaning=field.meaning,
            certainty=field.certainty,
            type=field.type.name,
        )

    elements = list(np.ndindex(field.starts.shape))
    return [[reading(row, element) for element in elements] for row in range(len(structures))]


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
