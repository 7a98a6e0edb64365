"""The headers of frames, and what they tell without a label: soundness, format and bit rate."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.timestamps import is_time_of_day
from spacetape.formats.helios import modes
from spacetape.formats.helios.edr.layout import (
    DAY,
    FILL_BYTE,
    FRAME_BYTES,
    FRAMES,
    GOOD_QUALITY,
    HEADER,
    STATUS,
)
from spacetape.formats.helios.words import bit_field, machine_words

Mask = NDArray[np.bool_]

_ALL_ONES = 0xFFFFFFFF
_OPENING_FRAMES = 8
_FEWEST_STEPS = 3
_STEP_TOLERANCE = 0.03


@dataclass(frozen=True, eq=False)
class Headers:
    """Each array has a row per record and a column per frame."""

    event_time: NDArray[np.int32]
    ground_time: NDArray[np.int32]
    number: NDArray[np.uint16]
    clock: NDArray[np.uint16]
    status: NDArray[np.uint32]
    day: NDArray[np.uint16]
    fill_of_1: Mask
    """Whether the frame has ones where the fill of format 1 begins."""
    fill_of_5: Mask
    ends_in_zeros: Mask

    @classmethod
    def of(cls, records: Bytes, count: int = FRAMES) -> "Headers":
        """Of the first `count` frames of each record."""
        frames = records[:, : count * FRAME_BYTES].reshape(len(records), count, FRAME_BYTES)
        named = (HEADER[name] for name in ("event_time", "ground_time", "frame_number", "clock"))
        time, ground, number, clock, status, day = (
            machine_words(frames, f) for f in (*named, STATUS, DAY)
        )
        early, late = (frames[..., FILL_BYTE[f] :][..., :4].view("u4")[..., 0] for f in (5, 1))
        return cls(
            time,
            ground,
            number,
            clock,
            status,
            day,
            late == _ALL_ONES,
            early == _ALL_ONES,
            early == 0,
        )

    def flag(self, name: str) -> NDArray[np.uint8]:
        return bit_field(self.status, STATUS, HEADER[name]).astype(np.uint8)

    @cached_property
    def padding(self) -> Mask:
        return (self.event_time == -1) & (self.status == _ALL_ONES)

    @cached_property
    def frame_counts(self) -> NDArray[np.intp]:
        """Of each record, without its padding."""
        return FRAMES - _count(self.padding)

    @cached_property
    def possible_time(self) -> Mask:
        return is_time_of_day(self.event_time)

    @cached_property
    def garbled(self) -> Mask:
        """One wrong field is a slip; with two, this is no frame."""
        faults = (~self.possible_time).view(np.uint8) + ~is_time_of_day(self.ground_time)
        faults += self.number >= FRAMES
        faults += self.flag("data_quality") > GOOD_QUALITY
        return (faults > 1) & ~self.padding

    @cached_property
    def missing(self) -> Mask:
        blank = (self.status == 0) & (self.event_time == 0) & (self.ground_time == 0)
        return (blank | self.flag("missing").view(np.bool_)) & ~(self.padding | self.garbled)

    @property
    def empty(self) -> Mask:
        """Padding and zeros, which frames that are out of step cannot be mistaken for."""
        return self.padding | self.missing & self.ends_in_zeros

    @cached_property
    def sound(self) -> Mask:
        return ~(self.padding | self.garbled | self.missing)

    @cached_property
    def step_rates(self) -> NDArray[np.uint8]:
        """For each frame after the first: the place in `BIT_RATES`, from 1, of the rate at which
        it follows the one before, or else 0."""
        frames = np.diff(self.event_time).astype(np.float32) / np.float32(modes.frame_ms(8))
        fraction, power = np.frexp(frames * np.float32(1 + _STEP_TOLERANCE))
        follows = (fraction >= 0.5) & (fraction < 0.5 + _STEP_TOLERANCE)
        follows &= (power <= 1) & (power > 1 - len(modes.BIT_RATES))
        follows &= self.sound[:, 1:] & self.sound[:, :-1]
        counted = np.diff(self.number).view(np.int16)
        follows &= (counted == 1) | (counted == 1 - FRAMES)
        return (2 - power).astype(np.uint8) * follows

    def bit_rates(self) -> NDArray[np.int64]:
        """Of each record, or 0 where too few frames follow each other to tell."""
        rates = self._part(np.s_[:, :_OPENING_FRAMES])._voted_rates()
        rest = np.flatnonzero(rates == 0)
        rates[rest] = self._part(rest)._voted_rates()
        return rates

    def _part(self, chosen: tuple | NDArray) -> "Headers":
        arrays = (getattr(self, field.name)[chosen] for field in fields(self))
        return Headers(*map(np.ascontiguousarray, arrays))

    def _voted_rates(self) -> NDArray[np.int64]:
        steps = self.step_rates
        rate = steps.max(axis=1, initial=0)
        votes = np.count_nonzero(steps, axis=1)
        for row in np.flatnonzero(((steps != rate[:, None]) & (steps > 0)).any(axis=1)).tolist():
            tally = np.bincount(steps[row])[1:]
            rate[row], votes[row] = tally.argmax() + 1, tally.max()
        return np.where(votes >= _FEWEST_STEPS, modes.BIT_RATES[rate.astype(np.intp) - 1], 0)

    def formats(self) -> NDArray[np.int64]:
        """Of each record, by where the fill of most frames begins: 1, 5, or 2 for 2 and 3 alike.

        0 where there is no sound frame.
        """
        after_1 = self.fill_of_1 & self.sound
        after_5 = self.fill_of_5 & after_1
        sound, ones, fives = map(_count, (self.sound, after_1, after_5))
        return np.select([sound == 0, 2 * fives > sound, 2 * ones > sound], [0, 5, 1], 2)


def _count(marked: Mask) -> NDArray[np.intp]:
    """In each row, which is too short to overflow a byte."""
    return np.einsum("ij->i", marked.view(np.uint8)).astype(np.intp)
