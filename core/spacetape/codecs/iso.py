"""Dates and times written as text, after ISO 8601."""

import re

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import CODES, decode_digits

Floats = NDArray[np.float64]

# These match the shape of a text, in which 9 stands for every digit.
_DATE = r"(?P<year>9{4})(?P<dash>[-/]?)(?:(?P<month>99)(?P=dash)(?P<day>99)|(?P<ordinal>999))"
_CLOCK = (
    r"(?P<hour>99?)(?::?(?P<minute>99)(?::?(?P<second>99)(?:[.,](?P<fraction>9{1,12})9*)?)?)?"
    r" ?(?:Z|UTC?|(?P<sign>[-+])(?P<zone_hour>99)(?::?(?P<zone_minute>99))?)?"
)
_MOMENT = re.compile(rf'[ "]*{_DATE}(?:[T /_]{_CLOCK}|Z)?[ ",]*', re.I)
_CLOCK_ALONE = re.compile(rf'[ "]*(?=99?:|9{{4}}(?:99)?(?!9)){_CLOCK}[ ",]*', re.I)
_DAY_MS = 86_400_000


def read_iso(characters: NDArray, code: str, *, has_date: bool = True) -> tuple[Floats, Floats]:
    """The days since 1970 and the millisecond of the day, in UTC, of the text on the last axis.

    Both are NaN where it is no time. Hour 24 and a leap second run past the end of their day.
    """
    rows = characters.reshape(-1, characters.shape[-1])
    table = np.frombuffer(re.sub(r"\d", "9", CODES[code]).encode("latin-1"), np.uint8)
    shapes = np.ascontiguousarray(table[rows]).view(f"S{rows.shape[1]}").ravel()
    kinds, kind_of, counts = np.unique(shapes, return_inverse=True, return_counts=True)
    found = np.full((2, len(rows)), np.nan)
    members = np.split(np.argsort(kind_of, kind="stable"), np.cumsum(counts))
    for shape, alike in zip(kinds.tolist(), members, strict=False):
        if match := (_MOMENT if has_date else _CLOCK_ALONE).fullmatch(shape.decode("latin-1")):
            found[:, alike] = _read_alike(rows[alike], code, match)
    days, millisecond = found.reshape(2, *characters.shape[:-1])
    return days, millisecond


def _read_alike(rows: NDArray, code: str, shape: re.Match[str]) -> Floats:
    given = {name: text for name, text in shape.groupdict().items() if text}

    def part(name: str, default: int = 0) -> NDArray[np.int64]:
        if name not in given:
            return np.full(len(rows), default)
        return decode_digits(rows[:, slice(*shape.span(name))], code)

    def first_day(months: NDArray) -> NDArray[np.int64]:
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

    month, day = part("month", 1), part("ordinal") if "ordinal" in given else part("day", 1)
    months = 12 * (part("year", 1970) - 1970) + month - 1
    days = first_day(months) + day - 1
    possible = (month >= 1) & (month <= 12) & (day >= 1)
    possible &= days < first_day(months + (12 if "ordinal" in given else 1))
    minutes, second = 60 * part("hour") + part("minute"), part("second")
    possible &= (part("minute") < 60) & (second <= 60) & (60 * minutes + second <= 86_400)
    if "sign" in given:
        zone = (60 * part("zone_hour") + part("zone_minute")) * int(f"{given['sign']}1")
        turns, minutes = np.divmod(minutes - zone, _DAY_MS // 60_000)
        days = days + turns
    fraction = part("fraction") / 10 ** len(given.get("fraction", ""))
    return np.where(possible, [days, 1000 * (60 * minutes + second + fraction)], np.nan)
