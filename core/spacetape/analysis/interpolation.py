"""A table's values at other times, such as the orbit at the midpoints of averages."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from spacetape.model.archive import Archive
from spacetape.model.averaging import DISCRETE_ROLES, wrap_degrees
from spacetape.model.progress import checkpoint
from spacetape.model.rows import CHUNK_ROWS
from spacetape.model.series import Floats
from spacetape.model.table import Table

_GAP_STEPS = 2.5
_JUMP_STEPS = 10
_MARGIN_ROWS = 8


def orbit_at(archive: Archive, times: NDArray) -> dict[str, Floats]:
    """Each numeric column of the `orbit` table at `times`, by name; nothing if there is no orbit.

    Give the whole `archive`, not a selection: the rows on both sides of a time are needed.
    `times` are `datetime64`. A value is NaN outside the table and across a gap.
    """
    if "orbit" not in archive.tables:
        return {}
    gaps = [(f.start, f.stop) for f in archive.findings if f.kind == "gap" and f.start is not None]
    return values_at(archive.tables["orbit"], times, np.array(gaps, "datetime64[ms]"))


def values_at(table: Table, times: NDArray, gaps: ArrayLike = ()) -> dict[str, Floats]:
    """Linear interpolation between the rows on both sides of each time.

    `times` are datetime64 or milliseconds. Angles go the short way round. Categories, integers
    and values that jump come from the nearer row. The result is NaN outside the table, across
    `gaps` (pairs of start and stop), and where rows are missing.
    """
    millis = np.asarray(times).astype("datetime64[ms]").astype(np.int64)
    gap_millis = np.asarray(gaps, "datetime64[ms]").astype(np.int64).reshape(-1, 2)
    values = {name: np.full(len(millis), np.nan) for name in table.numeric_columns}
    first_row = table.rows.search(int(millis.min())) if len(millis) else len(table)
    stop_row = min(table.rows.search(int(millis.max())) + 1, len(table)) if len(millis) else 0
    for first in range(max(first_row - 1, 0), stop_row, CHUNK_ROWS):
        checkpoint("Interpolating", first - first_row, stop_row - first_row)
        stop = min(first + CHUNK_ROWS, stop_row)
        own = table.rows.slice(first, stop + 1).read("time")
        inside = np.flatnonzero((millis >= own[0]) & (millis <= own[-1]))
        part = table.with_rows(table.rows.slice(first - _MARGIN_ROWS, stop + _MARGIN_ROWS))
        for name, column in _interpolate(part, millis[inside], gap_millis).items():
            values[name][inside] = column
    return values


def _interpolate(
    table: Table, millis: NDArray[np.int64], gaps: NDArray[np.int64]
) -> dict[str, Floats]:
    times, rows = np.unique(table.rows.read("time"), return_index=True)
    before = np.searchsorted(times, millis, "right") - 1
    steps = np.append(np.diff(times), np.nan)
    share = (millis - times[before]) / steps[before]
    share[~_bridgeable(times, steps, gaps)[before]] = np.nan
    exact = millis == times[before]

    def column(name: str) -> Floats:
        stored, role = table[name][rows], table.headings[name].role
        known = stored.astype(np.float64)
        change = np.append(np.diff(known), np.nan)
        if role == "angle":
            change = wrap_degrees(change, signed=True)
        stepwise = np.abs(change) > _JUMP_STEPS * np.fmax(*_beside(np.abs(change), 1))
        stepwise |= role in DISCRETE_ROLES or (stored.dtype.kind != "f" and role != "angle")
        between = known[before] + change[before] * np.where(stepwise[before], share.round(), share)
        if role == "angle":
            between = wrap_degrees(between, signed=bool((known < 0).any()))
        return np.where(exact, known[before], between)

    return {name: column(name) for name in table.numeric_columns}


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
