"""Repair of a doubtful part of an image: its likeliest parse path, as records and faults.

The places where a record may begin are the nodes of a graph. A length word leads from one to the
next, and a fault from any to any later one. The best path is the one with the most evidence.
"""

from collections import Counter
from collections.abc import Iterable
from enum import IntEnum
from math import gcd, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.model.columns import sorted_set
from spacetape.model.tape import Damage
from spacetape.tape.containers.index import Index, stray_bytes, wrong_length
from spacetape.tape.containers.length_prefixed.likelihood import (
    CUT_OFF,
    FAULT,
    LONGEST,
    LOST,
    MOST_CLOSING_BYTES,
    SHORTEST_USUAL,
    Bits,
    Chains,
    Lengths,
    Likelihood,
)

_MOST_STRONG, _MOST_LIKELY, _MOST_SHORT = 64, 32, 12
_MOST_HOPS, _MOST_NODES = 96, 320
_MOST_REPAIRED = 12
_LOOK_AHEAD = 8
_PROMISING_BITS, _STRONG_BITS = 8, 28
_FILLING = -8.0
_BITS_BEFORE_FAULT, _BITS_IF_ALONE = -2, 4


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


class ParsePath(NamedTuple):
    steps: list[Step]
    horizon: int
    """Records that begin here or later were not considered."""

    @property
    def bits(self) -> float:
        return sum(step.bits for step in self.steps)

    @property
    def is_faultless(self) -> bool:
        return all(step.kind == Kind.SOUND for step in self.steps)


def fault_bits(
    chains: Chains, likelihood: Likelihood, at: int, found: Lengths, following: Lengths
) -> Bits:
    """For `found` bytes between the word at `at` and the `following`. A row per kind of fault."""
    stated, descriptor = chains.word(at), chains.descriptor(at)
    word = likelihood.wrong_word(stated, found, following, descriptor)
    if chains.padding:
        word = np.maximum(word, likelihood.wrong_word(stated, found - 1, following, descriptor))
        word[found & 1 > 0] = -np.inf
    if stated and not chains.has_marks:
        word[found == 0] = -np.inf
    size = likelihood.wrong_size(stated, found, following, descriptor)
    whole = ((found + 2) % chains.stride(likelihood.usual) == 0) & (
        likelihood.usual >= SHORTEST_USUAL
    )
    return np.array([word, size, np.where(whole, 2 * FAULT - 2, LOST)])


def candidates(chains: Chains, likelihood: Likelihood, block: range) -> tuple[list[int], int]:
    """The first places from which a promising chain sets out, and how far they reach."""
    words = chains.words(block.start, len(block) + LONGEST + 8)
    count = min(len(block), len(words))
    words = np.append(words, np.zeros(5, np.uint16))
    at = np.flatnonzero(words[:count])
    length = words[at].astype(np.int64)
    after = at + 2 + length + (length & chains.padding)
    descriptor = words[at + 2].byteswap() if chains.has_marks else words[at + 2]
    following = words[np.minimum(after, len(words) - 1)]
    bits = likelihood.sound(length, following, descriptor * (words[at + 4] == 0))
    left = chains.window.size - block.start - after
    closing = likelihood.closing() * ((left >= 0) & (left <= MOST_CLOSING_BYTES * chains.has_marks))
    row_at = np.full(count + 1, len(at))
    row_at[at] = np.arange(len(at))
    successor = np.append(row_at[np.minimum(after, count)], len(at))
    promise = _promise(likelihood.tempered(bits, length) + closing, successor)
    strong, likely = at[promise >= _STRONG_BITS], at[promise >= _PROMISING_BITS]
    found = sorted_set(strong[:_MOST_STRONG], likely[:_MOST_LIKELY])
    # Where long records are known, short ones that are new are more likely frames within them.
    if not likelihood.expects_long:
        short = at[_promise(bits + closing, successor) >= _PROMISING_BITS - 2]
        found = sorted_set(found, short[:_MOST_SHORT])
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


def best_parse_path(chains: Chains, likelihood: Likelihood, start: int, block: range) -> ParsePath:
    """From `start`, a true length word, to the end of the block or as far as is quickly seen."""
    seeds, horizon = candidates(chains, likelihood, block)
    stated, horizon = _follow(chains, [start], horizon)
    repaired = [
        at + chains.stride(length)
        for at in list(stated)[:_MOST_REPAIRED]
        for length in {likelihood.usual, chains.descriptor(at)} - {0}
    ]
    after, horizon = _follow(chains, [start, *seeds, *repaired], horizon)
    ends = (
        _ends(chains, likelihood, [*after.values(), *repaired])
        if horizon >= chains.data_end
        else {}
    )
    return ParsePath(_Graph(chains, likelihood, after, ends, horizon).best_steps(start), horizon)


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


def _ends(chains: Chains, likelihood: Likelihood, reached: list[int]) -> dict[int, float]:
    """The places where the records may end, with their evidence."""
    size = chains.marks_end
    usual = {size - 4: 0.0, size - 2: -1.0, size: -1.0} if chains.has_marks else {size: 0.0}
    return {
        at: likelihood.closing() + usual.get(at, _FILLING)
        for at in (*usual, *reached, chains.data_end)
        if chains.closes(at)
    }


class _Graph:
    def __init__(
        self,
        chains: Chains,
        likelihood: Likelihood,
        after: dict[int, int],
        ends: dict[int, float],
        horizon: int,
    ) -> None:
        self._chains, self._likelihood, self._after, self._ends = chains, likelihood, after, ends
        self._horizon = horizon
        self._nodes: NDArray[np.int64] = np.array(sorted({*after, *ends}), np.int64)
        self._rows = {at: row for row, at in enumerate(self._nodes.tolist())}
        self._worth = np.array([ends.get(at, -np.inf) for at in self._rows])
        """Of the best path from each node on."""
        self._words = np.array(list(map(chains.word, self._rows)), np.int64)

    def best_steps(self, start: int) -> list[Step]:
        chains, starts = self._chains, sorted(self._after, reverse=True)
        columns = [(chains.word(at), self._following(at), chains.descriptor(at)) for at in starts]
        length, following, descriptor = np.array(columns, np.int64).reshape(-1, 3).T
        sound = self._likelihood.tempered(
            self._likelihood.sound(length, following, descriptor), length
        )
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
                begins_usual = self._likelihood.usual.to_bytes(2, chains.order).startswith(
                    chains.window.read(at, 1)
                )
                bits = self._likelihood.closing() + FAULT * (not begins_usual)
            bits += CUT_OFF
            return bits, Step(Kind.CUT_OFF, at, size, bits)
        if not length:
            bits = bits - 3 * log2((after - at) / 2) if chains.has_marks else -np.inf
        step = Step(Kind.SOUND, at, after, bits)
        if after in self._rows:
            return bits + self._worth[self._rows[after]], step
        # The last record may lack its padding.
        if after == size + 1:
            return bits + self._likelihood.closing() + FAULT / 2, step
        return -np.inf if self._ends and after >= chains.data_end else bits, step

    def _as_faulty(self, at: int) -> tuple[float, Step]:
        first = self._rows[at] + 1
        later = self._nodes[first:]
        best = (-np.inf if self._ends else LOST), Step(Kind.OPEN, at, self._horizon, LOST)
        if not len(later):
            return best
        bits = fault_bits(self._chains, self._likelihood, at, later - at - 2, self._words[first:])
        if at + 2 + self._chains.word(at) > self._chains.window.size:
            bits[Kind.WRONG_SIZE, later >= self._chains.data_end] = -np.inf
        worth = bits + self._worth[first:]
        kind, row = divmod(int(worth.argmax()), len(later))
        if worth[kind, row] < best[0]:
            return best
        return worth[kind, row], Step(Kind(kind), at, int(later[row]), bits[kind, row])


class Repair:
    """Writes parse paths into `index`, and the lengths of their sound records into `known`."""

    def __init__(self, index: Index, chains: Chains, known: Counter[int]) -> None:
        self._index, self._chains, self._known = index, chains, known

    def follow(self, steps: list[Step]) -> None:
        index, word = self._index, self._chains.word
        steps = self._without_chance_records(steps)
        self._known.update(filter(None, (word(s.start) for s in steps if s.kind == Kind.SOUND)))
        for kind, start, stop, _ in steps:
            if kind == Kind.CUT_OFF:
                index.add_cut_off(start + 2, word(start))
            elif kind == Kind.SOUND and word(start):
                index.add(start + 2, word(start))
            elif kind == Kind.SOUND:
                index.add_zeros(start, stop, mark_bytes=2)
            elif kind == Kind.WRONG_SIZE:
                self._keep(start, stop, stop - start - 2)
            else:
                self._keep_misframed(start, stop)

    def _without_chance_records(self, steps: list[Step]) -> list[Step]:
        """Data that reads as a length leads to a fault. It is part of that, not a sound record."""
        kept: list[Step] = []
        for step in steps:
            while step.kind not in (Kind.SOUND, Kind.CUT_OFF) and kept and self._is_chance(kept):
                step = Step(Kind.UNEXPLAINED, kept.pop().start, step.stop, 0)
            kept.append(step)
        return kept

    def _is_chance(self, steps: list[Step]) -> bool:
        last, length = steps[-1], self._chains.word(steps[-1].start)
        if last.kind != Kind.SOUND:
            return last.kind == Kind.UNEXPLAINED
        if length in self._known or not length:
            return False
        is_alone = len(steps) > 1 and steps[-2].kind != Kind.SOUND
        return last.bits < (_BITS_IF_ALONE if is_alone else _BITS_BEFORE_FAULT)

    def _keep_misframed(self, start: int, stop: int) -> None:
        chains, length = self._chains, stop - start - 2
        expected = {*self._known, chains.descriptor(start)}
        if chains.padding and length > 1 and length not in expected:
            stated = chains.word(start)
            change = stated ^ (length - 1)
            length -= length - 1 in expected or change.bit_count() == 1 or not change & 0xFF
        usual = max(self._known, key=self._known.__getitem__, default=0)
        stride = chains.stride(usual)
        if usual >= SHORTEST_USUAL and length not in expected and (stop - start) % stride == 0:
            # Whole records lie here, so the later ones keep their numbers.
            self._doubt_last()
            for at in range(start, stop, stride):
                self._keep(at, at + stride, usual)
            return
        if length not in expected - {0} and not self._is_lone_word(start, length, usual):
            self._doubt_last()
        self._keep(start, stop, length)

    def _is_lone_word(self, at: int, length: int, usual: int) -> bool:
        """Whether a record of a new length is believable, with only its length word wrong."""
        index, chains = self._index, self._chains
        if length <= 0:
            return chains.word(at).bit_count() <= 1
        changes = (chains.word(at) ^ length, chains.word(at) ^ (length - chains.padding))
        if any(change <= 0xFF or not change & 0xFF for change in changes) or not len(index):
            return True
        if chains.descriptor(index.position[-1] - 2) == index.length[-1]:
            return False
        shared = max(gcd(length, usual), gcd(length - chains.padding, usual))
        is_short_block = length < usual and shared > SHORTEST_USUAL
        return is_short_block or 2 * self._known[usual] <= self._known.total() + 1

    def _doubt_last(self) -> None:
        """More than a length word is wrong, and the damage may have begun before it."""
        index = self._index
        if len(index) and not index.damage[-1] and not index.after_mark:
            position, length = index.position[-1], index.length[-1]
            index.drop_last()
            why = "No length word follows this record, so its last bytes may be wrong."
            index.fault("record-length", why, position - 2)
            index.add(position, length, Damage.BAD_FRAMING)

    def _keep(self, start: int, stop: int, length: int) -> None:
        index = self._index
        if length > 0:
            why = wrong_length(self._chains.word(start), length)
            index.add_misframed(start, start + 2, length, why)
        elif length == 0 and self._chains.has_marks:
            index.fault("record-length", "A lone wrong length word is taken as a tape mark.", start)
            index.mark()
        else:
            index.fault("record-length", stray_bytes(stop - start), start)
