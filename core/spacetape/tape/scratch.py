"""Our own temporary folder, for what must be unpacked before it can be read at random."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from spacetape.model.errors import SpacetapeError
from spacetape.tape import limits
from spacetape.tape.sources import ByteRange, open_file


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
        return replace(open_file(path, owner=self), name=name)

    def discard(self) -> None:
        if self._folder:
            _remove(self._folder, os.getpid())

    def _made_folder(self) -> Path:
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="spacetape-"))
            weakref.finalize(self, _remove, self._folder, os.getpid())
        return self._folder


def _remove(folder: Path, maker: int) -> None:
    # A forked worker inherits this duty, but its parent still reads the folder.
    if os.getpid() == maker:
        shutil.rmtree(folder, ignore_errors=True)
