"""Logical records, as an index into the blocks of a tape."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.model.address import address_of
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint
from spacetape.model.tape import CHUNK_BYTES, Tape
from spacetape.tape.segments import CONTINUED, Integers, Segments


@dataclass(frozen=True, eq=False)
class LogicalRecords:
    """A row per logical record. Lengths and bits count data only, never descriptors."""

    tape: Tape
    record_format: str
    segments: Segments
    faulty_blocks: Integers
    findings: list[Finding]

    def __len__(self) -> int:
        return len(self._edges) - 1

    @cached_property
    def length(self) -> Integers:
        return np.diff(self._bytes_before[self._edges])

    @cached_property
    def index(self) -> Integers:
        """Of the physical record in which each begins."""
        return self.segments.block[self._edges[:-1]]

    @cached_property
    def start(self) -> Integers:
        """The byte of that physical record at which the data begins."""
        return self.segments.start[self._edges[:-1]]

    @cached_property
    def damaged(self) -> NDArray[np.bool_]:
        """Whether any of it lies in a block that is damaged, or whose blocking is at fault."""
        bad = self.tape.damage > 0
        bad[self.faulty_blocks] = True
        return np.logical_or.reduceat(bad[self.segments.block], self._edges[:-1])

    def address(self, logical: ArrayLike, bit: ArrayLike = 0, character_bits: int = 8) -> Integers:
        """Where these bits of these records lie on the tape. The two are broadcast together."""
        rows, bits = np.asarray(logical), np.asarray(bit, np.int64)
        segment = self._edges[rows]
        if len(self) < len(self.segments.block):
            wanted = self._bytes_before[segment] * character_bits + bits
            segment = np.searchsorted(self._bytes_before, wanted // character_bits, "right") - 1
            segment = np.minimum(segment, self._edges[rows + 1] - 1)
            bits = wanted - self._bytes_before[segment] * character_bits
        block, start = self.segments.block[segment], self.segments.start[segment]
        return address_of(block, start * character_bits + bits)

    def read(self, logical: int) -> bytes:
        return self.gather([logical], int(self.length[logical])).tobytes()

    def gather(self, logical: ArrayLike, size: int, start: ArrayLike = 0) -> NDArray[np.uint8]:
        """A row of `size` bytes from byte `start` of each record, with zeros past its end.

        `start` may differ from row to row, and a record may come twice, in the tape's order.
        """
        rows, starts = np.broadcast_arrays(
            np.asarray(logical, np.intp), np.asarray(start, np.int64)
        )
        first = self._edges[rows]
        plain = starts + size <= self.segments.length[first]
        found = self.tape.gather((self._position(first) + starts)[plain], size)
        if plain.all():
            return found
        matrix = np.zeros((len(rows), size), np.uint8)
        matrix[plain] = found
        pieced = np.flatnonzero(~plain)
        edges = np.flatnonzero(np.diff(self._position(first[pieced]) // CHUNK_BYTES)) + 1
        for near in np.split(pieced, edges):
            matrix[near] = self._piece_together(rows[near], starts[near], size)
        return matrix

    def chunks(
        self, logical: ArrayLike, size: int, start: ArrayLike = 0
    ) -> Iterator[NDArray[np.uint8]]:
        """`gather`, in parts that fit the cache, with progress."""
        rows, starts = np.broadcast_arrays(logical, start)
        step = max(CHUNK_BYTES // max(size, 1), 1)
        for at in range(0, len(rows), step):
            checkpoint(f"Decoding {self.tape.name}", at, len(rows))
            yield self.gather(rows[at : at + step], size, starts[at : at + step])

    def within(self, index: int) -> range:
        """The logical records that lie, wholly or partly, in the physical record `index`."""
        here = self.segments_in(index)
        if not here:
            return range(0)
        first, last = np.searchsorted(self._edges, [here[0], here[-1]], "right") - 1
        return range(first, last + 1)

    @cached_property
    def _edges(self) -> NDArray[np.intp]:
        """Each record's first segment, and then the number of segments."""
        code = self.segments.code
        return np.append(np.flatnonzero(code & CONTINUED == 0), len(code))

    @cached_property
    def _bytes_before(self) -> Integers:
        return np.append(0, np.cumsum(self.segments.length))

    def _position(self, segment: NDArray[np.intp]) -> Integers:
        return self.tape.position[self.segments.block[segment]] + self.segments.start[segment]

    def segments_in(self, index: int) -> range:
        """The segments of the physical record `index`."""
        return range(*np.searchsorted(self.segments.block, [index, index + 1]))

    def _piece_together(self, rows: NDArray, starts: Integers, size: int) -> NDArray[np.uint8]:
        """`gather` for neighbouring records that span blocks or end early."""
        every = np.arange(self._edges[rows[0]], self._edges[rows[-1] + 1])
        position, length = self._position(every), self.segments.length[every]
        begin, end = position - position[0], position + length - position[0]
        data = memoryview(self.tape.source.read(int(position[0]), int(end[-1])))
        pieces = map(data.__getitem__, map(slice, begin.tolist(), end.tolist()))
        stream = np.frombuffer(b"".join([*pieces, bytes(size)]), np.uint8)
        at = self._bytes_before[self._edges[rows]] - self._bytes_before[every[0]] + starts
        windows = np.lib.stride_tricks.sliding_window_view(stream, size)
        matrix = windows[np.minimum(at, len(windows) - 1)]
        left = self.length[rows] - starts
        if (left < size).any():
            matrix[np.arange(size) >= left[:, None]] = 0
        return matrix
