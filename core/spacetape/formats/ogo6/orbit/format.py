"""`ogo6-orbit`: knowing a tape by the points that come each minute, and describing its records."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import ibm7094
from spacetape.decoding import (
    CHARACTER_BITS,
    Detection,
    FieldValue,
    FixedRecords,
    Format,
    Mask,
    read_fields,
)
from spacetape.formats.ogo6.mission import MINUTE_MS
from spacetape.formats.ogo6.orbit import layout
from spacetape.formats.ogo6.orbit.decode import decode, sample_points
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME
from spacetape.tape import sync

_FRACTION_BITS = 27
_PROBED_RECORDS = 44


def _are_floats(words: NDArray[np.uint64]) -> bool:
    """The 7094 keeps the top bit of a fraction set."""
    normal = words[words << 29 != 0] >> (_FRACTION_BITS - 1) & 1
    return len(normal) > 0 and normal.mean() > 0.75


def _detect(tape: Tape) -> Detection:
    words = sample_points(FixedRecords.of(tape, layout.RECORD.bits, seven_track=True))
    if not len(words):
        return Detection(why_not=f"it has no record of {layout.RECORD.size(6)} characters")
    if not _are_floats(words):
        return Detection(why_not="its records are not IBM 7094 floats")
    values = ibm7094(words)
    if layout.find_time_item(values) is None and not (values[-1] == layout.END_OF_TAPE).all():
        return Detection(why_not="its records do not hold two points a minute apart")
    return Detection()


def _find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    """The places of the day and the time are not documented, so they are sought first."""
    for character_bits in CHARACTER_BITS:
        length = layout.RECORD.size(character_bits)
        count = min(size // length, _PROBED_RECORDS)
        opening, ending = (
            np.frombuffer(read(at, count * length), np.uint8).reshape(count, length)
            for at in (0, size - count * length)
        )
        # Damage puts the records after it out of step, so a few at each end are tried alone.
        for tried in (opening[:4], opening[:2], ending[-4:], opening) if count else ():
            values = ibm7094(layout.read_points([tried], character_bits))
            if (time := layout.find_time_item(values)) is not None:
                return sync.find_records(read, size, [_record_kind(time, character_bits)])
    return None


def _record_kind(time_item: int, character_bits: int) -> sync.RecordKind:
    times = replace(layout.WORDS, start=layout.WORDS.starts[:, time_item])
    first_time = replace(layout.WORDS, start=layout.WORDS.starts[0, time_item])

    def is_start(heads: Bytes) -> Mask:
        time = first_time.read(heads, character_bits)
        return (time % MINUTE_MS == 0) & (time > 0) & (time < DAY_MS)

    def is_intact(records: Bytes) -> Mask:
        return layout.minute_steps(times.read(records, character_bits))

    return sync.RecordKind(
        layout.RECORD.size(character_bits),
        head=-(-(int(first_time.starts) + layout.WORDS.bits) // character_bits),
        is_start=is_start,
        is_intact=is_intact,
        checks_end=True,
    )


def _describe(decoded: DecodedTape, index: int) -> list[FieldValue]:
    data, character_bits = decoded.tape.read(index), decoded.character_bits
    starts = layout.WORDS.starts.ravel()
    starts = starts[starts + layout.WORDS.bits <= len(data) * character_bits]
    if not len(starts):
        return []
    words = read_fields(
        [replace(layout.WORDS, start=starts)], data, index, character_bits=character_bits
    )
    if decoded.record_start[index] == NO_TIME:
        group = (
            "End of tape"
            if words[0].value == layout.END_OF_TAPE
            else "Label, or points off the minute"
        )
        return [replace(word, name=f"item_{n}", group=group) for n, word in enumerate(words, 1)]
    known, values = layout.item_meanings(decoded.choices), []
    for place, word in enumerate(words):
        point, number = place // layout.ITEMS + 1, place % layout.ITEMS + 1
        if number in known:
            meaning, unit = known[number]
            word = replace(word, meaning=meaning, unit=unit, certainty="inferred")
        values.append(replace(word, name=f"item_{number}", group=f"Point {point}"))
    return values


FORMAT = Format(
    id="ogo6-orbit",
    title="OGO-6 attitude and orbit tape",
    instrument="attitude and orbit",
    detect=_detect,
    decode=decode,
    describe=_describe,
    find_records=_find_records,
    options=tuple(layout.MEANINGS),
    presets={"First items": (("orbit.item_3",), ("orbit.item_4",), ("orbit.item_5",))},
)
