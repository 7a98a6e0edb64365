"""What Goddard's library tapes, RATES and PHA, share: records of pages, and the rates in them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.text import encode_text
from spacetape.decoding import (
    SIMULATED_MARKER,
    Calendar,
    Decoded,
    Detection,
    FieldValue,
    Flags,
    Frames,
    Integers,
    Mask,
    SeriesBuilder,
    Settings,
    Stamps,
    State,
    Timing,
    describe_blocking,
    describe_label,
    flags,
    place_frames,
    read_fields,
)
from spacetape.formats.helios import layout, modes, options, state
from spacetape.formats.helios.layout import CODE, READOUTS, RECORD_HEADER, SUBCOM, machine_words
from spacetape.formats.helios.readouts import Words, compressed_counts
from spacetape.frozen import frozen
from spacetape.model.address import record_of
from spacetape.model.chunks import CHUNK_BYTES, stacked
from spacetape.model.columns import Column, Derived, ranges, sorted_set
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.field_types import SIGNED, FieldType
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Field, Layout
from spacetape.model.names import count_of
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.series import Series
from spacetape.model.table import Table
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, format_duration, to_millis
from spacetape.tape import LogicalRecords, deblock, read_labels

HOUSEKEEPING_PRESET = {"Housekeeping": [["*_temperature"], ["supply_*"], ["spin_rate"]]}

_REACH = 12  # the most blocks that one record is expected to span
_SAMPLED_RUNS = 4
_MOST_LABELS_SEARCHED = 8
_HALF_LINE = 1 / (2 * READOUTS * modes.LINES)  # of a page
_MOST_PROBED = 4096
_COUNTER_RANGE = 1 << 24
_EXACT_BITS = 8
_VARIANCE_OF_POWER = (4.0 ** np.maximum(np.arange(33) - _EXACT_BITS, 0) - 1) / 12

PageParts = Iterable[tuple[str, int, Iterable[Field]]]
"""For the inspector: the name, the first bit and the fields of each part of a page."""


def extra_subcom_bytes(format: Integers | int) -> Integers | int:
    """In format 5, each readout has a subcom set, so one more comes before a page's layout."""
    return SUBCOM.size() * (format == 5)


@frozen
class Pages:
    """The pages of a tape's logical records, in the order of the tape."""

    logical: LogicalRecords
    headers: dict[str, Integers]
    """A row per record, as in `page_bytes` and `counts`."""
    page_bytes: Integers
    counts: Integers
    """Of pages; 0 for a record whose length does not fit the mode in its header."""

    @classmethod
    def of(
        cls, tape: Tape, page: Layout, event_bytes: int = 0, blocks: NDArray | None = None
    ) -> "Pages":
        """In these `blocks`, or on the whole tape, whose labels are not needed.

        A `page` is followed by `event_bytes` for each pulse-height block that a line has.
        """
        logical = deblock(tape, _record_format(tape), blocks=blocks)
        parts = np.array_split(np.arange(len(logical)), len(logical) // 1024 + 1)
        heads = np.concatenate([logical.gather(rows, RECORD_HEADER.size()) for rows in parts])
        headers = {f.name: machine_words(heads, f).astype(np.int64) for f in RECORD_HEADER}
        format, bit_rate, ratio = headers["format"], headers["bit_rate"], headers["ratio"]
        legal = np.isin(format, modes.TELEMETRY_FORMATS) & np.isin(bit_rate, modes.BIT_RATES)
        legal &= (ratio >= 0) & (ratio <= modes.HIGHEST_RATIO)
        page_bytes = extra_subcom_bytes(format) + page.size() + event_bytes * ratio * legal
        counts, spare = np.divmod(logical.length - RECORD_HEADER.size(), page_bytes)
        fits = legal & (spare == 0) & (counts > 0) & (counts <= layout.PAGES)
        return cls(logical, headers, page_bytes, counts * fits)

    def __len__(self) -> int:
        return len(self.record)

    @cached_property
    def record(self) -> NDArray[np.intp]:
        """Each page's row among the logical records."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def number(self) -> Integers:
        """Of each page in its record, from 0."""
        return ranges(0, self.counts)

    @cached_property
    def byte(self) -> Integers:
        """Where each page begins in its record."""
        return RECORD_HEADER.size() + self.number * self.page_bytes[self.record]

    def header(self, name: str) -> Integers:
        """A field of the header of each page's record."""
        return self.headers[name][self.record]

    @property
    def mode(self) -> tuple[Integers, Integers, Integers]:
        """The format, the bit rate and the ratio of each page."""
        return self.header("format"), self.header("bit_rate"), self.header("ratio")

    def address(self, rows: NDArray | slice, bit: NDArray | int = 0) -> Integers:
        """Of these bits of these pages, counted from their very start."""
        return self.logical.address(self.record[rows], 8 * self.byte[rows] + bit)

    def locate(self, rows: NDArray, bit: NDArray) -> Integers:
        """Of these bits of the layouts of these pages."""
        format = self.headers["format"][self.record[rows]]
        return self.address(rows, bit + 8 * extra_subcom_bytes(format))

    def read(self, work: Callable[[Bytes], dict[str, NDArray]], page: Layout) -> dict[str, NDArray]:
        """What `work` makes of the layouts' bytes of like pages, which it gets some at a time.

        With it comes `subcom`: the set of each readout of each page.
        """
        size, extra = self.page_bytes[self.record], extra_subcom_bytes(self.header("format"))
        batch = np.cumsum(size) // CHUNK_BYTES
        changes = np.flatnonzero(np.diff(size) | np.diff(extra) | np.diff(batch)) + 1

        def read_like(pages: NDArray[np.intp]) -> dict[str, NDArray]:
            checkpoint(f"Decoding {self.logical.tape.name}", pages.max(initial=0), len(self))
            length = int(size[pages].max(initial=page.size()))
            data = self.logical.gather(self.record[pages], length, self.byte[pages])
            skipped = int(np.take(extra, pages).max(initial=0))
            sets = data[:, : skipped + SUBCOM.size()]
            sets = sets.reshape(len(data), skipped // SUBCOM.size() + 1, SUBCOM.size())
            subcom = np.broadcast_to(sets, (len(data), READOUTS, SUBCOM.size()))
            return work(data[:, skipped:]) | {"subcom": subcom}

        return stacked(read_like, np.split(np.arange(len(self)), changes))

    def findings(self) -> list[Finding]:
        """For faults in the blocking, and for records that have no pages."""
        tape, unfit = self.logical.tape, np.flatnonzero(self.counts == 0)
        length = self.logical.length
        count = np.bincount(self.logical.index[unfit], minlength=len(tape))
        runs = tape.record_runs(count > 0)
        firsts = unfit[np.searchsorted(self.logical.index[unfit], [run.start for run in runs])]
        return self.logical.findings + [
            tape.finding(
                "record-length",
                f"Left out: {count_of(int(count[run].sum()), 'logical record')} whose length does "
                f"not fit the mode in its header. The first has {length[row]:,} bytes.",
                run.start,
                int(self.logical.start[row]),
                run.stop - run.start,
            )
            for run, row in zip(runs, firsts.tolist(), strict=True)
        ]


def _sample(tape: Tape) -> NDArray[np.intp]:
    """A few runs of blocks, since a copy may span its records over several."""
    blocks = np.flatnonzero(~read_labels(tape).is_label)
    firsts = np.linspace(0, len(blocks), _SAMPLED_RUNS, endpoint=False).astype(np.intp)
    chosen = sorted_set(firsts[:, None] + np.arange(_REACH))
    return blocks[chosen[chosen < len(blocks)]]


def _record_format(tape: Tape) -> str:
    """VB as written, or U in a copy whose descriptors were taken off."""
    blocks = _sample(tape)
    blocks = blocks[tape.length[blocks] >= RECORD_HEADER.size()]
    stated = tape.gather(tape.position[blocks], 2).view(">u2")[:, 0]
    return "VB" if (stated == tape.length[blocks]).any() else "U"


def detect(tape: Tape, name: str, page: Layout, event_bytes: int = 0) -> Detection:
    """Whether most records have the header and the length of those of a `name` tape."""
    counts = Pages.of(tape, page, event_bytes, _sample(tape)).counts
    if not len(counts):
        return Detection(why_not="it has no whole records")
    if 2 * np.count_nonzero(counts) < len(counts):
        return Detection(f"its records do not have the header and length of a {name} record")
    return Detection()


def time_pages(pages: Pages, padded: Mask, settings: Settings) -> Frames:
    """A frame for each page, with the flags of its header. `padded` pages hold nothing."""
    evidence = "The tape's description calls it RMJD, and does not define it."
    day_one = to_millis(settings.assume_default(options.DAY_ONE, evidence))
    millisecond, duration = pages.header("millisecond"), READOUTS * modes.readout_ms(*pages.mode)
    tape, address = pages.logical.tape, pages.address(slice(None))
    stamps = Stamps(address, epoch=day_one, day=pages.header("day") - 1, millisecond=millisecond)
    # The header also says when the next page is due, which tests the time and the mode at once.
    stated_ms = (pages.header("next_millisecond") - millisecond) % DAY_MS
    stated_pages = np.rint(stated_ms / duration)
    # A record that was cut short by a break is filled up with pages that stand for no time.
    real = ~(padded & (pages.number >= stated_pages) & (stated_pages > 0))
    count, stamps = np.bincount(pages.record, real)[pages.record], stamps.take(real)
    calendar, offset = Calendar.of(stamps, settings, modes.MISSION), pages.number * duration
    timed = place_frames(tape, stamps, duration[real], calendar, offset=offset[real])
    start, quality = np.full(len(pages), NO_TIME), np.zeros(len(pages), np.uint16)
    start[real], quality[real] = timed.times.start, timed.quality
    frames = Frames(FrameTimes(tape, address, start, duration), quality, timed.findings)

    placed, data_quality = frames.times.placed, pages.header("data_quality")
    # On an edited tape, the second time is that of the end of the data, anywhere in the last page.
    ends_inside = np.ceil(stated_ms / duration - _HALF_LINE) == count
    frames.doubt(
        "time-quality",
        placed & (stated_pages != count) & ~ends_inside & (quality == 0),
        Quality.TIME_DOUBTFUL | Quality.LIVE_TIME_ASSUMED,
        lambda run: (
            f"The header's two times are {format_duration(stated_ms[run.start])} apart, but in its "
            f"mode the pages last {format_duration(count[run.start] * duration[run.start])}."
        ),
    )
    frames.doubt(
        "time-quality",
        placed & (pages.header("time_correction") >= layout.UNCORRECTABLE),
        Quality.TIME_DOUBTFUL,
        lambda run: f"The tape marks the time of {_pages(run)} as uncorrectable.",
    )
    frames.doubt(
        "data-quality",
        placed & (data_quality != layout.GOOD_QUALITY),
        Quality.DATA_DOUBTFUL,
        lambda run: (
            f"The tape gives {_pages(run)} a data quality of {data_quality[run.start]}; 4 is good."
        ),
    )
    quality[pages.logical.damaged[pages.record]] |= np.uint16(Quality.DAMAGED)
    return frames


def _pages(run: slice) -> str:
    return count_of(run.stop - run.start, "page")


def mode_changes(pages: Pages, rows: NDArray[np.intp]) -> Flags:
    """By page and readout: the first in a new mode was counted under the old, even after a gap."""
    found = np.zeros((len(rows), READOUTS), np.uint16)
    changes = np.flatnonzero(np.diff(modes.mode_key(*pages.mode)[rows])) + 1
    found[changes, 0] = Quality.LIVE_TIME_ASSUMED
    return found


def readout_times(frames: Frames, rows: NDArray[np.intp]) -> FrameTimes:
    """Of the two readouts of each of these pages. Their addresses are the page's."""
    times = frames.times.take(np.repeat(rows, READOUTS))
    period = times.duration // READOUTS
    times.start[1::READOUTS] += period[1::READOUTS]
    return replace(times, duration=period)


def spin_periods(subcom: Bytes) -> NDArray[np.float64]:
    """In seconds; NaN where the spin rate is zero, as it is until one has come."""
    rpm = machine_words(subcom, SUBCOM["spin_rate"])
    return 60 / np.where(rpm, rpm, np.nan)


def read_switches(frames: Frames, subcom: Bytes, padded: Mask, settings: Settings) -> State:
    """From the subcom set of each readout. One of nothing but zeros or ones tells nothing."""
    rows = np.flatnonzero(frames.times.placed & ~padded)
    sets = subcom[rows].reshape(-1, SUBCOM.size())
    sense = settings.assume_default(options.STATUS_BYTES, "The power's word has 1 for on.")
    on = {f.name: (machine_words(sets, f) > 0) ^ (sense == "zero-is-on") for f in layout.SWITCHES}
    conditions = state.conditions_of(on) * (sense != "ignored")
    power = machine_words(sets, SUBCOM["power_status"])
    conditions |= state.marked(power == 0, state.Condition.POWER_OFF)
    if not conditions.any():
        return state.USUAL
    known = sets.any(axis=1) & (sets != 0xFF).any(axis=1)
    return State.of(readout_times(frames, rows), conditions, known)


def housekeeping_table(pages: Pages, frames: Frames, subcom: Bytes, padded: Mask) -> Table:
    """A row per subcom set. The tape's description gives no units for the monitors."""
    columns = {
        field.name: (
            layout.heading_of(field, "" if field.type is SIGNED else "category"),
            machine_words(subcom, field),
        )
        for field in SUBCOM
    }
    spin = spin_periods(subcom)
    return SeriesBuilder(frames, locate=pages.address).table(
        "housekeeping",
        columns,
        bits=[0, SUBCOM.bits],
        timing=Timing((0, 1), length=0, parts=READOUTS),
        kept=np.column_stack([~padded, ~padded & (pages.header("format") == 5)]),
        quality=flags(~(np.isnan(spin) | modes.is_possible_spin(spin)), Quality.BAD_WORD),
    )


def decoded(
    pages: Pages, frames: Frames, series: list[Series], tables: list[Table], settings: Settings
) -> Decoded:
    """The whole tape. It does not name its spacecraft, but a label may say that it is simulated."""
    tape, marker = pages.logical.tape, encode_text(SIMULATED_MARKER, "ebcdic").tobytes()
    labels = np.flatnonzero(read_labels(tape).is_label)[:_MOST_LABELS_SEARCHED]
    simulated = any(marker in tape.read(index) for index in labels.tolist())
    spacecraft, findings = options.spacecraft_of([], settings), pages.findings() + frames.findings
    return Decoded(frames.times, spacecraft, series, tables, findings, simulated)


class RateWords:
    """Splits words into magnitudes and flags, and remembers the rows that need a finding."""

    def __init__(self, times: FrameTimes, sample: NDArray[np.int32], settings: Settings) -> None:
        """`times` has a row for each row of words. `sample` is some of the words."""
        self._times = times
        self._padded, self._rejected, self._impossible = np.zeros((3, len(times)), np.bool_)
        sample = sample.ravel()[:_MOST_PROBED]
        sample = sample[sample >= 0]
        possible = sorted_set(CODE.counts[~np.isnan(CODE.counts)])
        nearest = possible.take(possible.searchsorted(sample), mode="clip")
        share = (nearest == sample).mean() if len(sample) else 0
        evidence = f"Of {len(sample):,} words, {share:.0%} are counts that decompression can give."
        self._compressed = settings.assume_default(options.RATE_WORDS, evidence) == "compressed"

    def read(self, words: NDArray[np.int32]) -> Words:
        """Their magnitudes, which take the place of the `words` themselves, and their flags."""
        flat, each = words.reshape(-1), math.prod(words.shape[1:])
        highest = len(CODE.counts) - 1 if self._compressed else _COUNTER_RANGE
        odd = np.flatnonzero(flat.view(np.uint32) > highest)
        values, rows = flat[odd].astype(np.int64), odd // each
        padded = values == layout.PADDED
        magnitude = np.where(padded | (values == layout.REJECTED_ZERO), 0, np.abs(values))
        impossible = magnitude > highest
        flat[odd] = magnitude * ~impossible

        present, quality = np.ones(len(words), np.bool_), np.zeros(len(words), np.uint16)
        present[rows[padded | impossible]] = False
        rejected = rows[(values < 0) & ~(padded | impossible)]
        quality[rejected] = Quality.DATA_DOUBTFUL
        self._padded[rows[padded]] = self._rejected[rejected] = True
        self._impossible[rows[impossible]] = True
        return Words(words, present, quality)

    def to_columns(self, magnitudes: NDArray) -> dict[str, Column]:
        """The `counts` and the `variance` of a series."""
        if self._compressed:
            return compressed_counts(magnitudes)
        return {"counts": magnitudes, "variance": Derived(magnitudes, _quantisation)}

    def findings(self) -> list[Finding]:
        """For all the words that have been read."""
        find = self._times.findings
        rejected = "Some rates failed the original program's trend check. They are kept, flagged."
        impossible = "A rate word is larger than a counter can hold. It is left out."
        return [
            *find("fill", self._padded, "Padding stands in for some or all of the rates."),
            *find("data-quality", self._rejected, rejected),
            *find("data-quality", self._impossible, impossible),
        ]


def _quantisation(counts: NDArray[np.int32]) -> NDArray[np.float64]:
    """The variance that compression gave these counts."""
    return _VARIANCE_OF_POWER.take(np.frexp((counts - 1).astype(np.float32))[1])


def describe(
    decoded: DecodedTape,
    index: int,
    page: Layout,
    parts: Callable[[Mapping[str, str], int], PageParts],
    event_bytes: int = 0,
) -> list[FieldValue]:
    """The fields that begin in a block. `parts` gets the tape's choices, and a page's ratio."""
    tape = decoded.tape
    if label := describe_label(tape, index):
        return label
    near = np.arange(max(index - _REACH, 0), min(index + _REACH + 1, len(tape)))
    pages = Pages.of(tape, page, event_bytes, near[~read_labels(tape).is_label[near]])
    logical, values = pages.logical, describe_blocking(pages.logical, index)
    for number, row in enumerate(logical.within(index), 1):
        read = partial(read_fields, data=logical.read(row), place=partial(logical.address, row))
        values += read(RECORD_HEADER, group=f"Record {number}")
        extra = 8 * int(extra_subcom_bytes(pages.headers["format"][row]))
        for count, first in enumerate((8 * pages.byte[pages.record == row]).tolist(), 1):
            group = f"Record {number}, page {count}"
            for start in {first, first + extra}:
                values += read(SUBCOM, start=start, group=group)
            for name, bit, fields in parts(decoded.choices, int(pages.headers["ratio"][row])):
                fields = _as_chosen(fields, decoded.choices)
                values += read(fields, start=first + extra + bit, group=group + name)
    own = (value for value in values if record_of(value.parts[0][0]) == index)
    return sorted(own, key=lambda value: value.parts[0][0])


def _as_chosen(fields: Iterable[Field], choices: Mapping[str, str]) -> Iterable[Field]:
    if options.RATE_WORDS.chosen(choices) == "counts":
        return fields
    compressed = FieldType("signed 12-bit log counts", _decompress)
    return [replace(f, type=compressed) if f.type is layout.COUNTS else f for f in fields]


def _decompress(raw: NDArray, width: int) -> NDArray:
    words = layout.COUNTS.convert(raw, width)
    legal = words < len(CODE.counts)
    return np.where(legal, CODE.counts[np.where(legal, words, 0).astype(np.intp)], np.nan)
