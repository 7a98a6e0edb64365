"""Numbers and times as spreadsheets rewrite them, each as the range of values that it stands for.

A cell that cannot be read raises a `ValueError`, which says how to write it.
"""

import re
from decimal import Decimal

from spacetape.model.errors import SpacetapeError
from spacetape.model.times import DAY_MS, to_millis

_DAY_ZERO = to_millis("1899-12-30")
"""Of the serial numbers that spreadsheets keep their dates as."""
_FIRST_YEAR = 57
"""Of two digits: no tape is older than Sputnik."""
_CLOCK = re.compile(
    r"(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?P<second>:\d\d(?:[.,](?P<decimals>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_SHORT_YEAR = re.compile(r"(?P<rest>\d\d?[-/ ]?[a-z]+\.?[-/ ]?|[a-z]+\.? \d\d?, )(?P<year>\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")


def file_number(text: str) -> int:
    """Such as `7`, `7.0`, `f00007` or `File 7`."""
    if match := re.fullmatch(r"(?:file|f|#)? ?(\d{1,9})", text, re.I):
        return int(match[1])
    if len(values := count_range(text)) > 1:
        raise ValueError("Write the number in full")
    return values[0]


def count_range(text: str) -> range:
    """Counts are whole, so a mark before three digits parts thousands. `1.2E+06` is rounded."""
    if match := re.fullmatch(r"\d{1,3}([,.'’ ])(?:\d{2,3}\1)*\d{3}((?!\1)[.,]0+)?", text):
        text = text.replace(match[1], "")
    if match := re.fullmatch(r"(\d{1,18})(?:[.,]0*)?", text):
        return range(int(match[1]), int(match[1]) + 1)
    if not re.fullmatch(r"\d(?:[.,]\d{1,18})?e\+?[01]?\d", text, re.I):
        raise ValueError("Write a whole number")
    number = Decimal(text.replace(",", "."))
    half = 10 ** max(int(number.as_tuple().exponent), 0) // 2
    return range(int(number) - half, int(number) + half + 1)


def time_range(text: str, day_first: bool) -> range:
    """The milliseconds of a day, or those that would be cut or rounded to a time of day."""
    text = _WEEKDAY.sub("", text.casefold())
    if serial := re.fullmatch(r"\d{5}(?:[.,](\d+))?", text):
        time = _DAY_ZERO + round(float(text.replace(",", ".")) * DAY_MS)
        # A spreadsheet keeps a typed time to the second, however many decimals it then shows.
        return _around(time, max(DAY_MS // 10 ** len(serial[1]), 1000)) if serial[1] else day(time)
    clock = _CLOCK.search(text)
    date = _with_full_year(text[: clock.start()] if clock else text, day_first)
    if not clock:
        has_time = re.search(r"\dt\d", date)  # such as 19690607T1030
        return _around(_millis(date), 60_000) if has_time else day(_millis(date))
    hour, second = int(clock["hour"]), clock["second"] or ""
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    unit = max(1000 // 10 ** len(clock["decimals"] or ""), 1) if second else 60_000
    return _around(
        _millis(f"{date}t{hour:02}:{clock['minute']}{second}{text[clock.end() :]}"), unit
    )


def day(midnight: int) -> range:
    return range(midnight, midnight + DAY_MS)


def _around(time: int, unit: int) -> range:
    return range(time - unit // 2, time + unit)


def _with_full_year(date: str, day_first: bool) -> str:
    if match := _NUMERIC_DATE.fullmatch(date):
        first, mark, second, year = match.groups()
        # Nobody writes the month first between dots.
        month, day_of_month = (second, first) if day_first or mark == "." else (first, second)
        return f"{_full(year)}-{month}-{day_of_month}"
    match = _SHORT_YEAR.fullmatch(date)
    return match["rest"] + _full(match["year"]) if match else date


def _full(year: str) -> str:
    return year if len(year) == 4 else ("19" if int(year) >= _FIRST_YEAR else "20") + year


def _millis(text: str) -> int:
    try:
        return to_millis(text)
    except SpacetapeError:
        raise ValueError(
            "Write it like 1969-06-07 or 1969-06-07 10:30, and every date in the same way"
        ) from None
