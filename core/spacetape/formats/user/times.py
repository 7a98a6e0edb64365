"""A layout's `[time]` and `[stop]`: which fields and numbers give the parts of a time."""

from collections.abc import Mapping
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.iso import read_iso
from spacetape.formats.user.fields import UserField
from spacetape.frozen import frozen
from spacetape.model.columns import Integers
from spacetape.model.document import Section
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import suggestion
from spacetape.model.times import parse_period, to_millis

DATE_KEYS = (
    *("year", "month", "day", "day_of_year", "yyddd", "yymmdd", "days"),
    *("tenths_of_year", "millisecond_of_year", "iso"),
)
CLOCK_KEYS = ("hour", "minute", "second", "millisecond", "hhmm", "hhmmss")

PACKED = {
    "yyddd": (1000, ("year", "day_of_year")),
    "yymmdd": (100, ("year", "month", "day")),
    "hhmm": (100, ("hour", "minute")),
    "hhmmss": (100, ("hour", "minute", "second")),
}
"""Numbers that hold several parts of a time: the base of their digits, and the parts."""
ISO_DAY = 10**8
"""An ISO time is read as one number: this for each day since 1970, and the millisecond."""

_PARTS = {key: parts for key, (_, parts) in PACKED.items()} | {
    "iso": ("year", "day_of_year"),
    "millisecond_of_year": ("day_of_year", "hour", "minute", "second", "millisecond"),
}
_TEXT_KEYS = ("iso", "hhmmss")
_DAYS_OF_A_YEAR = [{"month", "day"}, {"day_of_year"}, {"tenths_of_year"}]
DAY_PARTS = ("day", "day_of_year", "tenths_of_year", "days")

Source = float | str
"""A constant, a field's name, or `type.field` for the latest record of another type."""
OWN_HEADER = "."
"""As what gives a part of the time: the record, to frames that have the rest themselves."""


@frozen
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
    shared: frozenset[str]
    """The fields of the record that hold for all those repeats."""
    section: Section

    @property
    def sources(self) -> list[str]:
        """The names of the fields that it uses."""
        given = (*self.start.values(), *self.stop.values(), self.duration)
        return [source for source in given if isinstance(source, str)]

    def numbers(self, source: str, one: UserField, raw: NDArray) -> NDArray:
        """The values of the field that a `source` names. Text becomes the number for its key."""
        if not one.is_text:
            return one.field.convert(raw)
        is_iso = source in (self.start.get("iso"), self.stop.get("iso"))
        days, millisecond = read_iso(raw, one.calibration.code, has_date=is_iso)
        if is_iso:
            return days * ISO_DAY + millisecond
        minutes, millisecond = np.divmod(millisecond, 60_000)
        return minutes // 60 * 10_000 + minutes % 60 * 100 + millisecond / 1000

    def giver(self, *parts: str, to_frames: bool = False) -> str | None:
        """The type of header that gives these parts; "" for the layout; None for the record.

        `to_frames`, a record that states them once for all its frames is `OWN_HEADER`.
        """
        for key, source in self.start.items():
            if set(parts) & set(_PARTS.get(key, (key,))):
                if to_frames and source in self.shared:
                    return OWN_HEADER
                return source.rpartition(".")[0] or None if isinstance(source, str) else ""
        return "" if "year" in parts and self.epoch is None else None


def parse_time(
    scope: Section, own: Mapping[str, UserField], all_types: Mapping[str, Mapping[str, UserField]]
) -> TimeSpec:
    """From the tables in `scope`, for the type whose fields are `own`."""
    section, stop_section = scope.section("time"), scope.section("stop")
    section.allow(*DATE_KEYS, *CLOCK_KEYS, "epoch", "duration", "marks")
    stop_section.allow(*DATE_KEYS, *CLOCK_KEYS)
    usable = {name: field for name, field in own.items() if not field.count}
    known = usable | {
        f"{kind}.{name}": field
        for kind, fields in all_types.items()
        for name, field in fields.items()
        if fields is not own and field.field.starts.size == 1
    }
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
    shared = frozenset(name for name, field in usable.items() if group and not field.group)
    epoch = _epoch(section)
    return TimeSpec(start, stop, duration, epoch, marks, group, bits - bits[0], shared, section)


def _parts(section: Section, keys: Mapping[str, Source]) -> set[str]:
    """The parts of a time that the keys give, each of which only one may."""
    giver: dict[str, str] = {}
    for key in keys:
        for part in _PARTS.get(key, (key,)):
            if giver.setdefault(part, key) != key:
                raise section.error(key, f"{giver[part]} gives the {part} too. Remove one.")
    return set(giver)


def iso_fields(*scopes: Section) -> set[str]:
    """The names that the times in these tables give as `iso`, without any type before them."""
    tables = (scope.section(key) for scope in scopes for key in ("time", "stop"))
    return {table.text("iso").rpartition(".")[2] for table in tables}


def _source(section: Section, key: str, known: Mapping[str, UserField]) -> Source:
    if not isinstance(source := section.get(key, str, float), str):
        return source
    if source not in known:
        hint = suggestion(source, known)
        raise section.error(key, f"no field with a single value is named {source!r}. {hint}")
    if known[source].is_text and key not in _TEXT_KEYS:
        remedy = "Give it a number's type; or, if it reads like 1979-07-06T00:00, give it as iso."
        raise section.error(key, f"{source} is text. {remedy}")
    if key == "iso" and not known[source].is_text:
        raise section.error(key, f'{source} is a number. Give it a type of text, such as "ascii".')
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
            "day_of_year, with month and day, with millisecond_of_year or with tenths_of_year; "
            "or yyddd; or yymmdd; or iso; or days with an epoch.",
        )


def _duration(section: Section, known: Mapping[str, UserField]) -> Source:
    duration = section.get("duration", str, float)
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
