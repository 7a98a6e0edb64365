"""The status bar: what is open and selected, the progress of long work, and the lower tabs."""

from functools import partial
from itertools import chain

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from spacetape.model import SEVERITY_OF_KIND, count_of, format_duration
from spacetape.quality import count_kinds
from spacetape_browser.state import State
from spacetape_browser.tasks import Task, Tasks
from spacetape_browser.widgets.controls import tool_button
from spacetape_browser.widgets.icons import set_icon
from spacetape_browser.widgets.plain_text import shrinking_label
from spacetape_browser.window.docks import ARRANGEMENTS, VIEWS, Docks

_STEPS = 1000


class StatusBar(QStatusBar):
    def __init__(self, state: State, tasks: Tasks, docks: Docks) -> None:
        super().__init__(sizeGripEnabled=False)
        self._state, self._tasks, self._docks = state, tasks, docks
        self._task: Task | None = None
        self.summary, self.step = shrinking_label(), shrinking_label()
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
        beside = {title for tabs in ARRANGEMENTS["browse"] for title in tabs.titles}
        self.buttons = {title: self._add_button(title) for title in VIEWS if title not in beside}
        docks.changed.connect(self._show_docks)
        state.archives_changed.connect(self._count_findings)
        self._show_docks()
        tasks.changed.connect(self._show_task)
        tasks.progressed.connect(self._show_progress)
        for signal in (state.archives_changed, state.selection_changed, state.place_changed):
            signal.connect(self._summarise)
        self._show_task()

    def _add_button(self, title: str) -> QToolButton:
        button = QToolButton(autoRaise=True)
        button.setText(title)
        button.setCheckable(True)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        button.setToolTip(f"Show or close: {self._docks.commands[title].toolTip()}")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the Window menu has the same
        button.setFixedHeight(self.cancel.height())
        button.setMinimumWidth(24)
        button.clicked.connect(partial(self._docks.switch, title))
        self.addPermanentWidget(button)
        return button

    def _show_docks(self) -> None:
        for title, button in self.buttons.items():
            button.setVisible(self._docks.commands[title].isEnabled())
            button.setChecked(self._docks.in_sight(title))

    def _count_findings(self) -> None:
        findings = chain(*(archive.findings for archive in self._state.archives))
        self._tasks.start(partial(count_kinds, findings), self._show_findings, key=self)

    def _show_findings(self, kinds: dict[str, int]) -> None:
        kinds.pop("assumption", None)
        button = self.buttons["Findings"]
        button.setText(count_of(sum(kinds.values()), "finding") if kinds else "Findings")
        set_icon(button, next(map(SEVERITY_OF_KIND.get, kinds), None) or "info")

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
        if state.calibration:
            parts.append(f"calibrated by {state.calibration.name}")
        if state.selection:
            parts.append(f"{format_duration(state.selection[1] - state.selection[0])} selected")
        if state.place:
            parts.append(str(state.place.origin))
        self.summary.setText("   ·   ".join(parts))
