"""Joining the archives of single tapes, and the findings that need all of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacetape.model.address import MAX_TAPES, TAPE_STEP, tape_of
from spacetape.model.archive import Archive
from spacetape.model.columns import constant, sorted_set
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.rows import Rows
from spacetape.model.table import Table
from spacetape.model.times import NO_TIME, Span
from spacetape.quality.duplicates import DUPLICATE, with_duplicates
from spacetape.quality.merging import Merged, Merger
from spacetape.quality.record_types import RecordTypes


class _Part(NamedTuple):
    rows: Rows
    overlaps: bool = False
    """Whether its records share any time with those of another part."""


def join(parts: Sequence[Archive]) -> Archive:
    """Join archives of one spacecraft and format, whose tapes have different names.

    Only the rows in times that two parts share are read.
    """
    tapes = [tape for part in parts for tape in part.tapes]
    if len(tapes) > MAX_TAPES:
        raise SpacetapeError(f"One archive holds at most {MAX_TAPES:,} tapes. Open fewer at once.")
    sizes = [len(part.tapes) for part in parts]
    shifts = ((np.cumsum(sizes) - sizes) * TAPE_STEP).tolist()
    part_of_tape = np.repeat(np.arange(len(parts)), sizes)
    types = RecordTypes(
        tapes, lambda runs: part_of_tape[tape_of(runs["first_address"])], parts[0].merge
    )

    def collect(catalogs: list[dict], name: str, merger: Merger) -> tuple[list, list[_Part]]:
        """The series or tables of this name, and their rows with the joined archive's addresses."""
        overlapping = merger.overlaps.groups_concerned()
        having = [place for place, catalog in enumerate(catalogs) if name in catalog]
        items = [catalogs[place][name] for place in having]
        return items, [
            _Part(item.rows.shift_addresses(shifts[place]), place in overlapping)
            for place, item in zip(having, items, strict=True)
        ]

    all_series, all_superseded, all_tables = (
        [dict(getattr(part, kind)) for part in parts] for kind in ("series", "superseded", "tables")
    )
    series, superseded = {}, {}
    names = _in_common_order(all_series)
    for done, name in enumerate(names):
        checkpoint("Joining tapes", done, len(names))
        merger = types.merger("series", name)
        (first, *_), rows = collect(all_series, name, merger)
        kept, losses = _interleave(rows, merger.samples)
        series[name] = first.with_rows(kept)
        if lost := [*collect(all_superseded, name, merger)[1], *map(_Part, filter(len, losses))]:
            superseded[name] = first.with_rows(_interleave(lost, merger.merge)[0])
    tables = {}
    for name in _in_common_order(all_tables):
        merger = types.merger("tables", name)
        tables[name] = _join_tables(*collect(all_tables, name, merger), merger)
    findings = [finding for part in parts for finding in part.findings]
    findings += types.overlaps()
    # An excerpt keeps what was found on the whole tapes: what it leaves out is no gap.
    if not tapes[0].excerpt:
        findings = [*with_duplicates(tapes, [*filter(_outlasts_joining, findings)]), *types.gaps()]
    findings = in_tape_order(findings, tapes)
    return Archive(tapes, series, tables, findings, superseded, parts[0].merge)


def in_tape_order(findings: Iterable[Finding], tapes: Sequence[DecodedTape]) -> list[Finding]:
    """What concerns a whole tape comes first on it."""
    place = {tape.name: index for index, tape in enumerate(tapes)}
    return sorted(
        findings, key=lambda f: (place.get(f.tape, len(place)), f.file or 0, f.record or 0, f.kind)
    )


def _outlasts_joining(finding: Finding) -> bool:
    """Gaps, and copies among the tapes, are found anew each time."""
    return finding.kind != "gap" and not (finding.kind == DUPLICATE and finding.other)


def _in_common_order(lists: Iterable[Iterable[str]]) -> list[str]:
    """Every name once. One that a tape lacked goes in after its neighbour on another tape."""
    merged: list[str] = []
    for names in dict.fromkeys(map(tuple, lists)):
        for before, name in pairwise(("", *names)):
            if name not in merged:
                merged.insert(merged.index(before) + 1 if before else 0, name)
    return merged


def _join_tables(tables: list[Table], parts: list[_Part], merger: Merger) -> Table:
    headings = {name: heading for table in tables for name, heading in table.headings.items()}
    # A file from an earlier decoder has floats, and so no fill, where a later one has integers.
    headings |= {n: h for table in tables for n, h in table.headings.items() if h.fill is not None}

    def complete(table: Table, part: _Part) -> _Part:
        lacking = [name for name in headings if name not in table.headings]
        missing = {name: constant(np.nan, len(table)) for name in lacking}
        return part._replace(rows=part.rows.with_columns(**missing)) if missing else part

    rows, _ = _interleave(list(map(complete, tables, parts)), merger.table)
    return replace(tables[0], headings=headings, rows=rows)


def _interleave(parts: list[_Part], merge: Callable[[Rows], Merged]) -> tuple[Rows, list[Rows]]:
    """The parts in time order, merged where several have rows; and what that superseded."""
    filled = [part for part in parts if len(part.rows)]
    if len(filled) < 2:
        return (filled or parts)[0].rows, []
    margin = max((_longest_row(part.rows) for part in filled if part.overlaps), default=0)
    reaches = [_reach(part.rows, margin * part.overlaps) for part in filled]
    # Parts that touch no other are the rule on a shelf, and are chained as they are.
    clusters: list[list[int]] = []
    end = NO_TIME
    for index in sorted(range(len(filled)), key=reaches.__getitem__):
        if reaches[index][0] >= end:
            clusters.append([])
        clusters[-1].append(index)
        end = max(end, reaches[index][1])
    chain, losses = [], []
    for members in map(sorted, clusters):
        for rows, shared in _sections(
            [filled[i].rows for i in members], [reaches[i] for i in members]
        ):
            if shared and len(rows):
                rows, lost = merge(rows)
                losses.append(lost)
            chain.append(rows)
    return Rows.chain(chain), losses


def _sections(parts: list[Rows], reaches: list[Span]) -> Iterator[tuple[Rows, bool]]:
    """The rows of one time after another, and whether several parts share that time."""
    if len(parts) == 1:
        yield parts[0], False
        return
    start, stop = np.array(reaches).T
    edges = sorted_set(start, stop)
    present = (start <= edges[:-1, None]) & (edges[:-1, None] < stop)
    # Neighbouring shared spans are merged as one, so that no pair of copies is parted.
    shared = present.sum(axis=1) > 1
    firsts = np.flatnonzero(~(shared & np.append(False, shared[:-1]))).tolist()
    for first, last in pairwise([*firsts, len(shared)]):
        here = np.flatnonzero(present[first:last].any(axis=0))
        yield Rows.chain(parts[i].between(edges[first], edges[last]) for i in here), shared[first]


def _longest_row(rows: Rows) -> int:
    """Of those at the two ends. A row of a table is given a second."""
    return int(rows.ends().read("duration").max()) if "duration" in rows else 1000


def _reach(rows: Rows, margin: int) -> Span:
    """The times in which another tape could hold one of these rows, or a copy of one."""
    head, tail = rows.pieces[0], rows.pieces[-1]
    return head.block.time_at(head.first) - margin, tail.block.time_at(tail.stop - 1) + margin + 1
