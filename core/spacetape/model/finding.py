"""A flaw on a tape, or a guess that was made to read it."""

from dataclasses import dataclass, field

import numpy as np

from spacetape.model.address import Origin

SEVERITIES = ("error", "warning", "info")
OUT_OF_DATE = "out-of-date"
"""The one kind that concerns a converted file, and not its tapes. It is never stored."""

SEVERITY_OF_KIND = {
    "read-error": "error",
    "parity": "error",
    "record-length": "error",
    "truncated": "error",
    "block-count": "error",
    "incomplete": "error",
    "gap": "warning",
    "overlap": "warning",
    "time-reversal": "warning",
    "time-jump": "warning",
    "time-quality": "warning",
    "data-quality": "warning",
    "clock-drift": "warning",
    "duplicate-file": "warning",
    "catalog": "warning",
    "checksum-list": "warning",
    OUT_OF_DATE: "warning",
    "fill": "info",
    "assumption": "info",
}


@dataclass(frozen=True, slots=True)
class Finding:
    """A run of one problem. What does not apply, such as the time of a label, is None.

    Attributes:
        kind, message: Such as `gap`, and what was found, in a sentence or two.
        tape, file, record: Where the run begins. Files and records count from 1.
        start, stop: The time that it concerns.
        offset: Of the first byte concerned, in the file on disk (after unpacking, if it is packed).
        records: How many records the run spans, from `record` on.
        other: The second place concerned: the other copy, or the far side of a gap.
        choice: How an option was settled: the start of the message, which many tapes may share.
        evidence: The rest of that message: why it was settled so, and how to overrule it.
    """

    kind: str
    message: str
    tape: str
    file: int | None = None
    record: int | None = None
    start: np.datetime64 | None = None
    stop: np.datetime64 | None = None
    offset: int | None = None
    records: int = 1
    other: Origin | None = None
    choice: str = field(default="", compare=False)
    evidence: str = field(default="", compare=False)

    @property
    def severity(self) -> str:
        """`error`, `warning` or `info`, by its kind."""
        return SEVERITY_OF_KIND[self.kind]
