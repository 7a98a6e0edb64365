"""One block beside the editor: its bytes, their possible meanings, and its fields."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from spacetape.inspection import Characters, Preview, likely_code
from spacetape_browser.widgets.byte_view import ByteView
from spacetape_browser.widgets.field_table import FieldTable
from spacetape_browser.widgets.meaning_list import MeaningList
from spacetape_browser.widgets.problem import Problem
from spacetape_browser.widgets.record_boxes import number_box, row_width_box, show_numbers


class BlockView(QWidget):
    moved = Signal(int)
    """To the block with this index."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: Preview | None = None
        self.file = number_box("File ", "Show this file")
        self.block = number_box("Block ", "Show this block of the file")
        self.row_width = row_width_box()
        self.bytes = ByteView()
        self.fields, self.meanings = FieldTable(self.bytes), MeaningList(self.bytes)
        self.problem = Problem()
        controls = QHBoxLayout()
        controls.addWidget(self.file)
        controls.addWidget(self.block)
        controls.addStretch()
        controls.addWidget(self.row_width)
        lower = splitter(Qt.Orientation.Horizontal, {self.fields: 3, self.meanings: 2})
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addLayout(controls)
        column.addWidget(self.problem)
        column.addWidget(splitter(Qt.Orientation.Vertical, {self.bytes: 1, lower: 1}), 1)
        self.file.valueChanged.connect(lambda file: self._go_to(file, 1))
        self.block.valueChanged.connect(lambda block: self._go_to(self.file.value(), block))
        self.row_width.valueChanged.connect(self.bytes.set_row_width)
        for box in (self.file, self.block, self.row_width):
            box.refused.connect(self.problem.say)

    def show_preview(self, shown: Preview) -> None:
        """The selection stays while the bytes are the same."""
        self._shown, record, before = shown, shown.block, self.bytes.cells
        positions = shown.records.spec.positions if shown.records else None
        sixes = positions.unit_bits % 8 and not positions.unit_bits % 6 if positions else False
        notation = "6-bit" if sixes or record.character_bits == 6 else "hex"
        cells = Characters.of(
            record, notation, positions.code if positions else likely_code(record)
        )
        same = before is not None and before.values.tobytes() == cells.values.tobytes()
        selection = self.bytes.selection if same else range(0)
        with QSignalBlocker(self.bytes):
            self.bytes.set_cells(cells)
            self.bytes.select(selection)
        self.meanings.set_record(record)
        self.fields.set_record(record)
        show_numbers(self.file, self.block, shown.tape, shown.index)

    def choose_named(self, name: str) -> None:
        """Light the field of this name; where bytes are selected, the one in their record."""
        readings = self._shown.block.field_values if self._shown else ()
        rows = [row for row, one in enumerate(readings) if one.name.partition("[")[0] == name]
        selected = self.fields.rows_at(self.bytes.selection.start) if self.bytes.selection else []
        if rows:
            self.fields.choose(next((row for row in rows if row in selected), rows[0]))

    def _go_to(self, file: float, block: float) -> None:
        if self._shown:
            indices = self._shown.tape.records_of(int(file))
            self.moved.emit(indices[min(int(block), len(indices)) - 1])


def splitter(orientation: Qt.Orientation, shares: dict[QWidget, int]) -> QSplitter:
    panes = QSplitter(orientation, childrenCollapsible=False)
    for widget in shares:
        panes.addWidget(widget)
    panes.setSizes([10_000 * share for share in shares.values()])
    return panes
