"""Rows whose columns are worked out only when, and only where, they are read."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from spacetape.model.rows import Computed, Rows
from spacetape.model.series import Series, Timed

Columns = Mapping[str, NDArray]


def computed_rows(
    series: Series, compute: Callable[[Series], Columns], without: tuple[str, ...] = ()
) -> Rows:
    """The series' rows, with the columns that `compute` gives for any part, and `without` some."""
    source = series.rows

    # Readers ask for several columns of one slice in a row.
    @lru_cache(maxsize=1)
    def computed(first: int, stop: int) -> Columns:
        return compute(series.with_rows(source.slice(first, stop)))

    def read(name: str, first: int, stop: int) -> NDArray:
        return computed(first, stop)[name] if name in new else source.slice(first, stop).read(name)

    new = list(computed(0, 0))
    names = [name for name in source.names if name not in without] + new
    return Rows.of({name: Computed(len(source), partial(read, name)) for name in names})


def without_flags(data: Timed, flags: int) -> Timed:
    """Without the rows that have any of these quality flags. Nothing is copied."""
    if not flags or not len(data):
        return data
    chunks = data.rows.chunks(step="Leaving out flagged samples")
    parts = (_without(rows, np.flatnonzero(rows.read("quality") & flags)) for rows in chunks)
    return data.with_rows(Rows.chain(parts))


def _without(rows: Rows, dropped: NDArray[np.intp]) -> Rows:
    length = len(rows) - len(dropped)
    if not length or not len(dropped):
        return rows.slice(0, length)
    kept_before = (dropped - np.arange(len(dropped))).astype(np.int32)

    def read(name: str, first: int, stop: int) -> NDArray:
        wanted = np.arange(first, stop, dtype=np.int32)
        wanted += np.searchsorted(kept_before, wanted, "right")
        return rows.slice(first, int(wanted.max(initial=0)) + 1).read(name)[wanted - first]

    return Rows.of({name: Computed(length, partial(read, name)) for name in rows.names})
