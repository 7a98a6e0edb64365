"""The readings of counters as samples. A sample ends where its frame begins."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import Flags, Integers, Mask, Timing, flags
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.frames import Telemetry
from spacetape.formats.ogo6.mission import FULL_SCALE, Counter, Rate
from spacetape.frozen import frozen
from spacetape.model.columns import (
    Coded,
    Column,
    Shifted,
    Stepped,
    are_equal,
    constant,
    look_up,
    take,
)
from spacetape.model.layout import Words
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.rows import Rows
from spacetape.model.series import Series

Places = NDArray[np.integer]
Codes = NDArray[np.uint16]

# A sample is stored as a code: its reading, four flags, and then its place in FRAME_MS.
# `IS_READ` tells a flare event's word from the zero that stands for a frame without one.
OVERFLOW, BAD_PARITY, _FLAG_LOST, IS_READ, _SPEED = (1 << bit for bit in range(8, 13))
CODES = len(mission.FRAME_MS) * _SPEED


@frozen
class Meanings:
    """What each code means for one kind of counter."""

    counts: NDArray[np.float64]
    live_time: NDArray[np.float64]
    variance: NDArray[np.float64]
    usable: Mask
    quality: Flags
    duration: Integers


@cache
def meanings_of(counter: Counter) -> Meanings:
    """By the overflow scheme of this counter."""
    code = np.arange(CODES)
    reading, overflow = code % OVERFLOW, (code & OVERFLOW) != 0
    frame_ms = np.array(mission.FRAME_MS)[code // _SPEED]
    interval_ms = frame_ms * counter.frames
    clock = np.where(overflow, (reading - counter.restart) % FULL_SCALE, 0)
    live_time = interval_ms / 1000 * (1 - clock / counter.clock_pulses)
    return Meanings(
        counts=np.where(overflow, FULL_SCALE, reading).astype(np.float64),
        live_time=live_time,
        # Of a clock that is off by up to a pulse, evenly. Murray prints 2√π for the √12.
        variance=overflow * (FULL_SCALE / (counter.clock_pulses - clock)) ** 2 / 12,
        usable=(reading < FULL_SCALE) & (live_time > 0),
        quality=flags(overflow, Quality.OVERFLOW)
        | flags(code & BAD_PARITY, Quality.DAMAGED)
        | flags(code & _FLAG_LOST, Quality.NEAR_FILL),
        duration=_periods(counter, frame_ms)[1],
    )


def encode(words: Words, number: int) -> Codes:
    """Of this word of each frame, as yet without its length. It is taken out of `words`."""
    # The flags are put together in a byte, in which that is several times faster.
    marks = words.pop(f"overflow{number}").view(np.uint8).copy()
    marks |= words.pop(f"bad_parity{number}").view(np.uint8) * np.uint8(BAD_PARITY // OVERFLOW)
    marks |= words["overflow_lost"].view(np.uint8) * np.uint8(_FLAG_LOST // OVERFLOW)
    code = marks * np.uint16(OVERFLOW)
    code |= words.pop(f"word{number}")
    return code


def complete(code: Codes, telemetry: Telemetry, to_repair: dict[Rate, Places]) -> None:
    """Add the frames' lengths, and infer the lost overflow flags of the rates `to_repair`."""
    speed = np.searchsorted(mission.FRAME_MS, telemetry.frame_ms).astype(np.uint16) * _SPEED
    code |= speed[:1] if are_equal(speed) else telemetry.spread(speed)
    lost = np.flatnonzero(telemetry.words["overflow_lost"])
    for rate, rows in to_repair.items():
        if 0 < len(places := places_of(lost, rows)) < len(rows):
            code[_overflowed(code, telemetry, meanings_of(rate.counter), rows, places)] |= OVERFLOW


def _overflowed(
    code: Codes, telemetry: Telemetry, meanings: Meanings, rows: Places, places: Places
) -> Places:
    """Those at these `places` in `rows` whose nearest samples with a flag speak for one."""
    lost, known, start = rows[places], np.delete(rows, places), telemetry.start
    beside = places - np.arange(len(places)) + np.arange(-2, 2)[:, None]
    others = known.take(beside, mode="clip")
    own, theirs = code[lost], code[others]
    reach = telemetry.sequences.times.duration[telemetry.sequence_of(lost)]
    near = np.abs(start.at(others) - start.at(lost)) < reach
    near &= (beside >= 0) & (beside < len(known)) & meanings.usable[theirs]
    near[[0, 3]] &= ~near[[2, 1]]  # one on each side, or else two on the side that has any
    rate = meanings.counts / meanings.live_time
    # On a logarithmic scale, their mean must lie nearer to the higher of the two meanings.
    fits = rate[theirs].prod(axis=0, where=near) > rate[own] * rate[own | OVERFLOW]
    fits &= (near & (theirs & OVERFLOW != 0)).sum(axis=0) == 2
    return lost[fits & meanings.usable[own | OVERFLOW]]


class Samples:
    """Makes series from a code for each frame. Those of the same frames share what they can."""

    def __init__(self, telemetry: Telemetry, quality: Flags) -> None:
        self._telemetry, self._quality = telemetry, quality if quality.any() else None
        self._taken: dict[int, tuple[Places, dict[int, Any]]] = {}
        self._times = cache(partial(_midpoints, telemetry))

    def series(
        self,
        rate: Rate,
        code: Codes,
        bit: int | Column,
        kept: Places | None,
        doubts: Flags | None = None,
    ) -> Series:
        """Of the frames that are `kept`, or else of all. `bit` and `doubts` go by frame too."""
        checkpoint(f"Decoding {rate.channel.name}", 0, 0)

        def pick(column: Any) -> Any:
            if kept is None:
                return column
            return take(column, kept, self._taken.setdefault(id(kept), (kept, {}))[1])

        meanings, codes = meanings_of(rate.counter), code if kept is None else look_up(code, kept)
        quality: Column = Coded(codes, meanings.quality)
        for more in (self._quality, doubts):
            quality = quality if more is None else quality[:] | pick(more)
        duration: Column = Coded(codes, meanings.duration)
        if len(codes) and are_equal(self._telemetry.frame_ms):
            duration = constant(duration[:1][0], len(codes))
        columns = {
            "time": pick(self._times(rate.counter)),
            "duration": duration,
            "live_time": Coded(codes, meanings.live_time),
            "address": pick(Shifted(self._telemetry.address, bit)),
            "quality": quality,
            "variance": Coded(codes, meanings.variance),
            "counts": Coded(codes, meanings.counts),
        }
        return Series(rate.channel, Rows.of(columns))


def _midpoints(telemetry: Telemetry, counter: Counter) -> Stepped:
    first, duration = _periods(counter, telemetry.frame_ms)
    return replace(telemetry.start, base=telemetry.start.base + first + duration // 2)


def _periods(counter: Counter, frame_ms: Integers) -> tuple[Integers, Integers]:
    """When counting began, from the start of frames of these lengths; and how long it lasted."""
    first, duration = Timing(starts=(-counter.frames,), length=counter.frames).periods(frame_ms)
    return first[:, 0], duration[:, 0]


def places_of(few: Places, rows: Places) -> Places:
    """Where in `rows` are those of a `few` that are among them. Both rise."""
    places = np.searchsorted(rows, few.astype(rows.dtype))
    return places[rows.take(places, mode="clip") == few] if len(rows) else rows
