"""The tables that experiment and abstract tapes have in common."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.codecs.shift_codes import ALL_ZEROS
from spacetape.decoding import FieldValue, SeriesBuilder, Settings, flags, make_table
from spacetape.formats.ogo6 import mission
from spacetape.formats.ogo6.frames import Structures, Telemetry
from spacetape.formats.ogo6.mission import WORD10_OF_CODE, Word10
from spacetape.formats.ogo6.rates import as_rate
from spacetape.model.columns import Coded, Column, Shifted, take
from spacetape.model.quality import Quality
from spacetape.model.table import Heading, Table

Columns = dict[str, tuple[Heading, Column]]

# From "Conversion for SC 97(87) & SC 97(106)".
_VOLTS = (0.8, 1.0, 1.2, 1.4, 1.8, 2.0, 2.2, 2.4, 2.6, 2.8, 3.0, 3.2, 3.4, 3.6, 3.8, 4.0)
_CELSIUS = (
    *(49.5, 41.5, 35.9, 31.3, 23.2, 19.6, 16.2, 13.1),
    *(10.4, 7.4, 4.5, 1.6, -1.3, -4.2, -7.2, -10.1),
)
_COMMANDS = (
    "Flare telescope disable",
    "D1’D3’ analysis enable",
    "D2’D3’ analysis enable",
    "D1 analysis disable",
    "D3 analysis enable",
    "D2 analysis enable",
)
# What starts an analysis, by the telescope's bits of the command status.
_FLARE = ("disabled", "D5’ and D6’")
_CERENKOV = ("disabled", "D1’ and D3’", "D2’ and D3’", "D1’, D2’ and D3’")
_RANGE = (
    *("disabled", "D3", "D2", "D2 and D3"),
    *("disabled", "D1 or D3", "D1 or D2", "D1, or D2 and D3"),
)
_WORD10 = {
    Word10.HEIGHT: "Pulse height HTC1",
    Word10.RANGE_BITS: "Discriminators fired: high D7 to D4, then low D7 to D4",
    Word10.RATE: "Decoded as a rate, as after any illegal event code",
}


def telemetry_tables(telemetry: Telemetry, events: Structures, settings: Settings) -> list[Table]:
    """The events, ratemeters, housekeeping and commands.

    Each of the new `events` has the row of its `frame`, its `event_code`, the decoded `word10` to
    `word12`, `overflow10`, and `bad_parity` of any of the four; `word10_lost` if that word cannot
    be decoded, and `word10_doubtful`.
    """
    each_frame = [_events(telemetry, events), _ratemeters(telemetry)]
    return [*each_frame, _housekeeping(telemetry, settings), _commands(telemetry)]


def _events(telemetry: Telemetry, events: Structures) -> Table:
    rows = events["frame"]
    kind = mission.TYPE_OF_CODE[events["event_code"]]
    holds = np.where(events["word10_lost"], Word10.RATE, WORD10_OF_CODE[events["event_code"]])
    first_height = np.where(holds == Word10.HEIGHT, events["word10"], ALL_ZEROS)
    unsent = (events["word11"] == ALL_ZEROS) | (events["word12"] == ALL_ZEROS)
    unsent |= (holds == Word10.HEIGHT) & (first_height == ALL_ZEROS)
    quality = telemetry.quality[rows] | flags(events["bad_parity"], Quality.DAMAGED)
    quality |= flags(unsent | (kind == mission.ILLEGAL_TYPE), Quality.BAD_WORD)
    quality |= flags(events["word10_lost"] | events["word10_doubtful"], Quality.DATA_DOUBTFUL)

    height = np.append(np.arange(ALL_ZEROS), np.nan)
    range_word = np.where(holds == Word10.RANGE_BITS, events["word10"], np.uint16(256))
    high, low = (np.append(nibble, np.nan) for nibble in np.divmod(np.arange(256), 16))
    first = events.bit("event_code")
    at10, at11, at12 = (events.bit(f"word{number}") - first for number in (10, 11, 12))

    def amplitude(meaning: str, bit: int, words: Bytes) -> tuple[Heading, Column]:
        heading = Heading(f"Pulse height of {meaning}", "channel", bit, "amplitude")
        return heading, Coded(words, height)

    columns: Columns = {
        "type": (Heading("Type of event", role="category", labels=mission.TYPE_LABELS), kind),
        "code": (Heading("Event code, as sent"), events["event_code"]),
        "HTC1": amplitude("D1 (range) or D1’ (Cerenkov)", at10, first_height),
        "HTC2": amplitude("D2, D2’ (Cerenkov) or D5’ (flare)", at11, events["word11"]),
        "HTC3": amplitude("D3, D3’ (Cerenkov) or D6’ (flare)", at12, events["word12"]),
    }
    for level, bit, fired in (("low", at10 + 4, low), ("high", at10, high)):
        heading = Heading(f"{level.title()} discriminators fired: D4 1, D5 2, D6 4, D7 8", bit=bit)
        columns[f"range_{level}"] = heading, Coded(range_word, fired)
    for what, faulty, message in (
        ("data-quality", kind == mission.ILLEGAL_TYPE, "The event code is illegal in {}."),
        ("data-quality", unsent, "A pulse height is all zeros, which is never sent, in {}."),
        ("parity", events["bad_parity"], "A word of the event has wrong parity in {}."),
    ):
        telemetry.report(what, rows[faulty], f"{message} Flagged.", first)
    time, address = take(telemetry.start, rows), Shifted(take(telemetry.address, rows), first)
    return make_table("events", columns, time=time, address=address, quality=quality)


def explain_event(event: dict[str, FieldValue], word10: int, *, overflow: bool, lost: bool) -> None:
    """For the inspector: name the type of the event, and what the decoded `word10` holds."""
    code = event["event_code"].raw
    label = mission.TYPE_LABELS[mission.TYPE_OF_CODE[code]] if code else "none"
    event["event_code"] = replace(event["event_code"], meaning=f"Type of event: {label}")
    word = replace(event["word10"], value=word10, meaning=_WORD10[WORD10_OF_CODE[code]])
    what = f"{mission.FLARE_RATE.channel.name}. Flare telescope: D5’ and D6’"
    event["word10"] = as_rate(word, what, overflow, lost) if code == mission.FLARE else word


def _ratemeters(telemetry: Telemetry) -> Table:
    words = telemetry.words
    columns = {
        f"analog_{name}": (Heading(meaning, "channel", words.bit(name)), words[name])
        for name, meaning in mission.RATEMETERS.items()
    }
    time, address = telemetry.start, telemetry.address
    return make_table("ratemeters", columns, time=time, address=address, quality=telemetry.quality)


def _celsius(volts: NDArray) -> NDArray[np.float64]:
    """NaN outside the printed table."""
    return np.interp(np.round(volts, 9), _VOLTS, _CELSIUS, left=np.nan, right=np.nan)


def _housekeeping(telemetry: Telemetry, settings: Settings) -> Table:
    evidence = (
        "The printed temperature table is in volts, and the documents do not give the "
        "converter's step, so the words stay raw. With a step, they are also given in °C."
    )
    step = settings.assume(mission.VOLTS_PER_COUNT, "unknown", evidence)
    status = telemetry.status
    columns: Columns = {}
    for telescope in () if step == "unknown" else ("range", "Cerenkov"):
        name = f"{telescope.lower()}_temperature"
        meaning = f"Temperature of the {telescope} telescope, at {step} V per count"
        degrees = Coded(status[f"{name}_word"], _celsius(np.arange(256) * float(step)))
        columns[name] = Heading(meaning, "°C", status.bit(f"{name}_word")), degrees
    length = Heading("Length of a frame", "ms", role="category")
    columns["frame_length"] = length, telemetry.frame_ms
    for name, meaning in mission.HOUSEKEEPING.items():
        role = "category" if name in mission.STATUS_WORDS else ""
        columns[name] = Heading(meaning, "raw", status.bit(name), role), status[name]
    own = (mission.COMMAND_FRAME, *mission.TEMPERATURE_FRAMES)
    quality = flags(~np.all([telemetry.holding(n)[1] for n in own], axis=0), Quality.NEAR_FILL)
    return SeriesBuilder(telemetry.sequences).table("housekeeping", columns, quality=quality)


def _commands(telemetry: Telemetry) -> Table:
    """A row for the first reading of each acquisition, and for each change."""
    _, read = telemetry.holding(mission.COMMAND_FRAME)
    sequences = telemetry.sequences.take(read)
    status = telemetry.status[mission.COMMAND_STATUS][read]
    news = np.ones(len(status), np.bool_)
    news[1:] = (np.diff(status) != 0) | (np.diff(telemetry.status["acquisition"][read]) != 0)
    status = status[news]
    columns: Columns = {}
    for index, text in enumerate(_COMMANDS):
        heading = Heading(f"{text}: 1 if on", bit=index, role="category")
        columns[f"C{index + 1}"] = heading, ~status >> (5 - index) & 1
    for telescope, first, states, state in (
        ("flare", 0, _FLARE, status >> 5),
        ("Cerenkov", 1, _CERENKOV, status >> 3 & 0b11),
        ("range", 3, _RANGE, status & 0b111),
    ):
        heading = Heading(f"What starts an analysis in the {telescope} telescope", bit=first)
        columns[f"{telescope.lower()}_trigger"] = heading, np.array(states)[state]
    bit = telemetry.status.bit(mission.COMMAND_STATUS)
    return SeriesBuilder(sequences.take(news)).table("commands", columns, bits=bit)
