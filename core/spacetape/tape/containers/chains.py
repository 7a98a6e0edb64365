"""2-byte length words. Each points to the next, so every place in an image starts a chain."""

from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from spacetape.tape.containers.index import words_at_every_byte
from spacetape.tape.sources import Window

LONGEST = 0xFFFF
MOST_CLOSING_BYTES = 6

_DISK_BLOCK = 512
_LEAST_FILLING = 64


class Chains:
    """Only TPC has tape marks, and most of its writers pad records to an even length."""

    def __init__(self, window: Window, container: str) -> None:
        self.window, self.has_marks = window, container == "tpc"
        self.order: Literal["little", "big"] = "little" if self.has_marks else "big"
        self.padding = int(self.has_marks)

    def word(self, at: int) -> int:
        """0 past the end."""
        data = self.window.read(at, 2) if at + 2 <= self.window.size else b""
        return int.from_bytes(data, self.order)

    def words(self, at: int, size: int) -> NDArray[np.uint16]:
        """The word at each of `size` bytes, or of as many as there are."""
        data = self.window.onward(at, size + 1)[: size + 1]
        return words_at_every_byte(data, "<u2" if self.has_marks else ">u2").astype(np.uint16)

    def descriptor(self, at: int) -> int:
        """The length that the record behind this word states itself, if it is an IBM V block."""
        head = self.window.read(at + 2, 4) if at + 6 <= self.window.size else b""
        return int.from_bytes(head[:2], "big") if head[2:] == b"\0\0" else 0

    def stride(self, length: int) -> int:
        return 2 + length + (length & self.padding)

    def after(self, at: int) -> int:
        """Where the next length word lies. Tape marks in a row count as one."""
        if length := self.word(at):
            return at + self.stride(length)
        return at + max((self._next_nonzero(at) - at) & ~1, 2)

    def lengths(self, at: int, count: int) -> list[int]:
        """Of the next few records, up to a tape mark, a zero or the end."""
        found: list[int] = []
        while len(found) < count and (length := self.word(at)):
            found.append(length)
            at += self.stride(length)
        return found

    def closes(self, at: int) -> bool:
        """Whether only tape marks follow, or the zeros that fill up a disk block."""
        size = self.window.size
        if not self.data_end <= at <= size:
            return False
        left = size - at
        marks = self.has_marks and left % 2 == 0 and left <= MOST_CLOSING_BYTES
        return not left or marks or size % _DISK_BLOCK == 0 or left >= _LEAST_FILLING

    @cached_property
    def data_end(self) -> int:
        """Only zeros follow."""
        stop, step = self.window.size, 1 << 12
        while stop:
            start = max(stop - step, 0)
            data = self.window.stretch.read(start, stop - start)
            if np.frombuffer(data, np.uint8).any():
                return start + len(data.rstrip(b"\0"))
            stop, step = start, 1 << 20
        return 0

    def _next_nonzero(self, at: int) -> int:
        step = 64
        while at < self.data_end:
            data = self.window.read(at, step)
            if data.count(0) < len(data):
                return at + len(data) - len(data.lstrip(b"\0"))
            at, step = at + step, min(8 * step, 1 << 18)
        return self.window.size
