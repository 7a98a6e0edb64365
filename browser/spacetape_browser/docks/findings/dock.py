"""The findings table, beside the whole text of the current one."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QPlainTextEdit,
    QSplitter,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from spacetape.model import Finding, count_of
from spacetape_browser.docks.findings.filters import Filters
from spacetape_browser.docks.findings.going import describe, go_to_finding, show_both_copies
from spacetape_browser.docks.findings.listing import HEADINGS, Listing, Query, list_findings
from spacetape_browser.docks.findings.model import FindingsModel
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action, tool_button
from spacetape_browser.widgets.plain_text import plain_label, tooltip

_SIDE_BY_SIDE_EMS = 60


class FindingsDock(QWidget):
    options_wanted = Signal(list)
    """With the names of the tapes whose assumption the user wants to overrule."""
    export_wanted = Signal()

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._state, self._tasks = state, tasks
        self._restoring = self._at_other = False
        self.rows = FindingsModel(self)
        self.filters = Filters()
        self.table = _make_table(self.rows)
        self.message = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.message.setFrameShape(QFrame.Shape.NoFrame)
        self.message.setAccessibleName("The whole finding")
        self.count = plain_label(wrap=False)
        self.other_button = tool_button("Other copy", "swap-horizontal", show_text=True)
        self.both_button = tool_button("Show both", "compare", show_text=True)
        self.both_button.setToolTip("Plot the samples of both copies, as they were counted")
        self.options_button = tool_button("Overrule…", "tune-variant", show_text=True)
        self.options_button.setToolTip(
            "Read the tapes of this assumption again, with other options"
        )
        self.export_button = tool_button("Export the listed findings as CSV", "tray-arrow-down")
        self._lay_out()
        self._connect()
        self._show_current()
        self._list()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Where the dock is narrow, the whole text goes below the table and not beside it."""
        narrow = self.width() < _SIDE_BY_SIDE_EMS * self.fontMetrics().height()
        self._splitter.setOrientation(
            Qt.Orientation.Vertical if narrow else Qt.Orientation.Horizontal
        )

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        bar.setContentsMargins(4, 3, 4, 3)
        bar.addWidget(self.filters)
        bar.addSpacing(8)
        bar.addWidget(self.count, 1)
        for button in (self.both_button, self.other_button, self.options_button):
            bar.addWidget(button)
        bar.addWidget(self.export_button)
        self._splitter = splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.table)
        splitter.addWidget(self.message)
        splitter.setSizes([7000, 3000])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(bar)
        layout.addWidget(splitter, 1)
        self.setFocusProxy(self.table)

    def _connect(self) -> None:
        self._state.archives_changed.connect(self._reload)
        self.filters.changed.connect(self._list)
        self.table.horizontalHeader().sortIndicatorChanged.connect(self._list)
        self.table.selectionModel().selectionChanged.connect(self._go)
        self.table.clicked.connect(self._go)
        self.table.activated.connect(self._go)
        self.other_button.clicked.connect(self._swap_copy)
        self.both_button.clicked.connect(self._show_both)
        self.options_button.clicked.connect(self._overrule)
        self.export_button.clicked.connect(self.export_wanted)
        copy = make_action(self.table, "&Copy", self._copy, QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.table.addAction(copy)

    @property
    def current(self) -> Finding | None:
        chosen = self.table.selectionModel().selectedIndexes()
        return self.rows.findings[chosen[0].row()] if chosen else None

    def step(self, rows: int) -> None:
        """Go to a later or an earlier finding, round the ends of the list."""
        if total := self.rows.rowCount():
            now = self.table.currentIndex().row() if self.current else -1 if rows > 0 else 0
            self._select((now + rows) % total)

    def _select(self, row: int) -> None:
        self.table.setCurrentIndex(self.rows.index(row, 0))

    def _reload(self) -> None:
        self.rows.set_findings([])
        self._show_current()
        self._list()

    def _list(self) -> None:
        header, archives, kept = self.table.horizontalHeader(), self._state.archives, self.current
        descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        order = Query(column=header.sortIndicatorSection(), descending=descending)
        query = self.filters.narrow(order)

        def work() -> tuple[Listing, int | None]:
            listing = list_findings(archives, query)
            return listing, next((n for n, f in enumerate(listing.shown) if f == kept), None)

        self._tasks.start(work, lambda result: self._show(*result), key=self)

    def _show(self, listing: Listing, kept_row: int | None) -> None:
        self.rows.set_findings(listing.shown)
        self.filters.show_counts(listing.kinds)
        for column, heading in enumerate(HEADINGS):
            self.table.setColumnHidden(column, heading.title in listing.idle)
        shown, total = len(listing.shown), listing.kinds.total()
        self.count.setText(f"{shown:,} of " * (shown < total) + count_of(total, "finding"))
        self.export_button.setEnabled(shown > 0)
        if kept_row is not None:
            self._restoring = True
            self._select(kept_row)
            self._restoring = False
        self._show_current()

    def _go(self) -> None:
        self._at_other = False
        self._show_current()
        if (finding := self.current) and not self._restoring:
            go_to_finding(self._state, finding)

    def _show_current(self) -> None:
        finding = self.current
        self.message.setPlainText(describe(finding) if finding else "")
        self.message.setVisible(finding is not None)
        self.options_button.setVisible(bool(finding and finding.kind == "assumption"))
        self.both_button.setVisible(bool(finding and finding.kind == "overlap"))
        self.other_button.setVisible(bool(finding and finding.other))
        if finding and finding.other:
            copies = finding.kind in ("overlap", "duplicate-file")
            self.other_button.setText("Other copy" if copies else "Other side")
            self.other_button.setToolTip(tooltip(f"Go to {finding.other}, and back"))

    def _swap_copy(self) -> None:
        if finding := self.current:
            self._at_other = not self._at_other
            go_to_finding(self._state, finding, other=self._at_other)

    def _show_both(self) -> None:
        if finding := self.current:
            show_both_copies(self._state, finding)

    def _overrule(self) -> None:
        if finding := self.current:
            made = (one for archive in self._state.archives for one in archive.findings)
            alike = (one.tape for one in made if finding.choice and one.choice == finding.choice)
            self.options_wanted.emit(list(dict.fromkeys([finding.tape, *alike])))

    def _copy(self) -> None:
        if finding := self.current:
            QApplication.clipboard().setText(describe(finding))


def _make_table(model: FindingsModel) -> QTableView:
    table = QTableView(showGrid=False, wordWrap=False)
    table.setModel(model)
    table.setAccessibleName("Findings")
    table.setFrameShape(QFrame.Shape.NoFrame)
    table.setAlternatingRowColors(True)
    table.setTabKeyNavigation(False)
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
    table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
    table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    metrics, rows, header = table.fontMetrics(), table.verticalHeader(), table.horizontalHeader()
    rows.hide()
    rows.setMinimumSectionSize(1)
    rows.setDefaultSectionSize(metrics.height() + 5)
    rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
    header.setHighlightSections(False)
    header.setMinimumSectionSize(20)
    header.setSectionResizeMode(len(HEADINGS) - 1, QHeaderView.ResizeMode.Stretch)
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    header.setSortIndicatorShown(True)
    header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
    for column, heading in enumerate(HEADINGS[:-1]):
        header.resizeSection(column, metrics.horizontalAdvance(heading.widest) + 14)
    return table
