"""What chosen bits would be under each number type, and writing them into a layout as a field."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from spacetape.codecs.text import CODES, SIX_BIT_CODES
from spacetape.formats.user import (
    NAMED_TYPES,
    ONLY_TYPE,
    NumberType,
    Positions,
    Records,
    Section,
    find_type,
    word_parts,
)
from spacetape.inspection.layout_preview import SOURCE, preview
from spacetape.inspection.record import Record, value_text
from spacetape.model.address import address_of
from spacetape.model.errors import SpacetapeError
from spacetape.model.layout import Field
from spacetape.model.tape import Tape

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
    is_six_bit = record.character_bits == 6
    found = [m for m in found if (m.code in SIX_BIT_CODES) == is_six_bit or width % 8]
    for name, kind in NAMED_TYPES.items():
        if width in kind.widths:
            has_choice = not kind.order and width > 8 and width % 8 == 0
            for order in ("big", "little") if has_choice else ("",):
                found.append(Meaning(name, value_text(read(kind, order or "big")), order))
    return found


@dataclass(frozen=True)
class Insertion:
    after_line: int
    lines: list[str]
    """The last is the field's."""
    name: str


def new_field(text: str, tape: Tape, chosen: Chosen, meaning: Meaning) -> Insertion:
    shown = preview(text, tape, chosen.position)
    if (records := shown.records) is None:
        raise shown.mistake or SpacetapeError(f"No field can be added here. {shown.unread}")
    if records.character_bits != chosen.character_bits:
        raise SpacetapeError(
            f"The layout takes {records.character_bits} bits from each stored byte, and "
            f"the selection {chosen.character_bits}. Select the bytes beside the layout, or "
            "change blocks.storage."
        )
    byte = chosen.position - int(records.tape.position[shown.block.index])
    address = int(address_of(shown.block.index, byte * records.character_bits + chosen.skip))
    row, bit = _within_record(records, address, chosen.width)
    spec, number = records.spec, int(records.type_of[row])
    taken = {name for kind in spec.types for name in kind.fields}
    name = next(name for n in count(1) if (name := f"field{n}") not in taken)
    line = f"{name} = {{ {', '.join(_keys(spec.positions, bit, chosen.width, meaning))} }}"
    owner = spec.types[number].name if number >= 0 else ONLY_TYPE
    top = Section.parse(text, SOURCE)
    scope = top.section("records").section(owner) if owner in top.section("records") else top
    return _inserted(text.split("\n"), scope.section("fields"), line, name)


def _within_record(records: Records, address: int, width: int) -> tuple[int, int]:
    """The logical record that holds all the bits, and the place of the first in it."""
    starts = records.address(np.arange(len(records.logical)))
    if (row := int(np.searchsorted(starts, address, "right")) - 1) >= 0:
        every = records.address(np.array(row), np.arange(records.bits[row]))
        bit = int(np.searchsorted(every, address))
        if np.array_equal(every[bit : bit + width], address + np.arange(width)):
            return row, bit
    raise SpacetapeError(
        "These bytes do not lie within one logical record. Select others, or correct [blocks]."
    )


def _keys(positions: Positions, bit: int, width: int, meaning: Meaning) -> list[str]:
    size = positions.unit_bits
    first, skip = divmod(bit, size)
    units = -(-(skip + width) // size)
    keys = [f"at = {_range(first + positions.first, units)}"]
    if width < units * size:
        # Bits are counted in the value of the whole units, whose lowest byte may come first.
        from_end = (positions.bits_from == "lowest") != (meaning.byte_order == "little")
        low = units * size - skip - width if from_end else skip
        keys.append(f"bits = {_range(low + positions.first_bit, width)}")
    keys.append(f'type = "{meaning.type}"')
    if (meaning.byte_order or "big") != positions.byte_order and _has_order(meaning):
        keys.append(f'byte_order = "{meaning.byte_order or "big"}"')
    if meaning.code not in ("", positions.code):
        keys.append(f'code = "{meaning.code}"')
    return keys


def _has_order(meaning: Meaning) -> bool:
    return meaning.type in NAMED_TYPES and not NAMED_TYPES[meaning.type].order


def _range(first: int, size: int) -> str:
    return f'"{first}-{first + size - 1}"' if size > 1 else str(first)


def _inserted(lines: list[str], fields: Section, line: str, name: str) -> Insertion:
    """After the last key under the table's heading, or at the end under a new heading."""
    heading, number = f"[{'.'.join(fields.path)}]", fields.lines.get(fields.path, 0)
    if not number or not lines[number - 1].replace(" ", "").startswith(heading):
        return Insertion(len(lines), ["", heading, line], name)
    last = number
    for at, text in enumerate(map(str.strip, lines[number:]), number + 1):
        if text.startswith("["):
            break
        last = at if text and not text.startswith("#") else last
    return Insertion(last, [line], name)
