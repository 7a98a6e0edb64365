"""A simulated EDR tape: a logical file of telemetry for each day, and then the commands."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding import SIMULATED_MARKER, Files, Integers, Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios import simulate as shared
from spacetape.formats.helios.edr import layout
from spacetape.formats.helios.edr.layout import BURST_MEMORY, ENGINEERING, FRAMES, SCIENCE_BYTE
from spacetape.formats.helios.layout import CODE, GOOD_QUALITY, NARROW_STRIPS, mirror
from spacetape.formats.helios.simulate import Scene, label_times
from spacetape.model.layout import Field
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
_USUAL_STATUS = 0x33
_CALIBRATE = 0o26
_DUMP_BLOCKS = 512
_DUMP_READOUT = 2
_CALENDAR_TICK_MS = 4


def simulate(plan: Plan) -> Files:
    """In the mode, and with the layouts, that the plan's options choose."""
    plan = shared.checked(plan, *shared.MODE_OPTIONS, *_LAYOUT_OPTIONS)
    scene = Scene(plan)
    record_ms = FRAMES * float(modes.frame_ms(scene.bit_rate))
    scene.begin(plan.records * record_ms)
    stream, records = _Stream(scene), []
    for first in range(0, plan.records, _BATCH_RECORDS):
        checkpoint("Simulating", first, plan.records)
        batch = _records(scene, stream, first, min(_BATCH_RECORDS, plan.records - first))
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
    code = shared.international_code(plan)
    common = {"international_code": code, "tape_type": "TLM", "experimenter": 7}
    label = np.zeros((1, layout.RECORD_BYTES), np.uint8)
    size = layout.LABEL.size()
    label[0, :size] = shared.write_label(layout.LABEL, "ebcdic", size, common | values)
    layout.MARKER.insert(label, encode_text(SIMULATED_MARKER, "ebcdic"))
    return label.tobytes()


def _records(scene: Scene, stream: "_Stream", first: int, count: int) -> Bytes:
    frame = np.arange(FRAMES * first, FRAMES * (first + count))
    size = layout.HALF_BLOCK_BYTES * int(modes.half_blocks(scene.format))
    frame_ms = float(modes.frame_ms(scene.bit_rate))
    each = round(scene.readout_ms / frame_ms)
    science = stream.blocks(np.arange(frame[0] // each, frame[-1] // each + 1))
    time = scene.start + (frame * frame_ms).astype(np.int64)
    odd_first = scene.format == 5 and scene.chosen(options.FIRST_HALF) == "odd"
    engineering_frame = frame // _FRAMES_PER_ENGINEERING % _ENGINEERING_FRAMES

    frames = np.full((len(frame), layout.FRAME_BYTES), 0xFF, np.uint8)
    frames[:, :SCIENCE_BYTE] = _headers(time, frame + odd_first, frame_ms, engineering_frame)
    frames[:, SCIENCE_BYTE:][:, :size] = science[: size * len(frame)].reshape(-1, size)
    analog = dict(zip(layout.ANALOG_WORDS, _ANALOG_CODES, strict=True))
    spin = round(shared.SPIN_PERIOD_S * layout.SPIN_TICKS_PER_S)
    words = ENGINEERING.build(
        1, power_status=0xFF, spin_period=spin, command_status=_USUAL_STATUS, **analog
    )
    frames[:, SCIENCE_BYTE + size :][:, : ENGINEERING.size()] = words
    if scene.format in (2, 3):
        layout.DAY.insert(frames, split_calendar(time)[1])
    return frames.reshape(count, layout.RECORD_BYTES)


def _headers(time: NDArray, frame: NDArray, frame_ms: float, engineering_frame: NDArray) -> Bytes:
    even = frame - frame % 2
    clock = (even * frame_ms * layout.CLOCK_TICKS_PER_S / 1000).astype(np.int64) | 1 << 31
    return layout.HEADER.build(
        len(frame),
        event_time=time % DAY_MS,
        ground_time=(time + _LIGHT_TIME_MS) % DAY_MS,
        frame_number=frame % FRAMES,
        clock=np.where(frame == even, clock >> 16, clock),
        engineering_frame=engineering_frame,
        data_quality=GOOD_QUALITY,
        light_time=_LIGHT_TIME_MS,
    )


def _commands(plan: Plan, start: int) -> list[bytes]:
    """Four calibrate commands in a row, which leave the calibrators as they were."""
    start -= max(start % DAY_MS - (DAY_MS - 1000), 0)
    _, day, millisecond = split_calendar(start)
    days = {"midnight": 0, "new-year": day - 1, "day-zero": day}
    sent = (days[options.COMMAND_TIME.chosen(plan.options)] * DAY_MS + millisecond) // 100
    commands = layout.COMMAND.build(
        4, sent=sent + np.arange(4), command=_CALIBRATE, station=14, outcome=layout.CONFIRMED
    )
    label = _label(plan, {"data_type": "CMD"} | label_times(start, start + 1000))
    return [label, commands.tobytes().ljust(layout.COMMAND_RECORD_BYTES, b"\xff")]


class _Stream:
    """Helios 2 also sends burst housekeeping, and dumps its memory once, near the start."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._parity = scene, 0
        self._with_bursts = scene.chosen(options.SPACECRAFT) == "helios-2" and scene.ratio > 0

    def blocks(self, readout: Integers) -> Bytes:
        """The bytes of these readouts, which follow those of the last call."""
        ratio, lines = self._scene.ratio, modes.LINES * len(readout)
        events = self._events(ratio * lines)
        if self._with_bursts:
            self._add_bursts(events, readout)
        parts = (self._rates(readout)[:, None], events.reshape(lines, ratio, layout.EVENT.size()))
        return np.concatenate(parts, axis=1).ravel()

    def _rates(self, readout: Integers) -> Bytes:
        coded = {name: CODE.encode(counts) for name, counts in self._scene.counts(readout).items()}
        ids = readout[:, None] % modes.SEQUENCE_IDS
        register = NARROW_STRIPS * self._scene.narrow_strips
        blocks = layout.READOUT.build(
            len(readout),
            **coded,
            unsectored_id=ids,
            sectored_id=ids,
            xray_command_register=register,
            xray_execute_register=register,
        ).reshape(modes.LINES * len(readout), -1)
        layout.LINE.insert(blocks, np.tile(mirror(np.arange(modes.LINES), 4), len(readout)))
        layout.IS_RATE.insert(blocks, 1)
        return blocks

    def _events(self, count: int) -> Bytes:
        tags = self._scene.random.integers(0, 32, count, np.uint8)
        first, second, third = self._scene.amplitudes(count) - 1
        return layout.EVENT.build(
            count,
            amplitude_1=first,
            amplitude_2=second,
            amplitude_3=third,
            tag_12=1,
            tag_7=tags >> 4,
            tag_6=tags >> 3 & 1,
            sector=self._tag(layout.EVENT["sector"], tags & 7),
            telescope=np.arange(count) % 2,
        )

    def _add_bursts(self, events: Bytes, readout: Integers) -> None:
        each = modes.LINES * self._scene.ratio
        regular = each * np.flatnonzero(readout % 2 == 0)
        events[regular] = self._housekeeping(readout[readout % 2 == 0])
        dump = regular[:0]
        if readout[0] == 0:
            after = np.arange(_DUMP_READOUT * each, min(len(events), 4 * _DUMP_BLOCKS))
            dump = np.setdiff1d(after, regular)[:_DUMP_BLOCKS]
            events[dump] = self._memory()[: len(dump)]
        rows = np.union1d(regular, dump)
        blocks = events[rows]
        odd = np.bitwise_count(np.bitwise_xor.reduce(blocks, axis=1)) & 1
        parity = np.cumsum(np.append(self._parity, odd)) % 2
        layout.BURST_PARITY.insert(blocks, parity[:-1])
        events[rows], self._parity = blocks, parity[-1]

    def _tag(self, field: Field, values: NDArray) -> NDArray:
        """Mirroring bits undoes itself, so a tag is written as it is read."""
        option = options.SECTOR_BITS if field.name == "sector" else options.BURST_BITS
        return layout.in_order(field, self._scene.chosen(option)).convert(values)

    def _calendar(self, readout: Integers | int) -> Integers:
        return np.asarray(readout * self._scene.readout_ms // _CALENDAR_TICK_MS % (1 << 35))

    def _housekeeping(self, readout: Integers) -> Bytes:
        kind = readout // 2 % len(layout.BURST_HOUSEKEEPING_TYPES)
        common = layout.BURST_HOUSEKEEPING
        blocks = common.build(len(kind), type=self._tag(common["type"], kind))
        for number, fields in enumerate(layout.BURST_HOUSEKEEPING_TYPES):
            own = blocks[kind == number]
            for field in (field for field in fields if field.bits > 1):
                values = self._scene.random.poisson(2 ** (field.bits / 2), len(own))
                if field.name == "calendar":
                    values = self._calendar(readout[kind == number])
                field.insert(own, mirror(values, field.bits))
            blocks[kind == number] = own
        return blocks

    def _memory(self) -> Bytes:
        location = np.arange(_DUMP_BLOCKS)
        shape = 1 + 20 * np.exp(-location / 30)
        counts = {
            name: mirror(self._scene.random.poisson(quiet * shape), BURST_MEMORY[name].bits)
            for name, quiet in (("slow", 64), ("medium", 8), ("fast", 1))
        }
        calendar = int(self._calendar(_DUMP_READOUT - 1))
        blocks = BURST_MEMORY.build(
            _DUMP_BLOCKS,
            **counts,
            burst_kind=1,
            quad=self._tag(BURST_MEMORY["quad"], location // 4),
            calendar_bit=(calendar << 1) >> location % 36 & 1,
        )
        power, clock = layout.BURST_CALENDAR
        power.insert(blocks[:1], 0)
        clock.insert(blocks[:1], mirror(np.array([calendar]), clock.bits))
        return blocks
