"""A view whose plot can be saved as a figure."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QToolButton, QWidget

from spacetape.figures import FigureSpec
from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action


class FigureView(LiveView):
    figure_wanted = Signal(object, str)
    """With the figure's description, and what it is of."""
    table_wanted = Signal(object, str)
    """With what writes the numbers to a CSV file, and what they are of."""
    gives_table = False

    def __init__(self, state: State, tasks: Tasks, noun: str, parent: QWidget | None) -> None:
        super().__init__(state, tasks, parent)
        self._noun = noun
        self.save_action = make_action(
            self, f"{noun.capitalize()}…", self._save, "", "image-outline"
        )
        self.save_action.setToolTip(f"Save the {noun} as a figure")
        self.save_button = QToolButton(autoRaise=True)
        self.save_button.setDefaultAction(self.save_action)
        self.save_button.setAccessibleName(self.save_action.toolTip())
        self.csv_action = make_action(
            self, f"{noun.capitalize()} as CSV…", self._export, "", "table"
        )
        self.csv_button = QToolButton(autoRaise=True)
        self.csv_button.setDefaultAction(self.csv_action)
        self.offer_figure(None)

    def offer_figure(
        self, spec: FigureSpec | None, write: Callable[[Path], None] | None = None
    ) -> None:
        self._figure, self._write = spec, write
        self.csv_action.setEnabled(write is not None)
        self.save_action.setEnabled(spec is not None)

    def release(self) -> None:
        self.offer_figure(None)

    def _save(self) -> None:
        if self._figure:
            self.figure_wanted.emit(self._figure, self._noun)

    def _export(self) -> None:
        self.table_wanted.emit(self._write, self._noun)
