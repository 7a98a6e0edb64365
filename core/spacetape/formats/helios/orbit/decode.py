"""The format `helios-orbit`."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.fields import FieldValue, read_fields
from spacetape.decoding.format import SIMULATED_MARKER, Decoded, Format
from spacetape.decoding.options import Settings
from spacetape.decoding.placing import place_frames
from spacetape.decoding.series import make_table
from spacetape.decoding.timestamps import Calendar
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.labels import spacecraft_of
from spacetape.formats.helios.orbit import layout, records
from spacetape.formats.helios.orbit.layout import ITEM_BITS, LABEL, RECORD
from spacetape.formats.helios.orbit.times import Items, offsets_to_utc, record_stamps, record_steps
from spacetape.model.address import address_of
from spacetape.model.columns import Column
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.field_types import UNIVAC_DOUBLE
from spacetape.model.finding import Finding
from spacetape.model.layout import Field
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading
from spacetape.model.tape import Tape
from spacetape.tape.seven_track import check_characters

_ONE_ITEM = Field("item", start=0, width=ITEM_BITS, type=UNIVAC_DOUBLE)
_WRAPPING = ("longitude", "right_ascension")
_BATCH_RECORDS = 128


def decode(tape: Tape, settings: Settings) -> Decoded:
    character_bits = records.character_bits_of(tape)
    is_data, is_label = (
        tape.length == RECORD.size(character_bits),
        _find_labels(tape, character_bits),
    )
    index = np.flatnonzero(is_data)
    findings = _length_findings(tape, ~(is_data | is_label), character_bits)
    damaged = np.zeros(len(index), np.bool_)
    if character_bits == 6:
        faults = check_characters(tape, np.flatnonzero(is_data | is_label))
        damaged, findings = faults.damaged[index], findings + faults.findings

    items = _read_items(tape, index, character_bits)
    stamps = record_stamps(address_of(index), items)
    recorded = Calendar().times(stamps)
    offset, contradicted = offsets_to_utc(items, recorded, settings)
    steps = record_steps(recorded, items["distance_to_earth"])
    calendar = Calendar.of(stamps, settings, modes.MISSION)
    timeline = place_frames(
        tape, stamps, steps, calendar, offset=offset, character_bits=character_bits
    )
    units, placed = timeline.times, timeline.times.placed
    contradicted &= placed & (timeline.quality == 0)
    message = "The calendar date contradicts the seconds since 1950. The date is used, flagged."
    findings += timeline.findings + units.findings("time-quality", contradicted, message)
    quality = timeline.quality | contradicted * Quality.TIME_DOUBTFUL | damaged * Quality.DAMAGED
    table = make_table(
        "orbit",
        _columns(items, slice(None) if placed.all() else placed),
        time=units.start[placed],
        address=units.address[placed],
        quality=quality[placed],
    )
    heads = tape.gather(tape.position[is_label], int(LABEL["start_day"].starts) // character_bits).T
    codes, markers = (
        LABEL[name].convert(LABEL[name].extract(heads, character_bits))
        for name in ("international_code", "marker")
    )
    simulated = bool((markers == SIMULATED_MARKER).any())
    return Decoded(units, spacecraft_of(codes, settings), [], [table], findings, simulated)


def _find_labels(tape: Tape, character_bits: int) -> NDArray[np.bool_]:
    is_label = records.has_label_length(tape.length, character_bits)
    heads = tape.gather(tape.position[is_label], LABEL.size(character_bits) - records.LABEL_SLACK)
    is_label[is_label] = records.are_labels(heads, character_bits)
    return is_label


def _length_findings(tape: Tape, unknown: NDArray[np.bool_], character_bits: int) -> list[Finding]:
    return [
        tape.finding(
            "record-length",
            f"Left out: {count_of(run.stop - run.start, 'record')} that is neither a label nor "
            f"{RECORD.size(character_bits):,} bytes long. The first has "
            f"{tape.length[run.start]:,}.",
            run.start,
            records=run.stop - run.start,
        )
        for run in tape.record_runs(unknown)
    ]


def _read_items(tape: Tape, index: NDArray[np.intp], character_bits: int) -> Items:
    """All items are alike, so a batch of records is converted as one column of them."""
    values, done = np.empty((len(layout.ITEMS), len(index))), 0
    for chunk in tape.chunks(tape.position[index], RECORD.size(character_bits)):
        for first in range(0, len(chunk), _BATCH_RECORDS):
            batch = chunk[first : first + _BATCH_RECORDS]
            cells = np.ascontiguousarray(batch.reshape(-1, ITEM_BITS // character_bits).T)
            numbers = _ONE_ITEM.convert(_ONE_ITEM.extract(cells, character_bits))
            values[:, done : done + len(batch)] = numbers.reshape(len(batch), -1).T
            done += len(batch)
    return {item.name: row for item, row in zip(layout.ITEMS, values, strict=True)}


def _columns(items: Items, rows: slice | NDArray) -> dict[str, tuple[Heading, Column]]:
    """What a record's status says is absent is NaN."""
    for status, absent in (
        (layout.ORBIT_ONLY, layout.ATTITUDE_ITEMS),
        (layout.ATTITUDE_ONLY, layout.ORBIT_ITEMS),
    ):
        lacking = np.flatnonzero(items["status"] == status)
        for item in absent:
            items[item.name][lacking] = np.nan
    return {
        field.name: (
            Heading(field.meaning, field.unit, int(field.starts), _role(field.name)),
            items[field.name][rows],
        )
        for field in RECORD
    }


def _role(name: str) -> str:
    if name in ("status", "blackout"):
        return "category"
    return "angle" if any(word in name for word in _WRAPPING) else ""


def describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    data = decoded.tape.read(index)
    fields = LABEL if records.has_label_length(len(data), decoded.character_bits) else RECORD
    return read_fields(
        fields, data, index, character_bits=decoded.character_bits, group=fields.name
    )


ORBIT_TAPE = Format(
    id="helios-orbit",
    title="Helios orbit and attitude tape",
    detect=records.detect,
    decode=decode,
    describe=describe,
    find_records=records.find_records,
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
