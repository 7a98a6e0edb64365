"""Writing a file so that its name never stands for half of it, and nothing else is lost."""

import errno
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spacetape.model import leftovers
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.home import user_path

_LONGEST_NAME = 180
_HIDDEN = re.compile(
    rf"(?P<prefix>\..*\.)(?:(?P<maker>{leftovers.MARK})-)?[0-9a-f]{{8}}\.part", re.S
)
_LONGEST_PAUSE_SECONDS = 24 * 3600
"""A writer on another machine that has written nothing for so long is taken to be dead."""

_REMEDIES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another disk",
    errno.EDQUOT: "your disk quota is used up. Free some space, or choose another disk",
    errno.EFBIG: "the file would be larger than is allowed there. Choose another disk, or less",
    errno.EROFS: "the disk is read-only. Choose another folder",
    errno.EACCES: "permission is denied. Choose another folder, or close what has the file open",
    errno.ENOENT: "its folder does not exist. Make the folder, or choose another",
    errno.ENOTDIR: "its folder is a file. Choose another folder",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one",
}


class TargetExistsError(SpacetapeError):
    """The same call with `overwrite=True` would replace the file."""


def inputs_of(*archives: Archive) -> list[Path]:
    """The files on disk that these archives read."""
    lenders = [archive.orbit_source for archive in archives if archive.orbit_source]
    tapes = (decoded for archive in (*archives, *lenders) for decoded in archive.tapes)
    paths = [path for decoded in tapes for path in (*decoded.tape.paths, decoded.catalog) if path]
    return paths + [archive.calibration.path for archive in archives if archive.calibration]


@contextmanager
def replacing(
    target: str | os.PathLike[str],
    *,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
    tidy: bool = True,
) -> Iterator[Path]:
    """An empty file beside `target`, which takes its name if the block ends without an error.

    Whoever writes many files into a folder turns `tidy` off, and calls `remove_leftovers` once.
    """
    target, inputs = user_path(target), list(inputs)
    with explaining_failure(target):
        check_target(target, inputs, overwrite)
        final = Path(os.path.realpath(target))
        if tidy:
            remove_leftovers(final.parent, final)
        mark = f"{leftovers.own_mark()}-{os.urandom(4).hex()}"
        temporary = final.with_name(f"{_temporary_prefix(final)}{mark}.part")
        leftovers.claim(temporary)
        try:
            temporary.touch(exist_ok=False)
            yield temporary
            # Or a power cut could leave the new name on data that never reached the disk.
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            check_target(target, inputs, overwrite)
            temporary.replace(final)
        finally:
            leftovers.remove(temporary)


@contextmanager
def explaining_failure(target: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = _REMEDIES.get(error.errno or 0) or f"{error.strerror or error}. Try another place"
        raise SpacetapeError(f"{target} could not be written: {reason}.") from error


def check_target(target: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    try:
        status = target.stat()
    except FileNotFoundError:
        return
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
        raise SpacetapeError(f"{target} is {what}. Give the name of a file to write.")
    for path in inputs:
        with suppress(OSError):
            if os.path.samestat(status, path.stat()):
                raise SpacetapeError(
                    f"{target} is an input, and inputs are never overwritten. Choose another name."
                )
    if not overwrite:
        raise TargetExistsError(
            f"{target} already exists. Choose another name, or give --overwrite to replace it "
            "(overwrite=True in Python)."
        )
    # A rename would go through, since it needs only the folder's permission.
    if not status.st_mode & 0o222:
        raise SpacetapeError(f"{target} is read-only. Choose another name, or make it writable.")


def write_chunks(path: Path, chunks: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)


def remove_leftovers(folder: Path, target: Path | None = None) -> None:
    """Remove what killed writers left in `folder`: those of one `target`, or else all."""
    with suppress(OSError):
        for path in folder.glob(".*.part"):
            match = _HIDDEN.fullmatch(path.name)
            if match and (target is None or match["prefix"] == _temporary_prefix(target)):
                with suppress(OSError):
                    if _is_abandoned(path, match["maker"]):
                        path.unlink()


def _is_abandoned(path: Path, maker: str | None) -> bool:
    """Earlier releases did not mark their files."""
    if maker and leftovers.is_elsewhere(maker):
        return time.time() - path.stat().st_mtime > _LONGEST_PAUSE_SECONDS
    return not maker or leftovers.has_ended(maker)


def _temporary_prefix(target: Path) -> str:
    return f".{os.fsencode(target.name)[:_LONGEST_NAME].decode(errors='ignore')}."
