"""A layout's `[time]` and `[stop]`, and stamps from whatever mix of fields those name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.timestamps import Calendar, Stamps, midnight_of, time_of_day
from spacetape.formats.user.document import Section
from spacetape.formats.user.fields import UserField
from spacetape.model.columns import Integers
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import suggestion
from spacetape.model.times import DAY_MS, NO_TIME, parse_period, split_calendar, to_millis

DATE_KEYS = ("year", "month", "day", "day_of_year", "yyddd", "yymmdd", "tenths_of_year", "days")
CLOCK_KEYS = ("hour", "minute", "second", "millisecond", "hhmm", "hhmmss")

_PACKED = {
    "yyddd": (1000, ("year", "day_of_year")),
    "yymmdd": (100, ("year", "month", "day")),
    "hhmm": (100, ("hour", "minute")),
    "hhmmss": (100, ("hour", "minute", "second")),
}
"""Numbers that hold several parts of a time: the base of their digits, and the parts."""

_DAYS_OF_A_YEAR = [{"month", "day"}, {"day_of_year"}, {"tenths_of_year"}]
_CLOCK_PARTS = ("hour", "minute", "second", "millisecond")
_FIRST_YEAR, _LAST_YEAR = 1957, 2099
POSSIBLE = (int(midnight_of(_FIRST_YEAR, 1)), int(midnight_of(_LAST_YEAR + 1, 1)))
_HOUR_MS, _LONGEST_MS = 3_600_000, 400 * DAY_MS
_IMPOSSIBLE = -(1 << 40)

Source = float | str
"""A constant, a field's name, or `type.field` for the latest record of another type."""
Floats = NDArray[np.float64]
"""A value for each frame. NaN is what cannot be."""
Values = dict[str, NDArray]


@dataclass(frozen=True, eq=False)
class TimeSpec:
    """The `[time]` and `[stop]` tables of one type of record."""

    start: Mapping[str, Source]
    stop: Mapping[str, Source]
    duration: Source | None
    """In seconds."""
    epoch: int | None
    marks: str
    group: str
    """Where each repeat of a group has its own time."""
    repeats: Integers
    """The bits from the first of those repeats to each; without them, only a 0."""
    section: Section

    @property
    def sources(self) -> list[str]:
        """The names of the fields that it uses."""
        given = (*self.start.values(), *self.stop.values(), self.duration)
        return [source for source in given if isinstance(source, str)]

    @property
    def needs_year(self) -> bool:
        """Whether the user gives the year, since no field does."""
        of_years = (self.start.get(key) for key in ("year", "yyddd", "yymmdd"))
        return self.epoch is None and not any(isinstance(source, str) for source in of_years)


def parse_time(
    scope: Section, own: Mapping[str, UserField], all_types: Mapping[str, Mapping[str, UserField]]
) -> TimeSpec:
    """From the tables in `scope`, for the type whose fields are `own`."""
    section, stop_section = scope.section("time"), scope.section("stop")
    section.allow(*DATE_KEYS, *CLOCK_KEYS, "epoch", "duration", "marks")
    stop_section.allow(*DATE_KEYS, *CLOCK_KEYS)
    usable = {name: field for name, field in own.items() if not field.count and not field.is_text}
    carried = [
        f"{kind}.{name}"
        for kind, fields in all_types.items()
        for name, field in fields.items()
        if fields is not own and not field.is_text and field.field.starts.size == 1
    ]
    known = [*usable, *carried]
    start, stop = (
        {key: _source(one, key, known) for key in (*DATE_KEYS, *CLOCK_KEYS) if key in one}
        for one in (section, stop_section)
    )
    parts = _parts(section, start)
    _check_date(section, parts, "epoch" in section)
    if stop:
        _check_date(stop_section, parts | _parts(stop_section, stop), "epoch" in section)
    if not any(isinstance(source, str) for source in start.values()):
        raise section.error("", 'this names no field. Give such as day_of_year = "day".')
    if bool(stop) == ("duration" in section):
        remedy = "Remove one." if stop else 'Add such as duration = "6min".'
        raise section.error("duration", f"give either a duration or a [stop] table. {remedy}")
    marks = section.choice("marks", ("start", "middle", "stop"), "start")
    if stop and marks != "start":
        raise section.error("marks", "with a [stop] table, the time is the start. Remove this.")
    duration = None if stop else _duration(section, known)
    if isinstance(duration, str) and duration in usable:
        usable[duration].require_seconds(section, "duration")
    given = (*start.values(), *stop.values(), duration)
    repeated = [usable[n] for n in given if isinstance(n, str) and n in usable and usable[n].group]
    if len({field.group for field in repeated}) > 1:
        raise section.error("", "its fields lie in two groups. Take them from one.")
    group, bits = (repeated[0].group, repeated[0].field.starts) if repeated else ("", np.array([0]))
    return TimeSpec(start, stop, duration, _epoch(section), marks, group, bits - bits[0], section)


def _parts(section: Section, keys: Mapping[str, Source]) -> set[str]:
    """The parts of a time that the keys give, each of which only one may."""
    giver: dict[str, str] = {}
    for key in keys:
        for part in _PACKED[key][1] if key in _PACKED else (key,):
            if giver.setdefault(part, key) != key:
                raise section.error(key, f"{giver[part]} gives the {part} too. Remove one.")
    return set(giver)


def _source(section: Section, key: str, known: list[str]) -> Source:
    source = section.get(key, str, float)
    if isinstance(source, str) and source not in known:
        hint = suggestion(source, known)
        raise section.error(key, f"no field with a single number is named {source!r}. {hint}")
    return source


def _check_date(section: Section, parts: set[str], has_epoch: bool) -> None:
    date_keys = parts & set(DATE_KEYS)
    if has_epoch:
        if date_keys - {"days"}:
            raise section.error("", "a time from an epoch has days and a time of day, but no date.")
    elif "days" in parts:
        raise section.error("days", "this needs the date of day 0. Add such as epoch = 1950-01-01.")
    elif date_keys - {"year"} not in _DAYS_OF_A_YEAR:
        raise section.error(
            "",
            f"{', '.join(sorted(date_keys)) or 'nothing'} does not make a date. Give year with "
            "day_of_year, with month and day, or with tenths_of_year; or yyddd; or yymmdd; or "
            "days with an epoch.",
        )


def _duration(section: Section, known: list[str]) -> Source:
    duration = section.get("duration", str, float)
    if duration in known:
        return duration
    if isinstance(duration, str) and duration[:1].isalpha():
        return _source(section, "duration", known)
    try:
        return parse_period(duration if isinstance(duration, str) else f"{duration:f}s") / 1000
    except SpacetapeError as error:
        raise section.error("duration", f"{error} A field with seconds will do too.") from None


def _epoch(section: Section) -> int | None:
    if (epoch := section.get("epoch", str, date, datetime, default=None)) is None:
        return None
    try:
        return to_millis(epoch)
    except SpacetapeError as error:
        raise section.error("epoch", str(error)) from None


@dataclass(frozen=True, eq=False)
class Intervals:
    """What `place_frames` needs: a frame for each record, or each repeat with its own time."""

    stamps: Stamps
    calendar: Calendar
    offset: Integers
    duration: Integers
    start: Integers
    """As recorded, or `NO_TIME`."""

    @classmethod
    def of(
        cls, time: TimeSpec, address: Integers, read: Callable[[Source], Floats], year: int | None
    ) -> "Intervals":
        """Of the frames at these addresses, whose values `read` gives. `year` is the user's."""
        with np.errstate(invalid="ignore", over="ignore"):
            parts = _values(time.start, read)
            calendar = Calendar(_first_year(time, parts, year), POSSIBLE)
            stamps, offset = _stamps(address, parts, time.epoch)
            if time.duration is None:
                duration = _until(calendar, stamps, offset, parts, _values(time.stop, read))
            else:
                duration = read(time.duration) * 1000
                offset = offset - duration * {"start": 0, "middle": 0.5, "stop": 1}[time.marks]
            known = (duration >= 1) & (duration <= _LONGEST_MS)
            whole_offset = _whole(stamps.millisecond + offset) - stamps.millisecond
        usual = np.median(duration[known]) if known.any() else 1
        stamps = replace(stamps, millisecond=np.where(known, stamps.millisecond, _IMPOSSIBLE))
        known = (stamped := calendar.times(stamps)) != NO_TIME
        start = np.where(known, stamped + whole_offset, NO_TIME)
        return cls(stamps, calendar, whole_offset, _whole(np.where(known, duration, usual)), start)


def _values(keys: Mapping[str, Source], read: Callable[[Source], Floats]) -> Values:
    """Of a table's keys, with numbers such as YYDDD and HHMM taken apart."""
    values = {key: read(source) for key, source in keys.items()}
    for key, (base, parts) in _PACKED.items():
        if key in values:
            rest = values.pop(key)
            for part in reversed(parts[1:]):
                rest, values[part] = np.divmod(rest, base)
            values[parts[0]] = rest
    return values


def _first_year(time: TimeSpec, parts: Values, year: int | None) -> Stamps | None:
    """The year that the user or the layout gives, where no field does. It leaves `parts`."""
    if not time.needs_year:
        return None
    own = parts.pop("year", None)
    if year is None and own is None:
        raise time.section.error("year", "nothing gives the year. Add it, or give --year.")
    return Stamps(np.zeros(1, np.int64), year=year if own is None else year or _full_year(own[:1]))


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
        day = np.floor(given[0])
        offset = (given[0] - day) * DAY_MS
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
    if year is not None:
        year = _full_year(year)
        day = np.where((year >= _FIRST_YEAR) & (year <= _LAST_YEAR), day, np.nan)
    return Stamps(
        address,
        year=year,
        month=None if month is None else _whole(np.where(month % 1, np.nan, month)),
        day=_whole(day),
        millisecond=_whole(whole),
        epoch=epoch,
    ), offset + (millisecond - whole)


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
    if calendar.headers and "year" not in given:
        first_day = stamped - stamps.millisecond - (stamps.day - 1) * DAY_MS
        stop["year"] = split_calendar(first_day)[0].astype(np.float64)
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
