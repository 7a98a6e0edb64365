"""From a reading of an NSSDC or TPC image to its records and faults."""

from collections import Counter
from math import gcd

from spacetape.model.tape import Damage
from spacetape.tape.containers.chains import Chains
from spacetape.tape.containers.index import Index, stray_bytes, wrong_length
from spacetape.tape.containers.odds import SHORTEST_USUAL
from spacetape.tape.containers.readings import Kind, Step

_BITS_BEFORE_FAULT, _BITS_IF_ALONE = -2, 4


class Mender:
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
                index.mark()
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
