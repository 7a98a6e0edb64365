"""The year, which no record holds. The orbit numbers of the D records tell it."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import YEAR, Settings
from spacetape.decoding.timestamps import (
    Calendar,
    Stamps,
    midnight_of,
)
from spacetape.formats.ogo6.mission import LAUNCH, MISSION, ORBIT_MS, YEARS

_LEAST_SHARE = 1 / 3
_ORBIT_SLACK = 500
"""The orbit decayed, so the count runs ahead. A year has 5,283 orbits."""


def probe_calendar(
    settings: Settings, sequences: Stamps, orbit: Stamps, number: NDArray
) -> Calendar | None:
    """The year in which each D record's orbit `number` fits its day."""
    times = midnight_of(np.array(YEARS)[:, None], orbit.day) + orbit.millisecond
    miss = np.abs((times.astype(np.float64) - LAUNCH) / ORBIT_MS + 1 - number)
    miss[times < LAUNCH] = np.inf
    fits = miss.min(axis=0) <= _ORBIT_SLACK
    years = YEARS.start + miss.argmin(axis=0)[fits]
    evidence = (
        f"No record holds the year. In {fits.sum():,} of {len(fits):,} D records the orbit number "
        f"fits the day in a year of the mission, at {ORBIT_MS / 60_000} minutes an orbit."
    )
    guess = str(years[0]) if fits.sum() > _LEAST_SHARE * len(fits) else None
    if settings.probe(YEAR, guess, evidence) is None:
        return None
    dates = Stamps(orbit.address[fits], year=years, day=orbit.day[fits])
    return Calendar.of(sequences, settings, MISSION, None if settings.year else dates)
