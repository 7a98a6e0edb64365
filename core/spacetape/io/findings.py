"""Findings as JSON-ready records and as CSV."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike

import numpy as np

from spacetape.io.atomic import inputs_of, replacing, write_chunks
from spacetape.io.cells import header, text_cell
from spacetape.io.csv import tape_label
from spacetape.model.archive import Archive
from spacetape.model.finding import Finding
from spacetape.model.progress import checkpoint

Record = dict[str, str | int | None]


def finding_record(finding: Finding) -> Record:
    """Times are ISO 8601 text in UTC. What does not apply is None."""
    other = finding.other
    return {
        "kind": finding.kind,
        "severity": finding.severity,
        "message": finding.message,
        "start": _iso(finding.start),
        "stop": _iso(finding.stop),
        "tape": finding.tape,
        "file": _plain(finding.file),
        "record": _plain(finding.record),
        "records": _plain(finding.records),
        "offset": _plain(finding.offset),
        "other_tape": other.tape if other else None,
        "other_file": _plain(other.file) if other else None,
        "other_record": _plain(other.record) if other else None,
    }


def write_findings_csv(
    findings: Sequence[Finding],
    path: str | PathLike[str],
    archives: Sequence[Archive],
    *,
    overwrite: bool = False,
) -> None:
    """`archives` say which of the findings' tapes are simulated."""
    labels = {tape.name: tape_label(tape) for archive in archives for tape in archive.tapes}
    with replacing(path, inputs=inputs_of(*archives), overwrite=overwrite) as temporary:
        write_chunks(temporary, _lines(findings, labels))


def _lines(findings: Sequence[Finding], labels: Mapping[str, str]) -> Iterator[bytes]:
    yield header(finding_record(Finding("gap", "", "")))
    for done, finding in enumerate(findings):
        if not done % 1000:
            checkpoint("Writing findings", done, len(findings))
        values = (
            finding_record(finding) | {"tape": labels.get(finding.tape, finding.tape)}
        ).values()
        yield b",".join(b"" if value is None else text_cell(str(value)) for value in values) + b"\n"


def _iso(time: np.datetime64 | None) -> str | None:
    return None if time is None else f"{time.astype('datetime64[ms]')}Z"


def _plain(number: int | None) -> int | None:
    return None if number is None else int(number)
