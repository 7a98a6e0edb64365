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

_SCRIPT = "from spacetape_browser.__main__ import run; run()"


def starting(bench):
    """The command line against `python -c "import numpy, h5py"`"""

    def run(*arguments):
        command = [sys.executable, "-c", *map(str, arguments)]
        start = partial(subprocess.run, command, check=True, capture_output=True)
        return 1000 * seconds_of(start)

    cases = {"--help": [_SCRIPT, "--help"]}
    for format in ("imp-eis", "ogo6-abstract", "helios-edr"):
        cases[f"info {format}"] = [_SCRIPT, "info", inputs.tape(bench.folder, format, MB // 2)]
    for case in bench.chosen(cases):
        count = 1 + bench.scaled(5 * bench.repeats)  # the first round only writes bytecode
        rounds = [(run(*cases[case]), run("import numpy, h5py")) for _ in range(count)]
        ours, peer = map(statistics.median, zip(*rounds[1:], strict=True))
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
