"""The Intervals tab: search for special events, and keep a list of named intervals."""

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

from spacetape.analysis.internal import expression
from spacetape.figures import ChannelRef, Interval, Search, archive_name, channel_name
from spacetape.model import SpacetapeError, count_of, short_span, widened
from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.docks.calculating.scope import channel_text, likely_channels, sector_channel
from spacetape_browser.docks.calculating.widgets import (
    Choice,
    Note,
    NumberTable,
    rise_box,
    side_by_side,
)
from spacetape_browser.docks.intervals.criteria import CriteriaDialog
from spacetape_browser.docks.intervals.model import IntervalsModel
from spacetape_browser.plotting import plotted, show_range
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import tool_button

_PERIODS = ("1 min", "5 min", "10 min", "30 min", "1 h", "3 h", "24 h")
_LEAST_CONTEXT_MS = 60_000
_EMPTY = (
    "No intervals yet. Select a quiet time, set it as the background and find onsets; "
    "or add a selection of your own."
)
_CHANGES = (
    "A change of spectrum or composition is a step in the ratio of two counters, such as P4/P2 or "
    "A2/P3. It must reach both the significance, in standard deviations, and the factor."
)
_XRAYS = (
    "An X-ray event is a rise of the Sun's sector over the others, from its level in the "
    "background, or else its median. One bin must reach both the significance, in standard "
    "deviations, and this share of the particles' rate. The tape needs the option sun-sector."
)
_NOUNS = {"anisotropy": "anisotropy interval", "X-rays": "X-ray event"}


class IntervalsDock(LiveView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self.channel = Choice("The channel to search")
        self.background_button = QPushButton("Set background")
        self.background_button.setToolTip("Take the selection as the quiet time to measure against")
        self.clear_button = tool_button("Forget the background", "close")
        self.background = Note(lines=1)
        self.onsets_button = QPushButton("Find onsets")
        self.factor = rise_box()
        self.beams_button = QPushButton("Find anisotropy")
        self.period = Choice("The bins in which anisotropy is tested")
        self.period.offer([(period, period) for period in _PERIODS], "10 min")
        self.changes_button, self.xrays_button = (
            QPushButton("Find changes…"),
            QPushButton("X-rays…"),
        )
        sigmas = {"Significance": (1.0, 6.0)}
        self.changes = CriteriaDialog(
            "Find changes",
            _CHANGES,
            "10 min",
            sigmas | {"Least factor": (1, 1.5)},
            partial(self._search_named, "change", Search.changes),
            self,
        )
        self.xrays = CriteriaDialog(
            "Find X-ray events",
            _XRAYS,
            "1 min",
            sigmas | {"Least share": (0, 0.2)},
            partial(self._search_named, "X-rays", Search.xrays),
            self,
        )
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
        table.add_command("Show the &whole event", self._go_to_whole, "Ctrl+Return")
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
        controls.addWidget(self.changes_button, 5, 0)
        controls.addWidget(self.xrays_button, 5, 1)
        controls.setRowStretch(6, 1)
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
        self.changes_button.clicked.connect(self._ask_changes)
        self.xrays_button.clicked.connect(self._ask_xrays)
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
            (self.changes_button, channels),
            (self.xrays_button, channels),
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

    def _ask_changes(self) -> None:
        """Offers a plotted ratio, or else that of the last plotted channel to the first."""
        names = [c.name for c in plotted(self.state) if c.archive == self.channel.value.archive]
        ratios = [name for name in names if "/" in name]
        self.changes.ask(ratios[0] if ratios else "/".join(dict.fromkeys(names[-1:] + names[:1])))

    def _ask_xrays(self) -> None:
        archive = self.state.archive_titled(self.channel.value.archive)
        series = archive.series.values() if archive else ()
        sunlit = (one.name for one in series if one.channel.sun_sector is not None)
        self.xrays.ask(next(sunlit, self.channel.value.name))

    def _search_named(self, kind: str, find: Callable, name: str, *criteria: object) -> None:
        """In the instrument of the chosen channel. An unknown name is refused at once."""
        if self.channel.value and (
            archive := self.state.archive_titled(self.channel.value.archive)
        ):
            channel = ChannelRef(archive.title, expression(archive, name).name)
            self._search(kind, channel, lambda search: find(search, *criteria))

    def _search(
        self, kind: str, channel: ChannelRef, find: Callable[[Search], list[Interval]]
    ) -> None:
        state = self.state
        if not (archive := state.archive_titled(channel.archive)):
            return
        called = channel_name(archive, channel.name).brief
        search = Search(kind, archive, channel.name, state.background, state.display)

        def done(found: list[Interval]) -> None:
            self._list(search.merged(state.intervals, found))
            what = count_of(len(found), _NOUNS.get(kind, kind))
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

    def _go_to_whole(self) -> None:
        if self.table.currentIndex().isValid():
            self._go(self.table.currentIndex(), whole=True)

    def _go(self, index: QModelIndex, whole: bool = False) -> None:
        interval = self.state.intervals[index.row()]
        if interval.focus and not whole:
            show_range(self.state, interval.focus)
            return
        span = interval.start, interval.stop
        self.state.jump(view=widened(span, 0.25, at_least=_LEAST_CONTEXT_MS))
        self.state.set_selection(span)
