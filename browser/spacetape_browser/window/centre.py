"""The middle of the window: notices, and below them the plots, the tape map or a welcome."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QTabBar, QVBoxLayout, QWidget

from spacetape_browser.plots.coverage import CoverageStrip
from spacetape_browser.plots.stack import PlotStack
from spacetape_browser.plots.tape_map import TapeMap
from spacetape_browser.window.condition import ConditionBar
from spacetape_browser.window.context import Context
from spacetape_browser.window.welcome import Page, welcome_page


class Centre(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._state, self._loader = state, loader = context.state, context.loader
        self.welcome = welcome_page()
        self.loading = Page("Opening…", "Progress is shown below. Esc cancels.", logo=True)
        self.nothing = Page("No records", "The tree and the Verdict say why.")
        self.map = TapeMap(state, context.tasks)
        self.tabs = QTabBar(documentMode=True, expanding=False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the Window menu has keys for both
        self.tabs.addTab("Plots")
        self.tabs.addTab("Tape map")
        self.coverage = CoverageStrip(state, context.tasks)
        self.plots = PlotStack(state, context.tasks)
        self._plotting = QWidget()
        _stack_up(self._plotting, self.coverage, self.plots)
        self.pages = QStackedWidget()
        for page in (self.welcome, self.loading, self.nothing, self.map, self._plotting):
            self.pages.addWidget(page)
        self.condition = ConditionBar(state)
        _stack_up(self, context.notices, self.condition, self.tabs, self.pages)
        loader.busy_changed.connect(self._greet)

    def show_page(self, arrangement: str) -> None:
        archives, mapped = self._state.archives, arrangement == "map"
        self.tabs.setVisible(arrangement != "browse" and bool(self._state.span))
        self.tabs.setCurrentIndex(mapped)
        self.updateGeometry()  # or the docks are restored around the old least size
        self.setFocusProxy(self.map if mapped else self.plots)
        page = self.map if mapped else self._plotting
        if not (self._state.span or any(d.tape for archive in archives for d in archive.tapes)):
            page = self.nothing
        if archives and self.pages.currentWidget() is not page:
            self.pages.setCurrentWidget(page)
            self.setFocus()
        self._greet()

    def _greet(self) -> None:
        if not self._state.archives:
            self.pages.setCurrentWidget(self.loading if self._loader.busy else self.welcome)


def _stack_up(parent: QWidget, *parts: QWidget) -> None:
    """The last part gets the room that the others leave."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for part in parts:
        layout.addWidget(part, part is parts[-1])
