"""The tree of tapes, which follows the current record and moves it."""

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QFrame, QTreeView, QWidget

from spacetape.model import DecodedTape
from spacetape_browser.docks.findings.going import view_of_records
from spacetape_browser.docks.tree.badges import TapeBadges, index_badges
from spacetape_browser.docks.tree.delegate import RowDelegate
from spacetape_browser.docks.tree.model import TapeModel, node_at
from spacetape_browser.docks.tree.nodes import Node
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_MOST_TAPES_UNFOLDED = 2


class TreeDock(QTreeView):
    """Its context menu shows the actions that are added to it."""

    record_activated = Signal()

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._state, self._tasks = state, tasks
        self._moving = False
        self._unfolded: list[Node] = []
        """Rows that were opened only to show the current record."""
        self.rows = TapeModel(self)
        self.setModel(self.rows)
        self.setItemDelegate(RowDelegate(self, self.rows))
        self.setHeaderHidden(True)
        self.setUniformRowHeights(True)
        self.setIndentation(12)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("Tapes")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.selectionModel().selectionChanged.connect(self._go_to_selected)
        self.clicked.connect(self._go_to_selected)
        self.activated.connect(self._activate)
        state.archives_changed.connect(self._reload)
        state.place_changed.connect(self._follow_place)
        self._reload()

    @property
    def current_tape(self) -> DecodedTape | None:
        """The tape of the current row, or else the first."""
        node = node_at(self.currentIndex()) or next(iter(self.rows.tapes), None)
        return node.decoded if node else None

    def _reload(self) -> None:
        archives = self._state.archives
        tapes = [tape for archive in archives for tape in archive.tapes]
        is_few = len(tapes) <= _MOST_TAPES_UNFOLDED
        were_few = len(self.rows.tapes) <= _MOST_TAPES_UNFOLDED
        if self._state.has_grown and not is_few and (self._state.place or not were_few):
            self.rows.add_tapes(tapes)
        else:
            self._unfolded = []
            self.rows.set_tapes(tapes)
            for node in self.rows.tapes if is_few else ():
                self.expand(self.rows.index_of(node))
            self._follow_place()
        self._tasks.start(lambda: index_badges(archives), self._show_badges, key=self)

    def _show_badges(self, badges: dict[str, TapeBadges]) -> None:
        self.rows.set_badges(badges)
        self.viewport().update()

    def _go_to_selected(self) -> None:
        node = next(map(node_at, self.selectedIndexes()), None)
        if self._moving or node is None or not node.indices:
            return
        place = Place(node.decoded.tape.origin(node.indices[0]))
        self._moving = True
        try:
            self._state.jump(place, view_of_records(self._state, node.span))
        finally:
            self._moving = False

    def _activate(self, index: QModelIndex) -> None:
        if (node := node_at(index)) and node.kind == "record":
            self.record_activated.emit()

    def _follow_place(self) -> None:
        if self._moving:
            return
        place = self._state.place
        node = self.rows.find(place.origin) if place else None
        self._moving = True
        try:
            if node:
                self._reveal(node)
            else:
                self.clearSelection()
        finally:
            self._moving = False

    def _reveal(self, node: Node) -> None:
        above: list[Node] = []
        while parent := (above[-1] if above else node).parent:
            above.append(parent)
        # Each open run slows Qt's layout, so those that following has left behind are folded.
        for left in self._unfolded:
            if left not in above:
                self.collapse(self.rows.index_of(left))
        self._unfolded = [
            row
            for row in above
            if row in self._unfolded or not self.isExpanded(self.rows.index_of(row))
        ]
        for row in reversed(above):
            self.expand(self.rows.index_of(row))
        self.setCurrentIndex(self.rows.index_of(node))
        self.scrollTo(self.rows.index_of(node))
