"""The engineering words of an EDR tape, in physical units."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.options import Settings
from spacetape.decoding.series import make_table
from spacetape.formats.helios import options
from spacetape.formats.helios.edr.frames import Frames
from spacetape.formats.helios.edr.layout import ANALOG_WORDS, ENGINEERING, FRAMES, engineering_byte
from spacetape.model.columns import Coded, Column
from spacetape.model.table import Heading, Table

_DIVIDERS = {
    "supply_12v": 2.62,
    "supply_6v_digital": 1.56,
    "supply_6v_analog": 1.56,
    "supply_7v75": 1.90,
    "supply_4v7": 1.0,
}
_SHARED_WORDS = {
    "word_40": {1: "HET", 2: "VLET1"},
    "word_41": {1: "VLET2", 2: "LET"},
}
"""Whose temperature a word holds at the end of each engineering frame."""


def calibration(name: str, full_scale: float) -> tuple[NDArray[np.float64], str]:
    """The value of each of an analog word's 256 codes, and their unit. 0 means none has come."""
    volts = np.append(np.nan, np.arange(1, 256) * full_scale / 255)
    return (volts * _DIVIDERS[name], "V") if name in _DIVIDERS else (50 - 17.5 * volts, "°C")


def housekeeping_table(frames: Frames, data: Bytes, settings: Settings) -> Table:
    """A row at the end of each engineering frame and each record, which misses no new value."""
    number, record = frames.engineering_frame, frames.place // FRAMES
    rows = np.flatnonzero(np.append((np.diff(number) != 0) | (np.diff(record) != 0), True))
    following = np.minimum(rows + 1, len(frames) - 1)
    elapsed = frames.units.start[following] - frames.units.start[rows]
    complete = (number[following] == number[rows] + 1) & (
        elapsed < 1.5 * frames.units.duration[rows]
    )
    first = engineering_byte(frames.format[rows])
    cells = np.ascontiguousarray(frames.bytes_at(data, rows, first, ENGINEERING.size()).T)
    evidence = (
        "The monitors are said to stay within 0 to 5.0 V, but the converter is not described."
    )
    full_scale = float(settings.assume(options.FULL_SCALE, "5.0", evidence))

    columns: dict[str, tuple[Heading, Column]] = {}
    for field in ENGINEERING:
        raw, bit = field.extract(cells), int(field.starts)
        if field.name not in ANALOG_WORDS:
            values = np.where(raw, field.convert(raw), np.nan) if field.unit else raw
            role = "" if field.unit else "category"
            columns[field.name] = Heading(field.meaning, field.unit, bit, role), values
            continue
        table, unit = calibration(field.name, full_scale)
        for frame, telescope in _SHARED_WORDS.get(field.name, {}).items():
            own = Coded(raw * (complete & (number[rows] == frame)), table)
            heading = Heading(f"Temperature of the {telescope} telescope", unit, bit)
            columns[f"{telescope.lower()}_temperature"] = heading, own
        if field.name not in _SHARED_WORDS:
            columns[field.name] = Heading(field.meaning, unit, bit), Coded(raw, table)
    return make_table(
        "housekeeping",
        columns,
        time=frames.units.start[rows],
        address=frames.units.address[rows] + 8 * first,
        quality=frames.quality[rows],
    )
