"""The Values tab: the numbers behind a plotted channel, or the rows of a table."""

from functools import partial

import numpy as np
from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QApplication, QPushButton, QVBoxLayout, QWidget

from spacetape.figures import (
    ChannelRef,
    Column,
    Scope,
    ValueTable,
    by_energy,
    series_values,
    table_values,
)
from spacetape.model import count_of
from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.docks.calculating.scope import channel_text
from spacetape_browser.docks.calculating.widgets import Choice, Note, NumberTable, side_by_side
from spacetape_browser.docks.values.model import (
    MOST_ROWS,
    ValuesModel,
    as_text,
    cell_text,
    read_page,
)
from spacetape_browser.plotting import is_open, plotted
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_MOST_COPIED_CELLS = 2_000_000
_CELL_PADDING = 14


class ValuesDock(LiveView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self.source = Choice("The channel or table to list")
        self.note = Note()
        self.copy_button = QPushButton("Copy")
        self.copy_button.setToolTip("Copy the marked cells, or else all, with every digit")
        self.rows, self.table = ValuesModel(self), NumberTable("Values")
        self.table.setModel(self.rows)
        self.table.add_command("&Copy", self._copy, "Ctrl+C")
        controls = QVBoxLayout()
        controls.addWidget(self.source)
        controls.addWidget(self.note, 1)
        controls.addWidget(self.copy_button)
        side_by_side(self, controls, self.table)
        self.setFocusProxy(self.table)
        self.watch(state.panels_changed, self.source.currentIndexChanged)
        self.copy_button.clicked.connect(self._copy)
        self.rows.unreadable.connect(self.explain, Qt.ConnectionType.QueuedConnection)
        self.table.activated.connect(self._show_bytes)

    def refresh(self) -> None:
        state, scope = self.state, Scope.of(self.state)
        self.source.offer(self._sources())
        if not self.source.value:
            self.give_up("Plot a channel to list its values.")
            return
        make, channel = self.source.value
        archive = state.archive_titled(channel.archive)

        def prepare() -> tuple[ValueTable, list[Column]]:
            table = make(archive, channel.name, scope)
            return table, read_page(table, 0)

        self.calculate(prepare, lambda prepared: self._show(channel, scope, *prepared))

    def _sources(self) -> list[tuple[str, object]]:
        state = self.state
        sources: list[tuple[str, object]] = [
            (channel_text(state, channel), (series_values, channel))
            for channel in by_energy({a.title: a for a in state.archives}, plotted(state))
            if is_open(state, channel)
        ]
        tables = [ChannelRef(a.title, name) for a in state.archives for name in a.own_tables]
        return sources + [(f"Table {channel_text(state, t)}", (table_values, t)) for t in tables]

    def release(self) -> None:
        self.explain("")

    def explain(self, message: str) -> None:
        self.rows.set_table(None, [])
        self.table.set_message(message)
        self.note.say()
        self.copy_button.setEnabled(False)

    def _show(
        self, channel: ChannelRef, scope: Scope, table: ValueTable, page: list[Column]
    ) -> None:
        if not len(table.rows):
            self.explain(f"{channel_text(self.state, channel)} has nothing in the {scope.noun}.")
            return
        self.rows.set_table(table, page)
        self.table.set_message("")
        self.copy_button.setEnabled(True)
        cut = f"The first {MOST_ROWS:,} are listed." * (len(table.rows) > MOST_ROWS)
        self.note.say(scope.title, ", ".join(table.facts), cut)
        self._fit_columns()

    def _fit_columns(self) -> None:
        """From the first rows, since Qt would measure a thousand."""
        measure = self.table.fontMetrics().horizontalAdvance
        for index, column in enumerate(self.rows.columns):
            longest = max(map(cell_text, column.values[:32]), key=len)
            widths = measure(column.title), measure(longest), measure("0.000000")
            self.table.setColumnWidth(index, max(widths) + _CELL_PADDING)

    def _show_bytes(self, index: QModelIndex) -> None:
        if table := self.rows.table:
            origin = table.origin(index.row(), self.rows.columns[index.column()])
            self.state.jump(Place(origin, exact=True))

    def _marked(self) -> tuple[list[range], list[int]]:
        """The runs of rows, and the columns, that hold a marked cell; or else all."""
        areas = self.table.selectionModel().selection().toList()
        rows, columns = (
            np.full(n, not areas) for n in (self.rows.rowCount(), len(self.rows.columns))
        )
        for area in areas:
            rows[area.top() : area.bottom() + 1] = columns[area.left() : area.right() + 1] = True
        edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2)
        return [range(*ends) for ends in edges.tolist()], np.flatnonzero(columns).tolist()

    def _copy(self) -> None:
        if not self.rows.table:
            return
        runs, columns = self._marked()
        count = sum(map(len, runs))
        if count * len(columns) > _MOST_COPIED_CELLS or count == MOST_ROWS:
            self.note.say(f"{count:,} rows are too many to copy. Mark fewer, or use Export.")
            return

        def deliver(text: str) -> None:
            QApplication.clipboard().setText(text)
            self.note.say(f"Copied {count_of(count, 'row')}.")

        work = partial(as_text, self.rows.table, runs, columns)
        self.tasks.start(work, deliver, label="Copying values", key=(self, "copy"))
