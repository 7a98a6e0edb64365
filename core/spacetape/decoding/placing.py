"""Giving frames their places in time: leap seconds, midnight, frame numbers and small steps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.decoding.frames import Frames, Mask
from spacetape.decoding.outliers import repair_outliers
from spacetape.decoding.timestamps import Calendar, Stamps, is_time_of_day
from spacetape.frozen import frozen
from spacetape.model.address import record_of
from spacetape.model.columns import sorted_set
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.quality import Quality
from spacetape.model.tape import Tape
from spacetape.model.times import (
    DAY_MS,
    NO_TIME,
    Span,
    format_duration,
    format_time,
    split_calendar,
)

_LEAP_MS = 1000
_JITTER_SHARE = 100
_JITTER_MEDIANS = 7
_MOST_SAMPLED_STEPS = 1024


@frozen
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

    A time that cannot be right is replaced where its neighbours tell the true one, and otherwise
    becomes `NO_TIME`. One that is only unlikely is kept. Each gets a flag and a finding.
    """
    start = calendar.times(stamps)
    far = calendar.far_from_header(stamps, start)
    late = _late_years(stamps, start)
    if np.any(offset):
        start = np.where(start == NO_TIME, NO_TIME, start + offset)
    lengths = np.broadcast_to(np.asarray(duration, np.int64), start.shape)
    times = FrameTimes(tape, stamps.address, start, lengths, character_bits)
    frames = Frames(times, np.zeros(len(times), np.uint16))
    _absorb_leap_seconds(frames, stamps.millisecond)
    if numbering is None:
        repair_outliers(frames, stamps, slice(None), calendar.mission)
    else:
        _repair_by_numbers(frames, stamps, numbering, calendar.mission)
    _doubt_small_steps_back(frames)
    frames.findings += _midnight_findings(times, stamps.millisecond)
    message = "Day 366 of a year that has only 365 is read as 1 January."
    frames.findings += times.findings("time-quality", late & (frames.quality == 0), message)
    message = "The header's day is far later in the year than these. The next year is a guess."
    frames.doubt("time-quality", far, Quality.TIME_DOUBTFUL, message)
    if calendar.guessed:
        frames.quality |= np.uint16(Quality.TIME_DOUBTFUL)
    return frames


def _late_years(stamps: Stamps, times: NDArray) -> Mask:
    """Where the day has run on to 366, in a year that should have turned."""
    if stamps.day is None or stamps.epoch is not None:
        return np.zeros(len(times), np.bool_)
    late = (stamps.day == 366) & (times != NO_TIME)
    late[late] = split_calendar(times[late] - stamps.millisecond[late])[1] == 1
    return late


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
    """Our days have no 86,401st second, so short frames in it would fall on the next day's."""
    start, duration = frames.times.start, frames.times.duration
    in_leap = (millisecond >= DAY_MS) & (millisecond < DAY_MS + _LEAP_MS)
    for last in np.flatnonzero(in_leap[:-1] & ~in_leap[1:]).tolist():
        step, first, after = int(duration[last]), last, last + 1
        lost = int(start[last]) + step - int(start[after])
        if abs(lost - _LEAP_MS) > step // 8 or 2 * lost <= step:
            continue
        while first and in_leap[first - 1] and 0 < start[first] - start[first - 1] < 2 * step:
            first -= 1
        count, room = after - first, start[after] - (start[first] - step)
        start[first:after] = start[after] - room * np.arange(count, 0, -1) // (count + 1)
        frames.quality[first:after] |= np.uint16(Quality.TIME_GUESSED)
        message = (
            "The day ends with a leap second. The frames that begin in it are moved back by less "
            "than a second, flagged, so that they stay before those of the next day."
        )
        frames.findings.append(frames.times.finding("time-quality", message, slice(first, after)))


def _doubt_small_steps_back(frames: Frames) -> None:
    """Frames that overlap a little count as following each other, so nothing else reports them."""
    times = frames.times
    overlap = times.duration[:-1] - np.diff(times.start)
    rows = np.flatnonzero(overlap * _JITTER_SHARE > times.duration[:-1])
    if not len(rows):
        return
    rows = rows[follows(times.start, times.duration)[rows] & times.placed[rows]]
    rows = rows[overlap[rows] > _usual_overlap(overlap, times.duration, rows)]
    files = times.tape.file[record_of(times.address[np.array([rows, rows + 1])])]
    rows = rows[(files[0] == files[1]) & (frames.quality[rows] | frames.quality[rows + 1] == 0)]
    to_midnight = (_LEAP_MS - times.start[rows]) % DAY_MS
    leap = (to_midnight <= times.duration[rows] + _LEAP_MS) & (
        np.abs(overlap[rows] - _LEAP_MS) <= _LEAP_MS // 8
    )
    holds_leap, steps_back = np.zeros((2, len(times)), np.bool_)
    holds_leap[rows[leap]] = steps_back[rows[~leap]] = steps_back[rows[~leap] + 1] = True
    message = (
        "The day ends with a leap second, which lies in this frame. It keeps its stamp, flagged, "
        "since its later samples stand a second late."
    )
    frames.doubt("time-quality", holds_leap, Quality.TIME_DOUBTFUL, message)
    frames.doubt(
        "time-quality",
        steps_back,
        Quality.TIME_DOUBTFUL,
        lambda run: (
            f"Time steps back by {format_duration(overlap[run.start])}, so that two frames overlap "
            "in part. Both keep their stamps, flagged."
        ),
    )


def _usual_overlap(overlap: NDArray, duration: NDArray, rows: NDArray) -> NDArray | int:
    """What these frames may overlap by, if the tape's stamps jitter or are rounded to seconds."""
    stride = len(overlap) // _MOST_SAMPLED_STEPS + 1
    overlap, length = overlap[::stride], duration[:-1:stride]
    near = 2 * np.abs(overlap) <= length
    if near.sum() <= 2:
        return 0
    jitter = _JITTER_MEDIANS * np.median(np.abs(overlap[near]))
    resolution = int(np.gcd.reduce((length - overlap)[near]) or 1)
    rounded = (duration[rows] % resolution != 0) & (resolution % 1000 == 0)
    return np.maximum(jitter, resolution * rounded)


def _repair_by_numbers(
    frames: Frames, stamps: Stamps, numbering: Numbering, mission: Span | None
) -> None:
    """Each section is judged apart, since its label vouches for it however far the others are."""
    times, section, stamped = frames.times, numbering.section, numbering.stamped
    times.start[~stamped] = NO_TIME
    _repair_lone_frames(frames, numbering)
    _place_unstamped(times, section, stamped)
    broken = ~follows(times.start, times.duration) & (section[1:] == section[:-1])
    for one in sorted_set(section[1:][broken], section[~times.placed & stamped]).tolist():
        first, stop = np.searchsorted(section, np.array([one, one + 1], section.dtype))
        if (placed := times.start[first:stop] != NO_TIME).any():
            repair_outliers(
                frames, stamps, first + np.flatnonzero(stamped[first:stop] | placed), mission
            )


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
