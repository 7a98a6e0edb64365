"""When each page begins, from its stamp, its fill and the year in its file's header."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.frames import carried
from spacetape.decoding.options import Settings
from spacetape.decoding.outliers import place_frames
from spacetape.decoding.timestamps import Calendar, Stamps, midnight_of
from spacetape.formats.imp.pages import DataFlags, Pages
from spacetape.formats.imp.scan import Scan
from spacetape.formats.imp.telemetry import MISSIONS, SEQUENCES, page_ms
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, split_calendar

_MISSION = MISSIONS["IMP-7"]
_NEAR_DAYS = 10


def place_pages(scan: Scan, flags: DataFlags, settings: Settings) -> Pages:
    """Also sets the clock and the counter in `raw` back to the start of each page."""
    raw = scan.raw
    first = _stamped_sequence(flags, raw["spacecraft clock"])
    for name in ("spacecraft clock", "pseudo-sequence counter"):
        raw[name] = raw[name].astype(np.int64) - first
    duration, mended = _durations(raw["bit rate"], raw["millisecond"])
    stamps = Stamps(scan.address, day=raw["day"], millisecond=raw["millisecond"])
    headers, findings = _header_dates(scan)
    frames = place_frames(
        scan.records.tape,
        stamps,
        duration,
        Calendar.of(stamps, settings, _MISSION, headers),
        offset=-(first * duration // SEQUENCES),
        character_bits=scan.records.stored_bits,
    )
    raw["rate mended"] = mended
    pages = Pages.place(scan, frames, flags)
    pages.findings += findings + _missing_headers(scan)
    message = "The bit rate flag contradicts the spacing of the pages, which is believed instead."
    pages.doubt("data-quality", pages.raw["rate mended"], Quality.LIVE_TIME_ASSUMED, message)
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


def _header_dates(scan: Scan) -> tuple[Stamps, list[Finding]]:
    """The dates of the headers that can be believed."""
    digit, month, day = (scan.labels[name] for name in ("year", "month", "day"))
    date = midnight_of(1970 + digit, day, month)
    possible = (date >= _MISSION[0]) & (date < _MISSION[1])
    date[~possible] = 0
    year, day_of_year, _ = split_calendar(date)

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
    usable = usable if usable.any() else possible
    message = "The date is impossible or contradicts its pages. Another header gives their year."
    doubted = np.flatnonzero(~usable).tolist() if usable.any() and len(label) else []
    headers = Stamps(scan.label_address, year=year, day=day_of_year).take(usable)
    return headers, [scan.label_finding(message, one) for one in doubted]


def _missing_headers(scan: Scan) -> list[Finding]:
    tape, blocks = scan.records.tape, record_of(scan.address)
    firsts = np.flatnonzero(np.diff(tape.file[blocks], prepend=0))
    header_file = np.append(tape.file[record_of(scan.label_address)], 0)[scan.label_of_page[firsts]]
    source = "another header" if len(scan.label_address) else "the option year"
    message = f"The file begins without a header, so its year comes from {source}."
    headless = blocks[firsts][header_file != tape.file[blocks[firsts]]]
    return [tape.finding("data-quality", message, index) for index in headless.tolist()]
