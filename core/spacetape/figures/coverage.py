"""The times of tapes as arrays: for the coverage strip, with its axis, and for the record times."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.figures.marks import Marks
from spacetape.figures.probes import Line
from spacetape.figures.scales import TimeScale
from spacetape.figures.theme import Theme
from spacetape.figures.ticks import moment_text
from spacetape.model import (
    NO_TIME,
    Archive,
    DecodedTape,
    Finding,
    Origin,
    SpacetapeError,
    Span,
    record_of,
)

BREAK_PIXELS = 16

_MOST_BREAKS = 7
_VOID_OVER_DATA = 8
_LEAST_SHARE = 0.25
_MARKED_KINDS = ("time-reversal", "time-jump", "overlap")


class Coverage:
    """A row for each tape that has times, and a bar for each run of its records."""

    def __init__(self, archives: Sequence[Archive]) -> None:
        self.tapes = [tape for archive in archives for tape in archive.tapes if len(tape.runs)]
        runs = np.concatenate([tape.runs for tape in self.tapes])
        self.start, self.stop = runs["start"], runs["stop"]
        self.row = np.repeat(np.arange(len(self.tapes)), [len(tape.runs) for tape in self.tapes])
        self.file = np.concatenate(
            [tape.tape.file[record_of(tape.runs["first_address"])] for tape in self.tapes]
        )
        self.file_place = np.concatenate(
            [tape.tape.file_places(record_of(tape.runs["first_address"])) for tape in self.tapes]
        )
        rows = {tape.name: row for row, tape in enumerate(self.tapes)}
        self.marks = Marks(f for archive in archives for f in archive.findings if f.tape in rows)
        self.mark_row = np.array([rows[finding.tape] for finding in self.marks.findings], np.intp)
        spans = [(tape.runs["start"].min(), tape.runs["stop"].max()) for tape in self.tapes]
        self.eras = _eras(spans)

    def file_span(self, bar: int) -> Span:
        same = (self.row == self.row[bar]) & (self.file == self.file[bar])
        return int(self.start[same].min()), int(self.stop[same].max())

    def record_at(self, bar: int, moment: int) -> Origin:
        decoded = self.tapes[self.row[bar]]
        indices = decoded.tape.records_of(int(self.file[bar]))
        rows = slice(indices.start, indices.stop)
        start, stop = decoded.record_start[rows], decoded.record_stop[rows]
        timed = np.flatnonzero(start != NO_TIME)
        away = np.maximum(start[timed] - moment, moment - stop[timed] + 1)
        return decoded.tape.origin(indices[timed[away.argmin()]])


def _eras(spans: list[Span]) -> dict[Span, int]:
    """The tapes' times, parted where a void would squeeze all of them into specks.

    Each comes with how much of it the tapes cover.
    """
    start, stop = np.array(sorted(spans)).T
    reach = np.maximum.accumulate(stop)
    voids = np.maximum(start[1:] - reach[:-1], 0)
    covered = np.diff(reach, prepend=start[0]) - np.append(0, voids)
    widest = np.argsort(voids)[::-1][:_MOST_BREAKS]
    cuts = np.sort(widest[voids[widest] > _VOID_OVER_DATA * covered.sum()])
    firsts = np.append(0, cuts + 1)
    starts, stops = start[firsts], np.append(reach[cuts], reach[-1])
    eras = zip(starts.tolist(), np.maximum(stops, starts + 1).tolist(), strict=True)
    return dict(zip(eras, np.add.reduceat(covered, firsts).tolist(), strict=True))


@dataclass(frozen=True)
class BrokenScale:
    """A time axis with a stretch for each era, as wide as its data deserve."""

    parts: list[TimeScale]

    @classmethod
    def fitted(cls, eras: dict[Span, int], left: float, width: float) -> "BrokenScale":
        lengths = np.maximum(list(eras.values()), 1)
        shares = np.maximum(lengths / lengths.sum(), _LEAST_SHARE)
        widths = shares / shares.sum() * max(width - BREAK_PIXELS * (len(eras) - 1), len(eras))
        lefts = left + np.cumsum(widths + BREAK_PIXELS) - widths - BREAK_PIXELS
        return cls(list(map(TimeScale, eras, lefts.tolist(), widths.tolist())))

    def _knots(self) -> tuple[NDArray, NDArray]:
        times = [end for part in self.parts for end in part.span]
        return np.array(times), np.array([x for p in self.parts for x in (p.left, p.right)])

    def x(self, time: Any) -> Any:
        return np.interp(time, *self._knots())

    def part_at(self, x: float) -> TimeScale:
        return min(self.parts, key=lambda part: max(part.left - x, x - part.right))

    def time(self, x: float) -> int:
        """Never one in a void."""
        part = self.part_at(x)
        return part.time(min(max(x, part.left), part.right))


class RecordTimes:
    """The records that have a time, and the findings that concern their order."""

    def __init__(self, archive: Archive, decoded: DecodedTape) -> None:
        self.decoded = decoded
        self.index = np.flatnonzero(decoded.record_start != NO_TIME)
        self.time = decoded.record_start[self.index]
        self.steps_back = np.flatnonzero(np.diff(self.time) < 0)
        self.findings: dict[int, Finding] = {
            decoded.tape.index_of(finding.file, finding.record): finding
            for finding in archive.findings
            if finding.kind in _MARKED_KINDS
            and finding.tape == decoded.name
            and finding.file is not None
            and finding.record
        }
        self.marked = np.array(sorted(self.findings), np.intp)

    def time_near(self, index: NDArray | int) -> NDArray[np.int64]:
        """A record without a time is drawn at that of the next."""
        return self.time[np.minimum(self.index.searchsorted(index), len(self.time) - 1)]

    def index_of(self, origin: Origin) -> int | None:
        """None unless the record is one of this tape's."""
        tape = self.decoded.tape
        if origin.tape == tape.name:
            with suppress(SpacetapeError):  # the tape has since been read in another way
                return tape.index_of(origin.file, origin.record)
        return None

    def describe(self, index: int, theme: Theme) -> list[Line]:
        """The record's place and start, and its finding."""
        origin, start = self.decoded.tape.origin(index), int(self.decoded.record_start[index])
        lines = [("", f"File {origin.file}, record {origin.record}")]
        lines.append(("", "No time" if start == NO_TIME else f"{moment_text(start)} UTC"))
        if finding := self.findings.get(index):
            lines.append((theme.error, f"{finding.kind}: {finding.message}"))
        return lines
