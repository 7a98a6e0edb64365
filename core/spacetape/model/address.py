"""One integer that leads a value back to its bits.

From the top: the tape's place in its archive, the record's place on the tape (both from 0), and
the position in the record's bit stream. Addresses sort in the order in which they were read.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_BIT_WIDTH = 24
_RECORD_WIDTH = 24

MAX_RECORD_BYTES = 1 << 20
MAX_RECORDS = 1 << _RECORD_WIDTH
MAX_TAPES = 1 << 15
TAPE_STEP = 1 << (_BIT_WIDTH + _RECORD_WIDTH)


def address_of(record: ArrayLike, bit: ArrayLike = 0) -> NDArray[np.int64]:
    return (np.asarray(record, np.int64) << _BIT_WIDTH) + np.asarray(bit, np.int64)


# Each takes one address or an array of them.
def tape_of(address: Any) -> Any:
    return address >> (_BIT_WIDTH + _RECORD_WIDTH)


def record_of(address: Any) -> Any:
    return (address >> _BIT_WIDTH) & (MAX_RECORDS - 1)


def bit_of(address: Any) -> Any:
    return address & ((1 << _BIT_WIDTH) - 1)


@dataclass(frozen=True)
class Origin:
    """A place on the named `tape`. `file` and `record` count from 1, `bit` in the record from 0."""

    tape: str
    file: int
    record: int
    bit: int = 0

    def __str__(self) -> str:
        return f"{self.tape}, file {self.file}, record {self.record}"
