"""A layout's `when`, which chooses record types, frames and samples by the values of fields."""

import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.user.fields import THROUGH, UserField
from spacetape.frozen import frozen_value
from spacetape.model.document import Section, folded, is_number
from spacetape.model.names import suggestion

RECORD_LENGTH = "record_length"
"""What a record type's `when` may ask about beside its fields."""

_NUMBER = r"\s*(-?\d{1,20}(?:\.\d{1,20})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?:{THROUGH}{_NUMBER}|or (more|less)\s*)")
_REMAINDERS = {"even": 0, "odd": 1}


@frozen_value
class Condition:
    """What one field must be: any of these."""

    values: tuple[float | str, ...]
    ranges: tuple[tuple[float, float], ...] = ()
    """With both ends."""
    remainders: tuple[int, ...] = ()
    """On division by 2."""

    def holds(self, found: NDArray) -> NDArray[np.bool_]:
        """For each of the field's values."""
        held = np.isin(np.strings.strip(found) if found.dtype.kind == "U" else found, self.values)
        for low, high in self.ranges:
            held |= (found >= low) & (found <= high)
        for remainder in self.remainders:
            with np.errstate(invalid="ignore"):
                held |= found % 2 == remainder
        return held


When = Mapping[str, Condition]
"""By the name of a field. All must hold."""


def parse_when(
    owner: Section, fields: Mapping[str, UserField], group: str = "", *, of_records: bool = False
) -> When:
    """The `when` in the table `owner`. It may ask about the record's fields, and the `group`'s."""
    section, when = owner.section("when"), {}
    known = [name for name, one in fields.items() if not one.count and one.group in ("", group)]
    known += [name for name, one in fields.items() if one.field.starts.size == 1]
    known += [RECORD_LENGTH] * of_records
    for written in section.values:
        name = RECORD_LENGTH if folded(written) == RECORD_LENGTH else written
        if (name := written if written in fields else name) not in known:
            hint = suggestion(name, known)
            if name in fields and (other := fields[name].group):
                hint = f"It repeats with {other}: give this when to that group, or to its series."
            raise section.error(written, f"no single field has this name. {hint}")
        when[name] = _condition(section, written, name in fields and fields[name].is_text)
    return when


def _condition(section: Section, key: str, is_text: bool) -> Condition:
    given = section.get(key, str, list) if is_text else section.get(key, float, str, list)
    items = given if isinstance(given, list) else [given]
    texts = [item.strip() for item in items if isinstance(item, str)]
    numbers = tuple(filter(is_number, items))
    if len(texts) + len(numbers) * (not is_text) < len(items):
        raise section.error(key, f"give a list of {'texts' if is_text else 'numbers'}.")
    if is_text:
        return Condition(tuple(texts))
    words = [text.casefold() for text in texts]
    ranges = tuple(_range(section, key, word) for word in words if word not in _REMAINDERS)
    return Condition(numbers, ranges, tuple(_REMAINDERS[w] for w in words if w in _REMAINDERS))


def _range(section: Section, key: str, text: str) -> tuple[float, float]:
    if not (match := _RANGE.fullmatch(text)):
        raise section.error(
            key,
            f'{text[:60]!r} will not do for a number. Give such as 7, "1-15", "100 or more", '
            '"even" or "odd"; or give the field a type of text.',
        )
    first = float(match[1])
    if match[3]:
        return (first, math.inf) if match[3] == "more" else (-math.inf, first)
    if first > float(match[2]):
        raise section.error(key, f"{text!r} runs backwards. Give the lower end first.")
    return first, float(match[2])
