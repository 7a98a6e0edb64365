"""A record is two points of 125 floats. Only the points' times tell which item is which."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.decoding import SIMULATED_MARKER, Mask, Option, number_list
from spacetape.formats.ogo6.checks import Floats
from spacetape.formats.ogo6.mission import MINUTE_MS, TAPE_FORMATS
from spacetape.model.field_types import IBM7094, text
from spacetape.model.layout import Field, Layout
from spacetape.model.times import DAY_MS

ITEMS, WORD_BITS = 125, 36
POINT_BITS = ITEMS * WORD_BITS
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
RECORD = Layout(
    "orbit record", 2 * POINT_BITS, [WORDS, MARKER], source=f"{TAPE_FORMATS}, section II"
)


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


def read_points(chunks: Sequence[Bytes], character_bits: int) -> NDArray[np.uint64]:
    """Raw words, by record, point and item."""
    return RECORD.extract(chunks, [WORDS.name], character_bits)[WORDS.name]


def item_meanings(choices: Mapping[str, str]) -> dict[int, tuple[str, str]]:
    """The meaning and the unit of the few items that a probe or the user has identified."""
    return {int(choices[o.name]): known for o, known in MEANINGS.items() if o.name in choices}


def minute_steps(values: Floats) -> Mask:
    """By record and item: whether the two points hold successive whole minutes of a day."""
    first, second = values[:, 0], values[:, 1]
    whole = (first % MINUTE_MS == 0) & (first >= 0) & (first < DAY_MS)
    return whole & (second == (first + MINUTE_MS) % DAY_MS)


def find_time_item(values: Floats) -> int | None:
    """Counted from 0. Labels and special points are allowed for."""
    steps = minute_steps(values).sum(axis=0)
    return int(steps.argmax()) if steps.max() > len(values) / 4 else None


def find_day_item(values: Floats, time_item: int) -> int | None:
    """The item that is always a day number. Of several, only that just before the time will do."""
    days = values[minute_steps(values)[:, time_item]]
    possible = ((days == np.rint(days)) & (days >= 1) & (days <= 366)).all(axis=1)
    fitting = np.flatnonzero(possible.sum(axis=0) > 0.75 * len(days)).tolist()
    if time_item - 1 in fitting:
        return time_item - 1
    return fitting[0] if len(fitting) == 1 else None
