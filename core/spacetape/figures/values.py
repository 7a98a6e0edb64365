"""A series or a table as columns, which are read a few rows at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis import derive, orbit_at
from spacetape.analysis.internal import spin_average, without_flags
from spacetape.figures.scope import Scope
from spacetape.model import (
    Archive,
    Heading,
    Origin,
    Rows,
    Series,
    Span,
    Table,
    as_datetime,
    count_of,
    offset_column,
    origin_of,
    quality_names,
)


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    values: NDArray
    meaning: str = ""
    sector: int | None = None
    bit: int = 0
    """From the row's address to this column's word."""
    name: str = ""
    """In its table, whose rows have their own `bit` where they may span blocks."""


@dataclass(frozen=True, eq=False)
class ValueTable:
    archive: Archive
    rows: Rows
    columns_of: Callable[[Rows], list[Column]]
    facts: list[str]

    def read(self, first: int, stop: int) -> list[Column]:
        rows = self.rows.slice(first, stop)
        flags = _texts(
            rows.read("quality"), lambda value: ", ".join(quality_names(value)) or "good"
        )
        records = _texts(rows.read("address"), self._record_text)
        return [
            *self.columns_of(rows),
            Column("Quality", flags),
            Column("Record", records, "Double-click a value to see its bytes"),
        ]

    def origin(self, row: int, column: Column) -> Origin:
        one = self.rows.slice(row, row + 1)
        if column.sector is not None:
            offset = one.read("sector_offset")[0, column.sector]
        elif offset_column(column.name) in one:
            offset = one.read(offset_column(column.name))[0]
        else:
            offset = column.bit
        return self._origin(int(one.read("address")[0] + offset))

    def _origin(self, address: int) -> Origin:
        return origin_of([decoded.tape for decoded in self.archive.tapes], address)

    def _record_text(self, address: int) -> str:
        return str(self._origin(address)) + " (simulated)" * self.archive.simulated


def _texts(values: NDArray, text: Callable[[int], str]) -> NDArray[np.str_]:
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([text(value) for value in distinct.tolist()], np.str_)[which]


def series_values(archive: Archive, name: str, scope: Scope) -> ValueTable:
    display = scope.display
    series = derive(
        display.applied_to(archive),
        name,
        scope.span,
        average=display.average,
        dead_time=display.dead_time,
        leave_out=scope.leave_out,
    )

    def columns_of(rows: Rows) -> list[Column]:
        part = series.with_rows(rows)
        columns = [*_time_columns(part), *_value_columns(part, display.quantity == "counts")]
        if display.average:
            columns.append(Column("Coverage", part.coverage, "The share of the period with data"))
            for column, values in orbit_at(archive, part.time).items():
                heading = archive.tables["orbit"].headings[column]
                meaning = f"{heading.meaning} (at the midpoint)"
                columns.append(Column(_titled(f"orbit.{column}", heading.unit), values, meaning))
        return columns

    size = count_of(len(series), "average" if display.average else "sample")
    size += f" of {display.average}" * bool(display.average)
    facts = [size, *scope.caveats(archive)]
    if _cuts_a_period(series, scope.span):
        facts.append(f"cut at the {scope.noun}'s ends (the plots show whole periods)")
    return ValueTable(archive.holder(name), series.rows, columns_of, facts)


def _cuts_a_period(series: Series, span: Span | None) -> bool:
    if not (span and len(series) and "coverage" in series.rows):
        return False
    return bool(series.start[0] < as_datetime(span[0]) or series.stop[-1] > as_datetime(span[1]))


def _time_columns(series: Series) -> list[Column]:
    ends = [Column("Start (UTC)", series.start), Column("Stop (UTC)", series.stop)]
    return [*ends, Column("Midpoint (UTC)", series.time)] if "coverage" in series.rows else ends


def _value_columns(series: Series, as_counts: bool) -> list[Column]:
    channel = series.channel
    live_time = Column("Live time (s)", series.live_time, "Of one sector" * bool(channel.sectors))
    if not channel.sectors:
        title = _titled("Rate" if series.has_counts else "Value", channel.unit)
        value = [Column(title, series.rate), Column("Uncertainty", series.uncertainty)]
        return [*value, Column("Counts", series.counts), live_time] if series.has_counts else value
    values, errors, unit = series.rate, series.uncertainty, channel.unit
    if as_counts and series.has_counts:
        values, errors, unit = series.counts, errors * series.live_time[:, None], "counts"
    columns = []
    for sector in range(channel.sectors):
        where = f"At {channel.directions[sector]:g}°" if channel.directions else ""
        columns += [
            Column(_titled(f"Sector {sector}", unit), values[:, sector], where, sector),
            Column(f"Uncertainty {sector}", errors[:, sector], sector=sector),
        ]
    return [*_spin_columns(series, as_counts and series.has_counts), *columns, live_time]


def _spin_columns(series: Series, as_counts: bool) -> list[Column]:
    """What the curve of a sectored channel shows."""
    spin = spin_average(series)
    if as_counts:
        total = Column("All sectors (counts)", spin.counts, sector=0)
        return [total, Column("Uncertainty", spin.uncertainty * spin.live_time, sector=0)]
    mean = Column(_titled("Spin average", spin.channel.unit), spin.rate, sector=0)
    return [mean, Column("Uncertainty", spin.uncertainty, sector=0)]


def table_values(archive: Archive, name: str, scope: Scope) -> ValueTable:
    """Tables are never averaged."""
    table = scope.rows(archive, name)

    def columns_of(rows: Rows) -> list[Column]:
        part = table.with_rows(rows)
        values = (_table_column(part, *item) for item in table.headings.items())
        return [Column("Time (UTC)", part["time"]), *values]

    rows = without_flags(table, scope.leave_out).rows
    facts = [count_of(len(rows), "row"), *scope.caveats(archive, rates=False)]
    return ValueTable(archive, rows, columns_of, facts)


def _table_column(table: Table, name: str, heading: Heading) -> Column:
    values = table[name]
    if heading.labels:
        labels = dict(enumerate(heading.labels))
        values = _texts(values, lambda value: labels.get(value, str(value)))
    return Column(_titled(name, heading.unit), values, heading.meaning, bit=heading.bit, name=name)


def _titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
