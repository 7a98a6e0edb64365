"""From a PHA tape to its events, its few rates and its housekeeping."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, transposed
from spacetape.decoding import (
    Decoded,
    Frames,
    Integers,
    SeriesBuilder,
    Settings,
    State,
    Timing,
    flags,
    make_table,
)
from spacetape.formats.helios import layout, library, options, state
from spacetape.formats.helios.layout import READOUTS, heading_of
from spacetape.formats.helios.library import Pages, RateWords
from spacetape.formats.helios.pha.layout import (
    COMPUTED,
    EVENT,
    EVENT_BYTES,
    EVENT_TYPES,
    PAGE,
    PAGE_LINES,
    RATES,
    event_fields,
)
from spacetape.model.columns import Coded, Column, Derived, Stepped
from spacetape.model.quality import Quality
from spacetape.model.series import Series
from spacetape.model.table import Heading, Table
from spacetape.model.tape import Tape

_MOST_EVENTS = 256  # in a page


class _Contents:
    """The rates of the pages, and those of their events in which a particle was analysed."""

    def __init__(self, pages: Pages) -> None:
        found = pages.read(_read_pages, PAGE)
        self.words, self.subcom = found["rates"].T, found["subcom"]
        self.event_count = found["event count"]
        self.some_missing, self.all_missing = found["some missing"], found["all missing"]
        self.events = np.array([found.pop(f"byte {number}") for number in range(EVENT.size())])
        """A row per byte and a column per event."""
        self.place = found["place"]
        """Among the page's events."""
        self.slot = found["slot"]
        """Among the page's blocks as they were sent, with the rate blocks between them."""


def _read_pages(data: Bytes) -> dict[str, NDArray]:
    ratio = (data.shape[1] - PAGE.size()) // EVENT_BYTES
    place = np.arange(PAGE_LINES * ratio, dtype=np.uint8)
    events = transposed(data[:, PAGE.size() :].reshape(-1, EVENT.size()))
    missing, null = (
        EVENT[name].extract(events).view(np.bool_).reshape(len(data), len(place))
        for name in ("missing", "null")
    )
    chosen = np.flatnonzero(true := ~(missing | null))
    place = np.tile(place, len(data)).take(chosen)
    return {
        "rates": layout.machine_words(data, PAGE["rates"]).view(np.int32),
        "event count": np.count_nonzero(true, axis=1),
        "some missing": np.asarray(missing.any(axis=1)),
        "all missing": np.asarray(missing.all(axis=1)),
        "place": place,
        "slot": place + place // max(ratio, 1) + 1,
        **{f"byte {number}": row.take(chosen) for number, row in enumerate(events)},
    }


def decode(tape: Tape, settings: Settings) -> Decoded:
    """Seven series, and the tables `events` and `housekeeping`."""
    pages = Pages.of(tape, PAGE, EVENT_BYTES)
    contents = _Contents(pages)
    padded = (contents.words == layout.PADDED).all(axis=0) & contents.all_missing
    frames = library.time_pages(pages, padded, settings)
    switches = library.read_switches(frames, contents.subcom, padded, settings)
    series = _series(pages, frames, contents.words, switches, settings)
    tables = [
        _event_table(pages, frames, contents, switches, settings),
        library.housekeeping_table(pages, frames, contents.subcom, padded),
    ]
    partly, message = contents.some_missing & ~padded, "Padding stands in for some of the events."
    frames.findings += frames.times.findings("fill", partly & frames.times.placed, message)
    return library.decoded(pages, frames, series, tables, settings)


def _series(
    pages: Pages, frames: Frames, words: NDArray, switches: State, settings: Settings
) -> list[Series]:
    rows = np.flatnonzero(frames.times.placed)
    placed, sent = frames.take(rows), library.readout_times(frames, rows)
    now, counted = state.around(switches, sent.start, sent.duration)
    frames.findings += state.findings(sent, now & np.uint8(state.NO_PARTICLES))
    spoilt = flags(state.holds(counted, state.NO_PARTICLES), Quality.DATA_DOUBTFUL)
    by_readout = library.mode_changes(pages, rows) | spoilt.reshape(-1, READOUTS)
    build = SeriesBuilder(placed, locate=lambda page, bit: pages.locate(rows[page], bit))
    rate_words, series = RateWords(placed.times, words[0], settings), []
    for channel in {channel.name: channel for channel, _ in RATES}.values():
        places = [place for place, (own, _) in enumerate(RATES) if own.name == channel.name]
        readouts = [RATES[place][1] for place in places]
        read = (rate_words.read(words[place, rows]) for place in places)
        values, present, quality = map(np.column_stack, zip(*read, strict=True))
        # A readout reports the period before it. Each part of the sum counts for one of the two.
        length = READOUTS if channel is COMPUTED else 1
        for later in range(length):
            quality |= by_readout[:, np.add(readouts, later)]
        series.append(
            build.series(
                channel,
                bits=PAGE["rates"].starts[places],
                timing=Timing(tuple(readout - 1 for readout in readouts), length, READOUTS),
                kept=present,
                live_time=placed.times.duration / READOUTS / 1000,
                quality=quality,
                states=(),
                **rate_words.to_columns(values),
            )
        )
    frames.findings += rate_words.findings()
    return series


def _event_table(
    pages: Pages, frames: Frames, contents: _Contents, switches: State, settings: Settings
) -> Table:
    """An event's time is when its block was sent."""
    times, count = frames.times, contents.event_count
    kept: slice | NDArray = slice(None)
    if count[~times.placed].any():
        kept = np.flatnonzero(np.repeat(times.placed, count))

    def of_pages(values: NDArray) -> NDArray:
        return np.repeat(values, count * times.placed)

    def locate(numbers: Integers) -> Integers:
        page, place = np.divmod(numbers, _MOST_EVENTS)
        return pages.locate(page, PAGE.bits + EVENT.bits * place)

    block_ms = times.duration / (PAGE_LINES * (pages.header("ratio") + 1))
    sizes, first_numbers = count * times.placed, np.arange(len(times)) * _MOST_EVENTS
    time = Stepped.of(sizes, times.start, block_ms, contents.slot[kept])
    numbers = Stepped.of(sizes, first_numbers, 1, contents.place[kept])
    quality = of_pages(frames.quality) if frames.quality.any() else 0
    quality |= state.event_flags(switches, time, lambda: of_pages(times.duration // READOUTS))
    columns, address = _event_columns(contents.events[:, kept], settings), Derived(numbers, locate)
    return make_table("events", columns, time=time, address=address, quality=quality)


def _event_columns(events: Bytes, settings: Settings) -> dict[str, tuple[Heading, Column]]:
    # The tags lie in the first byte and the last, which are kept and looked up in small tables.
    head, tail = events[0].copy(), events[-1].copy()
    every = np.tile(np.arange(256, dtype=np.uint8), (EVENT.size(), 1))
    tag = {field.name: field.extract(every) for field in EVENT}
    kind = heading_of(EVENT["type"], "category", EVENT_TYPES)
    columns: dict[str, tuple[Heading, Column]] = {
        "telescope": (layout.telescope_heading(EVENT["is_het"]), Coded(head, 1 - tag["is_het"])),
        "type": (kind, Coded(head, 4 * tag["is_het"] + tag["type"])),
        "sector": (layout.sector_heading(EVENT["sector"]), Coded(tail, tag["sector"])),
    }
    evidence = "The telemetry's words are one less than the pulse height; this tape's may be too."
    for field in event_fields(settings.assume_default(options.AMPLITUDES, evidence)):
        if field.unit == "channel":
            columns[field.name] = heading_of(field, "amplitude"), field.read(events.T)
    for name in ("cii_range", "first_is_ciii", "priority"):
        columns[name] = heading_of(EVENT[name], "category"), Coded(tail, tag[name])
    return columns
