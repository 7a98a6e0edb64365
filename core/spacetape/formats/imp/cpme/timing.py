"""When each page begins, and how long it lasts."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.frames import carried
from spacetape.decoding.options import Settings
from spacetape.decoding.outliers import place_frames
from spacetape.decoding.timestamps import Calendar, Stamps
from spacetape.formats.imp.cpme import layout
from spacetape.formats.imp.pages import DataFlags, Pages
from spacetape.formats.imp.scan import Scan
from spacetape.formats.imp.telemetry import MISSIONS, PAGE_MS, page_ms
from spacetape.model.address import record_of
from spacetape.model.finding import Finding
from spacetape.model.quality import Quality
from spacetape.model.times import DAY_MS


def place_pages(scan: Scan, flags: DataFlags, spacecraft: str, settings: Settings) -> Pages:
    raw, year = scan.raw, layout.full_year(scan.raw["year"])
    # Where no page has a year, the user's is that of the first.
    years = year if year.any() or settings.year is None else None
    stamps = Stamps(scan.address, year=years, day=raw["day"], millisecond=raw["millisecond"])
    # A wrong guess at the spacecraft must not cost the data.
    calendar = Calendar.of(stamps, settings, (MISSIONS["IMP-7"][0], MISSIONS["IMP-8"][1]))
    high_rate, rate_known, findings = _bit_rates(scan)
    tape, bits = scan.records.tape, scan.records.stored_bits
    frames = place_frames(tape, stamps, page_ms(high_rate), calendar, character_bits=bits)
    pages = Pages.place(scan, frames, flags)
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
