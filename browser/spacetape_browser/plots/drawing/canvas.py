"""Drawing whole arrays with a QPainter, alike on the screen and in a figure."""

from functools import lru_cache
from typing import Any

import numpy as np
import shiboken6
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPainterPath, QPen

from spacetape.figures import Theme
from spacetape_browser.widgets.theme import blend

Colour = str | QColor


class Lettering:
    """A font with its measures."""

    def __init__(self, font: QFont) -> None:
        self.font, self._metrics = QFont(font), QFontMetricsF(font)
        self.height = round(self._metrics.height())
        self.cap_height = self._metrics.capHeight()
        self.width = lru_cache(maxsize=1024)(self._metrics.horizontalAdvance)

    def shortened(self, text: str, room: float) -> str:
        if self.width(text) <= room:
            return text
        return self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)


def plot_lettering(widget_font: QFont) -> Lettering:
    """A little smaller than the window's own text."""
    font = QFont(widget_font)
    if font.pointSizeF() > 0:
        font.setPointSizeF(max(font.pointSizeF() * 0.9, 8))
    return Lettering(font)


class Canvas:
    """`vector` is for SVG and PDF. Text is always plain."""

    def __init__(
        self, painter: QPainter, theme: Theme, lettering: Lettering, *, vector: bool = False
    ) -> None:
        self.painter, self.theme, self.lettering, self.vector = painter, theme, lettering, vector
        painter.setFont(lettering.font)

    def tint(self, colour: Colour, strength: float) -> QColor:
        """Between the background and `colour`. It is opaque, which is faster and prints alike."""
        return blend(self.theme.background, colour, strength)

    def lines(
        self,
        ends: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike],
        colour: Colour,
        width: float = 1,
        *,
        within: QRectF | None = None,
        smooth: bool = False,
        dashed: bool = False,
    ) -> None:
        """From (x0, y0) to (x1, y1). Lines with a NaN are left out, if `within` is given."""
        table = _table(ends)
        if within is not None:
            table = _clipped(table, within)
        if not len(table):
            return
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        cap = Qt.PenCapStyle.FlatCap if width > 1 else Qt.PenCapStyle.SquareCap
        self.painter.setPen(QPen(QColor(colour), width, style, cap))
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth or self.vector)
        if self.vector:
            path = QPainterPath()
            for x0, y0, x1, y1 in table.round(2).tolist():
                path.moveTo(x0, y0)
                path.lineTo(x1, y1)
            self.painter.strokePath(path, self.painter.pen())
        else:
            self.painter.drawLines(_as_array_of(QLineF, table), len(table))

    def boxes(
        self, places: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike], colour: Colour
    ) -> None:
        """Filled, each by its left, top, width and height."""
        if len(table := _table(places)):
            self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            self.painter.setPen(Qt.PenStyle.NoPen)
            self.painter.setBrush(QColor(colour))
            self.painter.drawRects(_as_array_of(QRectF, table), len(table))

    def dots(self, x: NDArray, y: NDArray, colour: Colour, within: QRectF, size: int = 4) -> None:
        seen = _inside(x, y, within)
        self.boxes((x[seen] - size / 2, y[seen] - size / 2, size, size), colour)

    def crosses(self, x: NDArray, y: NDArray, colour: Colour, within: QRectF) -> None:
        seen = _inside(x, y, within)
        x, y = x[seen], y[seen]
        for arm in (3, -3) if len(x) else ():
            self.lines((x - 3, y - arm, x + 3, y + arm), colour, smooth=True)

    def box(self, rect: QRectF, edge: Colour | None, fill: Colour = "", radius: float = 0) -> None:
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, radius > 0)
        self.painter.setPen(QColor(edge) if edge else Qt.PenStyle.NoPen)
        self.painter.setBrush(QColor(fill) if fill else Qt.BrushStyle.NoBrush)
        self.painter.drawRoundedRect(rect, radius, radius)

    def image(self, rect: QRectF, pixels: NDArray[np.uint32]) -> None:
        """Stretched without smoothing. The first row is the top one."""
        if self.vector:  # viewers smooth what they stretch
            pixels = pixels.repeat(max(int(4 * rect.height() / len(pixels)), 1), axis=0)
        pixels = np.ascontiguousarray(pixels)
        image = QImage(pixels.data, pixels.shape[1], len(pixels), QImage.Format.Format_RGB32)
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.painter.drawImage(rect, image)

    def text(self, x: float, y: float, text: str, colour: Colour = "", align: float = 0) -> float:
        """`y` is the middle; `align` goes from 0 for left to 1 for right. Returns the width."""
        width = self.lettering.width(text)
        self.painter.setPen(QColor(colour or self.theme.text))
        baseline = round(y + self.lettering.cap_height / 2)
        self.painter.drawText(QPointF(x - align * width, baseline), text)
        return width

    def symbol(self, x: float, y: float, glyph: str, colour: Colour) -> None:
        """A character's shape, centred exactly on a point."""
        shape = QPainterPath()
        shape.addText(0, 0, self.lettering.font, glyph)
        shape.translate(QPointF(x, y) - shape.boundingRect().center())
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.painter.fillPath(shape, QColor(colour))

    def upright_text(self, x: float, beside: QRectF, text: str, room: float) -> None:
        self.painter.save()
        self.painter.translate(round(x), round(beside.center().y()))
        self.painter.rotate(-90)
        self.text(0, 0, self.lettering.shortened(text, room), align=0.5)
        self.painter.restore()

    def message(self, rect: QRectF, text: str) -> None:
        self.painter.setPen(QColor(self.theme.faint_text))
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        self.painter.drawText(rect.adjusted(8, 0, -8, 0), flags, text)


def _table(columns: tuple[ArrayLike, ...]) -> NDArray[np.float64]:
    table = np.empty((np.broadcast(*columns).size, 4))
    table[:, 0], table[:, 1], table[:, 2], table[:, 3] = columns
    return table


def _as_array_of(kind: type, table: NDArray[np.float64]) -> Any:
    """Qt reads the table in place, since a line or a rectangle is four doubles."""
    return shiboken6.wrapInstance(table.ctypes.data, kind)


def _inside(x: NDArray, y: NDArray, rect: QRectF) -> NDArray[np.bool_]:
    return (x >= rect.left()) & (x <= rect.right()) & (y >= rect.top()) & (y <= rect.bottom())


def _clipped(table: NDArray[np.float64], rect: QRectF) -> NDArray[np.float64]:
    """Liang and Barsky's clipping. SVG Tiny has none of its own."""
    whole = _inside(table[:, 0], table[:, 1], rect) & _inside(table[:, 2], table[:, 3], rect)
    if whole.all():
        return table
    rest = table.compress(~whole, axis=0)
    start, step = rest[:, :2], rest[:, 2:] - rest[:, :2]
    corners = np.array([[[rect.left(), rect.top()]], [[rect.right(), rect.bottom()]]])
    shares = (corners - start) / np.where(step == 0, 1e-12, step)
    enter = shares.min(axis=0).max(axis=1, initial=0)[:, None]
    leave = shares.max(axis=0).min(axis=1, initial=1)[:, None]
    cut = np.hstack([start + enter * step, start + leave * step])[(enter < leave)[:, 0]]
    return np.concatenate([table.compress(whole, axis=0), cut])
