"""From blocks to logical records, for IBM's F, FB, V, VB, VBS and U, and ANSI's D."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes
from spacetape.frozen import frozen
from spacetape.model.address import address_of
from spacetape.model.chunks import CHUNK_BYTES, Chunks
from spacetape.model.columns import Integers, constant, ranges
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.names import count_of, suggestion
from spacetape.model.tape import Tape
from spacetape.tape.descriptors import (
    ANSI_PADDING,
    CONTINUED,
    DESCRIPTOR_BYTES,
    Segments,
    follow_descriptors,
    whole_records,
)
from spacetape.tape.labels import read_labels

RECORD_FORMATS = ("F", "FB", "FS", "FBS", "V", "VB", "VS", "VBS", "U", "D", "DB")
NO_FORMAT_S = "ANSI format S (spanned records) is not supported. Format U gives its whole blocks."


@frozen
class LogicalRecords:
    """A row per logical record. Lengths and bits count data only, never descriptors."""

    tape: Tape
    record_format: str
    segments: Segments
    faulty_blocks: Integers
    findings: list[Finding]
    parts: Sequence["LogicalRecords"] = ()
    """Those that these were joined from, if several."""

    @classmethod
    def join(cls, parts: Sequence["LogicalRecords"]) -> "LogicalRecords":
        """The records of data sets that follow each other, but are blocked in different ways."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            parts[0].tape,
            max((part.record_format for part in parts), key=lambda name: name in ("VS", "VBS")),
            Segments(*map(np.concatenate, zip(*(part.segments for part in parts), strict=True))),
            np.concatenate([part.faulty_blocks for part in parts]),
            [finding for part in parts for finding in part.findings],
            parts,
        )

    def part_with(self, index: int) -> "LogicalRecords":
        """The records that are blocked as the physical record `index` is."""
        return next((part for part in self.parts if part.segments_in(index)), self)

    def __len__(self) -> int:
        return len(self._edges) - 1

    @property
    def span_blocks(self) -> bool:
        """Whether any record goes on in a later block."""
        return len(self) < len(self.segments.block)

    @cached_property
    def length(self) -> Integers:
        """In bytes."""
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
        if self.span_blocks:
            wanted = self._bytes_before[segment] * character_bits + bits
            segment = np.searchsorted(self._bytes_before, wanted // character_bits, "right") - 1
            segment = np.minimum(segment, self._edges[rows + 1] - 1)
            bits = wanted - self._bytes_before[segment] * character_bits
        block, start = self.segments.block[segment], self.segments.start[segment]
        return address_of(block, start * character_bits + bits)

    def read(self, logical: int) -> bytes:
        """The data of one record."""
        return self.gather([logical], int(self.length[logical])).tobytes()

    def gather(self, logical: ArrayLike, size: int, start: ArrayLike = 0) -> Bytes:
        """A row of `size` bytes from byte `start` of each record, with zeros past its end.

        `start` may differ from row to row, and a record may come twice, in the tape's order.
        """
        rows, starts = np.broadcast_arrays(np.asarray(logical, np.intp), start)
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

    def chunks(self, logical: ArrayLike, size: int, start: ArrayLike = 0) -> Chunks[Bytes]:
        """`gather`, in parts that fit the cache, with progress."""
        rows, starts = np.broadcast_arrays(logical, start)
        return Chunks(
            lambda some: self.gather(rows[some], size, starts[some]),
            len(rows),
            size,
            self.tape.name,
        )

    def segments_in(self, index: int) -> range:
        """The segments of the physical record `index`."""
        return range(*np.searchsorted(self.segments.block, [index, index + 1]))

    def within(self, index: int) -> range:
        """The logical records that lie, wholly or partly, in the physical record `index`."""
        here = self.segments_in(index)
        if not here:
            return range(0)
        first, last = np.searchsorted(self._edges, [here[0], here[-1]], "right") - 1
        return range(first, last + 1)

    def report(self, kind: str, logical: Integers, problem: str) -> list[Finding]:
        """A finding for each run of blocks with these records. `problem` follows their count."""
        tape, index = self.tape, self.index[logical]
        count = np.bincount(index, minlength=len(tape))
        return [
            tape.finding(
                kind,
                f"{count_of(int(count[run].sum()), 'logical record')} {problem}",
                run.start,
                int(self.start[logical[np.searchsorted(index, run.start)]]),
                run.stop - run.start,
            )
            for run in tape.record_runs(count > 0)
        ]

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

    def _piece_together(self, rows: NDArray, starts: Integers, size: int) -> Bytes:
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


def deblock(
    tape: Tape,
    record_format: str,
    record_length: int = 0,
    blocks: ArrayLike | None = None,
    prefix: int = 0,
) -> LogicalRecords:
    """The logical records in the `blocks` (rising indices; by default all but the labels).

    Only the fixed formats need `record_length`. Without it, each block is one record. `prefix`
    counts the bytes before a block's first record; by default, ANSI labels give it.
    """
    name, labels = record_format.upper(), read_labels(tape)
    if name == "S":
        raise SpacetapeError(f"{tape.name}: {NO_FORMAT_S}")
    if name not in RECORD_FORMATS:
        hint = suggestion(name, RECORD_FORMATS)
        raise SpacetapeError(f"{tape.name}: unknown record format {record_format!r}. {hint}")
    chosen = np.asarray(np.flatnonzero(~labels.is_label) if blocks is None else blocks, np.int64)
    start = np.full(len(chosen), prefix) if prefix else labels.prefixes(chosen)
    if name[0] in "VD":
        return _variable(tape, name, chosen, start)
    if name[0] == "F" and record_length > 0:
        return _fixed(tape, name, chosen, start, record_length)
    start = np.minimum(start, tape.length[chosen])
    segments = Segments(chosen, start, tape.length[chosen] - start, np.zeros_like(chosen))
    return LogicalRecords(tape, name, segments, chosen[:0], [])


def record_room(tape: Tape, blocks: Integers, start: ArrayLike, length: int) -> Integers:
    """The bytes from `start` on in each block, without the `^` that pad ANSI's fixed records."""
    first = np.broadcast_to(start, blocks.shape)
    room = np.maximum(tape.length[blocks] - first, 0)
    rows = np.flatnonzero(read_labels(tape).are_ansi(blocks) & (room > 0))
    last = tape.gather(tape.position[blocks[rows]] + tape.length[blocks[rows]] - 1, 1)[:, 0]
    for row in rows[last == ANSI_PADDING].tolist():
        used = len(tape.read(blocks[row])[first[row] :].rstrip(bytes([ANSI_PADDING])))
        # A record may end with that character, but none consists of it.
        room[row] = min(room[row], used + -used % length)
    return room


def _fixed(tape: Tape, name: str, blocks: Integers, start: Integers, length: int) -> LogicalRecords:
    count, spare = np.divmod(record_room(tape, blocks, start, length), length)
    block = np.repeat(blocks, count)
    place = ranges(0, count)
    lengths, codes = (constant(value, len(block), np.int64) for value in (length, 0))
    segments = Segments(block, np.repeat(start, count) + place * length, lengths, codes)
    # Machines with longer words filled every block up to a whole word, which is no damage.
    usual = np.bincount(spare[count > 0], minlength=1).argmax()
    bad = (spare > 0) & ((spare != usual) | (count == 0))
    problem = f"not a whole number of {length:,}-byte records. The bytes left over are not decoded"
    findings = _findings(tape, blocks[bad], (start + count * length)[bad], problem)
    if usual:
        first = int(np.argmax((spare == usual) & (count > 0)))
        message = (
            f"Most blocks end with {count_of(int(usual), 'byte')} too few for another "
            f"{length:,}-byte record, taken as padding. If that is data, correct the record length."
        )
        findings.append(
            tape.finding(
                "assumption", message, blocks[first], int(start[first] + count[first] * length)
            )
        )
    return LogicalRecords(tape, name, segments, blocks[bad], findings)


def _variable(tape: Tape, name: str, blocks: Integers, prefix: Integers) -> LogicalRecords:
    segments, fault = follow_descriptors(tape, blocks, prefix, ansi=name[0] == "D")
    bad = fault >= 0
    problem = "a descriptor that does not fit. Records that cannot be delimited are left out"
    findings = _findings(tape, blocks[bad], fault[bad], problem)
    whole = whole_records(tape, segments)
    if not whole.all():
        loose = segments.take(~whole)
        broken, first = np.unique(loose.block, return_index=True)
        problem = "part of a spanned record whose other parts are missing. It is left out"
        findings += _findings(tape, broken, loose.start[first] - DESCRIPTOR_BYTES, problem)
        segments = segments.take(whole)
    return LogicalRecords(tape, name, segments, blocks[bad], findings)


def _findings(tape: Tape, blocks: Integers, byte: Integers, problem: str) -> list[Finding]:
    return [
        tape.finding(
            "record-length",
            f"{count_of(run.stop - run.start, 'block')} with {problem}.",
            run.start,
            int(byte[np.searchsorted(blocks, run.start)]),
            run.stop - run.start,
        )
        for run in tape.record_runs(np.bincount(blocks, minlength=len(tape)) > 0)
    ]
