"""A simulated EIS tape. Its rates and pulse heights are made up to look plausible, no more."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes, reverse_bits
from spacetape.codecs.text import encode_text
from spacetape.decoding import CHARACTERS, SIMULATED_MARKER, Files, Plan, stored
from spacetape.formats.imp import simulate as spacecraft
from spacetape.formats.imp.eis import decode, layout
from spacetape.formats.imp.rates import counted_before
from spacetape.formats.imp.simulate import SECTOR_MODE, Flight
from spacetape.formats.imp.telemetry import SECTORS, SEQUENCES, SNAPSHOTS, counter_code
from spacetape.model.layout import Words
from spacetape.model.times import DAY_MS

MODES = (
    *(spacecraft.BIT_RATE, SECTOR_MODE, CHARACTERS),
    *(decode.RATE_ALIGNMENT, decode.SECTOR_ORDER, decode.EVENT_PARITY, decode.AMPLITUDE_ORDER),
)
PAGES_IN_RECORD = len(layout.FRAMING.page_starts)

_FILE_RECORDS = 2000
_QUIET_RATES = {
    # Counts per second, and the hardness of the particles.
    "A": (9.0, 0.15),
    "B": (2.5, 0.5),
    "C": (1.0, 0.7),
    "E": (5.0, 1.0),
    "F1": (60.0, 0.35),
    "F2": (14.0, 0.6),
    "F3": (4.0, 0.85),
    "F4": (3.0, 0.6),
    "F5": (8.0, 1.0),
}
_VERIFIED, _FILL, _COMPUTED, _ON = 1, 2, 3, 0b11


def simulate(plan: Plan) -> Files:
    """Files of up to 2,000 data records, each after its header."""
    mode, pages = spacecraft.read_mode(plan, MODES), plan.records * PAGES_IN_RECORD
    flight = Flight.of(plan, mode, "IMP-7", layout.NOMINAL_SPIN_S, pages)
    files = []
    for number, part in enumerate(spacecraft.batches(pages, _FILE_RECORDS * PAGES_IN_RECORD), 1):
        files.append(tape_file(flight, number, part, build_pages(flight, np.array(part))))
    return files


def tape_file(flight: Flight, number: int, part: range, pages: Bytes) -> list[bytes]:
    """A header, and the pages in records. Zeros pad the last."""
    padded = np.pad(pages, ((0, -len(pages) % PAGES_IN_RECORD), (0, 0)))
    records = padded.reshape(-1, PAGES_IN_RECORD * layout.PAGE_CHARACTERS)
    return stored(np.vstack([_header(flight, number, part), records]), flight.mode[CHARACTERS.name])


def _header(flight: Flight, number: int, part: range) -> Bytes:
    start, stop = flight.date(part.start), flight.date(part.stop)
    values = {
        "satellite": layout.SATELLITE,
        "analog file": number % 100,
        "year": start.year % 10,
        "month": start.month,
        "day": start.day,
        "analog start": 100 * start.hour + start.minute,
        "analog stop": 100 * stop.hour + stop.minute,
        "sequence time": flight.page_ms * 100 // SEQUENCES,
        "experimenter": 21,
        "bit rate": int(flight.high_rate),
        "fill": SIMULATED_MARKER,
    }
    header = np.tile(encode_text("0", "bcd"), (1, layout.FRAMING.size(layout.CHARACTER)))
    for name, value in values.items():
        field = layout.HEADER[name]
        digits = encode_text(str(value).zfill(field.bits // layout.CHARACTER), "bcd")
        field.insert(header, digits, layout.CHARACTER)
    return header


def build_pages(flight: Flight, page: NDArray, filled_snapshots: ArrayLike = 0) -> Bytes:
    """The pages with these numbers, each beginning with so many snapshots of fill."""
    filled = np.broadcast_to(filled_snapshots, page.shape)[:, None]
    is_fill = np.arange(SEQUENCES) < filled * SEQUENCES // SNAPSHOTS
    temperature = 140 + 4 * np.sin(2 * np.pi * flight.time(page) / (2.3 * DAY_MS))
    words: dict[str, ArrayLike] = {
        **flight.stamps(page, is_fill.sum(axis=1) % SEQUENCES),
        **dict.fromkeys(("analog transmitter", "PCM transmitter", "experiment power"), _ON),
        "no fill": ~is_fill[:, 0],
        "continuous": 1,
        "bit rate": flight.high_rate,
        "time flag": np.where(is_fill, _COMPUTED, _VERIFIED),
        "data flag": _FILL * is_fill[..., None],
        "temperature": reverse_bits(np.rint(temperature).astype(np.uint8), 8),
        "TM mode": _ON * flight.tm_mode,
        "spin period": flight.spin_word,
        **_sector_words(flight, page),
        **_f_words(flight, page, filled[:, 0]),
    }
    for name, values in _event_words(flight, page).items():
        words[f"event {name}"] = values * ~np.repeat(is_fill, 2, axis=1)
    return decode.chosen_layout(flight.mode).build(len(page), layout.CHARACTER, **words)


def _sector_words(flight: Flight, page: NDArray) -> Words:
    code, words = counter_code(10, flight.mode[decode.SECTOR_ORDER.name]), Words()
    seconds = flight.page_ms / 1000 if flight.tm_mode else layout.SPINS * flight.spin_s
    for rate in layout.SECTORED_RATES:
        quiet, hardness = _QUIET_RATES[rate]
        time = flight.time(page - 0.5)
        counts = flight.sector_counts(
            time, quiet * seconds / SECTORS, flight.seen(hardness), layout.DIRECTIONS
        )
        words |= zip(layout.sector_names(rate), code.encode(counts).T, strict=True)
    return words


def _f_words(flight: Flight, page: NDArray, filled: NDArray) -> Words:
    words = Words()
    for rate, readouts in layout.F_RATES.items():
        (quiet, hardness), share = _QUIET_RATES[rate], 1 / len(readouts)
        starts = np.array(counted_before(len(readouts)).starts)
        time = flight.time(page[:, None] + starts / SNAPSHOTS + share / 2)
        level = 0.55 ** (decode.subcom_states(flight.sequences(page), rate) - 1)
        counts = flight.counts(
            time, quiet * level * share * flight.page_ms / 1000, flight.seen(hardness)
        )
        is_read = filled[:, None] <= [snapshot for snapshot, _, _ in readouts]
        columns = (counter_code(12).encode(counts) * is_read).T
        words |= zip(layout.readout_names(rate), columns, strict=True)
    return words


def _event_words(flight: Flight, page: NDArray) -> Words:
    """Particles that cross a thin detector (A) and stop behind it (B), in a track per isotope."""
    rng, shape = flight.rng, (len(page), layout.EVENTS)
    track = rng.choice([1.0, 1.7, 9.5, 12.0], shape, p=[0.74, 0.03, 0.03, 0.2])
    residual = np.sqrt(track) * 30 * 70 ** (rng.random(shape) ** 1.6)
    loss = 1500 * track / (residual + 40 * np.sqrt(track)) ** 0.72
    depth = np.clip(np.log(residual / np.sqrt(track) / 30) * 1.4, 0, 5).astype(np.int64)
    by_sector = flight.event.by_direction(flight.time(page), layout.DIRECTIONS)
    edges = np.cumsum(np.ones_like(by_sector) if flight.tm_mode else by_sector, axis=1)
    draw = rng.random(shape) * edges[:, -1:]
    sector = sum(draw > edge[:, None] for edge in edges.T[:-1])
    words = {
        "A": np.clip(loss * rng.normal(1, 0.04, shape), 1, 1023).astype(np.uint16),
        "B": np.clip(residual, 1, 8191).astype(np.uint16),
        "R": (((2 << depth) - 1) << (len(layout.R_BITS) - 1 - depth)).astype(np.uint16),
        "sector": np.array(layout.SECTOR_CODES, np.uint8)[sector],
        "C": np.zeros(shape, np.uint8),
        "Z": (track > 4).astype(np.uint8),
        "parity": np.zeros(shape, np.uint8),
    }
    if flight.mode[decode.AMPLITUDE_ORDER.name] == "lowest-first":
        words |= {"A": reverse_bits(words["A"], 10), "B": reverse_bits(words["B"], 13)}
    if (sense := flight.mode[decode.EVENT_PARITY.name]) != "none":
        words["parity"] = decode.odd_channels(words) ^ np.uint8(0b111111 * (sense == "odd"))
    return words
