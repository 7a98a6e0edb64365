"""The Intervals tab: search for onsets and beams, and keep a list of named intervals."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import count

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from spacetape.figures import ChannelRef, Interval, archive_name, channel_name
from spacetape.model import SpacetapeError, count_of, short_span, widened
from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.docks.calculating.scope import channel_text, likely_channels, sector_channel
from spacetape_browser.docks.calculating.widgets import Choice, Note, NumberTable, side_by_side
from spacetape_browser.docks.intervals.model import IntervalsModel
from spacetape_browser.docks.intervals.searches import Search
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import tool_button
from spacetape_browser.widgets.number_box import NumberBox

_PERIODS = ("1 min", "5 min", "10 min", "30 min", "1 h", "3 h", "24 h")
_LEAST_CONTEXT_MS = 60_000
_EMPTY = (
    "No intervals yet. Select a quiet time, set it as the background and find onsets; "
    "or add a selection of your own."
)


class IntervalsDock(LiveView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self.channel = Choice("The channel to search")
        self.background_button = QPushButton("Set background")
        self.background_button.setToolTip("Take the selection as the quiet time to measure against")
        self.clear_button = tool_button("Forget the background", "close")
        self.background = Note(lines=1)
        self.onsets_button = QPushButton("Find onsets")
        self.factor = NumberBox("Smallest rise", 1.1, 1000, step=1)
        self.factor.setPrefix("× ")
        self.factor.setValue(2)
        self.factor.setToolTip("The smallest rise to look for, as a multiple of the background")
        self.beams_button = QPushButton("Find anisotropy")
        self.period = Choice("The bins in which anisotropy is tested")
        self.period.offer([(period, period) for period in _PERIODS], "10 min")
        self.add_button = tool_button("Add selection", "plus", show_text=True)
        self.rename_button = tool_button("Rename", "pencil-outline")
        self.remove_button = tool_button("Remove", "trash-can-outline")
        self.outcome = Note(lines=2)
        self.rows, self.table = IntervalsModel(state, self), NumberTable("Intervals")
        self._set_up_table()
        self._lay_out()
        self._connect()

    def _set_up_table(self) -> None:
        table = self.table
        table.setModel(self.rows)
        table.setSelectionBehavior(NumberTable.SelectionBehavior.SelectRows)
        table.setEditTriggers(NumberTable.EditTrigger.DoubleClicked)
        table.horizontalHeader().setStretchLastSection(True)
        table.add_command("Re&name", self._rename, "F2")
        table.add_command("&Remove", self._remove, "Del")
        for column, text in enumerate(("F1_1 anisotropy 10", "1977-11-22 10:00:00", "20 h 50 min")):
            table.setColumnWidth(column, table.fontMetrics().horizontalAdvance(text) + 16)

    def _lay_out(self) -> None:
        controls = QGridLayout()
        controls.addWidget(self.channel, 0, 0, 1, 2)
        controls.addWidget(self.background_button, 1, 0)
        controls.addWidget(self.clear_button, 1, 1)
        controls.addWidget(self.background, 2, 0, 1, 2)
        controls.addWidget(self.onsets_button, 3, 0)
        controls.addWidget(self.factor, 3, 1)
        controls.addWidget(self.beams_button, 4, 0)
        controls.addWidget(self.period, 4, 1)
        controls.setRowStretch(5, 1)
        bar = QHBoxLayout()
        bar.addWidget(self.outcome, 1)
        for button in (self.add_button, self.rename_button, self.remove_button):
            bar.addWidget(button)
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.table, 1)
        column.addLayout(bar)
        side_by_side(self, controls, content)
        self.setFocusProxy(self.table)

    def _connect(self) -> None:
        state = self.state
        self.watch(state.panels_changed, state.background_changed, state.intervals_changed)
        self.watch(self.channel.currentIndexChanged, self.table.selectionModel().selectionChanged)
        state.archives_changed.connect(self.outcome.say)
        self.background_button.clicked.connect(lambda: state.set_background(state.selection))
        self.clear_button.clicked.connect(lambda: state.set_background(None))
        self.onsets_button.clicked.connect(self._find_onsets)
        self.factor.refused.connect(self.explain)
        self.beams_button.clicked.connect(self._find_beams)
        self.add_button.clicked.connect(self._add)
        self.rename_button.clicked.connect(self._rename)
        self.remove_button.clicked.connect(self._remove)
        self.table.clicked.connect(self._go)
        self.table.activated.connect(self._go)

    def refresh(self) -> None:
        state = self.state
        channels = likely_channels(state)
        self.channel.offer([(channel_text(state, channel), channel) for channel in channels])
        self.background.say(short_span(state.background) if state.background else "No background")
        self.table.set_message("" if state.intervals else _EMPTY)
        marked = self.table.selectionModel().hasSelection()
        for button, ready in (
            (self.background_button, state.selection),
            (self.clear_button, state.background),
            (self.onsets_button, channels),
            (self.beams_button, channels),
            (self.add_button, state.selection),
            (self.rename_button, marked),
            (self.remove_button, marked),
        ):
            button.setEnabled(bool(ready))

    def explain(self, message: str) -> None:
        self.outcome.say(message)

    def _find_onsets(self) -> None:
        if not self.state.background:
            self.explain("Onsets need a background: select a quiet time, then Set background.")
            return
        try:
            factor = self.factor.checked_value()
        except SpacetapeError as error:
            self.explain(str(error))
            return
        self._search("onset", self.channel.value, lambda search: search.onsets(factor))

    def _find_beams(self) -> None:
        """In the chosen channel, or the one of the polar plot if that has no sectors."""
        channel, period = self.channel.value, self.period.value
        series = self.state.series(channel)
        if series is not None and not series.channel.sectors:
            channel = sector_channel(self.state) or channel
        self._search("anisotropy", channel, lambda search: search.beams(period))

    def _search(
        self, kind: str, channel: ChannelRef, find: Callable[[Search], list[Interval]]
    ) -> None:
        state = self.state
        if not (archive := state.archive_titled(channel.archive)):
            return
        called = channel_name(archive, channel.name).brief
        search = Search(kind, archive, channel.name, state.background, state.display.dead_time)

        def done(found: list[Interval]) -> None:
            self._list(search.merged(state.intervals, found))
            what = count_of(len(found), f"{kind} interval" if kind == "anisotropy" else kind)
            self.explain(f"Found {what} in {called} of {archive_name(archive)}.")

        def failed(error: Exception) -> None:
            if isinstance(error, SpacetapeError):
                self.explain(str(error))
            else:
                self.tasks.failed.emit(error)

        self.explain("")
        label = f"Searching {called}"
        self.tasks.start(partial(find, search), done, label=label, key=(self, kind), failed=failed)

    def _list(self, intervals: Iterable[Interval]) -> None:
        self.state.set_intervals(sorted(intervals, key=lambda interval: interval.start))

    def _add(self) -> None:
        if self.state.selection:
            taken = {interval.name for interval in self.state.intervals}
            name = next(name for n in count(1) if (name := f"Interval {n}") not in taken)
            added = Interval(name, *self.state.selection)
            self._list([*self.state.intervals, added])
            self.table.selectRow(self.state.intervals.index(added))
            self._rename()

    def _rename(self) -> None:
        if self.table.currentIndex().isValid():
            name = self.table.currentIndex().siblingAtColumn(0)
            self.table.setCurrentIndex(name)
            self.table.edit(name)

    def _remove(self) -> None:
        marked = {index.row() for index in self.table.selectionModel().selectedRows()}
        intervals = enumerate(self.state.intervals)
        self.state.set_intervals(interval for row, interval in intervals if row not in marked)

    def _go(self, index: QModelIndex) -> None:
        interval = self.state.intervals[index.row()]
        span = interval.start, interval.stop
        self.state.jump(view=widened(span, 0.25, at_least=_LEAST_CONTEXT_MS))
        self.state.set_selection(span)
