"""A page of a PHA tape, after its subcom set: eight rates, and then the events of two readouts."""

from dataclasses import replace

import numpy as np

from spacetape.formats.helios.layout import (
    AMPLITUDE_MEANINGS,
    GUIDE,
    PULSE_HEIGHT,
    READOUTS,
    XRAY_REGISTERS,
    rate_words,
)
from spacetape.formats.helios.modes import LINES
from spacetape.formats.helios.readouts import COUNTERS
from spacetape.model.channel import Channel
from spacetape.model.layout import Field, Layout

COMPUTED = Channel("R1_computed", description="HET: R6B + R7A + R7B + R8A + R8B, over a page")
RATES = (
    (COUNTERS["R1"].channel(0), 0),
    (COUNTERS["R1"].channel(0), 1),
    (COUNTERS["R2"].channel(0), 0),
    (COUNTERS["R2"].channel(1), 1),
    (COUNTERS["R3"].channel(0), 0),
    (COUNTERS["R11"].channel(0), 0),
    (COUNTERS["R11"].channel(1), 1),
    (COMPUTED, 0),
)
"""The channel of each of a page's rates, and its readout: one in position A, then one in B."""

PAGE = Layout(
    "Page",
    8 * 80,
    [*XRAY_REGISTERS, rate_words("rates", byte=48 + 4 * np.arange(len(RATES)))],
    source=f"{GUIDE}: PHA Tape Logical Record Format, and Table 1",
)

EVENT = Layout(
    "Event",
    48,
    [
        Field("missing", start=0, width=1, meaning="1 if missing or padded"),
        Field("is_het", start=1, width=1, meaning="1 HET; 0 LET"),
        Field("type", start=2, width=2, meaning="The coincidence that began the analysis"),
        Field("amplitude_1", start=4, width=12, unit="channel", meaning=AMPLITUDE_MEANINGS[1]),
        Field("amplitude_2", start=16, width=12, unit="channel", meaning=AMPLITUDE_MEANINGS[2]),
        Field("amplitude_3", start=28, width=12, unit="channel", meaning=AMPLITUDE_MEANINGS[3]),
        Field("cii_range", start=40, width=1, meaning="HET: 1 if the CII threshold was exceeded"),
        Field("sector", start=41, width=3, meaning="Spin sector"),
        Field(
            "first_is_ciii",
            start=44,
            width=1,
            meaning="HET: 1 if amplitude 1 is CIII, 0 if it is A",
        ),
        Field("priority", start=45, width=2, meaning="Priority rank"),
        Field("null", start=47, width=1, meaning="1 if no particle was analysed"),
    ],
    source=f"{GUIDE}: PHA Tape, Table 3",
)
EVENT_TYPES = (
    "LET DI DII ΣD ¬F",
    "LET DI DII ¬F",
    "LET, undefined type 2",
    "LET, undefined type 3",
    "HET A1 ¬A2 B CIII",
    "HET A2 B CIII",
    "HET (A2 K1 + A1 CI) B ¬CIII",
    "HET A1 B K2 ¬CIII",
)
"""By `is_het` and `type`."""

PAGE_LINES = READOUTS * LINES
"""A page has so many events for each unit of its ratio."""
EVENT_BYTES = PAGE_LINES * EVENT.size()


def event_fields(amplitudes: str) -> list[Field]:
    """The fields of an event, for an answer to the option `amplitudes`."""
    raw = amplitudes == "raw"
    return [replace(f, type=PULSE_HEIGHT) if raw and f.unit == "channel" else f for f in EVENT]
