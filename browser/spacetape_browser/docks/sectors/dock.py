"""The Sectors dock: the polar plot, and what is fitted to it."""

from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from spacetape.analysis import derive
from spacetape.analysis.internal import QUANTITIES, why_no_harmonic, with_background
from spacetape.figures import ChannelRef, Panel, Scope, sectored_channels
from spacetape.model import Span
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.calculating.live_view import SETTLE_MS
from spacetape_browser.docks.calculating.scope import channel_text, sector_channel
from spacetape_browser.docks.calculating.widgets import Choice, Note
from spacetape_browser.docks.sectors.measuring import Gauge, SectorMeasurement
from spacetape_browser.docks.sectors.polar import PolarPlot
from spacetape_browser.plotting import plotted
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import make_action, tool_button

_CURSOR_MS = 40


class SectorsDock(FigureView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, "polar plot", parent)
        self._gauge: Gauge | None = None
        self.channel = Choice("The sectored channel")
        self.caption, self.polar, self.verdict = Note(lines=2), PolarPlot(), Note(lines=3)
        self.follow = QCheckBox("Cursor")
        self.follow.setChecked(True)
        self.follow.setToolTip("Follow the pointer while it is over a plot")
        self.subtract = QCheckBox("Less background")
        self.plot_button = tool_button("Plot the anisotropy against time", "chart-line")
        self.plot_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.plot_button.setMenu(self._plot_menu())
        self._cursor_timer = tasks.delay(self._read)
        self._lay_out()
        self.watch(state.sector_channel_changed, state.background_changed, self.subtract.toggled)
        self.channel.activated.connect(lambda: state.set_sector_channel(self.channel.value))
        self.follow.toggled.connect(self._read)
        state.cursor_changed.connect(self._follow_cursor)
        state.view_changed.connect(self._hold_cursor)

    def sizeHint(self) -> QSize:
        return QSize(260, 520)

    def _plot_menu(self) -> QMenu:
        menu = QMenu(self)
        for quantity, (part, order) in QUANTITIES.items():
            text = f"{('First', 'Second')[order - 1]} harmonic: {part}"
            menu.addAction(make_action(menu, text, partial(self._plot, quantity)))
        return menu

    def _lay_out(self) -> None:
        top, switches = QHBoxLayout(), QHBoxLayout()
        top.addWidget(self.channel, 1)
        top.addWidget(self.plot_button)
        top.addWidget(self.save_button)
        top.setSpacing(1)
        switches.addWidget(self.follow)
        switches.addWidget(self.subtract, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 3, 4, 4)
        column.setSpacing(5)
        column.addLayout(top)
        column.addLayout(switches)
        column.addWidget(self.caption)
        column.addWidget(self.polar, 1)
        column.addWidget(self.verdict)
        self.setFocusProxy(self.channel)

    def refresh(self) -> None:
        state, offered = self.state, sectored_channels(self.state.archives)
        wanted = sector_channel(state)
        self.channel.offer([(channel_text(state, each), each) for each in offered], wanted)
        chosen = self.channel.value
        self._enable_controls(chosen)
        self._gauge = None
        if chosen and (archive := state.archive_titled(chosen.archive)):
            self._gauge = Gauge(archive, chosen.name, Scope.of(state), self._background)
            self._read()
        else:
            self.give_up("No open tape has a channel that is counted by spin sector.")

    def release(self) -> None:
        super().release()
        self._gauge = None

    def explain(self, message: str) -> None:
        self.offer_figure(None)
        self.polar.explain(message)
        self.caption.say()
        self.verdict.say()

    @property
    def _background(self) -> Span | None:
        return self.state.background if self.subtract.isChecked() else None

    def _enable_controls(self, chosen: ChannelRef | None) -> None:
        series = self.state.series(chosen) if chosen else None
        actions = self.plot_button.menu().actions()
        for action, (_, order) in zip(actions, QUANTITIES.values(), strict=True):
            action.setEnabled(series is not None and not why_no_harmonic(series.channel, order))
        self.plot_button.setEnabled(actions[0].isEnabled())
        self.subtract.setEnabled(bool(self.state.background))
        self.subtract.setToolTip(
            "Subtract each sector's rate in the background interval"
            if self.state.background
            else "First set a background in the Intervals tab"
        )

    def _follow_cursor(self) -> None:
        if self.follow.isChecked() and self.seen and not self._cursor_timer.isActive():
            self._cursor_timer.start(_CURSOR_MS)

    def _hold_cursor(self) -> None:
        """Until panning or zooming stops."""
        if self.state.cursor is not None and self.seen:
            self._cursor_timer.start(SETTLE_MS)

    def _read(self) -> None:
        if self._gauge:
            cursor = self.state.cursor if self.follow.isChecked() else None
            read = partial(self._gauge.read, cursor, self.state.view)
            self.calculate(read, partial(self._show, self._gauge))

    def _show(self, gauge: Gauge, measurement: SectorMeasurement) -> None:
        if not measurement.distribution.measured.samples:
            name = measurement.distribution.channel.name
            unflagged = "unflagged " * bool(measurement.distribution.measured.left_out)
            self.explain(f"{name} has no {unflagged}samples in the {measurement.scope.noun}.")
            return
        self.polar.show_distribution(measurement.distribution)
        self.caption.say(measurement.scope.title, measurement.facts)
        self.verdict.say(*measurement.verdict)
        self.offer_figure(gauge.figure(measurement))

    def _plot(self, quantity: str) -> None:
        state, chosen = self.state, self.channel.value
        name = with_background(f"{chosen.name}.{quantity}", self._background)
        wanted = ChannelRef(chosen.archive, name)

        def add(_: object) -> None:
            if wanted not in plotted(state):
                state.set_panels([*state.panels, Panel((wanted,), log=False)])

        # An unusable background is reported once, instead of leaving an empty panel.
        if archive := state.archive_titled(chosen.archive):
            self.tasks.start(partial(derive, archive, name), add)
