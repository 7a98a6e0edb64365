"""Work off the GUI thread, with progress and Cancel."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from PySide6.QtCore import QCoreApplication, QEventLoop, QObject, Qt, QTimer, Signal

from spacetape.model import Cancelled, watching

_REPORT_SECONDS = 0.05
_TURN_SECONDS = 0.3
_REPAINT_MS = _BEAT_MS = 10
_MOST_GIVEN_SECONDS, _CALM_SECONDS = 2.0, 0.03


class Task:
    """`label` is empty for quiet work, such as preparing a plot, which shows no progress bar."""

    def __init__(self, label: str, key: object) -> None:
        self.label, self.key = label, key
        self.cancelled = False
        self.thread: threading.Thread | None = None

    def cancel(self) -> None:
        """The work stops at its next checkpoint, and its result is never delivered."""
        self.cancelled = True


class Tasks(QObject):
    progressed = Signal(str, float)
    changed = Signal()
    failed = Signal(object)
    """With the exception of a task that has no handler of its own."""
    _ended = Signal(object, object)
    _handed_over = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.running: list[Task] = []
        self._is_shut_down = False
        self._turn = threading.Lock()
        self._heart, self._beat = QTimer(self, interval=_BEAT_MS), time.monotonic()
        self._heart.timeout.connect(self._note_beat)
        self._alarm = QTimer(self, interval=_BEAT_MS)
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._handed_over.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        *,
        label: str = "",
        key: object = None,
        failed: Callable[[Exception], object] | None = None,
    ) -> Task:
        """Run `work` in a thread, then `done` with its result in the GUI thread.

        A task cancels, and waits for, the earlier ones with the same `key`.
        """
        earlier = [other for other in self.running if key is not None and other.key == key]
        for other in earlier:
            other.cancel()
        task = Task(label, key)
        if self._is_shut_down:  # a late timer's thread would outlive the window
            task.cancel()
            return task
        arguments = (task, earlier[-1:], work, done, failed or self.failed.emit)
        task.thread = threading.Thread(target=self._run, args=arguments, name="spacetape task")
        if not self._heart.isActive():
            self._note_beat()
            self._heart.start()
        self.running.append(task)
        task.thread.start()
        self.changed.emit()
        return task

    def _run(
        self, task: Task, earlier: list[Task], work: Callable, done: Callable, failed: Callable
    ) -> None:
        reported = 0.0

        def watch(step: str, share: float) -> None:
            nonlocal reported
            # Qt gives up the interpreter lock at most calls, so a busy GUI thread must go first.
            while (
                not task.cancelled and _CALM_SECONDS < time.monotonic() - self._beat < _TURN_SECONDS
            ):
                time.sleep(_CALM_SECONDS / 10)
            if task.cancelled:
                raise Cancelled("Cancelled.")
            if task.label and time.monotonic() - reported > _REPORT_SECONDS:
                reported = time.monotonic()
                self.progressed.emit(step, share)

        _join(earlier)
        try:
            with nullcontext() if task.label else self._taking_turn(), watching(watch):
                watch(task.label, 0.0)
                outcome = (done, work())
        except Exception as error:
            outcome = (failed, error)
        self._ended.emit(task, outcome)

    def _note_beat(self) -> None:
        self._beat = time.monotonic()

    def _deliver(self, task: Task, outcome: tuple[Callable, Any]) -> None:
        _join([task])
        self.running.remove(task)
        if not self.running:  # Qt crashes if an active timer is collected in another thread
            self._heart.stop()
        has_turn = self._turn.acquire(blocking=False)
        try:
            if not task.cancelled:
                outcome[0](outcome[1])
        finally:
            if has_turn and task.label:  # a long task changes much, so the repaint goes first too
                QTimer.singleShot(_REPAINT_MS, self, lambda: self._turn.release())
            elif has_turn:
                self._turn.release()
            self.changed.emit()

    def hand_over(self, show: Callable[[], object]) -> None:
        """From within a task: run `show` in the GUI thread, and let the work it starts go first."""
        [task] = (one for one in [*self.running] if one.thread is threading.current_thread())
        is_shown = threading.Event()

        def deliver() -> None:
            if not task.cancelled:
                show()
            is_shown.set()

        self._handed_over.emit(deliver)
        began = busy = time.monotonic()
        while time.monotonic() < min(busy + _CALM_SECONDS, began + _MOST_GIVEN_SECONDS):
            if task.cancelled:
                raise Cancelled("Cancelled.")
            time.sleep(_CALM_SECONDS / 3)
            if not is_shown.is_set() or len(self.running) > 1:
                busy = time.monotonic()

    def _call(self, run: Callable[[], object]) -> None:
        run()

    @contextmanager
    def _taking_turn(self) -> Iterator[None]:
        """Each thread that runs Python slows the GUI's, so quiet tasks wait a little for others."""
        has_turn = self._turn.acquire(timeout=_TURN_SECONDS)
        try:
            yield
        finally:
            if has_turn:
                self._turn.release()

    def delay(self, run: Callable[[], object]) -> QTimer:
        """A timer for work that is put off. `wait_until_idle` cuts its wait short."""
        timer = QTimer(self, singleShot=True)
        timer.timeout.connect(run)
        return timer

    def cancel(self, key: object) -> None:
        for task in self.running:
            if task.key == key:
                task.cancel()

    def cancel_labelled(self) -> None:
        for task in self.running:
            if task.label:
                task.cancel()

    def shut_down(self) -> None:
        self._is_shut_down = True
        self._heart.stop()
        for task in self.running:
            task.cancel()
        _join(self.running)

    def wait_until_idle(self) -> None:
        """Run the event loop until no task or delay is left, including those that others start."""
        calm_rounds, flag = 0, QEventLoop.ProcessEventsFlag
        while calm_rounds < 3:  # zero-delay timers may start more work
            # Polling would take the interpreter from the work, so this waits, but not for long.
            self._alarm.start()
            QCoreApplication.processEvents(
                flag.WaitForMoreEvents if self.running else flag.AllEvents
            )
            self._alarm.stop()
            put_off = [t for t in self.findChildren(QTimer) if t.isActive() and t.isSingleShot()]
            for timer in put_off:
                timer.start(0)
            calm_rounds = 0 if self.running or put_off else calm_rounds + 1


def _join(tasks: list[Task]) -> None:
    for task in tasks:
        if task.thread:
            task.thread.join()
