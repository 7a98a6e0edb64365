"""Series and tables made straight from arrays."""

from dataclasses import replace

import numpy as np

from spacetape.decoding.series import make_table
from spacetape.model.channel import Channel
from spacetape.model.columns import compact
from spacetape.model.rows import Rows
from spacetape.model.series import Series
from tests.support import EPOCH, page, toy_archive

EIS_DIRECTIONS = (76, 31, 346, 301, 256, 211, 166, 121)
"""Table 5 of the EIS tape description."""


def make_series(
    channel, *, time, duration, live_time, address, quality=0, sector_offset=0, **values
):
    def column(value, dtype, *sectors):
        return compact(np.broadcast_to(np.asarray(value, dtype), (len(time), *sectors)))

    sectors = [channel.sectors] * bool(channel.sectors)
    spread, unknown = ("variance", 0.0) if "counts" in values else ("error", np.nan)
    columns = {
        "time": time,
        "duration": column(duration, np.int64),
        "live_time": column(live_time, float),
        "address": address,
        "quality": column(quality, np.uint16),
        spread: column(unknown, float, *sectors),
        **values,
    }
    if sectors:
        columns["sector_offset"] = column(sector_offset, np.int64, *sectors)
    return Series(channel, Rows.of(columns))


def series_of(counts=None, *, step=10_000, start=None, duration=None, live_time=10.0, **others):
    """`others` are fields of the channel, or `quality`, `variance`, `rate` and `error`."""
    values = {name: others.pop(name) for name in ("variance", "rate", "error") if name in others}
    values |= {} if counts is None else {"counts": counts}
    values = {name: np.asarray(column, float) for name, column in values.items()}
    length, *sectors = next(iter(values.values())).shape
    start = step * np.arange(length) if start is None else np.asarray(start)
    duration = step if duration is None else duration
    quality = np.broadcast_to(others.pop("quality", 0), length)
    return make_series(
        Channel(**{"name": "X", "sectors": sum(sectors), **others}),
        time=EPOCH + start + duration // 2,
        duration=duration,
        live_time=live_time,
        address=np.arange(length) << 24,
        quality=quality,
        sector_offset=np.arange(sum(sectors)),
        **values,
    )


def table_of(time, quality=0, **columns):
    """Each column is a heading and its values."""
    arrays = {name: (heading, np.asarray(values)) for name, (heading, values) in columns.items()}
    time = EPOCH + np.asarray(time, np.int64)
    return make_table("made", arrays, time=time, address=np.arange(len(time)), quality=quality)


def archive_of(*series, **tables):
    made = toy_archive([[page(0)]])
    named = {name: replace(table, name=name) for name, table in tables.items()}
    return replace(made, series={one.name: one for one in series}, tables=named, superseded={})


def part(series, first, stop):
    return series.with_rows(series.rows.slice(first, stop))


def in_pieces(series, size):
    return series.with_rows(Rows.chain(series.rows.chunks(size)))


def sector_means(directions, first=(0, 0), second=(0, 0)):
    """Integrates 1 + a cos(x - phase) + b cos 2(x - phase) over each sector numerically."""
    width = 360 / len(directions)
    x = np.add.outer(directions, width * ((np.arange(2000) + 0.5) / 2000 - 0.5))
    waves = first[0] * np.cos(np.radians(x - first[1]))
    return (1 + waves + second[0] * np.cos(2 * np.radians(x - second[1]))).mean(axis=1)


def millis(time):
    return int(time.astype(np.int64)) - EPOCH
