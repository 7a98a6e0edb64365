"""Columns that keep a field's raw words, which take less memory than its values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.user.fields import UserField
from spacetape.model.columns import Coded, Column, Integers, Shifted, constant, is_constant
from spacetape.model.field_types import UNSIGNED

_WIDEST_CODE = 12


@dataclass(frozen=True, eq=False)
class Derived:
    """A function of each row of another column, worked out when it is read."""

    base: Column
    function: Callable[[NDArray], NDArray]

    def __len__(self) -> int:
        return len(self.base)

    def __getitem__(self, rows: slice) -> NDArray:
        return self.function(self.base[rows])


def column_of(user: UserField, raw: NDArray) -> Column:
    field = user.field
    if field.type is UNSIGNED or field.type.digit_bits:  # no larger than the raw words
        return field.convert(raw)
    if field.bits <= _WIDEST_CODE and raw.size > 1 << _WIDEST_CODE:
        return Coded(raw, field.convert(np.arange(1 << field.bits).astype(raw.dtype)))
    return Derived(raw, field.convert)


@dataclass(frozen=True, eq=False)
class _Without:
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


class Leaving:
    """Leaves rows out without copying the rest. Columns that were shared stay shared."""

    def __init__(self, left_out: Integers) -> None:
        self._holes = left_out - np.arange(len(left_out))
        self._done: dict[int, Column] = {}

    def __call__(self, column: Column) -> Column:
        if is_constant(column):
            return constant(column[:1][0], len(column) - len(self._holes))
        if isinstance(column, Shifted):
            return Shifted(self(column.base), column.shift)
        return self._done.setdefault(id(column), _Without(column, self._holes))
