"""Each tape's verdict, and how many findings concern each row of the tree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacetape.model import SEVERITIES, Archive, with_checkpoints
from spacetape.quality import Verdict, verdicts


class Badge(NamedTuple):
    severity: str
    """The worst."""
    findings: int


class TapeBadges:
    def __init__(self, verdict: Verdict) -> None:
        self.verdict, tape = verdict, verdict.decoded.tape
        self.description = [] if verdict.decoded.format else str(verdict.overview).splitlines()
        """What an unrecognised tape is. That reads the tape, so it is worked out here."""
        start_of = dict[int | None, int](zip(tape.file_numbers, tape.file_edges, strict=False))
        rows = (
            (start_of.get(f.file, -1), f.record or 0, f.records, SEVERITIES.index(f.severity))
            for f in with_checkpoints("Marking the tree", verdict.findings)
            if f.kind != "assumption"
        )
        file_start, record, records, self._rank = np.fromiter(rows, (np.int32, 4)).T.copy()
        self._in_file = file_start >= 0
        self._at_record = self._in_file & (record >= 1)
        self._first = file_start + np.maximum(record - 1, 0)
        self._stop = self._first + np.maximum(records, 1)

    def of(self, kind: str, indices: range) -> Badge | None:
        ranks = self._rank
        if kind != "tape":
            placed = self._in_file if kind in ("file", "files") else self._at_record
            ranks = ranks[placed & (self._first < indices.stop) & (self._stop > indices.start)]
        return Badge(SEVERITIES[ranks.min()], len(ranks)) if len(ranks) else None


def index_badges(archives: Sequence[Archive]) -> dict[str, TapeBadges]:
    """By the name of the tape."""
    return {verdict.decoded.name: TapeBadges(verdict) for verdict in verdicts(*archives)}
