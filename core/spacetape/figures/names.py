"""Channels and instruments as a physicist knows them: by label and energy."""

import re
from dataclasses import dataclass, replace

import numpy as np

from spacetape.analysis.internal import QUANTITIES, Expression, expression
from spacetape.model import Archive, Channel, Series, SpacetapeError
from spacetape.pipeline import format_of

_LINEAR_UNIT = re.compile(
    r"[pnuµμm]?T|gammas?|γ|gauss|[uµμmk]?V(/m)?|[pnuµμm]?A|k?m/s(ec)?|°C|DU|code"
)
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
            energy = channel.passband_mev or channel.passband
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

    @property
    def rank_by_species(self) -> tuple:
        """As `rank`, within each species. Protons come first, and an unknown species last."""
        return self.species != "protons", not self.species, self.species, self.rank


def channel_name(archive: Archive | None, name: str) -> ChannelName:
    """For any channel, stored or derived. It reads no sample."""
    wanted = archive and _meant(archive, name)
    return _name_of(archive, wanted) if archive and wanted else ChannelName(name)


def offered_channels(archive: Archive) -> list[str]:
    """The series by species and energy, each followed by its flux if it is calibrated."""
    series = sorted(archive.series, key=lambda name: channel_name(archive, name).rank_by_species)
    names = []
    for name in series:
        has_flux = archive.series[name].channel.geometric_factor and _meant(archive, f"{name}.flux")
        names += [name, f"{name}.flux"] if has_flux else [name]
    return names


def spoken_name(archive: Archive, name: str) -> str:
    """A name as its user would type it: with the label, where that means just this channel."""
    stored, dot, rest = name.partition(".")
    label = archive.series[stored].channel.label if stored in archive.series else ""
    meant = _meant(archive, label + dot + rest) if re.fullmatch(r"\w+", label) else None
    return label + dot + rest if meant and meant.name == name else name


def _meant(archive: Archive, name: str) -> Expression | None:
    try:
        return expression(archive, name)
    except SpacetapeError:
        return None


def _name_of(archive: Archive, wanted: Expression) -> ChannelName:
    channel, operation = wanted.empty.channel, wanted.operation
    gross = [replace(part, background=None) for part in wanted.operands]
    parts = [_name_of(archive, part) for part in gross]
    if not parts and (channel.name in archive.series or operation == "box"):
        name = ChannelName.of(channel)
    elif not parts:
        column = channel.name.partition(".")[2].replace("_", " ")
        name = ChannelName(column, about=first_sentence(channel.description))
    elif len(parts) == 1:
        quantity = _words(parts[0].quantity, _quantity_name(operation))
        name = replace(parts[0], quantity=quantity, species=channel.species)
        name = replace(name, band="", energy=None) if operation == "xray" else name
    else:
        labels = [
            f"({part.shortest})" if operand.is_bracketed_in(operation) else part.shortest
            for part, operand in zip(parts, gross, strict=True)
        ]
        bands = f" {operation} ".join(part.band for part in parts)
        name = ChannelName(
            label=operation.join(labels),
            band=ChannelName.of(channel).band or bands * all(p.label and p.band for p in parts),
            counter=operation.join(one.name for one in gross) * any(p.counter for p in parts),
            species=channel.species,
            energy=parts[0].energy,
        )
    return replace(name, quantity=_words(name.quantity, "less background" * wanted.is_net))


def _quantity_name(operation: str) -> str:
    if operation in QUANTITIES:
        part, order = QUANTITIES[operation]
        return f"{('first', 'second')[order - 1]}-harmonic {part}"
    return "X-rays" if operation == "xray" else operation.replace("sector", "sector ")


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
    if not (wanted := _meant(archive, name)):
        return ""
    counted = quantity == "counts" and wanted.empty.has_counts and not wanted.background
    return "counts" if counted else wanted.empty.channel.unit


def is_logarithmic(archive: Archive, name: str) -> bool:
    """Rates and their ratios are. Housekeeping, harmonics and what has a sign are not."""
    wanted = _meant(archive, name)
    if not wanted or wanted.is_net or wanted.operation in (*QUANTITIES, "xray"):
        return False
    names = [series.name for series in wanted.stored]
    return all(one in archive.series and is_intensity(archive.series[one]) for one in names)


def is_intensity(series: Series) -> bool:
    """Whether its values are rates or fluxes, and so suit a logarithmic axis."""
    channel = series.channel
    if channel.role or _LINEAR_UNIT.fullmatch(channel.unit.strip()):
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
