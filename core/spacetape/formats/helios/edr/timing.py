"""The time of every frame, mended where it is wild."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.outliers import midnight_findings, screen_times
from spacetape.formats.helios import modes
from spacetape.formats.helios.edr.dates import FileDate
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.layout import FRAME_BITS, FRAMES, NO_DAY
from spacetape.formats.helios.edr.records import Records
from spacetape.formats.helios.edr.sections import Sections
from spacetape.model.address import address_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, format_time, split_calendar

Mask = NDArray[np.bool_]
Times = NDArray[np.int64]

_LONGEST_SLACK_MS = 23 * 3_600_000
_DAY_SLACK_MS = 3_600_000
_LEAP_MS = 1000
_LEAP_SPREAD_MS = 2500
"""Over this long, a leap second takes less than half of each frame, so they still follow."""


@dataclass(frozen=True, eq=False)
class PlacedFrames:
    """A row for each frame that is not padding."""

    units: FrameTimes
    place: NDArray[np.intp]
    """Among all the frames of the telemetry records."""
    guessed: Mask
    findings: list[Finding]


def of_places(grid: NDArray, place: NDArray[np.intp]) -> NDArray:
    """The chosen frames' values, from an array with a row per record."""
    return grid.ravel() if len(place) == grid.size else grid.ravel().take(place)


def time_frames(
    tape: Tape, records: Records, headers: Headers, sections: Sections, dates: list[FileDate]
) -> PlacedFrames:
    stamped = headers.sound | (headers.missing & (headers.event_time != 0))
    start, odd_day = _recorded_times(headers, sections, dates, stamped)
    place = np.flatnonzero(~headers.padding)
    per_record = headers.frame_counts
    section = np.repeat(sections.of_record.astype(np.int32), per_record)
    address = address_of(records.index)[:, None] + FRAME_BITS * np.arange(FRAMES)

    def of_frames(grid: NDArray) -> NDArray:
        return of_places(grid, place)

    duration = np.repeat(modes.frame_ms(sections.bit_rate).astype(np.int64), per_record)
    units = FrameTimes(tape, of_frames(address), of_frames(start), duration)
    stamped, dated = of_frames(stamped), np.array([date.start != NO_TIME for date in dates])
    guessed = np.array([date.guessed for date in dates])[section]

    event_time = of_frames(headers.event_time)
    findings = _absorb_leap_seconds(units, event_time, guessed)
    findings += _mend_lone_frames(units, section, of_frames(headers.number), stamped, guessed)
    _place_unstamped(units, section, stamped)
    findings += _screen(units, section, dated, stamped, guessed)
    findings += midnight_findings(units, np.where(stamped, event_time, 0))
    findings += units.findings(
        "time-jump",
        of_frames(odd_day) & ~guessed,
        "The day in the frame is impossible, or is not the label's. The label's is used.",
    )
    return PlacedFrames(units, place, guessed, findings)


def _recorded_times(
    headers: Headers, sections: Sections, dates: list[FileDate], stamped: Mask
) -> tuple[Times, Mask]:
    """Each time of day goes on the day that brings it nearest to where its file expects it.

    No frame depends on another, so a wild one cannot move the rest by a day.
    """
    section, step = sections.of_record, modes.frame_ms(sections.bit_rate)
    first, span, frames_ms = np.array([(d.start, d.span_ms, d.frames_ms) for d in dates]).T
    lengths = headers.frame_counts * step
    elapsed = np.cumsum(lengths) - lengths
    elapsed -= elapsed[sections.edges[:-1]][section]
    middle = (
        np.where(first == NO_TIME, 0, first) + (span - frames_ms).clip(0, _LONGEST_SLACK_MS) // 2
    )
    midnight, expected = np.divmod(middle[section] + elapsed.astype(np.int64), DAY_MS)
    ahead = (expected + DAY_MS // 2).astype(np.int32)[:, None] - headers.event_time
    ahead += np.arange(FRAMES, dtype=np.int32) * step.astype(np.int32)[:, None]
    start = np.floor_divide(ahead, DAY_MS, out=ahead) + midnight[:, None]
    start *= DAY_MS
    start += headers.event_time
    timed = stamped & headers.possible_time & (first != NO_TIME)[section, None]
    start[~timed] = NO_TIME
    return start, _apply_frame_days(start, headers, timed & headers.sound, section, dates)


def _apply_frame_days(
    start: Times, headers: Headers, timed: Mask, section: NDArray, dates: list[FileDate]
) -> Mask:
    """Move frames that name another day, as after a lost label. Marks days that are ignored."""
    file_day = np.array([date.day for date in dates], np.uint16)[section, None]
    other = timed & (headers.day != file_day) & (headers.day != NO_DAY) & (headers.day != 0)
    day, time = headers.day[other].astype(np.int64), start[other]
    _, early, _ = split_calendar(time - _DAY_SLACK_MS)
    _, late, _ = split_calendar(time + _DAY_SLACK_MS)
    wrong = (day != early) & (day != late)
    trusted = np.array([date.frame_day in (0, date.day) for date in dates])[section]
    moved = wrong & (day <= 366) & np.broadcast_to(trusted[:, None], other.shape)[other]
    shift = day[moved] - split_calendar(time[moved])[1]
    time[moved] += (shift + 365 * ((shift < -183).astype(int) - (shift > 183))) * DAY_MS
    start[other] = time
    other[other] = wrong & ~moved
    return other


def _absorb_leap_seconds(units: FrameTimes, event_time: NDArray, guessed: Mask) -> list[Finding]:
    """Our days have no 86,401st second, so short frames in it would overlap the next day's."""
    start, duration, findings = units.start, units.duration, []
    for last in np.flatnonzero(event_time[:-1] >= DAY_MS).tolist():
        step, after = int(duration[last]), last + 1
        first = max(after - _LEAP_SPREAD_MS // step, 0)
        lost = int(start[last]) + step - int(start[after])
        is_leap = abs(lost - _LEAP_MS) <= step // 8 and 0 <= event_time[after] < step + _LEAP_MS
        if not is_leap or 2 * lost <= step:
            continue
        while not follows(start[first:after], duration[first:after]).all():
            first += 1
        start[first:after] -= lost * np.arange(1, after - first + 1) // (after - first + 1)
        guessed[first:after] = True
        message = (
            "The day ends with a leap second. Its last frames are moved back by less than a "
            "second, flagged, so that they stay before those of the next day."
        )
        findings.append(units.finding("time-quality", message, slice(first, after)))
    return findings


def _mend_lone_frames(
    units: FrameTimes, section: NDArray, number: NDArray, stamped: Mask, guessed: Mask
) -> list[Finding]:
    """A frame in step with neither neighbour goes beside the one whose frame number it follows.

    Unlike `screen_times`, this also works at the edge of a file or a gap.
    """
    start, placed, together = units.start, units.placed, section[1:] == section[:-1]
    linked = np.zeros(len(units) + 1, np.bool_)
    linked[1:-1] = follows(start, units.duration) & together & placed[1:] & placed[:-1]
    lone = np.flatnonzero(stamped & ~linked[:-1] & ~linked[1:])
    mended, recorded = np.zeros(len(units), np.bool_), start[lone]
    for side in (-1, 1):
        rows = lone[(lone + side >= 0) & (lone + side < len(units)) & ~mended[lone]]
        beside = rows + side
        fits = (section[beside] == section[rows]) & linked[beside + (side > 0)]
        fits &= (number[beside].astype(np.int64) - number[rows] - side) % FRAMES == 0
        start[rows[fits]] = start[beside[fits]] - side * units.duration[rows[fits]]
        mended[rows[fits]] = True
    guessed |= mended
    return units.findings(
        "time-jump",
        mended,
        lambda run: _mended(recorded[np.searchsorted(lone, run.start)], start[run.start]),
    )


def _mended(recorded: int, time: int) -> str:
    fault = "is impossible"
    if recorded != NO_TIME:
        fault = f"is {format_time(recorded)}, which contradicts the frames around it"
    return f"The frame's time {fault}. Its number puts it at {format_time(time)}, flagged."


def _place_unstamped(units: FrameTimes, section: NDArray, stamped: Mask) -> None:
    """Frames without a time of their own follow the last frame that has one, if there is room."""
    rows = np.flatnonzero(~stamped)
    known = np.flatnonzero(units.placed) if len(rows) else rows
    if not len(known):
        return
    following = np.searchsorted(known, rows)
    before, after = (
        known[np.maximum(following - 1, 0)],
        known[np.minimum(following, len(known) - 1)],
    )
    has_before = (before < rows) & (section[before] == section[rows])
    has_after = (after > rows) & (section[after] == section[rows])
    anchor, step = np.where(has_before, before, after), units.duration[rows]
    time = units.start[anchor] + (rows - anchor) * step
    early, late = units.start[before], units.start[after]
    between = (before < rows) & (after > rows) & (has_before & has_after | (early < late))
    no_room = between & ((time + step // 2 > late) | (time - step // 2 < early))
    units.start[rows] = np.where((has_before | has_after) & ~no_room, time, NO_TIME)


def _screen(
    units: FrameTimes, section: NDArray, dated: Mask, stamped: Mask, guessed: Mask
) -> list[Finding]:
    """Screen each section apart, since its label vouches for it however far its neighbours are."""
    broken = ~follows(units.start, units.duration) & (section[1:] == section[:-1])
    suspect = np.union1d(section[1:][broken], section[~units.placed & stamped])
    findings = []
    for one in suspect[dated[suspect]].tolist():
        first, stop = np.searchsorted(section, np.array([one, one + 1], section.dtype))
        rows = first + np.flatnonzero(stamped[first:stop] | (units.start[first:stop] != NO_TIME))
        timeline = screen_times(units.take(rows), modes.MISSION)
        units.start[rows] = timeline.units.start
        guessed[rows] |= timeline.quality > 0
        findings += timeline.findings
    return findings
