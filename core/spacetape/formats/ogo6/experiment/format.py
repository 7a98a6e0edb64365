"""`ogo6-experiment`: knowing a tape by its frame numbers, and describing its records."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding import (
    CHARACTER_BITS,
    Detection,
    FieldValue,
    Format,
    Mask,
    read_fields,
    read_structures,
)
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.experiment import decode, layout
from spacetape.formats.ogo6.experiment.layout import FRAME_BITS, TAIL_BIT, Layouts, layouts_for
from spacetape.formats.ogo6.frames import choose
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.rates import explain_rates
from spacetape.formats.ogo6.tables import explain_event
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Words
from spacetape.model.tape import Tape
from spacetape.model.times import NO_TIME
from spacetape.tape import sync

_FEWEST_FRAMES = 8
_FIRST_FRAMES, _LAST_FRAMES = np.arange(3), np.arange(FRAMES - 3, FRAMES)


def _detect(tape: Tape) -> Detection:
    if not (records := decode.data_records(tape)):
        return Detection(why_not="it has no record of 3132 or 3128 characters")
    words, _ = decode.read_words([records.sample()], layouts_for({}), records.character_bits)
    real = words["fill"] == 0
    in_place = words["number"] == np.arange(len(real)) % FRAMES
    if (in_place & real).sum() < max(_FEWEST_FRAMES, real.sum() / 4):
        return Detection(why_not="its records do not hold 128 numbered frames")
    return Detection()


def _find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    copies = [_record_kinds(n, bits) for bits in CHARACTER_BITS for n in layout.RECORD_BITS]
    return sync.find_records(read, size, *copies)


def _record_kinds(record_bits: int, character_bits: int) -> list[sync.RecordKind]:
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
        values = {name: layout.LABEL[name].read(heads, character_bits) for name in names}
        return decode.is_dated(values) & (values["satellite"] > 0) & (values["start_second"] >= 0)

    data, label = record_bits // character_bits, layout.LABEL.size(character_bits)
    head = len(_FIRST_FRAMES) * FRAME_BITS // character_bits
    return [
        sync.RecordKind(data, head=head, is_start=is_start, is_intact=is_intact, checks_end=True),
        sync.RecordKind(
            label, head=label, is_start=is_label, checks_end=True, needs_successor=True
        ),
    ]


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    data, bits = decoded.tape.read(index), decoded.character_bits
    if len(data) < 2 * layout.LABEL.size(bits):
        return read_fields(layout.LABEL, data, index, character_bits=bits, group="Label")
    layouts, count = layouts_for(decoded.choices), min(FRAMES, len(data) * bits // FRAME_BITS)
    starts = {f"Frame {number}": number * FRAME_BITS for number in range(count)}
    structures = read_structures(layouts.frame, data, index, starts, bits).values()
    frames = [{value.name: value for value in values} for values in structures]

    words = _converted(decoded, index, layouts)
    words = choose(words, (words["fill"] == 0) & (np.arange(len(words["fill"])) < count))
    real = [frames[number] for number in words["number"]]
    events = decode.convert_events(words, np.arange(len(real)), layouts)
    for row, frame in enumerate(real):
        overflow, lost = events["overflow10"][row], words["overflow_lost"][row]
        explain_event(frame, int(events["word10"][row]), overflow=overflow, lost=lost)
    [tail] = read_structures(layouts.tail, data, index, {"Sequence": TAIL_BIT}, bits).values()
    status = dict(enumerate(value.raw for value in tail if value.name == mission.COMMAND_STATUS))
    explain_rates(real, words, np.zeros(len(real), np.intp), status)
    return [value for frame in frames for value in frame.values()] + tail


def _converted(decoded: DecodedTape, index: int, layouts: Layouts) -> Words:
    """The frames of a record, and of the next sequence, which has its last overflow flags."""
    timed = index + np.flatnonzero(decoded.record_start[index:] != NO_TIME)[:2]
    pair = timed if index in timed else np.array([index])
    size = min(layout.RECORD_BITS) // decoded.character_bits
    data = b"".join(decoded.tape.read(record)[:size].ljust(size, b"\0") for record in pair)
    rows = np.frombuffer(data, np.uint8).reshape(len(pair), size)
    words, _ = decode.read_words([rows], layouts, decoded.character_bits)
    start = decoded.record_start[pair]
    return decode.convert_frames(words, start, decoded.record_stop[pair] - start, layouts)


FORMAT = Format(
    id="ogo6-experiment",
    title="OGO-6 F-20 experiment tape",
    instrument="F-20",
    detect=_detect,
    decode=decode.decode,
    describe=_describe,
    find_records=_find_records,
    options=layout.OPTIONS,
    presets=mission.PRESETS,
)
