"""The format `helios-rates`."""

from collections.abc import Mapping
from functools import partial

from spacetape.decoding import Format
from spacetape.formats.helios import library, options
from spacetape.formats.helios.rates.decode import decode
from spacetape.formats.helios.rates.layout import PAGE, READOUT, READOUT_BITS
from spacetape.formats.helios.readouts import PRESETS
from spacetape.tape import find_variable_blocks


def _page_parts(choices: Mapping[str, str], ratio: int) -> library.PageParts:
    yield "", 0, PAGE
    for number, bit in enumerate(READOUT_BITS.tolist(), 1):
        yield f", readout {number}", bit, READOUT


FORMAT = Format(
    id="helios-rates",
    title="Helios E7 RATES tape",
    instrument="E7 rates",
    detect=partial(library.detect, name="RATES", page=PAGE),
    decode=decode,
    describe=partial(library.describe, page=PAGE, parts=_page_parts),
    find_records=find_variable_blocks,
    options=(*options.READOUT_OPTIONS, *options.LIBRARY_OPTIONS),
    presets={**PRESETS, **library.HOUSEKEEPING_PRESET},
)
