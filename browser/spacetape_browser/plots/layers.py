"""pyqtgraph's items, kept from one frame to the next: making one costs more than drawing it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from html import escape
from typing import Any, Self

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QPen
from PySide6.QtWidgets import QGraphicsItem

Words = str | Sequence[tuple[str, str]]
"""Plain text, or its parts, each after its own colour or none."""


def faded(colour: str, opacity: float) -> str:
    """The colour, seen through."""
    return f"{colour}{round(255 * opacity):02x}"


def _pen(colour: str, width: float = 1, dashed: bool = False) -> QPen:
    """pyqtgraph counts a width in the screen's dots, which are hairs on a fine screen."""
    dots = max(round(QGuiApplication.primaryScreen().devicePixelRatio()), 1)
    pen = pg.mkPen(colour or None, width=width * dots, dash=[4, 3] if dashed else None)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap if width > 1 else Qt.PenCapStyle.SquareCap)
    return pen


class Segments(pg.PlotCurveItem):
    """A curve whose points are joined two by two."""

    def __init__(self, colour: str, width: float, dashed: bool, smooth: bool) -> None:
        pen = _pen(colour, width, dashed)
        super().__init__(pen=pen, antialias=smooth, connect="pairs", skipFiniteCheck=True)
        self.setSegmentedLineMode("on")

    def boundingRect(self) -> QRectF:
        """The whole view, since measuring the data takes longer than drawing them."""
        view = self.getViewBox()
        return view.viewRect() if view else QRectF()


class Boxes(pg.BarGraphItem):
    """Rectangles of one colour."""

    def __init__(self, fill: str, edge: str) -> None:
        super().__init__(x0=[0], x1=[0], y0=0, y1=0, brush=fill, pen=_pen(edge))

    def boundingRect(self) -> QRectF:
        """Without the pen, whose width in the plot's units is slow to find."""
        (left, right), (top, bottom) = self.dataBounds(0), self.dataBounds(1)
        return QRectF(left, top, right - left, bottom - top)


class Label(pg.TextItem):
    """Text that is never read as markup."""

    def __init__(self, font: str, colour: str, fill: str, edge: str) -> None:
        super().__init__(color=colour, fill=fill or None, border=edge or None)
        self._said: object = None
        self.textItem.document().setDocumentMargin(3 if edge else 1 if fill else 0)
        described = QFont()
        described.fromString(font)
        self.setFont(described)

    def say(self, words: Words, width: float) -> None:
        """With a `width` that is not negative, the lines are wrapped and centred."""
        if self._said != (words, width):
            self._said = (words, width)
            parts = [("", words)] if isinstance(words, str) else words
            html = "".join(
                f'<font color="{colour}">{escape(text)}</font>' if colour else escape(text)
                for colour, text in parts
            )
            style = "white-space: pre" + "-wrap; text-align: center" * (width >= 0)
            self.textItem.setHtml(f'<p style="{style}">{html.replace(chr(10), "<br>")}</p>')
            self.setTextWidth(width)


class Layer:
    """The items of a `ViewBox`, in its units; or those of another parent, in pixels.

    What a `with` block asks for is shown, in that order, and all else is hidden.
    """

    def __init__(self, parent: QGraphicsItem, depth: int = 0) -> None:
        self._parent, self._depth = parent, depth
        self._spare: dict[tuple, list] = defaultdict(list)
        self._used: list[tuple[tuple, Any]] = []

    @property
    def items(self) -> list[Any]:
        """Those that are shown."""
        return [item for _, item in self._used]

    def __enter__(self) -> Self:
        for key, item in reversed(self._used):
            self._spare[key].append(item)
        self._before, self._used = self.items, []
        return self

    def __exit__(self, *_: object) -> None:
        for item in set(self._before) - set(self.items):
            item.hide()

    def _item(self, make: Callable[..., Any], *style: object) -> Any:
        key = (make, style)
        if self._spare[key]:
            item = self._spare[key].pop()
        elif isinstance(self._parent, pg.ViewBox):
            self._parent.addItem(item := make(*style), ignoreBounds=True)
        else:
            (item := make(*style)).setParentItem(self._parent)
        item.setZValue(self._depth + len(self._used) / 1e4)
        item.show()
        self._used.append((key, item))
        return item

    def lines(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        width: float = 1,
        *,
        dashed: bool = False,
        smooth: bool = False,
    ) -> None:
        """From the first point to the second, from the third to the fourth, and so on."""
        if np.size(x):
            self._item(Segments, colour, width, dashed, smooth).setData(np.ravel(x), np.ravel(y))

    def outline(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float, fill: str = ""
    ) -> None:
        """A smooth line through all the points."""
        self._item(_outline, colour, width, fill).setData(np.ravel(x), np.ravel(y))

    def points(self, x: ArrayLike, y: ArrayLike, symbol: str, size: int, *colours: str) -> None:
        """`symbol` is pyqtgraph's. The colours are of its inside and of its edge, or empty."""
        if np.size(x):
            self._item(_scatter, symbol, size, *colours).setData(x=np.ravel(x), y=np.ravel(y))

    def error_bars(self, x: ArrayLike, y: ArrayLike, colour: str, **lengths: ArrayLike) -> None:
        """`lengths` are any of `top`, `bottom`, `left` and `right`."""
        none = dict.fromkeys(("top", "bottom", "left", "right"))
        self._item(_error_bars, colour).setData(x=x, y=y, **none | lengths)

    def boxes(self, x0: Any, x1: Any, y0: Any, y1: Any, fill: str, edge: str = "") -> None:
        """Each of the four is a number or an array."""
        if np.size(x0):
            self._item(Boxes, fill, edge).setOpts(x0=np.atleast_1d(x0), x1=x1, y0=y0, y1=y1)

    def box(self, rect: QRectF, fill: str, edge: str = "") -> None:
        """One of `boxes`."""
        self.boxes(rect.left(), rect.right(), rect.top(), rect.bottom(), fill, edge)

    def region(self, ends: Sequence[float], edge: str, fill: str, dashed: bool = False) -> None:
        """An upright band."""
        self._item(_region, edge, fill, dashed).setRegion(tuple(ends))

    def upright(self, x: float, colour: str, width: float = 1) -> None:
        """A line from top to bottom."""
        self._item(_upright, colour, width).setValue(x)

    def text(
        self,
        place: QPointF,
        words: Words,
        font: QFont,
        colour: str,
        anchor: tuple[float, float] = (0, 0),
        *,
        fill: str = "",
        edge: str = "",
        width: float = -1,
    ) -> Label:
        """`anchor` is the share of the text, across and down, that lies at `place`."""
        label = self._item(Label, font.toString(), colour, fill, edge)
        label.say(words, width)
        size = label.boundingRect()
        x, y = place.x() - anchor[0] * size.width(), place.y() - anchor[1] * size.height()
        label.setPos(round(x), round(y))
        return label


def _outline(colour: str, width: float, fill: str) -> pg.PlotCurveItem:
    filled = {"fillLevel": "enclosed", "brush": fill} if fill else {}
    return pg.PlotCurveItem(pen=_pen(colour, width), antialias=True, **filled)


def _scatter(symbol: str, size: int, fill: str, edge: str = "") -> pg.ScatterPlotItem:
    brush = pg.mkBrush(fill or None)
    return pg.ScatterPlotItem(symbol=symbol, size=size, pen=_pen(edge), brush=brush)


def _error_bars(colour: str) -> pg.ErrorBarItem:
    return pg.ErrorBarItem(pen=_pen(colour))


def _region(edge: str, fill: str, dashed: bool) -> pg.LinearRegionItem:
    brush = pg.mkBrush(fill or QColor(0, 0, 0, 0))
    return pg.LinearRegionItem(brush=brush, pen=_pen(edge, 1, dashed), movable=False)


def _upright(colour: str, width: float) -> pg.InfiniteLine:
    return pg.InfiniteLine(pen=_pen(colour, width))
