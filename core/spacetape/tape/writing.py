"""Records written as a tape image."""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import Literal

from spacetape.model.address import MAX_RECORD_BYTES
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import suggestion

_LONGEST_16_BIT = 0xFFFF


class BadRecord(bytes):
    """A record that the drive could not read properly. Only `simh` and `e11` can say so."""


Files = Iterable[Iterable[bytes]]


def image_chunks(files: Files, container: str = "simh", last_marks: int = 2) -> Iterator[bytes]:
    """The image in pieces, with a tape mark between files and `last_marks` at the end.

    A file may be empty, which is how marks come first or repeat.
    `nssdc` and `flat` have no tape marks, so their files run together.
    """
    if container not in _WRITERS:
        raise SpacetapeError(f"Unknown container {container!r}. {suggestion(container, _WRITERS)}")
    return _WRITERS[container](_records_and_marks(files, container, last_marks))


def _records_and_marks(files: Files, container: str, last_marks: int) -> Iterator[bytes]:
    """An empty record stands for a tape mark."""
    longest = _LONGEST_16_BIT if container in ("tpc", "nssdc") else MAX_RECORD_BYTES
    for place, file in enumerate(files):
        if place:
            yield b""
        for record in file:
            if not 0 < len(record) <= longest:
                raise SpacetapeError(
                    f"A record of {len(record):,} bytes cannot be written: {container} holds "
                    f"records of 1 to {longest:,} bytes."
                )
            yield record
    yield from repeat(b"", last_marks)


def _simh(records: Iterable[bytes], padding: bytes = b"\0") -> Iterator[bytes]:
    for record in records:
        word = struct.pack("<I", len(record) | isinstance(record, BadRecord) << 31)
        yield b"".join((word, record, padding * (len(record) % 2), word)) if record else word


def _length_prefixed(
    records: Iterable[bytes], order: Literal["little", "big"], padding: bytes
) -> Iterator[bytes]:
    for record in records:
        yield len(record).to_bytes(2, order) + record + padding * (len(record) % 2)


def _aws(records: Iterable[bytes], compress: bool = False) -> Iterator[bytes]:
    previous = 0
    for record in records:
        packed = zlib.compress(record) if compress else record
        method = len(packed) < len(record)
        data = packed if method else record
        for at in range(0, len(data) or 1, _LONGEST_16_BIT):
            chunk = data[at : at + _LONGEST_16_BIT]
            first, last = at == 0, at + len(chunk) == len(data)
            flags = 0x80 * first | 0x20 * last | method if record else 0x40
            yield struct.pack("<HHBx", len(chunk), previous, flags) + chunk
            previous = len(chunk)


def _p7b(records: Iterable[bytes]) -> Iterator[bytes]:
    for record in records:
        if not record.isascii():
            raise SpacetapeError("p7b holds only seven-track characters. Choose another container.")
        yield bytes([record[0] | 0x80]) + record[1:] if record else b"\x8f"


_WRITERS: dict[str, Callable[[Iterator[bytes]], Iterator[bytes]]] = {
    "simh": _simh,
    "e11": lambda records: _simh(records, padding=b""),
    "tpc": lambda records: _length_prefixed(records, "little", b"\0"),
    "aws": _aws,
    "het": lambda records: _aws(records, compress=True),
    "p7b": _p7b,
    "nssdc": lambda records: _length_prefixed(filter(None, records), "big", b""),
    "flat": lambda records: filter(None, records),
}
