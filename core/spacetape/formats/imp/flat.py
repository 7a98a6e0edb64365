"""Finding the records of a file without framing, and finding them again after damage."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.formats.imp.framing import HEAD_CELLS, Framing, is_headless
from spacetape.formats.imp.telemetry import PAGE_MS, SEQUENCES
from spacetape.model.progress import checkpoint

Read = Callable[[int, int], bytes]

_HEAD_BYTES = 16
_BATCH = 256
_LOOKAHEAD = 100  # records: enough to reach the next label
_MOST_GLANCES = 512
_LONGEST_NOISE = 60_000
_LONGEST_STEP_MS = 600_000
_JITTER_MS = 50
_LONGEST_SEARCH = 1 << 18


def find_records(framing: Framing, read: Read, size: int) -> NDArray[np.int64] | None:
    splitters = [_Splitter(framing, stored_bits, read, size) for stored_bits in (6, 8)]
    starts = [(splitter.first_record(), splitter) for splitter in splitters]
    found = [(at, splitter) for at, splitter in starts if at is not None]
    if not found:
        return None
    first, splitter = max(found, key=lambda entry: entry[1].evidence(entry[0]))
    return _into_blocks(splitter.lengths(first), splitter.record, framing.per_block)


def _into_blocks(lengths: NDArray[np.int64], record: int, per_block: int) -> NDArray[np.int64]:
    """Whole records are blocked as on the original tape, so that their numbers agree with it."""
    rows, whole = np.arange(len(lengths)), lengths == record
    place_in_run = rows - np.maximum.accumulate(np.where(whole, -1, rows)) - 1
    return np.add.reduceat(lengths, np.flatnonzero(~whole | (place_in_run % per_block == 0)))


def _is_a_few_sequences(milliseconds: NDArray[np.int64]) -> NDArray[np.bool_]:
    whole, rest = np.divmod(milliseconds + _JITTER_MS, PAGE_MS["high"] // SEQUENCES)
    return (whole > 0) & (rest <= 2 * _JITTER_MS) & (milliseconds <= _LONGEST_STEP_MS)


class _Splitter:
    def __init__(self, framing: Framing, stored_bits: int, read: Read, size: int) -> None:
        self._framing, self._stored_bits, self._read, self._size = framing, stored_bits, read, size
        self.record, self._pages = framing.size(stored_bits), len(framing.page_starts)

    def first_record(self) -> int | None:
        if self._size >= self.record and self.score(0) >= self._pages:
            return 0
        return self._search(0, 3 * self.record, expected=0)

    def evidence(self, first: int) -> int:
        """For this size of cell. The first record alone may be a label, which proves little."""
        second = self._search(first + 1, 3 * self.record, first + self.record)
        return self.score(first) + (0 if second is None else self.score(second))

    def lengths(self, first: int) -> NDArray[np.int64]:
        edges, at = [np.arange(min(first, 1))], first
        while at < self._size:
            stop = self._end_of_run(at)
            following = self._size if stop == self._size else self._resynchronise(stop)
            if (following - at) % self.record == 0:
                stop = following
            # Bytes may have been added inside the last record, so it takes on some of the odd ones.
            edges.append(np.arange(at, min(stop, following), self.record))
            edges.append(np.arange(stop + self.record // 2 + 1, following, _LONGEST_NOISE))
            at = following
        return np.diff(np.concatenate([*edges, [self._size]]))

    def _end_of_run(self, start: int) -> int:
        """The end of the records that follow each other in step, a last flawed one included."""
        at = start
        while at + self.record <= self._size:
            checkpoint("Finding records", at, self._size)
            in_place = self._in_place(stored := self._records(at, _BATCH + 2))
            # A flawed record is in step if a sound one, or the end of the file, follows in place.
            ahead = np.append(in_place.all(axis=1), [at + stored.size == self._size, False])
            in_step = (ahead[:-2] | ahead[1:-1] | ahead[2:])[:_BATCH]
            if not in_step.all():
                flawed = int(in_step.argmin())
                begins = self._begins(stored[flawed : flawed + 1, :_HEAD_BYTES])[0]
                return max(at + (flawed + int(begins)) * self.record, start + self.record)
            at += len(in_step) * self.record
        return self._size if self._tail_is_a_record(at) else at

    def _tail_is_a_record(self, at: int) -> bool:
        head = self._bytes(at, _HEAD_BYTES)
        return len(head) == 0 or (len(head) == _HEAD_BYTES and bool(self._begins(head[None])[0]))

    def _resynchronise(self, expected: int) -> int:
        """Where records go on, when none begins at `expected`."""
        at, reach = expected - self.record + 1, 2 * self.record
        while at < self._size:
            checkpoint("Finding records", at, self._size)
            if (found := self._search(at, reach, max(at, expected))) is not None:
                return found
            at, reach = at + reach, min(2 * reach, _LONGEST_SEARCH)
        return self._size

    def _search(self, at: int, reach: int, expected: int) -> int | None:
        """The start of a record. Every page begins like one, so those after it must fit too."""
        data = self._bytes(at, reach + self.record + _HEAD_BYTES)
        if len(data) < self.record:
            return None
        found = np.flatnonzero(self._begins(sliding_window_view(data, _HEAD_BYTES)))
        found = found[found + self.record <= len(data)]
        found = found[np.argsort(np.abs(at + found - expected), kind="stable")][:_MOST_GLANCES]
        glance = self._in_place(sliding_window_view(data, self.record)[found], apart=True)
        starts = (at + found[2 * glance.sum(axis=1) >= self._pages]).tolist()
        scores = np.array([self.score(start) for start in starts[: 3 * self._pages]])
        if scores.max(initial=0) < self._pages:
            return None
        start = starts[np.argmax(scores >= max(scores.max() - self._pages + 1, self._pages))]
        while start - self.record in starts:
            start -= self.record
        return start

    def score(self, start: int) -> int:
        """How many pages are where they belong, if a record begins at `start`."""
        stored = self._records(start, _LOOKAHEAD)
        in_place = int(self._in_place(stored).sum())
        return in_place + self._pages * (in_place > 0 and start + stored.size == self._size)

    def _in_place(self, stored: Bytes, apart: bool = False) -> NDArray[np.bool_]:
        """By record and page: a label, padding, or a time soon before or after its neighbour's.

        Records that are `apart` do not follow each other, so a lone page must pass on its stamp.
        """
        framing = self._framing
        heads = framing.excerpts(stored, self._stored_bits, framing.page_starts, HEAD_CELLS)
        stamped = framing.has_stamp(heads)
        paired = stamped[1:] & stamped[:-1] & _is_a_few_sequences(framing.steps(heads))
        timed = (np.append(paired, False) | np.append(False, paired))[: len(heads)]
        timed, empty = (rows.reshape(-1, self._pages) for rows in (timed, is_headless(heads)))
        if apart:
            timed[:, 0] |= empty[:, 1:].all(axis=1)
        padding = empty & timed.any(axis=1, keepdims=True)
        return timed | padding | framing.is_label(heads[:: self._pages])[:, None]

    def _begins(self, stored: Bytes) -> NDArray[np.bool_]:
        heads = self._framing.cells(stored, self._stored_bits)
        return self._framing.has_stamp(heads) | self._framing.is_label(heads)

    def _records(self, at: int, most: int) -> Bytes:
        count = min(most, (self._size - at) // self.record)
        return self._bytes(at, count * self.record).reshape(count, self.record)

    def _bytes(self, at: int, count: int) -> Bytes:
        return np.frombuffer(self._read(at, min(count, self._size - at)), np.uint8)
