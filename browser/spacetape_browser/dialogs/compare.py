"""Two reads of a reel side by side, and the image that combines them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QMenu,
    QPushButton,
    QTableView,
    QTabWidget,
    QWidget,
)

from spacetape.inspection import Characters
from spacetape.io import inputs_of
from spacetape.model import Archive, SpacetapeError
from spacetape.reads import Alignment, Choice, Combination, Comparison, Read
from spacetape_browser.tasks import Task, Tasks
from spacetape_browser.widgets.byte_view import ByteView
from spacetape_browser.widgets.controls import Index
from spacetape_browser.widgets.plain_text import menu_text, plain_label

_ROOT = QModelIndex()


class CompareDialog(QDialog):
    """It is not modal, so that the window's progress and Cancel stay within reach."""

    target_wanted = Signal(str)
    """With the name of the first read. The answer goes to `save`."""

    def __init__(
        self, archives: Sequence[Archive], first: str, tasks: Tasks, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare reads")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._archives, self._tasks = archives, tasks
        self._tapes = {t.name: (t, archive.findings) for archive in archives for t in archive.tapes}
        self.boxes = [QComboBox(), QComboBox()]
        self.captions, self.views = [plain_label(), plain_label()], [ByteView(), ByteView()]
        self.summary, self._tabs = plain_label(), QTabWidget()
        self.differences, self.choices = _Table("Differences"), _Table("Combined image")
        for table in (self.differences, self.choices):
            self._tabs.addTab(table, f"&{table.accessibleName()}")
        self._tabs.setTabVisible(1, False)
        self.more = QMenu(self)
        for name in self._tapes:
            self.more.addAction(menu_text(name)).setCheckable(True)
        more = QPushButton("Combine &with more reads", autoDefault=False)
        more.setMenu(self.more)
        more.setEnabled(len(self._tapes) > 2)
        self.save_button = QPushButton("&Save combined image…", autoDefault=False)
        self.save_button.clicked.connect(lambda: self.target_wanted.emit(self._names[0]))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        for button in (more, self.save_button):
            buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.rejected.connect(self.reject)
        self.finished.connect(lambda: tasks.cancel(self))
        self._task: Task | None = None
        tasks.changed.connect(self._tell_if_cancelled)

        self._grid = grid = QGridLayout(self)
        for row, widget in ((1, self.summary), (2, self._tabs), (5, buttons)):
            grid.addWidget(widget, row, 0, 1, 2)
        for side, name in enumerate((first, self._likeliest_twin(first))):
            box, view, other = self.boxes[side], self.views[side], self.views[1 - side]
            box.setAccessibleName(f"Read {side + 1}")
            box.addItems(list(self._tapes))
            box.setCurrentText(name)
            box.setMinimumWidth(1)
            box.currentIndexChanged.connect(self._compare)
            view.verticalScrollBar().valueChanged.connect(other.verticalScrollBar().setValue)
            for row, part in ((0, box), (3, self.captions[side]), (4, view)):
                grid.addWidget(part, row, side)
            grid.setColumnStretch(side, 1)
        grid.setRowStretch(2, 2)
        grid.setRowStretch(4, 3)
        self.differences.selectionModel().currentRowChanged.connect(self._show_difference)
        self._tabs.currentChanged.connect(self._show_tab)
        self.resize(parent.size() * 0.85)
        self._compare()

    @property
    def _names(self) -> list[str]:
        return [box.currentText() for box in self.boxes]

    def _likeliest_twin(self, name: str) -> str:
        sizes = {name: int(tape.tape.length.sum()) for name, (tape, _) in self._tapes.items()}
        return min(sizes, key=lambda other: (other == name, abs(sizes[other] - sizes[name])))

    def _start(self, label: str, names: list[str], work: Callable, done: Callable) -> None:
        def failed(error: Exception) -> None:
            self.summary.setText(str(error))
            if not isinstance(error, SpacetapeError):
                self._tasks.failed.emit(error)

        def run() -> object:
            return work([Read.of(*self._tapes[name]) for name in names])

        self.summary.setText(f"{label}…")
        self._task = self._tasks.start(run, done, label=label, key=self, failed=failed)

    def _compare(self) -> None:
        self.differences.fill((), ())
        self._show_difference(_ROOT)
        self._tabs.setTabVisible(1, False)
        self._start("Comparing", self._names, lambda reads: Comparison(*reads), self._show)

    def _show(self, found: Comparison) -> None:
        self.summary.setText(found.summary)
        self.differences.fill((*self._names, "Difference"), found)
        self.differences.selectRow(0)
        self.differences.setFocus()

    def _show_difference(self, index: QModelIndex) -> None:
        one = self.differences.rows.items[index.row()] if index.isValid() else None
        cells = Characters.side_by_side(one.data() if one else [b"", b""])
        for side, view in enumerate(self.views):
            self.captions[side].setText(one.row[side].capitalize() if one else "")
            view.set_cells(cells[side] or None)
        for view, spans in zip(self.views, one.spans if one else (), strict=False):
            view.light([(8 * span.start, 8 * len(span)) for span in spans])

    def _show_tab(self, tab: int) -> None:
        """The bytes belong to the differences."""
        for widget in (*self.captions, *self.views):
            widget.setVisible(tab == 0)
        self._grid.setRowStretch(4, 3 * (tab == 0))

    def _tell_if_cancelled(self) -> None:
        if self._task and self._task.cancelled:
            self.summary.setText("Cancelled.")

    def save(self, target: Path) -> None:
        """Combine the two reads, and any more that are ticked."""

        def work(reads: list[Read]) -> tuple[str, list[Choice]]:
            best = Combination(Alignment.of(reads))
            best.write(target, overwrite=True, inputs=inputs_of(*self._archives))
            return " ".join(
                [f"{target} has {best.summary}", *best.warnings()]
            ), best.notable_choices()

        def done(result: tuple[str, list[Choice]]) -> None:
            self.summary.setText(result[0])
            self.choices.fill((f"In {target.name}", "From", "Why"), result[1])
            self._tabs.setTabVisible(1, True)
            self._tabs.setCurrentIndex(1)

        ticks = zip(self._tapes, self.more.actions(), strict=True)
        more = [name for name, tick in ticks if tick.isChecked() and name not in self._names]
        self._start(f"Writing {target.name}", self._names + more, work, done)


class _Rows(QAbstractTableModel):
    """Each text is made when it comes into view, since a million records may differ."""

    headings: Sequence[str] = ()
    items: Sequence[Any] = ()
    """Each has a `row` of texts."""

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.items)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.headings[section] if is_title else None

    def data(self, index: Index, role: int = 0) -> Any:
        is_text = role == Qt.ItemDataRole.DisplayRole
        return self.items[index.row()].row[index.column()] if is_text else None


class _Table(QTableView):
    def __init__(self, purpose: str) -> None:
        super().__init__(showGrid=False)
        self.setAccessibleName(purpose)
        self.setTabKeyNavigation(False)
        self.rows = _Rows(self)
        self.setModel(self.rows)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setSectionResizeMode(header.ResizeMode.Stretch)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setHighlightSections(False)

    def fill(self, headings: Sequence[str], items: Sequence[Any]) -> None:
        self.rows.beginResetModel()
        self.rows.headings, self.rows.items = headings, items
        self.rows.endResetModel()
