"""The bar above the plots in which the condition is typed. It stays while one is in force."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QWidget

from spacetape.figures import check_condition
from spacetape.model import SpacetapeError
from spacetape_browser.plotting import plotted_archives
from spacetape_browser.state import State
from spacetape_browser.widgets.controls import make_action, tool_button
from spacetape_browser.widgets.name_completer import NameCompleter
from spacetape_browser.widgets.problem import Problem


class ConditionBar(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__(visible=False)
        self._state = state
        self.ask = make_action(self, "Only &where…", self._ask, "Ctrl+L", "filter-outline")
        self.field = QLineEdit(placeholderText="Such as: orbit.L > 3 and orbit.L < 6")
        self.field.setAccessibleName("The condition that samples must meet")
        self.problem, self.remove = Problem(), tool_button("Remove the condition", "close")
        self._names = NameCompleter(self.field)
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 3, 4, 3)
        for column, widget in enumerate((QLabel("Only where"), self.field, self.remove)):
            grid.addWidget(widget, 0, column)
        grid.addWidget(self.problem, 1, 1)
        grid.setVerticalSpacing(2)
        self.field.editingFinished.connect(lambda: self._apply(self.field.text()))
        self.remove.clicked.connect(lambda: self._apply(""))
        state.display_changed.connect(self._show)
        state.archives_changed.connect(self._offer_names)

    def _ask(self) -> None:
        self.show()
        self.field.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def _offer_names(self) -> None:
        self._names.offer(name for archive in self._state.archives for name in archive.column_names)

    def _apply(self, text: str) -> None:
        state, text = self._state, " ".join(text.split())
        try:
            if text and text != state.display.where:
                check_condition(text, [*plotted_archives(state), *state.archives])
        except SpacetapeError as error:
            still = f"The samples are still those where {state.display.where}."
            self.problem.say(f"{error} {still if state.display.where else 'It is not applied.'}")
        else:
            state.set_display(where=text)
            self._show()

    def _show(self) -> None:
        self.field.setText(self._state.display.where)
        self.problem.say("")
        self.setVisible(bool(self._state.display.where))
