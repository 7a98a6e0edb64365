"""Onsets of particle events: found by a Poisson CUSUM, and timed by their likelihood."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.analysis.sums import Background, background_of, spin_average
from spacetape.model.averaging import Weighted
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.quality import UNTRUSTED
from spacetape.model.series import Floats, Series

_ALARM = 20.0
"""The log likelihood ratio that raises the alarm: by chance, less than once in e²⁰ samples."""
_MOST_PER_SAMPLE = 0.4 * _ALARM
"""So that no spike raises it: three samples are needed."""
_LEAST_BACKGROUND_SAMPLES = 10
_SCAN_ROWS = 8192
_LEAD_ROWS = (32, 1 << 17)

_POWERS = (0.0, 0.5, 1.0, 2.0, 3.0)
"""The excess grows as a power of the time since the onset. 0 is a step."""
_MOST_BINS = 128
_ITERATIONS = 8
LIKELIHOOD_DROP = 3.68
"""Bounds the 95% likelihood-ratio region of a change point: (1 - exp(-drop))² = 0.95."""


@dataclass(frozen=True)
class Onset:
    """A rise of the rate.

    Attributes:
        time: When it most likely began.
        earliest, latest: It began between these, with 95% confidence or more. `earliest` is None
            if it may have begun before the quiet data did.
        end: When the rate was back near the background, or the data ended.
    """

    time: np.datetime64
    earliest: np.datetime64 | None
    latest: np.datetime64
    end: np.datetime64


@dataclass(frozen=True)
class _Quiet:
    rate: float
    upper_rate: float
    """Two standard deviations up, so that a short background raises no false alarms."""
    dispersion: float
    """The variance of its counts over Poisson's, at least 1."""


def find_onsets(
    series: Series, background: Background, factor: float = 2.0, leave_out: int = UNTRUSTED
) -> list[Onset]:
    """An `Onset` for each rise above the background, in time order.

    Args:
        series: A channel with counts. Its sectors, if it has any, are summed.
        background: A quiet `(from, to)` with at least 10 samples, or the channel in it.
        factor: A rise to about this many times the background, or more, is looked for.
        leave_out: Samples with any of these `Quality` flags are not used.
    """
    if not series.has_counts:
        raise SpacetapeError(
            f"{series.name} has no counts, which a Poisson CUSUM needs. Choose a count rate."
        )
    require_rise(factor)
    quiet = _measure(spin_average(background_of(series, background)), leave_out)
    series = spin_average(series)
    changes = list(_changes(series, quiet, factor, leave_out))
    onsets, quiet_from = [], 0
    for index in range(0, len(changes), 2):
        checkpoint("Timing onsets", index, len(changes))
        end = changes[index + 1][0] if index + 1 < len(changes) else len(series)
        left_zero, alarm = changes[index]
        # As much again after the alarm pins down a weak rise, before its shape begins to matter.
        stop = max(min(2 * alarm - left_zero, end), alarm + 1)
        lead = series.with_rows(series.rows.slice(quiet_from, stop))
        last = series.with_rows(series.rows.slice(end - 1, end))
        rising = stop - left_zero
        onsets.append(Onset(*_time_onset(lead, rising, quiet, leave_out), last.stop[0]))
        quiet_from = end
    return onsets


def require_rise(factor: float) -> None:
    """Refuses a factor that no search for onsets can use."""
    if not 1 < factor < math.inf:
        raise SpacetapeError(f"A rise by a factor of {factor} is no rise. Give more than 1.")


def _usable(series: Series, leave_out: int) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The numbers, counts and live times of the samples that count."""
    weighted = Weighted(series.rows)
    counts, live_time = weighted.value, weighted.weight
    rows = np.flatnonzero((series.quality & leave_out == 0) & np.isfinite(counts) & (live_time > 0))
    return rows, counts[rows], live_time[rows]


def _measure(background: Series, leave_out: int) -> _Quiet:
    sums = np.zeros(4)
    for chunk in background.chunks(step="Measuring the background"):
        rows, counts, live_time = _usable(chunk, leave_out)
        sums += len(rows), counts.sum(), live_time.sum(), (counts**2 / live_time).sum()
    samples, counted, seconds, squares = sums
    if samples < _LEAST_BACKGROUND_SAMPLES:
        raise SpacetapeError(
            f"The background holds {samples:.0f} usable samples of {background.name}, and "
            f"{_LEAST_BACKGROUND_SAMPLES} are needed. Choose a longer quiet interval."
        )
    chi_square = squares * seconds / counted - counted if counted else 0.0
    dispersion = max(chi_square / (samples - 1), 1.0)
    upper = counted + 2 * math.sqrt(dispersion * (counted + 1)) + 1
    return _Quiet(max(counted, 0.5) / seconds, upper / seconds, dispersion)


def _changes(
    series: Series, quiet: _Quiet, factor: float, leave_out: int
) -> Iterator[tuple[int, int]]:
    """Rises and returns in turn: the row where the sum left zero, and the row of the alarm."""
    raised, height, left_zero, offset = False, 0.0, 0, 0
    for chunk in series.chunks(step="Finding onsets"):
        rows, counts, live_time = _usable(chunk, leave_out)
        rows, offset, done = rows + offset, offset + len(chunk), 0
        while done < len(rows):
            part = slice(done, done + _SCAN_ROWS)
            # The way back lies lower, so that a slow decay does not flicker into new onsets.
            ratio = math.sqrt(factor) if raised else factor
            gain = counts[part] * math.log(ratio) - (ratio - 1) * quiet.upper_rate * live_time[part]
            gain = np.minimum((-gain if raised else gain) / quiet.dispersion, _MOST_PER_SAMPLE)
            walk = height + np.cumsum(gain)
            sums = walk - np.minimum(np.minimum.accumulate(walk), 0.0)
            alarms = np.flatnonzero(sums >= _ALARM)
            last = int(alarms[0]) if len(alarms) else len(sums) - 1
            if len(zeros := np.flatnonzero(sums[: last + 1] == 0)):
                left_zero = int(rows[done + zeros[-1]]) + 1
            height, done = float(sums[last]), done + last + 1
            if len(alarms):
                alarm = int(rows[done - 1])
                yield left_zero, alarm
                raised, height, left_zero = not raised, 0.0, alarm + 1


def _time_onset(
    lead: Series, rising: int, quiet: _Quiet, leave_out: int
) -> tuple[np.datetime64, np.datetime64 | None, np.datetime64]:
    """`lead` ends with `rising` raised rows. A slow rise began long before the sum left zero."""
    length = _LEAD_ROWS[0] + 3 * rising
    while True:
        window = lead.with_rows(lead.rows.slice(len(lead) - length, len(lead)))
        rows, counts, live_time = _usable(window, leave_out)
        earliest, best, latest = first_raised_sample(
            window.rows.read("time")[rows],
            counts / quiet.dispersion,
            quiet.rate * live_time / quiet.dispersion,
        )
        if 4 * earliest >= len(rows) or length >= min(len(lead), _LEAD_ROWS[1]):
            break
        length *= 2
    start, stop = window.start[rows], window.stop[rows]
    # A commutated counter pauses between its samples, and the rise begins in a pause as a rule.
    pauses = np.maximum(start[1:] - stop[:-1], np.timedelta64(0))
    pause = min(pauses[best - 1], np.median(pauses)) if best else np.timedelta64(0)
    # The rise may have begun in the last quiet sample, or in a gap after it.
    return start[best] - pause // 2, start[earliest - 1] if earliest else None, stop[latest]


def first_raised_sample(
    time: NDArray[np.int64], counts: Floats, expected: Floats
) -> tuple[int, int, int]:
    """The earliest, likeliest and latest index of the first sample above the background.

    `expected` is what the background alone would give, and the last samples are surely raised.
    """
    # Bins narrow towards the end, where the rate changes.
    firsts = np.unique(len(time) - np.geomspace(len(time), 1, _MOST_BINS).round().astype(int))
    sizes = np.diff(firsts, append=len(time))
    seconds = (time - time[0]) / 1000
    counts, expected = np.add.reduceat(counts, firsts), np.add.reduceat(expected, firsts)
    middle = np.add.reduceat(seconds, firsts) / sizes
    # One row for each candidate, which begins half a usual step before its bin's first sample.
    begins = seconds[firsts] - max(float(np.median(np.diff(seconds))), 1e-3) / 2
    since = np.triu(middle - begins[:, None])
    shapes = (np.where(since > 0, since**power, 0.0) for power in _POWERS)
    likelihood = np.max([_profile(shape, counts, expected) for shape in shapes], axis=0)
    plausible = np.flatnonzero(likelihood >= likelihood.max() - LIKELIHOOD_DROP)
    latest = firsts[plausible[-1]] + sizes[plausible[-1]] - 1
    return int(firsts[plausible[0]]), int(firsts[likelihood.argmax()]), int(latest)


def _profile(shape: Floats, counts: Floats, expected: Floats) -> Floats:
    """Each row's Poisson log likelihood over the background's, at its best amplitude."""
    exposure = shape @ expected
    excess = (shape > 0) @ (counts - expected)
    amplitude = np.maximum(excess, 0.0) / exposure
    for _ in range(_ITERATIONS):
        slope = shape / (1 + amplitude[:, None] * shape)
        curvature = np.maximum(slope**2 @ counts, np.finfo(float).tiny ** 0.5)
        # Newton's steps overshoot only downwards, where they are held above zero.
        amplitude = np.maximum(amplitude + (slope @ counts - exposure) / curvature, amplitude / 4)
    return np.log1p(amplitude[:, None] * shape) @ counts - amplitude * exposure
