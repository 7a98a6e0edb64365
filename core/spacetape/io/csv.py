"""Series and tables as CSV, a chunk at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.averages import orbit_at
from spacetape.io.cells import Cells, cells, count_cells, header, lines, text_cells, time_cells
from spacetape.io.naming import unique
from spacetape.io.selection import Selection
from spacetape.io.values import origins, word_addresses
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.progress import checkpoint
from spacetape.model.series import Series
from spacetape.model.table import Table

LONG_COLUMNS = (
    *("series", "sector", "start", "stop", "counts", "live_time", "rate", "uncertainty"),
    *("quality", "tape", "file", "record"),
)
_CHUNK_LINES = 1 << 15
_CHUNK_CELLS = 1 << 19


def tape_label(tape: DecodedTape) -> str:
    return f"{tape.name} (simulated)" if tape.simulated else tape.name


class _Origins:
    def __init__(self, archive: Archive) -> None:
        self._tapes = [decoded.tape for decoded in archive.tapes]
        self._names = text_cells(map(tape_label, archive.tapes))

    def __call__(self, address: NDArray[np.int64]) -> list[Cells]:
        """The columns `tape`, `file` and `record`."""
        place, file, record = origins(self._tapes, address)
        return [self._names[place], cells(file), cells(record)]


def long_csv(archive: Archive) -> Iterator[bytes]:
    """A line per sample and sector."""
    yield header(LONG_COLUMNS)
    origin_cells, done, total = _Origins(archive), 0, sum(map(len, archive.series.values()))
    for series in archive.series.values():
        for chunk in series.chunks(max(_CHUNK_LINES // max(series.channel.sectors, 1), 1)):
            checkpoint("Writing samples", done, total)
            yield lines(_long_columns(chunk, origin_cells))
            done += len(chunk)


def _long_columns(series: Series, origin_cells: _Origins) -> list[Cells]:
    def by_sector(values: NDArray) -> NDArray:
        return values.reshape(len(series), -1)

    address, sectors = by_sector(word_addresses(series.rows)), series.channel.sectors
    measures = (series.live_time, series.rate, series.uncertainty, series.quality)
    return [
        text_cells([series.name]),
        cells(np.arange(sectors)) if sectors else text_cells([""]),
        *(by_sector(time_cells(time.view(np.int64))) for time in (series.start, series.stop)),
        by_sector(count_cells(series.counts)),
        *(by_sector(cells(values)) for values in measures),
        *origin_cells(address),
    ]


def table_csv(archive: Archive, table: Table) -> Iterator[bytes]:
    yield header([*table.columns, "tape", "file", "record"])
    origin_cells = _Origins(archive)
    size = min(_CHUNK_CELLS // len(table.columns) + 1, _CHUNK_LINES)
    for number, chunk in enumerate(table.chunks(size)):
        checkpoint(f"Writing {table.name}", number * size, len(table))
        values = [cells(chunk[name]) for name in table.columns[1:]]
        time, address = chunk.rows.read("time"), chunk.rows.read("address")
        yield lines([time_cells(time), *values, *origin_cells(address)])


def wide_csv(selection: Selection) -> Iterator[bytes]:
    """A line per averaging period."""
    time, duration = selection.periods()
    size = _CHUNK_CELLS // len(_wide_columns(selection, time[:1], duration[:1])) + 1
    for first in range(0, len(time), size):
        checkpoint("Writing averages", first, len(time))
        rows = slice(first, first + size)
        names, columns = zip(*_wide_columns(selection, time[rows], duration[rows]), strict=True)
        if not first:
            yield header(unique(names))
        yield lines(columns)


def _wide_columns(
    selection: Selection, time: NDArray[np.int64], duration: NDArray[np.int64]
) -> list[tuple[str, Cells]]:
    start = time - duration // 2
    times = {"start": start, "stop": start + duration, "midpoint": time}
    columns = [(name, time_cells(values)) for name, values in times.items()]
    for series in selection.archive.series.values():
        columns += _wide_series(series, time)
    orbit = orbit_at(selection.source, time)
    columns += [(f"orbit.{name}", cells(values)) for name, values in orbit.items()]
    return [*columns, ("source", text_cells([selection.archive.title]))]


def _wide_series(series: Series, time: NDArray[np.int64]) -> Iterator[tuple[str, Cells]]:
    part = series.with_rows(series.rows.between(int(time[0]), int(time[-1]) + 1))
    places = np.searchsorted(time, part.rows.read("time"))

    def spread(values: NDArray, missing: bytes = b"") -> Cells:
        found = cells(values)
        column = np.full(len(time), missing, found.dtype)
        column[places] = found
        return column

    sectors = series.channel.sectors
    names = [f"{series.name}_s{sector}" for sector in range(sectors)] or [series.name]
    rate, uncertainty = (v.reshape(-1, len(names)) for v in (part.rate, part.uncertainty))
    for sector, name in enumerate(names):
        yield name, spread(rate[:, sector])
        yield f"{name}_uncertainty", spread(uncertainty[:, sector])
    yield f"{series.name}_coverage", spread(part.coverage, b"0")
    yield f"{series.name}_quality", spread(part.quality)
