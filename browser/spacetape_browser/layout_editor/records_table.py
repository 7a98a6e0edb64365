"""The first logical records, as the layout reads them."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtWidgets import QTableView

from spacetape.inspection import LEADING, Row
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.field_table import make_compact

_ROOT = QModelIndex()
_WIDEST_CHARACTERS = 40


class _Rows(QAbstractTableModel):
    rows: Sequence[Row] = ()
    headings: Sequence[str] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        wanted = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.headings[section] if wanted else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.rows[index.row()].cells.get(self.headings[index.column()], "")
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return None


class RecordsTable(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("The first records")
        self.shown = _Rows(self)
        self.setModel(self.shown)
        make_compact(self)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight)

    def set_rows(self, rows: Sequence[Row]) -> None:
        names = dict.fromkeys(name for row in rows for name in row.cells)
        self.shown.beginResetModel()
        self.shown.rows = rows
        self.shown.headings = [*filter(names.__contains__, LEADING)]
        self.shown.headings += [name for name in names if name not in LEADING]
        self.shown.endResetModel()
        for column, name in enumerate(self.shown.headings):
            longest = max(name, *(row.cells.get(name, "") for row in rows), key=len)
            width = self.fontMetrics().horizontalAdvance(longest[:_WIDEST_CHARACTERS])
            self.setColumnWidth(column, width + 20)
