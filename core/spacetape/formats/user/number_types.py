"""What a field's `type` may name: the numbers and characters of the machines that wrote tapes."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs import floats, integers
from spacetape.codecs.fortran import read_fortran
from spacetape.codecs.log_counts import LogCode, log_code
from spacetape.codecs.text import CODES, encode_text
from spacetape.frozen import frozen_value
from spacetape.model import field_types as types
from spacetape.model.document import folded
from spacetape.model.field_types import FieldType
from spacetape.model.layout import Part

LONGEST_NUMBER = 40
"""In characters."""
_LONGEST_TEXT = 4096


@frozen_value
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
    """Or `float`, `ieee`, `decimal`, `log` or `text`; or Fortran's `I`, or `F` for the rest."""
    character_code: str = ""
    """Of text."""
    last_bit: int = 1
    """As `Calibration.last_bit`."""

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
    return NumberType(
        lambda _: kind, widths, characters * size, "big", family="text", character_code=code
    )


def _float(kind: FieldType, *widths: int, order: str = "", family: str = "float") -> NumberType:
    return NumberType(lambda _: kind, widths, widths[0], order, family=family)


_IBM1800 = FieldType("IBM 1800 float", lambda raw, _: floats.ibm1800(raw))
_UNIVAC_SINGLE = FieldType("Univac 1108 float", lambda raw, _: floats.univac1108(raw))
_UNIVAC = {36: _UNIVAC_SINGLE, 72: types.UNIVAC_DOUBLE}

NAMED_TYPES = {
    "unsigned": NumberType(lambda _: types.UNSIGNED),
    "signed": NumberType(lambda _: types.SIGNED),
    "sign-magnitude": NumberType(_simple("sign and magnitude", integers.sign_magnitude)),
    "ones-complement": NumberType(_simple("ones' complement", integers.ones_complement)),
    "packed-decimal": NumberType(
        _simple("packed decimal", integers.packed_decimal), range(4, 65, 4), family="decimal"
    ),
    "ibm360": _float(types.IBM360, 32, 64),
    "ibm1800": replace(_float(_IBM1800, 32), last_bit=1 << 8),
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


def find_type(
    name: str, code: str, *, blank_is_zero: bool = False, is_free: bool = False
) -> NumberType | None:
    """A type by its name, or by a Fortran format such as I5, F7.2, E12.5 or A8.

    Between blanks a number `is_free`: as in Fortran, no decimals are then implied.
    """
    bare = folded(name).replace("_", "")
    if bare in _BY_BARE_NAME:
        return _BY_BARE_NAME[bare]
    size = types.text(code).digit_bits
    if bare == "number":
        kind = FieldType(bare, lambda raw, _: _read_number(raw, code), size)
        any_width = range(size, LONGEST_NUMBER * size + 1, size)
        return NumberType(lambda _: kind, any_width, size, "big", family="F")
    match = re.fullmatch(r"([ifeda])([1-9]\d{0,2})(?:\.(\d\d?))?", bare)
    if not match or (match[1] in "ia" and match[3]):
        return None
    if match[1] == "a":
        return _text(code, int(match[2]))
    if int(match[2]) > LONGEST_NUMBER:
        return None
    decimals = None if match[1] == "i" else 0 if is_free else int(match[3] or 0)
    kind = FieldType(
        bare.upper(),
        lambda raw, _: read_fortran(raw, code, decimals, blank_is_zero=blank_is_zero),
        size,
    )
    width, family = int(match[2]) * size, "I" if decimals is None else "F"
    return NumberType(lambda _: kind, (width,), width, "big", family=family)


def _read_number(characters: NDArray, code: str) -> NDArray:
    """Only Fortran takes blanks for a zero."""
    is_blank = (characters == encode_text(" ", code)).all(axis=-1)
    return np.where(is_blank, np.nan, read_fortran(characters, code, 0))


def type_hint(name: str) -> str:
    """For an unknown name. It mends a slip of the pen, but never offers another machine."""
    number = re.sub(r"\D", "", name)
    alike = [known for known in NAMED_TYPES if re.sub(r"\D", "", known).startswith(number)]
    if near := get_close_matches(name.casefold(), alike, n=1, cutoff=0.85):
        return f"Did you mean {near[0]}?"
    return (
        f"The types are {', '.join(NAMED_TYPES)}, number, and Fortran's such as I5, F7.2 and A8. "
        "Take none for its name alone: another machine's type gives wrong numbers."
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
