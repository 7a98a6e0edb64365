"""When each page begins, from its stamp, its fill and the year in its file's header."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import YEAR, Settings
from spacetape.decoding.outliers import calendar_time, years_from
from spacetape.formats.imp.pages import DataFlags, Pages, carried
from spacetape.formats.imp.scan import Scan
from spacetape.formats.imp.telemetry import MISSIONS, SEQUENCES, page_ms
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME, split_calendar

_MISSION = MISSIONS["IMP-7"]
_NEAR_DAYS = 10


def place_pages(scan: Scan, flags: DataFlags, settings: Settings) -> Pages:
    """Also sets the clock and the counter in `raw` back to the start of each page."""
    raw = scan.raw
    first = _stamped_sequence(flags, raw["spacecraft clock"])
    for name in ("spacecraft clock", "pseudo-sequence counter"):
        raw[name] = raw[name].astype(np.int64) - first
    duration, mended = _durations(raw["bit rate"], raw["millisecond"])
    year, known, findings = _years(scan, settings)
    stamp = calendar_time(year, raw["day"], raw["millisecond"])
    start = np.where(stamp == NO_TIME, NO_TIME, stamp - first * duration // SEQUENCES)
    raw["rate mended"] = mended
    mission = _MISSION if known and settings.year is None else None
    pages = Pages.place(scan, scan.units(start, duration), flags, mission)
    pages.findings += findings + _missing_headers(scan)
    message = "The bit rate flag contradicts the spacing of the pages, which is believed instead."
    pages.doubt("data-quality", pages.raw["rate mended"], Quality.LIVE_TIME_ASSUMED, message)
    if not known:
        pages.quality |= np.uint16(Quality.TIME_DOUBTFUL)
    return pages


def _stamped_sequence(flags: DataFlags, clock: NDArray) -> NDArray[np.int64]:
    """The first that is not fill. The clock tells whether one with some fill counts."""

    def leading(sets: NDArray[np.uint16]) -> NDArray[np.int64]:
        return np.bitwise_count(sets & ~(sets + np.uint16(1))).astype(np.int64)

    earliest, latest = leading(flags.fill), leading(flags.some_fill)
    by_clock = (clock % SEQUENCES).astype(np.int64)
    return np.where((by_clock >= earliest) & (by_clock <= latest), by_clock, earliest % SEQUENCES)


def _durations(flag: NDArray, millisecond: NDArray) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Each page's duration, and whether its flag had to be overruled."""
    valid = flag <= 1
    duration = page_ms(carried(flag, valid, 1))
    step = np.diff(millisecond) % DAY_MS
    around = duration[:-2]
    lone = (duration[1:-1] != around) & (duration[2:] == around)
    lone &= np.abs(step[:-1] + step[1:] - 2 * around) < around // 2
    duration[1:-1][lone] = around[lone]
    valid[1:-1] &= ~lone
    return duration, ~valid


def _years(scan: Scan, settings: Settings) -> tuple[NDArray[np.int64], bool, list[Finding]]:
    """The year of each page, and whether anything told it."""
    day = scan.raw["day"].astype(np.int64)
    if not len(day):
        return day, True, []
    year, header_day, usable = _header_dates(scan)
    message = "The date is impossible or contradicts its pages. Another header gives their year."
    doubted = np.flatnonzero(~usable).tolist() if usable.any() else []
    findings = [scan.label_finding(message, label) for label in doubted]
    first_day = int(np.sort(day[:9])[len(day[:9]) // 2])
    if usable.any():
        label = carried(np.arange(len(usable)), usable, 0)[np.maximum(scan.label_of_page, 0)]
        years = years_from(year[label], header_day[label], day)
        if settings.year is None:
            return years, True, findings
        first_year = years_from(year[label[0]], header_day[label[0]], first_day)
        return years + int(settings.assume(YEAR, "", "")) - first_year, True, findings
    guess = 1972 + int(calendar_time(1972, first_day, 0) < _MISSION[0])
    why = (
        "No header gives a date. This is only the first year of the mission that has these days, "
        "so every sample's time is flagged as doubtful."
    )
    first_year = years_from(int(settings.assume(YEAR, str(guess), why)), first_day, day)
    return first_year, settings.year is not None, findings


def _header_dates(scan: Scan) -> tuple[NDArray, NDArray, NDArray[np.bool_]]:
    """The year and the day of the year in each header, and whether they can be believed."""
    digit, month, day = (scan.labels[name] for name in ("year", "month", "day"))
    months = (12 * digit + month - 1).astype("datetime64[M]")
    date = months.astype("datetime64[ms]").astype(np.int64) + (day - 1) * DAY_MS
    year, day_of_year, _ = split_calendar(date)
    possible = (digit >= 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    possible &= (date >= _MISSION[0]) & (date < _MISSION[1])

    def near(days: NDArray) -> NDArray[np.bool_]:
        return np.abs((days + 183) % 365 - 183) <= _NEAR_DAYS

    label = scan.label_of_page
    agree = near(scan.raw["day"][label >= 0] - day_of_year[label[label >= 0]])
    votes = np.bincount(label[label >= 0], np.where(agree, 1, -1), len(date))
    usable = possible & (votes >= 0)
    # Among headers of the same days, one with a year of its own has a damaged digit.
    off, days = np.abs(np.diff(date)) > 300 * DAY_MS, near(np.diff(day_of_year))
    between = np.abs(date[2:] - date[:-2]) <= _NEAR_DAYS * DAY_MS
    usable[1:-1] &= ~((off & days)[:-1] & between)
    return year, day_of_year, usable if usable.any() else possible


def _missing_headers(scan: Scan) -> list[Finding]:
    tape, blocks = scan.records.tape, record_of(scan.address)
    firsts = np.flatnonzero(np.diff(tape.file[blocks], prepend=0))
    header_file = np.append(tape.file[record_of(scan.label_address)], 0)[scan.label_of_page[firsts]]
    source = "another header" if len(scan.label_address) else "the option year"
    message = f"The file begins without a header, so its year comes from {source}."
    headless = blocks[firsts][header_file != tape.file[blocks[firsts]]]
    return [tape.finding("data-quality", message, index) for index in headless.tolist()]
