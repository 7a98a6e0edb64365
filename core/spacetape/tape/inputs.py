"""From the paths that a user names, through folders and archives, to the files of each tape."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from pathlib import Path, PurePosixPath

from spacetape.model.errors import Cancelled, SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.tape import limits
from spacetape.tape.assembly import RawTape
from spacetape.tape.checksums import Checksums, hex_digest
from spacetape.tape.containers.detection import likeliest_container
from spacetape.tape.naming import (
    distinct_names,
    group_by_tape,
    is_checksum_list,
    is_side_file,
    is_side_folder,
    natural_order,
    printable,
    tape_file,
)
from spacetape.tape.numbering import numbers_left_out
from spacetape.tape.packing import Flaw, Member, Unreadable, decompress, list_members
from spacetape.tape.sources import Scratch, cannot_read, open_file, status_of

_HDF5 = b"\x89HDF\r\n\x1a\n"

Contents = list[Member | Unreadable]


@dataclass(frozen=True)
class Input:
    """What can be read on its own: an image, a packed file, or the NSSDC files of one tape."""

    name: str
    path: Path
    """The file, or the folder that holds the files."""
    files: tuple[Path, ...]
    size: int
    was_picked: bool = False
    """Whether the user named the files, and not their folder."""


def find_inputs(paths: Sequence[Path], errors: list[Exception] | None = None) -> list[Input]:
    """The inputs at these paths. A bad path raises an error, or adds it to `errors` if given."""
    files: list[Path] = []
    for path in paths:
        try:
            files += _files_at(path)
        except SpacetapeError as error:
            if errors is None or isinstance(error, Cancelled):
                raise
            errors.append(error)
    groups = group_by_tape(files, lambda file: (file.absolute().parent, file.name))
    named = set(paths)
    return [_input(tuple(dict.fromkeys(group)), group[0] in named) for group in groups]


def _files_at(path: Path) -> list[Path]:
    if not stat.S_ISDIR(status_of(path).st_mode):
        return [path]
    files = list(islice(_walk(path), limits.MAX_MEMBERS + 1))
    limits.check_member_count(str(path), len(files))
    if not files:
        raise SpacetapeError(
            f"{path} holds no tapes: it is empty, or has only side files such as .txt and "
            ".xml. To open one of those, name it."
        )
    return files


def _walk(top: Path) -> Iterator[Path]:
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
            entries = sorted(folder.iterdir(), key=lambda entry: natural_order(entry.name))
        except OSError as error:
            if folder == top:
                raise cannot_read(top, error) from error
            yield folder  # It stays in view, and reading it says what is wrong.
            continue
        folders = []
        for entry in entries:
            mode = _status(entry).st_mode
            if stat.S_ISDIR(mode):
                folders += [] if is_side_folder(entry.name) else [entry]
            elif (stat.S_ISREG(mode) or not mode) and not is_side_file(entry.name):
                yield entry
        waiting += reversed(folders)


def _status(path: Path) -> os.stat_result:
    """All zeros for a broken link, which is reported when it is read."""
    try:
        return path.stat()
    except OSError:
        return os.stat_result((0,) * 10)


def _input(files: tuple[Path, ...], was_named: bool) -> Input:
    first, parts = files[0], tape_file(files[0].name)
    name = first.name
    if parts and (len(files) > 1 or not was_named):
        name = parts.stem or first.absolute().parent.name
    size = sum(_status(file).st_size for file in files)
    return Input(printable(name), first.parent if len(files) > 1 else first, files, size, was_named)


def read_input(item: Input) -> list[RawTape | Unreadable]:
    """The tapes in the input, of which at least one could be unpacked."""
    files, lost = [], []
    for path in item.files:
        try:
            files.append(open_file(path))
        except SpacetapeError as error:
            lost.append(str(error))
    if not files:
        raise SpacetapeError(lost[0])
    scratch = Scratch(item.name, sum(file.size for file in files))
    try:
        sums = _checksums_in(item.files[0].parent)
        tapes = _Unpacker(scratch).tapes(item.name, list(map(Member, files)), sums, lost)
    except BaseException:
        scratch.discard()
        raise
    digest = cache(partial(hex_digest, "sha256", files))
    if len(tapes) == 1:
        tapes = [replace(tapes[0], name=item.name)]
    left_out = numbers_left_out(item.files) if item.was_picked else ()
    return [
        replace(tape, paths=item.files, digest=digest, left_out=left_out)
        if isinstance(tape, RawTape)
        else tape
        for tape in tapes
    ]


def _checksums_in(folder: Path) -> Checksums:
    with suppress(OSError):
        names = [entry.name for entry in folder.iterdir()]
        lists = [folder / name for name in names if is_checksum_list(name)]
        if lists := [path for path in lists if path.is_file() and os.access(path, os.R_OK)]:
            return Checksums(map(open_file, lists), names, lambda name: open_file(folder / name))
    return Checksums()


@dataclass(frozen=True)
class _Unpacker:
    """Takes off each layer of compression and archiving, and checks what is inside."""

    scratch: Scratch

    def tapes(
        self, name: str, members: Sequence[Member], sums: Checksums, lost: Sequence[str] = ()
    ) -> list[RawTape | Unreadable]:
        """`members` are the files of one tape, or one archive. `lost` says why others are not."""
        problems = [*lost, *sums.problems_beside([member.name for member in members])]
        flaws = [Flaw("read-error", message) for message in problems]
        if len(members) == 1:
            member, contents = self._unwrap(members[0], sums)
            if contents is None:
                return [RawTape(name, [member], flaws, self.scratch)]
            return self._archive(name, contents, [replace(flaw, shared=True) for flaw in flaws])
        files = []
        for member in members:
            try:
                files.append(self._one_file(member, sums))
            except limits.FATAL:
                raise
            except SpacetapeError as error:
                flaws.append(Flaw("read-error", str(error)))
        if not files:
            raise SpacetapeError(flaws[-1].message)
        return [RawTape(name, files, flaws, self.scratch)]

    def _unwrap(self, member: Member, sums: Checksums) -> tuple[Member, Contents | None]:
        """Without its compression, and with its contents if it is an archive."""
        while True:
            shown = printable(member.name)
            if sums.contradicts(member.data):
                message = f"{shown} does not match its checksum in SHA1SUM. Fetch it again."
                member = replace(member, flaws=(*member.flaws, Flaw("read-error", message)))
            if member.depth and member.data.read(0, len(_HDF5)) == _HDF5:
                raise SpacetapeError(f"{shown} is a packed HDF5 file. Unpack it first.")
            try:
                inner = decompress(member, self.scratch)
            except limits.FATAL:
                raise
            except SpacetapeError:
                # A length word and the data behind it can spell a magic number.
                if likeliest_container(member.data) == "flat":
                    raise
                return member, None
            if inner is None:
                return member, list_members(member, self.scratch)
            if inner.name == member.name:
                sums = Checksums()
            member = inner

    def _one_file(self, member: Member, sums: Checksums) -> Member:
        """A file of an NSSDC tape, which may be zipped on its own."""
        name, packed = member.name, member.packed or member.data
        member, contents = self._unwrap(member, sums)
        if contents is None:
            return member
        files = [m for m in contents if not is_side_file(m.name)]
        if len(files) != 1:
            raise SpacetapeError(
                f"{printable(name)} does not hold exactly one file. Open it alone."
            )
        if isinstance(files[0], Unreadable):
            raise SpacetapeError(files[0].message)
        inner = replace(files[0], packed=packed)
        return self._one_file(inner, Checksums() if inner.name == name else sums)

    def _archive(
        self, name: str, contents: Contents, flaws: list[Flaw]
    ) -> list[RawTape | Unreadable]:
        folders: dict[str, list[Member]] = {}
        for member in contents:
            if isinstance(member, Member):
                flawed = replace(member, flaws=(*flaws, *member.flaws))
                folders.setdefault(member.folder, []).append(flawed)
        placed = [
            (tape, PurePosixPath(folder).parts)
            for folder in sorted(folders, key=natural_order)
            for tape in self._folder(name, folders[folder])
        ]
        owns = distinct_names([(tape.name.removeprefix(f"{name}/"), at) for tape, at in placed])
        found = [replace(t, name=f"{name}/{own}") for (t, _), own in zip(placed, owns, strict=True)]
        found += [
            replace(m, name=f"{name}/{m.name}")
            for m in contents
            if isinstance(m, Unreadable) and not is_side_file(m.name)
        ]
        if not found:
            raise SpacetapeError(
                f"{name} holds no tape: it is empty, damaged or has only side files."
            )
        if len(bad := [tape for tape in found if isinstance(tape, Unreadable)]) == len(found):
            raise SpacetapeError(bad[0].message)
        return found

    def _folder(self, archive: str, members: list[Member]) -> Iterator[RawTape | Unreadable]:
        files = [member for member in members if not is_side_file(member.name)]
        files.sort(key=lambda member: natural_order(member.name))
        lists = [member.data for member in members if is_checksum_list(member.name)]
        by_name = {member.name: member.data for member in members}
        sums = Checksums(lists, list(by_name), by_name.__getitem__)
        for group in group_by_tape(files, lambda member: (None, member.name)):
            parts = tape_file(group[0].name)
            own = (parts.stem or group[0].folder or "tape") if parts else group[0].name
            name = f"{archive}/{printable(own)}"
            try:
                yield from self.tapes(name, group, sums)
            except limits.FATAL:
                raise
            except SpacetapeError as error:
                yield Unreadable(name, str(error))
