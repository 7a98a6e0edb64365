"""The tables of a CPME tape: analog values by page, and orbit items by album."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.series import make_table
from spacetape.decoding.timestamps import Calendar, Stamps, nearest_year
from spacetape.formats.imp.cpme import layout
from spacetape.formats.imp.cpme.options import ORBIT_TIME
from spacetape.formats.imp.housekeeping import first_bit, housekeeping_table
from spacetape.formats.imp.pages import Pages
from spacetape.formats.imp.records import Records
from spacetape.formats.imp.scan import Raw
from spacetape.model.columns import Coded, Column
from spacetape.model.layout import Field, Layout
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table
from spacetape.model.times import DAY_MS, NO_TIME

_MISSING = 256
_ORBIT_SLACK_MS = 600_000


def housekeeping(pages: Pages, page: Layout, spin: NDArray) -> Table:
    columns: dict[str, tuple[Heading, Column]] = {}
    volts = np.append(page["AP1"].convert(np.arange(_MISSING)), np.nan)
    for name, (_, sequence) in layout.ANALOG_PARAMETERS.items():
        codes = np.where(pages.has_data(sequence), pages.raw.pop(name), np.uint16(_MISSING))
        shared = ", which share a place" if " or " in name else ""
        meaning = f"Analog parameter {name[2:]}{shared}; the meaning is unknown"
        heading = Heading(meaning, "V", first_bit(page, name))
        columns[name.replace(" ", "_")] = (heading, Coded(codes, volts))
    for name in ("time flag", "clock flag"):
        heading = Heading(page[name].meaning, "", first_bit(page, name), "category")
        columns[name.replace(" ", "_")] = (heading, pages.raw[name])
    return housekeeping_table(pages, page, spin, columns)


def orbit(records: Records, pages: Pages, settings: Settings) -> Table:
    """A row for each album that has a page and any orbit item, in a block of the right length."""
    records = records.take(records.regular)
    album = (records.address[:, None] + 8 * np.array(layout.ALBUM_STARTS)).ravel()
    address = album + 8 * layout.ORBIT_BYTE
    first_page = np.searchsorted(pages.units.address, album)
    words = _orbit_words(records)
    kept = first_page < np.searchsorted(pages.units.address, address)
    kept &= words.any(axis=1)
    items = {f.name: f.convert(raw) for f, raw in zip(layout.ORBIT, words[kept].T, strict=True)}
    time, guessed = _orbit_times(items, pages.units.start[first_page[kept]], settings)
    columns = {
        field.name.replace(" ", "_"): (
            Heading(field.meaning, field.unit, int(field.first_bits)),
            items[field.name],
        )
        for field in layout.ORBIT
    }
    quality = pages.quality[first_page[kept]] | guessed * np.uint16(Quality.TIME_GUESSED)
    return make_table("orbit", columns, time=time, address=address[kept], quality=quality)


def _orbit_words(records: Records) -> NDArray[np.uint32]:
    """By album and item."""
    size, starts = layout.ORBIT.size(), [at + layout.ORBIT_BYTE for at in layout.ALBUM_STARTS]
    chunks = (
        records.framing.excerpts(stored, records.stored_bits, starts, size)
        for _, stored in records.chunks()
    )
    items = Field("items", start=np.array([field.starts for field in layout.ORBIT]), width=32)
    return Layout("Orbit", 8 * size, [items]).extract(chunks, [items.name])[items.name]


def _orbit_times(
    items: Raw, album_start: NDArray[np.int64], settings: Settings
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """And whether each is the album's only because the items made no sense."""
    if not len(album_start):
        return album_start, np.zeros(0, np.bool_)
    day, millisecond = (
        np.rint(np.clip(items[name], -DAY_MS, 2 * DAY_MS)).astype(np.int64)
        for name in ("day", "millisecond")
    )
    year = nearest_year(day, album_start)
    stated = Calendar().times(Stamps(album_start, year=year, day=day, millisecond=millisecond))
    agree = (stated != NO_TIME) & (np.abs(stated - album_start) <= _ORBIT_SLACK_MS)
    evidence = (
        "Read as day and millisecond, the first two items lie within ten minutes of the album in "
        f"{agree.sum():,} of {count_of(len(agree), 'album')}."
    )
    if (
        settings.assume(ORBIT_TIME, "items" if agree.mean() >= 0.5 else "album", evidence)
        == "album"
    ):
        return album_start, np.zeros_like(agree)
    usable = stated != NO_TIME if ORBIT_TIME.name in settings.forced else agree
    return np.where(usable, stated, album_start), ~usable
