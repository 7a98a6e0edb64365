"""The command file that ends an EDR tape."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.series import make_table
from spacetape.decoding.timestamps import Calendar, Stamps
from spacetape.formats.helios import modes, options
from spacetape.formats.helios.edr.layout import COMMAND, COMMANDS_PER_RECORD, RECORD_BYTES
from spacetape.formats.helios.edr.records import Labels, Records
from spacetape.model.address import address_of
from spacetape.model.columns import Column
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table
from spacetape.model.tape import Tape
from spacetape.model.times import DAY_MS, NO_TIME

_OUTCOMES = ("confirmed", "aborted")
_CONFIRMED = 3
_HIGHEST_COMMAND = 0o377
_TICK_MS = 100

Integers = NDArray[np.int64]


def command_table(
    tape: Tape, records: Records, settings: Settings
) -> tuple[list[Table], list[Finding]]:
    if not len(records.commands):
        return [], []
    length = tape.length[records.commands]
    counts = np.minimum(length, RECORD_BYTES) // COMMAND.size()
    index = np.repeat(records.commands, counts)
    byte = (np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)) * COMMAND.size()
    data = tape.gather(tape.position[index] + byte, COMMAND.size())
    raw = COMMAND.extract([data], (field.name for field in COMMAND))
    used = (data != 0xFF).any(axis=1) & data.any(axis=1)
    sound = (raw["command"] <= _HIGHEST_COMMAND) & np.isin(raw["outcome"] - _CONFIRMED, (0, 1))
    time, doubtful = np.full(len(index), NO_TIME), False
    if sound.any():
        sent = raw["sent"][sound].astype(np.int64) * _TICK_MS
        time[sound], doubtful = _times(sent, index[sound], records.labels, settings)
    kept = time != NO_TIME
    if settings.year is None:
        kept = (time >= modes.MISSION[0]) & (time < modes.MISSION[1])

    findings = _findings(tape, index[used & ~sound], "data-quality", "is not a possible command")
    findings += _findings(tape, index[sound & ~kept], "time-jump", "cannot be given a time")
    odd = (length % COMMAND.size() != 0) | (counts < COMMANDS_PER_RECORD)
    findings += [
        tape.finding("record-length", f"A command record has {tape.length[at]:,} bytes.", at)
        for at in records.commands[odd].tolist()
    ]
    quality = np.repeat(odd * Quality.DAMAGED, counts) | doubtful * Quality.TIME_DOUBTFUL
    table = make_table(
        "commands",
        _columns({name: values[kept] for name, values in raw.items()}),
        time=time[kept],
        address=address_of(index, 8 * byte)[kept],
        quality=quality[kept],
    )
    return [table], findings


def _columns(raw: dict[str, NDArray]) -> dict[str, tuple[Heading, Column]]:
    def heading(name: str, role: str = "category", labels: tuple[str, ...] = ()) -> Heading:
        return Heading(COMMAND[name].meaning, "", int(COMMAND[name].starts), role, labels)

    outcome = Heading("Whether it went out", "", heading("outcome").bit, "category", _OUTCOMES)
    return {
        "command": (heading("command"), raw["command"].astype(np.uint8)),
        "octal": (heading("command", ""), np.char.mod("%03o", raw["command"]).astype("U3")),
        "station": (heading("station"), raw["station"]),
        "outcome": (outcome, (raw["outcome"] - _CONFIRMED).astype(np.uint8)),
        "light_time": (heading("light_time", ""), raw["light_time"].astype(np.int64)),
    }


def _findings(tape: Tape, indices: Integers, kind: str, fault: str) -> list[Finding]:
    count = np.bincount(indices, minlength=len(tape))
    return [
        tape.finding(
            kind,
            f"Left out of the commands: {count_of(int(count[run].sum()), 'item')} that {fault}.",
            run.start,
            records=run.stop - run.start,
        )
        for run in tape.record_runs(count > 0)
    ]


def _times(
    sent: Integers, index: Integers, labels: Labels, settings: Settings
) -> tuple[Integers, bool]:
    """The times, and whether their days are in doubt."""
    year, first_day, last_day = _days(labels, index)
    if not year.all():
        return np.full(len(sent), NO_TIME), False
    whole_days, millisecond = np.divmod(sent, DAY_MS)
    days = {"day-zero": whole_days, "new-year": whole_days + 1}
    span = (last_day - first_day) % 366
    fits = {name: ((day - first_day) % 366 <= span).mean() for name, day in days.items()}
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


def _days(labels: Labels, index: Integers) -> tuple[Integers, Integers, Integers]:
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
