"""A whole tape at a glance: the lengths of its records, and its bytes as the rows of an image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.user import flat_record_length
from spacetape.model.columns import Integers
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.tape import WITHOUT_MARKS

_PLAIN_ROW_BYTES = 128


@dataclass(frozen=True, eq=False)
class RecordLengths:
    """Of groups of neighbouring records, so that one odd record among millions still shows."""

    edges: Integers
    """The index of each group's first record, and then the end of the last group."""
    shortest: Integers
    longest: Integers
    damaged: Integers
    """The index of the first damaged record of each group that has one."""
    marks: Integers
    """For each tape mark, the index of the record that follows it. Where the container does not
    keep marks, one stands between two files."""


def record_lengths(tape: Tape, indices: range, groups: int) -> RecordLengths:
    """In at most that many groups, of one record each if that is enough."""
    step = max(-(-len(indices) // groups), 1)
    starts, part = np.arange(0, len(indices), step), slice(indices.start, indices.stop)
    lengths, damaged = tape.length[part], np.flatnonzero(tape.damage[part])
    has_marks = tape.marks and not tape.disk_files and tape.container not in WITHOUT_MARKS
    marks = np.repeat(tape.file_edges, tape.marks) if has_marks else tape.file_edges[1:-1]
    return RecordLengths(
        np.append(indices.start + starts, indices.stop),
        np.minimum.reduceat(lengths, starts),
        np.maximum.reduceat(lengths, starts),
        indices.start + damaged[np.diff(damaged // step, prepend=-1) > 0],
        marks[(indices.start <= marks) & (marks <= indices.stop)],
    )


def has_no_records(decoded: DecodedTape) -> bool:
    """Whether its records are only pieces of a file without framing, which no format has cut."""
    return decoded.tape.container == "flat" and not decoded.format


def likely_row_length(decoded: DecodedTape) -> int:
    """For `ByteRows`. Where the records are not known, it is a guess from the bytes."""
    if not has_no_records(decoded):
        return 0
    return flat_record_length(decoded.tape) or _PLAIN_ROW_BYTES


class ByteRows:
    """A tape's bytes as rows and columns, which both count from 0.

    Each record is a row. With a `row_length`, each record is cut into rows of that many bytes
    instead; on a tape without framing, each file is.
    """

    def __init__(self, tape: Tape, row_length: int = 0) -> None:
        self.tape, self.row_length = tape, row_length
        # An offset counts the bytes of all the records before it, without their framing.
        self._record_offset = np.append(0, np.cumsum(tape.length))
        by_file = row_length and tape.container == "flat"
        self._part_offset = self._record_offset[tape.file_edges] if by_file else self._record_offset
        sizes = np.diff(self._part_offset)
        self.width = row_length or int(sizes.max(initial=1))
        self.usual_width = row_length or max(int(np.percentile(sizes, 90, method="higher")), 1)
        """That of most rows, which a few giant records must not squeeze."""
        self._part_row = np.append(0, np.cumsum(np.maximum(-(-sizes // self.width), 1)))

    def __len__(self) -> int:
        return int(self._part_row[-1])

    def _offsets(self, row: int) -> range:
        part = int(self._part_row.searchsorted(row, "right")) - 1
        start = self._part_offset[part] + (row - self._part_row[part]) * self.width
        return range(start, min(start + self.width, self._part_offset[part + 1]))

    def _record_at(self, offset: int) -> tuple[int, int]:
        index = int(self._record_offset[:-1].searchsorted(offset, "right")) - 1
        return index, offset - int(self._record_offset[index])

    def byte_at(self, row: int, column: int) -> tuple[int, int]:
        """The index of a record and the byte in it; of the nearest byte, where there is none."""
        offsets = self._offsets(min(max(row, 0), len(self) - 1))
        return self._record_at(offsets.start + max(min(column, len(offsets) - 1), 0))

    def cell_of(self, index: int, byte: int = 0) -> tuple[int, int]:
        """The row and the column of a byte of a record."""
        offset = int(self._record_offset[index]) + byte
        part = int(self._part_offset[:-1].searchsorted(offset, "right")) - 1
        row, column = divmod(offset - int(self._part_offset[part]), self.width)
        return int(self._part_row[part]) + row, column

    def read(self, rows: range, columns: range) -> NDArray[np.float32]:
        """Only these bytes are read. NaN stands where a row has ended."""
        image = np.full((len(rows), len(columns)), np.nan, np.float32)
        for line, row in zip(image, rows, strict=True):
            checkpoint(f"Reading {self.tape.name}", row - rows.start, rows.stop - rows.start)
            if offsets := self._offsets(row)[columns.start : columns.stop]:
                index, byte = self._record_at(offsets.start)
                data = self.tape.source.read(int(self.tape.position[index]) + byte, len(offsets))
                values = np.frombuffer(data, np.uint8)[:: columns.step]
                line[: len(values)] = values
        return image
