"""The label that begins each file: Figure 1 of Brown, "OGO-6 Data Tape Formats"."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.decoding.timestamps import (
    Stamps,
)
from spacetape.formats.ogo6.frames import Mask, Raw
from spacetape.formats.ogo6.mission import FRAME_MS_OF_RATE_CODE, YEARS
from spacetape.formats.ogo6.timing import Integers
from spacetape.model.address import address_of
from spacetape.model.field_types import IBM7094, UNSIGNED, FieldType, text
from spacetape.model.finding import Finding
from spacetape.model.layout import Field, Layout
from spacetape.model.tape import Tape

LABEL_CHARACTERS = 390

_ZERO, _BLANKS = 10, (0o20, 0o60)


def _number(characters: NDArray, _: int) -> NDArray[np.int64]:
    """Odd parity suggests the 7094's own BCD, whose zero and blank differ from a tape's."""
    blank = np.isin(characters, _BLANKS)
    digits = np.where(blank, 0, characters % _ZERO).astype(np.int64)
    number = digits @ 10 ** np.arange(characters.shape[-1] - 1, -1, -1)
    return np.where(((characters <= _ZERO) | blank).all(axis=-1) & ~blank[..., -1], number, -1)


NUMBER, TEXT = FieldType("BCD digits", _number, 6), text("bcd")


def _field(name: str, first: int, last: int, meaning: str, type: FieldType = NUMBER) -> Field:
    return Field(
        name, start=6 * (first - 1), width=6 * (last - first + 1), type=type, meaning=meaning
    )


def _time_fit(fit: int) -> list[Field]:
    at, name = 121 + 54 * (fit - 1), f"fit{fit}"
    return [
        _field(f"{name}_group", at, at + 3, "Group number of the time fit", TEXT),
        _field(f"{name}_line", at + 4, at + 5, "Line number of the time fit", TEXT),
        _field(f"{name}_first", at + 6, at + 11, "First line time used in the fit", TEXT),
        _field(f"{name}_last", at + 12, at + 17, "Last line time used in the fit", TEXT),
        *(
            _field(f"{name}_c{n}", first, first + 5, f"Coefficient of clock to the {n}", IBM7094)
            for n, first in enumerate(range(at + 18, at + 54, 6))
        ),
    ]


LABEL = Layout(
    "label",
    6 * LABEL_CHARACTERS,
    [
        _field("satellite", 1, 5, "Universal ID of the satellite"),
        _field("year", 7, 8, "Year, less 1900"),
        _field("station", 10, 12, "Station number"),
        _field("analog_file", 14, 15, "Analog file number"),
        _field("analog_tape", 17, 20, "Analog tape number"),
        _field("time_corrected", 22, 22, "1 if the times were corrected"),
        _field("orbit", 24, 28, "Orbit number"),
        _field("digitised", 30, 32, "Day of the year on which it was digitised"),
        _field("decom_run", 34, 39, "Year, day, and run number, R (rerun) or C (cleanup)", TEXT),
        _field("spare", 41, 40 + len(SIMULATED_MARKER), "Blank on a real tape", TEXT),
        _field("rate_code", 67, 67, "0, 1 and 2 for 8, 16 and 64 kbit/s; 3 for playback"),
        _field("start_day", 69, 71, "Day of the year on which the data starts"),
        _field("start_second", 73, 77, "Second of the day at which the data starts"),
        _field("flex", 79, 79, "1 if a flexible format is in use"),
        _field("flex_format", 81, 82, "Number of the flexible format"),
        _field("experiments_off", 83, 88, "Status of the experiments: 1 is off", UNSIGNED),
        _field("equipment_group", 89, 89, "Equipment group", TEXT),
        _field("master_tape", 91, 94, "Master binary tape number"),
        _field("master_file", 96, 97, "Master binary file number"),
        _field("operator", 99, 100, "Operator of the A/D line", TEXT),
        _field("line", 102, 103, "ID of the A/D line", TEXT),
        _field("stop_day", 104, 106, "Day of the year on which the data stops"),
        _field("stop_second", 108, 112, "Second of the day at which the data stops"),
        _field("reel", 114, 115, "Decom reel sequence number"),
        _field("experiment", 119, 120, "Experiment number"),
        *(field for fit in range(1, 6) for field in _time_fit(fit)),
    ],
)


def label_values(chunks: list[NDArray], character_bits: int) -> Raw:
    names = ("year", "start_day", "rate_code", "flex", "spare")
    raw = LABEL.extract(chunks, names, character_bits)
    return {name: LABEL[name].convert(words) for name, words in raw.items()}


def is_dated(values: Raw) -> Mask:
    day = values["start_day"]
    return np.isin(1900 + values["year"], YEARS) & (day >= 1) & (day <= 366)


@dataclass(frozen=True, eq=False)
class Labels:
    tape: Tape
    index: NDArray[np.intp]
    values: Raw
    trusted: Mask

    @classmethod
    def read(cls, tape: Tape, is_label: Mask, damaged: Mask, character_bits: int) -> "Labels":
        index = np.flatnonzero(is_label)
        chunks = list(tape.chunks(tape.position[index], LABEL.size(character_bits)))
        values = label_values(chunks, character_bits)
        # A damaged label is believed only if the tape has no better one.
        trusted = is_dated(values)
        whole = trusted & ~damaged[index]
        return cls(tape, index, values, whole if whole.any() else trusted)

    @property
    def simulated(self) -> bool:
        return bool((self.values["spare"] == SIMULATED_MARKER).any())

    @property
    def dates(self) -> Stamps:
        year, day = 1900 + self.values["year"], self.values["start_day"]
        return Stamps(address_of(self.index), year=year, day=day).take(self.trusted)

    def acquisition_of(self, records: NDArray[np.intp]) -> Integers:
        return np.searchsorted(self.index, records) + self.tape.file[records]

    def frame_ms_of(self, records: NDArray[np.intp]) -> Integers:
        """As the label of each record's file states it, or else 0."""
        code = self.values["rate_code"]
        known = self.trusted & (code >= 0) & (code < len(FRAME_MS_OF_RATE_CODE))
        stated = np.append(0, np.take(FRAME_MS_OF_RATE_CODE, code, mode="clip") * known)
        label = np.searchsorted(self.index, records)
        in_file = np.append(0, self.tape.file[self.index])[label] == self.tape.file[records]
        return stated[label] * in_file

    def findings(self) -> list[Finding]:
        return [
            self.tape.finding("data-quality", message, index, 0)
            for faulty, message in (
                (~is_dated(self.values), "The label has no date of the mission, and is not used."),
                (
                    self.trusted & (self.values["flex"] == 1),
                    "The label says that a flexible format was in use. The documents do not "
                    "describe those, so the words may not be the experiment's.",
                ),
            )
            for index in self.index[faulty].tolist()
        ]
