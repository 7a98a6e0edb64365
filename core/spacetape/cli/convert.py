"""`spacetape convert`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import BAD_INPUT, progress_bar, show, tell
from spacetape.pipeline.request import Request


@click.command()
@arguments.inputs
@arguments.output("A file that ends in .h5 or .tap, or a folder for an HDF5 file per tape.")
@click.option("--jobs", type=int, metavar="N", help="Processes to use. Default: one per core.")
@arguments.opening
def convert(
    paths: Sequence[Path], output: Path, overwrite: bool, jobs: int | None, request: Request
) -> None:
    """Convert tapes to HDF5, or back to SIMH images.

    Into a folder, it goes on after a bad tape and skips what an earlier run finished.
    """
    from spacetape.pipeline import batch  # brings in the machinery of processes

    def report(result: batch.Converted) -> None:
        if result.status == "failed":
            tell(f"Error: {result.message}")
            return
        done = "is already in" if result.status == "skipped" else "is now in"
        show(f"{result.name} {done} {result.target}")
        if result.message:
            tell(result.message)

    with progress_bar():
        results = batch.convert(paths, output, request, overwrite, jobs, report)
    tally = Counter(result.status for result in results)
    if len(results) > 1:
        tell(", ".join(f"{count:,} {status}" for status, count in tally.items()) + ".")
    if tally["failed"]:
        raise click.exceptions.Exit(BAD_INPUT)
