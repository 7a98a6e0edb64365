"""The samples of one channel.

Beside the columns of every `Block`, where `time` is the midpoint, their rows have `duration` in
milliseconds and `live_time` in seconds, and then either

- `counts`, with the `variance` that compression or an overflow clock adds to Poisson's, or
- `rate` and its `error`, where the counts are not known.

Sectored rows also have `sector_offset`, from `address` to each sector's word. Averaged rows have
`coverage`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import Origin, bit_of, record_of, tape_of
from spacetape.model.averaging import average_rows
from spacetape.model.channel import Channel
from spacetape.model.columns import quotient, slices
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.interpolation import at_midpoints
from spacetape.model.names import count_of
from spacetape.model.rows import CHUNK_ROWS, Block, DeferredRows, Rows
from spacetape.model.times import PeriodLike, as_datetimes, format_time, parse_period

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]


class TimedRows:
    """What a series and a table have in common."""

    rows: Rows
    tapes: Sequence[DecodedTape]

    @property
    def simulated(self) -> bool:
        """Whether a simulator made the data."""
        return any(tape.simulated for tape in self.tapes)

    def origin_at(self, address: int) -> Origin:
        """The `Origin` of a value in the column `address` of `rows`."""
        return self.tapes[tape_of(address)].tape.origin(record_of(address), bit_of(address))

    def _told(self, noun: str) -> str:
        """Such as `96 samples, 1977-11-22 00:00:05 to 1977-11-23 00:00:05`."""
        ends = [format_time(time) for time in self.rows.ends().read("time")]
        parts = (count_of(len(self), noun), " to ".join(ends), "simulated" * self.simulated)
        return ", ".join(filter(None, parts))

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
    """The samples of one channel, in time order. Fill is left out; suspect values are flagged.

    Each array is worked out or read from disk when asked for, so keep the one that you use.
    `channel` says what is measured, `rows` is the storage, and `tapes` are where it came from.
    `all_times` has the rows before a time was selected, among which a background may lie.
    """

    channel: Channel
    rows: Rows
    tapes: Sequence[DecodedTape] = ()
    all_times: Rows | None = None

    def with_rows(self, rows: Rows) -> "Series":
        """A copy that holds `rows` in place of its own."""
        return Series(self.channel, rows, self.tapes)

    def unselected(self) -> "Series":
        """The same channel, at all the times that it had before any were selected."""
        return self if self.all_times is None else self.with_rows(self.all_times)

    @property
    def name(self) -> str:
        """The channel's name, as in `Archive.series`."""
        return self.channel.name

    def __repr__(self) -> str:
        return f"<Series {self.channel.title}: {self._told('sample')}>"

    @property
    def time(self) -> NDArray[np.datetime64]:
        """The midpoint of each sample's interval, as `datetime64[ms]` in UTC."""
        return as_datetimes(self.rows.read("time"))

    @property
    def start(self) -> NDArray[np.datetime64]:
        """When each sample's accumulation began."""
        return as_datetimes(self.rows.read("time") - self.rows.read("duration") // 2)

    @property
    def stop(self) -> NDArray[np.datetime64]:
        """When each sample's accumulation ended."""
        return as_datetimes(self.rows.read("time") + (self.rows.read("duration") + 1) // 2)

    @property
    def has_counts(self) -> bool:
        """Whether the tape gives counts, and not only rates."""
        return "counts" in self.rows

    @property
    def counts(self) -> Floats:
        """Of shape `(n,)`, or `(n, sectors)`. NaN where the tape gives only rates."""
        if self.has_counts:
            return self._floats("counts")
        return np.full_like(self.rate, np.nan)

    @property
    def live_time(self) -> Floats:
        """In seconds; of one sector, where there are sectors."""
        return self._floats("live_time")

    @property
    def rate(self) -> Floats:
        """Counts per second, or a value in `channel.unit`; shaped like `counts`."""
        if not self.has_counts:
            return self._floats("rate")
        if (coded := _coded_rates(self.rows)) is not None:
            rate = coded.read("rate")
            rate.flags.writeable = True  # it is the caller's own, as the quotient below is
            return rate

        def divide(part: Rows, rate: Floats) -> None:
            with np.errstate(divide="ignore", invalid="ignore"):
                counts, live_time = part.read("counts").T, part.read("live_time")
                np.divide(counts, live_time, out=rate.T, dtype=np.float64)

        return self._shaped_like("counts", divide)

    @property
    def uncertainty(self) -> Floats:
        """One standard deviation of the rate: Poisson plus quantisation. NaN if unknown."""
        if self.has_counts:
            return self._per_second(np.sqrt(self.counts + self._floats("variance")))
        return self._floats("error")

    @property
    def quality(self) -> NDArray[np.uint16]:
        """Each sample's `spacetape.Quality` flags; 0 for a sound one."""
        return self.rows.read("quality")

    @property
    def coverage(self) -> Floats:
        """The share of each average's period that samples cover. 1 for native samples."""
        return self._floats("coverage") if "coverage" in self.rows else np.ones(len(self))

    def origin(self, index: int, sector: int = 0) -> Origin:
        """The `Origin` of the sample number `index`: its tape, file, record and bit.

        `sector`, from 0, chooses a word of a sectored sample. An average leads to its first sample.
        """
        row = range(len(self))[index]
        sample = self.rows.slice(row, row + 1)
        address = sample.read("address")[0]
        if self.channel.sectors:
            address += sample.read("sector_offset")[0, sector]
        return self.origin_at(int(address))

    def average(self, period: PeriodLike) -> "Series":
        """A `Series` of summed counts over summed live time, in bins aligned to UTC midnight.

        `period` is text such as `10min` or `1h`, or a `timedelta`. A sample goes by its midpoint,
        or keeps its own interval if it is longer than a bin. An overflowed one stands for its whole
        interval. Empty bins are left out, and the orbit is given at the midpoints of the others.
        """
        rows = average_rows(self.rows, parse_period(period), self.channel.role)
        if self.channel.is_orbit:
            rows = at_midpoints(rows, self.rows, self.channel.role)
        if self.all_times is None:
            return self.with_rows(rows)
        all_times = DeferredRows(rows, lambda: self.unselected().average(period).rows)
        return replace(self, rows=rows, all_times=all_times)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each sample, indexed by its midpoint. It needs pandas.

        `rate` is the spin average where there are sectors, which follow as `rate_s0` and so on.
        """
        from spacetape.notebook import series_frame

        return series_frame(self)

    def to_xarray(self) -> "xarray.Dataset":
        """A variable for each array, along `time` and perhaps `sector`. It needs xarray."""
        from spacetape.notebook import series_dataset

        return series_dataset(self)

    def plot(self, ax: "Axes | None" = None, **line: object) -> "Axes":
        """Draw the rate on the matplotlib axes `ax`, or on new ones, and return those.

        Sectors are averaged. Other keywords go to the `line`, such as `color`.
        """
        from spacetape.notebook import plot_series

        return plot_series(self, ax, line)

    def _floats(self, name: str) -> Floats:
        if self.rows.slice(0, 0).read(name).dtype == np.float64:
            return self.rows.read(name)
        return self._shaped_like(name, lambda part, floats: np.copyto(floats, part.read(name)))

    def _shaped_like(self, name: str, fill: Callable[[Rows, Floats], None]) -> Floats:
        """An array that is filled a few rows at a time, so that no other is as large."""
        floats = np.empty((len(self), *self.rows.slice(0, 0).read(name).shape[1:]))
        for some in slices(len(floats), math.prod(floats.shape[1:])):
            fill(self.rows.slice(some.start, some.stop), floats[some])
        return floats

    def _per_second(self, values: NDArray) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(values.T, self.live_time, dtype=np.float64).T


def _coded_rates(rows: Rows) -> Rows | None:
    """None unless one look-up gives the rate of each sample."""
    pieces = []
    for piece in rows.pieces:
        columns = piece.block.columns
        if (rate := quotient(columns["counts"], columns["live_time"])) is None:
            return None
        pieces.append(piece._replace(block=Block({"rate": rate})))
    return Rows(pieces)
