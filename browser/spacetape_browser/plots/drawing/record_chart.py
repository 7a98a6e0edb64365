"""Drawing the times of a tape's records."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF

from spacetape.figures import Theme, linear_ticks, moment_text, short_time_labels, time_ticks
from spacetape.model import NO_TIME, Archive, DecodedTape, Finding
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering
from spacetape_browser.plots.drawing.readout import Line
from spacetape_browser.plots.drawing.rulers import TICK, draw_bottom_ticks, draw_frame, draw_grid

_MARKED_KINDS = ("time-reversal", "time-jump", "overlap")
_REACH_PIXELS = 30


class RecordTimes:
    """The records that have a time, and the findings that concern their order."""

    def __init__(self, archive: Archive, decoded: DecodedTape) -> None:
        self.decoded = decoded
        self.index = np.flatnonzero(decoded.record_start != NO_TIME)
        self.time = decoded.record_start[self.index]
        self.steps_back = np.flatnonzero(np.diff(self.time) < 0)
        self.findings: dict[int, Finding] = {
            decoded.tape.index_of(finding.file, finding.record): finding
            for finding in archive.findings
            if finding.kind in _MARKED_KINDS
            and finding.tape == decoded.name
            and finding.file is not None
            and finding.record
        }
        self.marked = np.array(sorted(self.findings), np.intp)

    def time_near(self, index: NDArray | int) -> NDArray[np.int64]:
        """A record without a time is drawn at that of the next."""
        return self.time[np.minimum(self.index.searchsorted(index), len(self.time) - 1)]

    def describe(self, index: int, theme: Theme) -> list[Line]:
        origin, start = self.decoded.tape.origin(index), int(self.decoded.record_start[index])
        lines = [("", f"File {origin.file}, record {origin.record}")]
        lines.append(("", "No time" if start == NO_TIME else f"{moment_text(start)} UTC"))
        if finding := self.findings.get(index):
            lines.append((theme.error, f"{finding.kind}: {finding.message}"))
        return lines


class RecordChart:
    """`shown` counts records from 0; each takes the room from its index to the next."""

    def __init__(
        self, times: RecordTimes, shown: tuple[float, float], rect: QRectF, lettering: Lettering
    ) -> None:
        self.times, self._shown, self._rect = times, shown, rect
        self._rows = slice(*times.index.searchsorted(np.ceil(np.array(shown) - 0.5).astype(int)))
        time = times.time[self._rows] if self._rows.stop > self._rows.start else times.time
        margin = max(int(time.max() - time.min()) // 14, 1000)
        self._span = (int(time.min()) - margin, int(time.max()) + margin)
        line = lettering.height
        left = lettering.width("1977-11-22 00:00:00") + TICK + 10
        self.frame = QRectF(rect.adjusted(left, line + 6, -14, -line - TICK - 4).toRect())

    def _x(self, index: NDArray | float) -> NDArray:
        share = (np.asarray(index) + 0.5 - self._shown[0]) / (self._shown[1] - self._shown[0])
        return self.frame.left() + share * self.frame.width()

    def _y(self, time: NDArray) -> NDArray:
        share = (time - self._span[0]) / (self._span[1] - self._span[0])
        return self.frame.bottom() - share * self.frame.height()

    def point_of(self, index: int) -> QPointF:
        return QPointF(float(self._x(index)), float(self._y(self.times.time_near(index))))

    def record_at(self, point: QPointF) -> int | None:
        """A marked record near the pointer wins over its plain neighbours."""
        per_pixel = (self._shown[1] - self._shown[0]) / self.frame.width()
        middle = self._shown[0] + (point.x() - self.frame.left()) * per_pixel
        ends = np.array(
            [middle - _REACH_PIXELS * per_pixel - 1, middle + _REACH_PIXELS * per_pixel]
        )
        for index, reach in ((self.times.marked, 4), (self.times.index, np.inf)):
            near = index[slice(*index.searchsorted(np.ceil(ends).astype(int)))]
            y = self._y(self.times.time_near(near))
            away = np.hypot(self._x(near) - point.x(), y - point.y())
            if len(near) and away.min() < reach and self.frame.contains(point):
                return int(near[away.argmin()])
        return None

    def ring(self, canvas: Canvas, index: int, colour: str) -> None:
        if self.frame.contains(point := self.point_of(index)):
            canvas.box(QRectF(point.x() - 5, point.y() - 5, 10, 10), colour, radius=5)

    def draw(self, canvas: Canvas) -> None:
        times, frame, theme = self.times, self.frame, canvas.theme
        self._draw_files(canvas)
        self._draw_axes(canvas)
        self._name_files(canvas)
        x, y = self._x(times.index[self._rows]), self._y(times.time[self._rows])
        if len(x) > frame.width() / 2:
            column = x.astype(np.int64)
            firsts = np.flatnonzero(np.append(True, column[1:] != column[:-1]))
            top, bottom = np.minimum.reduceat(y, firsts), np.maximum.reduceat(y, firsts)
            canvas.boxes((column[firsts], top - 1, 2, bottom - top + 2), theme.curve(0))
        else:
            canvas.dots(x, y, theme.curve(0), frame, 3 if len(x) > frame.width() / 8 else 5)
        back = self._one_a_pixel(times.steps_back, times.index[times.steps_back])
        x0, x1 = self._x(times.index[back]), self._x(times.index[back + 1])
        ends = (x0, self._y(times.time[back]), x1, self._y(times.time[back + 1]))
        canvas.lines(ends, theme.error, 1.5, within=frame, smooth=True)
        marked = self._one_a_pixel(times.marked, times.marked)
        canvas.crosses(self._x(marked), self._y(times.time_near(marked)), theme.error, frame)
        self._draw_title(canvas)

    def _one_a_pixel(self, items: NDArray, index: NDArray) -> NDArray:
        column = self._x(index).clip(-1, self._rect.width()).astype(np.int64)
        return items[np.unique(column, return_index=True)[1]]

    def _file_edges(self) -> tuple[NDArray, NDArray[np.intp]]:
        """Their places, and the files from 0 that are wide enough to see."""
        x = self._x(self.times.decoded.tape.file_edges - 0.5)
        x = x.clip(self.frame.left(), self.frame.right())
        return x, np.flatnonzero(np.diff(x) >= 2)

    def _draw_files(self, canvas: Canvas) -> None:
        frame, (x, wide) = self.frame, self._file_edges()
        even = wide[wide % 2 == 1]
        places = (x[even], frame.top(), x[even + 1] - x[even], frame.height())
        canvas.boxes(places, canvas.tint(canvas.theme.info, 0.1))

    def _name_files(self, canvas: Canvas) -> None:
        frame, (x, wide) = self.frame, self._file_edges()
        for file in wide.tolist():
            if (
                canvas.lettering.width(name := f"File {self.times.decoded.tape.file_numbers[file]}")
                + 8
                < x[file + 1] - x[file]
            ):
                y = frame.top() + 2 + canvas.lettering.height / 2
                canvas.text(x[file] + 5, y, name, canvas.theme.faint_text)

    def _draw_axes(self, canvas: Canvas) -> None:
        frame, line = self.frame, canvas.lettering.height
        first, stop = self._shown
        numbers = linear_ticks(first + 0.5, stop + 0.5, frame.width() / 90, whole=True)
        moments = time_ticks(self._span, frame.height() / (1.6 * line))
        x, y = self._x(np.array(numbers.major) - 1), self._y(np.array(moments.major))
        draw_grid(canvas, frame, x, y)
        draw_frame(canvas, frame)
        draw_bottom_ticks(canvas, x, x[:0], frame.bottom())
        below = frame.bottom() + TICK + 1 + line / 2
        taken = 6 + canvas.text(6, below, "Record on tape", canvas.theme.faint_text)
        for place, label in zip(x.tolist(), numbers.labels, strict=True):
            if (
                taken
                < place - (half := canvas.lettering.width(label) / 2)
                < frame.right() + 12 - 2 * half
            ):
                canvas.text(place, below, label, align=0.5)
        for place, label in zip(y.tolist(), short_time_labels(moments), strict=True):
            canvas.text(frame.left() - TICK - 2, place, label, align=1)

    def _draw_title(self, canvas: Canvas) -> None:
        decoded, frame, theme = self.times.decoded, self.frame, canvas.theme
        y = frame.top() - 3 - canvas.lettering.height / 2
        canvas.text(frame.left() - TICK - 2, y, "Start, UTC", theme.faint_text, align=1)
        right = frame.right()
        if self.times.findings:
            right -= canvas.text(right, y, " reversal, jump or overlap", theme.faint_text, align=1)
            right -= canvas.text(right, y, "×", theme.error, align=1) + 10
        name = decoded.name + " (simulated)" * decoded.simulated
        canvas.text(frame.left(), y, canvas.lettering.shortened(name, right - frame.left()))
