"""Bit fields in a stream of characters.

A record is a stream of bits, highest first. Each stored byte holds 8 bits of
the stream, or 6 when it is a seven-track character. A position in the stream therefore means
the same in every copy of a tape.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bytes = NDArray[np.uint8]

_BLOCK_BYTES = 1 << 18


@cache
def unsigned_dtype(width: int) -> np.dtype:
    """The smallest unsigned type that holds `width` bits."""
    return np.min_scalar_type((1 << width) - 1)


def extract(stored: Bytes, starts: ArrayLike, width: int, character_bits: int = 8) -> NDArray:
    """Read `width` bits (64 at most) at each of `starts`, in every record.

    `stored` has a row per byte and a column per record, so that each step runs over contiguous
    memory. The result has the shape of `starts`, then the records.
    """
    index, skip = np.divmod(np.asarray(starts), character_bits)
    phases = set(skip.ravel().tolist())
    if len(phases) == 1:
        return _extract_in_phase(stored, index, phases.pop(), width, character_bits)
    values = np.empty((*index.shape, stored.shape[1]), unsigned_dtype(width))
    for phase in phases:
        chosen = skip == phase
        values[chosen] = _extract_in_phase(stored, index[chosen], phase, width, character_bits)
    return values


def _extract_in_phase(
    stored: Bytes, index: NDArray, skip: int, width: int, character_bits: int
) -> NDArray:
    def part(index: NDArray, skip: int, taken: int) -> NDArray:
        found = stored[index]
        if below := character_bits - skip - taken:
            found = found >> below
        return found & ((1 << taken) - 1) if taken < 8 else found

    taken = min(character_bits - skip, width)
    values = part(index, skip, taken).astype(unsigned_dtype(width), order="C")
    while width := width - taken:
        index, taken = index + 1, min(character_bits, width)
        values *= 1 << taken  # numpy shifts bytes left many times slower than it multiplies them
        values |= part(index, 0, taken)
    return values


def transposed(rows: Bytes) -> Bytes:
    """A contiguous copy of `rows.T`, made in blocks that stay in the cache."""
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
