"""The time that a tape's records cover, frame by frame."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen
from spacetape.model.address import bit_of, record_of
from spacetape.model.finding import Finding
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME, as_datetime

EVENT_MS = 1
"""The length of a frame that is an event. Different events may well share a stamp."""

_TWO_SECONDS = 2000


@frozen
class FrameTimes:
    """Pages, frames or sequences, in tape order. Gaps and overlaps are judged on them."""

    tape: Tape
    address: NDArray[np.int64]
    start: NDArray[np.int64]
    """`NO_TIME` where the frame could not be placed."""
    duration: NDArray[np.int64]
    character_bits: int = 8

    @classmethod
    def none(cls, tape: Tape, character_bits: int = 8) -> "FrameTimes":
        nothing = np.zeros(0, np.int64)
        return cls(tape, nothing, nothing, nothing, character_bits)

    def __len__(self) -> int:
        return len(self.address)

    @property
    def placed(self) -> NDArray[np.bool_]:
        return self.start != NO_TIME

    def take(self, chosen: NDArray | slice) -> "FrameTimes":
        address, start, duration = self.address[chosen], self.start[chosen], self.duration[chosen]
        return replace(self, address=address, start=start, duration=duration)

    def content(self, row: int) -> bytes:
        """The bytes of a frame: up to the next one, or to the end of its record."""
        address, following = np.append(self.address[row : row + 2], -1)[:2].tolist()
        first, stop = (bit_of(at) // self.character_bits for at in (address, following))
        data = self.tape.read(record_of(address))
        return data[first:stop] if record_of(following) == record_of(address) else data[first:]

    def findings(
        self, kind: str, faulty: NDArray[np.bool_], message: str | Callable[[slice], str]
    ) -> list[Finding]:
        """A finding for each run of faulty frames. A run ends with its file, or at a leap in time.

        A `message` that is a function gets the run's slice of the frames.
        """
        rows = np.flatnonzero(faulty)
        files, start, duration = (
            self.tape.file[record_of(self.address[rows])],
            self.start[rows].astype(np.float64),
            self.duration[rows],
        )
        joined = (np.diff(rows) == 1) & (np.diff(files) == 0)
        joined &= np.abs(np.diff(start)) <= 2 * duration[:-1]
        firsts = np.concatenate([rows[:1], rows[1:][~joined]]).tolist()
        lasts = np.concatenate([rows[:-1][~joined], rows[-1:]]).tolist()
        runs = [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]
        return [
            self.finding(kind, message if isinstance(message, str) else message(run), run)
            for run in runs
        ]

    def finding(self, kind: str, message: str, run: slice) -> Finding:
        first, last = int(self.address[run.start]), int(self.address[run.stop - 1])
        index, byte = record_of(first), bit_of(first) // self.character_bits
        finding = self.tape.finding(kind, message, index, byte, record_of(last) - index + 1)
        start = self.start[run]
        if start.min() == NO_TIME:
            return finding
        stop = (start + self.duration[run]).max()
        return replace(finding, start=as_datetime(start.min()), stop=as_datetime(stop))


def follows(start: NDArray[np.int64], duration: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether each frame after the first begins within half a frame of the end of the last.

    A leap second crowds the short frames at midnight, so there it may begin earlier still.
    """
    miss = np.diff(start)
    miss -= duration[:-1]
    joined = np.abs(miss, out=miss) <= duration[:-1] >> 1
    rows = np.flatnonzero(~joined)
    step, length = start[rows + 1] - start[rows], duration[rows]
    at_midnight = (start[rows + 1] + length) % DAY_MS <= 2 * length
    joined[rows] = at_midnight & (length <= _TWO_SECONDS) & (step > 0) & (step < length)
    return joined
