"""A pyqtgraph plot in the window's theme, for the plots that have no time axis."""

from html import escape

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QWidget

from spacetape.figures import Theme
from spacetape_browser.plots.axes import NumberAxis
from spacetape_browser.widgets.theme import theme_of


class ThemedPlot(pg.PlotWidget):
    """It has no context menu, because pyqtgraph's offers exporters that crash.

    Give items the colours of `theme`, and again on `theme_changed`.
    """

    theme_changed = Signal()
    _theme: Theme | None = None

    def __init__(self, parent: QWidget | None = None) -> None:
        axes = {side: NumberAxis(side) for side in ("left", "bottom")}
        super().__init__(parent, axisItems=axes, enableMenu=False)
        self.message = ""
        self.hideButtons()
        self._apply_theme()

    @property
    def theme(self) -> Theme:
        return theme_of(QApplication.palette())

    def set_labels(self, bottom: str, left: str) -> None:
        """Plain text, with the unit."""
        self.setLabel("bottom", escape(bottom))
        self.setLabel("left", escape(left))

    def set_message(self, message: str) -> None:
        """Plain text in place of the plot, such as why it is empty; or "" for the plot."""
        self.message = message
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.message:
            super().paintEvent(event)
            return
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), QColor(self.theme.background))
            painter.setPen(QColor(self.theme.faint_text))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.viewport().rect().adjusted(12, 0, -12, 0), flags, self.message)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self._theme not in (None, self.theme):
            self._apply_theme()
            self.theme_changed.emit()

    def _apply_theme(self) -> None:
        self._theme = self.theme
        self.setBackground(self.theme.background)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(self.theme.faint_text)
            self.getAxis(side).setTextPen(self.theme.text)
