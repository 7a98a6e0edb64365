"""Pages, which are the kit's frames here: their fill, their flags, and their table.

A set of a page's sequences is the bits of one integer, with sequence 0 lowest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.frames import Flags, Frames, Mask, State, clock_drift, flags
from spacetape.decoding.options import Option
from spacetape.decoding.series import SeriesBuilder
from spacetape.formats.imp.records import Contents, Words
from spacetape.formats.imp.telemetry import DATA_TYPES, PAGE_MS, SEQUENCES, SNAPSHOTS
from spacetape.model.columns import Column
from spacetape.model.frame_times import follows
from spacetape.model.layout import Layout
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table

FILL_FLAG = Option("fill-flag", "Data quality flag that marks fill", ("2", "1", "3", "none"))
WHOLE_PAGE = (1 << SEQUENCES) - 1
PAGE_WORDS = (
    *("day", "millisecond", "spacecraft clock", "pseudo-sequence counter"),
    *("data flag", "time flag", "spin period"),
)
"""The fields that the pages of both experiments have."""

Sets = NDArray[np.uint16]
Columns = dict[str, tuple[Heading, Column]]

_UNDETERMINED = 3
_CLOCK_TICKS = 1 << 24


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

    @classmethod
    def of(cls, contents: Contents, frames: Frames, data_flags: DataFlags) -> "Pages":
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
        return pages

    def has_data(self, sequence: int) -> Mask:
        """Whether this sequence of each page is free of fill."""
        return self.flags.some_fill >> sequence & 1 == 0

    def before(self, values: NDArray) -> NDArray:
        """What a state, with these `values` by page, was in the last snapshot before each page."""
        return State.of(self.times, values).at(self.times.start - PAGE_MS["high"] // SNAPSHOTS)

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
        step = np.diff(clock)[follows(times.start, times.duration)]
        # At the low rate it may count sequences, or keep the pace that it has at the high rate.
        steady = np.count_nonzero(step == 4 * SEQUENCES) > np.count_nonzero(step == SEQUENCES)
        tick = (np.full(len(self), PAGE_MS["high"]) if steady else times.duration) / SEQUENCES
        self.findings += clock_drift(times, clock * tick, _CLOCK_TICKS * tick, tick / 2)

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
