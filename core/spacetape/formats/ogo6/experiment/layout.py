"""The label that begins each file, and the data record that holds a sequence."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.integers import sign_magnitude, twos_complement
from spacetape.decoding import SIMULATED_MARKER, Option
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.mission import FRAMES, Codes
from spacetape.frozen import frozen_value
from spacetape.model.field_types import IBM7094, UNSIGNED, FieldType, lookup, text
from spacetape.model.layout import Field, Layout

LABEL_CHARACTERS = 390
RECORD_BITS = (6 * 3132, 6 * 3128)
"""The shorter records lack only four spare characters."""
PAIR_BITS = 12
FRAME_BITS = 12 * PAIR_BITS
TAIL_BIT = FRAMES * FRAME_BITS
PAIR_OF_WORD = {
    word: pair for pair, word in enumerate((65, 107, 129, 131, 9, 10, 11, 12, 39, 87, 113, 114))
}
"""Where each word of a frame is, in pairs of characters."""
WORDS_WITH_PARITY = (9, 10, 11, 12, 113, 114)

ALIGNMENT = Option("word-alignment", "Place of a 9-bit word in two characters", ("right", "left"))
TIME_FORM = Option("time-form", "Form of the time of day", ("36-bit", "9-bit-words"))
OPTIONS = (ALIGNMENT, TIME_FORM, *mission.TELEMETRY_OPTIONS)

_ZERO, _BLANKS = 10, (0o20, 0o60)


def _number(characters: NDArray, _: int) -> NDArray[np.int64]:
    """Odd parity suggests the 7094's own BCD, whose zero and blank differ from a tape's."""
    blank = np.isin(characters, _BLANKS)
    digits = np.where(blank, 0, characters % _ZERO).astype(np.int64)
    number = digits @ 10 ** np.arange(characters.shape[-1] - 1, -1, -1)
    return np.where(((characters <= _ZERO) | blank).all(axis=-1) & ~blank[..., -1], number, -1)


NUMBER, TEXT = FieldType("BCD digits", _number, 6), text("bcd")


def _label(name: str, first: int, last: int, meaning: str, type: FieldType = NUMBER) -> Field:
    """From its `first` to its `last` character, counted from 1."""
    start, width = 6 * (first - 1), 6 * (last - first + 1)
    return Field(name, start=start, width=width, type=type, meaning=meaning)


def _time_fit(fit: int) -> list[Field]:
    at, name = 121 + 54 * (fit - 1), f"fit{fit}"
    return [
        _label(f"{name}_group", at, at + 3, "Group number of the time fit", TEXT),
        _label(f"{name}_line", at + 4, at + 5, "Line number of the time fit", TEXT),
        _label(f"{name}_first", at + 6, at + 11, "First line time used in the fit", TEXT),
        _label(f"{name}_last", at + 12, at + 17, "Last line time used in the fit", TEXT),
        *(
            _label(f"{name}_c{n}", first, first + 5, f"Coefficient of clock to the {n}", IBM7094)
            for n, first in enumerate(range(at + 18, at + 54, 6))
        ),
    ]


LABEL = Layout(
    "label",
    6 * LABEL_CHARACTERS,
    [
        _label("satellite", 1, 5, "Universal ID of the satellite"),
        _label("year", 7, 8, "Year, less 1900"),
        _label("station", 10, 12, "Station number"),
        _label("analog_file", 14, 15, "Analog file number"),
        _label("analog_tape", 17, 20, "Analog tape number"),
        _label("time_corrected", 22, 22, "1 if the times were corrected"),
        _label("orbit", 24, 28, "Orbit number"),
        _label("digitised", 30, 32, "Day of the year on which it was digitised"),
        _label("decom_run", 34, 39, "Year, day, and run number, R (rerun) or C (cleanup)", TEXT),
        _label("spare", 41, 40 + len(SIMULATED_MARKER), "Blank on a real tape", TEXT),
        _label("rate_code", 67, 67, "0, 1 and 2 for 8, 16 and 64 kbit/s; 3 for playback"),
        _label("start_day", 69, 71, "Day of the year on which the data starts"),
        _label("start_second", 73, 77, "Second of the day at which the data starts"),
        _label("flex", 79, 79, "1 if a flexible format is in use"),
        _label("flex_format", 81, 82, "Number of the flexible format"),
        _label("experiments_off", 83, 88, "Status of the experiments: 1 is off", UNSIGNED),
        _label("equipment_group", 89, 89, "Equipment group", TEXT),
        _label("master_tape", 91, 94, "Master binary tape number"),
        _label("master_file", 96, 97, "Master binary file number"),
        _label("operator", 99, 100, "Operator of the A/D line", TEXT),
        _label("line", 102, 103, "ID of the A/D line", TEXT),
        _label("stop_day", 104, 106, "Day of the year on which the data stops"),
        _label("stop_second", 108, 112, "Second of the day at which the data stops"),
        _label("reel", 114, 115, "Decom reel sequence number"),
        _label("experiment", 119, 120, "Experiment number"),
        *(field for fit in range(1, 6) for field in _time_fit(fit)),
    ],
    source=f"{mission.TAPE_FORMATS}, Figure 1",
)


def _signed(raw: NDArray, width: int) -> NDArray[np.int64]:
    """A small negative number is plain both as sign and magnitude and as a complement."""
    return np.maximum(sign_magnitude(raw, width), twos_complement(raw, width))


@frozen_value
class Layouts:
    """A data record, as the options say that it is laid out."""

    frame: Layout
    tail: Layout
    """What follows the frames, from `TAIL_BIT` on."""
    codes: Codes


def _status(name: str, word: int, bit: int, width: int, meaning: str) -> Field:
    """In a status field of the ground station. Its 12 bits count from 1, highest first."""
    return Field(name, start=PAIR_OF_WORD[word] * PAIR_BITS + bit - 1, width=width, meaning=meaning)


_STATUS_FIELDS = (
    _status("bits_shifted", 129, 1, 4, "To find the frame sync, as sign and magnitude"),
    _status("first_of_sequence", 129, 5, 1, "This frame begins a sequence"),
    _status("fill", 129, 6, 1, "This frame is fill"),
    _status("sync_errors", 129, 7, 6, "Wrong bits in the 27-bit frame sync"),
    _status("time_disagrees", 131, 3, 1, "The decoded time and the register disagree"),
    _status("subcom_sync", 131, 4, 1, "The subcommutator is in sync"),
    _status("frame_lock", 131, 5, 1, "1 in frame sync, 0 in flywheel mode"),
    _status("number", 131, 6, 7, "Of the frame in its sequence"),
)


def _frame(skip: int, codes: Codes) -> Layout:
    """`skip` bits of each pair of characters come before its 9-bit word."""

    def field(name: str, word: int, bit: int, width: int, meaning: str = "") -> Field:
        start = PAIR_OF_WORD[word] * PAIR_BITS + skip + bit - 1
        return Field(name, start=start, width=width, meaning=meaning, certainty="inferred")

    rate = lookup("217 shift code", codes.rate.counts)
    height = lookup("255 shift code", codes.height.counts)
    fields = [
        *_STATUS_FIELDS,
        field("subcom_position", 65, 1, 7, "Word 65: position of the subcommutator"),
        field("sun_aspect", 107, 1, 9, "Word 107: Sun aspect indicator"),
        field("event_code", 9, 1, 4, "Type of event"),
        field("repeated", 9, 5, 1, f"No new event since the last frame. {mission.NO_FLARE}"),
        field("overflow10", 9, 6, 1, "Word 10 of the last frame overflowed"),
        field("overflow113", 9, 7, 1, "Word 113 of the last frame overflowed"),
        field("overflow114", 9, 8, 1, "Word 114 of the last frame overflowed"),
        field("word10", 10, 1, 8, "Depends on the event code"),
        replace(field("word11", 11, 1, 8, "Pulse height HTC2"), type=height),
        replace(field("word12", 12, 1, 8, "Pulse height HTC3"), type=height),
        field("D8", 39, 2, 8, mission.RATEMETERS["D8"]),
        field("D4p", 87, 2, 8, mission.RATEMETERS["D4p"]),
        replace(field("word113", 113, 1, 8), type=rate),
        replace(field("word114", 114, 1, 8), type=rate),
    ]
    for word in WORDS_WITH_PARITY:
        fields.append(field(f"parity{word}", word, 9, 1, f"Makes the parity of word {word} odd"))
    fields.sort(key=lambda field: int(field.starts))
    source = f'{mission.TAPE_FORMATS}, Figures 2.1 and 3; Murray, "OGO-F-20 Data Format", section I'
    return Layout("frame", FRAME_BITS, fields, source=source)


def _tail(skip: int, time_form: str) -> Layout:
    fields = []
    for pair, (name, meaning) in enumerate(mission.HOUSEKEEPING.items()):
        bit, width = (0, 6) if name == mission.COMMAND_STATUS else (1, 8)
        start = pair * PAIR_BITS + skip + bit
        fields.append(Field(name, start=start, width=width, meaning=meaning, certainty="inferred"))
    meaning = "Bits x and y: 01, 10 and 11 for positions 1 to 3 of words 113 and 114"
    fields.insert(1, Field("xy", start=skip + 6, width=2, meaning=meaning, certainty="inferred"))

    day = len(mission.HOUSEKEEPING) * PAIR_BITS
    signed = FieldType("signed", _signed)
    time = Field("time", start=day + PAIR_BITS, width=36, type=signed, unit="ms")
    if time_form == "9-bit-words":
        words = tuple((n * PAIR_BITS + skip, 9) for n in range(3))
        time = replace(time, width=words, type=UNSIGNED)
    fields.append(Field("day", start=day, width=PAIR_BITS, meaning="Day of the year"))
    fields.append(replace(time, meaning="Of the first frame", certainty="inferred"))
    bits = min(RECORD_BITS) - TAIL_BIT
    return Layout("sequence", bits, fields, source=f"{mission.TAPE_FORMATS}, Figures 2.1 and 2.2")


def layouts_for(choices: Mapping[str, str]) -> Layouts:
    """With the defaults of the options that `choices` lacks."""
    skip = 3 if ALIGNMENT.chosen(choices) == "right" else 0
    codes = mission.codes_for(choices)
    return Layouts(_frame(skip, codes), _tail(skip, TIME_FORM.chosen(choices)), codes)
