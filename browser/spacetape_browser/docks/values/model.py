"""A table of values for Qt, read a page at a time; and as text for the clipboard."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt, Signal

from spacetape.figures import Column, ValueTable, value_text
from spacetape.io.exporting import cells, text_cell, time_cells
from spacetape.model import SpacetapeError, checkpoint
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.plain_text import tooltip

MOST_ROWS = 1_000_000
"""Qt keeps a few bytes for every row, and nobody scrolls through more."""

_PAGE_ROWS = 128
_PAGES_KEPT = 8
_COPY_ROWS = 4096
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole


class ValuesModel(QAbstractTableModel):
    unreadable = Signal(str)
    """With the reason why a page could not be read, such as a file that was cut short."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.set_table(None, [])

    def set_table(self, table: ValueTable | None, first_page: list[Column]) -> None:
        self.beginResetModel()
        self.table, self.columns = table, first_page
        self._pages = {0: first_page}
        self._length = min(len(table.rows), MOST_ROWS) if table else 0
        self.endResetModel()

    def _page(self, number: int) -> list[Column]:
        if number not in self._pages and self.table:
            self._pages = dict(list(self._pages.items())[-_PAGES_KEPT:]) | {number: []}
            try:
                self._pages[number] = read_page(self.table, number)
            except (SpacetapeError, OSError) as error:
                self.unreadable.emit(str(error))
        return self._pages[number]

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else self._length

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == _Role.ToolTipRole and column.meaning:
            return tooltip(column.meaning)
        return column.title if role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role == _Role.DisplayRole:
            number, row = divmod(index.row(), _PAGE_ROWS)
            page = self._page(number)
            return cell_text(page[index.column()].values[row]) if page else None
        if (
            role == _Role.TextAlignmentRole
            and self.columns[index.column()].values.dtype.kind in "biufO"
        ):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return None


def read_page(table: ValueTable, number: int) -> list[Column]:
    return table.read(number * _PAGE_ROWS, (number + 1) * _PAGE_ROWS)


def cell_text(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(value).replace("T", " ")
    if isinstance(value, float | np.floating):
        # Integers with fill are held as floats for as long as those are exact.
        is_whole = float(value).is_integer() and abs(float(value)) <= 2**53
        return value_text(float(value), 16 if is_whole else 6)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_text(table: ValueTable, runs: Sequence[range], columns: Sequence[int]) -> str:
    """Headings and rows, with tabs between the columns and every digit of the numbers."""
    titles = table.read(0, 0)
    lines = [b"\t".join(text_cell(titles[column].title) for column in columns)]
    for run in runs:
        for first in run[::_COPY_ROWS]:
            checkpoint("Copying", len(lines), sum(map(len, runs)))
            page = table.read(first, min(first + _COPY_ROWS, run.stop))
            texts = (_cells(page[column].values).tolist() for column in columns)
            lines += map(b"\t".join, zip(*texts, strict=True))
    return b"\n".join([*lines, b""]).decode()


def _cells(values: NDArray) -> NDArray[np.bytes_]:
    return time_cells(values.astype(np.int64)) if values.dtype.kind == "M" else cells(values)
