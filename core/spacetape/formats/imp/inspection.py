"""The fields of one block, for the inspector."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacetape.decoding.fields import FieldValue, read_fields
from spacetape.formats.imp.framing import Framing
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Layout


class Section(NamedTuple):
    """A part of a data record, and the cell at which it begins."""

    group: str
    layout: Layout
    cell: int


def describe_block(
    decoded: DecodedTape, index: int, framing: Framing, sections: Sequence[Section]
) -> list[FieldValue]:
    stored = np.frombuffer(decoded.tape.read(index), np.uint8)
    character_bits, record_cells = framing.character_bits, framing.size(framing.character_bits)
    cells = framing.cells(stored, decoded.character_bits)[
        : len(stored) * decoded.character_bits // character_bits
    ]
    data, readings = cells.tobytes(), []
    firsts = range(0, len(cells) - framing.label.size(character_bits) + 1, record_cells)
    for number, first in enumerate(firsts, 1):
        is_label = framing.is_label(cells[None, first : first + record_cells])[0]
        label = Section(framing.label.name, framing.label, 0)
        for group, layout, cell in [label] if is_label else sections:
            readings += read_fields(
                layout,
                data[: first + cell + layout.size(character_bits)],
                index,
                start=(first + cell) * character_bits,
                character_bits=character_bits,
                group=f"Record {number}: {group}" if len(firsts) > 1 else group,
            )
    return readings
