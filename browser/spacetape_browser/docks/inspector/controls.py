"""The inspector's row of controls."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QToolButton, QWidget

from spacetape.codecs import CODES
from spacetape.inspection import NOTATIONS, Record, likely_code, likely_notation
from spacetape.model import DecodedTape
from spacetape_browser.widgets.record_boxes import number_box, row_width_box, show_numbers


class Controls(QWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.previous = QAction("Previous record", self, shortcut=QKeySequence("Ctrl+["))
        self.next = QAction("Next record", self, shortcut=QKeySequence("Ctrl+]"))
        self.file = number_box("File ", "Go to this file")
        self.record = number_box("Record ", "Go to this record of the file")
        self.time = _text(
            "Go to time", "Go to the record that holds this time, such as 1977-326T10:00"
        )
        self.search = _text("Find", "Press Enter for the next match on this tape")
        self.search_in = _choice("Find text, or bytes written as they are shown", ["text", "bytes"])
        self.notation = _choice("How bytes are written", list(NOTATIONS))
        self.code = _choice("Character code", [code.upper() for code in CODES])
        self.row_width = row_width_box()
        self.describe = QToolButton()
        self.describe.hide()

        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for action, arrow in (
            (self.previous, Qt.ArrowType.LeftArrow),
            (self.next, Qt.ArrowType.RightArrow),
        ):
            action.setToolTip(f"{action.text()} ({action.shortcut().toString()})")
            button = QToolButton(arrowType=arrow, autoRaise=True)
            button.setDefaultAction(action)
            row.addWidget(button)
        for widget in (self.file, self.record, self.time, self.search, self.search_in):
            row.addWidget(widget, 1 if isinstance(widget, QLineEdit) else 0)
        row.addSpacing(12)
        for widget in (self.notation, self.code, self.row_width):
            row.addWidget(widget)
        row.addWidget(self.describe)

    def show_record(self, record: Record, *, new_tape: bool) -> None:
        tape = record.decoded.tape
        self.previous.setEnabled(record.index > 0)
        self.next.setEnabled(record.index + 1 < len(tape))
        show_numbers(self.file, self.record, tape, record.index)
        self.describe.setText(describing_title(record.decoded))
        self.describe.setVisible(bool(record.decoded.layout_text) or not record.decoded.format)
        if new_tape:
            self.time.setVisible(len(record.decoded.runs) > 0)
            with QSignalBlocker(self.notation), QSignalBlocker(self.code):
                self.notation.setCurrentText(likely_notation(record))
                self.code.setCurrentText(likely_code(record).upper())


def describing_title(decoded: DecodedTape | None) -> str:
    return "Edit the layout…" if decoded and decoded.layout_text else "Describe this format…"


def _explained(widget: QWidget, purpose: str) -> None:
    widget.setToolTip(purpose)
    widget.setAccessibleName(purpose)


def _text(placeholder: str, purpose: str) -> QLineEdit:
    edit = QLineEdit(placeholderText=placeholder)
    _explained(edit, purpose)
    return edit


def _choice(purpose: str, items: list[str]) -> QComboBox:
    box = QComboBox()
    box.addItems(items)
    _explained(box, purpose)
    return box
