"""Sorting and filtering findings. It is slow for long lists, so it runs off the GUI thread."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spacetape.model import (
    NO_TIME,
    SEVERITIES,
    Archive,
    Finding,
    Span,
    format_duration,
    format_time,
    with_checkpoints,
)
from spacetape.quality import listed_findings


def span_of(finding: Finding) -> Span | None:
    if finding.start is None or finding.stop is None:
        return None
    return _millis(finding.start), _millis(finding.stop)


def _millis(time: np.datetime64 | None) -> int:
    return NO_TIME if time is None else int(time.astype("datetime64[ms]").view(np.int64))


def _duration(finding: Finding) -> int:
    span = span_of(finding)
    return span[1] - span[0] if span else -1


def _number(value: int | None) -> str:
    return "" if value is None else f"{value:,}"


class Heading(NamedTuple):
    title: str
    text: Callable[[Finding], str]
    key: Callable[[Finding], Any]
    widest: str
    numeric: bool = False


HEADINGS = (
    Heading("Severity", lambda f: f.severity, lambda f: SEVERITIES.index(f.severity), "00"),
    Heading("Kind", lambda f: f.kind, lambda f: f.kind, "duplicate-file"),
    Heading(
        "Start (UTC)",
        lambda f: "" if f.start is None else format_time(f.start)[:19],
        lambda f: _millis(f.start),
        "1977-11-22 10:00:00",
    ),
    Heading(
        "Length",
        lambda f: format_duration(length) if (length := _duration(f)) >= 0 else "",
        _duration,
        "2 h 29 min",
        numeric=True,
    ),
    Heading("Tape", lambda f: f.tape, lambda f: f.tape.casefold(), "DR003018.tap"),
    Heading("File", lambda f: _number(f.file), lambda f: f.file or 0, "000", numeric=True),
    Heading("Record", lambda f: _number(f.record), lambda f: f.record or 0, "Record", numeric=True),
    Heading("Message", lambda f: f.message, lambda f: f.message.casefold(), ""),
)


@dataclass(frozen=True)
class Query:
    words: tuple[str, ...] = ()
    """Case-folded. Each must be in the kind, the tape's name or the message."""
    kind: str | None = None
    severities: tuple[str, ...] = SEVERITIES
    column: int = 0
    descending: bool = False

    def accepts(self, finding: Finding) -> bool:
        if finding.severity not in self.severities or self.kind not in (None, finding.kind):
            return False
        text = f"{finding.kind} {finding.tape} {finding.message}".casefold() if self.words else ""
        return all(map(text.__contains__, self.words))


class Listing(NamedTuple):
    shown: list[Finding]
    kinds: Counter[str]
    """Of all findings, shown or not."""
    idle: set[str]
    """The titles of the columns that tell nothing, and so leave their room to the message."""


def list_findings(archives: Sequence[Archive], query: Query) -> Listing:
    """Findings that sort alike stay in the order of the tapes."""
    findings = [finding for archive in archives for finding in listed_findings(archive)]
    shown = list(filter(query.accepts, with_checkpoints("Filtering findings", findings)))
    shown.sort(key=HEADINGS[query.column].key, reverse=query.descending)
    idle = {"Tape"} if sum(len(archive.tapes) for archive in archives) == 1 else set()
    if all(finding.start is None for finding in findings):
        idle |= {"Start (UTC)", "Length"}
    if all(finding.file is None for finding in findings):
        idle |= {"File", "Record"}
    return Listing(shown, Counter(finding.kind for finding in findings), idle)
