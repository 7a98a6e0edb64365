"""Where an axis has its ticks, and what they say."""

import math
from dataclasses import dataclass

import numpy as np

from spacetape.model import DAY_MS, Span, as_datetime, split_calendar

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SECOND, _MINUTE, _HOUR = 1000, 60_000, 3_600_000
_MONTH = 2_629_800_000

# Each step between labels, with the number of parts that the small ticks cut it into.
_CLOCK_STEPS = [
    *((step * scale, parts) for scale in (1, 10, 100) for step, parts in ((1, 5), (2, 4), (5, 5))),
    *(
        (step * unit, parts)
        for unit in (_SECOND, _MINUTE)
        for step, parts in ((1, 4), (2, 4), (5, 5), (10, 5), (15, 3), (30, 6))
    ),
    *((hours * _HOUR, parts) for hours, parts in ((1, 4), (2, 4), (3, 3), (6, 6), (12, 4))),
]
_DAY_STEPS = [(1, 4), (2, 2), (5, 5), (10, 10), (20, 4)]
_MONTH_STEPS = [
    *((1, 1), (2, 2), (3, 3), (6, 6), (12, 4), (24, 2)),
    *((12 * years, 5) for years in (5, 10, 25, 50, 100, 250, 500, 1000, 2500)),
]


@dataclass(frozen=True)
class Ticks:
    major: list[float]
    labels: list[str]
    minor: list[float]


def number_text(value: float, digits: int = 4) -> str:
    """With a true minus sign, and whole numbers in full."""
    whole = math.isfinite(value) and 10**digits <= abs(value) < 1e9
    return f"{value:{'.0f' if whole else f'.{digits}g'}}".replace("-", "−")


def measurement_text(value: float, error: float) -> str:
    """Such as `28.0 ± 8.3`: both to the error's second digit."""
    if not (1e-6 < error < 1e9 and abs(value) < 1e9):
        return f"{number_text(value, 6)} ± {number_text(error, 2)}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}".replace("-", "−")


def linear_ticks(low: float, high: float, most: float, *, whole: bool = False) -> Ticks:
    """No more than about `most` labels. `whole` keeps them to whole numbers."""
    rough = max((high - low) / max(most, 2), 1.0 if whole else 1e-300)
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough)
    major = _multiples(low, high, step)
    size = max(abs(low), abs(high), step)
    digits = math.floor(math.log10(size)) - math.floor(math.log10(step)) + 1
    if step >= 1e-4 and size < 1e7:
        labels = [f"{value:.{max(-math.floor(math.log10(step)), 0)}f}" for value in major]
    else:
        labels = [f"{value:.{digits}g}" for value in major]
    minor = _multiples(low, high, step / (4 if step == 2 * power else 5))
    return Ticks(major, [label.replace("-", "−") for label in labels], minor)


def log_ticks(low: float, high: float, most: float) -> Ticks:
    """All positions, `low` and `high` too, are logarithms. Small ticks get no label."""
    if high - low < 0.7:
        even = linear_ticks(10**low, 10**high, most)
        return Ticks(np.log10(even.major).tolist(), even.labels, np.log10(even.minor).tolist())
    room = max(most, 2) / (high - low)  # labels to a decade
    stride = math.ceil(0.7 / room)
    factors = (1, 2, 5) if room >= 3 or high - low < 1.2 else (1, 3) if high - low < 2 else (1,)
    decades = range(math.floor(low), math.floor(high) + 1)
    marks = [(f, d) for d in decades for f in factors if low <= d + math.log10(f) <= high]
    marks = [(factor, decade) for factor, decade in marks if decade % stride == 0]
    plain = all(-3 <= decade <= 4 for _, decade in marks)
    small = [d + math.log10(f) for d in decades for f in (range(1, 10) if stride == 1 else (1,))]
    return Ticks(
        [decade + math.log10(factor) for factor, decade in marks],
        [f"{f * 10.0**d:g}" if plain else _power_text(f, d) for f, d in marks],
        [place for place in small if low <= place <= high],
    )


def _power_text(factor: int, decade: int) -> str:
    return f"{f'{factor}×' * (factor > 1)}10{str(decade).translate(_SUPERSCRIPTS)}"


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def date_text(time: int) -> str:
    """Such as `1977-11-22 (day 326)`."""
    return f"{as_datetime(time).astype('datetime64[D]')} (day {split_calendar(time)[1]:03})"


def moment_text(time: int, resolution: float = 1) -> str:
    """The date and the clock, with milliseconds if `resolution` is finer than a second."""
    return f"{date_text(time)} {_clock_text(time, 1 if resolution < _SECOND else _SECOND)}"


def time_ticks(span: Span, most: float) -> Ticks:
    """UTC. A label has two lines, and the first label of every day has the date and its number.

    `most` counts labels as wide as a date.
    """
    rough = (span[1] - span[0]) / max(most, 1.5)
    for step, parts in _CLOCK_STEPS:
        if step >= rough * (1 if step < _SECOND else 0.8):
            major = _multiples(*span, step)
            return Ticks(major, _clock_labels(major, step), _multiples(*span, step / parts))
    major, minor = _calendar_ticks(span, rough)
    labels = [date_text(int(time)).removesuffix(")").replace(" (", "\n") for time in major]
    return Ticks(major, labels, minor)


def _calendar_ticks(span: Span, rough: float) -> tuple[list[float], list[float]]:
    for days, parts in _DAY_STEPS:
        if days * DAY_MS >= rough:
            return _multiples(*span, days * DAY_MS), _multiples(*span, days * DAY_MS / parts)
    months, parts = next((s for s in _MONTH_STEPS if s[0] * _MONTH >= rough), _MONTH_STEPS[-1])
    return _month_starts(span, months), _month_starts(span, max(months // parts, 1))


def _month_starts(span: Span, step: int) -> list[float]:
    first, last = np.array(span, "datetime64[ms]").astype("datetime64[M]").astype(np.int64)
    months = np.arange(first - first % step, last + 1, step).astype("datetime64[M]")
    starts = months.astype("datetime64[ms]").astype(np.int64).tolist()
    return [start for start in starts if start >= span[0]]


def _clock_labels(times: list[float], step: int) -> list[str]:
    days = [time // DAY_MS for time in times]
    return [
        _clock_text(int(time), step)
        + "\n"
        + (date_text(int(time)) if n == 0 or days[n] != days[n - 1] else "")
        for n, time in enumerate(times)
    ]


def _clock_text(time: int, step: int) -> str:
    seconds, millis = divmod(time % DAY_MS, _SECOND)
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{millis:03}"
    return text[: 12 if step < _SECOND else 8 if step < _MINUTE else 5]


def short_time_labels(ticks: Ticks) -> list[str]:
    """The labels of `time_ticks` on one line, without the day of the year."""
    pairs = [label.split("\n") for label in ticks.labels]
    return [
        first if second.startswith("day") else f"{second[:10]} {first}".strip()
        for first, second in pairs
    ]
