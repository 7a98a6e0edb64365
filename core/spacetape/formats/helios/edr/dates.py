"""The date of each logical file: from its label, or else its frames, or else its neighbours."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from spacetape.decoding.options import YEAR, Settings
from spacetape.decoding.timestamps import Calendar, Stamps, nearest_year
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.layout import FRAMES
from spacetape.formats.helios.edr.records import Records
from spacetape.formats.helios.edr.sections import NO_LABEL, Sections
from spacetape.model.finding import Finding
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, format_time

_HOUR_MS = 3_600_000
_MISSION_YEARS = range(1974, 1987)
_DAYS = range(1, 367)


@dataclass
class FileDate:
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
    start: int = NO_TIME
    guessed: bool = False
    faults: list[tuple[str, str]] = field(default_factory=list)


def clock_ms(hhmmss: int) -> int | None:
    hours, minutes, seconds = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    possible = 0 <= hours <= 24 and minutes < 60 and seconds <= 60
    return 1000 * (3600 * hours + 60 * minutes + seconds) if possible else None


def date_sections(
    tape: Tape, records: Records, headers: Headers, sections: Sections, settings: Settings
) -> tuple[list[FileDate], list[Finding]]:
    names = ("year", "start_day", "start_time", "stop_day", "stop_time")
    labels = np.column_stack([records.labels.fields[name] for name in names]).tolist()
    dates = _from_frames(headers, sections)
    for date, label in zip(dates, sections.label.tolist(), strict=True):
        if label == NO_LABEL:
            date.day = date.frame_day
            date.faults.append(("data-quality", "These records have no label"))
        else:
            _read_label(date, *labels[label])
    _settle_disputed_days(dates)
    _fix_starts(dates)
    if all(date.start == NO_TIME for date in dates):
        _ask_user(dates[0], settings)
    for order, direction in ((dates, 1), (dates[::-1], -1)):
        for known, date in pairwise(order):
            if date.start == NO_TIME and known.start != NO_TIME:
                _take_from_neighbour(date, known, direction)

    findings = []
    for date, first, label in zip(dates, sections.edges, sections.label, strict=False):
        index = records.index[first] if label == NO_LABEL else records.labels.index[label]
        findings += [
            tape.finding(kind, f"{fault}. {_outcome(date)}", int(index))
            for kind, fault in date.faults
        ]
    return dates, findings


def _outcome(date: FileDate) -> str:
    if date.start == NO_TIME:
        return "Nothing tells the date, so the file's samples are left out."
    doubt = ", a guess for which its samples are flagged" * date.guessed
    return f"The file is taken to begin at {format_time(date.start)}{doubt}."


def _from_frames(headers: Headers, sections: Sections) -> list[FileDate]:
    """The middle value of each section's first record with sound frames outvotes a wild one."""
    step = modes.frame_ms(sections.bit_rate)
    lengths = np.add.reduceat(headers.frame_counts * step, sections.edges[:-1])
    usable = np.append(np.flatnonzero(headers.sound.any(axis=1)), len(step) - 1)
    firsts = sections.edges[:-1]
    rows = np.minimum(usable[np.searchsorted(usable, firsts)], sections.edges[1:] - 1)
    sound = headers.sound[rows]
    frames = np.arange(FRAMES) + FRAMES * (rows - firsts)[:, None]
    starts = (headers.event_time[rows] - frames * step[rows, None]).astype(np.int64) % DAY_MS

    def middle(values: np.ndarray, among: np.ndarray) -> list[int]:
        ordered = np.sort(np.where(among, values, DAY_MS), axis=1)
        return (
            ordered[np.arange(len(rows)), np.maximum(among.sum(1) - 1, 0) // 2] % DAY_MS
        ).tolist()

    earliest = sound & (np.cumsum(sound, axis=1) <= 5)
    days = middle(headers.day[rows].astype(np.int64), earliest)
    return [
        FileDate(millisecond, int(length), day if day in _DAYS else 0)
        for millisecond, length, day in zip(middle(starts, sound), lengths, days, strict=True)
    ]


def _read_label(
    date: FileDate, year: int, day: int, start_time: int, stop_day: int, stop_time: int
) -> None:
    start, stop = clock_ms(start_time), clock_ms(stop_time)
    if start is not None:
        date.millisecond = start
    days = (stop_day - day) % 365 if stop_day < day else stop_day - day
    days += day == 366 and stop_day < day
    by_stop = stop_day - (stop <= date.millisecond) if stop_day in _DAYS and stop is not None else 0
    outvoted = days and date.frame_day == by_stop != day and date.frame_day
    if day in _DAYS and stop_day in _DAYS and days <= 1 + date.frames_ms // DAY_MS and not outvoted:
        date.day = day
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


def _settle_disputed_days(dates: list[FileDate]) -> None:
    """Of two days, take the one nearer to that of the nearest file that is in no doubt."""
    sure = [place for place, date in enumerate(dates) if date.day and not date.other_day]
    for place, date in enumerate(dates):
        if date.other_day and sure:
            near = dates[min(sure, key=lambda other: abs(other - place))].day
            apart = [abs((day - near + 183) % 366 - 183) for day in (date.day, date.other_day)]
            date.day = date.other_day if apart[1] < apart[0] else date.day
        date.guessed = bool(date.other_day)


def _fix_starts(dates: list[FileDate]) -> None:
    year, day, millisecond = np.array([(d.year, d.day, d.millisecond) for d in dates]).T
    stamps = Stamps(np.arange(len(dates)), year=year, day=day, millisecond=millisecond)
    for date, start in zip(dates, Calendar().times(stamps).tolist(), strict=True):
        date.start = start


def _ask_user(date: FileDate, settings: Settings) -> None:
    evidence = "No label gives it."
    date.year = date.year or int(settings.probe(YEAR, None, evidence) or 0)
    date.day = date.day or int(settings.probe(options.FIRST_DAY, None, evidence) or 0)
    _fix_starts([date])


def _take_from_neighbour(date: FileDate, known: FileDate, direction: int) -> None:
    """`direction` is 1 if the known file is the earlier on the tape."""
    if date.day:
        date.year = date.year or int(nearest_year(date.day, known.start))
        _fix_starts([date])
        return
    if direction > 0:
        join = known.start + known.frames_ms
        date.start = join - _HOUR_MS + (date.millisecond - join + _HOUR_MS) % DAY_MS
    else:
        join = known.start - date.frames_ms
        date.start = join + _HOUR_MS - (join + _HOUR_MS - date.millisecond) % DAY_MS
    date.guessed = True
