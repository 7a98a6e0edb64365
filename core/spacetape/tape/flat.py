"""Files without framing, whose records only a format can find."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.finding import Finding
from spacetape.model.tape import Damage, Tape
from spacetape.tape import limits
from spacetape.tape.containers.index import (
    MOST_MARK_BYTES,
    Fault,
    Framed,
    end_of_data,
    is_zero_tail,
    zero_tail,
)
from spacetape.tape.sources import ByteRange

Splitter = Callable[[Callable[[int, int], bytes], int], NDArray[np.int64] | None]

PLAIN_RECORD_BYTES = 4096


def plain_bytes(image: ByteRange) -> Framed:
    """Pieces of a size that is easy to look at, until a format finds the true records."""
    limits.check_record_count(image.name, image.size // PLAIN_RECORD_BYTES)
    length = _pieces(np.array([image.size]), PLAIN_RECORD_BYTES)
    position = np.cumsum(length) - length
    damage = np.zeros(len(length), np.uint8)
    faults = []
    if not any(image.read(0, MOST_MARK_BYTES)) and not end_of_data(image):
        damage[:], faults = Damage.TRUNCATED, [Fault("truncated", zero_tail(image.size), 0, 0)]
    return Framed("flat", image, position, length, position, damage, position[:0], faults)


def is_uncut(tape: Tape) -> bool:
    """Whether its records are only the pieces of `plain_bytes`."""
    inner = np.delete(tape.length, tape.file_edges[1:] - 1)
    return tape.container == "flat" and bool((inner == PLAIN_RECORD_BYTES).all())


def cut_records(tape: Tape, split: Splitter) -> Tape | None:
    """The same bytes as the records that `split` finds in each file, or None if it finds none.

    A file that it cannot split, among others that it can, stays as it was and counts as damaged.
    """
    firsts, stops = tape.file_edges[:-1].tolist(), tape.file_edges[1:].tolist()
    found = [
        _split_file(tape, first, stop, split) for first, stop in zip(firsts, stops, strict=True)
    ]
    if all(length is None for length in found):
        return None
    lengths = [
        tape.length[first:stop] if length is None else length
        for first, stop, length in zip(firsts, stops, found, strict=True)
    ]
    counts = list(map(len, lengths))
    limits.check_record_count(tape.name, sum(counts))
    offset = np.concatenate([np.cumsum(length) - length for length in lengths])
    unsplit = np.array([length is None for length in found])
    findings = [
        Finding(
            "record-length",
            "No records were found in this file, so it is shown as plain bytes.",
            tape.name,
            file=tape.file_numbers[place],
            record=1,
            offset=0,
            records=counts[place],
        )
        for place in np.flatnonzero(unsplit).tolist()
    ]
    return replace(
        tape,
        position=offset + np.repeat(tape.position[firsts], counts),
        length=np.concatenate(lengths),
        offset=offset,
        file=np.repeat(tape.file[firsts], counts),
        damage=np.repeat(tape.damage[firsts] | unsplit * np.uint8(Damage.BAD_FRAMING), counts),
        findings=tuple(dict.fromkeys([*tape.findings, *findings])),
    )


def blame_zero_tails(tape: Tape) -> Tape:
    """For a flat tape that is cut by a format in which no record is all zeros."""
    damage, findings = tape.damage.copy(), []
    for first, stop in pairwise(tape.file_edges.tolist()):
        size = int(tape.offset[stop - 1] + tape.length[stop - 1])
        end = end_of_data(ByteRange(tape.name, tape.source, size, int(tape.position[first])))
        row = first + max(int(np.searchsorted(tape.offset[first:stop], end, "right")) - 1, 0)
        if row > first and is_zero_tail(size - end, size, [int(tape.length[first:row].max())]):
            damage[row:stop] |= np.uint8(Damage.TRUNCATED)
            byte = end - int(tape.offset[row])
            findings.append(tape.finding("truncated", zero_tail(size - end), row, byte, stop - row))
    if not findings:
        return tape
    return replace(tape, damage=damage, findings=tuple(dict.fromkeys([*tape.findings, *findings])))


def _split_file(tape: Tape, first: int, stop: int, split: Splitter) -> NDArray[np.int64] | None:
    size = int(tape.length[first:stop].sum())
    length = split(ByteRange(tape.name, tape.source, size, int(tape.position[first])).read, size)
    if length is None or not len(length):
        return None
    return _pieces(np.asarray(length, np.int64), MAX_RECORD_BYTES)


def _pieces(length: NDArray[np.int64], longest: int) -> NDArray[np.int64]:
    """The same bytes, with empty records dropped and those that are too long divided."""
    length = length[length > 0]
    count = -(-length // longest)
    pieces = np.full(int(count.sum()), longest, np.int64)
    pieces[np.cumsum(count) - 1] = length - (count - 1) * longest
    return pieces
