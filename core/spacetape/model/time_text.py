"""Times and quantities as people type them. What could mean two things is refused."""

import math
import re
from calendar import isleap
from datetime import datetime, timedelta

from spacetape.model.errors import SpacetapeError

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})[-/ :]?(?P<day_of_year>\d{3})",
    r"(?P<day>\d\d?)[-/ ]?(?P<month>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<year>\d{4})[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<day>\d\d?)",
)
_CLOCK = (
    r"(?:(?P<lead>t|,? )(?P<hour>\d\d|\d(?!\d))"
    r"(?:(?P<colon>:?)(?P<minute>\d\d)(?:(?P=colon)(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<zone>[-+]\d\d(?::?\d\d)?$)?)? ?(?:z|utc?|gmt)?"
)
_AMBIGUOUS = {
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*|\d{4}[-/]\d\d?": (
        "it does not say which number is the day and which the month"
    ),
    r"\d{4}\.\d+( .*|t.*)?": "it may end in a day of the year, or in a fraction of the year",
}
_QUANTITY = r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?([^\W\d]*)"
_EXAMPLES = "Write it like 1977-11-22 10:00, 1977-326T10:00, 1977/326 or 22 Nov 1977."


def _tidied(text: str) -> str:
    return " ".join(re.sub("[‐-―−]", "-", text).casefold().split())


def split_quantity(text: str, usual_mark: str = ".") -> tuple[float, str]:
    """The number and the unit, if any, of such as `2.5`, `2,5 us` or `2e-6s`; NaN for no number.

    Either decimal mark will do, unless it is not the `usual_mark` and could part thousands.
    """
    if not (match := re.fullmatch(_QUANTITY, _tidied(text))):
        return math.nan, ""
    digits, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits) and usual_mark not in digits:
        whole, decimal = re.sub("[.,]", "", digits), re.sub("[.,]", usual_mark, digits)
        raise SpacetapeError(f"{text!r} is ambiguous. Write {whole} or {decimal}.")
    return float(digits.replace(",", ".")), unit


def parse_time_text(text: str) -> datetime:
    """The time in UTC, without a zone."""
    tidy = _tidied(text)
    for date in _DATES:
        if match := re.fullmatch(date + _CLOCK, tidy):
            parts = match.groupdict()
            try:
                return _midnight(parts) + _time_of_day(parts) - _zone_offset(parts)
            except (ValueError, OverflowError) as error:
                raise SpacetapeError(f"{text!r} is not a time: {error}. {_EXAMPLES}") from None
    for pattern, why in _AMBIGUOUS.items():
        if re.fullmatch(pattern, tidy):
            raise SpacetapeError(f"{text!r} is ambiguous: {why}. {_EXAMPLES}")
    raise SpacetapeError(f"{text!r} is not a time. {_EXAMPLES}")


def _midnight(parts: dict[str, str]) -> datetime:
    year = int(parts["year"])
    if "day_of_year" in parts:
        day = int(parts["day_of_year"])
        if not 1 <= day <= 365 + isleap(year):
            raise ValueError(f"{year} has no day {day}")
        return datetime(year, 1, 1) + timedelta(days=day - 1)
    return datetime(year, _month_number(parts["month"]), int(parts["day"]))


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(month):
            return number
    raise ValueError(f"{month} is not a month")


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    in_leap_second = (hour, minute, int(second)) == (23, 59, 60)
    if not in_leap_second and (minute > 59 or second >= 60 or clock > timedelta(days=1)):
        raise ValueError("no day has this time")
    return clock


def _zone_offset(parts: dict[str, str]) -> timedelta:
    """How far the clock is ahead of UTC."""
    if not (zone := parts["zone"]):
        return timedelta()
    hours, minutes = int(zone[1:3]), int(zone[3:].lstrip(":") or 0)
    is_west = zone[0] == "-"
    if is_west and not parts["minute"]:
        raise ValueError(f"{zone} could be its minutes, or a time zone")
    if hours > (12 if is_west else 14) or minutes not in (0, 30, 45):
        raise ValueError(f"{zone} is not a time zone")
    is_informal = parts["lead"] != "t" and not parts["second"]
    if is_west and is_informal and (hours, minutes) > (int(parts["hour"]), int(parts["minute"])):
        raise ValueError(f"{zone} could be the end of a range, or a time zone")
    return timedelta(hours=hours, minutes=minutes) * (-1 if is_west else 1)
