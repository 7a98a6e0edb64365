"""What an archive holds, in the few figures that an archivist reports."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import OUT_OF_DATE, SEVERITY_OF_KIND, Finding
from spacetape.model.times import Span
from spacetape.quality.duplicates import copied_spans

DOUBTFUL_KINDS = (
    *("time-quality", "time-jump", "data-quality", "clock-drift", "read-error", "parity"),
)
SHARES = {
    "covered": "a record covers",
    "filled": "is padded with fill, wholly or in part",
    "overlapped": "two or more records cover",
    "doubtful": "has flagged times or data, a failed check, or a read or parity error",
}
"""Each is the share of the time from the first record to the last that…"""


@dataclass(frozen=True)
class FileEntry:
    """A line of the catalog."""

    file: int
    name: str
    records: int
    bytes: int
    bad_records: int
    """Those that the container marks as damaged."""
    records_with_errors: int
    """Those, and the records of every finding of severity error."""
    span: Span | None


def catalog(decoded: DecodedTape, findings: Iterable[Finding]) -> list[FileEntry]:
    tape = decoded.tape
    bad = tape.damage != 0
    with_errors = bad.copy()
    for finding in findings:
        if (
            finding.severity == "error"
            and finding.tape == tape.name
            and finding.file is not None
            and finding.record
        ):
            first = tape.records_of(finding.file).start + finding.record - 1
            with_errors[first : first + finding.records] = True
    entries = []
    for file in tape.file_numbers:
        indices = tape.records_of(file)
        rows = slice(indices.start, indices.stop)
        name = tape.file_name(file)
        sums = (int(column[rows].sum()) for column in (tape.length, bad, with_errors))
        size, bad_records, errors = sums
        span = decoded.span(indices)
        entries.append(FileEntry(file, name, len(indices), size, bad_records, errors, span))
    return entries


def covered_spans(tapes: Iterable[DecodedTape]) -> NDArray[np.int64]:
    """The start and stop of every run of records, a row each."""
    runs = np.concatenate([decoded.runs for decoded in tapes])
    return np.column_stack([runs["start"], runs["stop"]])


def finding_spans(findings: Iterable[Finding], kinds: Iterable[str]) -> NDArray[np.int64]:
    wanted = set(kinds)
    spans = [(f.start, f.stop) for f in findings if f.kind in wanted and f.start is not None]
    return np.array(spans, "datetime64[ms]").view(np.int64).reshape(-1, 2)


def union(spans: NDArray[np.int64], slack: float = 0) -> NDArray[np.int64]:
    """The same times as rising spans that are more than `slack` apart."""
    start, stop = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(stop)
    apart = start[1:] > reach[:-1] + slack
    return np.column_stack(
        [np.append(start[:1], start[1:][apart]), np.append(reach[:-1][apart], reach[-1:])]
    )


def time_within(*spans: NDArray[np.int64]) -> int:
    """The milliseconds that any of these spans covers."""
    return int(np.diff(union(np.concatenate(spans))).sum())


def recorded_span(tapes: Iterable[DecodedTape]) -> Span | None:
    spans = covered_spans(tapes)
    return (int(spans.min()), int(spans.max())) if len(spans) else None


def time_shares(archive: Archive) -> dict[str, float]:
    """The `SHARES`, from 0 to 1. Empty if no record has a time."""
    span = recorded_span(archive.tapes)
    if span is None or span[0] == span[1]:
        return {}

    def share(*kinds: str, beyond: NDArray[np.int64] | None = None) -> float:
        spans = finding_spans(archive.findings, kinds).clip(*span)
        known = spans[:0] if beyond is None else beyond
        return (time_within(spans, known) - time_within(known)) / (span[1] - span[0])

    # In the gap of one type of record, another may go on.
    uncovered = share("gap", beyond=covered_spans(archive.tapes))
    overlaps = finding_spans(archive.findings, ["overlap"])
    overlapped = time_within(overlaps, copied_spans(archive)) / (span[1] - span[0])
    shares = (1 - uncovered, share("fill"), overlapped, share(*DOUBTFUL_KINDS))
    return dict(zip(SHARES, shares, strict=True))


def percent(share: float) -> str:
    """Never rounds to none or all what is not."""
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.0005 else ">99.9%" if share >= 0.9995 else f"{share:.1%}"


def group_assumptions(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    """By the choice that was made, since the evidence differs from tape to tape."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        if finding.kind == "assumption":
            groups.setdefault(finding.choice or finding.message, []).append(finding)
    return groups


def out_of_date_messages(archives: Iterable[Archive]) -> list[str]:
    """One for each converted file that is out of date, however many instruments it holds."""
    findings = (finding for archive in archives for finding in archive.findings)
    return list(dict.fromkeys(f.message for f in findings if f.kind == OUT_OF_DATE))


def count_kinds(findings: Iterable[Finding]) -> dict[str, int]:
    """The kinds that occur, gravest first."""
    counts = Counter(finding.kind for finding in findings)
    return {kind: counts[kind] for kind in SEVERITY_OF_KIND if counts[kind]}
