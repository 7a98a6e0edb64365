"""What lies over the time plots: the selection, the current record, cursors and readouts."""

from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtWidgets import QWidget

from spacetape.figures import Line, moment_text
from spacetape.model import Span, format_duration
from spacetape_browser.plots.arranging import Target
from spacetape_browser.plots.layers import faded
from spacetape_browser.plots.rows import CurveRow, Frame, Row, SpectrogramRow
from spacetape_browser.plots.view import PlotView
from spacetape_browser.plotting import record_span
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks

_MOST_FINDINGS = 3


class MarkedView(PlotView):
    """The plots with their marks. A move of the pointer renews only these."""

    marks_changed = Signal()
    """The selection or the two cursors."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self.cursors: list[int] = []
        """The times of the two measuring cursors, if they are shown."""
        self._pointer: QPointF | None = None
        self._target: Target | None = None
        self._row_index = 0
        state.selection_changed.connect(self.marks_changed)
        for signal in (state.cursor_changed, state.place_changed, state.intervals_changed):
            signal.connect(self.draw_overlay)
        for signal in (state.background_changed, self.marks_changed):
            signal.connect(self.draw_overlay)

    @property
    def row(self) -> Row:
        """The one that the pointer or the arrow keys chose last."""
        return self.rows[min(self._row_index, len(self.rows) - 1)]

    def readout(self) -> list[Line]:
        """The time at the cursor, the row's values there, and its findings."""
        frame, moment = self.frame, self.state.cursor
        if not frame or moment is None or not frame.time.extent((moment, moment)):
            return []
        lines = [("", moment_text(moment, frame.time.per_pixel) + " UTC")]
        lines += self.row.probe.readout(
            moment, None if self._pointer is None else self._pointer.y()
        )
        margin = round(2 * frame.time.per_pixel)
        for marks in self.row.marks_in(frame):
            found, count = marks.during((moment - margin, moment + margin), _MOST_FINDINGS)
            lines += [(self.theme.of_severity(f.severity), f"{f.kind}: {f.message}") for f in found]
            if count > len(found):
                lines.append(("", f"and {count - len(found):,} more findings"))
        return lines

    def draw_overlay(self) -> None:
        if self._soon.isActive():
            return
        frame, state, theme = self.frame, self.state, self.theme
        record = record_span(state)
        with self.overlay:
            if not frame:
                return
            for row in self.rows:
                with row.overlay:
                    self._band(frame, row, state.background, theme.faint_text, dashed=True)
                    self._band(frame, row, record, theme.text, dashed=True, tinted=False)
                    self._band(frame, row, state.selection, theme.accent)
                    self._draw_cursors(frame, row)
            self._mark_axis(frame, record)
            self._name_band(frame, state.background, "background", theme.faint_text)
            if span := state.selection:
                self._name_band(frame, span, format_duration(span[1] - span[0]), theme.accent)
            if self.cursors:
                self._measure(frame)
            if self._target:
                self._draw_target(self._target)
            elif not self.is_dragging:
                self._draw_buttons(frame)
                self._draw_readout(frame)

    def _band(
        self,
        frame: Frame,
        row: Row,
        span: Span | None,
        colour: str,
        dashed: bool = False,
        tinted: bool = True,
    ) -> None:
        if span and frame.time.extent(span):
            time = frame.time
            ends = (
                max(span[0], time.exact_time(time.left - 5)),
                min(span[1], time.exact_time(time.right + 5)),
            )
            # A tint would falsify the image's colours.
            fill = faded(colour, 0.12) if tinted and isinstance(row, CurveRow) else ""
            row.overlay.region(ends, faded(colour, 0.6 if dashed else 1), fill, dashed)

    def _draw_cursors(self, frame: Frame, row: Row) -> None:
        moment = None if self.is_dragging or self._target else self.state.cursor
        for at, colour in (
            (moment, self.theme.faint_text),
            *((c, self.theme.text) for c in self.cursors),
        ):
            if at is not None and frame.time.extent((at, at)):
                if not isinstance(row, CurveRow):  # an edge, to show against any colour
                    row.overlay.upright(at + frame.time.per_pixel, self.theme.background)
                row.overlay.upright(at, colour)
        if moment is not None and isinstance(row, CurveRow) and frame.time.extent((moment, moment)):
            for curve, entry in zip(row.curves, row.entries, strict=True):
                value = row.probe.value_at(curve, moment)
                if value and value.low == value.high:
                    y = row.scale.position_or_floor(value.low)
                    row.overlay.points(
                        float(moment), y, "o", 8, entry.colour, self.theme.background
                    )

    def _mark_axis(self, frame: Frame, record: Span | None) -> None:
        bottom = self.area.bottom()
        spans = (frame.time.extent((each.start, each.stop), 2) for each in self.state.intervals)
        if extents := list(filter(None, spans)):
            lefts, rights = zip(*((left, left + width) for left, width in extents), strict=True)
            self.overlay.boxes(lefts, rights, bottom + 1, bottom + 4, self.theme.curve(2))
        if record and (extent := frame.time.extent(record, 3)):
            self.overlay.boxes(extent[0], sum(extent), bottom - 1, bottom + 5, self.theme.text)

    def _name_band(self, frame: Frame, span: Span | None, text: str, colour: str) -> None:
        if span and (extent := frame.time.extent(span)):
            first = next(row for row in self.rows if row.rect.bottom() > self.area.top() + 20)
            self._tag(extent[0] + extent[1] / 2, first.rect.bottom() - 2, text, colour)

    def _tag(self, x: float, bottom: float, text: str, colour: str) -> None:
        half, ink = self.small.width(f" {text} ") / 2 + 1, self.theme.background
        x = min(max(x, self.area.left() + half), self.area.right() - half)
        self.write(self.overlay, x, bottom, f" {text} ", colour=ink, fill=colour, anchor=(0.5, 1))

    def _measure(self, frame: Frame) -> None:
        area, colour, line = self.area, self.theme.text, self.small.height
        places = [frame.time.x(moment) for moment in self.cursors]
        for name, x in zip("12", places, strict=True):
            if area.left() <= x <= area.right():
                self._tag(x, area.bottom() - 1, name, colour)
        text = f"Δt {format_duration(self.cursors[1] - self.cursors[0])}".replace("-", "−")
        crowded = abs(places[1] - places[0]) < self.small.width(text) + 40
        self._tag(sum(places) / 2, area.bottom() - 1 - crowded * (line + 3), text, colour)
        for row in self.panels:
            lines = list(row.probe.difference(self.cursors))[: int((row.rect.height() - 8) // line)]
            if lines and area.contains(row.rect):
                beside = QPointF(min(max(*places, area.left()), area.right()), row.rect.top() - 9)
                self.note(lines, beside, area)

    def _draw_target(self, target: Target) -> None:
        accent, area, rows = self.theme.accent, self.area, self.rows[target.index :]
        if target.kind == "new" or not rows:
            y = rows[0].band.top() if rows else area.bottom()
            self.overlay.boxes(area.left(), area.right(), y - 1, y + 2, accent)
        else:
            self.overlay.box(rows[0].rect & area, faded(accent, 0.16), accent)

    def _draw_buttons(self, frame: Frame) -> None:
        if self._pointer is None or not self.row.band.contains(self._pointer):
            return
        if isinstance(row := self.row, CurveRow | SpectrogramRow):
            scale = "log" if row.panel.log else "lin"
        else:
            scale = "rel" if frame.spec.display.relative_sectors else "abs"
        for button, text in zip(row.buttons, (scale, "×"), strict=True):
            fill = faded(self.theme.faint_text, 0.35 if button.contains(self._pointer) else 0.14)
            self.overlay.box(button, fill)
            self.write(self.overlay, *button.center().toTuple(), text, anchor=(0.5, 0.5))

    def _draw_readout(self, frame: Frame) -> None:
        if (moment := self.state.cursor) is None or not (lines := self.readout()):
            return
        y = self.row.rect.top() if self._pointer is None else self._pointer.y()
        self.note(lines, QPointF(frame.time.x(moment), y), QRectF(self.rect()))
