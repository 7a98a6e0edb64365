"""A layout's `[positions]`, `[groups]` and `[fields]`, as the `Field`s that every format has."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs import floats, integers
from spacetape.codecs.fortran import read_fortran
from spacetape.codecs.log_counts import LogCode, log_code
from spacetape.codecs.text import CODES, encode_text
from spacetape.formats.user.calibration import Calibration
from spacetape.model import field_types as types
from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.columns import Integers
from spacetape.model.document import Section, folded, is_number
from spacetape.model.field_types import FieldType
from spacetape.model.layout import Field, Part
from spacetape.model.names import count_of, suggestion

BYTE_ORDERS = ("big", "little")
MOST_ELEMENTS = 65_536
_SECONDS = ("", "s", "sec", "secs", "second", "seconds")
_LONGEST_TEXT = 4096
_LONGEST_NUMBER = 40


@dataclass(frozen=True)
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

    @classmethod
    def parse(cls, section: Section) -> "Positions":
        counting = ("unit", "word_bits", "first", "first_bit", "bits_from")
        section.allow(*counting, "byte_order", "code", "blanks")
        unit = section.choice("unit", ("byte", "character", "word"), "byte")
        if unit != "word" and "word_bits" in section:
            raise section.error("word_bits", 'this needs unit = "word".')
        unit_bits = {"byte": 8, "character": 6}.get(unit) or section.whole("word_bits", 1, 128)
        first = section.whole("first", 0, 1, 1)
        code = section.choice("code", CODES, "bcd" if unit_bits % 8 else "ebcdic")
        if unit == "character" and code != "bcd":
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
        )

    def bits_of(self, section: Section, key: str, default: int = 0) -> int:
        """A length that is given in units."""
        units = section.whole(key, 0, MAX_RECORD_BYTES * 8 // self.unit_bits, None)
        return default if units is None else units * self.unit_bits

    def range_of(self, section: Section, key: str) -> tuple[int, int | None]:
        """From 0, the first of `6` or `"6-7"`, and how many there are if it is a range."""
        written = str(section.get(key, int, str))
        match = re.fullmatch(r"\s*(\d{1,7})\s*(?:(?:[-‐-―−]|\.\.|to)\s*(\d{1,7})\s*)?", written)
        if not match:
            raise section.error(key, f'{written!r} is no position. Give such as 6 or "6-7".')
        ends = [int(match[1]), int(match[2] or match[1])]
        if key != "bits" and ends[0] > ends[1]:
            raise section.error(key, f"{written!r} runs backwards. Give the lower end first.")
        first, setting = (self.first_bit, "first_bit") if key == "bits" else (self.first, "first")
        if min(ends) < first:
            raise section.error(key, f"these count from 1. Set {setting} = 0 under [positions].")
        return min(ends) - first, max(ends) - min(ends) + 1 if match[2] else None


@dataclass(frozen=True)
class NumberType:
    """What a field's `type` names. Widths are in bits."""

    for_width: Callable[[int], FieldType]
    widths: Collection[int] = range(1, 65)
    usual_width: int = 0
    """For a field that gives only its start. 0 means one unit."""
    order: str = ""
    """Of its bytes, where the type leaves no choice."""
    code: Callable[[int], LogCode] | None = None
    family: str = "integer"
    """Or `float`, `ieee`, `log` or `text`; or Fortran's `I`, or `F` for its other numbers."""

    @property
    def is_text(self) -> bool:
        return self.family == "text"


def _simple(name: str, convert: Callable[[NDArray, int], NDArray]) -> Callable[[int], FieldType]:
    return lambda _: FieldType(name, convert)


def _log_counts(*, helios: bool) -> NumberType:
    def code(width: int) -> LogCode:
        return log_code(width, shift_first=helios, middle=not helios)

    return NumberType(
        lambda width: types.log_counts(code(width)), (10, 12), code=code, family="log"
    )


def _text(code: str, characters: int = 0) -> NumberType:
    kind = types.text(code)
    size = kind.digit_bits
    widths = (characters * size,) if characters else range(size, _LONGEST_TEXT * size + 1, size)
    return NumberType(lambda _: kind, widths, characters * size, "big", family="text")


def _float(kind: FieldType, *widths: int, order: str = "", family: str = "float") -> NumberType:
    return NumberType(lambda _: kind, widths, widths[0], order, family=family)


_UNIVAC_SINGLE = FieldType("Univac 1108 float", lambda raw, _: floats.univac1108(raw))
_UNIVAC = {36: _UNIVAC_SINGLE, 72: types.UNIVAC_DOUBLE}

NAMED_TYPES = {
    "unsigned": NumberType(lambda _: types.UNSIGNED),
    "signed": NumberType(lambda _: types.SIGNED),
    "sign-magnitude": NumberType(_simple("sign and magnitude", integers.sign_magnitude)),
    "ones-complement": NumberType(_simple("ones' complement", integers.ones_complement)),
    "ibm360": _float(types.IBM360, 32, 64),
    "ibm7094": _float(types.IBM7094, 36, order="big"),
    "univac1108": NumberType(_UNIVAC.__getitem__, tuple(_UNIVAC), 36, "big", family="float"),
    "vax-f": _float(FieldType("VAX F float", floats.vax), 32, order="vax"),
    "vax-d": _float(FieldType("VAX D float", floats.vax), 64, order="vax"),
    "ieee": _float(FieldType("IEEE float", floats.ieee), 32, 64, family="ieee"),
    "log-imp": _log_counts(helios=False),
    "log-helios": _log_counts(helios=True),
    **{code: _text(code) for code in CODES},
}
_BY_BARE_NAME = {name.replace("-", ""): kind for name, kind in NAMED_TYPES.items()}


def find_type(name: str, code: str, *, blank_is_zero: bool = False) -> NumberType | None:
    """A type by its name, or by a Fortran format such as I5, F7.2, E12.5 or A8."""
    bare = folded(name).replace("_", "")
    if bare in _BY_BARE_NAME:
        return _BY_BARE_NAME[bare]
    match = re.fullmatch(r"([ifeda])([1-9]\d{0,2})(?:\.(\d\d?))?", bare)
    if not match or (match[1] in "ia" and match[3]):
        return None
    if match[1] == "a":
        return _text(code, int(match[2]))
    if int(match[2]) > _LONGEST_NUMBER:
        return None
    decimals = None if match[1] == "i" else int(match[3] or 0)
    kind = FieldType(
        bare.upper(),
        lambda raw, _: read_fortran(raw, code, decimals, blank_is_zero=blank_is_zero),
        types.text(code).digit_bits,
    )
    width = int(match[2]) * kind.digit_bits
    return NumberType(
        lambda _: kind, (width,), width, "big", family="I" if decimals is None else "F"
    )


def word_parts(width: int, order: str, bits: range) -> tuple[Part, ...]:
    """Where `bits` of a word lie, counted from its highest, when its bytes are in this order."""
    if order == "big":
        return ((bits.start, len(bits)),)
    count = width // 8
    stored = [count - 1 - byte if order == "little" else byte ^ 1 for byte in range(count)]
    parts = []
    for byte in range(bits.start // 8, (bits.stop + 7) // 8):
        first, stop = max(bits.start - 8 * byte, 0), min(bits.stop - 8 * byte, 8)
        parts.append((8 * stored[byte] + first, stop - first))
    return tuple(parts)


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
    return Calibration(*stored, numbers, bool(blanks), scale, offset)


@dataclass(frozen=True, eq=False)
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
    def stop_bit(self) -> int:
        return int(self.field.starts.max()) + max(map(sum, self.field.parts))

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
        section.allow("at", "count", "step")
        start = positions.range_of(section, "at")[0] * positions.unit_bits
        step = section.whole("step", 1, MAX_RECORD_BYTES) * positions.unit_bits
        groups[name] = start + step * np.arange(section.whole("count", 1, MOST_ELEMENTS))
    return groups


def parse_field(
    name: str, section: Section, positions: Positions, groups: Mapping[str, Integers]
) -> UserField:
    """From one line of `[fields]`."""
    section.allow(
        *("at", "size", "bits", "type", "byte_order", "code", "count", "step", "step_bits"),
        *("group", "scale", "offset", "fill", "unit", "description", "category"),
    )
    section.get("category", bool, default=False)
    code = section.choice("code", CODES, positions.code)
    kind = _type(section, positions, code)
    start, word = _word(section, positions, kind)
    bits = _bits(section, positions, word)
    if len(bits) not in kind.widths:
        raise _wrong_width(section, positions, kind, len(bits))
    order = _order(section, positions, kind, word)
    group, count = section.choice("group", groups, ""), section.whole("count", 1, MOST_ELEMENTS, 0)
    starts = start + _elements(section, positions, word, bits, count)
    if group:
        if len(groups[group]) * starts.size > MOST_ELEMENTS:
            raise section.error("count", f"a field has at most {MOST_ELEMENTS:,} values.")
        starts = np.add.outer(groups[group], starts)
    if (np.diff(np.sort(starts, axis=None)) < len(bits)).any():
        problem = f"its values of {len(bits)} bits overlap. Give a longer step."
        raise section.error("group" if group else "step", problem)
    blank, blank_is_zero = int(encode_text(" ", code)[0]), positions.blanks == "zero"
    calibration = _calibration(section, kind, len(bits), code, blank_is_zero=blank_is_zero)
    other = None if positions.blanks else find_type(section.text("type"), code, blank_is_zero=True)
    field = Field(
        name,
        start=starts,
        width=word_parts(word, order, bits),
        type=calibration.type,
        unit=section.text("unit"),
        meaning=section.text("description"),
    )
    zeroed = other.for_width(len(bits)) if other else None
    log = kind.code(len(bits)) if kind.code else None
    return UserField(field, section, group, count, kind.is_text, calibration, zeroed, blank, log)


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


def _elements(
    section: Section, positions: Positions, word: int, bits: range, count: int
) -> Integers:
    """The bits from an array's first value to each; a lone 0 for a single value."""
    steps = [key for key in ("step", "step_bits") if key in section]
    if len(steps) > bool(count):
        raise section.error(steps[-1], "give one step, and the count of the array's values.")
    step = section.whole("step_bits", 1, 1 << 23, positions.bits_of(section, "step", word))
    distances = step * np.arange(count) if count else np.zeros((), np.int64)
    if positions.bits_from == "highest" or "bits" not in section:
        return distances
    # The values rise through a word from its lowest bit, and then go on in the next word.
    words, lowest = np.divmod(word - bits.stop + distances, word)
    if (lowest + len(bits) > word).any():
        problem = "counting from the lowest bit, a value would lie in two words. Widen at."
        raise section.error(steps[0], problem)
    return np.asarray((words + 1) * word - lowest - bits.stop)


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
    from_highest = positions.bits_from == "highest"
    return range(first, stop) if from_highest else range(word - stop, word - first)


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
    problem = f"{name} takes {takes}, but the field has {here}. Change at or bits."
    return section.error("type", problem)
