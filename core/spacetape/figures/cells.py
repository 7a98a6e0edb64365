"""The sector × time image as numbers: its columns, its rows and the range of its colours."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import FLAGGED, SOUND, Decimated, is_flagged
from spacetape.figures.panels import Display
from spacetape.figures.scales import DataRange, TimeScale, ValueScale, why_no_axis
from spacetape.figures.traces import Samples, VisibleData
from spacetape.model import Channel, Quality

ZERO_COLOUR = "#0d0d14"
RELATIVE_COLOURS = ("#1f4e9c", "#6fa8d6", "#f3ecd2", "#f09a52", "#b2232a")
"""For rates over their spin average. Rates themselves are shown in viridis."""


class Cells:
    """The image's columns: a sample each, or the samples that share a pixel."""

    def __init__(self, data: Samples | Decimated, time: TimeScale, hide_flagged: bool) -> None:
        if isinstance(data, Decimated):
            firsts, self.left = time.columns((data.first + data.last) // 2)
            sums = np.add.reduceat(data.values, firsts)
            sums = sums[:, SOUND] if hide_flagged else sums[:, SOUND] + sums[:, FLAGGED]
            self.rate = sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.nan)
            self.start, self.stop = data.first[firsts], np.maximum.reduceat(data.last, firsts)
            self.right, quality = self.left + 1, np.bitwise_or.reduceat(data.quality, firsts)
            meet = data.connect[firsts[1:]]
        else:
            self.rate, self.start, self.stop = data.shown(hide_flagged), data.start, data.stop
            middle, quality = time.x(data.time), data.quality
            self.left = np.minimum(time.x(data.start), middle - 1.5)
            self.right = np.maximum(time.x(data.stop), middle + 1.5)
            idle = self.left[1:] - self.right[:-1]
            meet = (idle < 0) | (data.connect[1:] & ((idle < 6) | (data.duration[1:] == 0)))
        halfway = (self.right[:-1] + self.left[1:]) / 2
        self.right[:-1][meet], self.left[1:][meet] = halfway[meet], halfway[meet]
        self.rate = np.where(np.isinf(self.rate), np.nan, self.rate)
        self.in_tm_mode = quality & np.uint16(Quality.NO_DIRECTION) != 0
        self.flagged = is_flagged(quality) & (not hide_flagged)
        self.in_view = (self.right > time.left) & (self.left < time.right)

    def at(self, x: NDArray) -> NDArray[np.intp]:
        """The cell under each x, or -1."""
        index = np.maximum.accumulate(self.left).searchsorted(x, "right") - 1
        return np.where(x < self.right[index], index, -1)

    @cached_property
    def relative(self) -> NDArray[np.float64]:
        """The rates over their spin average. NaN for a spin without a count."""
        mean = self.rate.mean(axis=1, keepdims=True)
        return self.rate / np.where(mean > 0, mean, np.nan)


class SectorImage:
    """What a view shows of a sectored channel. `cells` is None if that is nothing."""

    def __init__(
        self, channel: Channel, visible: VisibleData | None, time: TimeScale, display: Display
    ) -> None:
        self.channel, self._time, self._display = channel, time, display
        self.cells: Cells | None = None
        self.has_directions = bool(channel.directions)
        if visible and visible.data:
            cells = Cells(visible.data, time, display.hide_flagged)
            if np.isfinite(cells.rate[cells.in_view]).any():
                self.cells = cells
                self.has_directions &= not cells.in_tm_mode[cells.in_view].all()
        places = channel.directions if self.has_directions else None
        self.order: list[int] = np.argsort(places or range(channel.sectors)).tolist()
        """The sectors from the bottom row up."""

    def label(self, sector: int) -> str:
        """Its direction if that is known, or else its number."""
        directions = self.channel.directions if self.has_directions else None
        return f"{directions[sector]:g}°" if directions else str(sector)

    @property
    def caveats(self) -> str:
        """What follows the image's title."""
        cells, words = self.cells, ""
        if cells and cells.in_tm_mode[cells.in_view].any():
            where = " where underlined" if self.has_directions else ""
            words = f" · TM mode{where}: the sectors have no direction"
        elif not self.has_directions:
            words = " (directions unknown)"
        flagged = cells is not None and bool(cells.flagged[cells.in_view].any())
        return words + " · flagged where overlined" * flagged

    @property
    def unit(self) -> str:
        """Of the colours."""
        return "÷ spin mean" if self._display.relative_sectors else self.channel.unit

    def colour_scale(self, top: float, bottom: float, label_height: float) -> ValueScale:
        """Logarithmic for rates, with a floor for zeros; linear for ratios."""
        log, limits, cells = (
            not self._display.relative_sectors,
            self._display.colour_limits,
            self.cells,
        )
        if limits and why_no_axis(limits, log):
            limits = None
        if not log:
            return ValueScale.fixed(limits or (0, 2), log, top, bottom, label_height)
        reach = DataRange.of(cells.rate[cells.in_view]) if cells else DataRange()
        scale = ValueScale.fitted(reach, log, top, bottom, label_height)
        return scale.between(limits) if limits else scale

    def raster(self, columns: int) -> tuple[NDArray[np.float64], dict[str, NDArray[np.bool_]]]:
        """The values by row and column, NaN where blank, and which columns bear each mark.

        The marks are `flagged`, `tm_mode`, and `no_ratio` for spins without a count.
        """
        cells, time, relative = self.cells, self._time, self._display.relative_sectors
        if not cells:
            return np.full((len(self.order), columns), np.nan), {}
        index = cells.at(time.left + (np.arange(columns) + 0.5) * time.width / columns)
        values = (cells.relative if relative else cells.rate)[index][:, self.order].T
        marks = {
            "flagged": cells.flagged,
            "tm_mode": cells.in_tm_mode & self.has_directions,
            "no_ratio": (cells.rate == 0).all(axis=1) & relative,
        }
        filled = index >= 0
        return np.where(filled, values, np.nan), {k: m[index] & filled for k, m in marks.items()}
