"""From a RATES tape to its series and its housekeeping."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding import Decoded, Frames, Integers, Settings
from spacetape.formats.helios import library, modes
from spacetape.formats.helios.layout import PADDED, READOUTS, machine_words
from spacetape.formats.helios.library import Pages, RateWords
from spacetape.formats.helios.rates.layout import FIRST_READOUT_BYTE, PAGE, READOUT, READOUT_BITS
from spacetape.formats.helios.readouts import COUNTERS, UNKNOWN, Evidence, Readouts, rate_series
from spacetape.model.series import Series
from spacetape.model.tape import Tape

_EVIDENCE = Evidence(
    spin_period="The tape gives the spin rate in whole rpm.",
    spin_tolerance_s=0.02,
    xray_strips="The X-ray execute register is taken to hold its seven bits as they were sent, "
    "so that 32 means narrow strips (1/2048 turn, not 1/1024), and 64 the self-check.",
)


class _Contents:
    """What the pages hold. A counter's words have a row for each readout."""

    def __init__(self, pages: Pages) -> None:
        self.words = words = pages.read(_read_pages, PAGE)
        self.ids, self.register, self.padded, self.subcom = map(
            words.pop, ("ids", "register", "padded", "subcom")
        )


def _read_pages(data: Bytes) -> dict[str, NDArray]:
    words = data[:, FIRST_READOUT_BYTE:].view(">i4").astype(np.int32)
    readouts = words.reshape(READOUTS * len(words), words.shape[1] // READOUTS)
    found = {
        "ids": machine_words(data, PAGE["sequence_id"]).astype(np.int16),
        "register": machine_words(data, PAGE["xray_execute_register"]).astype(np.int16),
        "padded": np.asarray((words == PADDED).all(axis=1)),
    }
    for field in READOUT:
        own = readouts[:, int(field.starts.min()) // field.bits :][:, : field.starts.size]
        found[field.name] = own.reshape(len(own), *field.starts.shape).copy()
    return found


def decode(tape: Tape, settings: Settings) -> Decoded:
    """Every counter's series, and the table `housekeeping`."""
    pages = Pages.of(tape, PAGE)
    contents = _Contents(pages)
    frames = library.time_pages(pages, contents.padded, settings)
    series = _series(_readouts(pages, frames, contents), frames, contents, settings)
    table = library.housekeeping_table(pages, frames, contents.subcom, contents.padded)
    return library.decoded(pages, frames, series, [table], settings)


def _readouts(pages: Pages, frames: Frames, contents: _Contents) -> Readouts:
    """Two for each page that has a time. Their findings point to the page."""
    rows = np.flatnonzero(frames.times.placed)

    def twice(values: NDArray) -> NDArray:
        return np.repeat(values[rows], READOUTS)

    def locate(readout: NDArray, bit: NDArray) -> Integers:
        page, half = np.divmod(readout, READOUTS)
        return pages.locate(rows[page], READOUT_BITS[half] + bit)

    ids = contents.ids[rows].reshape(-1, 2)
    ids = np.where((ids >= 0) & (ids < modes.SEQUENCE_IDS), ids, UNKNOWN)
    unsectored_id, sectored_id = ids.T.astype(np.int8, order="C")
    format, bit_rate, ratio = (twice(values.astype(np.int16)) for values in pages.mode)
    return Readouts(
        library.readout_times(frames, rows),
        twice(frames.quality) | library.mode_changes(pages, rows).ravel(),
        frames.findings,
        layout=READOUT,
        locate=locate,
        format=format,
        bit_rate=bit_rate,
        ratio=ratio,
        unsectored_id=unsectored_id,
        sectored_id=sectored_id,
        spin_period=library.spin_periods(contents.subcom)[rows].ravel(),
        xray_register=twice(contents.register),
    )


def _series(
    readouts: Readouts, frames: Frames, contents: _Contents, settings: Settings
) -> list[Series]:
    placed = frames.times.placed
    kept = slice(None) if placed.all() else np.repeat(placed, READOUTS)
    rate_words = RateWords(readouts.times, contents.words["SR1"], settings)
    words = {name: rate_words.read(contents.words.pop(name)[kept]) for name in COUNTERS}
    switches = library.read_switches(frames, contents.subcom, contents.padded, settings)
    series = rate_series(readouts, words, rate_words.to_columns, switches, settings, _EVIDENCE)
    unassigned = np.zeros(len(readouts), np.bool_)
    for name, counter in COUNTERS.items():
        if len(counter.positions) > 1:
            unassigned |= words[name].present & (readouts.ids_of(counter) == UNKNOWN)
    message = "A sequence ID is not from 0 to 7, so the rates that depend on it are left out."
    frames.findings += readouts.times.findings("data-quality", unassigned, message)
    frames.findings += rate_words.findings()
    return series
