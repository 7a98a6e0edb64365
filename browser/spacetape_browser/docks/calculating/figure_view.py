"""A view whose plot can be saved as a figure."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QToolButton, QWidget

from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.plots.paper import Figure
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action


class FigureView(LiveView):
    figure_wanted = Signal(object, str)
    """With the figure, and what it is of."""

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
        self.offer_figure(None)

    def offer_figure(self, make: Callable[[], Figure] | None) -> None:
        self._make_figure = make
        self.save_action.setEnabled(make is not None)

    def release(self) -> None:
        self.offer_figure(None)

    def _save(self) -> None:
        if self._make_figure:
            self.figure_wanted.emit(self._make_figure(), self._noun)
