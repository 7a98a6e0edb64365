"""Which runs of records cover the same time, how their copies compare, and the findings on it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import bit_of
from spacetape.model.columns import sorted_set
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.times import format_duration
from spacetape.quality.coverage import Places, Runs

_SAME_CADENCE = 1.02
_JITTER_SHARE = 100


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
        return {int(self.groups[run]) for pair in self.pairs for run in pair[:2]}

    def _find_pairs(self, order: list[int]) -> list[tuple[int, int, int, int]]:
        """The later run, the earlier run, and the start and stop of the time that they share."""
        start, stop, frame = (self.runs[name].tolist() for name in ("start", "stop", "unit"))
        groups, pairs = self.groups.tolist(), []
        farthest: list[int] = []  # the runs that reach farthest, from two different groups
        for run in order:
            rival = next((other for other in farthest if groups[other] != groups[run]), None)
            if rival is not None:
                shared_stop = min(stop[rival], stop[run])
                if 2 * (shared_stop - start[run]) > min(frame[run], frame[rival]):
                    pairs.append((run, rival, start[run], shared_stop))
            best, *rest = sorted([*farthest, run], key=stop.__getitem__, reverse=True)
            farthest = [best, *[other for other in rest if groups[other] != groups[best]][:1]]
        return pairs

    @cached_property
    def _run_edges(self) -> NDArray[np.int64]:
        """A run also owns the rows before its first frame in a record, or a file, that it opens."""
        first = self.runs["first_address"]
        record = first - bit_of(first)
        file_start = self.places.file_starts(first)
        opens_record = record > np.append(-1, self.runs["last_address"][:-1])
        opens_file = np.diff(file_start, prepend=-1) != 0
        return np.select([opens_file, opens_record], [file_start, record], first)

    def run_of(self, addresses: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._run_edges, addresses, "right") - 1, 0)

    def group_of(self, addresses: NDArray[np.int64]) -> NDArray:
        return self.groups[self.run_of(addresses)]

    @cached_property
    def spans(self) -> NDArray[np.int64]:
        """The starts, and the stops, of the times that one set of copies covers throughout."""
        later, _, start, stop = np.array(self.pairs, np.int64).reshape(-1, 4).T
        # The copies' clocks differ a little, and a row often stands at the very start of its frame.
        slack = self.runs["unit"][later] // _JITTER_SHARE
        start, stop = np.sort(start - slack), np.sort(stop - slack)
        edges = sorted_set(start, stop)
        shared = np.searchsorted(start, edges, "right") > np.searchsorted(stop, edges, "right")
        return np.array([edges[shared], edges[1:][shared[:-1]]])

    def unbroken_spans(self, margin: int) -> NDArray[np.int64]:
        """A start and a stop for each run of `spans`, which a `margin` widens and joins."""
        start, stop = self.spans[0] - margin, self.spans[1] + margin
        apart = start[1:] > stop[:-1]
        return np.column_stack([start[np.append(True, apart)], stop[np.append(apart, True)]])


def same_values(values: NDArray, others: NDArray) -> NDArray[np.bool_]:
    return ((values == others) | ((values != values) & (others != others))).all(axis=1)


def unlike(length: NDArray, other: NDArray) -> NDArray[np.bool_]:
    """Whether samples of these lengths belong to different cadences."""
    return np.maximum(length, other) > _SAME_CADENCE * np.minimum(length, other)


def displaced(middle: NDArray, length: NDArray, place: NDArray) -> NDArray[np.bool_]:
    """Copies take turns by their `place`, and lose what overlaps a kept sample of unlike length."""
    reach = length // 2 - length // _JITTER_SHARE - 1
    kept = place == 0
    for turn in range(1, place.max() + 1):
        own, held = np.flatnonzero(place == turn), np.flatnonzero(kept)
        following = middle[held].searchsorted(middle[own])
        beside = held.take([following - 1, following], mode="clip")
        overlap = np.abs(middle[beside] - middle[own]) < reach[beside] + reach[own]
        kept[own] = ~(overlap & unlike(length[beside], length[own])).any(axis=0)
    return np.logical_not(kept)


class Agreement:
    """Tallies by the later run of each overlap."""

    def __init__(self, overlaps: Overlaps, policy: str) -> None:
        self._overlaps, self._policy = overlaps, policy
        self._rival = np.full(len(overlaps.runs), -1)
        for later, earlier, _, _ in overlaps.pairs:
            self._rival[later] = earlier
        tallies = np.zeros((4, len(overlaps.runs)), np.int64)
        self._compared, self._differing, self._later_kept, self._rival_kept = tallies
        self._explanations: dict[int, str] = {}

    @property
    def has_copies(self) -> NDArray[np.bool_]:
        """For each run, whether any of its samples was matched with a copy."""
        matched = self._compared > 0
        matched[self._rival[matched]] = True
        return matched

    def explain(self, runs: NDArray, verdict: str) -> None:
        """Say why these runs have rows that cannot be compared with a copy."""
        self._explanations |= dict.fromkeys(sorted_set(runs).tolist(), verdict)

    def tally(self, cluster: NDArray, run: NDArray, values: NDArray, kept: NDArray) -> None:
        """Compare each sample with its copy in the run that its overlap's finding names."""
        rival, first_key = self._rival[run], cluster * len(self._overlaps.runs)
        order = np.argsort(first_key + run, kind="stable")
        found = np.searchsorted((first_key + run)[order], first_key + rival)
        copy = order[np.minimum(found, len(order) - 1)]
        paired = (run[copy] == rival) & (cluster[copy] == cluster) & ~(kept & kept[copy])
        for tally, chosen in (
            (self._compared, paired),
            (self._differing, paired & ~same_values(values, values[copy])),
            (self._later_kept, paired & kept),
            (self._rival_kept, paired & kept[copy]),
        ):
            np.add.at(tally, run[chosen], 1)

    def tally_unmatched(self, winner: int, losers: NDArray) -> None:
        """Samples that lost with their whole span count as differing."""
        to_winner = losers == self._rival[winner]
        later = np.where(to_winner, winner, losers)
        np.add.at(self._compared, later, 1)
        np.add.at(self._differing, later, 1)
        self._later_kept[winner] += to_winner.sum()
        np.add.at(self._rival_kept, losers[self._rival[losers] == winner], 1)

    def findings(self) -> list[Finding]:
        findings, places = [], self._overlaps.places
        for later, earlier, start, stop in self._overlaps.pairs:
            other = places.address_at(self._overlaps.runs[earlier], start)
            message = (
                f"{format_duration(stop - start)} is also covered by {places.origin(other)}. "
                f"{self._verdict(later)}"
            )
            address = int(self._overlaps.runs["first_address"][later])
            findings.append(places.finding("overlap", message, address, (start, stop), other))
        return findings

    def _verdict(self, run: int) -> str:
        compared, differing = int(self._compared[run]), int(self._differing[run])
        if not compared:
            return self._explanations.get(run) or self._explanations.get(
                int(self._rival[run]),
                "No samples are left to compare, after fill and any other overlaps.",
            )
        if differing:
            agreement = f"The copies differ in {differing:,} of {count_of(compared, 'sample')}."
        else:
            agreement = f"The copies agree in all {count_of(compared, 'sample')}."
        here, there = int(self._later_kept[run]), int(self._rival_kept[run])
        shares = {"this copy": here, "the other copy": there, "a third": compared - here - there}
        kept = " and ".join(
            copy if count == compared else f"{count:,} from {copy}"
            for copy, count in shares.items()
            if count
        )
        kept = "both copies" if self._policy == "none" else kept
        return f"{agreement} Kept: {kept} (merge policy {self._policy})."
