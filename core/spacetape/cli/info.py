"""`spacetape info`."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import BAD_INPUT, progress_bar, show, show_json, span_text, table_lines
from spacetape.model.archive import Archive
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.names import count_of
from spacetape.model.times import Span, as_datetime
from spacetape.pipeline.decoding import UNREADABLE
from spacetape.pipeline.request import Request
from spacetape.pipeline.shelf import open_parts
from spacetape.quality.joining import join
from spacetape.quality.verdict import catalog, count_kinds


@click.command()
@arguments.inputs
@arguments.as_json
@arguments.opening
def info(paths: Sequence[Path], as_json: bool, request: Request) -> None:
    """List what is on each tape."""
    with progress_bar():
        archives = [join([part]) for part in open_parts(paths, request)]
    if as_json:
        tapes = [
            {**tape_record(tape, archive), **_contents(archive)}
            for archive in archives
            for tape in archive.tapes
        ]
        show_json({"tapes": tapes})
    else:
        for number, archive in enumerate(archives):
            if number:
                show()
            _show_archive(archive)
    if any(archive.tapes[0].tape.container == UNREADABLE for archive in archives):
        raise click.exceptions.Exit(BAD_INPUT)


def span_record(span: Span | None) -> dict[str, str | None]:
    start, stop = (f"{as_datetime(end)}Z" for end in span) if span else (None, None)
    return {"start": start, "stop": stop}


def tape_record(decoded: DecodedTape, archive: Archive) -> dict[str, Any]:
    return {
        "name": decoded.name,
        "container": decoded.tape.container,
        "format": decoded.format,
        "spacecraft": decoded.spacecraft,
        "simulated": decoded.simulated,
        "sha256": decoded.tape.sha256 or None,
        **span_record(decoded.span()),
        "note": decoded.note or None,
        "files": [
            {"records": entry.records, "bytes": entry.bytes, "bad_records": entry.bad_records}
            for entry in catalog(decoded, archive.findings)
        ],
    }


def _contents(archive: Archive) -> dict[str, Any]:
    return {
        "series": {name: len(series) for name, series in archive.series.items()},
        "tables": {name: len(table) for name, table in archive.tables.items()},
    }


def _show_archive(archive: Archive) -> None:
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
