"""Which files the checksum lists in some folders speak of, and what that means for each tape."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.names import name_some, number_runs
from spacetape.tape.checksum_lists import ChecksumList, Entry, read_list
from spacetape.tape.listed_paths import ListedPaths, Place, file_key, name_key
from spacetape.tape.naming import (
    archive_stem,
    checked_name,
    is_checksum_list,
    is_side_file,
    printable,
    tape_file,
)
from spacetape.tape.numbering import files_are
from spacetape.tape.packing import Flaw, Member
from spacetape.tape.sources import ByteRange, Digest, open_file

File = str | ByteRange
"""A path on disk, or a member of an archive."""

_MOST_ABSENT_TAPES = 200


class Sum(NamedTuple):
    """What the list called `source` says of the file called `name`."""

    name: str
    algorithm: str
    digest: str
    source: str


class Absent(NamedTuple):
    """A tape none of whose listed files is there. `place` is that of the first."""

    name: str
    place: Place
    message: str


@dataclass
class Checksums:
    """What the lists say of one tape. The first tape of a folder also answers for the folder."""

    sums: dict[str, list[Sum]] = field(default_factory=dict)
    """By the `name_key` of each file."""
    missing: dict[str, Sum] = field(default_factory=dict)
    remarks: list[Flaw] = field(default_factory=list)
    side_files: list[tuple[File, list[Sum]]] = field(default_factory=list)
    within: dict[str, list[Entry]] = field(default_factory=dict)
    """By list, the entries for the members of this tar or zip."""

    def checked(self, file: Member) -> Member:
        """With the outcome, if it is listed. Only then is it read."""
        if not (sums := self.sums.get(name_key(file.name))):
            return file
        if problem := _mismatch(file.data, sums):
            message = f"{problem} Any of its records may be wrong. Fetch it again."
            file = replace(file, flaws=(*file.flaws, Flaw("read-error", message, taints=True)))
        return replace(file, is_checksummed=True)

    @property
    def missing_numbers(self) -> list[int]:
        return [parts.number for parts in map(tape_file, self.missing) if parts]

    def flaws(self) -> Iterator[Flaw]:
        """Those that concern no record."""
        yield from self.remarks
        if self.missing:
            yield Flaw("incomplete", _missing(list(self.missing.values())))
        for file, sums in self.side_files:
            try:
                problem = _mismatch(_opened(file), sums)
            except Cancelled:
                raise
            except SpacetapeError as error:
                problem = str(error)
            if problem:
                yield Flaw("read-error", f"{problem} It holds no data.")


def _mismatch(file: ByteRange, sums: Iterable[Sum]) -> str:
    """A list may give one name several sums, for files of several folders."""
    accepted, digests = defaultdict(set), dict[str, str]()
    for listed in sums:
        accepted[listed.source, listed.algorithm].add(listed.digest)
    for (source, algorithm), listed_digests in accepted.items():
        if algorithm not in digests:
            digests[algorithm] = Digest([file], algorithm)()
        if digests[algorithm] not in listed_digests:
            return f"{printable(file.name)} does not match its checksum in {source}."
    return ""


def _missing(files: Sequence[Sum]) -> str:
    names = name_some([printable(file.name) for file in files])
    source = name_some(list(dict.fromkeys(file.source for file in files)))
    if len(files) == 1:
        return f"{names} is listed in {source}, but is missing."
    parts = [named for file in files if (named := tape_file(file.name))]
    if len(parts) == len(files) and len({name_key(named.stem) for named in parts}) == 1:
        subject = files_are(number_runs(sorted({named.number for named in parts})))
    else:
        subject = f"{len(files):,} files are"
    return f"{subject} listed in {source}, but missing: {names}."


def _opened(file: File) -> ByteRange:
    return open_file(Path(file)) if isinstance(file, str) else file


def match_lists(
    files: Mapping[Place, File],
    folders: Mapping[Place, bool],
    tapes: Sequence[Sequence[Place]],
    outer: Mapping[str, Sequence[Entry]],
) -> tuple[list[Checksums], list[Absent]]:
    """Read each list among the `files` once, and give each of the `tapes` its share.

    `folders` says of each whether it was searched for tapes: nothing is missed in any other.
    `outer` has the entries that lists outside an archive give for its members.
    """
    places = [place for place in files if is_checksum_list(place[-1])]
    if not places and not outer:
        return [Checksums() for _ in tapes], []
    lists = [_List(place, printable("/".join(place[-2:])), _read(files[place])) for place in places]
    lists += [_List(("",), name, ChecksumList(tuple(own))) for name, own in outer.items()]
    return _Matching(files, folders, tapes).run(lists)


def _read(file: File) -> ChecksumList:
    try:
        return read_list(_opened(file))
    except Cancelled:
        raise
    except SpacetapeError:
        return ChecksumList(problem="cannot be read, so it verifies nothing")


class _List(NamedTuple):
    place: Place
    name: str
    contents: ChecksumList


class _Matching:
    def __init__(
        self,
        files: Mapping[Place, File],
        folders: Mapping[Place, bool],
        tapes: Sequence[Sequence[Place]],
    ) -> None:
        self._files, self._paths = files, ListedPaths(files, folders)
        self._shares = [Checksums() for _ in tapes]
        self._absent: defaultdict[Place, dict[Place, tuple[Place, Sum]]] = defaultdict(dict)
        self._owner: dict[Place, Checksums] = {}
        """Of each file that is opened."""
        self._tape: dict[Place, Checksums] = {}
        self._archive: dict[Place, Checksums] = {}
        self._first_in: dict[Place, Checksums] = {}
        for places, share in zip(tapes, self._shares, strict=True):
            self._owner |= dict.fromkeys(places, share)
            key = file_key(places[0])
            self._tape.setdefault(_tape_key(key), share)
            if stem := archive_stem(places[0][-1]):
                self._archive[(*key[:-1], name_key(stem))] = share
            for depth in range(len(key)):
                self._first_in.setdefault(key[:depth], share)
        self._holding = {key[:-1] for key in self._tape}

    def run(self, lists: Sequence[_List]) -> tuple[list[Checksums], list[Absent]]:
        lists = [self._with_names(one) for one in lists]
        for one in lists:
            self._paths.note_exact(one.place[:-1], [entry.path for entry in one.contents.entries])
        of_side_files = defaultdict(list)
        for one in lists:
            self._report(one)
            entries = one.contents.entries
            found = self._paths.resolve(one.place[:-1], [entry.path for entry in entries])
            for entry, places in zip(entries, found, strict=True):
                listed = Sum(entry.path[-1], entry.algorithm, entry.digest, one.name)
                for place in places:
                    if share := self._owner.get(place):
                        share.sums.setdefault(name_key(listed.name), []).append(listed)
                    elif place not in self._files:
                        self._miss(place, entry, listed, one)
                    elif name_key(listed.name) == name_key(place[-1]) and place != one.place:
                        of_side_files[place].append(listed)
        for place, sums in of_side_files.items():
            if self._paths.is_searched(place[:-1]) and not is_checksum_list(place[-1]):
                self._answering_for(place).side_files.append((self._files[place], sums))
        return self._shares, self._absent_tapes()

    def _with_names(self, one: _List) -> _List:
        """`NAME.sha1` speaks of NAME, also if it names no file, or one that was since renamed."""
        entries, subject = one.contents.entries, checked_name(one.place[-1])
        present = subject and self._paths.file_called(one.place[:-1], subject)
        is_renamed = present and len(entries) == 1 and not self._paths.has_name(entries[0].path)
        own = (present or subject,) if subject else ()
        named = tuple(
            entry._replace(path=path)
            for entry in entries
            if (path := own if is_renamed else entry.path or own)
        )
        nameless = "has a sum that names no file" * (len(named) < len(entries))
        return one._replace(contents=ChecksumList(named, one.contents.problem or nameless))

    def _report(self, one: _List) -> None:
        """A faulty list is no concern of files that were picked, unless it may speak of them."""
        if not one.contents.problem:
            return
        folder, subject = one.place[:-1], checked_name(one.place[-1])
        owner = self._owner.get((*folder, self._paths.file_called(folder, subject)))
        is_beside = not subject and file_key(one.place)[:-1] in self._holding
        if owner or is_beside or self._paths.is_searched(folder):
            message = (
                f"The checksum list {one.name} {one.contents.problem}. Write it as sha256sum "
                "does, with a sum and a file's name on each line."
            )
            (owner or self._answering_for(one.place)).remarks.append(Flaw("checksum-list", message))

    def _answering_for(self, place: Place) -> Checksums:
        key = file_key(place)
        nearest = (self._first_in.get(key[:depth]) for depth in reversed(range(len(key))))
        return next(filter(None, nearest), Checksums())

    def _miss(self, place: Place, entry: Entry, listed: Sum, one: _List) -> None:
        if is_side_file(place[-1]):
            return
        key, depth = file_key(place), len(one.place)
        if share := self._tape.get(_tape_key(key)):
            share.missing.setdefault(key[-1], listed)
        elif share := self._archive.get(_tape_key(key)) or self._archive.get(key[:depth]):
            share.within.setdefault(one.name, []).append(entry._replace(path=place[depth - 1 :]))
        elif self._paths.is_searched(place[:-1]):
            self._absent[_tape_key(key)].setdefault(key, (place, listed))

    def _absent_tapes(self) -> list[Absent]:
        """Of a whole collection's list, the last stands for the rest."""
        tapes = [list(files.values()) for files in self._absent.values()]
        if rest := tapes[_MOST_ABSENT_TAPES - 1 :]:
            tapes[_MOST_ABSENT_TAPES - 1 :] = [[file for files in rest for file in files]]
        return [
            Absent(_tape_name(files[0][0]), files[0][0], _missing([one for _, one in files]))
            for files in tapes
        ]


def _tape_key(key: Place) -> Place:
    parts = tape_file(key[-1])
    return (*key[:-1], parts.stem) if parts else key


def _tape_name(place: Place) -> str:
    parts = tape_file(place[-1])
    return printable((parts and (parts.stem or "".join(place[-2:-1]))) or place[-1])
