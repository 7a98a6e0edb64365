"""Choosing a file of a tape, and the form in which it is taken out."""

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from spacetape.codecs import CODES
from spacetape.model import Tape
from spacetape.reads import Extraction
from spacetape.tape import RECORD_FORMATS
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.widgets.plain_text import plain_label


class ExtractDialog(QDialog):
    def __init__(self, tape: Tape, file: int, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Extract a file")
        self.file, self.form, self.record_format = QComboBox(), QComboBox(), QComboBox()
        self.file.addItems(list(map(str, tape.file_numbers)))
        self.file.setCurrentText(str(file))
        self.form.addItem("Its records, end to end", "")
        self.form.addItem("Its logical records, deblocked", "")
        for code in CODES:
            self.form.addItem(f"Lines of text, from {code.upper()}", code)
        self.record_format.addItems(["By the label", *RECORD_FORMATS])
        self.record_length = NumberBox("Record length", 1, 2**20, whole=True, unset="By the label")
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(lambda: None if self.record_length.refusal else self.accept())
        buttons.rejected.connect(self.reject)
        rows = QFormLayout(self)
        rows.addRow("Tape", plain_label(tape.name))
        rows.addRow("&File", self.file)
        rows.addRow("&Write", self.form)
        rows.addRow("&Record format", self.record_format)
        rows.addRow("Record &length", self.record_length)
        rows.addRow(problem := plain_label())
        rows.addRow(buttons)
        self.record_length.refused.connect(problem.setText)
        for field in (self.record_format, self.record_length):
            field.setEnabled(False)
            self.form.currentIndexChanged.connect(field.setEnabled)

    @property
    def extraction(self) -> Extraction:
        if not self.form.currentIndex():
            return Extraction()
        name = self.record_format.currentText() if self.record_format.currentIndex() else ""
        code = self.form.currentData()
        return Extraction(not code, name, int(self.record_length.value()), code)
