"""Changes of spectrum and of composition: where the ratio of two counters steps."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.analysis.derived import Sampler
from spacetape.analysis.expressions import expression
from spacetape.analysis.onsets import LIKELIHOOD_DROP
from spacetape.analysis.sums import OpenSpan, spin_average
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.quality import UNTRUSTED
from spacetape.model.series import Floats, Series
from spacetape.model.times import DeadTimeLike, PeriodLike, parse_period


@dataclass(frozen=True)
class Change:
    """A step of a ratio.

    Attributes:
        kind: `spectrum` for two channels of one species, `composition` for two species, and
            `ratio` if a species is unknown.
        time, earliest, latest: When it most likely came, and a range of 95% or more.
        before, before_error, after, after_error: The ratio from the last change, and to the next.
        significance: In standard deviations.
    """

    kind: str
    time: np.datetime64
    earliest: np.datetime64
    latest: np.datetime64
    before: float
    before_error: float
    after: float
    after_error: float
    significance: float


def find_changes(
    archive: Archive,
    name: str,
    period: PeriodLike = "10min",
    *,
    span: OpenSpan | None = None,
    significance: float = 6.0,
    least_factor: float = 1.5,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = UNTRUSTED,
) -> list[Change]:
    """A `Change` for each significant step of a ratio, in time order.

    Args:
        archive: Holds the channels.
        name: A ratio of two counters or of their sums, such as `P4/P2` or `A2/P3`.
        period: The length of a bin.
        span: A start and a stop for the samples' midpoints. None leaves an end open.
        significance, least_factor: What a step must reach: in standard deviations, and as the
            larger ratio over the smaller.
        dead_time: The counters' dead time to correct for, in seconds or such as `2us`.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    ratio = expression(archive, name)
    if (
        ratio.operation != "/"
        or ratio.is_net
        or not all(o.empty.has_counts for o in ratio.operands)
    ):
        raise SpacetapeError(f"{name} is no ratio of counters. Give one such as P4/P2.")
    if not (significance > 0 and least_factor >= 1):
        raise SpacetapeError("Give a significance above 0, and a least factor of 1 or more.")
    sampler = Sampler(archive, span, parse_period(period), dead_time, leave_out)
    bins = _Bins(*(spin_average(sampler.series(operand)) for operand in ratio.operands))
    species = {operand.empty.channel.species for operand in ratio.operands}
    kind = "ratio" if "" in species else "spectrum" if len(species) == 1 else "composition"
    cuts = _pruned(bins, _candidates(bins, significance, least_factor), significance, least_factor)
    return [bins.change(kind, *three) for three in zip(cuts, cuts[1:], cuts[2:], strict=False)]


class _Bins:
    """Running sums of the bins that both channels have, in the shorter of their live times."""

    def __init__(self, top: Series, bottom: Series) -> None:
        _, *rows = np.intersect1d(top.time, bottom.time, return_indices=True)
        rate, error, live_time = (
            np.array([getattr(top, name)[rows[0]], getattr(bottom, name)[rows[1]]])
            for name in ("rate", "uncertainty", "live_time")
        )
        known = np.isfinite(rate + error).all(axis=0)
        seconds = live_time.min(axis=0)[known]
        self.start, self.stop = top.start[rows[0][known]], top.stop[rows[0][known]]
        counts, variance = rate[:, known] * seconds, (error[:, known] * seconds) ** 2
        self._counts, self._variance = (
            np.pad(v.cumsum(axis=1), ((0, 0), (1, 0))) for v in (counts, variance)
        )
        # What one true count adds to a sum: less than 1 if scaled down, more if compressed.
        totals = self._counts[:, -1:], self._variance[:, -1:]
        self._unit = np.divide(totals[1], totals[0], out=np.ones((2, 1)), where=totals[0] > 0)

    def step(self, first: ArrayLike, cut: ArrayLike, stop: ArrayLike) -> tuple[Floats, Floats]:
        """The log likelihood ratio of a step at each `cut` against none, and the step's factor."""
        at = [
            self._counts[:, edge] / self._unit
            for edge in np.broadcast_arrays(*np.atleast_1d(first, cut, stop))
        ]
        table = np.array([at[1] - at[0], at[2] - at[1]])
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = table.sum(axis=0) * table.sum(axis=1, keepdims=True) / table.sum(axis=(0, 1))
            likelihood = np.nansum(table * np.log(table / expected), axis=(0, 1))
            factor = table[0, 0] * table[1, 1] / (table[0, 1] * table[1, 0])
            return np.maximum(likelihood, 0), np.fmax(factor, 1 / factor)

    def ratio(self, first: int, stop: int) -> tuple[float, float]:
        a, b = self._counts[:, stop] - self._counts[:, first]
        # Nothing counted is uncertain by about one count.
        variance = self._variance[:, stop] - self._variance[:, first]
        a_variance, b_variance = np.maximum(variance, self._unit[:, 0] ** 2)
        if not b:
            return math.inf, math.inf
        return float(a / b), float(math.sqrt(a_variance + (a / b) ** 2 * b_variance) / b)

    def change(self, kind: str, first: int, cut: int, stop: int) -> Change:
        cuts = np.arange(first + 1, stop)
        likelihood = self.step(first, cuts, stop)[0]
        own = likelihood[cut - first - 1]
        plausible = cuts[likelihood >= own - LIKELIHOOD_DROP]
        # The step may lie within the bin on either side.
        times = self.start[cut], self.start[plausible[0] - 1], self.stop[plausible[-1]]
        return Change(
            kind, *times, *self.ratio(first, cut), *self.ratio(cut, stop), math.sqrt(2 * own)
        )


def _strength(step: tuple[Floats, Floats], least_factor: float) -> Floats:
    return np.where(step[1] >= least_factor, np.sqrt(2 * step[0]), 0.0)


def _candidates(bins: _Bins, significance: float, least_factor: float) -> list[int]:
    """Cut at the strongest step, and search each side again.

    Windows of every width are tried, since a short excursion hardly moves the mean of a long one.
    """
    count = len(bins.start)
    edges, waiting = [0, count], [(0, count)]
    while waiting:
        first, stop = waiting.pop()
        checkpoint("Finding changes", first, count)
        cuts: NDArray = np.arange(first + 1, stop)
        strength = np.zeros(len(cuts))
        for width in 2 ** np.arange((stop - first).bit_length() + 1):
            step = bins.step(np.maximum(cuts - width, first), cuts, np.minimum(cuts + width, stop))
            strength = np.maximum(strength, _strength(step, least_factor))
        if strength.max(initial=0) >= significance:
            edges.append(cut := int(cuts[strength.argmax()]))
            waiting += [(cut, stop), (first, cut)]
    return sorted(edges)


def _pruned(bins: _Bins, edges: list[int], significance: float, least_factor: float) -> list[int]:
    """The edges whose steps hold between their neighbours, each moved to its likeliest place."""
    for place in range(1, len(edges) - 1):
        cuts = np.arange(edges[place - 1] + 1, edges[place + 1])
        edges[place] = int(cuts[bins.step(cuts[0] - 1, cuts, cuts[-1] + 1)[0].argmax()])
    while len(edges) > 2:
        step = bins.step(edges[:-2], edges[1:-1], edges[2:])
        weak = _strength(step, least_factor) < significance
        ratios = [bins.ratio(*pair)[0] for pair in pairwise(edges)]
        for lone in np.flatnonzero(np.diff(edges[1:-1]) == 1):
            # A step within a bin leaves that bin between the two levels.
            before, own, after = ratios[lone : lone + 3]
            weak[lone : lone + 2] |= min(before, after) < own < max(before, after)
        if not weak.any():
            break
        del edges[1 + int(np.where(weak, step[0], np.inf).argmin())]
    return edges
