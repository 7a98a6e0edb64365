"""The Spectrum tab: the selection's rate per unit of energy."""

from functools import partial
from html import escape
from itertools import starmap

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from spacetape.analysis import spectrum
from spacetape.analysis.internal import SpectrumPoint, passbands
from spacetape.figures import (
    ChannelName,
    Species,
    SpectrumSpec,
    archive_name,
    drawn_species,
    species_of,
    spectrum_titles,
)
from spacetape.model import Archive
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.calculating.numbers import measured_text
from spacetape_browser.docks.calculating.scope import Scope, archives_in_scope
from spacetape_browser.docks.calculating.text_table import TextTable
from spacetape_browser.docks.calculating.widgets import Choice, Note, side_by_side
from spacetape_browser.plots.base import ThemedPlot
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks

_SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"))
"""As pyqtgraph names them, and as text."""


class SpectrumDock(FigureView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, "spectrum", parent)
        self.points: list[SpectrumPoint] = []
        self.instrument, self.note = Choice("The instrument"), Note(lines=2)
        self.plot, self.table = ThemedPlot(), TextTable("The spectrum's numbers")
        self.plot.setLogMode(x=True, y=True)
        self.plot.setMinimumSize(120, 60)
        self.plot.setMouseEnabled(x=False, y=False)
        # Beside the plot, which is too low to share.
        self.legend = Note()
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        controls, top = QVBoxLayout(), QHBoxLayout()
        top.addWidget(self.instrument, 1)
        top.addWidget(self.save_button)
        controls.addLayout(top)
        controls.addWidget(self.note)
        controls.addWidget(self.legend, 1)
        splitter = QSplitter()
        splitter.addWidget(self.plot)
        splitter.addWidget(self.table)
        splitter.setSizes([5300, 4700])
        side_by_side(self, controls, splitter)
        self.setFocusProxy(self.instrument)
        self.watch(self.instrument.currentIndexChanged)
        self.plot.theme_changed.connect(self._draw)

    def refresh(self) -> None:
        state, scope = self.state, Scope.of(self.state)
        able = [archive for archive in archives_in_scope(state) if passbands(archive)]
        self.instrument.offer([(archive_name(each), each.title) for each in able])
        if archive := state.archive_titled(self.instrument.value):
            dead_time = scope.display.dead_time
            self.calculate(
                lambda: spectrum(
                    scope.display.applied_to(archive),
                    scope.span,
                    dead_time=dead_time,
                    leave_out=scope.leave_out,
                ),
                partial(self._show, archive, scope),
            )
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

    def _show(self, archive: Archive, scope: Scope, points: list[SpectrumPoint]) -> None:
        if not points:
            self.explain(f"No channel with a known energy range has samples in the {scope.noun}.")
            return
        self.points = points = sorted(points, key=species_of)
        facts = ", ".join(["Rates, not fluxes", *scope.caveats(archive)])
        self.note.say(scope.title, facts)
        rows = [
            [str(ChannelName.of(p.channel)), measured_text(p.rate, p.uncertainty)] for p in points
        ]
        self.table.fill(["Channel", spectrum_titles(points)[1]], rows)
        self.table.show()
        self._draw()
        figure = SpectrumSpec(points, title=archive_name(archive), facts=[scope.exact_title, facts])
        self.offer_figure(None if self.plot.message else figure)

    def _draw(self) -> None:
        if not self.points:
            return
        species = drawn_species(self.points)
        self.plot.set_message("" if species else "Nothing was counted, or no rate is known.")
        self.plot.set_labels(*spectrum_titles(self.points))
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
        self.plot.layer.points(x, y, symbol, 6, colour)
        return f'<span style="color: {colour}">{glyph}</span> {escape(species.name)}'
