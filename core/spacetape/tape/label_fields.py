"""The 80-character labels of IBM (in EBCDIC) and of ANSI X3.27 (in ASCII)."""

from functools import cache

from spacetape.model.field_types import text
from spacetape.model.layout import Field, Layout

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
