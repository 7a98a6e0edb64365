"""The strip above the plots: a row for each tape, with its files, its findings and the view."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from spacetape.figures import (
    BREAK_PIXELS,
    BrokenScale,
    Coverage,
    TimeScale,
    mix,
    moment_text,
    short_time_labels,
    time_ticks,
)
from spacetape.model import (
    SEVERITIES,
    Origin,
    Span,
    count_of,
    format_duration,
    format_time,
    overlap,
    sorted_set,
)
from spacetape_browser.plots.axes import TICK, TimeAxis, bare_plot
from spacetape_browser.plots.base import GRIP_PIXELS, Gesture, GestureView, wheel_turn
from spacetape_browser.plots.layers import Layer, faded
from spacetape_browser.plots.navigation import move_view, scaled, shifted
from spacetape_browser.plotting import record_span
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_NAMED_ROWS = 6
_SHARED_LINES = 3
"""More tapes than can be named share a few lines, in thinner rows."""
_TOP = 3
_MARK_ROOM = 7


class CoverageStrip(GestureView):
    """Click a file or a finding to go there, double-click to see a whole file, drag the view.

    Its time axis may be broken, so the plot's units are the widget's pixels.
    """

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__("Coverage", parent)
        self._state, self._tasks, self._axis = state, tasks, TimeAxis()
        self.coverage: Coverage | None = None
        self._axis.dress(self.theme, self.small.font)
        self._plot = bare_plot(self._axis)
        self._plot.invertY()
        self.setCentralItem(self._plot)
        self._bars, self._frame = (Layer(self._plot.getViewBox(), depth) for depth in (0, 1))
        state.archives_changed.connect(self._reload)
        for signal in (state.view_changed, state.selection_changed, state.place_changed):
            signal.connect(self._draw_state)
        self._reload()

    def _reload(self) -> None:
        archives = self._state.archives
        rows = sum(len(tape.runs) > 0 for archive in archives for tape in archive.tapes)
        self._take(None)
        lines = max(rows, 1) if rows <= _NAMED_ROWS else _SHARED_LINES
        self.setFixedHeight(_TOP + (lines + 1) * (self.small.height + 1) + TICK)
        self._tasks.start(
            partial(Coverage, archives) if rows else lambda: None, self._take, key=self
        )

    def _take(self, coverage: Coverage | None) -> None:
        self.coverage, self._press = coverage, None
        self.redraw()

    def redraw(self) -> None:
        self._plot.setVisible(self.coverage is not None)
        with self.legend, self._bars:
            if not (coverage := self.coverage):
                return
            small, tapes = self.small, [tape.name for tape in coverage.tapes]
            self._rows = {name: row for row, name in enumerate(tapes)}
            names = [count_of(len(tapes), "tape")] if len(tapes) > _NAMED_ROWS else tapes
            left = round(min(max(map(small.width, names)), self.width() / 5)) + 14
            self._area = area = QRectF(self.rect()).adjusted(
                left, _TOP, -14, -small.height - TICK - 1
            )
            self.time = BrokenScale.fitted(coverage.eras, left, area.width())
            self._row_height = area.height() / len(tapes)
            self._is_roomy = self._row_height > _MARK_ROOM + 2
            self._axis.setHeight(self.height() - area.bottom())
            self._plot.setRange(xRange=(0, self.width()), yRange=(0, area.bottom()), padding=0)
            for row, name in enumerate(names):
                y = _TOP + (row + 0.5) * area.height() / len(names) - 1
                self.write(self.legend, 6, y, small.shortened(name, left - 13), anchor=(0, 0.5))
            self._draw_axis()
            self._draw_bars(coverage)
        self._draw_state()

    def _draw_axis(self) -> None:
        ticks, labels = [], []
        for part in self.time.parts:
            for x, text, is_tick in self._labels(part):
                ticks += [x] * is_tick
                # A label that crossed a break would seem to date the other era.
                inset = (self.small.width(text) - BREAK_PIXELS) / 2
                least = 0 if part is self.time.parts[0] else part.left + inset
                labels.append((max(min(x, part.right - inset), least), text))
        self._axis.set_marks(ticks, [], labels)
        ends = [_TOP, self._area.bottom()]
        self._bars.lines(np.repeat(ticks, 2), ends * len(ticks), self.theme.grid)
        for part in self.time.parts[1:]:
            x = part.left - BREAK_PIXELS / 2 + np.array([0, -4, 4, 0])
            self._bars.lines(x, ends * 2, self.theme.faint_text, smooth=True)

    def _labels(self, part: TimeScale) -> list[tuple[float, str, bool]]:
        """A narrow era has no tick, and its date or year as one label."""
        room = part.width / (self.small.width("1977-11-22 00:00") + 45)
        ticks, date = time_ticks(part.span, room), format_time(part.span[0])[:10]
        if room >= 1 and ticks.major:
            pairs = zip(ticks.major, short_time_labels(ticks), strict=True)
            return [(part.x(moment), text, True) for moment, text in pairs]
        fits = self.small.width(date) < part.width + BREAK_PIXELS / 2
        return [(part.left + part.width / 2, date if fits else date[:4], False)]

    def _draw_bars(self, coverage: Coverage) -> None:
        marks, roomy, theme = coverage.marks, self._is_roomy, self.theme
        height = self._row_height - _MARK_ROOM if roomy else max(self._row_height, 3)
        for parity, strength in enumerate((0.8, 0.5)):
            chosen = coverage.file_place % 2 == parity
            left, right, top = self._boxes(coverage.start, coverage.stop, coverage.row, chosen)
            colour = mix(theme.background, theme.info, strength)
            self._bars.boxes(left, right, top + roomy, top + roomy + height, colour)
        for rank, severity in reversed(list(enumerate(SEVERITIES))):
            left, right, top = self._boxes(
                marks.start, marks.stop, coverage.mark_row, marks.rank == rank
            )
            # An error is taller, so that it stands out without its colour.
            y, extra = top + height + 2 * roomy, 3 * (severity == "error")
            self._bars.boxes(left, right, y - extra, y + 2 + roomy, theme.of_severity(severity))

    def _boxes(self, start: NDArray, stop: NDArray, row: NDArray, chosen: NDArray) -> list[NDArray]:
        """The lefts, rights and tops. Of those that fall on the same pixels, one is kept."""
        left, right = (self.time.x(end[chosen]).round().astype(np.int64) for end in (start, stop))
        keys = sorted_set(row[chosen] << 32 | left << 16 | np.maximum(right, left + 2))
        return [
            keys >> 16 & 0xFFFF,
            keys & 0xFFFF,
            np.floor(_TOP + (keys >> 32) * self._row_height),
        ]

    def _draw_state(self) -> None:
        """The view, the selection and the current record."""
        state, accent = self._state, self.theme.accent
        with self._frame as layer:
            if not self.coverage:
                return
            middle, bottom = self._area.center().y(), self._area.bottom()
            if state.view:
                edges = np.array(self._edges(state.view))
                layer.region(edges.tolist(), accent, faded(accent, 0.2 if self.hasFocus() else 0.1))
                layer.boxes(edges - 1, edges + 2, middle - 5, middle + 4, accent)
            if state.selection:
                layer.boxes(*self._edges(state.selection), bottom - 3, bottom, accent)
            if (
                (span := record_span(state))
                and state.place
                and state.place.origin.tape in self._rows
            ):
                x, y = self.position(state.place.origin.tape, sum(span) // 2).toTuple()
                height = max(self._row_height, 7)
                layer.boxes(x - 1, x + 1, y - 0.4 * height, y + 0.6 * height - 1, self.theme.text)

    def position(self, tape: str, moment: int) -> QPoint:
        """The pixel of a time on a tape's bar."""
        y = _TOP + (self._rows[tape] + 0.4) * self._row_height
        return QPointF(self.time.x(moment), y).toPoint()

    def _edges(self, span: Span) -> tuple[float, float]:
        """Never so close that the span is lost from sight."""
        left, right = self.time.x(span).tolist()
        spare = max(4 - (right - left), 0) / 2
        return left - spare, right + spare

    def _under(self, coverage: Coverage, point: QPointF) -> tuple[int | None, int | None]:
        """The bar and the mark there. Marks lie under their bar, or where one is missing."""

        def near(start: NDArray, stop: NDArray, row: NDArray) -> NDArray:
            across = np.maximum(self.time.x(start) - point.x(), point.x() - self.time.x(stop))
            up = np.abs(_TOP + (row + 0.5) * self._row_height - point.y())
            found = np.flatnonzero((across <= 3) & (up <= max(self._row_height / 2, 5)))
            return found[np.argsort(np.maximum(across[found], 0) + up[found], kind="stable")]

        bar = next(iter(near(coverage.start, coverage.stop, coverage.row)), None)
        below_bar = (point.y() - _TOP) % self._row_height > self._row_height - _MARK_ROOM
        if bar is not None and not (self._is_roomy and below_bar):
            return bar, None
        marks = near(coverage.marks.start, coverage.marks.stop, coverage.mark_row)
        return bar, marks[coverage.marks.rank[marks].argmin()] if len(marks) else None

    def gesture_at(self, point: QPointF, panning: bool = False) -> Gesture:
        if not (coverage := self.coverage):
            return Gesture()
        view, x, part = self._state.view, point.x(), self.time.part_at(point.x())
        left, right = self._edges(view) if view else (np.inf, np.inf)
        anchor, shape = self.time.time(x), Qt.CursorShape.ArrowCursor
        # A view of everything has nowhere to go, so a drag draws a new one.
        is_all = left <= part.left + 0.03 * part.width and right >= part.right - 0.03 * part.width
        if view and left - GRIP_PIXELS <= x <= right + GRIP_PIXELS:
            if (
                right - left >= 3 * GRIP_PIXELS
                and not left + GRIP_PIXELS <= x <= right - GRIP_PIXELS
            ):
                anchor, shape = view[x < (left + right) / 2], Qt.CursorShape.SizeHorCursor
            elif not is_all:
                shape = Qt.CursorShape.OpenHandCursor

        def drag(to: QPointF) -> None:
            now = self.time.time(to.x())
            if view and shape == Qt.CursorShape.OpenHandCursor:
                move_view(self._state, shifted(view, now - anchor))
            else:
                move_view(self._state, (min(anchor, now), max(anchor, now)))

        hint = self._describe(coverage, *self._under(coverage, point))
        return Gesture(shape, drag, click=partial(self._go_to, coverage), hint=hint)

    def _describe(self, coverage: Coverage, bar: int | None, mark: int | None) -> str:
        if mark is not None:
            finding = coverage.marks.findings[mark]
            return f"{finding.tape}: {finding.kind} ({finding.severity})\n{finding.message}"
        if bar is None:
            return ""
        start, stop = coverage.file_span(bar)
        when = f"{moment_text(start, 1000)} UTC, for {format_duration(stop - start)}"
        return f"{coverage.tapes[coverage.row[bar]].name}, file {coverage.file[bar]}\n{when}"

    def _go_to(self, coverage: Coverage, point: QPointF) -> None:
        moment, place, view = self.time.time(point.x()), None, self._state.view
        bar, mark = self._under(coverage, point)
        if mark is not None:
            finding = coverage.marks.findings[mark]
            first = coverage.tapes[coverage.mark_row[mark]].tape.file_numbers[0]
            place = Place(Origin(finding.tape, finding.file or first, finding.record or 1))
            moment = int(np.clip(moment, coverage.marks.start[mark], coverage.marks.stop[mark]))
        elif bar is not None:
            moment = int(np.clip(moment, coverage.start[bar], coverage.stop[bar]))
            place = Place(coverage.record_at(bar, moment))
        if view and not view[0] <= moment <= view[1]:
            era = self.time.part_at(point.x()).span
            centred = shifted(view, moment - sum(view) // 2)
            view = centred if overlap(era, view) else self._state.with_samples(era)
        self._state.jump(place, view)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.coverage and (bar := self._under(self.coverage, event.position())[0]) is not None:
            self._state.jump(view=self._state.with_samples(self.coverage.file_span(bar)))

    def focusInEvent(self, event: object) -> None:
        self._draw_state()

    focusOutEvent = focusInEvent

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._change_view(*wheel_turn(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        pans: dict[int, float] = {Qt.Key.Key_Left: -0.5, Qt.Key.Key_Right: 0.5}
        event.setAccepted(event.key() in pans)
        if event.isAccepted():
            self._change_view(1, pans[event.key()])

    def _change_view(self, factor: float, pan: float) -> None:
        if view := self._state.view:
            moved = shifted(view, pan * (view[1] - view[0]))
            move_view(self._state, scaled(moved, factor, sum(moved) // 2))
