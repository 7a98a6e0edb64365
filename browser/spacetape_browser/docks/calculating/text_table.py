"""A small table of finished text, which can be copied whole."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QStandardItem, QStandardItemModel
from PySide6.QtWidgets import QApplication

from spacetape.io.exporting import text_cell
from spacetape_browser.docks.calculating.widgets import NumberTable
from spacetape_browser.widgets.plain_text import tooltip


class TextTable(NumberTable):
    """The first column names the row, and the others hold numbers."""

    def __init__(self, purpose: str) -> None:
        super().__init__(purpose)
        self.rows: list[Sequence[str]] = []
        """With the headings first."""
        self._model = QStandardItemModel(self)
        self.setModel(self._model)
        self.setEditTriggers(NumberTable.EditTrigger.NoEditTriggers)
        self.add_command("&Copy table", self._copy, "Ctrl+C")

    def fill(
        self,
        headings: Sequence[str],
        rows: Sequence[Sequence[str]],
        details: Sequence[Sequence[str]] = (),
    ) -> None:
        """`details` has the lines of each row's tooltip."""
        self.rows = [headings, *rows]
        self._model.clear()
        self._model.setHorizontalHeaderLabels(headings)
        for index, row in enumerate(rows):
            items = [QStandardItem(text) for text in row]
            for item in items[1:]:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            for item in items if details else ():
                item.setToolTip(tooltip(*details[index]))
            self._model.appendRow(items)
        self.resizeColumnsToContents()
        self.set_message("")

    def explain(self, message: str) -> None:
        self.fill([], [])
        self.set_message(message)

    def _copy(self) -> None:
        lines = (b"\t".join(map(text_cell, row)) + b"\n" for row in self.rows)
        QApplication.clipboard().setText(b"".join(lines).decode())
