"""The words and tables that several kinds of Helios tape share."""

from dataclasses import replace
from functools import cache, partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, Spaced, reverse_bits
from spacetape.codecs.log_counts import log_code
from spacetape.model.field_types import SIGNED, FieldType, digits, log_counts, text
from spacetape.model.layout import Field, Layout
from spacetape.model.table import Heading

GUIDE = "Data Processing and Programmer's Guide for the Helios-1 and -2 Cosmic Ray Experiments"

GOOD_QUALITY = 4
UNCORRECTABLE = 2
"""Of a ground time, from which the event time is worked out."""
SELF_CHECK, NARROW_STRIPS = 0x40, 0x20
"""Bits of the X-ray execute register."""
CODE = log_code(12, shift_first=True, middle=False)

_LARGEST_TABLE_BITS = 12


@cache
def _mirrored(width: int) -> NDArray[np.uint16]:
    table = reverse_bits(np.arange(1 << width), width)
    return table.astype(np.min_scalar_type(table.max()))


def mirror(words: NDArray, width: int) -> NDArray:
    """The words with their bits in the opposite order."""
    if width > _LARGEST_TABLE_BITS:
        return reverse_bits(words, width)
    return _mirrored(width).take(words)


LOG_COUNTS = log_counts(CODE)
LOWEST_FIRST = FieldType("unsigned, lowest bit first", mirror)
PULSE_HEIGHT = FieldType("pulse height", lambda raw, _: (raw + 1) & 0xFFF)
"""The analysers' counters start at all ones, so a word is one less than its channel."""


def machine_words(rows: Bytes, field: Field) -> NDArray:
    """A field of whole big-endian words that lie side by side, from the last axis of `rows`."""
    words = cast(Spaced, field.spaced).read(rows)
    return words.view(f"i{words.itemsize}") if field.type is SIGNED else words


def heading_of(
    field: Field, role: str = "", labels: tuple[str, ...] = (), meaning: str = ""
) -> Heading:
    """For a column that holds this field, or that is worked out from it and has its own meaning."""
    return Heading(meaning or field.meaning, field.unit, int(field.starts), role, labels)


AMPLITUDE_MEANINGS = {
    1: "Pulse height in A or CIII (HET), or in DI (LET)",
    2: "Pulse height in B (HET), or in DII (LET)",
    3: "Pulse height in CI + CII (HET), or in E (LET)",
}


def telescope_heading(field: Field) -> Heading:
    """For the column of events that is 0 for HET and 1 for LET."""
    return heading_of(field, "category", ("HET", "LET"), "High- or low-energy telescope")


def sector_heading(field: Field) -> Heading:
    """For the spin sector of events."""
    return heading_of(field, "sector", meaning="Spin sector, whose direction is unknown")


LABEL_CHARACTERS = 78


def label_layout(code: str, source: str) -> Layout:
    """The label of a telemetry tape, which is in `ebcdic`, or of an orbit tape, in `bcd`."""
    number, word = digits(code), text(code)
    size = word.digit_bits

    def item(name: str, first: int, last: int, type: FieldType, meaning: str) -> Field:
        start, width = size * (first - 1), size * (last - first + 1)
        return Field(name, start=start, width=width, type=type, meaning=meaning)

    telemetry = [
        item("data_type", 13, 15, word, "TLM for telemetry, CMD for commands"),
        item("format", 17, 17, number, "Telemetry format"),
        item("bit_rate", 19, 22, number, "Bits per second"),
    ]
    orbit = [item("marker", 13, 21, word, "Blank, unless the tape is simulated")]
    fields = [
        item("international_code", 1, 7, number, "7409701 is Helios 1, and 7600301 Helios 2"),
        item("tape_type", 9, 11, word, "TLM or ORB"),
        *(orbit if code == "bcd" else telemetry),
        item("year", 24, 25, number, "Year of recording, from 1900"),
        item("start_day", 27, 29, number, "Day of the year on which the file starts"),
        item("start_time", 31, 36, number, "HHMMSS"),
        item("stop_day", 38, 40, number, "Day of the year on which the file stops"),
        item("stop_time", 42, 47, number, "HHMMSS"),
        item("master_tape", 49, 52, word, "Number of the master data tape"),
        item("master_file", 54, 55, word, "File of the master data tape"),
        item("generated", 57, 62, word, "Date on which this tape was made, YYMMDD"),
        item("run", 64, 66, word, "Run number"),
        item("file", 68, 69, word, "File number"),
        item("reel", 71, 72, word, "Reel number"),
        item("experimenter", 74, 76, word, "007 is the Goddard cosmic-ray experiment"),
        item("spare", 77, 78, word, ""),
    ]
    return Layout("Label", LABEL_CHARACTERS * size, fields, source=f"{GUIDE}: {source}")


# A record of a RATES or PHA tape is a header and four pages, each of two readouts.
PAGES = 4
READOUTS = 2
PADDED = -20_000_000
REJECTED_ZERO = -21_000_000


def _int(name: str, meaning: str, *, byte: int, size: int = 2, unit: str = "") -> Field:
    return Field(name, start=8 * byte, width=8 * size, type=SIGNED, unit=unit, meaning=meaning)


def _analog(name: str, meaning: str, *, byte: int) -> Field:
    return _int(name, f"{meaning}, in an unknown unit", byte=byte)


def _switch(name: str, meaning: str, *, byte: int, size: int = 1) -> Field:
    return Field(name, start=8 * byte, width=8 * size, meaning=meaning)


_time = partial(_int, size=4, unit="ms")

RECORD_HEADER = Layout(
    "Header",
    8 * 36,
    [
        _time("millisecond", "Time of day of the first page", byte=0),
        _time("next_millisecond", "Time of day of the page that should follow", byte=4),
        _int("day", "Day number of the first page", byte=8),
        _int("next_day", "Day number of the page that should follow", byte=10),
        _int("light_time", "Round trip, in an unknown unit", byte=12, size=4),
        _int("clock", "Spacecraft clock", byte=16, size=4),
        _int("file_number", "Absolute file number", byte=20),
        _int("time_correction", "As on an EDR tape: 1 corrected; 2 uncorrectable", byte=22),
        _int("ratio", "Pulse-height blocks for each rate block", byte=24),
        _int("bit_rate", "Of the telemetry", byte=26, unit="bit/s"),
        _int("format", "Telemetry format", byte=28),
        _int("counter_corrected", "1 if the frame number was corrected", byte=30),
        _int("data_type", "0 real time; 4 digital, 5 analog tape replay", byte=32),
        _int("data_quality", "4 good; 1 to 3 suspect; 0 bad", byte=34),
    ],
    source=f"{GUIDE}: RATES Tape and PHA Tape Logical Record Format",
)
SUBCOM = Layout(
    "Subcom",
    8 * 44,
    [
        _int("spin_rate", "Spin rate", byte=0, unit="rpm"),
        _analog("het_temperature", "HET temperature", byte=2),
        _analog("vlet1_temperature", "VLET 1 temperature", byte=4),
        _analog("vlet2_temperature", "VLET 2 temperature", byte=6),
        _analog("let_temperature", "LET temperature", byte=8),
        _analog(
            "mounting_plate_temperature", "Temperature of the detector mounting plate", byte=10
        ),
        _analog("xray_temperature", "Temperature of the X-ray detector", byte=12),
        _analog("blanket_1_temperature", "Temperature of thermal blanket support plate 1", byte=14),
        _analog("blanket_2_temperature", "Temperature of thermal blanket support plate 2", byte=16),
        _analog("electronics_temperature", "Temperature of the electronics", byte=18),
        _analog("rear_plate_temperature", "Temperature of the base plate", byte=20),
        _analog("supply_12v", "The +12 V monitor", byte=22),
        _analog("supply_6v_digital", "The +6 V digital monitor", byte=24),
        _analog("supply_6v_analog", "The +6 V analog monitor", byte=26),
        _analog("supply_7v75", "The +7.75 V monitor", byte=28),
        _analog("supply_4v7", "The +4.7 V monitor", byte=30),
        _analog("front_plate_temperature", "Temperature of the base plate, at the front", byte=32),
        _switch("power_status", "1 on; 0 off", byte=34, size=2),
        _switch("xray_window_clock", "X-ray window clock", byte=36),
        _switch("xray_window_data", "X-ray window data", byte=37),
        _switch("calibrator_a", "Internal calibrator A", byte=38),
        _switch("calibrator_b", "Internal calibrator B", byte=39),
        _switch("xray_high_voltage", "X-ray high voltage", byte=40),
        _switch("sector_synchronizer", "Sector synchronizer", byte=41),
        _switch("forced_blackout", "Force blackout mode", byte=42),
        _switch("xray_data_mode", "X-ray sector data mode", byte=43),
    ],
    source=f"{GUIDE}: RATES Tape and PHA Tape, Table 1",
)
SWITCHES = tuple(SUBCOM)[-8:]
"""What the bits of the status word report, from the first."""
XRAY_REGISTERS = (
    _int("xray_command_register", "As loaded, but not yet in effect", byte=44),
    _int("xray_execute_register", "Data mode, narrow strips, and offset", byte=46),
)
"""They follow the subcom set in a page."""


def _magnitude(raw: NDArray, width: int) -> NDArray:
    values = SIGNED.convert(raw, width)
    return np.select([values == PADDED, values == REJECTED_ZERO], [np.nan, 0], np.abs(values))


COUNTS = FieldType("signed count", _magnitude)


def rate_words(name: str, *, byte: NDArray | int) -> Field:
    """Rates in a page."""
    meaning = "A negative word failed the trend check; -20000000 is padding"
    counts = Field(name, start=8 * byte, width=32, type=COUNTS, unit="counts", meaning=meaning)
    return replace(counts, certainty="inferred")
