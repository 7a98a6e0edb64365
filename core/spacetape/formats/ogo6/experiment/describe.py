"""Every field of a label or a data record."""

import numpy as np

from spacetape.decoding.fields import FieldValue, read_fields
from spacetape.formats.ogo6.events import WORD10_OF_CODE, word10_tables
from spacetape.formats.ogo6.experiment.frames import runs_on
from spacetape.formats.ogo6.experiment.labels import LABEL
from spacetape.formats.ogo6.experiment.layout import FRAME_BITS, TAIL_BIT, layouts_for
from spacetape.formats.ogo6.inspector import (
    Structure,
    explain_event,
    explain_rates,
    listed,
    read_structures,
)
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Layout
from spacetape.model.times import NO_TIME


def describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    data, character_bits = decoded.tape.read(index), decoded.character_bits
    if len(data) < 2 * LABEL.size(character_bits):
        return read_fields(LABEL, data, index, character_bits=character_bits, group="Label")
    layouts = layouts_for(decoded.choices)
    number = np.arange(min(FRAMES, len(data) * character_bits // FRAME_BITS))
    frames = read_structures(layouts.frame, data, index, number * FRAME_BITS, character_bits)
    following = [*frames[1:], _next_frame(decoded, index, layouts.frame)]
    real = [row for row, frame in enumerate(frames) if not frame["fill"].raw]
    overflow = {
        word: np.array([_flags_overflow(following[row], word) for row in real])
        for word in (10, 113, 114)
    }
    tables = word10_tables(layouts.codes)
    for row, flagged in zip(real, overflow.pop(10), strict=True):
        use = WORD10_OF_CODE[frames[row]["event_code"].raw]
        explain_event(frames[row], int(tables[use, frames[row]["word10"].raw]), overflow=flagged)
    explain_rates([frames[row] for row in real], 0 * number[real], number[real], overflow)
    tail = read_fields(
        layouts.tail, data, index, start=TAIL_BIT, character_bits=character_bits, group="Sequence"
    )
    return [r for row, frame in enumerate(frames) for r in listed(frame, f"Frame {row}")] + tail


def _flags_overflow(frame: Structure | None, word: int) -> bool:
    if frame is None or frame["fill"].raw or not (frame["word113"].raw or frame["word114"].raw):
        return False
    return bool(frame[f"overflow{word}"].raw)


def _next_frame(decoded: DecodedTape, index: int, layout: Layout) -> Structure | None:
    """The first frame of the next sequence, if that follows without a break."""
    pair = index + np.flatnonzero(decoded.record_start[index:] != NO_TIME)[:2]
    start = decoded.record_start[pair]
    if index not in pair or not runs_on(start, decoded.record_stop[pair] - start)[0]:
        return None
    data = decoded.tape.read(pair[1])
    return read_structures(layout, data, pair[1], np.array([0]), decoded.character_bits)[0]
