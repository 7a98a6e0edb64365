"""A layout's text and its file. Nothing is overwritten or lost unasked."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from spacetape.formats.layout_files import read_layout, saved_folder
from spacetape.formats.user import DocumentError
from spacetape.io import explaining_failure, replacing
from spacetape_browser.widgets import files

Button = QMessageBox.StandardButton


class Draft:
    def __init__(self, text: str, path: Path | None, inputs: tuple[Path, ...]) -> None:
        """`path` is where Save writes, and `inputs` are files that it never may."""
        self.saved_text, self.path, self._inputs = text, path, inputs

    def save(self, text: str, parent: QWidget, *, ask: bool = False) -> bool:
        """False if the user cancels."""
        path = self.path
        if ask or path is None or not self._is_as_we_left_it(path):
            offer = path or self._offer(text)
            path = files.ask_target(parent, "Save the layout", offer, {".toml": "Layouts"})
        if path is None:
            return False
        with replacing(path, inputs=self._inputs, overwrite=True) as temporary:
            temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")
        self.saved_text, self.path = text, path
        return True

    def _is_as_we_left_it(self, path: Path) -> bool:
        try:
            return read_layout(path) == self.saved_text
        except DocumentError:
            return False

    def _offer(self, text: str) -> Path:
        """Among the saved layouts, where its name is enough to find it."""
        named = re.search(r"""(?m)^name\s*=\s*["'](\w[\w .-]{0,60})["']""", text)
        with explaining_failure(saved_folder()):
            saved_folder().mkdir(parents=True, exist_ok=True)
        return saved_folder() / f"{named[1] if named else 'layout'}.toml"


def ask_to_save(parent: QWidget, tape_name: str) -> Button:
    text = f"The layout for {tape_name} has changes that are not saved. Save them?"
    buttons = Button.Save | Button.Discard | Button.Cancel
    box = QMessageBox(QMessageBox.Icon.Warning, "Unsaved layout", text, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(Button.Save)
    box.deleteLater()
    return Button(box.exec())
