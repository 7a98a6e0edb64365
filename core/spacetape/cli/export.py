"""`spacetape export`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.caveats import Range, caveats
from spacetape.cli.terminal import progress_bar, tell
from spacetape.pipeline.request import Request
from spacetape.pipeline.shelf import only_archive


@click.command()
@arguments.inputs
@arguments.output("A file that ends in .csv, .h5 or .cdf.")
@arguments.selection
@click.option(
    "--interval",
    "intervals",
    type=(str, str, str),
    multiple=True,
    metavar="NAME FROM TO",
    help="In place of --from and --to. Each interval gets a file.",
)
@click.option("--tables", metavar="A,B", multiple=True, help="Such as events or orbit.")
@click.option("--wide", is_flag=True, help="A CSV of averages with a row per period.")
@arguments.opening
def export(
    paths: Sequence[Path],
    output: Path,
    overwrite: bool,
    tables: Sequence[str],
    request: Request,
    **choices: Any,
) -> None:
    """Write samples to CSV, HDF5 or ISTP CDF."""
    # The writers are slow to import, and most commands need none.
    from spacetape.io.selection import ExportRequest
    from spacetape.io.write import usual_tables, write_export

    wanted = ExportRequest(**choices)
    with progress_bar():
        archives = arguments.open_archives(paths, request)
        archive = only_archive(archives, ", ".join(map(str, paths[:3])))
        names = arguments.comma_list(tables) if tables else usual_tables(archive, output)
        written = write_export(archive, output, replace(wanted, tables=names), overwrite)
    ranges: list[Range] = [interval[1:] for interval in wanted.intervals]
    for line in caveats(archives, ranges or [(wanted.start, wanted.stop)]):
        tell(line)
    for path in written:
        tell(f"Wrote {path}")
