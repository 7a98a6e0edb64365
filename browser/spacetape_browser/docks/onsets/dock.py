"""The Onsets tab: a table of the chosen channels' onsets, and the fit of their dispersion."""

from functools import partial

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QGridLayout, QLineEdit, QPushButton, QSplitter, QWidget

from spacetape.figures import OnsetTable
from spacetape.model import short_span
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.calculating.scope import archives_in_scope
from spacetape_browser.docks.calculating.text_table import TextTable
from spacetape_browser.docks.calculating.widgets import Note, rise_box, side_by_side
from spacetape_browser.plots.base import ThemedPlot
from spacetape_browser.plotting import plotted, show_range
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks


class OnsetsDock(FigureView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, "dispersion", parent)
        self.found: OnsetTable | None = None
        self._asked: object = None
        self.channels = QLineEdit(placeholderText="The plotted channels")
        self.channels.setAccessibleName("Channels")
        self.channels.setToolTip("Names or labels, with commas and wildcards, such as P*")
        self.background_button, self.factor = QPushButton("Set background"), rise_box()
        self.note, self.table, self.plot = Note(), TextTable("Onsets"), ThemedPlot()
        self.table.setSelectionBehavior(TextTable.SelectionBehavior.SelectRows)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.plot.setMinimumSize(120, 60)
        self.plot.setMouseEnabled(x=False, y=False)
        controls, splitter = QGridLayout(), QSplitter()
        for place, control in enumerate(
            (self.channels, self.save_button, self.background_button, self.factor)
        ):
            controls.addWidget(control, *divmod(place, 2))
        controls.addWidget(self.note, 2, 0, 1, 2)
        controls.setRowStretch(2, 1)
        splitter.addWidget(self.table)
        splitter.addWidget(self.plot)
        splitter.setSizes([6200, 3800])
        side_by_side(self, controls, splitter)
        self.setFocusProxy(self.channels)
        self.watch(state.panels_changed, state.background_changed, self.factor.valueChanged)
        self.watch(self.channels.editingFinished)
        self.background_button.clicked.connect(lambda: state.set_background(state.selection))
        self.factor.refused.connect(self.note.say)
        self.table.clicked.connect(self._go)
        self.table.activated.connect(self._go)
        self.plot.theme_changed.connect(self._draw)

    def refresh(self) -> None:
        state, typed = self.state, self.channels.text()
        self.background_button.setEnabled(bool(state.selection))
        archive = next(iter(archives_in_scope(state)), None)
        shown = [c.name for c in plotted(state) if archive and c.archive == archive.title]
        names = [name.strip() for name in typed.split(",") if name.strip()] or shown
        asked = (archive, names, state.background, self.factor.value(), state.display)
        if not (archive and names and state.background):
            self.give_up("Plot channels, select a quiet time before the event, and Set background.")
        elif asked != self._asked:  # a click on a row moves the view, which changes nothing here
            self._asked = asked
            self.calculate(partial(OnsetTable.of, *asked), self._show)  # type: ignore[arg-type]

    def release(self) -> None:
        super().release()
        self.found = self._asked = None

    def explain(self, message: str) -> None:
        self.release()
        self.table.explain(message)
        self.plot.hide()
        self.note.say()

    def _show(self, found: OnsetTable) -> None:
        self.found = found
        self.table.fill(found.headings, found.rows, found.rows)
        self.table.setColumnWidth(3, 90)  # it stretches, and a long reason is in the tooltip
        self.plot.show()
        self._draw()

    def _draw(self) -> None:
        if not (self.found and (background := self.state.background)):
            return
        spec, plot, quiet = self.found.dispersion, self.plot, f"Quiet: {short_span(background)}"
        if isinstance(spec, str):
            plot.set_message(spec)
            self.note.say(quiet)
            self.offer_figure(None)
            return
        self.note.say(*spec.results, *spec.facts, spec.title, quiet)
        self.offer_figure(spec)
        plot.set_message("")
        plot.set_labels(*spec.axis_titles)
        x, y, error = spec.points
        with plot.layer as layer:
            layer.outline(*spec.line, plot.theme.curve(1), 1)
            layer.error_bars(x, y, plot.theme.curve(0), top=error, bottom=error)
            layer.points(x, y, "o", 6, plot.theme.curve(0))
        ends = (*spec.line[1], *(y - error), *(y + error))
        plot.setRange(xRange=spec.line[0], yRange=(min(ends), max(ends)), padding=0.02)

    def _go(self, index: QModelIndex) -> None:
        if self.found and (span := self.found.ranges[index.row()]):
            show_range(self.state, span)
