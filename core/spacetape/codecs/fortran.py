"""Numbers written by Fortran's I, F and E formats, read a column of characters at a time."""

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import CODES

NO_INTEGER = -(2**63)

_BLANK, _DIGIT, _SIGN, _POINT, _LETTER, _OTHER = range(6)
_START, _SIGNED, _WHOLE, _FRACTION, _EXPONENT, _LETTERED, _SIGNED_POWER, _BAD = range(8)
_NEXT_STATE = np.array(
    [
        # blank, digit, sign, point, E or D, other
        [_START, _WHOLE, _SIGNED, _FRACTION, _BAD, _BAD],
        [_SIGNED, _WHOLE, _BAD, _FRACTION, _BAD, _BAD],
        [_WHOLE, _WHOLE, _SIGNED_POWER, _FRACTION, _LETTERED, _BAD],
        [_FRACTION, _FRACTION, _SIGNED_POWER, _BAD, _LETTERED, _BAD],
        [_EXPONENT, _EXPONENT, _BAD, _BAD, _BAD, _BAD],
        [_LETTERED, _EXPONENT, _SIGNED_POWER, _BAD, _BAD, _BAD],
        [_SIGNED_POWER, _EXPONENT, _BAD, _BAD, _BAD, _BAD],
        [_BAD] * 6,
    ],
    np.uint8,
)
# A card punch's plus sign reads as an ampersand in EBCDIC.
_KINDS = {" ": _BLANK, ".": _POINT} | dict.fromkeys("+-&", _SIGN) | dict.fromkeys("EDed", _LETTER)


def read_fortran(
    characters: NDArray, code: str, decimals: int | None, *, blank_is_zero: bool = False
) -> NDArray[np.float64]:
    """The number on the last axis: 0 if all is blank, NaN if it is no number.

    `decimals` are implied where no point is written; None reads an I field. Blanks within or
    after a number are skipped, or are zeros, as Fortran IV read them.
    """
    kinds = np.array([_DIGIT if c.isdigit() else _KINDS.get(c, _OTHER) for c in CODES[code]])
    digits = np.array([int(c) if c.isdigit() else 0 for c in CODES[code]])
    minus = np.array([c == "-" for c in CODES[code]])
    shape = characters.shape[:-1]
    state = np.full(shape, _START, np.uint8)
    mantissa, exponent, places = np.zeros((3, *shape))
    negative, inverse, pointed = np.zeros((3, *shape), np.bool_)
    for column in np.moveaxis(characters, -1, 0):
        kind = kinds[column]
        if blank_is_zero:
            kind = np.where((kind == _BLANK) & (state != _START), _DIGIT, kind)
        state = _NEXT_STATE[state, kind]
        digit, in_exponent = kind == _DIGIT, state >= _EXPONENT
        mantissa = np.where(digit & ~in_exponent, mantissa * 10 + digits[column], mantissa)
        exponent = np.where(digit & in_exponent, exponent * 10 + digits[column], exponent)
        places += digit & (state == _FRACTION)
        pointed |= kind == _POINT
        negative |= minus[column] & ~in_exponent
        inverse |= minus[column] & in_exponent
    power = np.where(inverse, -exponent, exponent) - np.where(pointed, places, decimals or 0)
    with np.errstate(all="ignore"):
        # Dividing by an exact power of ten rounds better than multiplying by an inexact one.
        value = np.where(power < 0, mantissa / 10.0**-power, mantissa * 10.0**power)
    is_number = (state <= (_WHOLE if decimals is None else _EXPONENT)) & np.isfinite(value)
    return np.where(is_number, np.where(negative, -value, value) + 0.0, np.nan)


def read_fortran_integer(
    characters: NDArray, code: str, *, blank_is_zero: bool = False
) -> NDArray[np.int64]:
    """An I field with all its digits, or `NO_INTEGER` if it holds no number that fits 64 bits."""
    rounded = read_fortran(characters, code, None, blank_is_zero=blank_is_zero)
    digits = np.array([int(c) if c.isdigit() else 0 for c in CODES[code]])
    shifts = np.array([10 if c.isdigit() or blank_is_zero else 1 for c in CODES[code]])
    size = np.zeros(rounded.shape, np.int64)
    for column in np.moveaxis(characters, -1, 0):
        size = size * shifts[column] + digits[column]
    fits = (np.abs(rounded) <= 2.0**63) & (size >= 0)
    return np.where(fits, np.where(rounded < 0, -size, size), NO_INTEGER)
