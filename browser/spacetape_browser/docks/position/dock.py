"""The Position tab: a plotted channel in bins of an orbit or housekeeping column."""

import numpy as np
from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QSplitter, QWidget

from spacetape.analysis.internal import Profile, parse_bins, profiles
from spacetape.figures import (
    BinnedPoints,
    ProfileSpec,
    Scope,
    archive_name,
    channel_name,
    column_title,
    measured_text,
    value_text,
)
from spacetape.io.exporting import profile_rows, write_rows
from spacetape.model import Archive, quality_names
from spacetape_browser.docks.calculating.figure_view import FigureView
from spacetape_browser.docks.calculating.scope import channel_text
from spacetape_browser.docks.calculating.text_table import TextTable
from spacetape_browser.docks.calculating.widgets import Choice, Note, side_by_side
from spacetape_browser.plots.base import ThemedPlot
from spacetape_browser.plotting import is_open, plotted
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks

_LIKELY = ("orbit.L", "orbit.sun_distance")
_REACH_PIXELS = 12


class PositionDock(FigureView):
    gives_table = True

    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, "profile", parent)
        self.profile: Profile | None = None
        self.channel, self.column = Choice("The channel"), Choice("The column to plot it against")
        self.bins, self.note = QLineEdit("50"), Note()
        self.bins.setAccessibleName("Bins")
        self.bins.setToolTip("A number of bins, edges such as 3,4,6, or such as 3:8:0.5")
        self.plot, self.table = ThemedPlot(), TextTable("The bins; Enter shows a bin's first bytes")
        self.plot.setMinimumSize(120, 60)
        self.plot.setMouseEnabled(x=False, y=False)
        self.plot.viewport().installEventFilter(self)
        controls, splitter = QGridLayout(), QSplitter()
        controls.addWidget(self.channel, 0, 0, 1, 4)
        controls.addWidget(self.column, 1, 0, 1, 4)
        for column, widget in enumerate(
            (QLabel("Bins"), self.bins, self.csv_button, self.save_button)
        ):
            controls.addWidget(widget, 2, column)
        controls.addWidget(self.note, 3, 0, 1, 4)
        controls.setRowStretch(3, 1)
        splitter.addWidget(self.plot)
        splitter.addWidget(self.table)
        splitter.setSizes([6000, 4000])
        side_by_side(self, controls, splitter)
        self.setFocusProxy(self.channel)
        self.watch(state.panels_changed, self.bins.editingFinished)
        self.watch(self.channel.currentIndexChanged, self.column.currentIndexChanged)
        self.plot.theme_changed.connect(self._draw)
        self.table.activated.connect(lambda index: self._show_bytes(index.row()))

    def refresh(self) -> None:
        state, scope, bins = self.state, Scope.of(self.state), self.bins.text()
        self.channel.offer(
            [(channel_text(state, c), c) for c in plotted(state) if is_open(state, c)]
        )
        archive = self.channel.value and state.archive_titled(self.channel.value.archive)
        columns = archive.column_names if archive else []
        likely = next((name for name in (self.column.value, *_LIKELY) if name in columns), None)
        self.column.offer([(name, name) for name in columns], likely)
        if not (archive and columns):
            self.give_up(
                "Plot a channel of a tape with an orbit or housekeeping, or open its orbit."
            )
            return
        name, by = self.channel.value.name, self.column.value

        def work() -> tuple[Archive, Profile]:
            kept = scope.display.applied_to(archive)
            how = scope.span, scope.display.dead_time, scope.leave_out
            return kept, profiles(kept, [name], by, parse_bins(bins), *how)[0]

        self.calculate(work, lambda found: self._show(scope, *found))

    def release(self) -> None:
        super().release()
        self.profile = None

    def explain(self, message: str) -> None:
        self.release()
        self.plot.set_message(message)
        self.table.hide()
        self.note.say()

    def _show(self, scope: Scope, archive: Archive, found: Profile) -> None:
        (points,) = BinnedPoints.of([found])
        if not len(points.x):
            self.explain(f"No sample of the {scope.noun} lies in these bins of {found.by.name}.")
            return
        self.profile, self._points = found, points
        caveats = ", ".join(scope.caveats(archive, fluxes=True))
        self.note.say(scope.title, caveats)
        rows = [
            [
                " to ".join(value_text(edge, 5) for edge in found.edges[n : n + 2]),
                measured_text(found.rate[n], found.uncertainty[n]),
                ", ".join(quality_names(int(found.quality[n]))),
            ]
            for n in found.filled[points.rows]
        ]
        self.table.fill([found.by.name, found.channel.unit, "Flags"], rows)
        self.table.show()
        self._draw()
        name, facts = channel_name(archive, found.channel.name).brief, [scope.exact_title, caveats]
        spec = ProfileSpec([found], [name], title=archive_name(archive), facts=facts)
        self.offer_figure(
            spec, lambda path: write_rows(archive, profile_rows([found]), facts, path, True)
        )

    def _draw(self) -> None:
        if not self.profile:
            return
        points, plot = self._points, self.plot
        ends = np.array([points.bottom, points.y, points.top])
        bottom, y, top = np.log10(ends) if points.log else ends
        self._places = x, _ = points.x, y
        colour, half = plot.theme.curve(0), points.half_width
        plot.set_message("")
        plot.setLogMode(y=points.log)
        plot.set_labels(column_title(self.profile.by), self.profile.channel.unit)
        with plot.layer as layer:
            layer.error_bars(x, y, colour, left=half, right=half, bottom=y - bottom, top=top - y)
            layer.points(x, y, "o", 6, colour)
            layer.points(
                x[points.flagged], y[points.flagged], "o", 6, plot.theme.background, colour
            )
        across, up = (x[0] - half[0], x[-1] + half[-1]), (bottom.min(), top.max())
        plot.setRange(xRange=across, yRange=up, padding=0.05)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonDblClick:
            pixels = map(self.plot.pixel_of, *self._places) if self.profile else ()
            away = [(pixel - event.position()).manhattanLength() for pixel in pixels]
            if away and min(away) <= _REACH_PIXELS:
                self._show_bytes(away.index(min(away)))
        return False

    def _show_bytes(self, point: int) -> None:
        if self.profile:
            origin = self.profile.series.origin(int(self._points.rows[point]))
            self.state.jump(Place(origin, exact=True))
