"""The time of each orbit record."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.timestamps import Stamps, time_of_day
from spacetape.formats.helios import options
from spacetape.model.times import DAY_MS, NO_TIME, to_millis

Items = Mapping[str, NDArray[np.float64]]

NEAR_STEP_MS, FAR_STEP_MS = 360_000, 3_600_000
NEAR_AU = 1e6 / 149_597_870.7
EPOCH_1950 = to_millis("1950-01-01")

_AGREEMENT_MS = 2000
_LARGEST_OFFSET_S = 100


def record_stamps(address: NDArray[np.int64], items: Items) -> Stamps:
    """A part of the date that is no whole number becomes 0, which is impossible."""
    year, month, day = (
        np.where((items[name] % 1 == 0) & (np.abs(items[name]) < 10_000), items[name], 0)
        for name in ("year", "month", "day")
    )
    clock = time_of_day(**{name: items[name] for name in ("hour", "minute", "second")})
    millisecond = np.rint(np.nan_to_num(clock, nan=-DAY_MS).clip(-DAY_MS, 2 * DAY_MS))
    return Stamps(address, year=year, month=month, day=day, millisecond=millisecond)


def offsets_to_utc(
    items: Items, calendar: NDArray[np.int64], settings: Settings
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """From each calendar date to UTC; and where the record's count of seconds contradicts it."""
    offset = items["et_minus_utc"]
    offset_ms = np.rint(1000 * np.where(np.abs(offset) < _LARGEST_OFFSET_S, offset, 0))
    ephemeris = EPOCH_1950 + 1000 * items["seconds_since_1950"].clip(-1e12, 1e12)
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


def record_steps(time: NDArray[np.int64], earth_distance: NDArray[np.float64]) -> NDArray[np.int64]:
    """Points are 6 minutes apart within a million kilometres of the Earth, and else an hour.

    Where a record's distance from the next or the last is one of the two, that decides.
    """
    steps = np.where((earth_distance > 0) & (earth_distance < NEAR_AU), NEAR_STEP_MS, FAR_STEP_MS)
    apart = np.diff(time.astype(np.float64))
    for rows in (slice(1, None), slice(None, -1)):
        for step in (NEAR_STEP_MS, FAR_STEP_MS):
            steps[rows][np.abs(apart - step) < _AGREEMENT_MS] = step
    return steps
