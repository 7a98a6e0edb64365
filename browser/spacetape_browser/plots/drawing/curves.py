"""Drawing one trace: as an envelope when samples share pixels, otherwise step by step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF

from spacetape.analysis.internal import HIGH, LEAST_POSITIVE, LOW, Decimated, merge_extremes
from spacetape.figures import FLOOR_HEIGHT, Display, Samples, TimeScale, ValueScale, VisibleData
from spacetape_browser.plots.drawing.canvas import Canvas, Colour

PALE = 0.42
"""How strongly flagged samples are coloured."""

_SPECK_PIXELS = 2.5
_ROOMY_PIXELS = 7


@dataclass(frozen=True)
class Pen:
    """Draws one curve into one panel."""

    canvas: Canvas
    frame: QRectF
    time: TimeScale
    scale: ValueScale
    colour: str
    display: Display
    lane: int = 0
    """Keeps the zeros of several curves apart."""
    wraps: bool = False
    """Whether the values are angles, so that no line may join 359° to 1°."""

    def draw(self, sight: VisibleData, columns_a_pixel: float) -> None:
        if isinstance(sight.data, Decimated):
            self._envelope(sight.data, columns_a_pixel)
        elif sight.data:
            self._samples(sight.data)
            if sight.superseded:
                self._superseded(sight.superseded)

    def _envelope(self, groups: Decimated, columns_a_pixel: float) -> None:
        firsts, left = self.time.columns((groups.first + groups.last) // 2, columns_a_pixel)
        x, joined = left + 0.5 / columns_a_pixel, groups.connect[firsts]
        sound, flagged = merge_extremes(groups.values, firsts).swapaxes(0, 1)
        has_flagged = ~np.isnan(flagged[:, HIGH])
        if has_flagged.any() and not self.display.hide_flagged:
            both = np.fmin(sound, flagged)
            both[:, HIGH] = np.fmax(sound[:, HIGH], flagged[:, HIGH])
            self._columns(x, both, joined, self.canvas.tint(self.colour, PALE))
            few = _specks(x, has_flagged)
            y = self.scale.y_or_floor(flagged[few, HIGH])
            self.canvas.crosses(x[few], y, self.colour, self.frame)
        self._columns(x, sound, joined, self.colour)

    def _columns(self, x: NDArray, extremes: NDArray, joined: NDArray, colour: Colour) -> None:
        if self.scale.floor:
            self._zeros(x[extremes[:, LOW] <= 0], 0, colour)
        low = extremes[:, LEAST_POSITIVE if self.scale.log else LOW]
        top, bottom = self.scale.y(extremes[:, HIGH]), self.scale.y(low)
        known = ~np.isnan(bottom)
        linked = joined[1:] & known[1:] & known[:-1] & self._unwrapped(low)
        close = x[1:] - x[:-1] < 1.5

        # Neighbouring columns meet halfway; farther ones are joined by their nearest ends.
        leave = np.minimum(np.maximum(top[1:], top[:-1]), bottom[:-1])
        arrive = np.minimum(np.maximum(leave, top[1:]), bottom[1:])
        if len(far := np.flatnonzero(linked & ~close)):
            ends = (x[far], leave[far], x[far + 1], arrive[far])
            self.canvas.lines(ends, colour, within=self.frame, smooth=True)
        meeting = np.full(len(x) + 1, np.nan)
        meeting[1:-1] = np.where(linked & close, (leave + arrive) / 2, np.nan)
        upper = np.fmin(top, np.fmin(meeting[1:], meeting[:-1])) - 0.3
        lower = np.fmax(bottom, np.fmax(meeting[1:], meeting[:-1])) + 0.3
        drawn = known & (x >= self.frame.left()) & (x <= self.frame.right())
        drawn &= (lower >= self.frame.top()) & (upper <= self.frame.bottom())
        upper, lower = np.clip((upper[drawn], lower[drawn]), self.frame.top(), self.frame.bottom())
        self.canvas.lines((x[drawn], upper, x[drawn], lower), colour)
        if not linked.all() or len(x) == 1:
            lone = _specks(x, known, np.append(False, linked))
            for y in (top, bottom) if len(lone) else ():
                self.canvas.dots(x[lone], y[lone], colour, self.frame, 3)

    def _samples(self, samples: Samples) -> None:
        value = samples.shown(self.display.hide_flagged)
        left, x, right = map(self.time.x, (samples.start, samples.time, samples.stop))
        y, flagged = self.scale.y(value), samples.flagged
        linked = samples.connect[1:] & ~np.isnan(y[1:] + y[:-1]) & self._unwrapped(value)
        spacing = np.diff(x[1:-1])
        roomy = len(spacing) < 2 or max(np.median(spacing), spacing.mean()) >= _ROOMY_PIXELS
        pale = self.canvas.tint(self.colour, PALE)
        if roomy and self.display.error_bars:
            self._error_bars(x, value, samples.error)

        # Where nothing was counted between two steps, the line only leads the eye.
        idle = (left[1:] - right[:-1] > 2) & (samples.duration[1:] > 0) & roomy
        weak = idle | flagged[1:] | flagged[:-1]
        slanted = bool((left[1:] - right[:-1] > 0.5).any())
        for chosen, colour in ((linked & weak, pale), (linked & ~weak, self.colour)):
            at = np.flatnonzero(chosen)
            ends = (right[at], y[at], left[at + 1], y[at + 1])
            self.canvas.lines(ends, colour, within=self.frame, smooth=slanted)
        lone = ~(np.append(False, linked) | np.append(linked, False))
        dotted = (right - left < 4) & (lone | roomy)
        for chosen, colour in ((flagged, pale), (~flagged, self.colour)):
            ends = (left[chosen], y[chosen], right[chosen], y[chosen])
            self.canvas.lines(ends, colour, 2 if roomy else 1, within=self.frame)
            self.canvas.dots(x[chosen & dotted], y[chosen & dotted], colour, self.frame)
            if self.scale.floor:
                zero = chosen & (value <= 0)
                self._zeros(x[zero], (right - left)[zero], colour)
        crossed = np.flatnonzero(flagged) if roomy else _specks(x, flagged, widest=20)
        y = self.scale.y_or_floor(value[crossed])
        self.canvas.crosses(x[crossed], y, self.colour, self.frame)

    def _error_bars(self, x: NDArray, value: NDArray, error: NDArray) -> None:
        at = np.flatnonzero(np.isfinite(error) & (error > 0) & ~np.isnan(self.scale.y(value)))
        top, bottom = self.scale.y(value[at] + error[at]), self.scale.y(value[at] - error[at])
        if self.scale.log:
            bottom = np.fmin(bottom, self.scale.bottom)
        colour = self.canvas.tint(self.colour, 0.6)
        self.canvas.lines((x[at], top, x[at], bottom), colour, within=self.frame)

    def _superseded(self, samples: Samples) -> None:
        """Dashed steps with a diamond each, which show even where the copies agree."""
        left, x, right = map(self.time.x, (samples.start, samples.time, samples.stop))
        y = self.scale.y_or_floor(samples.shown(self.display.hide_flagged))
        self.canvas.lines((left, y, right, y), self.colour, within=self.frame, dashed=True)
        for across, up in ((4, 4), (4, -4), (-4, 4), (-4, -4)):
            ends = (x + across, y, x, y + up)
            self.canvas.lines(ends, self.canvas.theme.faint_text, within=self.frame, smooth=True)

    def _zeros(self, x: NDArray, width: NDArray | float, colour: Colour) -> None:
        """Marks that touch are drawn as one."""
        half = np.maximum(width, 2) / 2
        left, right = np.clip((x - half, x + half), self.frame.left(), self.frame.right())
        left, right = left[right > left], right[right > left]
        firsts = np.flatnonzero(left > np.append(-np.inf, right[:-1] + 0.01))
        left, right = left[firsts], np.maximum.reduceat(right, firsts)
        top = self.scale.bottom + 2 + 2 * self.lane % (FLOOR_HEIGHT - 3)
        self.canvas.boxes((left, top, right - left, 3), colour)

    def _unwrapped(self, values: NDArray) -> NDArray[np.bool_] | bool:
        return np.abs(np.diff(values)) <= 180 if self.wraps else True


def _specks(
    x: NDArray, chosen: NDArray, linked: NDArray | None = None, widest: float = _SPECK_PIXELS
) -> NDArray[np.intp]:
    """The chosen points whose cluster is so narrow that it is easily missed."""
    at = np.flatnonzero(chosen)
    together = x[at[1:]] - x[at[:-1]] <= widest
    if linked is not None:
        together |= linked[at[1:]]
    firsts = np.flatnonzero(np.append(True, ~together)[: len(at)])
    sizes = np.diff(firsts, append=len(at))
    return at[np.repeat(x[at[firsts + sizes - 1]] - x[at[firsts]] < widest, sizes)]
