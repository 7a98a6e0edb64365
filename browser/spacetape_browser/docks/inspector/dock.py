"""The Record tab, which follows the current record and moves it."""

from collections.abc import Callable
from functools import partial
from html import escape

from PySide6.QtCore import Signal
from PySide6.QtGui import QPaintEvent, QShowEvent
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from spacetape.inspection import (
    Characters,
    Chosen,
    Meaning,
    Record,
    byte_pattern,
    find_next,
    inspect_record,
    record_at,
    text_pattern,
)
from spacetape.model import SpacetapeError, to_millis
from spacetape_browser.docks.inspector.controls import Controls
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.byte_view import ByteView
from spacetape_browser.widgets.field_table import FieldTable
from spacetape_browser.widgets.meaning_list import MeaningList
from spacetape_browser.widgets.plain_text import shrinking_label
from spacetape_browser.widgets.theme import theme_of

_HINT = "Choose a record in the tree, or double-click a point on a plot, to see its bytes."


class InspectorDock(QWidget):
    describe_wanted = Signal(object)
    """With the `DecodedTape`."""
    field_wanted = Signal(object, object, object)
    """With the `DecodedTape`, the `Chosen` bits and their `Meaning`."""

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._state, self._tasks = state, tasks
        self.record: Record | None = None
        self._stale = False
        self.controls, self.bytes = Controls(), ByteView()
        self.fields, self.meanings = FieldTable(self.bytes), MeaningList(self.bytes)
        self.status = shrinking_label()
        self.panes = QSplitter()
        for pane, stretch in ((self.fields, 3), (self.bytes, 2), (self.meanings, 1)):
            self.panes.addWidget(pane)
            self.panes.setStretchFactor(self.panes.count() - 1, stretch)
        self.panes.setSizes([5000, 3300, 1700])
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 3, 4, 2)
        column.setSpacing(2)
        column.addWidget(self.controls)
        column.addWidget(self.panes, 1)
        column.addWidget(self.status)
        self.addActions([self.controls.previous, self.controls.next])
        self._connect()
        self._show(None)

    def _connect(self) -> None:
        controls = self.controls
        self._state.place_changed.connect(self._follow_place)
        self._state.archives_changed.connect(self._follow_place)
        controls.previous.triggered.connect(partial(self._step, -1))
        controls.next.triggered.connect(partial(self._step, 1))
        controls.file.valueChanged.connect(lambda file: self._go_to_number(file, 1))
        controls.record.valueChanged.connect(lambda n: self._go_to_number(controls.file.value(), n))
        controls.time.returnPressed.connect(partial(self._attempt, self._go_to_time))
        controls.search.returnPressed.connect(partial(self._attempt, self._find))
        controls.notation.currentTextChanged.connect(self._show_bytes)
        controls.code.currentTextChanged.connect(self._show_bytes)
        controls.row_width.valueChanged.connect(self.bytes.set_row_width)
        for box in (controls.file, controls.record, controls.row_width):
            box.refused.connect(self._say_refusal)
        controls.describe.clicked.connect(self._want_layout)
        self.meanings.field_wanted.connect(self._want_field)

    def _want_layout(self) -> None:
        if self.record:
            self.describe_wanted.emit(self.record.decoded)

    def _want_field(self, chosen: Chosen, meaning: Meaning) -> None:
        if self.record:
            self.field_wanted.emit(self.record.decoded, chosen, meaning)

    def showEvent(self, event: QShowEvent) -> None:
        if self._stale:
            self._follow_place()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._stale:
            self._follow_place()

    def _follow_place(self) -> None:
        place = self._state.place
        found = place and self._state.tape_named(place.origin.tape)
        # To Qt a dock behind another tab is visible: it is only moved out of the window.
        self._stale = self.visibleRegion().isEmpty()
        if not place or not found or self._stale:
            self._tasks.start(lambda: None, self._show, key=self)
            return
        archive, decoded = found

        def inspect() -> Record:
            index = decoded.tape.index_of(place.origin.file, place.origin.record)
            return inspect_record(decoded, index, archive.findings)

        self._tasks.start(inspect, self._show, key=self, failed=self._show_failure)

    def _show(self, record: Record | None) -> None:
        earlier, self.record = self.record, record
        row = self.fields.currentIndex().row()
        self.controls.setEnabled(record is not None)
        self.fields.set_record(record)
        self.fields.setVisible(record is None or bool(record.field_values))
        if record:
            new_tape = earlier is None or earlier.origin.tape != record.origin.tape
            self.controls.show_record(record, new_tape=new_tape)
        self._show_bytes()
        self.meanings.set_record(record)
        if record is None:
            self._say(_HINT)
            return
        self._say_summary(record)
        place = self._state.place
        if place and place.bytes:
            self._select_bytes(record, place.bytes)
            self.fields.choose_at(self.bytes.selection.start)
        elif (
            place and place.exact and (word := record.field_value_at(place.origin.bit)) is not None
        ):
            self.fields.choose(word)
        elif earlier and len(earlier.field_values) == len(record.field_values) and row >= 0:
            self.fields.choose(row)  # stepping through records watches one field

    def _show_failure(self, error: Exception) -> None:
        self._show(None)
        if isinstance(error, SpacetapeError):
            self._say(str(error), "error")
        else:
            self._tasks.failed.emit(error)

    def _say_summary(self, record: Record) -> None:
        flaws = [finding for finding in record.findings if finding.severity != "info"]
        flaws.sort(key=lambda finding: finding.severity != "error")
        messages = "".join(f"{finding.kind}: {finding.message} " for finding in flaws)
        self._say(
            f"{messages}{record.origin.tape}: {record.summary}", flaws[0].severity if flaws else ""
        )

    def _say_refusal(self, reason: str) -> None:
        if reason:
            self._say(reason, "error")
        elif self.record:
            self._say_summary(self.record)

    def _say(self, text: str, severity: str = "") -> None:
        theme = theme_of(self.palette())
        self.status.setText(text)
        self.status.setToolTip(f"<p>{escape(text)}</p>")
        self.status.setStyleSheet(f"color: {theme.of_severity(severity)}" if severity else "")

    def _attempt(self, action: Callable[[Record], None]) -> None:
        try:
            if self.record:
                action(self.record)
        except SpacetapeError as error:
            self._say(str(error), "error")

    def _show_bytes(self) -> None:
        notation, code = self.controls.notation.currentText(), self.controls.code.currentText()
        self.bytes.set_cells(
            Characters.of(self.record, notation, code.lower()) if self.record else None
        )
        self.fields.light()

    def _select_bytes(self, record: Record, chosen: range) -> None:
        size = self.bytes.cells.stream_bits if self.bytes.cells else record.character_bits
        first, stop = chosen.start * record.character_bits, chosen.stop * record.character_bits
        self.bytes.select(range(first // size, min(-(-stop // size), len(self.bytes.cells or ()))))

    def _go_to(self, index: int, chosen: range = range(0)) -> None:
        if self.record and 0 <= index < len(self.record.decoded.tape):
            self._state.jump(Place(self.record.decoded.tape.origin(index), bytes=chosen))

    def _step(self, by: int) -> None:
        # From the state's place, which is ahead of what is shown while a key repeats.
        if self.record and (place := self._state.place):
            tape = self.record.decoded.tape
            if place.origin.tape == tape.name:
                self._go_to(tape.index_of(place.origin.file, place.origin.record) + by)

    def _go_to_number(self, file: float, number: float) -> None:
        place = int(file), int(number)
        self._attempt(lambda record: self._go_to(record.decoded.tape.index_of(*place)))

    def _go_to_time(self, record: Record) -> None:
        time = to_millis(self.controls.time.text())
        if found := self._state.tape_named(record.origin.tape):
            self._state.jump(Place(record_at(found[0], time)))

    def _find(self, record: Record) -> None:
        controls, text = self.controls, self.controls.search.text()
        if controls.search_in.currentText() == "text":
            pattern = text_pattern(text, controls.code.currentText().lower())
        else:
            pattern = byte_pattern(text, controls.notation.currentText())
        byte = 0
        if self.bytes.cells and self.bytes.selection:
            bit = self.bytes.selection.start * self.bytes.cells.stream_bits
            byte = -(-bit // record.character_bits) + 1

        def show(match: tuple[int, int] | None) -> None:
            if match is None:
                self._say(f"{text!r} is not on {record.origin.tape}.", "warning")
                return
            index, found = match[0], range(match[1], match[1] + len(pattern.needle))
            if index == record.index:
                self._select_bytes(record, found)
            else:
                self._go_to(index, found)

        search = partial(find_next, record.decoded.tape, pattern, record.index, byte)
        self._tasks.start(search, show, label="Searching", key=self)
