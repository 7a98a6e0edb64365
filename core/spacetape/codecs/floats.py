"""Floating-point words of the computers that wrote the tapes."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def _part(words: NDArray, low: int, width: int) -> NDArray[np.int64]:
    return (words.astype(np.int64, copy=False) >> low) & ((1 << width) - 1)


def _compose(negative: NDArray, fraction: NDArray, exponent: NDArray) -> Floats:
    with np.errstate(over="ignore"):
        magnitude = np.ldexp(fraction.astype(np.float64), exponent.astype(np.int32))
    return np.where(negative, -magnitude, magnitude) + 0.0  # adding zero clears a negative zero


def ibm360(words: NDArray, width: int = 32) -> Floats:
    """Sign, a power of 16 biased by 64, and a fraction of 24 or 56 bits."""
    size = width - 8
    return _part(words, 0, size) * _ibm360_units(size).take(_part(words, size, 8)) + 0.0


@cache
def _ibm360_units(size: int) -> Floats:
    """What the lowest bit of a fraction of this size is worth, after each first byte."""
    first_bytes = np.arange(256)
    return _compose(first_bytes >> 7, np.ones(256), 4 * (first_bytes % 128 - 64) - size)


def ibm1800(words: NDArray) -> Floats:
    """A 24-bit fraction in two's complement, and then a power of 2 biased by 128."""
    fraction = _part(words, 8, 23) - (_part(words, 31, 1) << 23)
    return _compose(fraction < 0, np.abs(fraction), _part(words, 0, 8) - 128 - 23)


def ibm7094(words: NDArray) -> Floats:
    """Sign, a power of 2 biased by 128, and a 27-bit fraction."""
    return _compose(_part(words, 35, 1), _part(words, 0, 27), _part(words, 27, 8) - 128 - 27)


def univac1108(words: NDArray) -> Floats:
    """As on the 7094, but a negative number is the ones' complement of the whole word."""
    negative = _part(words, 35, 1)
    magnitude = ibm7094(words.astype(np.int64) ^ (negative * (2**36 - 1)))
    return np.where(negative, -magnitude, magnitude) + 0.0


def univac1108_double(halves: NDArray) -> Floats:
    """Two 36-bit words on the last axis: sign, a power of 2 biased by 1024, 60-bit fraction."""
    negative = _part(halves[..., 0], 35, 1)
    upright = halves.astype(np.int64) ^ (negative * (2**36 - 1))[..., None]
    high, low = upright[..., 0], upright[..., 1]
    return _compose(negative, _part(high, 0, 24) << 36 | low, _part(high, 24, 11) - 1024 - 60)


def vax(words: NDArray, width: int) -> Floats:
    """F or D, with the bytes put in order: sign, a power of 2 biased by 128, a hidden bit."""
    size = width - 9
    sign, exponent = _part(words, width - 1, 1), _part(words, size, 8)
    values = _compose(sign, _part(words, 0, size) | 1 << size, exponent - 129 - size)
    return np.where(exponent > 0, values, np.where(sign, np.nan, 0.0))  # a minus zero is reserved


def ieee(words: NDArray, width: int) -> Floats:
    with np.errstate(invalid="ignore"):
        return words.astype(f"u{width // 8}").view(f"f{width // 8}").astype(np.float64)


def _split(values: ArrayLike, base_bits: int, size: int) -> tuple[NDArray, NDArray, NDArray]:
    """Sign, exponent in base 2**base_bits, and a fraction of `size` bits, cut short."""
    numbers = np.asarray(values, np.float64)
    exponent = -(-np.frexp(numbers)[1] // base_bits)
    fraction = np.ldexp(np.abs(numbers), size - base_bits * exponent).astype(np.uint64)
    return (numbers < 0).astype(np.uint64), exponent, fraction


def to_ibm360(values: ArrayLike, width: int = 32) -> NDArray[np.uint64]:
    sign, exponent, fraction = _split(values, 4, width - 8)
    biased = np.where(fraction, exponent + 64, 0).astype(np.uint64)
    return sign << (width - 1) | biased << (width - 8) | fraction


def to_ibm7094(values: ArrayLike) -> NDArray[np.uint64]:
    sign, exponent, fraction = _split(values, 1, 27)
    return sign << 35 | np.where(fraction, exponent + 128, 0).astype(np.uint64) << 27 | fraction


def to_univac1108_double(values: ArrayLike) -> NDArray[np.uint64]:
    sign, exponent, fraction = _split(values, 1, 60)
    high = np.where(fraction, exponent + 1024, 0).astype(np.uint64) << 24 | fraction >> 36
    return np.stack([high, fraction & (2**36 - 1)], axis=-1) ^ (sign * (2**36 - 1))[..., None]
