"""spacetape's own HDF5 files. h5py is loaded only when one is read or written."""

from collections.abc import Sequence
from pathlib import Path

from spacetape.model.archive import Archive

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read_hdf5(path: Path) -> list[Archive]:
    """The archives as they were written. Samples and records stay on disk until they are used."""
    from spacetape.io.hdf5.reading import read_archives

    return read_archives(path)


def write_hdf5(path: Path, archives: Sequence[Archive]) -> None:
    """With every raw record, unless the archives are excerpts."""
    from spacetape.io.hdf5.writing import write_archives

    write_archives(path, archives)
