"""Folders as NSSDC publishes them, with a file on disk for each file of a tape."""

import shutil
import sys
from functools import partial

import spacetape
from tests.benchmarks import inputs
from tests.benchmarks.commands import SCRIPT, in_turns
from tests.benchmarks.harness import MB, Figure, seconds_of
from tests.benchmarks.opening import open_and_touch

_SHA256SUM = (
    "import hashlib, sys\nfor p in sys.argv[1:]: hashlib.file_digest(open(p, 'rb'), 'sha256')"
)
_LINEAR = 1.3
"""What is allowed for noise, as where one tape grows."""


def _seconds(work, *arguments):
    return {"seconds": seconds_of(partial(work, *arguments))}


def nssdc(bench):
    """50 MB of OGO-6 as 246 NSSDC files in 13 tapes, against the same blocks in one file"""
    sources = inputs.abstract_set(bench.folder, bench.scaled(246), bench.scaled(50 * MB))
    many, one = bench.medians(*(partial(_seconds, open_and_touch, path) for path in sources))
    detail = f"{many['seconds']:.2f} against {one['seconds']:.2f} s"
    yield Figure("ogo6-abstract", many["seconds"] / one["seconds"], "×", detail, 1.5)


def checking(bench):
    """`check` on 55 MB of unrecognised NSSDC files, against `sha256sum`"""
    for case in bench.chosen(("fixed", "varying")):
        folder = inputs.unknown_set(bench.folder, bench.scaled(55), bench.scaled(55 * MB), case)
        tool = ["sha256sum"] if shutil.which("sha256sum") else [sys.executable, "-c", _SHA256SUM]
        check = [sys.executable, "-c", SCRIPT, "check", folder]
        ours, peer = in_turns(bench, check, [*tool, *folder.iterdir()])
        detail = f"{ours:.0f} against {peer:.0f} ms"
        yield Figure(f"blocks of {case} length", ours / peer, "×", detail, 2)


def crowding(bench):
    """Ten times as much in one folder: the time for each, against that for a tenth"""
    few = bench.scaled(200)
    cases = {
        "tapes": [(few, 0), (10 * few, 0)],
        "side files": [(bench.scaled(20), 10 * few), (bench.scaled(20), 100 * few)],
    }
    for case in bench.chosen(cases):
        folders = [inputs.crowd(bench.folder, *counts) for counts in cases[case]]
        tenth, whole = bench.medians(*(partial(_seconds, spacetape.open_all, f) for f in folders))
        detail = f"{whole['seconds']:.2f} against {tenth['seconds']:.2f} s"
        growth = whole["seconds"] / tenth["seconds"] / 10
        yield Figure(f"{max(cases[case][1]):,} {case}", growth, "×", detail, _LINEAR)
