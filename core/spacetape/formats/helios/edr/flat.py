"""Finding the records of an EDR tape in a file without framing."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import encode_text
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.layout import COMMAND_RECORD_BYTES, FRAME_BYTES, RECORD_BYTES
from spacetape.formats.helios.edr.records import are_labels, padded
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.progress import checkpoint

Read = Callable[[int, int], bytes]

_WINDOW_RECORDS = 512
_FIRST_SEARCH_BYTES = 4 * RECORD_BYTES
_TELLING_BYTE = 8
"""Where a label has its tape type, and a frame its number."""
_COMMAND_LABEL = encode_text("TLM CMD", "ebcdic").tobytes()
_LABEL = encode_text("TLM TLM", "ebcdic").tobytes() + b"|" + _COMMAND_LABEL
_BETWEEN = b".{%d}" % (FRAME_BYTES - 2)
_BEGINNING = re.compile(_LABEL + b"|" + _BETWEEN.join([b"\0\0", b"\0\1", b"\0\2"]), re.DOTALL)


def find_records(read: Read, size: int) -> NDArray[np.int64] | None:
    """Records follow each other at their usual length. After one that is out of step, the next
    begins at a label or at frame 0."""
    at = _next_beginning(read, 0, min(size, _FIRST_SEARCH_BYTES), size)
    if at is None:
        return None
    edges, batch = [np.array([0, at])], 2
    while at < size:
        checkpoint("Finding records", at, size)
        data = read(at, min(batch * RECORD_BYTES, size - at))
        if data[_TELLING_BYTE:].startswith(_COMMAND_LABEL):
            edges.append(_command_edges(read, at, size))
        elif (count := _records_in_step(data)) > 1:
            edges.append(at + RECORD_BYTES * np.arange(1, count))
        else:
            edges.append(_edges_to_next_beginning(read, at, size))
        batch = min(8 * batch, _WINDOW_RECORDS) if len(edges[-1]) >= batch - 1 else 2
        at = int(edges[-1][-1])
    return np.diff(np.unique(np.concatenate(edges)))


def _records_in_step(data: bytes) -> int:
    """How many records in a row begin where they should; a command label is the last."""
    whole = len(data) // RECORD_BYTES
    records = np.frombuffer(data, np.uint8, whole * RECORD_BYTES).reshape(whole, RECORD_BYTES)
    labels = are_labels(records)
    good = labels | Headers.of(records, 3).step_rates.all(axis=1)
    doubtful = np.flatnonzero(~good)
    headers = Headers.of(records[doubtful])
    good[doubtful] = (headers.bit_rates() > 0) | headers.empty.all(axis=1)
    ends = ~good
    command = np.frombuffer(_COMMAND_LABEL, np.uint8)
    ends[1:] |= (records[:-1, _TELLING_BYTE:][:, : len(command)] == command).all(axis=1)
    # Whole frames may have been lost, which only a label in the wrong place betrays.
    for match in re.finditer(_LABEL, data):
        row, byte = divmod(match.start() - _TELLING_BYTE, RECORD_BYTES)
        if byte and row >= 0:
            ends[row + 1 :] = True
    return int(np.append(ends, True).argmax())


def _next_beginning(read: Read, first: int, stop: int, size: int) -> int | None:
    for base in range(first, stop, _FIRST_SEARCH_BYTES):
        data = read(base, min(_FIRST_SEARCH_BYTES + RECORD_BYTES, size - base))
        at = _TELLING_BYTE
        while (match := _BEGINNING.search(data, at)) and match.start() < _FIRST_SEARCH_BYTES + 8:
            begin, at = match.start() - _TELLING_BYTE, match.start() + 1
            record = padded(data[begin : begin + RECORD_BYTES])
            if are_labels(record)[0] or Headers.of(record, 3).step_rates.all():
                return base + begin
    return None


def _edges_to_next_beginning(read: Read, at: int, size: int) -> NDArray[np.int64]:
    """What lies between is cut into records only if it is a whole number of them."""
    stop = _next_beginning(read, at + 1, min(size, at + MAX_RECORD_BYTES), size)
    stop = min(size, at + MAX_RECORD_BYTES // RECORD_BYTES * RECORD_BYTES) if stop is None else stop
    count = max(round((stop - at) / RECORD_BYTES), 1)
    if stop == size or abs(stop - at - count * RECORD_BYTES) > RECORD_BYTES // 8:
        count = -(-(stop - at) // RECORD_BYTES)
    return np.append(at + RECORD_BYTES * np.arange(1, count), stop)


def _command_edges(read: Read, at: int, size: int) -> NDArray[np.int64]:
    stop = _next_beginning(read, at + 1, size, size) or size
    return np.append(np.arange(at + RECORD_BYTES, stop, COMMAND_RECORD_BYTES), stop)
