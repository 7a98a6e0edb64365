"""Gathers what the report says and shows, and fills in its template."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from spacetape.io.atomic import inputs_of, replacing
from spacetape.model.archive import Archive
from spacetape.model.finding import SEVERITY_OF_KIND
from spacetape.model.names import count_of
from spacetape.model.times import format_duration, format_time
from spacetape.quality import (
    SHARES,
    Verdict,
    count_kinds,
    gravest_first,
    group_assumptions,
    percent,
    recorded_span,
    tally,
    time_shares,
    verdicts,
)

MOST_LISTED = 1000
"""Findings of one kind in one archive. More would make a page that nobody can print."""

_LISTED_APART = ("assumption", "duplicate-file")


def write_page(
    archives: Sequence[Archive],
    path: Path,
    name: Callable[[Archive], str],
    draw: Callable[[Archive], Iterable[str]],
    overwrite: bool,
) -> None:
    """`name` titles an archive, and `draw` gives pictures of its coverage, as `svg` elements."""
    from jinja2 import Environment, StrictUndefined  # slow to import

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "name": name,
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
            sections=[
                _section(a, draw(a)) for a in sorted(archives, key=lambda a: a.format is None)
            ],
            verdicts=gravest_first(verdicts(*archives)),
            severities=Counter(f.severity for archive in archives for f in archive.findings),
            severity_of=SEVERITY_OF_KIND,
            meanings=SHARES,
            most_listed=MOST_LISTED,
        )
        temporary.write_text(page, encoding="utf-8", errors="backslashreplace")


def _section(archive: Archive, pictures: Iterable[str]) -> dict[str, Any]:
    listed, seen = [], Counter[str]()
    for finding in archive.findings:
        seen[finding.kind] += 1
        if finding.kind not in _LISTED_APART and seen[finding.kind] <= MOST_LISTED:
            listed.append(finding)
    return {
        "archive": archive,
        "span": recorded_span(archive.tapes),
        "shares": time_shares(archive),
        "kinds": count_kinds(f for f in archive.findings if f.kind != "assumption"),
        "pictures": list(pictures),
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
