"""Moving the view, and taking moves back."""

import time
from collections import deque

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication

from spacetape.model import DAY_MS, Span
from spacetape_browser.plotting import plotted_span
from spacetape_browser.state import State

_NARROWEST = 20
_ROOM_AROUND = 10 * 365 * DAY_MS
_PAUSE_SECONDS = 0.7
_REMEMBERED = 200


def scaled(span: Span, factor: float, around: int) -> Span:
    """`around` stays where it is on the screen."""
    factor = max(factor, _NARROWEST / max(span[1] - span[0], 1))
    return around + round((span[0] - around) * factor), around + round((span[1] - around) * factor)


def shifted(span: Span, by: float) -> Span:
    return span[0] + round(by), span[1] + round(by)


def move_view(state: State, view: Span) -> None:
    """Within some years of the data, so that the calendar never runs out."""
    if span := state.span:
        earliest, latest = span[0] - _ROOM_AROUND, span[1] + _ROOM_AROUND
        width = min(max(view[1] - view[0], _NARROWEST), latest - earliest)
        start = min(max(view[0], earliest), latest - width)
        state.set_view((start, start + width))


class Navigation(QObject):
    """Remembers every change of the view, whoever made it. A drag or a spin counts as one."""

    history_changed = Signal()

    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._shown = state, state.view
        self.earlier: deque[Span] = deque(maxlen=_REMEMBERED)
        self.later: deque[Span] = deque(maxlen=_REMEMBERED)
        self._glided_at, self._is_gliding = 0.0, False
        state.view_changed.connect(self._remember)

    @property
    def view(self) -> Span | None:
        return self._state.view or plotted_span(self._state)

    def zoom(self, factor: float) -> None:
        """Around the cursor if it is in view, or else the middle."""
        if view := self.view:
            cursor = self._state.cursor
            around = cursor if cursor is not None and view[0] < cursor < view[1] else sum(view) // 2
            self.show(scaled(view, factor, around))

    def pan(self, share: float) -> None:
        if view := self.view:
            self.show(shifted(view, share * (view[1] - view[0])))

    def zoom_to_all(self) -> None:
        self.show(plotted_span(self._state))

    def zoom_to_selection(self) -> None:
        self.show(self._state.selection)

    def show(self, view: Span | None) -> None:
        if view:
            self._shown = self.view
            move_view(self._state, view)

    def glide(self, view: Span) -> None:
        """One of many small steps."""
        self._is_gliding = True
        self.show(view)
        self._is_gliding = False

    def undo(self) -> None:
        self._retrace(self.earlier, self.later)

    def redo(self) -> None:
        self._retrace(self.later, self.earlier)

    def _retrace(self, source: deque[Span], target: deque[Span]) -> None:
        if source and self.view:
            target.append(self.view)
            self._shown, self._glided_at = source.pop(), 0.0
            self._state.set_view(self._shown)
            self.history_changed.emit()

    def _remember(self) -> None:
        if self._state.view == self._shown:
            return
        gliding = self._is_gliding or QGuiApplication.mouseButtons() != Qt.MouseButton.NoButton
        now = time.monotonic()
        if self._state.view is None:
            self.earlier.clear()
        elif self._shown and not (gliding and now - self._glided_at < _PAUSE_SECONDS):
            self.earlier.append(self._shown)
        self._shown, self._glided_at = self._state.view, now if gliding else 0.0
        self.later.clear()
        self.history_changed.emit()
