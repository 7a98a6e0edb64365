"""Time against record number, where reversals and jumps show at a glance."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from spacetape.figures import RecordTimes, Ticks, mix, short_time_labels, time_ticks
from spacetape_browser.plots.axes import NumberAxis, WholeAxis
from spacetape_browser.plots.base import ThemedPlot, wheel_turn
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_FEWEST_RECORDS = 8
_REACH_PIXELS = 30


class _StartAxis(NumberAxis):
    def choose_ticks(self, low: float, high: float, pixels: float) -> Ticks:
        ticks = time_ticks((int(low), int(high)), pixels / 24)
        return Ticks(ticks.major, short_time_labels(ticks), [])


class RecordTimesPlot(ThemedPlot):
    """Of the tape of the current record, or else the first. x counts its records from 1."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent, bottom=WholeAxis("bottom"), left=_StartAxis("left"))
        self._state, self._tasks, self._box = state, tasks, self.getViewBox()
        self._tape: object = None
        self.times: RecordTimes | None = None
        self._pointer: QPointF | None = None
        self.setAccessibleName("Time against record number")
        self.setMinimumSize(240, 90)
        self.setMouseEnabled(x=True, y=False)
        self.getPlotItem().layout.setContentsMargins(3, self.small.height + 4, 14, 0)
        self.getAxis("left").setWidth(self.small.width("1977-11-22 00:00:00") + 10)
        for signal in (self._box.sigXRangeChanged, self._box.sigResized):
            signal.connect(self.redraw)
        self.scene().sigMouseClicked.connect(self._go_to)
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
            self._tape, self.times = found, None
            self.set_message(" ")
            self._tasks.start(
                partial(RecordTimes, *found) if found else lambda: None, self._take, key=self
            )
        if not found:
            self.set_message("No open tape has records with times.")
        self._draw_rings()

    def _take(self, times: RecordTimes | None) -> None:
        if times and not len(times.index):
            self.set_message(f"No record of {times.decoded.name} has a time.")
        elif times:
            count = len(times.decoded.tape)
            self.set_message("")
            self._box.setLimits(xMin=0.5, xMax=count + 0.5, minXRange=min(_FEWEST_RECORDS, count))
            self._box.setXRange(0.5, count + 0.5, padding=0)
            self.times = times  # only now, or each of those would draw it
            self.redraw()

    def position(self, index: int) -> QPoint:
        """The pixel of the record with this index."""
        if not self.times:
            raise LookupError("No record is drawn.")
        return self.pixel_of(index + 1, float(self.times.time_near(index))).toPoint()

    def redraw(self) -> None:
        if not (times := self.times):
            return
        (first, last), theme = self._box.viewRange()[0], self.theme
        width = max(self._box.width(), 1)
        per_pixel = (last - first) / width
        rows = slice(*times.index.searchsorted((first - 1, last - 1)))
        shown, y = times.index[rows], times.time[rows]
        seen = y if len(y) else times.time
        earliest, latest = seen.min(), seen.max()
        margin = max((latest - earliest) / 14, 1000)
        self._box.setYRange(earliest - margin, latest + margin, padding=0)

        def one_a_pixel(index: NDArray) -> NDArray[np.intp]:
            edges = np.ceil(first - 1 + per_pixel * np.arange(-1, width + 2)).astype(np.intp)
            firsts = np.append(0, index.searchsorted(edges))
            return firsts[np.diff(firsts, append=len(index)) > 0]

        with self.layer as layer, self.legend:
            self._draw_files(times, per_pixel)
            if len(y) > width / 2:
                firsts, spread = one_a_pixel(shown), self._box.viewPixelSize()[1]
                low, high = np.minimum.reduceat(y, firsts), np.maximum.reduceat(y, firsts)
                layer.lines(
                    shown[firsts].repeat(2) + 1,
                    np.c_[low - spread, high + spread],
                    theme.curve(0),
                    2,
                )
            else:
                layer.points(shown + 1, y, "s", 3 if len(y) > width / 8 else 5, theme.curve(0))
            back = times.steps_back[one_a_pixel(times.index[times.steps_back]), None] + np.arange(2)
            layer.lines(times.index[back] + 1, times.time[back], theme.error, 1.5, smooth=True)
            marked = times.marked[one_a_pixel(times.marked)]
            layer.points(marked + 1, times.time_near(marked), "x", 9, theme.error)
            self._write_titles(times)
        self._draw_rings()

    def _draw_files(self, times: RecordTimes, per_pixel: float) -> None:
        theme, (across, (low, high)) = self.theme, self._box.viewRange()
        tape = times.decoded.tape
        edges = (tape.file_edges + 0.5).clip(*across)
        widths = np.diff(edges) / per_pixel
        even = np.flatnonzero(widths[1::2] >= 2) * 2 + 1
        self.layer.boxes(
            edges[even], edges[even + 1], low, high, mix(theme.background, theme.info, 0.1)
        )
        for file in np.flatnonzero(widths > 30):
            if self.small.width(name := f"File {tape.file_numbers[file]}") + 8 < widths[file]:
                x, y = self.pixel_of(edges[file], high).toTuple()
                self.write(self.legend, x + 5, y + 2, name, colour=theme.faint_text)

    def _write_titles(self, times: RecordTimes) -> None:
        faint, (left, _, right, _) = (
            self.theme.faint_text,
            self._box.sceneBoundingRect().getCoords(),
        )
        self.write(self.legend, left - 6, 2, "Start, UTC", colour=faint, anchor=(1, 0))
        self.write(self.legend, 6, self.height() - 2, "Record on tape", colour=faint, anchor=(0, 1))
        if times.findings:
            key = [(self.theme.error, "×"), ("", " reversal, jump or overlap")]
            right -= (
                self.write(self.legend, right, 2, key, colour=faint, anchor=(1, 0))
                .boundingRect()
                .width()
            )
        name = times.decoded.name + " (simulated)" * times.decoded.simulated
        self.write(self.legend, left, 2, self.small.shortened(name, right - left - 10))

    def _draw_rings(self) -> None:
        """Round the current record, and the one under the pointer."""
        with self.overlay as layer:
            if not (times := self.times):
                return
            place, pointed = self._state.place, self._record_at(self._pointer)
            current = times.index_of(place.origin) if place else None
            for index, colour in ((current, self.theme.text), (pointed, self.theme.accent)):
                if index is not None and self._box.sceneBoundingRect().contains(
                    at := self.position(index)
                ):
                    layer.points(at.x(), at.y(), "o", 11, "", colour)
            if self._pointer is not None and pointed is not None:
                self.note(times.describe(pointed, self.theme), self._pointer, QRectF(self.rect()))

    def _record_at(self, point: QPointF | None) -> int | None:
        """A marked record near the pointer wins over its plain neighbours."""
        if not self.times or point is None or not self._box.sceneBoundingRect().contains(point):
            return None
        (x, y), (across, up) = self._box.mapSceneToView(point).toTuple(), self._box.viewPixelSize()
        ends = x - 1 + (_REACH_PIXELS * across + 1) * np.array([-1, 1])
        for index, reach in ((self.times.marked, 4), (self.times.index, np.inf)):
            near = index[slice(*index.searchsorted(ends.astype(int)))]
            away = np.hypot((near + 1 - x) / across, (self.times.time_near(near) - y) / up)
            if len(near) and away.min() < reach:
                return int(near[away.argmin()])
        return None

    def _go_to(self, click: Any) -> None:
        index = self._record_at(click.scenePos())
        if not self.times or index is None or click.button() != Qt.MouseButton.LeftButton:
            return
        decoded, view = self.times.decoded, self._state.view
        span = decoded.span(range(index, index + 1))
        if view and span and not view[0] <= span[0] < view[1]:
            half = max(view[1] - view[0], span[1] - span[0]) // 2
            view = (sum(span) // 2 - half, sum(span) // 2 + half)
        self._state.jump(Place(decoded.tape.origin(index)), view)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self._pointer = event.position()
        self._draw_rings()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self._draw_rings()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(*wheel_turn(event), self._box.mapSceneToView(event.position()))

    def _zoom(self, factor: float, pan: float, around: QPointF | None = None) -> None:
        width = self._box.viewRect().width()
        self._box.scaleBy(x=max(factor, _FEWEST_RECORDS / width), center=around)
        self._box.translateBy(x=pan * width)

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
