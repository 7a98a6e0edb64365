"""gzip, bzip2 and xz around a file, and the members of tar and zip archives.

A member's name is only ever a label, never a path.
"""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any, cast

from spacetape.frozen import frozen_value
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.errors import SpacetapeError
from spacetape.tape import limits
from spacetape.tape.naming import (
    is_checksum_list,
    is_side_file,
    is_side_folder,
    printable,
    without_packing,
)
from spacetape.tape.sources import ByteRange, Scratch, Window

STREAM_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_LARGEST_READ = 1 << 26
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08[\0-\x1f]": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_ZIP_ENTRY, _ZIP_END = b"PK\3\4", b"PK\5\6"
_ZIP_HEADER = struct.Struct("<4s2xHH8xI4xHH")
_ZIP_ERRORS = (*STREAM_ERRORS, RuntimeError, ValueError, struct.error)
_ENCRYPTED = 1


@frozen_value
class Flaw:
    """Something wrong with a whole file, found before its records are known."""

    kind: str
    message: str
    offset: int | None = None
    shared: bool = False
    """Whether it is the fault of the archive around the file."""
    taints: bool = False
    """Whether any byte of the file may be wrong."""


@frozen_value
class Member:
    """A file on disk or in an archive."""

    data: ByteRange
    folder: str = ""
    flaws: tuple[Flaw, ...] = ()
    depth: int = 0
    """How many layers of packing were around it."""
    packed: ByteRange | None = None
    """The file as it lies there, if it was compressed on its own."""
    is_checksummed: bool = False
    """Whether it, or the packing around it, was compared with a list of checksums."""

    @property
    def name(self) -> str:
        return self.data.name


class Reader(io.RawIOBase):
    """A byte range as the file object that the standard library's unpackers want."""

    def __init__(self, image: ByteRange) -> None:
        self._window, self._position = Window(image), 0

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
            limits.check_nesting(printable(member.name), member.depth + 1)
            reader = Reader(member.data)
            with open_stream(reader) as stream:
                name = without_packing(member.name)
                data, flaws = unpack(name, lambda: stream.read1(CHUNK_BYTES), reader, scratch)
            return replace(
                member,
                data=data,
                flaws=member.flaws + flaws,
                depth=member.depth + 1,
                packed=member.packed or member.data,
            )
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


@frozen_value
class Unreadable:
    """A tape that could not be read while others could, or that is listed but absent."""

    name: str
    message: str
    kind: str = "read-error"
    """Of its finding."""

    @classmethod
    def of(cls, name: str, error: Exception) -> "Unreadable":
        return cls(name, str(error), "incomplete" if isinstance(error, EmptyError) else cls.kind)


class EmptyError(SpacetapeError):
    """A tape has no bytes at all."""


def list_members(archive: Member, scratch: Scratch) -> list[Member | Unreadable] | None:
    """The files outside hidden folders, or None if this is no archive."""
    head = archive.data.read(0, tarfile.BLOCKSIZE)
    if head.startswith((_ZIP_ENTRY, _ZIP_END)):
        members = _zip_members(archive.data, scratch)
    elif _is_tar(head):
        members = _tar_members(archive.data)
    else:
        return None
    limits.check_nesting(printable(archive.data.name), archive.depth + 1)
    shared = tuple(replace(flaw, offset=None, shared=True) for flaw in archive.flaws)
    return [
        replace(
            member,
            flaws=shared + member.flaws,
            depth=archive.depth + 1,
            is_checksummed=archive.is_checksummed,
        )
        if isinstance(member, Member)
        else member
        for member in members
    ]


def _split(path: str) -> tuple[str, str]:
    folder, _, name = path.replace("\\", "/").rpartition("/")
    return "/".join(part for part in folder.split("/") if part not in ("", ".")), name


def _is_wanted(path: str) -> bool:
    folder, name = _split(path)
    hidden = any(is_side_folder(part) for part in folder.split("/") if part.strip("."))
    return bool(name) and not hidden


def _is_tar(head: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(head, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return head[257:263] in (b"ustar\0", b"ustar ")
    # A blank checksum counts as 0, which is also the signed sum of some sparse data.
    return re.match(rb" *[0-7]", head[148:156]) is not None


def _tar_members(archive: ByteRange) -> Iterator[Member | Unreadable]:
    """A tar is read in place. Past a damaged header, the next good one is sought."""
    members: list[Member | Unreadable] = []
    expected, name = 0, printable(archive.name)
    flaws: list[Flaw] = []
    try:
        file = cast(IO[bytes], Reader(archive))
        with tarfile.open(fileobj=file, mode="r:", ignore_zeros=True, encoding="utf-8") as tar:
            for count, entry in enumerate(tar, 1):
                limits.check_member_count(name, count)
                flaws += _skipped(archive, expected, entry.offset)
                if entry.size < 0 or tar.offset <= expected:
                    break
                expected = tar.offset
                if entry.isfile() and _is_wanted(entry.name):
                    members.append(_tar_member(archive, entry))
    except (tarfile.TarError, OSError, ValueError, OverflowError, RecursionError):
        pass  # What could not be read is reported below, by its place.
    flaws += _skipped(archive, expected, archive.size)
    is_said = any(isinstance(last, Member) and last.flaws for last in members[-1:])
    if expected >= archive.size and not is_said:
        flaws.append(
            Flaw("truncated", f"{name} is cut off, so later files may be missing.", shared=True)
        )
    for member in members:
        yield (
            replace(member, flaws=member.flaws or tuple(flaws))
            if isinstance(member, Member)
            else member
        )


def _skipped(archive: ByteRange, start: int, stop: int) -> list[Flaw]:
    if not any(archive.read(start, min(stop - start, 4 * tarfile.RECORDSIZE))):
        return []
    message = (
        f"{printable(archive.name)} has no valid header at byte {start:,}: a file may be lost."
    )
    return [Flaw("read-error", message, shared=True)]


def _tar_member(archive: ByteRange, entry: tarfile.TarInfo) -> Member | Unreadable:
    folder, name = _split(entry.name)
    shown = printable(name)
    if entry.issparse():
        return Unreadable(shown, f"{shown} is stored as a sparse file. Unpack the tar first.")
    size = max(min(entry.size, archive.size - entry.offset_data), 0)
    data = ByteRange(name, archive.source, size, archive.start + entry.offset_data)
    cut = (
        f"The tar is cut off after {size:,} of {entry.size:,} bytes of {shown}, so later files "
        "may be missing too."
    )
    return Member(data, folder, (Flaw("truncated", cut, size),) if size < entry.size else ())


def _zip_members(archive: ByteRange, scratch: Scratch) -> Iterator[Member | Unreadable]:
    reader = Reader(archive)
    try:
        directory = zipfile.ZipFile(cast(IO[bytes], reader))
    except _ZIP_ERRORS:
        yield from _salvage_zip(archive, scratch)
        return
    limits.check_member_count(printable(archive.name), len(directory.infolist()))
    entries = [entry for entry in directory.infolist() if _is_wanted(entry.filename)]
    if not any(is_checksum_list(_split(entry.filename)[1]) for entry in entries):
        entries = [entry for entry in entries if not is_side_file(_split(entry.filename)[1])]
    scratch.check_room(sum(entry.file_size for entry in entries))
    for entry in entries:
        folder, name = _split(entry.filename)
        try:
            if entry.flag_bits & _ENCRYPTED:
                raise RuntimeError("it is encrypted")
            with cast(zipfile.ZipExtFile, directory.open(entry)) as stream:
                data, flaws = unpack(name, partial(stream.read1, CHUNK_BYTES), reader, scratch)
            yield Member(data, folder, flaws)
        except limits.FATAL:
            raise
        except SpacetapeError as error:
            yield Unreadable(printable(name), str(error))
        except _ZIP_ERRORS as error:
            message = f"{name} in {archive.name} cannot be unpacked: {error}. Unpack it first."
            yield Unreadable(printable(name), printable(message))


def _salvage_zip(archive: ByteRange, scratch: Scratch) -> Iterator[Member]:
    """A cut-off zip has lost its directory, but each member has a header of its own."""
    reader, shown = Reader(archive), printable(archive.name)
    lost = Flaw(
        "truncated", f"{shown} has lost its directory, so later files may be missing.", shared=True
    )
    for _ in range(limits.MAX_MEMBERS):
        header = reader.read(_ZIP_HEADER.size)
        if len(header) < _ZIP_HEADER.size:
            return
        magic, flags, method, size, name_size, extra_size = _ZIP_HEADER.unpack(header)
        known = method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) and not flags & _ENCRYPTED
        if magic != _ZIP_ENTRY or not known:
            return
        path = reader.read(name_size).decode("utf-8", "replace")
        start = reader.seek(extra_size, 1)
        folder, name = _split(path)
        if method == zipfile.ZIP_STORED:
            data = ByteRange(
                name, archive.source, min(size, archive.size - start), archive.start + start
            )
            reader.seek(size, 1)
        else:
            data, _ = unpack(name, partial(next, _inflate(reader), b""), reader, scratch)
        if _is_wanted(path) and data.size > 0:
            yield Member(data, folder, (lost,))
        # A writer that could not seek puts the sizes here, behind the data.
        ahead = archive.read(reader.tell(), 32).find(_ZIP_ENTRY)
        reader.seek(max(ahead, 0), 1)


def _inflate(reader: Reader) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof and (packed := reader.read(1 << 13)):
        if chunk := inflater.decompress(packed):
            yield chunk
    reader.seek(-len(inflater.unused_data), 1)
