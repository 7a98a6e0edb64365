"""The polar plot, the spectrum and the pulse heights, each one column of a journal wide."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from spacetape.analysis.internal import Distribution, Histogram
from spacetape.figures.charts import (
    CLEAR_SIGNIFICANCE,
    EMPTY_BIN,
    BinnedPoints,
    ChartSpec,
    DispersionSpec,
    PolarSpec,
    ProfileSpec,
    PulseHeightSpec,
    SpectrumSpec,
    column_title,
    count_title,
    drawn_species,
    polar_angles,
    polar_labels,
    spectrum_titles,
)
from spacetape.figures.drawing.axes import colour_image, frame, number_ticks
from spacetape.figures.drawing.page import (
    POINTS,
    PaperFigure,
    add_legend,
    caption,
    em,
    legend_columns,
    page,
    width_of,
)
from spacetape.figures.names import ChannelName
from spacetape.figures.style import FigureStyle, artist_label
from spacetape.figures.theme import LIGHT, mix
from spacetape.figures.ticks import linear_ticks

_COLUMN = 3.5
_SHAPE = 0.85
"""A column's height over its width, without the words."""
_MOST_DIRECTIONS = 12
_MARKERS = "os^Dv"


@contextmanager
def chart_page(
    spec: ChartSpec, style: FigureStyle, columns: int = 1, notes: Sequence[str] = ()
) -> Iterator[PaperFigure]:
    """A page with the chart's words on it, which grows by them unless its height is given."""
    width = style.width or _COLUMN * columns
    with page(style, width, _SHAPE * width / columns) as figure:
        title = spec.title if style.title is None else style.title
        words = caption(figure, [title, *spec.facts], [*spec.notes, *notes])
        if not style.height:
            figure.set_figheight(figure.get_figheight() + words / POINTS)
        yield figure


def xy_axes(axes: Axes, titles: Sequence[str], log: tuple[bool, bool]) -> None:
    """Titles, scales and ticks, across and then up."""
    scales = ["log" if each else "linear" for each in log]
    axes.set(xlabel=titles[0], ylabel=titles[1], xscale=scales[0], yscale=scales[1])
    number_ticks(axes.xaxis)
    number_ticks(axes.yaxis)
    frame(axes)


def _legend_above(axes: Axes, entries: Sequence[tuple[Artist, str]], rise: float) -> None:
    room = width_of(axes.figure) - 5 * em()  # type: ignore[arg-type]
    columns = max(legend_columns([label for _, label in entries], room), 1)
    placing = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": rise}
    add_legend(axes, entries, ncols=columns, **placing)


def draw_polar(spec: PolarSpec, style: FigureStyle) -> PaperFigure:
    """0° is to the right, and angles grow anticlockwise. The radius is proportional to the rate."""
    found = spec.distribution
    angles, colour = np.radians(polar_angles(found)), LIGHT.curve(0)
    width, rate = 2 * np.pi / len(angles), np.where(np.isfinite(found.rate), found.rate, np.nan)
    what = "net " * bool(found.net) + found.channel.unit
    numbered = ["The labels are sector numbers: the directions are unknown."]
    with chart_page(spec, style, notes=[] if found.has_directions else numbered) as figure:
        axes = figure.add_subplot(projection="polar")
        assert isinstance(axes, PolarAxes)
        fill = mix(LIGHT.background, colour, 0.3)
        wedges = axes.bar(angles, rate.clip(0), width, color=fill, edgecolor=colour, lw=0.6)
        reach = (rate + found.uncertainty * np.array([[-1], [1]])).clip(0)
        axes.plot(np.array([angles, angles]), reach, color="black", linewidth=0.9, zorder=4)
        axes.set_rlim(0, rim := _rim(found))
        _legend_above(axes, [(wedges[0], what), *_draw_fit(axes, found, rim)], rise=2.2)
        every = math.ceil(len(angles) / _MOST_DIRECTIONS)
        axes.set_xticks(angles[::every] % (2 * np.pi), polar_labels(found)[::every])
        axes.set_thetalim(0, 2 * np.pi)
        axes.tick_params(axis="x", pad=2)
        axes.grid(False, axis="x")
        axes.grid(axis="y", color="0.6", linewidth=0.3)
        _name_rings(axes, rim, angles[np.nan_to_num(rate).argmin()] + width / 4)
    return figure


def _rim(found: Distribution) -> float:
    reach = found.rate + np.nan_to_num(found.uncertainty)
    if found.harmonics:
        reach = np.append(reach, found.fitted(np.arange(360.0)))
    return 1.04 * float(reach[np.isfinite(reach)].max(initial=0)) or 1.0


def _draw_fit(axes: Axes, found: Distribution, rim: float) -> list[tuple[Artist, str]]:
    """Returns the entries for the legend."""
    if not found.harmonics:
        return []
    degrees, first, colour = np.arange(361.0), found.harmonics[0], LIGHT.curve(1)
    (fit,) = axes.plot(np.radians(degrees), found.fitted(degrees).clip(0), color=colour, lw=1.2)
    if not first.significance >= CLEAR_SIGNIFICANCE:
        return [(fit, "fit")]
    (ray,) = axes.plot(np.radians([float(first.phase)] * 2), (0, rim), "--", color=colour)
    return [(fit, "fit"), (ray, "first harmonic")]


def _name_rings(axes: PolarAxes, rim: float, angle: float) -> None:
    ticks = linear_ticks(0, rim, 4.5)
    axes.set_yticks(ticks.major[1:], [""] * len(ticks.major[1:]))
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8}
    for rate, label in zip(ticks.major[1:], ticks.labels[1:], strict=True):
        axes.text(angle, rate, label, ha="center", va="center", bbox=backing, zorder=5)


def draw_spectrum(spec: SpectrumSpec, style: FigureStyle) -> PaperFigure:
    """A bar across is the passband, and one upright is a standard deviation."""
    species = drawn_species(spec.points, spec.quantity)
    unseen = ", ".join(
        ChannelName.of(point.channel).brief
        for point in spec.points
        if not point.measured(spec.quantity)[0] > 0
    )
    with chart_page(spec, style, notes=[unseen and f"Zero or unknown: {unseen}"]) as figure:
        axes, entries = figure.add_subplot(), []
        xy_axes(axes, spectrum_titles(spec.points, spec.quantity), log=(True, True))
        for index, (each, marker) in enumerate(zip(species, cycle(_MARKERS))):
            colour, label = LIGHT.curve(index), artist_label(each.name)
            (points,) = axes.plot(each.energy, each.rate, marker, c=colour, label=label, ms=3.5)
            entries.append((points, each.name))
            x, y = (np.insert(ends, range(2, len(ends), 2), np.nan) for ends in each.bars)
            axes.plot(x, y, color=colour, linewidth=0.6)
            if each.fit is not None:
                axes.plot(each.energy, each.fit, "--", color=colour, linewidth=0.6)
        if entries:
            _legend_above(axes, entries, rise=0.4)
    return figure


def draw_profiles(spec: ProfileSpec, style: FigureStyle) -> PaperFigure:
    """A panel for each unit. A bar across is the bin, and one upright is a standard deviation."""
    names = dict(zip(spec.profiles, spec.names, strict=True))
    units = list(dict.fromkeys(profile.channel.unit for profile in names))
    flagged = any(points.flagged.any() for points in BinnedPoints.of(spec.profiles))
    notes = ["Hollow points hold flagged samples."] * flagged
    with chart_page(spec, style, columns=len(units), notes=notes) as figure:
        for axes, unit in zip(figure.subplots(1, len(units), squeeze=False)[0], units, strict=True):
            alike = [profile for profile in names if profile.channel.unit == unit]
            drawn, entries = BinnedPoints.of(alike), []
            titles = artist_label(column_title(alike[0].by)), artist_label(unit)
            xy_axes(axes, titles, log=(False, drawn[0].log))
            for index, (profile, points) in enumerate(zip(alike, drawn, strict=True)):
                look = {"color": LIGHT.curve(index), "marker": _MARKERS[index % len(_MARKERS)]}
                dots = points.draw(axes, label=artist_label(names[profile]), **look)
                entries.append((dots, names[profile]))
            _legend_above(axes, entries, rise=0.4)
    return figure


def draw_pulse_heights(spec: PulseHeightSpec, style: FigureStyle) -> PaperFigure:
    """The histogram, and beside it the density if any event has both pulse heights."""
    shown = [spec.histograms[0], *(each for each in spec.histograms[1:] if each.counts.any())]
    with chart_page(spec, style, columns=len(shown)) as figure:
        for axes, found in zip(
            figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True
        ):
            draw = _draw_histogram if len(found.edges) == 1 else _draw_density
            draw(axes, found, spec.axis_titles)
    return figure


def _draw_histogram(axes: Axes, found: Histogram, titles: Sequence[str]) -> None:
    (edges,) = found.edges
    xy_axes(axes, (titles[0], count_title(found)), log=(False, True))
    axes.set(xlim=(edges[0], edges[-1]), ylim=(EMPTY_BIN, 1.5 * found.counts.max(initial=10)))
    axes.stairs(found.counts, edges, color=LIGHT.curve(0), linewidth=0.8)


def _draw_density(axes: Axes, found: Histogram, titles: Sequence[str]) -> None:
    (x, y), counts = found.edges, np.where(found.counts, found.counts, np.nan).T
    xy_axes(axes, titles, log=(False, False))
    extent, limits = (x[0], x[-1], y[0], y[-1]), (1, found.counts.max(initial=10))
    colour_image(axes, counts, extent, "viridis", limits, log=True, unit="Events in a cell")


def draw_dispersion(spec: DispersionSpec, style: FigureStyle) -> PaperFigure:
    """With the results, and the channels that were left out, below it."""
    with chart_page(spec, style, notes=[*spec.results, *spec.left_out]) as figure:
        draw_arrivals(figure.add_subplot(), spec)
    return figure


def draw_arrivals(axes: Axes, spec: DispersionSpec) -> None:
    """The onsets with one standard deviation, and the fitted line."""
    xy_axes(axes, spec.axis_titles, log=(False, False))
    axes.plot(*spec.line, color=LIGHT.curve(1), label="fit")
    slowness, minutes, error = spec.points
    axes.errorbar(slowness, minutes, error, fmt="o", color=LIGHT.curve(0), ms=3.5, label="onsets")
    for x, y, name in spec.labels:
        placing = {"xytext": (4, -2), "textcoords": "offset points", "va": "top"}
        axes.annotate(artist_label(name), (x, y), **placing)  # type: ignore[arg-type]
    axes.set_xlim(0, spec.line[0][1])
