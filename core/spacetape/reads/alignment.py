"""Which records of several reads are copies of each other.

Records that occur once in each read anchor the two, as in a patience diff. What lies between
anchors is paired at the least cost, a window at a time, so the work grows with the tape's length
and not with its square.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.columns import Integers
from spacetape.model.progress import checkpoint
from spacetape.reads.items import ABSENT, ALIKE, MARK, Items
from spacetape.reads.read import Grade

Pairs = tuple[Integers, Integers]
"""Rising places in one sequence of items, and those of their partners in another."""

_WINDOW, _SETTLED = 64, 48
_RARE = 8
_MOST_UNLIKE = 8
_MOST_FRUITLESS = 8

# Costs. To pair a damaged record with anything is cheaper than to take it for an extra one.
_LONE_RECORD, _LONE_MARK = 1000, 750
_PAIR, _BY_DISTANCE, _BY_LENGTH = 300, 550, 100
_UNLIKE, _NEVER = 1900, 10**6


def align(items: Items) -> Integers:
    """A row for each record or mark of the reel, with its item in each read, or `ABSENT`."""
    rows = _fold(items, [items.of(read) for read in range(len(items.reads))])
    if len(items.reads) < 3:
        return rows
    # A later read may know the order of what two earlier ones each lost, so the fullest goes first.
    keys = items.key[rows]
    edges = np.flatnonzero(np.diff((keys != keys[:, :1]).any(axis=1), prepend=0, append=0))
    parts = np.split(rows, edges)
    for at in range(1, len(parts), 2):
        checkpoint("Aligning records", at, len(parts))
        if len(parts[at]) > 1:
            parts[at] = _fold(items, [side[side != ABSENT] for side in parts[at].T])
    return np.concatenate(parts)


def _fold(items: Items, sides: Sequence[Integers]) -> Integers:
    """Each side is aligned with the best copies of those before it."""
    rows = np.empty((0, len(sides)), np.int64)
    for read in sorted(range(len(sides)), key=lambda read: -len(sides[read])):
        side = sides[read]
        best = rows[np.arange(len(rows)), items.grade[rows].argmin(axis=1)]
        old, new = _pair(items, best, side)
        lone = np.setdiff1d(np.arange(len(side)), new, assume_unique=True)
        added = np.full((len(lone), len(sides)), ABSENT)
        added[:, read], rows[old, read] = side[lone], side[new]
        rows = np.insert(rows, np.append(old, len(rows))[np.searchsorted(new, lone)], added, axis=0)
    return rows


def _pair(items: Items, first: Integers, second: Integers) -> Pairs:
    partner = np.full(len(first), ABSENT)
    waiting = [(0, len(first), 0, len(second))]
    while waiting:
        i, i_stop, j, j_stop = waiting.pop()
        checkpoint("Aligning records", i, len(first))
        a, b = first[i:i_stop], second[j:j_stop]
        if not len(a) or not len(b):
            continue
        if len(a) == len(b) == 1:
            if (items.key[a[0]] == MARK) == (items.key[b[0]] == MARK):
                partner[i] = j
            continue
        here, there = _equal_ends(items.key[a], items.key[b]) or _anchors(items, a, b)
        if not len(here):
            for here, there in _by_windows(items, a, b):
                partner[i + here] = j + there
            continue
        partner[i + here] = j + there
        fence = np.array([np.r_[i - 1, i + here, i_stop], np.r_[j - 1, j + there, j_stop]])
        for gap in np.flatnonzero((np.diff(fence) > 1).all(axis=0))[::-1].tolist():
            (i, i_stop), (j, j_stop) = fence[:, gap : gap + 2].tolist()
            waiting.append((i + 1, i_stop, j + 1, j_stop))
    paired = np.flatnonzero(partner != ABSENT)
    return paired, partner[paired]


def equal_run(first: NDArray, second: NDArray) -> int:
    """How many values at the start of two arrays are equal. It looks little further than that."""
    size, at = min(len(first), len(second)), 0
    while at < size:
        stop = min(2 * at + 256, size)
        if len(differing := np.flatnonzero(first[at:stop] != second[at:stop])):
            return at + int(differing[0])
        at = stop
    return size


def _equal_ends(first: Integers, second: Integers) -> Pairs | None:
    head = equal_run(first, second)
    tail = equal_run(first[head:][::-1], second[head:][::-1])
    ends = [np.r_[:head, len(keys) - tail : len(keys)] for keys in (first, second)]
    return (ends[0], ends[1]) if head or tail else None


def _anchors(items: Items, a: Integers, b: Integers) -> Pairs:
    """The longest chain of the rarest records that the two hold equally often, or else of marks."""
    keys = items.key[a], items.key[b]
    distinct, inverse = np.unique(np.concatenate(keys), return_inverse=True)
    kinds = inverse[: len(a)], inverse[len(a) :]
    count, other_count = (np.bincount(kind, minlength=len(distinct)) for kind in kinds)
    usable = (count == other_count) & (count <= max(min(len(a), len(b)) // _RARE, 1))
    if (records := usable & (distinct != MARK)).any():
        usable = records & (count == count[records].min())
    places = [np.flatnonzero(usable[kind]) for kind in kinds]
    here, there = (
        at[np.argsort(kind[at], kind="stable")] for at, kind in zip(places, kinds, strict=True)
    )
    order = np.argsort(here)
    order = order[_longest_rise(there[order])]
    here, there = here[order], there[order]

    # Two faults may look the same: a drive's stand-in for what it could not read, or a bit set in
    # fill. Such an anchor must not shift the reads further than its neighbours do.
    steps = np.sign(np.diff(here - there, prepend=0, append=len(a) - len(b)))
    is_chance = steps[:-1] * steps[1:] < 0
    is_fill = (other_count[kinds[0]] > 2) & (keys[0] != MARK)
    for at in np.flatnonzero(is_chance).tolist():
        own, near = a[[here[at]]], slice(max(here[at] - 1, 0), here[at] + 2)
        fill = a[near][is_fill[near]]
        is_sound = Grade.SOUND in items.grade[[own[0], b[there[at]]]]
        is_chance[at] = not is_sound or (len(fill) and items.are_alike(own, fill).any())
    return here[~is_chance], there[~is_chance]


def _longest_rise(values: Integers) -> Integers:
    """The places of a longest rising subsequence."""
    if (np.diff(values) > 0).all():
        return np.arange(len(values))
    ends: list[int] = []
    piles = []
    for value in values.tolist():
        piles.append(pile := bisect_left(ends, value))
        ends[pile : pile + 1] = [value]
    chain: list[int] = []
    for at in reversed(range(len(piles))):
        if piles[at] == len(ends) - len(chain) - 1:
            chain.append(at)
    return np.array(chain[::-1])


def _by_windows(items: Items, a: Integers, b: Integers) -> Iterator[Pairs]:
    """Pairs a stretch without anchors. Only the start of each window's pairing is kept."""
    first, second = items.key[a], items.key[b]
    is_strange = not np.isin(first[first != MARK], second).any()
    i = j = fruitless = 0
    while i < len(a) and j < len(b) and not (is_strange and fruitless > _MOST_FRUITLESS):
        checkpoint("Aligning records", i, len(a))
        if equal := equal_run(first[i:], second[j:]):
            yield np.arange(i, i + equal), np.arange(j, j + equal)
            i, j = i + equal, j + equal
            continue
        is_open = len(a) - i > _WINDOW, len(b) - j > _WINDOW
        here, there = _cheapest(items, a[i : i + _WINDOW], b[j : j + _WINDOW], is_open)
        settled = max(np.count_nonzero(np.maximum(here, there) < _SETTLED), 1)
        if not any(is_open):
            yield i + here, j + there
            return
        if len(here):
            here, there = i + here[:settled], j + there[:settled]
            yield here, there
            i, j, fruitless = int(here[-1]) + 1, int(there[-1]) + 1, 0
            continue
        excess, fruitless = (len(a) - i) - (len(b) - j), fruitless + 1
        skip = abs(excess) if is_strange and excess else _SETTLED
        i, j = i + skip * (excess >= 0), j + skip * (excess <= 0)


def _cheapest(items: Items, a: Integers, b: Integers, is_open: tuple[bool, bool]) -> Pairs:
    """The pairing of least cost. Where a side `is_open`, its last items may be left for later."""
    pair = _pair_costs(items, a, b)
    lone_a, lone_b = (np.where(items.key[s] == MARK, _LONE_MARK, _LONE_RECORD) for s in (a, b))
    along = np.append(0, np.cumsum(lone_b))
    total = np.tile(along, (len(a) + 1, 1))
    for i in range(len(a)):
        row = total[i] + lone_a[i]
        np.minimum(row[1:], total[i, :-1] + pair[i], out=row[1:])
        total[i + 1] = np.minimum.accumulate(row - along) + along
    ends = [
        (len(a), len(b)),
        (int(total[:, -1].argmin()), len(b)),
        (len(a), int(total[-1].argmin())),
    ]
    allowed = (end for end, may in zip(ends, (True, *is_open), strict=True) if may)
    i, j = min(allowed, key=total.__getitem__)
    pairs = []
    while i and j:
        if total[i, j] == total[i - 1, j] + lone_a[i - 1]:
            i -= 1
        elif total[i, j] == total[i, j - 1] + lone_b[j - 1]:
            j -= 1
        else:
            i, j = i - 1, j - 1
            pairs.append((i, j))
    here, there = np.array(pairs[::-1], np.int64).reshape(-1, 2).T
    return here, there


def _pair_costs(items: Items, a: Integers, b: Integers) -> Integers:
    distance, lengths = items.distances(a, b), (items.length[a], items.length[b])
    lost = abs(np.subtract.outer(*lengths)) / np.maximum.outer(*lengths).clip(1)
    cost = (_PAIR + _BY_DISTANCE * distance + _BY_LENGTH * lost).astype(np.int64)
    is_damaged = np.maximum.outer(items.grade[a], items.grade[b]) > Grade.SOUND
    # Sound records that are unlike are rivals only if a few stand in the place of as many.
    unlike = _UNLIKE if len(a) == len(b) <= _MOST_UNLIKE else _NEVER
    cost[~is_damaged & (distance > ALIKE)] = unlike
    cost[np.logical_or.outer(items.key[a] == MARK, items.key[b] == MARK)] = _NEVER
    cost[np.equal.outer(items.key[a], items.key[b])] = 0
    return cost
