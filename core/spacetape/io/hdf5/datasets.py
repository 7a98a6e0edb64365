"""Writing datasets a chunk at a time, with the shuffle and deflate filters."""

import io
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spacetape.io.hdf5.manifest import CHUNK_BYTES, SIZE_ATTRIBUTE, chunk_rows, stored_type
from spacetape.io.provenance import printable
from spacetape.model.progress import checkpoint, watching


class _Disk(io.FileIO):
    """Holds back its errors. After a failed write HDF5 cannot close a file, and may crash."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest and not self.error:
            try:
                rest = rest[super().write(rest) :]
            except OSError as error:
                self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0

    def check(self) -> None:
        if self.error:
            raise self.error


@contextmanager
def new_file(path: Path) -> Iterator[h5py.File]:
    """A failed write is raised at the next `checkpoint`, or at the end."""
    outer = copy_context()

    def watcher(step: str, share: float) -> None:
        disk.check()
        outer.run(checkpoint, step, share, 1)

    with _Disk(path, "w+") as disk:
        try:
            # From this version on, HDF5 has a checksum on all of its own structures.
            with h5py.File(disk, "w", libver=("v110", "v110")) as file, watching(watcher):
                file.attrs[SIZE_ATTRIBUTE] = np.int64(0)
                yield file
        finally:
            disk.check()
        with h5py.File(disk, "r+", libver=("v110", "v110")) as file:
            file.attrs.modify(SIZE_ATTRIBUTE, np.int64(path.stat().st_size))
        disk.check()


def set_attributes(item: h5py.HLObject, attributes: Mapping[str, Any]) -> None:
    """Empty texts are left out."""
    for name, value in attributes.items():
        if not isinstance(value, str):
            item.attrs[name] = value
        elif value:
            item.attrs[name] = printable(value)


class DatasetWriter:
    """Takes the rows of a dataset in order, in parts of any size."""

    def __init__(
        self,
        group: h5py.Group,
        name: str,
        shape: tuple[int, ...],
        dtype: np.dtype,
        chunk_bytes: int = CHUNK_BYTES,
    ) -> None:
        self._dtype = stored_type(dtype)
        self._rows, self._length = chunk_rows(shape, self._dtype, chunk_bytes), shape[0]
        self._pending, self._done = np.empty((0, *shape[1:]), self._dtype), 0
        # Rates repeat as whole values, which shuffling would pull apart.
        self._shuffle = self._dtype.kind in "iuV" and self._dtype.itemsize > 1
        filters = {"compression": "gzip", "compression_opts": 1, "shuffle": self._shuffle}
        self.dataset = group.create_dataset(
            name,
            shape,
            h5py.string_dtype(length=self._dtype.itemsize) if dtype.kind == "U" else self._dtype,
            **({"chunks": (self._rows, *shape[1:]), **filters} if shape[0] else {}),
        )
        if dtype.kind == "U":
            self.dataset.attrs["_Encoding"] = "utf-8"

    def append(self, values: NDArray) -> None:
        if values.dtype.kind != "S" and self._dtype.kind == "S":
            values = np.strings.encode(values.astype(str), "utf-8", "surrogatepass")
        values = values.astype(self._dtype, copy=False)
        rows = np.concatenate([self._pending, values]) if len(self._pending) else values
        while len(rows) and len(rows) >= min(self._rows, self._length - self._done):
            self._write_chunk(rows[: self._rows])
            rows = rows[self._rows :]
        self._pending = rows

    def _write_chunk(self, rows: NDArray) -> None:
        chunk = np.zeros((self._rows, *rows.shape[1:]), self._dtype)
        chunk[: len(rows)] = rows
        data = chunk.reshape(-1, 1).view(np.uint8)
        packed = zlib.compress((data.T if self._shuffle else data).tobytes(), 1)
        self.dataset.id.write_direct_chunk((self._done, 0)[: chunk.ndim], packed)
        self._done += self._rows


def write_array(
    group: h5py.Group, name: str, values: NDArray, chunk_bytes: int = CHUNK_BYTES
) -> h5py.Dataset:
    writer = DatasetWriter(group, name, values.shape, values.dtype, chunk_bytes)
    writer.append(values)
    return writer.dataset
