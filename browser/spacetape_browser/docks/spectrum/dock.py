"""The Spectrum tab: the selection's rate, flux or fluence per unit of energy."""

from html import escape
from itertools import starmap

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from spacetape.analysis import spectrum
from spacetape.analysis.internal import SpectrumPoint, passbands
from spacetape.figures import (
    ChannelName,
    Scope,
    Species,
    SpectrumSpec,
    archive_name,
    drawn_species,
    listed_points,
    measured_text,
    spectrum_facts,
    spectrum_quantities,
    spectrum_titles,
)
from spacetape.io.exporting import spectrum_rows, write_rows
from spacetape.model import Archive, Span
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.calculating.scope import archives_in_scope
from spacetape_browser.docks.calculating.text_table import TextTable
from spacetape_browser.docks.calculating.widgets import Choice, Note, side_by_side
from spacetape_browser.plots.base import ThemedPlot
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks

_SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"))
"""As pyqtgraph names them, and as text."""


class SpectrumDock(FigureView):
    gives_table = True

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, "spectrum", parent)
        self.points: list[SpectrumPoint] = []
        self.instrument, self.note = Choice("The instrument"), Note(lines=2)
        self.quantity, self.subtract = Choice("What to show"), QCheckBox("Less background")
        self.subtract.setToolTip("The background is set in the Intervals tab")
        self.plot, self.table = ThemedPlot(), TextTable("The spectrum's numbers")
        self.plot.setLogMode(x=True, y=True)
        self.plot.setMinimumSize(120, 60)
        self.plot.setMouseEnabled(x=False, y=False)
        # Beside the plot, which is too low to share.
        self.legend = Note()
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        controls, top, second = QVBoxLayout(), QHBoxLayout(), QHBoxLayout()
        top.addWidget(self.instrument, 1)
        top.addWidget(self.csv_button)
        top.addWidget(self.save_button)
        second.addWidget(self.quantity, 1)
        second.addWidget(self.subtract)
        controls.addLayout(top)
        controls.addLayout(second)
        controls.addWidget(self.note)
        controls.addWidget(self.legend, 1)
        splitter = QSplitter()
        splitter.addWidget(self.plot)
        splitter.addWidget(self.table)
        splitter.setSizes([5300, 4700])
        side_by_side(self, controls, splitter)
        self.setFocusProxy(self.instrument)
        self.watch(self.instrument.currentIndexChanged, self.quantity.currentIndexChanged)
        self.watch(self.subtract.toggled, state.background_changed)
        self.plot.theme_changed.connect(self._draw)

    def refresh(self) -> None:
        state, scope = self.state, Scope.of(self.state)
        able = [archive for archive in archives_in_scope(state) if passbands(archive)]
        self.instrument.offer([(archive_name(each), each.title) for each in able])
        self.subtract.setEnabled(bool(state.background))
        quiet = state.background if self.subtract.isChecked() else None
        if archive := state.archive_titled(self.instrument.value):

            def work() -> tuple[Archive, list[SpectrumPoint]]:
                kept = scope.display.applied_to(archive)
                dead_time, flags = scope.display.dead_time, scope.leave_out
                return kept, spectrum(
                    kept, scope.span, background=quiet, dead_time=dead_time, leave_out=flags
                )

            self.calculate(work, lambda found: self._show(scope, quiet, *found))
        elif any(archive.series for archive in state.archives):
            self.give_up(
                "The energy ranges of these channels are unknown, so there is no spectrum."
            )
        else:
            self.give_up("Open a tape with count rates to see their spectrum.")

    def explain(self, message: str) -> None:
        self.release()
        self.points = []
        self.plot.set_message(message)
        self.table.hide()
        self.legend.clear()
        self.note.say()

    def _show(
        self, scope: Scope, quiet: Span | None, archive: Archive, points: list[SpectrumPoint]
    ) -> None:
        if not points:
            self.explain(f"No channel with a known energy range has samples in the {scope.noun}.")
            return
        known = spectrum_quantities(points)
        # A new calibration shows its fluxes at once.
        first = known[0] if len(known) > self.quantity.count() else None
        self.quantity.offer([(name.title(), name) for name in known], first)
        quantity = self.quantity.value
        self.points = listed = listed_points(points, quantity)
        facts = ", ".join([*spectrum_facts(quantity, quiet), *scope.caveats(archive, fluxes=True)])
        self.note.say(scope.title, facts)
        rows = [
            [str(ChannelName.of(p.channel)), measured_text(*p.measured(quantity))] for p in listed
        ]
        self.table.fill(["Channel", spectrum_titles(listed, quantity)[1]], rows)
        self.table.show()
        self._draw()
        lines = [scope.exact_title, facts]
        figure = SpectrumSpec(listed, quantity, title=archive_name(archive), facts=lines)
        self.offer_figure(
            None if self.plot.message else figure,
            lambda path: write_rows(archive, spectrum_rows(points), lines, path, True),
        )

    def _draw(self) -> None:
        if not self.points:
            return
        species = drawn_species(self.points, self.quantity.value)
        self.plot.set_message("" if species else "Nothing was counted, or no rate is known.")
        self.plot.set_labels(*spectrum_titles(self.points, self.quantity.value))
        with self.plot.layer:
            self.legend.setText("<br>".join(starmap(self._draw_species, enumerate(species))))
        if species:
            x, y = np.log10(np.hstack([each.bars for each in species]))
            self.plot.setRange(xRange=(x.min(), x.max()), yRange=(y.min(), y.max()), padding=0.08)

    def _draw_species(self, index: int, species: Species) -> str:
        """Gives its entry in the legend."""
        colour, (symbol, glyph) = self.plot.theme.curve(index), _SYMBOLS[index % len(_SYMBOLS)]
        x, y = np.log10(species.energy), np.log10(species.rate)
        across, up = (np.log10(ends).reshape(-1, 4).T for ends in species.bars)
        lengths = {
            "left": x - across[0],
            "right": across[1] - x,
            "bottom": y - up[2],
            "top": up[3] - y,
        }
        self.plot.layer.error_bars(x, y, colour, **lengths)
        if species.fit is not None:
            self.plot.layer.outline(x, np.log10(species.fit), colour, 1)
        self.plot.layer.points(x, y, symbol, 6, colour)
        return f'<span style="color: {colour}">{glyph}</span> {escape(species.name)}'
