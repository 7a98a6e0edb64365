"""How the particles of a sectored channel are beamed: in one interval, over time, or in runs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.lazy import Columns, computed_rows
from spacetape.analysis.sums import Background, Total, background_of, total
from spacetape.model.averaging import average_rows, wrap_degrees
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeError
from spacetape.model.quality import UNTRUSTED, Quality
from spacetape.model.series import Floats, Series
from spacetape.model.times import PeriodLike, parse_period

_EVEN_WITHIN_DEGREES = 1.0

QUANTITIES = {
    f"{part}{order}": (part, order) for order in (1, 2) for part in ("amplitude", "phase")
}
TM_MODE = "In TM mode the sectors follow the telemetry clock, not the spin, and have no direction."
NO_DIRECTION = int(Quality.NO_DIRECTION)

_LEAST_EXCESS = 3.0
"""Over the background, in standard deviations."""

_LASTS_ABOVE = 0.6
"""Of the significance that an interval must reach, so that noise does not cut it in pieces."""


@dataclass(frozen=True, eq=False)
class Harmonic:
    """The term `amplitude * cos(order * (direction - phase))` of the rate over its mean.

    Attributes:
        order: 1 or 2. The rest are numbers for one distribution, and arrays for many.
        amplitude, amplitude_error: As shares of the mean rate.
        phase, phase_error: In degrees.
        significance: The amplitude over its noise. Isotropy exceeds s with the chance exp(-s²/2).
    """

    order: int
    amplitude: Floats
    amplitude_error: Floats
    phase: Floats
    phase_error: Floats
    significance: Floats


def sector_angles(channel: Channel) -> Floats:
    """The documented directions, or else degrees from the first sector towards the second."""
    if channel.directions:
        return np.array(channel.directions, np.float64)
    return np.linspace(0, 360, channel.sectors, endpoint=False)


def why_no_harmonic(channel: Channel, order: int = 1) -> str:
    """A sentence, or nothing if the channel's sectors can measure this harmonic."""
    if not channel.sectors:
        return "It has no sectors."
    if channel.no_anisotropy:
        return channel.no_anisotropy
    if channel.sectors <= 2 * order:
        return f"Harmonic {order} needs {2 * order + 1} sectors, and there are {channel.sectors}."
    angles = np.sort(sector_angles(channel) % 360)
    if np.ptp(np.diff(angles, append=angles[0] + 360)) > 2 * _EVEN_WITHIN_DEGREES:
        return "The sectors do not divide the spin evenly."
    return ""


def _without_sun(channel: Channel) -> Floats:
    """The matrix that puts what the other sectors predict in the place of the Sun's sector.

    Harmonics of the result are those of a least-squares fit to the other sectors alone.
    """
    matrix, sun = np.eye(channel.sectors), channel.sun_sector
    if sun is not None:
        turned = np.outer(np.radians(sector_angles(channel)), [1, 2])
        waves = np.column_stack([np.ones(len(turned)), np.cos(turned), np.sin(turned)])
        others = np.arange(len(turned)) != sun
        matrix[sun, sun], matrix[sun, others] = 0, waves[sun] @ np.linalg.pinv(waves[others])
    return matrix


def fit_harmonic(rate: Floats, variance: Floats, channel: Channel, order: int) -> Harmonic:
    """The last axis of `rate` and `variance` is the sector. NaN where the mean is not positive."""
    angles, mixing = sector_angles(channel), _without_sun(channel)
    rate = rate @ mixing.T
    turned = order * np.radians(angles)
    # A sector averages over its width, which flattens each harmonic by this much.
    gain = 2 / np.sinc(order / len(angles))
    summed = rate.sum(axis=-1)
    summed = np.where(summed > 0, summed, np.nan)
    x, y = gain * (rate @ np.cos(turned)) / summed, gain * (rate @ np.sin(turned)) / summed
    amplitude, phase = np.hypot(x, y), np.arctan2(y, x)
    offset = turned - phase[..., None]

    def propagate(slopes: Floats) -> Floats:
        return np.sqrt(((slopes @ mixing) ** 2 * variance).sum(axis=-1)) / summed

    with np.errstate(divide="ignore", invalid="ignore"):
        phase_error = np.minimum(propagate(gain * np.sin(offset)) / amplitude, np.pi)
        # Without the Sun's sector, the noise is larger in its direction than across it.
        noise = np.sqrt(np.full(len(angles), 0.5)) if channel.sun_sector is None else np.cos(offset)
        significance = amplitude / propagate(gain * noise)
    return Harmonic(
        order,
        amplitude,
        propagate(gain * np.cos(offset) - amplitude[..., None]),
        wrap_degrees(np.degrees(phase)) / order,
        np.degrees(phase_error) / order,
        significance,
    )


@dataclass(frozen=True, eq=False)
class Distribution:
    """The rate in each sector of a `channel`, and its harmonics.

    Attributes:
        measured: The sums of the samples that were used.
        rate, uncertainty: For each sector; less the background, if `net` is true.
        harmonics: The first and the second `Harmonic`, as far as the sectors can measure them.
        why_none: A sentence, if there are no harmonics.
    """

    channel: Channel
    measured: Total
    rate: Floats
    uncertainty: Floats
    harmonics: tuple[Harmonic, ...]
    why_none: str = ""
    net: bool = False

    @property
    def has_directions(self) -> bool:
        """Whether angles are true directions, rather than counted from the first sector."""
        return bool(self.channel.directions) and not self.measured.quality & NO_DIRECTION

    def fitted(self, degrees: Floats) -> Floats:
        """The rate that the harmonics give for the directions `degrees`."""
        waves = (
            h.amplitude * np.cos(h.order * np.radians(degrees - h.phase)) for h in self.harmonics
        )
        mean = (_without_sun(self.channel) @ self.rate).mean()
        return mean * sum(waves, np.ones_like(degrees))


def anisotropy(
    series: Series, background: Background | None = None, leave_out: int = 0
) -> Distribution:
    """Sum samples by sector and fit the harmonics, to give a `Distribution`.

    Args:
        series: A sectored channel. Samples taken in TM mode are left out. If there are no others,
            their sectors are summed, but get neither a background nor harmonics.
        background: A quiet `(from, to)`, or the channel in it, whose rates are subtracted.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    if not series.channel.sectors:
        raise SpacetapeError(f"{series.name} has no sectors. Choose a sectored channel.")
    quiet = (
        None
        if background is None
        else background_total(background_of(series, background), leave_out)
    )
    return distribution(series, quiet, leave_out)


def distribution(series: Series, quiet: Total | None, leave_out: int = 0) -> Distribution:
    """As `anisotropy`, for a background that is already summed."""
    channel, measured = series.channel, total(series, leave_out | NO_DIRECTION)
    if not measured.samples:
        measured = total(series, leave_out)
        why = TM_MODE if measured.samples else "There are no samples in this interval."
        return Distribution(channel, measured, measured.rate, measured.uncertainty, (), why)
    live_time = np.float64(measured.live_time if series.has_counts else np.nan)
    rate, variance = net_rate(measured.rate, measured.uncertainty, live_time, quiet)
    why = why_no_harmonic(channel) or _why_no_signal(rate, variance, quiet)
    orders = [] if why else [order for order in (1, 2) if not why_no_harmonic(channel, order)]
    harmonics = tuple(fit_harmonic(rate, variance, channel, n) for n in orders)
    return Distribution(channel, measured, rate, np.sqrt(variance), harmonics, why, bool(quiet))


def _why_no_signal(rate: Floats, variance: Floats, quiet: Total | None) -> str:
    if not np.isfinite(rate).all():
        return "A rate is unknown, or too high for this dead time."
    if not _has_signal(rate, variance, quiet):
        return "The rate is not clearly above the background." if quiet else "Nothing was counted."
    return ""


def _has_signal(rate: Floats, variance: Floats, quiet: Total | None) -> NDArray[np.bool_]:
    """Dividing by an excess that is only noise would give any amplitude at all."""
    noise = np.sqrt(np.nansum(variance, axis=-1)) if quiet else 0.0
    return rate.sum(axis=-1) > _LEAST_EXCESS * noise


def background_total(background: Series, leave_out: int = 0) -> Total:
    quiet = total(background, leave_out | NO_DIRECTION)
    if not quiet.samples:
        raise SpacetapeError(
            f"The background has no usable spin-sectored sample of {background.name}. "
            "Choose another interval."
        )
    return quiet


def net_rate(
    rate: Floats, uncertainty: Floats, live_time: Floats | np.float64, quiet: Total | None
) -> tuple[Floats, Floats]:
    """Rates less the background, and their variances. `live_time` is NaN without counts."""
    # An empty sector is uncertain by about one count, not by none.
    with np.errstate(divide="ignore"):
        one_count = np.nan_to_num(1 / np.asarray(live_time)[..., None], posinf=np.nan)
    variance = np.maximum(uncertainty, one_count) ** 2
    return (rate - quiet.rate, variance + quiet.uncertainty**2) if quiet else (rate, variance)


def harmonic_of_samples(series: Series, order: int, quiet: Total | None) -> Harmonic:
    """Of each sample of a chunk. NaN in TM mode, and where there is no signal."""
    live_time = series.live_time if series.has_counts else np.full(len(series), np.nan)
    rate, variance = net_rate(series.rate, series.uncertainty, live_time, quiet)
    rate = np.where(np.isfinite(rate), rate, np.nan)
    rate[(series.quality & NO_DIRECTION != 0) | ~_has_signal(rate, variance, quiet)] = np.nan
    return fit_harmonic(rate, variance, series.channel, order)


def require_harmonic(channel: Channel, order: int) -> None:
    if why := why_no_harmonic(channel, order):
        raise SpacetapeError(f"{channel.name} gives no anisotropy. {why} Choose another channel.")


def anisotropy_series(series: Series, quantity: str, quiet: Total | None = None) -> Series:
    """One of `QUANTITIES`, for each sample."""
    part, order = QUANTITIES[quantity]
    require_harmonic(series.channel, order)

    def fit(samples: Series) -> Columns:
        harmonic = harmonic_of_samples(samples, order, quiet)
        return {
            "rate": getattr(harmonic, part),
            "error": getattr(harmonic, f"{part}_error"),
            "address": samples.rows.read("address") + samples.rows.read("sector_offset")[:, 0],
        }

    degrees = "deg" if series.channel.directions else "deg from first sector"
    channel = Channel(
        f"{series.name}.{quantity}",
        description=f"The {part} of harmonic {order} of {series.channel.title}"
        + (", less the background" if quiet else ""),
        unit=degrees if part == "phase" else "amplitude",
        role=quantity if part == "phase" else "",
    )
    rows = computed_rows(series, fit, ("counts", "variance", "sector_offset"))
    return Series(channel, rows, series.tapes)


@dataclass(frozen=True)
class Beam:
    """An interval of anisotropy, from `start` to `stop`.

    `order`, `amplitude`, `amplitude_error`, `phase`, `phase_error` and `significance` are those of
    the most significant `Harmonic` in any one of its bins.
    """

    start: np.datetime64
    stop: np.datetime64
    order: int
    amplitude: float
    amplitude_error: float
    phase: float
    phase_error: float
    significance: float


_MEASURES = ("amplitude", "amplitude_error", "phase", "phase_error", "significance")


def find_beams(
    series: Series,
    period: PeriodLike = "10min",
    background: Background | None = None,
    *,
    significance: float = 5.0,
    least_amplitude: float = 0.1,
    leave_out: int = UNTRUSTED,
) -> list[Beam]:
    """A `Beam` for each run of bins whose first or second harmonic is significant.

    Args:
        series: A sectored channel.
        period: The length of a bin.
        background: A quiet `(from, to)`, or the channel in it, whose rates are subtracted.
        significance, least_amplitude: What a harmonic must reach in one bin of the run.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    require_harmonic(series.channel, 1)
    quiet = (
        None
        if background is None
        else background_total(background_of(series, background), leave_out)
    )
    length = parse_period(period)
    bins = series.with_rows(average_rows(series.rows, length, leave_out=leave_out | NO_DIRECTION))
    if not len(bins):
        if total(series, leave_out).samples:
            raise SpacetapeError(f"{series.name} gives no anisotropy here. {TM_MODE}")
        return []
    chunks = bins.chunks(step="Finding anisotropy")
    measures = np.concatenate([_strongest(chunk, quiet, least_amplitude) for chunk in chunks])
    strength, start, stop = measures[:, -1], bins.start, bins.stop
    lasting = np.flatnonzero(strength >= _LASTS_ABOVE * significance)
    # Neither the empty bins of a slow channel, nor jitter between long samples, are a gap.
    longest_pause = 1.5 * np.median(start[1:] - stop[:-1]) if len(bins) > 1 else 0
    longest_pause = max(longest_pause, np.timedelta64(length // 2, "ms"))
    apart = (np.diff(lasting) > 1) | (start[lasting[1:]] - stop[lasting[:-1]] > longest_pause)
    beams = []
    for run in np.split(lasting, np.flatnonzero(apart) + 1):
        if strength[run].max(initial=0) >= significance:
            order, *values = measures[run[strength[run].argmax()]].tolist()
            beams.append(Beam(start[run[0]], stop[run[-1]], int(order), *values))
    return beams


def _strongest(bins: Series, quiet: Total | None, least_amplitude: float) -> Floats:
    """A row for each bin: the order and `_MEASURES` of its most significant harmonic, or zeros."""
    best = np.zeros((len(bins), 1 + len(_MEASURES)))
    for order in (1, 2):
        if not why_no_harmonic(bins.channel, order):
            harmonic = harmonic_of_samples(bins, order, quiet)
            better = (harmonic.significance > best[:, -1]) & (harmonic.amplitude >= least_amplitude)
            best[better, 0] = order
            best[better, 1:] = np.column_stack([getattr(harmonic, n) for n in _MEASURES])[better]
    return best
