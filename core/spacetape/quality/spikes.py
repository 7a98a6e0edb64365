"""The trend check: a lone sample far above a steady rate is flagged, and never deleted."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.rows import CHUNK_ROWS, Rows
from spacetape.model.series import Series
from spacetape.quality.coverage import Places

FACTOR = 10
"""A spike is this many times what the highest of its four nearest samples predicts…"""
MARGIN = 40
"""…and this many counts more, which Poisson noise on a low rate does not reach."""

_NEIGHBOURS = np.array([-2, -1, 1, 2])
_STEADY_FACTOR = 2


def find_spikes(rows: Rows) -> NDArray[np.intp]:
    found = [np.zeros(0, np.intp)]
    for first in range(0, len(rows) if "counts" in rows else 0, CHUNK_ROWS):
        found.append(first + _spikes_in(rows.slice(first, first + CHUNK_ROWS + 4)))
    return np.concatenate(found)


def _spikes_in(rows: Rows) -> NDArray[np.intp]:
    counts = rows.read("counts").astype(np.float64, copy=False)
    if counts.ndim > 1:
        counts = np.einsum("ij->i", counts)
    beside = np.maximum(counts[1:-3], counts[3:-1])
    spikes = np.flatnonzero(counts[2:-2] > FACTOR * beside + MARGIN) + 2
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
    return spikes[steady & has_company & (counts[spikes] > FACTOR * high + MARGIN)]


def flag_spikes(
    series: Mapping[str, Series], places: Places
) -> tuple[dict[str, Series], list[Finding]]:
    """The series with their spikes flagged, and a finding for each record that holds one."""
    flagged = dict(series)
    by_record: defaultdict[int, list[tuple[str, int, int, int]]] = defaultdict(list)
    for name, one in series.items():
        if len(spikes := find_spikes(one.rows)):
            flagged[name] = one.with_rows(one.rows.with_flag(Quality.SPIKE, spikes))
            odd = one.with_rows(one.rows.take(spikes))
            columns = (odd.rows.read("address"), odd.start.view(np.int64), odd.stop.view(np.int64))
            for address, start, stop in np.column_stack(columns).tolist():
                by_record[record_of(address)].append((name, address, start, stop))
    findings = []
    for spikes_here in by_record.values():
        names, addresses, starts, stops = zip(*spikes_here, strict=True)
        message = (
            f"A lone spike in {', '.join(dict.fromkeys(names))} is over {FACTOR} times the "
            "steady rate around it. It is kept, flagged."
        )
        span = (min(starts), max(stops))
        findings.append(places.finding("data-quality", message, addresses[0], span))
    return flagged, findings
