"""The manifest: one JSON text that says all that opening a file needs, so that little is read."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from spacetape.model.address import Origin
from spacetape.model.decoded_tape import Unrecognised
from spacetape.model.finding import SEVERITY_OF_KIND, Finding

VERSION = 2
"""Version 2 added the version of the decoder, the `fill` of wide integers, the tape marks, and
the digests of files on disk. Its file numbers may have holes."""
VERSION_ATTRIBUTE = "spacetape_format_version"
DECODER_ATTRIBUTE = "spacetape_decoder_version"
SIZE_ATTRIBUTE = "spacetape_file_size"
MANIFEST = "index/manifest"
SUMMARIES = "index/summaries"
"""What a plot of a whole shelf needs of each series, end to end, so that one read brings it all."""

CHUNK_BYTES = 1 << 17
NODE_CHUNK_BYTES = 1 << 15
"""Smaller, since a plot of many files reads a few nodes of very many pyramids."""

RECORD = np.dtype(
    [
        ("file", "<i4"),
        ("length", "<i8"),
        ("offset", "<i8"),
        ("damage", "u1"),
        ("start", "<i8"),
        ("stop", "<i8"),
    ]
)
DECODING = {
    "format": str,
    "spacecraft": str,
    "simulated": bool,
    "options": dict,
    "choices": dict,
    "layout_text": str,
    "note": str,
    "excerpt": str,
}
"""What a `DecodedTape` holds beside its arrays and digests, under the same names."""
RECORD_TYPES = ("run_counts", "type_of")
"""The same, but written only for a layout that gives times to several types of record."""
CHARACTER_BITS = "cell_bits"
DECODER_KEY = "decoder_version"

# Version 1 keeps these messages only as text. Their parts are recovered here and nowhere else.
_GUESS = re.compile(r"(?P<choice>.*?\.) (?P<evidence>.*Override with the option .*)", re.S)
_UNRECOGNISED = re.compile(r"(?P<problem>.*) To force a format, .*? Tried: (?P<tried>.*)\.", re.S)

Entry = dict[str, Any]
Described = TypeVar("Described")


def describe(item: Any) -> Entry:
    """A `Channel` or a `Heading`, without the fields that have their default."""
    values = ((field, getattr(item, field.name)) for field in fields(item))
    return {field.name: value for field, value in values if value != field.default}


def restore(kind: type[Described], entry: Entry) -> Described:
    return kind(**{name: tuple(v) if type(v) is list else v for name, v in entry.items()})


def describe_findings(findings: Sequence[Finding]) -> list[list]:
    return [
        [
            *(f.kind, f.message, f.tape, f.file, f.record),
            *(_millis(f.start), _millis(f.stop), f.offset, f.records),
            f.other and [f.other.tape, f.other.file, f.other.record, f.other.bit],
        ]
        for f in findings
    ]


def restore_findings(rows: list[list]) -> list[Finding]:
    if unknown := {row[0] for row in rows} - SEVERITY_OF_KIND.keys():
        raise ValueError(f"a finding is of the unknown kind {min(unknown)!r}")
    return [
        Finding(
            *(kind, message, tape, file, record),
            start=None if start is None else np.datetime64(start, "ms"),
            stop=None if stop is None else np.datetime64(stop, "ms"),
            offset=offset,
            records=records,
            other=other and Origin(*other),
            **_parts(_GUESS, message if kind == "assumption" else ""),
        )
        for kind, message, tape, file, record, start, stop, offset, records, other in rows
    ]


def restore_note(stored: str) -> Entry:
    """The stored note of an unrecognised tape ends with what was tried."""
    why = Unrecognised(**parts) if (parts := _parts(_UNRECOGNISED, stored)) else None
    return {"note": why.brief if why else stored, "unrecognised": why}


def _parts(pattern: re.Pattern[str], text: str) -> Entry:
    match = pattern.fullmatch(text)
    return match.groupdict() if match else {}


def _millis(time: np.datetime64 | None) -> int | None:
    return None if time is None else int(time.astype("datetime64[ms]").astype(np.int64))


def stored_type(dtype: np.dtype) -> np.dtype:
    """How a column's values lie in its dataset: flags as bytes, and text as UTF-8."""
    if dtype.kind == "U":
        return np.dtype(f"S{max(dtype.itemsize, 1)}")
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype


def chunk_rows(shape: tuple[int, ...], dtype: np.dtype, chunk_bytes: int) -> int:
    fitting = max(chunk_bytes // (dtype.itemsize * math.prod(shape[1:])), 1)
    return min(1 << (fitting.bit_length() - 1), shape[0])


def describe_type(dtype: np.dtype) -> str:
    return json.dumps(dtype.descr) if dtype.names else dtype.str


@lru_cache(maxsize=256)
def restore_type(text: str) -> np.dtype:
    dtype = np.dtype(list(map(tuple, json.loads(text))) if text.startswith("[") else text)
    if dtype.hasobject:
        raise ValueError("a column is of no known type")
    return dtype
