"""The records and tape marks of several reads, numbered in one series."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.model.columns import Integers
from spacetape.model.progress import checkpoint
from spacetape.reads.read import Grade, Read

ABSENT = -1
"""In place of an item that a read lacks. It indexes the last entry of each column of `Items`."""
MARK = 0
"""The key of a tape mark."""
ALIKE = 0.5
"""The greatest distance between copies of one record."""

_SAMPLED_PAIRS = 31
_COMPARED_BYTES = 4096


class Items:
    """Columns with an entry for each record and inner tape mark of each read in turn."""

    def __init__(self, reads: Sequence[Read]) -> None:
        self.reads = reads
        parts = [_columns(read) for read in reads]
        self.edges = np.cumsum([0, *(len(part[0]) for part in parts)])
        absent = ([ABSENT], [ABSENT], [Grade.LOST], [0])
        columns = map(np.concatenate, zip(*parts, absent, strict=True))
        self.index, self.key, self.grade, self.length = columns
        """The record's index on its tape, or for a mark that of the record after it; a hash of its
        bytes; its `Grade`; and its length."""

    def of(self, read: int) -> Integers:
        """All the items of a read."""
        return np.arange(self.edges[read], self.edges[read + 1])

    def read_of(self, item: int) -> int:
        return int(np.searchsorted(self.edges, item, "right")) - 1

    def data(self, item: int) -> bytes:
        if self.key[item] == MARK:
            return b""
        return self.reads[self.read_of(item)].tape.read(int(self.index[item]))

    def _matching_bytes(self, first: Integers, second: Integers) -> Integers:
        """How many bytes each of `first` has in common with each of `second`.

        Records are laid side by side from their starts and from their ends, so that one slip, by
        which bytes were lost or added, does not hide their likeness.
        """
        both = np.concatenate([first, second])
        _, distinct, inverse = np.unique(self.key[both], return_index=True, return_inverse=True)
        records = [self.data(item) for item in both[distinct].tolist()]
        length = self.length[both[distinct]]
        width = min(int(length.max()), _COMPARED_BYTES)
        heads = _matrix([record[:width] for record in records], width)
        tails = _matrix([record[: -width - 1 : -1] for record in records], width)
        columns = np.unique(inverse[len(first) :])
        counts = np.zeros((len(records), len(records)), np.int64)
        for row in np.unique(inverse[: len(first)]).tolist():
            shorter = np.minimum(length[row], length[columns])
            seen = np.minimum(shorter, width)
            count = _equal_bytes(heads[row], heads[columns], seen)
            if (slipped := length[columns] != length[row]).any():
                count += slipped * _equal_bytes(tails[row], tails[columns], seen)
            counts[row, columns] = np.minimum(count * shorter // np.maximum(seen, 1), shorter)
        return counts[np.ix_(inverse[: len(first)], inverse[len(first) :])]

    def distances(self, first: Integers, second: Integers) -> NDArray[np.float64]:
        """How much each pair differs, from 0 to 1 for as much as neighbours on this tape do."""
        shorter = np.minimum.outer(self.length[first], self.length[second])
        differing = shorter - self._matching_bytes(first, second)
        return (differing / np.maximum(shorter * self._usual_distance, 2)).clip(max=1)

    def are_alike(self, first: Integers, second: Integers) -> NDArray[np.bool_]:
        """Whether each pair is close enough to be copies of one record."""
        return self.distances(first, second) <= ALIKE

    @cached_property
    def _usual_distance(self) -> float:
        """The share of their bytes in which two different records usually differ."""
        filled = (self.length > 0) & (self.grade == Grade.SOUND)
        firsts = np.flatnonzero(filled[:-1] & filled[1:] & (self.key[:-1] != self.key[1:]))
        firsts = firsts[~np.isin(firsts + 1, self.edges)]
        shares = [
            self._matching_bytes(np.array([at]), np.array([at + 1])).item()
            / self.length[at : at + 2].min()
            for at in firsts[:: len(firsts) // _SAMPLED_PAIRS + 1].tolist()
        ]
        return 1 - float(np.median(shares)) if len(shares) > 2 else 1.0


def _columns(read: Read) -> tuple[Integers, Integers, Integers, Integers]:
    tape = read.tape
    key = np.empty(len(tape), np.int64)
    for indices, records in tape.batches(range(len(tape))):
        checkpoint(f"Reading {read.name}", indices.start, len(tape))
        key[indices.start : indices.stop] = np.fromiter(map(hash, records), np.int64)
    key[key == MARK] = 1  # the hash of an empty record
    # A hole in a folder's numbers gets marks too, which put the files of other reads in place.
    counts = tape.marks[:-1] if read.knows_marks else np.diff(tape.file_numbers, prepend=1).clip(0)
    marks = np.repeat(tape.file_edges[:-1], counts)
    return (
        np.insert(np.arange(len(tape)), marks, marks),
        np.insert(key, marks, MARK),
        np.insert(read.grades, marks, Grade.SOUND),
        np.insert(tape.length, marks, 0),
    )


def _matrix(records: Sequence[bytes], width: int) -> NDArray[np.uint8]:
    data = b"".join(record.ljust(width, b"\0") for record in records)
    return np.frombuffer(data, np.uint8).reshape(len(records), width)


def _equal_bytes(row: NDArray[np.uint8], others: NDArray[np.uint8], seen: Integers) -> Integers:
    return np.count_nonzero((others == row) & (np.arange(len(row)) < seen[:, None]), axis=1)
