"""The frame length, which not every record states."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.timestamps import Stamps
from spacetape.formats.ogo6.frames import Flags, Mask, flags
from spacetape.formats.ogo6.mission import FRAME_MS, FRAMES
from spacetape.formats.ogo6.options import FRAME_LENGTH
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS

Integers = NDArray[np.int64]

LONGEST_STEP_MS = 150_000
"""The most that the abstraction program allowed between records of one acquisition."""


def frame_ms_of_step(step: Integers) -> Integers:
    """The frame length for which a sequence takes this long, or else 0."""
    lengths = np.array(FRAME_MS)
    return (np.abs(step[..., None] % DAY_MS - FRAMES * lengths) <= lengths) @ lengths


def commonest_frame_ms(votes: Integers, group: Integers) -> Integers:
    """For each sequence, the winner of its group's votes, or 0. A tie goes to the shortest."""
    size = int(group.max(initial=0)) + 1
    tally = np.array([np.bincount(group[votes == ms], minlength=size) for ms in FRAME_MS])
    return np.where(tally.any(axis=0), np.array(FRAME_MS)[tally.argmax(axis=0)], 0)[group]


def spacing_votes(stamps: Stamps, acquisition: Integers) -> Integers:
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
    votes = spacing_votes(stamps, acquisition)
    # Damage may have taken the mark that ends an acquisition, so a leap in time ends one too.
    leap = np.diff(stamps.millisecond, prepend=stamps.millisecond[:1]) % DAY_MS > LONGEST_STEP_MS
    near = commonest_frame_ms(votes, acquisition + np.cumsum(leap))
    return np.where(near, near, commonest_frame_ms(votes, acquisition))


@dataclass(frozen=True, eq=False)
class FrameLengths:
    ms: Integers
    guessed: Mask
    """Neither a statement nor the spacing of its acquisition shows it."""
    source: str = "as most on the tape do"

    @property
    def quality(self) -> Flags:
        return flags(self.guessed, Quality.LIVE_TIME_ASSUMED | Quality.TIME_DOUBTFUL)

    def findings(self, units: FrameTimes) -> list[Finding]:
        return units.findings(
            "time-quality",
            self.guessed,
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
    """`stated` is each sequence's frame length as the tape gives it, or 0.

    If some are still unknown, `read_codes` gets those that are known and may guess them all.
    """
    never = np.zeros(len(stamps), np.bool_)
    forced = settings.forced.get(FRAME_LENGTH.name)
    if stated.all() and not forced:
        return FrameLengths(stated, never)
    if forced not in (None, "spacing"):
        return FrameLengths(np.full(len(stamps), int(settings.assume(FRAME_LENGTH, "", ""))), never)
    ms = np.where(stated, stated, spaced_frame_ms(stamps, acquisition))
    coded = ms if ms.all() else read_codes(ms)
    evidence = (
        f"Of {len(stamps):,} sequences, {np.count_nonzero(spacing_votes(stamps, acquisition)):,} "
        "are followed by the next after just the time that one of the three bit rates gives."
    )
    known = (ms | coded).any()
    settings.probe(FRAME_LENGTH, "spacing" if known else None, evidence)
    if coded.any():
        return FrameLengths(np.where(ms, ms, coded), ms == 0, "as its likely code says")
    usual = commonest_frame_ms(ms, np.zeros_like(ms))
    return FrameLengths(np.where(ms, ms, usual), ms == 0) if known else None
