"""The 48-bit blocks of the science stream, and the frames that they came in."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.formats.helios import modes
from spacetape.formats.helios.edr.block_layout import RATE, TAGS, WORDS
from spacetape.formats.helios.edr.frames import Frames
from spacetape.formats.helios.edr.places import Places
from spacetape.formats.helios.words import bit_field
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Field

BREAK = 1 << 31
"""Slots at least this far apart are on two sides of a break of unknown length."""

_ALL_ONES = 0xFFF

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Blocks:
    frames: Frames
    cells: Bytes
    """A row per byte and a column per block."""
    frame: NDArray[np.int32]
    """The row of the frame in which each begins. In format 5 it ends in the next."""
    second: NDArray[np.bool_]
    """Whether it is the second block of its frame."""
    slot: NDArray[np.int64]
    """Its place in the stream as it was sent, which counts the blocks that are missing too."""

    def __len__(self) -> int:
        return len(self.slot)

    def take(self, rows: Rows) -> "Blocks":
        """`rows` rise."""
        if len(rows) == len(self):
            return self
        frame, second, slot = self.frame.take(rows), self.second.take(rows), self.slot.take(rows)
        return Blocks(self.frames, self.cells.take(rows, axis=1), frame, second, slot)

    def read(self, field: Field) -> NDArray:
        if field.starts.ndim == 0 and field.starts >= TAGS.starts:
            return field.convert(bit_field(self.tags, TAGS, field))
        return field.convert(field.extract(self.cells))

    @cached_property
    def words(self) -> NDArray[np.uint16]:
        """A row for each of the three words."""
        return WORDS.extract(self.cells).T

    @cached_property
    def tags(self) -> NDArray[np.uint16]:
        return TAGS.extract(self.cells)

    @cached_property
    def line(self) -> NDArray[np.uint8]:
        """Of rate blocks."""
        return self.read(RATE["line"])

    @cached_property
    def is_fill(self) -> NDArray[np.bool_]:
        """Ones complete a frame that came only in part."""
        return np.bitwise_and.reduce(self.cells) == 0xFF

    @cached_property
    def last_frame(self) -> NDArray[np.int32]:
        if not (self.frames.format == 5).any():
            return self.frame
        return self.frame + (self.frames.format.take(self.frame) == 5)

    def places(self) -> Places:
        place = self.frames.place
        first = place.take(self.frame)
        last = first if self.last_frame is self.frame else place.take(self.last_frame)
        return Places(self.frames.records, first, last, self.second)

    def address(self) -> NDArray[np.int64]:
        return self.places().address(slice(None))

    def time(self) -> NDArray[np.int64]:
        """When each was sent."""
        units = self.frames.units
        time = units.duration.take(self.frame) >> 1
        time *= self.second
        return np.add(time, units.start.take(self.frame), out=time)

    def quality(self) -> NDArray[np.uint16]:
        if not self.frames.quality.any():
            return np.zeros(len(self), np.uint16)
        quality = self.frames.quality.take(self.frame)
        if self.last_frame is not self.frame:
            quality |= self.frames.quality.take(self.last_frame)
        return quality

    def record_findings(self, kind: str, message: Callable[[int], str]) -> list[Finding]:
        """One for each run of records that hold these blocks. `message` gets their number."""
        tape, address = self.frames.units.tape, self.address()
        records, chosen = record_of(address), np.zeros(len(tape), np.bool_)
        chosen[records] = True
        units = FrameTimes(tape, address, self.time(), self.frames.units.duration.take(self.frame))
        runs = (np.searchsorted(records, [r.start, r.stop]) for r in tape.record_runs(chosen))
        return [units.finding(kind, message(int(b - a)), slice(a, b)) for a, b in runs]


def line_spacing(rates: Blocks) -> NDArray[np.uint8]:
    """The slots from each rate block to the next, if that is the next line and near; else 0."""
    distance = np.diff(rates.slot)
    linked = np.diff(rates.line) & (modes.LINES - 1) == 1
    return distance.astype(np.uint8) * (linked & (distance <= modes.HIGHEST_RATIO + 1))


def is_empty(blocks: Blocks) -> NDArray[np.bool_]:
    """Pulse-height blocks in which no particle was analysed."""
    words = blocks.words
    return (np.bitwise_and.reduce(words) == _ALL_ONES) | (np.bitwise_or.reduce(words) == 0)
