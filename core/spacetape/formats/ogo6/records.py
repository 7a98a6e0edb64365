"""Sorting a tape's physical records by their lengths."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Tape
from spacetape.tape.seven_track import CharacterFaults, check_characters, stored_length

CHARACTER_BITS = (6, 8)
"""A seven-track character to a byte, or four packed into three."""


def sample_of(eligible: NDArray[np.bool_], most: int = 32) -> NDArray[np.intp]:
    """The indices of some eligible items, spread evenly over all of them."""
    indices = np.flatnonzero(eligible)
    return indices[np.linspace(0, len(indices) - 1, min(len(indices), most)).astype(np.intp)]


def has_length(tape: Tape, characters: Sequence[int], character_bits: int) -> NDArray[np.bool_]:
    return np.isin(tape.length, [stored_length(count, character_bits) for count in characters])


def character_bits_of(tape: Tape, characters: Sequence[int]) -> int:
    """The way of storing characters under which most records have one of these lengths."""
    return max(CHARACTER_BITS, key=lambda bits: int(has_length(tape, characters, bits).sum()))


def character_faults(tape: Tape, known: NDArray[np.bool_], character_bits: int) -> CharacterFaults:
    """Packed characters have lost their parity."""
    return check_characters(tape, np.flatnonzero(known & (character_bits == 6)))


def length_findings(tape: Tape, known: NDArray[np.bool_], size: int) -> list[Finding]:
    """For the records of no `known` length, where a data record has `size` bytes."""

    def finding(run: slice) -> Finding:
        message = (
            f"A record has {count_of(int(tape.length[run.start]), 'byte')}, not {size:,}. Nothing "
            "tells which are missing or extra, so it is left out."
        )
        return tape.finding("record-length", message, run.start, 0, run.stop - run.start)

    return [finding(run) for run in tape.record_runs(~known)]


def missing_label_findings(
    tape: Tape, is_label: NDArray[np.bool_], is_data: NDArray[np.bool_]
) -> list[Finding]:
    """For the files in which data comes before any label."""
    known = np.flatnonzero(is_label | is_data)
    firsts = known[np.diff(tape.file[known], prepend=0) != 0]
    message = "The file has no label before its data. What that would tell is inferred."
    return [tape.finding("data-quality", message, int(first)) for first in firsts[is_data[firsts]]]
