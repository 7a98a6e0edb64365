"""Describe this format: a layout's text beside what it makes of the tape."""

from functools import partial

from PySide6.QtCore import QModelIndex, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from spacetape.inspection import SOURCE, Chosen, Insertion, Meaning, Preview, new_field, preview
from spacetape.model import SpacetapeError, Tape
from spacetape_browser.layout_editor import draft
from spacetape_browser.layout_editor.block_view import BlockView, splitter
from spacetape_browser.layout_editor.editor import Editor
from spacetape_browser.layout_editor.records_table import RecordsTable
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.widgets.plain_text import plain_label
from spacetape_browser.widgets.problem import Problem

_PAUSE_MS = 150
_LEAST_SIZE = QSize(1200, 660)


class LayoutWindow(QWidget):
    open_wanted = Signal(object)
    """With the path of the saved layout."""
    closed = Signal()

    def __init__(
        self,
        tape: Tape,
        position: int,
        file: draft.Draft,
        tasks: Tasks,
        year: int | None,
        parent: QWidget,
    ) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.draft, self._tasks = file, tasks
        self._tape, self._position, self._year = tape, position, year
        self.shown: Preview | None = None
        self.editor, self.block, self.records = Editor(file.saved_text), BlockView(), RecordsTable()
        self.problem, self.unread = Problem(), plain_label()
        self.save_as, self.save = QPushButton("Save &as…"), QPushButton("&Save")
        self.open = QPushButton("Save and &open the tape")
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._lay_out()
        self._connect()
        self.resize((parent.size() * 0.9).expandedTo(_LEAST_SIZE))
        self.editor.setFocus()
        self._entitle()
        self._refresh()

    def _lay_out(self) -> None:
        left = QWidget()
        column = QVBoxLayout(left)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.editor, 1)
        column.addWidget(self.problem)
        upper = splitter(Qt.Orientation.Horizontal, {left: 1, self.block: 1})
        foot = QHBoxLayout()
        foot.addWidget(self.unread, 1)
        for button in (self.save_as, self.save, self.open):
            foot.addWidget(button)
        whole = QVBoxLayout(self)
        whole.addWidget(splitter(Qt.Orientation.Vertical, {upper: 3, self.records: 1}), 1)
        whole.addLayout(foot)

    def _connect(self) -> None:
        self._pause.timeout.connect(self._refresh)
        self.editor.textChanged.connect(self._edited)
        self.editor.cursorPositionChanged.connect(self._light_line)
        self.block.moved.connect(self._go_to)
        self.block.meanings.field_wanted.connect(self.add_field)
        self.records.activated.connect(self._go_to_row)
        self.save.clicked.connect(lambda: self._save())
        self.save_as.clicked.connect(lambda: self._save(ask=True))
        self.open.clicked.connect(self._save_and_open)
        for text, run, keys in (
            ("Save", self._save, QKeySequence.StandardKey.Save),
            ("Save and open the tape", self._save_and_open, "Ctrl+Return"),
            ("Go to the mistake", self._go_to_mistake, "F8"),
            ("Close", self.close, "Ctrl+W"),
        ):
            self.addAction(make_action(self, text, run, keys))

    @property
    def text(self) -> str:
        return self.editor.toPlainText()

    def add_field(self, chosen: Chosen, meaning: Meaning) -> None:
        text, self._position = self.text, chosen.position

        def insert(insertion: Insertion) -> None:
            if self.text != text:  # the user typed meanwhile
                self.add_field(chosen, meaning)
                return
            self.editor.insert_field(insertion)
            self._refresh()

        work = partial(new_field, text, self._tape, chosen, meaning)
        self._tasks.start(work, insert, key=self, failed=self._fail)

    def _edited(self) -> None:
        self._entitle()
        self._pause.start()

    def _entitle(self) -> None:
        name = self.draft.path.name if self.draft.path else "New layout"
        self.setWindowTitle(f"{name}[*] – " + self._tape.name.replace("[*]", "[*][*]"))
        self.setWindowModified(self.text != self.draft.saved_text)

    def _go_to_row(self, index: QModelIndex) -> None:
        self._go_to(self.records.shown.rows[index.row()].block)

    def _go_to(self, index: int) -> None:
        if self.shown:
            self._position = int(self.shown.tape.position[index])
            self._refresh()

    def _refresh(self) -> None:
        self._pause.stop()
        work = partial(preview, self.text, self._tape, self._position, self._year)
        self._tasks.start(work, self._show, key=self._pause, failed=self._fail)

    def _show(self, shown: Preview) -> None:
        mistake = shown.mistake
        self.problem.say(str(mistake or "").replace(f"{SOURCE}, line", "Line", 1))
        self.editor.mark(mistake.line if mistake else 0)
        # A line that is half typed must not empty the tables: they stay, greyed.
        stale = bool(mistake and not shown.records and self.shown)
        stale = stale and self.shown is not None and self.shown.index == shown.index
        for view in (self.block.fields, self.records, self.unread):
            view.setEnabled(not stale)
        if not stale:
            self.shown = shown
            self.block.show_preview(shown)
            self.records.set_rows(shown.rows)
            self.unread.setText(shown.unread)
            self._light_line()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, SpacetapeError):
            self.problem.say(str(error))
        else:
            self._tasks.failed.emit(error)

    def _light_line(self) -> None:
        self.block.choose_named(self.editor.textCursor().block().text().partition("=")[0].strip())

    def _go_to_mistake(self) -> None:
        if self.editor.mistaken_line:
            self.editor.go_to(self.editor.mistaken_line)

    def _save(self, *, ask: bool = False) -> bool:
        try:
            saved = self.draft.save(self.text, self, ask=ask)
        except SpacetapeError as error:
            self.problem.say(str(error))
            return False
        self._entitle()
        return saved

    def _save_and_open(self) -> None:
        if self._save():
            self.open_wanted.emit(self.draft.path)

    def _may_close(self) -> bool:
        if self.text == self.draft.saved_text:
            return True
        self.raise_()
        answer = draft.ask_to_save(self, self._tape.name)
        return self._save() if answer == draft.Button.Save else answer == draft.Button.Discard

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close():
            event.ignore()
            return
        self._pause.stop()
        for key in (self, self._pause):
            self._tasks.cancel(key)
        self.closed.emit()
