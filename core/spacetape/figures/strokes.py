"""A curve as lines and marks: an envelope where samples share pixels, otherwise step by step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.internal import HIGH, LEAST_POSITIVE, LOW, Decimated, merge_extremes
from spacetape.figures.panels import Display
from spacetape.figures.scales import FLOOR_HEIGHT, TimeScale, ValueScale
from spacetape.figures.traces import Samples, VisibleData

Shape = Literal["line", "slant", "step", "dash", "zero", "error", "dot", "cross", "diamond"]

_PALE = 0.42
_SPECK_PIXELS = 2.5
_ROOMY_PIXELS = 7


class Stroke(NamedTuple):
    """Dots, crosses and diamonds stand at points. The other shapes join them two by two."""

    shape: Shape
    strength: float
    """Of the curve's colour, against the background."""
    time: NDArray[np.float64]
    position: NDArray[np.float64]
    """On the value axis: a logarithm if that is logarithmic."""


@dataclass(frozen=True)
class Pen:
    """Turns what `Trace.look` gives into strokes, for one curve in one panel."""

    time: TimeScale
    scale: ValueScale
    display: Display
    lane: int = 0
    """Keeps the zeros of several curves apart."""
    wraps: bool = False
    """Whether the values are angles, so that no line may join 359° to 1°."""
    fineness: float = 1
    """The number of an envelope's columns to a pixel."""
    spread: float = 0.3
    """How far a column reaches past its values, in pixels, so that a flat one shows."""

    def strokes(self, visible: VisibleData) -> Iterator[Stroke]:
        """In the order of drawing. None is empty, and none holds a NaN."""
        if isinstance(visible.data, Decimated):
            yield from self._envelope(visible.data)
        elif visible.data:
            yield from self._steps(visible.data)
        if copies := visible.superseded:
            # The diamonds show even where the copies agree.
            left, x, right = map(self.time.x, (copies.start, copies.time, copies.stop))
            y = self.scale.position_or_floor(copies.shown(self.display.hide_flagged))
            yield from self._lines("dash", 1, self._near(left), y, self._near(right), y)
            yield from self._points("diamond", 1, x, y)

    def _envelope(self, groups: Decimated) -> Iterator[Stroke]:
        firsts, left = self.time.columns((groups.first + groups.last) // 2, self.fineness)
        x, joined = left + 0.5 / self.fineness, groups.connect[firsts]
        sound, flagged = merge_extremes(groups.values, firsts).swapaxes(0, 1)
        has_flagged = ~np.isnan(flagged[:, HIGH])
        if has_flagged.any() and not self.display.hide_flagged:
            both = np.fmin(sound, flagged)
            both[:, HIGH] = np.fmax(sound[:, HIGH], flagged[:, HIGH])
            yield from self._columns(x, both, joined, _PALE)
            few = _specks(x, has_flagged)
            y = self.scale.position_or_floor(flagged[few, HIGH])
            yield from self._points("cross", 1, x[few], y)
        yield from self._columns(x, sound, joined, 1)

    def _columns(
        self, x: NDArray, extremes: NDArray, joined: NDArray, strength: float
    ) -> Iterator[Stroke]:
        if self.scale.floor:
            yield from self._zeros(x[extremes[:, LOW] <= 0], 0, strength)
        low = extremes[:, LEAST_POSITIVE if self.scale.log else LOW]
        top, bottom = self.scale.position(extremes[:, HIGH]), self.scale.position(low)
        known = ~np.isnan(bottom)
        linked = joined[1:] & known[1:] & known[:-1] & self._unwrapped(low)
        close = x[1:] - x[:-1] < 1.5

        # Neighbouring columns meet halfway; farther ones are joined by their nearest ends.
        leave = np.minimum(np.maximum(bottom[1:], bottom[:-1]), top[:-1])
        arrive = np.minimum(np.maximum(leave, bottom[1:]), top[1:])
        if len(far := np.flatnonzero(linked & ~close)):
            yield from self._lines("slant", strength, x[far], leave[far], x[far + 1], arrive[far])
        meeting, spread = np.full(len(x) + 1, np.nan), self.spread * self.scale.per_pixel
        meeting[1:-1] = np.where(linked & close, (leave + arrive) / 2, np.nan)
        upper = np.fmax(top, np.fmax(meeting[1:], meeting[:-1])) + spread
        lower = np.fmin(bottom, np.fmin(meeting[1:], meeting[:-1])) - spread
        yield from self._lines("line", strength, x, lower, x, upper)
        if not linked.all() or len(x) == 1:
            lone = _specks(x, known, np.append(False, linked))
            ends = np.append(top[lone], bottom[lone])
            yield from self._points("dot", strength, np.tile(x[lone], 2), ends)

    def _steps(self, samples: Samples) -> Iterator[Stroke]:
        value = samples.shown(self.display.hide_flagged)
        left, x, right = map(self.time.x, (samples.start, samples.time, samples.stop))
        y, flagged = self.scale.position(value), samples.flagged
        linked = samples.connect[1:] & ~np.isnan(y[1:] + y[:-1]) & self._unwrapped(value)
        spacing, pause = np.diff(x[1:-1]), left[1:] - right[:-1]
        roomy = len(spacing) < 2 or max(spacing.mean(), np.median(spacing)) >= _ROOMY_PIXELS
        if roomy and self.display.error_bars:
            at = np.flatnonzero(np.isfinite(samples.error + y) & (samples.error > 0))
            bottom, top = self.scale.position(value[at] + samples.error[at] * [[-1], [1]])
            bottom = np.where(np.isnan(bottom), self.scale.low, bottom)
            yield from self._lines("error", 0.6, x[at], bottom, x[at], top)

        # Where nothing was counted between two steps, the line only leads the eye.
        weak = (pause > 2) & (samples.duration[1:] > 0) & roomy | flagged[1:] | flagged[:-1]
        join: Shape = "slant" if (pause > 0.5).any() else "line"
        for chosen, strength in ((linked & weak, _PALE), (linked & ~weak, 1)):
            if len(at := np.flatnonzero(chosen)):
                yield from self._lines(join, strength, right[at], y[at], left[at + 1], y[at + 1])
        lone = ~(np.append(False, linked) | np.append(linked, False))
        dotted = (right - left < 4) & (lone | roomy)
        for chosen, strength in ((flagged, _PALE), (~flagged, 1)):
            if chosen.any():
                ends = self._near(left[chosen]), y[chosen], self._near(right[chosen]), y[chosen]
                yield from self._lines("step" if roomy else "line", strength, *ends)
                yield from self._points("dot", strength, x[chosen & dotted], y[chosen & dotted])
                if self.scale.floor:
                    zero = chosen & (value <= 0)
                    yield from self._zeros(x[zero], (right - left)[zero], strength)
        if flagged.any():
            at = np.flatnonzero(flagged) if roomy else _specks(x, flagged, widest=20)
            yield from self._points("cross", 1, x[at], self.scale.position_or_floor(value[at]))

    def _zeros(self, x: NDArray, width: NDArray | float, strength: float) -> Iterator[Stroke]:
        """Marks that touch are drawn as one."""
        half = np.maximum(width, 2) / 2
        left, right = self._near(x - half), self._near(x + half)
        firsts = np.flatnonzero(left > np.append(-np.inf, right[:-1] + 0.01))
        depth = 3.5 + 2 * self.lane % (FLOOR_HEIGHT - 3)
        y = np.full(len(firsts), self.scale.low - depth * self.scale.per_pixel)
        right = np.maximum.reduceat(right, firsts)
        return self._lines("zero", strength, left[firsts], y, right, y)

    def _lines(self, shape: Shape, strength: float, *ends: NDArray) -> Iterator[Stroke]:
        """`ends` are x0, y0, x1 and y1, with x in pixels."""
        x, y = np.column_stack(ends[::2]), np.column_stack(ends[1::2])
        if not (known := ~np.isnan(ends[1] + ends[3])).all():
            x, y = x[known], y[known]
        if len(x):
            yield Stroke(shape, strength, self.time.exact_time(x.ravel()), y.ravel())

    def _points(self, shape: Shape, strength: float, x: NDArray, y: NDArray) -> Iterator[Stroke]:
        if len(x) and (seen := ~np.isnan(y) & (x == self._near(x))).any():
            yield Stroke(shape, strength, self.time.exact_time(x[seen]), y[seen])

    def _near(self, x: NDArray) -> NDArray:
        """A step may end millions of pixels out of view."""
        return np.minimum(np.maximum(x, self.time.left - 5), self.time.right + 5)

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
