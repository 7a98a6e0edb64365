"""The tapes, files and records as an item model."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QObject, Qt

from spacetape.model import DecodedTape, Origin, count_of
from spacetape.quality import Verdict
from spacetape_browser.docks.tree.badges import Badge, TapeBadges
from spacetape_browser.docks.tree.nodes import Node
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.plain_text import tooltip

_ROOT = QModelIndex()


def node_at(index: Index) -> Node | None:
    return index.internalPointer() if index.isValid() else None


class TapeModel(QAbstractItemModel):
    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.tapes: list[Node] = []
        self._indexed: dict[str, TapeBadges] = {}
        self._badges: dict[Node, Badge | None] = {}

    def set_tapes(self, tapes: Sequence[DecodedTape]) -> None:
        self.beginResetModel()
        old = self.tapes
        self.tapes = [Node("tape", one, range(len(one.tape)), row) for row, one in enumerate(tapes)]
        self.set_badges({})
        self.endResetModel()
        for node in old:
            node.release()

    def add_tapes(self, tapes: Sequence[DecodedTape]) -> None:
        """Those of `tapes` that have no row yet get one in their place. The other rows stay."""
        known, row = {node.decoded for node in self.tapes}, 0
        for is_known, (*run,) in groupby(tapes, known.__contains__):
            if not is_known:
                self.beginInsertRows(_ROOT, row, row + len(run) - 1)
                self.tapes[row:row] = [Node("tape", one, range(len(one.tape)), 0) for one in run]
                for place, node in enumerate(self.tapes):
                    node.row = place
                self.endInsertRows()
            row += len(run)

    def set_badges(self, indexed: dict[str, TapeBadges]) -> None:
        self._indexed, self._badges = indexed, {}

    def badge(self, node: Node) -> Badge | None:
        if node not in self._badges and node.decoded.name in self._indexed:
            self._badges[node] = self._indexed[node.decoded.name].of(node.kind, node.indices)
        return self._badges.get(node)

    def verdict(self, node: Node) -> Verdict | None:
        indexed = self._indexed.get(node.decoded.name)
        return indexed.verdict if indexed and node.kind == "tape" else None

    def index_of(self, node: Node) -> QModelIndex:
        return self.createIndex(node.row, 0, node)

    def find(self, origin: Origin) -> Node | None:
        for node in self.tapes:
            if node.decoded.name == origin.tape:
                return node.find(node.decoded.tape.index_of(origin.file, origin.record))
        return None

    def index(self, row: int, column: int, parent: Index = _ROOT) -> QModelIndex:
        above = node_at(parent)
        nodes = above.children if above else self.tapes
        return self.index_of(nodes[row]) if column == 0 and 0 <= row < len(nodes) else _ROOT

    def parent(self, index: Index | None = None) -> Any:
        if index is None:
            return QObject.parent(self)
        node = node_at(index)
        return self.index_of(node.parent) if node and node.parent else _ROOT

    def rowCount(self, parent: Index = _ROOT) -> int:
        node = node_at(parent)
        return node.child_count if node else len(self.tapes)

    def hasChildren(self, parent: Index = _ROOT) -> bool:
        node = node_at(parent)
        return node.kind != "record" and bool(node.indices) if node else bool(self.tapes)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 1

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        node = node_at(index)
        if node and role == Qt.ItemDataRole.DisplayRole:
            verdict, tag = self.verdict(node), node.tag and f" ({node.tag})"
            return f"{node.title}{tag}: {verdict.word}" if verdict else node.title + tag
        if node and role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(*self._details(node))
        if node and role == Qt.ItemDataRole.AccessibleTextRole:
            return ". ".join(filter(None, self._details(node)))
        return None

    def _details(self, node: Node) -> list[str]:
        badge = self.badge(node)
        found = badge and f"{count_of(badge.findings, 'finding')}, at worst {badge.severity}"
        verdict, (title, *rest) = self.verdict(node), node.details()
        judged = [f"{verdict.word.capitalize()}. {verdict.reason}"] if verdict else []
        described = self._indexed[node.decoded.name].description if verdict else []
        return [title, *judged, *described, *rest, found or ""]
