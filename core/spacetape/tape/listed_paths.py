"""From a path in a checksum list to its file, though the list was made elsewhere or has moved."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from spacetape.tape.naming import folded, is_side_file, is_side_folder, tape_file, without_packing

Place = tuple[str, ...]
"""The parts of a path, on disk or in an archive."""

_FOLDER_OF_LISTS = re.compile(r"sum|hash|md5|sha\d|manifest|fixity|meta|attrib|lists|docs")


def file_key(place: Place) -> Place:
    """The same however a file's name is cased, and whether or not the file is compressed."""
    return (*map(name_key, place[:-1]), name_key(without_packing(place[-1])))


def name_key(name: str) -> str:
    """Windows writes lists in its code page, whose letters reach us as surrogates."""
    with suppress(UnicodeError):
        name = re.sub("[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252"), name)
    return folded(name)


class ListedPaths:
    """The `files` that are known. `folders` says of each whether it was searched for tapes."""

    def __init__(self, files: Iterable[Place], folders: Mapping[Place, bool]) -> None:
        self._folders = {tuple(map(name_key, place)): is_so for place, is_so in folders.items()}
        self._files: dict[Place, list[Place]] = {}
        self._by_name: defaultdict[str, list[Place]] = defaultdict(list)
        self._by_stem: dict[Place, str] = {}
        self._listed: set[Place] = set()
        for place in files:
            key = file_key(place)
            self._files.setdefault(key, []).append(place)
            self._by_name[key[-1]].append(key)
            if not is_side_file(place[-1]):
                self._by_stem[(*key[:-1], key[-1].rpartition(".")[0])] = place[-1]

    def is_searched(self, folder: Place) -> bool:
        """Whether a tape in this folder, which may not exist, would have been found."""
        key = tuple(map(name_key, folder))
        depth = next((n for n in range(len(key), -1, -1) if key[:n] in self._folders), None)
        is_hidden = any(map(is_side_folder, folder[depth:]))
        return depth is not None and self._folders[key[:depth]] and not is_hidden

    def has_name(self, path: Place) -> bool:
        """Whether any file has the name in which `path` ends."""
        return bool(path) and file_key(path)[-1] in self._by_name

    def file_called(self, folder: Place, name: str) -> str:
        """The name of that file, whose ending `name` may lack. Empty if there is none."""
        key = file_key((*folder, name))
        return name if key in self._files else self._by_stem.get(key, "") if name else ""

    def note_exact(self, folder: Place, paths: Iterable[Place]) -> None:
        """A file that some list names exactly is not what another path is guessed to mean."""
        self._listed.update(file_key(_joined(folder, path)) for path in paths)

    def resolve(self, folder: Place, paths: Sequence[Place]) -> list[list[Place]]:
        """For each path of a list in `folder`: its files, or else the place where it is missing.

        That is nothing at all for a path of a larger collection than the one that is here.
        """
        exact = [self._at(folder, path) for path in paths]
        own = {place for places in exact for place in places}
        lost = [path for path, places in zip(paths, exact, strict=True) if not places]
        prefix = self._made_in(folder, lost, own)

        def guess(path: Place) -> list[Place]:
            if (
                prefix
                and tuple(map(name_key, path[: len(prefix)])) == prefix
                and path[len(prefix) :]
            ):
                path = path[len(prefix) :]
            elif prefix and not own and len(path) > 1:
                return []
            found = self._at(folder, path) or self._like(folder, path, not (own or prefix))
            return found or [_joined(folder, path)]

        return [places or guess(path) for path, places in zip(paths, exact, strict=True)]

    def _at(self, folder: Place, path: Place) -> list[Place]:
        return self._files.get(file_key(_joined(folder, path)), [])

    def _made_in(self, folder: Place, paths: Iterable[Place], taken: set[Place]) -> Place:
        """The start of the paths that stood for `folder` where the list was made."""
        votes, home = Counter[Place](), tuple(map(name_key, folder))
        for path in paths:
            key = file_key(path)
            if (*home, key[0]) not in self._folders:
                fits = (n for n in range(1, len(key)) if {*self._at(folder, path[n:])} - taken)
                votes.update(key[:n] for n in fits)
        return max(votes, key=lambda p: (p[-1:] == home[-1:], votes[p], -len(p)), default=())

    def _like(self, folder: Place, path: Place, is_apart: bool) -> list[Place]:
        """The files whose paths end so. A list that `is_apart` from all its files reaches wider."""
        key, home = file_key(path), tuple(map(name_key, folder))
        parts, is_for_lists = tape_file(key[-1]), _FOLDER_OF_LISTS.search("".join(home[-1:]))
        if not (self.is_searched(folder) or (parts and parts.stem)):
            return []
        return [
            place
            for other in self._by_name.get(key[-1], ())
            if other not in self._listed
            and (
                (other[: len(home)] == home and other[-len(key) :] == key)
                or (is_apart and (other[-2:] == key[-2:] or (is_for_lists and len(key) == 1)))
            )
            for place in self._files[other]
        ]


def _joined(folder: Place, path: Place) -> Place:
    parts = list(folder)
    for part in path[:-1]:
        parts = parts[:-1] if part == ".." else [*parts, part]
    return (*parts, path[-1])
