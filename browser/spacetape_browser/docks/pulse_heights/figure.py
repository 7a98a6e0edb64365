"""The histogram and the density plot as a figure."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, QSizeF

from spacetape.analysis.internal import Histogram, label_of
from spacetape.figures import ValueScale
from spacetape_browser.docks.pulse_heights.counting import Counted
from spacetape_browser.docks.pulse_heights.plots import FLOOR, count_title, height_title
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.chart import Axis, Chart
from spacetape_browser.plots.drawing.rulers import draw_value_axis
from spacetape_browser.plots.drawing.sector_row import colour_bar_room, colour_shades
from spacetape_browser.plots.paper import Figure, captioned

_HISTOGRAM_WIDTH, _DENSITY_WIDTH, _HEIGHT = 352, 368, 280
_WHITE = np.uint32(0xFFFFFFFF)
_PIXELS_A_CELL = 4
"""Viewers smooth what they stretch."""


def pulse_height_figure(caption: Sequence[str], found: Counted) -> Figure:
    """With the bins and the ranges that the tab shows."""
    events, histograms = found.query.events, found.histograms
    titles = [height_title(events, name) for name in found.query.heights]
    where = found.query.where.items()
    only = ", ".join(f"{name}: {label_of(events.headings[name], value)}" for name, value in where)
    has_density = len(histograms) == 2 and bool(histograms[1].counts.any())

    def draw(canvas: Canvas, area: QRectF) -> None:
        left = QRectF(area.left(), area.top(), _HISTOGRAM_WIDTH, _HEIGHT)
        _draw_histogram(canvas, left, titles[0], histograms[0])
        if has_density:
            _draw_density(canvas, area.adjusted(left.width(), 0, 0, 0), titles, histograms[1])

    size = QSizeF(_HISTOGRAM_WIDTH + _DENSITY_WIDTH * has_density, _HEIGHT)
    return captioned([*caption, only and f"Only events with {only}"], size, draw)


def _draw_histogram(canvas: Canvas, area: QRectF, title: str, found: Histogram) -> None:
    (edges,), most = found.edges, found.counts.max(initial=10)
    up = Axis(count_title(found), np.log10(FLOOR), np.log10(1.5 * most), log=True)
    chart = Chart(canvas, area, Axis(title, edges[0], edges[-1]), up)
    x, y = chart.x(edges), chart.scale.y(np.maximum(found.counts, FLOOR))
    canvas.lines((x[:-1], y, x[1:], y), canvas.theme.curve(0))
    canvas.lines((x[1:-1], y[:-1], x[1:-1], y[1:]), canvas.theme.curve(0))
    chart.draw_axes()


def _draw_density(canvas: Canvas, area: QRectF, titles: list[str], found: Histogram) -> None:
    room, line = colour_bar_room(canvas.lettering), canvas.lettering.height
    axes = (Axis(t, edges[0], edges[-1]) for t, edges in zip(titles, found.edges, strict=True))
    chart = Chart(canvas, area.adjusted(0, 0, -room, 0), *axes)
    counts, frame, shades = found.counts.T[::-1], chart.frame, colour_shades(False)
    decades = float(np.log10(counts.max(initial=10)))
    levels = (np.log10(np.maximum(counts, 1)) / decades * (len(shades) - 1)).astype(int)
    canvas.image(frame, np.where(counts, shades[levels], _WHITE).repeat(_PIXELS_A_CELL, axis=1))
    chart.draw_axes()
    bar = QRectF(frame.right() + 6, frame.top(), 9, frame.height())
    canvas.image(bar, shades[::-1, None])
    scale = ValueScale(0, decades, True, bar.top(), bar.bottom(), line)
    draw_value_axis(canvas, scale, bar.right(), outward=1)
    canvas.upright_text(area.right() - line, frame, "Events in a cell", frame.height())
