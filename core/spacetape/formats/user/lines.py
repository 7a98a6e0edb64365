"""Text as lines, whose fields lie at a place or in a column between blanks."""

import codecs
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding import Mask
from spacetape.formats.user.fields import COLUMN_BITS, FIRST_COLUMN_BIT, UserField
from spacetape.frozen import frozen
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.columns import Integers
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.tape import CONTINUED, LogicalRecords, Segments
from spacetape.tape.sync import Read

LINES = "lines"
"""As the format of the blocks."""

_RETURN = 0x0D
_FEEDS = {"ascii": [0x0A], "ebcdic": [0x15, 0x25]}
# A space, a tab, a form feed, and what pads the end of a file.
_BLANKS = {"ascii": b" \t\f\x1a\0", "ebcdic": b"\x40\x05\x0c\x3f\0"}
_MOST_BLOCKS_IN_A_LINE = 16
_LINES_AT_ONCE = 1 << 14
_MOSTLY = 0.8


def line_stops(text: Bytes, code: str) -> Integers:
    """The place after each line feed, and after each carriage return that lacks one."""
    feeds = np.isin(text, _FEEDS[code])
    return np.flatnonzero(feeds | ((text == _RETURN) & ~np.append(feeds[1:], False))) + 1


def find_lines(read: Read, size: int, code: str) -> Integers:
    """As `Format.find_records`, so that a record's number is that of its line."""
    stops = [np.array([0])]
    for at in range(0, size, CHUNK_BYTES):
        found = line_stops(np.frombuffer(read(at, min(CHUNK_BYTES + 1, size - at)), np.uint8), code)
        stops.append(at + found[found <= CHUNK_BYTES])
    return np.diff(np.concatenate(stops), append=size)


@frozen
class Lines:
    """The lines of a tape, a row for each. Places count bytes from a line's first character."""

    logical: LogicalRecords
    """With their line ends."""
    text: Bytes
    first: Integers
    """The place of each in `text`."""
    length: Integers
    """Without its line end."""
    skipped: Integers
    """The bytes of a byte-order mark before it."""
    code: str
    columns: Integers
    """Those that the layout reads, rising from 0."""

    @classmethod
    def of(cls, tape: Tape, blocks: Integers, code: str, columns: Integers) -> "Lines":
        """In the `blocks` with these indices. A line may span blocks, but not files."""
        chosen = np.isin(np.arange(len(tape)), blocks[tape.length[blocks] > 0])
        runs = (range(run.start, run.stop) for run in tape.record_runs(chosen))
        text = np.frombuffer(
            b"".join(data for run in runs for data in tape.contents(run)), np.uint8
        )
        blocks = np.flatnonzero(chosen)
        edges, stops = np.append(0, np.cumsum(tape.length[blocks])), line_stops(text, code)
        opens_file = np.diff(tape.file[blocks], prepend=-1) != 0
        are_lines = tape.container != "flat" and _MOST_BLOCKS_IN_A_LINE * len(stops) < len(blocks)
        begins = _union(edges[:-1][opens_file | are_lines], stops[stops < len(text)])

        cuts = _union(begins, edges[:-1])
        holder = np.searchsorted(edges, cuts, "right") - 1
        sizes, codes = np.diff(cuts, append=len(text)), CONTINUED * ~np.isin(cuts, begins)
        segments = Segments(blocks[holder], cuts - edges[holder], sizes, codes)
        logical = LogicalRecords(tape, LINES, segments, blocks[:0], [])

        ends = begins + logical.length
        ends -= np.isin(text[ends - 1], _FEEDS[code])
        ends -= (text[ends - 1] == _RETURN) & (ends > begins)
        skipped = len(codecs.BOM_UTF8) * _begin_with(text, begins, ends, codecs.BOM_UTF8)
        return cls(logical, text, begins + skipped, ends - begins - skipped, skipped, code, columns)

    @property
    def column_count(self) -> Integers:
        """Of each line; 0 for a blank one."""
        return self._words[0]

    def are_comments(self, marks: Sequence[str]) -> Mask:
        """Which begin with one of these, after any blanks."""
        found, begins = np.zeros(len(self.first), np.bool_), self.first + self._words[1][:, 0]
        for mark in marks:
            wanted = encode_text(mark, self.code).tobytes()
            found |= _begin_with(self.text, begins, self.first + self.length, wanted)
        return found

    def differ_in_columns(self, rows: Integers) -> Integers:
        """Those with more or fewer than nearly all the others. Their values may have shifted."""
        counts = self.column_count[rows]
        usual = np.bincount(counts, minlength=1).argmax()
        return rows[(counts != usual) & ((counts == usual).sum() >= _MOSTLY * len(rows))]

    def end_early(self, rows: Integers, fields: Iterable[UserField]) -> Integers:
        """Those whose last value may be cut, since nearly all the others go further.

        They end within the place of a field, or lack the line end that the others have.
        """
        length = self.length[rows]
        usual = np.quantile(length, 1 - _MOSTLY, method="higher") if len(rows) else 0
        rows, length = rows[length < usual], length[length < usual]
        is_open = self.logical.length - self.skipped == self.length
        early = is_open[rows] & (2 * is_open.sum() <= len(is_open))
        for one in fields:
            if not (one.in_columns or one.is_text):
                start = one.field.starts.ravel() // 8
                stop = start + one.field.bits // 8
                early |= (
                    (length[:, None] > start) & (length[:, None] < stop) & (stop <= usual)
                ).any(1)
        return rows[early]

    def places(self, rows: Integers, bits: Integers, width: int) -> tuple[Integers, Integers]:
        """The first byte and the number of bytes of the values that fields put at these bits."""
        length, in_column = self.length[rows], bits >= FIRST_COLUMN_BIT
        start = np.minimum(bits // 8, length)
        size = np.minimum(width // 8, length - start)
        if in_column.any():
            _, starts, sizes = self._words
            kept = np.searchsorted(self._kept, (bits - FIRST_COLUMN_BIT) // COLUMN_BITS)
            start = np.where(in_column, starts[rows, kept], start)
            size = np.where(in_column, sizes[rows, kept], size)
        return start, size

    def extract(self, rows: Integers, one: UserField) -> Bytes:
        """As `Field.extract`. A number that its line lacks is illegible, and never a blank's 0."""
        field, room = one.field, one.field.bits // 8
        every = rows.reshape(-1, *[1] * field.starts.ndim)
        start, size = self.places(every, field.starts, field.bits)
        width = int(np.clip(size.max(initial=1), 1, room)) if one.in_columns else room
        start = start + self.first[every]
        characters = np.full((*size.shape, width), one.blank, np.uint8)
        for at in range(min(width, size.max(initial=0))):
            np.copyto(characters[..., at], self.text.take(start + at, mode="clip"), where=size > at)
        if not one.is_text:
            lacking = (size > room) | ((size == 0) & (not one.calibration.blank_is_fill))
            if not one.in_columns and (short := (size > 0) & (size < room)).any():
                lacking |= short & self._ends_its_place(one)
            characters[lacking] = encode_text("?", self.code)
        return characters

    def _ends_its_place(self, one: UserField) -> Mask:
        """Whether numbers stand at the right of a field, so that one which ends early is cut."""
        start = one.field.starts // 8
        stop = start + one.field.bits // 8
        some = np.flatnonzero(self.length >= stop.min())[:_LINES_AT_ONCE]
        some = some.reshape(-1, *[1] * start.ndim)
        opens, ends = (
            self.text.take(self.first[some] + at, mode="clip") != one.blank
            for at in (start, stop - 1)
        )
        whole = self.length[some] >= stop
        right, left = ((whole & kind).sum(axis=0) for kind in (ends & ~opens, opens & ~ends))
        return np.asarray(right > left)

    @cached_property
    def _kept(self) -> Integers:
        return np.union1d(0, self.columns).astype(np.int64)

    @cached_property
    def _words(self) -> tuple[Integers, NDArray[np.int32], NDArray[np.int32]]:
        """Each line's number of columns, and the place and size of each of the `_kept` ones."""
        count = np.zeros(len(self.first), np.int64)
        starts, sizes = np.zeros((2, len(count), len(self._kept)), np.int32)
        is_blank = np.isin(np.arange(256), [*_BLANKS[self.code], *_FEEDS[self.code], _RETURN])
        for rows in self._batches():
            first, length = self.first[rows] - self.first[rows.start], self.length[rows]
            filled = ~is_blank[self.text[self.first[rows.start] :][: first[-1] + length[-1]]]
            filled = np.append(filled, False)
            joined = np.append(False, filled[:-1] & filled[1:])
            joined[first] = joined[first + length] = False
            begins = np.flatnonzero(filled & ~joined)
            ends = np.flatnonzero(filled & ~np.append(joined[1:], False)) + 1
            own = np.searchsorted(begins, first)
            count[rows] = np.searchsorted(begins, first + length) - own
            there = self._kept < count[rows, None]
            word = np.where(there, own[:, None] + self._kept, -1)
            begin, end = np.append(begins, 0)[word], np.append(ends, 0)[word]
            starts[rows] = np.where(there, begin - first[:, None], length[:, None])
            sizes[rows] = end - begin
        return count, starts, sizes

    def _batches(self) -> Iterator[slice]:
        for at in range(0, len(self.first), _LINES_AT_ONCE):
            checkpoint(f"Decoding {self.logical.tape.name}", at, len(self.first))
            yield slice(at, at + _LINES_AT_ONCE)


def _union(places: Integers, others: Integers) -> Integers:
    """As `np.union1d`, which is slow for so many."""
    both = np.sort(np.append(places, others), kind="stable")
    return both[np.diff(both, prepend=-1) > 0]


def _begin_with(text: Bytes, begins: Integers, ends: Integers, wanted: bytes) -> Mask:
    found = ends - begins >= len(wanted)
    for at, byte in enumerate(wanted):
        found[found] = text[begins[found] + at] == byte
    return found
