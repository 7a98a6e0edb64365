"""A simulated RATES tape."""

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.decoding import Files, Integers, Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.layout import NARROW_STRIPS, READOUTS
from spacetape.formats.helios.rates.layout import FIRST_READOUT_BYTE, PAGE, READOUT
from spacetape.formats.helios.simulate import LIBRARY_OPTIONS, Scene, checked, library_tape


def simulate(plan: Plan) -> Files:
    """Four records to a block, between standard labels."""
    scene = Scene(checked(plan, *LIBRARY_OPTIONS, options.XRAY_STRIPS))
    return library_tape(scene, "HELRAT", _pages, per_block=4)


def _pages(scene: Scene, readout: Integers) -> Bytes:
    count, counts = len(readout) // READOUTS, scene.counts(readout)
    pages = PAGE.build(
        count,
        xray_execute_register=NARROW_STRIPS * scene.narrow_strips,
        sequence_id=np.repeat(readout % modes.SEQUENCE_IDS, 2).reshape(count, -1),
    )
    words = {name: scene.rate_words(values) for name, values in counts.items()}
    pages[:, FIRST_READOUT_BYTE:] = READOUT.build(len(readout), **words).reshape(count, -1)
    return pages
