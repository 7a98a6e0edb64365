"""A read without framing, cut where another read of the reel has its records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.columns import Integers
from spacetape.model.progress import checkpoint
from spacetape.reads.alignment import equal_run
from spacetape.reads.read import Grade, Read

_TRIED = 8
_FURTHEST = 1 << 27
_LEAST_EVIDENCE = 16
"""Bytes. A shorter record could turn up anywhere."""


def cut_like(flat: Read, guide: Read) -> Read:
    """The same bytes, as the records of `guide` wherever the two agree."""
    tape, cutter = flat.tape, _Cutter(flat, guide)
    cuts, doubtful = zip(*cutter.cuts(), strict=True)
    position = np.concatenate(cuts)
    old = np.searchsorted(tape.position, position, "right") - 1
    file_ends = (tape.position + tape.length)[tape.file_edges[1:] - 1]
    end = file_ends[np.searchsorted(tape.file_edges, old, "right") - 1]
    length = np.minimum(np.append(position[1:], end[-1]), end) - position
    cut = replace(
        tape,
        position=position,
        length=length,
        offset=tape.offset[old] + position - tape.position[old],
        file=tape.file[old],
        damage=tape.damage[old],
        findings=(),
    )
    suspect = flat.suspect[old] | np.repeat(doubtful, list(map(len, cuts)))
    return replace(flat, tape=cut, suspect=suspect, is_cut=flat.is_cut or guide.is_cut)


class _Cutter:
    """Walks the two reads together. `at` is a position in the flat one, `index` in the guide."""

    def __init__(self, flat: Read, guide: Read) -> None:
        self._flat, self._source, self._guide = flat, flat.tape.source, guide.tape
        length = guide.tape.length
        self._before = np.append(0, np.cumsum(length))
        lengths, counts = np.unique(length, return_counts=True)
        self._usual = int(lengths[counts.argmax()]) if 2 * counts.max() > len(length) else 0
        is_unsure = (guide.grades > Grade.SOUND) & (length != self._usual)
        self._unsure = np.append(np.flatnonzero(is_unsure), len(length))

    def _next_unsure(self, index: int) -> int:
        """The first record from `index` on that may have been cut short, and so shows no end."""
        return int(self._unsure[np.searchsorted(self._unsure, index)])

    def cuts(self) -> Iterator[tuple[Integers, bool]]:
        """Where records begin, a stretch at a time, and whether that is only a guess."""
        tape, index = self._flat.tape, 0
        for first, last in zip(tape.file_edges[:-1], tape.file_edges[1:] - 1, strict=True):
            at, end = int(tape.position[first]), int(tape.position[last] + tape.length[last])
            while at < end:
                checkpoint(f"Finding the records of {self._flat.name}", index, len(self._guide))
                stop = index + self._agreeing(index, at, end)
                resume = at + self._size(index, stop)
                if resume == at:
                    stop, resume = self._next_agreement(stop, at, end)
                yield self._cut(range(index, stop), at, resume)
                index, at = stop, resume

    def _size(self, index: int, stop: int) -> int:
        return int(self._before[stop] - self._before[index])

    def _fitting(self, index: int, size: int) -> int:
        """The end of the records from `index` on that fit in `size` bytes."""
        return int(np.searchsorted(self._before, self._before[index] + size, "right")) - 1

    def _agreeing(self, index: int, at: int, end: int) -> int:
        """How many records from `index` on are found at `at`, as far as one look reaches."""
        stop = self._fitting(index, min(CHUNK_BYTES // 16, end - at))
        stop = min(max(stop, index + 1), self._fitting(index, end - at), self._next_unsure(index))
        wanted = b"".join(self._guide.contents(range(index, stop)))
        found = self._source.read(at, len(wanted))
        equal = equal_run(np.frombuffer(wanted, np.uint8), np.frombuffer(found, np.uint8))
        return self._fitting(index, equal) - index

    def _next_agreement(self, index: int, at: int, end: int) -> tuple[int, int]:
        """The nearest record that is found again, and where; or else the end of the flat file."""
        guide, reach = self._guide, _TRIED
        # Bytes that only changed move nothing. This comes first, since fill is found anywhere.
        for later in range(index + 1, min(index + _TRIED, self._fitting(index, end - at))):
            resume, record = at + self._size(index, later), guide.read(later)
            if resume > at and self._source.read(resume, len(record)) == record:
                return later, resume
        first = index + (self._next_unsure(index) == index)
        while first < len(guide):
            size = min(reach * int(self._before[-1] // len(guide) + 1) * 2, end - at, _FURTHEST)
            data, stop = self._source.read(at, size), min(index + reach, len(guide))
            tried = {*np.linspace(first, stop - 1, _TRIED + 1, dtype=int).tolist()}
            found = [
                self._earliest(first, later, data, place)
                for later in sorted(tried)
                if (place := data.find(self._evidence(later))) >= 0
            ]
            if found:
                later, place = min(found, key=lambda one: self._size(index, one[0]) + one[1])
                return later, at + place
            if stop == len(guide) and size in (end - at, _FURTHEST):
                break
            checkpoint(f"Finding the records of {self._flat.name}", index, len(guide))
            reach *= 4
        stop = self._fitting(index, end - at)
        return (stop if self._size(index, stop) == end - at else index), end

    def _evidence(self, index: int) -> bytes:
        stop = min(self._fitting(index, _LEAST_EVIDENCE - 1) + 1, len(self._guide))
        return b"".join(self._guide.contents(range(index, stop)))

    def _earliest(self, first: int, index: int, data: bytes, place: int) -> tuple[int, int]:
        """From a record that was found at `place`, back over those that agree before it."""
        while index > first and data.endswith(record := self._guide.read(index - 1), 0, place):
            index, place = index - 1, place - len(record)
        return index, place

    def _cut(self, beside: range, at: int, end: int) -> tuple[Integers, bool]:
        """The bytes from `at` to `end`, in whose place the guide has the records `beside`."""
        is_even = self._usual and (end - at) % self._usual == 0
        is_broken = is_even and self._next_unsure(beside.start) < beside.stop - 1
        if self._size(beside.start, beside.stop) == end - at and not is_broken:
            starts = self._before[beside.start : beside.stop] - self._before[beside.start]
            return np.unique(at + starts[starts < end - at]), False
        if at < end and self._flat.is_cut:
            own = self._flat.tape.position
            return np.append(at, own[slice(*np.searchsorted(own, [at + 1, end]))]), False
        if is_even:
            return np.arange(at, end, self._usual), False
        return np.arange(at, end, MAX_RECORD_BYTES), True
