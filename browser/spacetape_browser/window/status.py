"""The status bar: what is open and selected, and the progress of long work."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QStatusBar, QWidget

from spacetape.model import count_of, format_duration
from spacetape_browser.state import State
from spacetape_browser.tasks import Task, Tasks
from spacetape_browser.widgets.controls import tool_button
from spacetape_browser.widgets.plain_text import plain_label

_STEPS = 1000


class StatusBar(QStatusBar):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent, sizeGripEnabled=False)
        self._state, self._tasks = state, tasks
        self._task: Task | None = None
        self.summary, self.step = _shrinking_label(), _shrinking_label()
        self.step.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = QProgressBar(maximum=_STEPS, textVisible=False)
        self.bar.setFixedSize(180, 10)
        self.cancel = tool_button("Cancel", "close", show_text=True)
        self.cancel.setFixedHeight(self.fontMetrics().height() + 4)
        self.cancel.clicked.connect(self.cancel_work)
        self.summary.setMinimumHeight(self.cancel.height())  # so that the plots never jump
        self.summary.setIndent(6)
        self.addWidget(self.summary, 3)
        self.addPermanentWidget(self.step, 2)
        self.addPermanentWidget(self.bar)
        self.addPermanentWidget(self.cancel)
        tasks.changed.connect(self._show_task)
        tasks.progressed.connect(self._show_progress)
        for signal in (state.archives_changed, state.selection_changed, state.place_changed):
            signal.connect(self._summarise)
        self._show_task()

    @property
    def working(self) -> bool:
        return self._task is not None

    def cancel_work(self) -> None:
        self._tasks.cancel_labelled()
        self._show_task()

    def _show_task(self) -> None:
        task = next((t for t in self._tasks.running if t.label and not t.cancelled), None)
        if task and task is not self._task:
            self._show_progress(task.label, 0)
        self._task = task
        for widget in (self.step, self.bar, self.cancel):
            widget.setVisible(task is not None)

    def _show_progress(self, step: str, share: float) -> None:
        self.step.setText(f"{step}…")
        self.bar.setValue(round(share * _STEPS))

    def _summarise(self) -> None:
        state = self._state
        tapes = [decoded.tape for archive in state.archives for decoded in archive.tapes]
        parts = []
        if tapes:
            records = sum(map(len, tapes))
            parts.append(f"{count_of(len(tapes), 'tape')}, {count_of(records, 'record')}")
        if state.selection:
            parts.append(f"{format_duration(state.selection[1] - state.selection[0])} selected")
        if state.place:
            parts.append(str(state.place.origin))
        self.summary.setText("   ·   ".join(parts))


def _shrinking_label() -> QLabel:
    label = plain_label(wrap=False)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label
