"""When each page begins, and how long it lasts."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import YEAR, Settings
from spacetape.decoding.outliers import calendar_time
from spacetape.formats.imp.cpme import layout
from spacetape.formats.imp.pages import DataFlags, Pages, carried
from spacetape.formats.imp.scan import Scan
from spacetape.formats.imp.telemetry import MISSIONS, PAGE_MS, page_ms
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS, NO_TIME

_FIRST_PAGES = 9


def place_pages(scan: Scan, flags: DataFlags, spacecraft: str, settings: Settings) -> Pages:
    raw, year = scan.raw, layout.full_year(scan.raw["year"])
    known = year > 0
    if settings.year is not None:
        first_years = np.sort(year[known][:_FIRST_PAGES])
        first_year = first_years[len(first_years) // 2] if known.any() else 0
        year = year + int(settings.assume(YEAR, "", "")) - first_year
        known |= not known.any()
    start = np.where(known, calendar_time(year, raw["day"], raw["millisecond"]), NO_TIME)
    high_rate, rate_known, findings = _bit_rates(scan)
    # A wrong guess at the spacecraft must not cost the data.
    mission = (MISSIONS["IMP-7"][0], MISSIONS["IMP-8"][1]) if settings.year is None else None
    pages = Pages.place(scan, scan.units(start, page_ms(high_rate)), flags, mission)
    pages.findings += findings + _missing_id(scan)
    if not rate_known:
        message = "Nothing tells the bit rate. It is taken as high, and the samples are flagged."
        pages.doubt("data-quality", np.ones(len(pages), bool), Quality.LIVE_TIME_ASSUMED, message)
    launch, end = MISSIONS[spacecraft]
    outside = (pages.units.start < launch) | (pages.units.start >= end)
    message = f"{spacecraft} was not sending then: the time or the spacecraft is wrong."
    pages.doubt("time-quality", outside, Quality.TIME_DOUBTFUL, message)
    return pages


def _bit_rates(scan: Scan) -> tuple[NDArray[np.bool_], bool, list[Finding]]:
    """Whether each page is at the high rate: by the spacing in its album, or by its ID record."""
    in_album = np.diff(scan.address) == 8 * layout.PAGE_BYTES
    album = np.cumsum(np.append(False, ~in_album))[: len(scan.address)]
    step = np.diff(scan.raw["millisecond"]) % DAY_MS
    high, low = (in_album & (np.abs(step - ms) < ms // 8) for ms in PAGE_MS.values())
    votes = np.bincount(album[1:], 1.0 * high - low, len(album))[album]

    label = scan.label_of_page
    stated = np.append(scan.labels["bit rate"], 2)[label]
    measured, has_label = votes != 0, stated <= 1
    contradicted = np.unique(label[measured & has_label & ((votes > 0) != stated)])
    has_label &= ~np.isin(label, contradicted)
    known = measured | has_label
    message = "The bit rate contradicts the spacing of the pages, which is believed instead."
    findings = [scan.label_finding(message, one) for one in contradicted.tolist()]
    return carried(np.where(measured, votes > 0, stated == 1), known, True), known.any(), findings


def _missing_id(scan: Scan) -> list[Finding]:
    if not len(scan.address) or scan.label_of_page[0] >= 0:
        return []
    message = "The data begin without an ID record. The spacing of the pages gives the bit rate."
    return [scan.records.tape.finding("data-quality", message, int(record_of(scan.address[0])))]
