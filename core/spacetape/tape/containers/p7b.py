"""P7B: a seven-track character in each byte, whose top bit marks the start of a record."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, has_odd_parity
from spacetape.frozen import frozen_value
from spacetape.model.columns import Integers, sorted_set
from spacetape.model.tape import Damage
from spacetape.tape import limits
from spacetape.tape.containers.index import Fault, Framed, end_of_data, is_zero_tail, zero_tail
from spacetape.tape.sources import ByteRange, Window
from spacetape.tape.sync import Read

_START, _DATA, _MARK = 0x80, 0x3F, 0x0F
_MARK_BYTES = bytes(byte for byte in range(256) if byte & _DATA == _MARK)
_SHORTEST_USUAL = 12
_CLEAR_MAJORITY = 0.9
_MISSING = "The record lacks its start bit. It is taken to begin where its length suggests."
_STRAY = "A start bit within a record of the usual length is taken as wrong."


@frozen_value
class _Characters:
    image: ByteRange

    def read(self, position: int, size: int) -> bytes:
        return (np.frombuffer(self.image.read(position, size), np.uint8) & 0x7F).tobytes()


def read_p7b(image: ByteRange) -> Framed:
    starts, heads, at, count = [], [], 0, 0
    for chunk in image.chunks("Reading"):
        data = np.frombuffer(chunk, np.uint8)
        opens = data >= _START
        opens[0] |= at == 0
        found = np.flatnonzero(opens)
        starts.append(found + at)
        heads.append(data[found])
        at, count = at + len(chunk), count + len(found)
        limits.check_record_count(image.name, count)
    start, head = np.concatenate(starts), np.concatenate(heads)
    window, data_end = Window(image), end_of_data(image)
    end = _end_of_records(window, start, data_end)
    start, head, wrong = _repair(window.read, start, head, end)
    size = np.diff(start, append=end)
    limits.check_record_length(image.name, int(size.max()), int(start[size.argmax()]))
    limits.check_fault_count(image.name, len(wrong))
    is_mark = _find_marks(window.read, start, head, size)
    position, length = start[~is_mark], size[~is_mark]
    damage, faults = np.zeros(len(length), np.uint8), []
    for offset, message in sorted(wrong.items()):
        row = int(np.searchsorted(position, offset, "right")) - 1
        damage[row] = Damage.BAD_FRAMING
        faults.append(Fault("record-length", message, row, offset))
    if end < image.size and is_zero_tail(image.size - end, image.size, length[-64:].tolist()):
        damage[-1:] |= np.uint8(Damage.TRUNCATED * (data_end < end))
        faults.append(Fault("truncated", zero_tail(image.size - data_end), len(length), data_end))
    elif len(size) > 2 and not is_mark[-3:].any() and size[-3] == size[-2] > size[-1]:
        damage[-1] = Damage.TRUNCATED
        message = "The image seems cut off: it ends in a short record, with no tape mark."
        faults.append(Fault("truncated", message, len(length) - 1, image.size))
    characters = replace(image, source=_Characters(image), start=0)
    marks = np.cumsum(~is_mark, dtype=np.int64)[is_mark]
    return Framed("p7b", characters, position, length, position, damage, marks, faults)


def _find_marks(read: Read, start: Integers, head: Bytes, size: Integers) -> NDArray[np.bool_]:
    """A tape mark is a record of nothing but the character 17 (octal)."""
    is_mark: NDArray[np.bool_] = head & _DATA == _MARK
    for row in np.flatnonzero(is_mark & (size > 1)).tolist():
        is_mark[row] = not read(int(start[row]), int(size[row])).lstrip(_MARK_BYTES)
    return is_mark


def _end_of_records(window: Window, start: Integers, data_end: int) -> int:
    """Zeros at the end belong to the last record only as far as the others are long."""
    last = int(start[-1])
    if len(start) < 2 or data_end == window.size:
        return window.size
    if data_end - last <= _SHORTEST_USUAL and not window.read(last, data_end - last).lstrip(
        _MARK_BYTES
    ):
        return data_end
    sizes = np.diff(start)
    if window.size - last <= sizes.max():
        return window.size
    end = max(data_end, last + int(sizes[-64:].max()))
    return (
        end if is_zero_tail(window.size - end, window.size, sizes[-64:].tolist()) else window.size
    )


def _repair(
    read: Read, start: Integers, head: Bytes, end: int
) -> tuple[Integers, Bytes, dict[int, str]]:
    """Where most records have one length, pieces that add up to it and doubles of it are faults."""
    size = np.diff(start, append=end)
    wrong = {} if head[0] >= _START else {0: _MISSING}
    is_mark = _find_marks(read, start, head, size)
    lengths, which, counts = np.unique(size * ~is_mark, return_inverse=True, return_counts=True)
    best = (lengths * (counts - 1)).argmax()
    usual, count = int(lengths[best]), int(counts[best])
    if usual < _SHORTEST_USUAL or count < 2:
        return start, head, wrong
    # A length that recurs is one that the tape has, such as that of its headers.
    is_odd = (counts[which] <= max(count // 16, 1) + (2 * size == usual)) & ~is_mark
    stray = np.flatnonzero(is_odd[:-1] & is_odd[1:] & (size[:-1] + size[1:] == usual)) + 1
    stray = stray[np.diff(stray, prepend=-1) > 1]
    behind_mark = start[is_odd & (size == usual + 1) & (head & _DATA == _MARK)] + 1
    missing = sorted_set(start[is_odd & (size == 2 * usual)] + usual, behind_mark)
    wrong |= dict.fromkeys(start[stray].tolist(), _STRAY) | dict.fromkeys(
        missing.tolist(), _MISSING
    )
    start, head = np.delete(start, stray), np.delete(head, stray)
    places = np.searchsorted(start, missing)
    return np.insert(start, places, missing), np.insert(head, places, 0), wrong


def looks_like_p7b(sample: bytes) -> bool:
    """Records of one parity each. In a flat copy the top bit, if any, marks stray characters."""
    data = np.frombuffer(sample.rstrip(b"\0"), np.uint8)
    start = np.flatnonzero(data >= _START)
    if not 0 < len(start) * _SHORTEST_USUAL <= len(data):
        return False
    size, characters = np.diff(start, append=len(data)), data & 0x7F
    is_mark = _find_marks(lambda at, count: sample[at : at + count], start, data[start], size)
    if not is_mark.all() and np.median(size[~is_mark]) < _SHORTEST_USUAL:
        return False
    # Zeros are left out, since sparse bytes would pass for characters of even parity.
    odd, written = (
        np.add.reduceat(chosen, start, dtype=np.int64)
        for chosen in (has_odd_parity(characters), characters > 0)
    )
    with_parity = np.maximum(odd, written - odd).sum() >= _CLEAR_MAJORITY * written.sum()
    bare = (characters < 0x40).mean() >= 0.999
    if not (with_parity or bare):
        return False
    marked = bool(is_mark.any())
    lengths, counts = np.unique(size[size >= _SHORTEST_USUAL], return_counts=True)
    regular = bool((lengths * (counts - 1)).sum() * 2 > len(data))
    opens = bool(start[0] == 0)
    varied = bool(np.count_nonzero(np.bincount(characters)) > 8)
    plain = with_parity and not bare and varied
    return marked + regular + opens + plain >= 2 and (marked or opens or varied)
