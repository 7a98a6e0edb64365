"""What is to be drawn: the part of the state that a scene reads, frozen."""

from dataclasses import dataclass

from spacetape.model import Archive, Span
from spacetape_browser.plots.content.supply import Supply
from spacetape_browser.plots.content.traces import Recipe, Sight, Trace, Viewport
from spacetape_browser.state import ChannelRef, Display, Panel, State


@dataclass(frozen=True)
class Curve:
    channel: ChannelRef
    trace: Trace | None = None
    sight: Sight | None = None
    problem: str = ""
    """Why there is no sight."""

    @property
    def is_angle(self) -> bool:
        return self.trace is not None and self.trace.series.channel.role in ("angle", "phase1")


@dataclass(frozen=True)
class Sheet:
    archives: dict[str, Archive]
    """Those that have a channel here, by title."""
    panels: tuple[Panel, ...]
    sector_channel: ChannelRef | None
    display: Display
    span: Span

    @classmethod
    def of(cls, state: State) -> "Sheet | None":
        """None if there is nothing to draw."""
        series = state.series(state.sector_channel) if state.sector_channel else None
        sectored = state.sector_channel if series is not None and series.channel.sectors else None
        span = state.view or plotted_span(state)
        if span is None or not (state.panels or sectored):
            return None
        archives = {archive.title: archive for archive in plotted_archives(state)}
        span = (span[0], max(span[1], span[0] + 1))
        return cls(archives, state.panels, sectored, state.display, span)

    def curve(self, channel: ChannelRef, supply: Supply, pixels: int, quantity: str) -> Curve:
        if channel.archive not in self.archives:
            return Curve(channel, problem=f"{channel.archive} is not open.")
        archive = self.archives[channel.archive]
        trace = supply.trace(Recipe.of(archive, channel.name, self.display))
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


def plotted_archives(state: State) -> list[Archive]:
    channels = [channel for panel in state.panels for channel in panel.channels]
    titles = {channel.archive for channel in (*channels, state.sector_channel) if channel}
    return [archive for archive in state.archives if archive.title in titles]


def plotted_span(state: State) -> Span | None:
    """Of the archives that have a channel in the plots, or else of everything."""
    spans = [archive.span for archive in plotted_archives(state) if archive.span]
    return (min(s[0] for s in spans), max(s[1] for s in spans)) if spans else state.span
