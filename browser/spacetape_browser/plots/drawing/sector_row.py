"""The sector × time image in a scene."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor

from spacetape.analysis.internal import FLAGGED, SOUND, Decimated, is_flagged
from spacetape.figures import (
    FLOOR_HEIGHT,
    Curve,
    DataRange,
    PlotSpec,
    Samples,
    TimeScale,
    ValueScale,
    runs_of,
)
from spacetape.model import Channel, Quality
from spacetape_browser.plots.drawing.canvas import Canvas, Lettering
from spacetape_browser.plots.drawing.rulers import TICK, draw_frame, draw_value_axis

_BAR_WIDTH = 9
_SHADES = 256
_ZERO_COLOUR = "#0d0d14"
_DIVERGING = ("#1f4e9c", "#6fa8d6", "#f3ecd2", "#f09a52", "#b2232a")


def colour_bar_room(lettering: Lettering) -> float:
    return 6 + _BAR_WIDTH + TICK + 3 + lettering.width("0.001") + lettering.height + 4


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

    @property
    def relative(self) -> NDArray[np.float64]:
        mean = self.rate.mean(axis=1, keepdims=True)
        return self.rate / np.where(mean > 0, mean, np.nan)


class SectorRow:
    """The scene sets `frame`, and then calls `fit` and `fill`."""

    def __init__(
        self, sheet: PlotSpec, curve: Curve, channel: Channel, lettering: Lettering
    ) -> None:
        self.sheet, self.curve, self.channel, self._lettering = sheet, curve, channel, lettering
        self.curves = [curve]
        self.header_height = lettering.height + 7
        self.frame = QRectF()
        self.cells: Cells | None = None
        self.has_directions = bool(channel.directions)

    def fit(self) -> float:
        return self._lettering.width("337.5°")

    def fill(self, time: TimeScale) -> None:
        if self.curve.sight and self.curve.sight.data:
            cells = Cells(self.curve.sight.data, time, self.sheet.display.hide_flagged)
            if np.isfinite(cells.rate[cells.in_view]).any():
                self.cells = cells
                self.has_directions &= not cells.in_tm_mode[cells.in_view].all()

    @property
    def order(self) -> list[int]:
        """The sectors from the top row down."""
        places = self.channel.directions if self.has_directions else None
        return np.argsort(places or range(self.channel.sectors))[::-1].tolist()

    def sector_at(self, y: float) -> int:
        row = int((y - self.frame.top()) / self.frame.height() * self.channel.sectors)
        return self.order[min(max(row, 0), self.channel.sectors - 1)]

    def y_of(self, sector: int) -> float:
        share = (self.order.index(sector) + 0.5) / self.channel.sectors
        return self.frame.top() + share * self.frame.height()

    def label(self, sector: int) -> str:
        directions = self.channel.directions if self.has_directions else None
        return f"{directions[sector]:g}°" if directions else str(sector)

    @property
    def title(self) -> str:
        words = f"{self.sheet.owner(self.curve.channel)}{self.channel.title} by sector"
        cells = self.cells
        if cells and cells.in_tm_mode[cells.in_view].any():
            where = " where underlined" if self.has_directions else ""
            words += f" · TM mode{where}: the sectors have no direction"
        elif not self.has_directions:
            words += " (directions unknown)"
        return words + " · flagged where overlined" * bool(
            cells and cells.flagged[cells.in_view].any()
        )

    @property
    def message(self) -> str:
        return "" if self.cells else self.curve.problem or "No data in this time range."

    def draw(self, canvas: Canvas, time: TimeScale, grid: NDArray, fineness: float) -> None:
        frame, line = self.frame, canvas.lettering.height
        title = canvas.lettering.shortened(self.title, frame.width())
        canvas.text(frame.left(), frame.top() - 5 - line / 2, title)
        name = "direction" if self.has_directions else "sector"
        canvas.upright_text(4 + line / 2, frame, name, frame.height() + self.header_height)
        stride = int(np.ceil((line - 1) * self.channel.sectors / frame.height()))
        for sector in self.order[::-stride]:
            y = self.y_of(sector)
            canvas.lines((frame.left() - TICK, y, frame.left(), y), canvas.theme.faint_text)
            canvas.text(frame.left() - TICK - 3, y, self.label(sector), align=1)
        if self.cells:
            self._draw_cells(canvas, self.cells, time, fineness)
        else:
            canvas.message(frame, self.message)
        draw_frame(canvas, frame)

    def _draw_cells(self, canvas: Canvas, cells: Cells, time: TimeScale, fineness: float) -> None:
        frame, relative = self.frame, self.sheet.display.relative_sectors
        ends = (frame.top(), frame.bottom(), canvas.lettering.height)
        if relative:
            values, scale = cells.relative, ValueScale(0, 2, False, *ends)
        else:
            values, scale = (
                cells.rate,
                ValueScale.fitted(DataRange.of(cells.rate[cells.in_view]), True, *ends),
            )
        shades = colour_shades(relative)
        share = (scale.bottom - scale.y(values)) / (scale.bottom - scale.top)
        colours = shades[(np.nan_to_num(share).clip(0, 1) * (_SHADES - 1)).astype(np.intp)]
        blank = QColor(canvas.theme.background).rgb()
        # Without a count, there is a rate of zero but no ratio.
        colours[np.isnan(share)] = QColor(canvas.theme.grid if relative else _ZERO_COLOUR).rgb()
        colours[np.isnan(cells.rate)] = blank
        colours = np.vstack([colours, np.full(self.channel.sectors, blank, np.uint32)])
        index = cells.at(time.left + (np.arange(round(time.width * fineness)) + 0.5) / fineness)
        canvas.image(frame, colours[index].T[self.order])
        lined = [(cells.flagged, frame.top() - 3, canvas.theme.faint_text)]
        if self.has_directions:
            lined.append((cells.in_tm_mode, frame.bottom() + 1, canvas.theme.text))
        for chosen, top, colour in lined:
            left, width = runs_of(chosen[index] & (index >= 0))
            canvas.boxes(
                (time.left + left / fineness, top, np.maximum(width / fineness, 1), 2), colour
            )
        self._draw_colour_bar(canvas, scale, shades)

    def _draw_colour_bar(self, canvas: Canvas, scale: ValueScale, shades: NDArray) -> None:
        frame, line = self.frame, canvas.lettering.height
        bar = QRectF(frame.right() + 6, frame.top(), _BAR_WIDTH, scale.bottom - scale.top)
        canvas.image(bar, shades[::-1, None])
        if scale.floor:
            canvas.boxes((bar.left(), bar.bottom() + 2, _BAR_WIDTH, FLOOR_HEIGHT - 2), _ZERO_COLOUR)
        if not scale.log:
            scale.ticks.labels[-1] = f"≥{scale.ticks.labels[-1]}"
        draw_value_axis(canvas, scale, bar.right(), outward=1)
        unit = self.channel.unit if scale.log else "÷ spin mean"
        x = frame.right() + colour_bar_room(canvas.lettering) - line / 2 - 2
        canvas.upright_text(x, frame, unit, frame.height() + 2 * self.header_height)


@cache
def colour_shades(relative: bool) -> NDArray[np.uint32]:
    from pyqtgraph import ColorMap, colormap  # slow to import, and only an image needs it

    chosen = ColorMap(None, list(_DIVERGING)) if relative else colormap.get("viridis")
    red, green, blue = chosen.getLookupTable(nPts=_SHADES, alpha=False).astype(np.uint32).T
    return np.uint32(0xFF000000) | red << 16 | green << 8 | blue
