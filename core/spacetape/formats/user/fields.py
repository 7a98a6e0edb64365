"""From the lines of `[fields]` to the same `Field`s that the built-in formats declare."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.log_counts import LogCode
from spacetape.codecs.text import CODES, encode_text
from spacetape.formats.user.calibration import calibrated
from spacetape.formats.user.document import Section, folded
from spacetape.formats.user.number_types import NAMED_TYPES, NumberType, find_type, word_parts
from spacetape.formats.user.positions import BYTE_ORDERS, Positions
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.field_types import FieldType
from spacetape.model.layout import Field
from spacetape.model.names import count_of, suggestion

MOST_ELEMENTS = 65_536
_SECONDS = ("", "s", "sec", "secs", "second", "seconds")


@dataclass(frozen=True, eq=False)
class UserField:
    field: Field
    """Its starts have an axis for the group's repeats, if any, and then one for an array."""
    section: Section
    group: str
    count: int
    """Of an array's elements; 0 for a single value."""
    is_text: bool
    unscaled: FieldType
    with_zero_blanks: FieldType | None
    """How a Fortran field would read if blanks were zeros, unless the layout has settled that."""
    blank: int
    """The character, in the field's code."""
    code: LogCode | None

    @property
    def is_fortran(self) -> bool:
        return self.unscaled.digit_bits in (6, 8) and not self.is_text

    @property
    def stop_bit(self) -> int:
        return int(self.field.starts.max()) + max(map(sum, self.field.parts))

    def cube(self, values: NDArray) -> NDArray:
        """Values with the three axes record, repeat and element."""
        return values.reshape(
            len(values), self.field.starts.size // (self.count or 1), self.count or 1
        )

    def require_seconds(self, user: Section, key: str) -> None:
        if folded(self.field.unit) not in _SECONDS:
            raise user.error(
                key,
                f"this must be in seconds, but {self.field.name} is in {self.field.unit}. Give "
                'that field a scale, and unit = "s".',
            )


def parse_groups(scope: Section, positions: Positions) -> dict[str, NDArray[np.int64]]:
    """The first bit of each repeat of each group."""
    groups = {}
    for name, section in scope.named_sections("groups").items():
        section.allow("at", "count", "step")
        start = positions.range_of(section, "at")[0] * positions.unit_bits
        step = section.whole("step", 1, MAX_RECORD_BYTES) * positions.unit_bits
        groups[name] = start + step * np.arange(section.whole("count", 1, MOST_ELEMENTS))
    return groups


def parse_field(
    name: str, section: Section, positions: Positions, groups: Mapping[str, NDArray[np.int64]]
) -> UserField:
    section.allow(
        *("at", "size", "bits", "type", "byte_order", "code", "count", "step", "step_bits"),
        *("group", "scale", "offset", "fill", "unit", "description"),
    )
    code = section.choice("code", CODES, positions.code)
    kind = _type(section, positions, code)
    start, word = _word(section, positions, kind)
    bits = _bits(section, positions, word)
    if len(bits) not in kind.widths:
        raise _wrong_width(section, positions, kind, len(bits))
    order = _order(section, positions, kind, word)
    group, count = section.choice("group", groups, ""), section.whole("count", 1, MOST_ELEMENTS, 0)
    starts = start + _elements(section, positions, word, count)
    if group:
        if len(groups[group]) * starts.size > MOST_ELEMENTS:
            raise section.error("count", f"a field has at most {MOST_ELEMENTS:,} values.")
        starts = np.add.outer(groups[group], starts)
    if (np.diff(np.sort(starts, axis=None)) < len(bits)).any():
        problem = f"its values of {len(bits)} bits overlap. Give a longer step."
        raise section.error("group" if group else "step", problem)
    unscaled, blank = kind.for_width(len(bits)), int(encode_text(" ", code)[0])
    other = None if positions.blanks else find_type(section.text("type"), code, blank_is_zero=True)
    field = Field(
        name,
        start=starts,
        width=word_parts(word, order, bits),
        type=unscaled if kind.is_text else calibrated(section, unscaled, blank),
        unit=section.text("unit"),
        meaning=section.text("description"),
    )
    return UserField(
        field,
        section,
        group,
        count,
        kind.is_text,
        unscaled,
        other.for_width(len(bits)) if other else None,
        blank,
        kind.code(len(bits)) if kind.code else None,
    )


def _type(section: Section, positions: Positions, code: str) -> NumberType:
    name = section.text("type", "unsigned")
    kind = find_type(name, code, blank_is_zero=positions.blanks == "zero")
    if kind is None:
        hint = f"{suggestion(name, NAMED_TYPES)} Fortran's I5, F7.2, E12.5 and A8 work too."
        raise section.error("type", f"unknown type {name!r}. {hint}")
    if kind.for_width(next(iter(kind.widths))).digit_bits == 6 and positions.unit == "byte":
        raise section.error("type", 'BCD has 6 bits. Set unit = "character" under [positions].')
    for key in ("scale", "offset", "fill") if kind.is_text else ():
        if key in section:
            raise section.error(key, "text cannot have this. Remove it, or give a number's type.")
    return kind


def _order(section: Section, positions: Positions, kind: NumberType, word: int) -> str:
    if kind.order and "byte_order" in section:
        raise section.error("byte_order", "this type has an order of its own. Remove this.")
    order = kind.order or section.choice("byte_order", BYTE_ORDERS, positions.byte_order)
    if order != "big" and word % (16 if order == "vax" else 8):
        raise section.error("at", f"{word} bits have no byte order. Give whole bytes, and bits.")
    if order != "big" and "step_bits" in section:
        raise section.error("step_bits", 'packed arrays need byte_order = "big".')
    return order


def _elements(section: Section, positions: Positions, word: int, count: int) -> NDArray[np.int64]:
    """The bits from an array's first value to each; a lone 0 for a single value."""
    steps = [key for key in ("step", "step_bits") if key in section]
    if len(steps) > bool(count):
        raise section.error(steps[-1], "give one step, and the count of the array's values.")
    step = section.whole("step_bits", 1, 1 << 23, positions.bits_of(section, "step", word))
    return step * np.arange(count) if count else np.zeros((), np.int64)


def _word(section: Section, positions: Positions, kind: NumberType) -> tuple[int, int]:
    """The first bit and the width of the units that the field takes up."""
    first, size = positions.range_of(section, "at")
    if size and "size" in section:
        raise section.error("size", "the range in at already gives the size. Remove one.")
    size = size or section.whole("size", 1, MAX_RECORD_BYTES, 0)
    usual = 0 if "bits" in section or positions.unit_bits in kind.widths else kind.usual_width
    return first * positions.unit_bits, size * positions.unit_bits or usual or positions.unit_bits


def _bits(section: Section, positions: Positions, word: int) -> range:
    if "bits" not in section:
        return range(word)
    first, count = positions.range_of(section, "bits")
    stop = first + (count or 1)
    if stop > word:
        raise section.error("bits", f"the field has only {word} bits. Widen at, or lower bits.")
    return (
        range(first, stop) if positions.bits_from == "highest" else range(word - stop, word - first)
    )


def _wrong_width(section: Section, positions: Positions, kind: NumberType, width: int) -> Exception:
    widths = kind.widths
    if isinstance(widths, range):
        each = f", {widths.step} for each character" if widths.step > 1 else ""
        takes = f"up to {widths[-1]:,} bits{each}"
    else:
        takes = f"{' or '.join(map(str, widths))} bits"
    units, rest = divmod(width, positions.unit_bits)
    here = f"{width} bits" + f" ({count_of(units, positions.unit)})" * (not rest)
    name = section.text("type", "unsigned")
    return section.error(
        "type", f"{name} takes {takes}, but the field has {here}. Change at or bits."
    )
