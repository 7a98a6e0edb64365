"""Stamps and durations from whatever mix of fields a catalog has. NaN is what cannot be."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.timestamps import Calendar, Stamps, midnight_of, time_of_day
from spacetape.formats.user.records import Records
from spacetape.formats.user.spec import RecordType
from spacetape.formats.user.time_spec import DATE_KEYS, PACKED, Source, TimeSpec
from spacetape.model.times import DAY_MS, NO_TIME, split_calendar

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Values = dict[str, Floats]

_FIRST_YEAR, _LAST_YEAR = 1957, 2100
POSSIBLE = (int(midnight_of(_FIRST_YEAR, 1)), int(midnight_of(_LAST_YEAR, 1)))
_CLOCK_PARTS = ("hour", "minute", "second", "millisecond")
_LONGEST = 400 * DAY_MS
_IMPOSSIBLE = -(1 << 40)


@dataclass(frozen=True, eq=False)
class Intervals:
    """What `place_frames` needs: a frame for each record, or each repeat with its own time."""

    stamps: Stamps
    calendar: Calendar
    offset: Integers
    duration: Integers

    @property
    def start(self) -> Integers:
        """As recorded, or `NO_TIME`."""
        time = self.calendar.times(self.stamps)
        return np.where(time == NO_TIME, NO_TIME, time + self.offset)


def read_intervals(
    records: Records,
    kind: RecordType,
    time: TimeSpec,
    rows: Integers,
    raw: Mapping[str, NDArray],
    settings: Settings,
) -> Intervals:
    """Of the records with these `rows`, whose words are `raw`."""
    repeated = [kind.fields[n] for n in time.sources if n in raw and kind.fields[n].group]
    bits = repeated[0].field.starts - repeated[0].field.starts[0] if repeated else np.zeros(1, int)
    address = records.address(rows[:, None], bits).ravel()

    def read(source: Source) -> Floats:
        if not isinstance(source, str):
            values = np.full(len(rows), source)
        elif source in raw:
            values = kind.fields[source].field.convert(raw[source])
        else:
            values = _from_header(records, source, rows)
        columns = values.reshape(len(rows), -1).astype(np.float64)
        return np.broadcast_to(columns, (len(rows), len(bits))).ravel()

    with np.errstate(invalid="ignore", over="ignore"):
        parts = _parts({key: read(source) for key, source in time.start.items()})
        headers = _first_year(time, parts, settings)
        stamps, rest = _stamps(address, parts, time.epoch)
        calendar = Calendar.of(stamps, settings, POSSIBLE, headers)
        if time.duration is None:
            stop = _parts({key: read(source) for key, source in time.stop.items()})
            duration = _until(stamps, rest, headers, parts, stop)
        else:
            duration = read(time.duration) * 1000
            rest = rest - duration * {"start": 0, "middle": 0.5, "stop": 1}[time.marks]
        known = (duration >= 1) & (duration <= _LONGEST)
    usual = np.median(duration[known]) if known.any() else 1
    if not known.all():
        stamps = replace(stamps, millisecond=np.where(known, stamps.millisecond, _IMPOSSIBLE))
    found = Intervals(stamps, calendar, _whole(rest), _whole(np.where(known, duration, usual)))
    start = found.start
    if not ((start >= POSSIBLE[0]) & (start < POSSIBLE[1])).any() and not records.are_rare(rows):
        raise _no_time_fits(records, kind, time, rows, raw)
    return found


def _first_year(time: TimeSpec, parts: Values, settings: Settings) -> Stamps | None:
    """The year that the layout or the user gives, where no field does. It leaves `parts`."""
    if not time.needs_year:
        return None
    own = parts.pop("year", None)
    if own is None and settings.year is None:
        raise time.section.error("year", "nothing gives the year. Add it, or give --year.")
    return Stamps(np.zeros(1, np.int64), year=settings.year if own is None else _full_year(own[:1]))


def _parts(values: Values) -> Values:
    """With numbers such as YYDDD and HHMM taken apart."""
    for key, (base, parts) in PACKED.items():
        if key in values:
            rest = values.pop(key)
            for part in reversed(parts[1:]):
                rest, values[part] = np.divmod(rest, base)
            values[parts[0]] = rest
    return values


def _whole(values: Floats) -> Integers:
    return np.rint(np.where(np.abs(values) < 2**53, values, _IMPOSSIBLE)).astype(np.int64)


def _full_year(year: Floats) -> Integers:
    full = np.where(year < 200, year + np.where(year < _FIRST_YEAR % 100, 2000, 1900), year)
    return _whole(np.where((year >= 0) & (year % 1 == 0), full, np.nan))


def _stamps(address: Integers, parts: Values, epoch: int | None) -> tuple[Stamps, Floats]:
    """And the milliseconds to add to them, such as the fraction of a day number."""
    clock = time_of_day(**{name: parts[name] for name in _CLOCK_PARTS if name in parts})
    rest = np.zeros(len(address))
    if "tenths_of_year" in parts:
        days, elapsed = np.divmod(parts["tenths_of_year"] * 100, DAY_MS)
        day, clock = days + 1, clock + elapsed
    elif given := [parts[name] for name in ("days", "day", "day_of_year") if name in parts]:
        day, fraction = np.divmod(given[0], 1)
        rest = fraction * DAY_MS
        if "hour" in parts:  # hour 24 is a time
            next_day = (parts["hour"] // 1 == 24) * DAY_MS
            clock, rest = clock - next_day, rest + next_day
    else:
        day, clock = np.divmod(clock, DAY_MS)
    month = parts.get("month")
    return Stamps(
        address,
        year=_full_year(parts["year"]) if "year" in parts else None,
        month=None if month is None else _whole(np.where(month % 1, np.nan, month)),
        day=_whole(day),
        millisecond=_whole(clock),
        epoch=epoch,
    ), rest


def _until(
    stamps: Stamps, rest: Floats, headers: Stamps | None, begun: Values, given: Values
) -> Floats:
    """A stop that borrows from the start's date may lie in the next day, month or year."""

    def instant(stamps: Stamps, rest: Floats) -> Floats:
        time = Calendar(headers).times(stamps)
        return np.where(time == NO_TIME, np.nan, time + rest)

    start = instant(stamps, rest)
    stop = {key: value for key, value in begun.items() if key in DATE_KEYS}
    if headers:
        stop["year"] = split_calendar(_whole(start - stamps.millisecond))[0].astype(np.float64)
    stop |= given
    duration = instant(*_stamps(stamps.address, stop, stamps.epoch)) - start
    if not given.keys() & set(DATE_KEYS):
        return np.where(duration <= -DAY_MS / 2, duration + DAY_MS, duration)
    if "year" in given or stamps.epoch is not None:
        return duration
    if "day" in given and "month" not in given:
        years, month = np.divmod(stop["month"], 12)
        later, half = {"year": stop["year"] + years, "month": month + 1}, 14 * DAY_MS
    else:
        later, half = {"year": stop["year"] + 1}, 183 * DAY_MS
    turned = instant(*_stamps(stamps.address, stop | later, None)) - start
    return np.where(duration < -half, turned, duration)


def _from_header(records: Records, source: str, rows: Integers) -> NDArray[np.float64]:
    """`type.field` in the latest record of that type in the same file."""
    type_name, _, name = source.partition(".")
    kind = next(kind for kind in records.spec.types if kind.name == type_name)
    givers, files = records.rows_of(kind), records.tape.file[records.logical.index]
    values = kind.fields[name].field.convert(records.extract(givers, kind, [name])[name])
    latest = np.searchsorted(givers, rows)
    same_file = np.append(0, files[givers])[latest] == files[rows]
    return np.where(same_file, np.append(np.nan, values)[latest], np.nan)


def _no_time_fits(
    records: Records, kind: RecordType, time: TimeSpec, rows: Integers, raw: Mapping[str, NDArray]
) -> Exception:
    first = {
        name: kind.fields[name].field.convert(raw[name][:1]) for name in time.sources if name in raw
    }
    seen = ", ".join(f"{name} = {values.flat[0]:g}" for name, values in first.items())
    origin = records.tape.origin(int(records.logical.index[rows[0]]))
    return time.section.error(
        "",
        f"the time fits no record. The first, in {origin}, has {seen or 'no field of its own'}. "
        "Check their positions and types, the text code, and whether positions count from 0 or 1.",
    )
