"""Counters built as 8-bit feedback shift registers, whose states come in a scrambled order."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen_value

ALL_ZEROS = 255
"""What the word of all zeros decodes to. No counter reaches it, so it serves as a marker."""
OUTSIDE = 254
"""What any other word that a short code never reaches decodes to."""

_RESET = 0xFF


@frozen_value
class ShiftCode:
    """From all ones, each count shifts left and feeds in the parity of `state & mask`."""

    mask: int

    @cached_property
    def states(self) -> NDArray[np.uint8]:
        """The word for each count, from 0 until the register repeats itself."""
        seen: dict[int, None] = {}
        state = _RESET
        while state not in seen:
            seen[state] = None
            state = (state << 1 | (state & self.mask).bit_count() & 1) & 0xFF
        return np.array(list(seen), np.uint8)

    @property
    def period(self) -> int:
        return len(self.states)

    @cached_property
    def counts(self) -> NDArray[np.uint8]:
        """The count for each of the 256 words. It is below `period` if the word is in the code."""
        table = np.full(256, OUTSIDE, np.uint8)
        table[self.states] = np.arange(self.period)
        table[0] = ALL_ZEROS
        return table
