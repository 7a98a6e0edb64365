"""The fields of science blocks, for the inspector. A word may lie in several frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacetape.decoding.fields import FieldValue
from spacetape.formats.helios import options
from spacetape.formats.helios.edr import block_layout
from spacetape.formats.helios.edr.block_layout import (
    BLOCK_BITS,
    BURST_HOUSEKEEPING,
    BURST_MEMORY,
    EVENT,
    HALF_BITS,
    RATE,
    WORD_BITS,
)
from spacetape.formats.helios.edr.layout import FRAMES
from spacetape.formats.helios.modes import HIGHEST_RATIO
from spacetape.formats.helios.words import CODE, LOG_COUNTS, LOWEST_FIRST
from spacetape.model.address import record_of
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.layout import Field

_WORD_NAMES = {
    place: name if len(places) == 1 else f"{name}[{sector}]"
    for name, places in block_layout.PLACES.items()
    for sector, place in enumerate(places)
}
_SPARE_WORDS = {lines[0]: name for name, lines in block_layout.SPARE_LINES.items()}


class Half(NamedTuple):
    data: bytes
    address: int
    position: int
    """Among the half blocks of the main frame."""
    per_frame: int


class _Block:
    def __init__(self, first: Half, second: Half) -> None:
        self.first, self._second, self.data = first, second, first.data + second.data
        self.is_rate = self.value(RATE["is_rate"]) == 1 and self.data.strip(b"\xff") != b""

    @cached_property
    def line(self) -> int:
        return self.value(RATE["line"])

    def touches(self, index: int) -> bool:
        return index in (record_of(self.first.address), record_of(self._second.address))

    def raw(self, field: Field) -> int:
        return int.from_bytes(self.data) >> (BLOCK_BITS - int(field.starts) - field.bits) & (
            (1 << field.bits) - 1
        )

    def value(self, field: Field) -> int:
        return field.convert(np.array([self.raw(field)])).item()

    def read(self, fields: Iterable[Field]) -> list[FieldValue]:
        return [
            FieldValue(
                "",
                field.name,
                tuple(self._parts(int(field.starts), field.bits)),
                self.raw(field),
                self.value(field),
                field.unit,
                field.meaning,
                field.certainty,
                field.type.name,
            )
            for field in fields
        ]

    def _parts(self, bit: int, width: int) -> Iterator[tuple[int, int]]:
        if self._second.address == self.first.address + HALF_BITS or bit + width <= HALF_BITS:
            yield self.first.address + bit, width
            return
        if bit < HALF_BITS:
            yield self.first.address + bit, HALF_BITS - bit
        late = max(bit, HALF_BITS)
        yield self._second.address + late - HALF_BITS, bit + width - late


def describe_blocks(halves: list[Half], index: int, decoded: DecodedTape) -> Iterator[FieldValue]:
    """The readings that begin in the record `index`."""
    rates: list[_Block] = []
    for block in _pair(halves, decoded.choices.get(options.FIRST_HALF.name)):
        if block.is_rate:
            rates.append(block)
        if block.touches(index):
            readings = _rate_block(rates) if block.is_rate else _other_block(block, decoded)
            yield from (one for one in readings if record_of(one.parts[0][0]) == index)


def _pair(halves: list[Half], first_half: str | None) -> Iterator[_Block]:
    for first, second in pairwise(halves):
        if first.per_frame > 1:
            paired = first.position % 2 == 0
        else:
            paired = options.FIRST_HALF.values[first.position % 2] == first_half
            paired &= second.per_frame == 1 and (second.position - first.position) % 2 == 1
        if paired:
            yield _Block(first, second)


def _rate_block(rates: list[_Block]) -> list[FieldValue]:
    """The last of `rates`. The others are the rate blocks before it."""
    block = rates[-1]
    line = block.line
    fields = [
        Field(
            _WORD_NAMES[line, word],
            start=WORD_BITS * word,
            width=WORD_BITS,
            type=LOG_COUNTS,
            unit="counts",
        )
        for word in range(3)
    ]
    register = block_layout.XRAY_REGISTERS.get(line)
    fields += [register] if register else [RATE["spare"], RATE["sequence_id"]]
    readings = block.read([*fields, RATE["line"], RATE["is_rate"]])
    if line in _SPARE_WORDS and (word := _spare_word(rates, _SPARE_WORDS[line])):
        readings[3] = word
    return readings


def _spare_word(rates: list[_Block], name: str) -> FieldValue | None:
    last, thirds = rates[-1], []
    for back, line in enumerate(block_layout.SPARE_LINES[name]):
        found = (
            block
            for block in reversed(rates[-2 * (HIGHEST_RATIO + 1) - 1 :])
            if block.line == line
            if _halves_between(block, last) <= 2 * back * (HIGHEST_RATIO + 1)
        )
        if (block := next(found, None)) is None:
            return None
        thirds += block.read([RATE["spare"]])
    word = thirds[0].raw << 8 | thirds[1].raw << 4 | thirds[2].raw
    parts = tuple(third.parts[0] for third in thirds)
    meaning = "From the spare bits of this line and the two before"
    value = float(CODE.counts[word])
    return FieldValue("", name, parts, word, value, "counts", meaning, type=LOG_COUNTS.name)


def _halves_between(earlier: _Block, later: _Block) -> int:
    return (later.first.position - earlier.first.position) % (FRAMES * later.first.per_frame)


def _other_block(block: _Block, decoded: DecodedTape) -> list[FieldValue]:
    if not block.data.strip(b"\xff") or not block.data.strip(b"\0"):
        return block.read(
            [Field("empty_block", start=0, width=BLOCK_BITS, meaning="Fill, or no event")]
        )
    if decoded.spacecraft != "Helios 2" or block.value(EVENT["tag_12"]):
        order = decoded.choices.get(options.SECTOR_BITS.name)
        return block.read(_ordered(EVENT, ("sector",), order))
    order = decoded.choices.get(options.BURST_BITS.name)
    if block.value(BURST_MEMORY["burst_kind"]):
        return block.read(_ordered(BURST_MEMORY, ("quad",), order))
    common = _ordered(BURST_HOUSEKEEPING, ("triggers", "type"), order)
    kind = block.value(next(field for field in common if field.name == "type"))
    return block.read([*block_layout.BURST_HOUSEKEEPING_TYPES[kind], *common])


def _ordered(fields: Iterable[Field], names: tuple[str, ...], order: str | None) -> list[Field]:
    """With the named fields read in the order that was settled for this tape."""
    return [
        replace(field, type=LOWEST_FIRST)
        if field.name in names and order == "lowest-first"
        else field
        for field in fields
    ]
