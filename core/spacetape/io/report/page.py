"""Gathers what the report says and shows, and fills in its template."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spacetape.io.atomic import inputs_of, replacing
from spacetape.model.archive import Archive
from spacetape.model.finding import SEVERITY_OF_KIND, Finding
from spacetape.model.names import count_of
from spacetape.model.times import DAY_MS, Span, as_datetimes, format_duration, format_time
from spacetape.quality import (
    SHARES,
    Verdict,
    count_kinds,
    covered_spans,
    finding_spans,
    gravest_first,
    group_assumptions,
    percent,
    recorded_span,
    tally,
    time_shares,
    union,
    verdicts,
)

MOST_LISTED = 1000
"""Findings of one kind in one archive. More would make a page that nobody can print."""

_LISTED_APART = ("assumption", "duplicate-file")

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


def write_report(archives: Sequence[Archive], path: Path, *, overwrite: bool = False) -> None:
    from jinja2 import Environment, StrictUndefined  # slow to import

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "time": format_time,
        "duration": format_duration,
        "count_of": count_of,
        "percent": percent,
        "tally": tally,
        "number": "{:,}".format,
    }
    folder = files(__package__)
    template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
    with replacing(path, inputs=inputs_of(*archives), overwrite=overwrite) as temporary:
        page = template.render(
            style=(folder / "page.css").read_text(encoding="utf-8"),
            sections=[_section(a) for a in sorted(archives, key=lambda a: a.format is None)],
            verdicts=gravest_first(archives),
            severities=Counter(f.severity for archive in archives for f in archive.findings),
            severity_of=SEVERITY_OF_KIND,
            meanings=SHARES,
            most_listed=MOST_LISTED,
        )
        temporary.write_text(page, encoding="utf-8", errors="backslashreplace")


def _section(archive: Archive) -> dict[str, Any]:
    by_tape = defaultdict(list)
    listed, seen = [], Counter[str]()
    for finding in archive.findings:
        by_tape[finding.tape].append(finding)
        seen[finding.kind] += 1
        if finding.kind not in _LISTED_APART and seen[finding.kind] <= MOST_LISTED:
            listed.append(finding)
    return {
        "archive": archive,
        "span": recorded_span(archive.tapes),
        "shares": time_shares(archive),
        "kinds": count_kinds(f for f in archive.findings if f.kind != "assumption"),
        "picture": coverage_picture(archive, by_tape),
        "tapes": list(map(_tape, verdicts(archive))),
        "duplicates": [f for f in archive.findings if f.kind == "duplicate-file"],
        "assumptions": group_assumptions(archive.findings),
        "findings": listed,
        "cut_kinds": [k for k, n in seen.items() if n > MOST_LISTED and k not in _LISTED_APART],
    }


def _tape(verdict: Verdict) -> dict[str, Any]:
    decoded, entries = verdict.decoded, verdict.files
    return {
        "verdict": verdict,
        "name": decoded.name,
        "container": decoded.tape.container,
        "sha256": decoded.tape.sha256,
        "span": decoded.span(),
        "files": [(entry, decoded.file_sha256(entry.file)) for entry in entries],
        "records": len(decoded.tape),
        "bytes": sum(entry.bytes for entry in entries),
        "records_with_errors": sum(entry.records_with_errors for entry in entries),
    }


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
