"""From times and values to pixels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.figures.ticks import Ticks, linear_ticks, log_ticks
from spacetape.model import Span

FLOOR_HEIGHT = 9
"""Of the strip under a log axis in which zeros are marked."""


@dataclass(frozen=True)
class TimeScale:
    span: Span
    left: float
    width: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def per_pixel(self) -> float:
        return (self.span[1] - self.span[0]) / self.width

    def x(self, time: Any) -> Any:
        return (time - self.span[0]) / self.per_pixel + self.left

    def time(self, x: float) -> int:
        return self.span[0] + round((x - self.left) * self.per_pixel)

    def exact_time(self, x: Any) -> Any:
        """Not rounded to the millisecond."""
        return self.span[0] + (x - self.left) * self.per_pixel

    def columns(self, times: NDArray, fineness: float = 1) -> tuple[NDArray[np.intp], NDArray]:
        """For each column that has any of these rising times: the first of them, and its left."""
        column = np.floor(self.x(times) * fineness)
        firsts = np.flatnonzero(np.append(True, column[1:] != column[:-1]))
        return firsts, column[firsts] / fineness

    def extent(self, span: Span, least: float = 1) -> tuple[float, float] | None:
        """The left and the width of what is in view of `span`, widened to `least` pixels."""
        if span[1] < self.span[0] or span[0] > self.span[1]:
            return None
        left, right = max(self.x(span[0]), self.left), min(self.x(span[1]), self.right)
        spare = max(least - (right - left), 0)
        return left - spare / 2, right - left + spare


@dataclass(frozen=True)
class DataRange:
    """The values that an axis must hold. NaN where there are none."""

    low: float = math.nan
    least_positive: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, values: NDArray) -> "DataRange":
        """`values` are finite or NaN."""
        low, high = (keep.reduce(values, None, initial=np.nan) for keep in (np.fmin, np.fmax))
        least = low if low > 0 else values[values > 0].min() if high > 0 else math.nan
        return cls(float(low), float(least), float(high))

    @classmethod
    def of_all(cls, reaches: list["DataRange"]) -> "DataRange":
        return cls.of(np.array([(each.low, each.least_positive, each.high) for each in reaches]))

    def __bool__(self) -> bool:
        return not math.isnan(self.low)


@dataclass(frozen=True)
class ValueScale:
    """`low` and `high` are logarithms on a log axis."""

    low: float
    high: float
    log: bool
    top: float
    bottom: float
    label_height: float
    floor: str = ""
    """The label of the strip below `bottom`, if values lie there."""

    @classmethod
    def fitted(
        cls, reach: DataRange, log: bool, top: float, bottom: float, label_height: float
    ) -> "ValueScale":
        """The ends move in steps, so that the axis keeps still while the view pans."""
        if not log:
            return cls(*_linear_ends(reach), log, top, bottom, label_height)
        floor = "≤0" if reach.low < 0 else "0" if reach.low == 0 else ""
        bottom -= FLOOR_HEIGHT * bool(floor)
        return cls(*_log_ends(reach), log, top, bottom, label_height, floor)

    @classmethod
    def fixed(
        cls, limits: tuple[float, float], log: bool, top: float, bottom: float, label_height: float
    ) -> "ValueScale":
        low, high = map(math.log10, limits) if log else limits
        return cls(low, high, log, top, bottom, label_height)

    @property
    def limits(self) -> tuple[float, float]:
        return (10**self.low, 10**self.high) if self.log else (self.low, self.high)

    def between(self, limits: tuple[float, float]) -> "ValueScale":
        """With other ends, and the same floor."""
        low, high = map(math.log10, limits) if self.log else limits
        return replace(self, low=low, high=high)

    @property
    def per_pixel(self) -> float:
        return (self.high - self.low) / (self.bottom - self.top)

    @property
    def ends(self) -> tuple[float, float]:
        """The positions of the axis' ends, with the floor."""
        return self.low - FLOOR_HEIGHT * self.per_pixel * bool(self.floor), self.high

    def position(self, values: Any) -> Any:
        """The values, or their logarithms. NaN for what a log axis cannot show."""
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values

    def position_or_floor(self, values: Any) -> Any:
        floor = self.low - FLOOR_HEIGHT / 2 * self.per_pixel
        return np.where(values <= 0, floor, self.position(values)) if self.log else values

    def y(self, values: Any) -> Any:
        return self.place(self.position(values))

    def y_or_floor(self, values: Any) -> Any:
        return self.place(self.position_or_floor(values))

    def place(self, positions: Any) -> Any:
        return self.bottom - (positions - self.low) * (
            (self.bottom - self.top) / (self.high - self.low)
        )

    @cached_property
    def ticks(self) -> Ticks:
        most = (self.bottom - self.top) / (1.9 * self.label_height)
        return (log_ticks if self.log else linear_ticks)(self.low, self.high, min(most, 9))


def why_no_axis(limits: tuple[float, float], log: bool) -> str:
    """Empty if these can be the ends of a value axis."""
    low, high = limits
    if not all(end == 0 or 1e-100 < abs(end) < 1e100 for end in limits):
        return "Each end must be 0, or from 1e-100 to 1e100 in size."
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return "The top must be above the bottom."
    return "A logarithmic axis must begin above 0." if log and low <= 0 else ""


def _log_ends(reach: DataRange) -> tuple[float, float]:
    if math.isnan(reach.least_positive):
        return -0.25, 1.25
    low, high = np.log10([reach.least_positive, reach.high]).clip(-290, 290).tolist()
    margin = max(0.04 * (high - low), (0.8 - (high - low)) / 2)
    return math.floor((low - margin) * 6) / 6, math.ceil((high + margin) * 6) / 6


def _linear_ends(reach: DataRange) -> tuple[float, float]:
    low, high = np.clip([reach.low, reach.high], -1e290, 1e290).tolist() if reach else (0.0, 1.0)
    size = max(abs(low), abs(high))
    margin = 0.06 * (high - low) if high - low > 1e-12 * size else 0.05 * size or 1.0
    step = 10.0 ** math.floor(math.log10(max(margin, 1e-290)))
    return math.floor((low - margin) / step) * step, math.ceil((high + margin) / step) * step
