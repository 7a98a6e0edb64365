"""Writing bytes and fields as text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, repack
from spacetape.codecs.text import CODES
from spacetape.decoding.fields import FieldValue
from spacetape.inspection.record import Record, width_of
from spacetape.model.address import bit_of, record_of

NOTATIONS = {"hex": "02X", "octal": "03o", "6-bit": "02o", "binary": "08b"}
"""A 6-bit character is written as two octal digits, as the old listings do."""

FIELD_HEADINGS = ("Part", "Field", "Value", "Unit", "Raw", "Position", "Layout", "Meaning")


@dataclass(frozen=True, eq=False)
class Cells:
    """A record as it is shown: its stored bytes, or its bit stream cut into 6-bit characters."""

    values: Bytes
    damaged: NDArray[np.bool_]
    stream_bits: int
    """How many bits of the record's stream each cell holds: its lowest."""
    notation: str
    code: str

    @classmethod
    def of(cls, record: Record, notation: str, code: str) -> "Cells":
        if notation != "6-bit":
            return cls(record.data, record.damaged, record.character_bits, notation, code)
        values = repack(record.data, record.character_bits, 6)
        damaged = record.damaged[np.arange(len(values)) * 6 // record.character_bits]
        return cls(values, damaged, 6, notation, code)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def digits(self) -> int:
        return int(NOTATIONS[self.notation][:-1])

    def numbers(self, first: int, stop: int) -> list[str]:
        return [
            format(value, NOTATIONS[self.notation]) for value in self.values[first:stop].tolist()
        ]

    def text(self, first: int, stop: int) -> str:
        return "".join(CODES[self.code][value] for value in self.values[first:stop].tolist())

    def lines(self, width: int) -> Iterator[str]:
        """A row's position, its cells with `!` after each damaged one, and their text."""
        for first in range(0, len(self), width):
            stop = first + width
            marked = zip(self.numbers(first, stop), self.damaged[first:stop], strict=True)
            numbers = "".join(number + ("!" if damaged else " ") for number, damaged in marked)
            yield f"{first:7}  {numbers:{width * (self.digits + 1)}} {self.text(first, stop)}"


def likely_code(record: Record) -> str:
    """The character code in which most of a record reads as letters, digits and blanks."""
    if record.character_bits == 6:
        return "bcd"
    counts = np.bincount(record.data, minlength=256)
    return max(
        ("ebcdic", "ascii"),
        key=lambda code: counts[[c.isalnum() or c == " " for c in CODES[code]]].sum(),
    )


def likely_notation(record: Record) -> str:
    return "6-bit" if record.character_bits == 6 else "hex"


def value_text(value: int | float | str) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def field_row(record: Record, reading: FieldValue) -> tuple[str, ...]:
    """The texts under `FIELD_HEADINGS`."""
    width = width_of(reading)
    raw = f"{reading.raw}" if width <= 36 else f"0x{reading.raw:0{-(-width // 4)}X}"
    return (
        *(reading.group, reading.name, value_text(reading.value), reading.unit, raw),
        *(position_text(record, reading), reading.certainty, reading.meaning),
    )


def position_text(record: Record, reading: FieldValue) -> str:
    """Each part as `byte.bit:width`. Both count from 0, and bit 0 is the highest data bit."""
    parts = []
    for at, width in reading.parts:
        origin = record.decoded.tape.origin(record_of(at), bit_of(at))
        byte, bit = divmod(origin.bit, record.character_bits)
        elsewhere = "" if record_of(at) == record.index else f"record {origin.record} "
        parts.append(f"{elsewhere}{byte}.{bit}:{width}")
    return " + ".join(parts)
