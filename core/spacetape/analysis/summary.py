"""What the channels did in an interval, in a few numbers: statistics, and the spectrum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from spacetape.analysis.derived import derive
from spacetape.analysis.sums import OpenSpan, spin_average, total
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.quality import SUSPECT
from spacetape.model.series import Series
from spacetape.model.times import DeadTimeLike


@dataclass(frozen=True)
class Statistics:
    """Of the spin average, where there are sectors. NaN is a number that cannot be known.

    Attributes:
        samples, flagged: How many samples were used, and how many of those are suspect.
        counts, live_time: Their sums, with an overflowed sample standing for its whole interval.
            The live time is in seconds.
        mean, uncertainty: As one average over all the samples would give them.
        lowest, highest, time_of_highest: The extreme rates, and the midpoint of the peak.
    """

    samples: int
    flagged: int
    counts: float
    live_time: float
    mean: float
    uncertainty: float
    lowest: float
    highest: float
    time_of_highest: np.datetime64 | None


def statistics(series: Series, leave_out: int = 0) -> Statistics:
    """The `Statistics` of a `series`, without the samples that have the flags `leave_out`."""
    series = spin_average(series)
    flagged, lowest, highest, time_of_highest = 0, np.nan, np.nan, None
    for chunk in series.chunks(step="Finding the extremes"):
        used = chunk.quality & leave_out == 0
        flagged += int(np.count_nonzero(chunk.quality[used] & SUSPECT))
        rate = chunk.rate
        rows = np.flatnonzero(used & np.isfinite(rate))
        if len(rows):
            lowest = np.fmin(lowest, rate[rows].min())
            top = rows[rate[rows].argmax()]
            if not rate[top] <= highest:
                highest, time_of_highest = rate[top], chunk.time[top]
    summed = total(series, leave_out)
    return Statistics(
        summed.samples,
        flagged,
        float(summed.counts[0]),
        summed.live_time,
        float(summed.rate[0]),
        float(summed.uncertainty[0]),
        float(lowest),
        float(highest),
        time_of_highest,
    )


@dataclass(frozen=True)
class SpectrumPoint:
    """The `rate` and `uncertainty` of a `channel` over the width of its passband, `low` to `high`.

    They are per `channel.energy_unit`, and are no flux: no geometric factor is applied.
    """

    channel: Channel
    low: float
    high: float
    rate: float
    uncertainty: float

    @property
    def energy(self) -> float:
        """The geometric mean of the passband's edges."""
        return math.sqrt(self.low * self.high)


def passbands(archive: Archive) -> dict[str, tuple[float, float]]:
    """By channel. A threshold without an upper edge has no width to divide by."""
    bands = ((name, series.channel.passband) for name, series in archive.series.items())
    return {name: band for name, band in bands if band and 0 < band[0] < band[1] < math.inf}


def by_species(series: Iterable[Series]) -> list[list[Series]]:
    """Those with a species and a passband, grouped by species and unit, in rising energy.

    Where several have one passband, as a counter and its sectors do, only the plainest is kept.
    """
    groups: dict[tuple, dict[tuple, Series]] = {}
    for one in sorted(series, key=lambda one: (one.channel.sectors, len(one.name))):
        channel = one.channel
        if channel.species and (band := channel.passband) and 0 < band[0] < band[1] < math.inf:
            group = groups.setdefault((channel.species, channel.unit, channel.energy_unit), {})
            group.setdefault((band[0] * band[1], band), one)
    return [[group[key] for key in sorted(group)] for _, group in sorted(groups.items())]


def spectrum(
    archive: Archive,
    span: OpenSpan | None = None,
    *,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = 0,
) -> list[SpectrumPoint]:
    """A `SpectrumPoint` for each channel that has a passband and samples, in order of energy.

    `span` is a start and a stop within the `archive`, and `dead_time` is as for `derive`. Samples
    with any of the `Quality` flags `leave_out` are not used.
    """
    points = []
    for name, (low, high) in passbands(archive).items():
        series = spin_average(derive(archive, name, span, dead_time=dead_time))
        summed = total(series, leave_out)
        if summed.samples:
            rate, error = (float(v[0]) / (high - low) for v in (summed.rate, summed.uncertainty))
            points.append(SpectrumPoint(series.channel, low, high, rate, error))
    return sorted(points, key=lambda point: point.energy)
