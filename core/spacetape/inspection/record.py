"""Everything that is known about one record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.fields import FieldValue, describe_label
from spacetape.model.address import Origin, address_of, bit_of, record_of
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.finding import Finding
from spacetape.model.layout import Part
from spacetape.model.names import count_of
from spacetape.model.tape import Damage
from spacetape.model.times import Span, format_time
from spacetape.pipeline.recognition import format_of
from spacetape.tape.seven_track import faulty_characters, looks_like_characters


@dataclass(frozen=True, eq=False)
class Record:
    decoded: DecodedTape
    index: int
    data: Bytes
    character_bits: int
    """6 if each byte is a seven-track character."""
    readings: Sequence[FieldValue]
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
        for reading in self.readings:
            for bit, width in self.parts_here(reading):
                touched[
                    bit // self.character_bits : (bit + width - 1) // self.character_bits + 1
                ] = True
        return int((~touched).sum())

    def parts_here(self, reading: FieldValue) -> list[Part]:
        """The position and width of each part of a word that lies in this record."""
        return [(bit_of(at), width) for at, width in reading.parts if record_of(at) == self.index]

    def reading_from(self, bit: int) -> int | None:
        """The number of the reading whose word begins at `bit`, or else of one that holds it."""
        address = int(address_of(self.index, bit))
        begin_here = [
            n for n, reading in enumerate(self.readings) if reading.parts[0][0] == address
        ]
        return next(iter(begin_here or self.readings_in(bit, 1)), None)

    def readings_in(self, bit: int, width: int) -> list[int]:
        """The numbers of the readings that have bits in this range, narrowest first."""
        found = [
            number
            for number, reading in enumerate(self.readings)
            if any(at < bit + width and bit < at + size for at, size in self.parts_here(reading))
        ]
        return sorted(found, key=lambda number: width_of(self.readings[number]))


def width_of(reading: FieldValue) -> int:
    return sum(width for _, width in reading.parts)


def inspect_record(decoded: DecodedTape, index: int, findings: Sequence[Finding] = ()) -> Record:
    """`findings` may be those of the whole archive."""
    tape, format = decoded.tape, format_of(decoded)
    data = np.frombuffer(tape.read(index), np.uint8)
    readings = (format.describe(decoded, index) if format else []) or describe_label(tape, index)
    characters = not format and not readings and len(data) > 0 and looks_like_characters(data)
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
        decoded, index, data, 6 if characters else decoded.character_bits, readings, damaged, here
    )
