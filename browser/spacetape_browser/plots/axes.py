"""pyqtgraph's axes and colour bar, with our own choice of ticks."""

from collections.abc import Sequence
from functools import lru_cache
from html import escape

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QPainter

from spacetape.figures import ZERO_COLOUR, Theme, Ticks, ValueScale, linear_ticks, log_ticks, mix

TICK = 4

_LABEL_PIXELS = {"left": 32, "right": 32, "bottom": 64, "top": 64}
_SHADES = 256


class NumberAxis(pg.AxisItem):
    """Linear, or logarithmic in the plot's log mode. Labels neither overprint nor get a prefix."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        self._ticks, self._given, self._title = Ticks([], [], []), object(), ""
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTextLevel=0, tickLength=TICK, tickTextOffset=2, tickAlpha=255)
        self.setStyle(hideOverlappingLabels=False)

    def dress(self, theme: Theme, font: QFont) -> None:
        """Take the theme's colours."""
        self.setPen(frame_colour(theme))
        self.setTickPen(theme.faint_text)
        self.setTextPen(theme.text)
        self.setTickFont(font)
        self.label.setFont(font)

    def set_title(self, title: str) -> None:
        """Plain text."""
        if title != self._title:
            self._title = title
            self.setLabel(escape(title))
            self.resizeEvent()  # which centres it

    def choose_ticks(self, low: float, high: float, pixels: float) -> Ticks:
        """For an axis that was given none."""
        choose = log_ticks if self.logMode else linear_ticks
        return choose(low, high, pixels / _LABEL_PIXELS[self.orientation])

    def set_labels(self, labels: list[tuple[float, str]], minor: Sequence[float] = ()) -> None:
        """Ticks at these positions, until others are given."""
        if (labels, minor) != self._given:
            self._given = (labels, minor)
            self.setTicks([labels, [(position, "") for position in minor]])

    def set_scale(self, scale: ValueScale, top_sign: str = "") -> None:
        """The ticks of `scale`, and the label of its floor. `top_sign` precedes the last label."""
        ticks = scale.ticks
        labels = list(zip(ticks.major, ticks.labels, strict=True))
        if top_sign and ticks.major[-1:] == [scale.high]:
            labels[-1] = (scale.high, top_sign + ticks.labels[-1])
        if scale.floor:
            floor = float(scale.position_or_floor(0))
            clear = floor + 0.7 * scale.label_height * scale.per_pixel
            labels = [(floor, scale.floor), *((at, text * (at > clear)) for at, text in labels)]
        crowded = len(ticks.minor) > (scale.bottom - scale.top) / 3
        self.set_labels(labels, [] if crowded else ticks.minor)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        if high <= low or (self.logMode and max(-low, high) > 300):
            return []
        self._ticks = self.choose_ticks(low, high, size)
        return [(1.0, self._ticks.major), (0.1, self._ticks.minor)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        labels = dict(zip(self._ticks.major, self._ticks.labels, strict=True))
        return [labels.get(value, "") for value in values]


class WholeAxis(NumberAxis):
    """For what is counted, such as records."""

    def choose_ticks(self, low: float, high: float, pixels: float) -> Ticks:
        return linear_ticks(low, high, pixels / 1.4 / _LABEL_PIXELS[self.orientation], whole=True)


class TimeAxis(NumberAxis):
    """Its labels may have two lines, and move inwards at the ends so that no date is lost."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self._marks: tuple[Sequence[float], Sequence[float]] = ((), ())
        self._labels: list[tuple[float, str]] = []

    def set_marks(
        self,
        major: Sequence[float],
        minor: Sequence[float],
        labels: list[tuple[float, str]],
        title: str = "",
    ) -> None:
        """All are placed in pixels from the axis' left, where the title stands."""
        self._marks, self._labels, self._title, self.picture = (major, minor), labels, title, None
        self.update()

    def generateDrawSpecs(self, painter: QPainter) -> tuple:
        pen, metrics, align = self.tickPen(), painter.fontMetrics(), Qt.AlignmentFlag.AlignLeft
        line, least = metrics.height(), [metrics.horizontalAdvance(self._title) + 8, 2]
        texts = [(QRectF(4, TICK, least[0], line), align, self._title)]
        ticks = [
            (pen, QPointF(x, 0), QPointF(x, length))
            for places, length in zip(self._marks, (TICK - 1, 1), strict=True)
            for x in places
        ]
        taken = [self.width() + 6] * 2
        # From the right, so that a day which has barely begun the axis yields to the next.
        for x, label in reversed(self._labels):
            for row, text in enumerate(label.split("\n")):
                width = metrics.horizontalAdvance(text)
                left = min(max(x - width / 2, 2), taken[row] - width - 8)
                if text and left >= least[row] and x <= left + width + 10:
                    texts.append((QRectF(left, TICK + row * line, width + 1, line), align, text))
                    taken[row] = left
        return (pg.mkPen(None), QPointF(), QPointF()), ticks, texts


class ColourBar(pg.ColorBarItem):
    """It gives its `image` the colours of a `ValueScale`. NaN has none."""

    def __init__(self, image: pg.ImageItem) -> None:
        super().__init__(interactive=False, width=8, colorMapMenu=False)
        self.image, self.axis = image, NumberAxis("right")
        self.setAxisItems({"right": self.axis})
        self.axis.unlinkFromView()  # or it would show the rows of the bar's picture
        self.layout.setContentsMargins(0, 0, 0, 0)
        for side in ("left", "top", "bottom"):
            self.hideAxis(side)
        self.setImageItem(image)

    def show_values(
        self, values: NDArray, area: QRectF, scale: ValueScale, colours: Sequence[str] = ()
    ) -> None:
        """`values` go by row from the bottom, and by column. The colours are viridis, or these."""
        low, high = scale.ends
        shades = _colour_map(tuple(colours), round(_SHADES * (scale.low - low) / (high - low)))
        if shades is not self.colorMap():
            self.setColorMap(shades)
        positions = scale.position(values).clip(scale.low + (high - low) / _SHADES, high)
        if scale.log:
            positions[values <= 0] = low
        self.image.setImage(positions, autoLevels=False, levels=(low, high))
        self.image.setRect(area)
        if self.values != (low, high):
            self.setLevels((low, high))
        self.axis.set_scale(scale, "≥" * (not scale.log))


@lru_cache(maxsize=64)
def _colour_map(colours: tuple[str, ...], floor_shades: int) -> pg.ColorMap:
    chosen = pg.ColorMap(None, list(colours)) if colours else pg.colormap.get("viridis")
    above = chosen.getLookupTable(nPts=_SHADES - floor_shades, alpha=False)
    below = np.tile(pg.mkColor(ZERO_COLOUR).getRgb()[:3], (floor_shades, 1))
    return pg.ColorMap(None, np.vstack([below, above]).astype(np.uint8))


def bare_plot(axis: NumberAxis) -> pg.PlotItem:
    """A plot with one axis and no margins, whose range is set only by the program."""
    plot = pg.PlotItem(axisItems={axis.orientation: axis}, enableMenu=False)
    plot.hideButtons()
    plot.disableAutoRange()
    plot.layout.setContentsMargins(0, 0, 0, 0)
    for side in {"left", "right", "top", "bottom"} - {axis.orientation}:
        plot.hideAxis(side)
        plot.getAxis(side).unlinkFromView()  # even a hidden one is slow to follow
    axis.setCacheMode(axis.CacheMode.DeviceCoordinateCache)
    return plot


def frame_colour(theme: Theme) -> str:
    """Of the line round a plot."""
    return mix(theme.background, theme.faint_text, 0.65)
