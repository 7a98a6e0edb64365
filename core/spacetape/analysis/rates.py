"""Rates that are worked out as they are read: corrected for dead time, or one over another."""

import warnings
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.lazy import Columns, computed_rows
from spacetape.analysis.sums import spin_average
from spacetape.model.averaging import every_sector, mean_of, terms_of
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeWarning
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


def correct_dead_time(series: Series, dead_time: DeadTimeLike) -> Series:
    """`rate / (1 - rate * dead_time)`, for seconds or such as `2us`. Counts grow alike.

    A rate that such a counter cannot reach becomes NaN, with a warning when it is read. Other
    quantities than count rates are left as they are.
    """
    seconds = parse_dead_time(dead_time)
    if not seconds or not (series.has_counts or series.channel.unit == "counts/s"):
        return series
    return series.with_rows(computed_rows(series, partial(_corrected, dead_time=seconds)))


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


def ratio(numerator: Series, denominator: Series) -> Series:
    """A value for each sample of the slower channel; NaN without a partner or a denominator.

    The partners are the other channel's samples within the slower one's interval, or else the
    one that was read next to it. Each value leads to the bytes of the slower channel.
    """
    top, bottom = spin_average(numerator), spin_average(denominator)
    slow, fast = sorted((top, bottom), key=_slowness, reverse=True)
    # Averages pair only with the same bin, or with the bins within a longer sample.
    reach = 0.0 if "coverage" in slow.rows else _NEAR * cadence(slow.rows)

    def divide(own: Series) -> Columns:
        first, stop = _partners(own.rows, fast.rows, _reaches(own.rows, slow.rows, reach))
        *partner, flags = _means(fast.rows, first, stop)
        sides = [(own.rate, own.uncertainty), partner]
        (a, a_error), (b, b_error) = sides if slow is top else sides[::-1]
        b = np.where(b == 0, np.nan, b)
        error = np.hypot(a_error, a / b * b_error) / np.abs(b)
        return {"rate": a / b, "error": error, "quality": own.quality | flags}

    rows = computed_rows(slow, divide, ("counts", "variance"))
    return Series(_ratio_channel(top.channel, bottom.channel), rows, slow.tapes)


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
        unit=ratio_unit(top.unit, bottom.unit),
    )


def ratio_unit(top: str, bottom: str) -> str:
    return "ratio" if top == bottom else f"({top or 1})/({bottom or 1})"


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
