"""The 48-bit blocks of the science stream. The documents number their bits from 1."""

import numpy as np

from spacetape.formats.helios.events import AMPLITUDE_MEANINGS
from spacetape.formats.helios.modes import SECTORS
from spacetape.formats.helios.words import LOG_COUNTS, LOWEST_FIRST
from spacetape.model.field_types import FieldType
from spacetape.model.layout import Field, Layout

BLOCK_BITS = 48
HALF_BITS = 24
WORD_BITS = 12

_IS_RATE = Field("is_rate", start=47, width=1, meaning="1 in a rate block")
WORDS = Field(
    "words", start=WORD_BITS * np.arange(3), width=WORD_BITS, type=LOG_COUNTS, unit="counts"
)
TAGS = Field("tags", start=3 * WORD_BITS, width=WORD_BITS)
"""Everything after the three words."""

RATE = Layout(
    "Rate block",
    BLOCK_BITS,
    [
        WORDS,
        Field(
            "spare", start=36, width=4, meaning="A third of R1, R9, R14 or R17, or register bits"
        ),
        Field(
            "sequence_id",
            start=40,
            width=3,
            meaning="Position of the commutators while they counted",
        ),
        Field("line", start=43, width=4, type=LOWEST_FIRST, meaning="Place in the readout, from 0"),
        _IS_RATE,
    ],
)
XRAY_REGISTERS = {
    0: Field(
        "xray_command_register", start=36, width=7, meaning="As loaded, but not yet in effect"
    ),
    4: Field(
        "xray_execute_register", start=36, width=7, meaning="Data mode, narrow strips, and offset"
    ),
}
"""By line. They take the place of the spare bits and the sequence ID."""
STRIP_LINE = 4
NARROW_STRIPS = Field("narrow_strips", start=37, width=1)

Place = tuple[int, int]
"""A line, and a word of it from 0."""

_COUNTER_OF_WORD = (
    *["SXR"] * SECTORS,
    *(f"R{number}" for number in (20, 16, 18, 19, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 15)),
    *["SR1", "SR2", "SR3"] * SECTORS,
)
PLACES: dict[str, list[Place]] = {
    name: [divmod(word, 3) for word, owner in enumerate(_COUNTER_OF_WORD) if owner == name]
    for name in dict.fromkeys(_COUNTER_OF_WORD)
}
SPARE_LINES = {"R9": (3, 2, 1), "R1": (7, 6, 5), "R14": (11, 10, 9), "R17": (15, 14, 13)}
"""The lines whose spare bits make up a word, from its highest four bits to its lowest."""
UNSECTORED_ID_LINES = [1, 2, 3, 5, 6, 7]
SECTORED_ID_LINES = list(range(8, 16))

_AMPLITUDE = FieldType("pulse height", lambda raw, _: (raw + 1) & 0xFFF)
EVENT = Layout(
    "Pulse-height block",
    BLOCK_BITS,
    [
        *(
            Field(
                f"amplitude_{n}",
                start=(3 - n) * WORD_BITS,
                width=WORD_BITS,
                type=_AMPLITUDE,
                unit="channel",
                meaning=meaning,
            )
            for n, meaning in reversed(list(enumerate(AMPLITUDE_MEANINGS, 1)))
        ),
        Field("tag_12", start=36, width=1, meaning="Unassigned; on Helios 2, 0 marks burst data"),
        Field("tag_11", start=37, width=1, meaning="Unassigned"),
        Field("tag_10", start=38, width=1, meaning="HET: priority rank S2", certainty="inferred"),
        Field("tag_9", start=39, width=1, meaning="HET: priority rank S1", certainty="inferred"),
        Field("tag_8", start=40, width=1, meaning="HET: CII range", certainty="inferred"),
        Field(
            "tag_7",
            start=41,
            width=1,
            meaning="HET: event type. LET: priority rank",
            certainty="inferred",
        ),
        Field(
            "tag_6",
            start=42,
            width=1,
            meaning="Event type, whose sense is disputed",
            certainty="inferred",
        ),
        Field("sector", start=43, width=3, meaning="Spin sector", certainty="inferred"),
        Field("telescope", start=46, width=1, meaning="0 HET; 1 LET"),
        _IS_RATE,
    ],
)

_PACES = (("slow", 256), ("medium", 32), ("fast", 4))
BURST_COUNTS = [
    field
    for word, (pace, period) in enumerate(_PACES)
    for field in (
        Field(
            pace,
            start=WORD_BITS * word,
            width=11,
            type=LOWEST_FIRST,
            unit="counts",
            meaning=f"Gamma rays in {period} ms",
        ),
        Field(
            f"{pace}_mark",
            start=WORD_BITS * word + 11,
            width=1,
            meaning="Overflow if 0 counts, else trigger",
        ),
    )
]
BURST_CALENDAR = [
    Field(
        "power_interrupted",
        start=0,
        width=1,
        meaning="1 if power was off since the last memory dump",
    ),
    Field(
        "calendar",
        start=1,
        width=35,
        type=LOWEST_FIRST,
        unit="4 ms",
        meaning="The burst detector's own clock",
    ),
]
BURST_HOUSEKEEPING_TYPES = (
    [
        *BURST_COUNTS,
        Field("sensor_a_enabled", start=38, width=1, meaning="1 if sensor A looks for bursts"),
    ],
    [
        *(
            Field(
                f"{pace}_threshold",
                start=WORD_BITS * word,
                width=11,
                type=LOWEST_FIRST,
                unit="counts",
                meaning=f"Count in {period} ms above which a burst is declared",
            )
            for word, (pace, period) in enumerate(_PACES)
        ),
        Field("sensor_b_enabled", start=38, width=1, meaning="1 if sensor B looks for bursts"),
    ],
    [
        *BURST_CALENDAR,
        Field("automatic_dump", start=38, width=1, meaning="1 if a burst is dumped unasked"),
    ],
    [
        Field(
            "sensor_a",
            start=0,
            width=18,
            type=LOWEST_FIRST,
            unit="counts",
            meaning="Since the last block of this type",
        ),
        Field(
            "sensor_b",
            start=18,
            width=18,
            type=LOWEST_FIRST,
            unit="counts",
            meaning="Since the last block of this type",
        ),
        Field(
            "single_dump", start=38, width=1, meaning="1 if the memory is sent once, and not twice"
        ),
    ],
)
"""What each of the four types of block holds, beside the fields of `BURST_HOUSEKEEPING`."""

_BURST_KIND = Field("burst_kind", start=36, width=2, meaning="0 housekeeping; 1 memory")
_PARITY = Field(
    "parity", start=45, width=1, meaning="1 if the last burst block had an odd number of ones"
)
BURST_HOUSEKEEPING = Layout(
    "Burst housekeeping block",
    BLOCK_BITS,
    [
        _BURST_KIND,
        Field(
            "triggers", start=39, width=3, meaning="Bursts so far, modulo 8", certainty="inferred"
        ),
        Field(
            "type", start=42, width=2, meaning="Type of housekeeping block", certainty="inferred"
        ),
        _PARITY,
        _IS_RATE,
    ],
)
BURST_MEMORY = Layout(
    "Burst memory block",
    BLOCK_BITS,
    [
        *BURST_COUNTS,
        _BURST_KIND,
        Field(
            "quad", start=38, width=7, meaning="Memory location divided by 4", certainty="inferred"
        ),
        _PARITY,
        Field(
            "calendar_bit", start=46, width=1, meaning="The burst's time again, a bit in each block"
        ),
        _IS_RATE,
    ],
)
