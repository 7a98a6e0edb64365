"""Columns that take less memory than an array, or none until they are read.

A numpy array is a `Column`, and so is a dataset in an open HDF5 file.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spacetape.model.threads import in_slices

Integers = NDArray[np.int64]

_LOOKUP_CODES = 1 << 16


class Column(Protocol):
    """Anything that has a length, and gives an array for a slice of its rows."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> NDArray: ...


@dataclass(frozen=True, eq=False)
class Coded:
    """Small codes and the table that they index, such as compressed words and their counts."""

    codes: NDArray
    table: NDArray

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice) -> NDArray:
        return look_up(self.table, self.codes[rows])


@dataclass(frozen=True, eq=False)
class Shifted:
    """Another column plus a constant, so that several series can share one time axis."""

    base: Column
    shift: int

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, rows: slice) -> NDArray:
        values = self.base[rows]
        is_own = isinstance(self.base, Coded) and values.dtype == np.int64
        return np.add(values, self.shift, out=values if is_own else None)


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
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


def look_up(table: NDArray, codes: NDArray) -> NDArray:
    """As `table[codes]`, but faster, and without a copy of all the codes in 64 bits."""
    values = np.empty(codes.shape + table.shape[1:], table.dtype)

    def fill(rows: slice) -> None:
        some = codes[rows]
        # Numpy's own check of the bounds costs a copy of the result.
        is_within = some.dtype.kind == "u" and some.max(initial=0) < len(table)
        table.take(some, axis=0, out=values[rows], mode="wrap" if is_within else "raise")

    in_slices(fill, len(codes), _LOOKUP_CODES // math.prod(codes.shape[1:]))
    return values


def constant(value: ArrayLike, length: int, dtype: DTypeLike | None = None) -> NDArray:
    """`length` rows that share the memory of one."""
    row = np.asarray(value, dtype)
    return np.broadcast_to(row, (length, *row.shape))


def is_constant(column: Column) -> bool:
    """Whether its rows share the memory of one."""
    return isinstance(column, np.ndarray) and len(column) > 0 and column.strides[0] == 0


def compact(values: NDArray) -> NDArray:
    """`values`, in the memory of one row if all rows are equal."""
    if len(values) > 1 and not is_constant(values) and (values == values[0]).all():
        return constant(values[0].copy(), len(values))
    return values


def take(column: Column, rows: NDArray[np.intp], done: dict[int, Any] | None = None) -> Column:
    """The chosen rows, stored as compactly as `column` is.

    Calls that choose the same rows may share `done`: what they shared before stays shared.
    """
    done = {} if done is None else done
    if id(column) not in done:
        # Holding the column keeps its id from being reused.
        done[id(column)] = (column, _take(column, rows, done))
    return done[id(column)][1]


def _take(column: Any, rows: NDArray[np.intp], done: dict[int, Any]) -> Column:
    if isinstance(column, Coded):
        return Coded(np.asarray(take(column.codes, rows, done)), column.table)
    if isinstance(column, Shifted):
        return Shifted(take(column.base, rows, done), column.shift)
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
