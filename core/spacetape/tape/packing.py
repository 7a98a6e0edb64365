"""gzip, bzip2 and xz around a file, and what the archives share with them."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from spacetape.model.errors import SpacetapeError
from spacetape.model.tape import CHUNK_BYTES
from spacetape.tape import limits
from spacetape.tape.naming import printable, without_packing
from spacetape.tape.scratch import Scratch
from spacetape.tape.sources import ByteRange, Window

STREAM_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_LARGEST_READ = 1 << 26
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08[\0-\x1f]": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}


@dataclass(frozen=True)
class Flaw:
    """Something wrong with a whole file, found before its records are known."""

    kind: str
    message: str
    offset: int | None = None
    shared: bool = False
    """Whether it is the fault of the archive around the file."""
    taints: bool = False
    """Whether any byte of the file may be wrong."""


@dataclass(frozen=True)
class Member:
    """A file on disk or in an archive."""

    data: ByteRange
    folder: str = ""
    flaws: tuple[Flaw, ...] = ()
    depth: int = 0
    """How many layers of packing were around it."""


class Reader(io.RawIOBase):
    """A stretch as the file object that the standard library's unpackers want."""

    def __init__(self, stretch: ByteRange) -> None:
        self._window, self._position = Window(stretch), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._window.size)[whence]
        if position < 0:
            raise OSError("the archive points before its own start")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        left = self._window.size - self._position
        size = left if size is None or size < 0 else min(size, left)
        if size > _LARGEST_READ:
            raise OSError("a header is impossibly large")
        data = self._window.read(self._position, size) if size > 0 else b""
        self._position += len(data)
        return data


def decompress(member: Member, scratch: Scratch) -> Member | None:
    """One layer less, or None if the member is not compressed."""
    head = member.data.read(0, 10)
    for magic, open_stream in _COMPRESSIONS.items():
        if re.match(magic, head):
            limits.check_nesting(printable(member.data.name), member.depth + 1)
            reader = Reader(member.data)
            with open_stream(reader) as stream:
                name = without_packing(member.data.name)
                data, flaws = unpack(name, lambda: stream.read1(CHUNK_BYTES), reader, scratch)
            return Member(data, member.folder, member.flaws + flaws, member.depth + 1)
    return None


def unpack(
    name: str, read: Callable[[], bytes], packed: Reader, scratch: Scratch
) -> tuple[ByteRange, tuple[Flaw, ...]]:
    """Store what `read` gives. If the stream breaks off, what came before is kept."""
    flaws: list[Flaw] = []
    start, shown = packed.tell(), printable(name)

    def chunks() -> Iterator[bytes]:
        size = 0
        try:
            while chunk := read():
                size += len(chunk)
                limits.check_unpacked_size(shown, size, packed.tell() - start)
                yield chunk
        except STREAM_ERRORS as error:
            flaws.append(_broken_stream(shown, error, size))

    data = scratch.store(name, chunks())
    if flaws and not data.size:
        raise SpacetapeError(f"{flaws[0].message} Nothing could be unpacked. Fetch it again.")
    return data, tuple(flaws)


def _broken_stream(name: str, error: Exception, size: int) -> Flaw:
    if isinstance(error, EOFError):
        return Flaw("truncated", f"The compressed data of {name} is cut off.", size)
    if str(error).startswith("Not a gzipped file"):
        return Flaw("assumption", f"Ignored the bytes that follow the compressed data of {name}.")
    message = (
        f"The compressed data of {name} is damaged ({error}), so any record may be wrong. "
        "Fetch it again."
    )
    return Flaw("read-error", message, size, taints=True)
