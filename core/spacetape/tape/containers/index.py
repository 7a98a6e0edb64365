"""What a walk through an image writes down."""

from array import array
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.names import count_of
from spacetape.model.tape import Damage
from spacetape.tape import limits
from spacetape.tape.sources import ByteRange, Window

RUN = 16
"""After this many like records in a row, it pays to look for more with numpy."""
_MOST_MARKS = 1 << 16
"""In a row. More are the zeros of a broken copy, and would only fill the memory."""


class Fault(NamedTuple):
    kind: str
    message: str
    row: int
    """Of the record concerned; for a fault between records, of the next one."""
    offset: int


@dataclass(frozen=True, eq=False)
class Framed:
    """The records of one image. The columns are those of `Tape`."""

    container: str
    data: ByteRange
    position: NDArray[np.int64]
    length: NDArray[np.int64]
    offset: NDArray[np.int64]
    damage: NDArray[np.uint8]
    marks: NDArray[np.int64]
    """For each tape mark, the row that follows it."""
    faults: list[Fault]

    @property
    def sound(self) -> NDArray[np.bool_]:
        return self.damage & (Damage.BAD_FRAMING | Damage.TRUNCATED) == 0


class Index:
    """Grows by a few numbers a record, in arrays."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.position, self.length, self.damage = array("q"), array("q"), bytearray()
        self.marks = array("q")
        self.faults: list[Fault] = []

    def __len__(self) -> int:
        return len(self.position)

    def add(self, position: int, length: int, damage: int = 0) -> None:
        self.position.append(position)
        self.length.append(length)
        self.damage.append(damage)

    def extend(self, positions: list[int], lengths: list[int]) -> None:
        """Sound records."""
        self.position.extend(positions)
        self.length.extend(lengths)
        self.damage.extend(bytes(len(lengths)))

    def repeat_last(self, count: int, stride: int) -> None:
        self.check_count(count)
        self.position.frombytes((self.position[-1] + stride * np.arange(1, count + 1)).tobytes())
        self.length.extend(self.length[-1:] * count)
        self.damage.extend(self.damage[-1:] * count)

    def check_count(self, more: int = 0) -> None:
        limits.check_record_count(self.window.image.name, len(self) + more)

    def drop_last(self) -> None:
        del self.position[-1], self.length[-1], self.damage[-1]
        while self.marks and self.marks[-1] > len(self):
            self.marks.pop()

    @property
    def after_mark(self) -> bool:
        return bool(self.marks) and self.marks[-1] == len(self)

    def mark(self, count: int = 1) -> None:
        self.marks.extend([len(self)] * min(count, _MOST_MARKS))

    def fault(self, kind: str, message: str, offset: int) -> None:
        """About the record that is added next."""
        self.faults.append(Fault(kind, message, len(self), offset))
        limits.check_fault_count(self.window.image.name, len(self.faults))

    def add_misframed(self, header: int, position: int, length: int, why: str) -> None:
        """Bytes between good records stay in view, in as many records as the limit requires."""
        for at in range(position, position + max(length, 1), MAX_RECORD_BYTES):
            self.fault("record-length", why, header)
            self.add(at, min(position + length - at, MAX_RECORD_BYTES), Damage.BAD_FRAMING)

    def add_cut_off(self, position: int, declared: int) -> None:
        left = min(self.window.size - position, declared)
        if left <= 0:
            message = "The image is cut off in the framing of a record that would follow."
        else:
            message = f"The image is cut off in a record: {left:,} of {declared:,} bytes are there."
        self.fault("truncated", message, self.window.size)
        if left > 0:
            self.add(position, left, Damage.TRUNCATED)

    def finish(self, container: str) -> Framed:
        self.check_count()
        position, length, marks = (
            np.array(column, np.int64) for column in (self.position, self.length, self.marks)
        )
        damage = np.array(self.damage, np.uint8)
        data = self.window.image
        return Framed(container, data, position, length, position, damage, marks, self.faults)


def wrong_length(declared: int, found: int) -> str:
    return (
        f"The length word says {count_of(declared, 'byte')}, but {found:,} lie before the next "
        "record. They are kept as one damaged record."
    )


def stray_bytes(count: int) -> str:
    return f"Skipped {count_of(count, 'stray byte')} between records."


def count_repeats(window: Window, at: int, stride: int, width: int) -> int:
    """How often the `width` bytes at `at` come again, each `stride` further, in what is at hand."""
    data = window.onward(at, stride + width)
    count = (len(data) - width) // stride + 1
    if count < 2:
        return 0
    size = 2 if width == 6 else width
    words = np.ndarray((count, width // size), f"u{size}", data, strides=(stride, size))
    for stop in (8 * RUN, count):
        differs = (words[:stop] != words[0]).ravel()
        if differs.any():
            return int(differs.argmax()) // (width // size) - 1
    return count - 1


def words_at_every_byte(data: bytes | memoryview, dtype: str) -> NDArray:
    count = max(len(data) - np.dtype(dtype).itemsize + 1, 0)
    return np.ndarray(count, dtype, data, strides=(1,))


def search_blocks(start: int, stop: int) -> list[range]:
    """A search looks close by first, since the next good record is seldom far."""
    edges = [start, start + (1 << 13), *range(start + (1 << 16), stop, 1 << 18), stop]
    return [range(first, min(last, stop)) for first, last in pairwise(edges) if first < stop]
