"""Knowing an experiment tape by its frame numbers, with or without its records' lengths."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import Detection
from spacetape.formats.ogo6.experiment.labels import LABEL, is_dated, label_values
from spacetape.formats.ogo6.experiment.layout import FRAME_BITS, RECORD_CHARACTERS, layouts_for
from spacetape.formats.ogo6.experiment.words import read_words
from spacetape.formats.ogo6.flat import (
    HEAD_BYTES,
    Read,
    find_all,
    find_fixed,
    fixed_lengths,
    read_array,
    words_at,
)
from spacetape.formats.ogo6.frames import Mask
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.records import CHARACTER_BITS, character_bits_of, has_length, sample_of
from spacetape.model.layout import Layout
from spacetape.model.tape import Tape
from spacetape.tape.seven_track import stored_length

_FEWEST_FRAMES = 8
_MOST_SKIPPED = 8
_ENDS = ([1], [FRAMES - 1], [0, 2, FRAMES - 3, FRAMES - 2])
"""Frames that are out of place in a record that has lost or gained bytes, cheapest test first."""


def detect(tape: Tape) -> Detection:
    character_bits = character_bits_of(tape, RECORD_CHARACTERS)
    sample = sample_of(has_length(tape, RECORD_CHARACTERS, character_bits))
    if not len(sample):
        return Detection(why_not="it has no record of 3132 or 3128 characters")
    records = tape.gather(
        tape.position[sample], stored_length(min(RECORD_CHARACTERS), character_bits)
    )
    words, _ = read_words([records], layouts_for({}), character_bits)
    real = words["fill"] == 0
    in_place = words["number"] == np.tile(np.arange(FRAMES), len(sample))
    if (in_place & real).sum() < max(_FEWEST_FRAMES, real.sum() / 4):
        return Detection(why_not="its records do not hold 128 numbered frames")
    return Detection()


def find_records(read: Read, size: int) -> NDArray[np.int64] | None:
    head, frame = read_array(read, 0, HEAD_BYTES, size), layouts_for({}).frame
    for character_bits in CHARACTER_BITS:
        usual, short = (stored_length(count, character_bits) for count in RECORD_CHARACTERS)
        fits = partial(_fits, frame, character_bits)
        if len(found := find_all(head, short, fits)):
            steps = np.diff(found, append=size)
            length = short if (steps == short).sum() > (steps == usual).sum() else usual
            starts = find_fixed(read, size, short, fits, step=length)
            return fixed_lengths(
                starts, length, size, _labels(read, starts, length, character_bits)
            )
    return None


def _fits(frame: Layout, character_bits: int, data: Bytes, places: NDArray[np.intp]) -> Mask:
    def judge(rows: NDArray[np.intp], frames: NDArray) -> tuple[Mask, Mask]:
        starts = places[rows, None] + frames * (FRAME_BITS // character_bits)
        number, first, fill, errors = (
            words_at(data, starts, frame[name], character_bits)
            for name in ("number", "first_of_sequence", "fill", "sync_errors")
        )
        # Zeros pass for the number 0, and one bit is easily set by chance, so each needs support.
        # Records that fail this are still found from their neighbours.
        return (number == frames) & (number + first != 0), (fill != 0) & (errors == 0)

    rows = np.arange(len(places))
    for frames in _ENDS:
        in_place, fill = judge(rows, np.array(frames))
        rows = rows[(in_place | fill).all(axis=1)]
    in_place, fill = judge(rows, np.arange(0, FRAMES, 4))
    good = np.zeros(len(places), np.bool_)
    good[rows] = (in_place.sum(axis=1) >= 4) & ((in_place | fill).mean(axis=1) > 0.9)
    return good


def _labels(read: Read, starts: NDArray[np.int64], length: int, character_bits: int) -> NDArray:
    """Where labels begin: just before a record, or before some that were not recognised."""
    size, found = LABEL.size(character_bits), []
    ends = np.append(0, starts[:-1] + length // 2)
    for end, start in np.column_stack([ends, starts])[
        np.diff(starts, prepend=0) != length
    ].tolist():
        for at in range(start - size, end - 1, -length)[:_MOST_SKIPPED]:
            label = np.frombuffer(read(at, size), np.uint8)
            if is_dated(label_values([label[None]], character_bits))[0]:
                found += [at, at + size]
                break
    return np.array(found, np.int64)
