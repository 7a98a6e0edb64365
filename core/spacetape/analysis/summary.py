"""What the channels did in an interval, in a few numbers: statistics, and the spectrum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.derived import Sampler, is_derivable
from spacetape.analysis.expressions import expression
from spacetape.analysis.lazy import without_flags
from spacetape.analysis.power_law import Band, PowerLaw, fit_power_law
from spacetape.analysis.pyramid import connect_mask
from spacetape.analysis.sums import OpenSpan, Total, spin_average, total
from spacetape.model.archive import Archive
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeError
from spacetape.model.quality import SUSPECT
from spacetape.model.rows import Rows
from spacetape.model.series import Floats, Series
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
    """What a `channel` measured, over the width of its passband, `low` to `high`.

    Each value is per `channel.energy_unit`, and less the background if one was given.

    Attributes:
        rate, uncertainty: The count rate. It is no flux: no geometric factor is applied.
        flux, flux_uncertainty: In 1/(cm² s sr MeV). NaN unless the user calibrated the channel.
        fluence, fluence_uncertainty: The flux summed over `duration`, in 1/(cm² sr MeV).
        duration: The seconds that the flux's samples stand for, which leaves out gaps.
        power_law: The fit to the channels of its species, if there is one.
    """

    channel: Channel
    low: float
    high: float
    rate: float
    uncertainty: float
    flux: float = math.nan
    flux_uncertainty: float = math.nan
    fluence: float = math.nan
    fluence_uncertainty: float = math.nan
    duration: float = math.nan
    power_law: PowerLaw | None = None

    @property
    def energy(self) -> float:
        """The geometric mean of the passband's edges."""
        return math.sqrt(self.low * self.high)

    def measured(self, quantity: str) -> tuple[float, float]:
        """The value of a `quantity`, which is `rate`, `flux` or `fluence`, and its uncertainty."""
        error = "uncertainty" if quantity == "rate" else f"{quantity}_uncertainty"
        return getattr(self, quantity), getattr(self, error)


def passbands(archive: Archive) -> dict[str, tuple[float, float]]:
    """By channel. A threshold has no width to divide by. A stored flux yields to its counter."""
    twins = {f"{name}.flux" for name in archive.series}
    bands = ((n, one.channel.passband) for n, one in archive.series.items() if n not in twins)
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
    background: OpenSpan | None = None,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = 0,
) -> list[SpectrumPoint]:
    """A `SpectrumPoint` for each channel that has a passband and samples, in order of energy.

    `span` is a start and a stop within the `archive`, and `dead_time` is as for `derive`. Each
    channel's mean in the `background`, also a start and a stop, is subtracted. Samples with any of
    the `Quality` flags `leave_out` are not used.
    """
    now = Sampler(archive, span, None, dead_time, leave_out)
    quiet = None if background is None else replace(now, span=background, unselected=True)
    points: dict[str, SpectrumPoint] = {}
    bands: dict[str, dict[str, Band]] = {"rate": {}, "flux": {}}
    for name, (low, high) in passbands(archive).items():
        if not (rate := _Mean.of(name, now, quiet)).gross.samples:
            continue
        channel, width = rate.series.channel, high - low
        # An exported flux is per MeV already, and its geometric factor gives the count rate back.
        divisor = (
            1 / channel.geometric_factor if channel.geometric_factor and channel.is_flux else width
        )
        points[name] = SpectrumPoint(channel, low, high, rate.net / divisor, rate.error / divisor)
        count = 1 / rate.gross.live_time if rate.series.has_counts and rate.gross.live_time else 0
        bands["rate"][name] = rate.band(name, low, high, 1 / divisor, count)
        flux_name = name if channel.is_flux else f"{name}.flux"
        if channel.geometric_factor and is_derivable(archive, flux_name):
            flux = _Mean.of(flux_name, now, quiet)
            count /= channel.geometric_factor * width
            bands["flux"][name] = flux.band(name, low, high, 1, count)
            fluence = _fluence(flux, archive.holder(name).series[name].rows)
            points[name] = replace(
                points[name], flux=flux.net, flux_uncertainty=flux.error, **fluence
            )
    if quiet and points and all(math.isnan(point.rate) for point in points.values()):
        raise SpacetapeError("The background has no usable sample. Choose another interval.")
    laws = _power_laws(archive, bands)
    fitted = (replace(one, power_law=laws.get(_kind(one.channel))) for one in points.values())
    return sorted(fitted, key=lambda point: point.energy)


@dataclass(frozen=True)
class _Mean:
    """Of a channel's samples, with the `level` of its background and that level's error."""

    series: Series
    gross: Total
    level: float = 0.0
    level_error: float = 0.0

    @classmethod
    def of(cls, name: str, now: Sampler, quiet: Sampler | None) -> "_Mean":
        wanted = expression(now.archive, name)

        def summed(sampler: Sampler) -> tuple[Series, Total]:
            series = spin_average(replace(sampler, leave_out=0).series(wanted))
            return series, total(series, sampler.leave_out)

        series, gross = summed(now)
        series = without_flags(series, now.leave_out) if wanted.operands else series
        if not quiet:
            return cls(series, gross)
        below = summed(quiet)[1]
        return cls(series, gross, below.rate.item(), below.uncertainty.item())

    @property
    def net(self) -> float:
        return self.gross.rate.item() - self.level

    @property
    def error(self) -> float:
        return math.hypot(self.gross.uncertainty.item(), self.level_error)

    def band(self, name: str, low: float, high: float, scale: float, count: float) -> Band:
        """`count` is what one count adds to the mean, or 0 if the tape gives only rates."""
        mean, variance = self.gross.rate.item(), self.gross.uncertainty.item() ** 2
        slope = variance / mean if count and mean > 0 else count
        floor = (slope * self.level if count else variance) + self.level_error**2
        return Band(name, low, high, self.net * scale, floor * scale**2, slope * scale)


def _fluence(flux: _Mean, every: Rows) -> dict[str, Any]:
    """`every` sample of the channel tells what is a gap, whichever were left out of the `flux`."""
    sums = np.zeros(3)
    for chunk in flux.series.chunks(step="Summing the fluence"):
        known = np.isfinite(chunk.rate)
        if known.any():
            seconds = _seconds_each(every, chunk.rows.read("time")[known])
            value, error = chunk.rate[known], chunk.uncertainty[known]
            sums += seconds.sum(), value @ seconds, error**2 @ seconds**2
    duration, gross, variance = sums.tolist()
    # A sample that dead time blanked is the highest of all, so without it nothing is known.
    gross = gross if math.isfinite(flux.net) else math.nan
    return {
        "duration": duration,
        "fluence": gross - flux.level * duration,
        "fluence_uncertainty": math.hypot(variance**0.5, flux.level_error * duration),
    }


def _seconds_each(rows: Rows, times: NDArray[np.int64]) -> Floats:
    """A sample stands for the time between its neighbours, though it may count for less of it."""
    first = max(rows.search(int(times[0])) - 1, 0)
    stop = min(rows.search(int(times[-1]) + 1) + 1, len(rows))
    around = rows.slice(first, stop)
    time, joined = around.read("time"), np.append(connect_mask(rows, first, stop), False)
    joined[0] = False
    steps = np.diff(time, prepend=time[0], append=time[-1]) * joined
    sides = joined[:-1].astype(int) + joined[1:]
    each = np.where(sides, (steps[:-1] + steps[1:]) / sides.clip(1), around.read("duration"))
    return each[np.searchsorted(time, times)] / 1000


def _kind(channel: Channel) -> tuple[str, str]:
    return channel.species, channel.energy_unit


def _power_laws(
    archive: Archive, bands: dict[str, dict[str, Band]]
) -> dict[tuple, PowerLaw | None]:
    """By `_kind`. Count rates are fitted only where no channel of the kind is calibrated."""
    return {
        _kind(group[0].channel): fit_power_law([own[one.name] for one in group], quantity)
        for quantity, own in bands.items()
        for group in by_species(archive.series[name] for name in own)
    }
