"""Which panels to show, and how they are rearranged."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from spacetape.analysis.internal import match_channels
from spacetape.figures.panels import ChannelRef, Panel
from spacetape.model import Archive, SpacetapeError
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
    """Logarithmic for rates and their ratios; linear for housekeeping and anisotropies."""
    log = all(
        name in archive.series or all(part in archive.series for part in name.split("/"))
        for name in names
    )
    return Panel(tuple(ChannelRef(archive.title, name) for name in names), log)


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
