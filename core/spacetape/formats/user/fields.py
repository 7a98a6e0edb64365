"""A layout's `[positions]`, `[groups]` and `[fields]`, as the `Field`s that every format has."""

import re
from collections.abc import Mapping

import numpy as np

from spacetape.codecs.log_counts import LogCode
from spacetape.codecs.text import CODES, SIX_BIT_CODES, encode_text
from spacetape.formats.user.calibration import Calibration
from spacetape.formats.user.number_types import (
    LONGEST_NUMBER,
    NumberType,
    find_type,
    type_hint,
    word_parts,
)
from spacetape.frozen import frozen, frozen_value
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.columns import Integers
from spacetape.model.document import Section, folded, is_number
from spacetape.model.field_types import FieldType
from spacetape.model.layout import Field, Part
from spacetape.model.names import count_of

BYTE_ORDERS = ("big", "little")
MOST_ELEMENTS = 65_536
THROUGH = r"(?:[-‐-―−]|\.\.|to)"
"""What may stand between the ends of a range."""
FIRST_COLUMN_BIT, COLUMN_BITS = 8 * MAX_RECORD_BYTES, 8 * 256
"""A column lies elsewhere in each line. Its field has a stand-in place, past any record's end."""

_SECONDS = ("", "s", "sec", "secs", "second", "seconds")
_MOST_COLUMNS = 4096


@frozen_value
class Positions:
    """How the catalog counts, and how its numbers and text are stored."""

    unit: str
    unit_bits: int
    first: int
    first_bit: int
    bits_from: str
    byte_order: str
    code: str
    blanks: str | None
    in_lines: bool

    @classmethod
    def parse(cls, section: Section, *, in_lines: bool) -> "Positions":
        counting = ("unit", "word_bits", "first", "first_bit", "bits_from")
        section.allow(*counting, "byte_order", "code", "blanks")
        unit = section.choice("unit", ("byte", "character", "word"), "byte")
        if unit != "word" and "word_bits" in section:
            raise section.error("word_bits", 'this needs unit = "word".')
        unit_bits = {"byte": 8, "character": 6}.get(unit) or section.whole("word_bits", 1, 128)
        first = section.whole("first", 0, 1, 1)
        usual_code = "ascii" if in_lines else "bcd" if unit_bits % 8 else "ebcdic"
        code = section.choice("code", CODES, usual_code)
        if in_lines and (unit != "byte" or code in SIX_BIT_CODES):
            key = "code" if unit == "byte" else "unit"
            raise section.error(key, "lines are bytes of ASCII or EBCDIC. Remove this.")
        if unit == "character" and code not in SIX_BIT_CODES:
            problem = f'a character here has 6 bits, but {code.upper()} has 8. Give "byte".'
            raise section.error("unit", problem)
        return cls(
            unit,
            unit_bits,
            first,
            section.whole("first_bit", 0, 1, first),
            section.choice("bits_from", ("highest", "lowest"), "highest"),
            section.choice("byte_order", BYTE_ORDERS, "big"),
            code,
            section.choice("blanks", ("skip", "zero"), None),
            in_lines,
        )

    def bits_of(self, section: Section, key: str) -> int:
        """A length that is given in units."""
        return section.whole(key, 0, MAX_RECORD_BYTES * 8 // self.unit_bits, 0) * self.unit_bits

    def range_of(self, section: Section, key: str) -> tuple[int, int | None]:
        """From 0, the first of `6` or `"6-7"`, and how many there are if it is a range."""
        return self._range(section, key, str(section.get(key, int, str)))

    def ranges_of(self, section: Section, key: str) -> list[tuple[int, int | None]]:
        """As `range_of`, where a list of them will do too."""
        given = section.get(key, int, str, list)
        listed = given if isinstance(given, list) and given else [given]
        return [self._range(section, key, str(one)[:60]) for one in listed]

    def _range(self, section: Section, key: str, written: str) -> tuple[int, int | None]:
        match = re.fullmatch(rf"\s*(\d{{1,7}})\s*(?:{THROUGH}\s*(\d{{1,7}})\s*)?", written)
        if not match:
            raise section.error(key, f'{written!r} is no position. Give such as 6 or "6-7".')
        ends = [int(match[1]), int(match[2] or match[1])]
        if key != "bits" and ends[0] > ends[1]:
            remedy = "Give the lower end first. An array runs backwards with a negative step."
            raise section.error(key, f"{written!r} runs backwards. {remedy}")
        first, setting = (self.first_bit, "first_bit") if key == "bits" else (self.first, "first")
        if min(ends) < first:
            raise section.error(key, f"these count from 1. Set {setting} = 0 under [positions].")
        return min(ends) - first, max(ends) - min(ends) + 1 if match[2] else None


def _calibration(
    section: Section, kind: NumberType, width: int, code: str, *, blank_is_zero: bool
) -> Calibration:
    scale, offset = (section.get(key, float, default=d) for key, d in (("scale", 1), ("offset", 0)))
    if not scale:
        raise section.error("scale", "0 would erase every value. Give another number.")
    fill = section.get("fill", float, str, list, default=[])
    fills = fill if isinstance(fill, list) else [fill]
    numbers = tuple(filter(is_number, fills))
    blanks = [value for value in fills if isinstance(value, str) and folded(value) == "blank"]
    if len(numbers) + len(blanks) * (kind.family in ("I", "F")) < len(fills):
        raise section.error("fill", 'give numbers, or "blank" for a Fortran field.')
    stored = (kind.for_width(width), width, kind.family, code, blank_is_zero)
    return Calibration(*stored, numbers, bool(blanks), scale, offset, kind.last_bit)


@frozen
class UserField:
    """A `Field`, with what else its line in the layout says."""

    field: Field
    """Its starts have an axis for the group's repeats, if any, and then one for an array."""
    section: Section
    group: str
    count: int
    """Of an array's elements; 0 for a single value."""
    is_text: bool
    calibration: Calibration
    with_zero_blanks: FieldType | None
    """How a Fortran field would read if blanks were zeros, unless the layout has settled that."""
    blank: int
    """The character, in the field's code."""
    code: LogCode | None

    @property
    def is_fortran(self) -> bool:
        return self.calibration.family in ("I", "F")

    @property
    def role(self) -> str:
        """As `Heading.role`."""
        return "category" * self.section.get("category", bool, default=False)

    @property
    def in_columns(self) -> bool:
        return "column" in self.section

    @property
    def stop_bit(self) -> int:
        """0 for a column."""
        last = int(self.field.starts.max())
        return 0 if self.in_columns else last + max(map(sum, self.field.parts))

    @property
    def repeats(self) -> int:
        """Of its group; 1 if it has none."""
        return self.field.starts.size // (self.count or 1)

    def require_seconds(self, user: Section, key: str) -> None:
        """Refuse the `key` of the table `user`, which names this field, for another unit."""
        if folded(self.field.unit) not in _SECONDS:
            raise user.error(
                key,
                f"this must be in seconds, but {self.field.name} is in {self.field.unit}. Give "
                'that field a scale, and unit = "s".',
            )


def parse_groups(scope: Section, positions: Positions) -> dict[str, Integers]:
    """The first bit of each repeat of each group."""
    groups = {}
    for name, section in scope.named_sections("groups").items():
        section.allow("at", "count", "step", "when")
        start = positions.range_of(section, "at")[0] * positions.unit_bits
        step = section.whole("step", 1, MAX_RECORD_BYTES) * positions.unit_bits
        groups[name] = start + step * np.arange(section.whole("count", 1, MOST_ELEMENTS))
    return groups


def parse_field(
    name: str,
    section: Section,
    positions: Positions,
    groups: Mapping[str, Integers],
    *,
    is_iso: bool = False,
) -> UserField:
    """From one line of `[fields]`. Without a type, one that a time names as `iso` is text."""
    if "when" in section:
        raise section.error("when", "give this to the field's series, group or record type.")
    section.allow(
        *("at", "size", "bits", "column", "type", "byte_order", "code", "count", "step"),
        *("step_bits", "group", "scale", "offset", "fill", "unit", "description", "category"),
    )
    section.get("category", bool, default=False)
    code = section.choice("code", CODES, positions.code)
    in_columns = "column" in section
    blank_is_zero = positions.blanks == "zero" and not in_columns
    type_name = _type_name(section, positions, code, is_iso=is_iso)
    kind = _type(section, positions, type_name, code, blank_is_zero=blank_is_zero)
    code = kind.character_code or code
    starts, parts = (_columns if in_columns else _places)(section, positions, kind)
    width, count = sum(size for _, size in parts), starts.size * starts.ndim
    if group := section.choice("group", groups, ""):
        if len(groups[group]) * starts.size > MOST_ELEMENTS:
            raise section.error("count", f"a field has at most {MOST_ELEMENTS:,} values.")
        starts = np.add.outer(groups[group], starts)
    if starts.min() + min(parts)[0] < FIRST_COLUMN_BIT * in_columns:
        problem = "the array runs backwards out of the record. Give the place of its first value."
        raise section.error("column" if in_columns else "at", problem)
    if (np.diff(np.sort(starts, axis=None)) < width).any():
        problem = f"its values of {width} bits overlap. Give a longer step, or other places."
        raise section.error("group" if group else "step", problem)
    blank = int(encode_text(" ", code)[0])
    calibration = _calibration(section, kind, width, code, blank_is_zero=blank_is_zero)
    is_settled = positions.blanks or in_columns
    other = None if is_settled else find_type(type_name, code, blank_is_zero=True)
    field = Field(
        name,
        start=starts,
        width=parts,
        type=calibration.type,
        unit=section.text("unit"),
        meaning=section.text("description"),
    )
    zeroed = other.for_width(width) if other else None
    log = kind.code(width) if kind.code else None
    return UserField(field, section, group, count, kind.is_text, calibration, zeroed, blank, log)


def _type_name(section: Section, positions: Positions, code: str, *, is_iso: bool) -> str:
    if "column" in section and not positions.in_lines:
        raise section.error("column", 'this needs format = "lines" under [blocks]. Or give at.')
    return section.text("type", code if is_iso else "number" if positions.in_lines else "unsigned")


def _type(
    section: Section, positions: Positions, name: str, code: str, *, blank_is_zero: bool
) -> NumberType:
    kind = find_type(name, code, blank_is_zero=blank_is_zero, is_free="column" in section)
    if kind is None:
        raise section.error("type", f"unknown type {name!r}. {type_hint(name)}")
    digit_bits = kind.for_width(next(iter(kind.widths))).digit_bits
    if digit_bits == 6 and positions.unit == "byte":
        raise section.error(
            "type",
            'this code has 6 bits. Set unit = "character" under [positions]. For two digits in '
            'each byte, give "packed-decimal".',
        )
    if positions.in_lines and (digit_bits != 8 or "bits" in section or "step_bits" in section):
        raise section.error("type", 'lines hold text, not bits. Give such as "number" or "ascii".')
    for key in ("scale", "offset", "fill") if kind.is_text else ():
        if key in section:
            raise section.error(key, "text cannot have this. Remove it, or give a number's type.")
    return kind


def _columns(
    section: Section, positions: Positions, kind: NumberType
) -> tuple[Integers, tuple[Part, ...]]:
    """As `_places`. Columns count from 1, whatever positions do."""
    for key in ("at", "size", "group"):
        if key in section:
            raise section.error(key, "a column has no fixed place. Remove this, or column.")
    count = section.whole("count", 1, _MOST_COLUMNS, 0)
    if "step" in section and not count:
        raise section.error("step", "give the count of the array's values too.")
    steps = section.whole("step", -_MOST_COLUMNS, _MOST_COLUMNS, 1) * np.arange(count)
    column = np.array(section.whole("column", 1, _MOST_COLUMNS) - 1 + (steps if count else 0))
    width = COLUMN_BITS if kind.is_text else 8 * LONGEST_NUMBER
    return FIRST_COLUMN_BIT + COLUMN_BITS * column, ((0, width),)


def _places(
    section: Section, positions: Positions, kind: NumberType
) -> tuple[Integers, tuple[Part, ...]]:
    """The first bit of the field's value, or of each in an array; and the parts of one."""
    firsts, word = _words(section, positions, kind)
    bits = _bits(section, positions, word)
    if len(bits[0]) not in kind.widths:
        raise _wrong_width(section, positions, kind, len(bits[0]))
    order = _order(section, positions, kind, word)
    parts = word_parts(word, order, bits[0])
    if len(firsts) == len(bits) == 1:
        return np.asarray(firsts[0] + _elements(section, positions, word, bits[0])), parts
    if len(firsts) != len(bits) and min(len(firsts), len(bits)) > 1:
        raise section.error(
            "bits", f"give one range for all, or {len(firsts)}: one for each of at."
        )
    if "step_bits" in section:
        raise section.error("step_bits", "a list already places the values. Remove this.")
    others = [np.array(word_parts(word, order, one)) for one in bits]
    shifts = [int(other[0, 0]) - parts[0][0] for other in others]
    if any(not np.array_equal(o - (s, 0), parts) for o, s in zip(others, shifts, strict=True)):
        problem = "in this byte order, these lie unlike in their bytes. Make a field of each."
        raise section.error("bits", problem)
    listed = np.add(firsts, shifts)
    count = section.whole("count", 1, MOST_ELEMENTS, len(listed))
    if "step" in section and "count" not in section:
        raise section.error("step", "give the count of the array's values too.")
    step = _step(section, positions, max(firsts) - min(firsts) + word)
    rounds, place = np.divmod(np.arange(count), len(listed))
    lead = min(distance for distance, _ in parts)
    return listed[place] + step * rounds + lead, tuple((at - lead, size) for at, size in parts)


def _step(section: Section, positions: Positions, default: int) -> int:
    most = MAX_RECORD_BYTES * 8 // positions.unit_bits
    return (
        section.whole("step", -most, most) * positions.unit_bits if "step" in section else default
    )


def _order(section: Section, positions: Positions, kind: NumberType, word: int) -> str:
    if kind.order and "byte_order" in section:
        raise section.error("byte_order", "this type has an order of its own. Remove this.")
    order = kind.order or section.choice("byte_order", BYTE_ORDERS, positions.byte_order)
    if order != "big" and word % (16 if order == "vax" else 8):
        raise section.error("at", f"{word} bits have no byte order. Give whole bytes, and bits.")
    if order != "big" and "step_bits" in section:
        raise section.error("step_bits", 'packed arrays need byte_order = "big".')
    return order


def _elements(section: Section, positions: Positions, word: int, bits: range) -> Integers:
    """The bits from an array's first value to each; a lone 0 for a single value."""
    count = section.whole("count", 1, MOST_ELEMENTS, 0)
    steps = [key for key in ("step", "step_bits") if key in section]
    if len(steps) > bool(count):
        raise section.error(steps[-1], "give one step, and the count of the array's values.")
    step = section.whole("step_bits", -(1 << 23), 1 << 23, _step(section, positions, word))
    distances = step * np.arange(count) if count else np.zeros((), np.int64)
    if positions.bits_from == "highest" or "bits" not in section:
        return distances
    # The values rise through a word from its lowest bit, and then go on in the next word.
    words, lowest = np.divmod(word - bits.stop + distances, word)
    if (lowest + len(bits) > word).any():
        problem = "counting from the lowest bit, a value would lie in two words. Widen at."
        raise section.error(steps[0], problem)
    return np.asarray((words + 1) * word - lowest - bits.stop)


def _words(section: Section, positions: Positions, kind: NumberType) -> tuple[list[int], int]:
    """The first bit of each place in `at`, and the width of the units that a value takes up."""
    firsts, sizes = zip(*positions.ranges_of(section, "at"), strict=True)
    if len(set(sizes)) > 1:
        raise section.error("at", "these differ in size. Give starts, and one size.")
    if sizes[0] and "size" in section:
        raise section.error("size", "the range in at already gives the size. Remove one.")
    size, unit = sizes[0] or section.whole("size", 1, MAX_RECORD_BYTES, 0), positions.unit_bits
    usual = 0 if "bits" in section or unit in kind.widths else kind.usual_width
    return [first * unit for first in firsts], size * unit or usual or unit


def _bits(section: Section, positions: Positions, word: int) -> list[range]:
    """From the highest bit of the word."""
    if "bits" not in section:
        return [range(word)]
    bits = [range(first, first + (n or 1)) for first, n in positions.ranges_of(section, "bits")]
    if max(one.stop for one in bits) > word:
        remedy = "Widen at, give a size, or lower bits."
        raise section.error("bits", f"the field has only {word} bits. {remedy}")
    if len(set(map(len, bits))) > 1:
        raise section.error("bits", "these differ in width. Make a field of each.")
    if positions.bits_from == "highest":
        return bits
    return [range(word - one.stop, word - one.start) for one in bits]


def _wrong_width(section: Section, positions: Positions, kind: NumberType, width: int) -> Exception:
    widths = kind.widths
    if isinstance(widths, range):
        each = f", {widths.step} for each character" if widths.step > 1 else ""
        takes = f"up to {widths[-1]:,} bits{each}"
    else:
        takes = f"{' or '.join(map(str, widths))} bits"
    units, rest = divmod(width, positions.unit_bits)
    here = f"{width} bits" + f" ({count_of(units, positions.unit)})" * (not rest)
    name = section.text("type", kind.for_width(min(widths)).name)
    problem = f"{name} takes {takes}, but the field has {here}. Change at or bits."
    return section.error("type", problem)
