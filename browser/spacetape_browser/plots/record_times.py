"""Time against record number, where reversals and jumps show at a glance."""

from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.overlay import draw_note
from spacetape_browser.plots.drawing.record_chart import RecordChart, RecordTimes
from spacetape_browser.plots.surface import DRAG_PIXELS, Surface, wheel_turn
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_FEWEST_RECORDS = 8


class RecordTimesPlot(Surface):
    """Of the tape of the current record, or else the first. A click goes to a record."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__("Time against record number", parent)
        self._state, self._tasks = state, tasks
        self._tape: object = None
        self._times: RecordTimes | None = None
        self.chart: RecordChart | None = None
        self._range = (0.0, 1.0)
        self._pointer: QPointF | None = None
        self._press: tuple[QPointF, tuple[float, float]] | None = None
        self.setMinimumSize(240, 90)
        state.archives_changed.connect(self._choose_tape)
        state.place_changed.connect(self._choose_tape)
        self._choose_tape()

    def sizeHint(self) -> QSize:
        return QSize(600, 180)

    def _choose_tape(self) -> None:
        state = self._state
        timed = ((a, tape) for a in state.archives for tape in a.tapes if len(tape.runs))
        found = (state.place and state.tape_named(state.place.origin.tape)) or next(timed, None)
        if found != self._tape:
            self._tape = found
            self._take(None)
            work = partial(RecordTimes, *found) if found else lambda: None
            self._tasks.start(work, self._take, key=self)
        self.update()

    def _take(self, times: RecordTimes | None) -> None:
        self._times = times
        self._show(0, np.inf)

    def _show(self, first: float, width: float) -> None:
        count = len(self._times.decoded.tape) if self._times else 1
        width = min(max(width, _FEWEST_RECORDS), count)
        first = min(max(first, 0), count - width)
        self._range = (first, first + width)
        self.redraw()

    def redraw(self) -> None:
        self.chart = None
        if self._times and len(self._times.index):
            self.chart = RecordChart(self._times, self._range, QRectF(self.rect()), self.lettering)
        super().redraw()

    def position(self, index: int) -> QPoint:
        """The pixel of the record with this index."""
        if not self.chart:
            raise LookupError("No record is drawn.")
        return self.chart.point_of(index).toPoint()

    def draw_picture(self, canvas: Canvas) -> None:
        if self.chart:
            self.chart.draw(canvas)
        elif self._times:
            canvas.message(
                QRectF(self.rect()), f"No record of {self._times.decoded.name} has a time."
            )
        elif not self._tape:
            canvas.message(QRectF(self.rect()), "No open tape has records with times.")

    def draw_overlay(self, canvas: Canvas) -> None:
        if not (chart := self.chart):
            return
        if (index := self._current(chart)) is not None:
            chart.ring(canvas, index, canvas.theme.text)
        if self._pointer is not None and (index := chart.record_at(self._pointer)) is not None:
            chart.ring(canvas, index, canvas.theme.accent)
            lines = chart.times.describe(index, canvas.theme)
            draw_note(canvas, lines, self._pointer, QRectF(self.rect()))

    def _current(self, chart: RecordChart) -> int | None:
        tape, origin = chart.times.decoded.tape, self._state.place and self._state.place.origin
        if not origin or origin.tape != tape.name or not tape.has_file(origin.file):
            return None
        records = tape.records_of(origin.file)
        return records[origin.record - 1] if 1 <= origin.record <= len(records) else None

    def _go_to(self, chart: RecordChart, index: int) -> None:
        decoded, view = chart.times.decoded, self._state.view
        span = decoded.span(range(index, index + 1))
        if view and span and not view[0] <= span[0] < view[1]:
            half = max(view[1] - view[0], span[1] - span[0]) // 2
            view = (sum(span) // 2 - half, sum(span) // 2 + half)
        self._state.jump(Place(decoded.tape.origin(index)), view)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._press = (event.position(), self._range)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        if self._press and self.chart:
            start, (first, stop) = self._press
            moved = (start.x() - self._pointer.x()) / self.chart.frame.width()
            self._show(first + moved * (stop - first), stop - first)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, self._press = self._press, None
        chart, point = self.chart, event.position()
        is_click = press and (point - press[0]).manhattanLength() < DRAG_PIXELS
        if is_click and chart and (index := chart.record_at(point)) is not None:
            self._go_to(chart, index)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.chart:
            frame = self.chart.frame
            self._zoom(*wheel_turn(event), (event.position().x() - frame.left()) / frame.width())

    def _zoom(self, factor: float, pan: float = 0, around: float = 0.5) -> None:
        first, width = self._range[0], self._range[1] - self._range[0]
        factor = max(factor, _FEWEST_RECORDS / width)
        self._show(first + width * (pan + min(max(around, 0), 1) * (1 - factor)), width * factor)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys: dict[int, tuple[float, float]] = {
            Qt.Key.Key_Plus: (0.5, 0),
            Qt.Key.Key_Equal: (0.5, 0),
            Qt.Key.Key_Minus: (2, 0),
            Qt.Key.Key_Left: (1, -0.25),
            Qt.Key.Key_Right: (1, 0.25),
            Qt.Key.Key_Home: (1e9, 0),
        }
        event.setAccepted(event.key() in keys)
        if event.isAccepted():
            self._zoom(*keys[event.key()])
