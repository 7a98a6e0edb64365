"""Which rate blocks make up one readout, judged by their places in the stream."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.helios import modes
from spacetape.formats.helios.edr.blocks import BREAK, Blocks, line_spacing
from spacetape.model.finding import Finding
from spacetape.model.names import count_of

ABSENT = -1

_STEADY_LINKS = 3

Steps = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Lines:
    blocks: Blocks
    grid: NDArray[np.int32]
    """A row per line and a column per readout: the row in `blocks`, or `ABSENT`."""
    first: NDArray[np.intp]
    """Each readout's first block, which need not be line 0."""
    ratio: Steps
    findings: list[Finding]


def arrange_lines(rates: Blocks) -> Lines:
    """Two blocks share a readout only if both put its line 0 in the same slot."""
    line = rates.line
    step = _measure_steps(rates, line)
    origin = rates.slot - line * step
    confirmed = _confirmed(origin, step)
    findings = []
    if not confirmed.all():
        findings = rates.take(np.flatnonzero(~confirmed)).record_findings(
            "data-quality",
            lambda count: f"Left out: {count_of(count, 'rate block')} out of step with the rest.",
        )
        rates = rates.take(np.flatnonzero(confirmed))
        line, step, origin = line[confirmed], step[confirmed], origin[confirmed]
    begins = np.ones(len(line), np.bool_)
    begins[1:] = (origin[1:] != origin[:-1]) | (step[1:] != step[:-1])
    first = np.flatnonzero(begins)
    grid = np.full((len(first), modes.LINES), ABSENT, np.int32)
    readout = np.repeat(modes.LINES * np.arange(len(first)), np.diff(first, append=len(line)))
    grid.ravel()[readout + line] = np.arange(len(line), dtype=np.int32)
    return Lines(rates, np.ascontiguousarray(grid.T), first, step[first] - 1, findings)


def _measure_steps(rates: Blocks, line: Steps) -> Steps:
    """The slots from one line to the next around each block: one more than the ratio.

    A flipped bit can make one false link, so only a steady run of them is believed at once.
    """
    spacing = line_spacing(rates)
    steady = np.zeros_like(spacing)
    runs = spacing[:-2] * ((spacing[:-2] == spacing[1:-1]) & (spacing[:-2] == spacing[2:]))
    for link in range(_STEADY_LINKS):
        steady[link : link + len(runs)] |= runs
    step = _from_links(steady, line)
    open_rows = np.flatnonzero(step == 0)
    if not len(open_rows):
        return step
    frames, frame = rates.frames, rates.frame[open_rows]
    found = _from_links(spacing, line)[open_rows]
    found = np.where(
        found, found, modes.usual_ratio(frames.format[frame], frames.bit_rate[frame]) + 1
    )
    known = np.flatnonzero(step)
    for side in (0, 1) if len(known) else ():
        beside = known[(np.searchsorted(known, open_rows) - side).clip(0, len(known) - 1)]
        near = np.abs(rates.slot[beside] - rates.slot[open_rows]) < BREAK
        found = np.where(near, step[beside], found)
    step[open_rows] = found
    return step


def _from_links(spacing: Steps, line: Steps) -> Steps:
    """Each block goes by its link to the line before; line 0 by that to the line after."""
    backward, forward = np.zeros((2, len(line)), np.uint8)
    backward[1:], forward[:-1] = spacing, spacing
    return np.where((backward == 0) | ((line == 0) & (forward > 0)), forward, backward)


def _confirmed(origin: NDArray[np.int64], step: Steps) -> NDArray[np.bool_]:
    """Blocks that agree with a near one on where the readouts begin."""
    confirmed = np.zeros(len(origin), np.bool_)
    for reach in (1, 2, 3):
        apart = origin[reach:] - origin[:-reach]
        agree = (apart == 0) | (apart == np.uint8(modes.LINES) * step[reach:])
        agree &= step[reach:] == step[:-reach]
        confirmed[reach:] |= agree
        confirmed[:-reach] |= agree
        if confirmed.all():
            break
    return confirmed
