"""SIMH and E11: a 4-byte length before and after each record. Only SIMH pads to even."""

import struct
from typing import Literal

import numpy as np

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.names import count_of
from spacetape.model.tape import Damage
from spacetape.tape import limits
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

_MARK, _HALF_GAP, _GAP, _END_OF_MEDIUM = 0, 0xFFFEFFFF, 0xFFFFFFFE, 0xFFFFFFFF
_MARKERS = (_MARK, _GAP, _END_OF_MEDIUM)
_LENGTH = 0x7FFFFFFF
_LONGEST_SOUGHT = 1 << 17
_MOST_MARKERS = 16
_SHORTEST_TELLING = 32


class SimhWalk:
    """Serves for one walk through an image, whose length words have this byte order."""

    def __init__(self, window: Window, order: Literal["little", "big"]) -> None:
        self._window, self._order, self._index = window, order, Index(window)
        self._word_format = struct.Struct("<I" if order == "little" else ">I")
        self._padded = self._unpadded = 0
        self._last_end = 0
        self._medium_ended = False

    def walk(self, stop: int) -> Framed:
        """The records that begin before `stop`."""
        index, read, order = self._index, self._window.read, self._order
        at = streak = previous = 0
        while at < stop:
            head = read(at, 4)
            word = int.from_bytes(head, order)
            length = word & _LENGTH
            end = at + 8 + length + (length & 1)
            if not word or length > MAX_RECORD_BYTES:
                at, previous = self._pass_marker(at, word, stop), 0
                continue
            if read(end - 4, 4) == head:
                self._padded += length & 1
            elif end := self._end_of_record(at):
                self._unpadded += 1
            else:
                at, previous = self._recover(at, stop), 0
                continue
            index.add(at + 4, length, Damage.READ_ERROR if word > _LENGTH else 0)
            streak, previous = streak + 1 if word == previous else 0, word
            if streak >= RUN:
                count = count_repeats(self._window, at - 4, end - at, 8)
                index.repeat_last(max(count - 1, 0), end - at)
                end, streak = end + max(count - 1, 0) * (end - at), 0
            elif not streak:
                end = self._pass_varied_records(end, stop)
            at = self._last_end = end
        return index.finish("e11" if self._unpadded > self._padded else "simh")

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

    def _pass_marker(self, at: int, word: int, stop: int) -> int:
        if word == _HALF_GAP and self._word(at + 2) == _GAP:
            return at + 2
        if word not in _MARKERS or at + 4 > self._window.size:
            return self._recover(at, stop)
        if word == _END_OF_MEDIUM:
            self._medium_ended = True
        repeats = count_repeats(self._window, at, 4, 4) if self._word(at + 8) == word else 0
        at += 4 + 4 * repeats
        if word == _MARK:
            self._index.mark(1 + repeats)
        elif word == _END_OF_MEDIUM and not self._index.after_mark and at < self._window.size:
            self._index.mark()  # What follows is another file.
        return at

    def _recover(self, at: int, stop: int) -> int:
        """Account for the bytes from `at` to the next good record, and say where to go on."""
        index, size, word = self._index, self._window.size, self._word(at)
        self._refuse_giant(at, word)
        good = self._next_good_record(at, stop)
        end = self._before_markers(good, at)
        start = self._start_by_trailer(end)
        declared = word & _LENGTH
        by_header = at + 8 + declared + declared % 2 * (self._unpadded <= self._padded)
        medium_ended, self._medium_ended = self._medium_ended, False
        if self._last_end <= start <= at < end - 4:
            if start == self._last_end and index.after_mark:
                index.marks.pop()
            found = self._word(end - 4) & _LENGTH
            index.add_misframed(start, start + 4, found, wrong_length(self._word(start), found))
        elif end <= by_header <= good and (good - by_header) % 4 == 0:
            why = "The length word after the record differs from the one before it."
            index.add_misframed(by_header - 4, at + 4, declared, why)
            end = by_header
        elif good == size and not any(self._window.read(at, 4)):
            return size
        elif good == size and medium_ended and index.after_mark:
            message = f"Ignored {count_of(size - at, 'byte')} after the end-of-medium mark."
            index.fault("assumption", message, at)
            return size
        elif good == size and self._is_cut_off(at, by_header, end):
            index.add_cut_off(at + 4, declared)
            return size
        else:
            self._keep_unexplained(at, end, word)
        self._last_end = end
        return end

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
        stride = usual + 8 + usual % 2 * (self._unpadded <= self._padded)
        if (end - at) % stride or usual < _SHORTEST_TELLING:
            usual, stride = end - at - 8, end - at
        for start in range(at, end, stride):
            index.add_misframed(start, start + 4, usual, wrong_length(self._word(start), usual))

    def _before_markers(self, position: int, floor: int) -> int:
        for _ in range(_MOST_MARKERS):
            if position - 4 <= floor or self._word(position - 4) not in _MARKERS:
                break
            position -= 4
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
        usual = set(self._index.length[-64:])
        for block in search_blocks(start, stop):
            reach = len(block) + _LONGEST_SOUGHT + 16
            data = self._window.onward(block.start, reach)[:reach]
            words = words_at_every_byte(data, "<u4" if self._order == "little" else ">u4")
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
        if length in usual and length >= _SHORTEST_TELLING:
            return self._end_of_record(at) > 0
        first = at
        for _ in range(3):
            if not (at := self._end_of_record(at)):
                return False
            last = at + 4 * _MOST_MARKERS
            while at < last and self._word(at) in _MARKERS:
                at += 4
            if at == self._window.size:
                return True
        return length in usual or at - first >= 3 * _SHORTEST_TELLING
