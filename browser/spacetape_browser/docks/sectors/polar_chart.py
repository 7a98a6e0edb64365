"""Rate by direction: a wedge and an error bar for each sector, and the fitted harmonics."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from spacetape.analysis.internal import Distribution, sector_angles
from spacetape.figures import Theme, linear_ticks
from spacetape.model import Floats
from spacetape_browser.docks.calculating.numbers import value_text
from spacetape_browser.plots.drawing.overlay import translucent

CLEAR_SIGNIFICANCE = 3.0
"""Isotropic counts exceed it once in 90 times."""

_MOST_LABELS = 12
_CAP_PIXELS = 3


class PolarChart:
    """0° is to the right, and angles grow anticlockwise. The radius is proportional to the rate."""

    def __init__(self, found: Distribution, area: QRectF, line_height: float) -> None:
        spare = max(area.height() - area.width() - 2 * line_height, 0) // 2
        self.found, self._area = found, area.adjusted(0, spare, 0, -spare)
        reach = found.rate + np.nan_to_num(found.uncertainty)
        if found.harmonics:
            reach = np.append(reach, found.fitted(np.arange(360.0)))
        self._rim = float(reach[np.isfinite(reach)].max(initial=0)) or 1.0
        room = min(area.width() / 2 - 2.4 * line_height, area.height() / 2 - 1.2 * line_height)
        self._radius = max(room, 10)
        self._rings = [rate for rate in linear_ticks(0, self._rim, 5).major if rate > 0]

    @property
    def angles(self) -> Floats:
        channel = self.found.channel
        if self.found.has_directions:
            return sector_angles(channel)
        return np.linspace(0, 360, channel.sectors, endpoint=False)

    @property
    def labels(self) -> list[str]:
        """True directions where they are known, and sector numbers where they are not."""
        if self.found.has_directions:
            return [f"{angle:.4g}°" for angle in self.angles]
        return [str(sector) for sector in range(len(self.angles))]

    def point(self, rate: float, degrees: float) -> QPointF:
        """Where a rate is drawn. One below zero stays at the centre."""
        return self._at(self._radius * max(rate, 0) / self._rim, degrees)

    def _at(self, pixels: float, degrees: float) -> QPointF:
        turn = math.radians(degrees)
        return self._area.center() + QPointF(math.cos(turn), -math.sin(turn)) * pixels

    def draw(self, painter: QPainter, theme: Theme) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_grid(painter, theme)
        self._draw_sectors(painter, theme)
        self._draw_fit(painter, theme)
        self._name_rings(painter, theme)

    def _draw_grid(self, painter: QPainter, theme: Theme) -> None:
        centre, line = self._at(0, 0), painter.fontMetrics().height()
        grid = QColor(theme.faint_text)
        grid.setAlpha(75)
        painter.setPen(grid)
        for rate in self._rings:
            painter.drawEllipse(centre, *[self._radius * rate / self._rim] * 2)
        for angle in self.angles:
            painter.drawLine(centre, self._at(self._radius, angle + 180 / len(self.angles)))
        painter.setPen(QColor(theme.text))
        every = math.ceil(len(self.angles) / _MOST_LABELS)
        for angle, label in list(zip(self.angles, self.labels, strict=True))[::every]:
            box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(label) + 2, line)
            way = self._at(1, angle) - centre
            depth = box.width() * abs(way.x()) + line * abs(way.y())
            box.moveCenter(self._at(self._radius + 2 + depth / 2, angle))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label)
        painter.setPen(QColor(theme.faint_text))
        corner, right = self._area.adjusted(4, 1, -4, -1), Qt.AlignmentFlag.AlignRight
        painter.drawText(corner, right, self.found.channel.unit + "\nnet" * self.found.net)
        if not self.found.has_directions:
            painter.drawText(corner, right | Qt.AlignmentFlag.AlignBottom, "sector no.")

    def _name_rings(self, painter: QPainter, theme: Theme) -> None:
        """Each by its rate, along the emptiest sector; or else all by their distance."""
        painter.setPen(QColor(theme.faint_text))
        labels, metrics = list(map(value_text, self._rings)), painter.fontMetrics()
        if not labels:
            return
        apart = self._radius * self._rings[0] / self._rim
        if apart < metrics.horizontalAdvance(labels[-1]) + metrics.height():
            painter.drawText(self._area.adjusted(4, 1, 0, 0), f"rings of\n{labels[0]}")
            return
        angle = self.angles[np.nan_to_num(self.found.rate).argmin()] + 90 / len(self.angles)
        for rate, label in zip(self._rings, labels, strict=True):
            box = QRectF(0, 0, metrics.horizontalAdvance(label) + 2, metrics.capHeight() + 4)
            box.moveCenter(self.point(rate, angle))
            painter.fillRect(box, translucent(theme.background, 200))
            painter.drawText(box.adjusted(0, -9, 0, 9), Qt.AlignmentFlag.AlignCenter, label)

    def _draw_sectors(self, painter: QPainter, theme: Theme) -> None:
        fill, width = QColor(theme.curve(0)), 360 / len(self.angles)
        fill.setAlpha(80)
        centre = self._at(0, 0)
        for angle, rate, error in zip(
            self.angles, self.found.rate, self.found.uncertainty, strict=True
        ):
            if rate > 0 and math.isfinite(rate):
                corner = QPointF(1, 1) * (self._radius * rate / self._rim)
                painter.setPen(QColor(theme.curve(0)))
                painter.setBrush(fill)
                arc = round(16 * (angle - width / 2)), round(16 * width)
                painter.drawPie(QRectF(centre - corner, centre + corner), *arc)
            if math.isfinite(rate + error):
                ends = self.point(rate - error, angle), self.point(rate + error, angle)
                cap = self._at(_CAP_PIXELS, angle + 90) - centre
                painter.setPen(QPen(QColor(theme.text), 1.2))
                painter.drawLine(*ends)
                for end in ends:
                    painter.drawLine(end - cap, end + cap)

    def _draw_fit(self, painter: QPainter, theme: Theme) -> None:
        if not self.found.harmonics:
            return
        colour, degrees = QColor(theme.curve(1)), np.linspace(0, 360, 121)
        painter.setPen(QPen(colour, 1.8))
        painter.drawPolyline(QPolygonF(list(map(self.point, self.found.fitted(degrees), degrees))))
        painter.drawText(self._area.adjusted(4, 0, 0, -1), Qt.AlignmentFlag.AlignBottom, "— fit")
        first = self.found.harmonics[0]
        if first.significance >= CLEAR_SIGNIFICANCE:
            painter.setPen(QPen(colour, 1.2, Qt.PenStyle.DashLine))
            painter.drawLine(self._at(0, 0), self._at(self._radius, float(first.phase)))
