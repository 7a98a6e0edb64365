"""The data record: Figures 2 and 3 of Brown, "OGO-6 Data Tape Formats"."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.integers import sign_magnitude, twos_complement
from spacetape.decoding.options import Option
from spacetape.formats.ogo6.housekeeping import COMMAND_STATUS, WORDS
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.options import SHIFT_MASKS, Codes, answer, parse_masks
from spacetape.formats.ogo6.telemetry import RATEMETERS
from spacetape.model.field_types import FieldType, lookup
from spacetape.model.layout import Field, Layout

RECORD_CHARACTERS = (3132, 3128)
"""The shorter records lack only four spare characters."""
PAIR_BITS = 12
FRAME_BITS = 12 * PAIR_BITS
TAIL_BIT = FRAMES * FRAME_BITS
PAIR_OF_WORD = {65: 0, 107: 1, 9: 4, 10: 5, 11: 6, 12: 7, 39: 8, 87: 9, 113: 10, 114: 11}
"""Where each 9-bit word of a frame is, in pairs of characters."""
WORDS_WITH_PARITY = (9, 10, 11, 12, 113, 114)

ALIGNMENT = Option("word-alignment", "Place of a 9-bit word in two characters", ("right", "left"))
TIME_FORM = Option("time-form", "Form of the time of day", ("36-bit", "9-bit-words"))


def _signed(raw: NDArray, width: int) -> NDArray[np.int64]:
    """A small negative number is plain both as sign and magnitude and as a complement."""
    return np.maximum(sign_magnitude(raw, width), twos_complement(raw, width))


@dataclass(frozen=True)
class Layouts:
    frame: Layout
    tail: Layout
    """What follows the frames, from `TAIL_BIT` on."""
    codes: Codes


def _frame(skip: int, codes: Codes) -> Layout:
    def word(number: int, bit: int = 1) -> int:
        return PAIR_OF_WORD[number] * PAIR_BITS + skip + bit - 1

    f1, f3 = 2 * PAIR_BITS, 3 * PAIR_BITS
    rate = lookup("217 shift code", codes.rate.counts)
    height = lookup("255 shift code", codes.height.counts)
    documented = [
        Field(
            "bits_shifted",
            start=f1,
            width=4,
            meaning="To find the frame sync, as sign and magnitude",
        ),
        Field("first_of_sequence", start=f1 + 4, width=1, meaning="This frame begins a sequence"),
        Field("fill", start=f1 + 5, width=1, meaning="This frame is fill"),
        Field("sync_errors", start=f1 + 6, width=6, meaning="Wrong bits in the 27-bit frame sync"),
        Field(
            "time_disagrees",
            start=f3 + 2,
            width=1,
            meaning="The decoded time and the register disagree",
        ),
        Field("subcom_sync", start=f3 + 3, width=1, meaning="The subcommutator is in sync"),
        Field("frame_lock", start=f3 + 4, width=1, meaning="1 in frame sync, 0 in flywheel mode"),
        Field("number", start=f3 + 5, width=7, meaning="Of the frame in its sequence"),
    ]
    words = [
        Field(
            "subcom_position",
            start=word(65),
            width=7,
            meaning="Word 65: position of the subcommutator",
        ),
        Field("sun_aspect", start=word(107), width=9, meaning="Word 107: Sun aspect indicator"),
        Field("event_code", start=word(9), width=4, meaning="Type of event"),
        Field("repeated", start=word(9, 5), width=1, meaning="No new event since the last frame"),
        *(
            Field(
                f"overflow{n}",
                start=word(9, bit),
                width=1,
                meaning=f"Word {n} of the last frame overflowed",
            )
            for n, bit in ((10, 6), (113, 7), (114, 8))
        ),
        Field("word10", start=word(10), width=8, meaning="Depends on the event code"),
        Field("word11", start=word(11), width=8, type=height, meaning="Pulse height HTC2"),
        Field("word12", start=word(12), width=8, type=height, meaning="Pulse height HTC3"),
        *(
            Field(name, start=word(number, 2), width=8, meaning=meaning)
            for number, (name, meaning) in zip((39, 87), RATEMETERS.items(), strict=True)
        ),
        *(Field(f"word{n}", start=word(n), width=8, type=rate) for n in (113, 114)),
        *(
            Field(
                f"parity{n}", start=word(n, 9), width=1, meaning=f"Makes the parity of word {n} odd"
            )
            for n in WORDS_WITH_PARITY
        ),
    ]
    fields = documented + [replace(field, certainty="inferred") for field in words]
    return Layout("frame", FRAME_BITS, sorted(fields, key=lambda field: int(field.starts)))


def _tail(skip: int, time_form: str) -> Layout:
    fields = []
    for pair, (name, meaning) in enumerate(WORDS.items()):
        bit, width = (0, 6) if name == COMMAND_STATUS else (1, 8)
        start = pair * PAIR_BITS + skip + bit
        fields.append(Field(name, start=start, width=width, meaning=meaning, certainty="inferred"))
    meaning = "Bits x and y: 01, 10 and 11 for positions 1 to 3 of words 113 and 114"
    fields.insert(1, Field("xy", start=skip + 6, width=2, meaning=meaning, certainty="inferred"))

    day = len(WORDS) * PAIR_BITS
    time = Field(
        "time", start=day + PAIR_BITS, width=36, type=FieldType("signed", _signed), unit="ms"
    )
    if time_form == "9-bit-words":
        time = Field(
            "time",
            start=time.start,
            width=tuple((n * PAIR_BITS + skip, 9) for n in range(3)),
            unit="ms",
        )
    fields.append(Field("day", start=day, width=PAIR_BITS, meaning="Day of the year"))
    fields.append(replace(time, meaning="Of the first frame", certainty="inferred"))
    return Layout("sequence", 6 * min(RECORD_CHARACTERS) - TAIL_BIT, fields)


def layouts_for(choices: Mapping[str, str]) -> Layouts:
    skip = 3 if answer(choices, ALIGNMENT) == "right" else 0
    codes = parse_masks(answer(choices, SHIFT_MASKS))
    return Layouts(_frame(skip, codes), _tail(skip, answer(choices, TIME_FORM)), codes)
