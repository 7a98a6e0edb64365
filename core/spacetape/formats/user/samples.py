"""The series and tables of one type of record."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.series import make_series, make_table
from spacetape.formats.user.columns import Derived, Leaving, column_of
from spacetape.formats.user.fields import UserField
from spacetape.formats.user.records import Records
from spacetape.formats.user.series_spec import SeriesSpec
from spacetape.formats.user.spec import RecordType
from spacetape.model.columns import Coded, Column, Grid, Integers, constant
from spacetape.model.quality import Quality
from spacetape.model.rows import Rows
from spacetape.model.series import Series
from spacetape.model.table import Heading, Table, offset_column
from spacetape.model.times import NO_TIME


@dataclass(frozen=True)
class Times:
    """With a row per record, and a column per repeat if those have their own times."""

    start: Integers
    duration: Integers
    quality: NDArray[np.uint16]

    def of_whole_records(self) -> "Times":
        """From the first repeat that has a time to the last."""
        placed, last = self.start != NO_TIME, np.iinfo(np.int64).max
        stop = np.where(placed, self.start + self.duration, NO_TIME).max(axis=1, keepdims=True)
        start = np.minimum(np.where(placed, self.start, last).min(axis=1, keepdims=True), stop)
        quality = np.bitwise_or.reduce(self.quality, axis=1, keepdims=True)
        return Times(start, stop - start, quality)


class _Axis:
    """The times of samples that divide each record's, or each repeat's, evenly."""

    def __init__(self, times: Times, per_record: int) -> None:
        parts = per_record // times.start.shape[1]
        edges = _unless_alike(times.duration) * np.arange(parts + 1) // parts
        length, shape = np.diff(edges), (times.start.size, parts)
        self.time = (times.start.reshape(-1, 1) + (edges[:, :-1] + length // 2)).ravel()
        self.duration = _spread(length, shape)
        self.quality = _spread(_unless_alike(times.quality), shape)
        self.placed = np.repeat(times.start.ravel() != NO_TIME, parts)


def _unless_alike(values: NDArray) -> NDArray:
    """A column of the values; of just one, if they are all the same."""
    column = values.reshape(-1, 1)
    return column[:1] if (column == column[:1]).all() else column


def _spread(values: NDArray, shape: tuple[int, int]) -> NDArray:
    if values.size and (values == values.flat[0]).all():
        return constant(values.flat[0], shape[0] * shape[1])
    return np.broadcast_to(values, shape).ravel()


class Samples:
    def __init__(
        self,
        records: Records,
        kind: RecordType,
        rows: Integers,
        raw: Mapping[str, NDArray],
        times: Times,
    ) -> None:
        self._records, self._kind, self._rows, self._raw = records, kind, rows, raw
        self._times = times
        self._axes: dict[tuple[bool, int], _Axis] = {}
        self._leavings: dict[tuple[int, bytes], Leaving] = {}
        self.lacking = np.zeros(len(rows), np.bool_)
        """Marks the records in which a series had fill, or no usable number."""

    def series(self, spec: SeriesSpec) -> Series:
        source, sectors = spec.values, spec.channel.sectors
        shape = (sectors,) if sectors else ()
        bits = source.field.first_bits.reshape(-1, sectors or 1)
        axis, words = self._axis(source.group, len(bits)), self._per_sample(source, *shape)
        columns, quality = {spec.kind: column_of(source, words)}, axis.quality
        if source.code and spec.kind == "counts":
            scale = source.section.get("scale", float, default=1.0)
            columns["variance"] = Coded(words, source.code.variance * scale * scale)
            bad = source.code.impossible[words].reshape(len(words), -1).any(axis=1)
            quality = quality | bad * np.uint16(Quality.BAD_WORD)
        if spec.error:
            error = column_of(spec.error, self._per_sample(spec.error, *shape))
            columns["error"] = Derived(error, _known_error)
        live_time = self._live_time(spec, axis, len(bits))
        series = make_series(
            spec.channel,
            time=axis.time,
            duration=axis.duration,
            live_time=live_time,
            address=self._address(bits[:, 0]),
            quality=quality,
            sector_offset=self._sector_offsets(bits) if sectors else None,
            **columns,
        )
        usable = _usable(columns[spec.kind], spec.kind)
        usable = np.asarray(usable.all(axis=1)) if sectors else usable
        if isinstance(spec.live_time, UserField):
            usable &= np.isfinite(live_time) & (live_time > 0)
        self.lacking[np.flatnonzero(~usable & axis.placed) // len(bits)] = True
        return series.with_rows(self._only(series.rows, usable & axis.placed))

    def tables(self) -> Iterator[Table]:
        for name, fields in self._kind.tables.items():
            row_bits = fields[0].cube(fields[0].field.first_bits[None])[0, :, 0]
            axis = self._axis(fields[0].group, len(row_bits))
            columns = dict(pair for field in fields for pair in self._columns(field, row_bits[0]))
            address = self._address(row_bits)
            table = make_table(name, columns, time=axis.time, address=address, quality=axis.quality)
            rows = table.rows
            if self._records.logical.record_format in ("VS", "VBS"):
                offsets = {
                    offset_column(column): self._offsets(row_bits, heading.bit)
                    for column, heading in table.headings.items()
                }
                rows = rows.with_columns(**offsets)
            yield table.with_rows(self._only(rows, axis.placed))

    def _columns(
        self, one: UserField, row_bit: int
    ) -> Iterator[tuple[str, tuple[Heading, Column]]]:
        field = one.field
        words, bits = self._per_sample(one, one.count or 1), field.first_bits.ravel()
        for element in range(one.count or 1):
            name = f"{field.name}[{element}]" if one.count else field.name
            heading = Heading(field.meaning, field.unit, int(bits[element] - row_bit))
            yield name, (heading, column_of(one, words[:, element]))

    def _axis(self, group: str, per_record: int) -> _Axis:
        whole = self._kind.time is not None and self._kind.time.group not in ("", group)
        if (whole, per_record) not in self._axes:
            times = self._times.of_whole_records() if whole else self._times
            self._axes[whole, per_record] = _Axis(times, per_record)
        return self._axes[whole, per_record]

    def _per_sample(self, field: UserField, *shape: int) -> NDArray:
        raw = self._raw[field.field.name]
        return raw.reshape(-1, *shape, *raw.shape[1 + field.field.starts.ndim :])

    def _only(self, rows: Rows, kept: NDArray[np.bool_]) -> Rows:
        if kept.all():
            return rows
        key = (len(kept), np.packbits(kept).tobytes())
        leave = self._leavings.setdefault(key, Leaving(np.flatnonzero(~kept)))
        return Rows.of({name: leave(c) for name, c in rows.pieces[0].block.columns.items()})

    def _address(self, bits: Integers) -> Column:
        """Of these bits in every record."""
        if self._records.span_blocks:
            return _Addresses(self._records, self._rows, bits)
        return Grid(self._record_address, bits)

    @cached_property
    def _record_address(self) -> Integers:
        return self._records.address(self._rows)

    def _sector_offsets(self, bits: Integers) -> Integers:
        if not self._records.span_blocks:
            return bits[0] - bits[0, 0]
        address = self._address(bits.ravel())[:].reshape(-1, bits.shape[1])
        return address - address[:, :1]

    def _offsets(self, row_bits: Integers, distance: int) -> Column:
        """From a table's row to a word of it, which may lie in a later block."""
        if not self._records.span_blocks:
            return constant(distance, len(self._rows) * len(row_bits), np.int64)
        return _Addresses(self._records, self._rows, row_bits + distance, row_bits)

    def _live_time(self, spec: SeriesSpec, axis: _Axis, per_record: int) -> NDArray | float:
        if isinstance(source := spec.live_time, UserField):
            seconds = source.cube(source.field.convert(self._raw[source.field.name]))
            repeats = spec.values.field.starts.size // (spec.values.count or 1)
            shape = (len(seconds), repeats, per_record // repeats)
            return np.broadcast_to(seconds, shape).ravel().astype(np.float64)
        return source or np.maximum(axis.duration, 1) / 1000 / (spec.channel.sectors or 1)


@dataclass(frozen=True, eq=False)
class _Addresses:
    """Of `bits` in records that span blocks; or their distances from `origins`, if given."""

    records: Records
    rows: Integers
    bits: Integers
    origins: Integers | None = None

    def __len__(self) -> int:
        return len(self.rows) * len(self.bits)

    def __getitem__(self, samples: slice) -> Integers:
        record, place = np.divmod(np.arange(*samples.indices(len(self))), len(self.bits))
        address = partial(self.records.address, self.rows[record])
        origin = 0 if self.origins is None else address(self.origins[place])
        return address(self.bits[place]) - origin


def _usable(column: Column, kind: str) -> NDArray[np.bool_]:
    """Marks the values that are numbers, and no negative counts."""
    if isinstance(column, Coded):
        return _usable(column.table, kind).take(column.codes)
    values = column[:]
    if values.dtype.kind == "u":
        return np.ones(values.shape, np.bool_)
    return np.isfinite(values) & (values >= 0) if kind == "counts" else np.isfinite(values)


def _known_error(error: NDArray) -> NDArray:
    return np.where(np.isfinite(error) & (error >= 0), error, np.nan)
