"""Gathers what the report says, and fills in its template."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from spacetape.io.atomic import inputs_of, replacing
from spacetape.io.report.picture import coverage_picture
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import SEVERITY_OF_KIND, Finding
from spacetape.model.names import count_of
from spacetape.model.times import format_duration, format_time
from spacetape.quality import verdict
from spacetape.quality.duplicates import file_digest

MOST_LISTED = 1000
"""Findings of one kind in one archive. More would make a page that nobody can print."""

_LISTED_APART = ("assumption", "duplicate-file")


def write_report(archives: Sequence[Archive], path: Path, *, overwrite: bool = False) -> None:
    from jinja2 import Environment, StrictUndefined  # slow to import

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "time": format_time,
        "duration": format_duration,
        "count_of": count_of,
        "percent": verdict.percent,
        "number": "{:,}".format,
    }
    folder = files(__package__)
    template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
    with replacing(path, inputs=inputs_of(*archives), overwrite=overwrite) as temporary:
        page = template.render(
            style=(folder / "page.css").read_text(encoding="utf-8"),
            sections=[_section(a) for a in sorted(archives, key=lambda a: a.format is None)],
            tape_count=sum(len(archive.tapes) for archive in archives),
            severities=Counter(f.severity for archive in archives for f in archive.findings),
            severity_of=SEVERITY_OF_KIND,
            meanings=verdict.SHARES,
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
        "span": verdict.recorded_span(archive.tapes),
        "shares": verdict.time_shares(archive),
        "kinds": verdict.count_kinds(archive.findings),
        "picture": coverage_picture(archive, by_tape),
        "tapes": [_tape(decoded, by_tape[decoded.name]) for decoded in archive.tapes],
        "duplicates": [f for f in archive.findings if f.kind == "duplicate-file"],
        "assumptions": verdict.group_assumptions(archive.findings),
        "findings": listed,
        "cut_kinds": [k for k, n in seen.items() if n > MOST_LISTED and k not in _LISTED_APART],
    }


def _tape(decoded: DecodedTape, findings: Sequence[Finding]) -> dict[str, Any]:
    tape, entries = decoded.tape, verdict.catalog(decoded, findings)
    digests = decoded.file_digests or [file_digest(tape, entry.file) for entry in entries]
    return {
        "name": tape.name,
        "container": tape.container,
        "sha256": tape.sha256,
        "note": decoded.note,
        "span": decoded.span(),
        "files": list(zip(entries, digests, strict=True)),
        "records": len(tape),
        "bytes": sum(entry.bytes for entry in entries),
        "records_with_errors": sum(entry.records_with_errors for entry in entries),
    }
