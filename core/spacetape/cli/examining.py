"""The commands that show what is on tapes: `info` and `dump`."""

import shlex
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import (
    BAD_INPUT,
    progress_bar,
    show,
    show_json,
    span_text,
    table_lines,
    tell,
)
from spacetape.codecs.text import CODES, NOTATIONS
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DECODER_VERSION, Unrecognised
from spacetape.model.names import count_of
from spacetape.model.times import Span, as_datetime
from spacetape.pipeline import (
    UNREADABLE,
    Request,
    offered_layouts,
    open_archives,
    open_parts,
    with_distinct_names,
)
from spacetape.quality import (
    Verdict,
    count_kinds,
    join,
    listed_findings,
    out_of_date_messages,
    verdicts,
)


@click.command()
@arguments.inputs
@arguments.as_json
@arguments.details
@arguments.opening
def info(paths: Sequence[Path], as_json: bool, details: bool, request: Request) -> None:
    """List what is on each tape."""
    with progress_bar():
        archives = [join([part]) for part in with_distinct_names(open_parts(paths, request))]
    if as_json:
        tapes = [
            {**tape_record(verdict), **_contents(archive)}
            for archive in archives
            for verdict in verdicts(archive)
        ]
        show_json({"tapes": tapes})
    else:
        for number, archive in enumerate(archives):
            if number:
                show()
            _show_contents(archive, details)
        show_remedy(archives, details)
        for message in out_of_date_messages(archives):
            show(message, severity="warning")
    if any(archive.tapes[0].tape.container == UNREADABLE for archive in archives):
        raise click.exceptions.Exit(BAD_INPUT)


def span_record(span: Span | None) -> dict[str, str | None]:
    start, stop = (f"{as_datetime(end)}Z" for end in span) if span else (None, None)
    return {"start": start, "stop": stop}


def tape_record(verdict: Verdict) -> dict[str, Any]:
    decoded = verdict.decoded
    return {
        "name": decoded.name,
        "container": decoded.tape.container,
        "format": decoded.format,
        "spacecraft": decoded.spacecraft,
        "simulated": decoded.simulated,
        "sha256": decoded.tape.sha256 or None,
        **span_record(decoded.span()),
        "note": decoded.note or None,
        "tried": decoded.unrecognised and decoded.unrecognised.tried,
        "layouts": offered_layouts(decoded),
        "overview": asdict(verdict.overview),
        "decoder_version": decoded.decoder_version,
        "out_of_date": decoded.decoder_version < DECODER_VERSION,
        "files": [
            {
                "number": entry.file,
                "name": entry.name or None,
                **span_record(entry.span),
                "records": entry.records,
                "bytes": entry.bytes,
                "bad_records": entry.bad_records,
                "sha256": decoded.file_sha256(entry.file) or None,
            }
            for entry in verdict.files
        ],
    }


def _contents(archive: Archive) -> dict[str, Any]:
    return {
        "series": {name: len(series) for name, series in archive.series.items()},
        "tables": {name: len(table) for name, table in archive.tables.items()},
    }


def _show_contents(archive: Archive, details: bool) -> None:
    for verdict in verdicts(archive):
        _show_tape(verdict, archive, details)
    names = " ".join(
        f"{name}={series.channel.label}" if series.channel.label.isalnum() else name
        for name, series in archive.series.items()
    )
    tables = ", ".join(f"{n} ({count_of(len(t), 'row')})" for n, t in archive.tables.items())
    kinds = ", ".join(f"{n:,} {kind}" for kind, n in count_kinds(listed_findings(archive)).items())
    for heading, text in (("Series", names), ("Tables", tables), ("Findings", kinds or "none")):
        first = f"  {heading:10}"
        for line in textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * 12):
            show(line)


def _show_tape(verdict: Verdict, archive: Archive, details: bool) -> None:
    decoded, tape = verdict.decoded, verdict.decoded.tape
    size = f"{count_of(tape.file_count, 'file')}, {count_of(len(tape), 'record')}"
    show(f"{tape.name}: {archive.title}; {tape.container}, {size}", bold=True)
    if verdict.severity:
        why = verdict.reason if len(tape) else decoded.note
        show(f"  {verdict.word.capitalize()}. {why}", severity=verdict.severity)
    show_description(verdict, details)
    rows = [
        (
            *(f"{number:,}" for number in (e.file, e.records, e.bytes, e.records_with_errors)),
            span_text(e.span),
            e.name,
        )
        for e in verdict.files
    ]
    headings = ("File", "Records", "Bytes", "With errors", "UTC" if decoded.span() else "", "")
    for line in table_lines([headings, *rows], right=range(4)) if rows else ():
        show(f"  {line}")


def show_description(verdict: Verdict, details: bool) -> None:
    for line in verdict.description:
        show(f"  {line}")
    for layout in offered_layouts(verdict.decoded):
        show(
            f"  The layout {layout} is for tapes of this name. Give --layout {shlex.quote(layout)}."
        )
    if details and (why := verdict.decoded.unrecognised):
        show(f"  Tried: {why.tried}.")


def show_remedy(archives: Sequence[Archive], details: bool) -> None:
    """Once, however many tapes are unrecognised."""
    if any(decoded.unrecognised for archive in archives for decoded in archive.tapes):
        show(Unrecognised.REMEDY + " --details says what was tried." * (not details))


@click.command()
@click.argument("path", type=arguments.PATH)
@click.option("--file", type=int, metavar="N", help="The file's number. Default: the first.")
@click.option("--record", default=1, metavar="N", help="Within the file, from 1. Default: 1.")
@arguments.tape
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
    # Slow to import, and no other command needs it.
    from spacetape.inspection import (
        FIELD_HEADINGS,
        Characters,
        field_row,
        inspect_record,
        likely_code,
        likely_notation,
    )

    with progress_bar():
        archives = open_archives([path], request)
    archive, decoded = arguments.chosen_tape(archives, path, tape)
    file, note = decoded.tape.choose_file(file)
    if note:
        tell(note)
    found = inspect_record(decoded, decoded.tape.index_of(file, record), archive.findings)
    show(f"{found.origin}: {found.summary}", bold=True)
    if decoded.note:
        show(decoded.note)
    for finding in found.findings:
        show(f"{finding.kind}: {finding.message}", severity=finding.severity)
    if rows := [field_row(found, value) for value in found.field_values]:
        _show_fields([FIELD_HEADINGS, *rows])
    notation = notation or likely_notation(found)
    characters = Characters.of(found, notation, text or likely_code(found))
    show()
    show(f"Bytes as {notation}, with {characters.code.upper()} text", bold=True)
    for line in characters.lines(width or {"binary": 8, "6-bit": 24}.get(notation, 16)):
        show(line)


def _show_fields(rows: Sequence[Sequence[str]]) -> None:
    heading, *lines = table_lines(rows, right=(2, 4))
    show()
    show(heading, bold=True)
    for line in lines:
        show(line)
