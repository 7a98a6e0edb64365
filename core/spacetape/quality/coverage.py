"""Which times the records cover: runs of frames, the gaps between them, and reversals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import TAPE_STEP, Origin, address_of, bit_of, record_of, tape_of
from spacetape.model.decoded_tape import RUN, DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes, follows
from spacetape.model.progress import with_checkpoints
from spacetape.model.tape import origin_of
from spacetape.model.times import NO_TIME, Span, as_datetime, format_duration

Runs = NDArray[np.void]


def find_runs(frames: FrameTimes) -> Runs:
    """`frames` are all placed."""
    if not len(frames):
        return np.zeros(0, RUN)
    files = frames.tape.file[record_of(frames.address)]
    joined = follows(frames.start, frames.duration) & (np.diff(files) == 0)
    first = np.flatnonzero(np.concatenate([[True], ~joined]))
    last = np.append(first[1:], len(frames)) - 1
    runs = np.zeros(len(first), RUN)
    runs["start"], runs["stop"] = frames.start[first], frames.start[last] + frames.duration[last]
    runs["unit"] = np.minimum(frames.duration[first], frames.duration[last])
    runs["first_address"], runs["last_address"] = frames.address[first], frames.address[last]
    return runs


def record_spans(frames: FrameTimes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    start, stop = np.full((2, len(frames.tape)), NO_TIME)
    records = record_of(frames.address)
    firsts = np.flatnonzero(np.diff(records, prepend=-1))
    start[records[firsts]] = np.minimum.reduceat(frames.start, firsts)
    stop[records[firsts]] = np.maximum.reduceat(frames.start + frames.duration, firsts)
    return start, stop


class Places:
    """Turns the addresses of an archive into findings."""

    def __init__(self, tapes: Sequence[DecodedTape]) -> None:
        self._decoded = tapes
        self._tapes = [decoded.tape for decoded in tapes]

    def origin(self, address: int) -> Origin:
        return origin_of(self._tapes, address)

    def file_starts(self, addresses: NDArray[np.int64]) -> NDArray[np.int64]:
        """The address at which the file of each of these begins."""
        starts = np.concatenate(
            [n * TAPE_STEP + address_of(tape.file_edges[:-1]) for n, tape in enumerate(self._tapes)]
        )
        return starts[np.searchsorted(starts, addresses, "right") - 1]

    def address_at(self, run: np.void, time: int) -> int:
        """Of the record of `run` that holds `time`."""
        address = int(run["first_address"])
        first, last = record_of(address), record_of(int(run["last_address"]))
        stops = self._decoded[tape_of(address)].record_stop[first:last]
        skipped = int(np.searchsorted(np.maximum.accumulate(stops), time, "right"))
        return address - bit_of(address) + int(address_of(skipped)) if skipped else address

    def finding(
        self, kind: str, message: str, address: int, span: Span, other: int | None = None
    ) -> Finding:
        decoded = self._decoded[tape_of(address)]
        byte = bit_of(address) // decoded.character_bits
        return replace(
            decoded.tape.finding(kind, message, record_of(address), byte),
            start=as_datetime(span[0]),
            stop=as_datetime(span[1]),
            other=None if other is None else self.origin(other),
        )


def gap_findings(runs: Runs, places: Places) -> list[Finding]:
    """Each stands at the first record after its gap, and names the last before it."""
    runs = runs[np.argsort(runs["start"], kind="stable")]
    reach = np.maximum.accumulate(runs["stop"])
    reached_by = np.maximum.accumulate(np.where(runs["stop"] == reach, np.arange(len(runs)), 0))
    before, after = runs[reached_by[:-1]], runs[1:]
    is_gap = 2 * (after["start"] - before["stop"]) > np.minimum(before["unit"], after["unit"])
    ends = before["stop"], after["start"], after["first_address"], before["last_address"]
    gaps = np.column_stack(ends)[is_gap]
    return [
        places.finding(
            "gap", f"No record covers {format_duration(stop - start)}.", first, (start, stop), last
        )
        for start, stop, first, last in with_checkpoints("Finding gaps", gaps.tolist())
    ]


def reversal_findings(runs: Runs, places: Places) -> list[Finding]:
    """Within a file, any step back; between files, one that begins before the last began."""
    findings = []
    for index in np.flatnonzero(runs["start"][1:] < runs["stop"][:-1]).tolist():
        earlier_start, earlier_stop, _, _, last = runs[index].tolist()
        start, _, frame, first, _ = runs[index + 1].tolist()
        step = format_duration(earlier_stop - start)
        if places.origin(first).file == places.origin(last).file:
            message = f"Time steps back by {step} within the file."
        elif start + frame // 2 < earlier_start:
            message = f"This file is out of order: time steps back by {step}."
        else:
            continue
        findings.append(
            places.finding("time-reversal", message, first, (start, start + frame), last)
        )
    return findings
