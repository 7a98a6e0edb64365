"""A frame with two number axes, for the figures that have no time axis."""

from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QRectF

from spacetape.figures import ValueScale, linear_ticks, log_ticks
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.rulers import (
    TICK,
    draw_bottom_ticks,
    draw_frame,
    draw_value_axis,
    labels_width,
)

_LABEL_PIXELS = 48


class Axis(NamedTuple):
    """`low` and `high` are logarithms on a log axis."""

    title: str
    low: float
    high: float
    log: bool = False


class Chart:
    """`area` holds the frame, the labels and the titles."""

    def __init__(self, canvas: Canvas, area: QRectF, across: Axis, up: Axis) -> None:
        self._canvas, self._area, self._across, self._up = canvas, area, across, up
        line = canvas.lettering.height
        top, bottom = area.top() + line / 2, area.bottom() - 2 * line - TICK - 10
        self.scale = ValueScale(up.low, up.high, up.log, top, bottom, line)
        left = round(area.left() + line + labels_width(self.scale, canvas.lettering) + TICK + 14)
        self.frame = QRectF(left, top, area.right() - 14 - left, bottom - top)

    def x(self, values: Any) -> Any:
        return self._place(np.log10(values) if self._across.log else values)

    def _place(self, positions: Any) -> Any:
        _, low, high, _ = self._across
        return self.frame.left() + (positions - low) / (high - low) * self.frame.width()

    def draw_axes(self) -> None:
        canvas, frame, (title, low, high, log) = self._canvas, self.frame, self._across
        line = canvas.lettering.height
        ticks = (log_ticks if log else linear_ticks)(low, high, frame.width() / _LABEL_PIXELS)
        major, minor = (self._place(np.array(each)) for each in (ticks.major, ticks.minor))
        draw_bottom_ticks(canvas, major, minor, frame.bottom())
        y = frame.bottom() + TICK + 2 + line / 2
        for x, label in zip(major.tolist(), ticks.labels, strict=True):
            canvas.text(x, y, label, align=0.5)
        canvas.text(frame.center().x(), y + line + 2, title, align=0.5)
        draw_value_axis(canvas, self.scale, frame.left())
        canvas.upright_text(self._area.left() + 6 + line / 2, frame, self._up.title, frame.height())
        draw_frame(canvas, frame)
