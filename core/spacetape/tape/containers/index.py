"""What a walk through an image writes down."""

from array import array
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.names import count_of
from spacetape.model.tape import Damage
from spacetape.tape import limits
from spacetape.tape.sources import ByteRange, Window

RUN = 16
"""After this many like records in a row, it pays to look for more with numpy."""
DISK_BLOCK = 512
MOST_MARK_BYTES = 32
"""So many zeros may be tape marks, however short the records are."""

_RECENT_RECORDS = 64


class Fault(NamedTuple):
    kind: str
    message: str
    row: int
    """Of the record concerned; for a fault between records, of the next one."""
    offset: int


@frozen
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
    def is_blank(self) -> bool:
        """Whether the image is sound, but has only markers."""
        is_sound = all(fault.kind == "assumption" for fault in self.faults)
        return is_sound and not len(self.length) and self.container != "nssdc"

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

    @cached_property
    def data_end(self) -> int:
        """Only zeros follow."""
        return end_of_data(self.window.image)

    @property
    def recent_lengths(self) -> list[int]:
        return self.length[-_RECENT_RECORDS:].tolist()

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
        self.marks.extend([len(self)] * count)

    def unmark(self, most: int) -> None:
        """Take back tape marks since the last record, which proved to be part of the next."""
        for _ in range(most):
            if self.after_mark:
                self.marks.pop()

    def add_zeros(self, start: int, stop: int, mark_bytes: int) -> None:
        """Zeros before further records are tape marks, unless they could hold a record."""
        if could_hold_record(stop - start, self.recent_lengths):
            why = f"{stop - start:,} bytes of zeros lie where records should."
            self.add_misframed(start, start, stop - start, why)
        else:
            self.mark((stop - start) // mark_bytes)

    def close(self, at: int, mark_bytes: int = 0) -> None:
        """Account for the zeros from `at` on. `mark_bytes` of them make a tape mark, if any do."""
        size = self.window.size
        if (zeros := size - at) <= 0:
            return
        if is_zero_tail(zeros, size, self.recent_lengths):
            if len(self) and self.data_end < self.position[-1] + self.length[-1] == at:
                self.damage[-1] |= Damage.TRUNCATED
            self.fault("truncated", zero_tail(size - self.data_end), self.data_end)
        elif mark_bytes:
            # The zeros that fill up a disk block hide how many marks there were.
            self.mark(
                2 if zeros > MOST_MARK_BYTES and _fill_block(zeros, size) else zeros // mark_bytes
            )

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


def end_of_data(image: ByteRange) -> int:
    """Only zeros follow."""
    stop, step = image.size, 1 << 12
    while stop:
        start = max(stop - step, 0)
        data = image.read(start, stop - start)
        if np.frombuffer(data, np.uint8).any():
            return start + len(data.rstrip(b"\0"))
        stop, step = start, 1 << 20
    return 0


def median_low(lengths: list[int]) -> int:
    """As in `statistics`, which is slow to import."""
    return sorted(lengths)[(len(lengths) - 1) // 2]


def could_hold_record(zeros: int, lengths: list[int]) -> bool:
    """Whether so many zeros are as long as the usual record of these, or as the last."""
    record = min(median_low(lengths), lengths[-1]) if lengths else 0
    return zeros > MOST_MARK_BYTES and zeros >= record


def is_zero_tail(zeros: int, size: int, lengths: list[int]) -> bool:
    """Whether the zeros behind the records of an image stand where more records were."""
    return could_hold_record(zeros, lengths) and not _fill_block(zeros, size)


def _fill_block(zeros: int, size: int) -> bool:
    return size % DISK_BLOCK == 0 and zeros < min(DISK_BLOCK + 8, size)


def zero_tail(count: int) -> str:
    return (
        f"The file ends in {count:,} bytes of zeros, as an interrupted download leaves. "
        "Fetch or copy it again."
    )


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
