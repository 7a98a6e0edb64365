"""A part of a series at the resolution of a screen, from the pyramids of its blocks.

The query goes down a pyramid only where a node is in view and wider than the resolution. There
are never more of those than pixels, so its cost does not grow with the series.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.pyramid import (
    FAN_OUT,
    LEAF_ROWS,
    SLACK,
    Nodes,
    is_flagged,
    pyramid_of,
    summarise,
)
from spacetape.model.columns import Coded, Column, Derived, Grid, Shifted, Stepped, take
from spacetape.model.rows import Piece, Rows
from spacetape.model.times import Span

_WORTH_ANOTHER_READ = 4096
_CHILDREN = np.arange(FAN_OUT)


class Decimated(NamedTuple):
    """Groups of consecutive samples, in time order."""

    first: NDArray[np.int64]
    """The time of each group's first sample."""
    last: NDArray[np.int64]
    connect: NDArray[np.bool_]
    """Whether the group follows the one before it without a gap."""
    step: NDArray[np.float32]
    """The longest step between samples hereabouts that is no gap."""
    quality: NDArray[np.uint16]
    """Every flag of its samples."""
    values: NDArray
    """What `summarise` gives: extremes, or for the quantity `sectors`, weighted sums."""

    def take(self, chosen: slice | NDArray) -> "Decimated":
        return Decimated._make(column[chosen] for column in self)


class _Query(NamedTuple):
    start: int
    stop: int
    resolution: float
    quantity: str


def decimate(rows: Rows, span: Span, pixels: int, quantity: str = "rate") -> Decimated:
    """The samples in `span` and a neighbour on each side, in groups no wider than a pixel.

    `quantity` is `rate`, `counts` or `sectors`. `rows` must not be empty.
    """
    if quantity == "counts" and "counts" not in rows:
        quantity = "rate"
    query = _Query(*span, (span[1] - span[0]) / max(pixels, 1), quantity)
    parts = [_decimate_piece(piece, query) for piece in _pieces_near(rows.pieces, span)]
    for before, after in pairwise(parts):
        longest = SLACK * max(before.step[-1], after.step[0])
        after.connect[0] = after.first[0] - before.last[-1] <= longest
    parts[0].connect[0] = False
    return _chain(parts)


class Landmarks:
    """The times of a few rows, from the tops of the pyramids. Those are built now, if need be."""

    def __init__(self, rows: Rows) -> None:
        times, numbers, before = [], [], 0
        for block, first, stop, _ in rows.pieces:
            pyramid = pyramid_of(block)
            size = pyramid.levels[0][2]
            nodes = range(-(-first // size), -(-stop // size))
            times.append(pyramid.top["first"][nodes.start : nodes.stop])
            numbers.append(np.arange(nodes.start, nodes.stop) * size + (before - first))
            before += stop - first
        self._times, self._numbers = np.concatenate(times), np.concatenate(numbers)

    def fewest_in(self, span: Span) -> int:
        """The span holds at least this many samples."""
        inside = self._numbers[slice(*self._times.searchsorted(span))]
        return int(inside[-1] - inside[0]) + 1 if len(inside) else 0


def in_memory(column: Column) -> bool:
    if isinstance(column, Shifted):
        return in_memory(column.base)
    return isinstance(column, np.ndarray | Coded | Grid | Stepped)


def _pieces_near(pieces: Sequence[Piece], span: Span) -> Sequence[Piece]:
    """Judged on the top nodes alone, so a piece too many may come along."""
    first, stop = 0, len(pieces)
    for index, piece in enumerate(pieces if len(pieces) > 1 else ()):
        pyramid = pyramid_of(piece.block)
        size = pyramid.levels[0][2]
        if pyramid.top["last"][(piece.stop - 1) // size] < span[0]:
            first = index
        elif pyramid.top["first"][piece.first // size] > span[1]:
            stop = index + 1
            break
    return pieces[first:stop]


def _decimate_piece(piece: Piece, query: _Query) -> Decimated:
    top = pyramid_of(piece.block).top
    first, last = top["first"], top["last"]
    is_whole = piece.stop - piece.first == len(piece.block)
    in_view = query.start <= first[0] and last[-1] <= query.stop
    if is_whole and in_view and (last - first).max() <= query.resolution:  # as most of a shelf is
        return _from_nodes(top, query.quantity)
    found = list(_descend(piece, query))
    if len(found) == 1:
        return found[0][1]
    order = np.argsort(np.concatenate([rows for rows, _ in found]), kind="stable")
    return _chain([part for _, part in found]).take(order)


def _descend(piece: Piece, query: _Query) -> Iterator[tuple[NDArray, Decimated]]:
    """Level by level, the groups that are narrow enough, with the first row of each."""
    pyramid, row_count = pyramid_of(piece.block), len(piece.block)
    index = np.arange(pyramid.levels[0][1])
    for offset, count, size in pyramid.levels:
        if offset:
            index = (index[:, None] * FAN_OUT + _CHILDREN).ravel()
        low, high = index.searchsorted((piece.first // size, min(-(-piece.stop // size), count)))
        index = index[low:high]
        nodes = _gather(pyramid.nodes, index + offset) if offset else pyramid.top[low:high]
        near = _near(nodes["first"], nodes["last"], query)
        index, nodes = index[near], nodes[near]
        wide = nodes["last"] - nodes["first"] > query.resolution
        # A node that holds rows from outside the piece says nothing of the piece.
        wide[0] |= index[0] * size < piece.first
        wide[-1] |= min((index[-1] + 1) * size, row_count) > piece.stop
        if not wide.all():
            narrow = np.flatnonzero(~wide)
            yield index[narrow] * size, _from_nodes(nodes.take(narrow), query.quantity)
            if len(narrow) == len(wide):
                return
            index, nodes = index[wide], nodes.compress(wide)
    yield _from_samples(piece, index, nodes, query)


def _near(first: NDArray, last: NDArray, query: _Query) -> slice:
    before = int(last.searchsorted(query.start)) - 1
    return slice(max(before, 0), int(first.searchsorted(query.stop, "right")) + 1)


def _from_nodes(nodes: Nodes, quantity: str) -> Decimated:
    connect, values = nodes["joins"] & 1 == 1, nodes[quantity].astype(np.float64)
    return Decimated(
        nodes["first"], nodes["last"], connect, nodes["step"], nodes["quality"], values
    )


def _from_samples(
    piece: Piece, index: NDArray[np.intp], leaves: Nodes, query: _Query
) -> tuple[NDArray, Decimated]:
    columns = piece.block.columns
    rows = (index[:, None] * LEAF_ROWS + np.arange(LEAF_ROWS)).ravel()
    skipped, stop = rows.searchsorted((piece.first, piece.stop))
    time = _gather(columns["time"], rows[skipped:stop])
    near = _near(time, time, query)
    skipped += near.start
    time = time[near]
    rows = rows[skipped : skipped + len(time)]

    # A group ends with its pixel, and where leaves were passed over.
    pixel_edges = np.arange(query.start, query.stop + query.resolution, query.resolution)
    leaps = (np.flatnonzero(np.diff(index) > 1) + 1) * LEAF_ROWS - skipped
    cuts = np.concatenate([[0], time.searchsorted(np.ceil(pixel_edges).astype(np.int64)), leaps])
    cuts = np.sort(np.append(cuts, time.searchsorted(query.stop, "right")).clip(0, len(time)))
    cuts = np.append(cuts, len(time))
    firsts = cuts[:-1][cuts[1:] > cuts[:-1]]

    samples = Rows.of({name: Derived(rows, partial(_gather, c)) for name, c in columns.items()})
    quality = samples.read("quality")
    leaf, bit = np.divmod(firsts + skipped, LEAF_ROWS)
    return rows[firsts], Decimated(
        time[firsts],
        time[np.append(firsts[1:], len(time)) - 1],
        (leaves["joins"][leaf] >> bit.astype(np.uint64)) & 1 == 1,
        leaves["step"][leaf],
        np.bitwise_or.reduceat(quality, firsts),
        summarise(samples, query.quantity, is_flagged(quality), firsts),
    )


def _gather(column: Column, rows: NDArray[np.intp]) -> NDArray:
    """These rising rows, without reading much of a file between two of them."""
    if rows[-1] - rows[0] == len(rows) - 1:
        return column[int(rows[0]) : int(rows[-1]) + 1]
    if in_memory(column):
        return take(column, rows)[:]
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > _WORTH_ANOTHER_READ) + 1)
    return np.concatenate([take(column, run)[:] for run in runs])


def _chain(parts: list[Decimated]) -> Decimated:
    return Decimated(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
