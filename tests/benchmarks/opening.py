"""Opening one tape: its time against ccsdspy, how that grows with size, and its memory."""

import logging
from functools import partial

import spacetape
from spacetape.formats.simulators import SIMULATORS
from tests.benchmarks import inputs
from tests.benchmarks.harness import MB, Figure, peak_memory, seconds_of

_CLEAN = [*SIMULATORS, "layout"]
_ROUGH = [
    *(f"{format} flat" for format in ("imp-eis", "imp-cpme", "ogo6-abstract", "helios-edr")),
    *(f"{format} flawed" for format in ("imp-eis", "imp-cpme", "ogo6-abstract", "helios-edr")),
]


def open_and_touch(path, layout=None):
    archive = spacetape.open(path, layout=layout)
    rows = sum(map(len, [*archive.series.values(), *archive.tables.values()]))
    assert rows, f"Nothing on {path} was decoded"
    for series in archive.series.values():
        for column in ("time", "counts", "live_time", "rate"):
            getattr(series, column)
    return archive


def _ours(path, layout):
    seconds, size = seconds_of(partial(open_and_touch, path, layout)), inputs.size_of(path)
    return {"ns": 1e9 * seconds / size, "peak": peak_memory(), "size": size}


def _peer(path):
    logging.disable(logging.WARNING)  # it warns when the 14-bit sequence count wraps
    import ccsdspy

    fields = [ccsdspy.PacketField(f"f{n}", "uint", 12) for n in range(inputs.PACKET_FIELDS)]
    seconds = seconds_of(partial(ccsdspy.FixedLength(fields).load, str(path)))
    return {"ns": 1e9 * seconds / inputs.size_of(path)}


def _probe(bench, case, megabytes):
    size = bench.scaled(megabytes * MB)
    if case == "layout":
        path = inputs.counter_tape(bench.folder, size // inputs.COUNTER_RECORD_BYTES)
        return partial(_ours, path, inputs.LAYOUT)
    format, _, variant = case.partition(" ")
    return partial(_ours, inputs.tape(bench.folder, format, size, variant), None)


def _target(case):
    is_abstract = case.startswith("ogo6-abstract")
    if case in _ROUGH:
        return 3 if is_abstract else 2
    return 1.5 if is_abstract else 1


def speed(bench):
    """Open 50 MB and touch every series: time per byte against ccsdspy"""
    peer = partial(_peer, inputs.packets(bench.folder, bench.scaled(50 * MB)))
    for case in bench.chosen(_CLEAN + _ROUGH):
        ours, theirs = bench.medians(_probe(bench, case, 50), peer)
        detail = f"{ours['ns']:.1f} against {theirs['ns']:.1f} ns a byte"
        target = _target(case)
        yield Figure(case, ours["ns"] / theirs["ns"], "×", detail, target)


def growth(bench):
    """The same at 500 MB: time per byte against that at 50 MB"""
    for case in bench.chosen(_CLEAN):
        large, small = bench.medians(_probe(bench, case, 500), _probe(bench, case, 50))
        detail = f"{large['ns']:.1f} against {small['ns']:.1f} ns a byte"
        yield Figure(case, large["ns"] / small["ns"], "×", detail, 1.3)


def memory(bench):
    """Peak memory of the process that opens 100 MB, against the tape's size"""
    for case in bench.chosen(_CLEAN + _ROUGH):
        run = bench.run(_probe(bench, case, 100))
        target = 4 if case == "ogo6-abstract" else 8
        yield Figure(case, run["peak"] / run["size"], "×", f"{run['peak'] / MB:.0f} MB", target)
