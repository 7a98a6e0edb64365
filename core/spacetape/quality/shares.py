"""The time that an archive's records cover, and the shares of it that are flawed."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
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
    if not (runs := [decoded.runs for decoded in tapes if len(decoded.runs)]):
        return None
    return min(int(one["start"].min()) for one in runs), max(int(one["stop"].max()) for one in runs)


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
