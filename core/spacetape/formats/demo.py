"""The demo's simulated tapes: IMP-8 with a solar event, and IMP-7 with the usual flaws too."""

from dataclasses import replace

import numpy as np

from spacetape.decoding import Files, ParticleEvent, Plan
from spacetape.formats.imp.cpme import simulate as cpme
from spacetape.formats.imp.eis import simulate as eis
from spacetape.formats.imp.eis.decode import chosen_layout
from spacetape.formats.imp.eis.layout import CHARACTER, NOMINAL_SPIN_S
from spacetape.formats.imp.simulate import Flight, read_mode
from spacetape.formats.imp.telemetry import PAGE_MS
from spacetape.model.times import to_millis
from spacetape.tape import BadRecord

_START = to_millis("1974-06-07")
_HOUR_MS = 3_600_000

# Everything is in hours from the start.
_FILES = ((0, 9), (9, 17.5), (17.5, 31), (31, 41), (43.5, 54), (53, 63), (63, 72))
"""The fifth begins after a gap, and the sixth repeats the last hour of the fifth."""
_ONSET, _RISE = 19, 2.6
_FILL = (6, 6.25)
_DOUBTFUL_TIMES = (65, 66)
_BAD_RECORD = 35

_CLOCK_USED = 2


def _page(hours: float) -> int:
    return round(hours * _HOUR_MS / PAGE_MS["high"])


def imp8_files() -> Files:
    """A day and a half of CPME tape. The particles leave the Sun at 09:00."""
    plan = Plan(396, to_millis("1977-11-22"), seed=8, options={"spacecraft": "imp-8"})
    return cpme.simulate(plan, ParticleEvent(to_millis("1977-11-22 09:00"), 2 * _HOUR_MS))


def demo_files() -> Files:
    """Three days of EIS tape."""
    plan, count = Plan(start=_START, seed=7), _page(_FILES[-1][1])
    flight = Flight.of(plan, read_mode(plan, eis.MODES), "IMP-7", NOMINAL_SPIN_S, count)
    flight = replace(flight, event=ParticleEvent(_START + _ONSET * _HOUR_MS, _RISE * _HOUR_MS))

    filled_snapshots = np.zeros(count, np.int64)
    filled_snapshots[slice(*map(_page, _FILL))] = 4
    filled_snapshots[_page(_FILL[1])] = 2
    pages = eis.build_pages(flight, np.arange(count), filled_snapshots)
    doubtful = pages[slice(*map(_page, _DOUBTFUL_TIMES))]
    chosen_layout(flight.mode)["time flag"].insert(doubtful, _CLOCK_USED, CHARACTER)

    files = []
    for number, hours in enumerate(_FILES, 1):
        part = range(*map(_page, hours))
        records = eis.tape_file(flight, number, part, pages[part.start : part.stop])
        if _page(_BAD_RECORD) in part:
            bad = 1 + part.index(_page(_BAD_RECORD)) // eis.PAGES_IN_RECORD
            records[bad] = BadRecord(records[bad])
        files.append(records)
    return files


DEMO_TAPES = {"imp8-demo": imp8_files, "imp7-demo": demo_files}
