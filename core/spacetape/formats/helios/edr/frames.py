"""The frames that hold data and have a time, with the findings that their headers call for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.frames import clock_drift
from spacetape.formats.helios.edr.headers import Headers
from spacetape.formats.helios.edr.layout import (
    CLOCK_TICKS_PER_S,
    FRAME_BYTES,
    FRAMES,
    GOOD_QUALITY,
)
from spacetape.formats.helios.edr.records import Records
from spacetape.formats.helios.edr.sections import Sections
from spacetape.formats.helios.edr.timing import PlacedFrames, of_places
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.names import count_of
from spacetape.model.quality import Quality

_CLOCK_TICKS = 1 << 31
_CLOCK_TOLERANCE_MS = 2000
_CLOCK_STRIDE = 8
_QUALITIES = (
    "bad: out of sync, or deleted",
    "suspect: a weak signal, and errors on the ground link",
    "suspect: errors on the ground link",
    "suspect: a weak signal",
)


@dataclass(frozen=True, eq=False)
class Frames:
    """A row per frame, in the order of the tape."""

    units: FrameTimes
    place: NDArray[np.int32]
    """Among all the frames of the telemetry records."""
    records: NDArray[np.intp]
    """The index on the tape of each of those records."""
    number: NDArray[np.uint16]
    engineering_frame: NDArray[np.uint8]
    quality: NDArray[np.uint16]
    format: NDArray[np.uint8]
    bit_rate: NDArray[np.uint16]
    section: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.place)

    def bytes_at(self, data: Bytes, rows: NDArray | slice, byte: NDArray | int, size: int) -> Bytes:
        """`size` bytes of each of these frames, from the `data` of the telemetry records."""
        windows = np.ndarray((max(data.size - size + 1, 0),), f"V{size}", data.data, strides=(1,))
        starts = self.place[rows] * np.intp(FRAME_BYTES)
        starts += byte
        return windows[starts].view(np.uint8).reshape(-1, size)


def usable_frames(
    records: Records, headers: Headers, sections: Sections, times: PlacedFrames
) -> tuple[Frames, list[Finding]]:
    units, place = times.units, times.place
    missing, garbled = of_places(headers.missing, place), of_places(headers.garbled, place)
    findings = units.findings(
        "fill", missing, lambda run: f"Fill stands in for {_frames(run)} that did not arrive."
    ) + units.findings(
        "data-quality", garbled, lambda run: f"Left out: {_frames(run)} with an impossible header."
    )
    usable, guessed = ~(missing | garbled) & units.placed, times.guessed
    if not usable.all():
        units, place, guessed = units.take(usable), place[usable], guessed[usable]
    per_record = np.diff(np.searchsorted(place, FRAMES * np.arange(len(records.index) + 1)))

    def of_frames(grid: NDArray) -> NDArray:
        return of_places(grid, place)

    def of_records(values: NDArray, dtype: type) -> NDArray:
        return np.repeat(values.astype(dtype), per_record)

    data_quality = of_frames(headers.flag("data_quality"))
    doubtful_data, doubtful_time = (
        data_quality != GOOD_QUALITY,
        of_frames(headers.flag("event_time_status") > 0),
    )
    quality = of_records(records.damaged * Quality.DAMAGED, np.uint16)
    quality |= guessed * np.uint16(Quality.TIME_GUESSED)
    quality |= doubtful_time * np.uint16(Quality.TIME_DOUBTFUL)
    quality |= doubtful_data * np.uint16(Quality.DATA_DOUBTFUL)
    frames = Frames(
        units,
        place.astype(np.int32),
        records.index,
        of_frames(headers.number),
        of_frames(headers.flag("engineering_frame")),
        quality,
        of_records(sections.format, np.uint8),
        of_records(sections.bit_rate, np.uint16),
        of_records(sections.of_record, np.int32),
    )
    findings += units.findings(
        "time-quality",
        doubtful_time,
        lambda run: f"The tape marks the event time of {_frames(run)} as doubtful or not computed.",
    )
    findings += units.findings(
        "data-quality",
        doubtful_data,
        lambda run: f"The tape marks {_frames(run)} as {_worst(data_quality[run])}.",
    )
    return frames, findings + _clock_findings(frames, of_frames(headers.clock))


def _frames(run: slice) -> str:
    return count_of(run.stop - run.start, "frame")


def _worst(codes: NDArray[np.uint8]) -> str:
    code = int(codes.min())
    return _QUALITIES[code] if code < GOOD_QUALITY else f"of quality {code}, which is not defined"


def _clock_findings(frames: Frames, halves: NDArray[np.uint16]) -> list[Finding]:
    """The clock is read in each even frame, and its low half comes in the next. Some will do."""
    number, units = frames.number, frames.units
    paired = (number[:-1] & (_CLOCK_STRIDE - 1) == 0) & (np.diff(number) == 1)
    paired &= (frames.quality[:-1] | frames.quality[1:] == 0) & (np.diff(frames.section) == 0)
    even = np.flatnonzero(paired)
    ticks = (halves[even].astype(np.uint32) << 16 | halves[even + 1]) % _CLOCK_TICKS
    pairs = FrameTimes(
        units.tape, units.address[even], units.start[even], _CLOCK_STRIDE * units.duration[even]
    )
    tick_ms = 1000 / CLOCK_TICKS_PER_S
    return clock_drift(pairs, ticks * tick_ms, _CLOCK_TICKS * tick_ms, _CLOCK_TOLERANCE_MS)
