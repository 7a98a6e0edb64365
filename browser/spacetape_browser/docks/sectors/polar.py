"""Rate by direction: a wedge and an error bar for each sector, and the fitted harmonics."""

import math
from typing import Any

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from spacetape.analysis.internal import Distribution
from spacetape.figures import (
    CLEAR_SIGNIFICANCE,
    linear_ticks,
    measured_text,
    polar_angles,
    polar_labels,
    value_text,
)
from spacetape.model import wrap_degrees
from spacetape_browser.plots.base import ThemedPlot
from spacetape_browser.plots.layers import faded

_MOST_LABELS = 12
_CAP_PIXELS = 3
_CIRCLE = np.linspace(0, 360, 121)


def _xy(rate: Any, degrees: Any) -> tuple[Any, Any]:
    """A rate below zero stays at the centre."""
    radius, turn = np.maximum(rate, 0), np.radians(degrees)
    return radius * np.cos(turn), radius * np.sin(turn)


class PolarPlot(ThemedPlot):
    """0° is to the right, and angles grow anticlockwise. The radius is the rate."""

    distribution: Distribution | None = None

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setMinimumSize(120, 120)
        self.setAccessibleName("Rate by sector")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.showAxes(False)
        self.getPlotItem().layout.setContentsMargins(0, 0, 0, 0)
        self.setMouseEnabled(x=False, y=False)
        self.setAspectLocked()

    def sizeHint(self) -> QSize:
        return QSize(240, 220)

    def show_distribution(self, found: Distribution) -> None:
        """In place of any message."""
        self.distribution = found
        self._angles, self.labels = polar_angles(found), polar_labels(found)
        self.set_message("")
        self.redraw()

    def explain(self, message: str) -> None:
        """Say why there is no plot."""
        self.distribution = None
        self.set_message(message)
        self.set_hint("")

    def redraw(self) -> None:
        if not (found := self.distribution):
            return
        reach = found.rate + np.nan_to_num(found.uncertainty)
        if found.harmonics:
            reach = np.append(reach, found.fitted(_CIRCLE))
        rim = float(reach[np.isfinite(reach)].max(initial=0)) or 1.0
        half_width, half_height, line = self.width() / 2, self.height() / 2, self.small.height
        per_pixel = rim / max(min(half_width - 2.6 * line, half_height - 1.3 * line), 10)
        x, y = half_width * per_pixel, half_height * per_pixel
        self.setRange(xRange=(-x, x), yRange=(-y, y), padding=0)
        self._top = max(half_height - half_width - line, 1)  # the corners stay near the circle
        rings = [rate for rate in linear_ticks(0, rim, 5).major if rate > 0]
        with self.layer as layer, self.legend:
            grid = faded(self.theme.faint_text, 0.3)
            for rate in rings:
                layer.outline(*_xy(rate, _CIRCLE), grid, 1)
            borders = self._angles[:, None] + 180 / len(self._angles)
            layer.lines(*_xy([0, rim], borders), grid, smooth=True)
            self._draw_sectors(found, per_pixel)
            self._draw_fit(found, rim)
            self._write_labels(found, rim, rings, per_pixel)

    def _draw_sectors(self, found: Distribution, per_pixel: float) -> None:
        colour, half = self.theme.curve(0), 180 / len(self._angles)
        radii = np.where(np.isfinite(found.rate), found.rate, 0)[:, None] * np.r_[0, np.ones(16), 0]
        wedges = _xy(radii, self._angles[:, None] + np.r_[0, np.linspace(-half, half, 16), 0])
        self.layer.outline(*wedges, colour, 1, faded(colour, 0.3))
        known = np.isfinite(found.rate + found.uncertainty)
        angles = self._angles[known, None]
        x, y = _xy(found.rate[known, None] + found.uncertainty[known, None] * [-1, 1], angles)
        across, up = (each * [-1, 1] for each in _xy(_CAP_PIXELS * per_pixel, angles + 90))
        x, y = (
            np.c_[x, x[:, :1] + across, x[:, 1:] + across],
            np.c_[y, y[:, :1] + up, y[:, 1:] + up],
        )
        self.layer.lines(x, y, self.theme.text, 1.2, smooth=True)

    def _draw_fit(self, found: Distribution, rim: float) -> None:
        if found.harmonics:
            colour, first = self.theme.curve(1), found.harmonics[0]
            self.layer.outline(*_xy(found.fitted(_CIRCLE), _CIRCLE), colour, 1.8)
            self.write(
                self.legend, 4, self.height() - self._top, "— fit", colour=colour, anchor=(0, 1)
            )
            if first.significance >= CLEAR_SIGNIFICANCE:
                self.layer.lines(*_xy([0, rim], first.phase), colour, 1.2, dashed=True, smooth=True)

    def _write_labels(
        self, found: Distribution, rim: float, rings: list[float], per_pixel: float
    ) -> None:
        def write_at(rate: float, angle: float, text: str, **style: Any) -> None:
            x, y = _xy(rate / per_pixel, angle)
            self.write(self.legend, self.width() / 2 + x, self.height() / 2 - y, text, **style)

        faint, right = self.theme.faint_text, self.width() - 4
        every = math.ceil(len(self._angles) / _MOST_LABELS)
        for angle, label in list(zip(self._angles, self.labels, strict=True))[::every]:
            x, y = _xy(0.6, angle)
            write_at(rim + 2 * per_pixel, angle, label, anchor=(0.5 - x, 0.5 + y))
        unit = found.channel.unit + "\nnet" * found.net
        self.write(self.legend, right, self._top, unit, colour=faint, anchor=(1, 0))
        if not found.has_directions:
            self.write(
                self.legend,
                right,
                self.height() - self._top,
                "sector no.",
                colour=faint,
                anchor=(1, 1),
            )
        # The rings are named along the emptiest sector, or else all by their distance.
        names = list(map(value_text, rings))
        if names and rings[0] / per_pixel < self.small.width(names[-1]) + self.small.height:
            self.write(self.legend, 4, self._top, f"rings of\n{names[0]}", colour=faint)
            return
        angle = self._angles[np.nan_to_num(found.rate).argmin()] + 90 / len(self._angles)
        for rate, name in zip(rings, names, strict=True):
            write_at(
                rate,
                angle,
                name,
                colour=faint,
                fill=faded(self.theme.background, 0.8),
                anchor=(0.5, 0.5),
            )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if found := self.distribution:
            x, y = self.getViewBox().mapSceneToView(event.position()).toTuple()
            away = wrap_degrees(self._angles - math.degrees(math.atan2(y, x)), signed=True)
            sector = int(np.abs(away).argmin())
            direction = f" at {self.labels[sector]}" if found.has_directions else ""
            rate = measured_text(found.rate[sector], found.uncertainty[sector])
            counts = found.measured.counts[sector]
            counted = f"{counts:,.0f} counts" if counts >= 0 else ""
            self.set_hint(f"Sector {sector}{direction}\n{rate} {found.channel.unit}\n{counted}")
