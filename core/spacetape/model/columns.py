"""Columns that take less memory than an array, or none until they are read.

A numpy array is a `Column`, and so is a dataset in an open HDF5 file.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spacetape.frozen import frozen

Integers = NDArray[np.int64]

_SLICE_VALUES = 1 << 16
_GLANCED_ROWS = 256


class Column(Protocol):
    """Anything that has a length, and gives an array for a slice of its rows."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> NDArray: ...


@frozen
class Coded:
    """Small codes and the table that they index, such as compressed words and their counts."""

    codes: NDArray
    table: NDArray

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice) -> NDArray:
        return look_up(self.table, self.codes[rows])


@frozen
class Shifted:
    """Another column plus a constant or a third, so that several series can share the first."""

    base: Column
    shift: int | Column

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, rows: slice) -> NDArray:
        return self.base[rows] + (self.shift if isinstance(self.shift, int) else self.shift[rows])


@frozen
class Stepped:
    """Times or addresses in runs. Each is the `base` of its run, and some `steps` of its `unit`."""

    edges: Integers
    """The first row of each run, and then the number of rows. A run may be empty."""
    base: Integers
    unit: NDArray[np.int32 | np.float32]
    """What its steps add up to is rounded down."""
    steps: NDArray

    @classmethod
    def of(cls, sizes: Integers, base: Integers, unit: NDArray | int, steps: NDArray) -> "Stepped":
        """From the size of each run. One `unit` may serve for all."""
        units = np.broadcast_to(unit, len(base))
        units = compact(units.astype(np.float32 if units.dtype.kind == "f" else np.int32))
        return cls(np.append(0, np.cumsum(sizes)), base, units, steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, rows: slice) -> NDArray:
        first, stop, step = rows.indices(len(self))
        values = np.empty(max(stop - first, 0), np.int64)
        for some in slices(len(values)):
            low, high = first + some.start, first + some.stop
            runs = slice(self.run_of(low), self.run_of(high - 1) + 1)
            sizes = np.diff(self.edges[runs.start : runs.stop + 1].clip(low, high))
            unit = self.unit[:1] if is_constant(self.unit) else self.unit[runs].repeat(sizes)
            distance = _distance(self.steps[low:high], unit)
            np.add(self.base[runs].repeat(sizes), distance, out=values[some])
        return values[::step]

    def run_of(self, rows: Any) -> Any:
        """Of one row, or of each in an array."""
        return self.edges.searchsorted(rows, "right") - 1

    def at(self, rows: NDArray) -> Integers:
        """The values of a few rows."""
        run = self.run_of(rows)
        return self.base[run] + _distance(self.steps[rows], self.unit[run])

    def turns(self) -> Integers:
        """The first value and the last of each run, or every value if one falls within a run."""
        runs = np.flatnonzero(np.diff(self.edges))
        ends = self.steps.take([self.edges[runs], self.edges[runs + 1] - 1])
        falls = np.count_nonzero(self.steps[1:] < self.steps[:-1])
        if falls > np.count_nonzero(ends[0, 1:] < ends[1, :-1]):
            return self[:]
        return (self.base[runs] + _distance(ends, self.unit[runs])).T.ravel()


def _distance(steps: NDArray, unit: NDArray) -> NDArray[np.int32]:
    return (steps * unit).astype(np.int32, copy=False)


@frozen
class Derived:
    """A function of another column's rows, worked out only for those that are read."""

    base: Column
    convert: Callable[[NDArray], NDArray]

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, rows: slice) -> NDArray:
        return self.convert(self.base[rows])

    def __reduce__(self) -> tuple:
        """A local function cannot be pickled, so its values are."""
        return np.asarray, (self[:],)


@frozen
class Grid:
    """Each of `starts` plus each of `offsets` in turn, such as the words of records alike."""

    starts: Integers
    offsets: Integers

    def __len__(self) -> int:
        return len(self.starts) * len(self.offsets)

    def __getitem__(self, rows: slice) -> NDArray:
        (first, stop, step), width = rows.indices(len(self)), len(self.offsets)
        values = self.starts[first // width : -(-stop // width), None] + self.offsets
        return values.ravel()[first % width :][: max(stop - first, 0) : step]


@frozen
class Without:
    """Another column less some rows, which are left out as it is read."""

    base: Column
    holes: Integers
    """For each row that is left out, how many are kept before it."""

    def __len__(self) -> int:
        return len(self.base) - len(self.holes)

    def __getitem__(self, rows: slice) -> NDArray:
        first, stop, step = rows.indices(len(self))
        if first >= stop:
            return self.base[0:0]
        before, within = np.searchsorted(self.holes, [first, stop - 1], "right")
        left_out = self.holes[before:within] + np.arange(within - before) - first
        return np.delete(self.base[first + before : stop + within], left_out, axis=0)[::step]


def slices(length: int, row_values: int = 1) -> Iterator[slice]:
    """Of so many rows, as many at a time as stay in the cache."""
    step = _SLICE_VALUES // (row_values or 1) or 1
    return (slice(first, min(first + step, length)) for first in range(0, length, step))


def look_up(table: NDArray, codes: NDArray) -> NDArray:
    """As `table[codes]`, but faster, and without a copy of all the codes in 64 bits."""
    values = np.empty(codes.shape + table.shape[1:], table.dtype)
    for rows in slices(len(codes), math.prod(codes.shape[1:])):
        some = codes[rows]
        # Numpy's own check of the bounds costs a copy of the result.
        is_within = some.dtype.kind == "u" and some.max(initial=0) < len(table)
        table.take(some, axis=0, out=values[rows], mode="wrap" if is_within else "raise")
    return values


def constant(value: ArrayLike, length: int, dtype: DTypeLike | None = None) -> NDArray:
    """`length` rows that share the memory of one."""
    row = np.asarray(value, dtype, order="C")
    rows: NDArray = np.ndarray((length, *row.shape), row.dtype, row, strides=(0, *row.strides))
    rows.flags.writeable = False
    return rows


def is_constant(column: Column) -> bool:
    """Whether its rows share the memory of one."""
    return isinstance(column, np.ndarray) and len(column) > 0 and column.strides[0] == 0


def are_equal(values: NDArray) -> bool:
    """Whether all the rows are equal. If they are not, a few of them usually show it."""
    return is_constant(values) or all(
        (some == values[:1]).all() for some in (values[:: len(values) // _GLANCED_ROWS + 1], values)
    )


def is_sorted(column: Column) -> bool:
    """Whether no value is less than the one before."""
    if isinstance(column, Shifted) and isinstance(column.shift, int):
        return is_sorted(column.base)
    column = column.turns() if isinstance(column, Stepped) else column
    parts = (column[at : at + _SLICE_VALUES + 1] for at in range(0, len(column), _SLICE_VALUES))
    return all((part[1:] >= part[:-1]).all() for part in parts)


def sorted_set(*arrays: ArrayLike) -> NDArray:
    """Their values, rising, of which none is NaN. `np.unique` is slower and imports `numpy.ma`."""
    values = np.sort(np.concatenate([np.ravel(array) for array in arrays]))
    return np.append(values[:1], values[1:][values[1:] != values[:-1]])


def ranges(first: Integers | int, stop: Integers) -> Integers:
    """The numbers from each `first` to before its `stop`."""
    size = stop - first
    return np.arange(size.sum()) + np.repeat(stop - np.cumsum(size), size)


def median(values: NDArray) -> float:
    """Of those that are not NaN, of which there must be one. It too spares `numpy.ma`."""
    known = np.sort(values[~np.isnan(values)])
    return (float(known[len(known) // 2]) + float(known[(len(known) - 1) // 2])) / 2


def quotient(above: Column, below: Column) -> Column | None:
    """Of two columns, if dividing their tables will do in place of dividing every row."""
    if not isinstance(above, Coded) or above.table.ndim > 1:
        return None
    if isinstance(below, Coded) and below.codes is above.codes:
        divisors = below.table
    elif is_constant(below):
        divisors = below[:1]
    else:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        return Coded(above.codes, np.divide(above.table, divisors, dtype=np.float64))


def compact(values: NDArray) -> NDArray:
    """`values`, in the memory of one row if all rows are equal."""
    if len(values) > 1 and not is_constant(values) and are_equal(values):
        return constant(values[0].copy(), len(values))
    return values


def take(column: Column, rows: NDArray[np.integer], done: dict[int, Any] | None = None) -> Column:
    """The chosen rows, stored as compactly as `column` is.

    Calls that choose the same rows may share `done`: what they shared before stays shared.
    """
    done = {} if done is None else done
    if id(column) not in done:
        # Holding the column keeps its id from being reused.
        done[id(column)] = (column, _take(column, rows, done))
    return done[id(column)][1]


def _take(column: Any, rows: NDArray[np.integer], done: dict[int, Any]) -> Column:
    if isinstance(column, Coded):
        return Coded(np.asarray(take(column.codes, rows, done)), column.table)
    if isinstance(column, Shifted):
        shift = column.shift if isinstance(column.shift, int) else take(column.shift, rows, done)
        return Shifted(take(column.base, rows, done), shift)
    if isinstance(column, Stepped):
        if len(rows) < len(column.edges):
            return column.at(rows)
        if -id(column.edges) not in done:
            done[-id(column.edges)] = column, _runs_of(column, rows)
        edges, runs = done[-id(column.edges)][1]
        steps = np.asarray(take(column.steps, rows, done))
        return Stepped(edges, column.base[runs], column.unit[runs], steps)
    if isinstance(column, Derived):
        return Derived(take(column.base, rows, done), column.convert)
    if isinstance(column, Grid):
        start = rows // len(column.offsets)
        return column.starts.take(start) + column.offsets.take(rows - start * len(column.offsets))
    if is_constant(column):
        return constant(column[0], len(rows))
    if isinstance(column, np.ndarray):
        return look_up(column, rows) if column.flags.c_contiguous else column[rows]
    first, stop = (int(rows.min()), int(rows.max()) + 1) if len(rows) else (0, 0)
    return column[first:stop][rows - first] if first else column[:stop][rows]


def _runs_of(column: Stepped, rows: NDArray) -> tuple[Integers, Integers | slice]:
    """The edges of the runs among these rows, and which of the column's runs they are."""
    if (rows[1:] >= rows[:-1]).all():
        return rows.searchsorted(column.edges.astype(rows.dtype)), slice(None)
    run = column.run_of(rows)
    firsts = np.flatnonzero(np.diff(run, prepend=-1))
    return np.append(firsts, len(rows)), run[firsts]
