"""Knowing an experiment tape by its frame numbers, with or without its records' lengths."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import Detection
from spacetape.formats.ogo6.experiment.labels import LABEL, is_dated
from spacetape.formats.ogo6.experiment.layout import FRAME_BITS, RECORD_CHARACTERS, layouts_for
from spacetape.formats.ogo6.experiment.words import read_words
from spacetape.formats.ogo6.frames import Mask
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.records import CHARACTER_BITS, character_bits_of, has_length, sample_of
from spacetape.model.tape import Tape
from spacetape.tape import sync
from spacetape.tape.seven_track import stored_length

_FEWEST_FRAMES = 8
_FIRST_FRAMES, _LAST_FRAMES = np.arange(3), np.arange(FRAMES - 3, FRAMES)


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


def find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    copies = [_record_kinds(count, bits) for bits in CHARACTER_BITS for count in RECORD_CHARACTERS]
    return sync.find_records(read, size, *copies)


def _record_kinds(characters: int, character_bits: int) -> list[sync.RecordKind]:
    frame = layouts_for({}).frame

    def judge(records: Bytes, numbers: NDArray) -> tuple[Mask, Mask]:
        """Which of these frames are in place, and which are fill."""
        number, first, fill, errors = (
            replace(field, start=field.starts + FRAME_BITS * numbers).read(records, character_bits)
            for field in (frame[n] for n in ("number", "first_of_sequence", "fill", "sync_errors"))
        )
        # Zeros pass for the number 0, and one bit is easily set by chance, so each needs support.
        return (number == numbers) & (number + first != 0), (fill != 0) & (errors == 0)

    def is_start(heads: Bytes) -> Mask:
        return np.asarray(np.logical_or(*judge(heads, _FIRST_FRAMES)).all(axis=1))

    def is_intact(records: Bytes) -> Mask:
        in_place, fill = judge(records, np.arange(0, FRAMES, 4))
        ends = np.logical_or(*judge(records, np.append(_FIRST_FRAMES, _LAST_FRAMES))).all(axis=1)
        return ends & (in_place.sum(axis=1) >= 4) & ((in_place | fill).mean(axis=1) > 0.9)

    def is_label(heads: Bytes) -> Mask:
        # Telemetry passes for a date too easily, so the satellite's number must be legible too.
        names = ("satellite", "year", "start_day", "start_second")
        values = {name: LABEL[name].read(heads, character_bits) for name in names}
        return is_dated(values) & (values["satellite"] > 0) & (values["start_second"] >= 0)

    data, label = stored_length(characters, character_bits), LABEL.size(character_bits)
    head = len(_FIRST_FRAMES) * FRAME_BITS // character_bits
    return [
        sync.RecordKind(data, head=head, is_start=is_start, is_intact=is_intact, checks_end=True),
        sync.RecordKind(
            label, head=label, is_start=is_label, checks_end=True, needs_successor=True
        ),
    ]
