"""pyqtgraph's widgets in the window's theme. None has pyqtgraph's menu, whose exporters crash."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QGraphicsScene, QVBoxLayout, QWidget

from spacetape.figures import Line, Theme
from spacetape_browser.plots.axes import NumberAxis
from spacetape_browser.plots.layers import Label, Layer, Words, faded
from spacetape_browser.widgets.plain_text import plain_label, tooltip
from spacetape_browser.widgets.theme import SmallFont, theme_of

GRIP_PIXELS = 5

_DRAG_PIXELS = 4
_WIDEST_NOTE = 520


class ThemedView(pg.GraphicsView):
    """`redraw` is called when the size, the theme or the font changes.

    `legend` and, above it, `overlay` are layers in the widget's own pixels.
    """

    theme_changed = Signal()
    _is_ready = False

    def __init__(self, parent: QWidget | None = None, **options: Any) -> None:
        super().__init__(parent, **options)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.scene().addItem(top := pg.ItemGroup())
        top.setZValue(10)
        self.legend, self.overlay = Layer(top), Layer(top, 1)
        self._message = plain_label()
        self._message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._message.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self._message.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._message)
        self._message.hide()
        self._take_theme()
        self._is_ready = True

    @property
    def message(self) -> str:
        """What is shown in place of the plot."""
        return self._message.text()

    def set_message(self, message: str) -> None:
        """Plain text in place of the plot, such as why it is empty; or "" for the plot."""
        self._message.setText(message)
        self._message.setVisible(bool(message))

    def set_hint(self, text: str) -> None:
        """A tooltip of plain text."""
        self.setToolTip(text and tooltip(*text.splitlines()))

    def redraw(self) -> None:
        """Renew the items."""

    def write(self, layer: Layer, x: float, y: float, words: Words, **style: Any) -> Label:
        """Text in the plots' font. `style` is as for `Layer.text`."""
        style.setdefault("colour", self.theme.text)
        return layer.text(QPointF(x, y), words, self.small.font, **style)

    def note(self, lines: Sequence[Line], beside: QPointF, bounds: QRectF) -> None:
        """In the overlay, a box of text that keeps clear of `beside`, and inside `bounds`."""
        room = min(_WIDEST_NOTE, bounds.width() - 30)
        words: list[Line] = []
        for colour, text in lines[: max(int((bounds.height() - 8) // self.small.height), 1)]:
            short = self.small.shortened(" ".join(text.splitlines()), room)
            words += [("", "\n" * bool(words)), (colour, "■ " * bool(colour)), ("", short)]
        fill, edge = faded(self.theme.background, 0.93), faded(self.theme.faint_text, 0.5)
        label = self.write(self.overlay, 0, 0, words, fill=fill, edge=edge)
        (x, y), (width, height) = beside.toTuple(), label.boundingRect().size().toTuple()
        left = x + 14 if x + 14 + width < bounds.right() else x - 14 - width
        top = y + 14 if y + 14 + height < bounds.bottom() else y - 8 - height
        label.setPos(round(max(left, bounds.left())) + 0.5, round(max(top, bounds.top())) + 0.5)

    def close(self) -> bool:
        """As any widget. pyqtgraph's own deletes items that Python still holds."""
        return QWidget.close(self)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event and self._is_ready:
            self.redraw()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        restyled = event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange)
        if restyled and self._is_ready:
            before = (self.theme, self.small.font)
            self._take_theme()
            if before != (self.theme, self.small.font):
                self.redraw()
                self.theme_changed.emit()

    def _take_theme(self) -> None:
        self.theme: Theme = theme_of(QApplication.palette())
        self.small = SmallFont(self.font())
        self.setBackground(self.theme.background)
        colours = f"color: {self.theme.faint_text}; background: {self.theme.background}"
        self._message.setStyleSheet(f"{colours}; padding: 0 12px")
        for item in self.scene().items():
            if isinstance(item, NumberAxis):
                item.dress(self.theme, self.small.font)


class ThemedPlot(ThemedView, pg.PlotWidget):
    """One x-y plot. Draw into `layer`, in the axes' units, and again on `theme_changed`."""

    def __init__(self, parent: QWidget | None = None, **axes: NumberAxis) -> None:
        axes = {side: axes.get(side) or NumberAxis(side) for side in ("left", "bottom")}
        super().__init__(parent, axisItems=axes, enableMenu=False)
        self.hideButtons()
        self.getPlotItem().layout.setContentsMargins(3, 6, 8, 0)
        self.layer = Layer(self.getViewBox())

    def set_labels(self, bottom: str, left: str) -> None:
        """Plain text, with the unit."""
        self.getAxis("bottom").set_title(bottom)
        self.getAxis("left").set_title(left)

    def pixel_of(self, x: float, y: float) -> QPointF:
        """Where a point of the plot lies in the widget."""
        return self.getViewBox().mapViewToScene(QPointF(x, y))


def _nothing(point: QPointF) -> None:
    pass


@dataclass(frozen=True)
class Gesture:
    """What a press of a mouse button begins."""

    shape: Qt.CursorShape = Qt.CursorShape.ArrowCursor
    drag: Callable[[QPointF], object] = _nothing
    drop: Callable[[QPointF], object] = _nothing
    click: Callable[[QPointF], object] = _nothing
    hint: str = ""


class GestureView(ThemedView):
    """For plots of the shared view: the pointer changes the state, and the items follow that."""

    def __init__(self, name: str, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setAccessibleName(name)
        self._press: tuple[QPointF, Gesture] | None = None
        self.is_dragging = False

    def gesture_at(self, point: QPointF, panning: bool = False) -> Gesture:
        """`panning` is for Shift and the middle button."""
        raise NotImplementedError

    def mousePressEvent(self, event: QMouseEvent) -> None:
        middle = event.button() == Qt.MouseButton.MiddleButton
        if middle or event.button() == Qt.MouseButton.LeftButton:
            panning = middle or bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._press = (event.position(), self.gesture_at(event.position(), panning))
            self.is_dragging = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press:
            start, gesture = self._press
            self.is_dragging |= (event.position() - start).manhattanLength() >= _DRAG_PIXELS
            if self.is_dragging:
                gesture.drag(event.position())
        else:
            gesture = self.gesture_at(event.position())
            self.viewport().setCursor(gesture.shape)
            self.set_hint(gesture.hint)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press:
            GestureView.mouseMoveEvent(self, event)
            finish = self._press[1].drop if self.is_dragging else self._press[1].click
            self._press, self.is_dragging = None, False
            finish(event.position())


def wheel_turn(event: QWheelEvent) -> tuple[float, float]:
    """The factor for the view's width, and the share of it to pan by. One of them does nothing."""
    across, up = event.angleDelta().x() / 120, event.angleDelta().y() / 120
    if abs(across) > abs(up):
        return 1.0, -0.1 * across
    if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
        return 1.0, -0.1 * up
    return 0.8**up, 0.0
