"""Which runs of records cover the same time."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.quality.coverage import Places, Runs


class Overlaps:
    """The overlaps between runs of different `groups`. `runs` are in the order of their addresses.

    Each overlap belongs to the run that begins later.
    """

    def __init__(self, runs: Runs, groups: NDArray, places: Places) -> None:
        self.runs, self.groups, self.places = runs, groups, places
        self.pairs = self._find_pairs(np.argsort(runs["start"], kind="stable").tolist())

    def __bool__(self) -> bool:
        return bool(self.pairs)

    def groups_concerned(self) -> set[int]:
        """The groups that take part in an overlap."""
        concerned: set[int] = set()
        for later, earlier, _, _ in self.pairs:
            concerned |= {int(self.groups[later]), int(self.groups[earlier])}
        return concerned

    def _find_pairs(self, order: list[int]) -> list[tuple[int, int, int, int]]:
        """The later run, the earlier run, and the start and stop of the time that they share."""
        start, stop, unit = (self.runs[name].tolist() for name in ("start", "stop", "unit"))
        groups, pairs = self.groups.tolist(), []
        farthest: list[int] = []  # the runs that reach farthest, from two different groups
        for run in order:
            rival = next((other for other in farthest if groups[other] != groups[run]), None)
            if rival is not None:
                shared_stop = min(stop[rival], stop[run])
                if 2 * (shared_stop - start[run]) > min(unit[run], unit[rival]):
                    pairs.append((run, rival, start[run], shared_stop))
            best, *rest = sorted([*farthest, run], key=stop.__getitem__, reverse=True)
            farthest = [best, *[other for other in rest if groups[other] != groups[best]][:1]]
        return pairs

    @cached_property
    def _run_edges(self) -> NDArray[np.int64]:
        """The first run of a file also owns the rows that stand before its first unit."""
        first = self.runs["first_address"]
        file_start = self.places.file_starts(first)
        return np.where(np.diff(file_start, prepend=-1) != 0, file_start, first)

    def run_of(self, addresses: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._run_edges, addresses, "right") - 1, 0)

    @cached_property
    def stretches(self) -> NDArray[np.int64]:
        """The starts, and the stops, of the times that one set of copies covers throughout."""
        later, _, start, stop = np.array(self.pairs, np.int64).reshape(-1, 4).T
        # The copies' clocks differ a little, and a row often stands at the very start of its unit.
        slack = self.runs["unit"][later] // 100
        start, stop = np.sort(start - slack), np.sort(stop - slack)
        edges = np.union1d(start, stop)
        shared = np.searchsorted(start, edges, "right") > np.searchsorted(stop, edges, "right")
        return np.array([edges[shared], edges[1:][shared[:-1]]])
