"""The format `helios-pha`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from spacetape.decoding import Format
from spacetape.formats.helios import library, options
from spacetape.formats.helios.layout import XRAY_REGISTERS
from spacetape.formats.helios.pha import layout
from spacetape.formats.helios.pha.decode import decode
from spacetape.formats.helios.pha.layout import EVENT, EVENT_BYTES, PAGE
from spacetape.tape import find_variable_blocks


def _page_parts(choices: Mapping[str, str], ratio: int) -> library.PageParts:
    yield "", 0, XRAY_REGISTERS
    for (channel, _), start in zip(layout.RATES, PAGE["rates"].starts, strict=True):
        yield "", 0, [replace(PAGE["rates"], name=channel.name, start=start)]
    if ratio:
        starts = EVENT.bits * np.arange(layout.PAGE_LINES * ratio)
        fields = layout.event_fields(options.AMPLITUDES.chosen(choices))
        yield ", events", PAGE.bits, [replace(f, start=f.starts + starts) for f in fields]


FORMAT = Format(
    id="helios-pha",
    title="Helios E7 pulse-height tape",
    instrument="E7 pulse heights",
    detect=partial(library.detect, name="PHA", page=PAGE, event_bytes=EVENT_BYTES),
    decode=decode,
    describe=partial(library.describe, page=PAGE, parts=_page_parts, event_bytes=EVENT_BYTES),
    find_records=find_variable_blocks,
    options=(*options.LIBRARY_OPTIONS, options.AMPLITUDES),
    presets={
        "Overview": [["R1", layout.COMPUTED.name], ["R2?", "R3A"], ["R11?"]],
        **library.HOUSEKEEPING_PRESET,
    },
)
