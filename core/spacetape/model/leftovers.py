"""Temporary files and folders, which go when their process ends, however it ends.

Each name holds a mark of its maker, by which a later process knows that a killed one left it.
"""

import os
import platform
import re
import shutil
import signal
import tempfile
import weakref
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

MARK = r"[0-9a-f]{8}-\d{1,9}"
"""The machine and the process, as `own_mark` gives them."""

_FOLDER = re.compile(rf"spacetape-({MARK})-\w+")
_makers: dict[Path, int] = {}


def own_mark() -> str:
    """For the name of something temporary that this process makes."""
    return f"{_machine()}-{os.getpid()}"


def is_elsewhere(mark: str) -> bool:
    """Whether another machine or container made it, whose processes cannot be seen from here."""
    return not mark.startswith(_machine())


def has_ended(mark: str) -> bool:
    """Whether the process is certainly gone."""
    if is_elsewhere(mark) or mark == own_mark():
        return False
    import psutil  # slow to import, and seldom needed

    pid = int(mark.rpartition("-")[2])
    with suppress(psutil.Error):
        return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return False


@cache
def _machine() -> str:
    try:
        container = Path("/proc/self/ns/pid").stat().st_ino
    except OSError:
        container = 0
    return f"{zlib.crc32(os.fsencode(f'{platform.node()} {container}')):08x}"


def claim(path: Path) -> None:
    """Have `path` removed if a signal ends this process before it calls `remove`."""
    _makers[path] = os.getpid()


def remove(path: Path) -> None:
    """Remove a claimed file or folder. A forked worker leaves those of its parent."""
    if _makers.get(path) == os.getpid():
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            path.unlink()
        _makers.pop(path, None)


def temporary_folder(owner: object) -> Path:
    """A new folder, which lasts as long as its `owner`."""
    folder = Path(tempfile.mkdtemp(prefix=f"spacetape-{own_mark()}-"))
    claim(folder)
    weakref.finalize(owner, remove, folder)
    return folder


def is_temporary(folder: Path) -> bool:
    """Whether some process made it with `temporary_folder`. It may be gone."""
    return _FOLDER.fullmatch(folder.name) is not None


def clear_temporary_folders() -> None:
    """Remove those that killed processes left."""
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob("spacetape-*"):
            if (match := _FOLDER.fullmatch(folder.name)) and has_ended(match[1]):
                shutil.rmtree(folder, ignore_errors=True)


def tidy_up_on(*names: str) -> None:
    """Let these signals remove all that is claimed, before they end the process as usual.

    This is for programs, since a library must leave signals alone.
    """
    for number in filter(None, (getattr(signal, name, None) for name in names)):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _tidy_up_and_end)


def _tidy_up_and_end(number: int, _frame: object) -> None:
    # An exception would do the same, but Qt and finalizers swallow those.
    for path in list(_makers):
        remove(path)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
