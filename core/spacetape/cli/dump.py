"""`spacetape dump`."""

from pathlib import Path

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import progress_bar, show, table_lines
from spacetape.codecs.text import CODES
from spacetape.inspection import notation as notations
from spacetape.inspection.record import Record, inspect_record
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
    type=click.Choice(list(notations.NOTATIONS), case_sensitive=False),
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
    notation = notation or notations.likely_notation(found)
    cells = notations.Cells.of(found, notation, text or notations.likely_code(found))
    show()
    show(f"Bytes as {notation}, with {cells.code.upper()} text", bold=True)
    for line in cells.lines(width or {"binary": 8, "6-bit": 24}.get(notation, 16)):
        show(line)


def _show_fields(record: Record) -> None:
    if rows := [notations.field_row(record, reading) for reading in record.readings]:
        heading, *lines = table_lines([notations.FIELD_HEADINGS, *rows], right=(2, 4))
        show()
        show(heading, bold=True)
        for line in lines:
            show(line)
