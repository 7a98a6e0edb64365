"""The histogram, and the density of one pulse height against another."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent

from spacetape.analysis.internal import Histogram
from spacetape.figures import EMPTY_BIN, ValueScale, count_title, height_title
from spacetape.model import Table
from spacetape_browser.docks.pulse_heights.counting import Binning
from spacetape_browser.plots.axes import ColourBar
from spacetape_browser.plots.base import ThemedPlot

_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}
_BOX_COLOUR = "#e5484d"
_AXIS_PIXELS = 44
_BIN_PIXELS = 2
_SHADES = ("#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
"""Viridis without its very end, which is lost on a dark background."""


class _BinnedPlot(ThemedPlot):
    """Asks for new bins when it is zoomed or resized, so that no bin falls between two pixels."""

    rebin_wanted = Signal()
    _zoomed = False

    def __init__(self, axes: int) -> None:
        super().__init__()
        self._axes = axes
        self.setMinimumSize(100, 60)
        self.setToolTip("Scroll to zoom, drag to move, and double-click to see all")
        self.getViewBox().sigRangeChangedManually.connect(self._zoom)
        pen = pg.mkPen(_BOX_COLOUR, width=2)
        self.box = pg.RectROI((0, 0), (1, 1), pen=pen, hoverPen=pen, handlePen=pen, rotatable=False)
        self.box.addScaleHandle((0, 0), (1, 1))
        self.box.setZValue(10)
        self.box.hide()
        self.getViewBox().addItem(self.box, ignoreBounds=True)

    @property
    def boxed(self) -> list[tuple[int, int]]:
        """Along each axis, the first and the last channel whose middle is in the box."""
        ends = zip(self.box.pos(), self.box.pos() + self.box.size(), strict=True)
        return [(round(a), max(round(b) - 1, round(a))) for a, b in ends][: self._axes]

    def show_box(self) -> None:
        """Low and to the left, where events are many."""
        view = self.getViewBox().viewRect()
        self.box.setPos(view.topLeft() + pg.Point(view.size()) / 8, finish=False)
        self.box.show()
        self.box.setSize(pg.Point(view.size()) / 3)
        self.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not (self.box.isVisible() and (way := _ARROWS.get(Qt.Key(event.key())))):
            event.ignore()
            return
        step = pg.Point(way) * pg.Point(self.getViewBox().viewRect().size()) / 50
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.box.setSize(np.maximum(tuple(self.box.size() + step), 1e-3).tolist())
        else:
            self.box.translate(step)

    @property
    def binning(self) -> Binning:
        pixels = min((self.width(), self.height())[: self._axes]) - _AXIS_PIXELS
        limits = [(low, high) for low, high in self.viewRange()[: self._axes]]
        return Binning(max(pixels // _BIN_PIXELS, 16), limits if self._zoomed else None)

    def show_all(self) -> None:
        self._zoomed = False
        self.rebin_wanted.emit()

    def _zoom(self) -> None:
        self._zoomed = True
        self.rebin_wanted.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_all()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event:
            self.rebin_wanted.emit()


class HistogramPlot(_BinnedPlot):
    def __init__(self) -> None:
        super().__init__(axes=1)
        self.setLogMode(y=True)
        self.setMouseEnabled(y=False)
        self.curve = self.plot(stepMode="center")

    def show_histogram(self, events: Table, name: str, found: Histogram) -> None:
        (edges,), empty = found.edges, not (found.counts.any() or self._zoomed)
        self.set_message(f"These events have no pulse height {name}." * empty)
        self.set_labels(height_title(events, name), count_title(found))
        self.curve.setData(edges, np.maximum(found.counts, EMPTY_BIN), pen=self.theme.curve(0))
        self.setYRange(np.log10(EMPTY_BIN), np.log10(found.counts.max(initial=10) * 1.5), padding=0)
        if not self._zoomed:
            self.setXRange(edges[0], edges[-1], padding=0.02)


class DensityPlot(_BinnedPlot):
    """Colours are logarithmic, and an empty cell has none."""

    def __init__(self) -> None:
        super().__init__(axes=2)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.addItem(self.image)
        self.bar = ColourBar(self.image)
        self.bar.axis.set_title("Events")
        self.bar.axis.dress(self.theme, self.small.font)
        self.bar.setImageItem(self.image, insert_in=self.getPlotItem())

    def show_density(self, events: Table, names: tuple[str, ...], found: Histogram) -> None:
        empty = not (found.counts.any() or self._zoomed)
        self.set_message("No event has both of these pulse heights." * empty)
        self.set_labels(*(height_title(events, name) for name in names))
        x, y = found.edges
        area, most = QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0]), found.counts.max(initial=10)
        scale = ValueScale.fixed(
            (1, most), True, 0, self.height() - _AXIS_PIXELS, self.small.height
        )
        self.bar.show_values(np.where(found.counts, found.counts, np.nan).T, area, scale, _SHADES)
        if not self._zoomed:
            self.setRange(area, padding=0.02)
