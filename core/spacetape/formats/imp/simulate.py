"""What the simulated experiments share: the mode, the clock, the spin and the particles."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import reverse_bits
from spacetape.decoding import Option, ParticleEvent, Plan
from spacetape.formats.imp.telemetry import MISSIONS, PAGE_MS, SEQUENCES, SPIN_TICK_S
from spacetape.frozen import frozen_value
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import suggestion
from spacetape.model.progress import checkpoint
from spacetape.model.times import format_time, split_calendar, to_millis

BIT_RATE = Option("bit-rate", "Telemetry bit rate", tuple(PAGE_MS))
SECTOR_MODE = Option("sector-mode", "What the sectors follow", ("oa", "tm"))

PATH_AU = 1.2
"""From the Sun, along the magnetic field."""
AU_MS = 499_005
"""How long light takes for 1 AU."""

_DEFAULT_START = to_millis("1974-06-07")
_HOUR_MS = 3_600_000
_CLOCK_CYCLE = 128  # ticks in two albums


def read_mode(plan: Plan, options: Sequence[Option]) -> dict[str, str]:
    """The plan's answer to each option, or else the option's first."""
    known = {option.name: option for option in options}
    given = {name.strip().lower().replace("_", "-"): value for name, value in plan.options.items()}
    for name in given:
        if name not in known:
            raise SpacetapeError(f"{name!r} is not a mode to simulate. {suggestion(name, known)}")
    return {name: option.chosen(given) for name, option in known.items()}


@frozen_value
class Flight:
    """An unbroken run of pages, which are numbered from 0 at `start`."""

    spacecraft: str
    start: int
    mode: Mapping[str, str]
    rng: np.random.Generator
    event: ParticleEvent
    spin_s: float

    @classmethod
    def of(
        cls, plan: Plan, mode: Mapping[str, str], spacecraft: str, spin_s: float, pages: int
    ) -> "Flight":
        """A flight of so many `pages`, with a solar event a quarter of the way through."""
        start = _DEFAULT_START if plan.start is None else plan.start
        length, (launch, end) = pages * PAGE_MS[mode[BIT_RATE.name]], MISSIONS[spacecraft]
        if not launch <= start <= end - length:
            raise SpacetapeError(
                f"{spacecraft} flew from {format_time(launch)} to {format_time(end)}, and a tape "
                f"from {format_time(start)} to {format_time(start + length)} does not fit. "
                "Give another start, or fewer records."
            )
        event = ParticleEvent(start + length // 4, rise_ms=max(length / 16, _HOUR_MS / 4))
        return cls(spacecraft, start, mode, np.random.default_rng(plan.seed), event, spin_s)

    @property
    def page_ms(self) -> int:
        """How long a page lasts."""
        return PAGE_MS[self.mode[BIT_RATE.name]]

    @property
    def high_rate(self) -> bool:
        """Whether the bit rate is 1600 bit/s."""
        return self.mode[BIT_RATE.name] == "high"

    @property
    def tm_mode(self) -> bool:
        """Whether sectors follow the telemetry, not the spin."""
        return self.mode[SECTOR_MODE.name] == "tm"

    def time(self, page: ArrayLike) -> NDArray[np.int64]:
        """When each page begins. A fraction gives a time within one."""
        return self.start + np.rint(np.asarray(page) * self.page_ms).astype(np.int64)

    def date(self, page: int) -> datetime:
        """As `time`, for a label."""
        return datetime(1970, 1, 1) + timedelta(milliseconds=int(self.time(page)))

    def sequences(self, page: NDArray) -> NDArray[np.int64]:
        """Since launch. Page 0 is the first of an even album."""
        flown = (self.start - MISSIONS[self.spacecraft][0]) * SEQUENCES // PAGE_MS["high"]
        return flown - flown % _CLOCK_CYCLE + page * SEQUENCES

    def stamps(self, page: NDArray, sequence: NDArray | int = 0) -> dict[str, NDArray]:
        """The words that date a sequence of each page."""
        _, day, millisecond = split_calendar(self.time(page + sequence / SEQUENCES))
        count = self.sequences(page) + sequence
        return {
            "day": day,
            "millisecond": millisecond,
            "spacecraft clock": count % (1 << 24),
            "pseudo-sequence counter": count,
        }

    @property
    def spin_word(self) -> NDArray:
        """The spin period as it is recorded."""
        return reverse_bits(round(self.spin_s / SPIN_TICK_S), 16)

    def seen(self, hardness: float, inverse_beta: float | None = None) -> ParticleEvent:
        """The event in one channel. With `hardness` near 1, it rises faster and is weaker.

        Particles of known speed leave the Sun at the event's onset, and arrive as a sharp front.
        """
        event = replace(
            self.event,
            rise_ms=self.event.rise_ms * (1.3 - 0.8 * hardness),
            enhancement=self.event.enhancement * 10 ** (0.5 - 1.6 * hardness),
        )
        if inverse_beta is None:
            return replace(
                event, onset=event.onset + round((1 - hardness) ** 2 * self.event.rise_ms)
            )
        return replace(event, onset=event.onset + round(PATH_AU * AU_MS * inverse_beta), power=1)

    def counts(
        self, time: NDArray, background: NDArray | float, event: ParticleEvent
    ) -> NDArray[np.int64]:
        """`background` is the mean of the counts in quiet times."""
        return self.rng.poisson(background * event.intensity(time))

    def sector_counts(
        self, time: NDArray, background: float, event: ParticleEvent, directions: ArrayLike
    ) -> NDArray[np.int64]:
        """As `counts`, with a last axis for the sectors."""
        if self.tm_mode:
            return self.counts(np.repeat(time[..., None], 8, axis=-1), background, event)
        return self.rng.poisson(background * event.by_direction(time, directions))


def batches(count: int, size: int) -> Iterator[range]:
    """The numbers below `count`, some at a time, with progress."""
    for first in range(0, count, size):
        checkpoint("Simulating", first, count)
        yield range(first, min(first + size, count))
