"""How long the sectored counters were open: the spin period, and the mode that they followed."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from spacetape.decoding import (
    Flags,
    Integers,
    Mask,
    Option,
    Settings,
    State,
    carried,
    flags,
    number_between,
)
from spacetape.formats.imp.frames import Pages, Readings, has_reading
from spacetape.formats.imp.telemetry import PAGE_MS, SECTORS, SPIN_WORD, Gating
from spacetape.model.quality import Quality

Seconds = NDArray[np.float64]

_SPIN_SEQUENCES = (4, 12)
_SHORTEST_SPIN_S, _LONGEST_SPIN_S = 0.5, 5.0
_SPIN_AGREEMENT = 0.01
_NEIGHBOURS = 4  # words on each side, which outvote those of two pages
_parse_spin = number_between(_SHORTEST_SPIN_S, _LONGEST_SPIN_S)

SPIN_PERIOD = Option(
    "spin-period", "Spin period in seconds", ("recorded",), _parse_spin, "1.305 (0.5 to 5)"
)


class Sectoring(NamedTuple):
    """By page and readout: a sector's live time, when the counting ended, and the flags."""

    live_time: Seconds
    longest_ms: Integers
    quality: Flags


def possible_spins(words: NDArray, longest: float = _LONGEST_SPIN_S) -> Seconds:
    """The spin period that each word gives, or NaN."""
    seconds = SPIN_WORD.convert(words, 16)
    return np.where((seconds >= _SHORTEST_SPIN_S) & (seconds <= longest), seconds, np.nan)


def recorded_spins(pages: Pages, gating: Gating) -> Seconds:
    """Each page's first spin period that is possible and that its neighbours bear out, or NaN."""
    has_data = np.transpose([pages.has_data(sequence) for sequence in _SPIN_SEQUENCES])
    longest = PAGE_MS["high"] / 1000 / gating.readouts / gating.spins
    periods = np.where(has_data, possible_spins(pages.words["spin period"], longest), np.nan)
    seconds = periods[known := ~np.isnan(periods)]
    if len(seconds) and np.ptp(seconds) > _SPIN_AGREEMENT * seconds.min():
        around = sliding_window_view(np.pad(seconds, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
        usual = np.sort(around)[:, _NEIGHBOURS]
        periods[known] = np.where(abs(seconds - usual) > _SPIN_AGREEMENT * usual, np.nan, seconds)
    return np.where(np.isnan(periods[:, 0]), periods[:, 1], periods[:, 0])


def in_tm_mode(pages: Pages, tm_flag: Readings) -> Mask:
    """Whether each page was in TM mode at all. One that does not tell is like the nearest."""
    tm_mode, known = (tm_flag == 1).any(axis=1), has_reading(tm_flag)
    return np.where(known, tm_mode, State.of(pages.times, tm_mode, known).at(pages.times.start))


def sectoring(
    pages: Pages,
    gating: Gating,
    spin: Seconds,
    tm_flag: Readings,
    settings: Settings,
    evidence: str = "",
) -> Sectoring:
    """Each readout takes the mode of the page that counted it.

    `evidence` is given where the place of the spin period in a page is itself a guess.
    """
    tm_page, unread = in_tm_mode(pages, tm_flag), ~has_reading(tm_flag)
    # As a rule all readouts are alike, and the first stands for the rest.
    later = gating.readouts - 1 if (tm_page | unread).any() else 0
    counted_in = np.column_stack([pages.previous, *[np.arange(len(pages))] * later])
    tm_mode, switched = tm_page[counted_in], tm_page & (tm_flag == 0).any(axis=1)
    # The flag is read only twice in a page, so the time of a change is not known.
    assumed = (tm_mode != tm_page[:, None]) | switched[counted_in]
    assumed |= unread[counted_in] & unread[:, None]

    needed = np.asarray(~tm_mode.all(axis=1))
    period, guessed = _settle_spins(pages, spin, needed, gating.nominal_spin_s, settings, evidence)
    spins_s, page_s = gating.spins * period[:, None], pages.times.duration[counted_in] / 1000
    page_s[:, 0] = pages.before_ms / 1000
    return Sectoring(
        np.where(tm_mode, gating.tm_share * page_s, spins_s / SECTORS),
        np.rint(1000 * np.where(tm_mode, page_s, spins_s)).astype(np.int64),
        flags(assumed | guessed[:, None] & ~tm_mode, Quality.LIVE_TIME_ASSUMED)
        | flags(tm_mode, Quality.NO_DIRECTION),
    )


def _settle_spins(
    pages: Pages, spin: Seconds, needed: Mask, nominal: float, settings: Settings, evidence: str
) -> tuple[Seconds, Mask]:
    """A period for each page, and whether it is assumed, and not its recorded `spin`."""
    known, choice = ~np.isnan(spin), "recorded"
    if needed.any() and not known.any():
        why = "No page has a possible one; this is the nominal period, and sectors are flagged."
        choice = settings.assume(SPIN_PERIOD, f"{nominal:g}", why)
    elif (evidence and needed.any()) or SPIN_PERIOD.name in settings.forced:
        choice = settings.assume(SPIN_PERIOD, choice, evidence)
    if choice != "recorded":
        guessed = SPIN_PERIOD.name not in settings.forced
        return np.full(len(pages), float(choice)), needed & guessed
    if known.any():
        lacking = needed & ~known & np.any([pages.has_data(s) for s in _SPIN_SEQUENCES], axis=0)
        message = (
            "The spin period is impossible, or its neighbours contradict it. Sectors take that of "
            "another page, flagged."
        )
        pages.findings += pages.times.findings("data-quality", lacking, message)
    return carried(spin, known, nominal), needed & ~known
