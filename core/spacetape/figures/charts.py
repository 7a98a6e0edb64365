"""The plots that are not against time, as the window and figures both need them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spacetape.analysis.internal import Distribution, Histogram, SpectrumPoint, sector_angles
from spacetape.model import Floats, Table

CLEAR_SIGNIFICANCE = 3.0
"""Isotropic counts exceed it once in 90 times."""
EMPTY_BIN = 0.5
"""Where an empty bin is drawn on a logarithmic axis."""

_DEEPEST_ERROR_BAR = 0.1
"""Of the rate. A bar that reaches zero has no end on a logarithmic axis."""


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


@dataclass(frozen=True)
class PulseHeightSpec(ChartSpec):
    histograms: Sequence[Histogram]
    """Of the first pulse height, and then of both against each other, if there are two."""
    axis_titles: Sequence[str]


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
    energy: Floats
    rate: Floats
    bars: tuple[Floats, Floats]
    """The x and the y of the ends of each passband and error bar, in pairs."""


def species_of(point: SpectrumPoint) -> str:
    per = point.channel.energy_unit.partition("/")[2]
    return (point.channel.species or "unknown species") + f", per {per}" * bool(per)


def drawn_species(points: Sequence[SpectrumPoint]) -> list[Species]:
    """Without the points that a logarithmic axis cannot show."""
    found: list[Species] = []
    seen = sorted((point for point in points if point.rate > 0), key=species_of)
    for name, group in groupby(seen, species_of):
        low, energy, high, rate, error = np.array(
            [(p.low, p.energy, p.high, p.rate, np.nan_to_num(p.uncertainty)) for p in group]
        ).T
        bottom = np.maximum(rate - error, rate * _DEEPEST_ERROR_BAR)
        x = np.column_stack([low, high, energy, energy]).ravel()
        y = np.column_stack([rate, rate, bottom, rate + error]).ravel()
        found.append(Species(name, energy, rate, (x, y)))
    return found


def spectrum_titles(points: Sequence[SpectrumPoint]) -> tuple[str, str]:
    """Short enough for the side of a low plot: the legend tells what is per nucleon."""
    channels = [point.channel for point in points]
    energies = " or ".join(sorted({channel.energy_unit for channel in channels}))
    rates = {f"{c.unit} per {c.energy_unit.partition('/')[0]}" for c in channels}
    return f"Energy ({energies})", " or ".join(sorted(rates))


def height_title(events: Table, name: str) -> str:
    return f"{name} ({events.headings[name].unit or 'channel'})"


def count_title(found: Histogram) -> str:
    width = found.edges[0][1] - found.edges[0][0]
    return f"Events / bin of {width:g}" if width > 1 else "Events"
