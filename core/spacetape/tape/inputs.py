"""From the paths that a user names to tapes."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.tape import limits
from spacetape.tape.archives import Unreadable
from spacetape.tape.checksums import Checksums, hex_digest
from spacetape.tape.containers.containers import CONTAINERS, Witness, recognise_container
from spacetape.tape.naming import (
    group_by_tape,
    is_checksum_list,
    is_side_file,
    is_side_folder,
    natural_order,
    printable,
    tape_file,
)
from spacetape.tape.packing import Member
from spacetape.tape.scratch import Scratch
from spacetape.tape.sources import ByteRange, cannot_read, open_file, refuse_special_file
from spacetape.tape.unwrapping import Unwrapper

__all__ = ["CONTAINERS", "Input", "Unreadable", "find_inputs", "read_input"]


@dataclass(frozen=True)
class Input:
    """What can be read on its own: an image, a packed file, or the NSSDC files of one tape."""

    name: str
    path: Path
    """The file, or the folder that holds the files."""
    files: tuple[Path, ...]
    size: int


def find_inputs(paths: Sequence[Path]) -> list[Input]:
    """At least one input. A path that does not exist is an error."""
    files: list[Path] = []
    for path in paths:
        try:
            mode = path.stat().st_mode
        except OSError as error:
            raise cannot_read(path, error) from error
        except ValueError as error:
            raise SpacetapeError(f"{printable(str(path))} is no valid name for a file.") from error
        refuse_special_file(path, mode)
        files += _files_in(path) if stat.S_ISDIR(mode) else [path]
    groups = group_by_tape(files, lambda file: (file.absolute().parent, file.name))
    named = set(paths)
    return [_input(tuple(dict.fromkeys(group)), group[0] in named) for group in groups]


def _files_in(folder: Path) -> list[Path]:
    files = []
    for file in _walk(folder):
        files.append(file)
        limits.check_member_count(str(folder), len(files))
    if not files:
        raise SpacetapeError(
            f"{folder} holds no tapes: it is empty, or has only side files such as .txt and "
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
    return Input(printable(name), first.parent if len(files) > 1 else first, files, size)


def read_input(
    item: Input, container: str | None = None, is_flat: Witness | None = None
) -> list[Tape | Unreadable]:
    """The tapes in the input, of which at least one could be read."""

    def container_of(image: ByteRange) -> str:
        return container or recognise_container(image, is_flat)

    files, errors = [], []
    for path in item.files:
        try:
            files.append(open_file(path))
        except SpacetapeError as error:
            errors.append(error)
    if not files:
        raise errors[0]
    scratch = Scratch(item.name, sum(file.size for file in files))
    try:
        sums, lost = _checksums_in(item.files[0].parent), list(map(str, errors))
        tapes = Unwrapper(container_of, scratch).tapes(
            item.name, list(map(Member, files)), sums, lost
        )
    except BaseException:
        scratch.discard()
        raise
    digest = cache(partial(hex_digest, "sha256", files))
    if len(tapes) == 1 and isinstance(tapes[0], Tape):
        findings = tuple(replace(finding, tape=item.name) for finding in tapes[0].findings)
        tapes = [replace(tapes[0], name=item.name, findings=findings)]
    return [
        replace(tape, paths=item.files, digest=digest) if isinstance(tape, Tape) else tape
        for tape in tapes
    ]


def _checksums_in(folder: Path) -> Checksums:
    with suppress(OSError):
        names = [entry.name for entry in folder.iterdir()]
        lists = [folder / name for name in names if is_checksum_list(name)]
        if lists := [path for path in lists if path.is_file() and os.access(path, os.R_OK)]:
            return Checksums(map(open_file, lists), names, lambda name: open_file(folder / name))
    return Checksums()
