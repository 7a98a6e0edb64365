"""The statistics of the plotted channels in the selection."""

from dataclasses import replace

from PySide6.QtWidgets import QVBoxLayout, QWidget

from spacetape.analysis import statistics
from spacetape.analysis.internal import Statistics
from spacetape.figures import Scope, archive_name, channel_name, measured_text, value_text
from spacetape.model import Archive, Channel, count_of, format_duration, format_time
from spacetape_browser.docks.calculating.live_view import LiveView
from spacetape_browser.docks.calculating.text_table import TextTable
from spacetape_browser.docks.calculating.widgets import Note
from spacetape_browser.plotting import plotted
from spacetape_browser.state import State
from spacetape_browser.tasks import Tasks

Row = tuple[list[str], list[str]]
"""The cells, and the lines of the tooltip."""


class StatisticsView(LiveView):
    def __init__(self, state: State, tasks: Tasks, parent: QWidget | None = None) -> None:
        super().__init__(state, tasks, parent)
        self.caption, self.table = Note(lines=1), TextTable("Statistics of the selection")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.caption)
        layout.addWidget(self.table, 1)
        self.watch(state.panels_changed)

    def refresh(self) -> None:
        state, scope = self.state, Scope.of(self.state)
        # A mean of ratios or of amplitudes is not the ratio or the amplitude of the sums.
        counters = {c: replace(c, name=c.name.removesuffix(".flux")) for c in plotted(state)}
        stored = [c for c, counter in counters.items() if state.series(counter) is not None]
        sources = [
            (archive, c.name) for c in stored if (archive := state.archive_titled(c.archive))
        ]
        if not (state.selection and sources):
            self.give_up("Plot a channel to see its statistics in the selection.")
        else:
            length = format_duration(state.selection[1] - state.selection[0])
            caveats = dict.fromkeys(note for a, _ in sources for note in scope.caveats(a))
            unaveraged = ["native samples"] * bool(scope.display.average)
            caption = ", ".join([f"{length} selected", *unaveraged, *caveats])
            self.calculate(
                lambda: [_row(archive, name, scope) for archive, name in sources],
                lambda rows: self._show(caption, rows),
            )

    def explain(self, message: str) -> None:
        self.caption.say("Statistics")
        self.table.explain(message)

    def _show(self, caption: str, rows: list[Row]) -> None:
        cells, details = zip(*rows, strict=True)
        table = [["Channel", "Mean", "Peak", "Unit"], *cells]
        # The dock is narrow, so a unit that all rows share moves into the heading.
        if len(units := {row[-1] for row in cells}) == 1:
            table = [row[:-1] for row in table]
            table[0][0] = units.pop() or "Channel"
        self.caption.say(caption)
        self.table.fill(table[0], table[1:], details)


def _row(archive: Archive, name: str, scope: Scope) -> Row:
    series = scope.samples(archive, name)
    called = channel_name(archive, name)
    found = statistics(series, scope.leave_out)
    mean = measured_text(found.mean, found.uncertainty) if found.samples else "no samples"
    details = [f"{called} · {archive_name(archive)}", *_details(series.channel, found)]
    cells = [called.shortest, mean, value_text(found.highest), series.channel.unit]
    return cells, [*details, ", ".join(scope.caveats(archive))]


def _details(channel: Channel, found: Statistics) -> list[str]:
    lines = [f"{count_of(found.samples, 'sample')}, {found.flagged:,} flagged"]
    if found.time_of_highest is None:
        return lines
    if found.counts >= 0:
        lines.append(
            f"{found.counts:,.0f} counts in {value_text(found.live_time, 6)} s of live time"
        )
    return [
        *lines,
        f"Mean: {measured_text(found.mean, found.uncertainty)} {channel.unit}",
        f"Lowest: {value_text(found.lowest)} {channel.unit}",
        f"Peak: {value_text(found.highest)} {channel.unit} at {format_time(found.time_of_highest)}",
    ]
