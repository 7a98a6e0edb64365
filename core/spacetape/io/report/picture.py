"""The geometry of the report's coverage picture. Positions are shares of the width."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.model.archive import Archive
from spacetape.model.finding import SEVERITY_OF_KIND, Finding
from spacetape.model.times import DAY_MS, Span, as_datetimes
from spacetape.quality.verdict import covered_spans, finding_spans, recorded_span, union

_RESOLUTION = 1000
_MOST_TICKS = 7
_STEPS = (
    *((count, "s") for count in (1, 5, 15, 30)),
    *((count, "m") for count in (1, 2, 5, 10, 15, 30)),
    *((count, "h") for count in (1, 2, 3, 6, 12)),
    *((count, "D") for count in (1, 2, 5, 10)),
    *((count, "M") for count in (1, 2, 3, 6)),
    *((count, "Y") for count in (1, 2, 5, 10, 100, 10_000)),
)

Bars = list[list[float]]


@dataclass(frozen=True)
class Strip:
    tape: str
    covered: Bars
    marks: Mapping[str, Bars]
    """By severity."""


@dataclass(frozen=True)
class Picture:
    strips: Sequence[Strip]
    ticks: Sequence[tuple[float, str]]


def coverage_picture(archive: Archive, by_tape: Mapping[str, Sequence[Finding]]) -> Picture | None:
    span = recorded_span(archive.tapes)
    if span is None or span[0] == span[1]:
        return None

    def marks(findings: Sequence[Finding], severity: str) -> Bars:
        # A gap shows as what is not there.
        kinds = [k for k, s in SEVERITY_OF_KIND.items() if s == severity and k != "gap"]
        return _bars(finding_spans(findings, kinds), span)

    strips = [
        Strip(
            decoded.name,
            _bars(covered_spans([decoded]), span),
            {s: marks(by_tape[decoded.name], s) for s in ("info", "warning", "error")},
        )
        for decoded in sorted(archive.tapes, key=lambda tape: tape.span() or span)
    ]
    return Picture(strips, _ticks(span))


def _bars(spans: NDArray[np.int64], span: Span) -> Bars:
    """The left edge and width of each bar. Bars too close to tell apart are joined."""
    length = span[1] - span[0]
    left, right = (union(spans.clip(*span), length / _RESOLUTION / 4).T - span[0]) / length
    return np.column_stack([left, right - left]).tolist()


def _ticks(span: Span) -> list[tuple[float, str]]:
    for count, unit in _STEPS:
        first, last = as_datetimes(span).astype(f"datetime64[{unit}]").astype(np.int64).tolist()
        if last - first < count * _MOST_TICKS:
            break
    steps = np.arange(first - first % count, last + 1, count).astype(f"datetime64[{unit}]")
    times = steps.astype("datetime64[ms]").astype(np.int64)
    shown = "D" if not (times % DAY_MS).any() else "s" if unit == "s" else "m"
    labels = np.datetime_as_string(steps.astype(f"datetime64[{shown}]")).tolist()
    return [
        ((time - span[0]) / (span[1] - span[0]), label.replace("T", "\n"))
        for time, label in zip(times.tolist(), labels, strict=True)
        if span[0] <= time <= span[1]
    ]
