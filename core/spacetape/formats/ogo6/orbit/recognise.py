"""Knowing an orbit tape, and its day and time, by the points that come each minute."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import ibm7094
from spacetape.decoding.format import Detection
from spacetape.formats.ogo6.flat import (
    HEAD_BYTES,
    Read,
    find_fixed,
    fixed_lengths,
    read_array,
    words_at,
)
from spacetape.formats.ogo6.frames import Mask
from spacetape.formats.ogo6.orbit.layout import (
    END_OF_TAPE,
    RECORD,
    RECORD_CHARACTERS,
    WORDS,
    read_points,
)
from spacetape.formats.ogo6.orbit_checks import MINUTE_MS, Floats, float_stamps
from spacetape.formats.ogo6.records import CHARACTER_BITS, character_bits_of, has_length, sample_of
from spacetape.formats.ogo6.timing import Stamps
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS

_FRACTION_BITS = 27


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


def find_records(read: Read, size: int) -> NDArray[np.int64] | None:
    head = read_array(read, 0, HEAD_BYTES, size)
    for character_bits in CHARACTER_BITS:
        length = RECORD.size(character_bits)
        records = head[: len(head) - len(head) % length].reshape(-1, length)
        last = min(len(records), 4) * length
        ending = read_array(read, size - last, last, size).reshape(-1, length)
        # Damage puts the records after it out of step, so a few at each end are tried alone.
        for tried in (records[:4], records[:2], ending, records) if len(records) else ():
            values = ibm7094(read_points([tried], character_bits))
            if (time_item := find_time_item(values)) is not None:
                day_item = find_day_item(values, time_item)
                if day_item is None:
                    return fixed_lengths(np.arange(0, size, length), length, size)
                fits = partial(_fits, day_item, time_item, character_bits)
                return fixed_lengths(find_fixed(read, size, length, fits, length), length, size)
    return None


def _fits(day: int, time: int, character_bits: int, data: Bytes, places: NDArray[np.intp]) -> Mask:
    def stamps(point: NDArray) -> Stamps:
        fields = (replace(WORDS, start=point[item]) for item in (day, time))
        days, times = (ibm7094(words_at(data, places, field, character_bits)) for field in fields)
        return float_stamps(places, days, times)

    first, second = map(stamps, WORDS.starts)
    step = (second.day - first.day) * DAY_MS + second.millisecond - first.millisecond
    whole_minute = first.millisecond % MINUTE_MS == 0
    return first.possible & second.possible & whole_minute & (step == MINUTE_MS)
