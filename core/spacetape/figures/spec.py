"""What is to be drawn: the one description from which the screen and figures are made."""

from dataclasses import dataclass
from typing import Protocol

from spacetape.figures.marks import Marks
from spacetape.figures.panels import ChannelRef, Display, Panel
from spacetape.figures.traces import Trace, TraceKey, Viewport, VisibleData
from spacetape.model import Archive, Span


class TraceSource(Protocol):
    """Text in place of a trace or a sight says why there is none."""

    def trace(self, recipe: TraceKey) -> Trace | str: ...

    def sight(self, trace: Trace, viewport: Viewport) -> VisibleData | str: ...

    def marks(self, archive: Archive) -> Marks | None: ...


class FigureTraces:
    """Averages only the samples in `span`, as an export of that span does."""

    def __init__(self, span: Span) -> None:
        self._span = span

    def trace(self, recipe: TraceKey) -> Trace:
        return Trace(recipe, self._span)

    def sight(self, trace: Trace, viewport: Viewport) -> VisibleData:
        return trace.look(viewport)

    def marks(self, archive: Archive) -> Marks:
        return Marks(archive.findings)


@dataclass(frozen=True)
class Curve:
    channel: ChannelRef
    trace: Trace | None = None
    sight: VisibleData | None = None
    problem: str = ""
    """Why there is no sight."""

    @property
    def is_angle(self) -> bool:
        return self.trace is not None and self.trace.series.channel.role in ("angle", "phase1")


@dataclass(frozen=True)
class PlotSpec:
    archives: dict[str, Archive]
    """Those that have a channel here, by title."""
    panels: tuple[Panel, ...]
    sector_channel: ChannelRef | None
    display: Display
    span: Span

    def curve(self, channel: ChannelRef, supply: TraceSource, pixels: int, quantity: str) -> Curve:
        if channel.archive not in self.archives:
            return Curve(channel, problem=f"{channel.archive} is not open.")
        archive = self.archives[channel.archive]
        trace = supply.trace(TraceKey.of(archive, channel.name, self.display))
        if isinstance(trace, str):
            return Curve(channel, problem=trace)
        sight = supply.sight(trace, Viewport(self.span, pixels, quantity))
        if isinstance(sight, str):
            return Curve(channel, trace, problem=sight)
        return Curve(channel, trace, sight)

    def owner(self, channel: ChannelRef) -> str:
        """What goes before a channel's name, where the channels are not all of one archive."""
        archive = self.archives.get(channel.archive)
        if archive is None or len(self.archives) == 1:
            return ""
        siblings = sum(other.spacecraft == archive.spacecraft for other in self.archives.values())
        if archive.spacecraft and siblings == 1:
            return f"{archive.spacecraft}{' (simulated)' * archive.simulated} "
        return f"{archive.title} "
