"""A record's decoded fields."""

from html import escape
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView, QWidget

from spacetape.inspection import FIELD_HEADINGS, Record, field_row
from spacetape_browser.widgets.byte_view import ByteView
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.theme import theme_of

_ROOT = QModelIndex()
_NUMBERS = (FIELD_HEADINGS.index("Value"), FIELD_HEADINGS.index("Raw"))
_CERTAINTY = FIELD_HEADINGS.index("Layout")
_WIDEST_CHARACTERS = 20
_POSITION_HELP = "byte.bit:width of each part, counted from 0; bit 0 is the highest data bit"


class _Fields(QAbstractTableModel):
    def __init__(self, view: QWidget) -> None:
        super().__init__(view)
        self._view = view
        self.record: Record | None = None

    def texts(self, row: int) -> tuple[str, ...]:
        return field_row(self.record, self.record.field_values[row]) if self.record else ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.record.field_values) if self.record and not parent.isValid() else 0

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(FIELD_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == Qt.ItemDataRole.ToolTipRole and FIELD_HEADINGS[section] == "Position":
            return _POSITION_HELP
        return FIELD_HEADINGS[section] if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.texts(index.row())[index.column()]
        if role == Qt.ItemDataRole.ToolTipRole:
            pairs = zip(FIELD_HEADINGS, self.texts(index.row()), strict=True)
            return "<br>".join(f"<b>{name}</b> {escape(text)}" for name, text in pairs if text)
        if role == Qt.ItemDataRole.TextAlignmentRole and index.column() in _NUMBERS:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.ForegroundRole and index.column() == _CERTAINTY:
            theme = theme_of(self._view.palette())
            sure = self.texts(index.row())[_CERTAINTY] == "documented"
            return QColor(theme.faint_text if sure else theme.warning)
        return None


class FieldTable(QTableView):
    """Its current field is lit among the bytes, and a click on a byte chooses its field."""

    def __init__(self, bytes_view: ByteView) -> None:
        super().__init__()
        self._bytes = bytes_view
        self.setAccessibleName("Fields of the record")
        self._fields = _Fields(self)
        self.setModel(self._fields)
        make_compact(self)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        # The lit bytes already show the position, so the meaning gets the room first.
        header.moveSection(FIELD_HEADINGS.index("Position"), len(FIELD_HEADINGS) - 1)
        self.selectionModel().currentRowChanged.connect(self.light)
        bytes_view.picked.connect(self.choose_at)

    def set_record(self, record: Record | None) -> None:
        self._fields.beginResetModel()
        self._fields.record = record
        self._fields.endResetModel()
        count = self._fields.rowCount()
        sample = [self._fields.texts(row) for row in range(0, count, count // 60 + 1)]
        for column, texts in enumerate(zip(FIELD_HEADINGS, *sample, strict=True)):
            most = 60 if texts[0] == "Meaning" else _WIDEST_CHARACTERS
            widest = max(self.fontMetrics().horizontalAdvance(text[:most]) for text in set(texts))
            self.setColumnWidth(column, widest + 16)
            self.setColumnHidden(column, not any(texts[1:]) and column == 0)

    def choose(self, row: int) -> None:
        index = self._fields.index(row, 1)
        self.setCurrentIndex(index)
        self.scrollTo(index, QTableView.ScrollHint.PositionAtCenter)

    def copy(self) -> None:
        """The selected fields, or else all, with tabs between the columns."""
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        lines = [FIELD_HEADINGS, *map(self._fields.texts, rows or range(self._fields.rowCount()))]
        QGuiApplication.clipboard().setText("\n".join("\t".join(line) for line in lines))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def light(self) -> None:
        if (record := self._fields.record) and (index := self.currentIndex()).isValid():
            self._bytes.light(record.parts_here(record.field_values[index.row()]))

    def rows_at(self, cell: int) -> list[int]:
        """The fields that have bits in this cell of the bytes, narrowest first."""
        record, cells = self._fields.record, self._bytes.cells
        if not (record and cells):
            return []
        return record.field_values_in(cell * cells.stream_bits, cells.stream_bits)

    def choose_at(self, cell: int) -> None:
        """Choosing a cell again goes on to the next field that shares it."""
        rows, current = self.rows_at(cell), self.currentIndex().row()
        if rows:
            self.choose(rows[(rows.index(current) + 1) % len(rows) if current in rows else 0])
        else:
            self.selectionModel().clear()
            self._bytes.light(())


def make_compact(table: QTableView) -> None:
    """Close rows, selected whole."""
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setAlternatingRowColors(True)
    table.setTabKeyNavigation(False)
    table.verticalHeader().hide()
    table.verticalHeader().setMinimumSectionSize(1)
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
