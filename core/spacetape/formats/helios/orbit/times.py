"""The time of each orbit record."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.formats.helios import options
from spacetape.model.times import DAY_MS, NO_TIME, to_millis

Items = Mapping[str, NDArray[np.float64]]

NEAR_STEP_MS, FAR_STEP_MS = 360_000, 3_600_000
NEAR_AU = 1e6 / 149_597_870.7
EPOCH_1950 = to_millis("1950-01-01")

_LIMITS = {
    "year": (1, 9999),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 61),
}
_AGREEMENT_MS = 2000
_LARGEST_OFFSET_S = 100


def record_times(items: Items, settings: Settings) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """UTC from the calendar date; and where the record's count of seconds contradicts that."""
    calendar = _calendar(items)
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
    dated = calendar != NO_TIME
    if scale == "ephemeris":
        calendar[dated] -= offset_ms[dated].astype(np.int64)
    return calendar, dated & ~(fits["utc"] | fits["ephemeris"])


def _calendar(items: Items) -> NDArray[np.int64]:
    possible = np.logical_and.reduce(
        [(items[name] >= low) & (items[name] <= high) for name, (low, high) in _LIMITS.items()]
    )
    year, month, day, hour, minute, second = (np.where(possible, items[n], 1) for n in _LIMITS)
    possible &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
    midnight = months.astype("datetime64[ms]").astype(np.int64) + (day - 1) * DAY_MS
    time = np.rint(midnight + 1000 * (3600 * hour + 60 * minute + second)).astype(np.int64)
    return np.where(possible, time, NO_TIME)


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
