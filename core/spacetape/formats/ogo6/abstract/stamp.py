"""Where the first six bytes of a C record keep its day, its time and its bit rate."""

from dataclasses import dataclass

import numpy as np

from spacetape.decoding.options import Option, Settings
from spacetape.decoding.timestamps import (
    Stamps,
)
from spacetape.formats.ogo6.abstract.layout import (
    DAY_BIT,
    DAY_BITS,
    RATE_BIT,
    RATE_BITS,
    STAMP_BITS,
    TIME_BIT,
    TIME_BITS,
    free_bits,
)
from spacetape.formats.ogo6.frames import Mask, Raw
from spacetape.formats.ogo6.mission import FRAME_MS_OF_RATE_CODE
from spacetape.formats.ogo6.timing import Integers, frame_ms_of_step
from spacetape.model.times import DAY_MS

NEAR_MS = 120_000
"""D records come each minute, so one lies this near to every C record."""
_SAMPLE = 1000
_LEAST_SHARE, _CLEAR_SHARE = 1 / 3, 2 / 3


@dataclass(frozen=True, eq=False)
class _Sample:
    """C records, each with the next one and with the D records before and after it."""

    stamp: Integers
    following: Integers
    together: Mask
    """The next one is of the same acquisition."""
    orbit: Stamps

    @classmethod
    def of(cls, sequences: Raw, acquisition: Integers, orbit: Stamps) -> "_Sample":
        stamp = sequences["stamp"].astype(np.int64)
        rows = np.unique(np.linspace(0, len(stamp) - 1, min(len(stamp), _SAMPLE)).astype(np.intp))
        after = np.searchsorted(orbit.address, sequences["address"][rows])
        around = np.clip([after - 1, after], 0, len(orbit) - 1)[: 2 * bool(len(orbit))]
        together = acquisition[rows] == acquisition.take(rows + 1, mode="clip")
        return cls(stamp[rows], stamp.take(rows + 1, mode="clip"), together, orbit.take(around))

    def spaced(self, time_bit: int) -> Integers:
        step = _bits(self.following, time_bit, TIME_BITS) - _bits(self.stamp, time_bit, TIME_BITS)
        return frame_ms_of_step(step) * self.together

    def time_fit(self, bit: int) -> tuple[int, int]:
        """How many are near a D record, and a score. After midnight, half a time is near too."""
        time = _bits(self.stamp, bit, TIME_BITS)
        miss = (time - self.orbit.millisecond + DAY_MS // 2) % DAY_MS - DAY_MS // 2
        near = (np.abs(miss) <= NEAR_MS).any(axis=0) & (time <= DAY_MS + NEAR_MS)
        between = (miss >= 0).any(axis=0) & (miss <= 0).any(axis=0)
        signs = (near, near & between, self.spaced(bit)[near])
        return int(near.sum()), int(sum(map(np.count_nonzero, signs)))

    def day_fit(self, bit: int, time_bit: int) -> int:
        """Of two D records with midnight between them, only one has the right day."""
        beside = np.abs(_bits(self.stamp, time_bit, TIME_BITS) - self.orbit.millisecond) <= NEAR_MS
        same = _bits(self.stamp, bit, DAY_BITS) == self.orbit.day
        return int((same & (beside | ~beside.any(axis=0))).any(axis=0).sum())

    def rest_fit(self, day_bit: int, time_bit: int) -> int:
        """How well the bits that are left over pass for the code of the bit rate."""
        fits = _code_fits(self.stamp, self.spaced(time_bit), day_bit, time_bit)
        return max(map(sum, fits.values()), default=0)


def probe_stamp(settings: Settings, sequences: Raw, acquisition: Integers, orbit: Stamps) -> bool:
    """Settle `day-bit` and `time-bit`, given each C record's `stamp`. False if either is open."""
    sample = _Sample.of(sequences, acquisition, orbit)

    def best_day(time_bit: int) -> tuple[int, int, int]:
        fits = (
            (sample.day_fit(bit, time_bit), sample.rest_fit(bit, time_bit), bit)
            for bit in free_bits(DAY_BITS, {time_bit: TIME_BITS})
        )
        return max(fits, key=lambda fit: fit[:2], default=(0, 0, 0))

    fits = {bit: sample.time_fit(bit) for bit in free_bits(TIME_BITS, {})}
    top = max(score for _, score in fits.values())
    ties = {bit: best_day(bit)[:2] for bit, (_, score) in fits.items() if score == top}
    best, *rivals = (bit for bit, fit in ties.items() if fit == max(ties.values()))
    time_bit = _settle(settings, TIME_BIT, best, fits[best][0], len(sample.stamp), rivals)
    if time_bit is None:
        return False
    agreeing, _, day_bit = best_day(time_bit)
    return _settle(settings, DAY_BIT, day_bit, agreeing, len(sample.stamp), []) is not None


def coded_frame_ms(settings: Settings, stamp: Integers, spaced: Integers) -> Integers:
    """The frame lengths that the codes give, if their place can be told, or else zeros.

    `spaced` has those that the spacing of the records shows, and 0 for the others.
    """
    stamp, shown = stamp.astype(np.int64), np.count_nonzero(spaced)
    day_bit, time_bit = (int(settings.choices[option.name]) for option in (DAY_BIT, TIME_BIT))
    fits = _code_fits(stamp, spaced, day_bit, time_bit)
    best = max(fits, key=fits.__getitem__, default=0)
    agreeing, explained = fits.get(best, (0, 0))
    if (agreeing / shown if shown else explained / len(stamp)) <= _CLEAR_SHARE:
        return np.zeros_like(spaced)
    evidence = (
        f"There it agrees with {agreeing:,} of the {shown:,} sequences whose spacing shows the "
        f"bit rate, and leaves no other bit set in {explained:,} of {len(stamp):,} C records. It "
        "is used, flagged, only where the spacing shows nothing."
    )
    return _frame_ms(stamp, int(settings.assume(RATE_BIT, str(best), evidence)))


def _code_fits(
    stamp: Integers, spaced: Integers, day_bit: int, time_bit: int
) -> dict[int, tuple[int, int]]:
    """For each place of the code: the records that agree with `spaced`, and with no stray bit."""
    taken = {day_bit: DAY_BITS, time_bit: TIME_BITS}
    rest = stamp & ~(_mask(day_bit, DAY_BITS) | _mask(time_bit, TIME_BITS))
    return {
        bit: (
            int((_frame_ms(stamp, bit) == spaced).sum()),
            int((rest & ~_mask(bit, RATE_BITS) == 0).sum()),
        )
        for bit in sorted(free_bits(RATE_BITS, taken), key=lambda bit: (bit % 2 == 0, bit))
    }


def _frame_ms(stamp: Integers, rate_bit: int) -> Integers:
    return np.take(FRAME_MS_OF_RATE_CODE, _bits(stamp, rate_bit, RATE_BITS))


def _mask(first: int, width: int) -> int:
    return (1 << width) - 1 << STAMP_BITS + 1 - first - width


def _bits(stamp: Integers, first: int, width: int) -> Integers:
    return stamp >> (STAMP_BITS + 1 - first - width) & (1 << width) - 1


def _settle(
    settings: Settings, option: Option, best: int, agreeing: int, tried: int, rivals: list[int]
) -> int | None:
    evidence = (
        f"At best, {agreeing:,} of {tried:,} C records tried agree with the D records around them."
    )
    guess = str(best) if agreeing > _LEAST_SHARE * tried else None
    if guess and rivals:
        evidence += f" That does not decide it: {' or '.join(map(str, rivals))} would fit as well."
    chosen = settings.probe(option, guess, evidence)
    return None if chosen is None else int(chosen)
