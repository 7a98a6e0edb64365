"""`spacetape simulate`."""

from collections.abc import Sequence
from pathlib import Path

import click

from spacetape.cli import arguments
from spacetape.cli.terminal import progress_bar, tell
from spacetape.io.atomic import replacing, write_chunks
from spacetape.model.names import count_of
from spacetape.model.times import to_millis
from spacetape.tape.writing import image_chunks

_DEMO_FORMAT = "imp-eis"
_MOST_RECORDS = 500_000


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

    imp-eis with nothing else chosen is the demo's tape, flaws and all. Any other is clean.
    """
    # Only this command needs the simulators.
    from spacetape.decoding.simulation import Plan
    from spacetape.formats.demo import demo_files
    from spacetape.formats.simulators import SIMULATORS

    plan = Plan(
        records or Plan.records,
        None if start is None else to_millis(start),
        seed or Plan.seed,
        arguments.parse_options(options),
    )
    simulator = SIMULATORS[format.lower()]
    is_demo = format.lower() == _DEMO_FORMAT and (records, start, seed, options) == (
        None,
        None,
        None,
        (),
    )
    with progress_bar(), replacing(output, overwrite=overwrite) as temporary:
        files = demo_files() if is_demo else simulator(plan)
        write_chunks(temporary, image_chunks(files, container.lower()))
    tell(f"Wrote {output}: {count_of(sum(map(len, files)), 'record')} of simulated data")
