"""From one tape's decoded rows to its archive: sorted, merged and checked.

A lone sample far above a steady rate is flagged as a spike, and never deleted.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import record_of
from spacetape.model.archive import Archive
from spacetape.model.columns import Shifted, Stepped, is_constant, ranges
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.rows import CHUNK_ROWS, Rows
from spacetape.model.series import Series, Timed
from spacetape.model.table import Table
from spacetape.model.threads import in_threads
from spacetape.model.times import as_datetime
from spacetape.quality.coverage import Places
from spacetape.quality.record_types import RecordTypes

_SPIKE_FACTOR = 10
"""A spike is this many times what the highest of its four nearest samples predicts…"""
_SPIKE_MARGIN = 40
"""…and this many counts more, which Poisson noise on a low rate does not reach."""

_NEIGHBOURS = np.array([-2, -1, 1, 2])
_STEADY_FACTOR = 2
_LONG_SERIES = 100_000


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
    types = RecordTypes([decoded], lambda runs: np.arange(len(runs)), policy)
    damaged = decoded.tape.damage != 0
    series, superseded, total = {}, {}, len(all_series)

    def flagged(items: list[Timed]) -> Iterator[Timed]:
        pays = damaged.any() and _are_long(items)
        return in_threads(partial(_flag_damage, damaged), _drain(items), pays=bool(pays))

    for done, one in enumerate(filter(len, flagged(all_series))):
        checkpoint(f"Checking {decoded.name}", done, total)
        kept, lost = types.merger("series", one.name).samples(one.rows)
        series[one.name] = one.with_rows(kept)
        if len(lost):
            superseded[one.name] = one.with_rows(lost)
    tables = {}
    for table in flagged(all_tables):
        kept, _ = types.merger("tables", table.name).table(table.rows)
        tables[table.name] = table.with_rows(kept)
    series, spikes = _flag_spikes(series, types.places)
    found = [
        *(_with_times(finding, decoded) for finding in findings),
        *types.reversals(),
        *types.overlaps(),
        *spikes,
    ]
    return Archive([decoded], series, tables, found, superseded, policy)


def _drain(items: list[Timed]) -> Iterator[Timed]:
    while items:
        yield items.pop(0)


def _are_long(items: Collection[Timed]) -> bool:
    return sum(map(len, items)) > _LONG_SERIES * len(items)


def _flag_damage(damaged: NDArray[np.bool_], item: Timed) -> Timed:
    """`damaged` has a flag for each record of the tape."""
    if not damaged.any():
        return item
    if (runs := _runs_in_one_record(item.rows)) is not None:
        hit = np.flatnonzero(damaged.take(record_of(runs.base)))
        rows = ranges(runs.edges[hit], runs.edges[hit + 1])
        return item.with_rows(item.rows.with_flag(Quality.DAMAGED, rows))
    found = [np.zeros(0, np.intp)]
    for number, chunk in enumerate(item.rows.chunks()):
        address = chunk.read("address")
        hit = damaged.take(record_of(address))
        if "sector_offset" in chunk:
            hit |= damaged.take(record_of(address + chunk.read("sector_offset")[:, -1]))
        found.append(number * CHUNK_ROWS + np.flatnonzero(hit))
    return item.with_rows(item.rows.with_flag(Quality.DAMAGED, np.concatenate(found)))


def _runs_in_one_record(rows: Rows) -> Stepped | None:
    """The runs of the addresses, if they are stored so. Steps and shifts stay within a record."""
    address = rows.pieces[0].block.columns["address"]
    while isinstance(address, Shifted):
        address = address.base
    offset = rows.pieces[0].block.columns.get("sector_offset")
    is_plain = rows.is_block and (offset is None or is_constant(offset))
    return address if is_plain and isinstance(address, Stepped) else None


def _with_times(finding: Finding, decoded: DecodedTape) -> Finding:
    if finding.start is not None or finding.file is None or finding.record is None:
        return finding
    first = decoded.tape.records_of(finding.file).start + finding.record - 1
    if span := decoded.span(range(first, first + finding.records)):
        return replace(finding, start=as_datetime(span[0]), stop=as_datetime(span[1]))
    return finding


def _find_spikes(rows: Rows) -> NDArray[np.intp]:
    found = [np.zeros(0, np.intp)]
    for first in range(0, len(rows) if "counts" in rows else 0, CHUNK_ROWS):
        found.append(first + _spikes_in(rows.slice(first, first + CHUNK_ROWS + 4)))
    return np.concatenate(found)


def _spikes_in(rows: Rows) -> NDArray[np.intp]:
    counts = rows.read("counts")
    if counts.ndim > 1:
        counts = np.einsum("ij->i", counts.astype(np.float64, copy=False))
    # A rough test, in the counts' own type, leaves few for the exact one.
    beside = np.maximum(counts[1:-3], counts[3:-1])
    share = counts // _SPIKE_FACTOR if counts.dtype.kind in "iu" else counts * (1 / _SPIKE_FACTOR)
    spikes = np.flatnonzero((share[2:-2] > beside) & (counts[2:-2] > _SPIKE_MARGIN))
    least = _SPIKE_FACTOR * beside[spikes].astype(np.float64) + _SPIKE_MARGIN
    spikes = spikes[counts[spikes + 2] > least] + 2
    if not len(spikes):
        return spikes
    around = spikes[:, None] + _NEIGHBOURS
    live_time, time = rows.read("live_time"), rows.read("time")
    with np.errstate(divide="ignore", invalid="ignore"):
        predicted = counts[around] / live_time[around] * live_time[spikes, None]
    high, low = predicted.max(axis=1), predicted.min(axis=1)
    steady = high <= _STEADY_FACTOR * low + 5 * np.sqrt(np.abs(high))
    steps = np.diff(time[spikes[:, None] + np.arange(-2, 3)])
    # A sample alone between two gaps has nothing to stand out from.
    has_company = steps[:, 1:3].min(axis=1) <= 2 * steps.min(axis=1)
    return spikes[steady & has_company & (counts[spikes] > _SPIKE_FACTOR * high + _SPIKE_MARGIN)]


def _flag_spikes(
    series: Mapping[str, Series], places: Places
) -> tuple[dict[str, Series], list[Finding]]:
    """The series with their spikes flagged, and a finding for each record that holds one."""
    flagged = dict(series)
    by_record: defaultdict[int, list[tuple[str, int, int, int]]] = defaultdict(list)
    all_rows = [one.rows for one in series.values()]
    found = in_threads(_find_spikes, all_rows, pays=_are_long(series.values()))
    for (name, one), spikes in zip(series.items(), found, strict=True):
        if len(spikes):
            flagged[name] = one.with_rows(one.rows.with_flag(Quality.SPIKE, spikes))
            odd = one.with_rows(one.rows.take(spikes))
            columns = (odd.rows.read("address"), odd.start.view(np.int64), odd.stop.view(np.int64))
            for address, start, stop in np.column_stack(columns).tolist():
                by_record[record_of(address)].append((name, address, start, stop))
    findings = []
    for spikes_here in by_record.values():
        names, addresses, starts, stops = zip(*spikes_here, strict=True)
        message = (
            f"A lone spike in {', '.join(dict.fromkeys(names))} is over {_SPIKE_FACTOR} times the "
            "steady rate around it. It is kept, flagged."
        )
        span = (min(starts), max(stops))
        findings.append(places.finding("data-quality", message, addresses[0], span))
    return flagged, findings
