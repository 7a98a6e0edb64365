"""Rows whose columns are worked out only when, and only where, they are read."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial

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


def as_counts(rate: NDArray, error: NDArray, live_time: NDArray) -> Columns:
    """The counts and the added variance that give this rate and error in this live time."""
    counts = rate * live_time
    return {"counts": counts, "variance": (error * live_time) ** 2 - counts}


def without_flags(data: Timed, flags: int) -> Timed:
    """Without the rows that have any of these quality flags. Nothing is copied."""
    if not flags:
        return data
    step = "Leaving out flagged samples"
    return data.with_rows(data.rows.where(lambda rows: rows.read("quality") & flags == 0, step))
