"""V blocks and standard labels, as the record finder knows them."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.tape import sync
from spacetape.tape.labels import LABEL_BYTES, begin_labels
from spacetape.tape.segments import DESCRIPTOR_BYTES

_LONGEST_BLOCK = 32760


def find_variable_blocks(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    """The lengths of the V blocks and labels in a file without framing, or None if it has none."""
    return sync.find_records(read, size, [_BLOCK, _LABEL])


def _begin_blocks(heads: Bytes) -> NDArray[np.bool_]:
    """A block's descriptor, and that of a first record which fits in it."""
    begins = (heads[:, 2] | heads[:, 3] | heads[:, 7] == 0) & (heads[:, 4] | heads[:, 5] > 0)
    block, _, record, _ = heads[begins].view(">u2").T.astype(np.int64)
    begins[begins] = block >= record + DESCRIPTOR_BYTES
    return begins


def _block_length(data: bytes, at: int) -> int:
    """Of the block here, if its records fill it exactly; else 0."""
    head = data[at : at + DESCRIPTOR_BYTES]
    if head[2:] != b"\0\0":
        return 0
    end, inside = at + (head[0] << 8 | head[1]), at + DESCRIPTOR_BYTES
    if not inside < end <= len(data):
        return 0
    while inside + DESCRIPTOR_BYTES <= end:
        length = data[inside] << 8 | data[inside + 1]
        if length < DESCRIPTOR_BYTES or data[inside + 2] > 3 or data[inside + 3]:
            return 0
        inside += length
    return end - at if inside == end else 0


_BLOCK = sync.RecordKind(
    _LONGEST_BLOCK,
    head=2 * DESCRIPTOR_BYTES,
    is_start=_begin_blocks,
    measure=_block_length,
    checks_end=True,
    needs_successor=True,
)
_LABEL = sync.RecordKind(
    LABEL_BYTES, head=4, is_start=begin_labels, checks_end=True, needs_successor=True
)
