"""A selection as an archive of its own, which knows only the tapes and times that it draws on."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from spacetape.io.selection import Selection
from spacetape.model.address import TAPE_STEP, tape_of
from spacetape.model.archive import Archive
from spacetape.model.columns import Derived, Shifted
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.rows import Block, Piece, Rows
from spacetape.model.series import Timed
from spacetape.model.times import NO_TIME, Span


def excerpt_of(selection: Selection) -> Archive:
    archive, span = selection.archive, _span(selection)
    excerpt = ", ".join([archive.tapes[0].excerpt or "selection", *selection.treatments])
    used = _used_tapes(archive, span)
    steps = (np.cumsum(used) - 1 - np.arange(len(used))) * TAPE_STEP
    left_out = {tape.name for tape in compress(archive.tapes, ~used)}
    return Archive(
        [_cut(tape, span, excerpt) for tape in compress(archive.tapes, used)],
        _renumbered(archive.series, steps),
        _renumbered(archive.tables, steps),
        [finding for finding in archive.findings if finding.tape not in left_out],
        _renumbered(archive.superseded, steps),
        archive.merge,
        archive.condition,
        archive.calibration,
    )


def _span(selection: Selection) -> Span:
    (first, last), (start, stop) = selection.archive.span or (0, 0), selection.range
    return first if start is None else max(first, start), last if stop is None else min(last, stop)


def _meets(start: NDArray[np.int64], stop: NDArray[np.int64], span: Span) -> NDArray[np.bool_]:
    return (start < span[1]) & (stop > span[0])


def _used_tapes(archive: Archive, span: Span) -> NDArray[np.bool_]:
    """Those that cover some of the time, that a finding in it names, or that gave a row."""
    timed = [finding for finding in archive.findings if finding.start is not None]
    named = {f.tape for f in timed} | {f.other.tape for f in timed if f.other}
    used = np.array(
        [
            tape.name in named or _meets(tape.runs["start"], tape.runs["stop"], span).any()
            for tape in archive.tapes
        ]
    )
    for item in (*archive.series.values(), *archive.superseded.values(), *archive.tables.values()):
        for chunk in () if used.all() else item.rows.chunks(step="Finding the sources"):
            used[tape_of(chunk.read("address"))] = True
    return used


def _cut(decoded: DecodedTape, span: Span, excerpt: str) -> DecodedTape:
    def meet(runs: NDArray[np.void]) -> NDArray[np.bool_]:
        return _meets(runs["start"], runs["stop"], span)

    inside = _meets(decoded.record_start, decoded.record_stop, span)
    runs = decoded.runs[meet(decoded.runs)]
    runs["start"], runs["stop"] = runs["start"].clip(*span), runs["stop"].clip(*span)
    return replace(
        decoded,
        record_start=np.where(inside, decoded.record_start, NO_TIME),
        record_stop=np.where(inside, decoded.record_stop, NO_TIME),
        runs=runs,
        run_counts={name: int(meet(decoded.runs_of(name)).sum()) for name in decoded.run_counts},
        excerpt=excerpt,
    )


def _renumbered(items: Mapping[str, Timed], steps: NDArray[np.int64]) -> dict[str, Timed]:
    """`steps` has what to add to the addresses of each tape."""

    def moved(piece: Piece) -> Piece:
        joined = Shifted(piece.block.columns["address"], piece.address_shift)
        address = Derived(joined, lambda old: old + steps[tape_of(old)])
        return Piece(Block({**piece.block.columns, "address": address}), piece.first, piece.stop)

    return {
        name: item.with_rows(Rows(map(moved, item.rows.pieces))) for name, item in items.items()
    }
