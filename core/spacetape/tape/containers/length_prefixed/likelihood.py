"""Chains of 2-byte length words, and how much speaks for a word being a record's length.

Evidence is in bits: the log of how much likelier the word is as a length than as data. Lengths
recur, or at least resemble each other, and the last record ends with the image.
"""

from collections import Counter
from dataclasses import replace
from functools import cache, cached_property
from math import log2
from struct import Struct
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spacetape.tape.containers.index import (
    DISK_BLOCK,
    MOST_MARK_BYTES,
    end_of_data,
    words_at_every_byte,
)
from spacetape.tape.sources import Window

LONGEST = 0xFFFF
MOST_CLOSING_BYTES = 6

_END_OF_MEDIUM = b"\xff\xff"
_LEAST_FILLING = 64

Bits = NDArray[np.float64]
Lengths = NDArray[np.integer]

FAULT = -6.0
CUT_OFF = -4.0
LOST = -24.0
"""For bytes that nothing explains."""
DESCRIPTOR = 14.0
"""For a block that begins with its own length."""
ENOUGH_BITS = 6
"""To take a chain for framing at all."""

SHORTEST_USUAL = 16
_ASSUMED_LENGTH = 4096
_BITS_OF_A_RECORD = 10
_LONG_RECORD = 512
_MARK_SHARE = 1 / 16
_SMOOTHING_WORDS = 1 << 13


class Chains:
    """Each length word points to the next, so every place in an image starts a chain.

    Only TPC has tape marks, and most of its writers pad records to an even length. Of NSSDC's
    files, only those named `.PHYS` do.
    """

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
        word_at, padding = Struct("<H" if self.has_marks else ">H").unpack_from, self.padding
        while len(found) < count and at + 2 <= self.window.size:
            data, first = self.window.onward(at, 2), at
            last = first + len(data) - 2
            while len(found) < count and at <= last:
                if not (length := word_at(data, at - first)[0]):
                    return found
                found.append(length)
                at += 2 + length + (length & padding)
        return found

    def closes(self, at: int) -> bool:
        """Whether only tape marks follow, or zeros, or TPC's word for the end of the medium."""
        size = self.window.size
        if not self.data_end <= at <= size:
            return False
        left = self.marks_end - at
        marks = self.has_marks and left % 2 == 0 and 0 <= left <= MOST_MARK_BYTES
        return at == size or marks or size % DISK_BLOCK == 0 or left >= _LEAST_FILLING

    @cached_property
    def marks_end(self) -> int:
        """The size, without a last word that may end the medium. It may be a record's, too."""
        image = self.window.image
        has_word = self.has_marks and image.read(max(image.size - 2, 0), 2) == _END_OF_MEDIUM
        return image.size - 2 * has_word

    @cached_property
    def data_end(self) -> int:
        """Only zeros follow, up to `marks_end`."""
        return end_of_data(replace(self.window.image, size=self.marks_end))

    def _next_nonzero(self, at: int) -> int:
        step = 64
        while at < self.data_end:
            data = self.window.read(at, step)
            if data.count(0) < len(data):
                return at + len(data) - len(data.lstrip(b"\0"))
            at, step = at + step, min(8 * step, 1 << 18)
        return self.window.size


def word_shares(words: NDArray[np.uint16]) -> NDArray[np.float64]:
    """How likely each word is as data, leaving out the one use that is being judged."""
    counts = np.bincount(words, minlength=LONGEST + 1)
    of_bytes = (counts.reshape(256, 256).sum(axis=1) + 2) / (len(words) + 512)
    by_chance = np.outer(of_bytes, of_bytes * _SMOOTHING_WORDS).ravel() + _SMOOTHING_WORDS / 2**18
    return (np.maximum(counts - 1, 0) + by_chance) / (len(words) + 1.25 * _SMOOTHING_WORDS)


def _share_of_new(length: int) -> float:
    """A new length is as likely to lie in any one octave as in another."""
    return 1 / (10 * max(length, SHORTEST_USUAL))


@cache
def _bands() -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Each length's half octave, the width of each of those, and each length's share if new."""
    lengths = np.maximum(np.arange(LONGEST + 1), SHORTEST_USUAL)
    band = (2 * np.log2(lengths)).astype(np.intp)
    return band, np.maximum(np.bincount(band), 1), _share_of_new(1) * SHORTEST_USUAL / lengths


def weigh_in_turn(lengths: list[int], as_data: NDArray[np.float64]) -> float:
    """Each length is judged by those before it alone, so that none vouches for itself."""
    seen: Counter[int] = Counter()
    bits = 0.0
    for place, (length, chance) in enumerate(zip(lengths, as_data[lengths].tolist(), strict=True)):
        share = _share_of_new(length)
        if place:
            near = _is_near(length, lengths[place - 1]) / length
            share = (share + near) / 4 + seen[length] / place / 2
        bits += log2(share / chance)
        seen[length] += 1
    return bits


def _is_near(length: Any, other: Any) -> Any:
    return (length < 1.6 * other) & (other < 1.6 * length)


class Likelihood:
    """`known` counts the lengths of sound records, and `as_data` comes from `word_shares`.

    `size` is that of the image.
    """

    def __init__(self, known: Counter[int], as_data: NDArray[np.float64], size: int) -> None:
        band, width, new = _bands()
        lengths, counts = np.array(list(known), np.intp), np.array(list(known.values()))
        total = max(known.total(), 1)
        self.as_data, self.usual = as_data, max(known, key=known.__getitem__, default=0)
        self.expects_long = known.total() > 3 and self.usual >= _LONG_RECORD
        self.typical = float(lengths @ counts / total) or min(_ASSUMED_LENGTH, size / 8)
        self._novelty = max(((counts == 1).sum() + 1) / (known.total() + 2), 1 / 64) if known else 1
        in_band = np.bincount(band[lengths], minlength=len(width)) / max(len(known), 1)
        alike = (np.convolve(in_band, [0.2, 0.6, 0.2], "same") / width)[band] if known else new
        self.as_length = self._novelty * (0.4 * alike + (0.1 if known.total() > 3 else 0.3) * new)
        self.as_length[lengths] += (1 - self._novelty) * counts / total
        self.as_length[0] = _MARK_SHARE
        self._is_known = np.zeros(LONGEST + 1, np.bool_)
        self._is_known[lengths] = True

    def closing(self) -> float:
        """For records that end with the image."""
        return log2(max(self.typical, SHORTEST_USUAL))

    def sound(self, length: Lengths, following: Lengths, descriptor: Lengths) -> Bits:
        """For records, or tape marks, that are as their length words say."""
        bits = np.log2(self._share(length, following) / self.as_data[length])
        return bits + _described(length, descriptor)

    def tempered(self, bits: Bits, length: Lengths) -> Bits:
        """Frames within a record can mimic short records, so those must not outweigh it."""
        most = _BITS_OF_A_RECORD / self.typical * length
        return np.where(self._is_known[length], bits, np.minimum(bits, most))

    def wrong_word(self, stated: int, found: Lengths, following: Lengths, descriptor: int) -> Bits:
        """For records of the `found` lengths, of which only the length word is wrong."""
        length = found & LONGEST
        change = length ^ stated
        share = (
            2.0**-18
            + 2.0**-11 * ((change & 0xFF == 0) | (change >> 8 == 0))
            + 2.0**-7 * (np.bitwise_count(change) == 1)
            + 2.0**-5 * (stated in (0, LONGEST))
        )
        # Whatever else the word is, it is not less likely for being common in the data.
        as_wrong = np.maximum(share / self.as_data[stated], 1 if stated else 2)
        bits = FAULT + np.log2(self._share(length, following) * as_wrong)
        return np.where(
            (found == length) & (change > 0), bits + _described(length, descriptor), -np.inf
        )

    def wrong_size(self, stated: int, found: Lengths, following: Lengths, descriptor: int) -> Bits:
        """For records whose length word is right, but which lost or gained bytes."""
        length = np.full(len(found), stated)
        bits = self.tempered(self.sound(length, following, np.array(descriptor)), length)
        bits += FAULT - 1.4 * np.log2(np.abs(found - stated) + 2.0)
        return np.where((found > 0) & (stated >= SHORTEST_USUAL), bits, -np.inf)

    def _share(self, length: Lengths, following: Lengths) -> NDArray[np.float64]:
        """How likely a record is to have this length, given that of the next."""
        near = _is_near(length, following) & (length >= SHORTEST_USUAL)
        again = (length == following) & (length > 0)
        by_next: Bits = 0.3 * (self._novelty * near / (length + 1.0) + again)
        return np.add(self.as_length[length], by_next, dtype=np.float64)


def _described(length: Lengths, descriptor: Lengths | int) -> Bits:
    return np.where((descriptor == length) & (length >= SHORTEST_USUAL), DESCRIPTOR, 0.0)
