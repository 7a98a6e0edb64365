"""A simulated CPME tape. Its rates, voltages and orbit items are made up."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes, repack
from spacetape.codecs.floats import to_ibm360
from spacetape.codecs.text import encode_text
from spacetape.decoding import CHARACTERS, SIMULATED_MARKER, Files, Option, Plan, stored
from spacetape.formats.imp import simulate as spacecraft
from spacetape.formats.imp.cpme import layout
from spacetape.formats.imp.cpme.decode import SPACECRAFT, WORD_ORDER
from spacetape.formats.imp.cpme.layout import GATING, RATES, Rate
from spacetape.formats.imp.simulate import SECTOR_MODE, Flight
from spacetape.formats.imp.telemetry import SECTORS, SEQUENCES, counter_code
from spacetape.model.times import DAY_MS, split_calendar

YEAR_DIGITS = Option("year-digits", "Digits of the year", ("4", "2"))
MODES = (
    *(spacecraft.BIT_RATE, replace(CHARACTERS, default="packed"), YEAR_DIGITS),
    *(SPACECRAFT, SECTOR_MODE, WORD_ORDER),
)

_PAGES = len(layout.FRAMING.page_starts)
_BATCH_BLOCKS = 500
_SPIN_S = {"IMP-7": 1.305, "IMP-8": 2.6}
_DIRECTIONS = 360 / SECTORS * np.arange(SECTORS)
_ORBIT_MS = 12 * DAY_MS


def simulate(plan: Plan) -> Files:
    """One file, whose first block begins with the ID record."""
    mode, blocks = spacecraft.read_mode(plan, MODES), max(plan.records, 1)
    name = mode[SPACECRAFT.name].upper()
    flight = Flight.of(plan, mode, name, _SPIN_S[name], (2 * blocks - 1) * _PAGES)
    file = []
    for part in spacecraft.batches(blocks, _BATCH_BLOCKS):
        records = _data_records(flight, np.arange(2 * part.start - 1, 2 * part.stop - 1))
        if part.start == 0:
            records[0] = _id_record(flight, (2 * blocks - 1) * _PAGES)
        file += stored(repack(records.reshape(len(part), -1), 8, 6), mode[CHARACTERS.name])
    return [file]


def _id_record(flight: Flight, pages: int) -> Bytes:
    start = flight.date(0)
    texts = {
        "satellite": layout.SATELLITES[flight.spacecraft],
        "date": f"{start:%y%m%d}"[1:],
        "analog start": f"{start:%H%M}",
        "analog stop": f"{flight.date(pages):%H%M}",
        "sequence time": str(flight.page_ms * 100 // SEQUENCES),
        "fill": SIMULATED_MARKER,
    }
    words: dict[str, ArrayLike] = {
        field.name: encode_text(texts.get(field.name, "").ljust(field.bits // 8), "ebcdic")
        for field in layout.ID_RECORD
        if field.type.digit_bits
    }
    words |= {"indicator": 0xFFFFFFFF, "bit rate": flight.high_rate}
    record = layout.ID_RECORD.build(1, **words)[0]
    return np.pad(record, (0, layout.RECORD_BYTES - len(record)))


def _data_records(flight: Flight, number: NDArray) -> Bytes:
    page = (number[:, None] * _PAGES + np.arange(_PAGES)).ravel()
    pages = _pages(flight, page).reshape(-1, layout.ORBIT_BYTE)
    albums = np.hstack([pages, _orbits(flight.time(page[::4]))]).reshape(len(number), -1)
    return np.pad(albums, ((0, 0), (0, layout.RECORD_BYTES - albums.shape[1])))


def _pages(flight: Flight, page: NDArray) -> Bytes:
    year = split_calendar(flight.time(page))[0]
    words: dict[str, ArrayLike] = {
        **flight.stamps(page),
        **{name: 60 + 4 * n for n, name in enumerate(layout.ANALOG_PARAMETERS)},
        **{rate.name: _rate_words(flight, page, rate) for rate in RATES},
        "year": year % 10 ** int(flight.mode[YEAR_DIGITS.name]),
        "time flag": 1,
        layout.TM_FIELD: layout.TM_BITS * flight.tm_mode,
        "spin period": flight.spin_word,
    }
    return layout.page_layout().build(len(page), **words)


def _particles(label: str) -> tuple[float, float]:
    """Counts per second in quiet times, and hardness. Both follow from the label's number."""
    step = int("".join(filter(str.isdigit, label)) or 6) - 1
    if label[0] in "PAZ":
        return {"P": 20, "A": 2, "Z": 0.3}[label[0]] * 0.6**step, 0.08 * step
    return 30 * 0.7**step, 0.9


def _rate_words(flight: Flight, page: NDArray, rate: Rate) -> NDArray:
    seconds, gating, counts = flight.page_ms / 1000, GATING[flight.spacecraft], []
    for value in range(rate.values):
        quiet, hardness = _particles(rate.labels[value % len(rate.labels)])
        time = flight.time(page + (value - 0.5) / rate.values)
        if not rate.sectors:
            counts.append(flight.counts(time, quiet * seconds / rate.values, hardness))
            continue
        live_time = gating.spins * flight.spin_s / SECTORS
        if flight.tm_mode:
            live_time = seconds * gating.tm_share
        counts.append(flight.sector_counts(time, quiet * live_time, hardness, _DIRECTIONS))
    return counter_code(rate.width, flight.mode[WORD_ORDER.name]).encode(np.stack(counts, 1))


def _orbits(time: NDArray) -> Bytes:
    _, day, millisecond = split_calendar(time)
    waves = np.sin(2 * np.pi * time[:, None] / _ORBIT_MS + np.arange(layout.ORBIT_ITEMS - 2))
    items = to_ibm360(np.column_stack([day, millisecond, 100 * waves]))
    names = [field.name for field in layout.ORBIT]
    return layout.ORBIT.build(len(time), **dict(zip(names, items.T, strict=True)))
