"""`spacetape check`."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.info import span_record, tape_record
from spacetape.cli.terminal import FOUND_DAMAGE, progress_bar, show, show_json, span_text, tell
from spacetape.model.archive import Archive
from spacetape.model.finding import SEVERITY_OF_KIND, Finding
from spacetape.model.names import count_of
from spacetape.model.times import format_time
from spacetape.pipeline.request import Request
from spacetape.quality.verdict import (
    count_kinds,
    group_assumptions,
    percent,
    recorded_span,
    time_shares,
)

_MOST_SHOWN = {"error": 5, "warning": 3, "info": 1}
_MOST_ASSUMPTIONS = 12


@click.command()
@arguments.inputs
@arguments.as_json
@click.option("--report", type=arguments.PATH, metavar="OUT.html", help="Also write a report.")
@arguments.overwrite
@arguments.opening
def check(
    paths: Sequence[Path], as_json: bool, report: Path | None, overwrite: bool, request: Request
) -> None:
    """Say what is missing, duplicated or damaged.

    The exit status is 1 if anything is damaged.
    """
    # The writers are slow to import, and most commands need none.
    from spacetape.io.csv import finding_record
    from spacetape.io.report import write_report

    with progress_bar():
        archives = arguments.open_archives(paths, request)
        if report:
            write_report(archives, report, overwrite=overwrite)
    findings = [finding for archive in archives for finding in archive.findings]
    errors = sum(finding.severity == "error" for finding in findings)
    if as_json:
        show_json(
            {
                "archives": [_archive_record(archive) for archive in archives],
                "findings": [finding_record(finding) for finding in findings],
            }
        )
    else:
        for archive in archives:
            _show_archive(archive)
        warnings = sum(finding.severity == "warning" for finding in findings)
        show(f"{count_of(errors, 'error')}, {count_of(warnings, 'warning')}.", bold=True)
    if report:
        tell(f"Wrote {report}")
    if errors:
        raise click.exceptions.Exit(FOUND_DAMAGE)


def _archive_record(archive: Archive) -> dict[str, Any]:
    return {
        "spacecraft": archive.spacecraft,
        "format": archive.format,
        "simulated": archive.simulated,
        **span_record(recorded_span(archive.tapes)),
        "shares": time_shares(archive),
        "tapes": [tape_record(tape, archive) for tape in archive.tapes],
    }


def _show_archive(archive: Archive) -> None:
    records = sum(len(decoded.tape) for decoded in archive.tapes)
    size = f"{count_of(len(archive.tapes), 'tape')}, {count_of(records, 'record')}"
    show(f"{archive.title}: {size}", bold=True)
    if shares := time_shares(archive):
        figures = ", ".join(f"{percent(share)} {name}" for name, share in shares.items())
        show(f"  {span_text(recorded_span(archive.tapes))} UTC: {figures}")
    for decoded in archive.tapes:
        if decoded.note and len(decoded.tape):
            show(f"  {decoded.note}")
    for kind, count in count_kinds(archive.findings).items():
        severity = SEVERITY_OF_KIND[kind]
        show(f"  {kind} ({severity}): {count:,}", severity=severity)
        if kind == "assumption":
            choices = list(group_assumptions(archive.findings))
            _show_some(choices[:_MOST_ASSUMPTIONS], len(choices))
            show("    --json and --report give the evidence, and the options that override these")
        else:
            alike = (finding for finding in archive.findings if finding.kind == kind)
            _show_some([_line(finding) for finding in islice(alike, _MOST_SHOWN[severity])], count)
    show()


def _show_some(lines: Sequence[str], total: int) -> None:
    for line in lines:
        show(f"    {line}")
    if total > len(lines):
        show(f"    … and {total - len(lines):,} more, which --json and --report list")


def _line(finding: Finding) -> str:
    numbers = (("file", finding.file), ("record", finding.record), ("offset", finding.offset))
    place = [finding.tape, *(f"{name} {value}" for name, value in numbers if value is not None)]
    if finding.start is not None:
        place.append(format_time(finding.start)[:19])
    return f"{', '.join(place)}: {finding.message}"
