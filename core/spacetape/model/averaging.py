"""The one weighting of samples, and the sums and means that are made with it.

Averages, statistics, ratios, anisotropies, the pyramid and the sector image all add up `Weighted`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.rows import Rows
from spacetape.model.times import DAY_MS

Sums = dict[str, NDArray]
"""Columns with a row for each sample, or for each group of samples that was added up."""

DISCRETE_ROLES = ("category", "sector")

_FROM_FIRST_SAMPLE = ("start", "address", "sector_offset")
_REDUCERS: dict[str, np.ufunc] = {"quality": np.bitwise_or, "least": np.fmin, "most": np.fmax}
_CANCELLED_OUT = 1e-9


class Weighted:
    """What each sample adds to a mean, which is the sum of `value` over the sum of `weight`.

    For counts, these are the counts and the live time. `role` is the channel's.
    """

    def __init__(self, rows: Rows, role: str = "") -> None:
        self._rows, live_time = rows, rows.read("live_time").astype(np.float64, copy=False)
        if "counts" in rows:
            self.weight, self.value = live_time, rows.read("counts").astype(np.float64, copy=False)
            return
        rate = rows.read("rate").astype(np.float64, copy=False)
        # Values without a duration, such as temperatures, weigh the same.
        self.weight = np.where(live_time > 0, live_time, 1.0)
        if not (known := np.isfinite(rate)).all():
            # A missing value is skipped, and its whole spin with it, which would tilt the other
            # sectors. A value that could be anything spoils the mean.
            self.weight *= every_sector(known | np.isinf(rows.read("error")))
        with np.errstate(invalid="ignore"):
            self.value = self._scaled(np.exp(1j * np.radians(rate)) if role == "angle" else rate)

    @property
    def variance(self) -> NDArray:
        """Of `value`; for counts, what comes on top of Poisson's."""
        if "counts" in self._rows:
            return self._rows.read("variance").astype(np.float64, copy=False)
        return self._scaled(self._rows.read("error")) ** 2

    def _scaled(self, values: NDArray) -> NDArray:
        known = values.T if self.weight.all() else np.where(self.weight > 0, values.T, 0.0)
        return (known * self.weight).T


def every_sector(holds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each sample, whether something holds in all of its sectors, if it has any."""
    return holds if holds.ndim == 1 else np.asarray(holds.all(axis=1))


def terms_of(rows: Rows, role: str = "", leave_out: int = 0, **more: NDArray) -> Sums:
    """What there is to add up, and `more` columns, of samples without the flags `leave_out`."""
    weighted = Weighted(rows, role)
    terms = {"live_time": rows.read("live_time").astype(np.float64, copy=False), **more}
    terms |= {"quality": rows.read("quality"), "weight": weighted.weight}
    terms |= {"value": weighted.value, "variance": weighted.variance}
    if "counts" not in rows and role in ("angle", *DISCRETE_ROLES):
        terms["least"] = terms["most"] = rows.read("rate").astype(np.float64)
    if leave_out and not (kept := terms["quality"] & leave_out == 0).all():
        return {name: values[kept] for name, values in terms.items()}
    return terms


def add_up(parts: Sequence[Sums]) -> Sums:
    """A row for each run of rows with the same `start`; without that column, one row for all."""
    terms = {name: np.concatenate([part[name] for part in parts]) for name in parts[0] if parts[1:]}
    terms = terms or parts[0]
    start = terms.get("start")
    firsts = None if start is None else np.flatnonzero(np.diff(start, prepend=start[:1] - 1))

    def add(name: str, values: NDArray) -> NDArray:
        reducer = _REDUCERS.get(name, np.add)
        if firsts is None:
            nothing = np.nan if reducer.identity is None else reducer.identity
            return reducer.reduce(values, keepdims=True, initial=nothing)
        return values[firsts] if name in _FROM_FIRST_SAMPLE else reducer.reduceat(values, firsts)

    return {name: add(name, values) for name, values in terms.items()}


def mean_of(sums: Sums, has_counts: bool, role: str = "") -> tuple[NDArray, NDArray]:
    """The mean of each row of sums, and its uncertainty. NaN where nothing was added."""
    variance = sums["variance"] + sums["value"] if has_counts else sums["variance"]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean, error = ((top.T / sums["weight"]).T for top in (sums["value"], np.sqrt(variance)))
    if "least" not in sums:
        return mean, error
    # Halfway between two modes is no mode, and an angle that stood still keeps its digits.
    angle = wrap_degrees(np.degrees(np.angle(mean)), signed=sums["least"] < 0)
    changed = np.where((role == "angle") & (np.abs(mean) > _CANCELLED_OUT), angle, np.nan)
    return np.where(sums["least"] == sums["most"], sums["least"], changed), error


def average_rows(rows: Rows, period: int, role: str = "", leave_out: int = 0) -> Rows:
    """Average the rows of a series over bins of `period` milliseconds."""

    def binned(chunk: Rows) -> Sums:
        covered = chunk.read("duration") * (chunk.read("coverage") if "coverage" in chunk else 1.0)
        more = {name: chunk.read(name) for name in ("address", "sector_offset") if name in chunk}
        start = bin_starts(chunk.read("time"), period)
        return add_up([terms_of(chunk, role, leave_out, start=start, coverage=covered, **more)])

    # A bin that two chunks share is summed once more.
    sums = add_up([binned(chunk) for chunk in rows.chunks(step="Averaging")] or [binned(rows)])
    duration = bin_durations(sums["start"], period)
    columns = {"time": sums["start"] + duration // 2, "duration": duration}
    columns |= {
        n: sums[n] for n in ("live_time", "address", "sector_offset", "quality") if n in sums
    }
    columns["coverage"] = np.minimum(sums["coverage"] / duration, 1.0)
    if "counts" in rows:
        columns.update(live_time=sums["weight"], counts=sums["value"], variance=sums["variance"])
    else:
        columns["rate"], columns["error"] = mean_of(sums, False, role)
    return Rows.of(columns)


def bin_starts(times: NDArray[np.int64], period: int) -> NDArray[np.int64]:
    """Bins shorter than a day begin anew each midnight; longer ones count from 1970-01-01."""
    return times - (times % DAY_MS if period < DAY_MS else times) % period


def bin_durations(starts: NDArray[np.int64], period: int) -> NDArray[np.int64]:
    """A period that does not divide the day leaves a short bin before midnight."""
    if period < DAY_MS:
        return np.minimum(period, DAY_MS - starts % DAY_MS)
    return np.full_like(starts, period)


def wrap_degrees(degrees: NDArray, signed: NDArray[np.bool_] | bool = False) -> NDArray:
    """Into [0, 360), or [-180, 180) where `signed`."""
    lowest = np.where(signed, -180.0, 0.0)
    # The remainder of a tiny negative number rounds to 360 itself.
    return (degrees - lowest) % 360 % 360 + lowest
