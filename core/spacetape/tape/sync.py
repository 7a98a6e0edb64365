"""Finding the records of a file without framing, and finding them again after damage.

A format gives the lengths of its records and a test for their start. The rest is the same for all:

1. Records are followed from one to the next for as long as they pass their tests.
2. A record that fails is still in step if a sound one, or the end of the file, follows in place.
3. Otherwise the next record is searched for, from within the last one, which may have lost bytes.
4. Stray bytes may have come into the record before them, so it takes on up to half its length of
   them. Its wrong length then gets it flagged. The rest make a record of their own, as do all of
   them if they begin like a record or are nearly as long as one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY
from itertools import islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.frozen import frozen
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.columns import sorted_set
from spacetape.model.progress import checkpoint
from spacetape.model.threads import in_threads

Read = Callable[[int, int], bytes]
"""Gives the bytes of a file, from a position and a size."""
Test = Callable[[Bytes], NDArray[np.bool_]]
"""Judges each row of a matrix of bytes."""
Positions = NDArray[np.int64]

_FIRST_SEARCH_RECORDS = 4
_LONGEST_SEARCH = 1 << 18
_LONGEST_NOISE = 60_000
_LOOKAHEAD_RECORDS = 100  # enough to reach the next label
_CONVINCING_RECORDS = 4
_CONVINCING_BYTES = 64
_MOST_CANDIDATES = 512
_MOST_RIVALS = 16
_LONGEST_FRAMING = 16
_FEW_STRANGERS, _MANY_STRANGERS, _HABITUAL_SEARCHES = 2, 64, 16


@frozen
class RecordKind:
    """One kind of record, such as data or a label, as the record finder must know it."""

    length: int
    """In bytes. If there is a `measure`, this is the longest that a record can be."""
    _: KW_ONLY
    head: int
    """How many bytes at its start `is_start` needs."""
    is_start: Test
    """Whether rows of `head` bytes begin such a record. A search tries it at every byte."""
    is_intact: Test | None = None
    """Judges rows of `length` bytes. It alone decides where a record is due; a search asks both."""
    measure: Callable[[bytes, int], int] | None = None
    """For records that state their length: that of the intact one at this byte, or else 0."""
    checks_end: bool = False
    """No record passes with stray bytes in it, so a long run of them after it lies outside it."""
    needs_successor: bool = False
    """Noise can pass the tests, so a search believes a record only if another follows it."""
    followed_by: int = 0
    """The length of the records that come after this kind, if those have no test of their own."""
    has_strangers: bool = False
    """Sound records may fail the tests, so a few are passed over if one follows them in step."""


def find_records(read: Read, size: int, *copies: Sequence[RecordKind]) -> Positions | None:
    """The lengths of a file's records and of the noise between them; None if it has no record.

    Each of `copies` is a way in which the tape may have been copied, such as with 6 or 8 bits to
    a byte: the kind of its data records, and then any other kinds. The best fit is used.
    """
    best, most = None, 0
    for finder in (_Finder(read, size, kinds) for kinds in copies):
        if (reach := finder.first_reach()) > most:
            best, most = finder, reach
        if most >= _CONVINCING_RECORDS:
            break
    longest = max(kind.length for kinds in copies for kind in kinds)
    return _lengths(list(best.edges()), size, longest) if best else None


def find_records_by_edges(
    read: Read, size: int, edges_in: Callable[[Bytes], NDArray], *, longest: int
) -> Positions | None:
    """As `find_records`, for records that have no one length and do not state their own.

    `edges_in` gives the places in some bytes where records begin or end. No record is longer than
    `longest`.
    """

    def edges(first: int, stop: int) -> Positions:
        checkpoint("Finding records", first, size)
        start = max(first - longest, 0)
        data = np.frombuffer(read(start, min(stop + longest, size) - start), np.uint8)
        found = start + edges_in(data)
        return found[(found >= first) & (found < stop)]

    if not len(edges(0, _FIRST_SEARCH_RECORDS * longest)):
        return None
    found = in_threads(lambda at: edges(at, at + CHUNK_BYTES), range(0, size, CHUNK_BYTES))
    return _lengths(list(found), size, longest)


def _lengths(found: list[Positions], size: int, longest: int) -> Positions:
    """From the edges of records. A long run of noise is cut up, so that it can be looked at."""
    edges = np.sort(np.concatenate([[0], *found, [size]]).astype(np.int64), kind="stable")
    edges = edges[np.diff(edges, prepend=-1) > 0]  # far quicker than np.unique
    long = np.flatnonzero(np.diff(edges) > max(longest, _LONGEST_NOISE)).tolist()
    cuts = [np.arange(edges[piece], edges[piece + 1], _LONGEST_NOISE) for piece in long]
    return np.diff(sorted_set(edges, np.concatenate(cuts)) if cuts else edges)


class _Finder:
    def __init__(self, read: Read, size: int, kinds: Sequence[RecordKind]) -> None:
        self._read, self._size, self._kinds = read, size, kinds
        self._usual = kinds[0].length
        self._last_stray = self._needless_searches = 0

    def first_reach(self) -> int:
        """How many records the first two runs of them have; 0 if no data record is near."""
        if (reach := self._reach(0, _CONVINCING_RECORDS)) >= _CONVINCING_RECORDS:
            return reach
        at, runs = 0, []
        records = _MANY_STRANGERS if self._kinds[0].has_strangers else _FIRST_SEARCH_RECORDS
        span = min(records * self._usual, _LONGEST_SEARCH)
        for _ in range(2):
            if (found := self._search(at, at + span, at, self._kinds[:1])) is None:
                break
            runs.append(self._reach(found, _CONVINCING_RECORDS))
            at = found + self._usual
        # Lone records may be chance, which must not set off a search of all of a long file.
        if max(runs, default=0) == 1 and (middle := self._size // 2) > at + 2 * span:
            return sum(runs) if self._has_pair(middle, middle + span) else 0
        return sum(runs)

    def _has_pair(self, first: int, stop: int) -> bool:
        """Whether the first data record here has another after it, with at most framing between."""
        if (found := self._search(first, stop, first, self._kinds[:1])) is None:
            return False
        due = int(self._run(self._kinds[0], found, 1)[-1])
        return self._search(due, due + _LONGEST_FRAMING + 1, due, self._kinds) is not None

    def edges(self) -> Iterator[Positions]:
        at = 0
        if not self._begins(at):
            yield (edges := self._recover(None, at, at))
            at = int(edges[-1])
        while at < self._size:
            kind, last, due = None, at, at
            for kind, edges in self._follow(at):  # noqa: B007
                checkpoint("Finding records", due, self._size)
                yield edges[:-1]
                last, due = edges[-2:].tolist()
            edges = self._recover(kind, last, due)
            yield edges
            at = int(edges[-1])

    def _recover(self, kind: RecordKind | None, last: int, due: int) -> Positions:
        """The edges up to the next sound record, from where one was `due` after the `last`."""
        usual, measured = self._usual, self._kinds[0].measure
        if kind and kind.followed_by:
            found = self._resynchronise(due, due)
            return np.append(np.arange(due, found, kind.followed_by), found)
        begins = self._begins(due)
        if due == self._size or (begins and not measured and self._size - due < usual):
            return np.array([due, self._size])
        # The same few bytes after every record are framing, and would each cost a search.
        if 0 < self._last_stray <= _LONGEST_FRAMING and not begins and due > last:
            found = due + self._last_stray
            if self._begins(found) and len(self._run(self._kinds[0], found, 1)) > 1:
                return np.array([found])
        if (edges := self._step_over(due)) is not None:
            return edges
        if begins:
            found = self._resynchronise(due + 1, due + (0 if measured else usual))
        else:
            found = self._resynchronise(last + 1, due)
        stray, half = found - due, (due - last) // 2
        self._last_stray = stray if not measured and stray <= half else 0
        if stray % usual == 0:
            self._needless_searches += 1
            return np.append(np.arange(due, found, usual), found)
        nearly_whole = abs((stray + usual // 2) % usual - usual // 2) <= usual // 8
        if begins or (stray > half and (nearly_whole or (kind and kind.checks_end))):
            return np.array([due, found])
        return np.array([min(due + half, found), found])

    def _follow(self, at: int) -> Iterator[tuple[RecordKind, Positions]]:
        """The edges of the records that follow each other from `at`, some at a time."""
        batch = 1
        while True:
            for kind in self._kinds:
                if len(edges := self._run(kind, at, batch)) > 1:
                    yield kind, edges
                    grown = min(8 * batch, max(CHUNK_BYTES // kind.length, 1))
                    at, batch = int(edges[-1]), grown if len(edges) > batch else 8
                    break
            else:
                return

    def _run(self, kind: RecordKind, at: int, batch: int) -> Positions:
        data = self._read(at, min(batch * kind.length, self._size - at))
        if kind.measure:
            edges = [0]
            while length := kind.measure(data, edges[-1]):
                edges.append(edges[-1] + length)
            return at + np.array(edges)
        count = len(data) // kind.length
        rows = np.frombuffer(data, np.uint8, count * kind.length).reshape(count, kind.length)
        if count:
            sound = kind.is_intact(rows) if kind.is_intact else kind.is_start(rows[:, : kind.head])
            is_habit = self._needless_searches > _HABITUAL_SEARCHES
            strangers = (_MANY_STRANGERS if is_habit else _FEW_STRANGERS) * kind.has_strangers
            ends = np.append(0, np.flatnonzero(sound) + 1)
            count = int(ends[np.append(np.diff(ends) > strangers + 1, True).argmax()])
        return at + kind.length * np.arange(count + 1)

    def _reach(self, at: int, most: int) -> int:
        """How many records follow each other from `at`. The end of the file counts as two more."""
        count = 0
        for _, edges in self._follow(at):
            count += len(edges) - 1
            count += 2 * (edges[-1] == self._size)
            if count >= most:
                return most
        return count

    def _step_over(self, due: int) -> Positions | None:
        """The edges of one or two flawed records, if a sound one follows them in step."""
        steps = [[kind.length] for kind in self._kinds if not kind.measure]
        if not self._kinds[0].measure:
            steps.append([self._usual] * 2)
        for lengths in steps:
            edges = due + np.cumsum([0, *lengths])
            at = int(edges[-1])
            if at == self._size or (self._begins(at) and self._reach(at, 1)):
                return edges
        return None

    def _resynchronise(self, at: int, due: int) -> int:
        span = min(2 * self._usual, _LONGEST_SEARCH)
        while at < self._size:
            checkpoint("Finding records", at, self._size)
            if (found := self._search(at, at + span, due, self._kinds)) is not None:
                return found
            at, span = at + span, min(2 * span, _LONGEST_SEARCH)
        return self._size

    def _search(self, first: int, stop: int, due: int, kinds: Sequence[RecordKind]) -> int | None:
        """The first record that begins from `first` to `stop`, or a better rival that overlaps it.

        Where a record is a row of like frames, each passes for its start. Only the true one leads
        on to the next label. If that does not decide, the nearest to where one was `due` wins.
        """
        usual, longest = self._usual, max(kind.length for kind in kinds)
        size = min(stop + 2 * longest, self._size) - first
        if size <= 0:
            return None
        data = self._read(first, size) + bytes(longest)
        found: list[int] = []
        for kind in kinds:
            starts = (first + _starts(kind, data, size)).tolist()
            if kind.measure:
                starts = [at for at in starts if kind.measure(data, at - first)]
            if kind.needs_successor:
                found += islice(filter(self._is_followed, starts), 1)
            else:
                # The later frames of the last record, with any bytes after them, may pass too.
                found += (at for at in starts if at > due - usual // 2 or self._is_followed(at))
        if not found or (earliest := min(found)) >= stop:
            return None
        # With nothing to show that a record is whole, one that is a little short is still one.
        overlap = usual if kinds[0].is_intact else usual - usual // 8
        rivals = [] if kinds[0].measure else [at for at in found if at < earliest + overlap]
        if len(rivals) < 2:
            return earliest
        rivals.sort(key=lambda at: abs(at - due))
        reach = np.array([self._reach(at, _LOOKAHEAD_RECORDS) for at in rivals[:_MOST_RIVALS]])
        best = rivals[np.argmax(reach >= reach.max() - 1)]
        return min(at for at in rivals if at == best or self._leads_to(at, best))

    def _is_followed(self, at: int) -> bool:
        count = 0
        for _, edges in self._follow(at):
            count += len(edges) - 1
            if edges[-1] == self._size or (count > 1 and edges[-1] >= at + _CONVINCING_BYTES):
                return True
        return False

    def _leads_to(self, at: int, later: int) -> bool:
        """Whether a record that begins at `at`, such as a short label, ends at `later`."""
        return any(later in self._run(kind, at, 1) for kind in self._kinds[1:])

    def _begins(self, at: int) -> bool:
        """Whether the bytes here begin like a record, intact or not."""
        return any(
            kind.is_start(np.frombuffer(self._read(at, kind.head), np.uint8)[None])[0]
            for kind in self._kinds
            if at + kind.head <= self._size
        )


def _starts(kind: RecordKind, data: bytes, size: int) -> NDArray[np.intp]:
    """Where records of this kind begin in `data`, which holds `size` bytes and then zeros."""
    if size < kind.head:
        return np.zeros(0, np.intp)
    stored = np.frombuffer(data, np.uint8)
    places = np.flatnonzero(kind.is_start(sliding_window_view(stored[:size], kind.head)))
    if not (kind.is_intact and len(places)):
        return places
    rows = sliding_window_view(stored, kind.length)
    parts = np.array_split(places, -(-len(places) // _MOST_CANDIDATES))
    return np.concatenate([part[kind.is_intact(rows[part])] for part in parts])
