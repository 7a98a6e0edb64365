"""What the experiment sends, whichever tape holds it: its rates, events and housekeeping words.

From Murray, "OGO-F-20 Data Format", section I and Tables I to IV. Nothing spins.
"""

from collections.abc import Mapping
from enum import IntEnum
from functools import cache, cached_property

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.codecs.shift_codes import ShiftCode
from spacetape.decoding import Option, Settings
from spacetape.frozen import frozen_value
from spacetape.model.channel import Channel
from spacetape.model.times import Span

SPACECRAFT = "OGO-6"
TAPE_FORMATS = 'Brown, "OGO-6 Data Tape Formats"'
"""The document that describes all three kinds of tape."""

LAUNCH = -18_091_080_000
"""1969-06-05 14:42."""
YEARS = range(1969, 1973)
MISSION: Span = (-18_144_000_000, 94_694_400_000)
"""From the day of launch to the end of 1972."""
ORBIT_MS, MINUTE_MS = 5_970_000, 60_000

FRAMES = 128
"""In a sequence, which has one time stamp."""
FRAME_MS = (18, 72, 144)
FRAME_MS_OF_RATE_CODE = (144, 72, 18, 144)
"""For 8, 16 and 64 kbit/s in real time, and for 8 kbit/s played back."""

FULL_SCALE = 217
RATE_WORDS = (113, 114)
CYCLE = 48
"""Frames in which every rate is read. The last is the sync frame."""


@frozen_value
class Counter:
    """Once it reaches `FULL_SCALE`, it counts a clock for the rest of its interval."""

    frames: float
    """The length of its interval."""
    clock_pulses: float
    """In a whole interval."""
    restart: int = 0
    """The count from which it follows the clock."""


LONG = Counter(383 / 128, 215.4375)
SHORT = Counter(127 / 128, 190.5)
SHORT_FROM_192 = Counter(127 / 128, 190.5, restart=192)


@frozen_value
class Rate:
    """A channel, and where the commutator puts it."""

    channel: Channel
    word: int
    positions: range
    """In the cycle."""
    counter: Counter = LONG


def _every_third(name: str, word: int, first: int, text: str, counter: Counter = LONG) -> Rate:
    return Rate(Channel(name, description=text), word, range(first, CYCLE, 3), counter)


_SUBCOMMUTATED = {
    **{f"D{n}": f"Range telescope, detector D{n}" for n in range(1, 8)},
    "D8": "Range telescope, anticoincidence scintillator D8",
    **{f"D{n}p": f"Cerenkov telescope, detector D{n}’" for n in range(1, 5)},
    "D6p": "Flare telescope, detector D6’",
    "D1D2D8": "Range telescope: D1 and D2, without D8",
    "clock": "A test clock of 192 pulses a frame, which always overflows",
}

RATES = (
    _every_third("D1D8", 113, 0, "Range telescope: D1 without D8"),
    _every_third("D2D8", 113, 1, "Range telescope: D2 without D8"),
    _every_third("D2D3D8", 113, 2, "Range telescope: D2 and D3, without D8"),
    _every_third("D5p", 114, 0, "Flare telescope, detector D5’", SHORT_FROM_192),
    _every_third("Cerenkov", 114, 1, "Cerenkov telescope: D1’, D2’ and D3’, without D4’"),
    *(
        Rate(Channel(name, description=text), 114, range(3 * step + 2, CYCLE, CYCLE))
        for step, (name, text) in enumerate(_SUBCOMMUTATED.items())
    ),
)

D3_RATE = _every_third("D3D8", 113, 2, "Range telescope: D3 without D8, under command C5")
FLARE_RATE = Rate(
    Channel("D5pD6p", description="Flare telescope: D5’ and D6’"), 10, range(CYCLE), SHORT
)
NO_FLARE = "Without a new flare event, D5pD6p counted none"
CLOCK_READING = 134
"""What the test clock leaves in its counter, with an overflow, at any bit rate."""

RATEMETERS = {
    "D8": "Word 39: analog rate of D8, uncalibrated",
    "D4p": "Word 87: analog rate of D4’, uncalibrated",
}

PRESETS = {
    "Telescopes": (("D1D8", "D2D8", "D2D3D8"), ("Cerenkov",), ("D5p",)),
    "Single detectors": (("D[1-4]",), ("D[5-8]",), ("D[1-4]p",), ("D5p", "D6p")),
    "Temperatures": (("D1D8",), ("housekeeping.*_temperature*",)),
}


COMMAND_STATUS = "command_status"
C1, C5, C6 = 0b100000, 0b10, 0b1
"""The commands that bear on rates, as bits of the command status."""
COMMAND_FRAME, TEMPERATURE_FRAMES = 71, (86, 105)
"""The frames that hold words 97(72), 97(87) and 97(106)."""
STATUS_WORDS = (COMMAND_STATUS, "r1_status", "r2_status", "rr_mode")
HOUSEKEEPING = {
    COMMAND_STATUS: "Commands C1 to C6, C1 highest. A bit is 0 if its command is on",
    "range_temperature_word": "Temperature word of the range telescope",
    "cerenkov_temperature_word": "Temperature word of the Cerenkov telescope",
    **{f"other_{n}": f"Word 97({n}), of another experiment" for n in (86, 34, 98, 36, 117)},
    "r2_status": "Status of R II",
    "r1_status": "Status of R I, and power of R and RR",
    "rr_mode": "Mode of R and RR",
    "z_door": "Temperature word of the −Z door",
    "x_door": "Temperature word of the −X door",
    "bus_voltage": "Voltage word of the load bus",
    "wideband_a": "Forward power of wideband transmitter A",
    "wideband_b": "Forward power of wideband transmitter B",
    "special_purpose": "Forward power of the special-purpose transmitter",
    **{
        f"calibration_{group}_{step}": f"Calibration {group}-{step}"
        for group, step in ((1, 1), (2, 1), (1, 2), (2, 2), (1, 3), (2, 3), (1, 4))
    },
}
"""In the order of Figure 2 of `TAPE_FORMATS`, and of IC(3) to IC(26)."""


NULL, CERENKOV, RANGE, RANGE_RANGE, FLARE = 0, 1, 4, 6, 8
"""Event codes: the first four bits of word 9."""

TYPE_LABELS = ("Cerenkov", "range", "range-range", "flare", "illegal")
ILLEGAL_TYPE = TYPE_LABELS.index("illegal")
TYPE_OF_CODE = np.full(16, ILLEGAL_TYPE, np.uint8)
TYPE_OF_CODE[[CERENKOV, RANGE, RANGE_RANGE, FLARE]] = range(4)


class Word10(IntEnum):
    """What word 10 holds. Illegal event codes were decoded as flare events are."""

    HEIGHT = 0
    RANGE_BITS = 1
    RATE = 2


WORD10_OF_CODE = np.full(16, Word10.RATE, np.uint8)
WORD10_OF_CODE[[CERENKOV, RANGE, RANGE_RANGE]] = Word10.HEIGHT, Word10.HEIGHT, Word10.RANGE_BITS


@frozen_value
class Codes:
    """The two shift codes in which the experiment counts."""

    rate: ShiftCode
    height: ShiftCode

    @cached_property
    def decoded(self) -> Bytes:
        """The value of a word, by `Word10` and by the word as it was sent."""
        return np.array([self.height.counts, np.arange(256), self.rate.counts], np.uint8)

    @cached_property
    def sent(self) -> Bytes:
        """The word as it was sent, by `Word10` and by its value."""
        sent = np.zeros_like(self.decoded)
        np.put_along_axis(sent, self.decoded.astype(np.intp), np.arange(256, dtype=np.uint8), 1)
        return sent


@cache
def _parse_masks(text: str) -> Codes:
    rate, height = (ShiftCode(int(part, 16)) for part in text.split(","))
    if (rate.period, height.period) != (217, 255):
        raise ValueError(text)
    return Codes(rate, height)


def codes_for(choices: Mapping[str, str]) -> Codes:
    """The codes that `shift-masks` gives."""
    return _parse_masks(SHIFT_MASKS.chosen(choices))


def assume_codes(settings: Settings) -> Codes:
    """Settle `shift-masks`."""
    evidence = (
        "The tables are lost. These masks give both printed values: 11000110 is 61 as a rate "
        "and 120 as a pulse height."
    )
    return _parse_masks(settings.assume_default(SHIFT_MASKS, evidence))


def _parse_volts(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise ValueError(text)
    return float(text)


SHIFT_MASKS = Option(
    "shift-masks",
    "Feedback masks of the 217 and 255 shift codes",
    parse=_parse_masks,
    default="0x90,0x8E",
)
VOLTS_PER_COUNT = Option(
    "volts-per-count", "Step of the temperature words, in volts", parse=_parse_volts, example="0.02"
)
FRAME_LENGTH = Option("frame-ms", "Length of a frame, in ms", ("spacing", "144", "72", "18"))
LOST_OVERFLOW = Option("lost-overflow", "Source of a lost overflow flag", ("neighbours", "none"))
FLARE_ZEROS = Option(
    "flare-zeros",
    "Frames in which D5pD6p is zero",
    ("all", "idle", "none"),
)
TEST_CLOCK = Option("test-clock", "Judge the commutator by the test clock", ("yes", "no"))
TELEMETRY_OPTIONS = (
    FRAME_LENGTH,
    SHIFT_MASKS,
    VOLTS_PER_COUNT,
    LOST_OVERFLOW,
    FLARE_ZEROS,
    TEST_CLOCK,
)
