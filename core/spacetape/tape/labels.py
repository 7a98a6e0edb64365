"""The 80-character labels of IBM (in EBCDIC) and of ANSI X3.27 (in ASCII).

Which records they are, and what they say of the data between them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import CODES, encode_text
from spacetape.model.field_types import text
from spacetape.model.layout import Field, Layout
from spacetape.model.tape import Tape

_KINDS = ("VOL", "UVL", "HDR", "UHL", "EOF", "EOV", "UTL")
_MOST_HEADERS = 32
_BLOCK_ATTRIBUTES = {"B": "B", "S": "S", "R": "BS"}
LABEL_BYTES = 80

# Each row: name, first column (from 1), width, meaning.
_Row = tuple[str, int, int, str]

_IDENTIFIER = ("identifier", 1, 4, "Kind and number of the label")
_SERIAL = ("volume", 5, 6, "Serial number of the reel")
_FILE = (
    ("name", 5, 17, "Name of the data set (its last 17 characters)"),
    ("first_volume", 22, 6, "Serial number of the first reel of the set"),
    ("section", 28, 4, "Place of this reel among those that hold the data set"),
    ("sequence", 32, 4, "Place of the data set on the tape"),
    ("generation", 36, 4, "Generation number"),
    ("version", 40, 2, "Version of the generation"),
    ("created", 42, 6, "Year and day of writing, as YYDDD"),
    ("expires", 48, 6, "Year and day from which it may be overwritten"),
    ("security", 54, 1, "Access restriction"),
    ("block_count", 55, 6, "Blocks in the data set; zero in a header"),
    ("system", 61, 13, "System that wrote the tape"),
)
_FORMAT = (
    ("record_format", 5, 1, "RECFM: F fixed, V or D variable, S spanned, U undefined"),
    ("block_size", 6, 5, "BLKSIZE: the longest block, in bytes"),
    ("record_length", 11, 5, "LRECL: the longest logical record, in bytes"),
)
_IBM_FORMAT = (
    ("density", 16, 1, "Bits per inch: 0 is 200, 1 is 556, 2 is 800, 3 is 1600, 4 is 6250"),
    ("continued", 17, 1, "1 if the data set began on another reel"),
    ("job", 18, 17, "Job and step that wrote the data set"),
    ("technique", 35, 2, "Parity and conversion, on seven-track tape"),
    ("control", 37, 1, "Printer control characters: A for ASA, M for machine code"),
    ("block_attribute", 39, 1, "B blocked, S spanned, R both"),
)
_ROWS: dict[tuple[str, str], tuple[_Row, ...]] = {
    ("ebcdic", "volume"): (_SERIAL, ("owner", 42, 10, "Owner of the reel")),
    ("ascii", "volume"): (
        _SERIAL,
        ("security", 11, 1, "Access restriction"),
        ("owner", 38, 14, "Owner of the reel"),
        ("standard", 80, 1, "Version of the label standard"),
    ),
    ("ebcdic", "1"): _FILE,
    ("ascii", "1"): _FILE,
    ("ebcdic", "2"): _FORMAT + _IBM_FORMAT,
    ("ascii", "2"): (*_FORMAT, ("buffer_offset", 51, 2, "Bytes before a block's first record")),
}
_FREE_TEXT = (("text", 5, 76, "Left to the system or the user"),)


@dataclass(frozen=True)
class DataSet:
    """The blocks that follow a group of header labels. What they do not say is "" or 0."""

    records: range
    """Indices on the tape."""
    name: str
    record_format: str
    """RECFM, without the letter for printer control: F, FB, V, VB, VBS, U, D and so on."""
    record_length: int
    block_size: int


@dataclass(frozen=True, eq=False)
class Labels:
    is_label: NDArray[np.bool_]
    """For each record of the tape."""
    data_sets: tuple[DataSet, ...]

    def data_set_of(self, index: int) -> DataSet | None:
        return next((found for found in self.data_sets if index in found.records), None)


_known: WeakKeyDictionary[Tape, Labels] = WeakKeyDictionary()


def read_labels(tape: Tape) -> Labels:
    """Worked out once for each tape."""
    if tape not in _known:
        is_label = _find_labels(tape)
        _known[tape] = Labels(is_label, tuple(_data_sets(tape, is_label)))
    return _known[tape]


def layout_of_label(tape: Tape, index: int) -> Layout | None:
    """The fields of the record with this index, if it is a label."""
    if tape.length[index] != LABEL_BYTES or not read_labels(tape).is_label[index]:
        return None
    return label_layout(*_identifiers()[tape.read(index)[:4]])


def begin_labels(heads: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Whether each row of four bytes is the identifier of a label."""
    identifiers = np.frombuffer(b"".join(_identifiers()), "u4")
    return np.isin(heads.view("u4")[:, 0], identifiers)


@cache
def _identifiers() -> dict[bytes, tuple[str, str]]:
    """The first four bytes of every label, with their text and their character code."""
    return {
        encode_text(kind + number, code).tobytes(): (kind + number, code)
        for code in ("ebcdic", "ascii")
        for kind in _KINDS
        for number in "123456789"
    }


def _find_labels(tape: Tape) -> NDArray[np.bool_]:
    is_label = np.zeros(len(tape), np.bool_)
    cards = np.flatnonzero(tape.length == LABEL_BYTES)
    if len(cards):
        named = begin_labels(np.concatenate(list(tape.chunks(tape.position[cards], 4))))
        # In a file of card images, a card that happens to begin like a label is data.
        file = tape.file[cards]
        is_label[cards] = named & (2 * np.bincount(file, named) >= np.bincount(file))[file]
    return is_label


def _data_sets(tape: Tape, is_label: NDArray[np.bool_]) -> Iterator[DataSet]:
    for run in tape.record_runs(~is_label) if is_label.any() else ():
        if said := _headers_before(tape, is_label, run.start):
            yield DataSet(
                range(run.start, run.stop),
                said.get("name", ""),
                said.get("record_format", "")
                + _BLOCK_ATTRIBUTES.get(said.get("block_attribute", ""), ""),
                _number(said.get("record_length", "")),
                _number(said.get("block_size", "")),
            )


def _headers_before(tape: Tape, is_label: NDArray[np.bool_], first: int) -> dict[str, str]:
    said: dict[str, str] = {}
    for index in range(first - 1, max(first - _MOST_HEADERS, -1), -1):
        if not is_label[index]:
            break
        data = tape.read(index)
        identifier, code = _identifiers()[data[:4]]
        if identifier[:3] not in ("HDR", "UHL"):
            break
        card = data.decode("latin-1").translate(CODES[code])
        for field in label_layout(identifier, code):
            column = int(field.starts) // 8
            said[field.name] = card[column : column + field.bits // 8].strip()
        if identifier == "HDR1":
            break
    return said


def _number(text: str) -> int:
    return int(text) if text.isdecimal() else 0


@cache
def label_layout(identifier: str, code: str) -> Layout:
    """The fields of a label such as `HDR2`. All are text, since writers leave numbers blank."""
    if identifier == "VOL1":
        kind = "volume"
    else:
        kind = identifier[3] if identifier[:3] in ("HDR", "EOF", "EOV") else ""
    fields = [
        Field(name, start=8 * (column - 1), width=8 * width, type=text(code), meaning=meaning)
        for name, column, width, meaning in (_IDENTIFIER, *_ROWS.get((code, kind), _FREE_TEXT))
    ]
    standard = "IBM" if code == "ebcdic" else "ANSI"
    return Layout(f"{standard} label {identifier}", 8 * LABEL_BYTES, fields)
