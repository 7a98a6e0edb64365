"""Stamps that are impossible, were never set, or contradict the records around them.

A stamp is replaced only if it cannot be true: if it is impossible, falls on the time of another
record, lies far outside the tape's time, or is off by whole days. Any other is kept.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.frames import Frames, Integers, Mask, flags
from spacetape.decoding.timestamps import Stamps
from spacetape.model.address import bit_of, record_of
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME, Span, format_time

_MOST_OUTLYING_RECORDS = 2
_HOUR_MS = 3_600_000
_FAR_MS = DAY_MS // 2
_VERY_FAR_MS = 30 * DAY_MS
_LATE_TURNS = (-1, -365, -366)
"""By how many days a stamp is off if its day or its year has not turned yet."""

_Verdict = tuple[int, Integers | int | None]
"""A number of runs, and their new times: `NO_TIME` if they have none, None if they are doubted."""


def repair_outliers(
    frames: Frames, stamps: Stamps, rows: NDArray | slice, mission: Span | None
) -> None:
    """Judge the frames with these rows by each other. Their times, flags and findings change."""
    times = frames.times.take(rows)
    start = times.start.copy()
    if mission:
        start[(start < mission[0]) | (start >= mission[1])] = NO_TIME
    unset = _unset(replace(times, start=start), stamps.take(rows))
    start[unset] = NO_TIME
    outlying, doubted = start == NO_TIME, np.zeros(len(start), np.bool_)
    for run, repaired in list(_Runs(replace(times, start=start)).outliers()):
        if repaired is None:
            doubted[run] = True
        else:
            outlying[run], start[run] = True, repaired
    screened = replace(times, start=start)
    guessed = outlying & screened.placed

    def recorded(run: slice) -> str:
        time, fault = times.start[run.start], "contradicts the records around it"
        if time == NO_TIME:
            return "The recorded day or time of day is impossible"
        if mission and not mission[0] <= time < mission[1]:
            fault = "lies outside the mission"
        elif unset[run.start]:
            fault = "is that of a clock which was not set"
        return f"The recorded time, {format_time(time)}, {fault}"

    def moved(run: slice) -> str:
        time = format_time(start[run.start])
        return (
            f"{recorded(run)}. Its neighbours put it at {time}, where its samples stand, flagged."
        )

    def lost(run: slice) -> str:
        return f"{recorded(run)}. Nothing tells the true time, so its samples are left out."

    def kept(run: slice) -> str:
        return f"{recorded(run)}. It may only be out of order, so its samples stay there, flagged."

    for faulty, message in ((guessed, moved), (~screened.placed, lost), (doubted, kept)):
        frames.findings += screened.findings("time-jump", faulty, message)
    frames.times.start[rows] = start
    frames.quality[rows] |= flags(guessed, Quality.TIME_GUESSED)
    frames.quality[rows] |= flags(doubted, Quality.TIME_DOUBTFUL)


def _unset(times: FrameTimes, stamps: Stamps) -> Mask:
    """A minority of stamps that stand still, or count up from zero, apart from all the others."""
    start, placed = times.start, times.placed
    same = np.concatenate([[False], start[1:] == start[:-1], [False]])[: len(start) + 1]
    still = (same[1:] | same[:-1]) & placed
    from_zero = np.zeros_like(placed)
    if stamps.day is not None:
        from_zero = placed & (stamps.day == (stamps.epoch is None))
    if not (suspect := still | from_zero).any():
        return suspect
    others = start[placed & ~suspect]
    if 2 * len(others) < placed.sum():
        return np.zeros_like(placed)
    first, last = others.min(), others.max()
    distance = np.where(suspect, np.maximum(first - start, start - last), 0)
    far = distance > max(_VERY_FAR_MS, last - first)
    if stamps.epoch is None:
        # The first day of a year or a month is also a day like any other.
        far &= still | (distance > 366 * DAY_MS)
    at_zero = still & (stamps.millisecond == 0) & (distance > 2 * times.duration)
    return far | at_zero & (others % DAY_MS != 0).any()


class _Runs:
    """Frames that follow each other without a break, stand still, or all lack a time."""

    def __init__(self, times: FrameTimes) -> None:
        self._times = times
        records = record_of(times.address)
        files, placed = times.tape.file[records], times.placed
        joined = np.pad(follows(times.start, times.duration), 1)
        # Events may well share a millisecond.
        still = (times.start[1:] == times.start[:-1]) & (times.duration[1:] > 1)
        still &= ~joined[:-2] & ~joined[2:]
        breaks = (np.diff(files) != 0) | (placed[1:] != placed[:-1])
        breaks |= placed[1:] & ~joined[1:-1] & ~still
        first = np.flatnonzero(np.concatenate([np.ones(min(len(times), 1), np.bool_), breaks]))
        last = np.append(first[1:], len(times))[: len(first)] - 1
        start, stop = times.start[first], times.start[last] + times.duration[last]
        size, stuck = last - first + 1, (last > first) & (times.start[last] == start)
        short = (records[last] - records[first] < _MOST_OUTLYING_RECORDS) | stuck | ~placed[first]
        self._rows = list(map(slice, first.tolist(), (last + 1).tolist()))
        self._file: list[int] = files[first].tolist()
        self._start: list[int] = start.tolist()
        self._stop: list[int] = stop.tolist()
        self._size: list[int] = size.tolist()
        self._short: list[bool] = short.tolist()
        self._starts = np.sort(start)

        frame, long = times.duration[first], placed[first] & ~stuck & (size > 1)
        self._continuous = 2 * size[long].sum() > size.sum()
        """Whether most frames follow another. In a list of events, a collision proves nothing."""
        free = np.array(_room(start, stop, placed[first]))
        self._collides: list[bool] = ((2 * free < -frame).any(axis=0) | stuck).tolist()
        self._adjoins: list[int] = (2 * np.abs(free) <= frame).sum(axis=0).tolist()
        """On how many sides it just meets another run, anywhere on the tape."""
        among = long if long.any() else placed[first]
        free = np.array(_room(start, stop, among))
        reach = np.clip(10 * int((stop - start)[among].sum()), 2 * _HOUR_MS, _FAR_MS)
        far = np.isinf(free).any(axis=0) & (free.min(axis=0) > np.maximum(reach, 3 * frame))
        self._far: list[bool] = (far & np.isfinite(free).any(axis=0)).tolist()
        """Whether it lies far outside the time that the rest of the tape covers."""

    def outliers(self) -> Iterator[tuple[slice, Integers | int | None]]:
        """The frames of each outlying group of runs, and their new times as in `_Verdict`."""
        before, index = None, 0
        while index < len(self._rows):
            if before is not None and self._file[before] != self._file[index]:
                before = None
            count, repaired = self._judge(before, index)
            if count:
                yield slice(self._rows[index].start, self._rows[index + count - 1].stop), repaired
            else:
                before = index
            index += count or 1

    def _judge(self, before: int | None, index: int) -> _Verdict:
        after = self._placed_in_file(index, index + 1)
        if days := self._days_slipped(before, index, after):
            return 1, self._times.start[self._rows[index]] - days * DAY_MS
        if not self._short[index]:
            return 0, None
        if before is not None and (verdict := self._judge_by_hole(before, index)):
            return verdict
        if self._start[index] == NO_TIME:
            return 1, NO_TIME
        if self._is_borne_out(index):
            return 0, None
        neighbours = [n for n in (before, after) if n is not None]
        if self._is_outlier(index, neighbours):
            return self._judge_outlier(index, neighbours)
        in_order = all(self._distance(index, n) >= 0 for n in neighbours) and all(
            (self._start[n] < self._start[index]) == (n < index) for n in neighbours
        )
        outvoted = any(self._size[n] > self._size[index] for n in neighbours)
        doubted = self._continuous and outvoted and not in_order
        return int(doubted and not self._is_copy(index)), None

    def _judge_by_hole(self, before: int, index: int) -> _Verdict | None:
        """If the runs on both sides of a few leave a hole of just their length."""
        hole = self._stop[before]
        for count in (1, 2, 3):
            if (after := self._placed_in_file(index, index + count)) is None:
                continue
            durations = self._times.duration[self._rows[index].start : self._rows[after].start]
            slack = durations[0] // 2
            if abs(self._start[after] - hole - int(durations.sum())) > slack:
                continue
            if all(map(self._cannot_be_true, range(index, after))):
                return count, hole + np.cumsum(durations) - durations
            # Two records that changed places fill each other's holes.
            filled = np.diff(self._starts.searchsorted([hole - slack, hole + slack + 1]))[0]
            sure = filled or self._is_copy(index)
            if self._continuous and self._start[index] != NO_TIME and not sure:
                return 1, None
            break
        return None

    def _judge_outlier(self, index: int, neighbours: list[int]) -> _Verdict:
        for neighbour in neighbours:
            days = self._days_off(index, neighbour)
            if days and self._times.duration[self._rows[index].start] < _HOUR_MS:
                return 1, self._times.start[self._rows[index]] - days * DAY_MS
        sure = len(neighbours) == 2 or self._distance(index, neighbours[0]) > max(
            _VERY_FAR_MS, 100 * (self._stop[index] - self._start[index])
        )
        if self._far[index] and sure:
            return 1, NO_TIME
        return int(sure and not self._is_copy(index)), None

    def _days_slipped(self, before: int | None, index: int, after: int | None) -> int | None:
        """By how many days a run is off whose clock runs on from the last, with the wrong date."""
        if before is None or self._start[index] == NO_TIME:
            return None
        if self._stop[index] - self._start[index] >= _FAR_MS or self._is_borne_out(index):
            return None
        if not (days := self._days_off(index, before)):
            return None
        frame = int(self._times.duration[self._rows[index].start])
        late = days in _LATE_TURNS and self._start[index] % DAY_MS < frame
        rejoins = after is not None and self._days_off(index, after) == days
        return days if (late or rejoins) and not self._is_copy(index) else None

    def _is_borne_out(self, index: int) -> bool:
        return self._adjoins[index] > 0 and not self._collides[index]

    def _cannot_be_true(self, index: int) -> bool:
        if self._start[index] == NO_TIME:
            return True
        collides = self._collides[index] and self._continuous
        suspect = self._short[index] and (collides or self._far[index])
        return suspect and not self._is_copy(index)

    def _is_copy(self, index: int) -> bool:
        """Whether a frame of the same time has the same bytes as the run's first."""
        if not self._collides[index]:
            return False
        row, (order, starts) = self._rows[index].start, self._by_time
        twins = order[slice(*starts.searchsorted([self._start[index], self._start[index] + 1]))]
        return any(self._bytes(row) == self._bytes(twin) for twin in twins[:8] if twin != row)

    @cached_property
    def _by_time(self) -> tuple[NDArray[np.intp], Integers]:
        order = np.argsort(self._times.start, kind="stable")
        return order, self._times.start[order]

    def _bytes(self, row: int) -> bytes:
        """Up to the next frame, or the end of the record."""
        times = self._times
        address, following = np.append(times.address[row : row + 2], -1)[:2].tolist()
        first, stop = (bit_of(at) // times.character_bits for at in (address, following))
        data = times.tape.read(record_of(address))
        return data[first:stop] if record_of(following) == record_of(address) else data[first:]

    def _placed_in_file(self, index: int, other: int) -> int | None:
        known = other < len(self._rows) and self._file[other] == self._file[index]
        return other if known and self._start[other] != NO_TIME else None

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
        """Of two runs, the smaller; of two that are alike, the one far from the next files."""
        if self._size[other] != self._size[index]:
            return self._size[other] > self._size[index]
        beside = (min(index, other) - 1, max(index, other) + 1)
        known = [n for n in beside if 0 <= n < len(self._rows) and self._start[n] != NO_TIME]
        mine, theirs = (
            min((self._distance(one, n) for n in known), default=_FAR_MS) for one in (index, other)
        )
        return theirs < _FAR_MS <= mine

    def _days_off(self, index: int, neighbour: int) -> int | None:
        """The whole days by which a run misses joining its neighbour, if that is its fault."""
        if neighbour < index:
            miss = self._start[index] - self._stop[neighbour]
        else:
            miss = self._stop[index] - self._start[neighbour]
        days, frame = round(miss / DAY_MS), int(self._times.duration[self._rows[index].start])
        return days if frame <= _HOUR_MS and 2 * abs(miss - days * DAY_MS) <= frame else None


def _room(start: Integers, stop: Integers, among: Mask) -> tuple[NDArray, NDArray]:
    """The time that is free before and after each run, to the nearest other one `among` these."""
    order = np.argsort(start, kind="stable")
    stops = np.where(among, stop, -np.inf)[order]
    starts = np.where(among, start, np.inf)[order]
    earlier, later = np.empty((2, len(start)))
    earlier[order] = np.maximum.accumulate(np.append(-np.inf, stops))[:-1]
    later[order] = np.minimum.accumulate(np.append(starts, np.inf)[::-1])[::-1][1:]
    return start - earlier, later - stop
