"""The descriptors of V and D blocks, which lead to the records in a block, and to the next."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.columns import Integers
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.tape.labels import LABEL_BYTES, begin_labels
from spacetape.tape.sync import Read, RecordKind, find_records

DESCRIPTOR_BYTES = 4
ANSI_PADDING = ord("^")
CONTINUES, CONTINUED = 1, 2
"""The bits of a segment's code: more of its record follows; some of it came before."""

_SHORTEST_BLOCK, _LONGEST_BLOCK = 18, 32760
_LONGEST_LONG_BLOCK = 1 << 18
_BATCH_BYTES = 4 * CHUNK_BYTES


class Segments(NamedTuple):
    """A row per piece of a logical record, in the order of the tape."""

    block: Integers
    """The index of the physical record."""
    start: Integers
    """The byte of the block at which the data begins."""
    length: Integers
    code: Integers

    def take(self, rows: NDArray) -> "Segments":
        """The segments that a mask or some indices choose."""
        return Segments(*(column[rows] for column in self))


def follow_descriptors(
    tape: Tape, blocks: Integers, prefix: Integers, ansi: bool
) -> tuple[Segments, Integers]:
    """The segments, and for each block the byte of its first bad descriptor, or -1.

    `prefix` counts the bytes before the first descriptor of each block in ANSI's format.
    """
    found, faults = [np.zeros((4, 0), np.int64)], [np.zeros(0, np.int64)]
    edges = np.flatnonzero(np.diff(tape.position[blocks] // _BATCH_BYTES)) + 1
    batches = zip(np.split(blocks, edges), np.split(prefix, edges), strict=True)
    for done, (batch, skipped) in enumerate(batches if len(blocks) else ()):
        checkpoint(f"Deblocking {tape.name}", done, len(edges) + 1)
        base, size = tape.position[batch] - tape.position[batch[0]], tape.length[batch]
        if (span := int((base + size).max())) > 8 * size.sum():  # only a sample of the blocks
            base, data = np.cumsum(size) - size, b"".join(map(tape.read, batch.tolist()))
        else:
            data = tape.source.read(int(tape.position[batch[0]]), span)
        first = skipped if ansi else np.full(len(batch), DESCRIPTOR_BYTES)
        columns, fault = _follow(np.frombuffer(data + bytes(4), np.uint8), base, first, size, ansi)
        columns[0] = batch[columns[0]]
        found.append(columns)
        faults.append(fault)
    return Segments(*np.concatenate(found, axis=1)), np.concatenate(faults)


def _follow(
    data: Bytes, base: Integers, first: Integers, size: Integers, ansi: bool
) -> tuple[Integers, Integers]:
    """Steps through all blocks at once: the first record of each, then the second, and so on."""
    words = np.ndarray(len(data) - 3, ">u4", data, strides=(1,))
    declared = size if ansi else _block_descriptor(words[base].astype(np.int64))
    padded = (declared >= DESCRIPTOR_BYTES) & (declared < size) & (size <= _SHORTEST_BLOCK)
    fault = np.where((declared == size) | padded, -1, 0)
    row = np.flatnonzero(size > first)
    at = first[row]
    steps = [np.zeros((4, 0), np.int64)]

    def ends_block(row: Integers, at: Integers) -> NDArray[np.bool_]:
        ended = (at == size[row]) | (at == declared[row])
        return ended | (data[base[row] + at] == ANSI_PADDING) if ansi else ended

    parse = _ansi_descriptor if ansi else _ibm_descriptor
    length, code = parse(words[base[row] + at].astype(np.int64))
    while len(row):
        fits = (length >= DESCRIPTOR_BYTES) & (at + length <= size[row])
        if not fits.all():
            fault[row[~fits]] = at[~fits]
            row, at, length, code = row[fits], at[fits], length[fits], code[fits]
        step = np.stack([row, at + DESCRIPTOR_BYTES, length - DESCRIPTOR_BYTES, code])
        at = at + length
        ended = ends_block(row, at)
        length, code = parse(words[base[row] + at].astype(np.int64))
        # A length is believed only if it leads to another descriptor, or to the end of the block.
        believed = ended | (length >= DESCRIPTOR_BYTES)
        steps.append(step if believed.all() else step[:, believed])
        row, at, length, code = row[~ended], at[~ended], length[~ended], code[~ended]
    columns = np.concatenate(steps, axis=1)
    return columns[:, np.argsort(columns[0], kind="stable")], fault


def _block_descriptor(word: Integers) -> Integers:
    """The block's length, or -1. With its top bit set, the descriptor has 31 bits for it."""
    return np.where(word >> 31, word & 0x7FFFFFFF, np.where(word & 0xFFFF, -1, word >> 16))


def _ibm_descriptor(word: Integers) -> tuple[Integers, Integers]:
    return np.where(word & 0xFCFF, -1, word >> 16), word >> 8 & 3


def _ansi_descriptor(word: Integers) -> tuple[Integers, Integers]:
    digits = (word[:, None] >> np.array([24, 16, 8, 0]) & 0xFF) - ord("0")
    decimal = ((digits >= 0) & (digits <= 9)).all(axis=1)
    return np.where(decimal, digits @ np.array([1000, 100, 10, 1]), -1), np.zeros_like(word)


def whole_records(tape: Tape, segments: Segments) -> NDArray[np.bool_]:
    """Marks the segments of records that have all their segments."""
    block, start, length, code = segments
    if not code.any():
        return np.ones(len(code), np.bool_)
    continues, continued = code & CONTINUES > 0, code & CONTINUED > 0
    linked = np.zeros(len(code) + 1, np.bool_)
    linked[1:-1] = (
        continues[:-1]
        & continued[1:]
        & (np.diff(block) == 1)
        & (np.diff(tape.file[block]) == 0)
        & (start[1:] == 2 * DESCRIPTOR_BYTES)
        & ((start + length)[:-1] + _SHORTEST_BLOCK > tape.length[block[:-1]])
    )
    record = np.cumsum(~linked[:-1])
    loose = (continued & ~linked[:-1]) | (continues & ~linked[1:])
    return np.bincount(record, loose)[record] == 0


def find_variable_blocks(read: Read, size: int) -> Integers | None:
    """The lengths of the V blocks and labels in a file without framing, or None if it has none."""
    head = np.frombuffer(read(0, min(size, 8 * LABEL_BYTES)) + bytes(9 * LABEL_BYTES), np.uint8)
    cards = head[: 9 * LABEL_BYTES].reshape(-1, LABEL_BYTES)[:, :DESCRIPTOR_BYTES]
    is_long = cards[begin_labels(cards).argmin(), 0] == 0x80
    return find_records(read, size, [_LONG_BLOCK if is_long else _BLOCK, _LABEL])


def _begin_blocks(heads: Bytes) -> NDArray[np.bool_]:
    """A block's descriptor, and that of a first record which fits in it."""
    begins = (heads[:, 2] | heads[:, 3] == 0) | (heads[:, 0] == 0x80)
    begins &= (heads[:, 7] == 0) & (heads[:, 4] | heads[:, 5] > 0)
    block, record = heads[begins].view(">u4").T.astype(np.int64)
    begins[begins] = _block_descriptor(block) >= (record >> 16) + DESCRIPTOR_BYTES
    return begins


def _block_length(data: bytes, at: int) -> int:
    """Of the block here, if its records fill it exactly; else 0."""
    word = int.from_bytes(data[at : at + DESCRIPTOR_BYTES])
    length = word & 0x7FFFFFFF if word >> 31 else 0 if word & 0xFFFF else word >> 16
    end, inside = at + length, at + DESCRIPTOR_BYTES
    if not inside < end <= len(data):
        return 0
    while inside + DESCRIPTOR_BYTES <= end:
        length = data[inside] << 8 | data[inside + 1]
        if length < DESCRIPTOR_BYTES or data[inside + 2] > 3 or data[inside + 3]:
            return 0
        inside += length
    return end - at if inside == end else 0


_BLOCK = RecordKind(
    _LONGEST_BLOCK,
    head=2 * DESCRIPTOR_BYTES,
    is_start=_begin_blocks,
    measure=_block_length,
    checks_end=True,
    needs_successor=True,
)
_LONG_BLOCK = replace(_BLOCK, length=_LONGEST_LONG_BLOCK)
_LABEL = RecordKind(
    LABEL_BYTES, head=4, is_start=begin_labels, checks_end=True, needs_successor=True
)
