"""Choosing a shipped or saved layout by its name, or any other by its file."""

from pathlib import Path

from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QPushButton, QWidget

from spacetape.formats.layout_files import named_layouts, saved_folder
from spacetape_browser.widgets import files


class LayoutChooser(QWidget):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._line = QLineEdit(placeholderText="A name or a path, in place of a format")
        self.names = QComboBox(insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.names.setLineEdit(self._line)
        self.names.addItems(["", *sorted(named_layouts())])
        self.setText(text)
        self.browse = QPushButton("&Browse…", autoDefault=False)
        self.browse.clicked.connect(self._ask)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.names, 1)
        row.addWidget(self.browse)
        self.setFocusProxy(self.names)

    def text(self) -> str:
        return self._line.text()

    def setText(self, text: str) -> None:
        self._line.setText(text)

    def _ask(self) -> None:
        folder = saved_folder() if saved_folder().is_dir() else Path.cwd()
        kinds = "Layouts (*.toml);;All files (*)"
        for path in files.ask_files(self, "Choose a layout", folder, kinds)[:1]:
            self.setText(str(path))
