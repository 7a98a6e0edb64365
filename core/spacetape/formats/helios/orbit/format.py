"""The format `helios-orbit`."""

from functools import partial

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.decoding import (
    CHARACTER_BITS,
    Detection,
    FieldValue,
    FixedRecords,
    Format,
    Integers,
    Mask,
    read_fields,
)
from spacetape.formats.helios import options
from spacetape.formats.helios.orbit.decode import decode
from spacetape.formats.helios.orbit.layout import LABEL, RECORD, are_labels, has_label_length
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Field
from spacetape.model.tape import Tape
from spacetape.tape import sync

_DATE_RANGES = {"year": (1974, 1990), "month": (1, 12), "day": (1, 31)}
_YEAR_POWER = Field("year_power", start=RECORD["year"].starts, width=12)
_POWER_OF_MISSION_YEARS = 1024 + 11


def _are_dated(records: Bytes, character_bits: int) -> Mask:
    """Whether each row begins like an orbit record: with a whole year, month and day."""
    dated = _YEAR_POWER.read(records, character_bits) == _POWER_OF_MISSION_YEARS
    for name, (low, high) in _DATE_RANGES.items():
        values = RECORD[name].read(records[dated], character_bits)
        dated[dated] = np.isin(values, np.arange(low, high + 1))
    return dated


def _detect(tape: Tape) -> Detection:
    records = FixedRecords.of(tape, RECORD.bits, seven_track=True)
    others = np.count_nonzero(~has_label_length(tape.length, records.character_bits)) - len(records)
    if len(records) < max(int(others) // 2, 1):
        return Detection(why_not=f"its records do not have {RECORD.size(6):,} characters")
    if _are_dated(records.sample(16), records.character_bits).mean() < 0.5:
        return Detection(why_not="its records do not begin with a date in Univac numbers")
    return Detection()


def _find_records(read: sync.Read, size: int) -> Integers | None:
    return sync.find_records(read, size, *map(_record_kinds, CHARACTER_BITS))


def _record_kinds(character_bits: int) -> list[sync.RecordKind]:
    label = LABEL.size(character_bits)
    return [
        sync.RecordKind(
            RECORD.size(character_bits),
            head=-(-int(RECORD["hour"].starts) // character_bits),
            is_start=partial(_are_dated, character_bits=character_bits),
        ),
        sync.RecordKind(
            label,
            head=label,
            is_start=partial(are_labels, character_bits=character_bits),
            checks_end=True,
        ),
    ]


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    data, character_bits = decoded.tape.read(index), decoded.character_bits
    fields = LABEL if has_label_length(len(data), character_bits) else RECORD
    return read_fields(fields, data, index, character_bits=character_bits, group=fields.name)


FORMAT = Format(
    id="helios-orbit",
    title="Helios orbit and attitude tape",
    instrument="orbit and attitude",
    detect=_detect,
    decode=decode,
    describe=_describe,
    find_records=_find_records,
    options=(options.SPACECRAFT, options.CALENDAR_SCALE),
    presets={
        "Orbit": [
            ["orbit.sun_distance", "orbit.distance_to_earth"],
            ["orbit.longitude", "orbit.longitude_from_earth"],
            ["orbit.heliographic_latitude"],
        ],
        "Attitude": [["orbit.spin_rate"], ["orbit.solar_aspect"], ["orbit.axis_latitude"]],
    },
)
