"""A simulated EDR tape: a logical file of telemetry for each day, and then the commands."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.decoding.simulation import Files, Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr import layout
from spacetape.formats.helios.edr.layout import COMMAND, ENGINEERING, FRAMES, HEADER, SCIENCE_BYTE
from spacetape.formats.helios.edr.simulated_blocks import Stream
from spacetape.formats.helios.simulate import (
    MODE_OPTIONS,
    SPIN_PERIOD_S,
    Scene,
    checked,
    choice,
    international_code,
    label_times,
    write_label,
)
from spacetape.model.progress import checkpoint
from spacetape.model.times import DAY_MS, split_calendar

_LAYOUT_OPTIONS = (
    options.XRAY_STRIPS,
    options.FIRST_HALF,
    options.SECTOR_BITS,
    options.BURST_BITS,
    options.COMMAND_TIME,
)
_BATCH_RECORDS = 1536  # a whole number of readouts in every mode
_LIGHT_TIME_MS = 400_000
_ENGINEERING_FRAMES, _FRAMES_PER_ENGINEERING = 4, 18
_ANALOG_CODES = (102, 120, 116, 120, 116, 107, 116, 128, 234, 196, 196, 208, 240, 118)
_CALIBRATE = 0o26
_CONFIRMED = 3


def simulate_edr(plan: Plan) -> Files:
    plan = checked(plan, *MODE_OPTIONS, *_LAYOUT_OPTIONS)
    scene = Scene(plan)
    record_ms = FRAMES * float(modes.frame_ms(scene.bit_rate))
    scene.begin(plan.records * record_ms)
    stream, records = Stream(plan, scene), []
    for first in range(0, plan.records, _BATCH_RECORDS):
        checkpoint("Simulating", first, plan.records)
        batch = _records(plan, scene, stream, first, min(_BATCH_RECORDS, plan.records - first))
        records += [record.tobytes() for record in batch]

    starts = scene.start + (record_ms * np.arange(plan.records + 1)).astype(np.int64)
    new_days = np.flatnonzero(np.diff(starts[:-1] // DAY_MS, prepend=-1))
    mode = {"data_type": "TLM", "format": scene.format, "bit_rate": scene.bit_rate}
    telemetry = []
    for first, stop in pairwise([*new_days.tolist(), plan.records]):
        telemetry += [_label(plan, mode | label_times(starts[first], starts[stop]))]
        telemetry += records[first:stop]
    return [telemetry, _commands(plan, scene.start)]


def _label(plan: Plan, values: dict[str, object]) -> bytes:
    common = {"international_code": international_code(plan), "tape_type": "TLM", "experimenter": 7}
    label = np.zeros((1, layout.RECORD_BYTES), np.uint8)
    size = layout.LABEL.size()
    label[0, :size] = write_label(layout.LABEL, "ebcdic", size, common | values)
    layout.MARKER.insert(label, encode_text(SIMULATED_MARKER, "ebcdic"))
    return label.tobytes()


def _records(plan: Plan, scene: Scene, stream: Stream, first: int, count: int) -> Bytes:
    frame = np.arange(FRAMES * first, FRAMES * (first + count))
    size = layout.HALF_BLOCK_BYTES * int(modes.half_blocks(scene.format))
    frame_ms = float(modes.frame_ms(scene.bit_rate))
    each = round(scene.readout_ms / frame_ms)
    science = stream.blocks(np.arange(frame[0] // each, frame[-1] // each + 1))
    time = scene.start + (frame * frame_ms).astype(np.int64)
    odd_first = scene.format == 5 and choice(plan, options.FIRST_HALF, "even") == "odd"
    engineering_frame = frame // _FRAMES_PER_ENGINEERING % _ENGINEERING_FRAMES

    frames = np.full((len(frame), layout.FRAME_BYTES), 0xFF, np.uint8)
    frames[:, :SCIENCE_BYTE] = _headers(time, frame + odd_first, frame_ms, engineering_frame)
    frames[:, SCIENCE_BYTE:][:, :size] = science[: size * len(frame)].reshape(-1, size)
    analog = dict(zip(layout.ANALOG_WORDS, _ANALOG_CODES, strict=True))
    spin = round(SPIN_PERIOD_S * layout.SPIN_TICKS_PER_S)
    words = ENGINEERING.build(1, power_status=0xFF, spin_period=spin, **analog)
    frames[:, SCIENCE_BYTE + size :][:, : ENGINEERING.size()] = words
    if scene.format in (2, 3):
        layout.DAY.insert(frames, split_calendar(time)[1])
    return frames.reshape(count, layout.RECORD_BYTES)


def _headers(time: NDArray, frame: NDArray, frame_ms: float, engineering_frame: NDArray) -> Bytes:
    even = frame - frame % 2
    clock = (even * frame_ms * layout.CLOCK_TICKS_PER_S / 1000).astype(np.int64) | 1 << 31
    return HEADER.build(
        len(frame),
        event_time=time % DAY_MS,
        ground_time=(time + _LIGHT_TIME_MS) % DAY_MS,
        frame_number=frame % FRAMES,
        clock=np.where(frame == even, clock >> 16, clock),
        engineering_frame=engineering_frame,
        data_quality=layout.GOOD_QUALITY,
        light_time=_LIGHT_TIME_MS,
    )


def _commands(plan: Plan, start: int) -> list[bytes]:
    """Four calibrate commands in a row, which leave the calibrators as they were."""
    start -= max(start % DAY_MS - (DAY_MS - 1000), 0)
    _, day, millisecond = split_calendar(start)
    days = {"midnight": 0, "new-year": day - 1, "day-zero": day}
    sent = (days[choice(plan, options.COMMAND_TIME, "midnight")] * DAY_MS + millisecond) // 100
    commands = COMMAND.build(
        4, sent=sent + np.arange(4), command=_CALIBRATE, station=14, outcome=_CONFIRMED
    )
    label = _label(plan, {"data_type": "CMD"} | label_times(start, start + 1000))
    return [label, commands.tobytes().ljust(layout.COMMAND_RECORD_BYTES, b"\xff")]
