"""NSSDC and TPC: a 2-byte length before each record, big-endian or little-endian.

Lengths are believed while they look like those before. At an outlier, the last few records are
taken back and the likeliest parse path through that part is sought.
"""

from bisect import bisect_left
from collections import Counter
from functools import cached_property
from itertools import accumulate, takewhile, zip_longest

import numpy as np
from numpy.typing import NDArray

from spacetape.tape import limits
from spacetape.tape.containers.index import RUN, Framed, Index, count_repeats, median_low
from spacetape.tape.containers.length_prefixed.likelihood import (
    ENOUGH_BITS,
    LONGEST,
    Chains,
    Likelihood,
    weigh_in_turn,
    word_shares,
)
from spacetape.tape.containers.length_prefixed.repair import (
    Kind,
    ParsePath,
    Repair,
    Step,
    best_parse_path,
)
from spacetape.tape.sources import Window

_TAKEN_BACK = 4
_RECORDS_IN_VIEW = 12
_LEAST_IN_VIEW, _MOST_IN_VIEW = 1 << 12, 1 << 18
_BACKGROUND_BYTES = 1 << 17
_RARE = 2.0**-7
_TELLING_BITS, _CONVINCING_BITS = 1, 12
_LEAST_BITS_OF_A_RECORD = 0.2
_MOST_IDLE_BYTES = 1 << 20
_PADDING_BITS = 2
_MANY_LENGTHS = 12
_OPENING_RECORDS = 256
_OUTLIER_RATIO = 1.6


class LengthPrefixedWalk:
    """Serves for one walk through an image, as `nssdc` or as `tpc`."""

    def __init__(self, window: Window, container: str) -> None:
        self._window, self._container, self._index = window, container, Index(window)
        self.chains = Chains(window, container)
        self.known: Counter[int] = Counter()
        """The lengths of the sound records so far."""
        self._repair = Repair(self._index, self.chains, self.known)
        self._padding_is_open = True
        self._settled = self._searches = self._longest = 0
        self._most_searches = limits.MAX_SEARCHES + 1

    @property
    def _is_chosen(self) -> bool:
        """Whether the image is being read, and not only sampled."""
        return self._most_searches > limits.MAX_SEARCHES

    @cached_property
    def as_data(self) -> NDArray[np.float64]:
        return word_shares(self.chains.words(0, _BACKGROUND_BYTES))

    def sample(self, stop: int, searches: int) -> Framed:
        """The records that begin before `stop`, as far as this many searches lead."""
        self._most_searches = searches
        self._walk(stop)
        return self._index.finish(self._container)

    def read(self) -> Framed:
        """All the records."""
        chains, size = self.chains, self._window.size
        at = self._walk(size)
        if chains.marks_end < size:
            self._index.add_zeros(at, max(chains.marks_end, at), mark_bytes=2)
        else:
            self._index.close(at, mark_bytes=2 * chains.has_marks)
        return self._index.finish(self._container)

    def _walk(self, stop: int) -> int:
        chains, index, size, known = self.chains, self._index, self._window.size, self.known
        read, order = self._window.read, chains.order
        at, streak, previous = self._pass_sound_opening(stop), 0, 0
        while at < stop and (at < chains.data_end or not (chains.closes(at) or at > size)):
            length = int.from_bytes(read(at, 2), order)
            if at + 2 + length > size or (length not in known and not self._is_plain(at, length)):
                if self._searches >= self._most_searches:
                    break
                at, previous = self._resolve(at, stop), 0
                continue
            if not length:
                index.add_zeros(at, chains.after(at), mark_bytes=2)
                at = chains.after(at)
                continue
            index.add(at + 2, length)
            count, stride = 1, 2 + length + (length & chains.padding)
            streak, previous = streak + 1 if length == previous else 0, length
            if streak >= RUN:
                count, streak = max(count_repeats(self._window, at, stride, 2), 1), 0
                index.repeat_last(count - 1, stride)
            known[length] += count
            at += count * stride
        return at

    def _pass_sound_opening(self, stop: int) -> int:
        """Accept the first records, if their chain is unbroken and has no outlier.

        Nothing is known yet to judge a length by, so each new one would otherwise need a search.
        """
        chains = self.chains
        lengths = chains.lengths(0, _OPENING_RECORDS)
        *starts, end = edges = list(accumulate(map(chains.stride, lengths), initial=0))
        last = chains.marks_end - 4 * chains.has_marks
        is_unbroken = end == last or (end < last and len(lengths) == _OPENING_RECORDS)
        if not (lengths and is_unbroken and max(lengths) <= _OUTLIER_RATIO * median_low(lengths)):
            return 0
        # Once the container is chosen, only a run of one byte makes so long a chain by chance.
        is_certain = self._is_chosen and len(lengths) >= _MANY_LENGTHS and lengths[0] % 257
        if not is_certain and weigh_in_turn(lengths, self.as_data) < ENOUGH_BITS:
            return 0
        lengths = lengths[: bisect_left(starts, stop)]
        self._index.extend([start + 2 for start in starts[: len(lengths)]], lengths)
        self.known.update(lengths)
        self._learn(lengths)
        return edges[len(lengths)]

    def _learn(self, sound: list[int]) -> None:
        self._padding_is_open &= not any(length & 1 for length in sound)
        self._longest = max([self._longest, *sound])

    def _is_plain(self, at: int, length: int) -> bool:
        """Whether a tape mark, or a length that is new to this image, is beyond doubt."""
        chains, after = self.chains, self.chains.after(at)
        if not length:
            ahead = chains.lengths(after, 2)
            return chains.has_marks and after - at <= 4 and self._are_usual(ahead)
        if self._padding_is_open and chains.has_marks and length & 1:
            return False
        ahead = chains.lengths(after, 6)
        if len(self.known) < _MANY_LENGTHS:
            self._longest = max(self.known, default=0)
        if chains.descriptor(at) == length > RUN and ahead[:1] == [chains.descriptor(after)]:
            plain = True
        elif chains.closes(after):
            plain = length < self._longest
        elif len(self.known) >= _MANY_LENGTHS:
            end = after + sum(map(chains.stride, ahead))
            is_whole = len(ahead) == 6 or end == chains.marks_end - 4 * chains.has_marks
            plain = is_whole and max([length, *ahead]) <= 1.25 * self._longest
        else:
            alike = ahead == [length] * 6 and length % 257 > 0
            plain = alike or (
                self._are_usual(ahead[:2]) and length <= max(self._longest, *ahead[:2])
            )
        self._longest = max(self._longest, length * plain)
        return plain

    def _are_usual(self, lengths: list[int]) -> bool:
        if len(lengths) < 2 or self.as_data[lengths[0]] > max(_RARE, 3 / lengths[0]):
            return False
        return lengths[0] == lengths[1] or all(length in self.known for length in lengths)

    def _resolve(self, at: int, stop: int) -> int:
        """Account for the bytes at `at` and some way beyond, and say where to go on."""
        if not (steps := self._evident_fault(at)):
            steps = self._search(self._take_back(at), at, stop)
        self._repair.follow(steps)
        self._learn([self.chains.word(step.start) for step in steps if step.kind == Kind.SOUND])
        self._settled = len(self._index)
        return steps[-1].stop

    def _evident_fault(self, at: int) -> list[Step]:
        """A wrong word in a run of like records needs no search."""
        chains, before = self.chains, self._index.length[-2:].tolist()
        if len(before) == 2 and before[0] == before[1] > RUN and chains.word(at) != before[0]:
            after = at + chains.stride(before[0])
            is_in_step = self._index.position[-1] - 2 + after - at == at
            if is_in_step and chains.lengths(after, 2) == before and self._are_usual(before):
                return [] if self._leads_to(at, after) else [Step(Kind.WRONG_WORD, at, after, 0)]
        return []

    def _leads_to(self, at: int, target: int) -> bool:
        """Whether a few short records, or tape marks, take the place of a usual one."""
        for _ in range(_TAKEN_BACK):
            at = self.chains.after(at) if at < target else at
        return at == target

    def _take_back(self, at: int) -> int:
        index = self._index
        for _ in range(min(len(index) - self._settled, _TAKEN_BACK)):
            at, length = index.position[-1] - 2, index.length[-1]
            index.drop_last()
            self.known[length] -= 1
            if not self.known[length]:
                del self.known[length]
        return at

    def _search(self, start: int, doubt: int, stop: int) -> list[Step]:
        """Looks further and further, until a path carries on convincingly past `doubt`."""
        longest = max([self._longest, *self.known]) or LONGEST // 8
        reach = min(max(_RECORDS_IN_VIEW * longest, _LEAST_IN_VIEW), _MOST_IN_VIEW)
        block = range(start, doubt + reach)
        while True:
            self._searches += 1
            # A sample that needs wide searches is given fewer, so that a verdict comes quickly.
            if not self._is_chosen:
                self._most_searches -= len(block) // LONGEST
            limits.check_search_count(self._window.image.name, self._searches)
            steps, horizon = path = self._parse(start, block)
            if horizon >= self.chains.data_end:
                return steps
            if kept := _convincing_part(steps, doubt):
                return kept
            is_idle = path.is_faultless and horizon - doubt > _MOST_IDLE_BYTES
            if is_idle or self._searches >= self._most_searches or not block.start < horizon < stop:
                return steps
            # Records that looked promising just before the horizon get a second chance.
            first = max(horizon - reach // 2, (block.start + horizon + 1) // 2)
            reach = min(4 * reach, _MOST_IN_VIEW)
            block = range(first, horizon + reach)

    def _parse(self, start: int, block: range) -> ParsePath:
        chains, size = self.chains, self._window.size
        as_data = word_shares(chains.words(block.start, max(len(block), LONGEST)))
        path = self._parse_either_way(Likelihood(self.known, as_data, size), start, block)
        if self.known.total() >= _MANY_LENGTHS or path.is_faultless:
            return path
        # So few lengths are known that those of the first path are worth a second.
        seen = Counter(filter(None, (chains.word(step.start) for step in _telling(path.steps))))
        if not seen:
            return path
        return best_parse_path(chains, Likelihood(self.known + seen, as_data, size), start, block)

    def _parse_either_way(self, likelihood: Likelihood, start: int, block: range) -> ParsePath:
        """With padding and without, until a record of odd length has settled which."""
        chains = self.chains
        path = best_parse_path(chains, likelihood, start, block)
        if self._padding_is_open and self._doubts_padding(path):
            chains.padding ^= 1
            other = best_parse_path(chains, likelihood, start, block)
            is_usual = chains.padding == chains.has_marks
            if other.bits > path.bits + (-_PADDING_BITS if is_usual else _PADDING_BITS):
                return other
            chains.padding ^= 1
        return path

    def _doubts_padding(self, path: ParsePath) -> bool:
        chains = self.chains
        if chains.has_marks:
            return not path.is_faultless or any(chains.word(step.start) & 1 for step in path.steps)
        if path.is_faultless or any(length & 1 for length in self.known):
            return False
        end = path.steps[0].start
        for length in chains.lengths(end, _OPENING_RECORDS):
            end += 2 + length
            if length & 1:
                return self._window.read(end, 1) == b"\0" or chains.word(end + 1) == length
        return False


def _telling(steps: list[Step]) -> list[Step]:
    """The records worth learning from. One that leads to a fault may be that fault itself."""
    opening = list(takewhile(lambda step: step.kind == Kind.SOUND, steps))
    later = [
        step
        for step, following in zip_longest(steps[len(opening) :], steps[len(opening) + 1 :])
        if step.kind == Kind.SOUND
        and step.bits > _TELLING_BITS
        and (following is None or following.kind == Kind.SOUND)
    ]
    return opening[:-1] + later or opening


def _convincing_part(steps: list[Step], doubt: int) -> list[Step]:
    """The steps for which those behind them vouch, if they reach past `doubt`."""
    bits = 0.0
    for place in reversed(range(len(steps))):
        if steps[place].stop <= doubt:
            break
        if bits >= _CONVINCING_BITS:
            return steps[: place + 1]
        step = steps[place]
        bits = max(bits + step.bits + _LEAST_BITS_OF_A_RECORD * (step.bits > 0), 0)
    return []
