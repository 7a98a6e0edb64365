"""From an orbit tape to the table `orbit`."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import (
    SIMULATED_MARKER,
    Calendar,
    Decoded,
    FixedRecords,
    Frames,
    Integers,
    Mask,
    SeriesBuilder,
    Settings,
    Stamps,
    flags,
    place_frames,
    time_of_day,
)
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.layout import heading_of
from spacetape.formats.helios.orbit import layout
from spacetape.formats.helios.orbit.layout import FAR_STEP_MS, LABEL, NEAR_STEP_MS, RECORD
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME

Items = dict[str, NDArray[np.float64]]

_WRAPPING = ("longitude", "right_ascension")
_BATCH_RECORDS = 128
_NEAR_AU = 1e6 / 149_597_870.7
_AGREEMENT_MS = 2000
_LARGEST_OFFSET_S = 100


def decode(tape: Tape, settings: Settings) -> Decoded:
    """A row for each record that has a time. What its status calls absent is NaN."""
    records = FixedRecords.of(tape, RECORD.bits, seven_track=True)
    character_bits = records.character_bits
    is_label = layout.has_label_length(tape.length, character_bits)
    heads = tape.gather(tape.position[is_label], LABEL.size(character_bits) - layout.LABEL_SLACK)
    is_label[is_label] = true = layout.are_labels(heads, character_bits)
    damaged, findings = records.check(is_label)

    items = _read_items(records)
    frames = _time_records(records, items, settings)
    frames.quality |= flags(damaged[records.index], Quality.DAMAGED)
    for status, absent in layout.ABSENT_ITEMS.items():
        lacking = np.flatnonzero(items["status"] == status)
        for item in absent:
            items[item.name][lacking] = np.nan
    columns = {f.name: (heading_of(f, _role(f.name)), items[f.name]) for f in RECORD}
    tables = [SeriesBuilder(frames).table("orbit", columns)]

    codes = LABEL["international_code"].read(heads[true], character_bits)
    simulated = SIMULATED_MARKER in LABEL["marker"].read(heads[true], character_bits).tolist()
    spacecraft = options.spacecraft_of(codes.tolist(), settings)
    return Decoded(frames.times, spacecraft, [], tables, findings + frames.findings, simulated)


def _read_items(records: FixedRecords) -> Items:
    """All items are alike, so a batch of records is converted as one column of them."""
    values, done = np.empty((len(layout.ITEMS), len(records))), 0
    first_item, character_bits = next(iter(RECORD)), records.character_bits
    for chunk in records.chunks():
        for first in range(0, len(chunk), _BATCH_RECORDS):
            batch = chunk[first : first + _BATCH_RECORDS]
            items = np.asfortranarray(batch.reshape(-1, first_item.bits // character_bits))
            numbers = first_item.read(items, character_bits)
            values[:, done : done + len(batch)] = numbers.reshape(len(batch), -1).T
            done += len(batch)
    return {item.name: row for item, row in zip(layout.ITEMS, values, strict=True)}


def _role(name: str) -> str:
    if name in ("year", "month", "day", "hour", "minute", "status", "blackout"):
        return "category"
    return "angle" if any(word in name for word in _WRAPPING) else ""


def _time_records(records: FixedRecords, items: Items, settings: Settings) -> Frames:
    # A part of the date that is no whole number becomes 0, which is impossible.
    year, month, day = (
        np.where((items[name] % 1 == 0) & (np.abs(items[name]) < 10_000), items[name], 0)
        for name in ("year", "month", "day")
    )
    clock = time_of_day(**{name: items[name] for name in ("hour", "minute", "second")})
    millisecond = np.rint(np.nan_to_num(clock, nan=-DAY_MS).clip(-DAY_MS, 2 * DAY_MS))
    stamps = Stamps(records.address, year=year, month=month, day=day, millisecond=millisecond)
    recorded = Calendar().times(stamps)
    offset, contradicted = _offsets_to_utc(items, recorded, settings)
    frames = place_frames(
        records.tape,
        stamps,
        _steps(recorded, items["distance_to_earth"]),
        Calendar.of(stamps, settings, modes.MISSION),
        offset=offset,
        character_bits=records.character_bits,
    )
    contradicted &= frames.times.placed & (frames.quality == 0)
    message = "The calendar date contradicts the seconds since 1950. The date is used, flagged."
    frames.doubt("time-quality", contradicted, Quality.TIME_DOUBTFUL, message)
    return frames


def _offsets_to_utc(items: Items, calendar: Integers, settings: Settings) -> tuple[Integers, Mask]:
    """From each calendar date to UTC; and where the record's count of seconds contradicts it."""
    offset = items["et_minus_utc"]
    offset_ms = np.rint(1000 * np.where(np.abs(offset) < _LARGEST_OFFSET_S, offset, 0))
    ephemeris = layout.EPOCH_1950 + 1000 * items["seconds_since_1950"].clip(-1e12, 1e12)
    fits = {
        "utc": np.abs(ephemeris - offset_ms - calendar) < _AGREEMENT_MS,
        "ephemeris": np.abs(ephemeris - calendar) < _AGREEMENT_MS,
    }
    votes = {scale: int(fit.sum()) for scale, fit in fits.items()}
    evidence = (
        f"Item 2 agrees with {votes['utc']:,} dates if they are UTC, and with "
        f"{votes['ephemeris']:,} if they are ephemeris time, which item 10 then corrects."
    )
    scale = settings.assume(options.CALENDAR_SCALE, max(votes, key=votes.__getitem__), evidence)
    contradicted = (calendar != NO_TIME) & ~(fits["utc"] | fits["ephemeris"])
    return -offset_ms.astype(np.int64) * (scale == "ephemeris"), contradicted


def _steps(time: Integers, earth_distance: NDArray[np.float64]) -> Integers:
    """Points are 6 minutes apart within a million kilometres of the Earth, and else an hour.

    Where a record's distance from the next or the last is one of the two, that decides.
    """
    steps = np.where((earth_distance > 0) & (earth_distance < _NEAR_AU), NEAR_STEP_MS, FAR_STEP_MS)
    apart = np.diff(time.astype(np.float64))
    for rows in (slice(1, None), slice(None, -1)):
        for step in (NEAR_STEP_MS, FAR_STEP_MS):
            steps[rows][np.abs(apart - step) < _AGREEMENT_MS] = step
    return steps
