"""Records that AWS or HET stores in several chunks, or compressed."""

import bz2
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.tape import Damage
from spacetape.tape import limits
from spacetape.tape.containers.aws import FIRST, LAST, METHOD, WHOLE
from spacetape.tape.containers.index import Fault, Framed
from spacetape.tape.scratch import Scratch
from spacetape.tape.sources import Window

_ZLIB = 1


def join_chunks(chunks: Framed, flags: NDArray[np.uint8], scratch: Scratch) -> Framed:
    """Unless each chunk is a plain record, the records are copied to the temporary folder."""
    if (flags == WHOLE).all():
        return chunks
    opens = (flags & FIRST > 0) | np.append(True, flags[:-1] & LAST > 0) | ~chunks.sound
    opens[chunks.marks[chunks.marks < len(opens)]] = True
    first = np.flatnonzero(opens)
    row_of = np.append(np.cumsum(opens) - 1, len(first))
    joiner = _Joiner(chunks, flags, first)
    data = scratch.store(chunks.data.name, joiner.records())
    length = np.array(joiner.length, np.int64)
    faults = [fault._replace(row=int(row_of[fault.row])) for fault in chunks.faults]
    return replace(
        chunks,
        container="het" if joiner.compressed else "aws",
        data=data,
        position=np.cumsum(length) - length,
        length=length,
        offset=chunks.offset[first],
        damage=joiner.damage,
        marks=row_of[chunks.marks],
        faults=sorted(faults + joiner.faults, key=lambda fault: fault.row),
    )


class _Joiner:
    def __init__(self, chunks: Framed, flags: NDArray[np.uint8], first: NDArray[np.intp]) -> None:
        self._chunks, self._flags, self._edges = chunks, flags, np.append(first, len(flags))
        self.damage = np.bitwise_or.reduceat(chunks.damage, first)
        self.length = array("q")
        self.faults: list[Fault] = []
        self.compressed = False

    def records(self) -> Iterator[bytes]:
        chunks, window = self._chunks, Window(self._chunks.data)
        for row in range(len(self.damage)):
            first, stop = self._edges[row : row + 2].tolist()
            positions, lengths = (
                chunks.position[first:stop].tolist(),
                chunks.length[first:stop].tolist(),
            )
            limits.check_record_length(chunks.data.name, sum(lengths), positions[0])
            data = b"".join(map(window.read, positions, lengths))
            if not (self._flags[first] & FIRST and self._flags[stop - 1] & LAST):
                why = "The record's first or last chunk is missing."
                self._blame(row, Damage.BAD_FRAMING, "record-length", why)
            if method := self._flags[first] & METHOD:
                data = self._expanded(row, data, method, positions[0])
            self.length.append(len(data))
            yield data

    def _expanded(self, row: int, data: bytes, method: int, offset: int) -> bytes:
        expander = zlib.decompressobj() if method == _ZLIB else bz2.BZ2Decompressor()
        try:
            record = expander.decompress(data, MAX_RECORD_BYTES + 1)
        except (zlib.error, OSError):
            record = b""
        limits.check_record_length(self._chunks.data.name, len(record), offset)
        if expander.eof and record:
            self.compressed = True
            return record
        why = "The record cannot be decompressed, so it is shown as it is stored."
        self._blame(row, Damage.BAD_FRAMING, "read-error", why)
        return data

    def _blame(self, row: int, damage: Damage, kind: str, message: str) -> None:
        if not self.damage[row]:
            self.faults.append(
                Fault(kind, message, row, int(self._chunks.offset[self._edges[row]]))
            )
            self.damage[row] = damage
