"""AWS and HET: chunks behind 6-byte headers that give this length and the previous one."""

import struct
from typing import NamedTuple

import numpy as np

from spacetape.tape.containers.index import (
    RUN,
    Framed,
    Index,
    count_repeats,
    search_blocks,
    stray_bytes,
    words_at_every_byte,
    wrong_length,
)
from spacetape.tape.sources import Window

FIRST, MARK, LAST, METHOD = 0x80, 0x40, 0x20, 0x03
WHOLE = FIRST | LAST

_HEADER = struct.Struct("<HHH")
_DATA_FLAGS = frozenset(place | method for place in (0, FIRST, LAST, WHOLE) for method in range(3))
_OPENING_FLAGS = [MARK, *(flags for flags in _DATA_FLAGS if flags & FIRST)]


class _Header(NamedTuple):
    length: int
    previous: int
    flags: int

    @property
    def is_valid(self) -> bool:
        return self.flags in _DATA_FLAGS if self.length else self.flags == MARK


class AwsWalk:
    """Finds chunks. `het.join_chunks` makes records of them."""

    def __init__(self, window: Window) -> None:
        self._window, self._index = window, Index(window)
        self.flags = bytearray()
        """For each chunk."""

    def walk(self, stop: int) -> Framed:
        """The chunks that begin before `stop`."""
        at = streak = 0
        previous: int | None = 0
        header = self._header(0)
        while at < stop:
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
        return self._index.finish("aws")

    def _header(self, at: int) -> _Header:
        data = self._window.read(at, 6)
        return _Header(*_HEADER.unpack(data)) if len(data) == 6 else _Header(0, -1, -1)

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
        if not length or size - 6 < end <= size:
            return True
        return self._header(end).flags in _OPENING_FLAGS and self._is_confirmed(end)

    def _is_confirmed(self, at: int) -> bool:
        header = self._header(at)
        end = at + 6 + header.length
        following = self._header(end)
        agrees = following.previous == header.length and following.is_valid
        return header.is_valid and (agrees or end == self._window.size)

    def _recover(self, at: int, stop: int) -> int:
        """Account for the bytes from `at` to the next good header, and say where to go on."""
        index, size, header = self._index, self._window.size, self._header(at)
        end, good = at + 6 + header.length, self._search(at, stop)
        if header.is_valid and end < good and self._leads_to(end, good):
            self._accept(at, header)
            return end
        if good == size and (at + 6 > size or (header.is_valid and end > size)):
            index.add_cut_off(at + 6, header.length)
        elif good == size and not any(self._window.read(at, 1 << 16)):
            pass  # Zeros that fill up the last block of a disk.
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
            places = np.flatnonzero(np.isin(words[4:], _OPENING_FLAGS))
            # Most are ruled out at once: they fit neither the header before nor the one after.
            echo = places + words[places] + 8
            fits = (echo >= len(words)) | (words[np.minimum(echo, len(words) - 1)] == words[places])
            fits |= words[places + 2] == block.start + places - at - 6
            for place in places[fits].tolist():
                if self._is_believable(block.start + place, at):
                    return block.start + place
        return stop

    def _is_believable(self, at: int, damaged: int) -> bool:
        header = self._header(at)
        if header.is_valid and header.previous == at - damaged - 6 > 0:
            return True
        # Two zero bytes and a blank look like a tape mark, so a mark needs more behind it.
        return self._is_confirmed(at) and (
            header.length > 0 or at + 6 == self._window.size or self._is_confirmed(at + 6)
        )
