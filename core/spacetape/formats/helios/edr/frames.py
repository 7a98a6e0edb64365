"""The frames of an EDR tape: which label or frame dates them, and what their headers flag."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, rows_at
from spacetape.decoding import (
    YEAR,
    Calendar,
    Frames,
    Integers,
    Mask,
    Numbering,
    Settings,
    Stamps,
    clock_drift,
    days_ahead,
    flags,
    is_time_of_day,
    midnight_of,
    nearest_year,
    next_time_of_day,
    place_frames,
    time_of_day,
)
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr import layout
from spacetape.formats.helios.edr.layout import FRAMES
from spacetape.formats.helios.edr.records import NO_LABEL, Sections
from spacetape.formats.helios.layout import GOOD_QUALITY, UNCORRECTABLE
from spacetape.model.address import address_of
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME, format_time, split_calendar

_HOUR_MS = 3_600_000
_MISSION_YEARS = range(1974, 1987)
_DAYS = range(1, 367)
_CLOCK_TICKS = 1 << 31
_CLOCK_TOLERANCE_MS = 2000
_CLOCK_STRIDE = 8
_QUALITIES = (
    "bad: out of sync, or deleted",
    "suspect: a weak signal, and errors on the ground link",
    "suspect: errors on the ground link",
    "suspect: a weak signal",
)


@dataclass(eq=False, kw_only=True)
class Telemetry(Frames):
    """The frames that hold data and have a time."""

    covered: FrameTimes
    """The times of these, and of the fill and the garbled frames between them."""
    place: NDArray[np.int32]
    """Among all the frames of the telemetry records."""
    number: NDArray[np.uint16]
    engineering_frame: NDArray[np.uint8]
    format: NDArray[np.uint8]
    bit_rate: NDArray[np.uint16]
    section: NDArray[np.int32]

    def readout_ms(self, rows: NDArray) -> Integers:
        """How long a readout lasts in the modes of these frames, outside blackout."""
        format, bit_rate = self.format[rows], self.bit_rate[rows]
        return modes.readout_ms(format, bit_rate, modes.usual_ratio(format, bit_rate))

    def bytes_at(self, data: Bytes, rows: NDArray | slice, byte: NDArray | int, size: int) -> Bytes:
        """`size` bytes of each of these frames, from the `data` of the telemetry records."""
        starts = self.place[rows] * np.intp(layout.FRAME_BYTES)
        starts += byte
        return rows_at(data, starts, size)


def read_frames(sections: Sections, settings: Settings) -> Telemetry:
    """Their findings are added to those of the records, and share that list."""
    records, headers = sections.records, sections.headers
    dates = _date_sections(sections, settings)
    place = np.flatnonzero(~headers.padding).astype(np.int32)
    frames = _time_frames(sections, dates, place, settings)
    covered, findings = frames.times, records.findings
    missing, garbled = _pick(headers.missing, place), _pick(headers.garbled, place)
    findings += frames.findings
    findings += covered.findings(
        "fill", missing, lambda run: f"Fill stands in for {_frames(run)} that did not arrive."
    )
    findings += covered.findings(
        "data-quality", garbled, lambda run: f"Left out: {_frames(run)} with an impossible header."
    )
    if not (usable := ~(missing | garbled) & covered.placed).all():
        frames, place = frames.take(usable), place[usable]
    firsts = FRAMES * np.arange(len(records.index) + 1, dtype=np.int32)
    per_record = np.diff(np.searchsorted(place, firsts))
    telemetry = Telemetry(
        frames.times,
        frames.quality | np.repeat(flags(records.damaged, Quality.DAMAGED), per_record),
        findings,
        covered=covered,
        place=place,
        number=_pick(headers.number, place),
        engineering_frame=_pick(headers.flag("engineering_frame"), place),
        format=np.repeat(sections.format.astype(np.uint8), per_record),
        bit_rate=np.repeat(sections.bit_rate.astype(np.uint16), per_record),
        section=np.repeat(sections.of_record, per_record),
    )
    telemetry.doubt(
        "time-quality",
        _pick(headers.flag("event_time_status") > 0, place),
        Quality.TIME_DOUBTFUL,
        lambda run: f"The tape marks the event time of {_frames(run)} as doubtful or not computed.",
    )
    telemetry.doubt(
        "time-quality",
        _pick(headers.flag("ground_time_status") >= UNCORRECTABLE, place),
        Quality.TIME_DOUBTFUL,
        lambda run: f"The tape marks the time of {_frames(run)} as uncorrectable.",
    )
    data_quality = _pick(headers.flag("data_quality"), place)
    telemetry.doubt(
        "data-quality",
        data_quality != GOOD_QUALITY,
        Quality.DATA_DOUBTFUL,
        lambda run: f"The tape marks {_frames(run)} as {_worst(data_quality[run])}.",
    )
    _check_clock(telemetry, _pick(headers.clock, place))
    _report_seams(telemetry)
    return telemetry


def _pick(grid: NDArray, place: NDArray) -> NDArray:
    """The values of the frames in these places, from an array with a row per record."""
    return grid.ravel() if len(place) == grid.size else grid.ravel().take(place)


def _frames(run: slice) -> str:
    return count_of(run.stop - run.start, "frame")


def _worst(codes: NDArray[np.uint8]) -> str:
    code = int(codes.min())
    return _QUALITIES[code] if code < GOOD_QUALITY else f"of quality {code}, which is not defined"


def _report_seams(frames: Telemetry) -> None:
    """Blocks are joined in the order of the tape, so a word is lost where no gap shows it."""
    times = frames.times
    last = np.flatnonzero(np.append(~follows(times.start, times.duration), True)[: len(times)])
    starts = np.sort(times.start[(last + 1) % max(len(times), 1)])
    due, slack = times.start[last] + times.duration[last], times.duration[last] // 2
    goes_on = np.searchsorted(starts, due + slack) > np.searchsorted(starts, due - slack)
    last, due = last[goes_on], due[goes_on]
    # The lost words belong to the readout that was being sent, and report the one before it.
    reach = 2 * frames.readout_ms(last)
    seams = replace(times.take(last), start=due - reach, duration=reach)
    message = "Records are out of order here. Any word or event that spans two of them is lost."
    frames.findings += [
        seams.finding("data-quality", message, slice(row, row + 1)) for row in range(len(seams))
    ]


def _check_clock(frames: Telemetry, halves: NDArray[np.uint16]) -> None:
    """The clock is read in each even frame, and its low half comes in the next. Some will do."""
    number = frames.number
    paired = (number[:-1] & (_CLOCK_STRIDE - 1) == 0) & (np.diff(number) == 1)
    paired &= (frames.quality[:-1] | frames.quality[1:] == 0) & (np.diff(frames.section) == 0)
    even = np.flatnonzero(paired)
    ticks = (halves[even].astype(np.uint32) << 16 | halves[even + 1]) % _CLOCK_TICKS
    pairs, tick_ms = frames.times.take(even), 1000 / layout.CLOCK_TICKS_PER_S
    pairs = replace(pairs, duration=_CLOCK_STRIDE * pairs.duration)
    modulus_ms = _CLOCK_TICKS * tick_ms
    frames.findings += clock_drift(pairs, ticks * tick_ms, modulus_ms, _CLOCK_TOLERANCE_MS)


@dataclass
class _Date:
    """What is known of when a section begins. 0 is an unknown year or day."""

    millisecond: int
    frames_ms: int
    """The time that its frames would take without a break."""
    frame_day: int
    """What the frames of its first record say."""
    year: int = 0
    day: int = 0
    other_day: int = 0
    """As likely as `day`, if the label contradicts itself."""
    label_ms: int = 0
    """How long the label says that it lasts."""
    start: int = NO_TIME
    guessed: bool = False
    faults: list[tuple[str, str]] = field(default_factory=list)

    def fix_start(self) -> None:
        self.start = int(midnight_of(self.year, self.day))
        if self.start != NO_TIME:
            self.start += self.millisecond

    def outcome(self) -> str:
        if self.start == NO_TIME:
            return "Nothing tells the date, so the file's samples are left out."
        doubt = ", a guess for which its samples are flagged" * self.guessed
        return f"The file is taken to begin at {format_time(self.start)}{doubt}."


def _time_frames(
    sections: Sections, dates: list[_Date], place: NDArray, settings: Settings
) -> Frames:
    """A frame's stamp is its time of day, and its section gives the date."""
    records, headers, counts = sections.records, sections.headers, sections.headers.frame_counts
    address = address_of(records.index)[:, None] + layout.FRAME_BITS * np.arange(FRAMES)
    stamped = _pick(headers.sound | (headers.missing & (headers.event_time != 0)), place)
    millisecond = np.where(stamped, _pick(headers.event_time, place), np.int64(-DAY_MS))
    stamps = Stamps(_pick(address, place), millisecond=millisecond)
    start = np.array([date.start for date in dates])
    year, day, of_day = split_calendar(np.where(start == NO_TIME, 0, start))
    firsts = address[sections.edges[:-1], 0]
    files = Stamps(firsts, year=year * (start != NO_TIME), day=day, millisecond=of_day)
    offset, ignored = _frame_days(sections, dates, place, stamps, Calendar(files))
    section = np.repeat(sections.of_record, counts)
    frames = place_frames(
        records.tape,
        stamps,
        np.repeat(modes.frame_ms(sections.bit_rate).astype(np.int64), counts),
        Calendar.of(stamps, settings, modes.MISSION, files),
        offset=offset,
        numbering=Numbering(_pick(headers.number, place), FRAMES, stamped, section),
    )
    guessed = np.array([date.guessed for date in dates])[sections.of_record]
    frames.quality |= np.repeat(flags(guessed, Quality.TIME_GUESSED), counts)
    message = "The day in the frame is impossible, or is not the label's. The label's is used."
    frames.findings += frames.times.findings("time-jump", ignored & (frames.quality == 0), message)
    if (spans := np.array([date.label_ms for date in dates])).max() > DAY_MS // 2:
        # Early tapes have files of several days, in which a long gap looks like a step back.
        ahead = frames.times.start - start[section]
        early = frames.times.placed & (ahead < -_HOUR_MS) & (ahead + DAY_MS <= spans[section])
        message = "The frames come before their label's start, and may be of the next day."
        frames.doubt("time-jump", early, Quality.TIME_DOUBTFUL, message)
    return frames


def _frame_days(
    sections: Sections, dates: list[_Date], place: NDArray, stamps: Stamps, calendar: Calendar
) -> tuple[Integers | int, Mask]:
    """How far to move frames that name another day, as after a lost label; and which not to."""
    days, section = sections.headers.day, sections.of_record
    other = days != np.array([date.day for date in dates], np.uint16)[section, None]
    other = _pick(other & sections.headers.sound & (days != 0) & (days != layout.NO_DAY), place)
    if not other.any():
        return 0, other
    time = calendar.times(stamps)
    rows = np.flatnonzero(other & (time != NO_TIME))
    day, time = days.ravel()[place[rows]].astype(np.int64), time[rows]
    early, late = (split_calendar(time + slack)[1] for slack in (-_HOUR_MS, _HOUR_MS))
    wrong = (day != early) & (day != late)
    trusted = np.array([date.frame_day in (0, date.day) for date in dates])
    moved = wrong & (day <= 366) & trusted[section[place[rows] // FRAMES]]
    offset, ignored = np.zeros(len(stamps), np.int64), np.zeros(len(stamps), np.bool_)
    midnight = midnight_of(nearest_year(day[moved], time[moved]), day[moved])
    offset[rows[moved]], ignored[rows] = midnight - time[moved] // DAY_MS * DAY_MS, wrong & ~moved
    return offset, ignored


def _date_sections(sections: Sections, settings: Settings) -> list[_Date]:
    """From each section's label, or else its frames, or else its neighbours, or else the user."""
    records, dates = sections.records, _dates_of_frames(sections)
    stated = records.labels.fields
    parts = [stated[name] for name in ("year", "start_day", "stop_day")]
    parts += [_clock_ms(stated[name]) for name in ("start_time", "stop_time")]
    labels = np.column_stack(parts).tolist()
    for date, label in zip(dates, sections.label.tolist(), strict=True):
        if label == NO_LABEL:
            date.day = date.frame_day
            date.faults.append(("data-quality", "These records have no label"))
        else:
            _read_label(date, *labels[label])
    _settle_disputed_days(dates)
    for date in dates:
        date.fix_start()
    if all(date.start == NO_TIME for date in dates):
        date, evidence = dates[0], "No label gives it."
        date.year = date.year or int(settings.probe(YEAR, None, evidence) or 0)
        date.day = date.day or int(settings.probe(options.FIRST_DAY, None, evidence) or 0)
        date.fix_start()
    for order, direction in ((dates, 1), (dates[::-1], -1)):
        for known, date in pairwise(order):
            if date.start == NO_TIME and known.start != NO_TIME:
                _take_from_neighbour(date, known, direction)

    for date, first, label in zip(dates, sections.edges, sections.label, strict=False):
        index = int(records.index[first] if label == NO_LABEL else records.labels.index[label])
        for kind, fault in date.faults:
            records.findings.append(records.tape.finding(kind, f"{fault}. {date.outcome()}", index))
    return dates


def _clock_ms(hhmmss: Integers) -> Integers:
    """-1 where it is no time of day."""
    hour, minute, second = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    time = time_of_day(hour=hour, minute=minute, second=second)
    return np.where(is_time_of_day(time), time, -1).astype(np.int64)


def _dates_of_frames(sections: Sections) -> list[_Date]:
    """The middle value of each section's first record with sound frames outvotes an outlier."""
    headers, step = sections.headers, modes.frame_ms(sections.bit_rate)
    lengths = np.add.reduceat(headers.frame_counts * step, sections.edges[:-1])
    usable = np.append(np.flatnonzero(headers.sound.any(axis=1)), len(step) - 1)
    firsts = sections.edges[:-1]
    rows = np.minimum(usable[np.searchsorted(usable, firsts)], sections.edges[1:] - 1)
    sound = headers.sound[rows]
    frames = np.arange(FRAMES) + FRAMES * (rows - firsts)[:, None]
    starts = (headers.event_time[rows] - frames * step[rows, None]).astype(np.int64) % DAY_MS

    def middle(values: NDArray, among: Mask) -> list[int]:
        ordered = np.sort(np.where(among, values, DAY_MS), axis=1) % DAY_MS
        return ordered[np.arange(len(rows)), np.maximum(among.sum(1) - 1, 0) // 2].tolist()

    earliest = sound & (np.cumsum(sound, axis=1) <= 5)
    days = middle(headers.day[rows].astype(np.int64), earliest)
    return [
        _Date(millisecond, int(length), day if day in _DAYS else 0)
        for millisecond, length, day in zip(middle(starts, sound), lengths, days, strict=True)
    ]


def _read_label(date: _Date, year: int, day: int, stop_day: int, start: int, stop: int) -> None:
    """A file lasts until midnight at most, so the label's stop is a check on its start."""
    date.millisecond = start if start >= 0 else date.millisecond
    days = int(days_ahead(day, stop_day))
    by_stop = stop_day - (stop <= date.millisecond) if stop_day in _DAYS and stop >= 0 else 0
    outvoted = days and date.frame_day == by_stop != day and date.frame_day
    if day in _DAYS and stop_day in _DAYS and days <= 1 + date.frames_ms // DAY_MS and not outvoted:
        date.day, date.label_ms = day, days * DAY_MS + stop - date.millisecond
    else:
        date.day = date.frame_day or (day if day in _DAYS else by_stop)
        date.other_day = 0 if date.frame_day or date.day == by_stop else by_stop
        fault = f"The label's days, {_shown(day)} to {_shown(stop_day)}, do not fit one file"
        date.faults.append(("time-jump", fault))
    if 1900 + year in _MISSION_YEARS:
        date.year = 1900 + year
    else:
        date.faults.append(("time-jump", f"The label's year, {_shown(year)}, is not the mission's"))


def _shown(number: int) -> str:
    return "illegible" if number < 0 else str(number)


def _settle_disputed_days(dates: list[_Date]) -> None:
    """Of two days, take the one nearer to that of the nearest file that is in no doubt."""
    sure = [place for place, date in enumerate(dates) if date.day and not date.other_day]
    for place, date in enumerate(dates):
        if date.other_day and sure:
            near = dates[min(sure, key=lambda other: abs(other - place))].day
            apart = [
                min(days_ahead(d, near), days_ahead(near, d)) for d in (date.day, date.other_day)
            ]
            date.day = date.other_day if apart[1] < apart[0] else date.day
        date.guessed = bool(date.other_day)


def _take_from_neighbour(date: _Date, known: _Date, direction: int) -> None:
    """`direction` is 1 if the known file is the earlier on the tape."""
    if date.day:
        date.year = date.year or int(nearest_year(date.day, known.start))
        date.fix_start()
        return
    # It begins about where the earlier file ends, or later; or it ends before the later one.
    if direction > 0:
        earliest = known.start + known.frames_ms - _HOUR_MS
    else:
        earliest = known.start - date.frames_ms + _HOUR_MS - DAY_MS + 1
    date.start, date.guessed = next_time_of_day(date.millisecond, earliest), True
