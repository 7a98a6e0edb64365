"""A widget that paints itself in two layers, so that the pointer never redraws the data."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from spacetape.figures import Theme
from spacetape_browser.plots.drawing.canvas import Canvas, plot_lettering
from spacetape_browser.widgets.plain_text import tooltip
from spacetape_browser.widgets.theme import theme_of

DRAG_PIXELS = 4
"""A press that moves less is a click."""

GRIP_PIXELS = 5


class Surface(QWidget):
    """`redraw` renews the picture and the overlay; `update` only the overlay."""

    def __init__(self, name: str, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.lettering = plot_lettering(self.font())
        self._picture, self._is_drawn = QPixmap(), False
        self.setAccessibleName(name)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def theme(self) -> Theme:
        return theme_of(self.palette())

    def draw_picture(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def draw_overlay(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        self._is_drawn = False
        self.update()

    def set_hint(self, text: str) -> None:
        """A tooltip of plain text."""
        self.setToolTip(text and tooltip(*text.splitlines()))

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        if self._picture.size() != self.size() * ratio:
            self._picture, self._is_drawn = QPixmap(self.size() * ratio), False
            self._picture.setDevicePixelRatio(ratio)
        if not self._is_drawn:
            self._is_drawn = True  # or a fault in drawing would be reported without end
            self._picture.fill(self.theme.background)
            with QPainter(self._picture) as painter:
                self.draw_picture(Canvas(painter, self.theme, self.lettering))
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            self.draw_overlay(Canvas(painter, self.theme, self.lettering))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.redraw()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange):
            self.lettering = plot_lettering(self.font())
            self.redraw()


def wheel_turn(event: QWheelEvent) -> tuple[float, float]:
    """The factor for the view's width, and the share of it to pan by. One of them does nothing."""
    across, up = event.angleDelta().x() / 120, event.angleDelta().y() / 120
    if abs(across) > abs(up):
        return 1.0, -0.1 * across
    if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
        return 1.0, -0.1 * up
    return 0.8**up, 0.0
