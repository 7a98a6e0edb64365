"""`python -m tests.benchmarks`."""

import os
import platform
import shutil
import sys
import tempfile
from functools import partial
from importlib.metadata import version
from pathlib import Path

import click

from tests.benchmarks import calculations, commands, folders, frames, opening, shelves, stalls
from tests.benchmarks.harness import CPU_TIME, MB, Bench, in_fresh_process

ROWS = {
    row.__name__: row
    for row in (
        *(opening.speed, opening.growth, opening.memory, frames.frames, shelves.converting),
        *(shelves.browsing, stalls.stalls, commands.starting, commands.exporting),
        *(folders.nssdc, folders.checking, folders.crowding, shelves.arriving),
        calculations.calculating,
    )
}
_WITHOUT_WAITING = ("speed", "growth", "frames", "starting", "nssdc", "checking", "crowding")
_DISK_BYTES = 20_000 * MB


@click.command(epilog="\n\n".join(f"{name}: {row.__doc__}." for name, row in ROWS.items()))
@click.argument("rows", nargs=-1, type=click.Choice(list(ROWS)), metavar="[ROW]...")
@click.option("--scale", default=1.0, help="Of every size. The targets are set for 1.")
@click.option("--repeats", default=3, type=click.IntRange(1), help="Runs behind each median.")
@click.option("--only", default="", help="Just the formats or commands with this in their name.")
@click.option("--keep", type=click.Path(path_type=Path), help="A folder to keep the inputs in.")
@click.option("--cpu-time", is_flag=True, help="For a busy machine. It hides the gain of threads.")
@click.option("--threads", default=0, help="For decoding, but not in commands. 0 is one a core.")
def main(rows, scale, repeats, only, keep, cpu_time, threads):
    """Measure these rows, or all of them. The exit status is 1 if a target is missed."""
    with tempfile.TemporaryDirectory(prefix="spacetape-benchmarks-") as temporary:
        run = partial(in_fresh_process, threads=threads)
        bench = Bench((keep or Path(temporary)).absolute(), scale, repeats, only, run)
        bench.folder.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(bench.folder).free < (needed := bench.scaled(_DISK_BYTES)):
            raise click.UsageError(f"{bench.folder} needs {needed // MB:,} MB. Lower --scale.")
        os.environ["SPACETAPE_HOME"] = str(Path(temporary) / "home")
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        # An installed package has its bytecode, whatever this checkout is allowed to write.
        os.environ["PYTHONPYCACHEPREFIX"] = str(bench.folder / "bytecode")
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        click.echo(_setting(bench))
        missed = 0
        for name in rows or ROWS:
            on_cpu = cpu_time and name in _WITHOUT_WAITING
            os.environ[CPU_TIME] = "yes" if on_cpu else ""
            click.echo(f"\n{ROWS[name].__doc__}{' (CPU time)' * on_cpu}")
            for figure in ROWS[name](bench):
                click.echo(figure)
                missed += figure.missed
    sys.exit(1 if missed else 0)


def _setting(bench):
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "h5py", "pyqtgraph"))
    return (
        f"{platform.system()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"{libraries}; scale {bench.scale:g}, medians of {bench.repeats}"
    )


if __name__ == "__main__":
    main()
