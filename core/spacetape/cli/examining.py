"""The commands that show what is on tapes: `info`, `check` and `dump`."""

import textwrap
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import (
    BAD_INPUT,
    FOUND_DAMAGE,
    progress_bar,
    show,
    show_json,
    span_text,
    table_lines,
    tell,
)
from spacetape.codecs.text import CODES
from spacetape.inspection import (
    FIELD_HEADINGS,
    NOTATIONS,
    Characters,
    Record,
    field_row,
    inspect_record,
    likely_code,
    likely_notation,
)
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DECODER_VERSION, DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import SEVERITY_OF_KIND, Finding
from spacetape.model.names import Catalog, count_of, suggestion
from spacetape.model.times import Span, as_datetime, format_time
from spacetape.pipeline import UNREADABLE, Request, open_archives, open_parts, with_distinct_names
from spacetape.quality import (
    catalog,
    count_kinds,
    group_assumptions,
    join,
    out_of_date_messages,
    percent,
    recorded_span,
    time_shares,
)

_MOST_SHOWN = {"error": 5, "warning": 3, "info": 1}
_MOST_ASSUMPTIONS = 12


@click.command()
@arguments.inputs
@arguments.as_json
@arguments.opening
def info(paths: Sequence[Path], as_json: bool, request: Request) -> None:
    """List what is on each tape."""
    with progress_bar():
        archives = [join([part]) for part in with_distinct_names(open_parts(paths, request))]
    if as_json:
        tapes = [
            {**_tape_record(tape, archive), **_contents(archive)}
            for archive in archives
            for tape in archive.tapes
        ]
        show_json({"tapes": tapes})
    else:
        for number, archive in enumerate(archives):
            if number:
                show()
            _show_contents(archive)
        for message in out_of_date_messages(archives):
            show(message, severity="warning")
    if any(archive.tapes[0].tape.container == UNREADABLE for archive in archives):
        raise click.exceptions.Exit(BAD_INPUT)


def _span_record(span: Span | None) -> dict[str, str | None]:
    start, stop = (f"{as_datetime(end)}Z" for end in span) if span else (None, None)
    return {"start": start, "stop": stop}


def _tape_record(decoded: DecodedTape, archive: Archive) -> dict[str, Any]:
    return {
        "name": decoded.name,
        "container": decoded.tape.container,
        "format": decoded.format,
        "spacecraft": decoded.spacecraft,
        "simulated": decoded.simulated,
        "sha256": decoded.tape.sha256 or None,
        **_span_record(decoded.span()),
        "note": decoded.note or None,
        "decoder_version": decoded.decoder_version,
        "out_of_date": decoded.decoder_version < DECODER_VERSION,
        "files": [
            {
                "number": entry.file,
                "name": entry.name or None,
                **_span_record(entry.span),
                "records": entry.records,
                "bytes": entry.bytes,
                "bad_records": entry.bad_records,
                "sha256": decoded.file_sha256(entry.file) or None,
            }
            for entry in catalog(decoded, archive.findings)
        ],
    }


def _contents(archive: Archive) -> dict[str, Any]:
    return {
        "series": {name: len(series) for name, series in archive.series.items()},
        "tables": {name: len(table) for name, table in archive.tables.items()},
    }


def _show_contents(archive: Archive) -> None:
    for decoded in archive.tapes:
        _show_tape(decoded, archive)
    names = " ".join(
        f"{name}={series.channel.label}" if series.channel.label.isalnum() else name
        for name, series in archive.series.items()
    )
    tables = ", ".join(f"{n} ({count_of(len(t), 'row')})" for n, t in archive.tables.items())
    kinds = ", ".join(f"{n:,} {kind}" for kind, n in count_kinds(archive.findings).items())
    for heading, text in (("Series", names), ("Tables", tables), ("Findings", kinds or "none")):
        first = f"  {heading:10}"
        for line in textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * 12):
            show(line)


def _show_tape(decoded: DecodedTape, archive: Archive) -> None:
    tape = decoded.tape
    size = f"{count_of(tape.file_count, 'file')}, {count_of(len(tape), 'record')}"
    show(f"{tape.name}: {archive.title}; {tape.container}, {size}", bold=True)
    if decoded.note:
        show(f"  {decoded.note}")
    rows = [
        (
            *(f"{number:,}" for number in (e.file, e.records, e.bytes, e.records_with_errors)),
            span_text(e.span),
            e.name,
        )
        for e in catalog(decoded, archive.findings)
    ]
    headings = ("File", "Records", "Bytes", "With errors", "UTC" if decoded.span() else "", "")
    for line in table_lines([headings, *rows], right=range(4)) if rows else ():
        show(f"  {line}")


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
    from spacetape.io.exporting import finding_record
    from spacetape.io.report import write_report

    with progress_bar():
        archives = open_archives(paths, request)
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
            _show_verdict(archive)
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
        **_span_record(recorded_span(archive.tapes)),
        "shares": time_shares(archive),
        "tapes": [_tape_record(tape, archive) for tape in archive.tapes],
    }


def _show_verdict(archive: Archive) -> None:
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


@click.command()
@click.argument("path", type=arguments.PATH)
@click.option("--file", type=int, metavar="N", help="The file's number. Default: the first.")
@click.option("--record", default=1, metavar="N", help="Within the file, from 1. Default: 1.")
@click.option("--tape", metavar="NAME", help="Which tape, if PATH holds several.")
@click.option(
    "--bytes",
    "notation",
    type=click.Choice(list(NOTATIONS), case_sensitive=False),
    help="How to write the bytes.",
)
@click.option(
    "--text", type=click.Choice(list(CODES), case_sensitive=False), help="The character code."
)
@click.option("--width", type=click.IntRange(1, 9999), metavar="N", help="Bytes in a row.")
@arguments.opening
def dump(
    path: Path,
    file: int | None,
    record: int,
    tape: str | None,
    notation: str | None,
    text: str | None,
    width: int | None,
    request: Request,
) -> None:
    """Print one record's fields and bytes.

    A position is byte.bit:width, counted from 0. A damaged byte is followed by !.
    """
    with progress_bar():
        archives = open_archives([path], request)
    tapes = {decoded.name: (archive, decoded) for archive in archives for decoded in archive.tapes}
    if tape is None and len(tapes) > 1:
        raise SpacetapeError(
            f"{path} holds several tapes. Name one with --tape. {suggestion('', tapes)}"
        )
    archive, decoded = Catalog(tapes, f"{path} holds no tape named")[tape or next(iter(tapes))]
    file, note = decoded.tape.choose_file(file)
    if note:
        tell(note)
    found = inspect_record(decoded, decoded.tape.index_of(file, record), archive.findings)
    show(f"{found.origin}: {found.summary}", bold=True)
    if decoded.note:
        show(decoded.note)
    for finding in found.findings:
        show(f"{finding.kind}: {finding.message}", severity=finding.severity)
    _show_fields(found)
    notation = notation or likely_notation(found)
    characters = Characters.of(found, notation, text or likely_code(found))
    show()
    show(f"Bytes as {notation}, with {characters.code.upper()} text", bold=True)
    for line in characters.lines(width or {"binary": 8, "6-bit": 24}.get(notation, 16)):
        show(line)


def _show_fields(record: Record) -> None:
    if rows := [field_row(record, value) for value in record.field_values]:
        heading, *lines = table_lines([FIELD_HEADINGS, *rows], right=(2, 4))
        show()
        show(heading, bold=True)
        for line in lines:
            show(line)
