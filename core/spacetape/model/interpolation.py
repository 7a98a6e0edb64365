"""The values of rows at other times, such as the orbit at the midpoints of averages."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from spacetape.model.averaging import rewrap_degrees, wrap_degrees
from spacetape.model.channel import DISCRETE_ROLES
from spacetape.model.progress import checkpoint
from spacetape.model.rows import CHUNK_ROWS, Rows

Floats = NDArray[np.float64]

_GAP_STEPS = 2.5
_JUMP_STEPS = 10
_MARGIN_ROWS = 8


def at_midpoints(averages: Rows, orbit: Rows, role: str, gaps: ArrayLike = ()) -> Rows:
    """The `averages` of an `orbit` series, with its value at each one's midpoint.

    The mean of the rows in a bin belongs to their own mean time, which may be half a bin away.
    """
    found = interpolate(orbit, {"rate": role, "quality": ""}, averages.read("time"), gaps)
    quality = averages.read("quality") | np.nan_to_num(found["quality"]).astype(np.uint16)
    return averages.with_columns(rate=found["rate"], quality=quality)


def interpolate(
    rows: Rows, roles: Mapping[str, str], times: NDArray, gaps: ArrayLike = ()
) -> dict[str, Floats]:
    """The columns that `roles` names, linearly between the rows on both sides of each time.

    `times` are datetime64 or milliseconds. Angles go the short way round. Categories, integers
    and values that jump come from the nearer row, and `quality` has the flags of both. The result
    is NaN outside the rows, across `gaps` (pairs of start and stop), and where rows are missing.
    """
    millis = np.asarray(times).astype("datetime64[ms]").astype(np.int64)
    gap_millis = np.asarray(gaps, "datetime64[ms]").astype(np.int64).reshape(-1, 2)
    values = {name: np.full(len(millis), np.nan) for name in roles}
    first_row = rows.search(int(millis.min())) if len(millis) else len(rows)
    stop_row = min(rows.search(int(millis.max())) + 1, len(rows)) if len(millis) else 0
    for first in range(max(first_row - 1, 0), stop_row, CHUNK_ROWS):
        checkpoint("Interpolating", first - first_row, stop_row - first_row)
        stop = min(first + CHUNK_ROWS, stop_row)
        own = rows.slice(first, stop + 1).read("time")
        inside = np.flatnonzero((millis >= own[0]) & (millis <= own[-1]))
        part = rows.slice(first - _MARGIN_ROWS, stop + _MARGIN_ROWS)
        for name, column in _interpolate(part, roles, millis[inside], gap_millis).items():
            values[name][inside] = column
    return values


def _interpolate(
    rows: Rows, roles: Mapping[str, str], millis: NDArray[np.int64], gaps: NDArray[np.int64]
) -> dict[str, Floats]:
    times, distinct = np.unique(rows.read("time"), return_index=True)
    before = np.searchsorted(times, millis, "right") - 1
    steps = np.append(np.diff(times), np.nan)
    share = (millis - times[before]) / steps[before]
    share[~_bridgeable(times, steps, gaps)[before]] = np.nan
    exact = millis == times[before]
    after = before + (share > 0)

    def column(name: str, role: str) -> Floats:
        stored = rows.read(name)[distinct]
        if name == "quality":
            return stored[before] | stored[after]
        known = stored.astype(np.float64)
        change = np.append(np.diff(known), np.nan)
        if role == "angle":
            change = wrap_degrees(change, signed=True)
        stepwise = np.abs(change) > _JUMP_STEPS * np.fmax(*_beside(np.abs(change), 1))
        stepwise |= role in DISCRETE_ROLES or (stored.dtype.kind != "f" and role != "angle")
        between = known[before] + change[before] * np.where(stepwise[before], share.round(), share)
        if role == "angle":
            between = rewrap_degrees(between, *np.sort([known[before], known[after]], axis=0))
        return np.where(exact, known[before], between)

    return {name: column(name, role) for name, role in roles.items()}


def _bridgeable(times: NDArray[np.int64], steps: Floats, gaps: NDArray) -> NDArray[np.bool_]:
    """For the step after each row. The cadence is judged nearby, as it follows the bit rate."""
    usual = steps <= _GAP_STEPS * np.fmax(*_beside(steps, 3))
    begun = np.searchsorted(np.sort(gaps[:, 0]), times + steps)
    ended = np.searchsorted(np.sort(gaps[:, 1]), times, "right")
    return usual & (begun == ended)


def _beside(values: Floats, count: int) -> tuple[Floats, Floats]:
    """The least of the `count` values before each one, and of those after it."""
    padded = np.pad(values, count, constant_values=np.nan)
    least = np.fmin.reduce(sliding_window_view(padded, count), axis=1)
    return least[: len(values)], least[count + 1 :]
