"""Sums over the sectors of each sample, and over the samples of an interval."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.lazy import Columns, computed_rows
from spacetape.model.averaging import Sums, add_up, mean_of, terms_of
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.rows import Block, Piece, Rows
from spacetape.model.series import Floats, Series
from spacetape.model.times import TimeLike, to_millis

_KEPT_ROWS = 1 << 14
_STORED = "sums"
_TERMS = {"samples", "quality", "live_time", "weight", "value", "variance"}

OpenSpan = tuple[int | TimeLike | None, int | TimeLike | None]
"""Times, or milliseconds since 1970. None leaves that end open."""
Background = Series | OpenSpan
"""A channel in a quiet interval, or the start and stop of that interval."""


def in_millis(span: OpenSpan | None) -> tuple[int | None, int | None]:
    """Refuses what is no pair of times."""
    if span is None:
        return None, None
    if not isinstance(span, tuple | list | np.ndarray) or len(span) != 2:
        raise SpacetapeError(f"{span!r} is not an interval. Give a pair of times, (from, to).")
    start, stop = (
        None if end is None else int(end) if isinstance(end, int | np.integer) else to_millis(end)
        for end in span
    )
    return start, stop


def between(series: Series, span: OpenSpan | None) -> Series:
    """The samples whose midpoints lie in the span."""
    return series if span is None else series.with_rows(series.rows.between(*in_millis(span)))


def background_of(series: Series, background: Background) -> Series:
    """A pair of times may lie outside those that `series` was cut to."""
    return (
        background if isinstance(background, Series) else between(series.unselected(), background)
    )


def spin_average(series: Series) -> Series:
    """The mean rate of a sectored series' sectors. Any other series comes back as it is."""
    sectors = series.channel.sectors
    if not sectors:
        return series

    def add(part: Series) -> Columns:
        rows = part.rows

        def total(name: str, power: int = 1) -> Floats:
            return (rows.read(name).astype(np.float64) ** power).sum(axis=1)

        shared = {
            "live_time": rows.read("live_time") * sectors,
            "address": rows.read("address") + rows.read("sector_offset")[:, 0],
        }
        if series.has_counts:
            return shared | {"counts": total("counts"), "variance": total("variance")}
        return shared | {
            "rate": total("rate") / sectors,
            "error": total("error", 2) ** 0.5 / sectors,
        }

    channel = series.channel.unsectored()
    return Series(channel, computed_rows(series, add, ("sector_offset",)), series.tapes)


def as_one_sector(series: Series) -> Series:
    """The spin average, shaped as a sectored series: the pyramid keeps sums only of those."""
    series = spin_average(series)
    names = ("counts", "variance") if series.has_counts else ("rate", "error")

    def widen(part: Series) -> Columns:
        offsets = np.zeros((len(part), 1), np.int64)
        return {name: part.rows.read(name)[:, None] for name in names} | {"sector_offset": offsets}

    return Series(replace(series.channel, sectors=1), computed_rows(series, widen), series.tapes)


@dataclass(frozen=True, eq=False)
class Total:
    """The mean of many samples. Arrays have one value, or one for each sector."""

    samples: int
    left_out: int
    quality: int
    """The flags of the samples that were used."""
    live_time: float
    counts: Floats
    """NaN where the tape gives only rates."""
    rate: Floats
    uncertainty: Floats


def total(series: Series, leave_out: int = 0) -> Total:
    """All samples as one average, without those that have the flags `leave_out`."""
    role, parts, done = series.channel.role, [], 0
    for block, start, stop, _ in series.rows.pieces:
        if stop - start == len(block) and (whole_block := _stored_sums(block, leave_out)):
            parts.append(whole_block)
            done += len(block)
            continue
        # The sums of a whole section stay with its block: a moved interval reads only its ends.
        kept = block.summaries.setdefault(f"sums without {leave_out}", {})
        for first in range(start - start % _KEPT_ROWS, stop, _KEPT_ROWS):
            checkpoint("Summing", done, len(series))
            whole = first, min(first + _KEPT_ROWS, len(block))
            section = max(whole[0], start), min(whole[1], stop)
            parts.append(kept.get(section) or _sums(Piece(block, *section), role, leave_out))
            if section == whole:
                kept[section] = parts[-1]
            done += section[1] - section[0]
    sums = add_up(parts or [_sums(series.rows.pieces[0], role, leave_out)])
    rate, error = (values.ravel() for values in mean_of(sums, series.has_counts, role))
    counts = sums["value"].ravel() if series.has_counts else np.full_like(rate, np.nan)
    samples, quality, live_time = (sums[n].item() for n in ("samples", "quality", "live_time"))
    return Total(samples, len(series) - samples, quality, live_time, counts, rate, error)


def _sums(piece: Piece, role: str, leave_out: int) -> Sums:
    rows = Rows([piece])
    return add_up([terms_of(rows, role, leave_out, samples=np.ones(len(rows), np.int64))])


def sum_columns(series: Series) -> Mapping[str, NDArray]:
    """What to store beside a sectored series, so that the polar plot of it all need not read it.

    That is a row of sums for each value that its quality takes.
    """
    rows = series.rows
    if not series.channel.sectors or series.channel.role or not len(rows):
        return {}

    def by_quality(part: Rows) -> Sums:
        quality, ones = part.read("quality").astype(np.int64), np.ones(len(part), np.int64)
        return add_up([terms_of(part, time=quality, samples=ones)])  # `add_up` groups by time

    sums = add_up([by_quality(part) for part in rows.chunks(step="Summing")])
    del sums["time"]
    stored = np.zeros(len(sums["samples"]), [(n, v.dtype, v.shape[1:]) for n, v in sums.items()])
    for name, values in sums.items():
        stored[name] = values
    return {_STORED: stored}


def _stored_sums(block: Block, leave_out: int) -> Sums | None:
    """None if there are none, or if they do not fit the block."""
    stored = block.stored().get(_STORED, np.empty(0))[:]
    if set(stored.dtype.names or ()) != _TERMS or stored["samples"].sum() != len(block):
        return None
    return {name: stored[name][stored["quality"] & leave_out == 0] for name in _TERMS}
