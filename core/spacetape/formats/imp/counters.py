"""From the words of a counter, page by page, to its series."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.log_counts import LogCode
from spacetape.decoding.series import make_series
from spacetape.formats.imp.pages import Pages
from spacetape.formats.imp.telemetry import SNAPSHOTS
from spacetape.model.channel import Channel
from spacetape.model.columns import Coded, Shifted, compact, constant, is_constant
from spacetape.model.finding import Finding
from spacetape.model.frame_times import follows
from spacetape.model.names import count_of
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.series import Series


@dataclass(frozen=True)
class Slot:
    """One of a counter's values in a page."""

    bit: int
    counted_from: int
    """The snapshot in which counting began; negative in the page before."""
    read_in: int
    """A set of sequences (see `sequence_sets`), in one of which it is read."""
    perhaps_in: int = 0
    """Others in which it may be read, where the documents disagree."""


@dataclass(frozen=True, eq=False)
class Counter:
    channel: Channel
    slots: Sequence[Slot]
    snapshots: int
    """How long each value is counted for."""
    code: LogCode
    sector_offset: Sequence[int] | None = None


@dataclass(frozen=True, eq=False)
class Sectoring:
    """For each page."""

    live_time: NDArray[np.float64]
    quality: NDArray[np.uint16]

    @classmethod
    def of(
        cls, live_time: NDArray, assumed: NDArray[np.bool_], tm_mode: NDArray[np.bool_]
    ) -> "Sectoring":
        quality = assumed * np.uint16(Quality.LIVE_TIME_ASSUMED)
        return cls(compact(live_time), quality | tm_mode * np.uint16(Quality.NO_DIRECTION))


class Sampler:
    """Makes series, which share every column that they have in common."""

    def __init__(self, pages: Pages, sectoring: Sectoring) -> None:
        self._pages, self._sectoring = pages, sectoring
        self._duration = compact(pages.units.duration)
        duration = pages.units.duration
        self._new_rate = np.zeros(len(pages), np.bool_)
        self._new_rate[1:] = follows(pages.units.start, duration) & (np.diff(duration) != 0)
        flags = pages.flags
        self._flagged = np.flatnonzero(flags.some_fill | flags.undetermined | self._new_rate)
        self._bad_words = np.zeros(len(pages), np.int64)
        self._columns: dict[Hashable, Any] = {}

    def series(
        self, counter: Counter, words: NDArray, wanted: NDArray[np.bool_] | None = None
    ) -> Series:
        """`words` has an axis of pages, one of slots, and perhaps one of sectors.

        A word may have more bits than its code; it is bad if any of them is set.
        """
        checkpoint(f"Decoding {counter.channel.name}", 0, 0)
        code, shape = counter.code, words.shape[:2]
        fill, quality = self._judge(counter, words)
        kept = ~fill if wanted is None else wanted & ~fill
        rows = _Rows(self._columns, shape, kept)
        words, quality = rows.pick(words), rows.pick(quality)
        bad = Coded(words, _is_bad(code))[:]
        if bad.any():
            words = words & ((1 << code.width) - 1)
            per_sample = bad.reshape(len(bad), -1).sum(axis=1)
            quality = quality | (per_sample > 0) * np.uint16(Quality.BAD_WORD)
            page = rows.pick(np.arange(shape[0])[:, None])
            self._bad_words += np.bincount(page, per_sample, shape[0]).astype(np.int64)
        return make_series(
            counter.channel,
            counts=Coded(words, code.counts),
            variance=Coded(words, code.variance),
            quality=quality,
            sector_offset=counter.sector_offset,
            **self._axis(counter, rows),
        )

    def findings(self) -> list[Finding]:
        return self._pages.units.findings(
            "data-quality",
            self._bad_words > 0,
            lambda run: (
                f"{count_of(int(self._bad_words[run].sum()), 'rate word')} that the hardware "
                "cannot have sent: kept, flagged."
            ),
        )

    def _judge(self, counter: Counter, words: NDArray) -> tuple[NDArray[np.bool_], NDArray]:
        """Which values are fill, and the quality of each."""
        shape, page_quality = words.shape[:2], self._pages.quality
        if counter.channel.sectors:
            page_quality = page_quality | self._sectoring.quality
        fill, quality = np.zeros(shape, np.bool_), compact(page_quality)[:, None]
        if not len(flagged := self._flagged):
            return fill, quality
        flags = self._pages.flags.take(flagged)
        read_in = np.array([slot.read_in for slot in counter.slots], np.uint16)
        possible = read_in | np.array([slot.perhaps_in for slot in counter.slots], np.uint16)
        near = flags.some_fill[:, None] & possible != 0
        # A word of zeros stands for over eight million counts: next to fill, it is fill.
        zeros = (words[flagged] == 0).reshape(*near.shape, -1).any(axis=2)
        fill[flagged] = (flags.fill[:, None] & read_in == read_in) | (near & zeros)
        doubtful = flags.undetermined[:, None] & possible != 0
        quality = np.broadcast_to(quality, shape).copy()
        quality[flagged] |= near * np.uint16(Quality.NEAR_FILL)
        quality[flagged] |= doubtful * np.uint16(Quality.DATA_DOUBTFUL)
        # What was counted in the page before was counted at that page's bit rate.
        stale = self._new_rate[flagged, None] & [slot.counted_from < 0 for slot in counter.slots]
        quality[flagged] |= stale * np.uint16(Quality.LIVE_TIME_ASSUMED)
        return fill, quality

    def _axis(self, counter: Counter, rows: "_Rows") -> dict[str, Any]:
        units, length, first_bit = self._pages.units, counter.snapshots, counter.slots[0].bit
        halves = tuple(2 * slot.counted_from + length for slot in counter.slots)
        bits = tuple(slot.bit - first_bit for slot in counter.slots)
        page = self._duration[:, None]

        def midpoints() -> NDArray:
            return units.start[:, None] + page // (2 * SNAPSHOTS) * np.array(halves)

        def durations() -> NDArray:
            return compact(self._duration * length // SNAPSHOTS)[:, None]

        if counter.channel.sectors:
            live_time = rows.shared("sector time", lambda: self._sectoring.live_time[:, None])
        else:
            live_time = rows.shared(("live", length), lambda: compact(durations() / 1000))
        address = rows.shared(("address", bits), lambda: units.address[:, None] + np.array(bits))
        return {
            "time": rows.shared(("time", halves), midpoints),
            "duration": rows.shared(("duration", length), durations),
            "live_time": live_time,
            "address": Shifted(address, first_bit),
        }


@cache
def _is_bad(code: LogCode) -> NDArray[np.bool_]:
    """By 16-bit word."""
    return np.pad(code.impossible, (0, (1 << 16) - len(code.impossible)), constant_values=True)


class _Rows:
    """The slots of the pages that become the rows of a series."""

    def __init__(self, columns: dict[Hashable, Any], shape: tuple, kept: NDArray[np.bool_]) -> None:
        self._columns, self._shape = columns, shape
        self._rows = None if kept.all() else np.flatnonzero(kept)
        self._count = kept.size if self._rows is None else len(self._rows)
        self._key = (shape, np.packbits(kept).tobytes())

    def pick(self, values: NDArray) -> NDArray:
        """From values by page and slot, or by page alone in a single column."""
        if values.shape[1:] == (1,) and is_constant(values):
            return constant(values[0, 0], self._count)
        rest = values.shape[2:]
        flat = np.broadcast_to(values, self._shape + rest).reshape(-1, *rest)
        return np.ascontiguousarray(flat) if self._rows is None else flat.take(self._rows, axis=0)

    def shared(self, name: Hashable, values: Callable[[], NDArray]) -> NDArray:
        if (name, self._key) not in self._columns:
            self._columns[name, self._key] = self.pick(values())
        return self._columns[name, self._key]
