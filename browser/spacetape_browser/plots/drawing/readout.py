"""What the plots show at one time, in words. It reads nothing that is not already drawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF

from spacetape.analysis.internal import HIGH, LOW, SOUND, Decimated
from spacetape.figures import (
    Curve,
    DataRange,
    Samples,
    Theme,
    TimeScale,
    measurement_text,
    moment_text,
    number_text,
)
from spacetape.model import format_duration, quality_names
from spacetape_browser.plots.drawing.panel_row import PanelRow
from spacetape_browser.plots.drawing.picking import pick_among
from spacetape_browser.plots.drawing.scene import Row, Scene
from spacetape_browser.plots.drawing.sector_row import SectorRow

Line = tuple[str, str]
"""The colour of its swatch, or none, and the text."""

_NEAR_PIXELS = 6
_MOST_FINDINGS = 3


@dataclass(frozen=True)
class Value:
    """Of one sample, or the range of those that share a pixel."""

    low: float
    high: float
    error: float = np.nan
    quality: int = 0

    def text(self, unit: str) -> str:
        if self.low != self.high:
            return f"{number_text(self.low)} to {number_text(self.high)} {unit}"
        if np.isfinite(self.error):
            words = f"{measurement_text(self.low, self.error)} {unit}"
        else:
            words = f"{number_text(self.low, 6)} {unit}"
        return f"{words} ({', '.join(quality_names(self.quality))})" if self.quality else words


def value_at(row: PanelRow, curve: Curve, time: TimeScale, moment: int) -> Value | None:
    data, hide = curve.sight and curve.sight.data, row.sheet.display.hide_flagged
    if not data:
        return None
    start, stop = (
        (data.first, data.last) if isinstance(data, Decimated) else (data.start, data.stop)
    )
    away = np.maximum(start - moment, moment - stop + 1) / time.per_pixel
    index = int(away.argmin())
    between_joined = (
        0 < (after := int(start.searchsorted(moment))) < len(start) and data.connect[after]
    )
    if away[index] > _NEAR_PIXELS and not between_joined:
        return None
    if isinstance(data, Samples):
        return _sample_value(data, index, hide)
    chosen = data.values[away <= max(away[index], 0.5)][:, :, (LOW, HIGH)]
    reach = DataRange.of(chosen[:, SOUND] if hide else chosen)
    return Value(reach.low, reach.high) if reach else None


def _sample_value(samples: Samples, index: int, hide_flagged: bool) -> Value | None:
    value = float(samples.shown(hide_flagged)[index])
    known = not np.isnan(value)
    return Value(value, value, samples.error[index], int(samples.quality[index])) if known else None


def readout(scene: Scene, row: Row, moment: int, y: float | None, theme: Theme) -> list[Line]:
    """`y` is the pointer's height, if the pointer is there."""
    lines = [("", moment_text(moment, scene.time.per_pixel) + " UTC")]
    if isinstance(row, SectorRow):
        lines += _cell_lines(row, scene.time.x(moment), y)
    else:
        lines += _curve_lines(row, scene.time, moment, theme)
        if y is not None:
            lines += _origin_lines(row, scene.time, QPointF(scene.time.x(moment), y))
    margin = round(2 * scene.time.per_pixel)
    for title in scene.titles_in(row):
        found, count = scene.marks[title].during((moment - margin, moment + margin), _MOST_FINDINGS)
        lines += [(theme.of_severity(f.severity), f"{f.kind}: {f.message}") for f in found]
        if count > len(found):
            lines.append(("", f"and {count - len(found):,} more findings"))
    return lines


def _curve_lines(row: PanelRow, time: TimeScale, moment: int, theme: Theme) -> Iterator[Line]:
    for index, curve in enumerate(row.curves):
        value = value_at(row, curve, time, moment)
        text = value.text(row.unit_of(curve)) if value else "no data"
        yield theme.curve(index), f"{row.sheet.owner(curve.channel)}{curve.channel.name}  {text}"


def _origin_lines(row: PanelRow, time: TimeScale, point: QPointF) -> Iterator[Line]:
    stepped = [c for c in row.curves if c.sight and isinstance(c.sight.data, Samples)]
    if found := pick_among(row, stepped, time, point):
        curve, samples = found.curve, found.samples
        if curve.sight and samples is curve.sight.superseded:
            value = _sample_value(samples, found.index, False)
            yield "", f"Superseded copy: {value.text(row.unit_of(curve)) if value else 'no data'}"
        source = f"from {found.origin}"
        if row.sheet.display.average:
            share = number_text(100 * samples.series.coverage[found.index], 3)
            covered = f"covers {share}% of its period, and " * bool(samples.series.live_time.any())
            source = f"{covered}begins at {found.origin}"
        yield "", f"{curve.channel.name} {source}"


def _cell_lines(row: SectorRow, x: float, y: float | None) -> Iterator[Line]:
    cell = int(row.cells.at(np.array([x]))[0]) if row.cells else -1
    if not row.cells or cell < 0 or np.isnan(row.cells.rate[cell]).all():
        yield "", "no data"
        return
    for sector in row.order if y is None else [row.sector_at(y)]:
        rate, ratio = row.cells.rate[cell, sector], row.cells.relative[cell, sector]
        directed = row.has_directions and not row.cells.in_tm_mode[cell]
        name = f"Sector {sector}" + f" ({row.label(sector)})" * directed
        times = f", {ratio:.2f} × the spin average" * bool(np.isfinite(ratio))
        value = "no data" if np.isnan(rate) else f"{number_text(rate)} {row.channel.unit}{times}"
        yield "", f"{name}  {value}"
    if row.cells.in_tm_mode[cell]:
        yield "", "TM mode: the sectors have no direction"


def difference(row: PanelRow, time: TimeScale, cursors: list[int], theme: Theme) -> list[Line]:
    """From the first cursor to the second, for the curves that show one sample at each."""
    lines = []
    for index, curve in enumerate(row.curves):
        a, b = (value_at(row, curve, time, moment) for moment in cursors)
        if not a or not b or not all(time.span[0] <= each <= time.span[1] for each in cursors):
            continue
        if a.low != a.high or b.low != b.high:
            text = "several samples under a cursor: zoom in or average"
        else:
            text = _change_text(row, curve, a, b)
        lines.append((theme.curve(index), f"{curve.channel.name}  {text}"))
    return lines


def _change_text(row: PanelRow, curve: Curve, a: Value, b: Value) -> str:
    step = (b.low - a.low + 180) % 360 - 180 if curve.is_angle else b.low - a.low
    factor = f" (× {number_text(b.low / a.low)})" if a.low > 0 and row.panel.log else ""
    return f"Δ {Value(step, step, np.hypot(a.error, b.error)).text(row.unit_of(curve))}{factor}"


def elapsed_text(cursors: list[int]) -> str:
    return f"Δt {format_duration(cursors[1] - cursors[0])}".replace("-", "−")
