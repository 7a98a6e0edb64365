"""CSV text from whole columns. A column of cells is an array of UTF-8 byte strings."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.times import as_datetimes

Cells = NDArray[np.bytes_]

_FORMULA_STARTS = ("=", "+", "-", "@")


def text_cell(text: str) -> bytes:
    """Quoted where CSV needs it, and behind an apostrophe if a spreadsheet would run it."""
    text = text.replace("\0", "\ufffd")
    if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    # Some spreadsheets split at semicolons and tabs too.
    if any(character in text for character in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="backslashreplace")


def text_cells(texts: Iterable[str]) -> Cells:
    return np.array([text_cell(text) for text in texts], np.bytes_)


def header(names: Iterable[str]) -> bytes:
    return b",".join(map(text_cell, names)) + b"\n"


def cells(values: NDArray) -> Cells:
    """Numbers in the fewest digits that read back exactly, with NaN left empty; or text."""
    # Telemetry has few different values, so each is written out only once.
    distinct, which = np.unique(values.ravel(), return_inverse=True)
    if values.dtype.kind == "f":
        texts = [b"" if value != value else b"%r" % value for value in distinct.tolist()]
    elif values.dtype.kind in "biu":
        texts = [b"%d" % value for value in distinct.tolist()]
    else:
        texts = [text_cell(text) for text in distinct.astype(str).tolist()]
    return np.array(texts, np.bytes_)[which].reshape(values.shape)


def count_cells(counts: NDArray[np.float64]) -> Cells:
    """As `cells`, but whole counts have no decimal point."""
    whole = (np.abs(counts) < 2**53).all() and (counts == np.trunc(counts)).all()
    return cells(counts.astype(np.int64) if whole else counts)


def time_cells(millis: NDArray[np.int64]) -> Cells:
    """Such as `1977-11-22T10:00:00.250Z`."""
    return np.strings.add(as_datetimes(millis).astype("S23"), b"Z")


def lines(columns: Sequence[Cells]) -> bytes:
    """A line for each element of the columns, which are broadcast against each other."""
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    ends = np.cumsum([column.itemsize + 1 for column in columns]).tolist()
    text = np.full((*shape, ends[-1]), ord(","), np.uint8)
    for column, end in zip(columns, ends, strict=True):
        text[..., end - 1 - column.itemsize : end - 1] = column[..., None].view(np.uint8)
    text[..., -1] = ord("\n")
    return text.tobytes().translate(None, b"\0")
