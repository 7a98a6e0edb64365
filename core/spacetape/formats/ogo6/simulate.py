"""What the simulated experiment sends, and where it flies, before any tape's format is given to it.

The flight is a fixed polar ellipse in the field of an upright dipole.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.shift_codes import ALL_ZEROS
from spacetape.decoding import Option, ParticleEvent, Plan
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.mission import CYCLE, FLARE, FRAMES, FULL_SCALE, RANGE_RANGE
from spacetape.frozen import frozen
from spacetape.model.layout import Words
from spacetape.model.progress import checkpoint
from spacetape.model.times import DAY_MS, split_calendar, to_millis

BIT_RATE = Option("bit-rate", "Bit rate", ("8000", "16000", "64000", "playback"))

STATUS = dict.fromkeys(mission.HOUSEKEEPING, 128) | {
    mission.COMMAND_STATUS: 0b111111,
    "range_temperature_word": 100,
    "cerenkov_temperature_word": 110,
}

_DEFAULT_START = "1969-11-02 11:40"
_BATCH = 2000
_EVENT_SHARE = 0.08
_CLOCK_PER_FRAME = 192
_BACKGROUND_PER_S = {"D1D8": 12, "D2D8": 8, "D2D3D8": 5, "Cerenkov": 4, "D8": 150, "D4p": 120}
_USUAL_PER_S = 15
_EARTH_KM = 6371.0
_INCLINATION = np.radians(82)
_EQUATOR_NT = 31_000


def start_of(plan: Plan) -> int:
    """When the tape begins."""
    return to_millis(_DEFAULT_START) if plan.start is None else plan.start


@frozen
class Batch:
    """Consecutive sequences."""

    first: int
    start: NDArray[np.int64]
    frames: Words
    """Decoded words with a value for each frame, and each frame's own overflow flags."""
    has_event: NDArray[np.bool_]
    events: Words
    """Decoded words with a value for each event."""


class Instrument:
    """The experiment, through the sequences of a plan."""

    def __init__(self, plan: Plan) -> None:
        self.rate_code = BIT_RATE.values.index(BIT_RATE.chosen(plan.options))
        self.frame_ms = mission.FRAME_MS_OF_RATE_CODE[self.rate_code]
        self.sequence_ms = FRAMES * self.frame_ms
        self._start, self._count = start_of(plan), plan.records
        self._random = np.random.default_rng(plan.seed)
        span = plan.records * self.sequence_ms
        self._event = ParticleEvent(self._start + span // 4, max(span / 8, 600_000), 100)

    def batches(self, size: int = _BATCH) -> Iterator[Batch]:
        """All the sequences, `size` at a time."""
        for first in range(0, self._count, size):
            checkpoint("Simulating", first, self._count)
            sequences = np.arange(first, min(first + size, self._count))
            yield self._batch(sequences, self._start + sequences * self.sequence_ms)

    def _batch(self, sequences: NDArray, start: NDArray) -> Batch:
        frame = np.arange(sequences[0] * FRAMES, (sequences[-1] + 1) * FRAMES)
        # Solar particles reach only the polar caps, and the equator keeps out cosmic rays too.
        polar = np.sin(_latitude(start)) ** 2
        level = np.repeat(0.3 + 0.7 * polar + (self._event.intensity(start) - 1) * polar**4, FRAMES)
        analog = np.clip(40 + 20 * np.log(level), 0, 255).astype(np.uint8)
        frames = {"number": frame % FRAMES, "D8": analog, "D4p": analog}
        frames["subcom_sync"] = frames["frame_lock"] = np.ones(len(frame), np.uint8)
        for word in (113, 114):
            frames[f"word{word}"], frames[f"overflow{word}"] = self._rate_word(word, frame, level)
        has_event = self._random.random(len(frame)) < _EVENT_SHARE
        return Batch(int(sequences[0]), start, frames, has_event, self._events(level[has_event]))

    def _rate_word(self, word: int, frame: NDArray, level: NDArray) -> tuple[NDArray, NDArray]:
        mean, steady, pulses, restart = np.zeros((4, CYCLE))
        for rate in (rate for rate in mission.RATES if rate.word == word):
            at, name, counter = list(rate.positions), rate.channel.name, rate.counter
            seconds = counter.frames * self.frame_ms / 1000
            mean[at] = _BACKGROUND_PER_S.get(name, _USUAL_PER_S) * seconds
            steady[at] = _CLOCK_PER_FRAME * counter.frames * (name == "clock")
            pulses[at], restart[at] = counter.clock_pulses, counter.restart
        position = frame % CYCLE
        counts = self._random.poisson(mean[position] * level)
        counts = np.where(steady[position], steady[position], counts)
        reading, overflow = _read_out(counts, pulses[position], restart[position])
        return np.where(pulses[position], reading, np.uint8(ALL_ZEROS)), overflow

    def _events(self, level: NDArray) -> Words:
        random, count = self._random, len(level)
        legal = [mission.CERENKOV, mission.RANGE, RANGE_RANGE, FLARE]
        code = random.choice(legal, count).astype(np.uint8)
        energy = random.uniform(10, 200, count)
        loss, rest, third = (
            np.clip(mean * random.normal(1, 0.06, count), 0, 254).astype(np.uint8)
            for mean in (2000 / energy + 5, energy, 400 / np.sqrt(energy))
        )
        flare_counts = 1 + random.poisson(level * self.frame_ms / 10_000)
        rate, overflow = _read_out(flare_counts, mission.SHORT.clock_pulses, 0)
        low = (2 << random.integers(0, 4, count)) - 1
        ranges = (low >> random.integers(1, 5, count)) << 4 | low
        word10 = np.select([code == FLARE, code == RANGE_RANGE], [rate, ranges], loss)
        return {
            "event_code": code,
            "word10": word10.astype(np.uint8),
            "word11": rest,
            "word12": third,
            "overflow10": overflow & (code == FLARE),
        }


def _read_out(
    counts: NDArray, pulses: NDArray | float, restart: NDArray | int
) -> tuple[NDArray, NDArray]:
    """A counter that fills up counts the clock for the rest of its interval."""
    overflow = counts >= FULL_SCALE
    clock = np.floor(pulses * (1 - FULL_SCALE / np.maximum(counts, FULL_SCALE)))
    return np.where(overflow, (clock + restart) % FULL_SCALE, counts).astype(np.uint8), overflow


def orbit_number(time: NDArray) -> NDArray[np.int64]:
    """Counted from 1 at launch."""
    return np.maximum((time - mission.LAUNCH) // mission.ORBIT_MS + 1, 0)


def _anomaly(time: NDArray) -> NDArray[np.float64]:
    return 2 * np.pi * ((time - mission.LAUNCH) % mission.ORBIT_MS) / mission.ORBIT_MS


def _latitude(time: NDArray) -> NDArray[np.float64]:
    """In radians."""
    return np.arcsin(np.sin(_INCLINATION) * np.sin(_anomaly(time)))


def orbit_values(time: NDArray) -> dict[str, NDArray]:
    """Some of the items of a D record. The others are left zero."""
    anomaly, north = _anomaly(time), _latitude(time)
    altitude = 750 - 350 * np.cos(anomaly)
    radius = _EARTH_KM + altitude
    x, y = radius * np.cos(anomaly), radius * np.sin(anomaly) * np.cos(_INCLINATION)
    ascension = np.degrees(np.arctan2(y, x)) % 360
    _, day, millisecond = split_calendar(time)
    return {
        "day": day,
        "millisecond": millisecond,
        "right_ascension": ascension,
        "declination": np.degrees(north),
        "position_x": x,
        "position_y": y,
        "position_z": radius * np.sin(north),
        "latitude": np.degrees(north),
        "longitude": (ascension - 360 * millisecond / DAY_MS) % 360,
        "altitude": altitude,
        "true_anomaly": np.degrees(anomaly),
        "magnetic_range": radius / _EARTH_KM,
        "magnetic_latitude": np.degrees(north),
        "L": radius / _EARTH_KM / np.cos(north) ** 2,
        "B": _EQUATOR_NT * (_EARTH_KM / radius) ** 3 * np.sqrt(1 + 3 * np.sin(north) ** 2),
    }
