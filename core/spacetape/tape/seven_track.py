"""The forms in which seven-track characters are stored, one to a byte or packed."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, has_odd_parity
from spacetape.frozen import frozen_value
from spacetape.model.chunks import stacked
from spacetape.model.columns import sorted_set
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Tape

_PARITY_BIT = 0x40
_UNREADABLE_BIT = 0x80
_CLEAR_MAJORITY = 0.9


def looks_like_characters(data: Bytes) -> bool:
    """Whether nearly every byte is a 6-bit character, bare or with its parity."""
    if (data >= _UNREADABLE_BIT).mean() > 1 - _CLEAR_MAJORITY:
        return False
    odd = has_odd_parity(data).mean()
    return bool(max((data < _PARITY_BIT).mean(), odd, 1 - odd) >= _CLEAR_MAJORITY)


def faulty_characters(records: Bytes) -> NDArray[np.bool_]:
    """Marks unreadable characters and wrong parity, in a row per record.

    Each record is judged by its own majority, since BCD headers have even parity and binary
    records odd. A record in which few bytes have the parity bit is bare.
    """
    odd = has_odd_parity(records)
    odd_share = odd.mean(axis=1, keepdims=True)
    marked = (records & _PARITY_BIT).astype(np.bool_)
    with_parity = np.maximum(odd_share, 1 - odd_share) > 1 - marked.mean(axis=1, keepdims=True)
    return np.where(with_parity, odd != (odd_share > 0.5), marked) | (records >= _UNREADABLE_BIT)


@frozen_value
class CharacterFaults:
    damaged: NDArray[np.bool_]
    """For each record of the tape."""
    findings: list[Finding]


def check_characters(tape: Tape, indices: NDArray[np.intp]) -> CharacterFaults:
    """Check the records with these rising indices, which hold one character a byte."""
    count, first = np.zeros(len(tape), np.int64), np.zeros(len(tape), np.int64)
    for length in sorted_set(tape.length[indices]).tolist():
        if length:
            own = indices[tape.length[indices] == length]
            found = stacked(_count_faults, tape.chunks(tape.position[own], length))
            count[own], first[own] = found["count"], found["first"]
    findings = [
        tape.finding(
            "parity",
            "Wrong parity or an unreadable mark in "
            f"{count_of(int(count[run].sum()), 'character')}.",
            run.start,
            int(first[run.start]),
            run.stop - run.start,
        )
        for run in tape.record_runs(count > 0)
    ]
    return CharacterFaults(count > 0, findings)


def _count_faults(records: Bytes) -> dict[str, NDArray]:
    """For each record, the `count` of its faulty characters and the place of the `first`."""
    count, first = np.zeros((2, len(records)), np.int64)
    highest = records.max(axis=1)
    if (doubtful := highest >= _PARITY_BIT).any():
        all_odd = np.bitwise_and.reduce(np.bitwise_count(records), axis=1) & 1
        doubtful &= (highest >= _UNREADABLE_BIT) | (all_odd == 0)
        faults = faulty_characters(records[doubtful])
        count[doubtful], first[doubtful] = faults.sum(1), faults.argmax(1)
    return {"count": count, "first": first}


def with_parity(characters: Bytes, *, odd: bool = True) -> Bytes:
    """Bare characters, with the parity bit that a drive would write."""
    return characters | (has_odd_parity(characters) != odd).astype(np.uint8) * np.uint8(_PARITY_BIT)
