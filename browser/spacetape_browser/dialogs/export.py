"""The export dialog. It counts the rows, and refuses what would fail, before writing anything."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from spacetape.cli import export_arguments, quoted
from spacetape.io import TargetExistsError, check_target, inputs_of
from spacetape.io.exporting import ExportRequest, count_rows
from spacetape.model import Archive, SpacetapeError, count_of, user_path
from spacetape.pipeline import suits
from spacetape_browser.dialogs.export_form import ExportForm
from spacetape_browser.loading.opened import Opened
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.files import ask_target
from spacetape_browser.widgets.plain_text import plain_label
from spacetape_browser.widgets.problem import Problem


class _Kind(NamedTuple):
    title: str
    suffix: str
    wide: bool = False


_KINDS = (
    _Kind("CSV", ".csv"),
    _Kind("Wide CSV, a row per averaging period", ".csv", wide=True),
    _Kind("HDF5", ".h5"),
    _Kind("CDF (ISTP)", ".cdf"),
)
_SUFFIXES = [kind.suffix for kind in _KINDS]


class ExportOrder(NamedTuple):
    """The arguments of `write_export`."""

    archive: Archive
    path: Path
    request: ExportRequest
    overwrite: bool


class ExportDialog(QDialog):
    chosen = Signal(object)
    """With the `ExportOrder`."""

    def __init__(
        self,
        state: State,
        tasks: Tasks,
        inputs_behind: Callable[[Archive], list[Opened]],
        offer: Path,
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self._tasks, self._inputs_behind, self._folder = tasks, inputs_behind, offer.parent
        self._hiding = state.display.hide_flagged
        self._counted: tuple[Archive, ExportRequest, int] | None = None
        self.form = ExportForm(state)
        self.kind = QComboBox()
        self.kind.addItems([kind.title for kind in _KINDS])
        self.path = QLineEdit(str(offer))
        self.overwrite = QCheckBox("&Replace files that exist")
        self.count, self.problem = plain_label(), Problem()
        self.command = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export = self.buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self._lay_out()
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.kind.currentIndexChanged.connect(self._follow_kind)
        self.path.textChanged.connect(self._follow_path)
        self.form.changed.connect(self._review)
        self.overwrite.toggled.connect(self._review)
        self._review()

    def _lay_out(self) -> None:
        browse = QPushButton("Bro&wse…", autoDefault=False)
        browse.clicked.connect(self._browse)
        copy = QPushButton("C&opy", autoDefault=False)
        copy.clicked.connect(self._copy)
        self.command.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.command.setFixedHeight(4 * self.command.fontMetrics().lineSpacing() + 12)
        rows = self.form.rows
        rows.addRow("&Kind of file", self.kind)
        _add_row_with_button(rows, "&File", self.path, browse)
        rows.addRow("", self.overwrite)
        _add_row_with_button(rows, "Co&mmand", self.command, copy)
        last = QHBoxLayout()
        last.addWidget(self.count, 1)
        last.addWidget(self.buttons)
        layout = QVBoxLayout(self)
        layout.addWidget(self.form, 1)
        layout.addWidget(self.problem)
        layout.addLayout(last)
        self.export.setDefault(True)
        self.resize(700, 520)

    @property
    def _kind(self) -> _Kind:
        return _KINDS[self.kind.currentIndex()]

    def _target(self) -> Path:
        typed = self.path.text().strip()
        if self._names_no_file():
            typed += "unnamed"
        if Path(typed).suffix.lower() not in _SUFFIXES:
            typed += self._kind.suffix
        try:
            return self._folder / user_path(typed)
        except RuntimeError:  # no user has that home folder
            return self._folder / typed

    def _names_no_file(self) -> bool:
        return self.path.text().strip()[-1:] in ("", "/", os.sep)

    def _follow_kind(self) -> None:
        if self._target().suffix.lower() != self._kind.suffix:
            self.path.setText(str(self._target().with_suffix(self._kind.suffix)))
        self._review()

    def _follow_path(self) -> None:
        if (suffix := self._target().suffix.lower()) != self._kind.suffix:
            self.kind.setCurrentIndex(_SUFFIXES.index(suffix))
        self._review()

    def _browse(self) -> None:
        kinds = {self._kind.suffix: self._kind.title}
        if path := ask_target(self, "Export to", self._target(), kinds):
            self.path.setText(str(path))
            self.overwrite.setChecked(path.exists())

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.command.toPlainText())

    def _order(self) -> ExportOrder:
        if self._kind.wide and not self.form.average.period():
            raise SpacetapeError("Wide CSV is for averages. Choose a period, or plain CSV.")
        request = self.form.request(self._kind.wide)
        return ExportOrder(self.form.archive, self._target(), request, self.overwrite.isChecked())

    def _review(self) -> None:
        self.export.setEnabled(False)
        try:
            order = self._order()
        except SpacetapeError as error:
            self._tasks.cancel(self)
            self.command.clear()
            self._refuse(error)
            return
        self._show_command(order)
        if self._counted and self._counted[:2] == (order.archive, order.request):
            self._tasks.cancel(self)
            self._approve(order, self._counted[2])
            return
        self.count.setText("Counting rows…")
        self._tasks.start(
            lambda: count_rows(order.archive, order.request),
            lambda rows: self._approve(order, rows),
            key=self,
            failed=self._refuse,
        )

    def _show_command(self, order: ExportOrder) -> None:
        archives = list(filter(None, (order.archive, order.archive.orbit_source)))
        inputs = list(dict.fromkeys(one for a in archives for one in self._inputs_behind(a)))
        how, calibration = inputs[0].request, order.archive.calibration
        tapes = sum(len(part.tapes) for one in inputs for part in one.parts if part.format)
        wanted = sum(len(archive.tapes) for archive in archives)
        if tapes > wanted or any(i.request != how or i.closed for i in inputs):
            text = "No one command opens just these tapes with the options that each has here."
        elif calibration and not suits(calibration, [p for one in inputs for p in one.parts]):
            text = "The command would refuse this calibration, which names other tapes' channels."
        else:
            paths = [path for one in inputs for path in one.paths]
            text = quoted(
                export_arguments(
                    paths,
                    how,
                    order.request,
                    order.path,
                    order.overwrite,
                    calibration.path if calibration else None,
                )
            )
        self.command.setPlainText(text)

    def _approve(self, order: ExportOrder, rows: int) -> None:
        self._counted = order.archive, order.request, rows
        notes = [count_of(rows, "row")]
        if order.archive.simulated:
            notes.append("of simulated data")
        if self._hiding:
            notes.append("(flagged samples are included, with their flags)")
        self.count.setText(" ".join(notes))
        complaint = self._fault_of_target(order)
        self.problem.say(complaint)
        self.export.setEnabled(not complaint)

    def _fault_of_target(self, order: ExportOrder) -> str:
        try:
            if self._names_no_file():
                return "Give the name of the file to write."
            if not order.path.parent.is_dir():
                return f"The folder {order.path.parent} does not exist."
            if not order.request.intervals:
                check_target(order.path, inputs_of(order.archive), order.overwrite)
        except TargetExistsError:
            return f"{order.path.name} already exists. Choose another name, or replace it."
        except (SpacetapeError, OSError, ValueError) as error:
            return str(error)
        return ""

    def _refuse(self, error: Exception) -> None:
        self.count.clear()
        self.problem.say(str(error))
        if not isinstance(error, SpacetapeError):
            self._tasks.failed.emit(error)

    def done(self, result: int) -> None:
        self._tasks.cancel(self)
        if result == QDialog.DialogCode.Accepted:
            self.chosen.emit(self._order())
        super().done(result)


def _add_row_with_button(rows: QFormLayout, title: str, field: QWidget, button: QWidget) -> None:
    label, row = QLabel(title), QHBoxLayout()
    label.setBuddy(field)
    row.addWidget(field, 1)
    row.addWidget(button, 0, Qt.AlignmentFlag.AlignTop)
    rows.addRow(label, row)
