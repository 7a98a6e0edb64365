"""From a counter's words to its series: the order of their bits, their fill and their flags."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.log_counts import LogCode
from spacetape.decoding import Mask, Option, SeriesBuilder, Settings, State, Timing, flags
from spacetape.formats.imp.frames import Pages
from spacetape.formats.imp.sectors import Sectoring
from spacetape.formats.imp.telemetry import SNAPSHOTS
from spacetape.model.channel import Channel
from spacetape.model.columns import Coded
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.series import Series

PROBE_RECORDS = 64
_MOST_COUNTS = 1 << 22  # over 800,000 a second for a snapshot; the counters manage 640,000
_TIE = 0.02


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


def rate_series(
    pages: Pages, counters: Iterable[Counter], sectoring: Sectoring, states: Sequence[State] = ()
) -> list[Series]:
    """A series for each channel of each counter, without fill. Bad words raise findings."""
    series, bad_words = [], np.zeros(len(pages), np.int64)
    new_rate = pages.times.duration[pages.previous] != pages.times.duration
    before_ms = pages.before_ms if new_rate.any() else None
    builder = partial(SeriesBuilder, pages, states=states, before_ms=before_ms)
    build_plain, build_sectored = builder(), builder(longest_ms=sectoring.longest_ms)
    for counter in counters:
        words, code, timing = counter.words, counter.code, counted_before(len(counter.read_in))
        kept, quality = pages.flags.judge(
            counter.read_in, counter.has_zeros, or_earlier=counter.or_earlier
        )
        if new_rate.any():
            # Nothing tells when, in the period of counting, the bit rate changed.
            stale = new_rate[:, None] & (np.array(timing.starts) < 0)
            quality = quality | flags(stale, Quality.LIVE_TIME_ASSUMED)
        if (sectored := counter.channels[0].sectors) and sectoring.quality.any():
            quality = quality | sectoring.quality
        if (is_bad := Coded(words, _is_bad(code))[:]).any():
            words, bad = words & ((1 << code.width) - 1), np.atleast_3d(is_bad).sum(axis=2) * kept
            quality = quality | flags(bad, Quality.BAD_WORD)
            bad_words += bad.sum(axis=1)
        series += [
            (build_sectored if sectored else build_plain).series(
                channel,
                counts=Coded(words, code.counts),
                variance=Coded(words, code.variance),
                bits=counter.bits,
                timing=timing,
                kept=kept & (counter.position == position) if len(counter.channels) > 1 else kept,
                live_time=sectoring.live_time if sectored else None,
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
