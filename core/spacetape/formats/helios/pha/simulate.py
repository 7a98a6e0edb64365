"""A simulated PHA tape."""

import numpy as np

from spacetape.codecs.bits import Bytes
from spacetape.decoding import Files, Integers, Plan
from spacetape.formats.helios import options
from spacetape.formats.helios.layout import READOUTS
from spacetape.formats.helios.pha.layout import EVENT, PAGE, PAGE_LINES, RATES
from spacetape.formats.helios.simulate import LIBRARY_OPTIONS, Scene, checked, library_tape


def simulate(plan: Plan) -> Files:
    """Two records to a block, between standard labels."""
    scene = Scene(checked(plan, *LIBRARY_OPTIONS, options.AMPLITUDES), usual_rate=1024)
    return library_tape(scene, "HELPHA", _pages, per_block=2)


def _pages(scene: Scene, readout: Integers) -> Bytes:
    counts = {name: values.reshape(-1, READOUTS) for name, values in scene.counts(readout).items()}
    rates = [counts[channel.name.rstrip("AB")][:, half] for channel, half in RATES[:-1]]
    rates.append(counts["R6"][:, 1] + counts["R7"].sum(axis=1) + counts["R8"].sum(axis=1))
    count = len(readout) // READOUTS
    pages = PAGE.build(count, rates=scene.rate_words(np.column_stack(rates).clip(max=1 << 23)))

    total = count * PAGE_LINES * scene.ratio
    tags, is_het = scene.random.integers(0, 32, total, np.uint8), np.arange(total) % 2 == 0
    first, second, third = scene.amplitudes(total) - (scene.chosen(options.AMPLITUDES) == "raw")
    events = EVENT.build(
        total,
        is_het=is_het,
        type=tags >> 3 & np.where(is_het, 3, 1),
        amplitude_1=first,
        amplitude_2=second,
        amplitude_3=third,
        sector=tags & 7,
    )
    return np.hstack([pages, events.reshape(count, -1)])
