"""An abstract tape of one acquisition, with a block for each sequence.

`repair-word-10=yes` writes an RMR tape, which needs that repair.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import to_ibm360
from spacetape.codecs.text import encode_text
from spacetape.decoding import SIMULATED_MARKER, Files, Plan
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.abstract import layout
from spacetape.formats.ogo6.abstract.format import FORMAT
from spacetape.formats.ogo6.abstract.layout import DAY_BIT, SIZES, TIME_BIT, Kind
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.simulate import STATUS, Batch, Instrument, orbit_number, orbit_values
from spacetape.model.times import split_calendar


def simulate(plan: Plan) -> Files:
    """The one file of an abstract tape."""
    writer = _Writer(plan)
    blocks = [block for batch in writer.instrument.batches() for block in writer.blocks(batch)]
    if blocks:
        blocks[-1] += writer.ending()
    return [blocks]


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self.instrument = Instrument(plan)
        choices = {option.name: option.example for option in (DAY_BIT, TIME_BIT)}
        choices |= plan.choices(FORMAT.options)
        day, time = int(choices[DAY_BIT.name]), int(choices[TIME_BIT.name])
        free = layout.free_bits(layout.RATE_BITS, {day: layout.DAY_BITS, time: layout.TIME_BITS})
        choices.setdefault(layout.RATE_BIT.name, str(min(free)))
        self._layouts = layout.layouts_for(choices)
        self._is_rmr = layout.REPAIR.chosen(choices) == "yes"
        self._codes = mission.codes_for(choices)
        self._last_code = np.zeros(0, np.uint8)
        self._last_start = 0

    def blocks(self, batch: Batch) -> list[bytes]:
        count, b_size = len(batch.start), SIZES[Kind.B]
        minute = batch.start // mission.MINUTE_MS * mission.MINUTE_MS
        has_orbit = batch.start - minute < self.instrument.sequence_ms
        has_orbit[0] |= batch.first == 0
        self._last_start = int(batch.start[-1])

        # Every sequence gets room for all that it might hold; the unused bytes are then dropped.
        frames = np.zeros((count * FRAMES, b_size + SIZES[Kind.A]), np.uint8)
        frames[:, b_size:] = self._layouts[Kind.A].build(len(frames), type=Kind.A, **batch.frames)
        frames[batch.has_event, :b_size] = self._b_records(batch)
        frames_used = np.ones(frames.shape, np.bool_)
        frames_used[:, :b_size] = batch.has_event[:, None]
        orbit = np.zeros((count, SIZES[Kind.D]), np.uint8)
        orbit[has_orbit] = self._d_records(minute[has_orbit], ending=False)
        status = self._c_records(batch.start)
        room = np.hstack([orbit, status, frames.reshape(count, -1)])
        orbit_used = np.broadcast_to(has_orbit[:, None], orbit.shape)
        used = np.hstack([orbit_used, np.ones_like(status, bool), frames_used.reshape(count, -1)])
        data, ends = room[used].tobytes(), np.cumsum(used.sum(axis=1)).tolist()
        return [data[first:stop] for first, stop in pairwise([0, *ends])]

    def ending(self) -> bytes:
        minute = (self._last_start // mission.MINUTE_MS + 1) * mission.MINUTE_MS
        return self._d_records(np.array([minute]), ending=True).tobytes()

    def _b_records(self, batch: Batch) -> Bytes:
        words, code = dict(batch.events), batch.events["event_code"]
        if self._is_rmr and len(code):
            before = np.append(self._last_code if len(self._last_code) else code[:1], code[:-1])
            sent = self._codes.sent[mission.WORD10_OF_CODE[code], words["word10"]]
            words["word10"] = self._codes.decoded[mission.WORD10_OF_CODE[before], sent]
            self._last_code = code[-1:]
        return self._layouts[Kind.B].build(len(code), type=Kind.B, **words)

    def _c_records(self, start: NDArray) -> Bytes:
        _, day, time = split_calendar(start)
        build, code = self._layouts[Kind.C].build, self.instrument.rate_code
        return build(len(start), type=Kind.C, day=day, time=time, rate_code=code, **STATUS)

    def _d_records(self, time: NDArray, *, ending: bool) -> Bytes:
        items = {name: to_ibm360(values, 64) for name, values in orbit_values(time).items()}
        build = self._layouts[Kind.D].build
        records = build(len(time), ending=int(ending), orbit=orbit_number(time), **items)
        marker = encode_text(SIMULATED_MARKER, "ebcdic")
        records[:, layout.MARKER_BYTE : layout.MARKER_BYTE + len(marker)] = marker
        return records
