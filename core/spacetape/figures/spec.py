"""What is to be drawn: the one description from which the screen and figures are made."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from spacetape.figures.marks import Marks
from spacetape.figures.names import ChannelName, archive_name, channel_name, unit_of
from spacetape.figures.panels import ChannelRef, Display, Panel
from spacetape.figures.presets import archives_shown, by_energy
from spacetape.figures.theme import Theme
from spacetape.figures.traces import ONE_ROW, Trace, TraceKey, Viewport, VisibleData
from spacetape.model import Archive, Span

_UNIT_WORDS = {"": "no unit given", "°": "degrees"}


class TraceSource(Protocol):
    """Text in place of a trace or its visible data says why there is none."""

    def trace(self, trace_key: TraceKey) -> Trace | str: ...

    def visible(self, trace: Trace, viewport: Viewport) -> VisibleData | str: ...

    def marks(self, archive: Archive) -> Marks | None: ...


class FigureTraces:
    """Averages only the samples in `span`, as an export of that span does."""

    def __init__(self, span: Span) -> None:
        self._span = span

    def trace(self, trace_key: TraceKey) -> Trace:
        return Trace(trace_key, self._span)

    def visible(self, trace: Trace, viewport: Viewport) -> VisibleData:
        return trace.look(viewport)

    def marks(self, archive: Archive) -> Marks:
        return Marks(archive.findings)


@dataclass(frozen=True)
class Curve:
    channel: ChannelRef
    trace: Trace | None = None
    visible: VisibleData | None = None
    problem: str = ""
    """Why nothing is visible."""

    @property
    def is_angle(self) -> bool:
        return self.trace is not None and self.trace.series.channel.role in ("angle", "phase1")


@dataclass(frozen=True)
class LegendEntry:
    channel: ChannelRef
    colour: str
    texts: tuple[str, ...]
    """From the fullest to the shortest. All entries have as many, so one choice suits a panel."""

    @property
    def text(self) -> str:
        """Such as `P2 0.5–0.96 MeV`: what a readout or a paper needs."""
        return self.texts[2]


@dataclass(frozen=True)
class PlotSpec:
    archives: dict[str, Archive]
    """Those that have a channel here, by title."""
    panels: tuple[Panel, ...]
    sector_channel: ChannelRef | None
    display: Display
    span: Span

    @classmethod
    def of(
        cls,
        archives: Iterable[Archive],
        panels: Iterable[Panel],
        sector_channel: ChannelRef | None,
        display: Display,
        span: Span,
    ) -> "PlotSpec":
        """Keeps those of the `archives` that have a channel here."""
        panels = tuple(panels)
        plotted = archives_shown(archives, panels, sector_channel)
        return cls(plotted, panels, sector_channel, display, span)

    @property
    def title(self) -> str:
        """Such as `IMP-8 CPME (simulated)`."""
        return ", ".join(map(archive_name, self.archives.values()))

    @property
    def treatment(self) -> str:
        """What was done to the numbers, such as `1 h averages · dead time 2 µs`."""
        display = self.display
        conditions = dict.fromkeys([*(a.condition for a in self.archives.values()), display.where])
        calibrations = {a.calibration.path.name for a in self.archives.values() if a.calibration}
        parts = (
            *(f"where {condition}" for condition in conditions if condition),
            *(f"calibration {name}" for name in calibrations),
            display.average and re.sub(r"(?<=\d)(?=[a-z])", " ", f"{display.average} averages"),
            display.dead_time and f"dead time {display.dead_time * 1e6:g} µs",
            display.hide_flagged and "flagged samples hidden",
        )
        return " · ".join(part for part in parts if part)

    def name(self, channel: ChannelRef) -> ChannelName:
        return channel_name(self.archives.get(channel.archive), channel.name)

    def unit(self, channel: ChannelRef) -> str:
        archive = self.archives.get(channel.archive)
        return unit_of(archive, channel.name, self.display.quantity) if archive else ""

    def axis_title(self, panel: Panel) -> str:
        """Such as `protons (counts/s)`, or the units alone if the species differ."""
        units = ", ".join(_UNIT_WORDS.get(unit, unit) for unit in self._units(panel))
        species = self._species(panel)
        return f"{species} ({units})" if species else units

    def legend(self, panel: Panel, theme: Theme) -> list[LegendEntry]:
        """The panel's curves in rising energy, with colours that follow it."""
        channels = by_energy(self.archives, panel.channels)
        with_species, with_unit = not self._species(panel), len(self._units(panel)) > 1
        texts = [self._texts(channel, with_species, with_unit) for channel in channels]
        # Two counters may have one label, and then only their names tell them apart.
        uses = Counter(pair for each in texts for pair in enumerate(each))
        energies = sum(self.name(channel).energy is not None for channel in channels)
        return [
            LegendEntry(
                channel,
                _colour(theme, place, energies),
                tuple(
                    f"{text} ({channel.name})" if uses[level, text] > 1 else text
                    for level, text in enumerate(texts[place])
                ),
            )
            for place, channel in enumerate(channels)
        ]

    def _texts(self, channel: ChannelRef, with_species: bool, with_unit: bool) -> list[str]:
        name, unit = self.name(channel), self.unit(channel)
        archive = self.archives.get(channel.archive)
        series = archive.series.get(channel.name) if archive else None
        told = name.brief + f" {name.species}" * bool(name.species and with_species)
        if series is not None and series.channel.sectors:
            told += ", all sectors" if unit == "counts" else ", spin average"
        more = f" ({name.counter})" * bool(name.counter) + f" · {name.about}" * bool(name.about)
        before, after = self.owner(channel), f" [{unit}]" * bool(unit and with_unit)
        return [before + text + after for text in (told + more, told, name.brief, name.shortest)]

    def _units(self, panel: Panel) -> list[str]:
        units = (self.unit(each) for each in panel.channels if each.archive in self.archives)
        return list(dict.fromkeys(units))

    def _species(self, panel: Panel) -> str:
        """That all the panel's channels count, if there is one."""
        species = {self.name(channel).species for channel in panel.channels}
        return species.pop() if len(species) == 1 else ""

    def curve(self, channel: ChannelRef, source: TraceSource, pixels: int, quantity: str) -> Curve:
        if channel.archive not in self.archives:
            return Curve(channel, problem=f"{channel.archive} is not open.")
        archive = self.archives[channel.archive]
        trace = source.trace(TraceKey.of(archive, channel.name, self.display, quantity == ONE_ROW))
        if isinstance(trace, str):
            return Curve(channel, problem=trace)
        visible = source.visible(
            trace, Viewport(self.span, pixels, "sectors" if quantity == ONE_ROW else quantity)
        )
        if isinstance(visible, str):
            return Curve(channel, trace, problem=visible)
        return Curve(channel, trace, visible)

    def owner(self, channel: ChannelRef) -> str:
        """What goes before a channel's name, where the channels are not all of one archive."""
        archive = self.archives.get(channel.archive)
        if archive is None or len(self.archives) == 1:
            return ""
        siblings = sum(other.spacecraft == archive.spacecraft for other in self.archives.values())
        if archive.spacecraft and siblings == 1:
            return f"{archive.spacecraft}{' (simulated)' * archive.simulated} "
        return f"{archive_name(archive)} "


def _colour(theme: Theme, place: int, energies: int) -> str:
    """The first `energies` curves of the panel have an energy."""
    if energies < 2:
        return theme.curve(place)
    if place < energies:
        return theme.energy(place, energies)
    return theme.beside_energies[(place - energies) % len(theme.beside_energies)]
