"""Shows one view of an archive, and works it with mouse and keys."""

from dataclasses import dataclass

from PySide6.QtCore import Qt

from spacetape.figures.panels import ChannelRef, Panel
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from tests.support import EPOCH, PAGE_MS


def pages(first, stop):
    return EPOCH + first * PAGE_MS, EPOCH + stop * PAGE_MS


@dataclass
class Bench:
    qtbot: object
    state: State
    tasks: Tasks

    def show(self, kind, archive, *plotted, size=(1000, 200)):
        view = kind(self.state, self.tasks)
        self.qtbot.addWidget(view)
        view.resize(*size)
        with self.qtbot.waitActive(view):
            view.show()
            view.activateWindow()
        self.state.set_archives([archive])
        self.state.set_panels(Panel((ChannelRef(archive.title, name),)) for name in plotted)
        self.state.set_view(archive.span)
        self.settle()
        return view

    def settle(self):
        self.tasks.wait_until_idle()

    def select(self, first, stop):
        self.state.set_selection(pages(first, stop))
        self.settle()

    def display(self, **changes):
        self.state.set_display(**changes)
        self.settle()

    def click(self, widget):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)
        self.settle()

    def click_cell(self, table, row, column, *, double=False):
        index = table.model().index(row, column)
        table.scrollTo(index)
        where = table.visualRect(index).center()
        self.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=where)
        if double:
            self.qtbot.mouseDClick(table.viewport(), Qt.MouseButton.LeftButton, pos=where)
        self.settle()

    def press(self, widget, keys):
        widget.setFocus()
        self.qtbot.keySequence(widget, keys)
        self.settle()

    def choose(self, box, text):
        self.press(box, "Home")
        for _ in range(box.findText(text)):
            self.press(box, "Down")
        assert box.currentText() == text
