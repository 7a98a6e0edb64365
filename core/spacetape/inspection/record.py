"""Everything that is known about one record, and its bytes and fields as text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes, repack
from spacetape.codecs.text import CODES, NOTATIONS
from spacetape.decoding import FieldValue, describe_label
from spacetape.model.address import Origin, address_of, bit_of, record_of
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.layout import Part
from spacetape.model.names import count_of
from spacetape.model.tape import Damage
from spacetape.model.times import Span, format_time
from spacetape.pipeline import format_of
from spacetape.tape import faulty_characters, looks_like_characters

FIELD_HEADINGS = ("Part", "Field", "Value", "Unit", "Raw", "Position", "Layout", "Meaning")


@dataclass(frozen=True, eq=False)
class Record:
    decoded: DecodedTape
    index: int
    data: Bytes
    character_bits: int
    """6 if each byte is a seven-track character."""
    field_values: Sequence[FieldValue]
    damaged: NDArray[np.bool_]
    """For each byte. A read error marks them all, since the drive does not say which it was."""
    findings: Sequence[Finding]

    @property
    def origin(self) -> Origin:
        return self.decoded.tape.origin(self.index)

    @property
    def offset(self) -> int:
        return int(self.decoded.tape.offset[self.index])

    @property
    def span(self) -> Span | None:
        return self.decoded.span(range(self.index, self.index + 1))

    @property
    def summary(self) -> str:
        """Such as `3,192 characters at offset 3,204, 1973-12-31 23:58:16 to …`."""
        size = count_of(len(self.data), "character" if self.character_bits == 6 else "byte")
        parts = [f"{size} at offset {self.offset:,}"]
        if self.span:
            parts.append(" to ".join(map(format_time, self.span)) + " UTC")
        if self.decoded.layout_text:
            parts.append(f"{count_of(self.unread_bytes, 'byte')} unread by the layout")
        if self.decoded.simulated:
            parts.append("simulated")
        return ", ".join(parts)

    @property
    def unread_bytes(self) -> int:
        """How many bytes no field touches."""
        touched = np.zeros(len(self.data), np.bool_)
        for value in self.field_values:
            for bit, width in self.parts_here(value):
                touched[
                    bit // self.character_bits : (bit + width - 1) // self.character_bits + 1
                ] = True
        return int((~touched).sum())

    def parts_here(self, value: FieldValue) -> list[Part]:
        """The position and width of each part of a word that lies in this record."""
        return [(bit_of(at), width) for at, width in value.parts if record_of(at) == self.index]

    def field_value_at(self, bit: int) -> int | None:
        """The number of the field value that begins at `bit`, or else of one that holds it."""
        address = int(address_of(self.index, bit))
        begin_here = [
            n for n, value in enumerate(self.field_values) if value.parts[0][0] == address
        ]
        return next(iter(begin_here or self.field_values_in(bit, 1)), None)

    def field_values_in(self, bit: int, width: int) -> list[int]:
        """The numbers of the field values that have bits in this range, narrowest first."""
        found = [
            number
            for number, value in enumerate(self.field_values)
            if any(at < bit + width and bit < at + size for at, size in self.parts_here(value))
        ]
        return sorted(found, key=lambda number: width_of(self.field_values[number]))


def width_of(value: FieldValue) -> int:
    return sum(width for _, width in value.parts)


def inspect_record(decoded: DecodedTape, index: int, findings: Sequence[Finding] = ()) -> Record:
    """`findings` may be those of the whole archive."""
    tape, format = decoded.tape, format_of(decoded)
    data = np.frombuffer(tape.read(index), np.uint8)
    field_values = (format.describe(decoded, index) if format else []) or describe_label(
        tape, index
    )
    characters = not format and not field_values and len(data) > 0 and looks_like_characters(data)
    damaged = np.full(
        len(data), bool(tape.damage[index] & (Damage.READ_ERROR | Damage.BAD_FRAMING))
    )
    if decoded.character_bits == 6 and len(data):
        damaged |= faulty_characters(data[None])[0]
    origin = tape.origin(index)
    here = [
        finding
        for finding in findings
        if finding.file == origin.file
        and finding.tape == origin.tape
        and finding.record is not None
        and finding.record <= origin.record < finding.record + finding.records
    ]
    return Record(
        decoded,
        index,
        data,
        6 if characters else decoded.character_bits,
        field_values,
        damaged,
        here,
    )


@dataclass(frozen=True, eq=False)
class Characters:
    """A record as it is shown: its stored bytes, or its bit stream cut into 6-bit characters."""

    values: Bytes
    damaged: NDArray[np.bool_]
    stream_bits: int
    """How many bits of the record's stream each character holds: its lowest."""
    notation: str
    code: str

    @classmethod
    def of(cls, record: Record, notation: str, code: str) -> "Characters":
        if notation != "6-bit":
            return cls(record.data, record.damaged, record.character_bits, notation, code)
        values = repack(record.data, record.character_bits, 6)
        damaged = record.damaged[np.arange(len(values)) * 6 // record.character_bits]
        return cls(values, damaged, 6, notation, code)

    @classmethod
    def side_by_side(cls, records: Sequence[bytes]) -> list["Characters"]:
        """Records of which nothing else is known, in one notation and code that suit them."""
        both = np.frombuffer(b"".join(records), np.uint8)
        is_bcd = both.any() and looks_like_characters(both[both > 0])
        shown = ("octal", "bcd") if is_bcd else ("hex", _likelier_code(both))
        return [
            cls(np.frombuffer(data, np.uint8), np.zeros(len(data), np.bool_), 8, *shown)
            for data in records
        ]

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
        """A row's position, its characters with `!` after each damaged one, and their text."""
        for first in range(0, len(self), width):
            stop = first + width
            marked = zip(self.numbers(first, stop), self.damaged[first:stop], strict=True)
            numbers = "".join(number + ("!" if damaged else " ") for number, damaged in marked)
            yield f"{first:7}  {numbers:{width * (self.digits + 1)}} {self.text(first, stop)}"


def likely_code(record: Record) -> str:
    """The character code in which most of a record reads as letters, digits and blanks."""
    return "bcd" if record.character_bits == 6 else _likelier_code(record.data)


def _likelier_code(data: Bytes) -> str:
    counts = np.bincount(data, minlength=256)
    return max(
        ("ebcdic", "ascii"),
        key=lambda code: counts[[c.isalnum() or c == " " for c in CODES[code]]].sum(),
    )


def likely_notation(record: Record) -> str:
    return "6-bit" if record.character_bits == 6 else "hex"


def value_text(value: int | float | str) -> str:
    """A float that may be an integer with fill keeps all of its digits."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if value.is_integer() and abs(value) <= 2**53 else f"{value:.12g}"


def field_row(record: Record, value: FieldValue) -> tuple[str, ...]:
    """The texts under `FIELD_HEADINGS`."""
    width = width_of(value)
    raw = f"{value.raw}" if width <= 36 else f"0x{value.raw:0{-(-width // 4)}X}"
    return (
        *(value.group, value.name, value_text(value.value), value.unit, raw),
        *(position_text(record, value), value.certainty, value.meaning),
    )


def position_text(record: Record, value: FieldValue) -> str:
    """Each part as `byte.bit:width`. Both count from 0, and bit 0 is the highest data bit."""
    parts = []
    for at, width in value.parts:
        origin = record.decoded.tape.origin(record_of(at), bit_of(at))
        byte, bit = divmod(origin.bit, record.character_bits)
        elsewhere = "" if record_of(at) == record.index else f"record {origin.record} "
        parts.append(f"{elsewhere}{byte}.{bit}:{width}")
    return " + ".join(parts)
