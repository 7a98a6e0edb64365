"""Stamps from whatever mix of fields a layout names, with the dates that they leave out."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import (
    DAILY,
    YEARLY,
    Calendar,
    Cycle,
    Settings,
    Stamps,
    count_turns,
    days_of_year,
    midnight_of,
    time_of_day,
)
from spacetape.formats.user.times import (
    CLOCK_KEYS,
    DATE_KEYS,
    DAY_PARTS,
    ISO_DAY,
    PACKED,
    Source,
    TimeSpec,
)
from spacetape.frozen import frozen
from spacetape.model.columns import Integers, median
from spacetape.model.times import DAY_MS, NO_TIME, split_calendar

_CLOCK_PARTS = ("hour", "minute", "second", "millisecond")
_FIRST_YEAR, _LAST_YEAR = 1957, 2099
POSSIBLE = (int(midnight_of(_FIRST_YEAR, 1)), int(midnight_of(_LAST_YEAR + 1, 1)))
_HOUR_MS, _LONGEST_MS = 3_600_000, 400 * DAY_MS
_DAY_FRACTION_SLACK = 0.01
_IMPOSSIBLE = -(1 << 40)
_MONTHLY, _DECADE = Cycle(31, 2), Cycle(10, 1)
_USUAL_DECADE = 2000
_TURNED = (
    "The records do not give their own {part}. It is taken to turn where their time falls back by "
    "half a {part} or more, but an outlier moves no other record."
)

Floats = NDArray[np.float64]
"""A value for each frame. NaN is what cannot be."""
Values = dict[str, NDArray]
Read = Callable[[Source], Floats]


@frozen
class Intervals:
    """What `place_frames` needs: a frame for each record, or each repeat with its own time."""

    stamps: Stamps
    calendar: Calendar
    offset: Integers
    duration: Integers
    start: Integers
    """As recorded, or `NO_TIME`."""


class Dating:
    """Completes the dates of one tape. Its first type of record settles the year for the others."""

    def __init__(self, settings: Settings) -> None:
        self.notes: dict[str, None] = {}
        """What was assumed, each once."""
        self._settings = settings
        self._shifted: Calendar | None = None
        self._first_year: Source | None = None
        self._begins: tuple[Integers, Integers] | None = None
        """The year and the day of the first type's first records."""

    def intervals(
        self, time: TimeSpec, address: Integers, read: Read, sections: Callable[[str], Integers]
    ) -> Intervals:
        """Of the frames at these addresses. `sections` numbers the headers of a type for each."""
        with np.errstate(invalid="ignore", over="ignore"):
            parts, is_settled = _values(time.start, read), False
            if time.epoch is None:
                is_settled = self._complete_years(time, address, parts, sections)
            stamps, offset = _stamps(address, parts, time.epoch)
            calendar = Calendar(mission=POSSIBLE) if is_settled else self._calendar(stamps)
            if time.duration is None:
                # What a stop repeats from its start has turned with the start's clock.
                own = {key: one for key, one in time.stop.items() if time.start.get(key) != one}
                repeated = {key: time.stop[key] for key in CLOCK_KEYS if key in time.stop}
                duration = _until(calendar, stamps, offset, parts, _values(own | repeated, read))
            else:
                duration = read(time.duration) * 1000
            if (giver := time.giver(*DAY_PARTS, to_frames=True)) is not None:
                clock = stamps.millisecond + _whole(offset)
                offset = offset + DAY_MS * self._turns("day", stamps, clock, sections(giver), DAILY)
            offset = offset - duration * {"start": 0, "middle": 0.5, "stop": 1}[time.marks]
            known = (duration >= 1) & (duration <= _LONGEST_MS)
            whole_offset = _whole(stamps.millisecond + offset) - stamps.millisecond
        usual = median(duration[known]) if known.any() else 1
        stamps = replace(stamps, millisecond=np.where(known, stamps.millisecond, _IMPOSSIBLE))
        known = (stamped := calendar.times(stamps)) != NO_TIME
        start = np.where(known, stamped + whole_offset, NO_TIME)
        if self._begins is None and len(first := np.sort(start[known][:5])):
            self._begins = split_calendar(first[len(first) // 2 :][:1])[:2]
            self._first_year = time.start.get("year")
        lengths = _whole(np.where(known, duration, usual))
        return Intervals(stamps, calendar, whole_offset, lengths, start)

    def _calendar(self, stamps: Stamps) -> Calendar:
        if self._shifted is None:
            self._shifted = replace(Calendar.of(stamps, self._settings, POSSIBLE), mission=POSSIBLE)
        return self._shifted

    def _complete_years(
        self, time: TimeSpec, address: Integers, parts: Values, sections: Callable[[str], Integers]
    ) -> bool:
        """Gives `parts` years in full, turned where they are not the records' own.

        Returns whether the user's year has been taken into account.
        """
        giver, month_giver, day_giver = (
            time.giver(*given, to_frames=True) for given in (["year"], ["month"], DAY_PARTS)
        )
        dates = _stamps(address, {k: v for k, v in parts.items() if k != "month"}, None)[0]
        if month_giver not in (None, day_giver):
            turns = self._turns("month", dates, dates.day, sections(month_giver or ""), _MONTHLY)
            parts["month"] = np.where(turns, (parts["month"] + turns - 1) % 12 + 1, parts["month"])
        if giver == "" and self._settings.year:
            parts["year"] = np.full(len(address), float(self._settings.year))
        elif "year" not in parts:
            raise time.section.error("year", "nothing gives the year. Add it, or give --year.")
        is_digit = giver != "" and _are_digits(parts["year"])
        if is_digit:
            parts["year"] = self._with_decade(parts["year"], dates, sections(""))
        if giver == "" or giver not in (None, day_giver):
            dates = _stamps(address, parts, None)[0]
            year, start = dates.year, None
            is_same = self._settings.year or time.start.get("year") == self._first_year
            if giver == "" and self._begins and is_same:
                year, start = self._begins
            turns = count_turns(dates, days_of_year(dates), sections(giver or ""), start, YEARLY)
            parts["year"] = (year + turns).astype(np.float64)
            if giver and turns.any():
                self.notes[_TURNED.format(part="year")] = None
        return is_digit or giver == ""

    def _with_decade(self, digits: Floats, dates: Stamps, section: Integers) -> Floats:
        is_digit = (digits >= 0) & (digits < 10)
        begun = None if self._begins is None else self._begins[0]
        decade = int(begun[0] if begun is not None else self._settings.year or _USUAL_DECADE)
        decade -= decade % 10
        dates = replace(dates, day=np.where(is_digit, dates.day, 0))
        start = None if begun is None else begun % 10
        turns = count_turns(dates, _whole(digits), section, start, _DECADE)
        if begun is None:
            source = (
                "as --year says." if self._settings.year else "which may be wrong. Give --year."
            )
            note = f"The year has one digit. The tape is taken to begin in the {decade}s, {source}"
            self.notes[note] = None
        return np.where(is_digit, decade + 10 * turns + digits, digits)

    def _turns(
        self, part: str, stamps: Stamps, values: Integers, section: Integers, cycle: Cycle
    ) -> Integers:
        if (turns := count_turns(stamps, values, section, None, cycle)).any():
            self.notes[_TURNED.format(part=part)] = None
        return turns


def _are_digits(years: Floats) -> bool:
    """Whether most years have one digit, other than by running on from 99."""
    years = years[np.isfinite(years)]
    return bool(2 * (years < 10).sum() > len(years) and years[0] != 99)


def plain_times(time: TimeSpec, own: Values) -> Integers:
    """The times that records state in their `own` fields, as if the rest were 1 January 2000."""
    count = len(next(iter(own.values())))
    keys = {key: source for key, source in time.start.items() if source in own}
    with np.errstate(invalid="ignore", over="ignore"):
        parts = _values(keys, lambda source: own[str(source)])
        if time.giver(*DAY_PARTS) is not None:
            parts["day"] = np.ones(count)
        stamps, offset = _stamps(
            np.arange(count), {"year": np.full(count, 2000.0)} | parts, time.epoch
        )
        times = Calendar().times(stamps)
        return np.where(times == NO_TIME, NO_TIME, times + _whole(offset))


def _values(keys: Mapping[str, Source], read: Read) -> Values:
    """Of a table's keys, with numbers such as YYDDD and HHMM taken apart."""
    values = {key: read(source) for key, source in keys.items()}
    for key, (base, parts) in PACKED.items():
        if key in values:
            rest = values.pop(key)
            for part in reversed(parts[1:]):
                rest, values[part] = np.divmod(rest, base)
            values[parts[0]] = rest
    if "millisecond_of_year" in values:
        count = values.pop("millisecond_of_year")
        days = np.clip(count // DAY_MS, 0, 365)  # the rest may then run across midnight
        values |= {"day_of_year": days + 1, "millisecond": count - days * DAY_MS}
    if "iso" in values:
        days, millisecond = np.divmod(values.pop("iso"), ISO_DAY)
        year, day, _ = split_calendar(np.nan_to_num(days).astype(np.int64) * DAY_MS)
        values["year"] = np.where(np.isfinite(days) & (year >= _FIRST_YEAR), year, np.nan)
        if values.keys() & set(_CLOCK_PARTS):
            values["day_of_year"] = day + millisecond / DAY_MS
        else:
            values |= {"day_of_year": day.astype(np.float64), "millisecond": millisecond}
    return values


def _whole(values: Floats) -> Integers:
    return np.rint(np.where(np.abs(values) < 2**53, values, _IMPOSSIBLE)).astype(np.int64)


def _full_year(year: NDArray) -> Integers:
    full = np.where(year < 200, year + np.where(year < _FIRST_YEAR % 100, 2000, 1900), year)
    return _whole(np.where((year >= 0) & (year % 1 == 0), full, np.nan))


def _stamps(address: Integers, parts: Values, epoch: int | None) -> tuple[Stamps, Floats]:
    """And the milliseconds to add to them, such as the fraction of a day number."""
    clock = {name: parts[name] for name in _CLOCK_PARTS if name in parts}
    millisecond, offset = time_of_day(**clock), np.zeros(len(address))
    if "tenths_of_year" in parts:
        day, offset = np.divmod(parts["tenths_of_year"] * 100 + DAY_MS, DAY_MS)
    elif given := [parts[name] for name in ("days", "day", "day_of_year") if name in parts]:
        days = _without_clock(given[0], millisecond) if "hour" in clock else given[0]
        day = np.floor(days)
        offset = (days - day) * DAY_MS
    else:
        day, millisecond = np.divmod(millisecond, DAY_MS)
    # A count of milliseconds may run a little across midnight. Of other clocks, -1 is rather
    # fill, and hour 24 is a time like any other, unless it is a leap second.
    if list(clock) != ["millisecond"]:
        late = (millisecond >= DAY_MS) & (millisecond < DAY_MS + _HOUR_MS)
        next_day = DAY_MS * (late & ~np.isin(np.floor(clock.get("second", 0)), (60, 86_400)))
        millisecond = np.where(millisecond < 0, np.nan, millisecond - next_day)
        offset = offset + next_day
    year, month, whole = parts.get("year"), parts.get("month"), np.floor(millisecond)
    return Stamps(
        address,
        year=None if year is None else _full_year(year),
        month=None if month is None else _whole(np.where(month % 1, np.nan, month)),
        day=_whole(day),
        millisecond=_whole(whole),
        epoch=epoch,
    ), offset + (millisecond - whole)


def _without_clock(days: Floats, millisecond: Floats) -> Floats:
    """Whole days, if most of their fractions only say again what the clock says."""
    rest, has_fraction = days - millisecond / DAY_MS, days % 1 > 0
    repeats = has_fraction & (np.abs(rest - np.rint(rest)) <= _DAY_FRACTION_SLACK)
    return np.rint(rest) if 2 * repeats.sum() > has_fraction.sum() else days


def _until(
    calendar: Calendar, stamps: Stamps, offset: Floats, begun: Values, given: Values
) -> Floats:
    """A stop that borrows from the start's date may lie in the next day, month or year."""
    stamped = calendar.times(stamps)

    def time_to(stop: Values) -> Floats:
        last, last_offset = _stamps(stamps.address, stop, stamps.epoch)
        time = calendar.times(last)
        known = (time != NO_TIME) & (stamped != NO_TIME)
        return np.where(known, time - stamped + (last_offset - offset), np.nan)

    stop = {key: value for key, value in begun.items() if key in DATE_KEYS} | given
    if "year" in given and _are_digits(given["year"]):
        stop["year"] = stamps.year + (given["year"] - stamps.year) % 10
    duration = time_to(stop)
    if not given.keys() & set(DATE_KEYS):
        return np.where(duration <= -DAY_MS / 2, duration + DAY_MS, duration)
    if "year" in given or stamps.epoch is not None:
        return duration
    if "day" in given and "month" not in given:
        years, month = np.divmod(stop["month"], 12)
        later, half = {"year": stop["year"] + years, "month": month + 1}, 14 * DAY_MS
    else:
        later, half = {"year": stop["year"] + 1}, 183 * DAY_MS
    return np.where(duration < -half, time_to(stop | later), duration)
