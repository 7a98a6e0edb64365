"""Searching folders on disk for tapes. Each folder is listed once, however many it holds."""

import os
import stat
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from spacetape.model.progress import checkpoint
from spacetape.tape import limits
from spacetape.tape.listed_paths import Place
from spacetape.tape.naming import (
    folded,
    in_tape_order,
    is_side_file,
    is_side_folder,
    natural_order,
    printable,
    tape_file,
)
from spacetape.tape.sources import cannot_read, status_of

_FOLDERS_ABOVE = 4
"""How far above what the user names a checksum list may lie."""


def place_of(path: Path) -> Place:
    return Path(os.path.abspath(path)).parts  # noqa: PTH100


class Search:
    """Remembers every file and folder that it sees, since checksum lists may speak of them."""

    def __init__(self) -> None:
        self.files: dict[Place, str] = {}
        self.folders: dict[Place, bool] = {}
        """Whether each was searched for tapes."""
        self._listings: dict[Place, list[os.DirEntry[str]]] = {}
        self._numbers: dict[Place, defaultdict[str, list[int]]] = {}

    def files_at(self, path: Path) -> list[Path]:
        """The file itself, or all below a folder that may be tapes."""
        is_folder, place = stat.S_ISDIR(status_of(path).st_mode), place_of(path)
        for depth in range(max(len(place) - _FOLDERS_ABOVE - (not is_folder), 1), len(place)):
            if place[:depth] not in self._listings:
                self._listings[place[:depth]] = []
                with suppress(OSError):
                    self._list(Path(*place[:depth]))
        if not is_folder:
            self.files[place] = str(path)
            return [path]
        files = list(islice(self._walk(path), limits.MAX_MEMBERS + 1))
        limits.check_member_count(str(path), len(files))
        return files

    def numbers_left_out(self, picked: Sequence[Path]) -> Sequence[int] | None:
        """Of the tape's files that lie beside those which a user named.

        None for a single file, which is no claim to a whole tape wherever it lies.
        """
        if not (parts := tape_file(picked[0].name)):
            return ()
        if len(picked) == 1:
            return None
        if (folder := place_of(picked[0])[:-1]) not in self._numbers:
            self._numbers[folder] = defaultdict(list)
            for other in filter(None, (tape_file(entry.name) for entry in self._listings[folder])):
                self._numbers[folder][folded(other.stem)].append(other.number)
        return self._numbers[folder][folded(parts.stem)]

    def _list(self, folder: Path) -> list[os.DirEntry[str]]:
        place = place_of(folder)
        if not self._listings.get(place):
            self.folders.setdefault(place, False)
            with os.scandir(folder) as entries:
                self._listings[place] = list(entries)
            for entry in self._listings[place]:
                if _is_folder(entry):
                    self.folders.setdefault((*place, entry.name), False)
                else:
                    self.files[(*place, entry.name)] = entry.path
        return self._listings[place]

    def _walk(self, top: Path) -> Iterator[Path]:
        """Follows links, but enters no folder twice. Pipes and devices are passed over."""
        waiting = [top]
        seen: set[str] = set()
        while waiting:
            folder = waiting.pop()
            checkpoint(f"Searching {printable(top.name)}", len(seen), len(seen) + len(waiting) + 1)
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            try:
                entries = self._list(folder)
            except OSError as error:
                if folder == top:
                    raise cannot_read(top, error) from error
                yield folder  # It stays in view, and reading it says what is wrong.
                continue
            self.folders[place_of(folder)] = True
            names = [entry.name for entry in entries if _may_be_tape(entry)]
            yield from (folder / name for name in in_tape_order(names, str))
            below = (e.name for e in entries if _is_folder(e) and not is_side_folder(e.name))
            waiting += (folder / name for name in sorted(below, key=natural_order, reverse=True))


def _is_folder(entry: os.DirEntry[str]) -> bool:
    with suppress(OSError):
        return entry.is_dir()
    return False


def _may_be_tape(entry: os.DirEntry[str]) -> bool:
    """A broken link may, and is reported when it is read."""
    if is_side_file(entry.name):
        return False
    with suppress(OSError):
        return stat.S_ISREG(entry.stat().st_mode)
    return True
