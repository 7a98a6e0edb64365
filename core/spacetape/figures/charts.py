"""The plots that are not against time, as the window and figures both need them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import (
    Dispersion,
    Distribution,
    Histogram,
    PowerLaw,
    Profile,
    SpectrumPoint,
    is_flagged,
    sector_angles,
)
from spacetape.figures.names import ChannelName, channel_name
from spacetape.figures.ticks import measurement_text
from spacetape.model import Archive, Channel, Floats, Table, format_time, to_millis

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

CLEAR_SIGNIFICANCE = 3.0
"""Isotropic counts exceed it once in 90 times."""
EMPTY_BIN = 0.5
"""Where an empty bin is drawn on a logarithmic axis."""

_MINUTE = np.timedelta64(60_000, "ms")
_LABEL_ROOM = 0.06
"""Of the axis, between the points that are named."""
_DEEPEST_ERROR_BAR = 0.1
"""Of the rate. A bar that reaches zero has no end on a logarithmic axis."""
_LOG_RANGE = 30
_POOR_FIT = 10
"""A reduced chi-square."""
_SPECTRUM_UNITS = {
    "rate": "{unit} per {energy}",
    "flux": "1/(cm² s sr {energy})",
    "fluence": "1/(cm² sr {energy})",
}


@dataclass(frozen=True, kw_only=True)
class ChartSpec:
    title: str
    facts: Sequence[str] = ()
    """Lines under the title, such as the exact time range and the caveats."""
    notes: Sequence[str] = ()
    """Lines under the drawing."""


@dataclass(frozen=True)
class PolarSpec(ChartSpec):
    distribution: Distribution


@dataclass(frozen=True)
class SpectrumSpec(ChartSpec):
    points: Sequence[SpectrumPoint]
    quantity: str = "rate"
    """Or `flux`, or `fluence`."""


@dataclass(frozen=True)
class ProfileSpec(ChartSpec):
    profiles: Sequence[Profile]
    """In the same bins."""
    names: Sequence[str]


@dataclass(frozen=True)
class PulseHeightSpec(ChartSpec):
    histograms: Sequence[Histogram]
    """Of the first pulse height, and then of both against each other, if there are two."""
    axis_titles: Sequence[str]


@dataclass(frozen=True)
class DispersionSpec(ChartSpec):
    """Onsets, in minutes after the fitted release, against 1/β."""

    fit: Dispersion
    archive: Archive | None = None
    """It knows the labels of the channels that were left out."""
    axis_titles = ("1/β", "Minutes after release")

    @property
    def points(self) -> Floats:
        """A row each of 1/β, of the onsets, and of their errors."""
        release, arrivals = self.fit.release, self.fit.arrivals
        rows = [
            (a.inverse_beta, (a.onset.time - release) / _MINUTE, a.error / 60) for a in arrivals
        ]
        return np.array(rows).T

    @property
    def line(self) -> tuple[Floats, Floats]:
        """Its two ends."""
        x = np.array([0, 1.12 * self.fit.arrivals[-1].inverse_beta])
        return x, (self.fit.expected(x) - self.fit.release) / _MINUTE

    @property
    def labels(self) -> list[tuple[float, float, str]]:
        """The place and the name of each point that lies clear of the last one named."""
        named: list[tuple[float, float, str]] = []
        for arrival, (x, y, _) in zip(self.fit.arrivals, self.points.T, strict=True):
            if not named or x - named[-1][0] > _LABEL_ROOM * self.line[0][1]:
                named.append((x, y, ChannelName.of(arrival.channel).shortest))
        return named

    @property
    def results(self) -> list[str]:
        """A line each for the path, the release and the quality of the fit."""
        fit, chi_square = self.fit, self.fit.reduced_chi_square
        release = format_time(to_millis(fit.release) + 500)[:19]
        return [
            f"Path {measurement_text(fit.path_length, fit.path_length_error)} AU",
            f"Release at the Sun {release} ± {max(60 * (fit.release_error / _MINUTE), 1):.0f} s",
            f"{len(fit.arrivals)} channels" + f", reduced χ² {chi_square:.2f}" * (chi_square >= 0),
        ]

    @property
    def left_out(self) -> list[str]:
        """The channels that were not used, by reason."""
        by_reason: dict[str, list[str]] = {}
        for name, why in self.fit.left_out.items():
            by_reason.setdefault(why, []).append(channel_name(self.archive, name).shortest)
        return [f"Left out {', '.join(names)}: {why}" for why, names in by_reason.items()]


def polar_angles(found: Distribution) -> Floats:
    """Where each sector is drawn, in degrees: evenly from 0 if its direction is unknown."""
    if found.has_directions:
        return sector_angles(found.channel)
    return np.linspace(0, 360, found.channel.sectors, endpoint=False)


def polar_labels(found: Distribution) -> list[str]:
    """True directions where they are known, and sector numbers where they are not."""
    if found.has_directions:
        return [f"{angle:.4g}°" for angle in polar_angles(found)]
    return [str(sector) for sector in range(found.channel.sectors)]


class Species(NamedTuple):
    name: str
    """With its power law's index, if it has one."""
    energy: Floats
    rate: Floats
    bars: tuple[Floats, Floats]
    """The x and the y of the ends of each passband and error bar, in pairs."""
    fit: Floats | None
    """The power law's mean over each passband, if it is of what is drawn."""


def species_of(point: SpectrumPoint) -> str:
    per = point.channel.energy_unit.partition("/")[2]
    return (point.channel.species or "unknown species") + f", per {per}" * bool(per)


def index_text(law: PowerLaw) -> str:
    """Such as `γ = 2.51 ± 0.03`."""
    places = min(max(1 - math.floor(math.log10(law.index_error)), 1), 3)
    error = max(law.index_error, 0.001)
    poor = ", a poor fit" * (law.reduced_chi_square > _POOR_FIT)
    return f"γ = {law.index:z.{places}f} ± {error:.{places}f}{poor}".replace("-", "−")


def spectrum_quantities(points: Sequence[SpectrumPoint]) -> list[str]:
    """What can be drawn, the most telling first."""
    return ["flux", "fluence"] * any(point.duration >= 0 for point in points) + ["rate"]


def listed_points(points: Sequence[SpectrumPoint], quantity: str) -> list[SpectrumPoint]:
    """By species. Channels without a calibration are no part of a spectrum of fluxes."""
    return sorted((p for p in points if quantity == "rate" or p.duration >= 0), key=species_of)


def spectrum_facts(quantity: str, background: tuple | None) -> list[str]:
    """What a reader must know of the values."""
    what = {"rate": "Rates, not fluxes", "flux": "Mean flux", "fluence": "Fluence, without gaps"}
    quiet = " to ".join(map(format_time, background or ()))
    return [what[quantity], *[f"less the background of {quiet}"] * bool(quiet)]


def drawn_species(points: Sequence[SpectrumPoint], quantity: str = "rate") -> list[Species]:
    """Without the points that a logarithmic axis cannot show."""
    found: list[Species] = []
    seen = sorted((point for point in points if point.measured(quantity)[0] > 0), key=species_of)
    for name, members in groupby(seen, species_of):
        group = list(members)
        low, energy, high, rate, error = np.nan_to_num(
            [(p.low, p.energy, p.high, *p.measured(quantity)) for p in group]
        ).T
        bottom = np.maximum(rate - error, rate * _DEEPEST_ERROR_BAR)
        x = np.column_stack([low, high, energy, energy]).ravel()
        y = np.column_stack([rate, rate, bottom, rate + error]).ravel()
        law = group[0].power_law
        law = law if law and law.quantity == quantity.replace("fluence", "flux") else None
        fit = law.mean(low, high) if law and law.quantity == quantity else None
        found.append(
            Species(f"{name}: {index_text(law)}" if law else name, energy, rate, (x, y), fit)
        )
    return found


def spectrum_titles(points: Sequence[SpectrumPoint], quantity: str = "rate") -> tuple[str, str]:
    """Short enough for the side of a low plot: the legend tells what is per nucleon."""
    channels = [point.channel for point in points]
    energies = " or ".join(sorted({channel.energy_unit for channel in channels}))
    units = {
        _SPECTRUM_UNITS[quantity].format(unit=c.unit, energy=c.energy_unit.partition("/")[0])
        for c in channels
    }
    return f"Energy ({energies})", " or ".join(sorted(units))


class BinnedPoints(NamedTuple):
    """The bins of a `Profile` that have a value. `rows` are their places in its `series`."""

    rows: NDArray[np.intp]
    x: Floats
    y: Floats
    half_width: Floats
    bottom: Floats
    top: Floats
    flagged: NDArray[np.bool_]
    log: bool

    @classmethod
    def of(cls, profiles: Sequence[Profile]) -> list["BinnedPoints"]:
        """For one axis, which is logarithmic only if that hides no bin."""
        values = np.concatenate([one.rate[np.isfinite(one.rate)] for one in profiles])
        log = bool(len(values) and 0 < _LOG_RANGE * values.min() < values.max())
        found = []
        for one in profiles:
            rows = np.flatnonzero(np.isfinite(one.series.rate))
            bins = one.filled[rows]
            y, error = one.rate[bins], np.nan_to_num(one.uncertainty[bins])
            bottom = np.maximum(y - error, y * _DEEPEST_ERROR_BAR) if log else y - error
            across = one.centres[bins], y, np.diff(one.edges)[bins] / 2
            found.append(cls(rows, *across, bottom, y + error, is_flagged(one.quality[bins]), log))
        return found

    def draw(self, axes: "Axes", **look: Any) -> "Artist":
        """In matplotlib. A bin that holds flagged samples is hollow."""
        look = {"marker": "o", "markersize": 3, "linestyle": "", **look}
        (dots,) = axes.plot(self.x, self.y, **look)
        colour, errors = dots.get_color(), (self.y - self.bottom, self.top - self.y)
        axes.errorbar(self.x, self.y, errors, self.half_width, "none", ecolor=colour, lw=0.6)
        hollow = {"marker": look["marker"], "ms": dots.get_markersize(), "mfc": "white", "mew": 0.6}
        axes.plot(self.x[self.flagged], self.y[self.flagged], ls="", c=colour, zorder=3, **hollow)
        return dots


def column_title(column: Channel) -> str:
    """Such as `orbit.sun_distance (AU)`."""
    return f"{column.name} ({column.unit})" if column.unit else column.name


def height_title(events: Table, name: str) -> str:
    return f"{name} ({events.headings[name].unit or 'channel'})"


def count_title(found: Histogram) -> str:
    width = found.edges[0][1] - found.edges[0][0]
    return f"Events / bin of {width:g}" if width > 1 else "Events"
