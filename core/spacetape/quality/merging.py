"""Rows put in time order, with one copy kept of each overlap, within a tape or across tapes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.model.columns import Integers, is_constant, is_sorted, ranges, sorted_set
from spacetape.model.frame_times import EVENT_MS
from spacetape.model.quality import SUSPECT, Quality
from spacetape.model.rows import Rows
from spacetape.quality.overlaps import Agreement, Overlaps, displaced, same_values, unlike

Ranks = NDArray[np.intp]
Mask = NDArray[np.bool_]
Merged = tuple[Rows, Rows]
"""The rows that are kept, and those that are superseded."""
_Judge = Callable[[Rows, Ranks, Integers], tuple[Ranks, Ranks]]
"""Takes rows, their order and their sorted times. Gives the ranks that lose, and those disputed."""

_FEWEST_TURNS = 4
_BRIEF_FRAMES = 2
_GRAVE = int(Quality.DAMAGED | Quality.BAD_WORD)
_RANKED = SUSPECT & ~int(Quality.COPIES_DIFFER)


def _badness(quality: NDArray[np.uint16]) -> Integers:
    return np.bitwise_count(quality & _RANKED) + np.where(quality & _GRAVE, 16, 0)


def _sorted(time: Integers) -> tuple[Ranks, Integers]:
    order = np.argsort(time, kind="stable")
    return order, time.take(order)


class _Matches(NamedTuple):
    """Ranks in time order: of all samples that have a twin, and of three kinds among them."""

    members: Ranks
    lost: Ranks
    disputed: Ranks
    agreeing: Ranks


class Merger:
    """Merging series tallies how their copies compare, so `agreement` is asked for findings last.

    Series that share columns should come one after another, and then go on sharing them.
    """

    def __init__(self, overlaps: Overlaps, policy: str) -> None:
        self.overlaps, self._policy = overlaps, policy
        self.agreement = Agreement(overlaps, policy)
        self._time: object = None
        self._sorted: tuple[Ranks, Integers] | None = None
        self._taking: tuple[Ranks, Ranks, dict[int, Any]] | None = None

    def samples(self, rows: Rows) -> Merged:
        return self.merge(rows, self._judge_samples if self.overlaps else None)

    def table(self, rows: Rows) -> Merged:
        return self.merge(rows, self._judge_table if self.overlaps else None)

    def merge(self, rows: Rows, judge: _Judge | None = None) -> Merged:
        """Without a `judge`, the rows are only sorted. Each column is copied at most once."""
        column = rows.pieces[0].block.columns["time"] if rows.is_block else rows.read("time")
        if column is not self._time:
            self._time, self._taking, self._sorted = column, None, None
            if judge or not is_sorted(column):
                self._sorted = _sorted(column[:])
        if self._sorted is None:
            return rows, rows.slice(0, 0)
        order, time = self._sorted
        rows = rows.with_columns()  # a chain becomes one block, to pick from at little cost
        lost, disputed = judge(rows, order, time) if judge else (order[:0], order[:0])
        rows = rows.with_flag(Quality.COPIES_DIFFER, order[disputed])
        if self._taking is None or not np.array_equal(lost, self._taking[0]):
            self._taking = lost, np.delete(order, lost), {}
        return rows.take(*self._taking[1:]), rows.take(order[lost])

    def _judge_samples(self, rows: Rows, order: Ranks, time: Integers) -> tuple[Ranks, Ranks]:
        """Copies are matched sample by sample, so that one fills in what fill took from another.

        Where they do not match at all, the whole span comes from one copy.
        """
        if len(others := self._of_other_cadences(rows, order, time)):
            order, time = np.delete(order, others), np.delete(time, others)
        matches = self._match(rows, order, time)
        lost, disputed = matches.lost, matches.disputed
        for span in self._out_of_step(rows, order, time, matches):
            here = rows.take(order[span])
            address, quality = here.read("address"), here.read("quality")
            kept = self._places(address, quality, by_share=True) == 0
            run = self.overlaps.run_of(address)
            unmatched = ~kept & ~np.isin(span, matches.members)
            self.agreement.tally_unmatched(int(run[kept][0]), run[unmatched])
            lost = sorted_set(np.setdiff1d(lost, span), span[~kept])
            disputed = sorted_set(disputed, span[kept | (self._policy == "none")])
        holes = others - np.arange(len(others))
        lost, disputed = (one + holes.searchsorted(one, "right") for one in (lost, disputed))
        return lost[:0] if self._policy == "none" else np.sort(np.append(lost, others)), disputed

    def _of_other_cadences(self, rows: Rows, order: Ranks, time: Integers) -> Ranks:
        """The samples that share time with one of another length, from a copy that is preferred."""
        duration, found = rows.read("duration"), [order[:0]]
        if self._policy == "none" or is_constant(duration) or not len(duration):
            return order[:0]
        longest = int(duration.max())
        for start, stop in self.overlaps.unbroken_spans(longest).tolist():
            near = np.arange(*time.searchsorted([start, stop]))
            length = duration[order[near]]
            if len(near) and unlike(length.max(), length.min()):
                here = rows.take(order[near])
                place = self._places(here.read("address"), here.read("quality"), by_share=True)
                found.append(near[displaced(time[near], length, place)])
        lost = sorted_set(np.concatenate(found))
        verdict = "Their samples differ in length, so each moment comes from one copy."
        self.agreement.explain(self.overlaps.run_of(rows.pick("address", order[lost])), verdict)
        return lost

    def _match(self, rows: Rows, order: Ranks, time: Integers) -> _Matches:
        duration = rows.read("duration")
        # Few samples are as near as the longest allows, so only those are looked at closely.
        longest = (duration[:1] if is_constant(duration) else duration).max(initial=0)
        near = np.flatnonzero(np.diff(time) <= longest // 2)
        shorter = np.minimum(duration[order[near]], duration[order[near + 1]])
        close = near[2 * (time[near + 1] - time[near]) < np.maximum(shorter, 1)]
        if not len(close):
            return _Matches(close, close, close, close)
        is_member, follows = np.zeros((2, len(time)), np.bool_)
        is_member[close] = is_member[close + 1] = follows[close + 1] = True
        members = np.flatnonzero(is_member)
        copies, time = rows.take(order[members]), time[members]
        address, badness = copies.read("address"), _badness(copies.read("quality"))
        cluster = np.cumsum(~follows[members]) - 1
        keys = {"best": (address, badness), "last": (-address,)}.get(self._policy, (address,))
        ranking = np.lexsort((*keys, cluster))
        winner = ranking[np.flatnonzero(np.diff(cluster[ranking], prepend=-1))][cluster]

        run = self.overlaps.run_of(address)
        lost = self.overlaps.groups[run] != self.overlaps.groups[run[winner]]
        lost &= 2 * np.abs(time - time[winner]) < np.maximum(copies.read("duration"), 1)
        values = copies.read("counts" if "counts" in copies else "rate").reshape(len(members), -1)
        same = same_values(values, values[winner])
        events = (copies.read("duration") == EVENT_MS) & ~same & (badness <= badness[winner])
        if len(rivals := np.flatnonzero(events)):
            marks = np.column_stack([cluster[rivals], values[rivals]])
            lost[rivals[np.unique(marks, axis=0, return_index=True)[1]]] = False
        self.agreement.tally(cluster, run, values, ~lost)

        # A copy that lost for being worse casts no doubt on the one that is kept.
        disputed = members[winner[lost & ~same & ~events & (badness <= badness[winner])]]
        return _Matches(members, members[lost], disputed, members[lost & same])

    def _out_of_step(
        self, rows: Rows, order: Ranks, time: Integers, matches: _Matches
    ) -> list[Ranks]:
        """The spans in which the copies' samples take turns, and hardly any agree.

        Their commutators disagree, so keeping both would weave two curves into one.
        """
        first, stop = np.searchsorted(time, self.overlaps.spans)
        inside, span = ranges(first, stop), np.repeat(np.arange(len(first)), stop - first)
        alone = ~np.isin(inside, matches.members, kind="table")
        if alone.sum() <= _FEWEST_TURNS or rows.read("duration").max() == EVENT_MS:
            return []
        span, address = span[alone], rows.take(order[inside[alone]]).read("address")
        is_turn = (np.diff(self.overlaps.group_of(address)) != 0) & (np.diff(span) == 0)
        turns = np.bincount(span[1:][is_turn], minlength=len(first))
        agreeing = matches.agreeing.searchsorted(stop) - matches.agreeing.searchsorted(first)
        found = (turns >= _FEWEST_TURNS) & (turns > 4 * agreeing)
        return list(map(np.arange, first[found], stop[found]))

    def _judge_table(self, rows: Rows, order: Ranks, time: Integers) -> tuple[Ranks, Ranks]:
        """Rows of a table seldom match one by one, so each span comes from one copy.

        Where copies do have rows of the very same time, each time is settled by itself.
        """
        if self._policy == "none" or not len(rows):
            return order[:0], order[:0]
        keep = np.ones(len(rows), np.bool_)

        def marks(chosen: NDArray[np.intp]) -> tuple[NDArray, NDArray]:
            return rows.pick("address", chosen), rows.pick("quality", chosen)

        for first, last in np.searchsorted(time, self.overlaps.spans).T:
            if len(span := order[first:last]):
                keep[first:last] = self._places(*marks(span)) == 0
        equal = time[1:] == time[:-1]
        members = np.flatnonzero(np.append(equal, False) | np.append(False, equal))
        if len(tied := order[members]):
            opens = ~np.append(False, equal)[members]
            keep[members] = self._settle_ties(opens, *marks(tied), keep[members])
        keep[self._distinct_events(rows, order, time, keep)] = True
        return np.flatnonzero(~keep), order[:0]

    def _distinct_events(self, rows: Rows, order: Ranks, time: Integers, keep: Mask) -> Ranks:
        """The rows that lost but are no copies: no row of about their time has their values.

        They are events, or else their records overlap briefly and share no sample.
        """
        lost = np.flatnonzero(~keep)
        runs = self.overlaps.run_of(rows.pick("address", order[lost]))
        frame = self.overlaps.runs["unit"][runs]
        starts, stops = self.overlaps.spans
        overlap = (stops - starts)[np.maximum(starts.searchsorted(time[lost], "right") - 1, 0)]
        brief = (overlap <= _BRIEF_FRAMES * frame) & ~self.agreement.has_copies[runs]
        sound = rows.pick("quality", order[lost]) & _GRAVE == 0
        unsure = sound & (brief | (frame == EVENT_MS))
        if not unsure.any():
            return lost[:0]
        at, slack = time[lost[unsure]], frame[unsure].max() // 2
        near = ranges(time.searchsorted(at - slack), time.searchsorted(at + slack, "right"))
        near = sorted_set(lost[unsure], near[keep[near]])
        names = (name for name in rows.names if name not in ("time", "address", "quality"))
        values = [np.unique(rows.pick(name, order[near]), return_inverse=True)[1] for name in names]
        # Equal rows of about one time form a set. Its first is kept, if none of it is yet.
        by_value = np.lexsort((near, *values))
        near = near[by_value]
        differs = np.any([np.diff(column[by_value]) for column in values], axis=0)
        firsts = np.flatnonzero(np.append(True, differs | (np.diff(time[near]) > slack)))
        distinct = near[firsts[~np.logical_or.reduceat(keep[near], firsts)]]
        verdict = "Their rows differ, so both are kept."
        self.agreement.explain(runs[np.isin(lost, distinct)], verdict)
        return distinct

    def _settle_ties(self, opens: Mask, address: NDArray, quality: NDArray, kept: Mask) -> Mask:
        """A sound row replaces a damaged one, and a row that lies outside its run counts once."""
        firsts, cluster = np.flatnonzero(opens), np.cumsum(opens) - 1
        keys = (-address if self._policy == "last" else address, ~kept)
        badness = _badness(quality) * (self._policy == "best")
        winner = np.lexsort((*keys, badness, cluster))[firsts][cluster]
        copy = self.overlaps.group_of(address)
        return (copy == copy[winner]) & np.logical_or.reduceat(kept, firsts)[cluster]

    def _places(self, address: NDArray, quality: NDArray, *, by_share: bool = False) -> Ranks:
        """For each row, the place that the policy gives its copy among these. The first is 0."""
        _, copy = np.unique(self.overlaps.group_of(address), return_inverse=True)
        good_rows = np.bincount(copy, _badness(quality) == 0) / np.bincount(copy) ** by_share
        read = np.arange(len(good_rows))
        key = {"last": -read, "best": -good_rows}.get(self._policy, read)
        return np.argsort(np.argsort(key, kind="stable"))[copy]
