"""A simulated CPME tape. Its rates, voltages and orbit items are made up."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes, repack
from spacetape.codecs.floats import to_ibm360
from spacetape.codecs.text import encode_text
from spacetape.decoding import (
    CHARACTERS,
    SIMULATED_MARKER,
    Files,
    Option,
    ParticleEvent,
    Plan,
    stored,
)
from spacetape.formats.imp import simulate as spacecraft
from spacetape.formats.imp.cpme import layout
from spacetape.formats.imp.cpme.decode import SPACECRAFT, SUN_SECTOR, WORD_ORDER
from spacetape.formats.imp.cpme.layout import GATING, RATES, Rate
from spacetape.formats.imp.simulate import AU_MS, SECTOR_MODE, Flight
from spacetape.formats.imp.telemetry import SECTORS, SEQUENCES, counter_code
from spacetape.model.times import DAY_MS, split_calendar

YEAR_DIGITS = Option("year-digits", "Digits of the year", ("4", "2"))
FLARE = Option(
    SUN_SECTOR.name, "Sector of Se1 that sees a flare", ("none", *map(str, range(SECTORS)))
)
MODES = (
    *(spacecraft.BIT_RATE, replace(CHARACTERS, default="packed"), YEAR_DIGITS),
    *(SPACECRAFT, SECTOR_MODE, WORD_ORDER, FLARE),
)

_PAGES = len(layout.FRAMING.page_starts)
_BATCH_BLOCKS = 500
_SPIN_S = {"IMP-7": 1.305, "IMP-8": 2.6}
_DIRECTIONS = 360 / SECTORS * np.arange(SECTORS)
_ORBIT_MS = 12 * DAY_MS
_REST_MEV = {"P": 938.272, "A": 931.494, "Z": 931.494}
"""By a label's letter, and of a nucleon for A and Z. The other counters see electrons."""
_ELECTRON_MEV = 0.511
_MADE_UP_BANDS = {"P": (8.0, 15.0)}
_FLARE_RISE_MS, _FLARE_ENHANCEMENT = 90_000, 20


def simulate(plan: Plan, event: ParticleEvent | None = None) -> Files:
    """One file, whose first block begins with the ID record. `event` replaces the usual one."""
    mode, blocks = spacecraft.read_mode(plan, MODES), max(plan.records, 1)
    name = mode[SPACECRAFT.name].upper()
    flight = Flight.of(plan, mode, name, _SPIN_S[name], (2 * blocks - 1) * _PAGES)
    flight, file = replace(flight, event=event or flight.event), []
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


def _particles(flight: Flight, label: str) -> tuple[float, ParticleEvent]:
    """Counts per second in quiet times, and the event. Both follow from the label."""
    step, letter = int("".join(filter(str.isdigit, label)) or 6) - 1, label[0]
    low, high = layout.IMP8_PASSBANDS.get(label) or _MADE_UP_BANDS.get(letter, (0.5, 2.5))
    gamma = 1 + (low * high) ** 0.5 / _REST_MEV.get(letter, _ELECTRON_MEV)
    inverse_beta = (1 - gamma**-2) ** -0.5
    if letter in _REST_MEV:
        quiet = {"P": 20, "A": 2, "Z": 0.3}[letter] * 0.6**step
        return quiet, flight.seen(0.08 * step, inverse_beta)
    return 30 * 0.7**step, flight.seen(0.9, inverse_beta)


def _rate_words(flight: Flight, page: NDArray, rate: Rate) -> NDArray:
    seconds, gating, counts = flight.page_ms / 1000, GATING[flight.spacecraft], []
    for value in range(rate.values):
        quiet, event = _particles(flight, rate.labels[value % len(rate.labels)])
        time = flight.time(page + (value - 0.5) / rate.values)
        if not rate.sectors:
            counts.append(flight.counts(time, quiet * seconds / rate.values, event))
            continue
        live_time = gating.spins * flight.spin_s / SECTORS
        if flight.tm_mode:
            live_time = seconds * gating.tm_share
        else:  # the spins that are counted begin the snapshot
            time = time - round(500 * (seconds / rate.values - SECTORS * live_time))
        counts.append(flight.sector_counts(time, quiet * live_time, event, _DIRECTIONS))
        if rate.name == "Se1" and (sun := flight.mode[FLARE.name]).isdigit() and not flight.tm_mode:
            flare = ParticleEvent(flight.event.onset + AU_MS, _FLARE_RISE_MS, _FLARE_ENHANCEMENT)
            counts[-1][:, int(sun)] += flight.rng.poisson(
                quiet * live_time * (flare.intensity(time) - 1)
            )
    return counter_code(rate.width, flight.mode[WORD_ORDER.name]).encode(np.stack(counts, 1))


def _orbits(time: NDArray) -> Bytes:
    _, day, millisecond = split_calendar(time)
    waves = np.sin(2 * np.pi * time[:, None] / _ORBIT_MS + np.arange(layout.ORBIT_ITEMS - 2))
    items = to_ibm360(np.column_stack([day, millisecond, 100 * waves]))
    names = [field.name for field in layout.ORBIT]
    return layout.ORBIT.build(len(time), **dict(zip(names, items.T, strict=True)))
