"""A spectrum's marks and labels, and the figure that is made of them."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, QSizeF

from spacetape.analysis.internal import SpectrumPoint
from spacetape.model import Floats
from spacetape_browser.plots.drawing.canvas import Canvas
from spacetape_browser.plots.drawing.chart import Axis, Chart
from spacetape_browser.plots.paper import Figure, captioned, paper_lettering

_SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"))
_DEEPEST_ERROR_BAR = 0.1
"""Of the rate. A bar that reaches zero has no end on a logarithmic axis."""
_WIDTH, _HEIGHT = 352, 280
_MARGIN_DECADES = 0.15


class Species(NamedTuple):
    name: str
    symbol: str
    """As pyqtgraph names the `glyph`."""
    glyph: str
    energy: Floats
    rate: Floats
    bars: tuple[Floats, Floats]
    """The x and the y of the ends of each passband and error bar, in pairs."""


def species_of(point: SpectrumPoint) -> str:
    per = point.channel.energy_unit.partition("/")[2]
    return (point.channel.species or "unknown species") + f", per {per}" * bool(per)


def drawn_species(points: Sequence[SpectrumPoint]) -> list[Species]:
    """`points` are in the order of `species_of`."""
    found: list[Species] = []
    for name, group in groupby((point for point in points if point.rate > 0), species_of):
        low, energy, high, rate, error = np.array(
            [(p.low, p.energy, p.high, p.rate, np.nan_to_num(p.uncertainty)) for p in group]
        ).T
        bottom = np.maximum(rate - error, rate * _DEEPEST_ERROR_BAR)
        x = np.column_stack([low, high, energy, energy]).ravel()
        y = np.column_stack([rate, rate, bottom, rate + error]).ravel()
        found.append(Species(name, *_SYMBOLS[len(found) % len(_SYMBOLS)], energy, rate, (x, y)))
    return found


def axis_titles(points: Sequence[SpectrumPoint]) -> tuple[str, str]:
    """Short enough for the side of a low plot: the legend tells what is per nucleon."""
    channels = [point.channel for point in points]
    energies = " or ".join(sorted({channel.energy_unit for channel in channels}))
    rates = {f"{c.unit} per {c.energy_unit.partition('/')[0]}" for c in channels}
    return f"Energy ({energies})", " or ".join(sorted(rates))


def spectrum_figure(caption: Sequence[str], points: Sequence[SpectrumPoint]) -> Figure:
    species, line = drawn_species(points), paper_lettering().height + 2
    reaches = np.log10(np.hstack([each.bars for each in species]))
    across, up = (
        Axis(title, reach.min() - _MARGIN_DECADES, reach.max() + _MARGIN_DECADES, log=True)
        for title, reach in zip(axis_titles(points), reaches, strict=True)
    )

    def draw(canvas: Canvas, area: QRectF) -> None:
        chart = Chart(canvas, QRectF(area.x(), area.y(), _WIDTH, _HEIGHT), across, up)
        chart.draw_axes()
        for index, each in enumerate(species):
            colour, y = canvas.theme.curve(index), area.top() + _HEIGHT + (index + 0.5) * line
            _draw_species(canvas, chart, each, colour)
            canvas.text(chart.frame.left(), y, each.glyph, colour)
            canvas.text(chart.frame.left() + line, y, each.name)

    unseen = ", ".join(point.channel.name for point in points if not point.rate > 0)
    below = [f"Not drawn, as zero or unknown: {unseen}"] * bool(unseen)
    return captioned(caption, QSizeF(_WIDTH, _HEIGHT + len(species) * line + 6), draw, below)


def _draw_species(canvas: Canvas, chart: Chart, species: Species, colour: str) -> None:
    x, y = chart.x(species.bars[0]), chart.scale.y(species.bars[1])
    canvas.lines((x[::2], y[::2], x[1::2], y[1::2]), colour)
    for centre in zip(chart.x(species.energy), chart.scale.y(species.rate), strict=True):
        canvas.symbol(*centre, species.glyph, colour)
