"""Reading the science bytes of the frames as a stream of blocks."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.options import Settings
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr.block_layout import BLOCK_BITS, RATE
from spacetape.formats.helios.edr.blocks import BREAK, Blocks, Rows, line_spacing
from spacetape.formats.helios.edr.frames import Frames
from spacetape.formats.helios.edr.layout import FRAMES, HALF_BLOCK_BYTES, SCIENCE_BYTE
from spacetape.model.finding import Finding
from spacetape.model.frame_times import follows

_BLOCK_BYTES = BLOCK_BITS // 8
_LONGEST_BRIDGE = 3 * FRAMES
_MOST_PROBED = 4000
_FEWEST_LINKS = 2


def read_blocks(frames: Frames, data: Bytes, settings: Settings) -> tuple[Blocks, list[Finding]]:
    halves = modes.half_blocks(np.arange(6)).astype(np.uint8).take(frames.format)
    position = _half_block_positions(frames, halves)
    begins_block, findings = _first_halves(frames, data, position, settings)
    edges = [0, *(np.flatnonzero(np.diff(halves)) + 1).tolist(), len(frames)]
    parts = [
        _split_blocks(frames, data, position, rows.start + np.flatnonzero(begins_block[rows]))
        if halves[rows.start] == 1
        else _whole_blocks(frames, data, position, rows, int(halves[rows.start]) // 2)
        for rows in map(slice, edges, edges[1:])
    ]
    if len(parts) == 1:
        return parts[0], findings
    columns = zip(*((p.cells, p.frame, p.second, p.slot) for p in parts), strict=True)
    return Blocks(frames, *(np.concatenate(column, axis=-1) for column in columns)), findings


def _half_block_positions(frames: Frames, halves: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Lost frames are bridged only where the times and the frame numbers agree on how many."""
    start, duration = frames.units.start, frames.units.duration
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


def _whole_blocks(frames: Frames, data: Bytes, position: NDArray, rows: slice, each: int) -> Blocks:
    science = frames.bytes_at(data, rows, SCIENCE_BYTE, each * _BLOCK_BYTES)
    frame = np.repeat(np.arange(rows.start, rows.stop, dtype=np.int32), each)
    second = np.tile(np.arange(each) > 0, len(science))
    slot = np.repeat(position[rows] >> 1, each)
    slot += second
    cells = np.ascontiguousarray(science.reshape(-1, _BLOCK_BYTES).T)
    return Blocks(frames, cells, frame, second, slot)


def _split_blocks(frames: Frames, data: Bytes, position: NDArray, first: Rows) -> Blocks:
    """Format 5: the blocks that begin in these frames, and end in the next."""
    halves = [
        frames.bytes_at(data, at, SCIENCE_BYTE, HALF_BLOCK_BYTES).T for at in (first, first + 1)
    ]
    cells = np.empty((_BLOCK_BYTES, len(first)), np.uint8)
    np.concatenate(halves, out=cells)
    second = np.zeros(len(first), np.bool_)
    return Blocks(frames, cells, first.astype(np.int32), second, position[first] >> 1)


def _first_halves(
    frames: Frames, data: Bytes, position: NDArray, settings: Settings
) -> tuple[NDArray[np.bool_], list[Finding]]:
    """Marks the frames that begin a format-5 block. In the right pairing, lines count up."""
    split, odd = frames.format == 5, (frames.number & 1).astype(np.bool_)
    if not split.any():
        return split, []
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
        return np.zeros_like(split), []
    parity = options.FIRST_HALF.values.index(choice)
    contrary = _is_clear(links[1 - parity], links[parity]).take(frames.section)
    message = (
        f"The half blocks of this file pair up the other way, not with {choice} frames first, so "
        f"they are left out. Read them with the option {options.FIRST_HALF.name}."
    )
    findings = frames.units.findings("data-quality", contrary, message)
    return pairs & (odd == parity) & ~contrary, findings


def _is_clear(more: NDArray, fewer: NDArray) -> NDArray[np.bool_]:
    return more >= np.maximum(2 * fewer, _FEWEST_LINKS)


def _count_links(
    frames: Frames, data: Bytes, position: NDArray, begins: NDArray[np.bool_]
) -> NDArray:
    """In each section, the runs of three rate blocks, evenly spaced, whose lines count up."""
    blocks = _split_blocks(frames, data, position, np.flatnonzero(begins))
    rates = blocks.take(np.flatnonzero(blocks.read(RATE["is_rate"])))
    spacing = line_spacing(rates)
    steady = np.flatnonzero((spacing[1:] == spacing[:-1]) & (spacing[1:] > 0))
    return np.bincount(frames.section[rates.frame[steady]], minlength=frames.section[-1] + 1)
