"""Editing the user's calibration, as a table of the open channels."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QKeyEvent, QPalette
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from spacetape.model import Archive, Calibration, SpacetapeError
from spacetape.pipeline import CALIBRATION_COLUMNS, calibration_rows, calibration_text
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.number_box import decimal_mark
from spacetape_browser.widgets.plain_text import plain_label
from spacetape_browser.widgets.problem import Problem
from spacetape_browser.widgets.theme import theme_of

_HINT = Qt.ItemDataRole.UserRole
_ADVICE = (
    "Faint values are the documents', and stand unless you type your own. A flux needs a passband "
    "and a geometric factor. Of a file's comments, only those at its top are kept."
)


class _Hints(QStyledItemDelegate):
    """An empty cell shows faintly what stands in its place."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        if not option.text:
            option.text = index.data(_HINT)
            faint = QColor(theme_of(option.palette).faint_text)
            option.palette.setColor(QPalette.ColorRole.Text, faint)


class CalibrationDialog(QDialog):
    """`save` gets the file's text, and says whether it was saved."""

    def __init__(
        self,
        archives: Sequence[Archive],
        earlier: Calibration | None,
        save: Callable[[str], bool],
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Calibration: {earlier.path.name}" if earlier else "New calibration")
        self._archives, self._earlier, self._save = archives, earlier, save
        self._rows = calibration_rows(archives, earlier, decimal_mark())
        self.table, self.problem = (
            QTableWidget(len(self._rows), len(CALIBRATION_COLUMNS)),
            Problem(),
        )
        self.table.setAccessibleName("The channels' calibration")
        self.table.setTabKeyNavigation(False)
        self.table.setItemDelegate(_Hints(self))
        self.table.setHorizontalHeaderLabels(list(CALIBRATION_COLUMNS.values()))
        self.table.setVerticalHeaderLabels(list(self._rows))
        for place, (own, known) in enumerate(self._rows.values()):
            for column, key in enumerate(CALIBRATION_COLUMNS):
                self.table.setItem(place, column, item := QTableWidgetItem(own.get(key, "")))
                item.setData(_HINT, known.get(key, ""))
        self.table.resizeColumnToContents(list(CALIBRATION_COLUMNS).index("geometric_factor"))
        self.table.horizontalHeader().setStretchLastSection(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save = buttons.addButton("&Save and apply…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (plain_label(_ADVICE), self.table, self.problem, buttons):
            layout.addWidget(widget)
        self.resize(880, 520)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter ends the typing in a cell, and must not end the dialog too."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def accept(self) -> None:
        self.save.setFocus()  # which takes the text of a cell that is being typed in
        for place, (own, _) in enumerate(self._rows.values()):
            for column, key in enumerate(CALIBRATION_COLUMNS):
                own[key] = self.table.model().index(place, column).data()
        try:
            text = calibration_text(self._rows, self._archives, self._earlier, decimal_mark())
            if self._save(text):
                super().accept()
        except SpacetapeError as error:
            self.problem.say(str(error))
