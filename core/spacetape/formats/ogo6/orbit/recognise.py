"""Knowing an orbit tape, and its day and time, by the points that come each minute."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import ibm7094
from spacetape.decoding.format import Detection
from spacetape.formats.ogo6.frames import Mask
from spacetape.formats.ogo6.orbit.layout import (
    END_OF_TAPE,
    RECORD,
    RECORD_CHARACTERS,
    WORDS,
    read_points,
)
from spacetape.formats.ogo6.orbit_checks import MINUTE_MS, Floats
from spacetape.formats.ogo6.records import CHARACTER_BITS, character_bits_of, has_length, sample_of
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS
from spacetape.tape import sync

_FRACTION_BITS = 27
_PROBED_RECORDS = 44


def minute_steps(values: Floats) -> Mask:
    """By record and item: whether the two points hold successive whole minutes of a day."""
    first, second = values[:, 0], values[:, 1]
    whole = (first % MINUTE_MS == 0) & (first >= 0) & (first < DAY_MS)
    return whole & (second == (first + MINUTE_MS) % DAY_MS)


def find_time_item(values: Floats) -> int | None:
    """Counted from 0. Labels and special points are allowed for."""
    steps = minute_steps(values).sum(axis=0)
    return int(steps.argmax()) if steps.max() > len(values) / 4 else None


def find_day_item(values: Floats, time_item: int) -> int | None:
    """The item that is always a day number. Of several, only that just before the time will do."""
    days = values[minute_steps(values)[:, time_item]]
    possible = ((days == np.rint(days)) & (days >= 1) & (days <= 366)).all(axis=1)
    fitting = np.flatnonzero(possible.sum(axis=0) > 0.75 * len(days)).tolist()
    if time_item - 1 in fitting:
        return time_item - 1
    return fitting[0] if len(fitting) == 1 else None


def sample_points(tape: Tape, character_bits: int) -> NDArray[np.uint64]:
    sample = sample_of(has_length(tape, [RECORD_CHARACTERS], character_bits), 64)
    return read_points(
        [tape.gather(tape.position[sample], RECORD.size(character_bits))], character_bits
    )


def _are_floats(words: NDArray[np.uint64]) -> bool:
    """The 7094 keeps the top bit of a fraction set."""
    normal = words[words << 29 != 0] >> (_FRACTION_BITS - 1) & 1
    return len(normal) > 0 and normal.mean() > 0.75


def detect(tape: Tape) -> Detection:
    words = sample_points(tape, character_bits_of(tape, [RECORD_CHARACTERS]))
    if not len(words):
        return Detection(why_not=f"it has no record of {RECORD_CHARACTERS} characters")
    if not _are_floats(words):
        return Detection(why_not="its records are not IBM 7094 floats")
    values = ibm7094(words)
    if find_time_item(values) is None and not (values[-1] == END_OF_TAPE).all():
        return Detection(why_not="its records do not hold two points a minute apart")
    return Detection()


def find_records(read: sync.Read, size: int) -> NDArray[np.int64] | None:
    """The places of the day and the time are not documented, so they are sought first."""
    for character_bits in CHARACTER_BITS:
        length = RECORD.size(character_bits)
        count = min(size // length, _PROBED_RECORDS)
        opening, ending = (
            np.frombuffer(read(at, count * length), np.uint8).reshape(count, length)
            for at in (0, size - count * length)
        )
        # Damage puts the records after it out of step, so a few at each end are tried alone.
        for tried in (opening[:4], opening[:2], ending[-4:], opening) if count else ():
            values = ibm7094(read_points([tried], character_bits))
            if (time := find_time_item(values)) is not None:
                return sync.find_records(read, size, [_record_kind(time, character_bits)])
    return None


def _record_kind(time_item: int, character_bits: int) -> sync.RecordKind:
    times = replace(WORDS, start=WORDS.starts[:, time_item])
    first_time = replace(WORDS, start=WORDS.starts[0, time_item])

    def is_start(heads: Bytes) -> Mask:
        time = first_time.read(heads, character_bits)
        return (time % MINUTE_MS == 0) & (time > 0) & (time < DAY_MS)

    def is_intact(records: Bytes) -> Mask:
        return minute_steps(times.read(records, character_bits))

    return sync.RecordKind(
        RECORD.size(character_bits),
        head=-(-(int(first_time.starts) + WORDS.bits) // character_bits),
        is_start=is_start,
        is_intact=is_intact,
        checks_end=True,
    )
