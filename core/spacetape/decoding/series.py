"""Building series and tables from a grid of frames."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spacetape.decoding.frames import Frames, Integers, Mask, State
from spacetape.frozen import frozen_value
from spacetape.model.channel import Channel
from spacetape.model.columns import (
    Coded,
    Column,
    Derived,
    Grid,
    Shifted,
    Stepped,
    are_equal,
    compact,
    constant,
    is_constant,
    look_up,
    take,
)
from spacetape.model.progress import checkpoint
from spacetape.model.rows import Rows
from spacetape.model.series import Series
from spacetape.model.table import Heading, Table, offset_column

Locate = Callable[[NDArray, NDArray], Integers]
"""The addresses on the tape of these bits of the frames with these rows."""


@frozen_value
class Timing:
    """When the values of one counter in a frame were counted, in `parts` of the frame's length.

    The default is one value, counted while the frame lasted. `Timing(starts=(-1,))` is one that
    was counted in the frame before, and `Timing.evenly(4)` is four that share the frame.
    """

    starts: tuple[float, ...] = (0,)
    """For each value in turn, the part at which its counting began. The frame begins at 0."""
    length: float = 1
    """For how many parts each was counted."""
    parts: int = 1

    @classmethod
    def evenly(cls, count: int) -> "Timing":
        """`count` values that are counted one after another while the frame lasts."""
        return cls(tuple(range(count)), parts=count)

    def periods(
        self, frame_ms: Integers, before_ms: Integers | None = None
    ) -> tuple[Integers, Integers]:
        """By frame and value: the milliseconds from the frame's start, and how long each lasts.

        Parts before the frame are parts of `before_ms`, if that is given.
        """
        starts, own = np.array(self.starts), frame_ms[:, None]
        before = own if before_ms is None else before_ms[:, None]
        first, stop = (
            np.rint(np.where(part < 0, before, own) * part).astype(np.int64) // self.parts
            for part in (starts, starts + self.length)
        )
        return first, stop - first


WHOLE_FRAME = Timing()


class SeriesBuilder:
    """Makes series and tables from the values in `frames`. Frames without a time are left out.

    `states` hold flags, which go to every sample that was counted while they were set. `locate`
    is for frames whose bits do not lie side by side on the tape. Whatever the series have in
    common, such as their times, they share in memory.

    `before_ms` is the length of the frame before each, where the bit rate changes. `longest_ms`,
    by frame and value, ends the samples of counters that close before their period is over.
    """

    def __init__(
        self,
        frames: Frames,
        *,
        states: Sequence[State] = (),
        locate: Locate | None = None,
        before_ms: Integers | None = None,
        longest_ms: Integers | None = None,
    ) -> None:
        self._before_ms, self._longest_ms = before_ms, longest_ms
        self._frames, self._states, self._locate = frames, states, locate
        self._quality = compact(frames.quality)
        self._placed = None if (placed := frames.times.placed).all() else placed
        duration = compact(frames.times.duration)
        self._frame_ms = duration[:1] if is_constant(duration) else duration
        self._samples: dict[Hashable, _Samples] = {}

    def series(
        self,
        channel: Channel,
        *,
        bits: ArrayLike,
        timing: Timing = WHOLE_FRAME,
        kept: Mask | None = None,
        live_time: Column | float | None = None,
        quality: Column | int = 0,
        states: Sequence[State] = (),
        **values: Column,
    ) -> Series:
        """One channel's series.

        `values` is `counts`, perhaps with `variance`, or `rate`, perhaps with `error`. Each has an
        axis of frames; then one for the values in a frame, if there are several; then one of
        sectors, if there are any. `bits` is where they begin in a frame, as `Field.first_bits`.

        `kept` marks the values that are samples, and not fill.
        `live_time` is in seconds, and by default all of a sample's period, shared by its sectors.
        `quality` adds to the frames' own. These three go by frame, or by frame and value.
        `states` add to the builder's.
        """
        checkpoint(f"Decoding {channel.name}", 0, 0)
        sectors = (channel.sectors,) if channel.sectors else ()
        places = np.asarray(bits, np.int64).reshape(len(timing.starts), -1)
        samples, done = self._choose(len(places), kept), dict[int, Any]()
        time, duration = samples.shared(timing, partial(self._periods, samples, timing))
        if live_time is None:
            default = partial(_whole_periods, duration[:], channel.sectors or 1)
            live_time = samples.shared((timing, channel.sectors), default)
        else:
            live_time = samples.of(live_time, np.float64, done)
        flags = self._flags(samples, quality)
        for state in (*self._states, *states):
            if state.values.any():
                length = duration[:]
                flags = flags | state.during(time[:] - length // 2, length).astype(np.uint16)
        spread, unknown = ("variance", 0.0) if "counts" in values else ("error", np.nan)
        columns: dict[str, Column] = {
            "time": time,
            "duration": duration,
            "live_time": live_time,
            "address": self._addresses(samples, places[:, 0]),
            "quality": compact(flags),
            spread: constant(np.full(sectors, unknown), len(samples)),
            **{name: samples.pick(column, sectors, done) for name, column in values.items()},
        }
        if sectors:
            columns["sector_offset"] = self._offsets(samples, places[:, 0], places)
        return Series(channel, Rows.of(columns))

    def table(
        self,
        name: str,
        columns: Mapping[str, tuple[Heading, Column]],
        *,
        bits: ArrayLike = 0,
        timing: Timing | None = None,
        kept: Mask | None = None,
        quality: Column | int = 0,
        may_span: bool = False,
    ) -> Table:
        """A table with a row at the start of each frame, or at the middle of each of `timing`.

        `bits` is where each row begins in a frame, and each heading's `bit` counts from there. The
        other arguments, and the shapes of the columns, are as for `series`. If rows `may_span`
        blocks, each keeps the distances to its own words.
        """
        places = np.asarray(bits, np.int64).ravel()
        samples, done = self._choose(len(places), kept), dict[int, Any]()
        timing = timing or Timing((0,) * len(places), length=0)
        time, _ = samples.shared(timing, partial(self._periods, samples, timing))
        table = make_table(
            name,
            {
                key: (head, samples.pick(values, (), done))
                for key, (head, values) in columns.items()
            },
            time=time,
            address=self._addresses(samples, places),
            quality=self._flags(samples, quality),
        )
        offsets = {
            offset_column(key): self._offsets(samples, places, places + heading.bit)
            for key, heading in table.headings.items()
            if may_span
        }
        return table.with_rows(table.rows.with_columns(**offsets))

    def _choose(self, per_frame: int, kept: Mask | None) -> "_Samples":
        shape = (len(self._frames), per_frame)
        masks = [m.reshape(shape[0], -1) for m in (kept, self._placed) if m is not None and m.size]
        if all(mask.all() for mask in masks):
            return self._samples.setdefault(per_frame, _Samples(shape, None))
        chosen = np.broadcast_to(masks[0] & masks[-1], shape)
        if (key := (per_frame, np.packbits(chosen).tobytes())) not in self._samples:
            self._samples[key] = _Samples(shape, np.flatnonzero(chosen))
        return self._samples[key]

    def _periods(self, samples: "_Samples", timing: Timing) -> tuple[Column, Column]:
        """The midpoint and the duration of each sample."""
        start = self._frames.times.start
        first, duration = timing.periods(self._frame_ms, self._before_ms)
        if self._longest_ms is not None:
            longest = compact(self._longest_ms)
            duration = np.minimum(duration, longest[:1] if is_constant(longest) else longest)
        middle = first + duration // 2
        if middle.shape != (1, 1):
            return samples.of(start[:, None] + middle, np.int64), samples.of(duration, np.int64)
        starts = samples.shared("start", partial(samples.of_frames, start))
        return _shifted(starts, int(middle[0, 0])), samples.of(duration, np.int64)

    def _flags(self, samples: "_Samples", quality: Column | int) -> NDArray[np.uint16]:
        common = samples.shared("quality", partial(samples.of, self._quality, np.uint16))
        own = samples.of(quality, np.uint16)[:]
        if is_constant(own) and not own[0]:
            return common
        return own if is_constant(common) and not common[0] else own | common

    def _addresses(self, samples: "_Samples", bits: Integers) -> Column:
        if locate := self._locate:
            return samples.derived(lambda frame, value: locate(frame, bits[value]))
        address, distances = self._frames.times.address, bits - bits[0]

        def from_first() -> Column:
            if len(bits) == 1:
                return samples.of_frames(address)
            if samples.rows is None:
                return Grid(address, distances)
            frame = samples.rows // len(bits)
            steps = distances.astype(np.int32).take(samples.rows - frame * len(bits))
            return Stepped.of(np.bincount(frame, minlength=len(address)), address, 1, steps)

        return _shifted(samples.shared(distances.tobytes(), from_first), int(bits[0]))

    def _offsets(self, samples: "_Samples", origins: Integers, bits: Integers) -> Column:
        """From each sample's address to its `bits`: one, or one for each sector."""
        if not (locate := self._locate):
            return constant(bits[0] - origins[0], len(samples))

        def offsets(frame: NDArray, value: NDArray) -> Integers:
            shape = (len(frame), *[1] * (bits.ndim - 1))
            origin = locate(frame, origins[value]).reshape(shape)
            return locate(frame.reshape(shape), bits[value]) - origin

        return samples.derived(offsets)


class _Samples:
    """Which of the values, in a grid of frames and the values in each, are kept."""

    def __init__(self, shape: tuple[int, int], rows: NDArray | None) -> None:
        self.shape, self.rows = shape, rows
        self._shared: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1] if self.rows is None else len(self.rows)

    def shared(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def pick(self, values: Column, sectors: tuple[int, ...], done: dict[int, Any]) -> Column:
        """From a column of every value of every frame."""

        def flat(grid: NDArray) -> NDArray:
            return done.setdefault(-id(grid), (grid, grid.reshape(-1, *sectors)))[1]

        if isinstance(values, Coded) and values.codes.ndim > 1:
            values = Coded(flat(values.codes), values.table)
        elif isinstance(values, Derived) and getattr(values.base, "ndim", 1) > 1:
            values = Derived(flat(np.asarray(values.base)), values.convert)
        elif isinstance(values, np.ndarray) and values.ndim > 1:
            values = flat(values)
        return values if self.rows is None else take(values, self.rows, done)

    def of(self, values: Any, dtype: DTypeLike, done: dict[int, Any] | None = None) -> Any:
        """From one value for all, one for each frame, or one for each value of each frame."""
        if not isinstance(values, np.ndarray | np.generic | int | float):
            return self.pick(values, (), {} if done is None else done)
        grid = np.asarray(values, dtype)
        single = grid.size == 1 or not any(grid.strides)
        if grid.size and (single or are_equal(grid.reshape(-1))):
            return constant(grid.flat[0], len(self))
        if grid.ndim == 1 and len(grid):
            grid = grid.reshape(self.shape[0], -1)
        flat = np.broadcast_to(grid, self.shape).ravel() if grid.size else grid.ravel()
        return compact(flat if self.rows is None else look_up(flat, self.rows))

    def of_frames(self, values: NDArray) -> Column:
        """Where there is one value in a frame."""
        return values if self.rows is None else values.take(self.rows)

    def derived(self, function: Callable[[NDArray, NDArray], NDArray]) -> Derived:
        """A function of each sample's frame and its place in it, worked out when it is read."""
        per_frame = self.shape[1]

        def convert(numbers: NDArray) -> NDArray:
            frame = numbers // per_frame  # many times faster than `divmod`
            return function(frame, numbers - frame * per_frame)

        return Derived(self._numbers, convert)

    @cached_property
    def _numbers(self) -> NDArray:
        count = self.shape[0] * self.shape[1]
        dtype = np.int32 if count < 1 << 31 else np.int64
        return np.arange(count, dtype=dtype) if self.rows is None else self.rows.astype(dtype)


def _shifted(column: Column, shift: int) -> Column:
    return Shifted(column, shift) if shift else column


def _whole_periods(duration: Integers, sectors: int) -> NDArray[np.float64]:
    if is_constant(duration):
        return constant(max(int(duration[0]), 1) / 1000 / sectors, len(duration))
    return np.maximum(duration, 1) / 1000 / sectors


def make_table(
    name: str,
    columns: Mapping[str, tuple[Heading, Column]],
    *,
    time: Column,
    address: Column,
    quality: Column | int = 0,
) -> Table:
    """A table whose rows have times of their own, such as events, and not those of frames."""
    if isinstance(quality, int | np.generic):
        quality = constant(quality, len(time), np.uint16)
    elif isinstance(quality, np.ndarray):
        quality = compact(quality.astype(np.uint16, copy=False))
    stored = {"time": time, "address": address, "quality": quality}
    stored |= {column: values for column, (_, values) in columns.items()}
    headings = {column: heading for column, (heading, _) in columns.items()}
    return Table(name, headings, Rows.of(stored))
