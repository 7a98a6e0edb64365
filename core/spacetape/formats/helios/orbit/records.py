"""Telling orbit records and their labels from anything else, with or without framing."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import Detection
from spacetape.formats.helios.orbit.layout import LABEL, RECORD
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.layout import Field
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape

CELL_SIZES = (6, 8)
"""A character to a byte, or four packed into three."""
LABEL_SLACK = 6
"""A label may be filled up to a whole word."""

_MOST_SAMPLED = 16
_WINDOW_RECORDS = 1024
_FIRST_SEARCH_RECORDS = 3
_DATE_RANGES = {"year": (1974, 1990), "month": (1, 12), "day": (1, 31)}
_YEAR_POWER = Field("year_power", start=RECORD["year"].starts, width=12)
_POWER_OF_MISSION_YEARS = 1024 + 11

Read = Callable[[int, int], bytes]


def are_dated(records: Bytes, character_bits: int) -> NDArray[np.bool_]:
    """Whether each row begins like an orbit record: with a whole year, month and day."""
    cells = records.T
    dated = np.ones(len(records), np.bool_)
    for name, (low, high) in _DATE_RANGES.items():
        values = RECORD[name].convert(RECORD[name].extract(cells, character_bits))
        dated &= np.isin(values, np.arange(low, high + 1))
    return dated


def are_labels(heads: Bytes, character_bits: int) -> NDArray[np.bool_]:
    field = LABEL["tape_type"]
    return field.convert(field.extract(heads.T, character_bits)) == "ORB"


def character_bits_of(tape: Tape) -> int:
    return max(CELL_SIZES, key=lambda size: np.count_nonzero(tape.length == RECORD.size(size)))


def has_label_length(length: NDArray | int, character_bits: int) -> NDArray[np.bool_]:
    return np.abs(np.asarray(length) - LABEL.size(character_bits)) <= LABEL_SLACK


def detect(tape: Tape) -> Detection:
    character_bits = character_bits_of(tape)
    size = RECORD.size(character_bits)
    whole = np.flatnonzero(tape.length == size)
    others = int(np.count_nonzero(~has_label_length(tape.length, character_bits))) - len(whole)
    if len(whole) < max(others // 2, 1):
        return Detection(why_not=f"its records do not have {RECORD.size(6):,} characters")
    sample = whole[np.unique(np.linspace(0, len(whole) - 1, _MOST_SAMPLED).astype(np.intp))]
    if 2 * are_dated(tape.gather(tape.position[sample], size), character_bits).sum() < len(sample):
        return Detection(why_not="its records do not begin with a date in Univac numbers")
    return Detection()


def find_records(read: Read, size: int) -> NDArray[np.int64] | None:
    for character_bits in CELL_SIZES:
        reach = min(size, _FIRST_SEARCH_RECORDS * RECORD.size(character_bits))
        if (first := _next_record(read, 0, reach, size, character_bits)) is not None:
            return _split(read, first, size, character_bits)
    return None


def _split(read: Read, at: int, size: int, character_bits: int) -> NDArray[np.int64]:
    """What lies between one dated record and the next is a label, noise, or a damaged record."""
    length, batch = RECORD.size(character_bits), 2
    edges = [np.array([0, at])]
    while at < size:
        checkpoint("Finding records", at, size)
        data = np.frombuffer(read(at, min(batch, (size - at) // length) * length), np.uint8)
        count = int(np.append(are_dated(data.reshape(-1, length), character_bits), False).argmin())
        if count > 1:
            edges.append(at + length * np.arange(1, count))
        else:
            reach = min(size, at + MAX_RECORD_BYTES // length * length)
            stop = _next_record(read, at + 1, reach, size, character_bits) or reach
            edges.append(_edges_between(read, at, stop, character_bits))
        at, batch = int(edges[-1][-1]), min(8 * batch, _WINDOW_RECORDS) if count == batch else 2
    return np.diff(np.unique(np.concatenate(edges)))


def _edges_between(read: Read, at: int, stop: int, character_bits: int) -> NDArray[np.int64]:
    length, label = RECORD.size(character_bits), LABEL.size(character_bits)
    end = stop
    for size in range(label, min(label + LABEL_SLACK + 1, stop - at)):
        if are_labels(np.frombuffer(read(stop - size, label), np.uint8)[None], character_bits)[0]:
            end = stop - size
    # A few bytes too many may lie anywhere in the record, so they stay a part of it.
    count = (end - at + length - length // 8) // length
    return np.append(at + length * np.arange(1, count), [end, stop])


def _next_record(read: Read, first: int, stop: int, size: int, character_bits: int) -> int | None:
    head, step = -(-int(RECORD["hour"].starts) // character_bits), 4 * RECORD.size(character_bits)
    for base in range(first, min(stop, size - head + 1), step):
        data = np.frombuffer(read(base, min(step + head - 1, size - base)), np.uint8)
        heads = np.lib.stride_tricks.sliding_window_view(data, head)[: stop - base]
        likely = np.flatnonzero(
            _YEAR_POWER.extract(heads.T, character_bits) == _POWER_OF_MISSION_YEARS
        )
        if len(found := likely[are_dated(heads[likely], character_bits)]):
            return base + int(found[0])
    return None
