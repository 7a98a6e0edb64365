"""What to simulate, and the particles that every simulated instrument sees."""

from collections.abc import Iterable, Mapping
from dataclasses import field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes, repack
from spacetape.decoding.options import Option
from spacetape.frozen import frozen_value
from spacetape.tape import with_parity

CHARACTERS = Option("characters", "How characters are stored", ("bare", "parity", "packed"))
"""The forms in which a copy of a seven-track tape may hold its characters."""

_PEAK = 0.62  # of the rise times the decay

Files = list[list[bytes]]
"""A tape's files, each a list of physical records."""


@frozen_value
class Plan:
    """One clean, unbroken run of telemetry. Faults are planted by rearranging its records."""

    records: int = 100
    """About how many physical data records to write."""
    start: int | None = None
    """In milliseconds. None takes a day within the mission."""
    seed: int = 0
    options: Mapping[str, str] = field(default_factory=dict)
    """The mode to write: the format's own options, and such as `bit-rate`."""

    def choices(self, known: Iterable[Option]) -> dict[str, str]:
        """The answers that it gives to the `known` options. One that will not do is refused."""
        return {o.name: o.chosen(self.options) for o in known if o.name in self.options}


def stored(records: Bytes, form: str) -> list[bytes]:
    """Rows of bare characters as records, in one of the forms of `CHARACTERS`."""
    if form != "bare":
        records = with_parity(records) if form == "parity" else repack(records, 6, 8)
    return [record.tobytes() for record in records]


@frozen_value
class ParticleEvent:
    """A quiet background, then a solar event that starts as a beam and becomes isotropic."""

    onset: int
    rise_ms: float = 2 * 3_600_000
    enhancement: float = 300.0
    """About the peak rate, as a multiple of the background."""
    beam_direction: float = 315.0
    power: int = 2
    """The rise begins as this power of the time since the onset."""

    def intensity(self, time: ArrayLike) -> NDArray[np.float64]:
        """As a multiple of the background."""
        age = self._age(time)
        return 1 + self.enhancement * -np.expm1(-(age**self.power)) * np.exp(-age / 4) / _PEAK

    def by_direction(self, time: ArrayLike, directions: ArrayLike) -> NDArray[np.float64]:
        """`intensity`, with a last axis for the directions, in degrees."""
        beaming = 2.5 * np.exp(-self._age(time) / 1.5)[..., None]
        shape = np.exp(beaming * np.cos(np.radians(np.asarray(directions) - self.beam_direction)))
        return 1 + (self.intensity(time) - 1)[..., None] * shape / np.i0(beaming)

    def _age(self, time: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(np.asarray(time) - self.onset, 0) / self.rise_ms
