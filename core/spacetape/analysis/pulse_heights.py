"""Histograms and tallies of an `events` table. Columns are known by their `Heading.role`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.sectors import NO_DIRECTION
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import unknown_name
from spacetape.model.series import Floats
from spacetape.model.table import Heading, Table

Where = Mapping[str, int | str]
"""The value, or its label, that each of these columns must have."""

UNKNOWN = -1
"""Stands for a missing category, and for the sector of an event that has no direction."""


@dataclass(frozen=True, eq=False)
class Histogram:
    """`counts` has an axis for each column, and `edges` the bins' edges along each axis."""

    counts: NDArray[np.int64]
    edges: tuple[Floats, ...]


def columns_of_role(events: Table, *roles: str) -> list[str]:
    return [name for name in events.numeric_columns if events.headings[name].role in roles]


def label_of(heading: Heading, value: int) -> str:
    if value == UNKNOWN:
        return "unknown"
    return heading.labels[value] if 0 <= value < len(heading.labels) else str(value)


def histogram(
    events: Table,
    columns: str | Sequence[str],
    where: Where | None = None,
    *,
    most_bins: int = 512,
    limits: Sequence[tuple[float, float]] | None = None,
    leave_out: int = 0,
) -> Histogram:
    """A `Histogram` of one pulse height, or of two. Events that lack one are not counted.

    Args:
        events: An archive's `events` table.
        columns: The name of a column, or two names.
        where: The value, or its label, that each of these columns must have.
        most_bins: Along each axis. All bins hold the same whole number of channels.
        limits: Each column's lowest and highest channel; without them, all are counted.
        leave_out: Events with any of these `Quality` flags are not counted.
    """
    names = [columns] if isinstance(columns, str) else list(columns)

    def heights() -> Iterator[Floats]:
        for chunk, kept in _chosen(events, where, leave_out):
            values = np.array([chunk[name][kept] for name in names], np.float64)
            yield values.compress(np.isfinite(values).all(axis=0), axis=1)

    low, high = np.floor(np.array(limits, np.float64).T if limits else np.zeros((2, len(names))))
    for values in () if limits else heights():
        low = np.minimum(low, np.floor(values.min(axis=1, initial=0)))
        high = np.maximum(high, np.floor(values.max(axis=1, initial=0)))
    width = np.ceil((high - low + 1) / most_bins)
    shape = tuple(((high - low) // width).astype(int) + 1)
    counts = np.zeros(np.prod(shape), np.int64)
    for values in heights():
        bins = np.floor((values - low[:, None]) / width[:, None])
        inside = ((bins >= 0) & (bins < np.array(shape)[:, None])).all(axis=0)
        bins = bins.compress(inside, axis=1).astype(np.intp)
        counts += np.bincount(np.ravel_multi_index(tuple(bins), shape), minlength=len(counts))
    edges = tuple(low[axis] + width[axis] * np.arange(size + 1) for axis, size in enumerate(shape))
    return Histogram(counts.reshape(shape), edges)


def tally(
    events: Table, columns: Sequence[str], where: Where | None = None, *, leave_out: int = 0
) -> dict[tuple[int, ...], int]:
    """The number of `events` for each combination of values of `columns` that occurs, in order.

    -1 stands for a missing value. `where` and `leave_out` choose events as for `histogram`.
    """
    found: Counter[tuple[int, ...]] = Counter()
    for chunk, kept in _chosen(events, where, leave_out):
        # A first axis of length 1 gives the total when there are no columns.
        codes = [np.zeros(np.count_nonzero(kept), np.int64)]
        codes += [_codes(chunk, name)[kept] - UNKNOWN for name in columns]
        shape = [int(column.max(initial=0)) + 1 for column in codes]
        keys, numbers = np.unique(np.ravel_multi_index(codes, shape), return_counts=True)
        combinations = np.column_stack(np.unravel_index(keys, shape))[:, 1:] + UNKNOWN
        found.update(dict(zip(map(tuple, combinations.tolist()), numbers.tolist(), strict=True)))
    return dict(sorted(found.items()))


def _codes(events: Table, name: str) -> NDArray[np.int64]:
    values = events[name].astype(np.float64)
    known = np.isfinite(values) & (values >= 0)
    if events.headings[name].role == "sector":
        known &= events["quality"] & NO_DIRECTION == 0
    return np.where(known, np.nan_to_num(values).astype(np.int64), UNKNOWN)


def _chosen(
    events: Table, where: Where | None, leave_out: int
) -> Iterator[tuple[Table, NDArray[np.bool_]]]:
    wanted = {name: _code_of(events, name, value) for name, value in (where or {}).items()}
    for chunk in events.chunks(step="Counting events"):
        kept = chunk["quality"] & leave_out == 0
        for name, code in wanted.items():
            kept &= _codes(chunk, name) == code
        yield chunk, kept


def _code_of(events: Table, name: str, value: int | str) -> int:
    if name not in events.numeric_columns:
        raise unknown_name("Events cannot be chosen by", name, events.numeric_columns)
    if not isinstance(value, str):
        return value
    labels = events.headings[name].labels
    if not labels:
        raise SpacetapeError(f"The values of {name} have no names. Give a number, not {value!r}.")
    if value not in labels:
        raise unknown_name(f"No {name} is called", value, labels)
    return labels.index(value)
