"""TT2000: nanoseconds since noon of 2000-01-01 in Terrestrial Time, leap seconds included."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.model.errors import SpacetapeError
from spacetape.model.times import DAY_MS, as_datetime, format_time

_YEARS = range(1708, 2292)


def to_tt2000(millis: NDArray[np.int64]) -> NDArray[np.int64]:
    """Day by day, since before 1972 the scale gains 2.592 ms at every midnight."""
    day, time_of_day = np.divmod(millis, DAY_MS)
    days, which = np.unique(day, return_inverse=True)
    return np.array(list(map(_midnight, days.tolist())), np.int64)[which] + time_of_day * 1_000_000


@cache
def _midnight(day: int) -> int:
    from cdflib import cdfepoch

    moment: Any = as_datetime(day * DAY_MS).item()
    if getattr(moment, "year", None) not in _YEARS:
        raise SpacetapeError(
            f"CDF cannot hold the time {format_time(day * DAY_MS)}. Export a range within the "
            f"years {_YEARS[0]} to {_YEARS[-1]}, or choose CSV."
        )
    return int(cdfepoch.compute_tt2000([moment.year, moment.month, moment.day, 0, 0, 0, 0, 0, 0]))
