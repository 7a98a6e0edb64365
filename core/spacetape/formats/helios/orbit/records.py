"""Telling orbit records and their labels from anything else, with or without framing."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import Detection
from spacetape.formats.helios.orbit.layout import LABEL, RECORD
from spacetape.model.layout import Field
from spacetape.model.tape import Tape
from spacetape.tape import sync

CELL_SIZES = (6, 8)
"""A character to a byte, or four packed into three."""
LABEL_SLACK = 6
"""A label may be filled up to a whole word."""

_MOST_SAMPLED = 16
_DATE_RANGES = {"year": (1974, 1990), "month": (1, 12), "day": (1, 31)}
_YEAR_POWER = Field("year_power", start=RECORD["year"].starts, width=12)
_POWER_OF_MISSION_YEARS = 1024 + 11


def are_dated(records: Bytes, character_bits: int) -> NDArray[np.bool_]:
    """Whether each row begins like an orbit record: with a whole year, month and day."""
    dated = _YEAR_POWER.read(records, character_bits) == _POWER_OF_MISSION_YEARS
    for name, (low, high) in _DATE_RANGES.items():
        values = RECORD[name].read(records[dated], character_bits)
        dated[dated] = np.isin(values, np.arange(low, high + 1))
    return dated


def are_labels(heads: Bytes, character_bits: int) -> NDArray[np.bool_]:
    return LABEL["tape_type"].read(heads, character_bits) == "ORB"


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


def find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    return sync.find_records(read, size, *map(_record_kinds, CELL_SIZES))


def _record_kinds(character_bits: int) -> list[sync.RecordKind]:
    label = LABEL.size(character_bits)
    return [
        sync.RecordKind(
            RECORD.size(character_bits),
            head=-(-int(RECORD["hour"].starts) // character_bits),
            is_start=partial(are_dated, character_bits=character_bits),
        ),
        sync.RecordKind(
            label,
            head=label,
            is_start=partial(are_labels, character_bits=character_bits),
            checks_end=True,
        ),
    ]
