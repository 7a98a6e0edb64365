"""From readouts of the 52 counters to series: commutation, repeated sets and live times."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.series import make_series
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.channels import COUNTERS, Counter
from spacetape.model.columns import Column, Derived, compact, take
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.progress import checkpoint
from spacetape.model.quality import Quality
from spacetape.model.series import Series

UNKNOWN = -1
ASSUMED = np.uint16(Quality.LIVE_TIME_ASSUMED)

_NOMINAL_SPIN_S = 1.0
_BELIEVABLE_SPIN_S = (0.5, 2.0)
_USUAL_SPIN_SPREAD_S = 0.05
_NARROW_STRIP, _WIDE_STRIP = 1 / 2048, 1 / 1024
_SECTORED_SET = ("SR1", "SR2", "SR3", "SXR", "R20")

Rows = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.uint16]
ToColumns = Callable[[NDArray], dict[str, Column]]
"""Turns stored words into the `counts` and `variance` of a series."""


@dataclass(frozen=True, eq=False)
class Readouts:
    """A row per readout, in the order of the tape."""

    units: FrameTimes
    """Each begins at the readout's first line, and lasts until the next readout."""
    format: NDArray
    bit_rate: NDArray
    ratio: NDArray
    unsectored_id: NDArray[np.int8]
    """The position of the commutators, or `UNKNOWN`."""
    sectored_id: NDArray[np.int8]
    spin_period: Floats
    """In seconds; NaN where the tape gives none."""
    narrow_strips: NDArray[np.int8]
    """1, 0 or `UNKNOWN`."""
    quality: Flags
    """What holds for all its samples."""


@dataclass(frozen=True, eq=False)
class Words:
    """One counter's word in each readout, or its eight words if it is sectored."""

    values: NDArray
    present: NDArray[np.bool_]
    address: Column
    quality: Flags
    sector_offset: Derived | NDArray[np.int64] | None = None
    """A row for each readout, or one array for all."""


@dataclass(frozen=True)
class Evidence:
    """How one kind of tape gives the values on which live times depend."""

    spin_period: str
    xray_strips: str


def rate_series(
    readouts: Readouts,
    words: Mapping[str, Words],
    to_columns: ToColumns,
    settings: Settings,
    evidence: Evidence,
) -> tuple[list[Series], list[Finding]]:
    """Every series that has a sample, in instrument order."""
    if not len(readouts.units):
        return [], []
    live_times = _LiveTimes(readouts, settings, evidence)
    counted_in, differing = _find_repeats(readouts, words)
    builder = _Builder(readouts, to_columns)
    series: list[Series] = []
    for done, counter in enumerate(COUNTERS.values()):
        checkpoint(f"Sorting the rates of {readouts.units.tape.name}", done, len(COUNTERS))
        first = counted_in if counter.name in _SECTORED_SET else None
        series += builder.series(counter, words[counter.name], first, *live_times.of(counter.name))
    message = (
        "A sectored set comes again under the same sequence ID, but with other counts. If most "
        "words agree it is a repeat, and the first copy is kept; otherwise both are."
    )
    return series, readouts.units.findings("data-quality", differing, message)


def _find_repeats(readouts: Readouts, words: Mapping[str, Words]) -> tuple[Rows, NDArray[np.bool_]]:
    """For each readout, the one that first sent its sectored set; and where two copies differ.

    The sectored counters are read again unchanged until their rolls are complete.
    """
    ids, units = readouts.sectored_id, readouts.units
    unknown = (ids[1:] == UNKNOWN) | (ids[:-1] == UNKNOWN)
    later = np.flatnonzero((ids[1:] == ids[:-1]) | unknown) + 1
    compared, differ = np.zeros((2, len(later)), np.int64)
    for name in _SECTORED_SET:
        present, values = words[name].present, words[name].values.reshape(len(ids), -1)
        both = present[later] & present[later - 1]
        differ += both * (values[later] != values[later - 1]).sum(axis=1)
        compared += both * values.shape[1]
    periods = (units.start[later] - units.start[later - 1]) / units.duration[later - 1]
    adjacent, equal = (periods > 0.5) & (periods < 1.5), (compared > 0) & (differ == 0)
    same_id, near = ~unknown[later - 1], (periods > 0.5) & (periods < modes.SEQUENCE_IDS - 0.5)
    again = adjacent & equal | same_id & (near & equal | adjacent & (2 * differ <= compared))
    first, differing = np.arange(len(ids)), np.zeros(len(ids), np.bool_)
    first[later[again]], differing[later[same_id & adjacent & (differ > 0)]] = 0, True
    return np.maximum.accumulate(first), differing


class _LiveTimes:
    """Each counter's live time in each readout, with flags where it is assumed."""

    def __init__(self, readouts: Readouts, settings: Settings, evidence: Evidence) -> None:
        self._readouts, self._settings, self._evidence = readouts, settings, evidence
        self._period = compact(readouts.units.duration / 1000)

    def of(self, name: str) -> tuple[Floats, Flags]:
        quality = self._readouts.quality
        if name == "R20":
            evidence = "It is sent with the sectored X-ray counts, but its gate is not described."
            by_rolls = self._settings.assume(options.R20_LIVE_TIME, "readout", evidence) == "rolls"
            return self._rolling[0] if by_rolls else self._period, quality | ASSUMED
        if not COUNTERS[name].sectored:
            return self._period, quality
        seconds, assumed = self._rolling
        if name == "SXR":
            share, unknown = self._strip_share()
            return seconds * share, quality | (assumed | unknown) * ASSUMED
        return compact(seconds / modes.SECTORS), quality | assumed * ASSUMED

    @cached_property
    def _rolling(self) -> tuple[Floats, NDArray[np.bool_]]:
        """The seconds for which a set of eight sectors counts, and where that is assumed."""
        readouts = self._readouts
        choice = self._settings.assume(
            options.SECTOR_ROLLS,
            "table",
            "The mode table gives them while the sector synchronizer is on, as it is taken to be. "
            "Modes that the table lacks are estimated and flagged.",
        )
        if choice == "unsynchronized":
            return self._period, np.ones(len(self._period), np.bool_)
        spin, no_spin = self._spin_period()
        if choice != "table":
            return int(choice) * spin, no_spin
        rolls, listed = modes.rolls_of(readouts.format, readouts.bit_rate, readouts.ratio)
        return rolls * spin, no_spin | ~listed

    def _spin_period(self) -> tuple[Floats, NDArray[np.bool_]]:
        spin = self._readouts.spin_period
        evidence = f"{self._evidence.spin_period} Without one, 1 s is used and flagged."
        choice = self._settings.assume(options.SPIN_PERIOD, "telemetry", evidence)
        if choice != "telemetry":
            return np.full_like(spin, float(choice)), np.zeros(len(spin), np.bool_)
        known = (spin > _BELIEVABLE_SPIN_S[0]) & (spin < _BELIEVABLE_SPIN_S[1])
        usual = np.abs(spin - _NOMINAL_SPIN_S) < _USUAL_SPIN_SPREAD_S
        return np.where(known, spin, _NOMINAL_SPIN_S), ~usual

    def _strip_share(self) -> tuple[Floats, NDArray[np.bool_]]:
        narrow = self._readouts.narrow_strips
        evidence = f"{self._evidence.xray_strips} Without it, wide is used and flagged."
        choice = self._settings.assume(options.XRAY_STRIPS, "telemetry", evidence)
        if choice != "telemetry":
            narrow = np.full_like(narrow, choice == "narrow")
        return np.where(narrow == 1, _NARROW_STRIP, _WIDE_STRIP), narrow == UNKNOWN


_Axis = tuple[Rows, NDArray[np.int64], dict]
"""Readouts, their times, and the columns already taken for them."""


class _Builder:
    """Makes series that share their time axes wherever they have the same readouts."""

    def __init__(self, readouts: Readouts, to_columns: ToColumns) -> None:
        self._readouts, self._to_columns = readouts, to_columns
        self._duration = compact(readouts.units.duration)
        # A readout reports the period before its first line.
        self._midpoint = readouts.units.start - self._duration + self._duration // 2
        self._axes: dict[tuple[bool, int, int], _Axis] = {}

    def series(
        self, counter: Counter, words: Words, first: Rows | None, live_time: Floats, quality: Flags
    ) -> Iterable[Series]:
        wanted = words.present if first is None else _once_each(words.present, first)
        all_wanted = wanted.all()
        for position in range(len(counter.positions)):
            rows, time, taken = self._axis(counter, position)
            timed_by = rows
            if not all_wanted and not (chosen := wanted[rows]).all():
                rows, taken = rows[chosen], {}
                timed_by = rows if first is None else first[rows]
                time = self._midpoint[timed_by]
            if not len(rows):
                continue
            offset, timed = words.sector_offset, taken if timed_by is rows else {}
            if isinstance(offset, Derived):
                offset = Derived(take(offset.base, rows, taken), offset.convert)
            yield make_series(
                counter.channel(position),
                time=time,
                duration=take(self._duration, timed_by, timed),
                live_time=take(live_time, timed_by, timed),
                address=take(words.address, rows, taken),
                quality=words.quality.take(rows) | quality.take(timed_by),
                sector_offset=offset,
                **self._to_columns(words.values.take(rows, axis=0)),
            )

    def _axis(self, counter: Counter, position: int) -> _Axis:
        count = len(counter.positions)
        key = (counter.sectored and count > 1, count, position)
        if key not in self._axes:
            ids = self._readouts.sectored_id if key[0] else self._readouts.unsectored_id
            rows = np.flatnonzero(
                (ids & (count - 1) == position) & ((ids != UNKNOWN) | (count == 1))
            )
            self._axes[key] = rows, self._midpoint[rows], {}
        return self._axes[key]


def _once_each(present: NDArray[np.bool_], first: Rows) -> NDArray[np.bool_]:
    """Marks the earliest whole copy of each set."""
    rows, wanted = np.flatnonzero(present), present.copy()
    wanted[rows[1:][np.diff(first[rows]) == 0]] = False
    return wanted
