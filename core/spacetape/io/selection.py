"""What a user asks to export, and the part of an archive that goes into each file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis import derive, orbit_at
from spacetape.analysis.internal import match_channels
from spacetape.io.spool import Range, Spool, averaged
from spacetape.model.address import TAPE_STEP
from spacetape.model.archive import Archive
from spacetape.model.condition import Condition
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import unknown_name
from spacetape.model.rows import Rows
from spacetape.model.series import Series, Timed
from spacetape.model.table import Table
from spacetape.model.times import (
    PeriodLike,
    TimeLike,
    as_datetime,
    format_period,
    format_time,
    parse_period,
    parse_range,
)
from spacetape.quality import recorded_span

Periods = tuple[NDArray[np.int64], NDArray[np.int64]]


@dataclass(frozen=True)
class ExportRequest:
    """Mistakes that need no archive to be seen are refused at once."""

    start: TimeLike | None = None
    stop: TimeLike | None = None
    intervals: tuple[tuple[str, TimeLike, TimeLike], ...] = ()
    """A name, a start and a stop for each file, in place of `start` and `stop`."""
    channels: str | tuple[str, ...] | None = None
    """Patterns as users type them. None means every series, and `()` only the tables."""
    tables: tuple[str, ...] = ()
    average: PeriodLike | None = None
    dead_time: float = 0.0
    """In seconds."""
    wide: bool = False
    """A CSV with a row per averaging period and columns for each channel."""
    where: str = ""
    """A condition for the samples, as `Archive.where` takes it."""

    def __post_init__(self) -> None:
        if self.where:
            Condition.parse(self.where)
        parse_range(self.start, self.stop)
        for _, start, stop in self.intervals:
            parse_range(start, stop)
        if self.intervals and (self.start is not None or self.stop is not None):
            raise SpacetapeError("Give either a start and stop or a list of intervals, not both.")
        if self.average is not None:
            parse_period(self.average)
        elif self.wide:
            raise SpacetapeError(
                "The wide form is for averages, since native samples do not share their times. "
                "Give a period such as --average 1h."
            )


@dataclass(frozen=True, eq=False)
class Selection:
    archive: Archive
    """Holds only what is to be written."""
    source: Archive
    name: str = ""
    """Of the interval, if it has one."""
    range: Range = (None, None)
    period: int | None = None
    dead_time: float = 0.0

    @property
    def treatments(self) -> list[str]:
        """What was done to the samples, in that order."""
        condition, calibration = self.archive.condition, self.archive.calibration
        done = (
            condition and f"where {condition}",
            calibration and calibration.title,
            self.dead_time and f"dead time {self.dead_time!r} s",
            self.period and f"{format_period(self.period)} averages",
        )
        return [step for step in done if step]


def periods_of(averages: Iterable[Series]) -> Periods:
    """The midpoint and duration of each bin, or longer sample, that any of the series has."""
    pairs = np.zeros(0, np.complex128)  # complex numbers sort as pairs do
    for series in averages:
        pairs = np.union1d(pairs, series.rows.read("time") + 1j * series.rows.read("duration"))
    return pairs.real.astype(np.int64), pairs.imag.astype(np.int64)


def in_periods(series: Series, periods: Periods) -> tuple[Series, NDArray[np.intp]]:
    """The averages that have these periods, and the place of each among them."""
    time, duration = periods
    rows = series.rows.between(int(time[0]), int(time[-1]) + 1)
    # A long sample may share its midpoint with another series' bin.
    places = np.flatnonzero(np.isin(time, rows.read("time")))
    own = np.searchsorted(rows.read("time"), time[places])
    same = rows.read("duration")[own] == duration[places]
    return series.with_rows(rows.take(own[same])), places[same]


def selections(archive: Archive, request: ExportRequest) -> list[Selection]:
    """What goes into each file. An interval without data is an error."""
    archive = archive.where(request.where) if request.where else archive
    intervals = request.intervals or [("", request.start, request.stop)]
    return [_select(archive, request, name, parse_range(*ends)) for name, *ends in intervals]


def count_rows(archive: Archive, request: ExportRequest) -> int:
    """The rows that a CSV export would have, tables included. Refuses what an export would."""
    rows = 0
    for selection in selections(archive, request):
        series, tables = selection.archive.series.values(), selection.archive.tables.values()
        samples = sum(len(one) * max(one.channel.sectors, 1) for one in series)
        rows += sum(map(len, tables)) + (len(periods_of(series)[0]) if request.wide else samples)
    return rows


def _select(archive: Archive, request: ExportRequest, name: str, range: Range) -> Selection:
    channels, dead_time = request.channels, request.dead_time
    period = None if request.average is None else parse_period(request.average)
    table_names = _match_tables(archive, request.tables)
    names = list(archive.series) if channels is None else match_channels(archive, channels)
    if not names and not table_names:
        raise _nothing_chosen(archive)
    if period:
        spool = Spool()
        series = {n: averaged(archive, n, range, period, dead_time, spool) for n in names}
    else:
        series = {n: derive(archive, n, range, dead_time=dead_time) for n in names}
    start, stop = (None if end is None else as_datetime(end) for end in range)
    as_read = [] if period or dead_time else [n for n in names if n in archive.superseded]
    cut = archive.select(start, stop, as_read)
    chosen = replace(cut, series=series, tables={n: cut.tables[n] for n in table_names})
    if not chosen.has_rows:
        raise _no_data(archive, name, range)
    if period and any(series.values()) and "orbit" in chosen.tables:
        orbit = _orbit_at_midpoints(archive, periods_of(series.values())[0])
        chosen = replace(chosen, tables={**chosen.tables, "orbit": orbit})
    return Selection(_with_own_orbit(chosen), archive, name, range, period, dead_time)


def _with_own_orbit(archive: Archive) -> Archive:
    """A file names every tape that it draws on, so those of a borrowed orbit join the others."""
    if not (lender := archive.orbit_source):
        return archive

    def own(items: Mapping[str, Timed]) -> dict[str, Timed]:
        shift = len(archive.tapes) * TAPE_STEP
        return {
            name: item.with_rows(item.rows.shift_addresses(shift * archive.borrows(item)))
            for name, item in items.items()
        }

    return replace(
        archive,
        tapes=[*archive.tapes, *lender.tapes],
        series=own(archive.series),
        tables=own(archive.tables),
        orbit_source=None,
    )


def _orbit_at_midpoints(archive: Archive, times: NDArray[np.int64]) -> Table:
    """Each row has the origin and the quality of the last row of the tape that is not later."""
    table = archive.holder("orbit.").tables["orbit"]
    if not len(table):
        return table
    near = table.rows.slice(table.rows.search(times[0]) - 1, table.rows.search(times[-1]) + 1)
    before = np.maximum(np.searchsorted(near.read("time"), times, "right") - 1, 0)
    values = orbit_at(archive, times)
    placed = {name: near.read(name)[before] for name in ("address", "quality")}
    headings = {name: replace(table.headings[name], fill=None) for name in values}
    return replace(table, headings=headings, rows=Rows.of({"time": times, **placed, **values}))


def _match_tables(archive: Archive, wanted: Iterable[str]) -> list[str]:
    known = {name.casefold(): name for name in archive.tables}
    names = []
    for name in wanted:
        if name.strip().casefold() not in known:
            raise unknown_name(f"{archive.name} has no table", name, archive.tables)
        names.append(known[name.strip().casefold()])
    return list(dict.fromkeys(names))


def _nothing_chosen(archive: Archive) -> SpacetapeError:
    if archive.series:
        return SpacetapeError("Nothing is chosen. Choose at least one channel or table to export.")
    tables = archive.tables and f"Choose one of its tables: {', '.join(archive.tables)}."
    remedy = tables or archive.tapes[0].note or "Its findings say why."
    return SpacetapeError(f"{archive.name} has no series to export. {remedy}")


def _no_data(archive: Archive, name: str, range: Range) -> SpacetapeError:
    ends = zip((" from", " to" if range[0] is not None else " before"), range, strict=True)
    when = "".join(f"{word} {format_time(end)}" for word, end in ends if end is not None)
    interval = f" (the interval {name!r})" if name else ""
    interval += f" where {archive.condition}" * bool(archive.condition)
    remedy = "It holds no samples at all."
    # What `select` left of an archive may be nothing, while its tapes still know their times.
    if span := (archive.whole or archive).span or recorded_span(archive.tapes):
        first, last = map(format_time, span)
        remedy = f"Its data run from {first} to {last}. Choose another range or other channels."
    return SpacetapeError(f"{archive.name} has no data to export{when}{interval}. {remedy}")
