"""`ogo6-abstract`."""

from spacetape.decoding.format import Format
from spacetape.formats.ogo6.abstract import layout
from spacetape.formats.ogo6.abstract.decode import decode
from spacetape.formats.ogo6.abstract.describe import describe
from spacetape.formats.ogo6.abstract.recognise import detect, find_records
from spacetape.formats.ogo6.channels import PRESETS
from spacetape.formats.ogo6.options import FRAME_LENGTH, SHIFT_MASKS, VOLTS_PER_COUNT

ABSTRACT = Format(
    id="ogo6-abstract",
    title="OGO-6 F-20 abstract tape",
    detect=detect,
    decode=decode,
    describe=describe,
    find_records=find_records,
    options=(
        layout.REPAIR,
        layout.DAY_BIT,
        layout.TIME_BIT,
        layout.RATE_BIT,
        FRAME_LENGTH,
        layout.ORBIT_BYTES,
        layout.EVENT_BITS,
        layout.ANALOG_BYTES,
        layout.HOUSEKEEPING_BITS,
        VOLTS_PER_COUNT,
        SHIFT_MASKS,
    ),
    presets={
        **PRESETS,
        "Along the orbit": (("D1D8", "D2D8"), ("Cerenkov",), ("orbit.L",), ("orbit.altitude",)),
    },
)
