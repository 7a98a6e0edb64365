"""Starting the command line, and the memory of an export."""

import statistics
import subprocess
import sys
from functools import partial

import spacetape
from spacetape.model.times import as_datetime
from spacetape.pipeline.batch import convert
from spacetape.pipeline.request import Request
from tests.benchmarks import inputs
from tests.benchmarks.harness import MB, Figure, peak_memory, seconds_of

SCRIPT = "from spacetape_browser.__main__ import run; run()"


def in_turns(bench, *commands):
    """The median milliseconds of each command."""

    def run(command):
        start = partial(subprocess.run, list(map(str, command)), check=True, capture_output=True)
        return 1000 * seconds_of(start)

    count = 1 + bench.scaled(5 * bench.repeats)  # the first round only writes bytecode
    rounds = [list(map(run, commands)) for _ in range(count)]
    return map(statistics.median, zip(*rounds[1:], strict=True))


def starting(bench):
    """The command line against `python -c "import numpy, h5py"`"""
    cases, python = {"--help": ["--help"]}, [sys.executable, "-c"]
    for format in ("imp-eis", "ogo6-abstract", "helios-edr"):
        cases[f"info {format}"] = ["info", inputs.tape(bench.folder, format, MB // 2)]
    for case in bench.chosen(cases):
        ours, peer = in_turns(
            bench, [*python, SCRIPT, *cases[case]], [*python, "import numpy, h5py"]
        )
        yield Figure(case, ours / peer, "×", f"{ours:.0f} against {peer:.0f} ms", 2)


def _export(source, target, share):
    archive = spacetape.open(source)
    start, stop = archive.span
    stop = as_datetime(start + round((stop - start) * share))
    spacetape.export(archive, target, stop=stop, channels="A", overwrite=True)
    target.unlink()
    return peak_memory()


def exporting(bench):
    """Peak memory of an export from HDF5: 20 million samples against 2 million"""
    tape = inputs.counter_tape(bench.folder, bench.scaled(20_000_000 // inputs.READOUTS))
    request = Request(layout=inputs.LAYOUT)
    source = inputs.kept(tape.with_suffix(".h5"), lambda path: convert(tape, path, request))
    for suffix in bench.chosen((".csv", ".h5", ".cdf")):
        export = partial(_export, source, bench.folder / f"exported{suffix}")
        whole, tenth = (bench.run(partial(export, share)) for share in (1, 0.1))
        yield Figure(suffix, whole / tenth, "×", f"{whole / MB:.0f} against {tenth / MB:.0f} MB")
