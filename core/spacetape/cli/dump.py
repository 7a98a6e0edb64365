"""`spacetape dump`."""

from pathlib import Path

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import progress_bar, show, table_lines
from spacetape.codecs.text import CODES
from spacetape.inspection.record import (
    FIELD_HEADINGS,
    NOTATIONS,
    Characters,
    Record,
    field_row,
    inspect_record,
    likely_code,
    likely_notation,
)
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import Catalog, suggestion
from spacetape.pipeline.request import Request


@click.command()
@click.argument("path", type=arguments.PATH)
@click.option("--file", default=1, metavar="N", help="Counted from 1. Default: 1.")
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
    file: int,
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
        archives = arguments.open_archives([path], request)
    tapes = {decoded.name: (archive, decoded) for archive in archives for decoded in archive.tapes}
    if tape is None and len(tapes) > 1:
        raise SpacetapeError(
            f"{path} holds several tapes. Name one with --tape. {suggestion('', tapes)}"
        )
    archive, decoded = Catalog(tapes, f"{path} holds no tape named")[tape or next(iter(tapes))]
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
