"""The commands that write files: `convert`, `export` and `simulate`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from spacetape.cli import arguments
from spacetape.cli.calculating import binned, chosen_archive, facts_of, refuse_beside
from spacetape.cli.terminal import BAD_INPUT, Range, caveats, progress_bar, show, tell
from spacetape.io import replacing, write_chunks
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import count_of
from spacetape.model.times import to_millis
from spacetape.pipeline import Request, only_archive, open_for_analysis
from spacetape.tape import image_chunks

_DEMO_FORMAT = "imp-eis"
_MOST_RECORDS = 500_000


@click.command()
@arguments.inputs
@arguments.output("A file that ends in .h5, .tap or .simh, or a folder for an HDF5 file per tape.")
@click.option("--jobs", type=int, metavar="N", help="Processes to use. Default: one per core.")
@arguments.opening
def convert(
    paths: Sequence[Path], output: Path, overwrite: bool, jobs: int | None, request: Request
) -> None:
    """Convert tapes to HDF5, or back to SIMH images.

    Into a folder, it goes on after a bad tape and skips what an earlier run finished. An HDF5
    file that is out of date is decoded again.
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
@arguments.against
@arguments.opening
def export(
    paths: Sequence[Path],
    output: Path,
    overwrite: bool,
    tables: Sequence[str],
    calibration: Path | None,
    against: str | None,
    bins: str | None,
    request: Request,
    **choices: Any,
) -> None:
    """Write samples to CSV, HDF5 or ISTP CDF."""
    # The writers are slow to import, and most commands need none.
    from spacetape.io.exporting import ExportRequest, usual_tables, write_export

    if against:
        refuse_beside(
            "--against", interval=choices["intervals"], tables=tables, wide=choices["wide"]
        )
        given = choices | {"calibration": calibration, "against": against, "bins": bins}
        _export_against(paths, output, overwrite, request, given)
        return
    wanted = ExportRequest(**choices)
    with progress_bar():
        archives = open_for_analysis(paths, request, calibration)
        archive = only_archive(archives, ", ".join(map(str, paths[:3])))
        names = arguments.comma_list(tables) if tables else usual_tables(archive, output)
        written = write_export(archive, output, replace(wanted, tables=names), overwrite)
    ranges: list[Range] = [interval[1:] for interval in wanted.intervals]
    for line in caveats(archives, ranges or [(wanted.start, wanted.stop)]):
        tell(line)
    for path in written:
        tell(f"Wrote {path}")


def _export_against(
    paths: Sequence[Path], output: Path, overwrite: bool, request: Request, given: dict[str, Any]
) -> None:
    from spacetape.io.exporting import profile_rows, write_rows

    with progress_bar():
        archive = chosen_archive(paths, request, given)
        rows = profile_rows(binned(archive, archive.series, given))
        write_rows(archive, rows, facts_of(archive, given), output, overwrite)
    for line in (*caveats([archive], [(None, None)]), f"Wrote {output}"):
        tell(line)


@click.command()
@click.argument("format", default=_DEMO_FORMAT)
@arguments.output("The image to write.")
@click.option(
    "--records",
    type=click.IntRange(1, _MOST_RECORDS),
    metavar="N",
    help="About this many. Default: 100.",
)
@click.option("--from", "start", metavar="TIME", help="When the tape begins.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Of the random counts.")
@click.option("--container", default="simh", metavar="ID", help="The framing. Default: simh.")
@arguments.named_options
def simulate(
    format: str,
    output: Path,
    overwrite: bool,
    records: int | None,
    start: str | None,
    seed: int | None,
    container: str,
    options: Sequence[str],
) -> None:
    """Write a simulated tape, marked as such.

    imp8-demo and imp7-demo are the demo's tapes. imp-eis with nothing else chosen is the second
    of them, flaws and all. Any other is clean.
    """
    # Only this command needs the simulators.
    from spacetape.decoding import Plan
    from spacetape.formats.demo import DEMO_TAPES
    from spacetape.formats.simulators import SIMULATORS

    plan = Plan(
        records or Plan.records,
        None if start is None else to_millis(start),
        seed or Plan.seed,
        arguments.parse_options(options),
    )
    name, is_plain = format.lower(), {records, start, seed} == {None} and not options
    demo = DEMO_TAPES.get("imp7-demo" if name == _DEMO_FORMAT and is_plain else name)
    if demo and not is_plain:
        raise SpacetapeError(f"{format} is always the same tape. To choose more, name a format.")
    make = demo or partial(SIMULATORS[name], plan)
    with progress_bar(), replacing(output, overwrite=overwrite) as temporary:
        files = make()
        write_chunks(temporary, image_chunks(files, container.lower()))
    tell(f"Wrote {output}: {count_of(sum(map(len, files)), 'record')} of simulated data")
