"""Joining the archives of single tapes, and the findings that need all of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacetape.model.address import MAX_TAPES, TAPE_STEP, tape_of
from spacetape.model.archive import Archive
from spacetape.model.columns import constant
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.rows import Rows
from spacetape.model.table import Table
from spacetape.model.times import NO_TIME, Span
from spacetape.quality.coverage import Places, Runs, gap_findings
from spacetape.quality.duplicates import duplicate_findings
from spacetape.quality.merging import Merger
from spacetape.quality.overlaps import Overlaps

JOINED_KINDS = ("gap", "duplicate-file")
"""`join` finds these anew each time."""


_Merge = Callable[[Rows], Rows] | None
"""None where no records overlap."""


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
    runs, places = _runs(tapes), Places(tapes)
    part_of_tape = np.repeat(np.arange(len(parts)), sizes)
    part_of_run = part_of_tape[tape_of(runs["first_address"])]
    merger = Merger(Overlaps(runs, part_of_run, places), parts[0].merge)
    overlapping = merger.overlaps.groups_concerned()

    def collect(catalogs: list[dict], name: str) -> tuple[list, list[_Part]]:
        """The series or tables of this name, and their rows with the joined archive's addresses."""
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
        (first, *_), rows = collect(all_series, name)
        kept, losses = _join_series(rows, merger)
        series[name] = first.with_rows(kept)
        if lost := [*collect(all_superseded, name)[1], *map(_Part, filter(len, losses))]:
            superseded[name] = first.with_rows(_interleave(lost, None))
    tables = {
        name: _join_tables(*collect(all_tables, name), merger)
        for name in _in_common_order(all_tables)
    }
    findings = [finding for part in parts for finding in part.findings]
    # An excerpt keeps what was found on the whole tapes: what it leaves out is no gap.
    if not tapes[0].excerpt:
        findings = [finding for finding in findings if finding.kind not in JOINED_KINDS]
        findings += [*gap_findings(runs, places), *duplicate_findings(tapes)]
    findings += merger.findings()
    return Archive(
        tapes, series, tables, sort_findings(findings, tapes), superseded, parts[0].merge
    )


def sort_findings(findings: Iterable[Finding], tapes: Sequence[DecodedTape]) -> list[Finding]:
    """In the order of the tapes, with what concerns a whole tape first."""
    place = {tape.name: index for index, tape in enumerate(tapes)}
    return sorted(
        findings, key=lambda f: (place.get(f.tape, len(place)), f.file or 0, f.record or 0, f.kind)
    )


def _runs(tapes: Sequence[DecodedTape]) -> Runs:
    runs = np.concatenate([tape.runs for tape in tapes])
    shifts = np.repeat(np.arange(len(tapes)) * TAPE_STEP, [len(tape.runs) for tape in tapes])
    runs["first_address"] += shifts
    runs["last_address"] += shifts
    return runs


def _in_common_order(lists: Iterable[Iterable[str]]) -> list[str]:
    """Every name once. One that a tape lacked goes in after its neighbour on another tape."""
    merged: list[str] = []
    for names in dict.fromkeys(map(tuple, lists)):
        for before, name in pairwise(("", *names)):
            if name not in merged:
                merged.insert(merged.index(before) + 1 if before else 0, name)
    return merged


def _join_series(parts: list[_Part], merger: Merger) -> tuple[Rows, list[Rows]]:
    losses = []

    def merge(rows: Rows) -> Rows:
        kept, lost = merger.merge_samples(rows)
        losses.append(lost)
        return kept

    return _interleave(parts, merge if merger.overlaps else None), losses


def _join_tables(tables: list[Table], parts: list[_Part], merger: Merger) -> Table:
    headings = {name: heading for table in tables for name, heading in table.headings.items()}

    def complete(table: Table, part: _Part) -> _Part:
        lacking = [name for name in headings if name not in table.headings]
        missing = {name: constant(np.nan, len(table)) for name in lacking}
        return part._replace(rows=part.rows.with_columns(**missing)) if missing else part

    merge = merger.merge_table if merger.overlaps else None
    rows = _interleave(list(map(complete, tables, parts)), merge)
    return replace(tables[0], headings=headings, rows=rows)


def _interleave(parts: list[_Part], merge: _Merge) -> Rows:
    """Chain parts in time order. Where several have rows, sort them together and `merge` them."""
    filled = [part for part in parts if len(part.rows)]
    if len(filled) < 2:
        return (filled or parts)[0].rows
    reaches = list(map(_reach, filled))
    # Parts that touch no other are the rule on a shelf, and are chained as they are.
    clusters: list[list[int]] = []
    end = NO_TIME
    for index in sorted(range(len(filled)), key=reaches.__getitem__):
        if reaches[index][0] >= end:
            clusters.append([])
        clusters[-1].append(index)
        end = max(end, reaches[index][1])
    return Rows.chain(
        _weave([filled[i].rows for i in members], [reaches[i] for i in members], merge)
        if len(members) > 1
        else filled[members[0]].rows
        for members in map(sorted, clusters)
    )


def _weave(parts: list[Rows], reaches: list[Span], merge: _Merge) -> Rows:
    start, stop = np.array(reaches).T
    edges = np.union1d(start, stop)
    present = (start <= edges[:-1, None]) & (edges[:-1, None] < stop)
    # Neighbouring shared stretches are merged as one, so that no pair of copies is parted.
    shared = present.sum(axis=1) > 1
    firsts = np.flatnonzero(~(shared & np.append(False, shared[:-1]))).tolist()
    chain = []
    for first, last in pairwise([*firsts, len(shared)]):
        here = np.flatnonzero(present[first:last].any(axis=0))
        rows = Rows.chain(parts[i].between(edges[first], edges[last]) for i in here)
        if shared[first] and len(rows):
            time = rows.read("time")
            if merge or (time[1:] < time[:-1]).any():
                rows = rows.take(np.argsort(time, kind="stable"))
            rows = merge(rows) if merge else rows
        chain.append(rows)
    return Rows.chain(chain)


def _reach(part: _Part) -> Span:
    """The times in which another tape could hold one of these rows, or a copy of one."""
    rows, margin = part.rows, 0
    if part.overlaps:
        ends = Rows.chain([rows.slice(0, 1), rows.slice(len(rows) - 1, len(rows))])
        margin = int(ends.read("duration").max()) // 2 if "duration" in rows else 1000
    head, tail = rows.pieces[0], rows.pieces[-1]
    return head.block.time_at(head.first) - margin, tail.block.time_at(tail.stop - 1) + margin + 1
