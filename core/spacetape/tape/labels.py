"""The 80-character labels of IBM (in EBCDIC) and of ANSI X3.27 (in ASCII).

Which records they are, and what they say of the data between them.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import zip_longest
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.text import CODES, encode_text
from spacetape.frozen import frozen, frozen_value
from spacetape.model.columns import Integers
from spacetape.model.field_types import text
from spacetape.model.finding import Finding
from spacetape.model.layout import Field, Layout
from spacetape.model.names import count_of
from spacetape.model.tape import Tape

_KINDS = ("VOL", "UVL", "HDR", "UHL", "EOF", "EOV", "UTL")
_GROUP_OF_USER_LABEL = {"UVL": "VOL", "UHL": "HDR", "UTL": "EOF"}
_TRAILERS = ("EOF", "EOV")
_BLOCK_COUNT_MODULUS = 10**6
_STANDARDS = {"ebcdic": "IBM", "ascii": "ANSI"}
_BLOCK_ATTRIBUTES = {"B": "B", "S": "S", "R": "BS"}
LABEL_BYTES = 80
LABEL_FINDINGS = ("incomplete", "block-count")
"""The kinds of finding that labels give."""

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


class LabelGroup(NamedTuple):
    """The labels that stand together before a volume, or before or after a data set."""

    kind: str
    """That of the first: VOL, HDR, EOF or EOV."""
    records: range
    """Indices on the tape."""
    standard: str
    """IBM or ANSI."""
    said: dict[str, str]
    """The text of their fields, by name."""

    def number(self, field: str) -> int | None:
        """None if the field is absent, blank or no number."""
        text = self.said.get(field, "")
        return int(text) if text.isdecimal() else None


@frozen_value
class DataSet:
    """The blocks that follow a group of header labels. What they do not say is "" or 0."""

    records: range
    """Indices on the tape."""
    name: str
    record_format: str
    """RECFM, without the letter for printer control: F, FB, V, VB, VBS, U, D and so on."""
    record_length: int
    block_size: int
    prefix: int
    """The bytes before the first record of each block, which ANSI calls the buffer offset."""
    header: LabelGroup
    trailer: LabelGroup | None

    def rows_in(self, blocks: Integers) -> slice:
        """Which of these rising indices are its blocks."""
        return slice(*np.searchsorted(blocks, [self.records.start, self.records.stop]))


@frozen
class Labels:
    """All that the labels of a tape say."""

    is_label: NDArray[np.bool_]
    """For each record of the tape."""
    groups: tuple[LabelGroup, ...]
    data_sets: tuple[DataSet, ...]

    def prefixes(self, blocks: Integers) -> Integers:
        """How many bytes come before the records, in each of these rising blocks."""
        return self._spread(blocks, lambda found: found.prefix)

    def are_ansi(self, blocks: Integers) -> NDArray[np.bool_]:
        """Whether each of these rising blocks has ANSI labels."""
        return self._spread(blocks, lambda found: found.header.standard == "ANSI") > 0

    def _spread(self, blocks: Integers, value_of: Callable[[DataSet], int]) -> Integers:
        values = np.zeros(len(blocks), np.int64)
        for found in filter(value_of, self.data_sets):
            values[found.rows_in(blocks)] = value_of(found)
        return values

    def data_set_of(self, index: int) -> DataSet | None:
        """The one to which the block with this index belongs."""
        return next((found for found in self.data_sets if index in found.records), None)


_known: WeakKeyDictionary[Tape, Labels] = WeakKeyDictionary()


def read_labels(tape: Tape) -> Labels:
    """Worked out once for each tape."""
    if tape not in _known:
        is_label = _find_labels(tape)
        groups = _groups(tape, np.flatnonzero(is_label))
        _known[tape] = Labels(is_label, tuple(groups), tuple(_data_sets(tape, groups)))
    return _known[tape]


def label_findings(tape: Tape) -> list[Finding]:
    """Where the labels tell of blocks, labels or volumes that are not on this tape."""
    # This spares a look at every card of a tape without labels, which would open a file.
    firsts = tape.file_edges[:-1][tape.length[tape.file_edges[:-1]] == LABEL_BYTES]
    if not begin_labels(tape.gather(tape.position[firsts], 4)).any():
        return []
    labels = read_labels(tape)
    findings = [
        tape.finding(kind, f"{_title(found.header)} {problem}", index)
        for found in labels.data_sets
        for kind, problem, index in _problems(tape, found, labels.is_label)
    ]
    closing = {found.trailer.records for found in labels.data_sets if found.trailer}
    return findings + [
        tape.finding("incomplete", f"{_title(group)} has no header labels.", group.records[0])
        for group in labels.groups
        if group.kind in _TRAILERS and group.records not in closing
    ]


def _title(group: LabelGroup) -> str:
    return f"The data set {name}" if (name := group.said.get("name")) else "A data set"


def _problems(
    tape: Tape, found: DataSet, is_label: NDArray[np.bool_]
) -> Iterator[tuple[str, str, int]]:
    """Each with the kind of its finding, and the index of its record."""
    header, trailer = found.header, found.trailer
    if (section := header.number("section") or 1) > 1:
        yield (
            "incomplete",
            f"begins on another volume: this is its part {section}.",
            header.records[0],
        )
    if not trailer:
        problem = "has no trailer labels, so its end may be missing."
        yield "incomplete", problem, found.records.stop - 1
        return
    first, last = trailer.records[0], trailer.records[-1]
    if trailer.kind == "EOV":
        yield "incomplete", "continues on another volume, as its label EOV1 says.", first
    if "block_count" not in trailer.said:
        yield "incomplete", f"lacks its trailer label {trailer.kind}1.", first
    elif last == len(tape) - 1 and "record_format" in header.said.keys() - trailer.said.keys():
        yield "incomplete", f"lacks its trailer label {trailer.kind}2.", last
    stated = trailer.number("block_count")
    count = int(np.count_nonzero(~is_label[found.records.start : found.records.stop]))
    # Without framing, only descriptors tell where the blocks were.
    is_known = tape.container != "flat" or found.record_format.startswith("V")
    if is_known and stated not in (None, count % _BLOCK_COUNT_MODULUS):
        problem = (
            f"has {count_of(count, 'block')}, but its label {trailer.kind}1 counts {stated:,}."
        )
        yield "block-count", problem, first


def layout_of_label(tape: Tape, index: int) -> Layout | None:
    """The fields of the record with this index, if it is a label."""
    if tape.length[index] != LABEL_BYTES or not read_labels(tape).is_label[index]:
        return None
    return label_layout(*_identifiers()[tape.read(index)[:4]])


def begin_labels(heads: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Whether each row of four bytes is the identifier of a label."""
    identifiers = np.frombuffer(b"".join(_identifiers()), "u4")
    return (identifiers[:, None] == heads.view("u4")[:, 0]).any(axis=0)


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
        file = tape.file_places(cards)
        is_label[cards] = named & (2 * np.bincount(file, named) >= np.bincount(file))[file]
    return is_label


def _groups(tape: Tape, indices: NDArray[np.intp]) -> list[LabelGroup]:
    groups: list[LabelGroup] = []
    cards = tape.gather(tape.position[indices], LABEL_BYTES)
    for index, data in zip(indices.tolist(), map(bytes, cards), strict=True):
        identifier, code = _identifiers()[data[:4]]
        card = data.decode("latin-1").translate(CODES[code])
        if identifier == "HDR1" and not card[4:].strip("0 "):
            continue  # It stands for no data set, on a tape that is initialised but unused.
        said = {name: card[columns].strip() for name, columns in _columns(identifier, code)}
        kind = _GROUP_OF_USER_LABEL.get(identifier[:3], identifier[:3])
        last = groups[-1] if groups and groups[-1].records.stop == index else None
        opens = identifier[3] == "1" and identifier[0] != "U"
        if last and not opens and (last.kind == kind or identifier[:3] == "UTL"):
            records = range(last.records.start, index + 1)
            groups[-1] = last._replace(records=records, said=said | last.said)
        else:
            groups.append(LabelGroup(kind, range(index, index + 1), _STANDARDS[code], said))
    return groups


def _data_sets(tape: Tape, groups: list[LabelGroup]) -> Iterator[DataSet]:
    for header, following in zip_longest(groups, groups[1:]):
        if header.kind != "HDR":
            continue
        trailer = following if following and _closes(following, header) else None
        first, stop = header.records.stop, following.records.start if following else len(tape)
        if first < stop and not trailer:
            edges = tape.file_edges
            stop = min(stop, int(edges[np.searchsorted(edges, first, "right")]))
        said = header.said
        yield DataSet(
            records=range(first, stop),
            name=said.get("name", ""),
            record_format=said.get("record_format", "")
            + _BLOCK_ATTRIBUTES.get(said.get("block_attribute", ""), ""),
            record_length=header.number("record_length") or 0,
            block_size=header.number("block_size") or 0,
            prefix=header.number("buffer_offset") or 0,
            header=header,
            trailer=trailer,
        )


def _closes(group: LabelGroup, header: LabelGroup) -> bool:
    """After lost files, the next trailer may be that of a later data set."""
    own, others = header.number("sequence"), group.number("sequence")
    return group.kind in _TRAILERS and (not own or not others or own == others)


@cache
def _columns(identifier: str, code: str) -> list[tuple[str, slice]]:
    return [
        (field.name, slice(int(field.starts) // 8, (int(field.starts) + field.bits) // 8))
        for field in label_layout(identifier, code)
    ]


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
    return Layout(f"{_STANDARDS[code]} label {identifier}", 8 * LABEL_BYTES, fields)
