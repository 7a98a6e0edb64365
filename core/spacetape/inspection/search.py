"""Finding a record by its bytes, its text or its time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spacetape.codecs.text import CODES
from spacetape.model.address import Origin
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.model.times import NO_TIME


@dataclass(frozen=True)
class Pattern:
    needle: bytes
    table: bytes | None = None
    """Translates the tape's bytes before they are compared."""


def byte_pattern(text: str, notation: str) -> Pattern:
    """Bytes written in one of `NOTATIONS`. Six-bit characters match whatever their parity."""
    base, digits, example = {
        "hex": (16, 2, "F0 C1"),
        "octal": (8, 3, "360 301"),
        "6-bit": (8, 2, "12 61"),
        "binary": (2, 8, "11110000 11000001"),
    }[notation]
    words = re.sub("0x|,", " ", text.lower()).split()
    try:
        if not words or any(len(word) > digits and len(word) % digits for word in words):
            raise ValueError(text)
        codes = (word[at : at + digits] for word in words for at in range(0, len(word), digits))
        needle = bytes(int(code, base) for code in codes)
    except ValueError:
        raise SpacetapeError(f"{text!r} is not {notation}. Write it like {example}.") from None
    return Pattern(needle, bytes(range(64)) * 4 if notation == "6-bit" else None)


def text_pattern(text: str, code: str) -> Pattern:
    """Text in a character code, in either case."""
    characters = CODES[code].upper()
    if not text or not text.isascii() or any(c not in characters for c in text.upper()):
        raise SpacetapeError(f"{text!r} cannot be written in {code.upper()}. Try other text.")
    return Pattern(text.upper().encode("ascii"), characters.encode("latin-1"))


def find_next(tape: Tape, pattern: Pattern, index: int, byte: int) -> tuple[int, int] | None:
    """The record and byte of the first match from this place on, going round past the end."""
    for indices, earliest in ((range(index, len(tape)), (index, byte)), (range(index + 1), (0, 0))):
        if found := next((at for at in _matches(tape, pattern, indices) if at >= earliest), None):
            return found
    return None


def _matches(tape: Tape, pattern: Pattern, indices: range) -> Iterator[tuple[int, int]]:
    ends = np.cumsum(tape.length[indices.start : indices.stop])
    passed, tail = 0, b""
    for chunk in tape.contents(indices):
        checkpoint(f"Searching {tape.name}", passed, ends[-1])
        data, at = tail + chunk.translate(pattern.table), -1
        while (at := data.find(pattern.needle, at + 1)) >= 0:
            position = passed - len(tail) + at
            row = int(np.searchsorted(ends, position, "right"))
            # The records of plain bytes are our own cuts, so a match may run across them.
            if position + len(pattern.needle) <= ends[row] or tape.container == "flat":
                yield indices[row], position - int(ends[row] - tape.length[indices[row]])
        passed += len(chunk)
        tail = data[max(len(data) - len(pattern.needle) + 1, 0) :]


def record_at(archive: Archive, time: int) -> Origin:
    """The first record that covers `time`, or else the nearest."""
    nearest = []
    for decoded in archive.tapes:
        timed = np.flatnonzero(decoded.record_start != NO_TIME)
        early, late = decoded.record_start[timed] - time, time + 1 - decoded.record_stop[timed]
        distance = np.maximum(np.maximum(early, late), 0)
        if len(timed):
            nearest.append((int(distance.min()), decoded.tape.origin(timed[distance.argmin()])))
    if not nearest:
        raise SpacetapeError(f"No record of {archive.name} has a time. Go to a record by number.")
    return min(nearest, key=lambda candidate: candidate[0])[1]
