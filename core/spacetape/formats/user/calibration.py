"""What a field's `fill`, `scale` and `offset` make of its stored words."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.fortran import NO_INTEGER, read_fortran, read_fortran_integer
from spacetape.codecs.text import encode_text
from spacetape.frozen import frozen
from spacetape.model.field_types import SIGNED, UNSIGNED, FieldType
from spacetape.model.table import with_missing

Mask = NDArray[np.bool_]

_FLOAT_BITS, _FLOAT_DIGITS = 53, 15
_BINARY_TOLERANCE, _DECIMAL_TOLERANCE = 2**-20, 2**-50


@frozen
class Calibration:
    """Fill is missing, and then scale and offset apply."""

    base: FieldType
    width: int
    family: str
    """As `NumberType.family`."""
    code: str
    blank_is_zero: bool
    fills: tuple[float, ...]
    blank_is_fill: bool
    scale: float
    offset: float
    last_bit: int = 1
    """The lowest bit of a float's fraction."""

    @property
    def type(self) -> FieldType:
        """Its values are floats, or Python's integers where a float would lose digits."""
        if (missing := self.sentinel) is not None:
            return replace(self.base, convert=lambda raw, _: with_missing(self.whole(raw), missing))
        if self.fills or self.blank_is_fill or (self.scale, self.offset) != (1, 0):
            return replace(self.base, convert=lambda raw, _: self.floats(raw))
        return self.base

    @cached_property
    def sentinel(self) -> int | None:
        """What `whole` gives for a missing value. None if the field does not need it."""
        long_text = self.family == "I" and self.width > _FLOAT_DIGITS * self.base.digit_bits
        wide_word = self.family == "integer" and self.width > _FLOAT_BITS and self.fills
        if (self.scale, self.offset) != (1, 0) or not (long_text or wide_word):
            return None
        if self.base in (UNSIGNED, SIGNED):
            words = [word for word in map(self._word, self.fills) if word is not None]
            values = self.base.convert(np.array(words, np.uint64), self.width).tolist()
            return values[0] if values else None
        fitting = (int(fill) for fill in self.fills if fill % 1 == 0 and 0 < abs(fill) < 2**63)
        return next(fitting, NO_INTEGER)

    def floats(self, raw: NDArray) -> NDArray[np.float64]:
        """With NaN where a value is missing."""
        stored = self.base.convert(raw, self.width)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored * float(self.scale) + float(self.offset)
            return np.where(self.is_fill(raw, stored), np.nan, values)

    def whole(self, raw: NDArray) -> NDArray:
        """As 64-bit integers, with the `sentinel` where a value is missing."""
        stored = self.base.convert(raw, self.width)
        missing = self.is_fill(raw, stored)
        if self.family == "I":
            stored = read_fortran_integer(raw, self.code, blank_is_zero=self.blank_is_zero)
            missing |= stored == NO_INTEGER
        return np.where(missing, np.array(self.sentinel, stored.dtype), stored)

    def is_fill(self, raw: NDArray, stored: NDArray) -> Mask:
        """For raw words, and the numbers that they hold."""
        found = np.zeros(stored.shape, np.bool_)
        if self.blank_is_fill:
            found |= (raw == encode_text(" ", self.code)[0]).all(axis=-1)
        matches = self._printed_as if self.family in ("I", "F") else self._stored_as
        for fill in self.fills:
            found |= matches(raw, stored, fill)
        return found

    def _word(self, fill: float) -> int | None:
        """The bits of a whole number, in two's complement, if the field has room for them."""
        fits = fill % 1 == 0 and -(1 << self.width - 1) <= fill < 1 << self.width
        return int(fill) % (1 << self.width) if fits else None

    def _stored_as(self, raw: NDArray, stored: NDArray, fill: float) -> Mask:
        word, is_paired = self._word(fill), self.base.digit_bits > 0
        if word is not None and (self.base in (UNSIGNED, SIGNED) or self.family == "log"):
            return np.asarray(raw == word)
        if self.family == "decimal":
            # Its bits count only where they could not be taken for another value's digits.
            are_bits = np.isnan(stored) | (fill >= 10 ** (self.width // 4))
            return np.asarray((stored == fill) | (are_bits & (raw == word)))
        if _is_minus_zero(fill):
            sign = raw[..., 0] >> 35 if is_paired else raw >> self.width - 1
            return np.asarray((stored == 0) & (sign > 0))
        if self.family in ("float", "ieee"):
            found = self._nearest_float(raw, stored, fill)
        else:
            found = stored == (int(fill) if fill % 1 == 0 else fill)
        if word is None or fill < 0 or not (isinstance(fill, int) or self.family == "integer"):
            return found
        return found | ((raw == divmod(word, 1 << 36)).all(axis=-1) if is_paired else raw == word)

    def _nearest_float(self, raw: NDArray, stored: NDArray, fill: float) -> Mask:
        """A catalog's 1E31 is not exactly on the tape. Old machines rounded it, or cut it short."""
        if self.family == "ieee":
            return np.asarray(stored == np.array(float(fill), f"f{self.width // 8}"))
        found = np.abs(stored - float(fill)) <= _BINARY_TOLERANCE * abs(fill)
        near = stored[found]
        last_bit = np.array([0, 1] if self.base.digit_bits else self.last_bit, raw.dtype)
        step = np.abs(self.base.convert(raw[found] ^ last_bit, self.width) - near)
        step = np.maximum(step, 2 * np.spacing(np.abs(near)))
        lacking = abs(float(fill)) - np.abs(near)
        found[found] = (lacking >= -step / 2) & (lacking < step)
        return np.asarray(found)

    def _printed_as(self, raw: NDArray, stored: NDArray, fill: float) -> Mask:
        if _is_minus_zero(fill):
            return np.asarray((stored == 0) & (raw == encode_text("-", self.code)[0]).any(axis=-1))
        found = np.abs(stored - float(fill)) <= _DECIMAL_TOLERANCE * abs(fill)
        if self.family == "I" and abs(fill) < 2**63:
            exact = read_fortran_integer(raw[found], self.code, blank_is_zero=self.blank_is_zero)
            found[found] = exact == int(fill)
        elif self.family == "F" and isinstance(fill, int):
            found |= read_fortran(raw, self.code, None, blank_is_zero=self.blank_is_zero) == fill
        return np.asarray(found)


def _is_minus_zero(fill: float) -> bool:
    return fill == 0 and bool(np.signbit(fill))
