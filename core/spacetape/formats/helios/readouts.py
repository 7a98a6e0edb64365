"""The 52 counters of experiment E7, and the series that their readouts make.

The coincidence conditions are those of Table 3 of the RATES tape; ¬ marks a veto.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import (
    Flags,
    Frames,
    Locate,
    Mask,
    SeriesBuilder,
    Settings,
    State,
    Timing,
    carried,
    flags,
)
from spacetape.formats.helios import modes, options, state
from spacetape.formats.helios.layout import CODE, NARROW_STRIPS, SELF_CHECK
from spacetape.formats.helios.state import Condition, Conditions
from spacetape.frozen import frozen_value
from spacetape.model.channel import Channel
from spacetape.model.columns import Coded, Column
from spacetape.model.layout import Layout
from spacetape.model.quality import Quality
from spacetape.model.series import Series

UNKNOWN = -1

_NOT_A_SPIN = "Its eight narrow strips lie side by side across the Sun, not around the spin."
_PERIOD_BEFORE = Timing(starts=(-1,))
_SECTORED_SET = ("SR1", "SR2", "SR3", "SXR", "R20")
_NOMINAL_SPIN_S = 1.0
_USUAL_SPIN_S = (0.95, 60 / 58.9)  # at a slower spin, the rolls do not fit a readout
_NARROW_STRIP, _WIDE_STRIP = 1 / 2048, 1 / 1024

Rows = NDArray[np.intp]
Floats = NDArray[np.float64]


@frozen_value
class Counter:
    """`positions` says what it counts at each position of its commutator."""

    name: str
    positions: tuple[str, ...]
    sectored: bool = False

    def channel(self, position: int) -> Channel:
        """What it counts at this position, from 0."""
        return Channel(
            self.name + ("ABCDEFGH"[position] if len(self.positions) > 1 else ""),
            description=self.positions[position],
            sectors=modes.SECTORS * self.sectored,
            no_anisotropy=_NOT_A_SPIN * (self.name == "SXR"),
        )


def _of(telescope: str, *conditions: str) -> tuple[str, ...]:
    return tuple(f"{telescope}: {condition}" for condition in conditions)


def _levels(telescope: str, condition: str, levels: str) -> tuple[str, ...]:
    return _of(telescope, *map(condition.format, levels))


_FIRST_ONLY = "SI{} ¬SII ¬SIIa ¬SIII"
_FIRST_TWO = "SI SII{} ¬SIIa ¬SIII"
_VLET_SECTORED = _levels("VLET", _FIRST_ONLY, "5678") + _levels(
    "VLET", "¬SI SII{} ¬SIIa ¬SIII", "5678"
)
_VLET_DETECTORS = ("SI", "SII", "SIIa", "SIII")

_UNSECTORED = (
    _of("HET", "(A2 K1 + A1 CI) B ¬CIII"),
    _of("HET", "A1 ¬A2 B CIII", "A1 B K2 ¬CIII"),
    _of("HET", "A2 B CIII", "A2 B K2 ¬CI"),
    _of("HET", "A2 B K2 CI ¬CII", "A1"),
    _of("HET", "A2 B K2 CI CII ¬CIII", "A2"),
    _of("HET", "A1 ¬A2 B ¬CI", "A1 ¬A2 B CI ¬CII"),
    _of("HET", "A1 ¬A2 B CI CII ¬CIII", "A2 B K1 ¬CI"),
    _of("HET", "A2 B K1 CI ¬CII", "A2 B K1 CI CII ¬CIII"),
    _of("VLET", *["SI SII SIIa SIII, of which the vetoes are unknown"] * 2),
    _levels("LET", "DI{}", "12345678"),
    _of("LET", "DI DII ¬F", "DI DII ΣD ¬F"),
    _of("LET", "DI DII E1 ¬F", "DI DII ΣD E3 ¬F"),
    _of("LET", "DI DII E2 ¬F", "DI DII ΣD E4 ¬F"),
    _of("LET", "DI", "DII", "E1", "F") + _of("HET", "B", "CI", "CII", "CIII"),
    _levels("VLET", _FIRST_ONLY, "1234"),
    _levels("VLET", _FIRST_TWO, "1234"),
    _of("VLET 1", *_VLET_DETECTORS) + _of("VLET 2", *_VLET_DETECTORS),
    _levels("VLET", _FIRST_ONLY, "1234"),
    _levels("VLET", _FIRST_TWO, "1234"),
    ("X-rays, not sectored",),
)
_SECTORED = {
    "SR1": _of("HET", "A1 ¬A2 B CI ¬CIII", "A2 B K1 ¬CIII")
    + _of("LET", "DI DII ¬F", "DI DII E1 ¬F"),
    "SR2": _VLET_SECTORED,
    "SR3": _VLET_SECTORED,
    "SXR": ("X-rays, in eight strips across the Sun",),
}

COUNTERS = {
    counter.name: counter
    for counter in (
        *(Counter(f"R{number}", positions) for number, positions in enumerate(_UNSECTORED, 1)),
        *(Counter(name, positions, sectored=True) for name, positions in _SECTORED.items()),
    )
}

_HIGH_ENERGY = ["R1", "R2[AB]", "R3?"]
_LOW_ENERGY = ["R11?", "R12?", "R13?"]
PRESETS = {
    "Overview": [["R4B", "R5B", "R9?"], ["R1", "R2[AB]"], ["SR2?"]],
    "High-energy telescope": [_HIGH_ENERGY, ["R4?", "R5?"], ["R6?", "R7?", "R8?"], ["SR1[AB]"]],
    "Low-energy telescope": [["R10?"], _LOW_ENERGY, ["SR1[CD]"]],
    "Very-low-energy telescopes": [["R15?", "R16?"], ["R18?", "R19?"], ["SR2?"], ["SR3?"]],
    "Single detectors": [["R4B", "R5B"], ["R14?"], ["R17?"]],
    "X-rays": [["R20"], ["SXR"]],
}


@dataclass(eq=False, kw_only=True)
class Readouts(Frames):
    """Each begins at its first line, and reports what was counted in the period before that."""

    layout: Layout
    """With a field for each counter."""
    locate: Locate
    format: NDArray
    bit_rate: NDArray
    ratio: NDArray
    unsectored_id: NDArray[np.int8]
    """The position of the commutators, or `UNKNOWN`."""
    sectored_id: NDArray[np.int8]
    spin_period: Floats
    """In seconds; NaN where the tape gives none."""
    xray_register: NDArray[np.int16]
    """The execute register; negative where it is unknown."""

    def ids_of(self, counter: Counter) -> NDArray[np.int8]:
        """The sequence IDs that govern this counter's commutator."""
        return self.sectored_id if counter.sectored else self.unsectored_id


class Words(NamedTuple):
    """One counter's word in each readout, or its eight words if it is sectored."""

    values: NDArray
    present: Mask
    quality: Flags


class Evidence(NamedTuple):
    """How one kind of tape gives the values on which live times depend."""

    spin_period: str
    spin_tolerance_s: float
    """By how much a sound period may differ from those around it."""
    xray_strips: str


def compressed_counts(words: NDArray) -> dict[str, Column]:
    """The columns of a series, from 12-bit words."""
    return {"counts": Coded(words, CODE.counts), "variance": Coded(words, CODE.variance)}


def rate_series(
    readouts: Readouts,
    words: Mapping[str, Words],
    to_columns: Callable[[NDArray], dict[str, Column]],
    switches: State,
    settings: Settings,
    evidence: Evidence,
) -> list[Series]:
    """Every series that has a sample, in instrument order. `to_columns` gives words' counts."""
    if not len(readouts):
        return []
    xrays = words["R20"].present & (to_columns(words["R20"].values)["counts"][:] > 0)
    conditions = _conditions(readouts, xrays, switches, settings)
    live_times = _live_times(readouts, switches, settings, evidence)
    first = _first_copies(readouts, words)
    as_sent = SeriesBuilder(readouts, locate=readouts.locate)
    # A sectored set belongs to the readout that first sent it, whichever copy is kept.
    as_first_sent = SeriesBuilder(readouts.take(first), locate=readouts.locate)
    series = []
    for name, counter in COUNTERS.items():
        values, wanted, quality = words[name]
        build, live_time = as_sent, None
        spoilt = state.holds(conditions, state.NO_PARTICLES | state.NO_XRAYS.get(name, 0))
        if name in _SECTORED_SET:
            seconds, assumed = live_times[name]
            build, live_time, wanted = as_first_sent, seconds[first], _once_each(wanted, first)
            quality = quality | flags(assumed[first], Quality.LIVE_TIME_ASSUMED)
            spoilt = spoilt[first]
        quality = quality | flags(spoilt, Quality.DATA_DOUBTFUL)
        series += [
            build.series(
                counter.channel(position),
                bits=readouts.layout[name].first_bits,
                timing=_PERIOD_BEFORE,
                kept=wanted & in_position,
                live_time=live_time,
                quality=quality,
                states=(),
                **to_columns(values),
            )
            for position, in_position in enumerate(_commutate(readouts, counter))
        ]
    return [one for one in series if len(one)]


def _conditions(readouts: Readouts, xrays: Mask, switches: State, settings: Settings) -> Conditions:
    """What may have held while each readout was counted. What spoils counts gets a finding."""
    times, register = readouts.times, readouts.xray_register
    self_check = state.marked(register & SELF_CHECK > 0, Condition.SELF_CHECK)
    checks = State.of(times, self_check, register >= 0)
    now, counted = state.around(switches, times.start, times.duration)
    checking, checked = state.around(checks, times.start, times.duration)
    now, counted = now | checking, counted | checked
    if (off := state.holds(now, Condition.NO_HIGH_VOLTAGE)).any():
        # The documents give this bit both senses, and nothing is counted without the voltage.
        counting = np.count_nonzero(off & xrays)
        guess = "on" if off.all() and 2 * counting > len(off) else "telemetry"
        why = (
            f"The tape has it off in {off.sum():,} readouts, and {counting:,} of them have X-rays."
        )
        if settings.assume(options.XRAY_VOLTAGE, guess, why) == "on":
            now, counted = (one & ~np.uint8(Condition.NO_HIGH_VOLTAGE) for one in (now, counted))
    readouts.findings += state.findings(times, now)
    return counted


def _commutate(readouts: Readouts, counter: Counter) -> list[Mask | bool]:
    """For each position of the counter's commutator, the readouts that were counted in it."""
    if (count := len(counter.positions)) == 1:
        return [True]
    ids = readouts.ids_of(counter)
    known, position = ids != UNKNOWN, ids & (count - 1)
    return [known & (position == one) for one in range(count)]


def _first_copies(readouts: Readouts, words: Mapping[str, Words]) -> Rows:
    """For each readout, the one that first sent its sectored set.

    The sectored counters are read again unchanged until their rolls are complete.
    """
    ids, times = readouts.sectored_id, readouts.times
    unknown = (ids[1:] == UNKNOWN) | (ids[:-1] == UNKNOWN)
    later = np.flatnonzero((ids[1:] == ids[:-1]) | unknown) + 1
    compared, differ = np.zeros((2, len(later)), np.int64)
    for name in _SECTORED_SET:
        present, values = words[name].present, words[name].values.reshape(len(ids), -1)
        both = present[later] & present[later - 1]
        differ += both * (values[later] != values[later - 1]).sum(axis=1)
        compared += both * values.shape[1]
    periods = (times.start[later] - times.start[later - 1]) / times.duration[later - 1]
    adjacent, equal = (periods > 0.5) & (periods < 1.5), (compared > 0) & (differ == 0)
    same_id, near = ~unknown[later - 1], (periods > 0.5) & (periods < modes.SEQUENCE_IDS - 0.5)
    again = adjacent & equal | same_id & (near & equal | adjacent & (2 * differ <= compared))
    first, differing = np.arange(len(ids)), np.zeros(len(ids), np.bool_)
    first[later[again]], differing[later[same_id & adjacent & (differ > 0)]] = 0, True
    message = (
        "A sectored set comes again under the same sequence ID, but with other counts. If most "
        "words agree it is a repeat, and the first copy is kept; otherwise both are."
    )
    readouts.findings += times.findings("data-quality", differing, message)
    return np.maximum.accumulate(first)


def _once_each(present: Mask, first: Rows) -> Mask:
    """Marks the earliest whole copy of each set."""
    rows, wanted = np.flatnonzero(present), present.copy()
    wanted[rows[1:][np.diff(first[rows]) == 0]] = False
    return wanted


def _live_times(
    readouts: Readouts, switches: State, settings: Settings, evidence: Evidence
) -> dict[str, tuple[Floats, Mask]]:
    """For each counter of the sectored set: its seconds, and where they are assumed."""
    why = "It is sent with the sectored X-ray counts, but its gate is not described."
    by_rolls = settings.assume_default(options.R20_LIVE_TIME, why) == "rolls"
    seconds, assumed = _rolling_time(readouts, switches, settings, evidence)
    narrow, doubted = readouts.xray_register & NARROW_STRIPS > 0, readouts.xray_register < 0
    why = f"{evidence.xray_strips} Without it, wide is used and flagged."
    if (strips := settings.assume_default(options.XRAY_STRIPS, why)) == "telemetry":
        # A readout that shows a new width was counted, in part, with the old one.
        last = carried(narrow, ~doubted)
        narrow, doubted = narrow & ~doubted, doubted | np.append(False, last[1:] != last[:-1])
    else:
        narrow, doubted = np.full_like(narrow, strips == "narrow"), np.zeros_like(doubted)
    strip = np.where(narrow, _NARROW_STRIP, _WIDE_STRIP)
    return {
        **dict.fromkeys(("SR1", "SR2", "SR3"), (seconds / modes.SECTORS, assumed)),
        "SXR": (seconds * strip, assumed | doubted),
        "R20": (seconds if by_rolls else readouts.times.duration / 1000, np.ones_like(assumed)),
    }


def _rolling_time(
    readouts: Readouts, switches: State, settings: Settings, evidence: Evidence
) -> tuple[Floats, Mask]:
    """The seconds for which a set of eight sectors counts, and where that is assumed."""
    rolls = settings.assume_default(
        options.SECTOR_ROLLS,
        "The mode table gives them while the sector synchronizer is on; while it is off, the "
        "whole readout counts, flagged. Modes that the table lacks are estimated and flagged.",
    )
    start, period = readouts.times.start, readouts.times.duration
    if rolls == "unsynchronized":
        return period / 1000, np.ones(len(readouts), np.bool_)
    spin, assumed = _spin_periods(readouts, settings, evidence)
    if rolls not in ("telemetry", "table"):
        return int(rolls) * spin, assumed
    count, listed = modes.rolls_of(readouts.format, readouts.bit_rate, readouts.ratio)
    seconds, assumed = count * spin, assumed | ~listed
    if rolls == "telemetry":
        off = state.holds(switches.at(start - period // 2), Condition.UNSYNCHRONIZED)
        seconds = np.where(off, period / 1000, seconds)
        assumed |= state.holds(state.around(switches, start, period)[1], Condition.UNSYNCHRONIZED)
    return seconds, assumed


def _spin_periods(
    readouts: Readouts, settings: Settings, evidence: Evidence
) -> tuple[Floats, Mask]:
    """Of each readout, in seconds; and where that is assumed."""
    spin, why = readouts.spin_period, "Without one, the last is used, or else 1 s, and flagged."
    period = settings.assume_default(options.SPIN_PERIOD, f"{evidence.spin_period} {why}")
    if period != "telemetry":
        return np.full_like(spin, float(period)), np.zeros(len(spin), np.bool_)
    if (sound := modes.is_possible_spin(spin)).any():
        sound[sound] = ~_contradicted(spin[sound], evidence.spin_tolerance_s)
    message = "The spin period is impossible, or its neighbours contradict it. It is not used."
    readouts.findings += readouts.times.findings("data-quality", ~sound & ~np.isnan(spin), message)
    usual = (spin > _USUAL_SPIN_S[0]) & (spin <= _USUAL_SPIN_S[1])
    return carried(spin, sound, _NOMINAL_SPIN_S), ~(sound & usual)


def _contradicted(spin: Floats, tolerance: float) -> Mask:
    """A word is repeated until the next comes, so runs of one value are judged, by those beside."""
    first = np.flatnonzero(np.diff(spin, prepend=0))
    lengths = np.diff(first, append=len(spin))
    values, beside = np.pad(spin[first], 1, "reflect"), np.pad(lengths, 1)
    before, own, after = values[:-2], values[1:-1], values[2:]
    apart = np.minimum(np.abs(own - before), np.abs(own - after))
    odd = (apart > tolerance + np.abs(after - before)) & (lengths < beside[:-2] + beside[2:])
    return np.repeat(odd, lengths)
