"""The min/max pyramid of a block: building it, storing it and restoring it.

A leaf sums up `LEAF_ROWS` samples, and a node of each higher level `FAN_OUT` nodes of the level
below. All levels lie in one array, the coarsest first. `decimate` queries it. Sound and
flagged samples are kept apart, and each sample knows whether the line breaks before it.
"""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from spacetape.model.averaging import Weighted
from spacetape.model.columns import Column
from spacetape.model.progress import checkpoint
from spacetape.model.quality import SUSPECT
from spacetape.model.rows import CHUNK_ROWS, Block, Piece, Rows

# HDF5 files store the nodes: a change to these sizes or to a node needs a new format version.
LEAF_ROWS = 64
FAN_OUT = 4

_TOP_NODES = 64
_KEY = "pyramid"
_LARGEST = float(np.finfo(np.float32).max)

Nodes = NDArray[np.void]


SOUND, FLAGGED = 0, 1
LOW, LEAST_POSITIVE, HIGH = 0, 1, 2

SLACK = 1.5
"""A step this many times the usual one is still no gap."""

_NEIGHBOURS = 8
_LONGEST_CYCLE = 16
_REPEATS = 3
_CONTEXT = _LONGEST_CYCLE * _REPEATS


class Pyramid:
    """`head` begins as `nodes` does, and may be quicker to read. `sizes` are the levels'."""

    def __init__(self, nodes: Column, head: Column, sizes: list[int]) -> None:
        self.nodes, self.top = nodes, head[: sizes[0]]
        rows_under = [LEAF_ROWS * FAN_OUT**height for height in reversed(range(len(sizes)))]
        self.levels = list(zip(accumulate(sizes, initial=0), sizes, rows_under, strict=False))
        """From the top: the level's place in `nodes`, its size, and the rows under a node."""


def pyramid_of(block: Block) -> Pyramid:
    """Built when it is first asked for, unless a file keeps `pyramid_columns` that fit."""
    if _KEY not in block.summaries:
        stored, sizes = block.stored(), _level_sizes(len(block))
        nodes = stored.get("nodes", np.empty(0))
        head = stored.get("top", nodes)
        if len(nodes) != sum(sizes) or len(head) < sizes[0] or not len(nodes):
            nodes = head = _build(Rows([Piece(block, 0, len(block))]))
        block.summaries[_KEY] = Pyramid(nodes, head, sizes)
    return block.summaries[_KEY]


def pyramid_columns(series_rows: Rows) -> Mapping[str, NDArray]:
    """The arrays to store beside these rows, when those are stored as one block."""
    nodes = _build(series_rows)
    return {"nodes": nodes, "top": nodes[: _level_sizes(len(series_rows))[0]]}


def _level_sizes(row_count: int) -> list[int]:
    sizes = [-(-row_count // LEAF_ROWS)]
    while sizes[0] > _TOP_NODES:
        sizes.insert(0, -(-sizes[0] // FAN_OUT))
    return sizes


def _node_type(rows: Rows) -> np.dtype:
    fields: list[tuple] = [
        ("first", "<i8"),  # the times of the first and the last sample
        ("last", "<i8"),
        ("joins", "<u8"),  # the connect mask, a bit for each sample; above the leaves, bit 0
        ("step", "<f4"),  # the longest step that is no gap, to connect with other blocks
        ("quality", "<u2"),
        ("rate", "<f4", (2, 3)),
    ]
    if "counts" in rows:
        fields.append(("counts", "<f4", (2, 3)))
    if "sector_offset" in rows:
        sectors = rows.slice(0, 1).read("sector_offset").shape[1]
        fields.append(("sectors", "<f4", (2, sectors + 1)))
    return np.dtype(fields)


def _build(rows: Rows) -> Nodes:
    sizes = _level_sizes(len(rows))
    nodes = np.zeros(sum(sizes), _node_type(rows))
    levels = np.split(nodes, np.cumsum(sizes[:-1], dtype=np.intp))
    for first in range(0, len(rows), CHUNK_ROWS):
        checkpoint("Preparing the plot", first, len(rows))
        stop = min(first + CHUNK_ROWS, len(rows))
        _fill_leaves(levels[-1][first // LEAF_ROWS : -(-stop // LEAF_ROWS)], rows, first, stop)
    for depth in range(len(levels) - 1, 0, -1):
        _fill_parents(levels[depth - 1], levels[depth])
    return nodes


def _fill_leaves(leaves: Nodes, rows: Rows, first: int, stop: int) -> None:
    part, unused = rows.slice(first, stop), ("address", "sector_offset", "variance")
    chunk = Rows.of({name: part.read(name) for name in part.names if name not in unused})
    time, quality = chunk.read("time"), chunk.read("quality")
    firsts = np.arange(0, len(time), LEAF_ROWS)
    connect = connect_mask(rows, first, stop)
    steps = np.maximum(np.diff(time, prepend=time[0]) * connect, chunk.read("duration"))

    leaves["first"], leaves["last"] = time[firsts], time[np.append(firsts[1:], len(time)) - 1]
    bits = np.packbits(np.pad(connect, (0, -len(connect) % LEAF_ROWS)), bitorder="little")
    leaves["joins"] = bits.view("<u8")
    leaves["step"] = np.maximum.reduceat(steps, firsts)
    leaves["quality"] = np.bitwise_or.reduceat(quality, firsts)
    for quantity in {"rate", "counts", "sectors"}.intersection(leaves.dtype.names or ()):
        leaves[quantity] = _narrow(summarise(chunk, quantity, is_flagged(quality), firsts))


def _fill_parents(parents: Nodes, children: Nodes) -> None:
    firsts = np.arange(0, len(children), FAN_OUT)
    parents["first"], parents["joins"] = children["first"][firsts], children["joins"][firsts] & 1
    for name, merge in (("last", np.maximum), ("step", np.maximum), ("quality", np.bitwise_or)):
        parents[name] = merge.reduceat(children[name], firsts)
    for name in children.dtype.names or ():
        if name in ("rate", "counts"):
            parents[name] = merge_extremes(children[name], firsts)
        elif name == "sectors":
            parents[name] = _narrow(np.add.reduceat(children[name], firsts, dtype=np.float64))


def _narrow(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Old floats reach further than the 32 bits of a node."""
    return values.clip(-_LARGEST, _LARGEST)


def is_flagged(quality: NDArray[np.uint16]) -> NDArray[np.bool_]:
    return quality & np.uint16(SUSPECT) != 0


def curve_values(rows: Rows, quantity: str) -> NDArray[np.float64]:
    """One value a sample: with sectors, the spin's average rate or its total counts.

    A series without counts gives its rate whatever `quantity` is.
    """
    has_counts = "counts" in rows
    values = rows.read("counts" if has_counts else "rate").astype(np.float64, copy=False)
    if values.ndim > 1:
        is_total = has_counts and quantity == "counts"
        # Not a product of matrices: the threads of BLAS would spin on the other cores.
        share = 1.0 if is_total else 1 / values.shape[1]
        values = np.einsum("ij,j->i", values, np.full(values.shape[1], share))
    with np.errstate(divide="ignore", invalid="ignore"):
        if has_counts and quantity == "rate":
            values = values / rows.read("live_time")
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def summarise(rows: Rows, quantity: str, flagged: NDArray[np.bool_], firsts: NDArray) -> NDArray:
    """What a plot must know of the groups of samples that begin at `firsts`."""
    if quantity == "sectors":
        return _sum_sectors(Weighted(rows), flagged, firsts)
    return _find_extremes(curve_values(rows, quantity), flagged, firsts)


def _find_extremes(values: NDArray, flagged: NDArray[np.bool_], firsts: NDArray) -> NDArray:
    """[group, SOUND or FLAGGED, LOW … HIGH], or NaN."""
    extremes = np.full((len(firsts), 2, 3), np.nan)
    kinds = [values]
    if flagged.any():
        kinds = [np.where(flagged, np.nan, values), np.where(flagged, values, np.nan)]
    for kind, chosen in enumerate(kinds):
        low = least = np.fmin.reduceat(chosen, firsts)
        if (low <= 0).any():
            with np.errstate(invalid="ignore"):  # 0/0 makes the NaN, faster than a choice does
                positive = chosen > 0
                least = np.fmin.reduceat(chosen * positive / positive, firsts)
        extremes[:, kind, LOW], extremes[:, kind, LEAST_POSITIVE] = low, least
        extremes[:, kind, HIGH] = np.fmax.reduceat(chosen, firsts)
    return extremes


def merge_extremes(extremes: NDArray, firsts: NDArray) -> NDArray:
    merged = np.full((len(firsts), 2, 3), np.nan)
    for kind in (SOUND, FLAGGED):
        if not np.isnan(extremes[:, kind, HIGH]).all():
            for which, keep in ((LOW, np.fmin), (LEAST_POSITIVE, np.fmin), (HIGH, np.fmax)):
                merged[:, kind, which] = keep.reduceat(extremes[:, kind, which], firsts)
    return merged


def _sum_sectors(weighted: Weighted, flagged: NDArray[np.bool_], firsts: NDArray) -> NDArray:
    """[group, SOUND or FLAGGED, each sector's weighted value and then the weight]."""
    terms = np.column_stack([weighted.value, weighted.weight])
    # One spin without a number must not blank every node above it.
    with np.errstate(invalid="ignore"):
        terms[~np.isfinite(np.einsum("ij->i", terms))] = 0
    sums = np.zeros((len(firsts), 2, terms.shape[1]))
    if flagged.any():
        sums[:, FLAGGED] = np.add.reduceat(terms * flagged[:, None], firsts)
        terms[flagged] = 0
    sums[:, SOUND] = np.add.reduceat(terms, firsts)
    return sums


def connect_mask(rows: Rows, first: int, stop: int) -> NDArray[np.bool_]:
    """Whether each of these rows follows the one before it without a gap.

    It does if their intervals touch, if half of the steps on one side are about as long, or if
    the step comes round regularly, as a commutated counter's pause does. Averages must touch.
    The bit rate may change, so each step is judged against the steps around it.
    """
    begin = max(first - _CONTEXT - 1, 0)
    around = rows.slice(begin, stop + _CONTEXT)
    duration, steps = around.read("duration"), np.diff(around.read("time"))
    connect = steps <= (duration[1:] + duration[:-1]) * (SLACK / 2)
    if "coverage" not in rows and not connect.all():
        connect |= _is_usual(steps, is_short=len(rows) <= _NEIGHBOURS)
        connect[_recurring(steps, np.flatnonzero(~connect))] = True
    return np.append(False, connect)[first - begin : stop - begin]


def _is_usual(steps: NDArray[np.int64], is_short: bool) -> NDArray[np.bool_]:
    least = (steps / SLACK).astype(np.float32)
    padded = np.pad(steps.astype(np.float32), _NEIGHBOURS, constant_values=-1)
    before, after = np.zeros((2, len(steps)), np.uint8)
    for shift in range(_NEIGHBOURS):
        before += padded[shift:][: len(steps)] >= least
        after += padded[shift + _NEIGHBOURS + 1 :][: len(steps)] >= least
    if is_short:
        return before + after >= max(len(steps) // 2, 2)
    return np.maximum(before, after) >= _NEIGHBOURS // 2


def _recurring(steps: NDArray[np.int64], chosen: NDArray[np.intp]) -> NDArray[np.intp]:
    """Those of the chosen steps that come again, to within 2%, after every so many samples."""
    padded, found = np.pad(steps, _CONTEXT), [chosen[:0]]
    turns = np.array([turn for turn in range(-_REPEATS, _REPEATS + 1) if turn])[:, None]
    for cycle in range(2, _LONGEST_CYCLE + 1):
        if not len(chosen):
            break
        alike = (
            50 * np.abs(padded[chosen + _CONTEXT + cycle * turns] - steps[chosen]) <= steps[chosen]
        )
        regular = alike.sum(axis=0) >= _REPEATS
        found.append(chosen[regular])
        chosen = chosen[~regular]
    return np.concatenate(found)
