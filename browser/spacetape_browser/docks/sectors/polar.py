"""The polar plot as a widget."""

import math

import numpy as np
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from spacetape.analysis.internal import Distribution
from spacetape.model import wrap_degrees
from spacetape_browser.docks.calculating.numbers import measured_text
from spacetape_browser.docks.calculating.widgets import paint_message
from spacetape_browser.docks.sectors.polar_chart import PolarChart
from spacetape_browser.widgets.plain_text import tooltip
from spacetape_browser.widgets.theme import theme_of


class PolarPlot(QWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.distribution: Distribution | None = None
        self.message = ""
        self.setMinimumSize(120, 120)
        self.setMouseTracking(True)
        self.setAccessibleName("Rate by sector")

    def sizeHint(self) -> QSize:
        return QSize(240, 220)

    def show_distribution(self, found: Distribution) -> None:
        self.distribution, self.message = found, ""
        self.update()

    def explain(self, message: str) -> None:
        self.distribution, self.message = None, message
        self.setToolTip("")
        self.update()

    @property
    def chart(self) -> PolarChart | None:
        found, line = self.distribution, self.fontMetrics().height()
        return PolarChart(found, QRectF(self.rect()), line) if found else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if chart := self.chart:
            found, offset = chart.found, event.position() - chart.point(0, 0)
            away = chart.angles - math.degrees(math.atan2(-offset.y(), offset.x()))
            sector = int(np.abs(wrap_degrees(away, signed=True)).argmin())
            direction = f" at {chart.labels[sector]}" if found.has_directions else ""
            rate = measured_text(found.rate[sector], found.uncertainty[sector])
            counts = found.measured.counts[sector]
            lines = [f"Sector {sector}{direction}", f"{rate} {found.channel.unit}"]
            self.setToolTip(tooltip(*lines, f"{counts:,.0f} counts" if counts >= 0 else ""))

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = theme_of(self.palette())
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.background))
            if chart := self.chart:
                font = painter.font()
                font.setPointSizeF(font.pointSizeF() * 0.9)
                painter.setFont(font)
                chart.draw(painter, theme)
        if self.message:
            paint_message(self, self.message)
