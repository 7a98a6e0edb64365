"""Which sample is under the pointer, and where a sample is drawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF

from spacetape.analysis.internal import HIGH, LOW, SOUND, Decimated
from spacetape.figures import Curve, Samples, TimeScale
from spacetape.model import Origin, Series
from spacetape_browser.plots.drawing.panel_row import PanelRow
from spacetape_browser.plots.drawing.scene import Row
from spacetape_browser.plots.drawing.sector_row import SectorRow

_REACH_PIXELS = 24


@dataclass(frozen=True)
class Pick:
    curve: Curve
    samples: Samples
    index: int
    distance: float = 0.0
    sector: int = 0

    @property
    def origin(self) -> Origin:
        return self.samples.series.origin(self.index, self.sector)


def pick(row: Row, time: TimeScale, point: QPointF) -> Pick | None:
    """It may read the samples of a few pixels, so it is not for every move of the pointer."""
    if isinstance(row, SectorRow):
        return _pick_cell(row, time, point)
    return pick_among(row, row.curves, time, point)


def pick_among(row: PanelRow, curves: list[Curve], time: TimeScale, point: QPointF) -> Pick | None:
    candidates = [
        _nearest(row, time, point, curve, samples)
        for curve in curves
        for samples in _samples_near(row, time, point, curve)
    ]
    near = [each for each in candidates if each.distance <= _REACH_PIXELS]
    return min(near, key=lambda each: each.distance, default=None)


def _samples_near(
    row: PanelRow, time: TimeScale, point: QPointF, curve: Curve
) -> Iterator[Samples]:
    if not curve.sight or not curve.trace:
        return
    groups = curve.sight.data
    if not isinstance(groups, Decimated):
        yield from filter(None, (groups, curve.sight.superseded))
        return
    values = (
        groups.values[:, SOUND : SOUND + 1] if row.sheet.display.hide_flagged else groups.values
    )
    top, bottom = (row.scale.y_or_floor(values[:, :, end]) for end in (HIGH, LOW))
    up = np.fmin.reduce(_outside(point.y(), top, bottom), axis=1)
    across = _outside(point.x(), time.x(groups.first), time.x(groups.last))
    distance = np.nan_to_num(np.hypot(up, across), nan=np.inf)
    if distance.min() <= _REACH_PIXELS:
        close = np.flatnonzero(distance <= distance.min() + 1)
        span = int(groups.first[close[0]]), int(groups.last[close[-1]])
        yield _read(curve.trace.series, span, row.sheet.display.quantity)


def _read(series: Series, span: tuple[int, int], quantity: str) -> Samples:
    rows = series.rows
    return Samples.read(series, rows.search(span[0]), rows.search(span[1] + 1), quantity)


def _nearest(
    row: PanelRow, time: TimeScale, point: QPointF, curve: Curve, samples: Samples
) -> Pick:
    y = row.scale.y_or_floor(samples.shown(row.sheet.display.hide_flagged))
    across = _outside(point.x(), time.x(samples.start), time.x(samples.stop))
    # Between two steps that are as near, the nearer middle decides.
    distance = np.hypot(y - point.y(), across) + 1e-3 * np.abs(time.x(samples.time) - point.x())
    distance[np.isnan(distance) | ~samples.within(time.span)] = np.inf
    return Pick(curve, samples, int(distance.argmin()), float(distance.min()))


def _outside(place: float, low: NDArray, high: NDArray) -> NDArray:
    return np.maximum(np.maximum(low - place, place - high), 0)


def _pick_cell(row: SectorRow, time: TimeScale, point: QPointF) -> Pick | None:
    if not row.cells or not row.curve.trace or not row.frame.contains(point):
        return None
    cell, sector = int(row.cells.at(np.array([point.x()]))[0]), row.sector_at(point.y())
    if cell < 0 or np.isnan(row.cells.rate[cell, sector]):
        return None
    if row.curve.sight and isinstance(row.curve.sight.data, Samples):
        return Pick(row.curve, row.curve.sight.data, cell, sector=sector)
    span = int(row.cells.start[cell]), int(row.cells.stop[cell])
    samples = _read(row.curve.trace.series, span, "sectors")
    known = ~np.isnan(samples.shown(row.sheet.display.hide_flagged)[:, sector])
    away = np.where(known, np.abs(time.x(samples.time) - point.x()), np.inf)
    return Pick(row.curve, samples, int(away.argmin()), sector=sector)


def pick_at_time(row: Row, moment: int) -> Origin | None:
    """For the keyboard: the sample nearest in time, of any of the row's curves."""
    nearest = []
    for series in (curve.trace.series for curve in row.curves if curve.trace):
        first = max(series.rows.search(moment) - 1, 0)
        times = series.rows.slice(first, first + 2).read("time").tolist()
        nearest += [(abs(time - moment), series, first + n) for n, time in enumerate(times)]
    if not nearest:
        return None
    _, series, index = min(nearest, key=lambda each: each[0])
    return series.origin(index)


def point_of(row: Row, time: TimeScale, series: Series, index: int, sector: int | None) -> QPointF:
    """Where the middle of a sample is drawn."""
    sample = Samples.read(series, index, index + 1, row.sheet.display.quantity)
    y = (
        row.y_of(sector or 0)
        if isinstance(row, SectorRow)
        else row.scale.y_or_floor(sample.value)[0]
    )
    return QPointF(time.x(sample.time[0]), y)
