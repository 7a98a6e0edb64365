"""The toolbar: times, and how the samples are shown."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QLabel, QToolBar

from spacetape.model import SpacetapeError
from spacetape_browser.dialogs.period_box import PeriodBox
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.widgets.theme import theme_of
from spacetape_browser.window.context import Context
from spacetape_browser.window.dead_time import DeadTimeBox
from spacetape_browser.window.time_fields import TimeFields

_SWITCHES = (
    ("hide_flagged", "&Hide flagged samples", "Ctrl+Shift+H", "flag-off-outline"),
    ("error_bars", "&Error bars", "Ctrl+Shift+E", "align-vertical-center"),
    ("shade_findings", "Shade f&indings", "Ctrl+Shift+F", "texture-box"),
)


class Toolbar(QToolBar):
    def __init__(self, context: Context) -> None:
        super().__init__("Toolbar", context.window, movable=False, iconSize=QSize(18, 18))
        self.setObjectName("Toolbar")
        self.toggleViewAction().setVisible(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self._state, self._notices = context.state, context.notices
        self._complaint = ""
        self.times = TimeFields(context.state)
        self.average = PeriodBox()
        self.quantity = QComboBox()
        self.quantity.setToolTip("Plot counts per second, or the counts of each sample")
        self.quantity.setAccessibleName("Quantity")
        self.quantity.addItems(["Rate", "Counts"])
        self.dead_time = DeadTimeBox(context)
        self.switches = {name: self._switch(name, *rest) for name, *rest in _SWITCHES}
        self._connect()
        self._show_display()
        self._enable()

    def fill(self, *groups: Sequence[QAction]) -> None:
        for actions in groups:
            self.addActions(actions)
            self.addSeparator()
        self.addWidget(self.times)
        self.addSeparator()
        self.addWidget(QLabel("Average", margin=4))
        self.addWidget(self.average)
        self.addWidget(self.quantity)
        self.addWidget(QLabel("Dead time", margin=4))
        self.addWidget(self.dead_time)
        self.addSeparator()
        self.addActions(list(self.switches.values()))

    def paintEvent(self, event: QPaintEvent) -> None:
        """Only a quiet rule: Fusion's bevel glares in a dark theme."""
        with QPainter(self) as painter:
            painter.fillRect(0, self.height() - 1, self.width(), 1, theme_of(self.palette()).grid)

    def _switch(self, name: str, text: str, keys: str, icon_name: str) -> QAction:
        action = make_action(self, text, partial(self._flip, name), keys, icon_name)
        action.setCheckable(True)
        action.setIconVisibleInMenu(False)
        return action

    def _flip(self, name: str) -> None:
        self._state.set_display(**{name: self.switches[name].isChecked()})

    def _connect(self) -> None:
        self.times.refused.connect(self._complain)
        self.times.accepted.connect(self._withdraw_complaint)
        self.average.activated.connect(self._set_average)
        self.average.lineEdit().editingFinished.connect(self._set_average)  # type: ignore[union-attr]
        self.quantity.currentTextChanged.connect(self._set_quantity)
        self._state.display_changed.connect(self._show_display)
        self._state.archives_changed.connect(self._enable)

    def _complain(self, error: SpacetapeError) -> None:
        self._withdraw_complaint()
        self._complaint = str(error)
        self._notices.add_error(error)

    def _withdraw_complaint(self) -> None:
        self._notices.withdraw(self._complaint)

    def _set_average(self) -> None:
        try:
            period = self.average.period()
        except SpacetapeError as error:
            self._complain(error)
        else:
            if period != self._state.display.average:
                self._withdraw_complaint()
            self._state.set_display(average=period)
        self._show_display()

    def _set_quantity(self, text: str) -> None:
        self._state.set_display(quantity=text.lower())

    def _show_display(self) -> None:
        display = self._state.display
        with QSignalBlocker(self.quantity):
            self.average.set_period(display.average)
            self.quantity.setCurrentText(display.quantity.title())
        for name, action in self.switches.items():
            action.setChecked(getattr(display, name))

    def _enable(self) -> None:
        has_samples = self._state.span is not None
        for control in (self.times, self.average, self.quantity, self.dead_time):
            control.setEnabled(has_samples)
        for action in self.switches.values():
            action.setEnabled(has_samples)
