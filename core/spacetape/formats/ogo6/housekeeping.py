"""The words that come once in a sequence: command status, temperatures and the spacecraft's."""

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding.options import Settings
from spacetape.decoding.series import make_table
from spacetape.formats.ogo6.frames import Raw, Sequences
from spacetape.formats.ogo6.options import VOLTS_PER_COUNT
from spacetape.model.columns import Coded, Column
from spacetape.model.finding import Finding
from spacetape.model.layout import Layout
from spacetape.model.table import Heading, Table

COMMAND_STATUS = "command_status"
WORDS = {
    COMMAND_STATUS: "Commands C1 to C6, C1 highest. A bit is 0 if its command is on",
    "range_temperature_word": "Temperature word of the range telescope",
    "cerenkov_temperature_word": "Temperature word of the Cerenkov telescope",
    **{f"other_{n}": f"Word 97({n}), of another experiment" for n in (86, 34, 98, 36, 117)},
    "r2_status": "Status of R II",
    "r1_status": "Status of R I, and power of R and RR",
    "rr_mode": "Mode of R and RR",
    "z_door": "Temperature word of the −Z door",
    "x_door": "Temperature word of the −X door",
    "bus_voltage": "Voltage word of the load bus",
    "wideband_a": "Forward power of wideband transmitter A",
    "wideband_b": "Forward power of wideband transmitter B",
    "special_purpose": "Forward power of the special-purpose transmitter",
    **{
        f"calibration_{group}_{step}": f"Calibration {group}-{step}"
        for group, step in ((1, 1), (2, 1), (1, 2), (2, 2), (1, 3), (2, 3), (1, 4))
    },
}
"""In the order of Figure 2 of Brown, "OGO-6 Data Tape Formats", and of IC(3) to IC(26)."""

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
_RENAMED_RATES = {
    0b01: "Command C5 is on: D2D3D8 counts D3 without D8.",
    0b10: "Command C6 is on: D2D8 and D2D3D8 have changed places.",
}


def celsius(volts: NDArray) -> NDArray[np.float64]:
    """NaN outside the printed table."""
    return np.interp(np.round(volts, 9), _VOLTS, _CELSIUS, left=np.nan, right=np.nan)


def housekeeping_tables(
    raw: Raw, layout: Layout, sequences: Sequences, settings: Settings, shift: int = 0
) -> tuple[list[Table], list[Finding]]:
    """`raw` has the `WORDS` of each sequence, from a `layout` `shift` bits past its address."""
    evidence = (
        "The printed temperature table is in volts, and the documents do not give the "
        "converter's step, so the words stay raw. With a step, they are also given in °C."
    )
    step = settings.assume(VOLTS_PER_COUNT, "unknown", evidence)
    bits = {name: shift + int(layout[name].first_bits) for name in WORDS}
    columns: dict[str, tuple[Heading, Column]] = {}
    for telescope in () if step == "unknown" else ("range", "Cerenkov"):
        scale = celsius(np.arange(256) * float(step))
        word = f"{telescope.lower()}_temperature_word"
        meaning = f"Temperature of the {telescope} telescope, at {step} V per count"
        heading = Heading(meaning, "°C", bits[word])
        columns[f"{telescope.lower()}_temperature"] = heading, Coded(raw[word], scale)
    columns["frame_length"] = Heading("Length of a frame", "ms"), sequences.frame_ms
    columns |= {name: (Heading(text, "raw", bits[name]), raw[name]) for name, text in WORDS.items()}
    units, status = sequences.units, raw[COMMAND_STATUS]
    table = make_table(
        "housekeeping", columns, time=units.start, address=units.address, quality=sequences.quality
    )
    findings = [
        finding
        for state, message in _RENAMED_RATES.items()
        for finding in units.findings("data-quality", status & 0b11 == state, message)
    ]
    return [table, _command_table(status, bits[COMMAND_STATUS], sequences)], findings


def _command_table(status: NDArray, bit: int, sequences: Sequences) -> Table:
    """A row for the start of each acquisition, and for each change."""
    news = np.ones(len(status), np.bool_)
    news[1:] = (np.diff(status) != 0) | (np.diff(sequences.acquisition) != 0)
    status, sequences = status[news], sequences.take(news)
    columns: dict[str, tuple[Heading, Column]] = {
        f"C{index + 1}": (Heading(f"{text}: 1 if on", bit=index), ~status >> (5 - index) & 1)
        for index, text in enumerate(_COMMANDS)
    }
    for telescope, first, states, state in (
        ("flare", 0, _FLARE, status >> 5),
        ("Cerenkov", 1, _CERENKOV, status >> 3 & 0b11),
        ("range", 3, _RANGE, status & 0b111),
    ):
        heading = Heading(f"What starts an analysis in the {telescope} telescope", bit=first)
        columns[f"{telescope.lower()}_trigger"] = heading, np.array(states)[state]
    units = sequences.units
    return make_table(
        "commands",
        columns,
        time=units.start,
        address=units.address + bit,
        quality=sequences.quality,
    )
