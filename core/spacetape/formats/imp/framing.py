"""How pages lie in records, and how to tell a page from a label, padding or rubbish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, repack
from spacetape.model.layout import Field, Layout
from spacetape.model.times import DAY_MS

HEAD_CELLS = 12
"""The start of a page or a label that is enough to recognise it."""

_GROUP_BITS = 24  # three bytes, or four characters

Test = Callable[[Bytes], NDArray[np.bool_]]
"""Judges rows that begin with `HEAD_CELLS` cells."""


@dataclass(frozen=True, eq=False)
class Framing:
    """A logical record is a label or a row of pages.

    A copy stores 6 or 8 bits in a byte. It is read in characters of the format's own size, the
    size at which every page begins at the edge of a cell.
    """

    bits: int
    character_bits: int
    per_block: int
    page_cells: int
    page_starts: tuple[int, ...]
    label: Layout
    is_label: Test
    has_stamp: Test
    """Whether a page begins with a possible time."""
    millisecond: Field
    spare_cells: NDArray[np.intp]
    spare_mask: int
    """These bits of a page's `spare_cells` are always zero."""

    def size(self, stored_bits: int) -> int:
        """Of a logical record, in the bytes of a copy."""
        return self.bits // stored_bits

    def block_sizes(self, stored_bits: int) -> list[int]:
        return [self.size(stored_bits) * (more + 1) for more in range(self.per_block)]

    def cells(self, stored: Bytes, stored_bits: int) -> Bytes:
        """Rows of stored bytes as the format's own cells, without parity bits."""
        if stored_bits != self.character_bits:
            return repack(stored, stored_bits, self.character_bits)
        return stored & np.uint8(0x3F) if stored_bits == 6 else stored

    def excerpts(self, stored: Bytes, stored_bits: int, starts: Sequence[int], size: int) -> Bytes:
        """A row of `size` cells from each of `starts` in each stored record, converting no more."""
        rows = []
        for start in starts:
            group, skip = divmod(start * self.character_bits, _GROUP_BITS)
            first = group * _GROUP_BITS // stored_bits
            stop = -(-(start + size) * self.character_bits // stored_bits)
            cells = self.cells(stored[:, first:stop], stored_bits)
            rows.append(cells[:, skip // self.character_bits :][:, :size])
        return np.stack(rows, 1).reshape(-1, size)

    def steps(self, pages: Bytes) -> NDArray[np.int64]:
        """The milliseconds from each page's stamp to the next."""
        return np.diff(head_value(self.millisecond, pages, self.character_bits)) % DAY_MS

    def pages(self, stored: Bytes, stored_bits: int) -> Bytes:
        """A row for each page of each stored record. A label begins its record's first."""
        return self.excerpts(stored, stored_bits, self.page_starts, self.page_cells)

    def spare_bits_clear(self, pages: Bytes) -> NDArray[np.bool_]:
        """A few may be set by noise. Many are set only in what is no page, or is out of step."""
        stray = np.count_nonzero(pages[:, self.spare_cells] & np.uint8(self.spare_mask), axis=1)
        return stray <= len(self.spare_cells) // 5


def head_value(field: Field, rows: Bytes, character_bits: int) -> NDArray:
    return field.convert(field.extract(rows[:, :HEAD_CELLS].T, character_bits))


def is_headless(rows: Bytes) -> NDArray[np.bool_]:
    """Whether a page begins with zeros, as padding does."""
    return np.asarray(~rows[:, :HEAD_CELLS].any(axis=1))
