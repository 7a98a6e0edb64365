"""The Pulse heights tab: histograms, the two-detector density, and counts by sector and type."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from spacetape.analysis.internal import box_name, columns_of_role, label_of
from spacetape.figures import ChannelRef, Panel, PulseHeightSpec, Scope, archive_name, height_title
from spacetape.model import Archive, Table, count_of
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.calculating.scope import archives_in_scope
from spacetape_browser.docks.calculating.text_table import TextTable
from spacetape_browser.docks.calculating.widgets import Choice, Note, side_by_side
from spacetape_browser.docks.pulse_heights.counting import Counted, Query, count_events
from spacetape_browser.docks.pulse_heights.plots import DensityPlot, HistogramPlot
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks
from spacetape_browser.widgets.controls import tool_button
from spacetape_browser.widgets.plain_text import plain_label


class PulseHeightsDock(FigureView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, "pulse heights", parent)
        self.counted: Counted | None = None
        self.instrument = Choice("The instrument")
        self.across = Choice("The pulse height of the histogram, and along the density plot")
        self.up = Choice("The pulse height up the density plot's side")
        self.count_by = Choice("What the table's rows tell apart")
        self.filters: dict[str, Choice] = {}
        self.histogram, self.density = HistogramPlot(), DensityPlot()
        self.table, self.note = TextTable("Events by type and sector"), Note(lines=2)
        self.box_button = tool_button("Box", "vector-rectangle", show_text=True)
        self.box_button.setCheckable(True)
        self.box_button.setToolTip(
            "Plot the events in a box against time. Drag the box or its corners, or use the arrow "
            "keys, with Shift for its size."
        )
        self.box_button.toggled.connect(self._switch_box)
        self._boxed: ChannelRef | None = None
        self._form, self._numbers = QFormLayout(), QWidget()
        self._lay_out()
        choices = (self.instrument, self.across, self.up, self.count_by)
        self.watch(*(choice.currentIndexChanged for choice in choices))
        self.watch(self.histogram.theme_changed)
        for plot in (self.histogram, self.density):
            plot.rebin_wanted.connect(self.invalidate_when_calm)
            plot.box.sigRegionChangeFinished.connect(self._plot_box)
            for choice in (self.instrument, self.across, self.up):
                choice.currentIndexChanged.connect(plot.show_all)
                choice.currentIndexChanged.connect(lambda: self.box_button.setChecked(False))

    def _lay_out(self) -> None:
        form, page = self._form, QWidget()
        form.setContentsMargins(0, 0, 2, 0)
        form.setSpacing(3)
        form.addRow(self.instrument)
        for text, choice in (("X", self.across), ("Y", self.up), ("Count by", self.count_by)):
            form.addRow(text, choice)
        page.setLayout(form)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(page)
        controls, numbers = QVBoxLayout(), QVBoxLayout(self._numbers)
        controls.addWidget(scroll)
        numbers.setContentsMargins(0, 2, 0, 0)
        numbers.setSpacing(2)
        top = QHBoxLayout()
        top.addWidget(self.note, 1)
        top.addWidget(self.box_button)
        top.addWidget(self.save_button)
        numbers.addLayout(top)
        numbers.addWidget(self.table, 1)
        splitter = QSplitter()
        for part in (self.histogram, self.density, self._numbers):
            splitter.addWidget(part)
        splitter.setSizes([3000, 3400, 3600])
        side_by_side(self, controls, splitter)
        self.setFocusProxy(self.across)

    def refresh(self) -> None:
        state, scope = self.state, Scope.of(self.state)
        able = [archive for archive in archives_in_scope(state) if "events" in archive.tables]
        self.instrument.offer([(archive_name(each), each.title) for each in able])
        self._form.setRowVisible(self.instrument, len(able) > 1)
        archive = state.archive_titled(self.instrument.value)
        events = archive.tables["events"] if archive else None
        self._offer_columns(events)
        if archive is None or events is None:
            self.give_up(f"No tape in the {scope.noun} has pulse-height events.")
            return
        query = Query(
            events,
            tuple(dict.fromkeys(c.value for c in (self.across, self.up) if c.value)),
            self._where,
            self.count_by.value,
            scope.leave_out,
            (self.histogram.binning, self.density.binning),
        )
        self.calculate(
            lambda: count_events(replace(query, events=scope.rows(archive, "events"))),
            partial(self._show, archive, scope),
        )

    def _offer_columns(self, events: Table | None) -> None:
        def named(*roles: str) -> list[str]:
            return [] if events is None else columns_of_role(events, *roles)

        heights = named("amplitude")
        self.across.offer([(name, name) for name in heights])
        self.up.offer([(name, name) for name in heights[1:] + heights[:1]])
        self.count_by.offer([(name, name) for name in named("category")])
        if list(self.filters) != (filters := named("category", "sector")):
            for box in self.filters.values():
                self._form.removeRow(box)
            self.filters = {name: Choice(f"Only events with this {name}") for name in filters}
            for name, box in self.filters.items():
                box.offer([("any", None)])
                self._form.addRow(plain_label(name, wrap=False), box)
                self.watch(box.currentIndexChanged)
                box.currentIndexChanged.connect(self._plot_box)

    @property
    def _where(self) -> dict[str, int]:
        return {name: box.value for name, box in self.filters.items() if box.value is not None}

    def _switch_box(self, on: bool) -> None:
        """The panel of a box that is put away stays, so that the next can be compared with it."""
        self._boxed = None
        self.histogram.box.hide()
        self.density.box.hide()
        if on:
            (self.density if self.density.isVisible() else self.histogram).show_box()

    def _plot_box(self) -> None:
        plot = next((p for p in (self.density, self.histogram) if p.box.isVisible()), None)
        if not (plot and self.across.value):
            return
        box = dict(zip((self.across.value, self.up.value), plot.boxed, strict=False))
        old, self._boxed = (
            self._boxed,
            ChannelRef(self.instrument.value, box_name(box, self._where)),
        )
        others = [panel for panel in self.state.panels if panel.channels != (old,)]
        self.state.set_panels([*others, Panel((self._boxed,), log=False)])

    def release(self) -> None:
        super().release()
        self.counted = None

    def explain(self, message: str) -> None:
        self.release()
        self.histogram.set_message(message)
        self.density.hide()
        self._numbers.hide()

    def _show(self, archive: Archive, scope: Scope, found: Counted) -> None:
        events = found.query.events
        for name, box in self.filters.items():
            # A value stays chosen while the selection has none of it.
            values = sorted({*found.values[name], box.value} - {None})
            box.offer([("any", None), *((label_of(events.headings[name], v), v) for v in values)])
        if not found.chosen:
            such = " of this kind" * bool(found.query.where)
            self.explain(f"{archive_name(archive)} has no events{such} in the {scope.noun}.")
            return
        self.counted = found
        facts = ", ".join([count_of(found.chosen, "event"), *scope.caveats(archive, rates=False)])
        self.note.say(scope.title, facts)
        self.table.fill(found.headings, found.rows)
        self._numbers.show()
        heights = found.query.heights
        self.density.setVisible(len(heights) == 2)
        where = found.query.where.items()
        only = ", ".join(f"{name}: {label_of(events.headings[name], v)}" for name, v in where)
        figure = PulseHeightSpec(
            found.histograms,
            [height_title(events, name) for name in heights],
            title=archive_name(archive),
            facts=[scope.exact_title, facts, only and f"Only events with {only}"],
        )
        self.offer_figure(figure if heights and found.histograms[0].counts.any() else None)
        if not heights:
            self.histogram.set_message("These events have no pulse heights.")
            return
        self.histogram.show_histogram(events, heights[0], found.histograms[0])
        if len(heights) == 2:
            self.density.show_density(events, heights, found.histograms[1])
