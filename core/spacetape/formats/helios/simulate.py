"""The mode of a simulated tape, and what its counters and analysers see."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import encode_text
from spacetape.decoding.options import Option
from spacetape.decoding.simulation import ParticleEvent, Plan
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.channels import COUNTERS
from spacetape.model.errors import SpacetapeError
from spacetape.model.layout import Layout
from spacetape.model.names import Catalog
from spacetape.model.times import format_time, split_calendar, to_millis

BIT_RATE = Option("bit-rate", "Bits per second", [str(rate) for rate in modes.BIT_RATES])
TELEMETRY_FORMAT = Option(
    "telemetry-format", "Telemetry format", [str(f) for f in modes.TELEMETRY_FORMATS]
)
RATIO = Option("pha-ratio", "Pulse-height blocks per rate block", ("0", "1", "3", "5", "7"))

MODE_OPTIONS = (BIT_RATE, TELEMETRY_FORMAT, RATIO, options.SPACECRAFT)

SPIN_PERIOD_S = 1.0


_DEFAULT_START = to_millis("1977-11-22")
_SECTOR_DIRECTIONS = 45.0 * np.arange(modes.SECTORS)


def checked(plan: Plan, *known: Option) -> Plan:
    """Refuses an option that the simulator would not act on."""
    catalog = Catalog({option.name: option for option in known}, "This simulator has no option")
    given = {name.strip().lower().replace("_", "-"): value for name, value in plan.options.items()}
    return replace(plan, options={name: catalog[name].checked(v) for name, v in given.items()})


def choice(plan: Plan, option: Option, default: str) -> str:
    return plan.options.get(option.name, default)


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
    second = choice(plan, options.SPACECRAFT, "helios-1") == "helios-2"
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
        format = int(choice(plan, TELEMETRY_FORMAT, "0"))
        rates = [mode.bit_rate for mode in modes.MODES if format in (0, mode.format)]
        self.bit_rate = int(
            choice(plan, BIT_RATE, str(usual_rate if usual_rate in rates else rates[0]))
        )
        fitting = [mode for mode in modes.MODES if mode.bit_rate == self.bit_rate]
        mode = next((mode for mode in fitting if format in (0, mode.format)), None)
        if mode is None:
            formats = " or ".join(dict.fromkeys(str(mode.format) for mode in fitting))
            raise SpacetapeError(
                f"Helios sent format {formats} at {self.bit_rate} bit/s, and never format "
                f"{format}. Change {TELEMETRY_FORMAT.name} or {BIT_RATE.name}."
            )
        self.format, self.ratio = mode.format, int(choice(plan, RATIO, str(mode.ratio)))
        self.readout_ms = int(modes.readout_ms(self.format, self.bit_rate, self.ratio))
        self.narrow_strips = choice(plan, options.XRAY_STRIPS, "wide") == "narrow"
        self._plan, self.start, self._event = plan, 0, ParticleEvent(0)

    def begin(self, length_ms: float) -> None:
        self.start = first_time(self._plan, length_ms)
        self._event = ParticleEvent(self.start + int(length_ms / 4), max(length_ms / 12, 1))

    def counts(self, readout: NDArray[np.int64]) -> dict[str, NDArray[np.int64]]:
        """Of each counter in these readouts. Both sequence IDs are the readout's number."""
        time = self.start + (readout - 0.5) * self.readout_ms
        rolls, _ = modes.rolls_of(self.format, self.bit_rate, self.ratio)
        seconds, sector_seconds = self.readout_ms / 1000, rolls * SPIN_PERIOD_S / modes.SECTORS
        level, by_sector = (
            self._event.intensity(time),
            self._event.by_direction(time, _SECTOR_DIRECTIONS),
        )
        counts = {}
        for number, (name, counter) in enumerate(COUNTERS.items()):
            quiet = 0.2 * (1 + number % 7) / (1 + readout % len(counter.positions))
            mean = quiet * level * seconds
            if counter.sectored:
                mean = quiet[:, None] * by_sector * sector_seconds
            counts[name] = self.random.poisson(mean).clip(max=(1 << 23) - 1)
        return counts

    def amplitudes(self, count: int) -> NDArray[np.uint16]:
        """A row for each of the three, on the tracks of two species that stop."""
        energy = 20 + 600 * self.random.random(count, np.float32) ** 3
        charge = np.where(self.random.random(count, np.float32) < 0.15, np.float32(4), 1)
        scatter = 1 + 0.06 * self.random.standard_normal((2, count), np.float32)
        loss = charge * 900 * energy**-0.6 * scatter
        return np.stack([loss[0], 1.3 * loss[1], energy]).clip(2, 1023).astype(np.uint16)
