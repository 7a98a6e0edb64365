"""A record is two points of 125 floats: section II of Brown, "OGO-6 Data Tape Formats"."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding.format import SIMULATED_MARKER
from spacetape.decoding.options import Option
from spacetape.formats.ogo6.options import number_list
from spacetape.model.field_types import IBM7094, text
from spacetape.model.layout import Field, Layout

ITEMS, WORD_BITS = 125, 36
POINT_BITS = ITEMS * WORD_BITS
RECORD_CHARACTERS = 2 * POINT_BITS // 6
END_OF_TAPE = 99_999_999.0

WORDS = Field(
    "item",
    start=WORD_BITS * np.arange(2 * ITEMS).reshape(2, ITEMS),
    width=WORD_BITS,
    type=IBM7094,
    certainty="unknown",
)
MARKER = Field(
    "marker",
    start=2 * POINT_BITS - 2 * WORD_BITS,
    width=6 * len(SIMULATED_MARKER),
    type=text("bcd"),
)
"""Simulated labels end with it."""
RECORD = Layout("orbit record", 2 * POINT_BITS, [WORDS, MARKER])


def _item_option(name: str, what: str, example: str) -> Option:
    question = f"Number of the item that holds {what}"
    return Option(f"{name}-item", question, parse=number_list(1, ITEMS), example=example)


DAY_ITEM = _item_option("day", "the day of the year", "1")
TIME_ITEM = _item_option("time", "the millisecond of the day", "2")
ALTITUDE_ITEM = _item_option("altitude", "the altitude", "16")
L_ITEM = _item_option("l", "McIlwain's L", "30")
MEANINGS = {
    DAY_ITEM: ("Day of the year", ""),
    TIME_ITEM: ("Time of day", "ms"),
    ALTITUDE_ITEM: ("Altitude", "km"),
    L_ITEM: ("McIlwain's L", "Earth radii"),
}


def read_points(chunks: Iterable[Bytes], character_bits: int) -> NDArray[np.uint64]:
    """Raw words, by record, point and item."""
    return RECORD.extract(chunks, [WORDS.name], character_bits)[WORDS.name]


def item_meanings(choices: Mapping[str, str]) -> dict[int, tuple[str, str]]:
    """The meaning and the unit of the few items that a probe or the user has identified."""
    return {int(choices[o.name]): known for o, known in MEANINGS.items() if o.name in choices}
