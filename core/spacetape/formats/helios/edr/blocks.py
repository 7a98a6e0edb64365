"""The science bytes of the frames, as a stream of 48-bit blocks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding import Flags, Integers, Locate, Mask, Settings
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr import layout
from spacetape.formats.helios.edr.frames import Telemetry
from spacetape.formats.helios.edr.layout import BLOCK_BITS, FRAMES, HALF_BLOCK_BYTES, SCIENCE_BYTE
from spacetape.frozen import frozen
from spacetape.model.address import record_of
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.layout import Field

BREAK = 1 << 31
"""Slots at least this far apart are on two sides of a break of unknown length."""

_BLOCK_BYTES, _HALF_BITS = BLOCK_BITS // 8, BLOCK_BITS // 2
_LONGEST_BRIDGE = 3 * FRAMES
_MOST_PROBED = 4000
_FEWEST_LINKS = 2


@frozen
class Blocks:
    """Whole blocks, in the order in which they were sent."""

    frames: Telemetry
    data: Bytes
    """A row per byte and a column per block."""
    place: NDArray[np.int32]
    """Twice the row of the frame in which each begins, plus 1 for the frame's second block."""
    slot: Integers
    """Its place in the stream as it was sent, which counts the blocks that are missing too."""

    def __len__(self) -> int:
        return len(self.slot)

    def take(self, chosen: NDArray) -> "Blocks":
        """The blocks that a mask or some rising indices choose."""
        rows = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        if len(rows) == len(self):
            return self
        data = self.data.take(rows, axis=1)
        return Blocks(self.frames, data, self.place.take(rows), self.slot.take(rows))

    def read(self, field: Field) -> NDArray:
        """The field's value in each block."""
        return field.read(self.data.T)

    @property
    def frame(self) -> NDArray[np.int32]:
        """The row of the frame in which each begins. In format 5 it ends in the next."""
        return self.place >> 1

    @cached_property
    def line(self) -> NDArray[np.uint8]:
        """Of rate blocks."""
        return self.read(layout.LINE)

    @cached_property
    def is_fill(self) -> Mask:
        """Ones complete a frame that came only in part."""
        return np.bitwise_and.reduce(self.data) == 0xFF

    def kinds(self, spacecraft: str | None) -> tuple[Mask, Mask, Mask]:
        """Which are rate blocks, which pulse-height blocks, and which gamma-ray-burst blocks."""
        is_rate, tagged = self.read(layout.IS_RATE) == 1, self.read(layout.EVENT["tag_12"]) == 1
        is_event = ~is_rate if spacecraft == "Helios 1" else ~is_rate & tagged
        is_burst = ~(is_rate | is_event) & (spacecraft == "Helios 2") & self.data.any(axis=0)
        return is_rate & ~self.is_fill, is_event, is_burst

    def address(self) -> Integers:
        """Where each begins on the tape."""
        return locator(self.frames)(self.place, np.zeros((), np.int64))

    def time(self) -> Integers:
        """When each was sent."""
        times, frame = self.frames.times, self.frame.astype(np.intp)
        time = times.duration.take(frame) >> 1
        time *= self.place & 1
        return np.add(time, times.start.take(frame), out=time)

    def quality(self) -> Flags:
        """The flags of the frames that each lies in."""
        quality = self.frames.quality
        if not quality.any():
            return np.zeros(len(self), np.uint16)
        return (quality | np.roll(quality, -1) * (self.frames.format == 5)).take(self.frame)

    def report(self, kind: str, faulty: Mask, message: Callable[[int], str]) -> None:
        """Raise a finding for each run of records with `faulty` blocks. `message` gets how many."""
        if not faulty.any():
            return
        blocks, tape = self.take(faulty), self.frames.times.tape
        duration = self.frames.times.duration.take(blocks.frame)
        times = FrameTimes(tape, blocks.address(), blocks.time(), duration)
        records = record_of(times.address)
        for run in tape.record_runs(np.bincount(records, minlength=len(tape)) > 0):
            first, stop = np.searchsorted(records, [run.start, run.stop]).tolist()
            self.frames.findings += [times.finding(kind, message(stop - first), slice(first, stop))]


def locator(frames: Telemetry) -> Locate:
    """Gives the addresses of bits of the blocks in some places. It keeps little of `frames`."""
    address, split = frames.times.address, frames.format == 5
    has_split = split.any()

    def locate(place: NDArray, bit: NDArray) -> Integers:
        frame, within = place >> 1, 8 * SCIENCE_BYTE + BLOCK_BITS * (place & 1) + bit
        if not has_split:
            return address.take(frame) + within
        late = split.take(frame) & (bit >= _HALF_BITS)
        return address.take(frame + late) + within - _HALF_BITS * late

    return locate


def line_spacing(rates: Blocks) -> NDArray[np.uint8]:
    """The slots from each rate block to the next, if that is the next line and near; else 0."""
    distance = np.diff(rates.slot)
    linked = np.diff(rates.line) & (modes.LINES - 1) == 1
    return distance.astype(np.uint8) * (linked & (distance <= modes.HIGHEST_RATIO + 1))


def read_blocks(frames: Telemetry, data: Bytes, settings: Settings) -> Blocks:
    """From the `data` of the telemetry records, which hold at least one of `frames`."""
    halves = modes.half_blocks(np.arange(6)).astype(np.uint8).take(frames.format)
    position = _half_block_positions(frames, halves)
    begins_block = _first_halves(frames, data, position, settings)
    edges = [0, *(np.flatnonzero(np.diff(halves)) + 1).tolist(), len(frames)]
    parts = [
        _split_blocks(frames, data, position, rows.start + np.flatnonzero(begins_block[rows]))
        if halves[rows.start] == 1
        else _whole_blocks(frames, data, position, rows, int(halves[rows.start]) // 2)
        for rows in map(slice, edges, edges[1:])
    ]
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((part.data, part.place, part.slot) for part in parts), strict=True)
    return Blocks(frames, *(np.concatenate(column, axis=-1) for column in columns))


def _half_block_positions(frames: Telemetry, halves: NDArray[np.uint8]) -> Integers:
    """Lost frames are bridged only where the times and the frame numbers agree on how many."""
    start, duration = frames.times.start, frames.times.duration
    same_mode = (np.diff(frames.bit_rate) == 0) & (np.diff(halves) == 0)
    after = np.flatnonzero(~(follows(start, duration) & same_mode)) + 1
    exact = (start[after] - start[after - 1]) / modes.frame_ms(frames.bit_rate[after])
    steps = np.rint(exact).astype(np.int64)
    certain = same_mode[after - 1] & (steps > 1) & (steps <= _LONGEST_BRIDGE)
    certain &= np.abs(exact - steps) < 0.25
    certain &= (frames.number[after - 1] + steps - frames.number[after]) % FRAMES == 0
    advance = halves.astype(np.int64)
    advance[after] = np.where(certain, steps * halves[after], 2 * BREAK)
    return np.cumsum(advance, out=advance)


def _whole_blocks(
    frames: Telemetry, data: Bytes, position: NDArray, rows: slice, each: int
) -> Blocks:
    science = frames.bytes_at(data, rows, SCIENCE_BYTE, each * _BLOCK_BYTES)
    place = np.arange(2 * rows.start, 2 * rows.stop, 2 // each, dtype=np.int32)
    slot = np.repeat(position[rows] >> 1, each)
    if each == 2:
        slot[1::2] += 1
    return Blocks(frames, np.ascontiguousarray(science.reshape(-1, _BLOCK_BYTES).T), place, slot)


def _split_blocks(frames: Telemetry, data: Bytes, position: NDArray, first: NDArray) -> Blocks:
    """Format 5: the blocks that begin in these frames, and end in the next."""
    halves = [frames.bytes_at(data, first + n, SCIENCE_BYTE, HALF_BLOCK_BYTES).T for n in (0, 1)]
    whole = np.concatenate(halves, out=np.empty((_BLOCK_BYTES, len(first)), np.uint8))
    return Blocks(frames, whole, 2 * first.astype(np.int32), position[first] >> 1)


def _first_halves(frames: Telemetry, data: Bytes, position: NDArray, settings: Settings) -> Mask:
    """Marks the frames that begin a format-5 block. In the right pairing, lines count up."""
    split, odd = frames.format == 5, (frames.number & 1).astype(np.bool_)
    if not split.any():
        return split
    pairs = np.append(split[:-1] & (odd[:-1] != odd[1:]) & (np.diff(position) == 1), False)
    probed = np.zeros(len(frames), np.bool_)
    for first in np.flatnonzero(np.diff(frames.section, prepend=np.int32(-1))).tolist():
        probed[first : first + _MOST_PROBED] = True
    links = np.array(
        [_count_links(frames, data, position, pairs & probed & (odd == p)) for p in (0, 1)]
    )
    with_even, with_odd = totals = links.sum(axis=1)
    # Two files that are clear but disagree must not cancel each other.
    clear = _is_clear(totals.max(), totals.min()) or _is_clear(links, links[::-1]).any()
    best = options.FIRST_HALF.values[totals.argmax()] if clear else None
    evidence = f"Lines count up {with_even:,} times with even frames first, {with_odd:,} with odd."
    choice = settings.probe(options.FIRST_HALF, best, evidence)
    if choice is None:
        return np.zeros_like(split)
    parity = options.FIRST_HALF.values.index(choice)
    contrary = _is_clear(links[1 - parity], links[parity]).take(frames.section)
    message = (
        f"The half blocks of this file pair up the other way, not with {choice} frames first, so "
        f"they are left out. Read them with the option {options.FIRST_HALF.name}."
    )
    frames.findings += frames.times.findings("data-quality", contrary, message)
    return pairs & (odd == parity) & ~contrary


def _is_clear(more: NDArray, fewer: NDArray) -> Mask:
    return more >= np.maximum(2 * fewer, _FEWEST_LINKS)


def _count_links(frames: Telemetry, data: Bytes, position: NDArray, begins: Mask) -> NDArray:
    """In each section, the runs of three rate blocks, evenly spaced, whose lines count up."""
    blocks = _split_blocks(frames, data, position, np.flatnonzero(begins))
    rates = blocks.take(blocks.read(layout.IS_RATE) == 1)
    spacing = line_spacing(rates)
    steady = np.flatnonzero((spacing[1:] == spacing[:-1]) & (spacing[1:] > 0))
    return np.bincount(frames.section[rates.frame[steady]], minlength=frames.section[-1] + 1)
