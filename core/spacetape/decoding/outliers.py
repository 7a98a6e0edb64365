"""Turning recorded time stamps into times that can be trusted. Decoders call these first."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME, Span, format_duration, format_time, year_start

_MIDNIGHT_SLACK_MS = 600_000
_MOST_WILD_RECORDS = 2
_FAR_MS = DAY_MS // 2
_VERY_FAR_MS = 30 * DAY_MS


@dataclass(frozen=True)
class Timeline:
    units: FrameTimes
    """With wild times replaced, or `NO_TIME` where nothing tells the true one. A decoder leaves
    out the samples of those that are not `placed`."""
    quality: NDArray[np.uint16]
    """`TIME_GUESSED` for each unit whose time was replaced."""
    findings: list[Finding]


def calendar_time(year: ArrayLike, day: ArrayLike, millisecond: ArrayLike) -> NDArray[np.int64]:
    """`NO_TIME` for an impossible day or millisecond. One just across midnight is carried over."""
    day, millisecond = np.asarray(day, np.int64), np.asarray(millisecond, np.int64)
    first, following = year_start(year), year_start(np.asarray(year) + 1)
    midnight = first + (day - 1) * DAY_MS
    # Ground computers let the day number run one past the end of the year.
    possible = (day >= 1) & (midnight <= following)
    possible &= (millisecond > -_MIDNIGHT_SLACK_MS) & (millisecond < DAY_MS + _MIDNIGHT_SLACK_MS)
    return np.where(possible, midnight + millisecond, NO_TIME)


def years_from(first_year: ArrayLike, first_day: ArrayLike, day: ArrayLike) -> NDArray[np.int64]:
    """The year that puts each day number nearest to a known date, across New Year either way."""
    ahead = np.asarray(day, np.int64) - np.asarray(first_day, np.int64)
    return np.asarray(first_year, np.int64) + (ahead < -183) - (ahead > 183)


def midnight_findings(units: FrameTimes, millisecond: NDArray) -> list[Finding]:
    """For stamps that `calendar_time` carried across midnight."""
    early = (millisecond < 0) & (millisecond > -_MIDNIGHT_SLACK_MS)
    late = (millisecond >= DAY_MS) & (millisecond < DAY_MS + _MIDNIGHT_SLACK_MS)
    return units.findings(
        "time-quality",
        early,
        lambda run: (
            f"The millisecond of the day is negative ({millisecond[run.start]:,}). "
            "It is read as just before midnight."
        ),
    ) + units.findings(
        "time-quality",
        late,
        lambda run: (
            f"Millisecond {millisecond[run.start]:,} lies past the end of the day, as in a leap "
            "second. It is read as just after midnight."
        ),
    )


def screen_times(units: FrameTimes, mission: Span | None = None) -> Timeline:
    """Find times that are impossible or contradict their neighbours, and mend those that can be."""
    start = units.start.copy()
    if mission:
        start[(start < mission[0]) | (start >= mission[1])] = NO_TIME
    stretches = _Stretches(replace(units, start=start))
    wild = start == NO_TIME
    for stretch, mended_start in stretches.wild():
        wild[stretch] = True
        start[stretch] = mended_start
    screened = replace(units, start=start)
    guessed = wild & screened.placed

    def recorded(run: slice) -> str:
        time = units.start[run.start]
        if time == NO_TIME:
            return "The recorded day or time of day is impossible"
        outside = mission and not mission[0] <= time < mission[1]
        fault = "lies outside the mission" if outside else "contradicts the records around it"
        return f"The recorded time, {format_time(time)}, {fault}"

    findings = screened.findings(
        "time-jump",
        guessed,
        lambda run: (
            f"{recorded(run)}. Its neighbours put it at {format_time(start[run.start])}, where "
            "its samples stand, flagged."
        ),
    ) + screened.findings(
        "time-jump",
        ~screened.placed,
        lambda run: f"{recorded(run)}. Nothing tells the true time, so its samples are left out.",
    )
    return Timeline(screened, guessed * np.uint16(Quality.TIME_GUESSED), findings)


class _Stretches:
    """FrameTimes that follow each other without a break, or that all lack a time."""

    def __init__(self, units: FrameTimes) -> None:
        self._units = units
        records = record_of(units.address)
        files, placed = units.tape.file[records], units.placed
        breaks = (np.diff(files) != 0) | (placed[1:] != placed[:-1])
        breaks |= placed[1:] & ~follows(units.start, units.duration)
        first = np.flatnonzero(np.concatenate([np.ones(min(len(units), 1), np.bool_), breaks]))
        last = np.append(first[1:], len(units))[: len(first)] - 1
        self._rows = list(map(slice, first.tolist(), (last + 1).tolist()))
        self._file: list[int] = files[first].tolist()
        self._start: list[int] = units.start[first].tolist()
        self._stop: list[int] = (units.start[last] + units.duration[last]).tolist()
        self._records: list[int] = (records[last] - records[first] + 1).tolist()
        self._size: list[int] = (last - first + 1).tolist()

    def wild(self) -> list[tuple[slice, NDArray[np.int64] | int]]:
        """Each wild group of stretches, with its mended times or `NO_TIME`."""
        found: list[tuple[slice, NDArray[np.int64] | int]] = []
        before, index = None, 0
        while index < len(self._rows):
            if before is not None and self._file[before] != self._file[index]:
                before = None
            count, mended = self._judge(before, index)
            if count:
                rows = slice(self._rows[index].start, self._rows[index + count - 1].stop)
                found.append((rows, mended))
            else:
                before = index
            index += count or 1
        return found

    def _judge(self, before: int | None, index: int) -> tuple[int, NDArray[np.int64] | int]:
        """How many stretches from `index` on are wild, and their mended times."""
        untimed = self._start[index] == NO_TIME
        if not untimed and self._records[index] > _MOST_WILD_RECORDS:
            return 0, NO_TIME
        for count in (1, 2, 3):
            mended = self._fill_hole(before, index, count)
            if mended is not None:
                return count, mended
        if untimed:
            return 1, NO_TIME
        neighbours = [n for n in (before, self._placed_in_file(index, index + 1)) if n is not None]
        if not self._is_outlier(index, neighbours):
            return 0, NO_TIME
        for neighbour in neighbours:
            if (days := self._days_off(index, neighbour)) is not None:
                return 1, self._units.start[self._rows[index]] - days * DAY_MS
        sure = len(neighbours) == 2 or self._distance(index, neighbours[0]) > max(
            _VERY_FAR_MS, 100 * (self._stop[index] - self._start[index])
        )
        return int(sure), NO_TIME

    def _placed_in_file(self, index: int, other: int) -> int | None:
        known = other < len(self._rows) and self._file[other] == self._file[index]
        return other if known and self._start[other] != NO_TIME else None

    def _fill_hole(self, before: int | None, index: int, count: int) -> NDArray[np.int64] | None:
        """Times for stretches whose neighbours leave a hole of just their length."""
        after = self._placed_in_file(index, index + count)
        if before is None or after is None:
            return None
        durations = self._units.duration[self._rows[index].start : self._rows[after].start]
        hole = self._start[after] - self._stop[before]
        if 2 * abs(hole - int(durations.sum())) > durations[0]:
            return None
        # Records that are only out of order carry true times, and so fill holes elsewhere.
        starts = self._start[index : index + count]
        if count > 1 and all(self._stop[before] <= at < self._start[after] for at in starts):
            return None
        return self._stop[before] + np.cumsum(durations) - durations

    def _distance(self, index: int, other: int) -> int:
        return max(self._start[index] - self._stop[other], self._start[other] - self._stop[index])

    def _is_outlier(self, index: int, neighbours: list[int]) -> bool:
        if not neighbours or min(self._distance(index, n) for n in neighbours) < _FAR_MS:
            return False
        if len(neighbours) == 1:
            return self._is_outvoted(index, neighbours[0])
        before, after = neighbours
        if self._start[before] <= self._start[index] <= self._start[after]:
            return False
        # Across a long gap it takes more: a miss by whole days, or by far more than the gap.
        gap = self._distance(before, after)
        return (
            gap < _FAR_MS
            or any(self._days_off(index, n) and self._is_outvoted(index, n) for n in neighbours)
            or min(self._distance(index, n) for n in neighbours) > max(_VERY_FAR_MS, 10 * gap)
        )

    def _is_outvoted(self, index: int, other: int) -> bool:
        """Of two stretches, the smaller; of two that are alike, the one far from the next files."""
        if self._size[other] != self._size[index]:
            return self._size[other] > self._size[index]
        beside = (min(index, other) - 1, max(index, other) + 1)
        known = [n for n in beside if 0 <= n < len(self._rows) and self._start[n] != NO_TIME]
        mine, theirs = (
            min((self._distance(one, n) for n in known), default=_FAR_MS) for one in (index, other)
        )
        return theirs < _FAR_MS <= mine

    def _days_off(self, index: int, neighbour: int) -> int | None:
        """The whole days by which a stretch misses joining its neighbour, if that is its fault."""
        if neighbour < index:
            miss = self._start[index] - self._stop[neighbour]
        else:
            miss = self._stop[index] - self._start[neighbour]
        days, unit = round(miss / DAY_MS), int(self._units.duration[self._rows[index].start])
        return days if unit < 3_600_000 and 2 * abs(miss - days * DAY_MS) <= unit else None


def clock_drift(
    units: FrameTimes, clock_ms: NDArray[np.float64], modulus_ms: ArrayLike, tolerance_ms: ArrayLike
) -> list[Finding]:
    """Where the spacecraft clock, read at the start of each unit, and UT part ways.

    `clock_ms` wraps at `modulus_ms`, and is NaN where unknown. Within a run of units the two may
    differ by `tolerance_ms`, plus one part in a thousand for an oscillator off its nominal rate.
    """
    known = units.placed & np.isfinite(clock_ms)
    modulus, tolerance = (
        np.broadcast_to(v, known.shape)[known] for v in (modulus_ms, tolerance_ms)
    )
    units, clock_ms = units.take(known), clock_ms[known]
    if len(units) < 2:
        return []
    elapsed = np.diff(units.start)
    slip = (np.diff(clock_ms) - elapsed + modulus[1:] / 2) % modulus[1:] - modulus[1:] / 2
    joined = follows(units.start, units.duration) & (np.diff(units.duration) == 0)
    joined &= np.diff(units.tape.file[record_of(units.address)]) == 0
    leaps = joined & (np.abs(slip) > tolerance[1:] + elapsed / 1000)

    # Slow drift is measured from the start of the run, or from the last leap.
    fresh = np.concatenate([[True], ~joined | leaps])
    since = np.maximum.accumulate(np.where(fresh, np.arange(len(units)), 0))
    total = np.concatenate([[0], np.cumsum(slip)])
    drift, age = total - total[since], units.start - units.start[since]
    return units.findings(
        "clock-drift",
        np.concatenate([[False], leaps]),
        lambda run: (
            f"The spacecraft clock leaps {format_duration(slip[run.start - 1])} against UT."
        ),
    ) + units.findings(
        "clock-drift",
        np.abs(drift) > tolerance + age / 1000,
        lambda run: (
            f"The spacecraft clock drifts {format_duration(drift[run.stop - 1])} against UT in "
            f"{format_duration(age[run.stop - 1])}."
        ),
    )
