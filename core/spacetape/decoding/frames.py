"""Frames of telemetry with their times and flaws, and the states that the instrument was in."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.frozen import frozen
from spacetape.model.address import record_of
from spacetape.model.columns import sorted_set
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.quality import Quality
from spacetape.model.times import format_duration

Mask = NDArray[np.bool_]
Flags = NDArray[np.uint16]
Integers = NDArray[np.int64]

_LONGEST_SLACK_MS = 500


def flags(where: NDArray, quality: Quality) -> Flags:
    """`quality` where `where` is true, and else none."""
    return where.astype(np.bool_, copy=False) * np.uint16(quality)


def carried(values: NDArray, known: Mask, default: float = 0) -> NDArray:
    """`values`, with each unknown one replaced by the last that is known, or else the first."""
    if not known.any():
        return np.full(len(values), default, values.dtype)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]


@dataclass(eq=False)
class Frames:
    """Whatever a format stamps with a time, such as pages or sequences, in the order of the tape.

    A decoder's checks add to `quality` and `findings` as they go.
    """

    times: FrameTimes
    quality: Flags
    """What holds for every sample of each frame."""
    findings: list[Finding] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.times)

    def take(self, chosen: NDArray) -> "Frames":
        """The frames that a mask or some indices choose. They share the list of findings."""
        return Frames(self.times.take(chosen), self.quality[chosen], self.findings)

    def doubt(
        self, kind: str, faulty: Mask, quality: Quality, message: str | Callable[[slice], str]
    ) -> None:
        """Flag the `faulty` frames, and raise a finding of this `kind` for each run of them."""
        self.quality[faulty] |= np.uint16(quality)
        self.findings += self.times.findings(kind, faulty, message)


@frozen
class State:
    """Something that the instrument reports from time to time, such as whether its power is on.

    A sample is often counted in one frame and read in a later one, so a state is looked up by the
    time of counting. Between two readings, the nearer one holds.
    """

    changes: Integers
    """The times at which it takes a new value."""
    values: NDArray
    """Before the first change, and after each."""

    @classmethod
    def of(cls, times: FrameTimes, values: NDArray, known: Mask | bool = True) -> "State":
        """From a value for each frame. If none is `known`, the state is always zero."""
        rows = np.flatnonzero(times.placed & known)
        if not len(rows):
            return cls(np.zeros(0, np.int64), np.zeros(1, values.dtype))
        rows = rows[np.argsort(times.start[rows], kind="stable")]
        edges = np.flatnonzero(values[rows[1:]] != values[rows[:-1]])
        last, first = rows[edges], rows[edges + 1]
        changes = (times.start[last] + times.duration[last] + times.start[first]) // 2
        return cls(np.maximum.accumulate(changes), values[np.append(rows[0], first)])

    def at(self, time: ArrayLike) -> NDArray:
        """The value at each time."""
        return self.values[np.searchsorted(self.changes, time, "right")]

    def varies(self, start: Integers, duration: Integers | int) -> Mask:
        """Whether it changes within each period."""
        first, last = self._values_within(start, duration)
        return first != last

    def during(self, start: Integers, duration: Integers | int) -> NDArray:
        """For a state of booleans or flags: all that are set at any time within each period."""
        first, last = self._values_within(start, duration)
        found = self.values[first] | self.values[last]
        for value in sorted_set(self.values) if (last - first > 1).any() else ():
            seen = np.cumsum(self.values == value)
            found[seen[last] > seen[first]] |= value
        return found

    def _values_within(self, start: Integers, duration: Integers | int) -> tuple[NDArray, NDArray]:
        # Stamps jitter, so a period may reach a little into a frame that it does not belong to.
        slack = np.minimum(np.asarray(duration) // 16, _LONGEST_SLACK_MS)
        first = np.searchsorted(self.changes, start + slack, "right")
        return first, np.maximum(np.searchsorted(self.changes, start + duration - slack), first)


def clock_drift(
    times: FrameTimes, clock_ms: NDArray[np.float64], modulus_ms: ArrayLike, tolerance_ms: ArrayLike
) -> list[Finding]:
    """Where the spacecraft clock, read at the start of each frame, and UT part ways.

    `clock_ms` wraps at `modulus_ms`, and is NaN where unknown. Within a run of frames the two may
    differ by `tolerance_ms`, plus one part in a thousand for an oscillator off its nominal rate.
    """
    known = times.placed & np.isfinite(clock_ms)
    modulus, tolerance = (
        np.broadcast_to(v, known.shape)[known] for v in (modulus_ms, tolerance_ms)
    )
    times, clock_ms = times.take(known), clock_ms[known]
    if len(times) < 2:
        return []
    elapsed = np.diff(times.start)
    slip = (np.diff(clock_ms) - elapsed + modulus[1:] / 2) % modulus[1:] - modulus[1:] / 2
    joined = follows(times.start, times.duration) & (np.diff(times.duration) == 0)
    joined &= np.diff(times.tape.file[record_of(times.address)]) == 0
    leaps = joined & (np.abs(slip) > tolerance[1:] + elapsed / 1000)

    # Slow drift is measured from the start of the run, or from the last leap.
    fresh = np.concatenate([[True], ~joined | leaps])
    since = np.maximum.accumulate(np.where(fresh, np.arange(len(times)), 0))
    total = np.concatenate([[0], np.cumsum(slip)])
    drift, age = total - total[since], times.start - times.start[since]
    return times.findings(
        "clock-drift",
        np.concatenate([[False], leaps]),
        lambda run: (
            f"The spacecraft clock leaps {format_duration(slip[run.start - 1])} against UT."
        ),
    ) + times.findings(
        "clock-drift",
        np.abs(drift) > tolerance + age / 1000,
        lambda run: (
            f"The spacecraft clock drifts {format_duration(drift[run.stop - 1])} against UT in "
            f"{format_duration(age[run.stop - 1])}."
        ),
    )
