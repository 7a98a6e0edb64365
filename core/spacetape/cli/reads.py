"""The commands that work on records: `compare`, `combine` and `extract`."""

from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import FOUND_DAMAGE, progress_bar, show, show_json, table_lines, tell
from spacetape.codecs.text import ANY_CODE, CODES
from spacetape.io import check_target
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import count_of
from spacetape.pipeline import Request, open_archives
from spacetape.tape import RECORD_FORMATS

# The package is slow to import, so each command does that for itself.
if TYPE_CHECKING:
    from spacetape.reads import Choice, Difference, Place, Read

_MOST_ROWS = 20


def _open_read(path: Path, tape: str | None, request: Request) -> "Read":
    """A read goes by its path, since the reads of one reel often share a name."""
    from spacetape.reads import Read

    archives = open_archives([path], request)
    is_alone = sum(len(archive.tapes) for archive in archives) == 1
    archive, decoded = arguments.chosen_tape(archives, path, None if is_alone else tape)
    return Read.of(decoded, archive.findings, str(path))


def _show_table(heading: Sequence[str], rows: Iterable[Sequence[str]], count: int) -> None:
    if count:
        first, *lines = table_lines([heading, *islice(rows, _MOST_ROWS)])
        show()
        show(first, bold=True)
        for line in lines:
            show(line)
    if count > _MOST_ROWS:
        show(f"And {count - _MOST_ROWS:,} more, which --json lists.")


def _place_record(place: "Place") -> dict[str, Any]:
    return {
        "file": place.file,
        "record": place.record,
        "offset": int(place.read.tape.offset[place.index]),
        "damaged": place.is_damaged,
    }


@click.command()
@click.argument("a", type=arguments.PATH)
@click.argument("b", type=arguments.PATH)
@arguments.tape
@arguments.as_json
@arguments.opening
def compare(a: Path, b: Path, tape: str | None, as_json: bool, request: Request) -> None:
    """Say where two reads of a reel differ.

    Records are aligned despite lost or extra ones, whatever the containers. Bytes count from 0.
    The exit status is 0 if the reads are the same, and 1 if not.
    """
    from spacetape.reads import Comparison

    with progress_bar():
        found = Comparison(_open_read(a, tape, request), _open_read(b, tape, request))
    if as_json:
        show_json(
            {
                "a": str(a),
                "b": str(b),
                "same": not found,
                "equal_records": found.same,
                "equal_but_damaged": found.same_but_damaged,
                "differences": list(map(_difference_record, found)),
            }
        )
    else:
        show(found.summary)
        _show_table((str(a), str(b), "Difference"), (one.row for one in found), len(found))
    if found:
        raise click.exceptions.Exit(FOUND_DAMAGE)


def _difference_record(difference: "Difference") -> dict[str, Any]:
    sides = {
        side: place and _place_record(place) | {"bytes": [[s.start, s.stop] for s in spans]}
        for side, place, spans in zip("ab", difference.places, difference.spans, strict=True)
    }
    return {"kind": difference.kind, "count": difference.count, **sides}


@click.command()
@click.argument("paths", metavar="A B...", nargs=-1, required=True, type=arguments.PATH)
@arguments.output("The SIMH image to write, such as best.tap.")
@arguments.tape
@arguments.as_json
@arguments.opening
def combine(
    paths: Sequence[Path],
    output: Path,
    overwrite: bool,
    tape: str | None,
    as_json: bool,
    request: Request,
) -> None:
    """Make one good image from several reads of a reel.

    Each record comes from a read in which it is sound, by majority where reads differ. Lost
    records are restored, and a record that stays in doubt gets the image's error flag.
    """
    from spacetape.reads import Alignment, Combination

    if len(paths) < 2:
        raise SpacetapeError(f"{paths[0]} is only one read. Give two or more reads of the reel.")
    if output.suffix.lower() != ".tap":
        raise SpacetapeError(f"{output} would be a SIMH image. Give a name that ends in .tap.")
    with progress_bar():
        given = [_open_read(path, tape, request) for path in paths]
        check_target(output, [path for read in given for path in read.tape.paths], overwrite)
        best = Combination(Alignment.of(given))
        best.write(output, overwrite)
        warnings = list(best.warnings())
    if as_json:
        show_json(
            {
                "output": str(output),
                "records": sum(best.sources),
                "in_doubt": best.doubts,
                "choices": list(map(_choice_record, best.choices())),
            }
        )
    else:
        show(f"{output} has {best.summary}")
        choices = best.notable_choices()
        _show_table((f"In {output}", "From", "Why"), (one.row for one in choices), len(choices))
    if best.doubts:
        tell(f"Warning: {count_of(best.doubts, 'record')} could not be settled.")
    for warning in warnings:
        tell(f"Warning: {warning}")


def _choice_record(choice: "Choice") -> dict[str, Any]:
    return {
        "kind": "records" if choice.source.records else "marks",
        "file": choice.file,
        "record": choice.record,
        "count": choice.count,
        "reason": choice.reason.name.lower(),
        "in_doubt": choice.reason.is_in_doubt,
        "written": not choice.reason.is_left_out,
        "source": {"read": choice.source.read.name, **_place_record(choice.source)},
    }


@click.command()
@click.argument("path", type=arguments.PATH)
@click.option("--file", type=int, metavar="N", help="The file's number, if the tape has several.")
@arguments.output("The file to write.")
@arguments.tape
@click.option("--deblock", is_flag=True, help="Write the logical records, as the label gives them.")
@click.option(
    "--record-format",
    type=click.Choice(RECORD_FORMATS, case_sensitive=False),
    metavar="RECFM",
    help=f"Deblock by this format: {', '.join(RECORD_FORMATS)}.",
)
@click.option(
    "--record-length",
    type=click.IntRange(1, MAX_RECORD_BYTES),
    metavar="N",
    help="Deblock into records of N bytes.",
)
@click.option(
    "--text",
    type=click.Choice([*CODES, ANY_CODE], case_sensitive=False),
    is_flag=False,
    flag_value=ANY_CODE,
    help="Write each logical record as a line of UTF-8. Without a code, the bytes tell which.",
)
@arguments.opening
def extract(
    path: Path,
    file: int | None,
    output: Path,
    overwrite: bool,
    tape: str | None,
    request: Request,
    **choices: Any,
) -> None:
    """Write one file's records end to end."""
    from spacetape import reads

    how = reads.Extraction(**{name: value for name, value in choices.items() if value})
    with progress_bar():
        read = _open_read(path, tape, request)
        if file is None and read.tape.file_count > 1:
            files = count_of(read.tape.file_count, "file")
            raise SpacetapeError(f"{path} holds {files}. Choose one with --file N.")
        file, note = read.tape.choose_file(file)
        if note:
            tell(note)
        what, warnings = reads.extract(read, file, output, how, overwrite)
    for warning in warnings:
        tell(f"Warning: {warning}")
    tell(f"Wrote {output}: {what}")
