"""A page of a RATES tape, after its subcom set: the words of two readouts."""

import numpy as np

from spacetape.formats.helios.layout import GUIDE, READOUTS, XRAY_REGISTERS, rate_words
from spacetape.formats.helios.modes import SECTORS
from spacetape.model.field_types import SIGNED
from spacetape.model.layout import Field, Layout

READOUT = Layout(
    "Readout",
    32 * 52,
    [
        *(
            rate_words(name, byte=4 * (SECTORS * place + np.arange(SECTORS)))
            for place, name in enumerate(("SR1", "SR2", "SR3", "SXR"))
        ),
        *(rate_words(f"R{number}", byte=4 * (31 + number)) for number in range(1, 21)),
    ],
    source=f"{GUIDE}: RATES Tape Logical Record Format, and Table 3",
)
FIRST_READOUT_BYTE = 56

PAGE = Layout(
    "Page",
    8 * FIRST_READOUT_BYTE + READOUTS * READOUT.bits,
    [
        *XRAY_REGISTERS,
        Field(
            "sequence_id",
            start=8 * np.arange(48, 56, 2),
            width=16,
            type=SIGNED,
            meaning="Of each readout: unsectored, then sectored",
        ),
    ],
    source=f"{GUIDE}: RATES Tape, Table 1",
)
READOUT_BITS = 8 * FIRST_READOUT_BYTE + READOUT.bits * np.arange(READOUTS)
"""Where each readout begins in the page."""
