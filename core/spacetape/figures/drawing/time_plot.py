"""Panels of curves and the sector image, over one time axis."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spacetape.analysis.internal import is_flagged
from spacetape.figures.cells import RELATIVE_COLOURS, ZERO_COLOUR, SectorImage
from spacetape.figures.drawing.axes import (
    colour_image,
    date_number,
    frame,
    mask_image,
    number_ticks,
    time_axis,
)
from spacetape.figures.drawing.curves import LOOKS, draw_curve
from spacetape.figures.drawing.page import (
    POINTS,
    PaperFigure,
    add_legend,
    caption,
    em,
    legend_columns,
    page,
    text_width,
    width_of,
    wrapped,
)
from spacetape.figures.marks import Runs, runs_of
from spacetape.figures.panels import ChannelRef, Panel
from spacetape.figures.scales import FLOOR_HEIGHT, DataRange, TimeScale, ValueScale
from spacetape.figures.spec import Curve, FigureTraces, LegendEntry, PlotSpec
from spacetape.figures.spectrogram import Spectrogram
from spacetape.figures.strokes import Pen
from spacetape.figures.style import FigureStyle
from spacetape.figures.theme import LIGHT, mix
from spacetape.model import SEVERITIES, SEVERITY_OF_KIND, SpacetapeError

_WIDTH = 7.5
_COLUMN_POINTS = 0.4
"""What stands for a pixel of the screen: narrower than a line, so that a band is solid."""
_SAMPLES_A_COLUMN = 3
_LEGEND_SHARE = 0.27
"""Of the width, at most, for legends beside the panels."""
_NARROWEST_EMS, _WIDE_EMS, _AXIS_EMS, _FOOT_EMS = 17, 45, 8, 7
_ROW_EMS, _LOWEST_ROW_EMS, _IMAGE_EMS, _ENTRY_EMS = 13, 4, 11, 1.4
_MOST_ENTRIES, _MOST_ROWS = 40, 12
"""Of a legend beside a panel, and of one above it."""
_RATIO_COLOURS = LinearSegmentedColormap.from_list("ratio", RELATIVE_COLOURS)
_OUTSIDE = {"linewidth": 0.4, "clip_on": False, "in_layout": False}
_SHADE = {"info": 0.1, "warning": 0.12, "error": 0.18}


def draw_time_plot(spec: PlotSpec, style: FigureStyle) -> PaperFigure:
    """A panel is as high as its legend needs, unless the style gives the figure's height."""
    rows = [
        max(_ROW_EMS, _ENTRY_EMS * min(len(panel.channels), _MOST_ENTRIES) + 1)
        for panel in spec.panels
    ]
    rows = [max(row, 2 * _ROW_EMS) for row in rows] if len(rows) == 1 else rows
    rows += [_IMAGE_EMS] * bool(spec.sector_channel)
    ems_an_inch = POINTS / style.font_size
    _require_room(style, len(rows))
    with page(style, _WIDTH, (sum(rows) + _FOOT_EMS + 2) / ems_an_inch) as figure:
        _TimePlot(figure, spec, style).draw(rows)
    return figure


def _require_room(style: FigureStyle, rows: int) -> None:
    needs = (_NARROWEST_EMS, _FOOT_EMS + 2 + rows * _LOWEST_ROW_EMS)
    for word, side, ems in zip(("wide", "high"), (style.width, style.height), needs, strict=True):
        if side and side < (least := math.ceil(10 * ems * style.font_size / POINTS) / 10):
            raise SpacetapeError(
                f"With {style.font_size:g}-point type, this figure must be at least {least:g} "
                f"inches {word}. Give a larger size, a smaller font or fewer panels."
            )


class _TimePlot:
    """Sizes are in points. They are estimates, since matplotlib lays the page out later."""

    def __init__(self, figure: PaperFigure, spec: PlotSpec, style: FigureStyle) -> None:
        self._figure, self._spec, self._style = figure, spec, style
        self._source = FigureTraces(spec.span)
        self._width = width_of(figure) - (_AXIS_EMS + 2.5 * style.letters) * em()
        self._is_wide = width_of(figure) >= _WIDE_EMS * em()
        self._width_above = self._width - _LEGEND_SHARE * width_of(figure) * self._is_wide
        """For what stands above a panel, where legends may stand beside others."""
        self._time = TimeScale(spec.span, 0, round(self._width / _COLUMN_POINTS))
        shown = spec.archives if spec.display.shade_findings else {}
        self._marks = {title: self._source.marks(archive) for title, archive in shown.items()}
        self._key: dict[str, Artist] = {}
        """What the marks that were drawn mean."""

    def draw(self, rows: Sequence[float]) -> None:
        figure, spec = self._figure, self._spec
        room = figure.get_figheight() * POINTS - _FOOT_EMS * em() - self._entitle()
        grid = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=rows)[:, 0]
        heights = [room * row / sum(rows) - em() for row in rows]
        for axes, panel, height in zip(grid, spec.panels, heights, strict=False):
            draw = self._draw_spectrogram if panel.spectrogram else self._draw_panel
            draw(axes, panel, max(height, 2 * em()))
        if spec.sector_channel:
            self._draw_sectors(grid[-1], spec.sector_channel, heights[-1])
        time_axis(grid[-1], spec.span)
        figure.align_ylabels(grid)
        if entries := [(sign, wrapped(t, self._width)) for t, sign in self._key.items()]:
            columns = max(legend_columns(list(self._key), width_of(figure)), 1)
            add_legend(figure, entries, loc="outside lower center", ncols=columns)

    def _entitle(self) -> float:
        """Under a title of the user's, what a reader must know goes to the foot."""
        spec, title = self._spec, self._style.title
        if title is None:
            return caption(self._figure, [" · ".join(filter(None, (spec.title, spec.treatment)))])
        simulated = any(archive.simulated for archive in spec.archives.values())
        notes = ("simulated data" * (simulated and "simulated" not in title), spec.treatment)
        if note := " · ".join(filter(None, notes)):
            self._key[note] = Patch(visible=False)
        return caption(self._figure, [title])

    def _curve(self, channel: ChannelRef, quantity: str) -> Curve:
        pixels = int(self._time.width) * _SAMPLES_A_COLUMN
        return self._spec.curve(channel, self._source, pixels, quantity)

    def _draw_panel(self, axes: Axes, panel: Panel, height: float) -> None:
        spec, display = self._spec, self._spec.display
        legend = spec.legend(panel, LIGHT)
        curves = [self._curve(entry.channel, display.quantity) for entry in legend]
        seen = [curve.visible for curve in curves if curve.visible]
        reach = DataRange.of_all([each.reach(spec.span, display.hide_flagged) for each in seen])
        scale = _value_axis(axes, panel, reach, height)
        axes.set_ylabel(wrapped(spec.axis_title(panel), max(height, 6 * em())))
        lines = []
        for lane, (entry, curve) in enumerate(zip(legend, curves, strict=True)):
            pen = Pen(self._time, scale, display, lane, curve.is_angle, spread=0)
            visible = curve.visible if reach else None
            lines.append(draw_curve(axes, pen, visible, entry.colour, entry.text))
        self._name_curves(axes, legend, lines, height)
        self._mark_findings(axes, panel)
        if not reach:
            _say_empty(axes, *(curve.problem for curve in curves))
        flagged = (is_flagged(each.data.quality).any() for each in seen if each.data)
        if not display.hide_flagged and any(flagged):
            self._key["flagged, as are pale lines"] = Line2D(
                [], [], color="black", **LOOKS["cross"]
            )
        if any(each.superseded for each in seen):
            self._key["superseded copy"] = Line2D([], [], color="black", **LOOKS["diamond"])
        low, high = panel.limits or (-math.inf, math.inf)
        for beyond, marker, y, where in (
            (reach.high > high, "^", 1, "above"),
            (reach.low < low, "v", 0, "below"),
        ):
            if beyond:
                look: dict[str, Any] = {"color": "black", "marker": marker, "ms": 4, "ls": ""}
                axes.plot(1, y, transform=axes.transAxes, clip_on=False, **look)
                self._key[f"values {where} the axis"] = Line2D([], [], **look)

    def _name_curves(
        self, axes: Axes, legend: Sequence[LegendEntry], lines: Sequence[Line2D], height: float
    ) -> None:
        """Beside the panel if the page is wide enough, or else above it. Never over the data."""
        if not legend:
            return
        # A reader of a paper has no use for the name of a counter that has a label.
        first = int(any(self._spec.name(entry.channel).counter for entry in legend))
        choices = list(zip(*(entry.texts[first:] for entry in legend), strict=True))
        room = _LEGEND_SHARE * width_of(self._figure) - 3 * em()
        beside = [texts for texts in choices[:-1] if max(map(text_width, texts)) <= room]
        placing: dict[str, Any] = {"borderaxespad": 0, "borderpad": 0.3}
        if beside and self._is_wide and (len(legend) * _ENTRY_EMS - 2) * em() <= height:
            texts = beside[0]
            placing |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        else:
            texts, columns = self._texts_above(choices, height)
            if len(texts) < len(lines):
                lines = [*lines[: len(texts) - 1], Line2D([], [], visible=False)]
            placing |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns}
        shown = add_legend(axes, list(zip(lines, texts, strict=True)), **placing)
        for sample in shown.get_lines():
            sample.set_linewidth(2)

    def _texts_above(
        self, choices: Sequence[tuple[str, ...]], height: float
    ) -> tuple[tuple[str, ...], int]:
        """The entries and their number of columns. A page of no given height grows by them."""
        room, line = self._width_above, _ENTRY_EMS * em()
        most_rows = max(int(height / 2.2 / line), 1) if self._style.height else _MOST_ROWS

        def rows(texts: Sequence[str]) -> float:
            columns = legend_columns(texts, room)
            return math.ceil(len(texts) / columns) if columns else math.inf

        # The last choice has no energies, so it is the last resort.
        texts = min(choices[:-1], key=rows)
        texts = texts if rows(texts) <= most_rows else choices[-1]
        whole, columns = len(texts), max(legend_columns(texts, room), 1)
        if whole > (most := max(columns * most_rows, 2)):
            texts = (*texts[: most - 1], f"+{whole - most + 1} more")
        if not self._style.height:
            more = math.ceil(len(texts) / columns) * line / POINTS
            self._figure.set_figheight(self._figure.get_figheight() + more)
        return tuple(wrapped(text, room - 2 * em()) for text in texts), columns

    def _mark_findings(self, axes: Axes, panel: Panel) -> None:
        """All show on the top edge, errors deeper. Only those that fill a column tint the panel."""
        titles = {channel.archive for channel in panel.channels}
        marked = [marks for title, marks in self._marks.items() if title in titles]
        for severity in reversed(SEVERITIES):
            colour, depth = LIGHT.of_severity(severity), 0.04 if severity == "error" else 0.02
            for marks in (each for each in marked if severity in each.by_severity):
                touched, covered = marks.by_severity[severity].runs(self._time)
                tint = mix(LIGHT.background, colour, _SHADE[severity])
                self._bars(axes, covered, (0, 1), facecolor=tint, zorder=0)
                self._bars(axes, touched, (1 - depth, depth), color=colour, lw=0.6, zorder=3)
            during = {k for m in self._marks.values() for k in m.kinds_during(self._spec.span)}
            if kinds := sorted(kind for kind in during if SEVERITY_OF_KIND[kind] == severity):
                self._key[", ".join(kinds)] = Patch(color=colour)

    def _bars(self, axes: Axes, runs: Runs, heights: tuple[float, float], **look: Any) -> None:
        """`heights` are the bottom and the height, as shares of the panel's."""
        if len(runs[0]):
            left, right = (date_number(self._time.exact_time(x)) for x in (runs[0], sum(runs)))
            spans = np.column_stack([left, right - left]).tolist()
            axes.broken_barh(spans, heights, transform=axes.get_xaxis_transform(), **look)

    def _draw_spectrogram(self, axes: Axes, panel: Panel, height: float) -> None:
        span, columns = self._spec.span, int(self._time.width)
        image = Spectrogram(self._spec, panel)
        image.fetch(self._spec, self._source, columns * _SAMPLES_A_COLUMN)
        image.place(self._time)
        edges = np.unique(image.edges)
        axes.set_title(wrapped(image.title, self._width_above))
        axes.set(yscale="log", ylim=(edges[0], edges[-1]), ylabel=f"Energy ({image.energy_unit})")
        number_ticks(axes.yaxis)
        if image.problem:
            _say_empty(axes, image.problem)
            return
        by_band, flagged = image.raster(columns)
        values = by_band[image.band_at(np.sqrt(edges[:-1] * edges[1:]))]
        extent = (date_number(span[0]), date_number(span[1]), edges[0], edges[-1])
        limits, unit = image.colour_scale(0, height, em()).limits, wrapped(image.unit, height)
        colour_image(axes, values, extent, "viridis", limits, log=panel.log, unit=unit, edges=edges)
        if panel.log and (empty := values <= 0).any():
            mask_image(axes, empty, extent, ZERO_COLOUR, edges)
            self._key["0 or less" if (values < 0).any() else "no counts"] = Patch(color=ZERO_COLOUR)
        self._bars(axes, runs_of(flagged), (1.01, 0.025), color=LIGHT.faint_text, **_OUTSIDE)

    def _draw_sectors(self, axes: Axes, channel: ChannelRef, height: float) -> None:
        spec, curve = self._spec, self._curve(channel, "sectors")
        stored = spec.archives[channel.archive].series[channel.name].channel
        image = SectorImage(stored, curve.visible, self._time, spec.display)
        title = f"{spec.owner(channel)}{spec.name(channel).brief} by sector{image.caveats}"
        axes.set_title(wrapped(title, self._width_above))
        count = len(image.order)
        rows = range(0, count, math.ceil(em() * count / max(height - em(), em())))
        axes.set_yticks(rows, [image.label(image.order[row]) for row in rows])
        axes.set(ylim=(-0.5, count - 0.5), ylabel="direction" if image.has_directions else "sector")
        if not image.cells:
            _say_empty(axes, curve.problem)
            return
        values, marks = image.raster(int(self._time.width))
        extent = (date_number(spec.span[0]), date_number(spec.span[1]), -0.5, count - 0.5)
        scale = image.colour_scale(0, height, em())
        colours = "viridis" if scale.log else _RATIO_COLOURS
        colour_image(axes, values, extent, colours, scale.limits, log=scale.log, unit=image.unit)
        empty = values <= 0 if scale.log else marks["no_ratio"][None]
        if empty.any():
            colour = ZERO_COLOUR if scale.log else LIGHT.grid
            mask_image(axes, empty, extent, colour)
            self._key["0 or less" if (values < 0).any() else "no counts"] = Patch(color=colour)
        for mark, bottom, colour in (("flagged", 1.01, LIGHT.faint_text), ("tm_mode", -0.035, "k")):
            self._bars(axes, runs_of(marks[mark]), (bottom, 0.025), color=colour, **_OUTSIDE)


def _value_axis(axes: Axes, panel: Panel, reach: DataRange, height: float) -> ValueScale:
    """The scale's pixels are such that the floor for zeros has room for its label."""
    pixels = max(height * FLOOR_HEIGHT / (1.2 * em()), 3 * FLOOR_HEIGHT)
    if panel.limits:
        scale = ValueScale.fixed(panel.limits, panel.log, 0, pixels, FLOOR_HEIGHT)
    else:
        scale = ValueScale.fitted(reach, panel.log, 0, pixels, FLOOR_HEIGHT)
    axes.set_yscale("log" if panel.log else "linear")
    axes.set_ylim(*panel.limits or [10**end if panel.log else end for end in scale.ends])
    floor = FLOOR_HEIGHT / pixels * bool(scale.floor)
    number_ticks(axes.yaxis, spare=1.2 * floor)
    frame(axes)
    if floor:
        axes.plot((0, 1), (floor, floor), transform=axes.transAxes, color="0.6", linewidth=0.4)
        axes.annotate(
            scale.floor,
            (0, floor / 2),
            (-4, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right",
            va="center_baseline",
        )
    return scale


def _say_empty(axes: Axes, *problems: str) -> None:
    why = next(filter(None, problems), "No data in this time range.")
    axes.text(0.5, 0.5, why, transform=axes.transAxes, ha="center", va="center", color="0.4")
    axes.tick_params(axis="y", which="both", left=False, right=False, labelleft=False)
