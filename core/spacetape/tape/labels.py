"""Standard labels: which records they are, and what they say of the data between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import CODES, encode_text
from spacetape.model.layout import Layout
from spacetape.model.tape import Tape
from spacetape.tape.label_fields import LABEL_BYTES, label_layout

_KINDS = ("VOL", "UVL", "HDR", "UHL", "EOF", "EOV", "UTL")
_MOST_HEADERS = 32
_BLOCK_ATTRIBUTES = {"B": "B", "S": "S", "R": "BS"}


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


def starts_label(data: bytes) -> bool:
    return data[:4] in _identifiers()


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
        words = np.concatenate(list(tape.chunks(tape.position[cards], 4))).view("u4")[:, 0]
        named = np.isin(words, np.frombuffer(b"".join(_identifiers()), "u4"))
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
        text = data.decode("latin-1").translate(CODES[code])
        for field in label_layout(identifier, code):
            column = int(field.starts) // 8
            said[field.name] = text[column : column + field.bits // 8].strip()
        if identifier == "HDR1":
            break
    return said


def _number(text: str) -> int:
    return int(text) if text.isdecimal() else 0
