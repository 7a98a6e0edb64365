"""Writing chosen bits into a layout as a field."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from spacetape.formats.user.document import Section
from spacetape.formats.user.number_types import NAMED_TYPES
from spacetape.formats.user.positions import Positions
from spacetape.formats.user.records import Records
from spacetape.formats.user.spec import ONLY_TYPE
from spacetape.inspection.meanings import Chosen, Meaning
from spacetape.inspection.preview import SOURCE, preview
from spacetape.model.address import address_of
from spacetape.model.errors import SpacetapeError
from spacetape.model.tape import Tape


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
