"""Completing the name that is being typed, within a longer text."""

import re
from collections.abc import Iterable

from PySide6.QtCore import QStringListModel, Qt
from PySide6.QtWidgets import QCompleter, QLineEdit

from spacetape_browser.widgets.controls import Index


class NameCompleter(QCompleter):
    def __init__(self, field: QLineEdit) -> None:
        super().__init__(field)
        self._field, self._names, self._around = field, QStringListModel(self), ("", "")
        self.setModel(self._names)
        self.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.setFilterMode(Qt.MatchFlag.MatchContains)
        field.setCompleter(self)

    def offer(self, names: Iterable[str]) -> None:
        self._names.setStringList(list(dict.fromkeys(filter(None, names))))

    def splitPath(self, path: str) -> list[str]:
        cursor = self._field.cursorPosition()
        begun = re.search(r"(?<![\w.])[^\W\d][\w.]*$", path[:cursor])
        if not begun or begun[0].lower() in ("and", "or", "not"):
            return ["\n"]  # which no name holds
        self._around = path[: begun.start()], path[cursor:]
        return [begun[0]]

    def pathFromIndex(self, index: Index) -> str:
        return super().pathFromIndex(index).join(self._around)
