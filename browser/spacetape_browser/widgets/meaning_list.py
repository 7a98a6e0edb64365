"""The selected bytes under every number type."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QPushButton, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from spacetape.inspection import Chosen, Meaning, Record, meanings_of
from spacetape_browser.widgets.byte_view import ByteView
from spacetape_browser.widgets.plain_text import plain_label, tooltip

_HINT = "Select bytes to see their value under every number type."
_NO_FIT = "No type is as long as this selection."


class MeaningList(QWidget):
    field_wanted = Signal(object, object)
    """With the `Chosen` bits and their `Meaning`."""

    def __init__(self, bytes_view: ByteView) -> None:
        super().__init__()
        self._bytes = bytes_view
        self._record: Record | None = None
        self._chosen: Chosen | None = None
        self.meanings: list[Meaning] = []
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setColumnCount(2)
        self.list.setHeaderHidden(True)
        self.list.header().setMinimumSectionSize(1)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setAccessibleName("The selected bytes under every number type")
        self.hint = plain_label(_HINT)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hint.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.add = QPushButton("Add as field", autoDefault=False)
        self.add.setToolTip("Write these bytes into the tape's layout, with the chosen type")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        for widget, stretch in ((self.hint, 1), (self.list, 1), (self.add, 0)):
            column.addWidget(widget, stretch)
        self.setMinimumWidth(120)
        bytes_view.selection_changed.connect(self._refresh)
        self.add.clicked.connect(self._want_field)
        self.list.itemActivated.connect(self._want_field)
        self._refresh()

    def set_record(self, record: Record | None) -> None:
        self._record = record
        self._refresh()

    def _refresh(self) -> None:
        record, cells, selection = self._record, self._bytes.cells, self._bytes.selection
        self.meanings = []
        if record and cells and selection:
            bits = (selection.start * cells.stream_bits, len(selection) * cells.stream_bits)
            self.meanings, self._chosen = meanings_of(record, *bits), Chosen.of(record, *bits)
        self.list.clear()
        for meaning in self.meanings:
            item = QTreeWidgetItem(self.list, [meaning.title, meaning.value])
            for column in (0, 1):
                item.setToolTip(column, tooltip(meaning.title, meaning.value))
        self.list.resizeColumnToContents(0)
        self.list.setColumnWidth(0, min(self.list.columnWidth(0) + 8, self.width() * 3 // 5))
        self.list.setColumnWidth(1, 1)  # it stretches over the rest
        if first := self.list.topLevelItem(0):
            self.list.setCurrentItem(first)
        self.hint.setText(_NO_FIT if selection else _HINT)
        self.hint.setVisible(not self.meanings)
        self.list.setVisible(bool(self.meanings))
        self.add.setVisible(bool(self.meanings))

    def _want_field(self) -> None:
        if self.meanings:
            self.field_wanted.emit(self._chosen, self.meanings[self.list.currentIndex().row()])
