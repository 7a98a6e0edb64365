"""The tables of an EDR tape: events, housekeeping, gamma-ray bursts and commands."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding import (
    Calendar,
    Frames,
    Integers,
    Mask,
    SeriesBuilder,
    Settings,
    Stamps,
    State,
    days_ahead,
    flags,
    make_table,
    record_findings,
)
from spacetape.formats.helios import modes, options, state
from spacetape.formats.helios.edr import layout
from spacetape.formats.helios.edr.blocks import Blocks, locator
from spacetape.formats.helios.edr.frames import Telemetry
from spacetape.formats.helios.edr.layout import BURST_MEMORY, COMMAND, ENGINEERING, EVENT, in_order
from spacetape.formats.helios.edr.records import Labels, Records
from spacetape.formats.helios.layout import heading_of, mirror, sector_heading, telescope_heading
from spacetape.model.address import address_of
from spacetape.model.columns import Coded, Column, Derived, ranges
from spacetape.model.layout import Field
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table
from spacetape.model.times import DAY_MS, NO_TIME

Columns = dict[str, tuple[Heading, Column]]

_EVENT_TYPES = (
    *(f"HET T6={t6} T7={t7}" for t6 in (0, 1) for t7 in (0, 1)),
    *(f"LET T6={t6}" for t6 in (0, 1)),
)
_SHARED_WORDS = {"word_40": {1: "HET", 2: "VLET1"}, "word_41": {1: "VLET2", 2: "LET"}}
"""Whose temperature a word holds at the end of each engineering frame."""
_QUAD = 4
_BURST_TYPES = ("count samples", "thresholds", "calendar", "sensor totals")
_OUTCOMES = ("confirmed", "aborted")
_HIGHEST_COMMAND = 0o377
_TICK_MS = 100


def event_table(blocks: Blocks, switches: State, settings: Settings) -> Table:
    """The pulse-height blocks that hold a particle. The documents give tag T6 opposite senses."""
    amplitudes = [EVENT[f"amplitude_{number}"] for number in (1, 2, 3)]
    a, b, c = words = [field.extract(blocks.data) for field in amplitudes]
    if (empty := (a & b & c == 0xFFF) | (a | b | c == 0)).any():
        blocks, words = blocks.take(~empty), [word[~empty] for word in words]
    evidence = "The tags count up from the end of the block, as the line number's bits do."
    order = settings.assume_default(options.SECTOR_BITS, evidence) if len(blocks) else None
    is_let, t6, t7 = (blocks.read(EVENT[name]) for name in ("telescope", "tag_6", "tag_7"))
    kind = heading_of(
        EVENT["tag_7"], "category", _EVENT_TYPES, "The tags that code the coincidence"
    )
    columns: Columns = {
        "telescope": (telescope_heading(EVENT["telescope"]), is_let),
        "type": (kind, is_let * (4 + t6) + (1 - is_let) * (2 * t6 + t7)),
        "sector": (sector_heading(EVENT["sector"]), blocks.read(in_order(EVENT["sector"], order))),
    }
    for field, word in zip(amplitudes, words, strict=True):
        columns[field.name] = heading_of(field, "amplitude"), field.convert(word)
    columns["tags"] = heading_of(layout.EVENT_TAGS, "category"), blocks.read(layout.EVENT_TAGS)
    return _block_table("events", blocks, columns, switches=switches)


def _block_table(
    name: str,
    blocks: Blocks,
    columns: Columns,
    flagged: NDArray | int = 0,
    switches: State = state.USUAL,
) -> Table:
    """Each row has the time at which its block was sent."""
    locate, time, quality = locator(blocks.frames), blocks.time(), blocks.quality() | flagged
    quality |= state.event_flags(switches, time, lambda: blocks.frames.readout_ms(blocks.frame))
    address = Derived(blocks.place, lambda place: locate(place, np.zeros((), np.int64)))
    return make_table(name, columns, time=time, address=address, quality=quality)


def housekeeping_table(frames: Telemetry, data: Bytes, settings: Settings) -> Table:
    """A row at the end of each engineering frame and each record, which misses no new value."""
    number, record = frames.engineering_frame, frames.place // layout.FRAMES
    rows = np.flatnonzero(np.append((np.diff(number) != 0) | (np.diff(record) != 0), True))
    following, times = np.minimum(rows + 1, len(frames) - 1), frames.times.take(rows)
    complete = number[following] == number[rows] + 1
    complete &= frames.times.start[following] - times.start < 1.5 * times.duration
    first = layout.engineering_byte(frames.format[rows])
    words = np.ascontiguousarray(frames.bytes_at(data, rows, first, ENGINEERING.size()).T)
    why = "The monitors are said to stay within 0 to 5.0 V, but the converter is not described."
    full_scale = float(settings.assume_default(options.FULL_SCALE, why))

    columns: Columns = {}
    for field in (layout.calibrated(field, full_scale) for field in ENGINEERING):
        raw = field.extract(words)
        if field.name in _SHARED_WORDS:
            for frame, telescope in _SHARED_WORDS[field.name].items():
                own = Coded(raw * (complete & (number[rows] == frame)), _every_value(field))
                heading = heading_of(field, meaning=f"Temperature of the {telescope} telescope")
                columns[f"{telescope.lower()}_temperature"] = heading, own
        elif field.name in layout.ANALOG_WORDS:
            columns[field.name] = heading_of(field), Coded(raw, _every_value(field))
        elif field.unit:
            columns[field.name] = heading_of(field), np.where(raw, field.convert(raw), np.nan)
        else:
            columns[field.name] = heading_of(field, "category"), raw
    ends = Frames(replace(times, address=times.address + 8 * first), frames.quality[rows])
    spin = columns["spin_period"][1][:]
    impossible = flags(~(np.isnan(spin) | modes.is_possible_spin(spin)), Quality.BAD_WORD)
    return SeriesBuilder(ends).table("housekeeping", columns, quality=impossible)


def _every_value(field: Field) -> NDArray:
    return field.convert(np.arange(1 << field.bits))


def burst_tables(stream: Blocks, is_burst: Mask, settings: Settings) -> list[Table]:
    """Of the blocks that Helios 2 sends in place of some pulse-height blocks of its `stream`."""
    if not len(rows := np.flatnonzero(is_burst)):
        return []
    blocks = stream.take(rows)
    lost_before = blocks.slot - rows
    odd = np.bitwise_count(np.bitwise_xor.reduce(blocks.data)) & 1
    differs = odd[:-1] != blocks.read(layout.BURST_PARITY)[1:]
    wrong = np.append(differs & (np.diff(lost_before) == 0), False)
    message = "The parity of {} is wrong."
    blocks.report(
        "data-quality", wrong, lambda n: message.format(count_of(n, "gamma-ray-burst block"))
    )
    in_memory = blocks.read(layout.BURST_KIND) == 1
    status, memory = blocks.take(~in_memory), blocks.take(in_memory)
    order, flagged = _probe_order(memory, settings), flags(wrong, Quality.DATA_DOUBTFUL)
    tables = []
    if len(status):
        columns = _burst_housekeeping_columns(status, order)
        tables.append(_burst_table("burst_housekeeping", status, columns, flagged[~in_memory]))
    if len(memory):
        columns = _burst_memory_columns(memory, order, lost_before[in_memory])
        tables.append(_burst_table("burst_memory", memory, columns, flagged[in_memory]))
    return tables


def _burst_table(name: str, blocks: Blocks, columns: Columns, flagged: NDArray) -> Table:
    for pace in ("slow", "medium", "fast"):
        full = np.isnan(columns[pace][1][:]) & (columns[f"{pace}_mark"][1][:] == 1)
        flagged = flagged | flags(full, Quality.OVERFLOW)
    return _block_table(name, blocks, columns, flagged)


def _probe_order(memory: Blocks, settings: Settings) -> str:
    """In the right order of bits, a dump's addresses count up."""
    quads, width = memory.read(BURST_MEMORY["quad"]), BURST_MEMORY["quad"].bits
    low, high = (int((np.diff(order) == 1).sum()) for order in (mirror(quads, width), quads))
    evidence = "The burst detector sends its documented numbers lowest bit first."
    if low != high:
        evidence = f"Memory addresses count up {low:,} times if lowest first, {high:,} if highest."
    guess = "highest-first" if high > low else "lowest-first"
    return settings.assume(options.BURST_BITS, guess, evidence)


def _where(blocks: Blocks, fields: Iterable[Field], held: Mask) -> Columns:
    return {
        f.name: (heading_of(f, "category" * (f.bits == 1)), np.where(held, blocks.read(f), np.nan))
        for f in fields
    }


def _burst_housekeeping_columns(blocks: Blocks, order: str) -> Columns:
    type, triggers = (in_order(layout.BURST_HOUSEKEEPING[n], order) for n in ("type", "triggers"))
    columns: Columns = {
        "type": (heading_of(type, "category", _BURST_TYPES), blocks.read(type)),
        "triggers": (heading_of(triggers, "category"), blocks.read(triggers)),
    }
    for number, fields in enumerate(layout.BURST_HOUSEKEEPING_TYPES):
        columns |= _where(blocks, fields, blocks.read(type) == number)
    return columns


def _burst_memory_columns(blocks: Blocks, order: str, lost_before: NDArray) -> Columns:
    """Four blocks share an address, so a block's location is known only if all four are there."""
    field = in_order(BURST_MEMORY["quad"], order)
    quad = blocks.read(field).astype(np.int16)
    begins = np.append(True, (np.diff(quad) != 0) | (np.diff(lost_before) != 0))
    first = np.flatnonzero(begins)
    sizes = np.diff(first, append=len(quad))
    rank = np.arange(len(quad)) - np.repeat(first, sizes)
    location = np.where(np.repeat(sizes == _QUAD, sizes), _QUAD * quad + rank, np.nan)
    meaning = "0 holds the time, 1 to 255 follow the trigger, and 256 to 511 are a ring before it"
    return {
        "location": (heading_of(field, "category", meaning=meaning), location),
        "quad": (heading_of(field, "category"), quad),
        **_where(blocks, layout.BURST_COUNTS, (quad > 0) | (location > 0)),
        **_where(blocks, layout.BURST_CALENDAR, location == 0),
        **_where(blocks, [BURST_MEMORY["calendar_bit"]], quad >= 0),
    }


def command_tables(records: Records, settings: Settings) -> list[Table]:
    """The table `commands`, if the tape has a command file. Findings go to those of `records`."""
    if not len(records.commands):
        return []
    tape, length = records.tape, records.tape.length[records.commands]
    counts = np.minimum(length, layout.RECORD_BYTES) // COMMAND.size()
    index = np.repeat(records.commands, counts)
    byte = ranges(0, counts) * COMMAND.size()
    data = tape.gather(tape.position[index] + byte, COMMAND.size())
    raw = {field.name: field.read(data) for field in COMMAND}
    used, outcome = (data != 0xFF).any(axis=1) & data.any(axis=1), raw["outcome"] - layout.CONFIRMED
    sound = (raw["command"] <= _HIGHEST_COMMAND) & np.isin(outcome, (0, 1))
    time, doubtful = np.full(len(index), NO_TIME), False
    if sound.any():
        sent = raw["sent"][sound].astype(np.int64) * _TICK_MS
        time[sound], doubtful = _command_times(sent, index[sound], records.labels, settings)
    kept = time != NO_TIME
    if settings.year is None:
        kept = (time >= modes.MISSION[0]) & (time < modes.MISSION[1])

    _leave_out(records, index[used & ~sound], "data-quality", "is not a possible command")
    _leave_out(records, index[sound & ~kept], "time-jump", "cannot be given a time")
    odd = (length % COMMAND.size() != 0) | (length < layout.COMMAND_RECORD_BYTES)
    for at in records.commands[odd].tolist():
        message = f"A command record has {tape.length[at]:,} bytes."
        records.findings.append(tape.finding("record-length", message, at))
    quality = np.repeat(odd * Quality.DAMAGED, counts) | doubtful * Quality.TIME_DOUBTFUL
    command, went_out = raw["command"][kept].astype(np.uint8), "Whether it went out"
    columns: Columns = {
        "command": (heading_of(COMMAND["command"], "category"), command),
        "octal": (heading_of(COMMAND["command"]), np.strings.mod("%03o", command).astype("U3")),
        "station": (heading_of(COMMAND["station"], "category"), raw["station"][kept]),
        "outcome": (
            heading_of(COMMAND["outcome"], "category", _OUTCOMES, went_out),
            outcome[kept].astype(np.uint8),
        ),
        "light_time": (heading_of(COMMAND["light_time"]), raw["light_time"][kept].astype(np.int64)),
    }
    address = address_of(index, 8 * byte)[kept]
    return [
        make_table("commands", columns, time=time[kept], address=address, quality=quality[kept])
    ]


def _leave_out(records: Records, indices: Integers, kind: str, fault: str) -> None:
    count = np.bincount(indices, minlength=len(records.tape))

    def message(run: slice) -> str:
        return f"Left out of the commands: {count_of(int(count[run].sum()), 'item')} that {fault}."

    records.findings.extend(record_findings(records.tape, kind, count > 0, message))


def _command_times(
    sent: Integers, index: Integers, labels: Labels, settings: Settings
) -> tuple[Integers, bool]:
    """The times, and whether their days are in doubt."""
    year, first_day, last_day = _command_days(labels, index)
    if not year.all():
        return np.full(len(sent), NO_TIME), False
    whole_days, millisecond = np.divmod(sent, DAY_MS)
    days = {"day-zero": whole_days, "new-year": whole_days + 1}
    span = days_ahead(first_day, last_day)
    fits = {name: (days_ahead(first_day, day) <= span).mean() for name, day in days.items()}
    fits = {"midnight": (whole_days == 0).mean(), **fits}
    best = max(fits, key=fits.__getitem__)
    evidence = ", ".join(f"{share:.0%} fit {name}" for name, share in fits.items())
    choice = settings.probe(
        options.COMMAND_TIME, best if fits[best] >= 0.5 else None, f"Of the commands, {evidence}."
    )
    if choice is None:
        return np.full(len(sent), NO_TIME), False
    address, opens = address_of(index), np.diff(labels.before(index), prepend=-2) != 0
    headers = Stamps(address, year=year, day=first_day).take(opens)
    stamps = Stamps(address, day=days.get(choice, first_day), millisecond=millisecond)
    time = Calendar.of(stamps, settings, modes.MISSION, headers).times(stamps)
    if choice in days:
        return time, False
    # Commands are in time order, so any step back is a new day; a day without one is unseen.
    time[whole_days > 0] = NO_TIME
    timed = np.flatnonzero(time != NO_TIME)
    turns = np.cumsum(np.diff(sent[timed], prepend=0) < 0, dtype=np.int64)
    turns -= np.maximum.accumulate(turns * opens[timed])
    time[timed] += turns * DAY_MS
    return time, bool(turns.max(initial=0) != span.max())


def _command_days(labels: Labels, index: Integers) -> tuple[Integers, Integers, Integers]:
    """The year and days that each command's label gives, or else those of the whole tape."""
    year, first, last = (labels.fields[name] for name in ("year", "start_day", "stop_day"))
    last = np.where(last > 0, last - (labels.fields["stop_time"] == 0), first)
    dated = np.flatnonzero((year > 0) & (first > 0))
    if not len(dated):
        return np.zeros_like(index), index, index
    own = labels.before(index)
    has_own = np.isin(own, dated) & labels.head_commands(index)
    opening, closing = np.where(has_own, own, dated[0]), np.where(has_own, own, dated[-1])
    return 1900 + year[opening], first[opening], last[closing]
