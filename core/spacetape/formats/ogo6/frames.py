"""Telemetry, in the one form to which experiment and abstract tapes are brought, and its times.

A sequence has a stamp. Its frames' times follow from the bit rate, which not every tape states.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.shift_codes import ALL_ZEROS
from spacetape.decoding import Frames, Integers, Mask, Settings, Stamps, carried
from spacetape.formats.ogo6.mission import (
    COMMAND_FRAME,
    COMMAND_STATUS,
    FRAME_LENGTH,
    FRAME_MS,
    FRAMES,
    NULL,
)
from spacetape.frozen import frozen
from spacetape.model.address import record_of
from spacetape.model.columns import Stepped
from spacetape.model.frame_times import FrameTimes
from spacetape.model.layout import Layout, Words
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS

LONGEST_STEP_MS = 150_000
"""The most that the abstraction program allowed between records of one acquisition."""


def choose(raw: Words, chosen: Mask) -> Words:
    """The words of the chosen structures."""
    return raw if chosen.all() else {name: words[chosen] for name, words in raw.items()}


def frames_after(sequence_address: Integers, frame_address: Integers) -> NDArray[np.intp]:
    """How many frames each sequence has."""
    return np.diff(np.searchsorted(frame_address, sequence_address), append=len(frame_address))


@frozen
class Structures:
    """The `values` of structures of this `layout`, `shift` bits from their frames or sequences."""

    values: Words
    layout: Layout
    shift: int = 0

    def __getitem__(self, name: str) -> NDArray:
        return self.values[name]

    def bit(self, name: str) -> int:
        """Where a field begins, from the address of its frame or sequence."""
        return self.shift + int(self.layout[name].first_bits)


class Telemetry:
    """Sequences that have a time, and their frames that are not fill, in the order of the tape.

    Each sequence has its `status`: the `HOUSEKEEPING` words, and an `acquisition` number that
    changes with each pass over a station, or each playback.

    Each frame has its `address`, and its `words`: its `number` in the sequence, the `RATEMETERS`,
    and the decoded `word113` with its own `overflow113` and `bad_parity113`; the same for word 114;
    `overflow_lost` if the next frame, which held the overflow flags, is missing; `bad_parity9`; and
    the ground station's `out_of_sync` and `time_disagrees`. `encode` uses up the rate words.

    `sizes` counts the frames of each sequence. A tape has millions, so they take few bytes each.
    """

    def __init__(
        self,
        sequences: Frames,
        status: Structures,
        sizes: Integers,
        address: Stepped,
        words: Structures,
    ) -> None:
        self.sequences, self.status, self._sizes = sequences, status, sizes
        self.address, self.words = address, words
        self.frame_ms = sequences.times.duration // FRAMES
        self.start = Stepped.of(sizes, sequences.times.start, self.frame_ms, words["number"])
        self.quality = self.spread(sequences.quality)
        """What holds for every sample of each frame."""
        self.lines_on: Mask = (words["word113"] & words["word114"]) != ALL_ZEROS
        """With the digital data lines off, both rate words are all zeros."""

    def __len__(self) -> int:
        return len(self.start)

    def spread(self, values: NDArray) -> NDArray:
        """From a value for each sequence to one for each frame. Unwritten zeros take no memory."""
        return values.repeat(self._sizes) if values.any() else np.zeros(len(self), values.dtype)

    def scatter(self, rows: NDArray, values: NDArray) -> NDArray:
        """From values for the frames with these rows to one for each frame: zero for the others."""
        every, some = np.zeros(len(self), values.dtype), np.flatnonzero(values)
        every[rows[some]] = values[some]
        return every

    def sequence_of(self, rows: NDArray) -> NDArray[np.intp]:
        """The sequence of each of these frames."""
        return self.start.run_of(rows)

    def holding(self, number: int) -> tuple[NDArray[np.intp], Mask]:
        """The sound frames with this number, and whether each sequence has one."""
        rows = np.flatnonzero(self.words["number"] == number)
        rows = rows[self.lines_on[rows] & ~self.words["out_of_sync"][rows]]
        return rows, np.bincount(self.sequence_of(rows), minlength=len(self._sizes)) > 0

    def command(self, bit: int) -> tuple[Mask, Mask]:
        """For each frame, whether a command is on; and whether it may have been otherwise.

        The status is read once in a sequence, so a change lies anywhere between two readings.
        """
        on, acquisition = self.status[COMMAND_STATUS] & bit == 0, self.status["acquisition"]
        if not on.any():
            return self.spread(on), self.spread(on)
        rows, read = self.holding(COMMAND_FRAME)
        on, unsure = carried(on, read), self.spread(~np.isin(acquisition, acquisition[read]))
        # Between acquisitions there was far more time for it than within either.
        apart = (np.diff(acquisition[read]) != 0) & (np.diff(np.flatnonzero(read)) == 1)
        for change in np.flatnonzero(np.diff(on[read]) & ~apart):
            unsure[rows[change] + 1 : rows[change + 1] + 4] = True  # counting takes 3 frames
        return self.spread(on), unsure

    def report(self, kind: str, rows: NDArray, message: str, bit: NDArray | int = 0) -> None:
        """Raise findings at this bit of the frames with these rising rows; `{}` is their count."""
        address, duration = self.address.at(rows) + bit, self.frame_ms[self.sequence_of(rows)]
        times = self.sequences.times
        times = replace(times, address=address, start=self.start.at(rows), duration=duration)
        self._report(times, kind, message)

    def report_fill(self, judged: Mask | bool = True, frame_bits: int = 0) -> None:
        """Raise findings for frames that `judged` sequences lack. Each took up `frame_bits`."""
        short = judged & (self._sizes < FRAMES)
        if not short.any():
            return
        missing = np.ones((short.sum(), FRAMES), np.bool_)
        rows = np.repeat(np.arange(len(missing)), self._sizes[short])
        missing[rows, self.words["number"][self.spread(short)]] = False
        sequence, number = np.nonzero(missing)
        whole = self.sequences.times.take(np.flatnonzero(short)[sequence])
        length = whole.duration // FRAMES
        address, start = whole.address + number * frame_bits, whole.start + number * length
        times = replace(whole, address=address, start=start, duration=length)
        self._report(times, "fill", "Fill replaces {}.")

    def _report(self, times: FrameTimes, kind: str, message: str) -> None:
        """Frames that lie within a sequence's length of each other share a finding."""
        step = np.diff(times.start)
        apart = (step < 0) | (step > FRAMES * times.duration[1:])
        apart |= np.diff(times.tape.file[record_of(times.address)]) != 0
        edges = [0, *(np.flatnonzero(apart) + 1).tolist(), len(times)] if len(times) else []
        self.sequences.findings += [
            times.finding(kind, message.format(count_of(stop - first, "frame")), slice(first, stop))
            for first, stop in pairwise(edges)
        ]


def is_new_event(words: Words) -> Mask:
    """Whether each word 9 tells of a particle that was analysed since the last frame."""
    return (words["repeated"] == 0) & (words["event_code"] != NULL)


def frame_ms_of_step(step: Integers) -> Integers:
    """The frame length for which a sequence takes this long, or else 0."""
    within_day = step - step // DAY_MS * DAY_MS  # many times faster than `%`
    return np.sum([ms * (np.abs(within_day - FRAMES * ms) <= ms) for ms in FRAME_MS], axis=0)


def _commonest(votes: Integers, group: Integers) -> Integers:
    """For each sequence, the winner of its group's votes, or 0. A tie goes to the shortest."""
    size = int(group.max(initial=0)) + 1
    tally = np.array([np.bincount(group[votes == ms], minlength=size) for ms in FRAME_MS])
    return np.where(tally.any(axis=0), np.array(FRAME_MS)[tally.argmax(axis=0)], 0)[group]


def _spacing_votes(stamps: Stamps, acquisition: Integers) -> Integers:
    """What the step to the next sequence says of each one's frame length; 0 for nothing."""
    votes = np.zeros(len(stamps), np.int64)
    step, together = np.diff(stamps.millisecond), np.diff(acquisition) == 0
    back = frame_ms_of_step(-step) * together
    # The steps into and out of two swapped records are doubled, like those of a slower rate.
    doubled = (np.append(back[1:], 0) | np.append(0, back[:-1]))[: len(step)]
    forward = frame_ms_of_step(step) * together
    votes[:-1] = np.where(forward == 2 * doubled, doubled, forward)
    return votes


def spaced_frame_ms(stamps: Stamps, acquisition: Integers) -> Integers:
    """The frame length that the steps within each sequence's acquisition show, or else 0."""
    votes = _spacing_votes(stamps, acquisition)
    # Damage may have taken the mark that ends an acquisition, so a leap in time ends one too.
    leap = np.diff(stamps.millisecond, prepend=stamps.millisecond[:1]) % DAY_MS > LONGEST_STEP_MS
    near = _commonest(votes, acquisition + np.cumsum(leap))
    return np.where(near, near, _commonest(votes, acquisition))


@frozen
class FrameLengths:
    """For each sequence, how long its frames last."""

    ms: Integers
    guessed: Mask
    """Neither a statement nor the spacing of its acquisition shows it."""
    source: str = "as most on the tape do"

    def doubt(self, sequences: Frames) -> None:
        """Flag the sequences whose frame length is a guess."""
        sequences.doubt(
            "time-quality",
            self.guessed,
            Quality.LIVE_TIME_ASSUMED | Quality.TIME_DOUBTFUL,
            lambda run: (
                "Nothing certain tells the bit rate of this acquisition. Its frames are taken to "
                f"last {self.ms[run.start]} ms, {self.source}, and its samples are flagged."
            ),
        )


def measure_frames(
    settings: Settings,
    stamps: Stamps,
    acquisition: Integers,
    stated: Integers,
    read_codes: Callable[[Integers], Integers] = np.zeros_like,
) -> FrameLengths | None:
    """Settle the frame lengths. `stated` is each sequence's as the tape gives it, or 0.

    If some are still unknown, `read_codes` gets those that are known and may guess them all.
    """
    never = np.zeros(len(stamps), np.bool_)
    forced = settings.given(FRAME_LENGTH)
    if stated.all() and not forced:
        return FrameLengths(stated, never)
    if forced and forced != "spacing":
        return FrameLengths(np.full(len(stamps), int(forced)), never)
    ms = np.where(stated, stated, spaced_frame_ms(stamps, acquisition))
    coded = ms if ms.all() else read_codes(ms)
    evidence = (
        f"Of {len(stamps):,} sequences, {np.count_nonzero(_spacing_votes(stamps, acquisition)):,} "
        "are followed by the next after just the time that one of the three bit rates gives."
    )
    known = (ms | coded).any()
    settings.probe(FRAME_LENGTH, "spacing" if known else None, evidence)
    if coded.any():
        return FrameLengths(np.where(ms, ms, coded), ms == 0, "as its likely code says")
    usual = _commonest(ms, np.zeros_like(ms))
    return FrameLengths(np.where(ms, ms, usual), ms == 0) if known else None
