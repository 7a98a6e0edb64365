"""The commands that judge a shelf: `check` and `catalog`."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.examining import show_description, show_remedy, span_record, tape_record
from spacetape.cli.terminal import (
    FOUND_DAMAGE,
    progress_bar,
    show,
    show_json,
    span_text,
    table_lines,
    tell,
)
from spacetape.model.archive import Archive
from spacetape.model.finding import SEVERITY_OF_KIND, Finding
from spacetape.model.names import count_of, name_some
from spacetape.model.times import format_time
from spacetape.pipeline import Request, open_archives, with_catalog
from spacetape.quality import (
    Verdict,
    count_kinds,
    gravest_first,
    group_assumptions,
    listed_findings,
    percent,
    recorded_span,
    tally,
    time_shares,
    verdicts,
)

_MOST_SHOWN = {"error": 5, "warning": 3, "info": 1}
_MOST_ASSUMPTIONS = 12
_MOST_DIFFERENCES = 30


@click.command()
@arguments.inputs
@arguments.as_json
@arguments.details
@click.option(
    "--catalog",
    "listing",
    metavar="FILE",
    help="Compare with a CSV table of tapes and files, or with NASA's: ogo6-abstract.",
)
@click.option("--report", type=arguments.PATH, metavar="OUT.html", help="Also write a report.")
@arguments.overwrite
@arguments.opening
def check(
    paths: Sequence[Path],
    as_json: bool,
    details: bool,
    listing: str | None,
    report: Path | None,
    overwrite: bool,
    request: Request,
) -> None:
    """Give each tape's verdict, and what is wrong with it.

    The exit status is 1 if a tape is damaged or incomplete.
    """
    # Catalogs and the writers are slow to import, and most checks need none.
    listed = None
    if listing is not None:
        from spacetape.io.catalog import read_catalog

        listed = read_catalog(listing)
    with progress_bar():
        archives = open_archives(paths, request)
        if listed:
            archives = with_catalog(archives, listed, paths)
        if report:
            from spacetape.figures import write_report

            write_report(archives, report, overwrite=overwrite)
    judged = {archive: verdicts(archive) for archive in archives}
    if as_json:
        from spacetape.io.exporting import finding_record

        show_json(
            {
                "archives": [_archive_record(*pair) for pair in judged.items()],
                "findings": [finding_record(f) for one in archives for f in listed_findings(one)],
            }
        )
    else:
        _show_shelf(judged, details)
    if report:
        tell(f"Wrote {report}")
    if any(verdict.severity == "error" for found in judged.values() for verdict in found):
        raise click.exceptions.Exit(FOUND_DAMAGE)


@click.command()
@arguments.inputs
@arguments.output("The table to write, as CSV.")
@arguments.opening
def catalog(paths: Sequence[Path], output: Path, overwrite: bool, request: Request) -> None:
    """Write a table with a row for each file of each tape.

    check --catalog compares a shelf with it.
    """
    from spacetape.io.catalog import write_catalog  # slow to import

    with progress_bar():
        archives = open_archives(paths, request)
        write_catalog(archives, output, overwrite=overwrite)
    tell(f"Wrote {output}: {tally(verdicts(*archives))}.")


def _archive_record(archive: Archive, judged: Sequence[Verdict]) -> dict[str, Any]:
    return {
        "spacecraft": archive.spacecraft,
        "format": archive.format,
        "simulated": archive.simulated,
        **span_record(recorded_span(archive.tapes)),
        "shares": time_shares(archive),
        "tapes": [
            {**tape_record(one), "verdict": one.word, "reason": one.reason, "checked": one.checks}
            for one in judged
        ],
    }


def _show_shelf(judged: dict[Archive, list[Verdict]], details: bool) -> None:
    shelf = gravest_first(chain(*judged.values()))
    rows = table_lines([(one.decoded.label, one.word, one.reason) for one in shelf])
    checked = defaultdict(list)
    for verdict, row in zip(shelf, rows, strict=True):
        show(row, severity=verdict.severity)
        checked[verdict.checked].append(verdict.decoded.name)
    show()
    for text, names in checked.items():
        show(text if len(checked) == 1 else f"{name_some(names)}: {text}")
    show()
    for archive, found in judged.items():
        _show_archive(archive, found, details)
    show_remedy(list(judged), details)
    severities = [finding.severity for archive in judged for finding in archive.findings]
    counts = ", ".join(count_of(severities.count(name), name) for name in ("error", "warning"))
    show(f"{tally(shelf)}. {counts}.", bold=True)


def _show_archive(archive: Archive, judged: Sequence[Verdict], details: bool) -> None:
    records = sum(len(decoded.tape) for decoded in archive.tapes)
    size = f"{count_of(len(archive.tapes), 'tape')}, {count_of(records, 'record')}"
    show(f"{archive.title}: {size}", bold=True)
    if shares := time_shares(archive):
        figures = ", ".join(f"{percent(share)} {name}" for name, share in shares.items())
        show(f"  {span_text(recorded_span(archive.tapes))} UTC: {figures}")
    for verdict in (one for one in judged if "duplicate" not in one.grounds):
        if verdict.description and archive.format and len(judged) > 1:
            show(f"  {verdict.decoded.name}:")
        show_description(verdict, details)
    findings = list(listed_findings(archive))
    for kind, count in count_kinds(findings).items():
        severity = SEVERITY_OF_KIND[kind]
        show(f"  {kind} ({severity}): {count:,}", severity=severity)
        if kind == "assumption":
            _show_some(list(group_assumptions(findings))[:_MOST_ASSUMPTIONS], count)
            show("    --json and --report give the evidence, and the options that override these")
        else:
            most = _MOST_DIFFERENCES if kind == "catalog" else _MOST_SHOWN[severity]
            _show_some(list(islice((_line(f) for f in findings if f.kind == kind), most)), count)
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
