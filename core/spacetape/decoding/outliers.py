"""Giving frames their places in time, and repairing the times that cannot be right."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.decoding.frames import Frames, Mask, flags
from spacetape.decoding.timestamps import Calendar, Stamps, is_time_of_day
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, Span, format_time

_MOST_OUTLYING_RECORDS = 2
_FAR_MS = DAY_MS // 2
_VERY_FAR_MS = 30 * DAY_MS
_LEAP_MS = 1000
_LEAP_SPREAD_MS = 2500
"""Over this long, a leap second takes less than half of each frame, so they still follow."""


@dataclass(frozen=True, eq=False)
class Numbering:
    """What places frames on a tape that numbers them, and keeps room for those that it lacks."""

    number: NDArray
    modulus: int
    stamped: Mask
    """Whether each frame has a stamp of its own."""
    section: NDArray
    """A rising number for the frames of each label, which vouches for their date."""


def place_frames(
    tape: Tape,
    stamps: Stamps,
    duration: ArrayLike,
    calendar: Calendar,
    *,
    offset: NDArray | int = 0,
    character_bits: int = 8,
    numbering: Numbering | None = None,
) -> Frames:
    """A frame for each stamp, which lasts `duration` ms and begins `offset` ms after the stamp.

    A time that cannot be right is replaced and flagged where its neighbours tell the true one.
    Otherwise it becomes `NO_TIME`. Either way, a finding says so.
    """
    start = calendar.times(stamps)
    if np.any(offset):
        start = np.where(start == NO_TIME, NO_TIME, start + offset)
    lengths = np.broadcast_to(np.asarray(duration, np.int64), start.shape)
    times = FrameTimes(tape, stamps.address, start, lengths, character_bits)
    frames = Frames(times, np.zeros(len(times), np.uint16))
    _absorb_leap_seconds(frames, stamps.millisecond)
    if numbering is None:
        _repair_outliers(frames, slice(None), calendar.mission)
    else:
        _repair_by_numbers(frames, numbering, calendar.mission)
    frames.findings += _midnight_findings(times, stamps.millisecond)
    if calendar.guessed:
        frames.quality |= np.uint16(Quality.TIME_DOUBTFUL)
    return frames


def _midnight_findings(times: FrameTimes, millisecond: NDArray) -> list[Finding]:
    if not len(times) or (millisecond.min() >= 0 and millisecond.max() < DAY_MS):
        return []
    possible = is_time_of_day(millisecond)
    return times.findings(
        "time-quality",
        possible & (millisecond < 0),
        lambda run: (
            f"The millisecond of the day is negative ({millisecond[run.start]:,}). "
            "It is read as just before midnight."
        ),
    ) + times.findings(
        "time-quality",
        possible & (millisecond >= DAY_MS),
        lambda run: (
            f"Millisecond {millisecond[run.start]:,} lies past the end of the day, as in a leap "
            "second. It is read as just after midnight."
        ),
    )


def _absorb_leap_seconds(frames: Frames, millisecond: NDArray) -> None:
    """Our days have no 86,401st second, so short frames in it would overlap the next day's."""
    start, duration = frames.times.start, frames.times.duration
    for last in np.flatnonzero(millisecond[:-1] >= DAY_MS).tolist():
        step, after = int(duration[last]), last + 1
        lost = int(start[last]) + step - int(start[after])
        is_leap = abs(lost - _LEAP_MS) <= step // 8 and 0 <= millisecond[after] < step + _LEAP_MS
        if not is_leap or 2 * lost <= step:
            continue
        first = max(after - _LEAP_SPREAD_MS // step, 0)
        while not follows(start[first:after], duration[first:after]).all():
            first += 1
        start[first:after] -= lost * np.arange(1, after - first + 1) // (after - first + 1)
        frames.quality[first:after] |= np.uint16(Quality.TIME_GUESSED)
        message = (
            "The day ends with a leap second. Its last frames are moved back by less than a "
            "second, flagged, so that they stay before those of the next day."
        )
        frames.findings.append(frames.times.finding("time-quality", message, slice(first, after)))


def _repair_by_numbers(frames: Frames, numbering: Numbering, mission: Span | None) -> None:
    """Each section is judged apart, since its label vouches for it however far the others are."""
    times, section, stamped = frames.times, numbering.section, numbering.stamped
    times.start[~stamped] = NO_TIME
    _repair_lone_frames(frames, numbering)
    _place_unstamped(times, section, stamped)
    broken = ~follows(times.start, times.duration) & (section[1:] == section[:-1])
    for one in np.union1d(section[1:][broken], section[~times.placed & stamped]).tolist():
        first, stop = np.searchsorted(section, np.array([one, one + 1], section.dtype))
        if (placed := times.start[first:stop] != NO_TIME).any():
            _repair_outliers(frames, first + np.flatnonzero(stamped[first:stop] | placed), mission)


def _repair_lone_frames(frames: Frames, numbering: Numbering) -> None:
    """A frame in step with neither neighbour goes beside the one whose number it follows."""
    times, section, number = frames.times, numbering.section, numbering.number
    start, placed, together = times.start, times.placed, section[1:] == section[:-1]
    linked = np.zeros(len(times) + 1, np.bool_)
    linked[1:-1] = follows(start, times.duration) & together & placed[1:] & placed[:-1]
    lone = np.flatnonzero(numbering.stamped & ~linked[:-1] & ~linked[1:])
    repaired, recorded = np.zeros(len(times), np.bool_), start[lone]
    for side in (-1, 1):
        rows = lone[(lone + side >= 0) & (lone + side < len(times)) & ~repaired[lone]]
        beside = rows + side
        fits = (section[beside] == section[rows]) & linked[beside + (side > 0)]
        fits &= (number[beside].astype(np.int64) - number[rows] - side) % numbering.modulus == 0
        start[rows[fits]] = start[beside[fits]] - side * times.duration[rows[fits]]
        repaired[rows[fits]] = True

    def message(run: slice) -> str:
        fault, time = "is impossible", recorded[np.searchsorted(lone, run.start)]
        if time != NO_TIME:
            fault = f"is {format_time(time)}, which contradicts the frames around it"
        moved = format_time(start[run.start])
        return f"The frame's time {fault}. Its number puts it at {moved}, flagged."

    frames.doubt("time-jump", repaired, Quality.TIME_GUESSED, message)


def _place_unstamped(times: FrameTimes, section: NDArray, stamped: Mask) -> None:
    """Frames without a time of their own follow the last frame that has one, if there is room."""
    rows = np.flatnonzero(~stamped)
    known = np.flatnonzero(times.placed) if len(rows) else rows
    if not len(known):
        return
    following = np.searchsorted(known, rows)
    before, after = (
        known[np.maximum(following - 1, 0)],
        known[np.minimum(following, len(known) - 1)],
    )
    has_before = (before < rows) & (section[before] == section[rows])
    has_after = (after > rows) & (section[after] == section[rows])
    anchor, step = np.where(has_before, before, after), times.duration[rows]
    time = times.start[anchor] + (rows - anchor) * step
    early, late = times.start[before], times.start[after]
    between = (before < rows) & (after > rows) & (has_before & has_after | (early < late))
    no_room = between & ((time + step // 2 > late) | (time - step // 2 < early))
    times.start[rows] = np.where((has_before | has_after) & ~no_room, time, NO_TIME)


def _repair_outliers(frames: Frames, rows: NDArray | slice, mission: Span | None) -> None:
    """Among these rows: times that are impossible, or that contradict their neighbours."""
    times = frames.times.take(rows)
    start = times.start.copy()
    if mission:
        start[(start < mission[0]) | (start >= mission[1])] = NO_TIME
    outlying = start == NO_TIME
    for run, repaired in _Runs(replace(times, start=start)).outliers():
        outlying[run], start[run] = True, repaired
    screened = replace(times, start=start)
    guessed = outlying & screened.placed

    def recorded(run: slice) -> str:
        time = times.start[run.start]
        if time == NO_TIME:
            return "The recorded day or time of day is impossible"
        outside = mission and not mission[0] <= time < mission[1]
        fault = "lies outside the mission" if outside else "contradicts the records around it"
        return f"The recorded time, {format_time(time)}, {fault}"

    frames.findings += screened.findings(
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
    frames.times.start[rows] = start
    frames.quality[rows] |= flags(guessed, Quality.TIME_GUESSED)


class _Runs:
    """Frames that follow each other without a break, or that all lack a time."""

    def __init__(self, times: FrameTimes) -> None:
        self._times = times
        records = record_of(times.address)
        files, placed = times.tape.file[records], times.placed
        breaks = (np.diff(files) != 0) | (placed[1:] != placed[:-1])
        breaks |= placed[1:] & ~follows(times.start, times.duration)
        first = np.flatnonzero(np.concatenate([np.ones(min(len(times), 1), np.bool_), breaks]))
        last = np.append(first[1:], len(times))[: len(first)] - 1
        self._rows = list(map(slice, first.tolist(), (last + 1).tolist()))
        self._file: list[int] = files[first].tolist()
        self._start: list[int] = times.start[first].tolist()
        self._stop: list[int] = (times.start[last] + times.duration[last]).tolist()
        self._records: list[int] = (records[last] - records[first] + 1).tolist()
        self._size: list[int] = (last - first + 1).tolist()

    def outliers(self) -> list[tuple[slice, NDArray[np.int64] | int]]:
        """Each outlying group of runs, with its repaired times or `NO_TIME`."""
        found: list[tuple[slice, NDArray[np.int64] | int]] = []
        before, index = None, 0
        while index < len(self._rows):
            if before is not None and self._file[before] != self._file[index]:
                before = None
            count, repaired = self._judge(before, index)
            if count:
                rows = slice(self._rows[index].start, self._rows[index + count - 1].stop)
                found.append((rows, repaired))
            else:
                before = index
            index += count or 1
        return found

    def _judge(self, before: int | None, index: int) -> tuple[int, NDArray[np.int64] | int]:
        """How many runs from `index` on are outliers, and their repaired times."""
        untimed = self._start[index] == NO_TIME
        if not untimed and self._records[index] > _MOST_OUTLYING_RECORDS:
            return 0, NO_TIME
        for count in (1, 2, 3):
            repaired = self._fill_hole(before, index, count)
            if repaired is not None:
                return count, repaired
        if untimed:
            return 1, NO_TIME
        neighbours = [n for n in (before, self._placed_in_file(index, index + 1)) if n is not None]
        if not self._is_outlier(index, neighbours):
            return 0, NO_TIME
        for neighbour in neighbours:
            if (days := self._days_off(index, neighbour)) is not None:
                return 1, self._times.start[self._rows[index]] - days * DAY_MS
        sure = len(neighbours) == 2 or self._distance(index, neighbours[0]) > max(
            _VERY_FAR_MS, 100 * (self._stop[index] - self._start[index])
        )
        return int(sure), NO_TIME

    def _placed_in_file(self, index: int, other: int) -> int | None:
        known = other < len(self._rows) and self._file[other] == self._file[index]
        return other if known and self._start[other] != NO_TIME else None

    def _fill_hole(self, before: int | None, index: int, count: int) -> NDArray[np.int64] | None:
        """Times for runs whose neighbours leave a hole of just their length."""
        after = self._placed_in_file(index, index + count)
        if before is None or after is None:
            return None
        durations = self._times.duration[self._rows[index].start : self._rows[after].start]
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
        return days if frame < 3_600_000 and 2 * abs(miss - days * DAY_MS) <= frame else None
