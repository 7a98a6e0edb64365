"""From one tape's decoded rows to its archive: sorted, merged and checked."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.times import as_datetime
from spacetape.quality.coverage import Places, reversal_findings
from spacetape.quality.merging import Merger
from spacetape.quality.overlaps import Overlaps
from spacetape.quality.spikes import flag_spikes
from spacetape.quality.tidying import Tidier

Item = TypeVar("Item")


def diagnose(
    decoded: DecodedTape,
    all_series: list[Series],
    all_tables: list[Table],
    findings: Iterable[Finding],
    policy: str,
) -> Archive:
    """Gaps and duplicate files are left to `join`, since other tapes change them.

    The two lists are emptied, so that rows are freed as soon as they have a tidy copy.
    """
    places = Places([decoded])
    merger = Merger(Overlaps(decoded.runs, np.arange(len(decoded.runs)), places), policy)
    tidy = Tidier(decoded.tape.damage != 0, merger)
    series, superseded, total = {}, {}, len(all_series)
    for done, one in enumerate(filter(len, _drain(all_series))):
        checkpoint(f"Checking {decoded.name}", done, total)
        kept, lost = tidy.samples(one.rows)
        series[one.name] = one.with_rows(kept)
        if len(lost):
            superseded[one.name] = one.with_rows(lost)
    tables = {table.name: table.with_rows(tidy.table(table.rows)) for table in _drain(all_tables)}
    series, spikes = flag_spikes(series, places)
    found = [
        *(_with_times(finding, decoded) for finding in findings),
        *reversal_findings(decoded.runs, places),
        *merger.findings(),
        *spikes,
    ]
    return Archive([decoded], series, tables, found, superseded, policy)


def _drain(items: list[Item]) -> Iterator[Item]:
    while items:
        yield items.pop(0)


def _with_times(finding: Finding, decoded: DecodedTape) -> Finding:
    if finding.start is not None or finding.file is None or finding.record is None:
        return finding
    first = int(decoded.tape.file_edges[finding.file - 1]) + finding.record - 1
    if span := decoded.span(range(first, first + finding.records)):
        return replace(finding, start=as_datetime(span[0]), stop=as_datetime(span[1]))
    return finding
