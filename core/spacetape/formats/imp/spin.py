"""The spin period, on which the live time of every sector depends."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.frames import carried
from spacetape.decoding.options import Option, Settings
from spacetape.formats.imp.pages import Pages
from spacetape.formats.imp.telemetry import SPIN_PERIOD as SPIN_WORD

SPIN_SEQUENCES = (4, 12)
_SHORTEST_S, _LONGEST_S = 0.5, 5.0
_AGREEMENT = 0.01


def _parse_seconds(text: str) -> float:
    if not _SHORTEST_S <= float(text) <= _LONGEST_S:
        raise ValueError(text)
    return float(text)


SPIN_PERIOD = Option(
    "spin-period", "Spin period in seconds", ("recorded",), _parse_seconds, "1.305 (0.5 to 5)"
)


def possible_periods(words: NDArray) -> NDArray[np.float64]:
    """In seconds, or NaN."""
    seconds = SPIN_WORD.convert(words, 16)
    return np.where((seconds >= _SHORTEST_S) & (seconds <= _LONGEST_S), seconds, np.nan)


def recorded_periods(pages: Pages) -> NDArray[np.float64]:
    """One for each page, or NaN. Of two readings that disagree, the more usual one counts."""
    first, second = (
        np.where(pages.has_data(sequence), seconds, np.nan)
        for sequence, seconds in zip(
            SPIN_SEQUENCES, possible_periods(pages.raw["spin period"]).T, strict=True
        )
    )
    period = np.where(np.isnan(first), second, first)
    if (differ := np.abs(first - second) > _AGREEMENT * first).any():
        usual = np.nanmedian([first, second])
        period = np.where(differ & (np.abs(second - usual) < np.abs(first - usual)), second, period)
    return period


def settle_periods(
    pages: Pages,
    recorded: NDArray[np.float64],
    needed: NDArray[np.bool_],
    nominal: float,
    settings: Settings,
    evidence: str = "",
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A period for each page, and whether it is assumed and not the page's own.

    `evidence` is given where the place of the period in a page is itself a guess.
    """
    known, choice = ~np.isnan(recorded), "recorded"
    if needed.any() and not known.any():
        why = "No page has a possible one; this is the nominal period, and sectors are flagged."
        choice = settings.assume(SPIN_PERIOD, f"{nominal:g}", why)
    elif evidence or SPIN_PERIOD.name in settings.forced:
        choice = settings.assume(SPIN_PERIOD, choice, evidence)
    if choice != "recorded":
        guessed = SPIN_PERIOD.name not in settings.forced
        return np.full(len(pages), float(choice)), needed & guessed
    if known.any():
        lacking = needed & ~known & np.any([pages.has_data(s) for s in SPIN_SEQUENCES], axis=0)
        message = "The spin period is impossible. Sectors take that of another page, flagged."
        pages.findings += pages.units.findings("data-quality", lacking, message)
    return carried(recorded, known, nominal), needed & ~known
