"""A channel against position, or against any other column, in place of time."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.analysis.derived import Sampler
from spacetape.analysis.expressions import Expression, expression
from spacetape.analysis.sums import OpenSpan, spin_average
from spacetape.model.archive import Archive
from spacetape.model.averaging import Sums, add_up, rows_of_sums, terms_of
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeError
from spacetape.model.rows import Rows
from spacetape.model.series import Floats, Series
from spacetape.model.times import DeadTimeLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BINS = 100_000


@dataclass(frozen=True, eq=False)
class Profile:
    """A `channel` in bins of the column `by`. Each array but `edges` has a value for each bin.

    Attributes:
        edges: A bin holds its lower edge, and not its upper one.
        rate, uncertainty: As one average over the bin's samples gives them; NaN without any.
        counts, live_time: Their sums. The counts are NaN where the channel has none.
        quality: The flags of all the bin's samples.
        series: A sample for each bin that is not empty, whose `origin` is that of its first.
    """

    channel: Channel
    by: Channel
    edges: Floats
    rate: Floats
    uncertainty: Floats
    counts: Floats
    live_time: Floats
    quality: NDArray[np.uint16]
    series: Series = field(repr=False)

    @property
    def centres(self) -> Floats:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def filled(self) -> NDArray[np.int64]:
        """The numbers of the bins that are not empty, which are those of `series`."""
        return self.series.rows.read("time")

    def plot(self, ax: "Axes | None" = None, **line: object) -> "Axes":
        """Draw the bins on the matplotlib axes `ax`, or on new ones, and return those.

        Other keywords go to the `line`, such as `color`.
        """
        from spacetape.notebook import plot_profile

        return plot_profile(self, ax, line)


def against(
    archive: Archive,
    name: str,
    by: str,
    bins: ArrayLike = 50,
    *,
    span: OpenSpan | None = None,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = 0,
) -> Profile:
    """The `Profile` of a channel against an orbit or housekeeping column.

    Args:
        archive: Holds both.
        name: Any channel, as for `derive`. Sectors are averaged.
        by: Such as `orbit.L`. It is interpolated linearly to each sample's midpoint.
        bins: Rising edges, or a number of equal bins over the values of `by` at the samples.
        span: A start and a stop for the samples' midpoints. None leaves an end open.
        dead_time: The counter's dead time to correct for, in seconds or such as `2us`.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    return profiles(archive, [name], by, bins, span, dead_time, leave_out)[0]


def profiles(
    archive: Archive,
    names: Iterable[str],
    by: str,
    bins: ArrayLike,
    span: OpenSpan | None = None,
    dead_time: DeadTimeLike = 0.0,
    leave_out: int = 0,
) -> list[Profile]:
    """As `against`, for several channels in the same bins."""
    wanted, column = [expression(archive, name) for name in names], archive.one_channel(by)
    edges = _edges(bins, partial(_extremes, Sampler(archive, span), wanted, column))
    sampler = _ByPosition(archive, span, None, dead_time, leave_out, by=column, edges=edges)
    return [_profile(sampler, one) for one in wanted]


def _profile(sampler: "_ByPosition", wanted: Expression) -> Profile:
    binned, edges = spin_average(sampler.series(wanted)), sampler.edges
    position = sampler.archive.holder(sampler.by).channel(sampler.by)

    def spread(values: NDArray, empty: float) -> NDArray:
        every = np.full(len(edges) - 1, empty, values.dtype)
        every[binned.rows.read("time")] = values
        return every

    return Profile(
        channel=replace(binned.channel, name=wanted.name),
        by=position.channel,
        edges=edges,
        rate=spread(binned.rate, np.nan),
        uncertainty=spread(binned.uncertainty, np.nan),
        counts=spread(binned.counts, 0 if binned.has_counts else np.nan),
        live_time=spread(binned.live_time, 0),
        quality=spread(binned.quality, 0),
        series=binned,
    )


@dataclass(frozen=True, kw_only=True)
class _ByPosition(Sampler):
    """Its rows have the number of their bin for a time, so that they pair as averages do."""

    by: str
    edges: Floats

    @property
    def sums_samples(self) -> bool:
        return True

    def stored(self, name: str) -> Series:
        series = self.native(name)
        role, chunks = series.channel.role, series.rows.chunks(step="Sorting by position")
        sums = add_up(
            [self._sums(rows, role) for rows in chunks] or [self._sums(series.rows, role)]
        )
        return series.with_rows(rows_of_sums(sums, series.has_counts, role))

    def _sums(self, rows: Rows, role: str) -> Sums:
        values = self.archive.values_at(self.by, rows.read("time"))
        number = np.searchsorted(self.edges, values, "right") - 1
        ones = np.ones(len(rows), np.int64)
        more = {name: rows.read(name) for name in ("address", "sector_offset") if name in rows}
        terms = terms_of(
            rows, role, self.leave_out, time=number, duration=ones, coverage=ones, **more
        )
        inside = (terms["time"] >= 0) & (terms["time"] < len(self.edges) - 1)
        return add_up([{name: values[inside] for name, values in terms.items()}])


def _edges(bins: ArrayLike, extremes: Callable[[], tuple[float, float]]) -> Floats:
    if isinstance(bins, int | np.integer) and 0 < bins <= MOST_BINS:
        low, high = extremes()
        return np.linspace(
            low, np.nextafter(high if high > low else low + 1, np.inf), int(bins) + 1
        )
    try:
        edges = np.array(bins, np.float64)
    except (TypeError, ValueError):
        edges = np.zeros(0)
    if edges.ndim != 1 or not 1 < len(edges) <= MOST_BINS + 1 or not (edges[1:] > edges[:-1]).all():
        raise SpacetapeError(
            f"These are no bins: {str(bins)[:60]}. Give rising edges, such as [3, 4, 6], or a "
            f"number of bins, up to {MOST_BINS:,}."
        )
    return edges


def _extremes(sampler: Sampler, wanted: Iterable[Expression], by: str) -> tuple[float, float]:
    """Of the column at the samples, since an orbit tape may cover years more than they do."""
    low, high = np.inf, -np.inf
    for name in dict.fromkeys(series.name for one in wanted for series in one.stored):
        for rows in sampler.native(name).rows.chunks(step="Finding the extremes"):
            values = sampler.archive.values_at(by, rows.read("time"))
            values = values[np.isfinite(values)]
            low, high = values.min(initial=low), values.max(initial=high)
    return (float(low), float(high)) if low <= high else (0, 0)


def parse_bins(text: str) -> int | list[float]:
    """From a number of bins, edges such as `3,4,6`, or `from:to:width` such as `3:8:0.5`."""
    tidy = text.strip().replace("−", "-")
    with suppress(ValueError, ArithmeticError):
        if tidy.isdecimal():
            return int(tidy)
        if ":" in tidy:
            low, high, width = map(Decimal, tidy.split(":"))
            count = math.ceil((high - low) / width)
            edges = [float(low + n * width) for n in range(count + 1 if count <= MOST_BINS else 0)]
        # Such as `1,5 2,5` has decimal commas, and would make other bins than were meant.
        elif not (re.search(r"\d,\d", tidy) and re.search(r"\d\s+[-\d]", tidy)):
            edges = [float(edge) for edge in re.split(r"\s*,\s*|\s+", tidy.strip("[] "))]
        else:
            edges = []
        if len(edges) > 1 and np.isfinite(edges).all() and (np.diff(edges) > 0).all():
            return edges
    raise SpacetapeError(
        f"These are no bins: {text[:60]!r}. Give a number of bins such as 40, rising edges such as "
        "3,4.5,6, or from:to:width such as 3:8:0.5."
    )
