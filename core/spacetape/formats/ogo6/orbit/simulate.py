"""An orbit tape: a file for each orbit, with a label, and then the file that ends the tape.

The true order of the items is unknown. This one begins as a D record does, unless `day-item`
or `time-item` says otherwise. A plan may also give `characters` (bare, parity or packed).
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import to_ibm7094
from spacetape.codecs.text import encode_text
from spacetape.decoding import CHARACTERS, SIMULATED_MARKER, Files, Plan, stored
from spacetape.formats.ogo6.abstract.layout import ORBIT_ITEMS
from spacetape.formats.ogo6.mission import LAUNCH, MINUTE_MS, ORBIT_MS
from spacetape.formats.ogo6.orbit.layout import END_OF_TAPE, ITEMS, MARKER, MEANINGS, RECORD
from spacetape.formats.ogo6.simulate import orbit_number, orbit_values, start_of
from spacetape.model.progress import checkpoint
from spacetape.model.times import split_calendar

_ORBITS_PER_BATCH = 200
_LABEL_YEAR, _LABEL_ORBIT = 1, 2
_NAME_OF_OPTION = dict(zip(MEANINGS, ("day", "millisecond", "altitude", "L"), strict=True))


def simulate(plan: Plan) -> Files:
    """The files of an orbit tape."""
    form = CHARACTERS.chosen(plan.options)
    order = [item.name for item in ORBIT_ITEMS] + [""] * (ITEMS - len(ORBIT_ITEMS))
    for option, name in _NAME_OF_OPTION.items():
        old, new = order.index(name), int(option.chosen(plan.options) or option.example) - 1
        order[old], order[new] = order[new], name

    minutes = (start_of(plan) // MINUTE_MS + np.arange(2 * plan.records)) * MINUTE_MS
    orbits = np.split(minutes, np.flatnonzero(np.diff(orbit_number(minutes))) + 1)
    files: Files = []
    for first in range(0, len(orbits) if len(minutes) else 0, _ORBITS_PER_BATCH):
        checkpoint("Simulating", first, len(orbits))
        values = [_file(times, order) for times in orbits[first : first + _ORBITS_PER_BATCH]]
        edges = np.cumsum([0, *map(len, values)])
        records = _records(np.concatenate(values))
        labels = records[edges[:-1]]
        MARKER.insert(labels, encode_text(SIMULATED_MARKER, "bcd"), 6)
        records[edges[:-1]] = labels
        written = stored(records, form)
        files += [written[a:b] for a, b in pairwise(edges.tolist())]
    return [*files, stored(_records(np.full((1, 2, ITEMS), END_OF_TAPE)), form)]


def _file(minutes: NDArray, order: list[str]) -> NDArray[np.float64]:
    """A label, the points of each minute, and one for the southward crossing of the equator."""
    number = orbit_number(minutes[:1])[0]
    crossing = LAUNCH + number * ORBIT_MS - ORBIT_MS // 2 + 1
    time = np.union1d(minutes, [crossing]) if minutes[0] < crossing < minutes[-1] else minutes
    values = np.zeros((2 + len(time) + len(time) % 2, ITEMS))
    values[0, [_LABEL_YEAR, _LABEL_ORBIT]] = split_calendar(time[0])[0] % 100, number
    for name, column in orbit_values(time).items():
        values[2 : 2 + len(time), order.index(name)] = column
    return values.reshape(-1, 2, ITEMS)


def _records(values: NDArray[np.float64]) -> Bytes:
    return RECORD.build(len(values), 6, item=to_ibm7094(values))
