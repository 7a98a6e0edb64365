"""The series and tables of one type of record, from its raw words and the times of its frames."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import Frames, Mask, SeriesBuilder, Timing, flags
from spacetape.formats.user.conditions import When
from spacetape.formats.user.fields import UserField
from spacetape.formats.user.layout import RecordType
from spacetape.formats.user.lines import LINES
from spacetape.formats.user.records import Records
from spacetape.formats.user.series import SeriesSpec
from spacetape.frozen import frozen
from spacetape.model.columns import Coded, Column, Derived, Integers
from spacetape.model.field_types import UNSIGNED
from spacetape.model.finding import Finding
from spacetape.model.layout import Words
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.series import Series
from spacetape.model.table import Heading, Table, with_missing

_WIDEST_CODE = 12
_LACKING = "with samples that are left out: fill, no number, negative counts or no live time."


@frozen
class Reading:
    """The words of all the records of one type."""

    records: Records
    kind: RecordType
    rows: Integers
    raw: Words
    whole: Mapping[str, Mask]
    """For each group with a `when`, by record and repeat: the frames that are there."""
    passing: Mapping[str, Mask]
    """Those of them that are read."""

    @classmethod
    def of(cls, records: Records, kind: RecordType) -> "Reading":
        rows, whole, passing = records.rows_of(kind), {}, {}
        raw = records.extract(rows, kind, kind.fields)
        for name, group in kind.frames.items():
            stop = max(one.stop_bit for one in kind.fields.values() if one.group == name)
            whole[name] = stop - (group.starts[-1] - group.starts) <= records.bits[rows, None]
            passing[name] = whole[name] & _chosen_by(group.when, kind, raw)
        return cls(records, kind, rows, raw, whole, passing)


def _chosen_by(when: When, kind: RecordType, raw: Words) -> Mask:
    """With a row for each record, and a column for each repeat if `when` asks about a group."""
    chosen = np.ones((1, 1), np.bool_)
    for name, condition in when.items():
        values = kind.fields[name].field.convert(raw[name])
        chosen = chosen & condition.holds(values).reshape(len(values), -1)
    return chosen


class Samples:
    """The series and tables of fields whose values share the time of each frame evenly.

    Each record has a frame at each of the bits `repeats`.
    """

    def __init__(self, read: Reading, repeats: Integers, frames: Frames) -> None:
        records, placed = read.records, frames.times.placed
        record, repeat = np.divmod(np.flatnonzero(placed), len(repeats))
        row, frames = read.rows[record], frames.take(placed)
        self._read, self._repeats, self._raw, self._times = (
            read,
            len(repeats),
            read.raw,
            frames.times,
        )
        self._lacking = np.zeros(len(frames), np.bool_)
        self._placed = slice(None) if placed.all() else placed
        self._may_span = records.logical.record_format in ("VS", "VBS", LINES)
        self._left_out: dict[bytes, dict[int, Any]] = defaultdict(dict)

        def locate(frame: NDArray, bit: NDArray) -> Integers:
            return records.address(row[frame], repeats[repeat[frame]] + bit)

        is_scattered = records.logical.span_blocks or records.lines
        self._build = SeriesBuilder(frames, locate=locate if is_scattered else None)

    def fill_findings(self) -> list[Finding]:
        """For the frames in which a series so far has had no usable number."""
        noun = "frame" if self._repeats > 1 else "logical record"
        return self._times.findings(
            "fill", self._lacking, lambda run: f"{count_of(run.stop - run.start, noun)} {_LACKING}"
        )

    def series(self, spec: SeriesSpec) -> Series:
        source, sectors = spec.values, spec.channel.sectors
        shape, bits = (sectors,) if sectors else (), self._bits(source, sectors or 1)
        words = self._words(source, *shape)
        columns: dict[str, Any] = {spec.kind: _column(source, words), "live_time": spec.live_time}
        unusable = _in_any_sector(_unusable(columns[spec.kind], spec.kind))
        if source.code and spec.kind == "counts":
            scale = source.section.get("scale", float, default=1.0)
            columns["variance"] = Coded(words, source.code.variance * scale * scale)
            bad = _in_any_sector(source.code.impossible[words])
            columns["quality"] = flags(bad, Quality.BAD_WORD)
        if spec.error:
            error = _column(spec.error, self._words(spec.error, *shape))
            columns["error"] = Derived(error, _known_error)
        if isinstance(live := spec.live_time, UserField):
            seconds = live.field.convert(self._raw[live.field.name]).astype(np.float64)
            given = seconds.reshape(len(seconds), live.repeats, -1)
            each = (len(seconds), source.repeats, (source.count or 1) // (sectors or 1))
            seconds = columns["live_time"] = self._of_frames(np.broadcast_to(given, each)).ravel()
            unusable |= ~(np.isfinite(seconds) & (seconds > 0))
        timing = Timing.evenly(len(bits))
        kept = self._kept(source, spec.when, len(bits))
        series = self._build.series(spec.channel, bits=bits, timing=timing, kept=kept, **columns)
        if kept is not None:
            unusable &= kept.ravel()
        self._lacking[np.flatnonzero(unusable) // len(bits)] = True
        left_out = np.flatnonzero(unusable if kept is None else unusable[kept.ravel()])
        return series.with_rows(series.rows.without(left_out, self._left_out[left_out.tobytes()]))

    def table(self, name: str, fields: Sequence[UserField]) -> Table:
        bits, columns = self._bits(fields[0], fields[0].count or 1)[:, 0], {}
        for one in fields:
            field, words = one.field, self._words(one, one.count or 1)
            for element, bit in enumerate(self._bits(one, one.count or 1)[0].tolist()):
                key = f"{field.name}[{element}]" if one.count else field.name
                fill, own = one.calibration.sentinel, words[:, element]
                heading = Heading(
                    field.meaning, field.unit, bit - int(bits[0]), one.role, fill=fill
                )
                column = _column(one, own) if fill is None else one.calibration.whole(own)
                columns[key] = heading, column
        timing, kept = Timing.evenly(len(bits)), self._kept(fields[0], {}, len(bits))
        return self._build.table(
            name, columns, bits=bits, timing=timing, kept=kept, may_span=self._may_span
        )

    def _kept(self, one: UserField, when: When, per_frame: int) -> Mask | None:
        """By frame and sample: those that `when`, and that of the field's group, let through."""
        read = self._read
        if not when and one.group not in read.passing:
            return None
        chosen = _chosen_by(when, read.kind, read.raw) & read.passing.get(one.group, True)
        each = (len(read.rows), one.repeats, per_frame * self._repeats // one.repeats)
        return self._of_frames(np.broadcast_to(chosen[..., None], each))

    def _bits(self, one: UserField, per_sample: int) -> Integers:
        """Where a field's values begin in a frame, with a row for each sample."""
        return one.field.first_bits.reshape(self._repeats, -1, per_sample)[0]

    def _words(self, one: UserField, *shape: int) -> NDArray:
        """With a row of this shape for each sample."""
        raw = self._raw[one.field.name]
        return self._of_frames(raw).reshape(-1, *shape, *raw.shape[1 + one.field.starts.ndim :])

    def _of_frames(self, values: NDArray) -> NDArray:
        """From a row for each record, to one for each frame that has a time."""
        return values.reshape(len(values) * self._repeats, -1)[self._placed]


def _column(one: UserField, raw: NDArray) -> Column:
    """Keeps the raw words, where they take less memory than the values."""
    field = one.field
    if (sentinel := one.calibration.sentinel) is not None:
        return with_missing(one.calibration.whole(raw), sentinel, float)
    if field.type is UNSIGNED or field.type.digit_bits:
        return field.convert(raw)
    if field.bits <= _WIDEST_CODE and raw.size > 1 << _WIDEST_CODE:
        return Coded(raw, field.convert(np.arange(1 << field.bits).astype(raw.dtype)))
    return Derived(raw, field.convert)


def _unusable(column: Column, kind: str) -> Mask:
    """Marks the values that are no numbers, and negative counts."""
    if isinstance(column, Coded):
        return Coded(column.codes, _unusable(column.table, kind))[:]
    values = column[:]
    if values.dtype.kind == "u":
        return np.zeros(values.shape, np.bool_)
    return ~np.isfinite(values) | (values < 0) if kind == "counts" else ~np.isfinite(values)


def _in_any_sector(marked: Mask) -> Mask:
    return np.asarray(marked.any(axis=1)) if marked.ndim > 1 else marked


def _known_error(error: NDArray) -> NDArray:
    return np.where(np.isfinite(error) & (error >= 0), error, np.nan)
