"""Pages, which are the kit's frames here: their fill, their flags, and their table.

A set of a page's sequences is the bits of one integer, with sequence 0 lowest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import (
    Flags,
    Frames,
    Integers,
    Mask,
    Option,
    SeriesBuilder,
    Settings,
    clock_drift,
    flags,
)
from spacetape.formats.imp.records import Contents
from spacetape.formats.imp.telemetry import DATA_TYPES, PAGE_MS, SEQUENCES, SNAPSHOTS
from spacetape.model.columns import Column
from spacetape.model.frame_times import follows
from spacetape.model.layout import Layout, Words
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table

FILL_FLAG = Option("fill-flag", "Data quality flag that marks fill", ("2", "1", "3", "none"))
RATE_CHANGE = Option("rate-change", "Bit rate of the first values after a change", ("old", "new"))
WHOLE_PAGE = (1 << SEQUENCES) - 1
PAGE_WORDS = (
    *("day", "millisecond", "spacecraft clock", "pseudo-sequence counter"),
    *("data flag", "time flag", "spin period"),
)
"""The fields that the pages of both experiments have."""

Sets = NDArray[np.uint16]
Readings = NDArray[np.float32]
"""Of a status flag, by page and sequence: 0, 1, or NaN where it cannot be read."""
Columns = dict[str, tuple[Heading, Column]]

_UNDETERMINED = 3
_CLOCK_TICKS = 1 << 24
_SLACK_MS = PAGE_MS["high"] // SNAPSHOTS // 2


def sequence_sets(chosen: Mask) -> Sets:
    """Each row of 16 as a set of sequences."""
    return np.packbits(chosen.reshape(-1), bitorder="little").view("<u2")


class DataFlags(NamedTuple):
    """For each page, sets of sequences. `fill` has those that are wholly filled."""

    fill: Sets
    some_fill: Sets
    undetermined: Sets

    @classmethod
    def of(cls, words: NDArray[np.uint8], fill_flag: str) -> "DataFlags":
        """`words` has an axis of pages, one of sequences, and perhaps one for their parts."""
        if fill_flag == "none":
            return cls(*np.zeros((3, len(words)), np.uint16))
        parts = np.moveaxis(np.atleast_3d(words), 2, 0)
        fill = np.array([sequence_sets(part == int(fill_flag)) for part in parts])
        doubt = np.array([sequence_sets(part >= _UNDETERMINED) for part in parts]) & ~fill
        every, some = np.bitwise_and.reduce, np.bitwise_or.reduce
        return cls(every(fill), some(fill), some(doubt))

    @property
    def cleanest(self) -> Mask:
        """The pages without fill, or else those with the least."""
        amount = np.bitwise_count(self.some_fill)
        return amount == amount.min(initial=SEQUENCES - 1)

    def judge(
        self,
        read_in: Sequence[int],
        is_zero: Callable[[NDArray], Mask],
        *,
        or_earlier: bool = False,
    ) -> tuple[Mask, Flags]:
        """By page and value: which values are not fill, and their quality.

        Each value is `read_in` one of a set of sequences, or perhaps in the sequence before if
        `or_earlier`. `is_zero` finds the zeros in some pages; beside fill, they are fill.
        """
        kept = np.ones((len(self.fill), len(read_in)), np.bool_)
        if not len(rows := np.flatnonzero(self.some_fill | self.undetermined)):
            return kept, np.zeros((1, 1), np.uint16)
        sets = np.array(read_in, np.uint16)
        possible = sets | sets >> 1 if or_earlier else sets
        near = self.some_fill[rows, None] & possible != 0
        doubtful = self.undetermined[rows, None] & possible != 0
        kept[rows] = (self.fill[rows, None] & sets != sets) & ~(near & is_zero(rows))
        quality = np.zeros(kept.shape, np.uint16)
        quality[rows] = flags(near, Quality.NEAR_FILL) | flags(doubtful, Quality.DATA_DOUBTFUL)
        return kept, quality


@dataclass(eq=False, kw_only=True)
class Pages(Frames):
    """The pages that have a place in time."""

    words: Words
    flags: DataFlags
    before_ms: Integers = field(init=False)
    """The length of the page that counted each page's first values."""

    @classmethod
    def of(
        cls, contents: Contents, frames: Frames, data_flags: DataFlags, settings: Settings
    ) -> "Pages":
        """From a frame for each page of `contents`, with findings for damage and for fill."""
        damaged, findings = contents.damage()
        frames.quality |= flags(damaged, Quality.DAMAGED)
        _check_data_types(contents, frames)
        words = contents.words
        if not (placed := frames.times.placed).all():
            frames, words = frames.take(placed), {name: words[name][placed] for name in words}
            data_flags = DataFlags(*(sets[placed] for sets in data_flags))
        findings += frames.findings
        pages = cls(frames.times, frames.quality, findings, words=words, flags=data_flags)
        pages._report_flags()
        pages._settle_rate_changes(settings)
        return pages

    def has_data(self, sequence: int) -> Mask:
        """Whether this sequence of each page is free of fill."""
        return self.flags.some_fill >> sequence & 1 == 0

    def readings(self, words: NDArray, sequences: Sequence[int], both: int) -> Readings:
        """Of a flag that is sent twice in each of `sequences`, as the bits `both` of `words`."""
        bits, has_data = words & both, np.transpose([self.has_data(s) for s in sequences])
        usable = has_data & ((bits == 0) | (bits == both))
        return np.where(usable, bits == both, np.float32(np.nan))

    @cached_property
    def previous(self) -> NDArray[np.intp]:
        """The page before each in time, of any file. After a longer gap than a page, itself."""
        start, stop = self.times.start, self.times.start + self.times.duration
        order = np.argsort(stop, kind="stable")
        ended = np.searchsorted(stop[order], start + _SLACK_MS)
        last = order[ended - 1]
        near = (ended > 0) & (start - stop[last] < PAGE_MS["low"] + _SLACK_MS)
        return np.where(near, last, np.arange(len(self)))

    def doubt_times(self, unverified: Mask, replaced: Mask) -> None:
        """Flag the pages that have the time flags 0 and 2."""
        for faulty, message in (
            (unverified, "The tape flags the time as unverified (flag 0)."),
            (replaced, "The station's time was in error, and comes from the spacecraft (flag 2)."),
        ):
            self.doubt("time-quality", faulty, Quality.TIME_DOUBTFUL, message)

    def check_clock(self, is_read: Mask) -> None:
        """Compare the spacecraft clock with UT, in the pages in which it `is_read`."""
        times, clock = self.times, np.where(is_read, self.words["spacecraft clock"], np.nan)
        steps = np.where(follows(times.start, times.duration), np.diff(clock), np.nan)
        tick = times.duration / clock_ticks(steps, times.duration)
        self.findings += clock_drift(times, clock * tick, _CLOCK_TICKS * tick, tick / 2)

    def _settle_rate_changes(self, settings: Settings) -> None:
        start, own = self.times.start, self.times.duration
        self.before_ms, old = own, own[self.previous]
        abuts = np.abs(start - start[self.previous] - old) <= _SLACK_MS
        if changes := int(np.count_nonzero(abuts & (old != own))):
            evidence = (
                f"It changes {count_of(changes, 'time')} between pages that abut, and a value is "
                "read after it was counted."
            )
            if settings.assume_default(RATE_CHANGE, evidence) == "old":
                self.before_ms = np.where(abuts, old, own)

    def _report_flags(self) -> None:
        def sequences(sets: Sets) -> str:
            return f"{int(np.bitwise_count(sets).sum()):,} of {SEQUENCES * len(sets):,} sequences"

        fill, undetermined = self.flags.some_fill, self.flags.undetermined
        self.findings += self.times.findings(
            "fill",
            fill != 0,
            lambda run: f"Fill in {sequences(fill[run])}. What was read during it is left out.",
        ) + self.times.findings(
            "data-quality",
            undetermined != 0,
            lambda run: (
                f"The error rate is undetermined (flag 3) in {sequences(undetermined[run])}. "
                "What was read during them is kept, flagged."
            ),
        )


def has_reading(readings: Readings) -> Mask:
    """Whether the flag can be read at all in each page."""
    return np.asarray(~np.isnan(readings).all(axis=1))


def clock_ticks(steps: NDArray, duration: Integers) -> Integers:
    """How far the clock advances in each page, going by its `steps` from one page to the next.

    At the low rate it may count sequences, or keep the pace that it has at the high rate.
    """
    low = steps[duration[:-1] == PAGE_MS["low"]]
    steady = np.count_nonzero(low == 4 * SEQUENCES) > np.count_nonzero(low == SEQUENCES)
    return SEQUENCES * (duration // PAGE_MS["high"] if steady else np.ones_like(duration))


def _check_data_types(contents: Contents, frames: Frames) -> None:
    types, label_of_page = contents.labels["data type"], contents.label_of_page
    unusual = np.flatnonzero((types > 0) & (types < len(DATA_TYPES)))
    frames.quality |= flags(np.isin(label_of_page, unusual), Quality.DATA_DOUBTFUL)
    pages = np.bincount(label_of_page + 1, minlength=len(types) + 1)[1:]
    for label in unusual.tolist():
        message = (
            f"The data type is {DATA_TYPES[types[label]]}, for which no layout is documented. "
            f"Read as normal data, and flagged: {count_of(int(pages[label]), 'page')}."
        )
        frames.findings.append(contents.finding(message, contents.label_address[label]))


def heading(page: Layout, name: str, meaning: str, unit: str = "", role: str = "") -> Heading:
    """For a column that comes from the field of `page` with this `name`."""
    return Heading(meaning, unit, int(page[name].first_bits.flat[0]), role)


def status_column(
    page: Layout, name: str, meaning: str, labels: tuple[str, str], readings: Readings
) -> tuple[Heading, Column]:
    """A flag's first reading in each page, from the field with this `name`."""
    head = heading(page, name, f"{meaning}: 0 {labels[0]}, 1 {labels[1]}", role="category")
    first = np.isnan(readings).argmin(axis=1)
    return replace(head, labels=labels), readings[np.arange(len(readings)), first]


def housekeeping_table(pages: Pages, page: Layout, spin: NDArray, own: Columns) -> Table:
    """A row for each page: the experiment's `own` columns, then those that both have."""
    clock, counter = "spacecraft clock", "pseudo-sequence counter"
    # A page without a flag for its bit rate shows it by its time.
    rate_field = "bit rate" if "bit rate" in pages.words else "millisecond"
    common: Columns = {
        "spin_period": (heading(page, "spin period", "Spin period, as recorded", "s"), spin),
        "bit_rate": (
            heading(page, rate_field, "Telemetry bit rate", "bit/s", "category"),
            (1600 * PAGE_MS["high"] // pages.times.duration).astype(np.uint16),
        ),
        "fill": (
            heading(page, "data flag", "Sequences with fill, of 16", "sequences"),
            np.bitwise_count(pages.flags.some_fill),
        ),
        "spacecraft_clock": (
            heading(page, clock, "Spacecraft clock at the start of the page", "ticks"),
            pages.words[clock],
        ),
        "pseudo_sequence": (
            heading(page, counter, "Sequences as counted on the ground", "sequences"),
            pages.words[counter],
        ),
    }
    return SeriesBuilder(pages).table("housekeeping", own | common)
