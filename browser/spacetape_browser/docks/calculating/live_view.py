"""A view that calculates from the state, but only while it can be seen."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import SignalInstance
from PySide6.QtGui import QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from spacetape.model import SpacetapeError
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks

T = TypeVar("T")

SETTLE_MS = 250


class LiveView(QWidget):
    """Shows the selection, or else the view. Subclasses give `refresh` and `explain`."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.state, self.tasks = state, tasks
        self._stale = True
        self._timer = tasks.delay(self._refresh_if_seen)
        self.watch(state.archives_changed, state.selection_changed, state.display_changed)
        state.view_changed.connect(self._follow_view)

    def refresh(self) -> None:
        raise NotImplementedError

    def explain(self, message: str) -> None:
        """Show why there is nothing to show."""
        raise NotImplementedError

    @property
    def seen(self) -> bool:
        """To Qt a dock behind another tab is visible: it is only moved out of the window."""
        return not self.visibleRegion().isEmpty()

    def watch(self, *signals: SignalInstance) -> None:
        for signal in signals:
            signal.connect(self.invalidate)

    def invalidate(self) -> None:
        self._stale = True
        if self.seen:
            self._timer.start(0)
        else:
            self._rest()

    def invalidate_when_calm(self) -> None:
        """Panning and zooming get the whole machine."""
        self._stale = True
        due_now = self._timer.isActive() and not self._timer.interval()
        if not self.seen:
            self._rest()
        elif not due_now:
            self._timer.start(SETTLE_MS)

    def release(self) -> None:
        """Let go of anything that would keep a closed tape in memory."""

    def calculate(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        """In the background, in place of any earlier calculation of this view."""
        self.tasks.start(work, done, key=self, failed=self._fail)

    def give_up(self, message: str) -> None:
        """Explain, and keep an earlier calculation from arriving afterwards."""
        self.tasks.cancel(self)
        self.explain(message)

    def _rest(self) -> None:
        self._timer.stop()
        self.tasks.cancel(self)
        self.release()

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def paintEvent(self, event: QPaintEvent) -> None:
        self._catch_up()

    def _catch_up(self) -> None:
        if self._stale and not self._timer.isActive():
            self._timer.start(0)

    def _follow_view(self) -> None:
        if not self.state.selection:
            self.invalidate_when_calm()

    def _refresh_if_seen(self) -> None:
        if self.seen:
            self._stale = False
            self.refresh()
        else:
            self._rest()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, SpacetapeError):
            self.explain(str(error))
        else:
            self.explain("The calculation failed.")
            self.tasks.failed.emit(error)
