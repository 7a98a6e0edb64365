"""The rows of the time plots: a `PlotItem` each, under a line that names what it shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtWidgets import QGraphicsItem

from spacetape.figures import (
    RELATIVE_COLOURS,
    ChannelRef,
    Curve,
    CurveProbe,
    DataRange,
    Marks,
    Pen,
    PlotSpec,
    SectorImage,
    SectorProbe,
    Spectrogram,
    SpectrogramProbe,
    Stroke,
    Theme,
    TimeScale,
    TraceSource,
    ValueScale,
    mix,
    runs_of,
)
from spacetape.model import SEVERITIES
from spacetape_browser.plots.axes import TICK, ColourBar, NumberAxis, bare_plot, frame_colour
from spacetape_browser.plots.base import ThemedView
from spacetape_browser.plots.layers import Layer
from spacetape_browser.widgets.theme import SmallFont

BUTTON_ROOM = 56
"""At the right of each legend."""

_SWATCH, _SPACE = 16, 12
_MOST_LEGEND_LINES = 3
_SHADE = {"info": 0.12, "warning": 0.13, "error": 0.2}
_NO_DATA = "No data in this time range."


@dataclass(frozen=True)
class Frame:
    """What all rows share while one view is drawn."""

    spec: PlotSpec
    time: TimeScale
    grid: Sequence[float]
    """The times of the labelled ticks."""
    marks: dict[str, Marks]
    """By the archive's title."""
    fineness: float
    """The screen's dots to a pixel."""


class Row:
    """The stack calls `prepare`, then `fit`, then `draw`. x is time, and y is as on `scale`."""

    curves: list[Curve]
    scale: ValueScale
    probe: CurveProbe | SectorProbe | SpectrogramProbe
    message = ""
    """Why the row, or some of it, is empty."""
    _named: object = None
    _headed: object = None

    def __init__(self, view: ThemedView, parent: QGraphicsItem) -> None:
        self._view, self.axis, self.rect = view, NumberAxis("left"), QRectF()
        self.axis.dress(view.theme, view.small.font)
        self.plot = bare_plot(self.axis)
        self.box = self.plot.getViewBox()
        self.data, self.overlay = Layer(self.box, -2), Layer(self.box, 1)
        self.header_height = view.small.height + 2
        self.root = pg.ItemGroup(parent)
        self.plot.setParentItem(self.root)
        self.header, self._signs = Layer(self.root, 1), Layer(self.root, 1)

    @property
    def right_margin(self) -> int:
        """The room that the row needs beside its plot."""
        return 14

    @property
    def band(self) -> QRectF:
        """The row with its legend and its axes."""
        top = self.rect.top() - self.header_height
        return QRectF(0, top, self._view.width(), self.rect.bottom() + 1 - top)

    @property
    def buttons(self) -> tuple[QRectF, QRectF]:
        """The one that switches the scale, and the one that removes the row."""
        right, top = self.rect.right(), self.rect.top() - 16
        return QRectF(right - BUTTON_ROOM + 4, top, 33, 15), QRectF(right - 17, top, 17, 15)

    def prepare(self, spec: PlotSpec, index: int, traces: TraceSource, width: float) -> None:
        """Get the `curves`, and the `header_height` for a plot about `width` wide."""
        raise NotImplementedError

    def fit(self, top: int, bottom: int) -> float:
        """Choose the `scale`, and give the width of its labels."""
        raise NotImplementedError

    def draw(self, frame: Frame) -> None:
        """Renew the items, and the `probe`."""
        raise NotImplementedError

    def marks_in(self, frame: Frame) -> list[Marks]:
        """The findings of the archives that have a channel here."""
        titles = {curve.channel.archive for curve in self.curves}
        return [marks for title, marks in frame.marks.items() if title in titles]

    def put_aside(self) -> None:
        """Hide the row and let go of its archives. Its items wait to be used again."""
        self.root.hide()
        for name in ("curves", "probe", "image", "_named", "_headed"):
            vars(self).pop(name, None)

    def _curve(
        self, spec: PlotSpec, channel: ChannelRef, traces: TraceSource, quantity: str
    ) -> Curve:
        return spec.curve(channel, traces, self._pixels, quantity)

    @property
    def _pixels(self) -> int:
        return max(round(self._view.width() * self._view.devicePixelRatioF()), 1)

    def _place(self, time: TimeScale, top: float, bottom: float, *titles: str) -> None:
        """Put the plot under `time`, with the first title that fits beside it."""
        rect, small = QRectF(time.left, top, time.width, bottom - top), self._view.small
        if rect != self.rect:
            self.rect = rect
            self.axis.setWidth(time.left - 2)
            self.plot.setGeometry(rect.adjusted(2 - time.left, 0, 0, 0))
            self.plot.layout.activate()
        self.box.setRange(xRange=time.span, yRange=self.scale.ends, padding=0)
        self.box.updateMatrix()  # or painting would do it, and then paint again
        room = rect.height() + self.header_height - 6
        fitting = (title for title in titles if small.width(title) <= room)
        self.axis.set_title(next(fitting, small.shortened(titles[-1], room)))

    def _renews_header(self, *shown: object) -> bool:
        """Whether the header must be written anew, to show this."""
        before, theme = self._headed, self._view.theme
        self._headed = (shown, self.rect, self.message, theme, self._view.small)
        if before != self._headed:
            self.box.setBorder(frame_colour(theme))
        return before != self._headed

    def _write_message(self) -> None:
        if self.message:
            view, (x, y), width = self._view, self.rect.center().toTuple(), self.rect.width() - 16
            faint = view.theme.faint_text
            view.write(
                self.header, x, y, self.message, colour=faint, anchor=(0.5, 0.5), width=width
            )


class CurveRow(Row):
    """A panel of curves."""

    probe: CurveProbe

    def prepare(self, spec: PlotSpec, index: int, traces: TraceSource, width: float) -> None:
        self.panel, theme, small = spec.panels[index], self._view.theme, self._view.small
        if self._named != (named := (self.panel, spec.archives, spec.display, theme, small, width)):
            self._named, self.entries = named, spec.legend(self.panel, theme)
            title = spec.axis_title(self.panel)
            self._titles = (title, ", ".join(dict.fromkeys(map(spec.unit, self.panel.channels))))
            choices = list(zip(*(entry.texts for entry in self.entries), strict=True)) or [()]
            self.legend = min(
                (_flowed(texts, width - BUTTON_ROOM, small) for texts in choices),
                key=lambda legend: (-len(legend), legend[-1][1].top() if legend else 0),
            )
            self.header_height = (
                round(self.legend[-1][1].bottom() if self.legend else small.height) + 2
            )
        quantity, hide = spec.display.quantity, spec.display.hide_flagged
        self.curves = [self._curve(spec, each.channel, traces, quantity) for each in self.entries]
        visible = [curve.visible for curve in self.curves if curve.visible]
        self.reach = DataRange.of_all([each.reach(spec.span, hide) for each in visible])
        self.message = next((curve.problem for curve in self.curves if curve.problem), "")
        if not self.curves:
            self.message = "This panel is empty. Drag channels into it."
        elif not self.reach and not self.message:
            hidden = any(each.reach(spec.span, False) for each in visible)
            all_flagged = "Every sample here is flagged, and flagged samples are hidden."
            self.message = all_flagged if hidden else _NO_DATA

    @property
    def beyond_axis(self) -> str:
        """`▲` if values in view lie above the user's limits, and `▼` if below."""
        low, high = self.panel.limits or (-np.inf, np.inf)
        return "▲" * (self.reach.high > high) + "▼" * (self.reach.low < low)

    def curve_named_at(self, point: QPointF) -> Curve | None:
        """The one whose legend entry is there."""
        place = point - QPointF(self.rect.left(), self.band.top())
        entries = zip(self.legend, self.curves, strict=False)
        return next((curve for (_, box), curve in entries if box.contains(place)), None)

    def fit(self, top: int, bottom: int) -> float:
        self._ends, (log, limits) = (top, bottom), (self.panel.log, self.panel.limits)
        room = (top, bottom, self._view.small.height)
        scale = (
            ValueScale.fixed(limits, log, *room)
            if limits
            else ValueScale.fitted(self.reach, log, *room)
        )
        if scale != getattr(self, "scale", None):  # or its ticks would be chosen again
            self.scale = scale
        return max(map(self._view.small.width, self.scale.ticks.labels), default=0)

    def draw(self, frame: Frame) -> None:
        time, scale, theme = frame.time, self.scale, self._view.theme
        self._place(time, *self._ends, *self._titles)
        self.probe = CurveProbe(frame.spec, self.curves, self.entries, time, scale)
        if self.reach:
            self.axis.set_scale(scale)
        else:
            self.axis.set_labels([])
        if self._renews_header(self._named, self.beyond_axis):
            with self.header:
                self._write_header()
        findings = [
            (severity, *marks.by_severity[severity].runs(time))
            for severity in reversed(SEVERITIES)
            for marks in self.marks_in(frame)
            if severity in marks.by_severity
        ]
        with self.data as data:
            # Only where findings fill a pixel, or a multitude of short ones would tint everything.
            for severity, _, (left, width) in findings:
                tint = mix(theme.background, theme.of_severity(severity), _SHADE[severity])
                data.boxes(time.exact_time(left), time.exact_time(left + width), *scale.ends, tint)
            if self.reach:
                self._draw_grid(frame, theme)
                self._draw_curves(frame, theme)
            # An error reaches lower, to show without its colour.
            for severity, (left, width), _ in findings:
                depth = (8 if severity == "error" else 4) * scale.per_pixel
                start, stop = time.exact_time(left), time.exact_time(left + np.maximum(width, 2))
                data.boxes(start, stop, scale.high - depth, scale.high, theme.of_severity(severity))

    def _write_header(self) -> None:
        view, left, top = self._view, self.rect.left(), self.band.top() + 1
        end, x, y = QPointF(), 0.0, 0.0
        for (text, box), entry in zip(self.legend, self.entries, strict=False):
            x, y, end = left + box.left(), round(top + box.center().y()), box.topRight()
            self.header.boxes(x, x + _SWATCH - 4, y - 1, y + 2, entry.colour)
            view.write(self.header, x + _SWATCH, top + box.top(), text)
        if more := len(self.entries) - len(self.legend):
            x, y = left + end.x() + _SPACE, top + end.y()
            view.write(self.header, x, y, f"and {more} more", colour=view.theme.faint_text)
        for sign in self.beyond_axis:
            y = self.rect.top() + 5 if sign == "▲" else self.rect.bottom() - 5
            view.write(self.header, self.rect.right() + 7, y, sign, anchor=(0.5, 0.5))
        self._write_message()

    def _draw_grid(self, frame: Frame, theme: Theme) -> None:
        scale, span, levels = self.scale, frame.time.span, self.scale.ticks.major
        x = [*np.repeat(frame.grid, 2), *span * len(levels)]
        self.data.lines(x, [*scale.ends * len(frame.grid), *np.repeat(levels, 2)], theme.grid)
        if scale.floor:
            self.data.lines(span, [scale.low] * 2, mix(theme.background, theme.faint_text, 0.4))

    def _draw_curves(self, frame: Frame, theme: Theme) -> None:
        """In the panel's own order, which says what lies on top."""
        named = enumerate(zip(self.curves, self.entries, strict=True))
        place = self.panel.channels.index
        for lane, (curve, entry) in sorted(named, key=lambda each: place(each[1][0].channel)):
            display = frame.spec.display
            pen = Pen(frame.time, self.scale, display, lane, curve.is_angle, frame.fineness)
            for stroke in pen.strokes(curve.visible) if curve.visible else ():
                self._draw_stroke(stroke, mix(theme.background, entry.colour, stroke.strength))

    def _draw_stroke(self, stroke: Stroke, colour: str) -> None:
        shape, _, x, y = stroke
        if self.panel.limits:  # Qt's pixels overflow far beyond the axis
            far = 1e4 * self.scale.per_pixel
            y = y.clip(self.scale.low - far, self.scale.high + far)
        if shape == "error":
            self.data.error_bars(x[::2], y[::2], colour, top=y[1::2] - y[::2])
        elif shape == "dot":
            self.data.points(x, y, "s", 4, colour)
        elif shape == "cross":
            self.data.points(x, y, "x", 8, colour)
        elif shape == "diamond":
            self.data.points(x, y, "d", 10, "", self._view.theme.faint_text)
        else:
            width = {"step": 2, "zero": 3}.get(shape, 1)
            self.data.lines(x, y, colour, width, dashed=shape == "dash", smooth=shape == "slant")


def _flowed(texts: Sequence[str], width: float, small: SmallFont) -> list[tuple[str, QRectF]]:
    """The entries of a legend that find room, each with its place."""
    places, x, line = [], 0.0, 0
    for text in texts:
        size, is_last = _SWATCH + small.width(text), line + 1 == _MOST_LEGEND_LINES
        if x + size > width - is_last * small.width("and 99 more"):
            if is_last or size > width:
                break
            x, line = 0.0, line + 1
        places.append((text, QRectF(x, line * small.height, size, small.height)))
        x += size + _SPACE
    return places


class ImageRow(Row):
    """Values as colours against time, on any `scale`, with a colour bar in the right margin."""

    colours: ValueScale

    def __init__(self, view: ThemedView, parent: QGraphicsItem) -> None:
        super().__init__(view, parent)
        self.picture = pg.ImageItem(axisOrder="row-major")
        self.picture.setZValue(-1)
        self.box.addItem(self.picture, ignoreBounds=True)
        self.bar = ColourBar(self.picture)
        self.bar.axis.dress(view.theme, view.small.font)
        self.bar.setParentItem(self.root)

    @property
    def right_margin(self) -> int:
        return round(16 + TICK + self._view.small.width("0.001") + self._view.small.height + 4)

    def show_image(
        self, values: NDArray, title: str, unit: str, shades: Sequence[str] = ()
    ) -> None:
        """`values` fill the plot evenly: by row from the bottom, and by column."""
        rect, view, small = self.rect, self._view, self._view.small
        self.bar.setVisible(not self.message)
        self.bar.show_values(values, self.box.viewRect(), self.colours, shades)
        if self._renews_header(title, unit):
            self.bar.axis.setWidth(self.right_margin - 16)
            self.bar.axis.set_title(small.shortened(unit, rect.height() + 2 * self.header_height))
            self.bar.setGeometry(rect.right() + 5, rect.top(), self.right_margin - 8, rect.height())
            with self.header:
                text = small.shortened(title, rect.width() - BUTTON_ROOM)
                view.write(self.header, rect.left(), self.band.top() + 1, text)
                self._write_message()


class SpectrogramRow(ImageRow):
    """A panel whose channels are bands of energy."""

    def prepare(self, spec: PlotSpec, index: int, traces: TraceSource, width: float) -> None:
        self.panel, self.header_height = spec.panels[index], self._view.small.height + 5
        if self._named != (named := (self.panel, spec.archives)):
            self._named, self.image = named, Spectrogram(spec, self.panel)
        self.curves = self.image.fetch(spec, traces, self._pixels)

    def fit(self, top: int, bottom: int) -> float:
        self.scale = self.image.energy_scale(top, bottom, self._view.small.height)
        return max(map(self._view.small.width, self.scale.ticks.labels), default=0)

    def draw(self, frame: Frame) -> None:
        image, time, scale = self.image, frame.time, self.scale
        image.place(time)
        self.probe, self.message = SpectrogramProbe(image, scale), image.problem
        self._place(time, scale.top, scale.bottom, image.energy_unit)
        self.axis.set_scale(scale)
        self.colours = image.colour_scale(scale.top, scale.bottom, scale.label_height)
        values, flagged = image.raster(round(time.width * frame.fineness))
        energies = np.logspace(scale.low, scale.high, 2 * round(self.rect.height()) + 1)[1::2]
        self.show_image(values[image.band_at(energies)], image.title, image.unit)
        left, width = (each / frame.fineness for each in runs_of(flagged))
        with self._signs as signs:
            line = (scale.top - 3, scale.top - 1, self._view.theme.faint_text)
            signs.boxes(time.left + left, time.left + left + np.maximum(width, 1), *line)


class SectorRow(ImageRow):
    """The sector × time image."""

    def prepare(self, spec: PlotSpec, index: int, traces: TraceSource, width: float) -> None:
        if sectored := spec.sector_channel:
            self.curves = [self._curve(spec, sectored, traces, "sectors")]
            self._channel = spec.archives[sectored.archive].series[sectored.name].channel
        self.header_height = self._view.small.height + 5

    def fit(self, top: int, bottom: int) -> float:
        small = self._view.small
        self.scale = ValueScale(0, self._channel.sectors, False, top, bottom, small.height)
        return small.width("337.5°")

    def draw(self, frame: Frame) -> None:
        spec, time, scale, (curve,) = frame.spec, frame.time, self.scale, self.curves
        self.image = image = SectorImage(self._channel, curve.visible, time, spec.display)
        self.probe = SectorProbe(spec, curve, image, time, scale)
        self.message = "" if image.cells else curve.problem or _NO_DATA
        self._place(
            time, scale.top, scale.bottom, "direction" if image.has_directions else "sector"
        )
        stride = int(np.ceil((scale.label_height - 2) * scale.per_pixel))
        labels = [(row + 0.5, image.label(sector)) for row, sector in enumerate(image.order)]
        self.axis.set_labels(labels[::stride])
        self.colours = image.colour_scale(scale.top, scale.bottom, scale.label_height)
        values, marks = image.raster(round(time.width * frame.fineness))
        name = spec.owner(curve.channel) + spec.name(curve.channel).brief
        self.title = f"{name} by sector{image.caveats}"
        shades = RELATIVE_COLOURS if spec.display.relative_sectors else ()
        self.show_image(values, self.title, image.unit, shades)
        theme, top, bottom = self._view.theme, scale.top, scale.bottom
        with self._signs:
            for mark, chosen in marks.items():
                left, width = (each / frame.fineness for each in runs_of(chosen))
                place = {
                    "flagged": (top - 3, top - 1, theme.faint_text),
                    "tm_mode": (bottom + 1, bottom + 3, theme.text),
                    "no_ratio": (top + 1, bottom, theme.grid),
                }[mark]
                self._signs.boxes(time.left + left, time.left + left + np.maximum(width, 1), *place)
