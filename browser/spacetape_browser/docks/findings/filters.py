"""The controls that narrow the list of findings."""

from collections import Counter
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from spacetape.model import SEVERITIES, SEVERITY_OF_KIND
from spacetape_browser.docks.findings.listing import Query
from spacetape_browser.widgets.controls import search_field, tool_button


class Filters(QWidget):
    changed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.search = search_field("Filter findings")
        self.search.setMaximumWidth(260)
        self.kind = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.kind.setAccessibleName("Kind of finding")
        self.kind.setMaxVisibleItems(len(SEVERITY_OF_KIND) + 1)
        self.severities = {name: tool_button(name, name, show_text=True) for name in SEVERITIES}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.search)
        layout.addWidget(self.kind)
        for name, button in self.severities.items():
            button.setCheckable(True)
            button.setChecked(True)
            button.setToolTip(f"Show findings of severity {name}")
            button.toggled.connect(self.changed)
            layout.addWidget(button)
        self.search.textChanged.connect(self.changed)
        self.kind.currentIndexChanged.connect(self.changed)
        self.show_counts(Counter())

    def narrow(self, query: Query) -> Query:
        return replace(
            query,
            words=tuple(self.search.text().casefold().split()),
            kind=self.kind.currentData(),
            severities=tuple(name for name, box in self.severities.items() if box.isChecked()),
        )

    def show_counts(self, kinds: Counter[str]) -> None:
        for name, button in self.severities.items():
            flaws = (kind for kind in kinds if kind != "assumption")
            count = sum(kinds[kind] for kind in flaws if SEVERITY_OF_KIND[kind] == name)
            button.setText(f"{count:,}")
        chosen = self.kind.currentData()
        with QSignalBlocker(self.kind):
            self.kind.clear()
            self.kind.addItem("All kinds", None)
            for kind in SEVERITY_OF_KIND:
                if kinds[kind] or kind == chosen:
                    self.kind.addItem(f"{kind} ({kinds[kind]:,})", kind)
            self.kind.setCurrentIndex(max(self.kind.findData(chosen), 0))
