"""The samples of one channel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import Origin
from spacetape.model.averaging import average_rows
from spacetape.model.channel import Channel
from spacetape.model.rows import CHUNK_ROWS, Rows
from spacetape.model.tape import Tape, origin_of
from spacetape.model.times import PeriodLike, as_datetimes, parse_period

Floats = NDArray[np.float64]


class TimedRows:
    """What a series and a table have in common."""

    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    def with_rows(self, rows: Rows) -> Self:
        """A copy that holds `rows` in place of its own."""
        return replace(self, rows=rows)  # type: ignore[type-var]

    def chunks(self, size: int = CHUNK_ROWS, step: str = "") -> Iterator[Self]:
        """Consecutive parts of `size` rows, to bound memory. `step` names the work in progress."""
        return map(self.with_rows, self.rows.chunks(size, step))


Timed = TypeVar("Timed", bound=TimedRows)


@dataclass(frozen=True, eq=False, repr=False)
class Series(TimedRows):
    """Samples in time order. Each array is worked out when asked for, so keep the one you use.

    Beside the columns of every `Block`, where `time` is the midpoint, `rows` has `duration` in
    milliseconds and `live_time` in seconds, and then either

    - `counts`, with the `variance` that compression adds to Poisson's, or
    - `rate` and its `error`, where the counts are not known.

    Sectored rows also have `sector_offset`, from `address` to each sector's word. Averaged rows
    have `coverage`.
    """

    channel: Channel
    rows: Rows
    tapes: Sequence[Tape] = ()

    @property
    def name(self) -> str:
        return self.channel.name

    def __repr__(self) -> str:
        return f"<Series {self.channel.title}: {len(self)} samples>"

    @property
    def time(self) -> NDArray[np.datetime64]:
        return as_datetimes(self.rows.read("time"))

    @property
    def start(self) -> NDArray[np.datetime64]:
        return as_datetimes(self.rows.read("time") - self.rows.read("duration") // 2)

    @property
    def stop(self) -> NDArray[np.datetime64]:
        return as_datetimes(self.rows.read("time") + (self.rows.read("duration") + 1) // 2)

    @property
    def has_counts(self) -> bool:
        return "counts" in self.rows

    @property
    def counts(self) -> Floats:
        """NaN where the tape gives only rates."""
        if self.has_counts:
            return self._floats("counts")
        return np.full_like(self.rate, np.nan)

    @property
    def live_time(self) -> Floats:
        """In seconds; of one sector, where there are sectors."""
        return self._floats("live_time")

    @property
    def rate(self) -> Floats:
        if self.has_counts:
            return self._per_second(self.rows.read("counts"))
        return self._floats("rate")

    @property
    def uncertainty(self) -> Floats:
        """One standard deviation of the rate: Poisson plus quantisation. NaN if unknown."""
        if self.has_counts:
            return self._per_second(np.sqrt(self.counts + self._floats("variance")))
        return self._floats("error")

    @property
    def quality(self) -> NDArray[np.uint16]:
        return self.rows.read("quality")

    @property
    def coverage(self) -> Floats:
        """The share of each average's period that samples cover. 1 for native samples."""
        return self._floats("coverage") if "coverage" in self.rows else np.ones(len(self))

    def origin(self, index: int, sector: int = 0) -> Origin:
        """Where the sample's word begins. An average leads to its first sample."""
        row = range(len(self))[index]
        sample = self.rows.slice(row, row + 1)
        address = sample.read("address")[0]
        if self.channel.sectors:
            address += sample.read("sector_offset")[0, sector]
        return origin_of(self.tapes, int(address))

    def average(self, period: PeriodLike) -> "Series":
        """Summed counts over summed live time, in bins aligned to UTC midnight.

        A sample goes by its midpoint, and empty bins are left out.
        """
        return self.with_rows(average_rows(self.rows, parse_period(period), self.channel.role))

    def _floats(self, name: str) -> Floats:
        return self.rows.read(name).astype(np.float64, copy=False)

    def _per_second(self, values: NDArray) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(values.T, self.live_time, dtype=np.float64).T
