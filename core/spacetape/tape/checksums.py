"""The `SHA1SUM` that lies beside a tape's files."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.tape.naming import (
    folded,
    is_checksum_list,
    is_side_file,
    printable,
    tape_file,
    without_packing,
)
from spacetape.tape.sources import ByteRange

_LARGEST_LIST = 1 << 24
_GNU_LINE = re.compile(r"\\?(?P<sum>[0-9a-f]{40})\s+\*?(?P<path>.+)", re.I)
_BSD_LINE = re.compile(r"SHA1 ?\((?P<path>.+)\) ?= ?(?P<sum>[0-9a-f]{40})", re.I)


def hex_digest(algorithm: str, files: Iterable[ByteRange]) -> str:
    digest = hashlib.new(algorithm, usedforsecurity=False)
    for file in files:
        for chunk in file.chunks("Checking"):
            digest.update(chunk)
    return digest.hexdigest()


class Checksums:
    """What the lists in one folder say. `present` names the files that are there."""

    def __init__(
        self,
        lists: Iterable[ByteRange] = (),
        present: Sequence[str] = (),
        open_beside: Callable[[str], ByteRange] | None = None,
    ) -> None:
        self._present = sorted(_key(name) for name in present if not is_side_file(name))
        self._side_files = {folded(name): name for name in present if is_side_file(name)}
        self._open_beside = open_beside
        self._tapes = set(map(_tape_of, self._present))
        self._sums: dict[str, set[str]] = {}
        self._expected: dict[str, str] = {}
        for listing in lists:
            text = listing.read(0, _LARGEST_LIST).decode("utf-8-sig", "surrogateescape")
            for line in map(str.strip, text.splitlines()):
                if match := _GNU_LINE.fullmatch(line) or _BSD_LINE.fullmatch(line):
                    self._add(match["path"], match["sum"].lower())

    def _add(self, path: str, checksum: str) -> None:
        folder, _, name = path.replace("\\", "/").rpartition("/")
        self._sums.setdefault(folded(name), set()).add(checksum)
        ours = folder in ("", ".") or _tape_of(_key(name)) in self._tapes
        if ours and not is_side_file(name):
            self._expected[_key(name)] = printable(name)

    def contradicts(self, file: ByteRange) -> bool:
        listed = self._sums.get(folded(file.name))
        return listed is not None and hex_digest("sha1", [file]) not in listed

    def problems_beside(self, names: Sequence[str]) -> Iterator[str]:
        """A message for each listed file of the tape with these files that is absent.

        The first tape of the folder also answers for absent tapes, and for wrong side files.
        """
        keys = list(map(_key, names))
        is_first = bool(self._present) and self._present[0] in keys
        for key in sorted(self._expected.keys() - set(self._present)):
            tape = _tape_of(key)
            if tape == _tape_of(keys[0]) or (is_first and tape not in self._tapes):
                yield f"{self._expected[key]} is listed in SHA1SUM, but is missing."
        for key in sorted(self._side_files.keys() & self._sums.keys()) if is_first else ():
            if not is_checksum_list(name := self._side_files[key]) and self._is_wrong(name):
                yield f"{printable(name)} does not match its checksum in SHA1SUM. It holds no data."

    def _is_wrong(self, name: str) -> bool:
        try:
            return self._open_beside is not None and self.contradicts(self._open_beside(name))
        except Cancelled:
            raise
        except SpacetapeError:
            return True


def _key(name: str) -> str:
    return folded(without_packing(name))


def _tape_of(key: str) -> str:
    parts = tape_file(key)
    return parts.stem if parts else key
