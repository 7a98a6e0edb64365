"""The state's intervals as a table in which names can be edited."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from spacetape.figures import Interval
from spacetape.model import format_duration, format_time
from spacetape_browser.state import State
from spacetape_browser.widgets.plain_text import tooltip

Index = QModelIndex | QPersistentModelIndex

_HEADINGS = ("Name", "Start (UTC)", "Length", "Note")
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole


class IntervalsModel(QAbstractTableModel):
    def __init__(self, state: State, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._state = state
        self.intervals = state.intervals
        state.intervals_changed.connect(self._follow)

    def _follow(self) -> None:
        if self.intervals != self._state.intervals:
            self.beginResetModel()
            self.intervals = self._state.intervals
            self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.intervals)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        shown = orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole
        return _HEADINGS[section] if shown else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() == 0 else flags

    def data(self, index: Index, role: int = 0) -> Any:
        interval = self.intervals[index.row()]
        if role in (_Role.DisplayRole, _Role.EditRole):
            return _cells(interval)[index.column()]
        if role == _Role.ToolTipRole:
            times = f"{format_time(interval.start)} to {format_time(interval.stop)}"
            return tooltip(interval.name, times, interval.note)
        return None

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        if not (name := " ".join(str(value).split())):
            return False
        intervals = list(self.intervals)
        intervals[index.row()] = replace(intervals[index.row()], name=name)
        self.intervals = tuple(intervals)
        self.dataChanged.emit(index, index)
        self._state.set_intervals(intervals)
        return True


def _cells(interval: Interval) -> tuple[str, ...]:
    length = format_duration(interval.stop - interval.start)
    return interval.name, format_time(interval.start)[:19], length, interval.note
