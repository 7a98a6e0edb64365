"""One panel of curves in a scene."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from spacetape.figures import (
    Curve,
    DataRange,
    Panel,
    PlotSpec,
    TimeScale,
    ValueScale,
    first_sentence,
)
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering
from spacetape_browser.plots.drawing.curves import Pen
from spacetape_browser.plots.drawing.legend import Legend
from spacetape_browser.plots.drawing.rulers import (
    draw_frame,
    draw_grid,
    draw_value_axis,
    labels_width,
)


class PanelRow:
    """The scene sets `frame`, and then calls `fit`."""

    def __init__(
        self, sheet: PlotSpec, panel: Panel, curves: list[Curve], width: float, lettering: Lettering
    ) -> None:
        self.sheet, self.panel, self.curves, self._lettering = sheet, panel, curves, lettering
        self.units = list(dict.fromkeys(self.unit_of(c) for c in curves if c.trace))
        names = [self._names(curve) for curve in curves]
        choices = [[each[level] for each in names] for level in range(4)]
        self.legend = Legend.fitted(choices, width, lettering)
        self.header_height = self.legend.height
        self.frame = QRectF()
        hide = sheet.display.hide_flagged
        self.reach = DataRange.of_all([c.sight.reach(sheet.span, hide) for c in curves if c.sight])

    def unit_of(self, curve: Curve) -> str:
        return curve.trace.unit(self.sheet.display.quantity) if curve.trace else ""

    def _names(self, curve: Curve) -> list[str]:
        """From the fullest to the shortest."""
        owner = self.sheet.owner(curve.channel)
        if not curve.trace:
            return [owner + curve.channel.name] * 4
        channel, unit = curve.trace.series.channel, self.unit_of(curve)
        spin = (", all sectors" if unit == "counts" else ", spin average") * bool(channel.sectors)
        about = "" if channel.passband else first_sentence(channel.description)
        explained = f" · {about}" * bool(about)
        names = (
            channel.title + spin + explained,
            channel.title + spin,
            channel.title,
            channel.name,
        )
        return [owner + name + f" [{unit}]" * (len(self.units) > 1) for name in names]

    def fit(self) -> float:
        """Returns the width of the axis' labels."""
        top, bottom, line = self.frame.top(), self.frame.bottom(), self._lettering.height
        if self.panel.limits:
            self.scale = ValueScale.fixed(self.panel.limits, self.panel.log, top, bottom, line)
        else:
            self.scale = ValueScale.fitted(self.reach, self.panel.log, top, bottom, line)
        return labels_width(self.scale, self._lettering) if self.reach else 0

    def curve_named_at(self, point: QPointF) -> Curve | None:
        corner = QPointF(self.frame.left(), self.frame.top() - self.header_height)
        entries = zip(self.legend.places, self.curves, strict=False)
        return next((curve for place, curve in entries if place.contains(point - corner)), None)

    def draw(self, canvas: Canvas, time: TimeScale, grid: np.ndarray, fineness: float) -> None:
        frame, scale = self.frame, self.scale
        colours = [canvas.theme.curve(index) for index in range(len(self.curves))]
        self.legend.draw(canvas, frame.left(), frame.top() - self.header_height, colours)
        if self.reach:
            draw_grid(canvas, frame, grid, scale.place(np.array(scale.ticks.major)))
            draw_value_axis(canvas, scale, frame.left())
        if scale.floor:
            ends = (frame.left(), scale.bottom, frame.right(), scale.bottom)
            canvas.lines(ends, canvas.tint(canvas.theme.faint_text, 0.4))
        units = ", ".join(unit or "no unit given" for unit in self.units)
        room = frame.height() + self.header_height - 4
        canvas.upright_text(4 + canvas.lettering.height / 2, frame, units, room)
        draw_frame(canvas, frame)
        for lane, (curve, colour) in enumerate(zip(self.curves, colours, strict=True)):
            if self.reach and curve.sight:
                pen = Pen(
                    canvas, frame, time, scale, colour, self.sheet.display, lane, curve.is_angle
                )
                pen.draw(curve.sight, fineness)
        for sign in self.beyond_axis:
            y = frame.top() + 5 if sign == "▲" else frame.bottom() - 5
            canvas.symbol(frame.right() + 7, y, sign, canvas.theme.text)
        if message := self.message:
            canvas.message(frame, message)

    @property
    def beyond_axis(self) -> str:
        """`▲` if values in view lie above the user's limits, and `▼` if below."""
        low, high = self.panel.limits or (-np.inf, np.inf)
        return "▲" * (self.reach.high > high) + "▼" * (self.reach.low < low)

    @property
    def message(self) -> str:
        """Why the panel, or some of it, is empty."""
        if not self.curves:
            return "This panel is empty. Drag channels into it."
        if problems := [curve.problem for curve in self.curves if curve.problem]:
            return problems[0]
        if self.reach:
            return ""
        if any(c.sight and c.sight.reach(self.sheet.span, False) for c in self.curves):
            return "Every sample here is flagged, and flagged samples are hidden."
        return "No data in this time range."
