"""Building series and tables from decoded columns."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from spacetape.model.channel import Channel
from spacetape.model.columns import Column, Derived, compact, constant
from spacetape.model.rows import Rows
from spacetape.model.series import Series
from spacetape.model.table import Heading, Table


def _column(values: Column | float, length: int, dtype: DTypeLike) -> Column:
    if isinstance(values, int | float | np.generic):
        return constant(values, length, dtype)
    return compact(values.astype(dtype, copy=False)) if isinstance(values, np.ndarray) else values


def make_series(
    channel: Channel,
    *,
    time: Column,
    duration: Column | int,
    live_time: Column | float,
    address: Column,
    quality: Column | int = 0,
    sector_offset: ArrayLike | Derived | None = None,
    **values: Column,
) -> Series:
    """`time` is the midpoint, `start + duration // 2`; `Series` describes the rest.

    `values` is `counts`, perhaps with `variance`, or `rate`, perhaps with `error`. Series that
    are given the same column share its memory, and `Coded` and `Shifted` columns stay compact.
    """
    length = len(time)
    per_sector = (channel.sectors,) if channel.sectors else ()
    spread, unknown = ("variance", 0.0) if "counts" in values else ("error", np.nan)
    columns: dict[str, Column] = {
        "time": time,
        "duration": _column(duration, length, np.int64),
        "live_time": _column(live_time, length, np.float64),
        "address": address,
        "quality": _column(quality, length, np.uint16),
        spread: constant(np.full(per_sector, unknown), length),
        **values,
    }
    if isinstance(sector_offset, Derived):
        columns["sector_offset"] = sector_offset
    elif channel.sectors:
        offsets = np.asarray(sector_offset, np.int64)
        columns["sector_offset"] = np.broadcast_to(offsets, (length, channel.sectors))
    return Series(channel, Rows.of(columns))


def make_table(
    name: str,
    columns: Mapping[str, tuple[Heading, Column]],
    *,
    time: Column,
    address: Column,
    quality: Column | int = 0,
) -> Table:
    stored = {"time": time, "address": address, "quality": _column(quality, len(time), np.uint16)}
    stored |= {column: values for column, (_, values) in columns.items()}
    headings = {column: heading for column, (heading, _) in columns.items()}
    return Table(name, headings, Rows.of(stored))
