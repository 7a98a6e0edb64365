"""The Verdict tab: each tape's verdict, and then the catalog and figures of each archive."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from spacetape.io.exporting import text_cell
from spacetape.model import Archive
from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.docks.verdict.lines import HEADINGS, Line, shelf_lines
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.plain_text import tooltip

_WIDEST = ("0" * 26, "0,000,000", "000,000,000", "With errors", *["1977-11-22 10:00:00"] * 2)
_NUMBER_COLUMNS, _TIME_COLUMNS = (1, 2, 3), (4, 5)
_MOST_ARCHIVES_UNFOLDED = 2


class VerdictDock(LiveView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self._listed: tuple[Archive, ...] = ()
        self._lines: dict[QTreeWidgetItem, Line] = {}
        self.tree = tree = QTreeWidget()
        tree.setUniformRowHeights(True)
        tree.setIndentation(14)
        tree.setAccessibleName("Verdict")
        tree.setFrameShape(QFrame.Shape.NoFrame)
        tree.setAlternatingRowColors(True)
        tree.setHeaderLabels(HEADINGS)
        for column, widest in enumerate(_WIDEST):
            tree.setColumnWidth(column, tree.fontMetrics().horizontalAdvance(widest) + 20)
        _align(tree.headerItem())
        copy = make_action(tree, "&Copy", self._copy, QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        tree.addAction(copy)
        tree.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)  # a view catches up when some of it is painted
        layout.addWidget(tree)
        self.setFocusProxy(tree)
        tree.itemExpanded.connect(self._open)
        tree.itemClicked.connect(self._go)
        tree.itemActivated.connect(self._go)
        state.archives_changed.connect(self._clear)

    def refresh(self) -> None:
        if (archives := self.state.archives) is not self._listed:
            self.calculate(partial(shelf_lines, archives), partial(self._show, archives))

    def explain(self, message: str) -> None:
        self._clear()
        self._add(self.tree.invisibleRootItem(), [Line([message])])

    def _clear(self) -> None:
        for key in (self, *(id(item) for item in self._lines)):
            self.tasks.cancel(key)
        self._listed, self._lines = (), {}
        self.tree.clear()

    def _show(self, archives: tuple[Archive, ...], lines: list[Line]) -> None:
        self._clear()
        self._listed = archives
        self._add(self.tree.invisibleRootItem(), lines)
        # With one tape its verdict is opened too, and otherwise only the archives after them.
        unfolded = list(self._lines)[0 if len(lines) == 2 else -len(archives) :]
        for item in unfolded if len(archives) <= _MOST_ARCHIVES_UNFOLDED else ():
            item.setExpanded(True)

    def _add(self, parent: QTreeWidgetItem, lines: list[Line]) -> None:
        for line in lines:
            item = QTreeWidgetItem(parent, list(line.cells))
            self._lines[item] = line
            item.setFirstColumnSpanned(len(line.cells) == 1)
            item.setSizeHint(0, QSize(0, self.fontMetrics().height() + 4))
            _align(item)
            for column in {0, len(line.cells) - 1}:
                item.setToolTip(column, tooltip(line.cells[column]))
            if line.icon:
                item.setIcon(0, icon(line.icon))
            if line.below:
                item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)

    def _open(self, item: QTreeWidgetItem) -> None:
        if (below := self._lines[item].below) and not item.childCount():
            add = partial(self._add, item)
            self.tasks.start(below, add, label="Making the catalog", key=id(item))

    def _go(self, item: QTreeWidgetItem) -> None:
        if go := self._lines[item].go:
            go(self.state)

    def _copy(self) -> None:
        if item := self.tree.currentItem():
            cells = map(text_cell, self._lines[item].cells)
            QApplication.clipboard().setText(b"\t".join(cells).decode())


def _align(item: QTreeWidgetItem) -> None:
    for column in _NUMBER_COLUMNS:
        item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    for column in _TIME_COLUMNS:
        item.setTextAlignment(column, Qt.AlignmentFlag.AlignCenter)
