"""Which panels to show, and how they are rearranged."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from spacetape.analysis.internal import match_channels
from spacetape.figures.names import channel_name, is_logarithmic, unit_of
from spacetape.figures.panels import ChannelRef, Panel
from spacetape.model import Archive, SpacetapeError, UnknownNameError
from spacetape.model.names import name_list
from spacetape.pipeline import format_of

_FALLBACK_PANELS = 4


def preset_names(archive: Archive) -> list[str]:
    """The presets that have something to show."""
    format = format_of(archive.tapes[0])
    return [name for name in (format.presets if format else ()) if preset_panels(archive, name)]


def preset_panels(archive: Archive, name: str) -> list[Panel]:
    """Without the channels that the archive lacks."""
    format = format_of(archive.tapes[0])
    groups = (_found(archive, each) for each in (format.presets.get(name, ()) if format else ()))
    return [panel_of(archive, names) for names in groups if names]


def default_panels(archive: Archive) -> list[Panel]:
    """The first preset, or else the first few series, or else the first few table columns."""
    if presets := preset_names(archive):
        return preset_panels(archive, presets[0])
    names = [name for name, series in archive.series.items() if len(series)]
    names = names or [name for name in archive.column_names if len(archive.channel(name))]
    return [panel_of(archive, [name]) for name in names[:_FALLBACK_PANELS]]


def panel_of(archive: Archive, names: Sequence[str]) -> Panel:
    """In rising energy, and on a logarithmic axis if that suits them all."""
    return _panel({archive.title: archive}, [ChannelRef(archive.title, name) for name in names])


def panels_for(archives: Iterable[Archive], channels: Iterable[ChannelRef]) -> list[Panel]:
    """One panel for each unit among them."""
    titled = {archive.title: archive for archive in archives}
    by_unit: dict[str, list[ChannelRef]] = {}
    for channel in dict.fromkeys(channels):
        by_unit.setdefault(unit_of(titled[channel.archive], channel.name), []).append(channel)
    return [_panel(titled, alike) for alike in by_unit.values()]


def panels_named(archives: Sequence[Archive], names: str | Iterable[str]) -> list[Panel]:
    """A panel for each name or pattern, with its channels from every archive that has them."""
    groups = (channels_named(archives, pattern) for pattern in name_list(names))
    return [panel for channels in groups for panel in panels_for(archives, channels)]


def channels_named(archives: Sequence[Archive], pattern: str) -> list[ChannelRef]:
    """From every archive that has any. It is an error if none has."""
    channels, reasons = [], []
    for archive in archives:
        try:
            names = match_channels(archive, [pattern])
            # A borrowed orbit is drawn once, from its own tapes.
            own = (
                n
                for n in names
                if archive.holder(n) not in set(archives) - {archive, archive.whole}
            )
            channels += [ChannelRef(archive.title, name) for name in own]
        except SpacetapeError as error:
            reasons.append(str(error))
    if not channels:
        raise UnknownNameError(" ".join(reasons) or f"No tape is open to show {pattern!r} from.")
    return channels


def sectored_channels(archives: Iterable[Archive]) -> list[ChannelRef]:
    return [
        ChannelRef(archive.title, name)
        for archive in archives
        for name, series in archive.series.items()
        if series.channel.sectors and len(series)
    ]


def archives_shown(
    archives: Iterable[Archive], panels: Iterable[Panel], sector_channel: ChannelRef | None
) -> dict[str, Archive]:
    """Those that have a channel in the panels or the image, by title."""
    channels = (*(channel for panel in panels for channel in panel.channels), sector_channel)
    titles = {channel.archive for channel in channels if channel}
    return {archive.title: archive for archive in archives if archive.title in titles}


def by_energy(archives: Mapping[str, Archive], channels: Iterable[ChannelRef]) -> list[ChannelRef]:
    """In rising energy, and then those whose energy is unknown. `archives` are by title."""
    return sorted(channels, key=lambda c: channel_name(archives.get(c.archive), c.name).rank)


def _panel(archives: Mapping[str, Archive], channels: Sequence[ChannelRef]) -> Panel:
    log = all(is_logarithmic(archives[channel.archive], channel.name) for channel in channels)
    return Panel(tuple(by_energy(archives, channels)), log)


def _found(archive: Archive, patterns: Iterable[str]) -> list[str]:
    names: list[str] = []
    for pattern in patterns:
        with suppress(SpacetapeError):
            names += match_channels(archive, [pattern])
    return [n for n in dict.fromkeys(names) if n not in archive.series or len(archive.series[n])]


def with_channels(panel: Panel, channels: Iterable[ChannelRef]) -> Panel:
    return replace(panel, channels=tuple(dict.fromkeys((*panel.channels, *channels))))


def without_channel(panel: Panel, channel: ChannelRef) -> Panel:
    return replace(panel, channels=tuple(each for each in panel.channels if each != channel))
