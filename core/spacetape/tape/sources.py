"""Where a tape's bytes are read from."""

import os
import stat
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.tape import CHUNK_BYTES, ByteSource


@dataclass(frozen=True)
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


def cannot_read(path: Path, error: OSError) -> SpacetapeError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return SpacetapeError(f"{path} does not exist. Check the name.")
    if isinstance(error, PermissionError):
        return SpacetapeError(f"{path} cannot be read: permission denied. Ask for read access.")
    return SpacetapeError(f"{path} cannot be read: {error.strerror}. Check the name and the disk.")


def refuse_special_file(path: Path, mode: int) -> None:
    if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
        raise SpacetapeError(
            f"{path} is a pipe or a device, not a file. Copy its contents to a file first."
        )


def open_file(path: Path, owner: object = None) -> ByteRange:
    """`owner` is kept alive for as long as the file can be read."""
    try:
        status = path.stat()
        refuse_special_file(path, status.st_mode)
        path.open("rb").close()
    except OSError as error:
        raise cannot_read(path, error) from error
    source = _FileSource(path.absolute(), status.st_size, status.st_mtime_ns, owner)
    return ByteRange(path.name, source, status.st_size)


def _open_without_waiting(path: str, flags: int) -> int:
    """A pipe that has taken the file's place would block an ordinary `open`."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


@dataclass(frozen=True)
class _FileSource:
    """Opens the file for each read, so that threads share nothing and no descriptor stays open."""

    path: Path
    size: int
    modified: int
    owner: object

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
    """Several stretches, end to end."""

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
    """Many small reads of a stretch, served from one buffer that moves along it."""

    _LOOK_BACK = 1 << 16

    def __init__(self, stretch: ByteRange) -> None:
        self.stretch, self.size = stretch, stretch.size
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
        checkpoint(f"Reading {self.stretch.name}", position, self.size)
        self._start = max(position - self._LOOK_BACK, 0)
        ahead = min(max(4 * len(self._data), 4 * self._LOOK_BACK), CHUNK_BYTES)
        self._data = self.stretch.read(self._start, position - self._start + size + ahead)
        self._stop = self._start + len(self._data)
