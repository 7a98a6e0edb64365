"""Averages that may be too many for memory: worked out in parts, and parked in a scratch file."""

import math
import threading
import weakref
from functools import cached_property
from itertools import pairwise
from typing import IO

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis import derive
from spacetape.io.atomic import explaining_failure
from spacetape.model.archive import Archive
from spacetape.model.averaging import bin_starts
from spacetape.model.rows import CHUNK_ROWS, Computed, Rows
from spacetape.model.series import Series

Range = tuple[int | None, int | None]

FEW_PERIODS = 1 << 12
PART_ROWS = CHUNK_ROWS


class Spool:
    """The scratch file has no name, and goes when the last of its columns does."""

    def __init__(self) -> None:
        self._lock, self._size = threading.Lock(), 0

    @cached_property
    def _file(self) -> IO[bytes]:
        import tempfile

        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def park(self, values: NDArray) -> Computed:
        with self._lock, explaining_failure("A file in the folder for temporary files"):
            position = self._file.seek(self._size)
            self._size += self._file.write(values.tobytes())
            self._file.flush()
        dtype, row_shape = values.dtype, values.shape[1:]
        size = dtype.itemsize * math.prod(row_shape)

        def read(first: int, stop: int) -> NDArray:
            with self._lock:
                self._file.seek(position + first * size)
                data = self._file.read((stop - first) * size)
            return np.frombuffer(data, dtype).reshape(-1, *row_shape)

        return Computed(len(values), read)


def averaged(
    archive: Archive, name: str, span: Range, period: int, dead_time: float, spool: Spool
) -> Series:
    def average(within: Range) -> Series:
        length = np.timedelta64(period, "ms")
        return derive(archive, name, within, average=length, dead_time=dead_time)

    native = derive(archive, name, span).rows
    if len(native) <= FEW_PERIODS:
        return average(span)
    places = [*range(0, len(native), PART_ROWS), len(native) - 1]
    times = np.concatenate([native.slice(row, row + 1).read("time") for row in places])
    if times[-1] - times[0] <= FEW_PERIODS * period:
        return average(span)
    starts = bin_starts(times[:-1], period)
    cuts = sorted(set(starts[starts > times[0]].tolist()))
    parts = []
    for within in pairwise([span[0], *cuts, span[1]]):
        part = average(within)
        parts.append(Rows.of({n: spool.park(part.rows.read(n)) for n in part.rows.names}))
    return part.with_rows(Rows.chain(parts))
