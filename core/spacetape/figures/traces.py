"""A channel made ready to plot, and what one view shows of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis import derive
from spacetape.analysis.internal import (
    SOUND,
    Decimated,
    Landmarks,
    as_one_sector,
    connect_mask,
    curve_values,
    decimate,
    in_memory,
    is_flagged,
)
from spacetape.figures.panels import Display
from spacetape.figures.scales import DataRange
from spacetape.model import SUSPECT, Archive, Series, Span

ONE_ROW = "row"
"""The quantity of a spectrogram's band: the mean rate, as if it were that of a single sector."""

_PIXELS_A_SAMPLE = 3
_QUICK_PIECES = 8


@dataclass(frozen=True)
class TraceKey:
    """All that decides a trace's numbers."""

    archive: Archive
    name: str
    average: str | None = None
    dead_time: float = 0.0
    leave_out: int = 0
    where: str = ""
    as_row: bool = False

    @classmethod
    def of(cls, archive: Archive, name: str, display: Display, as_row: bool = False) -> "TraceKey":
        # Native samples are hidden as they are drawn, but sums must be made without them.
        leave_out = SUSPECT if display.hide_flagged and display.average else 0
        return cls(
            archive, name, display.average, display.dead_time, leave_out, display.where, as_row
        )


@dataclass(frozen=True)
class Viewport:
    span: Span
    pixels: int
    quantity: str
    """`rate`, `counts` or `sectors`."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Consecutive samples, few enough to be drawn one by one."""

    series: Series
    """Of these samples alone."""
    time: NDArray[np.int64]
    duration: NDArray[np.int64]
    value: NDArray[np.float64]
    quality: NDArray[np.uint16]
    error: NDArray[np.float64]
    connect: NDArray[np.bool_]

    @classmethod
    def read(cls, whole: Series, first: int, stop: int, quantity: str) -> "Samples":
        first, stop = max(first, 0), min(stop, len(whole))
        series = whole.with_rows(whole.rows.slice(first, stop))
        read, error = series.rows.read, series.uncertainty
        if quantity == "sectors":
            value = series.rate
        else:
            value = curve_values(series.rows, quantity)
            error = _curve_error(series, error, quantity)
        connect = connect_mask(whole.rows, first, stop)
        return cls(series, read("time"), read("duration"), value, read("quality"), error, connect)

    @cached_property
    def start(self) -> NDArray[np.int64]:
        return self.time - self.duration // 2

    @cached_property
    def stop(self) -> NDArray[np.int64]:
        return self.start + self.duration

    @cached_property
    def flagged(self) -> NDArray[np.bool_]:
        return is_flagged(self.quality)

    def shown(self, hide_flagged: bool) -> NDArray[np.float64]:
        return np.where(self.flagged, np.nan, self.value.T).T if hide_flagged else self.value

    def within(self, span: Span) -> NDArray[np.bool_]:
        return (self.stop >= span[0]) & (self.start <= span[1])


def _curve_error(series: Series, error: NDArray, quantity: str) -> NDArray[np.float64]:
    is_total = quantity == "counts" and series.has_counts
    if sectors := series.channel.sectors:
        error = np.sqrt((error**2).sum(axis=1)) / (1 if is_total else sectors)
    return error * series.live_time if is_total else error


@dataclass(frozen=True, eq=False)
class VisibleData:
    """What a viewport shows of a trace."""

    viewport: Viewport
    data: Samples | Decimated | None
    superseded: Samples | None = None

    def reach(self, span: Span, hide_flagged: bool) -> DataRange:
        if isinstance(self.data, Decimated):
            first, stop = (
                self.data.last.searchsorted(span[0]),
                self.data.first.searchsorted(span[1]),
            )
            values = self.data.values[first:stop]
            return DataRange.of(values[:, SOUND] if hide_flagged else values)
        copies = [each for each in (self.data, self.superseded) if each]
        return DataRange.of_all(
            [DataRange.of(s.shown(hide_flagged)[s.within(span)]) for s in copies]
        )


class Trace:
    """Making one reads the whole series, unless its pyramids are stored."""

    def __init__(self, trace_key: TraceKey, averaged_within: Span | None = None) -> None:
        self.trace_key, archive = trace_key, trace_key.archive
        kept = archive.where(trace_key.where) if trace_key.where else archive
        self.series = derive(
            kept,
            trace_key.name,
            averaged_within if trace_key.average else None,
            average=trace_key.average,
            dead_time=trace_key.dead_time,
            leave_out=trace_key.leave_out,
        )
        if trace_key.as_row:
            self.series = as_one_sector(self.series)
        native = (
            not (trace_key.average or trace_key.dead_time) and trace_key.name in archive.superseded
        )
        self._superseded = kept.superseded[trace_key.name] if native else None
        pieces = self.series.rows.pieces
        self.is_quick = len(pieces) <= _QUICK_PIECES and all(
            in_memory(column) for piece in pieces for column in piece.block.columns.values()
        )
        """Whether `look` is fit for the GUI thread."""
        self._landmarks = Landmarks(self.series.rows) if len(self.series) and archive.span else None

    def look(self, viewport: Viewport) -> VisibleData:
        if self._landmarks is None:
            return VisibleData(viewport, None)
        (start, stop), rows = viewport.span, self.series.rows
        few = viewport.pixels // _PIXELS_A_SAMPLE
        # The landmarks often settle the matter without a search through files.
        if self._landmarks.fewest_in(viewport.span) <= few:
            first, last = rows.search(start), rows.search(stop)
            if last - first <= few:
                samples = Samples.read(self.series, first - 1, last + 1, viewport.quantity)
                return VisibleData(viewport, samples, self._lost_copies(viewport))
        return VisibleData(
            viewport, decimate(rows, viewport.span, viewport.pixels, viewport.quantity)
        )

    def _lost_copies(self, viewport: Viewport) -> Samples | None:
        if not self._superseded or viewport.quantity == "sectors":
            return None
        first, stop = map(self._superseded.rows.search, viewport.span)
        copies = Samples.read(self._superseded, first - 1, stop + 1, viewport.quantity)
        return copies if copies.within(viewport.span).any() else None

    def unit(self, quantity: str) -> str:
        if quantity == "counts" and self.series.has_counts:
            return "counts"
        return self.series.channel.unit
