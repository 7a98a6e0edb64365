"""A list of findings as a table model."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt

from spacetape.model import Finding
from spacetape_browser.docks.findings.listing import HEADINGS
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.icons import icon
from spacetape_browser.widgets.plain_text import tooltip

_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_ALIGNMENTS = [
    (Qt.AlignmentFlag.AlignRight if heading.numeric else Qt.AlignmentFlag.AlignLeft)
    | Qt.AlignmentFlag.AlignVCenter
    for heading in HEADINGS
]


class FindingsModel(QAbstractTableModel):
    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.findings: list[Finding] = []

    def set_findings(self, findings: list[Finding]) -> None:
        self.beginResetModel()
        self.findings = findings
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.findings)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(HEADINGS)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole:
            return HEADINGS[section].title if section else ""
        if role in (_Role.ToolTipRole, _Role.AccessibleTextRole):
            return HEADINGS[section].title if orientation == Qt.Orientation.Horizontal else None
        return None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.AccessibleTextRole or (role == _Role.DisplayRole and index.column()):
            return HEADINGS[index.column()].text(self.findings[index.row()])
        if role == _Role.TextAlignmentRole:
            return _ALIGNMENTS[index.column()]
        if role == _Role.DecorationRole and index.column() == 0:
            return icon(self.findings[index.row()].severity)
        if role == _Role.ToolTipRole:
            finding = self.findings[index.row()]
            return tooltip(f"{finding.severity.title()} on {finding.tape}", finding.message)
        return None
