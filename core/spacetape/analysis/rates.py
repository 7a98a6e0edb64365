"""Rates that are worked out as they are read: corrected, less a background, or from two."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.lazy import Columns, as_counts, computed_rows
from spacetape.analysis.sums import Total, spin_average
from spacetape.model.averaging import every_sector, mean_of, terms_of
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeError, SpacetapeWarning
from spacetape.model.quality import Quality
from spacetape.model.rows import Rows
from spacetape.model.series import Floats, Series
from spacetape.model.times import DeadTimeLike, parse_dead_time

DOUBTFUL_BELOW = 0.5
"""A counter that was live for a smaller share of the time says more of the constant than of
the particles."""

_NEAR = 0.6
"""Of a cadence. Channels that take turns lie half a cadence apart."""
_PROBES, _PROBE_ROWS = 16, 64

_Measured = tuple[Floats, Floats]
"""Rates, and their uncertainties."""


def correct_dead_time(series: Series, dead_time: DeadTimeLike) -> Series:
    """`rate / (1 - rate * dead_time)`, for seconds or such as `2us`. Counts grow alike.

    A rate that such a counter cannot reach becomes NaN, with a warning when it is read. Other
    quantities than count rates are left as they are, and nothing is corrected twice.
    """
    seconds = parse_dead_time(dead_time)
    if not seconds or not (series.has_counts or series.channel.unit == "counts/s"):
        return series
    if done := series.channel.corrected_for:
        if math.isclose(done, seconds):
            return series
        raise SpacetapeError(
            f"{series.name} is already corrected for a dead time of {done:g} s. To correct for "
            f"{seconds:g} s instead, open the tape that it was exported from."
        )
    rows = computed_rows(series, partial(_corrected, dead_time=seconds))
    return Series(replace(series.channel, corrected_for=seconds), rows, series.tapes)


def blanking_warning(dead_time: float) -> str:
    """What to tell the user whose dead time, in seconds, leaves rates without value."""
    return (
        f"A dead time of {dead_time:g} s blanks the rates from {1 / dead_time:g}/s up, which such "
        "a counter could not reach. Check its unit: two microseconds are written 2us."
    )


def _corrected(series: Series, dead_time: float) -> Columns:
    rate = series.rate
    live = 1 - rate * dead_time
    doubtful = ~every_sector(~(live < DOUBTFUL_BELOW))
    quality = series.quality | doubtful * np.uint16(Quality.DATA_DOUBTFUL)
    saturated = live <= 0
    if saturated.any():
        warnings.warn(blanking_warning(dead_time), SpacetapeWarning, stacklevel=1)
    live[saturated] = np.nan
    if not series.has_counts:
        error = np.where(saturated, np.inf, series.uncertainty / live**2)
        return {"rate": rate / live, "error": error, "quality": quality}
    counts = series.counts / live
    # Dead time evens out the counts: their variance is Poisson's times live².
    variance = counts / live + series.rows.read("variance") / live**4
    return {"counts": counts, "variance": variance - counts, "quality": quality}


def cadence(rows: Rows) -> float:
    """The usual milliseconds from one row to the next, or 0 if there is no next."""
    firsts = np.unique(np.linspace(0, max(len(rows) - _PROBE_ROWS, 0), _PROBES).astype(int))
    steps = np.concatenate([np.diff(rows.slice(i, i + _PROBE_ROWS).read("time")) for i in firsts])
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def less_background(series: Series, quiet: Total | None) -> Series:
    """Each rate less that of a quiet interval, whose uncertainty adds to its own."""
    level, error = (quiet.rate, quiet.uncertainty) if quiet else (0.0, 0.0)

    def subtract(part: Series) -> Columns:
        return {"rate": part.rate - level, "error": np.hypot(part.uncertainty, error)}

    channel = replace(
        series.channel,
        label=f"{series.channel.label or series.name} less background",
        description=f"{series.channel.title}, less the background",
    )
    return Series(channel, computed_rows(series, subtract, ("counts", "variance")), series.tapes)


def ratio(numerator: Series, denominator: Series) -> Series:
    """A value for each sample of the slower channel; NaN without a partner or a denominator."""

    def divide(_own: Series, top: _Measured, bottom: _Measured) -> Columns:
        (a, a_error), (b, b_error) = top, bottom
        b = np.where(b == 0, np.nan, b)
        return {"rate": a / b, "error": np.hypot(a_error, a / b * b_error) / np.abs(b)}

    channel = _ratio_channel(numerator.channel, denominator.channel)
    return _paired(channel, numerator, denominator, divide)


def added(one: Series, other: Series) -> Series:
    """The sum of two rates, for each sample of the slower channel; NaN without a partner."""
    if one.channel.unit != other.channel.unit:
        raise SpacetapeError(
            f"{one.name} is in {one.channel.unit or 'no unit'} and {other.name} in "
            f"{other.channel.unit or 'no unit'}, so they cannot be added. Choose like channels."
        )

    def add(own: Series, a: _Measured, b: _Measured) -> Columns:
        rate, error = a[0] + b[0], np.hypot(a[1], b[1])
        if one.has_counts and other.has_counts:
            return as_counts(rate, error, own.live_time)
        return {"rate": rate, "error": error}

    return _paired(_sum_channel(one.channel, other.channel), one, other, add)


def _paired(
    channel: Channel,
    left: Series,
    right: Series,
    combine: Callable[[Series, _Measured, _Measured], Columns],
) -> Series:
    """Combine each sample of the slower channel, to whose bytes it leads, with its partners.

    Those are the other channel's samples within its interval, or else the one read next to it.
    """
    left, right = spin_average(left), spin_average(right)
    slow, fast = sorted((left, right), key=_slowness, reverse=True)
    # Averages pair only with the same bin, or with the bins within a longer sample.
    reach = 0.0 if "coverage" in slow.rows else _NEAR * cadence(slow.rows)

    def compute(own: Series) -> Columns:
        first, stop = _partners(own.rows, fast.rows, _reaches(own.rows, slow.rows, reach))
        rate, error, flags = _means(fast.rows, first, stop)
        sides = [(own.rate, own.uncertainty), (rate, error)]
        values = combine(own, *(sides if slow is left else sides[::-1]))
        return {**values, "quality": own.quality | flags}

    return Series(channel, computed_rows(slow, compute, ("counts", "variance")), slow.tapes)


def _sum_channel(one: Channel, other: Channel) -> Channel:
    """It has a passband only if theirs are of one species, meet, and are not divided by."""
    alike = (one.species, one.energy_unit) == (other.species, other.energy_unit)
    bands = sorted(filter(None, (one.passband, other.passband)))
    meet = alike and len(bands) == 2 and bands[0][1] == bands[1][0]
    return Channel(
        f"{one.name}+{other.name}",
        label=f"{one.label or one.name}+{other.label or other.name}"
        * bool(one.label or other.label),
        description=f"The sum of {one.title} and {other.title}",
        unit=one.unit,
        species=one.species * alike,
        passband=(bands[0][0], bands[1][1]) if meet and not one.is_differential else None,
        energy_unit=one.energy_unit,
        corrected_for=one.corrected_for or other.corrected_for,
    )


def _slowness(series: Series) -> float:
    if "coverage" in series.rows or not len(series):
        return float(series.rows.read("duration").max(initial=0))
    return cadence(series.rows) or float(series.rows.slice(0, 1).read("duration")[0])


def _ratio_channel(top: Channel, bottom: Channel) -> Channel:
    labelled = top.label or bottom.label
    return Channel(
        f"{top.name}/{bottom.name}",
        label=f"{top.label or top.name}/{bottom.label or bottom.name}" if labelled else "",
        description=f"The ratio of {top.title} to {bottom.title}",
        unit="ratio" if top.unit == bottom.unit else f"({top.unit or 1})/({bottom.unit or 1})",
    )


def _reaches(rows: Rows, whole: Rows, reach: float) -> Floats:
    """How far from each row a partner may lie: less where the telemetry ran faster."""
    time = rows.read("time")
    if not len(time) or not reach:
        return np.zeros(len(time))
    around = whole.slice(whole.search(time[0]) - 1, whole.search(time[-1] + 1) + 1).read("time")
    edges = np.concatenate([[-np.inf], around, [np.inf]])
    before = time - edges[np.searchsorted(edges, time, "left") - 1]
    after = edges[np.searchsorted(edges, time, "right")] - time
    return np.minimum(_NEAR * np.minimum(before, after), reach)


def _partners(rows: Rows, other: Rows, reach: Floats) -> tuple[NDArray, NDArray]:
    """For each row, the range of rows of `other` that it is compared with."""
    time, duration = rows.read("time"), rows.read("duration")
    if not len(time):
        return time, time
    start = time - duration // 2
    stop = start + np.maximum(duration, 1)
    offset = max(other.search(start.min()) - 1, 0)
    times = other.slice(offset, other.search(stop.max()) + 1).read("time")
    first, last = np.searchsorted(times, start), np.searchsorted(times, stop)
    edges = np.concatenate([[-np.inf], times, [np.inf]])
    before, after = time - edges[first], edges[first + 1] - time
    borrows = (first == last) & (np.minimum(before, after) <= reach)
    first -= borrows & (before <= after)
    return offset + first, offset + np.where(borrows, first + 1, last)


def _means(rows: Rows, first: NDArray, stop: NDArray) -> tuple[Floats, Floats, NDArray]:
    """The rate, uncertainty and flags of each range of rows. Ranges may overlap."""
    sums = {name: np.zeros(len(first)) for name in ("weight", "value", "variance")}
    flags, done = np.zeros(len(first), np.uint16), int(first.min()) if len(first) else 0
    for chunk in rows.slice(done, int(stop.max(initial=0))).chunks():
        low, high = (np.clip(edge - done, 0, len(chunk)) for edge in (first, stop))
        done += len(chunk)
        hit, terms = np.flatnonzero(high > low), terms_of(chunk)
        edges = np.column_stack([low[hit], high[hit]]).ravel()
        for name, summed in sums.items():
            summed[hit] += np.add.reduceat(np.pad(terms[name], (0, 1)), edges)[::2]
        flags[hit] |= np.bitwise_or.reduceat(np.pad(terms["quality"], (0, 1)), edges)[::2]
    return *mean_of(sums, "counts" in rows), flags
