"""Where a tape's bytes are read from: files, memory, or our own temporary folder."""

import hashlib
import os
import stat
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from spacetape.frozen import frozen_value
from spacetape.model import leftovers
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.tape import ByteSource, Tape
from spacetape.tape import limits
from spacetape.tape.naming import printable


@frozen_value
class ByteRange:
    """Bytes that have a name: a file, a member of an archive, or what one of them unpacks to."""

    name: str
    source: ByteSource
    size: int
    start: int = 0

    def read(self, position: int, size: int) -> bytes:
        """Stops at the end, like a file."""
        size = min(size, self.size - position)
        return self.source.read(self.start + position, size) if size > 0 else b""

    def chunks(self, step: str) -> Iterator[bytes]:
        for position in range(0, self.size, CHUNK_BYTES):
            checkpoint(f"{step} {self.name}", position, self.size)
            yield self.read(position, CHUNK_BYTES)


class Digest:
    """Call it for the checksum of some files, end to end. They are read only the first time."""

    def __init__(self, files: Sequence[ByteRange], algorithm: str = "sha256") -> None:
        self._files, self._algorithm, self._known = files, algorithm, ""

    def __call__(self) -> str:
        if not self._known:
            digest = hashlib.new(self._algorithm, usedforsecurity=False)
            for file in self._files:
                for chunk in file.chunks("Checking"):
                    digest.update(chunk)
            self._known = digest.hexdigest()
        return self._known


def cannot_read(path: Path, error: OSError) -> SpacetapeError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return SpacetapeError(f"{path} does not exist. Check the name.")
    if isinstance(error, PermissionError):
        return SpacetapeError(f"{path} cannot be read: permission denied. Ask for read access.")
    return SpacetapeError(f"{path} cannot be read: {error.strerror}. Check the name and the disk.")


def status_of(path: Path) -> os.stat_result:
    """Of a file or a folder. Anything else is refused."""
    try:
        status = path.stat()
    except OSError as error:
        raise cannot_read(path, error) from error
    except ValueError as error:
        raise SpacetapeError(f"{printable(str(path))} is no valid name for a file.") from error
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise SpacetapeError(
            f"{path} is a pipe or a device, not a file. Copy its contents to a file first."
        )
    return status


def open_file(path: Path) -> ByteRange:
    status = status_of(path)
    source = _FileSource(path.absolute(), status.st_size, status.st_mtime_ns)
    source.read(0, 0)  # fails now, if the file cannot be opened
    return ByteRange(path.name, source, status.st_size)


def _open_without_waiting(path: str, flags: int) -> int:
    """A pipe that has taken the file's place would block an ordinary `open`."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


@frozen_value
class _FileSource:
    """Opens the file for each read, so that threads share nothing and no descriptor stays open."""

    path: Path
    size: int
    modified: int

    def read(self, position: int, size: int) -> bytes:
        try:
            with open(self.path, "rb", opener=_open_without_waiting) as file:
                file.seek(position)
                data = file.read(size)
                status = os.fstat(file.fileno())
        except FileNotFoundError as error:
            raise self._changed("removed or renamed") from error
        except OSError as error:
            raise cannot_read(self.path, error) from error
        if status.st_size < self.size:
            raise self._changed("truncated")
        if (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
            raise self._changed("changed")
        return data

    def _changed(self, how: str) -> SpacetapeError:
        return SpacetapeError(f"{self.path} was {how} after it was opened. Open it again.")


class JoinedSource:
    """Several byte ranges, end to end."""

    def __init__(self, parts: Sequence[ByteRange]) -> None:
        self._parts = parts
        self.starts = [0, *accumulate(part.size for part in parts)]

    def read(self, position: int, size: int) -> bytes:
        pieces = []
        place = bisect_right(self.starts, position) - 1
        while size > 0 and place < len(self._parts):
            pieces.append(self._parts[place].read(position - self.starts[place], size))
            position, size, place = position + len(pieces[-1]), size - len(pieces[-1]), place + 1
        return b"".join(pieces)


class Window:
    """Many small reads of a byte range, served from one buffer that moves along it."""

    _LOOK_BACK = 1 << 16

    def __init__(self, image: ByteRange) -> None:
        self.image, self.size = image, image.size
        self._data, self._start, self._stop = b"", 0, 0

    def read(self, position: int, size: int) -> bytes:
        if position < self._start or position + size > self._stop:
            self._move(position, size)
        at = position - self._start
        return self._data[at : at + size]

    def onward(self, position: int, size: int) -> memoryview:
        """All that is at hand from `position` on: `size` bytes or more, unless the end is near."""
        self._move(position, size)
        return memoryview(self._data)[position - self._start :]

    def _move(self, position: int, size: int) -> None:
        if self._start <= position and min(position + size, self.size) <= self._stop:
            return
        checkpoint(f"Reading {self.image.name}", position, self.size)
        self._start = max(position - self._LOOK_BACK, 0)
        ahead = min(max(4 * len(self._data), 4 * self._LOOK_BACK), CHUNK_BYTES)
        self._data = self.image.read(self._start, position - self._start + size + ahead)
        self._stop = self._start + len(self._data)


@frozen_value
class MemorySource:
    data: bytes

    def read(self, position: int, size: int) -> bytes:
        return self.data[position : position + size]


def tape_from_records(files: Sequence[Sequence[bytes]], name: str, container: str = "flat") -> Tape:
    data = b"".join(record for file in files for record in file)
    length = np.array([len(record) for file in files for record in file], np.int64)
    sizes = [len(file) for file in files if file]
    filled = [place for place, file in enumerate(files) if file]
    position, source = np.cumsum(length) - length, MemorySource(data)
    return Tape(
        name=name,
        container=container,
        source=source,
        position=position,
        length=length,
        offset=position,
        file=np.repeat(np.arange(1, len(sizes) + 1, dtype=np.int32), sizes),
        damage=np.zeros(len(length), np.uint8),
        digest=Digest([ByteRange(name, source, len(data))]),
        marks=tuple(np.diff([0, *filled, len(files) + 1]).tolist()),
    )


class Scratch:
    """Serves one input. The folder is made on first use, and goes when nothing reads from it."""

    def __init__(self, name: str, packed_size: int) -> None:
        self._name, self._packed_size = name, packed_size
        self._folder: Path | None = None
        self._files = self._written = 0

    def check_room(self, size: int) -> None:
        limits.check_unpacked_size(self._name, self._written + size, self._packed_size)

    def store(self, name: str, chunks: Iterable[bytes]) -> ByteRange:
        """Files are numbered: a name from the input never becomes a path."""
        self._files += 1
        try:
            path = self._made_folder() / str(self._files)
            with path.open("xb") as file:
                for chunk in chunks:
                    self.check_room(len(chunk))
                    self._written += file.write(chunk)
        except OSError as error:
            raise SpacetapeError(
                f"{self._name} cannot be unpacked into the temporary folder: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from error
        unpacked = open_file(path)
        return ByteRange(name, _UnpackedSource(unpacked, self), unpacked.size)

    def discard(self) -> None:
        if self._folder:
            leftovers.remove(self._folder)

    def _made_folder(self) -> Path:
        if self._folder is None:
            self._folder = leftovers.temporary_folder(self)
        return self._folder


@frozen_value
class _UnpackedSource:
    """Keeps its `scratch` alive. A pickle holds the bytes, since it may outlive that folder."""

    file: ByteRange
    scratch: Scratch

    def read(self, position: int, size: int) -> bytes:
        return self.file.read(position, size)

    def __reduce__(self) -> tuple:
        return MemorySource, (self.file.read(0, self.file.size),)
