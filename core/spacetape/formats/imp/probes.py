"""Telling the right reading of compressed counts from a wrong one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.log_counts import LogCode
from spacetape.decoding.options import Option, Settings
from spacetape.model.names import count_of

PROBE_RECORDS = 64
_MOST_COUNTS = 1 << 22  # over 800,000 a second for a snapshot; the counters manage 640,000
_TIE = 0.02


@dataclass(frozen=True)
class _Fit:
    possible: bool
    """Most pages could have come from the hardware. Voting by page outweighs damaged ones."""
    odd_share: float
    mean_magnitude: float


def _fit(words: NDArray, code: LogCode) -> _Fit:
    counts = code.counts[words]
    excessive = counts > _MOST_COUNTS
    pages = (code.impossible[words].mean(axis=1) <= 0.1) & (excessive.mean(axis=1) <= 0.5)
    odd = code.implausible[words] | excessive
    return _Fit(bool(pages.mean() >= 0.5), float(odd.mean()), float(np.log1p(counts).mean()))


def probe_words(
    settings: Settings,
    option: Option,
    readings: Mapping[str, tuple[NDArray, LogCode]],
    likely: str | None = None,
) -> str | None:
    """Settle `option`, given the words (a row per page) and the code that each answer leads to.

    Where several fit equally, `likely` wins, or else the lowest counts: misread words are wild.
    """
    pages = len(next(iter(readings.values()))[0])
    if not pages:
        return settings.probe(option, None, "No page has words to judge by.")
    fits = {answer: _fit(words, code) for answer, (words, code) in readings.items()}
    shares = ", ".join(f"{fit.odd_share:.0%} if {answer}" for answer, fit in fits.items())
    evidence = f"Words that break the counter's rules, in {count_of(pages, 'page')}: {shares}."
    possible = {answer: fit for answer, fit in fits.items() if fit.possible}
    least = min((fit.odd_share for fit in possible.values()), default=0.0)
    best = [answer for answer, fit in possible.items() if fit.odd_share <= least + _TIE]
    if len(best) > 1:
        why = "is the likelier reading of the documents" if likely else "gives the lower counts"
        evidence += f" That does not decide it; this answer {why}."
        best = [likely or min(best, key=lambda answer: fits[answer].mean_magnitude)]
    return settings.probe(option, best[0] if best else None, evidence)


def probed_pages(some_fill: NDArray[np.uint16]) -> NDArray[np.bool_]:
    """The pages to judge by: those without fill, or else those with the least."""
    amount = np.bitwise_count(some_fill)
    return amount == amount.min(initial=15)
