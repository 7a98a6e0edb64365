"""Histograms and tallies of an `events` table. Columns are known by their `Heading.role`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.sectors import NO_DIRECTION
from spacetape.model.averaging import add_up, bin_durations, bin_starts
from spacetape.model.channel import Channel
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import unknown_name
from spacetape.model.rows import Rows
from spacetape.model.series import Floats, Series
from spacetape.model.table import Heading, Table
from spacetape.model.times import PeriodLike, parse_period

Where = Mapping[str, int | str]
"""The value, or its label, that each of these columns must have."""

Box = Mapping[str, tuple[float, float]]
"""The lowest and the highest channel of each of these columns."""

BOX_NAME = re.compile(r"events\[([^\[\]]*)\]", re.IGNORECASE)
BOX_PERIOD = "10min"
_LIMIT = re.compile(r"\s*([^=]+?)=(-?\d{1,9})(?:\.\.(-?\d{1,9}))?(?:\s+|$)")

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


def event_counts(
    events: Table,
    box: Box,
    period: PeriodLike = BOX_PERIOD,
    where: Where | None = None,
    *,
    leave_out: int = 0,
) -> Series:
    """A `Series` whose `counts` are the events in a box of pulse heights, in bins of time.

    Args:
        events: An archive's `events` table.
        box: For each column, the lowest and the highest channel that count.
        period: The length of a bin. One without any event, in the box or not, is left out.
        where, leave_out: They choose events as for `histogram`.
    """
    codes = {name: _code_of(events, name, value) for name, value in (where or {}).items()}
    length, name = parse_period(period), box_name(box, codes)
    for column, (low, high) in box.items():
        _code_of(events, column, 0)
        if not low <= high:
            raise SpacetapeError(f"{column} cannot run from {low} to {high}. Put the lower first.")

    def counted(chunk: Table, kept: NDArray[np.bool_]) -> dict[str, NDArray]:
        flags, start = chunk["quality"], bin_starts(chunk.rows.read("time"), length)
        for column, (low, high) in box.items():
            is_sector = events.headings[column].role == "sector"
            values = _codes(chunk, column) if is_sector else chunk[column].astype(np.float64)
            kept &= (low <= values) & (values <= high)
        # A bin leads to its first event in the box, if it has one.
        order = np.lexsort((~kept, start))
        terms = {"time": start, "address": chunk.rows.read("address"), "counts": 1.0 * kept}
        terms["quality"] = flags * kept
        used = order[flags[order] & leave_out == 0]
        return add_up([{key: values[used] for key, values in terms.items()}])

    parts = [counted(*part) for part in _chosen(events, codes, leave_out)]
    bins = add_up(parts or [counted(events, np.zeros(0, bool))])
    duration = bin_durations(bins["time"], length)
    bins |= {"time": bins["time"] + duration // 2, "duration": duration}
    bins |= {"live_time": duration / 1000, "variance": np.zeros(len(duration))}
    about = "The analysed events in a box. They are a sample of the particles, not their rate."
    return Series(Channel(name, description=about, unit="events/s"), Rows.of(bins), events.tapes)


def box_name(box: Box, where: Mapping[str, int] | None = None) -> str:
    """The channel of these events, such as `events[A=10..50 sector=3]`."""
    limits = [f"{name}={low:g}..{high:g}" for name, (low, high) in box.items()]
    return f"events[{' '.join(limits + [f'{n}={v}' for n, v in (where or {}).items()])}]"


def named_counts(events: Table, name: str, period: PeriodLike, leave_out: int = 0) -> Series:
    """The `event_counts` that a `box_name` stands for."""
    limits = name[name.index("[") + 1 : -1].strip()
    if _LIMIT.sub("", limits):
        raise SpacetapeError(f"{name!r} is no box. Write such as events[A=10..50 sector=3].")
    found = _LIMIT.findall(limits)
    box = {column: (int(low), int(high)) for column, low, high in found if high}
    where = {column: int(value) for column, value, high in found if not high}
    return event_counts(events, box, period, where, leave_out=leave_out)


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
