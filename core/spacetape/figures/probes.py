"""What lies under the pointer: its values in words, and the word on the tape that it came from.

A readout reads nothing that is not already drawn. `origin_at` may read the samples of a few pixels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import HIGH, LOW, SOUND, Decimated
from spacetape.figures.cells import Cells, SectorImage
from spacetape.figures.scales import DataRange, TimeScale, ValueScale
from spacetape.figures.spec import Curve, LegendEntry, PlotSpec
from spacetape.figures.ticks import measurement_text, number_text
from spacetape.figures.traces import Samples
from spacetape.model import Origin, Series, quality_names

Line = tuple[str, str]
"""Of a readout: the colour of its swatch, or none, and the text."""

_NEAR_PIXELS = 6
_REACH_PIXELS = 24


@dataclass(frozen=True)
class Value:
    """Of one sample, or the range of those that share a pixel."""

    low: float
    high: float
    error: float = np.nan
    quality: int = 0

    @classmethod
    def of(cls, samples: Samples, index: int, hide_flagged: bool) -> "Value | None":
        value = float(samples.shown(hide_flagged)[index])
        known = not np.isnan(value)
        return (
            cls(value, value, samples.error[index], int(samples.quality[index])) if known else None
        )

    def text(self, unit: str) -> str:
        if self.low != self.high:
            return f"{number_text(self.low)} to {number_text(self.high)} {unit}"
        if np.isfinite(self.error):
            words = f"{measurement_text(self.low, self.error)} {unit}"
        else:
            words = f"{number_text(self.low, 6)} {unit}"
        return f"{words} ({', '.join(quality_names(self.quality))})" if self.quality else words


class _Pick(NamedTuple):
    distance: float
    curve: Curve
    samples: Samples
    row: int


@dataclass(frozen=True)
class CurveProbe:
    """For a panel. `x` and `y` are pixels, and `entries` name the `curves` in their order."""

    spec: PlotSpec
    curves: Sequence[Curve]
    entries: Sequence[LegendEntry]
    time: TimeScale
    scale: ValueScale

    def value_at(self, curve: Curve, moment: int) -> Value | None:
        """None where the curve is not drawn."""
        data, hide = curve.visible and curve.visible.data, self.spec.display.hide_flagged
        if not data:
            return None
        start, stop = (
            (data.first, data.last) if isinstance(data, Decimated) else (data.start, data.stop)
        )
        away = np.maximum(start - moment, moment - stop + 1) / self.time.per_pixel
        index, after = int(away.argmin()), int(start.searchsorted(moment))
        if away[index] > _NEAR_PIXELS and not (0 < after < len(start) and data.connect[after]):
            return None
        if isinstance(data, Samples):
            return Value.of(data, index, hide)
        chosen = data.values[away <= max(away[index], 0.5)][:, :, (LOW, HIGH)]
        reach = DataRange.of(chosen[:, SOUND] if hide else chosen)
        return Value(reach.low, reach.high) if reach else None

    def readout(self, moment: int, y: float | None) -> Iterator[Line]:
        """Each curve's value; and if the pointer is at `y`, the source of the step near it."""
        for curve, entry in zip(self.curves, self.entries, strict=True):
            yield entry.colour, f"{entry.text}  {self._text(curve, self.value_at(curve, moment))}"
        stepped = [c for c in self.curves if c.visible and isinstance(c.visible.data, Samples)]
        if y is None or not (found := self._pick(stepped, self.time.x(moment), y)):
            return
        _, curve, samples, row = found
        if curve.visible and samples is curve.visible.superseded:
            yield "", f"Superseded copy: {self._text(curve, Value.of(samples, row, False))}"
        source = f"from {samples.series.origin(row)}"
        if self.spec.display.average:
            share = number_text(100 * samples.series.coverage[row], 3)
            covered = f"covers {share}% of its period, and " * bool(samples.series.live_time.any())
            source = f"{covered}begins at {samples.series.origin(row)}"
        yield "", f"{self.spec.name(curve.channel).shortest} {source}"

    def difference(self, cursors: Sequence[int]) -> Iterator[Line]:
        """From the first cursor to the second, for the curves that show one sample at each."""
        if not all(self.time.span[0] <= each <= self.time.span[1] for each in cursors):
            return
        for curve, entry in zip(self.curves, self.entries, strict=True):
            a, b = (self.value_at(curve, moment) for moment in cursors)
            if not a or not b:
                continue
            text = "several samples under a cursor: zoom in or average"
            if a.low == a.high and b.low == b.high:
                step = (b.low - a.low + 180) % 360 - 180 if curve.is_angle else b.low - a.low
                text = f"Δ {self._text(curve, Value(step, step, np.hypot(a.error, b.error)))}"
                if a.low > 0 and self.scale.log:
                    text += f" (× {number_text(b.low / a.low)})"
            yield entry.colour, f"{entry.text}  {text}"

    def origin_at(self, x: float, y: float) -> Origin | None:
        """Of the nearest sample, if one is near."""
        found = self._pick(self.curves, x, y)
        return found.samples.series.origin(found.row) if found else None

    def _text(self, curve: Curve, value: Value | None) -> str:
        return value.text(self.spec.unit(curve.channel)) if value else "no data"

    def _pick(self, curves: Sequence[Curve], x: float, y: float) -> _Pick | None:
        time, picks = self.time, []
        for curve in curves:
            for samples in self._samples_near(curve, x, y):
                up = self.scale.y_or_floor(samples.shown(self.spec.display.hide_flagged)) - y
                across = _outside(x, time.x(samples.start), time.x(samples.stop))
                # Between two steps that are as near, the nearer middle decides.
                distance = np.hypot(up, across) + 1e-3 * np.abs(time.x(samples.time) - x)
                distance[np.isnan(distance) | ~samples.within(time.span)] = np.inf
                if distance.min() <= _REACH_PIXELS:
                    picks.append(_Pick(distance.min(), curve, samples, int(distance.argmin())))
        return min(picks, key=lambda pick: pick.distance, default=None)

    def _samples_near(self, curve: Curve, x: float, y: float) -> Iterator[Samples]:
        if not curve.visible or not curve.trace:
            return
        groups, display = curve.visible.data, self.spec.display
        if not isinstance(groups, Decimated):
            yield from filter(None, (groups, curve.visible.superseded))
            return
        values = groups.values[:, SOUND : SOUND + 1] if display.hide_flagged else groups.values
        top, bottom = (self.scale.y_or_floor(values[:, :, end]) for end in (HIGH, LOW))
        up = np.fmin.reduce(_outside(y, top, bottom), axis=1)
        across = _outside(x, self.time.x(groups.first), self.time.x(groups.last))
        distance = np.nan_to_num(np.hypot(up, across), nan=np.inf)
        if distance.min() <= _REACH_PIXELS:
            close = np.flatnonzero(distance <= distance.min() + 1)
            first, last = groups.first[close[0]], groups.last[close[-1]]
            yield _read(curve.trace.series, first, last, display.quantity)


@dataclass(frozen=True)
class SectorProbe:
    """For the sector image, whose rows lie from 0 to their number on `scale`."""

    spec: PlotSpec
    curve: Curve
    image: SectorImage
    time: TimeScale
    scale: ValueScale

    def readout(self, moment: int, y: float | None) -> Iterator[Line]:
        """Of the cell at `y`, or without it, of every sector."""
        image, cells = self.image, self.image.cells
        cell = int(cells.at(np.array([self.time.x(moment)]))[0]) if cells else -1
        if not cells or cell < 0 or np.isnan(cells.rate[cell]).all():
            yield "", "no data"
            return
        for sector in image.order[::-1] if y is None else [self._sector_at(y)]:
            rate, ratio = cells.rate[cell, sector], cells.relative[cell, sector]
            directed = image.has_directions and not cells.in_tm_mode[cell]
            name = f"Sector {sector}" + f" ({image.label(sector)})" * directed
            times = f", {ratio:.2f} × the spin average" * bool(np.isfinite(ratio))
            value = "no data" if np.isnan(rate) else f"{number_text(rate)} {image.channel.unit}"
            yield "", f"{name}  {value}{times}"
        if cells.in_tm_mode[cell]:
            yield "", "TM mode: the sectors have no direction"

    def origin_at(self, x: float, y: float) -> Origin | None:
        """Of the cell's sample, or of the nearest among those that it sums."""
        cells, sector = self.image.cells, self._sector_at(y)
        return cell_origin(self.spec, self.curve, cells, self.time, x, sector) if cells else None

    def _sector_at(self, y: float) -> int:
        row = int((self.scale.bottom - y) * self.scale.per_pixel)
        return self.image.order[min(max(row, 0), len(self.image.order) - 1)]


def cell_origin(
    spec: PlotSpec, curve: Curve, cells: Cells, time: TimeScale, x: float, sector: int
) -> Origin | None:
    """In an image: of the sample at `x`, or of the nearest among those that its cell sums."""
    cell = int(cells.at(np.array([x]))[0])
    if not curve.trace or cell < 0 or np.isnan(cells.rate[cell, sector]):
        return None
    if curve.visible and isinstance(curve.visible.data, Samples):
        return curve.visible.data.series.origin(cell, sector)
    samples = _read(curve.trace.series, cells.start[cell], cells.stop[cell], "sectors")
    known = ~np.isnan(samples.shown(spec.display.hide_flagged)[:, sector])
    away = np.where(known, np.abs(time.x(samples.time) - x), np.inf)
    return samples.series.origin(int(away.argmin()), sector)


def origin_near(curves: Sequence[Curve], moment: int) -> Origin | None:
    """For the keyboard: of the sample nearest in time, on any of the curves."""
    nearest = []
    for series in (curve.trace.series for curve in curves if curve.trace):
        first = max(series.rows.search(moment) - 1, 0)
        times = series.rows.slice(first, first + 2).read("time").tolist()
        nearest += [(abs(time - moment), series, first + n) for n, time in enumerate(times)]
    if not nearest:
        return None
    _, series, index = min(nearest, key=lambda each: each[0])
    return series.origin(index)


def _read(series: Series, first: int, last: int, quantity: str) -> Samples:
    rows = series.rows
    return Samples.read(series, rows.search(int(first)), rows.search(int(last) + 1), quantity)


def _outside(place: float, low: NDArray, high: NDArray) -> NDArray:
    return np.maximum(np.maximum(low - place, place - high), 0)
