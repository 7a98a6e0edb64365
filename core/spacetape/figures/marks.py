"""Findings as arrays, so that drawing costs the same however many there are."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from spacetape.figures.scales import TimeScale
from spacetape.model import SEVERITIES, SEVERITY_OF_KIND, Finding, Span, with_checkpoints

Runs = tuple[NDArray, NDArray]
"""The lefts and the widths of some stretches of pixels."""

_KINDS = {kind: number for number, kind in enumerate(SEVERITY_OF_KIND)}
_RANKS = np.array([SEVERITIES.index(severity) for severity in SEVERITY_OF_KIND.values()], np.int8)
_ROW = np.dtype([("start", "datetime64[ms]"), ("stop", "datetime64[ms]"), ("kind", np.int8)])
_STEP = "Marking findings"


class Stretches:
    """The union of many spans of time."""

    def __init__(self, start: NDArray[np.int64], stop: NDArray[np.int64]) -> None:
        order = np.argsort(start, kind="stable")
        start, reach = start[order], np.maximum.accumulate(stop[order])
        apart = start[1:] > reach[:-1]
        self._start = np.append(start[:1], start[1:][apart])
        self._stop = np.append(reach[:-1][apart], reach[-1:])
        self._before = np.append(0, np.cumsum(self._stop - self._start))

    def touch(self, span: Span) -> bool:
        return bool(self._start.searchsorted(span[1]) > self._stop.searchsorted(span[0], "right"))

    def runs(self, scale: TimeScale) -> tuple[Runs, Runs]:
        """The pixels that the spans touch, and those of which they cover at least half."""
        edges = np.linspace(*scale.span, int(scale.width) + 1)
        whole_edges = np.ceil(edges).astype(np.int64)
        begun = self._start.searchsorted(whole_edges)
        touched = begun[1:] > self._stop.searchsorted(
            np.floor(edges[:-1]).astype(np.int64), "right"
        )
        unfinished = np.maximum(self._stop[begun - 1] - edges, 0) * (begun > 0)
        covered = np.diff(self._before[begun] - unfinished) >= scale.per_pixel / 2
        return runs_of(touched, scale.left), runs_of(covered, scale.left)


def runs_of(chosen: NDArray[np.bool_], left: float = 0) -> Runs:
    padded = np.concatenate([[False], chosen, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2] + left, edges[1::2] - edges[::2]


class Marks:
    """The findings that have a time. An assumption holds for a whole tape, so it is left out."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = [
            finding
            for finding in with_checkpoints(_STEP, list(findings))
            if finding.start is not None
            and finding.stop is not None
            and finding.kind != "assumption"
        ]
        rows = np.fromiter(
            ((f.start, f.stop, _KINDS[f.kind]) for f in with_checkpoints(_STEP, self.findings)),
            _ROW,
        )
        self.start, kinds = rows["start"].astype(np.int64), rows["kind"]
        self.stop = np.maximum(rows["stop"].astype(np.int64), self.start + 1)
        self.rank = _RANKS[kinds]
        self._by_kind = {
            kind: Stretches(self.start[chosen], self.stop[chosen])
            for kind, number in _KINDS.items()
            if (chosen := kinds == number).any()
        }
        self.by_severity = {
            severity: Stretches(self.start[chosen], self.stop[chosen])
            for rank, severity in enumerate(SEVERITIES)
            if (chosen := self.rank == rank).any()
        }

    def kinds_during(self, span: Span) -> list[str]:
        return [kind for kind, stretches in self._by_kind.items() if stretches.touch(span)]

    def during(self, span: Span, most: int) -> tuple[list[Finding], int]:
        """The gravest and shortest few, and how many there are in all."""
        found = np.flatnonzero((self.start <= span[1]) & (self.stop >= span[0]))
        order = np.lexsort((self.stop[found] - self.start[found], self.rank[found]))
        return [self.findings[index] for index in found[order[:most]]], len(found)
