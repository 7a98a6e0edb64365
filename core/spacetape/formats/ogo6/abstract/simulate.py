"""An abstract tape of one acquisition, with a block for each sequence.

`repair-word-10=yes` writes an RMR tape, which needs that repair.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.floats import to_ibm360
from spacetape.codecs.text import encode_text
from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.decoding.simulation import Files, Plan
from spacetape.formats.ogo6.abstract.format import ABSTRACT
from spacetape.formats.ogo6.abstract.layout import (
    DAY_BIT,
    DAY_BITS,
    MARKER_BYTE,
    RATE_BIT,
    RATE_BITS,
    REPAIR,
    SIZES,
    TIME_BIT,
    TIME_BITS,
    Kind,
    free_bits,
    layouts_for,
)
from spacetape.formats.ogo6.abstract.word10 import decode_anew
from spacetape.formats.ogo6.events import WORD10_OF_CODE
from spacetape.formats.ogo6.mission import FRAMES
from spacetape.formats.ogo6.options import SHIFT_MASKS, answer, parse_masks
from spacetape.formats.ogo6.orbit_checks import MINUTE_MS
from spacetape.formats.ogo6.simulate import STATUS, Batch, Instrument, checked_options
from spacetape.formats.ogo6.simulated_flight import orbit_number, orbit_values
from spacetape.model.times import split_calendar


def abstract_tape(plan: Plan) -> Files:
    writer = _Writer(plan)
    blocks = [block for batch in writer.instrument.batches() for block in writer.blocks(batch)]
    if blocks:
        blocks[-1] += writer.ending()
    return [blocks]


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self.instrument = Instrument(plan)
        choices = checked_options(plan, ABSTRACT.options)
        choices |= {option.name: answer(choices, option) for option in (DAY_BIT, TIME_BIT)}
        taken = {int(choices[DAY_BIT.name]): DAY_BITS, int(choices[TIME_BIT.name]): TIME_BITS}
        choices.setdefault(RATE_BIT.name, str(min(free_bits(RATE_BITS, taken))))
        self._layouts = layouts_for(choices)
        self._is_rmr = answer(choices, REPAIR) == "yes"
        self._codes = parse_masks(answer(choices, SHIFT_MASKS))
        self._last_code = np.zeros(0, np.uint8)
        self._last_start = 0

    def blocks(self, batch: Batch) -> list[bytes]:
        count, b_size = len(batch.start), SIZES[Kind.B]
        minute = batch.start // MINUTE_MS * MINUTE_MS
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
        minute = (self._last_start // MINUTE_MS + 1) * MINUTE_MS
        return self._d_records(np.array([minute]), ending=True).tobytes()

    def _b_records(self, batch: Batch) -> Bytes:
        words, code = dict(batch.events), batch.events["event_code"]
        if self._is_rmr and len(code):
            before = np.append(self._last_code if len(self._last_code) else code[:1], code[:-1])
            uses = WORD10_OF_CODE[code], WORD10_OF_CODE[before]
            words["word10"] = decode_anew(words["word10"], *uses, self._codes)
            self._last_code = code[-1:]
        return self._layouts[Kind.B].build(len(code), type=Kind.B, **words)

    def _c_records(self, start: NDArray) -> Bytes:
        _, day, time = split_calendar(start)
        layout, code = self._layouts[Kind.C], self.instrument.rate_code
        return layout.build(len(start), type=Kind.C, day=day, time=time, rate_code=code, **STATUS)

    def _d_records(self, time: NDArray, *, ending: bool) -> Bytes:
        items = {name: to_ibm360(values, 64) for name, values in orbit_values(time).items()}
        layout = self._layouts[Kind.D]
        records = layout.build(len(time), ending=int(ending), orbit=orbit_number(time), **items)
        marker = encode_text(SIMULATED_MARKER, "ebcdic")
        records[:, MARKER_BYTE : MARKER_BYTE + len(marker)] = marker
        return records
