"""A line in a dialog that says why it cannot go on."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QWidget

from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.plain_text import plain_label


class Problem(QWidget):
    def __init__(self) -> None:
        super().__init__(visible=False)
        self.label = plain_label()
        self.label.setMinimumWidth(1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(QLabel(pixmap=icon("error").pixmap(16, 16)), 0, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self.label, 1)

    def say(self, text: str) -> None:
        self.label.setText(text)
        self.setVisible(bool(text))
