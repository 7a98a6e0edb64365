"""Which archives and channels a calculation is likely to be about."""

from spacetape.analysis.internal import why_no_harmonic
from spacetape.figures import ChannelRef, archive_name, channel_name
from spacetape.model import Archive, overlap
from spacetape_browser.plotting import plotted
from spacetape_browser.state import State


def archives_in_scope(state: State) -> list[Archive]:
    """Those with data in the selection or view, the plotted first; or all, if none has any."""
    span = state.selection or state.view
    shown = {channel.archive for channel in plotted(state)}
    present = [a for a in state.archives if span and a.span and overlap(span, a.span)]
    return sorted(present or state.archives, key=lambda archive: archive.title not in shown)


def likely_channels(state: State) -> list[ChannelRef]:
    """The series of `archives_in_scope`: first the plotted, and last those without samples."""
    shown = plotted(state)
    found = {
        ChannelRef(archive.title, name): series
        for archive in archives_in_scope(state)
        for name, series in archive.series.items()
    }
    return sorted(found, key=lambda channel: (not len(found[channel]), channel not in shown))


def sector_channel(state: State) -> ChannelRef | None:
    """The state's, or else a likely one that can show anisotropy.

    The guess is not put in the state, where none means that the user closed the sector image.
    """
    if state.sector_channel and state.series(state.sector_channel) is not None:
        return state.sector_channel
    found = ((channel, state.series(channel)) for channel in likely_channels(state))
    return next((c for c, series in found if series and not why_no_harmonic(series.channel)), None)


def channel_text(state: State, channel: ChannelRef) -> str:
    """With its instrument, where several are open."""
    archive = state.archive_titled(channel.archive)
    name = str(channel_name(archive, channel.name))
    return f"{name} · {archive_name(archive)}" if archive and len(state.archives) > 1 else name
