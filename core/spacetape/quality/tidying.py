"""Decoded rows put in time order, flagged and merged, with at most one copy of each column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import record_of
from spacetape.model.quality import Quality
from spacetape.model.rows import CHUNK_ROWS, Rows
from spacetape.quality.merging import Merger, Ranks


class Tidier:
    """Series that share columns come one after another, and go on sharing them."""

    def __init__(self, damaged: NDArray[np.bool_], merger: Merger) -> None:
        self._damaged, self._merger = damaged, merger
        self._time: object = None
        self._order: Ranks | None = None
        self._taking: tuple[Ranks, Ranks, dict[int, Any]] | None = None

    def samples(self, rows: Rows) -> tuple[Rows, Rows]:
        """Those that are kept and those that are superseded."""
        rows, order = self._flag_damage(rows), self._time_order(rows)
        if order is None:
            return rows, rows.slice(0, 0)
        lost, disputed = (
            self._merger.judge_samples(rows, order) if self._merger.overlaps else (order[:0],) * 2
        )
        rows = rows.with_flag(Quality.COPIES_DIFFER, order[disputed])
        return self._take(rows, order, lost), rows.take(order[lost])

    def table(self, rows: Rows) -> Rows:
        rows, order = self._flag_damage(rows), self._time_order(rows)
        if order is None:
            return rows
        return self._take(rows, order, self._merger.judge_table(rows, order))

    def _flag_damage(self, rows: Rows) -> Rows:
        found = [np.zeros(0, np.intp)]
        for number, chunk in enumerate(rows.chunks() if self._damaged.any() else ()):
            address = chunk.read("address")
            damaged = self._damaged.take(record_of(address))
            if "sector_offset" in chunk:
                last_sector = address + chunk.read("sector_offset")[:, -1]
                damaged |= self._damaged.take(record_of(last_sector))
            found.append(number * CHUNK_ROWS + np.flatnonzero(damaged))
        return rows.with_flag(Quality.DAMAGED, np.concatenate(found))

    def _time_order(self, rows: Rows) -> Ranks | None:
        """None if there is nothing to sort or to merge."""
        if (column := rows.pieces[0].block.columns["time"]) is not self._time:
            time = rows.read("time")
            is_tidy = not self._merger.overlaps and (time[1:] >= time[:-1]).all()
            self._time, self._taking = column, None
            self._order = None if is_tidy else np.argsort(time, kind="stable")
        return self._order

    def _take(self, rows: Rows, order: Ranks, lost: Ranks) -> Rows:
        if self._taking is None or not np.array_equal(lost, self._taking[0]):
            self._taking = lost, np.delete(order, lost), {}
        return rows.take(*self._taking[1:])
