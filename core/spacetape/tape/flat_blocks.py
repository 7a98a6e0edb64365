"""Finding V blocks and labels in a file without framing."""

import struct
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import MAX_RECORDS
from spacetape.model.progress import checkpoint
from spacetape.tape.labels import LABEL_BYTES, starts_label
from spacetape.tape.segments import DESCRIPTOR_BYTES

Read = Callable[[int, int], bytes]

_LONGEST_BLOCK = 32760
_SEARCH_BYTES = 4 * _LONGEST_BLOCK


def split_variable_blocks(
    read: Read, size: int, shortest: int = LABEL_BYTES
) -> NDArray[np.int64] | None:
    """The lengths of the V blocks and labels in the file, or None if it has none.

    A block whose descriptors fit may still have lost or gained bytes in its last record. Only the
    scrap that follows it tells, and the scrap must not be blamed in its place. `shortest` is the
    least that a true block can be.
    """
    lengths = _follow_blocks(read, size)
    if lengths is None:
        return None
    edges = np.append(0, np.cumsum(lengths))
    values, counts = np.unique(lengths, return_counts=True)
    for scrap in np.flatnonzero(lengths[1:] != values[counts.argmax()]) + 1:
        before, first, stop = edges[scrap - 1 : scrap + 2].tolist()
        if first - before > LABEL_BYTES and not _is_whole(read, first, stop):
            edges[scrap] = before + _true_edge(
                read(before, stop - before), first - before, shortest
            )
    return np.diff(np.unique(edges))


def _is_whole(read: Read, first: int, stop: int) -> bool:
    head = read(first, min(stop - first, DESCRIPTOR_BYTES))
    return starts_label(head) or head == _descriptor(stop - first)


def _descriptor(length: int) -> bytes:
    return struct.pack(">HH", length & 0xFFFF, 0)


def _true_edge(data: bytes, scrap: int, shortest: int) -> int:
    """In a block and its scrap: where a block begins that ends with the scrap, if one does.

    Otherwise a short scrap is the first block's surplus, and a long one a damaged block.
    """
    for at in range(scrap - 1, 0, -1):
        left = len(data) - at
        if data.startswith(_descriptor(left), at) and left > shortest:
            return at
        if left == LABEL_BYTES and starts_label(data[at:]):
            return at
    return len(data) if len(data) - scrap < shortest else scrap


def _follow_blocks(read: Read, size: int) -> NDArray[np.int64] | None:
    """Bytes that fit no block make a record of their own, of which `deblock` then complains."""
    lengths: list[int] = []
    at = base = sound = 0
    window = b""
    while at < size and len(lengths) < MAX_RECORDS:
        if base + len(window) < min(at + _SEARCH_BYTES + _LONGEST_BLOCK, size):
            checkpoint("Finding blocks", at, size)
            base, window = at, read(at, min((8 if sound else 2) * _SEARCH_BYTES, size - at))
        length = _block_at(window, at - base)
        sound += length
        length = length or _distance_to_block(window, at - base)
        at += length
        lengths.append(length)
        if at - sound > max(sound, _SEARCH_BYTES // 2):
            return None
    return np.array(lengths, np.int64) if sound and at == size else None


def _block_at(window: bytes, at: int) -> int:
    """The length of the label here, or of the block if its records fill it exactly; else 0."""
    head = window[at : at + DESCRIPTOR_BYTES]
    if head[2:] != b"\0\0":
        return LABEL_BYTES if starts_label(head) and at + LABEL_BYTES <= len(window) else 0
    end, inside = at + (head[0] << 8 | head[1]), at + DESCRIPTOR_BYTES
    if not inside < end <= len(window):
        return 0
    while inside + DESCRIPTOR_BYTES <= end:
        length = window[inside] << 8 | window[inside + 1]
        if length < DESCRIPTOR_BYTES or window[inside + 2] > 3 or window[inside + 3]:
            return 0
        inside += length
    return end - at if inside == end else 0


def _distance_to_block(window: bytes, at: int) -> int:
    """To the next block that is followed by another, or by the end."""
    data = np.frombuffer(window, np.uint8)[at : at + _SEARCH_BYTES]
    likely = np.zeros(len(data), np.bool_)
    likely[:-7] = (data[2:-5] | data[3:-4] | data[7:] == 0) & (data[:-7] | data[1:-6] > 0)
    likely |= np.isin(data, list(b"EH\xc5\xc8"))
    for distance in (np.flatnonzero(likely[1:]) + 1).tolist():
        length = _block_at(window, at + distance)
        after = at + distance + length
        if length and (after == len(window) or _block_at(window, after)):
            return distance
    return len(data)
