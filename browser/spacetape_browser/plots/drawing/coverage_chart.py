"""Drawing the coverage strip, and finding what lies under a point of it."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF

from spacetape.figures import TimeScale, moment_text, short_time_labels, time_ticks
from spacetape.model import SEVERITIES, Span, count_of, format_duration, format_time
from spacetape_browser.plots.content.shelf import BREAK_PIXELS, BrokenScale, Shelf
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering
from spacetape_browser.plots.drawing.overlay import record_span, translucent
from spacetape_browser.state import State

_NAMED_ROWS = 6
_SHARED_LINES = 3
_TOP = 5
_MARK_ROOM = 7


def strip_height(tapes: int, lettering: Lettering) -> int:
    """More tapes than can be named share a few lines, in thinner rows."""
    lines = max(tapes, 1) if tapes <= _NAMED_ROWS else _SHARED_LINES
    return _TOP + (lines + 1) * (lettering.height + 1) + 6


def _labels(part: TimeScale, lettering: Lettering) -> tuple[list[float], list[str]]:
    """The ticks' places and labels. A narrow era has no tick, and its date or year as one label."""
    room = part.width / (lettering.width("1977-11-22 00:00") + 45)
    ticks, date = time_ticks(part.span, room), format_time(part.span[0])[:10]
    if room >= 1 and ticks.major:
        return list(map(part.x, ticks.major)), short_time_labels(ticks)
    return [], [date if lettering.width(date) < part.width + BREAK_PIXELS / 2 else date[:4]]


class CoverageChart:
    def __init__(self, shelf: Shelf, rect: QRectF, lettering: Lettering) -> None:
        self.shelf, self._rect = shelf, rect
        self._rows = {tape.name: row for row, tape in enumerate(shelf.tapes)}
        many = len(self._rows) > _NAMED_ROWS
        self._names = [count_of(len(self._rows), "tape")] if many else list(self._rows)
        left = round(min(max(map(lettering.width, self._names)), rect.width() / 5)) + 14
        self.area = rect.adjusted(left, _TOP, -14, -lettering.height - 7)
        self.scale = BrokenScale.fitted(shelf.eras, left, self.area.width())
        self._row_height = self.area.height() / len(self._rows)
        self._is_roomy = self._row_height > _MARK_ROOM + 2

    def point_of(self, tape: str, moment: int) -> QPointF:
        return QPointF(self.scale.x(moment), _TOP + (self._rows[tape] + 0.4) * self._row_height)

    def edges(self, span: Span) -> tuple[float, float]:
        """Never so close that the span is lost from sight."""
        left, right = self.scale.x(span).tolist()
        spare = max(4 - (right - left), 0) / 2
        return left - spare, right + spare

    def draw(self, canvas: Canvas) -> None:
        self._draw_axis(canvas)
        for row, name in enumerate(self._names):
            y = _TOP + (row + 0.5) * self.area.height() / len(self._names) - 1
            canvas.text(6, y, canvas.lettering.shortened(name, self.area.left() - 13))
        shelf, marks, roomy = self.shelf, self.shelf.marks, self._is_roomy
        bar_height = self._row_height - _MARK_ROOM if roomy else max(self._row_height, 3)
        for parity, strength in enumerate((0.8, 0.5)):
            chosen = shelf.file_place % 2 == parity
            left, top, width = self._boxes(shelf.start, shelf.stop, shelf.row, chosen)
            colour = canvas.tint(canvas.theme.info, strength)
            canvas.boxes((left, top + roomy, width, bar_height), colour)
        for rank, severity in reversed(list(enumerate(SEVERITIES))):
            chosen = marks.rank == rank
            left, top, width = self._boxes(marks.start, marks.stop, shelf.mark_row, chosen)
            # An error is taller, so that it stands out without its colour.
            extra = 3 * (severity == "error")
            places = (left, top + bar_height + 2 * roomy - extra, width, 2 + roomy + extra)
            canvas.boxes(places, canvas.theme.of_severity(severity))

    def _boxes(self, start: NDArray, stop: NDArray, row: NDArray, chosen: NDArray) -> list[NDArray]:
        """The lefts, tops and widths. Of those that fall on the same pixels, one is kept."""
        left, right = (self.scale.x(end[chosen]).round().astype(np.int64) for end in (start, stop))
        keys = np.unique(row[chosen] << 32 | left << 16 | np.maximum(right - left, 2))
        return [
            keys >> 16 & 0xFFFF,
            np.floor(_TOP + (keys >> 32) * self._row_height),
            keys & 0xFFFF,
        ]

    def _draw_axis(self, canvas: Canvas) -> None:
        bottom, theme, lettering = self.area.bottom(), canvas.theme, canvas.lettering
        y, taken = bottom + 3 + lettering.height / 2, 0.0
        for part in self.scale.parts:
            if part is not self.scale.parts[0]:
                x = part.left - BREAK_PIXELS / 2 + np.array([-2, 2])
                canvas.lines((x + 2, _TOP, x - 2, bottom), theme.faint_text, smooth=True)
            ticks, labels = _labels(part, lettering)
            canvas.lines((ticks, _TOP, ticks, bottom + 2), theme.grid)
            for x, label in zip(ticks or [part.left + part.width / 2], labels, strict=True):
                width = lettering.width(label)
                least = part.left - BREAK_PIXELS / 2 if taken else 2
                left = max(min(x - width / 2, part.right + BREAK_PIXELS / 2 - width - 4), least)
                if left > taken:
                    taken = left + canvas.text(left, y, label, theme.faint_text) + 3

    def draw_state(self, canvas: Canvas, state: State, has_focus: bool) -> None:
        """The view, the selection and the current record."""
        area, accent = self.area, canvas.theme.accent
        if state.view:
            left, right = self.edges(state.view)
            window = QRectF(round(left) + 0.5, _TOP - 2.5, round(right - left), area.height() + 3)
            canvas.box(window, accent, translucent(accent, 45 if has_focus else 24), radius=2)
            canvas.boxes(([left - 1, right - 1], area.center().y() - 5, 3, 9), accent)
        if state.selection:
            left, right = self.edges(state.selection)
            canvas.boxes((left, area.bottom() - 1, right - left, 3), accent)
        if (span := record_span(state)) and state.place and state.place.origin.tape in self._rows:
            point = self.point_of(state.place.origin.tape, sum(span) // 2)
            height = max(self._row_height, 7)
            places = (point.x() - 1, point.y() - 0.4 * height, 2, height - 1)
            canvas.boxes(places, canvas.theme.text)

    def _under(self, point: QPointF, start: NDArray, stop: NDArray, row: NDArray) -> NDArray:
        """The indices of the spans at this point, nearest first."""
        across = np.maximum(self.scale.x(start) - point.x(), point.x() - self.scale.x(stop))
        up = np.abs(_TOP + (row + 0.5) * self._row_height - point.y())
        near = np.flatnonzero((across <= 3) & (up <= max(self._row_height / 2, 5)))
        return near[np.argsort(np.maximum(across[near], 0) + up[near], kind="stable")]

    def bar_at(self, point: QPointF) -> int | None:
        near = self._under(point, self.shelf.start, self.shelf.stop, self.shelf.row)
        return int(near[0]) if len(near) else None

    def mark_at(self, point: QPointF) -> int | None:
        """Marks lie under their bar, and in the place of one that is missing."""
        below_bar = (point.y() - _TOP) % self._row_height > self._row_height - _MARK_ROOM
        if not (self._is_roomy and below_bar) and self.bar_at(point) is not None:
            return None
        marks = self.shelf.marks
        near = self._under(point, marks.start, marks.stop, self.shelf.mark_row)
        return int(near[marks.rank[near].argmin()]) if len(near) else None

    def describe(self, point: QPointF) -> str:
        if (mark := self.mark_at(point)) is not None:
            finding = self.shelf.marks.findings[mark]
            return f"{finding.tape}: {finding.kind} ({finding.severity})\n{finding.message}"
        if (bar := self.bar_at(point)) is None:
            return ""
        shelf, (start, stop) = self.shelf, self.shelf.file_span(bar)
        when = f"{moment_text(start, 1000)} UTC, for {format_duration(stop - start)}"
        return f"{shelf.tapes[shelf.row[bar]].name}, file {shelf.file[bar]}\n{when}"
