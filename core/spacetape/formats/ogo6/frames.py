"""Frames of telemetry, in the one form to which experiment and abstract tapes are brought."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.shift_codes import ALL_ZEROS
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.names import count_of
from spacetape.model.quality import Quality

Mask = NDArray[np.bool_]
Flags = NDArray[np.uint16]
Raw = dict[str, NDArray]
"""Raw words by the name of their field, and the `address` of each structure."""


def flags(where: NDArray, quality: Quality) -> Flags:
    return where.astype(np.bool_, copy=False) * np.uint16(quality)


def choose(raw: Raw, chosen: Mask) -> Raw:
    return raw if chosen.all() else {name: words[chosen] for name, words in raw.items()}


@dataclass(frozen=True, eq=False)
class Sequences:
    units: FrameTimes
    acquisition: NDArray[np.int64]
    """A number that changes with each pass over a station, or each playback."""
    quality: Flags

    @property
    def frame_ms(self) -> NDArray[np.int64]:
        return self.units.duration // FRAMES

    def take(self, chosen: Mask) -> "Sequences":
        return Sequences(self.units.take(chosen), self.acquisition[chosen], self.quality[chosen])


@dataclass(frozen=True, eq=False)
class RateWord:
    """Word 113 or 114 of every frame."""

    reading: Bytes
    """Decoded from the shift code."""
    overflow: Mask
    bad_parity: Mask
    bit: int
    """From the frame's address."""


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames that are not fill, in the order of the tape. Every sequence has a time."""

    sequences: Sequences
    sizes: NDArray[np.intp]
    """How many frames each sequence has here."""
    address: NDArray[np.int64]
    number: Bytes
    """Within the sequence."""
    words: dict[int, RateWord]
    overflow_lost: Mask
    """The next frame, which holds this one's overflow flags, is missing."""
    doubts: Flags
    """What the frame adds to the quality of its sequence."""

    def spread(self, values: NDArray) -> NDArray:
        """From a value per sequence to a value per frame."""
        return np.repeat(values, self.sizes)

    def sequence_of(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.searchsorted(np.cumsum(self.sizes), rows, "right")

    @cached_property
    def start(self) -> NDArray[np.int64]:
        start = self.spread(self.sequences.units.start)
        start += self.spread(self.sequences.frame_ms.astype(np.uint16)) * self.number
        return start

    @cached_property
    def quality(self) -> Flags:
        return self.spread(self.sequences.quality) | self.doubts

    @cached_property
    def lines_on(self) -> Mask:
        """With the digital data lines off, both rate words are all zeros."""
        return (self.words[113].reading & self.words[114].reading) != ALL_ZEROS

    def findings(
        self, kind: str, rows: NDArray[np.intp], message: str, bit: ArrayLike = 0
    ) -> list[Finding]:
        """For the frames with these rising numbers. `{}` in the message becomes their count."""
        if not len(rows):
            return []
        duration = self.sequences.frame_ms[self.sequence_of(rows)]
        address = self.address[rows] + np.asarray(bit, np.int64)
        units = FrameTimes(
            self.sequences.units.tape,
            address,
            self.start[rows],
            duration,
            self.sequences.units.character_bits,
        )
        return _clustered(units, kind, lambda count: message.format(count_of(count, "frame")))

    def fill_findings(self, judged: Mask, frame_bits: int = 0) -> list[Finding]:
        """For the frames that the `judged` sequences lack. Each took `frame_bits` on the tape."""
        short = judged & (self.sizes < FRAMES)
        if not short.any():
            return []
        missing = np.ones((short.sum(), FRAMES), np.bool_)
        rows = np.repeat(np.arange(len(missing)), self.sizes[short])
        missing[rows, self.number[self.spread(short)]] = False
        sequence, number = np.nonzero(missing)
        whole = self.sequences.units.take(np.flatnonzero(short)[sequence])
        length = whole.duration // FRAMES
        address, start = whole.address + number * frame_bits, whole.start + number * length
        units = FrameTimes(whole.tape, address, start, length, whole.character_bits)
        return _clustered(units, "fill", lambda count: f"Fill replaces {count_of(count, 'frame')}.")


def _clustered(frames: FrameTimes, kind: str, message: Callable[[int], str]) -> list[Finding]:
    """One finding for frames that lie within a sequence's length of each other."""
    step = np.diff(frames.start)
    apart = (step < 0) | (step > FRAMES * frames.duration[1:])
    apart |= np.diff(frames.tape.file[record_of(frames.address)]) != 0
    edges = [0, *(np.flatnonzero(apart) + 1).tolist(), len(frames)]
    return [frames.finding(kind, message(b - a), slice(a, b)) for a, b in pairwise(edges)]
