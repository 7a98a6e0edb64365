"""The 78-character label that begins each logical file of a telemetry or orbit tape."""

from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.formats.helios.modes import SPACECRAFT_OF_CODE
from spacetape.formats.helios.options import SPACECRAFT
from spacetape.model.field_types import digits, text
from spacetape.model.layout import Field, Layout

LABEL_CHARACTERS = 78

_NUMBERS = (
    ("international_code", 1, 7, "7409701 is Helios 1, and 7600301 Helios 2"),
    ("year", 24, 2, "Year of recording, from 1900"),
    ("start_day", 27, 3, "Day of the year on which the file starts"),
    ("start_time", 31, 6, "HHMMSS"),
    ("stop_day", 38, 3, "Day of the year on which the file stops"),
    ("stop_time", 42, 6, "HHMMSS"),
)
_TEXTS = (
    ("tape_type", 9, 3, "TLM or ORB"),
    ("master_tape", 49, 4, "Number of the master data tape"),
    ("master_file", 54, 2, "File of the master data tape"),
    ("generated", 57, 6, "Date on which this tape was made, YYMMDD"),
    ("run", 64, 3, "Run number"),
    ("file", 68, 2, "File number"),
    ("reel", 71, 2, "Reel number"),
    ("experimenter", 74, 3, "007 is the Goddard cosmic-ray experiment"),
    ("spare", 77, 2, ""),
)

Entry = tuple[str, int, int, str]
"""A name, the first column (from 1), a number of characters, and a meaning."""


def label_layout(
    code: str, numbers: tuple[Entry, ...] = (), texts: tuple[Entry, ...] = ()
) -> Layout:
    """The common fields and these, in the character code `code`."""
    size = text(code).digit_bits
    fields = [
        Field(name, start=(column - 1) * size, width=length * size, type=kind, meaning=meaning)
        for kind, entries in ((digits(code), _NUMBERS + numbers), (text(code), _TEXTS + texts))
        for name, column, length, meaning in entries
    ]
    return Layout("Label", LABEL_CHARACTERS * size, sorted(fields, key=lambda f: int(f.starts)))


def spacecraft_of(codes: NDArray, settings: Settings, consequence: str = "") -> str:
    """From the international codes of a tape's labels. `Helios` alone if it is not known which."""
    named = {SPACECRAFT_OF_CODE[code] for code in codes.tolist() if code in SPACECRAFT_OF_CODE}
    if len(named) == 1 and SPACECRAFT.name not in settings.forced:
        return named.pop()
    evidence = f"The tape names {'both' if named else 'neither'}.{consequence}"
    evidence += " All tapes of an unknown Helios are joined, so open each spacecraft's apart."
    choice = settings.assume(SPACECRAFT, "unknown", evidence)
    return "Helios" if choice == "unknown" else choice.replace("-", " ").capitalize()
