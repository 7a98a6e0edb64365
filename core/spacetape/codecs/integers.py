"""Signed and decimal integers, from the unsigned words that hold them."""

import numpy as np
from numpy.typing import NDArray


def twos_complement(words: NDArray, width: int) -> NDArray[np.int64]:
    spare = 64 - width
    return (words.astype(np.uint64) << spare).astype(np.int64) >> spare


def ones_complement(words: NDArray, width: int) -> NDArray[np.int64]:
    values = twos_complement(words, width)
    return values + (values < 0)


def sign_magnitude(words: NDArray, width: int) -> NDArray[np.int64]:
    magnitude = (words & ((1 << (width - 1)) - 1)).astype(np.int64)
    return np.where(words >> (width - 1), -magnitude, magnitude)


def packed_decimal(words: NDArray, width: int) -> NDArray[np.float64]:
    """A digit in every 4 bits, or NaN. The last may be a sign instead: B or D for minus."""
    last = words & 15
    signed = (last > 9) & (width > 4)
    digits, value = np.where(signed, words >> 4, words), np.zeros(words.shape)
    for shift in range(width - 4, -1, -4):
        digit = digits >> shift & 15
        value = np.where(digit > 9, np.nan, 10 * value + digit)
    return np.where((last == 0xB) | (last == 0xD), -value, value) + 0.0
