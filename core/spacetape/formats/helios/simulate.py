"""What the simulators share: the mode, what the experiment sees, labels, and library records."""

import struct
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding import SIMULATED_MARKER, Files, Integers, Option, ParticleEvent, Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.layout import (
    CODE,
    GOOD_QUALITY,
    PAGES,
    READOUTS,
    RECORD_HEADER,
    SUBCOM,
)
from spacetape.formats.helios.library import extra_subcom_bytes
from spacetape.formats.helios.readouts import COUNTERS
from spacetape.model.errors import SpacetapeError
from spacetape.model.field_types import SIGNED
from spacetape.model.layout import Layout
from spacetape.model.names import Catalog
from spacetape.model.progress import checkpoint
from spacetape.model.times import DAY_MS, format_time, split_calendar, to_millis
from spacetape.tape import DESCRIPTOR_BYTES, LABEL_BYTES, label_layout

BIT_RATE = Option("bit-rate", "Bits per second", [str(rate) for rate in modes.BIT_RATES])
TELEMETRY_FORMAT = Option(
    "telemetry-format", "Telemetry format", [str(f) for f in modes.TELEMETRY_FORMATS]
)
RATIO = Option("pha-ratio", "Pulse-height blocks per rate block", ("0", "1", "3", "5", "7"))

MODE_OPTIONS = (BIT_RATE, TELEMETRY_FORMAT, RATIO, options.SPACECRAFT)
LIBRARY_OPTIONS = (*MODE_OPTIONS, options.DAY_ONE, options.RATE_WORDS)

SPIN_PERIOD_S = 1.0

_BATCH_BLOCKS = 512
_MONITOR = 100
_DEFAULT_START = to_millis("1977-11-22")
_SECTOR_DIRECTIONS = 45.0 * np.arange(modes.SECTORS)


def checked(plan: Plan, *known: Option) -> Plan:
    """Refuses an option that the simulator would not act on."""
    catalog = Catalog({option.name: option for option in known}, "This simulator has no option")
    given = {name.strip().lower().replace("_", "-"): value for name, value in plan.options.items()}
    return replace(plan, options={name: catalog[name].checked(v) for name, v in given.items()})


def first_time(plan: Plan, length_ms: float, default: int = _DEFAULT_START) -> int:
    """Refuses a tape that would reach beyond the mission, whose times no decoder believes."""
    start = default if plan.start is None else plan.start
    if not modes.MISSION[0] <= start <= modes.MISSION[1] - length_ms:
        raise SpacetapeError(
            f"{plan.records:,} records from {format_time(start)} do not fit the Helios mission, "
            "December 1974 to 1986. Give another start, fewer records or a higher bit rate."
        )
    return start


def international_code(plan: Plan) -> int:
    """For a label: that of Helios 1, unless the plan names Helios 2."""
    second = options.SPACECRAFT.chosen(plan.options) == "helios-2"
    return list(modes.SPACECRAFT_OF_CODE)[second]


def write_label(layout: Layout, code: str, size: int, values: Mapping[str, object]) -> NDArray:
    """`size` characters: blanks, but for these fields. Numbers are filled with zeros."""
    label = np.full((1, size), encode_text(" ", code)[0])
    for name, value in values.items():
        field = layout[name]
        character_bits = field.type.digit_bits
        width = field.bits // character_bits
        text = value.ljust(width) if isinstance(value, str) else f"{value:0{width}}"
        field.insert(label, encode_text(text, code), character_bits)
    return label[0]


def label_times(start: int, stop: int) -> dict[str, object]:
    """The fields of a label that say when its file begins and ends."""
    values: dict[str, object] = {"year": int(split_calendar(start)[0]) % 100}
    for name, time in (("start", start), ("stop", stop)):
        _, day, millisecond = split_calendar(time)
        minutes, seconds = divmod(int(millisecond) // 1000, 60)
        values[f"{name}_day"] = int(day)
        values[f"{name}_time"] = f"{minutes // 60:02}{minutes % 60:02}{seconds:02}"
    return values


class Scene:
    """`bit-rate`, `telemetry-format` and `pha-ratio` choose a row of the mode table.

    `pha-ratio=0` is blackout. The rates are made up, and a particle event begins a quarter of the
    way in.
    """

    def __init__(self, plan: Plan, usual_rate: int = 256) -> None:
        self.random = np.random.default_rng(plan.seed)
        format = int(plan.options.get(TELEMETRY_FORMAT.name, 0))
        rates = [mode.bit_rate for mode in modes.MODES if format in (0, mode.format)]
        default = usual_rate if usual_rate in rates else rates[0]
        self.bit_rate = int(plan.options.get(BIT_RATE.name, default))
        fitting = [mode for mode in modes.MODES if mode.bit_rate == self.bit_rate]
        mode = next((mode for mode in fitting if format in (0, mode.format)), None)
        if mode is None:
            formats = " or ".join(dict.fromkeys(str(mode.format) for mode in fitting))
            raise SpacetapeError(
                f"Helios sent format {formats} at {self.bit_rate} bit/s, and never format "
                f"{format}. Change {TELEMETRY_FORMAT.name} or {BIT_RATE.name}."
            )
        self.format, self.ratio = mode.format, int(plan.options.get(RATIO.name, mode.ratio))
        self.readout_ms = int(modes.readout_ms(self.format, self.bit_rate, self.ratio))
        self.narrow_strips = options.XRAY_STRIPS.chosen(plan.options) == "narrow"
        self.plan, self.start, self._event = plan, 0, ParticleEvent(0)

    def chosen(self, option: Option) -> str:
        """The plan's answer, or else the default."""
        return option.chosen(self.plan.options)

    def begin(self, length_ms: float) -> None:
        """Settle the start and the particle event, for a tape that lasts so long."""
        self.start = first_time(self.plan, length_ms)
        self._event = ParticleEvent(self.start + int(length_ms / 4), max(length_ms / 12, 1))

    def counts(self, readout: NDArray[np.int64]) -> dict[str, NDArray[np.int64]]:
        """Of each counter in these readouts. Both sequence IDs are the readout's number."""
        time = self.start + (readout - 0.5) * self.readout_ms
        rolls, _ = modes.rolls_of(self.format, self.bit_rate, self.ratio)
        seconds, sector_seconds = self.readout_ms / 1000, rolls * SPIN_PERIOD_S / modes.SECTORS
        level = self._event.intensity(time)
        by_sector = self._event.by_direction(time, _SECTOR_DIRECTIONS)
        counts = {}
        for number, (name, counter) in enumerate(COUNTERS.items()):
            quiet = 0.2 * (1 + number % 7) / (1 + readout % len(counter.positions))
            mean = quiet * level * seconds
            if counter.sectored:
                mean = quiet[:, None] * by_sector * sector_seconds
            counts[name] = self.random.poisson(mean).clip(max=(1 << 23) - 1)
        return counts

    def rate_words(self, counts: Integers) -> NDArray:
        """These counts as a RATES or PHA tape holds them."""
        words, compressed = CODE.encode(counts), self.chosen(options.RATE_WORDS) == "compressed"
        return words if compressed else CODE.counts.astype(np.int32)[words]

    def amplitudes(self, count: int) -> NDArray[np.uint16]:
        """A row for each of the three, on the tracks of two species that stop."""
        energy = 20 + 600 * self.random.random(count, np.float32) ** 3
        charge = np.where(self.random.random(count, np.float32) < 0.15, np.float32(4), 1)
        scatter = 1 + 0.06 * self.random.standard_normal((2, count), np.float32)
        loss = charge * 900 * energy**-0.6 * scatter
        return np.stack([loss[0], 1.3 * loss[1], energy]).clip(2, 1023).astype(np.uint16)


def library_tape(
    scene: Scene, name: str, write_pages: Callable[[Scene, Integers], Bytes], *, per_block: int
) -> Files:
    """A RATES or PHA tape. `write_pages` gets the numbers of readouts, and leaves subcom blank."""
    count, each = scene.plan.records, PAGES * READOUTS
    scene.begin(count * per_block * each * scene.readout_ms)
    monitors = {field.name: _MONITOR for field in SUBCOM if field.type is SIGNED}
    monitors["spin_rate"] = round(60 / SPIN_PERIOD_S)
    subcom = SUBCOM.build(1, **monitors, power_status=1, xray_high_voltage=1, sector_synchronizer=1)
    blocks: list[bytes] = []
    for first in range(0, count, _BATCH_BLOCKS):
        checkpoint("Simulating", first, count)
        stop = min(first + _BATCH_BLOCKS, count)
        record = np.arange(per_block * first, per_block * stop)
        pages = write_pages(scene, np.arange(each * record[0], each * (record[-1] + 1)))
        pages[:, : subcom.size] = subcom
        pages = np.hstack([pages[:, : extra_subcom_bytes(scene.format)], pages])
        records = np.hstack([_headers(scene, record), pages.reshape(len(record), -1)])
        blocks += map(bytes, _described(_described(records).reshape(stop - first, -1)))
    size = len(blocks[0]) if blocks else 0
    blocking = {
        "record_format": "V",
        "block_size": size,
        "record_length": max(size - DESCRIPTOR_BYTES, 0) // per_block,
        "block_attribute": "B",
    }
    header, trailer = (
        [_label(f"{kind}1", name=name, block_count=total), _label(f"{kind}2", **blocking)]
        for kind, total in (("HDR", 0), ("EOF", len(blocks) % 1_000_000))
    )
    return [[_label("VOL1", volume="000001", owner=SIMULATED_MARKER), *header], blocks, trailer]


def _label(identifier: str, **values: object) -> bytes:
    fields, values = label_layout(identifier, "ebcdic"), {"identifier": identifier, **values}
    return write_label(fields, "ebcdic", LABEL_BYTES, values).tobytes()


def _described(rows: Bytes) -> Bytes:
    """Each row after a descriptor that gives its length."""
    descriptor = np.frombuffer(struct.pack(">HH", rows.shape[1] + DESCRIPTOR_BYTES, 0), np.uint8)
    return np.hstack([np.broadcast_to(descriptor, (len(rows), DESCRIPTOR_BYTES)), rows])


def _headers(scene: Scene, record: Integers) -> Bytes:
    length = PAGES * READOUTS * scene.readout_ms
    day_one = to_millis(scene.chosen(options.DAY_ONE))
    day, millisecond = np.divmod(scene.start - day_one + record * length, DAY_MS)
    later, next_millisecond = np.divmod(millisecond + length, DAY_MS)
    return RECORD_HEADER.build(
        len(record),
        millisecond=millisecond,
        next_millisecond=next_millisecond,
        day=day + 1,
        next_day=day + 1 + later,
        clock=record * length * 32 // 1000,
        file_number=1,
        ratio=scene.ratio,
        bit_rate=scene.bit_rate,
        format=scene.format,
        data_quality=GOOD_QUALITY,
    )
