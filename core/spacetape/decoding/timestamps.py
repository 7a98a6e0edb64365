"""From time stamps, in whatever form records hold them, to times: years, New Year and midnight."""

from dataclasses import KW_ONLY, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.decoding.options import YEAR, Settings
from spacetape.frozen import frozen, frozen_value
from spacetape.model.address import record_of
from spacetape.model.times import DAY_MS, NO_TIME, Span, split_calendar

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

MIDNIGHT_SLACK_MS = 600_000
"""Ground computers let the time of day run a little past either end of its day."""

_FIRST_YEAR, _YEARS = 1800, 500
_MONTH_STARTS = (
    (np.datetime64(f"{_FIRST_YEAR}-01") + np.arange(12 * (_YEARS + 1) + 1))
    .astype("datetime64[ms]")
    .astype(np.int64)
)
_MOST_EPOCH_DAYS = 1 << 20
_MOST_OUTLYING_RECORDS = 2
_HEADER_SLACK_DAYS = 10


@frozen
class Stamps:
    """Times as they are recorded, in the order of the tape. Give the parts that the records have.

    Stamps without a year, or without any date, take it from their `Calendar`.
    """

    address: Integers
    _: KW_ONLY
    year: Any = None
    """In full, such as 1973."""
    month: Any = None
    day: Any = None
    """Of the month, if there is one, or else of the year, from 1; or since `epoch`, from 0."""
    millisecond: Any = None
    """Of the day."""
    epoch: int | None = None

    def __post_init__(self) -> None:
        for name, values in self._parts().items():
            column = np.broadcast_to(np.asarray(values, np.int64), np.shape(self.address))
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.address)

    def take(self, chosen: NDArray | slice) -> "Stamps":
        """The stamps that a mask or some indices choose."""
        return replace(self, **{name: values[chosen] for name, values in self._parts().items()})

    @property
    def possible(self) -> Mask:
        """Whether each has a day and a time of day that some year has."""
        possible = np.ones(len(self), np.bool_)
        if self.millisecond is not None:
            possible &= is_time_of_day(self.millisecond)
        if self.day is not None and self.epoch is None:
            possible &= midnight_of(2000, self.day, self.month) != NO_TIME
        return possible

    def _parts(self) -> dict[str, Any]:
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: v for name, v in parts.items() if v is not None and name != "epoch"}


def is_time_of_day(millisecond: NDArray) -> Mask:
    """Whether each can be the millisecond of a day, or lies just across midnight."""
    return (millisecond > -MIDNIGHT_SLACK_MS) & (millisecond < DAY_MS + MIDNIGHT_SLACK_MS)


def time_of_day(**parts: NDArray) -> NDArray[np.float64]:
    """Milliseconds from any of `hour`, `minute`, `second` and `millisecond`; NaN if impossible.

    The largest part counts from midnight, and each other stays below the next larger one.
    """
    total, larger = np.zeros(1), None
    for name, size in (
        ("hour", 3_600_000),
        ("minute", 60_000),
        ("second", 1000),
        ("millisecond", 1),
    ):
        if name in parts:
            part = np.clip(parts[name], -1e18, 1e18) * size
            if larger:
                leap_second = 1000 * (larger == 60_000)
                part = np.where((part >= 0) & (part < larger + leap_second), part, np.nan)
            total, larger = total + part, size
    return total


def midnight_of(year: ArrayLike, day: ArrayLike, month: ArrayLike | None = None) -> Integers:
    """When each day begins, or `NO_TIME` if there is no such day. `day` is as in `Stamps`."""
    years, days = np.asarray(year, np.int64) - _FIRST_YEAR, np.asarray(day, np.int64)
    possible = (years >= 0) & (years < _YEARS) & (days >= 1) & (days <= 366)
    if month is None:
        # Day 366 is let through in any year, since ground computers were slow to turn the year.
        midnight = _MONTH_STARTS.take(12 * years, mode="clip") + (days - 1) * DAY_MS
    else:
        month = np.asarray(month, np.int64)
        midnight = _MONTH_STARTS.take(12 * years + month - 1, mode="clip") + (days - 1) * DAY_MS
        ends = _MONTH_STARTS.take(12 * years + month, mode="clip")
        possible = possible & (month >= 1) & (month <= 12) & (midnight < ends)
    return np.where(possible, midnight, NO_TIME)


def nearest_year(day: ArrayLike, time: ArrayLike) -> Integers:
    """The year that puts each day of the year nearest to a known time."""
    year, known_day, _ = split_calendar(time)
    ahead = np.asarray(day, np.int64) - known_day
    return np.asarray(year + (ahead < -183) - (ahead > 183))


def days_ahead(day: ArrayLike, later: ArrayLike) -> Integers:
    """From one day of the year to the next time that `later` comes, which may be after New Year."""
    ahead = np.asarray(later, np.int64) - np.asarray(day, np.int64)
    return np.where(ahead < 0, ahead + np.maximum(day, 365), ahead)


def next_time_of_day(millisecond: int, earliest: int) -> int:
    """The first time, from `earliest` on, at which the day has reached this millisecond."""
    return earliest + (millisecond - earliest) % DAY_MS


def credible_headers(headers: Stamps, stamps: Stamps, mission: Span) -> Mask:
    """Which headers have a date that can be believed, given the days of the stamps after each.

    If the stamps contradict them all, any date within the `mission` is better than none.
    """

    def near(days: Integers) -> Mask:
        return np.abs((days + 183) % 365 - 183) <= _HEADER_SLACK_DAYS

    date = midnight_of(headers.year, headers.day, headers.month)
    possible = (date >= mission[0]) & (date < mission[1])
    date[~possible] = 0
    day = split_calendar(date)[1]
    header = np.searchsorted(headers.address, stamps.address) - 1
    days, header = days_of_year(stamps)[header >= 0], header[header >= 0]
    votes = np.bincount(header, np.where(near(days - day[header]), 1, -1), len(headers))
    credible = possible & (votes >= 0)
    # Among headers of the same days, one with a year of its own has a damaged digit.
    other_year = (np.abs(np.diff(date)) > 300 * DAY_MS) & near(np.diff(day))
    outvoted = np.abs(date[2:] - date[:-2]) <= _HEADER_SLACK_DAYS * DAY_MS
    credible[1:-1] &= ~(other_year[:-1] & outvoted)
    return credible if credible.any() else possible


@frozen
class Calendar:
    """What a tape's stamps leave out, and how far their times can be believed."""

    headers: Stamps | None = None
    """The places on the tape that give a year, or a whole date. Each governs what follows it."""
    mission: Span | None = None
    """A time outside this is not believed."""
    guessed: bool = False
    """Nothing tells the year, so every time is doubtful."""
    shift_years: int = 0
    shift_ms: int = 0
    """What the user's year adds to the years of the tape, or to times from an epoch."""

    @classmethod
    def of(
        cls, stamps: Stamps, settings: Settings, mission: Span, headers: Stamps | None = None
    ) -> "Calendar":
        """The calendar for a tape with these `stamps`, from a `mission` that lasted so long.

        `headers` are the labels that give what the stamps lack: a year, or a year and a day. If
        they also give the stamps' largest part, as their start, that settles on which side of New
        Year or midnight the first stamp lies. A year from the user overrules the tape's own.
        """
        dated = stamps.year is not None or stamps.epoch is not None
        if not len(stamps):
            return cls(headers if headers else Stamps(np.zeros(1, np.int64), year=0, day=0))
        if not dated and not headers:
            return cls._without_year(stamps, settings, mission)
        own = cls(None if dated else headers, mission)
        if settings.year is None:
            return own
        year, times = int(settings.assume(YEAR, "", "")), own.times(stamps)
        timed = np.flatnonzero(times != NO_TIME)
        if not len(timed):
            return (
                own if dated or stamps.day is None else cls._without_year(stamps, settings, mission)
            )
        days = times[timed] // DAY_MS
        first = timed[_Clusters(days, stamps.address[timed], None, _ERA).first_trusted[0]]
        own_year = int(split_calendar(times[first])[0])
        shift_ms = int(midnight_of(year, 1) - midnight_of(own_year, 1))
        return replace(own, mission=None, shift_years=year - own_year, shift_ms=shift_ms)

    @classmethod
    def _without_year(cls, stamps: Stamps, settings: Settings, mission: Span) -> "Calendar":
        launch_year, launch_day, _ = split_calendar(mission[0])
        days, address = days_of_year(stamps)[stamps.possible], stamps.address[stamps.possible]
        first = days[_Clusters(days, address, None, YEARLY).first_trusted[0]] if len(days) else 366
        evidence = (
            "Nothing on the tape gives it. This is the first year of the mission that has the "
            "tape's first day, and every time is flagged as doubtful."
        )
        year = int(settings.assume(YEAR, str(launch_year + (first < launch_day)), evidence))
        guessed = settings.year is None
        return cls(Stamps(np.zeros(1, np.int64), year=year), mission if guessed else None, guessed)

    def times(self, stamps: Stamps) -> Integers:
        """In milliseconds since 1970, or `NO_TIME` for a stamp that is impossible."""
        midnight = self._midnights(stamps)
        known = (midnight != NO_TIME) & is_time_of_day(stamps.millisecond)
        return np.where(known, midnight + stamps.millisecond, NO_TIME)

    def far_from_header(self, stamps: Stamps, times: Integers) -> Mask:
        """Which stamps are put in the next year only because their header has a much later day."""
        headers, far = self.headers, np.zeros(len(stamps), np.bool_)
        if headers is None or headers.day is None or stamps.day is None or stamps.year is not None:
            return far
        section, year = _sections(stamps, headers), headers.year + self.shift_years
        earliest = np.full(len(headers), np.iinfo(np.int64).max)
        np.minimum.at(earliest, section[times != NO_TIME], times[times != NO_TIME])
        due = midnight_of(year, headers.day, headers.month) + YEARLY.near * DAY_MS
        return (earliest >= np.maximum(due, midnight_of(year + 1, 1)))[section] & (times != NO_TIME)

    def _midnights(self, stamps: Stamps) -> Integers:
        if stamps.epoch is not None:
            midnight = stamps.epoch + self.shift_ms + stamps.day * DAY_MS
            return np.where(np.abs(stamps.day) < _MOST_EPOCH_DAYS, midnight, NO_TIME)
        if stamps.year is not None:
            return midnight_of(stamps.year + self.shift_years, stamps.day, stamps.month)
        headers = self.headers
        if headers is None:
            raise ValueError("stamps without a year need a calendar with headers")
        section = _sections(stamps, headers)
        if stamps.day is None:
            turns = count_turns(stamps, stamps.millisecond, section, headers.millisecond, DAILY)
            midnight = self._midnights(headers)[section]
            turns *= DAY_MS
            return np.add(midnight, turns, out=midnight, where=midnight != NO_TIME)
        days, starts = days_of_year(stamps), None if headers.day is None else days_of_year(headers)
        year = headers.year[section] + count_turns(stamps, days, section, starts, YEARLY)
        return midnight_of(year + self.shift_years, stamps.day, stamps.month)


def _sections(stamps: Stamps, headers: Stamps) -> Integers:
    """The header that governs each stamp. The first also governs those before it."""
    firsts = np.searchsorted(stamps.address, headers.address[1:])
    return np.repeat(np.arange(len(headers)), np.diff(firsts, prepend=0, append=len(stamps)))


def days_of_year(stamps: Stamps) -> Integers:
    """Near enough to tell where the year turns."""
    return stamps.day if stamps.month is None else (stamps.month - 1) * 61 // 2 + stamps.day


@frozen_value
class Cycle:
    """A part of a stamp that starts again after a `period`. Values this `near` belong together."""

    period: int
    near: int

    def turns(self, step: Integers) -> Integers:
        """A long fall is a turn. A long rise is a gap, unless it is nearly a whole turn back."""
        return (2 * step <= -self.period).astype(np.int64) - (step >= self.period - self.near)


DAILY, YEARLY, _ERA = Cycle(DAY_MS, 3_600_000), Cycle(365, 35), Cycle(1 << 40, 35)


def count_turns(
    stamps: Stamps, values: Integers, section: Integers, starts: Integers | None, cycle: Cycle
) -> Integers:
    """How often the cycle has turned at each stamp since the start of its section.

    Only stamps that their neighbours bear out pass a turn on, so an outlier moves no other.
    """
    turns, possible = np.zeros(len(stamps), np.int64), stamps.possible
    if not possible.any():
        return turns
    rows = slice(None) if possible.all() else possible
    values, section = values[rows], section[rows]
    runs = _Clusters(values, stamps.address[rows], section, cycle, alone=starts is None)
    opening = np.flatnonzero(np.diff(runs.section, prepend=-1))
    own_opening = opening[np.searchsorted(opening, np.arange(len(runs.first)), "right") - 1]
    if starts is None:
        origin = values[runs.first_trusted][np.searchsorted(opening, own_opening)]
    else:
        origin = starts[runs.section]
    last_trusted = np.maximum.accumulate(np.where(runs.trusted, np.arange(len(runs.first)), -1))
    before = np.append(-1, last_trusted[:-1])
    previous = np.where(before >= own_opening, values[runs.last[before]], origin)
    own = cycle.turns(values[runs.first] - previous)
    passed_on = np.cumsum(own * runs.trusted) - own * runs.trusted
    turns[rows] = np.repeat(passed_on - passed_on[own_opening] + own, runs.last - runs.first + 1)
    return turns


class _Clusters:
    """Runs of stamps that are near each other, and which of them can be trusted.

    Runs that lead into each other, as across midnight, form a cluster and are judged together. If
    the stamps are `alone`, with no header to go by, the largest cluster is trusted however small.
    """

    def __init__(
        self,
        values: Integers,
        address: Integers,
        section: Integers | None,
        cycle: Cycle,
        *,
        alone: bool = True,
    ) -> None:
        section = np.zeros(len(values), np.int8) if section is None else section
        step = np.diff(values)
        far = (step > cycle.near) | (step < -cycle.near)
        breaks = np.flatnonzero(far | (section[1:] != section[:-1]))
        self.first, self.last = np.append(0, breaks + 1), np.append(breaks, len(values) - 1)
        self.section = section[self.first]
        # On a sparse tape, records lie far apart as a rule.
        some = np.sort(step[:: len(step) // 256 + 1] % cycle.period) if len(step) > 2 else [0]
        usual = float(np.interp(0.3, np.linspace(0, 1, len(some)), some))
        reach = (
            min(max(cycle.near, 3 * usual), cycle.period / 2) if 2 * usual <= cycle.period else 0
        )

        def lead_to(earlier: Integers, later: Integers) -> Mask:
            ahead = (values[later] - values[earlier]) % cycle.period
            near = (ahead <= max(reach, cycle.near)) | (ahead >= cycle.period - cycle.near)
            return near & (section[later] == section[earlier])

        begins = np.append(True, ~lead_to(breaks, breaks + 1))
        first, last = self.first[begins], self.last[np.append(begins[1:], True)]
        records = record_of(address[last]) - record_of(address[first]) + 1
        size, own = last - first + 1, section[first]
        opens = np.diff(own, prepend=-1) != 0
        group = np.cumsum(opens) - 1
        largest = np.maximum.reduceat(size, np.flatnonzero(opens))[group]
        trusted = (np.minimum(records, size) > _MOST_OUTLYING_RECORDS) | (size == largest) & alone
        # A longer excursion is outvoted if the stamps on its two sides lead into each other.
        outvoted = lead_to(last[:-2], first[2:])
        outvoted &= size[1:-1] < np.maximum(size[:-2], size[2:])
        trusted[1:-1] &= ~outvoted
        self.trusted = trusted[np.cumsum(begins) - 1]
        borne_out = np.flatnonzero(trusted | (size > 1))
        self.first_trusted = first[borne_out[np.diff(group[borne_out], prepend=-1) != 0]]
        """For each section, the first stamp that another bears out."""
        # A lone stamp from just after a turn, before a run that goes forward to it, is an outlier.
        lone = np.flatnonzero((self.first == self.last)[:-1] & (np.diff(self.section) == 0))
        begin, end = self.first[lone + 1], self.last[lone + 1]
        stray = (end - begin >= _MOST_OUTLYING_RECORDS) & (values[end] >= values[begin])
        stray &= cycle.turns(values[begin] - values[begin - 1]) < 0
        self.first_trusted += np.isin(self.first_trusted, self.first[lone[stray]])
