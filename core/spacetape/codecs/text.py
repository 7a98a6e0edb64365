"""Character codes. Each is a table of 256 characters, with `UNPRINTABLE` for controls."""

import codecs
from functools import cache

import numpy as np
from numpy.typing import NDArray

UNPRINTABLE = "·"
ANY_CODE = "auto"
"""In place of a character code: the one that the bytes suggest."""


def _printable(encoding: str) -> str:
    text = bytes(range(256)).decode(encoding, errors="replace")
    return "".join(c if " " <= c <= "~" else UNPRINTABLE for c in text)


NOTATIONS = {"hex": "02X", "octal": "03o", "6-bit": "02o", "binary": "08b"}
"""A 6-bit character is written as two octal digits, as the old listings do."""

# IBM's code for seven-track tape: ten stands for the digit zero, and zero is never written.
_BCD = "·1234567890=':>· /STUVWXYZ·,(···-JKLMNOPQR!$*·;·+ABCDEFGHI?.)·<·"

# The 7094 changed two zones as it read a tape, so that digits and letters sort in its memory.
_BCD_7094 = "0123456789·=':>·+ABCDEFGHI?.)·<·-JKLMNOPQR!$*·;· /STUVWXYZ·,(···"
_FIELDATA = "@[]#· ABCDEFGHIJKLMNOPQRSTUVWXYZ)-+<=>&$*(%:?!,\\0123456789';/.··"

SIX_BIT_CODES = {"bcd": _BCD * 4, "bcd-7094": _BCD_7094 * 4, "fieldata": _FIELDATA * 4}
CODES = {"ebcdic": _printable("cp037"), "ascii": _printable("ascii"), **SIX_BIT_CODES}


def unicode_encoding(data: bytes) -> str:
    """Of a text file that begins with ASCII, however Notepad or PowerShell saved it."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def decode_text(characters: NDArray, code: str) -> NDArray[np.str_]:
    """Join the character codes on the last axis into strings."""
    points = np.frombuffer(CODES[code].encode("utf-32-le"), "<u4")[characters]
    return np.ascontiguousarray(points).view(f"<U{characters.shape[-1]}")[..., 0]


def encode_text(text: str, code: str) -> NDArray[np.uint8]:
    return np.array([CODES[code].index(character) for character in text], np.uint8)


@cache
def _digit_values(code: str) -> NDArray[np.int64]:
    return np.array(["0123456789".find(character) for character in CODES[code]])


def decode_digits(characters: NDArray, code: str) -> NDArray[np.int64]:
    """The decimal number on the last axis, or -1 where a character is no digit."""
    digits = _digit_values(code)[characters]
    number = digits @ 10 ** np.arange(characters.shape[-1] - 1, -1, -1)
    return np.where((digits < 0).any(axis=-1), -1, number)
