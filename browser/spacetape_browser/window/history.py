"""Back and Forward."""

from collections import deque
from typing import NamedTuple

from PySide6.QtCore import QObject
from PySide6.QtGui import QKeySequence

from spacetape.model import Span
from spacetape_browser.state import Place, State
from spacetape_browser.widgets.controls import make_action

_MOST_STEPS = 200


class _Stop(NamedTuple):
    place: Place | None
    view: Span | None


class History(QObject):
    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state = state
        self._behind: deque[_Stop] = deque(maxlen=_MOST_STEPS)
        self._ahead: deque[_Stop] = deque()
        keys = QKeySequence.StandardKey
        self.back = make_action(self, "&Back", self._go_back, keys.Back, "arrow-left")
        self.forward = make_action(self, "&Forward", self._go_forward, keys.Forward, "arrow-right")
        state.about_to_jump.connect(self._remember)
        state.archives_changed.connect(self._forget)
        self._enable()

    def _here(self) -> _Stop:
        return _Stop(self._state.place, self._state.view)

    def _remember(self) -> None:
        if not self._behind or self._behind[-1] != self._here():
            self._behind.append(self._here())
        self._ahead.clear()
        self._enable()

    def _forget(self) -> None:
        """Tapes may now be gone, renamed or cut into other records."""
        if self._state.has_grown:
            return
        self._behind.clear()
        self._ahead.clear()
        self._enable()

    def _go_back(self) -> None:
        self._travel(self._behind, self._ahead)

    def _go_forward(self) -> None:
        self._travel(self._ahead, self._behind)

    def _travel(self, source: deque[_Stop], target: deque[_Stop]) -> None:
        here = self._here()
        while source and source[-1] == here:  # jumps that led nowhere new
            source.pop()
        if source:
            stop = source.pop()
            target.append(here)
            self._state.set_view(stop.view)
            self._state.set_place(stop.place)
        self._enable()

    def _enable(self) -> None:
        self.back.setEnabled(bool(self._behind))
        self.forward.setEnabled(bool(self._ahead))
