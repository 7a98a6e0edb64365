"""A flaw on a tape, or a guess that was made to read it."""

from dataclasses import dataclass, field

import numpy as np

from spacetape.model.address import Origin

SEVERITIES = ("error", "warning", "info")

SEVERITY_OF_KIND = {
    "read-error": "error",
    "parity": "error",
    "record-length": "error",
    "truncated": "error",
    "gap": "warning",
    "overlap": "warning",
    "time-reversal": "warning",
    "time-jump": "warning",
    "time-quality": "warning",
    "data-quality": "warning",
    "clock-drift": "warning",
    "duplicate-file": "warning",
    "fill": "info",
    "assumption": "info",
}


@dataclass(frozen=True, slots=True)
class Finding:
    """A run of one problem. What does not apply, such as the time of a label, is None."""

    kind: str
    message: str
    tape: str
    file: int | None = None
    record: int | None = None
    start: np.datetime64 | None = None
    stop: np.datetime64 | None = None
    offset: int | None = None
    """Of the first byte concerned, in the file on disk (after unpacking, if it is packed)."""
    records: int = 1
    """How many records the run spans, from `record` on."""
    other: Origin | None = None
    """The second place concerned: the other copy, or the far side of a gap."""
    choice: str = field(default="", compare=False)
    """How an option was settled: the start of the message, which many tapes may share."""
    evidence: str = field(default="", compare=False)
    """The rest of that message: why it was settled so for this tape, and how to overrule it."""

    @property
    def severity(self) -> str:
        return SEVERITY_OF_KIND[self.kind]
