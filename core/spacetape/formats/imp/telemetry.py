"""What the IMP-7 and IMP-8 encoder gives every experiment, and how its pages lie in records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes, repack, reverse_bits
from spacetape.codecs.log_counts import LogCode, log_code
from spacetape.decoding import Integers, Mask
from spacetape.model.field_types import FieldType
from spacetape.model.layout import Field, Layout
from spacetape.model.times import DAY_MS, to_millis

PAGE_MS = {"high": 20_480, "low": 81_920}
SNAPSHOTS, SEQUENCES, FRAMES = 4, 16, 256
"""How many of each a page has."""
SECTORS = 8
WORD_ORDERS = ("sent", "reversed")

MISSIONS = {
    "IMP-7": (to_millis("1972-09-23"), to_millis("1978-11-01")),
    "IMP-8": (to_millis("1973-10-26"), to_millis("2007-01-01")),
}

SPIN_TICK_S = 5 / 32 / 1000
SPIN_WORD = FieldType(
    "unsigned, lowest bit first", lambda raw, width: reverse_bits(raw, width) * SPIN_TICK_S
)

BIT_RATE_MEANING = "0 low (400 bit/s), 1 high (1600 bit/s)"
DATA_FLAG_MEANING = "0 excellent, 1 good, 2 fill, 3 undetermined"
TIME_FLAG_MEANING = (
    "0 unverified, 1 verified by the spacecraft clock, 2 in error and replaced by the clock, "
    "3 computed for fill"
)
DATA_TYPES = ("normal", "encoder bypass", "encoder failure", "uncoded")
DATA_TYPE_MEANING = ", ".join(f"{code} {name}" for code, name in enumerate(DATA_TYPES))

HEAD_CHARACTERS = 12
"""The start of a page or a label that is enough to recognise it."""
_GROUP_BITS = 24  # three bytes, or four characters of 6 bits


class Gating(NamedTuple):
    """When an experiment's sectored counters are open."""

    readouts: int
    """In a page."""
    spins: int
    """For each readout, from the start of its period."""
    nominal_spin_s: float
    tm_share: float
    """Of a page, for each sector in TM mode."""


def counter_code(width: int, order: str = "sent") -> LogCode:
    """The compression of counts into words of 10 or 12 bits, in one of `WORD_ORDERS`."""
    return log_code(width, shift_first=order == "reversed", middle=True)


def page_ms(high_rate: ArrayLike) -> Integers:
    """How long each page lasts."""
    return np.where(high_rate, PAGE_MS["high"], PAGE_MS["low"]).astype(np.int64)


def is_stamp(day: NDArray, millisecond: NDArray) -> Mask:
    """Whether these are near enough to a time to mark a page. The calendar judges them later."""
    return (day >= 1) & (day <= 367) & (np.abs(millisecond - DAY_MS // 2) < DAY_MS)


def is_headless(pages: Bytes) -> Mask:
    """Whether each page begins with zeros, as padding does."""
    return np.asarray(~pages[:, :HEAD_CHARACTERS].any(axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Framing:
    """A logical record is a label or a row of pages.

    A copy has 6 or 8 `stored_bits` in a byte. It is read in characters of the format's own size,
    at which every page begins with a character. Positions count those characters.
    """

    bits: int
    character_bits: int
    per_block: int
    page_size: int
    page_starts: tuple[int, ...]
    label: Layout
    is_label: Callable[[Bytes], Mask]
    has_stamp: Callable[[Bytes], Mask]
    """These two judge rows by their first `HEAD_CHARACTERS`."""
    millisecond: Field
    stamps_may_repeat: bool = False
    """Whether pages may bear the time of their album or their record."""
    spare_characters: NDArray[np.intp]
    spare_mask: int
    """These bits of a page's `spare_characters` are always zero."""

    def size(self, stored_bits: int) -> int:
        """Of a logical record, in the bytes of a copy."""
        return self.bits // stored_bits

    def block_sizes(self, stored_bits: int) -> list[int]:
        """The right lengths of a block. The last one of a tape need not be full."""
        return [self.size(stored_bits) * (more + 1) for more in range(self.per_block)]

    def characters(self, stored: Bytes, stored_bits: int) -> Bytes:
        """Rows of stored bytes as the format's own characters, without parity bits."""
        if stored_bits != self.character_bits:
            return repack(stored, stored_bits, self.character_bits)
        return stored & np.uint8(0x3F) if stored_bits == 6 else stored

    def excerpts(self, stored: Bytes, stored_bits: int, starts: Sequence[int], size: int) -> Bytes:
        """A row of `size` characters from each of `starts` in each record, converting no more."""
        rows = np.empty((len(stored), len(starts), size), np.uint8)
        for place, start in enumerate(starts):
            group, skip = divmod(start * self.character_bits, _GROUP_BITS)
            first = group * _GROUP_BITS // stored_bits
            stop = -(-(start + size) * self.character_bits // stored_bits)
            characters = self.characters(stored[:, first:stop], stored_bits)
            rows[:, place] = characters[:, skip // self.character_bits :][:, :size]
        return rows.reshape(len(stored) * len(starts), size)

    def pages(self, stored: Bytes, stored_bits: int) -> Bytes:
        """A row for each page of each stored record. A label begins its record's first."""
        return self.excerpts(stored, stored_bits, self.page_starts, self.page_size)

    def steps(self, pages: Bytes) -> Integers:
        """The milliseconds from each page's stamp to the next."""
        return np.diff(self.millisecond.read(pages, self.character_bits)) % DAY_MS

    def spare_bits_clear(self, pages: Bytes) -> Mask:
        """A few may be set by noise. Many are set only in what is no page, or is out of step."""
        spare = pages[:, self.spare_characters] & np.uint8(self.spare_mask)
        return np.count_nonzero(spare, axis=1) <= len(self.spare_characters) // 5
