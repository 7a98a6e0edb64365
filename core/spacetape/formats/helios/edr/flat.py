"""The records of an EDR tape in a file without framing."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.layout import (
    COMMAND_RECORD_BYTES,
    FRAME_BYTES,
    FRAMES,
    RECORD_BYTES,
)
from spacetape.formats.helios.edr.records import are_labels
from spacetape.tape import sync

_TELLING_BYTE = 8
"""Where a label has its tape type, and a frame its number."""
_TAPE_TYPE = encode_text("TLM ", "ebcdic").view("u4")[0]
_COMMAND_TYPE = encode_text("TLM CMD", "ebcdic")
_FIRST_FRAMES = 3


def find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    return sync.find_records(read, size, [_TELEMETRY, _COMMAND_LABEL])


def _begin_records(heads: Bytes) -> NDArray[np.bool_]:
    """A label, or frames 0, 1 and 2."""
    begins = heads[:, _TELLING_BYTE:][:, :4].view("u4")[:, 0] == _TAPE_TYPE
    begins[begins] = are_labels(heads[begins])
    numbers = heads[:, _TELLING_BYTE + 1 :: FRAME_BYTES]
    rows = np.flatnonzero((numbers[:, 0] == 0) & (numbers[:, 1] == 1) & (numbers[:, 2] == 2))
    begins[rows] = Headers.of(heads[rows], _FIRST_FRAMES).step_rates.all(axis=1)
    return begins


def _are_in_step(records: Bytes) -> NDArray[np.bool_]:
    """A record need not begin with frame 0. Only a label within it betrays lost frames."""
    good = are_labels(records) | Headers.of(records, _FIRST_FRAMES).step_rates.all(axis=1)
    headers = Headers.of(records[~good])
    good[~good] = (headers.bit_rates() > 0) | headers.empty.all(axis=1)
    good &= ~_are_command_labels(records)
    words = records.view("u4").reshape(len(records), FRAMES, -1)
    return good & ~(words[:, 1:, _TELLING_BYTE // 4] == _TAPE_TYPE).any(axis=1)


def _are_command_labels(heads: Bytes) -> NDArray[np.bool_]:
    marked = heads[:, _TELLING_BYTE] == _COMMAND_TYPE[0]
    marked[marked] = (heads[marked, _TELLING_BYTE:][:, : len(_COMMAND_TYPE)] == _COMMAND_TYPE).all(
        1
    )
    return marked


_TELEMETRY = sync.RecordKind(
    RECORD_BYTES, head=_FIRST_FRAMES * FRAME_BYTES, is_start=_begin_records, is_intact=_are_in_step
)
_COMMAND_LABEL = sync.RecordKind(
    RECORD_BYTES, head=FRAME_BYTES, is_start=_are_command_labels, followed_by=COMMAND_RECORD_BYTES
)
