"""The floating-point compression of the 24-bit counters on IMP and Helios.

A word holds a shift count N and the `mantissa_bits` that follow the counter's highest one. The
counter starts at all ones, so it holds one less than the number of pulses.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import reverse_bits
from spacetape.frozen import frozen

_TOP_BIT = 23
_EMPTY_SHIFT = 31


@frozen
class LogCode:
    """Tables indexed by the word as it is stored."""

    width: int
    counts: NDArray[np.float64]
    variance: NDArray[np.float64]
    """Of the quantisation alone: the true count is spread evenly over the word's range."""
    impossible: NDArray[np.bool_]
    """The shift count is 24 to 30, which the hardware never sends."""
    implausible: NDArray[np.bool_]
    """Impossible, or with mantissa bits set below 2**0. Common only in a wrong bit order."""
    _lowest: NDArray[np.int64]

    def encode(self, counts: ArrayLike) -> NDArray[np.uint16]:
        """The words that the hardware would send."""
        words = np.flatnonzero(~self.implausible)
        words = words[np.argsort(self._lowest[words])]
        return words[np.searchsorted(self._lowest[words], counts, "right") - 1].astype(np.uint16)


@cache
def log_code(width: int, *, shift_first: bool, middle: bool) -> LogCode:
    """The code for words of 10 or 12 bits.

    `shift_first` is the order of Helios, C5 highest; IMP sends the mirror image, X1 first.
    `middle` reports the middle of a word's range, as IMP does, and not its lowest count.
    """
    mantissa_bits = width - 5
    all_ones = (1 << mantissa_bits) - 1
    words = np.arange(1 << width)
    if not shift_first:
        words = reverse_bits(words, width)
    shift, mantissa = words >> mantissa_bits, words & all_ones
    aligned = ((1 << mantissa_bits) + mantissa) << (_TOP_BIT - mantissa_bits)
    no_pulses = (shift == 0) & (mantissa == all_ones)
    lowest = np.where(no_pulses, 0, (aligned >> shift) + 1)
    spread = np.where(no_pulses, 1, 1 << np.maximum(_TOP_BIT - mantissa_bits - shift, 0))
    impossible = (shift > _TOP_BIT) & (shift < _EMPTY_SHIFT)
    stray_bits = (mantissa << (_TOP_BIT - mantissa_bits)) & ((1 << shift) - 1) != 0
    return LogCode(
        width=width,
        counts=lowest + (spread - 1) / 2 * middle,
        variance=(spread**2 - 1) / 12,
        impossible=impossible,
        implausible=impossible | stray_bits,
        _lowest=lowest,
    )
