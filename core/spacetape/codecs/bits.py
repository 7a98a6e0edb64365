"""Bit fields in a stream of characters.

A record is a stream of bits, highest first. Each stored byte holds 8 bits of
the stream, or 6 when it is a seven-track character. A position in the stream therefore means
the same in every copy of a tape.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

from spacetape.frozen import frozen

Bytes = NDArray[np.uint8]
Part = tuple[int, int]
"""A position in the bit stream and a number of bits."""

_BLOCK_BYTES = 1 << 18


@cache
def unsigned_dtype(width: int) -> np.dtype:
    """The smallest unsigned type that holds `width` bits."""
    return np.min_scalar_type((1 << width) - 1)


@frozen
class Pieces:
    """Where the bits of some words lie. Each piece is a run of bits within one character.

    The arrays have a row for each piece, highest first, and a column for each word.
    """

    index: NDArray[np.intp]
    """Of the character."""
    below: Bytes
    """How many of its bits are lower than the piece."""
    width: Bytes
    """0 where a word has fewer pieces than the others."""
    dtype: np.dtype

    @classmethod
    def of(cls, starts: ArrayLike, parts: Sequence[Part], character_bits: int = 8) -> "Pieces":
        """Of words of 64 bits at most, which have the same `parts` from each of `starts`."""
        first, skipped = np.divmod(np.ravel(starts).astype(np.intp), character_bits)
        patterns = _patterns(tuple(parts), character_bits)[..., skipped]
        index, below, width = patterns[:, patterns[2].any(axis=1)] if len(first) else patterns
        dtype = unsigned_dtype(sum(width for _, width in parts))
        return cls(index + first, below.astype(np.uint8), width.astype(np.uint8), dtype)

    @classmethod
    def joined(cls, alike: Sequence["Pieces"]) -> "Pieces":
        """Of all the words, which must have one type and as many pieces."""
        arrays = zip(*((one.index, one.below, one.width) for one in alike), strict=True)
        index, below, width = map(np.hstack, arrays)
        return cls(index, below, width, alike[0].dtype)

    def __len__(self) -> int:
        return self.index.shape[1]

    def read(self, stored: Bytes) -> NDArray:
        """A row for each word, and a column for each record.

        `stored` has a row per byte and a column per record, so that each step runs over contiguous
        memory.
        """
        pieces = (self._piece(stored, number) for number in range(len(self.index)))
        words = next(pieces).astype(self.dtype, order="C", copy=False)
        for piece, width in zip(pieces, self.width[1:], strict=True):
            # numpy shifts bytes left many times slower than it multiplies them.
            words *= _by_row(1 << width.astype(self.dtype))
            words |= piece
        return words

    def _piece(self, stored: Bytes, number: int) -> Bytes:
        piece, below, width = stored[self.index[number]], self.below[number], self.width[number]
        if below.any():
            piece >>= _by_row(below)
        if (width < 8).any():
            piece &= _by_row(0xFF >> (8 - width))
        return piece


@lru_cache(maxsize=1024)
def _patterns(parts: tuple[Part, ...], character_bits: int) -> NDArray[np.intp]:
    """The three arrays of `Pieces`, for a word that starts at each bit of the first character."""
    pieces = []
    for distance, width in parts:
        at = np.arange(character_bits) + distance
        stop = at + width
        while (at < stop).any():
            index = np.minimum(at, stop - 1) // character_bits
            end = np.minimum((index + 1) * character_bits, stop)
            pieces.append((index, (index + 1) * character_bits - end, end - at))
            at = end
    return np.array(pieces).swapaxes(0, 1)


def _by_row(values: NDArray) -> NDArray:
    """One value for all the rows is quicker, if it will do."""
    return values[:1] if (values == values[:1]).all() else values[:, None]


@frozen
class Spaced:
    """Words at even steps of whole bytes. A strided view reads them far sooner than `Pieces`."""

    window: slice
    """1, 2, 4 or 8 bytes that hold the first word."""
    shape: tuple[int, ...]
    steps: tuple[int, ...]
    below: int
    width: int
    reach: int
    """The bytes that a row must have."""

    @classmethod
    def of(cls, starts: NDArray[np.int64], width: int) -> "Spaced | None":
        """None if the words at these `starts` lie otherwise."""
        first = int(starts.flat[0]) if starts.size else -1
        steps = [
            max(int(np.diff(starts, axis=n).max(initial=0)), 0) // 8 for n in range(starts.ndim)
        ]
        distances = np.tensordot(steps, np.indices(starts.shape), 1) if steps else 0
        stop = -(-(first + width) // 8)
        size = 1 << (stop - first // 8 - 1).bit_length()
        if first < 0 or size > 8 or (starts != first + 8 * distances).any():
            return None
        stop = max(stop, size)
        below, reach = 8 * stop - first - width, stop + int(np.max(distances))
        return cls(slice(stop - size, stop), starts.shape, tuple(steps), below, width, reach)

    def suits(self, rows: Bytes) -> bool:
        return rows.shape[-1] >= self.reach and (rows.strides[-1] == 1 or not rows.size)

    def read(self, rows: Bytes) -> NDArray:
        """The last axis of `rows` has the bytes, and gives way to the words."""
        if not self.suits(rows):
            raise IndexError("the rows do not hold these words")
        size = self.window.stop - self.window.start
        firsts = rows[..., self.window].view(f">u{size}")
        shape, strides = (*rows.shape[:-1], *self.shape), (*rows.strides[:-1], *self.steps)
        words = as_strided(firsts, shape, strides).astype(f"u{size}", order="C")
        if self.below:
            words >>= self.below
        if self.below + self.width < 8 * size:
            words &= (1 << self.width) - 1
        return words.astype(unsigned_dtype(self.width), copy=False)


def rows_at(data: Bytes, places: NDArray[np.integer], size: int) -> Bytes:
    """A row of `size` bytes from each of these places in the contiguous `data`."""
    # Copying each as one item is several times faster than copying its bytes.
    items: NDArray = np.ndarray(max(data.size - size + 1, 0), f"V{size}", data, strides=(1,))
    return items[places].view(np.uint8).reshape(len(places), size)


def transposed(rows: Bytes) -> Bytes:
    """`rows.T`, contiguous. A copy is made in blocks that stay in the cache."""
    if rows.flags.f_contiguous:
        return rows.T
    stored = np.empty(rows.shape[::-1], rows.dtype)
    step = max(_BLOCK_BYTES // max(rows.shape[1], 1), 64)
    for first in range(0, len(rows), step):
        stored[:, first : first + step] = rows[first : first + step].T
    return stored


def insert(
    records: Bytes, start: int, width: int, values: ArrayLike, character_bits: int = 8
) -> None:
    """Write the low `width` bits of one value per record. `records` has a row per record."""
    words = np.asarray(values).astype(np.uint64)
    index, skip = divmod(start, character_bits)
    while width:
        taken = min(character_bits - skip, width)
        below, mask = character_bits - skip - taken, (1 << taken) - 1
        width -= taken
        records[:, index] &= 0xFF ^ (mask << below)
        records[:, index] |= (((words >> width) & mask) << below).astype(np.uint8)
        index, skip = index + 1, 0


def repack(stored: Bytes, character_bits: int, new_character_bits: int) -> Bytes:
    """The same stream in characters of another size, along the last axis, padded with zeros."""
    size = stored.shape[-1]
    packed = np.zeros(
        (*stored.shape[:-1], -(-size * character_bits // new_character_bits)), np.uint8
    )
    # The pattern repeats, so each of its bytes is made for the whole stream at once.
    period = math.lcm(character_bits, new_character_bits)
    step, new_step = period // character_bits, period // new_character_bits
    sources = [np.ascontiguousarray(stored[..., first::step]) for first in range(step)]
    targets = [np.zeros_like(sources[0]) for _ in range(new_step)]
    edges = sorted(
        {*range(0, period, character_bits), *range(0, period, new_character_bits), period}
    )
    for start, stop in pairwise(edges):
        piece = sources[start // character_bits] >> (-stop % character_bits)
        piece &= (1 << (stop - start)) - 1
        piece *= 1 << (-stop % new_character_bits)
        targets[start // new_character_bits][..., : piece.shape[-1]] |= piece
    for first, target in enumerate(targets):
        place = packed[..., first::new_step]
        place[...] = target[..., : place.shape[-1]]
    return packed


def reverse_bits(values: ArrayLike, width: int) -> NDArray:
    """Mirror the low `width` bits. For many values, index a table made with this."""
    words = np.asarray(values)
    mirrored = np.zeros_like(words)
    for bit in range(width):
        mirrored |= ((words >> bit) & 1) << (width - 1 - bit)
    return mirrored


def has_odd_parity(values: NDArray) -> NDArray[np.bool_]:
    return (np.bitwise_count(values) & 1).astype(np.bool_)
