"""Solar X-ray events: where the Sun's sector rises above the others."""

from dataclasses import dataclass

import numpy as np

from spacetape.analysis.derived import derive
from spacetape.analysis.sums import OpenSpan, in_millis
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.quality import UNTRUSTED
from spacetape.model.series import Floats, Series
from spacetape.model.times import DeadTimeLike, PeriodLike, parse_period

_LASTS_ABOVE = 0.5
"""Of the significance."""


@dataclass(frozen=True)
class Flare:
    """An X-ray event, from `start` to `stop`.

    Attributes:
        peak: The middle of its most significant bin.
        excess, excess_error, significance: The X-ray rate over its quiet level, in that bin.
        may_be_beam: Whether the particles were raised too, so that they may have made it.
    """

    start: np.datetime64
    stop: np.datetime64
    peak: np.datetime64
    excess: float
    excess_error: float
    significance: float
    may_be_beam: bool


def find_xrays(
    archive: Archive,
    name: str = "Se1",
    period: PeriodLike = "1min",
    background: OpenSpan | None = None,
    *,
    significance: float = 6.0,
    least_share: float = 0.2,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = UNTRUSTED,
) -> list[Flare]:
    """A `Flare` for each significant rise of a channel's X-rays, in time order.

    Args:
        archive: Opened with the option `sun-sector`.
        name: The sectored counter that sees the Sun.
        period: The length of a bin.
        background: A quiet `(from, to)`. Without it, the quiet level is the median of the bins.
        significance, least_share: What the excess must reach in one bin: in standard deviations,
            and as a share of the particles' rate.
        dead_time: The counter's dead time to correct for, in seconds or such as `2us`.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    if not (significance > 0 and least_share >= 0):
        raise SpacetapeError("Give a significance above 0, and a least share of 0 or more.")
    counter = name.removesuffix(".xray")
    xrays, particles = (
        derive(
            archive, f"{counter}.{part}", average=period, dead_time=dead_time, leave_out=leave_out
        )
        for part in ("xray", "particles")
    )
    if not len(xrays):
        return []
    (excess, error), (raised, scatter) = (_over_quiet(s, background) for s in (xrays, particles))
    strength = np.divide(excess, error, out=np.zeros(len(error)), where=error > 0)
    strength[excess < least_share * particles.rate] = 0
    start, stop, time = xrays.start, xrays.stop, xrays.time
    lasting = np.flatnonzero(strength >= _LASTS_ABOVE * significance)
    # One weak or missing bin does not end it.
    longest_pause = np.maximum(np.timedelta64(parse_period(period), "ms"), np.median(stop - start))
    apart = start[lasting[1:]] - stop[lasting[:-1]] > longest_pause
    flares = []
    for run in np.split(lasting, np.flatnonzero(apart) + 1):
        if strength[run].max(initial=0) >= significance:
            top = run[strength[run].argmax()]
            numbers = float(excess[top]), float(error[top]), float(strength[top])
            beam = bool(raised[top] > significance * scatter[top])
            flares.append(Flare(start[run[0]], stop[run[-1]], time[top], *numbers, beam))
    return flares


def _over_quiet(bins: Series, background: OpenSpan | None) -> tuple[Floats, Floats]:
    """Each bin's rate over the quiet level, and the uncertainty of that."""
    quiet = bins
    if background is not None:
        quiet = bins.with_rows(bins.unselected().rows.between(*in_millis(background)))
    known = np.isfinite(quiet.rate)
    if not known.any():
        raise SpacetapeError(f"The background has no usable bin of {bins.name}. Choose another.")
    # A median scatters 1.25 times as much as a mean.
    level_error = 1.25 * np.median(quiet.uncertainty[known]) / np.sqrt(known.sum())
    return bins.rate - np.median(quiet.rate[known]), np.hypot(bins.uncertainty, level_error)
