"""Putting channels into the window's panels, and taking them out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from spacetape.analysis.internal import is_derivable
from spacetape.figures import (
    ChannelRef,
    Panel,
    PlotSpec,
    archives_shown,
    panels_for,
    sectored_channels,
    unit_of,
    with_channels,
    without_channel,
)
from spacetape.model import Archive, SpacetapeError, Span, overlap, widened
from spacetape_browser.state import State

_LEAST_RISE_MS = 600_000
_MOST_PANELS = 6
"""More would be too low to read, so further channels share a panel."""


def is_open(state: State, channel: ChannelRef) -> bool:
    archive = state.archive_titled(channel.archive)
    return archive is not None and is_derivable(archive, channel.name)


def drop_closed(state: State) -> None:
    """Take the channels that are no longer there out of the plots."""
    kept = (
        replace(panel, channels=tuple(c for c in panel.channels if is_open(state, c)))
        for panel in state.panels
    )
    state.set_panels(panel for panel in kept if panel.channels)
    if state.sector_channel not in sectored_channels(state.archives):
        state.set_sector_channel(None)


def plotted(state: State) -> list[ChannelRef]:
    return list(dict.fromkeys(channel for panel in state.panels for channel in panel.channels))


def _archive_of(state: State, channel: ChannelRef) -> Archive:
    return next(archive for archive in state.archives if archive.title == channel.archive)


def _unit(state: State, channel: ChannelRef) -> str:
    return unit_of(_archive_of(state, channel), channel.name)


def plot(state: State, channel: ChannelRef) -> None:
    """In a panel of its own while there is room, or else in the last one with its unit."""
    panels, unit = list(state.panels), _unit(state, channel)
    alike = [
        place
        for place, panel in enumerate(panels)
        if panel.channels and not panel.spectrogram and _unit(state, panel.channels[0]) == unit
    ]
    if len(panels) >= _MOST_PANELS and alike:
        panels[alike[-1]] = with_channels(panels[alike[-1]], [channel])
    else:
        panels += panels_for(state.archives, [channel])
    state.set_panels(panels)
    present(state, [channel])


def add_panel(state: State, panel: Panel) -> None:
    state.set_panels(dict.fromkeys([*state.panels, panel]))
    present(state, panel.channels)


def show_range(state: State, span: Span) -> None:
    """Select the range of an onset, with enough around it to see the rise."""
    state.jump(view=widened(span, 4, at_least=_LEAST_RISE_MS))
    state.set_selection(span)


def unplot(state: State, channel: ChannelRef) -> None:
    left = (without_channel(panel, channel) for panel in state.panels)
    state.set_panels(panel for panel in left if panel.channels)


def present(state: State, channels: Sequence[ChannelRef]) -> None:
    """Show the sectors of newly plotted channels, and go to their time if it is out of view."""
    spans = [span for channel in channels if (span := _archive_of(state, channel).span)]
    if spans and state.view and not any(overlap(span, state.view) for span in spans):
        state.jump(view=spans[0])
    follow_sectors(state, channels)


def follow_sectors(state: State, channels: Iterable[ChannelRef]) -> None:
    """Show the sectors of the first of these channels that has any."""
    sectored = sectored_channels(state.archives)
    state.set_sector_channel(next((c for c in channels if c in sectored), state.sector_channel))


def plot_spec(state: State) -> PlotSpec | None:
    """None if there is nothing to draw."""
    series = state.series(state.sector_channel) if state.sector_channel else None
    sectored = state.sector_channel if series is not None and series.channel.sectors else None
    span = state.view or plotted_span(state)
    if span is None or not (state.panels or sectored):
        return None
    span = (span[0], max(span[1], span[0] + 1))
    return PlotSpec.of(state.archives, state.panels, sectored, state.display, span)


def record_span(state: State) -> Span | None:
    """The time that the current record covers."""
    if not state.place or not (found := state.tape_named(state.place.origin.tape)):
        return None
    origin, decoded = state.place.origin, found[1]
    try:
        index = decoded.tape.index_of(origin.file, origin.record)
    except SpacetapeError:  # the tape has since been read in another way
        return None
    return decoded.span(range(index, index + 1))


def plotted_archives(state: State) -> list[Archive]:
    return list(archives_shown(state.archives, state.panels, state.sector_channel).values())


def plotted_span(state: State) -> Span | None:
    """Of the archives that have a channel in the plots, or else of everything."""
    spans = [archive.span for archive in plotted_archives(state) if archive.span]
    return (min(s[0] for s in spans), max(s[1] for s in spans)) if spans else state.span
