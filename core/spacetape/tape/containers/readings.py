"""The likeliest reading of a doubtful part of an NSSDC or TPC image.

The places where a record may begin are the nodes of a graph. A length word leads from one to the
next, and a fault from any to any later one. The best reading is the path with the most evidence.
"""

from collections.abc import Iterable
from enum import IntEnum
from math import log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.tape.containers.chains import LONGEST, MOST_CLOSING_BYTES, Chains
from spacetape.tape.containers.odds import CUT_OFF, FAULT, LOST, SHORTEST_USUAL, Bits, Lengths, Odds

_MOST_STRONG, _MOST_LIKELY, _MOST_SHORT = 64, 32, 12
_MOST_HOPS, _MOST_NODES = 96, 320
_MOST_MENDED = 12
_LOOK_AHEAD = 8
_PROMISING_BITS, _STRONG_BITS = 8, 28
_FILLING = -8.0


class Kind(IntEnum):
    WRONG_WORD = 0
    WRONG_SIZE = 1
    UNEXPLAINED = 2
    SOUND = 3
    CUT_OFF = 4
    OPEN = 5
    """Nothing is found from here to the horizon."""


class Step(NamedTuple):
    kind: Kind
    start: int
    stop: int
    bits: float


class Reading(NamedTuple):
    steps: list[Step]
    horizon: int
    """Records that begin here or later were not considered."""

    @property
    def bits(self) -> float:
        return sum(step.bits for step in self.steps)

    @property
    def is_faultless(self) -> bool:
        return all(step.kind == Kind.SOUND for step in self.steps)


def fault_bits(chains: Chains, odds: Odds, at: int, found: Lengths, following: Lengths) -> Bits:
    """For `found` bytes between the word at `at` and the `following`. A row per kind of fault."""
    stated, descriptor = chains.word(at), chains.descriptor(at)
    word = odds.wrong_word(stated, found, following, descriptor)
    if chains.padding:
        word = np.maximum(word, odds.wrong_word(stated, found - 1, following, descriptor))
        word[found & 1 > 0] = -np.inf
    if stated and not chains.has_marks:
        word[found == 0] = -np.inf
    size = odds.wrong_size(stated, found, following, descriptor)
    whole = ((found + 2) % chains.stride(odds.usual) == 0) & (odds.usual >= SHORTEST_USUAL)
    return np.array([word, size, np.where(whole, 2 * FAULT - 2, LOST)])


def candidates(chains: Chains, odds: Odds, block: range) -> tuple[list[int], int]:
    """The first places from which a promising chain sets out, and how far they reach."""
    words = chains.words(block.start, len(block) + LONGEST + 8)
    count = min(len(block), len(words))
    words = np.append(words, np.zeros(5, np.uint16))
    at = np.flatnonzero(words[:count])
    length = words[at].astype(np.int64)
    after = at + 2 + length + (length & chains.padding)
    descriptor = words[at + 2].byteswap() if chains.has_marks else words[at + 2]
    following = words[np.minimum(after, len(words) - 1)]
    bits = odds.sound(length, following, descriptor * (words[at + 4] == 0))
    left = chains.window.size - block.start - after
    closing = odds.closing() * ((left >= 0) & (left <= MOST_CLOSING_BYTES * chains.has_marks))
    row_at = np.full(count + 1, len(at))
    row_at[at] = np.arange(len(at))
    successor = np.append(row_at[np.minimum(after, count)], len(at))
    promise = _promise(odds.tempered(bits, length) + closing, successor)
    strong, likely = at[promise >= _STRONG_BITS], at[promise >= _PROMISING_BITS]
    found = np.union1d(strong[:_MOST_STRONG], likely[:_MOST_LIKELY])
    # Where long records are known, short ones that are new are more likely frames within them.
    if not odds.expects_long:
        short = at[_promise(bits + closing, successor) >= _PROMISING_BITS - 2]
        found = np.union1d(found, short[:_MOST_SHORT])
    seen = int(strong[_MOST_STRONG]) if len(strong) > _MOST_STRONG else len(block)
    return (block.start + found).tolist(), block.start + seen


def _promise(bits: Bits, successor: NDArray[np.intp]) -> Bits:
    """The most evidence that the chain from each place gathers in its first few records."""
    first = here = np.flatnonzero(bits > FAULT)
    total = best = bits[first]
    promise, bits = bits.copy(), np.append(bits, 0)
    for _ in range(_LOOK_AHEAD):
        here = successor[here]
        total = total + bits[here]
        best = np.maximum(best, total)
    promise[first] = best
    return promise


def best_reading(chains: Chains, odds: Odds, start: int, block: range) -> Reading:
    """From `start`, a true length word, to the end of the block or as far as is quickly seen."""
    seeds, horizon = candidates(chains, odds, block)
    stated, horizon = _follow(chains, [start], horizon)
    mended = [
        at + chains.stride(length)
        for at in list(stated)[:_MOST_MENDED]
        for length in {odds.usual, chains.descriptor(at)} - {0}
    ]
    after, horizon = _follow(chains, [start, *seeds, *mended], horizon)
    ends = _ends(chains, odds, [*after.values(), *mended]) if horizon >= chains.data_end else {}
    return Reading(_Graph(chains, odds, after, ends, horizon).best_path(start), horizon)


def _follow(chains: Chains, seeds: Iterable[int], horizon: int) -> tuple[dict[int, int], int]:
    """Where each word in the chains from these places leads, and how far all were followed."""
    after: dict[int, int] = {}
    for at in seeds:
        hops = zeros = 0
        while at not in after and at < min(horizon, chains.data_end):
            hops, zeros = hops + 1, 0 if chains.word(at) else zeros + 1
            # One of two tape marks may be a length word that was wiped out.
            after[at] = at + 2 if 0 < zeros <= 2 else chains.after(at)
            at = after[at]
            if zeros > 1 and not chains.has_marks:
                break
            if hops == _MOST_HOPS:
                horizon = min(horizon, at)
    if len(after) > _MOST_NODES:
        horizon = min(horizon, sorted(after)[_MOST_NODES])
    return {at: to for at, to in after.items() if at < horizon}, horizon


def _ends(chains: Chains, odds: Odds, reached: list[int]) -> dict[int, float]:
    """The places where the records may end, with their evidence."""
    size = chains.window.size
    usual = {size - 4: 0.0, size - 2: -1.0, size: -1.0} if chains.has_marks else {size: 0.0}
    return {
        at: odds.closing() + usual.get(at, _FILLING)
        for at in (*usual, *reached, chains.data_end)
        if chains.closes(at)
    }


class _Graph:
    def __init__(
        self,
        chains: Chains,
        odds: Odds,
        after: dict[int, int],
        ends: dict[int, float],
        horizon: int,
    ) -> None:
        self._chains, self._odds, self._after, self._ends = chains, odds, after, ends
        self._horizon = horizon
        self._nodes: NDArray[np.int64] = np.array(sorted({*after, *ends}), np.int64)
        self._rows = {at: row for row, at in enumerate(self._nodes.tolist())}
        self._worth = np.array([ends.get(at, -np.inf) for at in self._rows])
        """Of the best path from each node on."""
        self._words = np.array(list(map(chains.word, self._rows)), np.int64)

    def best_path(self, start: int) -> list[Step]:
        chains, starts = self._chains, sorted(self._after, reverse=True)
        columns = [(chains.word(at), self._following(at), chains.descriptor(at)) for at in starts]
        length, following, descriptor = np.array(columns, np.int64).reshape(-1, 3).T
        sound = self._odds.tempered(self._odds.sound(length, following, descriptor), length)
        steps = {start: Step(Kind.OPEN, start, self._horizon, LOST)}
        for at, bits in zip(starts, sound.tolist(), strict=True):
            options = [self._as_stated(at, bits), self._as_faulty(at)]
            self._worth[self._rows[at]], steps[at] = max(options, key=lambda option: option[0])
        path = [steps[start]]
        while path[-1].stop in steps and path[-1].kind != Kind.OPEN:
            path.append(steps[path[-1].stop])
        return path

    def _following(self, at: int) -> int:
        after = self._after[at]
        return self._chains.word(
            after if self._chains.word(after) else self._after.get(after, after)
        )

    def _as_stated(self, at: int, bits: float) -> tuple[float, Step]:
        chains, after, size = self._chains, self._after[at], self._chains.window.size
        length = chains.word(at)
        if at + 2 + length > size:
            if at + 1 == size:
                begins_usual = self._odds.usual.to_bytes(2, chains.order).startswith(
                    chains.window.read(at, 1)
                )
                bits = self._odds.closing() + FAULT * (not begins_usual)
            bits += CUT_OFF
            return bits, Step(Kind.CUT_OFF, at, size, bits)
        if not length:
            bits = bits - 3 * log2((after - at) / 2) if chains.has_marks else -np.inf
        step = Step(Kind.SOUND, at, after, bits)
        if after in self._rows:
            return bits + self._worth[self._rows[after]], step
        # The last record may lack its padding.
        if after == size + 1:
            return bits + self._odds.closing() + FAULT / 2, step
        return -np.inf if self._ends and after >= chains.data_end else bits, step

    def _as_faulty(self, at: int) -> tuple[float, Step]:
        first = self._rows[at] + 1
        later = self._nodes[first:]
        best = (-np.inf if self._ends else LOST), Step(Kind.OPEN, at, self._horizon, LOST)
        if not len(later):
            return best
        bits = fault_bits(self._chains, self._odds, at, later - at - 2, self._words[first:])
        if at + 2 + self._chains.word(at) > self._chains.window.size:
            bits[Kind.WRONG_SIZE, later >= self._chains.data_end] = -np.inf
        worth = bits + self._worth[first:]
        kind, row = divmod(int(worth.argmax()), len(later))
        if worth[kind, row] < best[0]:
            return best
        return worth[kind, row], Step(Kind(kind), at, int(later[row]), bits[kind, row])
