"""SIMH and E11: a 4-byte length before and after each record. Only SIMH pads to even.

The top four bits of a length are its class (SIMH Magtape Representation and Handling, 2022).
"""

import struct
from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.names import count_of
from spacetape.model.tape import Damage
from spacetape.tape import limits
from spacetape.tape.containers.index import (
    MOST_MARK_BYTES,
    RUN,
    Framed,
    Index,
    count_repeats,
    search_blocks,
    stray_bytes,
    words_at_every_byte,
    wrong_length,
    zero_tail,
)
from spacetape.tape.sources import Window

_MARK, _HALF_GAP, _GAP, _END_OF_MEDIUM = 0, 0xFFFEFFFF, 0xFFFFFFFE, 0xFFFFFFFF
_MARKERS = (_MARK, _GAP, _END_OF_MEDIUM)
_LENGTH = 0x7FFFFFFF
_CLASS_SHIFT, _WITHOUT_CLASS = 28, 0x0FFFFFFF
_DATA_CLASSES, _MARKER_CLASSES = (0x0, 0x8), (0x7, 0xF)
_LONGEST_SOUGHT = 1 << 17
_MOST_MARKERS = 16
_WRONG_TRAILER = "The length word after the record differs from the one before it."
_SHORTEST_TELLING, _SHORTEST_ALONE = 32, 128


class SimhWalk:
    """Serves for one walk through an image, whose length words have this byte order."""

    def __init__(self, window: Window, order: Literal["little", "big"]) -> None:
        self._window, self._order, self._index = window, order, Index(window)
        self._word_format = struct.Struct("<I" if order == "little" else ">I")
        self._padded = self._unpadded = 0
        self._at = self._stop = self._last_end = self._good = 0
        self._medium_end: int | None = None
        """Where an end-of-medium marker ends, until what follows it is accounted for."""
        self._skipped: list[int] = []

    def sample(self, size: int) -> Framed:
        """The records that begin within `size` bytes, not counting what comes before the first."""
        self._walk(size)
        return self._finish()

    def read(self) -> Framed:
        """All the records."""
        self._walk(self._window.size)
        self._index.close(self._at, mark_bytes=4)
        if self._skipped:
            message = (
                f"Skipped {count_of(len(self._skipped), 'SIMH object')} of a class that holds no "
                "tape data, such as a description or a private marker."
            )
            self._index.fault("assumption", message, self._skipped[0])
        return self._finish()

    def is_blank(self) -> bool:
        """Whether there is an erase gap or a description, and then nothing but markers."""
        first = self._word(0)
        if not (first == _GAP or self._end_of_other(0) > 4):
            return False
        self._walk(4 * _MOST_MARKERS)
        index = self._index
        return not (len(index) or index.faults) and self._at >= index.data_end

    def _finish(self) -> Framed:
        return self._index.finish("e11" if self._unpadded > self._padded else "simh")

    def _walk(self, stop: int) -> None:
        index, read, order = self._index, self._window.read, self._order
        at = streak = previous = 0
        self._stop = stop
        while at < self._stop:
            head = read(at, 4)
            word = int.from_bytes(head, order)
            length = word & _LENGTH
            end = at + 8 + length + (length & 1)
            if not word and at >= index.data_end:
                break
            if not word or length > MAX_RECORD_BYTES:
                at, previous = self._pass_marker(at, word), 0
                continue
            if read(end - 4, 4) == head:
                self._padded += length & 1
            elif end := self._end_of_record(at):
                self._unpadded += 1
            else:
                at, previous = self._recover(at), 0
                continue
            if self._medium_end is not None:
                self._go_past_medium_end()
            index.add(at + 4, length, Damage.READ_ERROR if word > _LENGTH else 0)
            streak, previous = streak + 1 if word == previous else 0, word
            if streak >= RUN:
                count = count_repeats(self._window, at - 4, end - at, 8)
                index.repeat_last(max(count - 1, 0), end - at)
                end, streak = end + max(count - 1, 0) * (end - at), 0
            elif not streak:
                end = self._pass_varied_records(end, self._stop)
            at = self._last_end = end
        self._at = at

    def _pass_varied_records(self, start: int, stop: int) -> int:
        """A tight loop over sound records that each differ in length from the one before."""
        data, word_at = self._window.onward(start, 4), self._word_format.unpack_from
        at, last, previous = 0, min(len(data) - 4, stop - start - 1), 0
        positions, lengths = [], []
        while at <= last:
            (length,) = word = word_at(data, at)
            trailer = at + 4 + length + (length & 1)
            is_plain = 0 < length <= MAX_RECORD_BYTES and length != previous and trailer <= last
            if not is_plain or word_at(data, trailer) != word:
                break
            positions.append(start + at + 4)
            lengths.append(length)
            at, previous = trailer + 4, length
        self._index.extend(positions, lengths)
        self._padded += sum(length & 1 for length in lengths)
        return start + at

    def _word(self, at: int) -> int:
        """-1 outside the image."""
        data = self._window.read(at, 4) if 0 <= at <= self._window.size - 4 else b""
        return int.from_bytes(data, self._order) if data else -1

    def _end_of_record(self, at: int) -> int:
        """Where the record ends, if its two length words agree; else 0."""
        word = self._word(at)
        length = word & _LENGTH
        if word > 0 and length <= MAX_RECORD_BYTES:
            for trailer in (at + 4 + length + length % 2, at + 4 + length):
                if self._word(trailer) == word:
                    return trailer + 4
        return 0

    def _end_of_other(self, at: int) -> int:
        """Where the marker or the record that is no data ends, if there is one here; else 0."""
        word = self._word(at)
        if word == _HALF_GAP and self._word(at + 2) == _GAP:
            return at + 2
        if word == _MARK or word >> _CLASS_SHIFT in _MARKER_CLASSES:
            return at + 4
        length = word & _WITHOUT_CLASS
        # Constant data would pass the test of equal length words.
        if word < 0 or word >> _CLASS_SHIFT in _DATA_CLASSES:
            return 0
        if length and self._word(at + 4) == word:
            return 0
        trailers = (at + 4 + length + length % 2, at + 4 + length)
        return next((trailer + 4 for trailer in trailers if self._word(trailer) == word), 0)

    def _past_others(self, at: int) -> int:
        """Where the next record of data would begin, unless that is far."""
        for _ in range(_MOST_MARKERS):
            if not (end := self._end_of_other(at)):
                break
            at = end
        return at

    def _pass_marker(self, at: int, word: int) -> int:
        index, size = self._index, self._window.size
        if not (end := self._end_of_other(at)):
            return self._recover(at)
        is_marker = end == at + 4
        while is_marker and self._word(end) == word:
            end += 4 * max(count_repeats(self._window, end, 4, 4), 1)
        # These may as well be a damaged length word, and the data behind it.
        is_doubtful = end - at > MOST_MARK_BYTES if word == _MARK else word not in _MARKERS
        if is_marker and is_doubtful and not self._leads_on(end):
            return self._recover(at)
        if word == _MARK:
            index.add_zeros(at, end, mark_bytes=4)
        elif word == _END_OF_MEDIUM:
            self._medium_end = self._medium_end or end
        elif word not in (_GAP, _HALF_GAP):
            self._skipped.append(at)
            index.check_count(len(self._skipped))
        if not len(index) and (word == _GAP or not is_marker):
            self._stop = min(self._stop + end - at, size)
        return end

    def _leads_on(self, at: int) -> bool:
        """Whether only markers lie between here and a sound record, an erase gap or the end."""
        at = self._past_others(at)
        return at >= self._index.data_end or self._word(at) == _GAP or self._end_of_record(at) > 0

    def _go_past_medium_end(self) -> None:
        message = (
            "Data follow the end-of-medium marker, where other programs stop. They are read as "
            "further files, but may be left from an earlier recording."
        )
        self._index.fault("data-quality", message, self._medium_end or 0)
        self._index.mark(not self._index.after_mark)
        self._medium_end = None

    def _recover(self, at: int) -> int:
        """Account for the bytes from `at` towards the next good record, and say where to go on."""
        index, size, word = self._index, self._window.size, self._word(at)
        self._refuse_giant(at, word)
        if self._gives_back_header():
            return self._last_end
        if self._good <= at:
            self._good = self._next_good_record(at, self._stop)
        good = self._good
        end = self._before_markers(good, at)
        start = self._start_by_trailer(end)
        declared = word & _LENGTH
        by_header = at + self._stride(declared)
        medium_end, self._medium_end = self._medium_end, None
        if self._last_end <= start <= at < end - 4:
            index.unmark((at - start) // 4)
            found = self._word(end - 4) & _LENGTH
            index.add_misframed(start, start + 4, found, wrong_length(self._word(start), found))
        elif medium_end and good == size:
            message = (
                f"Ignored {count_of(size - at, 'byte')} of data past the end-of-medium marker."
            )
            index.fault("data-quality", message, at)
            return size
        elif good == size and word > 0 and index.data_end <= by_header - 4 < by_header <= size:
            index.add(at + 4, declared, Damage.TRUNCATED)
            index.fault("truncated", zero_tail(size - index.data_end), index.data_end)
            return size
        elif end <= by_header <= good and (good - by_header) % 4 == 0:
            index.add_misframed(by_header - 4, at + 4, declared, _WRONG_TRAILER)
            end = by_header
        elif own_end := self._keep_one(at, end):
            end = own_end
        elif good == size and self._is_cut_off(at, by_header, end):
            index.add_cut_off(at + 4, declared)
            return size
        else:
            self._keep_unexplained(at, end, word)
        self._last_end = end
        return end

    def _gives_back_header(self) -> bool:
        """A record that lost four bytes takes the length of the next, if alike, for its trailer."""
        index, header = self._index, self._last_end - 4
        if not len(index) or index.damage[-1] or index.length[-1] < _SHORTEST_TELLING:
            return False
        if self._word(header - 4) != self._word(header):
            return False
        position, stated = index.position[-1], index.length[-1]
        index.drop_last()
        found = header - 4 - position
        index.add_misframed(position - 4, position, found, wrong_length(stated, found))
        self._last_end = header
        return True

    def _stride(self, length: int) -> int:
        return 8 + length + length % 2 * (self._unpadded <= self._padded)

    def _keep_one(self, at: int, limit: int) -> int:
        """Keep the damaged record here if a word of it leads to more, and give its end; else 0."""
        word = self._word(at)
        for end, length in self._possible_ends(at, limit):
            if end == limit or self._begins_record(self._past_others(end), limit):
                is_as_stated = length == word & _LENGTH
                why = _WRONG_TRAILER if is_as_stated else wrong_length(word, length)
                self._index.add_misframed(end - 4 if is_as_stated else at, at + 4, length, why)
                return end
        return 0

    def _begins_record(self, at: int, limit: int) -> bool:
        """Whether the bytes here have more of a record than a length that fits."""
        stated = self._word(at) & _LENGTH
        if stated in self._index.recent_lengths or self._end_of_record(at):
            return True
        as_stated = at + self._stride(stated)
        return any(
            end != as_stated or end == limit or self._has_two_words(end, limit)
            for end, _ in self._possible_ends(at, limit)
        )

    def _has_two_words(self, at: int, limit: int) -> bool:
        as_stated = at + self._stride(self._word(at) & _LENGTH)
        ends = (end for end, _ in self._possible_ends(at, limit))
        return self._leads_on(at) or any(end != as_stated for end in ends)

    def _possible_ends(self, at: int, limit: int) -> Iterator[tuple[int, int]]:
        """With its length, where a record ends if it lost or gained bytes, or a word is wrong."""
        word, declared = self._word(at), self._word(at) & _LENGTH
        words = self._words(self._window.read(at + 4, min(max(limit - at - 4, 0), _LONGEST_SOUGHT)))
        is_telling = _SHORTEST_TELLING <= declared <= _LONGEST_SOUGHT
        if is_telling:
            for found in np.flatnonzero(words[: 3 * declared // 2] == word)[:1].tolist():
                yield at + 8 + found, found
        stated = words & _LENGTH
        padding = np.arange(len(words)) - stated
        closes = ((padding == 0) | (padding == stated & 1)) & (stated >= _SHORTEST_TELLING)
        for found in np.flatnonzero(closes)[:_MOST_MARKERS].tolist():
            yield at + 8 + found, int(stated[found])
        if is_telling and at + self._stride(declared) <= limit:
            yield at + self._stride(declared), declared

    def _words(self, data: bytes | memoryview) -> NDArray[np.uint32]:
        return words_at_every_byte(data, "<u4" if self._order == "little" else ">u4")

    def _refuse_giant(self, at: int, word: int) -> None:
        length, image = word & _LENGTH, self._window.image
        if MAX_RECORD_BYTES < length < 1 << 24 and at == self._last_end:
            head = self._window.read(at, 4)
            closed = head in image.read(at + 4 + length, 5)
            # Constant data would pass the test of equal length words.
            if closed and head not in self._window.read(at + 1, 1 << 12):
                limits.check_record_length(image.name, length, at)

    def _is_cut_off(self, at: int, by_header: int, end: int) -> bool:
        size, word = self._window.size, self._word(at)
        closed = end - at > 8 and self._word(end - 4) == word
        return word < 0 or (size < by_header <= at + 9 + MAX_RECORD_BYTES and not closed)

    def _keep_unexplained(self, at: int, end: int, word: int) -> None:
        index = self._index
        if end - at == 4:
            index.fault("record-length", "A lone wrong length word is taken as a tape mark.", at)
            index.mark()
            return
        if end - at <= 8:
            index.fault("record-length", stray_bytes(end - at), at)
            return
        # Where the bytes would hold a whole number of the usual records, the count stays right.
        usual = index.length[-1] if len(index) else self._word(end) & _LENGTH
        stride = self._stride(usual)
        if (end - at) % stride or usual < _SHORTEST_TELLING:
            usual, stride = end - at - 8, end - at
        for start in range(at, end, stride):
            index.add_misframed(start, start + 4, usual, wrong_length(self._word(start), usual))

    def _before_markers(self, position: int, floor: int) -> int:
        for _ in range(_MOST_MARKERS):
            word = self._word(position - 4)
            length = word & _WITHOUT_CLASS
            start = position - (4 if word in _MARKERS else self._stride(length))
            if start <= floor or self._end_of_other(start) != position:
                break
            position = start
        return position

    def _start_by_trailer(self, end: int) -> int:
        length = self._word(end - 4) & _LENGTH
        start = end - 8 - length
        if not 0 < length <= MAX_RECORD_BYTES:
            return -1
        fits = start == self._last_end or self._word(start) == self._word(end - 4)
        return start - (length % 2 and not fits)

    def _next_good_record(self, at: int, stop: int) -> int:
        good = self._search(at + 1, stop)
        # The search is strict, so it may pass good records. Their trailers lead back to them.
        while True:
            end = self._before_markers(good, at)
            start = self._start_by_trailer(end)
            if start <= at or self._end_of_record(start) != end:
                return good
            good = start

    def _search(self, start: int, stop: int) -> int:
        lengths = self._index.recent_lengths
        damage = self._index.damage[len(self._index) - len(lengths) :]
        usual = {length for length, bad in zip(lengths, damage, strict=True) if not bad}
        for block in search_blocks(start, stop):
            reach = len(block) + _LONGEST_SOUGHT + 16
            data = self._window.onward(block.start, reach)[:reach]
            words = self._words(data)
            length = words[: len(block)] & _LENGTH
            place = np.flatnonzero((length > 0) & (length <= _LONGEST_SOUGHT))
            word, trailer = words[place], place + 4 + length[place]
            first, unpadded, padded = (
                words[np.minimum(where, len(words) - 1)]
                for where in (place + 4, trailer, trailer + (word & 1))
            )
            closed = ((unpadded == word) | (padded == word)) & (first != word)
            for at in (block.start + place[closed]).tolist():
                if self._is_believable(at, usual):
                    return at
        return stop

    def _is_believable(self, at: int, usual: set[int]) -> bool:
        """Data can mimic a record, so an unusual length needs two more records behind it."""
        length = self._word(at) & _LENGTH
        is_like = any(_SHORTEST_ALONE <= length < 2 * other < 4 * length for other in usual)
        if is_like or (length in usual and length >= _SHORTEST_TELLING):
            return self._end_of_record(at) > 0
        first = at
        for _ in range(3):
            if not (at := self._end_of_record(at)):
                return False
            at = self._past_others(at)
            if at >= self._index.data_end:
                return True
        return length in usual or at - first >= 3 * _SHORTEST_TELLING
