"""What some bits of a record would be under each number type of a layout."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spacetape.codecs.text import CODES
from spacetape.formats.user.number_types import NAMED_TYPES, NumberType, find_type, word_parts
from spacetape.inspection.notation import value_text
from spacetape.inspection.record import Record
from spacetape.model.layout import Field

_LONGEST_TEXT_BITS = 8 * 256


@dataclass(frozen=True)
class Chosen:
    """Bits of a tape, in terms that hold however the tape is cut into records."""

    position: int
    """Of the first byte, in the tape's source."""
    skip: int
    width: int
    character_bits: int

    @classmethod
    def of(cls, record: Record, bit: int, width: int) -> "Chosen":
        byte, skip = divmod(bit, record.character_bits)
        position = int(record.decoded.tape.position[record.index]) + byte
        return cls(position, skip, width, record.character_bits)


@dataclass(frozen=True)
class Meaning:
    type: str
    value: str
    byte_order: str = ""
    """Empty where there is no choice."""
    code: str = ""
    """Of a Fortran number."""

    @property
    def title(self) -> str:
        detail = self.code.upper() or ("little-endian" if self.byte_order == "little" else "")
        return f"{self.type}, {detail}" if detail else self.type


def meanings_of(record: Record, bit: int, width: int) -> list[Meaning]:
    """Every type that fits. Characters that spell a number come first."""
    if not 0 < width <= min(_LONGEST_TEXT_BITS, len(record.data) * record.character_bits - bit):
        return []

    def read(kind: NumberType, order: str = "big") -> int | float | str:
        parts = word_parts(width, kind.order or order, range(width))
        field = Field("", start=bit, width=parts, type=kind.for_width(width))
        return field.convert(field.extract(record.data[:, None], record.character_bits))[0].item()

    def fortran(code: str) -> Iterator[Meaning]:
        if width not in NAMED_TYPES[code].widths:
            return
        text = str(read(NAMED_TYPES[code]))
        size, decimals = len(text), len(text.partition(".")[2].partition("E")[0].strip())
        letter = "E" if "E" in text else "F"
        for name in (f"I{size}", f"{letter}{size}.{decimals}"):
            if (kind := find_type(name, code)) and np.isfinite(number := read(kind)):
                yield Meaning(name, value_text(number), code=code)

    found = [meaning for code in CODES for meaning in fortran(code)]
    found = [m for m in found if (m.code == "bcd") == (record.character_bits == 6) or width % 8]
    for name, kind in NAMED_TYPES.items():
        if width in kind.widths:
            has_choice = not kind.order and width > 8 and width % 8 == 0
            for order in ("big", "little") if has_choice else ("",):
                found.append(Meaning(name, value_text(read(kind, order or "big")), order))
    return found
