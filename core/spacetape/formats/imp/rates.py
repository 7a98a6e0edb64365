"""From a counter's words to its series: the order of their bits, their fill, and the spin."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.log_counts import LogCode
from spacetape.decoding.frames import Mask, carried, flags
from spacetape.decoding.options import Option, Settings, number_between
from spacetape.decoding.series import SeriesBuilder, Timing
from spacetape.formats.imp.frames import Pages
from spacetape.formats.imp.telemetry import SNAPSHOTS, SPIN_WORD
from spacetape.model.channel import Channel
from spacetape.model.columns import Coded, compact
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.series import Series

Seconds = NDArray[np.float64]

PROBE_RECORDS = 64
_MOST_COUNTS = 1 << 22  # over 800,000 a second for a snapshot; the counters manage 640,000
_TIE = 0.02

_SPIN_SEQUENCES = (4, 12)
_SHORTEST_SPIN_S, _LONGEST_SPIN_S = 0.5, 5.0
_SPIN_AGREEMENT = 0.01
_parse_spin = number_between(_SHORTEST_SPIN_S, _LONGEST_SPIN_S)

SECTOR_MODE = Option("sector-mode", "What the sectors follow", ("oa", "tm"))
SPIN_PERIOD = Option(
    "spin-period", "Spin period in seconds", ("recorded",), _parse_spin, "1.305 (0.5 to 5)"
)


def counted_before(values: int) -> Timing:
    """For a counter that is read so often in a page. Each value is of the period before its own."""
    period = SNAPSHOTS // values
    return Timing(tuple(range(-period, SNAPSHOTS - period, period)), period, parts=SNAPSHOTS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Counter:
    """One of the encoder's accumulators, which a commutator may share among several channels."""

    channels: Sequence[Channel]
    position: NDArray | int = 0
    """Of the commutator, as an index of `channels`, by page and value or by value alone."""
    words: NDArray
    """By page, value and perhaps sector. A word is bad if a bit is set beyond those of `code`."""
    code: LogCode
    bits: ArrayLike
    """Where the words of a page begin."""
    read_in: Sequence[int]
    or_earlier: bool = False
    """These two are as for `DataFlags.judge`."""

    def has_zeros(self, pages: NDArray) -> Mask:
        """By value, in some pages. A word of zeros would stand for over eight million counts."""
        return np.asarray(np.atleast_3d(self.words[pages] == 0).any(axis=2))


class Sectoring(NamedTuple):
    """For each page: the live time of a sector, whether that is assumed, and the mode."""

    live_time: Seconds
    assumed: Mask
    tm_mode: Mask


def rate_series(pages: Pages, counters: Iterable[Counter], sectoring: Sectoring) -> list[Series]:
    """A series for each channel of each counter, without fill. Bad words raise findings."""
    build, series, bad_words = SeriesBuilder(pages), [], np.zeros(len(pages), np.int64)
    new_rate = pages.before(pages.times.duration) != pages.times.duration
    sector_quality = flags(sectoring.assumed, Quality.LIVE_TIME_ASSUMED)
    sector_quality |= flags(sectoring.tm_mode, Quality.NO_DIRECTION)
    for counter in counters:
        words, code, timing = counter.words, counter.code, counted_before(len(counter.read_in))
        kept, quality = pages.flags.judge(
            counter.read_in, counter.has_zeros, or_earlier=counter.or_earlier
        )
        if new_rate.any():
            # What was counted in the page before was counted at that page's bit rate.
            stale = new_rate[:, None] & (np.array(timing.starts) < 0)
            quality = quality | flags(stale, Quality.LIVE_TIME_ASSUMED)
        if (sectored := counter.channels[0].sectors) and sector_quality.any():
            quality = quality | sector_quality[:, None]
        if (is_bad := Coded(words, _is_bad(code))[:]).any():
            words, bad = words & ((1 << code.width) - 1), np.atleast_3d(is_bad).sum(axis=2) * kept
            quality = quality | flags(bad, Quality.BAD_WORD)
            bad_words += bad.sum(axis=1)
        series += [
            build.series(
                channel,
                counts=Coded(words, code.counts),
                variance=Coded(words, code.variance),
                bits=counter.bits,
                timing=timing,
                kept=kept & (counter.position == position) if len(counter.channels) > 1 else kept,
                live_time=compact(sectoring.live_time) if sectored else None,
                quality=quality,
            )
            for position, channel in enumerate(counter.channels)
        ]
    pages.findings += pages.times.findings(
        "data-quality",
        bad_words > 0,
        lambda run: (
            f"{count_of(int(bad_words[run].sum()), 'rate word')} that the hardware "
            "cannot have sent: kept, flagged."
        ),
    )
    return series


@cache
def _is_bad(code: LogCode) -> Mask:
    """By 16-bit word."""
    return np.pad(code.impossible, (0, (1 << 16) - len(code.impossible)), constant_values=True)


def probe_words(
    settings: Settings,
    option: Option,
    candidates: Mapping[str, tuple[NDArray, LogCode]],
    likely: str | None = None,
) -> str | None:
    """Settle `option`, given the words (a row per page) and the code that each answer leads to.

    Where several fit equally, `likely` wins, or else the lowest counts: misread words are large.
    """
    if not (pages := len(next(iter(candidates.values()))[0])):
        return settings.probe(option, None, "No page has words to judge by.")
    odd_share, magnitude = {}, {}
    for answer, (words, code) in candidates.items():
        excessive = code.counts[words] > _MOST_COUNTS
        odd_share[answer] = (code.implausible[words] | excessive).mean()
        # Most pages must be such as the hardware sends. Voting by page outweighs damaged ones.
        sound = (code.impossible[words].mean(axis=1) <= 0.1) & (excessive.mean(axis=1) <= 0.5)
        if sound.mean() >= 0.5:
            magnitude[answer] = np.log1p(code.counts[words]).mean()
    shares = ", ".join(f"{share:.0%} if {answer}" for answer, share in odd_share.items())
    evidence = f"Words that break the counter's rules, in {count_of(pages, 'page')}: {shares}."
    least = min((odd_share[answer] for answer in magnitude), default=0.0)
    best = [answer for answer in magnitude if odd_share[answer] <= least + _TIE]
    if len(best) > 1:
        why = "is the likelier reading of the documents" if likely else "gives the lower counts"
        evidence += f" That does not decide it; this answer {why}."
        best = [likely or min(best, key=lambda answer: magnitude[answer])]
    return settings.probe(option, best[0] if best else None, evidence)


def possible_spins(words: NDArray) -> Seconds:
    """The spin period that each word gives, or NaN."""
    seconds = SPIN_WORD.convert(words, 16)
    return np.where((seconds >= _SHORTEST_SPIN_S) & (seconds <= _LONGEST_SPIN_S), seconds, np.nan)


def recorded_spins(pages: Pages) -> Seconds:
    """Each page's spin period, or NaN. Of two words that disagree, the more usual one counts."""
    has_data = [pages.has_data(sequence) for sequence in _SPIN_SEQUENCES]
    first, second = np.where(has_data, possible_spins(pages.words["spin period"]).T, np.nan)
    period = np.where(np.isnan(first), second, first)
    if (differ := np.abs(first - second) > _SPIN_AGREEMENT * first).any():
        usual = np.nanmedian([first, second])
        period = np.where(differ & (np.abs(second - usual) < np.abs(first - usual)), second, period)
    return period


def settle_spins(
    pages: Pages,
    spin: Seconds,
    needed: Mask,
    nominal: float,
    settings: Settings,
    evidence: str = "",
) -> tuple[Seconds, Mask]:
    """A period for each page, and whether one that is `needed` is assumed, not its recorded `spin`.

    `evidence` is given where the place of the period in a page is itself a guess.
    """
    known, choice = ~np.isnan(spin), "recorded"
    if needed.any() and not known.any():
        why = "No page has a possible one; this is the nominal period, and sectors are flagged."
        choice = settings.assume(SPIN_PERIOD, f"{nominal:g}", why)
    elif evidence or SPIN_PERIOD.name in settings.forced:
        choice = settings.assume(SPIN_PERIOD, choice, evidence)
    if choice != "recorded":
        guessed = SPIN_PERIOD.name not in settings.forced
        return np.full(len(pages), float(choice)), needed & guessed
    if known.any():
        lacking = needed & ~known & np.any([pages.has_data(s) for s in _SPIN_SEQUENCES], axis=0)
        message = "The spin period is impossible. Sectors take that of another page, flagged."
        pages.findings += pages.times.findings("data-quality", lacking, message)
    return carried(spin, known, nominal), needed & ~known
