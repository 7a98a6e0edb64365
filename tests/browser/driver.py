"""Using the window as a person does: with clicks, keys and menus."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog

from spacetape.figures.panels import ChannelRef

LEFT = Qt.MouseButton.LeftButton


class Driver:
    def __init__(self, window, qtbot):
        self.window, self.qtbot, self.state = window, qtbot, window.state
        self.tree, self.findings = window.docks.tree, window.docks.findings
        self.channels = window.docks.channels

    def settle(self):
        self.window.wait_until_idle()

    def open(self, *paths):
        self.window.open(paths)
        self.settle()

    @property
    def tapes(self):
        return [tape.name for archive in self.state.archives for tape in archive.tapes]

    @property
    def panels(self):
        return [[channel.name for channel in panel.channels] for panel in self.state.panels]

    @property
    def place(self):
        origin = self.state.place.origin
        return origin.tape, origin.file, origin.record

    @property
    def notices(self):
        return [notice.text for notice in self.window.notices.notices]

    @property
    def surprises(self):
        return [n.details for n in self.window.notices.notices if "Traceback" in n.details]

    @property
    def dialog(self):
        (shown,) = [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]
        return shown

    def click(self, widget):
        QTest.mouseClick(widget, LEFT)
        self.settle()

    def accept_offer(self, text):
        self.click(self.window.notices.notices[-1].buttons[text])

    def press(self, keys):
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))
        self.settle()

    def type(self, field, text, enter=True):
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Delete)
        QTest.keyClicks(field, text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def menu(self, *titles):
        """Choose an entry by the start of each title on the way to it."""
        menu = self.window.menus
        for title in titles:
            action = next(a for a in menu.actions() if shown_text(a).startswith(title))
            assert action.isEnabled(), title
            if menu := action.menu():
                menu.aboutToShow.emit()
        action.trigger()
        self.settle()

    def click_row(self, view, index, point=None):
        view.scrollTo(index)
        box = view.visualRect(index)
        spot = box.center() if point is None else box.topLeft() + point
        QTest.mouseClick(view.viewport(), LEFT, pos=spot)
        self.settle()

    def check_channel(self, name):
        rows = self.channels.list
        titles = (archive.title for archive in self.state.archives)
        row = next(filter(None, (rows.rows.get(ChannelRef(title, name)) for title in titles)))
        self.click_row(rows, rows.indexFromItem(row), QPoint(9, 9))

    def click_finding(self, kind):
        row = [finding.kind for finding in self.findings.rows.findings].index(kind)
        self.click_row(self.findings.table, self.findings.rows.index(row, 1))

    def tree_index(self, *rows):
        index = self.tree.rootIndex()
        for row in rows:
            self.tree.expand(index)
            index = self.tree.rows.index(row, 0, index)
        return index


def shown_text(action):
    return action.text().replace("&&", "\0").replace("&", "").replace("\0", "&")
