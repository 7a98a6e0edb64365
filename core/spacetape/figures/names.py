"""Channels and instruments as a physicist knows them: by label and energy."""

import re
from dataclasses import dataclass

import numpy as np

from spacetape.analysis.internal import QUANTITIES, anisotropy_parts, ratio_parts, ratio_unit
from spacetape.model import Archive, Channel, Series
from spacetape.pipeline import format_of

_MEV_IN = {"ev": 1e-6, "kev": 1e-3, "mev": 1.0, "gev": 1e3}
_SIGNED_UNIT = re.compile(r"[pnuµμm]?T|gammas?|γ|gauss|[uµμmk]?V(/m)?|[pnuµμm]?A|k?m/s(ec)?|°C")
_COUNTING_UNIT = re.compile(r"count|cts|cps|particle|flux|pfu|\bsr\b|ster|^1?/s", re.IGNORECASE)
_SAMPLED_PARTS, _SAMPLED_ROWS = 8, 256
_STRAY_SHARE = 0.01


@dataclass(frozen=True)
class ChannelName:
    """What a person calls a channel. As text it is such as `P2 0.5–0.96 MeV (R19)`."""

    label: str
    """Such as `P2`. The channel's own name stands in where nothing better is known."""
    band: str = ""
    """Such as `0.5–0.96 MeV`."""
    counter: str = ""
    """Such as `R19`, unless that is the label."""
    quantity: str = ""
    """What is derived from the counts, such as `first harmonic`."""
    species: str = ""
    about: str = ""
    """The first sentence of the description, where no energy says what is measured."""
    energy: tuple[float, float] | None = None
    """In MeV, to order channels by."""

    @classmethod
    def of(cls, channel: Channel) -> "ChannelName":
        """For a stored channel. `channel_name` also knows derived ones."""
        band, energy = "", None
        if channel.passband:
            low, high = channel.passband
            band = f"{low:g}–{high:g} {channel.energy_unit}"
            in_mev = _MEV_IN.get(channel.energy_unit.partition("/")[0].strip().casefold(), 1.0)
            energy = (low * in_mev, high * in_mev)
        known = channel.label or band
        return cls(
            label=channel.label if known else channel.name,
            band=band,
            counter=channel.name if known and channel.name != channel.label else "",
            species=channel.species,
            about="" if known else first_sentence(channel.description),
            energy=energy,
        )

    @property
    def brief(self) -> str:
        """Such as `P2 0.5–0.96 MeV`."""
        return _words(self.label, self.band, self.quantity)

    @property
    def shortest(self) -> str:
        """Such as `P2`."""
        return _words(self.label or self.band, self.quantity)

    def __str__(self) -> str:
        return _words(self.brief, self.counter and f"({self.counter})")

    @property
    def rank(self) -> tuple:
        """Rising energy; then labels by their numbers; the rest tie, and so keep their order."""
        if self.energy:
            return (0, self.energy)
        if self.counter:
            return (1, re.sub(r"\d+", lambda number: number[0].zfill(9), self.label))
        return (2,)


def channel_name(archive: Archive | None, name: str) -> ChannelName:
    """For a series, a `table.column`, a ratio or a harmonic. It reads no sample."""
    if archive is None:
        return ChannelName(name)
    if name in archive.series:
        return ChannelName.of(archive.series[name].channel)
    if name in archive.column_names:
        table, _, column = name.partition(".")
        meaning = archive.tables[table].headings[column].meaning
        return ChannelName(column.replace("_", " "), about=first_sentence(meaning))
    if parts := ratio_parts(archive, name):
        top, bottom = (channel_name(archive, part) for part in parts)
        both_told = all(part.label and part.band for part in (top, bottom))
        return ChannelName(
            label=f"{top.shortest}/{bottom.shortest}",
            band=f"{top.band} / {bottom.band}" * both_told,
            counter=name * bool(top.counter or bottom.counter),
            energy=top.energy,
        )
    if harmonic := anisotropy_parts(name):
        base, (part, order) = channel_name(archive, harmonic[0]), QUANTITIES[harmonic[1]]
        quantity = f"{('first', 'second')[order - 1]}-harmonic {part}"
        quantity += " less background" * bool(harmonic[2])
        return ChannelName(base.label, base.band, base.counter, quantity, energy=base.energy)
    return ChannelName(name)


def archive_name(archive: Archive) -> str:
    """Such as `IMP-8 CPME (simulated)`. `Archive.title` is the key, and this is for people."""
    format, spacecraft = format_of(archive.tapes[0]), archive.spacecraft or ""
    # A layout without a title has its id for one.
    what = format and (format.instrument or format.title * (format.title != format.id))
    name = what if what and spacecraft in what else _words(spacecraft, what or "")
    notes = ("simulated" * archive.simulated, archive.tapes[0].excerpt)
    fallback = archive.name if archive.format else "Unrecognised tape"
    return _words(name or fallback, *(f"({note})" for note in notes if note))


def unit_of(archive: Archive, name: str, quantity: str = "rate") -> str:
    """Of the channel's curve, when the plots show `quantity`. It reads no sample."""
    if name in archive.series or name in archive.column_names:
        series = archive.channel(name)
        return "counts" if quantity == "counts" and series.has_counts else series.channel.unit
    if parts := ratio_parts(archive, name):
        return ratio_unit(*(unit_of(archive, part) for part in parts))
    if (harmonic := anisotropy_parts(name)) and harmonic[0] in archive.series:
        if QUANTITIES[harmonic[1]][0] == "amplitude":
            return "amplitude"
        directed = archive.series[harmonic[0]].channel.directions
        return "deg" if directed else "deg from first sector"
    return ""


def is_logarithmic(archive: Archive, name: str) -> bool:
    """Rates and their ratios are. Housekeeping, harmonics and what has a sign are not."""
    parts = (name,) if name in archive.series else ratio_parts(archive, name) or (name,)
    return all(part in archive.series and _is_intensity(archive.series[part]) for part in parts)


def _is_intensity(series: Series) -> bool:
    channel = series.channel
    if channel.role or _SIGNED_UNIT.fullmatch(channel.unit.strip()):
        return False
    if series.has_counts or channel.passband or channel.species:
        return True
    if _COUNTING_UNIT.search(channel.unit) or not len(series):
        return True
    firsts = range(0, len(series), max(len(series) // _SAMPLED_PARTS, _SAMPLED_ROWS))
    parts = [series.rows.slice(first, first + _SAMPLED_ROWS).read("rate") for first in firsts]
    return bool(np.mean(np.concatenate(parts) < 0) <= _STRAY_SHARE)


def first_sentence(text: str) -> str:
    return text.partition(". ")[0].removesuffix(".")


def _words(*words: str) -> str:
    return " ".join(filter(None, words))
