"""How a field's bits become a value."""

from collections.abc import Callable

from numpy.typing import NDArray

from spacetape.codecs import floats, integers
from spacetape.codecs.log_counts import LogCode
from spacetape.codecs.text import SIX_BIT_CODES, decode_digits, decode_text
from spacetape.frozen import frozen


@frozen
class FieldType:
    name: str
    convert: Callable[[NDArray, int], NDArray]
    """Takes raw words and the field's width in bits."""
    digit_bits: int = 0
    """If not 0, the raw value is a row of digits of this size: characters, or half words."""


UNSIGNED = FieldType("unsigned", lambda raw, _: raw)
SIGNED = FieldType("signed", integers.twos_complement)
IBM360 = FieldType("IBM 360 float", floats.ibm360)
IBM7094 = FieldType("IBM 7094 float", lambda raw, _: floats.ibm7094(raw))
UNIVAC_DOUBLE = FieldType("Univac 1108 double", lambda raw, _: floats.univac1108_double(raw), 36)


def _character_bits(code: str) -> int:
    return 6 if code in SIX_BIT_CODES else 8


def text(code: str) -> FieldType:
    name = f"{code.upper()} text"
    return FieldType(name, lambda raw, _: decode_text(raw, code), _character_bits(code))


def digits(code: str) -> FieldType:
    """A decimal number, or -1 where a character is no digit."""
    name = f"{code.upper()} digits"
    return FieldType(name, lambda raw, _: decode_digits(raw, code), _character_bits(code))


def lookup(name: str, table: NDArray) -> FieldType:
    """A calibration or a code, with an entry for every raw value."""
    return FieldType(name, lambda raw, _: table[raw])


def scaled(factor: float, offset: float = 0.0, base: FieldType = UNSIGNED) -> FieldType:
    def convert(raw: NDArray, width: int) -> NDArray:
        return base.convert(raw, width) * float(factor) + offset

    return FieldType(base.name, convert, base.digit_bits)


def log_counts(code: LogCode) -> FieldType:
    return lookup(f"{code.width}-bit log counts", code.counts)
