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
from spacetape.model.address import record_of
from spacetape.model.frame_times import EVENT_MS, FrameTimes, follows
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME, Span, format_time

_MOST_OUTLYING_RECORDS = 2
_MOST_COUNTING_UP = 32
_HOUR_MS, _YEAR_MS = 3_600_000, 366 * DAY_MS
_FAR_MS, _VERY_FAR_MS = DAY_MS // 2, 30 * DAY_MS
_TURNS = (1, 365, 366)
"""By how many days a stamp is off if its day or its year does not turn with the clock."""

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
        doubted[run] = repaired is None
        if repaired is not None:
            outlying[run], start[run] = True, repaired
    screened = replace(times, start=start)
    guessed = outlying & screened.placed

    def message(run: slice) -> str:
        recorded, time = times.start[run.start], start[run.start]
        outcome = "Nothing tells the true time, so its samples are left out."
        if doubted[run.start]:
            outcome = "It may only be out of order, so its samples stay there, flagged."
        elif time != NO_TIME:
            outcome = (
                f"Its neighbours put it at {format_time(time)}, where its samples stand, flagged."
            )
        if recorded == NO_TIME:
            return f"The recorded day or time of day is impossible. {outcome}"
        fault = "contradicts the records around it"
        if mission and not mission[0] <= recorded < mission[1]:
            fault = "lies outside the mission"
        elif unset[run.start]:
            fault = "is that of a clock which was not set"
        return f"The recorded time, {format_time(recorded)}, {fault}. {outcome}"

    for faulty in (guessed, ~screened.placed, doubted):
        frames.findings += screened.findings("time-jump", faulty, message)
    frames.times.start[rows] = start
    frames.quality[rows] |= flags(guessed, Quality.TIME_GUESSED)
    frames.quality[rows] |= flags(doubted, Quality.TIME_DOUBTFUL)


def _unset(times: FrameTimes, stamps: Stamps) -> Mask:
    """A minority, far from all others, that stand still, count up from zero or lie decades off."""
    start, placed = times.start, times.placed
    if not placed.any():
        return placed
    same = np.pad(start[1:] == start[:-1], 1)
    still = (same[1:] | same[:-1]) & placed
    suspect = still | placed & (np.abs(start - np.median(start[placed])) > 50 * _YEAR_MS)
    if stamps.day is not None and (zero := placed & (stamps.day == (stamps.epoch is None))).any():
        run = np.cumsum(np.append(0, ~follows(start, times.duration)))
        suspect |= zero | np.isin(run, run[zero]) & (np.bincount(run)[run] <= _MOST_COUNTING_UP)
    others = start[placed & ~suspect]
    if not suspect.any() or 2 * len(others) < placed.sum():
        return np.zeros_like(placed)
    first, last = others.min(), others.max()
    distance = np.where(suspect, np.maximum(first - start, start - last), 0)
    far = distance > max(_VERY_FAR_MS, last - first)
    if stamps.epoch is None:
        # The first day of a year or a month is also a day like any other.
        far &= still | (distance > _YEAR_MS)
    at_zero = still & (stamps.millisecond == 0) & (distance > 2 * times.duration)
    return far | at_zero & (others % DAY_MS != 0).any()


class _Runs:
    """Frames that follow each other without a break, stand still, or all lack a time."""

    def __init__(self, times: FrameTimes) -> None:
        self._times = times
        records, step = record_of(times.address), np.diff(times.start)
        files, placed = times.tape.file[records], times.placed
        linked = np.pad(follows(times.start, times.duration) & (times.duration[1:] > EVENT_MS), 1)
        self._continuous = 2 * ((linked[1:] | linked[:-1]) & placed).sum() >= len(times)
        """Whether most frames follow another. In a list of events, a collision proves nothing."""
        self._pause = 0 if self._continuous else _usual_pause(step)
        joined = linked[1:-1] | (step == 0) & ~linked[:-2] & ~linked[2:]
        joined |= (step > 0) & (step <= self._pause)
        breaks = (np.diff(files) != 0) | (placed[1:] != placed[:-1]) | placed[1:] & ~joined
        first = np.flatnonzero(np.append(True, breaks)[: len(times)])
        last = np.append(first[1:], len(times))[: len(first)] - 1
        start, stop = times.start[first], times.start[last] + times.duration[last]
        size, stuck = last - first + 1, (last > first) & (times.start[last] == start)
        short = (records[last] - records[first] < _MOST_OUTLYING_RECORDS) | stuck | ~placed[first]
        frame, long = times.duration[first], placed[first] & ~stuck & (size > 1)
        self._rows = list(map(slice, first.tolist(), (last + 1).tolist()))
        self._file, self._start, self._stop, self._frame, self._size, self._short = (
            column.tolist() for column in (files[first], start, stop, frame, size, short)
        )

        free = np.array(_room(start, stop, placed[first]))
        collides = (2 * free < -frame).any(axis=0) | stuck
        borne_out = (np.abs(free) <= frame / 2 + self._pause).any(axis=0) & ~collides
        self._collides, self._borne_out = collides.tolist(), borne_out.tolist()
        """A run is borne out if it just meets another, anywhere on the tape."""
        among = long if long.any() else placed[first]
        free = np.array(_room(start, stop, among))
        reach = np.clip(10 * int((stop - start)[among].sum()), 2 * _HOUR_MS, _FAR_MS)
        reach = np.maximum(reach, np.minimum(100 * frame, 3 * frame + _VERY_FAR_MS))
        far = np.isinf(free).any(axis=0) & np.isfinite(free).any(axis=0) & ~borne_out
        self._far = (far & (free.min(axis=0) > reach)).tolist()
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
        if self._borne_out[index] or (after is not None and self._leads_a_slip(index, after)):
            return 0, None
        neighbours = [n for n in (before, after) if n is not None]
        in_order = all(self._miss(index, n) * (index - n) >= 0 for n in neighbours)
        if self._is_outlier(index, neighbours):
            return self._judge_outlier(index, neighbours, in_order)
        outvoted = any(self._size[n] > self._size[index] for n in neighbours)
        return int(self._continuous and outvoted and not (in_order or self._is_copy(index))), None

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
            sure = len(self._beginning(hole - slack, hole + slack)) or self._is_copy(index)
            if self._continuous and self._start[index] != NO_TIME and not sure:
                return 1, None
            break
        return None

    def _judge_outlier(self, index: int, neighbours: list[int], in_order: bool) -> _Verdict:
        between = len(neighbours) == 2
        # Where its neighbours leave no room, it is no frame of theirs with a wrong stamp.
        foreign = between and 2 * self._distance(*neighbours) < self._frame[index]
        days = next(filter(None, (self._days_off(index, n) for n in neighbours)), 0)
        if days and not foreign and self._frame[index] < _HOUR_MS:
            return 1, self._times.start[self._rows[index]] - days * DAY_MS
        distance = min(self._distance(index, n) for n in neighbours)
        very_far = distance > max(_VERY_FAR_MS, 100 * (self._stop[index] - self._start[index]))
        outlying = (self._continuous and not foreign) if between else (very_far and not in_order)
        if self._far[index] and (outlying or (very_far and distance > _YEAR_MS)):
            return 1, NO_TIME
        return int((between or very_far) and not self._is_copy(index)), None

    def _days_slipped(self, before: int | None, index: int, after: int | None) -> int:
        """By how many days a run is off whose clock runs on from the last, with the wrong date."""
        start, stop = self._start[index], self._stop[index]
        if before is None or start == NO_TIME or self._borne_out[index]:
            return 0
        days = round(self._miss(index, before) / DAY_MS)
        from_midnight = start % DAY_MS if days < 0 else (self._frame[index] - stop) % DAY_MS
        # The day may turn too late or too early. At any other time it takes more to move a run.
        turns = abs(days) in _TURNS and from_midnight <= self._frame[index] + self._pause
        turns &= self._continuous or self._pause > 0
        if not self._days_off(index, before, turns):
            return 0
        rejoins = after is not None and self._days_off(index, after, turns) == days
        late = turns and days < 0 and stop - start < DAY_MS
        slipped = late or (rejoins and (turns or stop - start < _FAR_MS))
        return days if slipped and not self._is_copy(index) else 0

    def _leads_a_slip(self, index: int, after: int) -> bool:
        """Whether the fault lies with the next run, as the one after that confirms."""
        beyond = self._placed_in_file(after, after + 1)
        return beyond is not None and self._days_slipped(index, after, beyond) != 0

    def _cannot_be_true(self, index: int) -> bool:
        collides = self._collides[index] and self._continuous
        suspect = self._short[index] and (collides or self._far[index])
        return self._start[index] == NO_TIME or (suspect and not self._is_copy(index))

    def _is_copy(self, index: int) -> bool:
        """Whether a frame of the same time has the same bytes as the run's first."""
        row, content = self._rows[index].start, self._times.content
        twins = self._beginning(self._start[index], self._start[index])
        return any(content(row) == content(twin) for twin in twins[:8] if twin != row)

    def _beginning(self, earliest: int, latest: int) -> NDArray[np.intp]:
        """The frames that begin at these times, or between them."""
        first, stop = self._times.start.searchsorted([earliest, latest + 1], sorter=self._by_time)
        return self._by_time[first:stop]

    @cached_property
    def _by_time(self) -> NDArray[np.intp]:
        return np.argsort(self._times.start, kind="stable")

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

    def _miss(self, index: int, neighbour: int) -> int:
        """How much later a run lies than it would if it just met its neighbour."""
        if neighbour < index:
            return self._start[index] - self._stop[neighbour]
        return self._stop[index] - self._start[neighbour]

    def _days_off(self, index: int, neighbour: int, at_midnight: bool = False) -> int:
        """The whole days by which a run misses its neighbour, if that is no coincidence."""
        miss, frame = self._miss(index, neighbour), self._frame[index]
        days, slack = round(miss / DAY_MS), frame / 2 + self._pause * at_midnight
        telling = frame <= (DAY_MS // 4 if at_midnight else _HOUR_MS)
        return days if telling and abs(miss - days * DAY_MS) <= slack else 0


def _usual_pause(step: Integers) -> int:
    """The longest step between frames that is no break, on a tape whose frames lie apart."""
    usual = step[(step > 0) & (step <= DAY_MS // 4)]
    return min(int(3 * np.quantile(usual, 0.9)), DAY_MS // 4) if len(usual) > 2 else 0


def _room(start: Integers, stop: Integers, among: Mask) -> tuple[NDArray, NDArray]:
    """The time that is free before and after each run, to the nearest other one `among` these."""
    order = np.argsort(start, kind="stable")
    stops = np.where(among, stop, -np.inf)[order]
    starts = np.where(among, start, np.inf)[order]
    earlier, later = np.empty((2, len(start)))
    earlier[order] = np.maximum.accumulate(np.append(-np.inf, stops))[:-1]
    later[order] = np.minimum.accumulate(np.append(starts, np.inf)[::-1])[::-1][1:]
    return start - earlier, later - stop
