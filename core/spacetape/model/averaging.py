"""The one weighting of samples, and the sums and means that are made with it.

Averages, statistics, ratios, anisotropies, onsets and the sector image all add up `Weighted`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.channel import DISCRETE_ROLES, PHASE_ORDERS
from spacetape.model.quality import Quality
from spacetape.model.rows import Rows
from spacetape.model.times import DAY_MS

Sums = dict[str, NDArray]
"""Columns with a row for each sample, or for each group of samples that was added up."""

_FROM_FIRST_SAMPLE = ("time", "address", "sector_offset")
_REDUCERS: dict[str, np.ufunc] = {"quality": np.bitwise_or, "duration": np.maximum, "most": np.fmax}
_REDUCERS |= dict.fromkeys(("least", "first_angle", "last_angle"), np.fmin)
_CANCELLED_OUT = 1e-9
_MOST_TURNS = 1e6
"""Between two angles, so that an outlier costs the others no digits."""


class Weighted:
    """What each sample adds to a mean, which is the sum of `value` over the sum of `weight`.

    For counts, these are the counts and the live time. `role` is the channel's.
    """

    def __init__(self, rows: Rows, role: str = "") -> None:
        self._rows = rows = _overflows_stretched(rows)
        self.live_time = live_time = rows.read("live_time").astype(np.float64, copy=False)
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
            order = PHASE_ORDERS.get(role)
            self.value = self._scaled(np.exp(1j * order * np.radians(rate)) if order else rate)

    @property
    def variance(self) -> NDArray:
        """Of `value`; for counts, what comes on top of Poisson's."""
        if "counts" in self._rows:
            return self._rows.read("variance").astype(np.float64, copy=False)
        return self._scaled(self._rows.read("error")) ** 2

    def _scaled(self, values: NDArray) -> NDArray:
        known = values.T if self.weight.all() else np.where(self.weight > 0, values.T, 0.0)
        return (known * self.weight).T


def _overflows_stretched(rows: Rows) -> Rows:
    """Each overflowed sample over its whole interval, at its own rate and uncertainty.

    A counter fills up when the rate is high, so its shortened live time would lower the mean.
    """
    # An average has the flag of its samples, but they were stretched when it was made.
    if "coverage" in rows or not (flags := rows.read("quality") & int(Quality.OVERFLOW)).any():
        return rows
    values, live_time = rows.read("counts" if "counts" in rows else "rate"), rows.read("live_time")
    interval = rows.read("duration") / 1000 / values[0].size  # the sectors share it
    shortened = (flags != 0) & (live_time > 0) & (live_time < interval)
    scale = np.divide(interval, live_time, out=np.ones(len(rows)), where=shortened)
    columns = {"live_time": live_time * scale}
    if "counts" in rows:
        columns["counts"] = (counts := values.T * scale).T
    if "variance" in rows:
        columns["variance"] = (rows.read("variance").T * scale**2 + counts * (scale - 1)).T
    return rows.with_columns(**columns)


def every_sector(holds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each sample, whether something holds in all of its sectors, if it has any."""
    return holds if holds.ndim == 1 else np.asarray(holds.all(axis=1))


def terms_of(rows: Rows, role: str = "", leave_out: int = 0, **more: NDArray) -> Sums:
    """What there is to add up, and `more` columns, of samples without the flags `leave_out`."""
    weighted = Weighted(rows, role)
    terms = {"live_time": weighted.live_time, "quality": rows.read("quality"), **more}
    terms |= {"weight": weighted.weight, "value": weighted.value, "variance": weighted.variance}
    if "counts" not in rows and role in ("angle", *DISCRETE_ROLES):
        terms["least"] = terms["most"] = rate = rows.read("rate").astype(np.float64)
        if role == "angle":
            terms["first_angle"] = terms["last_angle"] = rate
        elif "coverage" in rows:  # an average without a value is one in which the value changed
            terms["least"] = np.where(np.isnan(rate), -np.inf, rate)
    if leave_out and not (kept := terms["quality"] & leave_out == 0).all():
        return {name: values[kept] for name, values in terms.items()}
    return terms


def add_up(parts: Sequence[Sums]) -> Sums:
    """A row for all the rows with the same `time`; without that column, one row for all."""
    terms = {name: np.concatenate([part[name] for part in parts]) for name in parts[0] if parts[1:]}
    terms, firsts = terms or parts[0], None
    if (time := terms.get("time")) is not None:
        if (time[1:] < time[:-1]).any():  # a long sample overlaps shorter ones
            order = np.argsort(time, kind="stable")
            terms, time = {name: values[order] for name, values in terms.items()}, time[order]
        firsts = np.flatnonzero(np.diff(time, prepend=time[:1] - 1))
    if "first_angle" in terms:
        terms = terms | _unwrapped(terms)

    def add(name: str, values: NDArray) -> NDArray:
        reducer = _REDUCERS.get(name, np.add)
        if firsts is None:
            nothing = np.nan if reducer.identity is None else reducer.identity
            return reducer.reduce(values, keepdims=True, initial=nothing)
        return values[firsts] if name in _FROM_FIRST_SAMPLE else reducer.reduceat(values, firsts)

    return {name: add(name, values) for name, values in terms.items()}


def _unwrapped(terms: Sums) -> Sums:
    """Each row's angles, moved by whole turns to follow on from the row before it in its group.

    Only a group's first and last angle are kept, by which it can join another in turn.
    """
    known = np.flatnonzero(np.isfinite(terms["first_angle"]))
    first, last = terms["first_angle"][known], terms["last_angle"][known]
    group = terms["time"][known] if "time" in terms else np.zeros(len(known))
    opening, closing = group.searchsorted(group), group.searchsorted(group, "right") - 1
    turns = np.rint((np.roll(last, 1) - first) / 360).clip(-_MOST_TURNS, _MOST_TURNS).cumsum()
    shift = 360 * (turns - turns[opening])
    moved = {name: terms[name].copy() for name in ("value", "first_angle", "last_angle")}
    moved["value"][known] += shift * terms["weight"][known]
    moved["first_angle"][known] = first[opening]
    moved["last_angle"][known] = (last + shift)[closing]
    return moved


def mean_of(sums: Sums, has_counts: bool, role: str = "") -> tuple[NDArray, NDArray]:
    """The mean of each row of sums, and its uncertainty. NaN where nothing was added."""
    variance = sums["variance"] + sums["value"] if has_counts else sums["variance"]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean, error = ((top.T / sums["weight"]).T for top in (sums["value"], np.sqrt(variance)))
    if order := PHASE_ORDERS.get(role):
        phase = wrap_degrees(np.degrees(np.angle(mean))) / order
        return np.where(np.abs(mean) > _CANCELLED_OUT, phase, np.nan), error
    if "least" not in sums:
        return mean, error
    # Halfway between two modes is no mode, and an angle that stood still keeps its digits.
    least, most = sums["least"], sums["most"]
    changed = rewrap_degrees(mean, least, most) if role == "angle" else np.nan
    return np.where(least == most, least, changed), error


def average_rows(rows: Rows, period: int, role: str = "", leave_out: int = 0) -> Rows:
    """Average the rows of a series over bins of `period` milliseconds."""

    def binned(chunk: Rows) -> Sums:
        time, duration = chunk.read("time"), chunk.read("duration")
        start = bin_starts(time, period)
        length = bin_durations(start, period)
        more = {name: chunk.read(name) for name in ("address", "sector_offset") if name in chunk}
        # A sample that is longer than its bin keeps its own interval.
        more["time"] = np.where(duration > length, time, start + length // 2)
        more["duration"] = np.maximum(duration, length)
        more["coverage"] = duration * (chunk.read("coverage") if "coverage" in chunk else 1.0)
        return add_up([terms_of(chunk, role, leave_out, **more)])

    # A bin that two chunks share is summed once more.
    sums = add_up([binned(chunk) for chunk in rows.chunks(step="Averaging")] or [binned(rows)])
    return rows_of_sums(sums, "counts" in rows, role)


def rows_of_sums(sums: Sums, has_counts: bool, role: str = "") -> Rows:
    """The rows of an averaged series, from the sums of its bins."""
    kept = ("time", "duration", "live_time", "address", "sector_offset", "quality")
    columns = {name: sums[name] for name in kept if name in sums}
    columns["coverage"] = np.minimum(sums["coverage"] / sums["duration"], 1.0)
    if has_counts:
        columns.update(counts=sums["value"], variance=sums["variance"])
    else:
        columns["rate"], columns["error"] = mean_of(sums, False, role)
    return Rows.of(columns)


def bin_starts(times: NDArray[np.int64], period: int) -> NDArray[np.int64]:
    """Bins shorter than a day begin anew each midnight; longer ones count from 1970-01-01."""
    return times - (times % DAY_MS if period < DAY_MS else times) % period


def bin_durations(starts: NDArray[np.int64], period: int) -> NDArray[np.int64]:
    """A period that does not divide the day leaves a short bin before midnight."""
    if period < DAY_MS and DAY_MS % period:
        return np.minimum(period, DAY_MS - starts % DAY_MS)
    return np.full_like(starts, period)


def wrap_degrees(degrees: NDArray, signed: NDArray[np.bool_] | bool = False) -> NDArray:
    """Into [0, 360), or [-180, 180) where `signed`."""
    lowest = np.where(signed, -180.0, 0.0)
    # The remainder of a tiny negative number rounds to 360 itself.
    return (degrees - lowest) % 360 % 360 + lowest


def rewrap_degrees(degrees: NDArray, least: NDArray, most: NDArray) -> NDArray:
    """Unwrapped angles, back in the range of the measured ones from `least` to `most`."""
    within = (least <= degrees) & (degrees <= most)
    return np.where(within, degrees, wrap_degrees(degrees, signed=least < 0))
