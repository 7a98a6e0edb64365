"""The strip above the plots: a row for each tape, with its files, its findings and the view."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from spacetape.model import Origin, Span, overlap
from spacetape_browser.plots.content.shelf import Shelf
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.coverage_chart import CoverageChart, strip_height
from spacetape_browser.plots.interaction.navigation import move_view, scaled, shifted
from spacetape_browser.plots.surface import DRAG_PIXELS, GRIP_PIXELS, Surface, wheel_turn
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_SHAPES = {"body": Qt.CursorShape.OpenHandCursor, "outside": Qt.CursorShape.ArrowCursor}


class CoverageStrip(Surface):
    """Click a file or a finding to go there, double-click to see a whole file, drag the view."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__("Coverage", parent)
        self._state, self._tasks = state, tasks
        self._shelf: Shelf | None = None
        self.chart: CoverageChart | None = None
        self._press: tuple[QPointF, str, Span | None] | None = None
        self._is_dragging = False
        state.archives_changed.connect(self._reload)
        for signal in (state.view_changed, state.selection_changed, state.place_changed):
            signal.connect(self.update)
        self._reload()

    def _reload(self) -> None:
        archives = self._state.archives
        rows = sum(len(tape.runs) > 0 for archive in archives for tape in archive.tapes)
        self._take(None)
        self.setFixedHeight(strip_height(rows, self.lettering))
        self._tasks.start(partial(Shelf, archives) if rows else lambda: None, self._take, key=self)

    def _take(self, shelf: Shelf | None) -> None:
        self._shelf, self._press = shelf, None
        self.redraw()

    def redraw(self) -> None:
        shelf = self._shelf
        self.chart = CoverageChart(shelf, QRectF(self.rect()), self.lettering) if shelf else None
        super().redraw()

    def position(self, tape: str, moment: int) -> QPoint:
        """The pixel of a time on a tape's bar."""
        if not self.chart:
            raise LookupError("No tape is drawn.")
        return self.chart.point_of(tape, moment).toPoint()

    def draw_picture(self, canvas: Canvas) -> None:
        canvas.lines((0, self.height() - 1, self.width(), self.height() - 1), canvas.theme.grid)
        if self.chart:
            self.chart.draw(canvas)

    def draw_overlay(self, canvas: Canvas) -> None:
        if self.chart:
            self.chart.draw_state(canvas, self._state, self.hasFocus())

    def _grip_at(self, chart: CoverageChart, x: float) -> str:
        """`start`, `stop` or `body` of the view, or else `outside`."""
        left, right = chart.edges(self._state.view) if self._state.view else (np.inf, np.inf)
        if not left - GRIP_PIXELS <= x <= right + GRIP_PIXELS:
            return "outside"
        if right - left < 3 * GRIP_PIXELS:
            return "body"
        if x < left + GRIP_PIXELS or x > right - GRIP_PIXELS:
            return "start" if x < (left + right) / 2 else "stop"
        part = chart.scale.part_at(x)
        # A view of everything has nowhere to go, so a drag draws a new one.
        spare = 0.03 * part.width
        return "outside" if left <= part.left + spare and right >= part.right - spare else "body"

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.chart and event.button() == Qt.MouseButton.LeftButton:
            point = event.position()
            self._press = (point, self._grip_at(self.chart, point.x()), self._state.view)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        chart, point = self.chart, event.position()
        if chart and self._press:
            self._drag(chart, point, *self._press)
        elif chart:
            grip = self._grip_at(chart, point.x())
            self.setCursor(_SHAPES.get(grip, Qt.CursorShape.SizeHorCursor))
            self.set_hint(chart.describe(point))

    def _drag(
        self, chart: CoverageChart, point: QPointF, start: QPointF, grip: str, view: Span | None
    ) -> None:
        self._is_dragging |= abs(point.x() - start.x()) >= DRAG_PIXELS
        if not self._is_dragging:
            return
        began, now = chart.scale.time(start.x()), chart.scale.time(point.x())
        if view and grip == "body":
            move_view(self._state, shifted(view, now - began))
            return
        anchor = view[grip == "start"] if view and grip != "outside" else began
        move_view(self._state, (min(anchor, now), max(anchor, now)))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.chart and self._press:
            self._drag(self.chart, event.position(), *self._press)
            if not self._is_dragging:
                self._go_to(self.chart, event.position())
        self._press, self._is_dragging = None, False

    def _go_to(self, chart: CoverageChart, point: QPointF) -> None:
        moment, place, view = chart.scale.time(point.x()), None, self._state.view
        if (mark := chart.mark_at(point)) is not None:
            marks = chart.shelf.marks
            finding = marks.findings[mark]
            first = chart.shelf.tapes[chart.shelf.mark_row[mark]].tape.file_numbers[0]
            place = Place(Origin(finding.tape, finding.file or first, finding.record or 1))
            moment = int(np.clip(moment, marks.start[mark], marks.stop[mark]))
        elif (bar := chart.bar_at(point)) is not None:
            moment = int(np.clip(moment, chart.shelf.start[bar], chart.shelf.stop[bar]))
            place = Place(chart.shelf.record_at(bar, moment))
        if view and not view[0] <= moment <= view[1]:
            era = chart.scale.part_at(point.x()).span
            centred = shifted(view, moment - sum(view) // 2)
            view = centred if overlap(era, view) else self._state.with_samples(era)
        self._state.jump(place, view)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.chart and (bar := self.chart.bar_at(event.position())) is not None:
            self._state.jump(view=self._state.with_samples(self.chart.shelf.file_span(bar)))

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
