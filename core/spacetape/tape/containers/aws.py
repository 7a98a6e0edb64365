"""AWS and HET: chunks behind 6-byte headers that give this length and the previous one.

A record may be stored in several chunks, and HET compresses it.
"""

import bz2
import struct
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.tape import Damage
from spacetape.tape import limits
from spacetape.tape.containers.index import (
    RUN,
    Fault,
    Framed,
    Index,
    count_repeats,
    search_blocks,
    stray_bytes,
    words_at_every_byte,
    wrong_length,
)
from spacetape.tape.sources import Scratch, Window

FIRST, MARK, LAST, METHOD = 0x80, 0x40, 0x20, 0x03
WHOLE = FIRST | LAST

_HEADER = struct.Struct("<HHH")
_DATA_FLAGS = frozenset(place | method for place in (0, FIRST, LAST, WHOLE) for method in range(3))
_OPENING_FLAGS = [MARK, *(flags for flags in _DATA_FLAGS if flags & FIRST)]
_SHORTEST_TELLING = 32
_ZLIB = 1
_ZLIB_BY_SECOND_BYTE = 0x8000


class _Header(NamedTuple):
    length: int
    previous: int
    flags: int

    @property
    def is_valid(self) -> bool:
        return self.flags in _DATA_FLAGS if self.length else self.flags == MARK


def sample_aws(window: Window, stop: int) -> Framed:
    """The chunks that begin before `stop`, to judge the container by."""
    walk = _Walk(window)
    chunks = walk.walk(stop)
    # Flags of zero are too common in data, and a lone V block in a TPC image has them.
    opening = np.flatnonzero(chunks.sound & (np.array(walk.flags, np.uint8) & FIRST > 0))
    is_evident = len(opening) and (
        not chunks.faults or any(map(walk.is_echoed, (chunks.position[opening] - 6).tolist()))
    )
    return chunks if is_evident else Index(window).finish("aws")


class _Walk:
    """Finds chunks, of which `read_aws` makes records."""

    def __init__(self, window: Window) -> None:
        self._window, self._index = window, Index(window)
        self.flags = bytearray()
        """For each chunk."""

    def walk(self, stop: int, *, closing: bool = False) -> Framed:
        """The chunks that begin before `stop`. If `closing`, zeros at the end are judged too."""
        at = streak = 0
        previous: int | None = 0
        header = self._header(0)
        while at < stop and (header.flags or at < self._index.data_end):
            end = at + 6 + header.length
            following = self._header(end)
            if not header.is_valid or (following.previous != header.length and not self._fits(at)):
                at, previous = self._recover(at, stop), None
                header = self._header(at)
                continue
            # Writers differ in what they put after a tape mark.
            if previous and previous != header.previous:
                why = "A header gives a wrong length for the block before it. No data is affected."
                self._index.fault("record-length", why, at + 2)
            self._accept(at, header)
            streak = streak + 1 if following == header and header.length else 0
            if streak >= RUN:
                count = max(count_repeats(self._window, at, end - at, 6) - 1, 0)
                self._index.repeat_last(count, end - at)
                self.flags.extend(self.flags[-1:] * count)
                end, streak = end + count * (end - at), 0
            at, previous, header = end, header.length, following
        if closing:
            self._index.close(at)
        return self._index.finish("aws")

    def _header(self, at: int) -> _Header:
        data = self._window.read(at, 6)
        if len(data) < 6:
            return _Header(0, -1, -1)
        length, previous, flags = _HEADER.unpack(data)
        if flags & _ZLIB_BY_SECOND_BYTE:
            flags = flags - _ZLIB_BY_SECOND_BYTE | _ZLIB * (length > 0 and not flags & METHOD)
        return _Header(length, previous, flags)

    def _accept(self, at: int, header: _Header) -> None:
        if header.length:
            self._index.add(at + 6, header.length)
            self.flags.append(header.flags)
        else:
            self._index.mark()

    def _fits(self, at: int) -> bool:
        """Whether a valid header's length holds, although the next header does not repeat it."""
        length = self._header(at).length
        end, size = at + 6 + length, self._window.size
        if not length or end == size:
            return True
        if min(size - 5, self._index.data_end) <= end < size:
            return self._search(at, end) == end
        return self._header(end).flags in _OPENING_FLAGS and self._is_confirmed(end)

    def is_echoed(self, at: int) -> bool:
        """Whether the header here leads to one that repeats its length."""
        header = self._header(at)
        following = self._header(at + 6 + header.length)
        return header.is_valid and following.is_valid and following.previous == header.length

    def _is_confirmed(self, at: int) -> bool:
        header = self._header(at)
        is_last = self._index.data_end <= at + 6 + header.length <= self._window.size
        return self.is_echoed(at) or (header.is_valid and is_last)

    def _recover(self, at: int, stop: int) -> int:
        """Account for the bytes from `at` to the next good header, and say where to go on."""
        index, size, header = self._index, self._window.size, self._header(at)
        end, good = at + 6 + header.length, self._search(at, stop)
        if header.is_valid and end < good and self._leads_to(end, good):
            self._accept(at, header)
            return end
        if good == size and (at + 6 > size or (header.is_valid and end > size)):
            index.add_cut_off(at + 6, header.length)
        elif good - at == 6:
            index.fault("record-length", "A damaged header is taken as a tape mark.", at)
            index.mark()
        elif good - at < 6:
            index.fault("record-length", stray_bytes(good - at), at)
        else:
            found = good - at - 6
            why = (
                "The header's flags are invalid." if good == end else wrong_length(header[0], found)
            )
            index.add_misframed(at, at + 6, found, why)
        flags = header.flags if header.flags in _DATA_FLAGS - {0} else WHOLE
        self.flags.extend([flags] * (len(index) - len(self.flags)))
        return good

    def _leads_to(self, at: int, good: int) -> bool:
        """Whether the chunk before the good header begins at `at`, whatever its own header says."""
        previous = self._header(good).previous
        return at + 6 + max(previous, 0) == good or at + 6 + self._header(at).length == good

    def _search(self, at: int, stop: int) -> int:
        for block in search_blocks(at + 1, stop):
            words = words_at_every_byte(self._window.read(block.start, len(block) + 5), "<u2")
            places = np.flatnonzero(np.isin(words[4:] % _ZLIB_BY_SECOND_BYTE, _OPENING_FLAGS))
            # Most are ruled out at once: they fit neither the header before nor the one after.
            echo = places + words[places] + 8
            fits = (echo >= len(words)) | (words[np.minimum(echo, len(words) - 1)] == words[places])
            fits |= words[places + 2] == block.start + places - at - 6
            fits |= words[places + 2] == self._header(at).length
            for place in places[fits].tolist():
                if self._is_believable(block.start + place, at):
                    return block.start + place
        return stop

    def _is_believable(self, at: int, damaged: int) -> bool:
        header = self._header(at)
        if header.is_valid and header.previous == at - damaged - 6 > 0:
            return True
        stated = self._header(damaged).length
        if header.is_valid and header.previous == stated >= _SHORTEST_TELLING:
            return True
        # Two zero bytes and a blank look like a tape mark, so a mark needs more behind it.
        return self._is_confirmed(at) and (
            header.length > 0 or at + 6 == self._window.size or self._is_confirmed(at + 6)
        )


def read_aws(window: Window, scratch: Scratch) -> Framed:
    """Unless each chunk is a plain record, the records are copied to the temporary folder."""
    walk = _Walk(window)
    chunks, flags = walk.walk(window.size, closing=True), np.array(walk.flags, np.uint8)
    if (flags == WHOLE).all():
        return chunks
    opens = (flags & FIRST > 0) | np.append(True, flags[:-1] & LAST > 0) | ~chunks.sound
    opens[chunks.marks[chunks.marks < len(opens)]] = True
    first = np.flatnonzero(opens)
    row_of = np.append(np.cumsum(opens) - 1, len(first))
    faults = [fault._replace(row=int(row_of[fault.row])) for fault in chunks.faults]
    damage = np.bitwise_or.reduceat(chunks.damage, first)
    length, expanded = np.zeros(len(first), np.int64), np.zeros(len(first), np.bool_)

    def blame(row: int, kind: str, message: str) -> None:
        if not damage[row]:
            faults.append(Fault(kind, message, row, int(chunks.offset[first[row]])))
            damage[row] = Damage.BAD_FRAMING

    def records() -> Iterator[bytes]:
        for row, (start, stop) in enumerate(pairwise(np.append(first, len(flags)))):
            positions, sizes = (c[start:stop].tolist() for c in (chunks.position, chunks.length))
            limits.check_record_length(window.image.name, sum(sizes), positions[0])
            data = b"".join(map(window.read, positions, sizes))
            if not (flags[start] & FIRST and flags[stop - 1] & LAST):
                blame(row, "record-length", "The record's first or last chunk is missing.")
            if method := flags[start] & METHOD:
                if record := _expand(data, method, window.image.name, positions[0]):
                    data, expanded[row] = record, True
                else:
                    why = "The record cannot be decompressed, so it is shown as it is stored."
                    blame(row, "read-error", why)
            length[row] = len(data)
            yield data

    data = scratch.store(window.image.name, records())
    return Framed(
        container="het" if expanded.any() else "aws",
        data=data,
        position=np.cumsum(length) - length,
        length=length,
        offset=chunks.offset[first],
        damage=damage,
        marks=row_of[chunks.marks],
        faults=sorted(faults, key=lambda fault: fault.row),
    )


def _expand(data: bytes, method: int, name: str, offset: int) -> bytes:
    """Empty if the compressed data is damaged."""
    expander = zlib.decompressobj() if method == _ZLIB else bz2.BZ2Decompressor()
    try:
        record = expander.decompress(data, MAX_RECORD_BYTES + 1)
    except (zlib.error, OSError):
        return b""
    limits.check_record_length(name, len(record), offset)
    return record if expander.eof else b""
