"""Looking at what was decoded."""

import numpy as np

from spacetape.pipeline.decoding import decode_tape
from spacetape.pipeline.opening import join_by_instrument
from spacetape.pipeline.request import Request
from spacetape.tape.sources import tape_from_records


def open_flat(data, **arguments):
    tape = tape_from_records([[data]], "test.dat", "flat")
    return join_by_instrument([decode_tape(tape, Request(**arguments))])[0]


def flaws(archive, *wanted):
    """The findings of these kinds, or else all but assumptions."""
    return [f for f in archive.findings if (f.kind in wanted if wanted else f.kind != "assumption")]


def flaw_kinds(archive):
    return sorted(finding.kind for finding in flaws(archive))


def assumption(archive, option):
    (found,) = [f for f in flaws(archive, "assumption") if f"option {option}" in f.message]
    return found.message


def flagged(series, flag):
    return np.flatnonzero(series.quality & flag).tolist()


def samples(archive, keep=lambda series, row: True):
    """Each sample's counts and live time, by its series and start."""
    return {
        (name, start): values
        for name, series in archive.series.items()
        for row, (start, *values) in enumerate(
            zip(*(c.tolist() for c in (series.start, series.counts, series.live_time)), strict=True)
        )
        if keep(series, row)
    }
