"""Columns and raw bytes that stay in their HDF5 file until they are asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spacetape.io.hdf5.manifest import (
    CHUNK_BYTES,
    Entry,
    chunk_rows,
    restore_type,
    stored_type,
)
from spacetape.io.hdf5.stored import PageCache, StoredFile, open_dataset, read_rows
from spacetape.model.columns import Column, constant
from spacetape.model.errors import SpacetapeError

_CACHE = PageCache(96 << 20)
_MOST_CACHED_PAGES = 3
"""A longer read goes past the cache, so that an export does not push out what is in view."""


@dataclass(frozen=True, eq=False, slots=True)
class StoredColumn:
    file: StoredFile
    name: str
    dtype: np.dtype
    shape: tuple[int, ...]
    ends: Sequence[int] = ()
    """The first and the last value, if the manifest has them."""
    page_bytes: int = CHUNK_BYTES

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> NDArray:
        first, stop, step = rows.indices(self.shape[0])
        if first >= stop:
            return np.zeros((0, *self.shape[1:]), self.dtype)
        if self.ends and stop - first == 1 and first in (0, self.shape[0] - 1):
            return np.array([self.ends[bool(first)]], self.dtype)
        size = chunk_rows(self.shape, stored_type(self.dtype), self.page_bytes)
        starts = range(first - first % size, stop, size)
        if len(starts) > _MOST_CACHED_PAGES:
            return self._read(first, stop)[::step]
        pages = [self._page(start, size)[max(first - start, 0) : stop - start] for start in starts]
        return np.concatenate(pages)[::step]

    def _page(self, start: int, size: int) -> NDArray:
        key = (self.file.state, self.name, start)
        if (page := _CACHE.get(key)) is None:
            _CACHE.put(key, page := self._read(start, start + size))
        return page

    def _read(self, first: int, stop: int) -> NDArray:
        with self.file.opened() as file:
            dataset = open_dataset(file, self.name)
            if dataset.shape != self.shape:
                raise ValueError(f"{self.name} has another size than the manifest says")
            values = read_rows(dataset, stored_type(self.dtype), first, stop)
            if self.dtype.kind == "U":
                values = np.strings.decode(values, "utf-8", "surrogatepass")
            return values.astype(self.dtype, copy=False)


class StoredColumns(Mapping[str, Column]):
    """Each column is made when it is first used: a shelf has very many, and uses few."""

    def __init__(self, file: StoredFile, entry: Entry) -> None:
        self._file, self._entry = file, entry
        self._made: dict[str, Column] = {}

    def __getitem__(self, name: str) -> Column:
        if name not in self._made:
            entry = self._entry
            link, dtype, row_shape, value = entry["columns"][name]
            self._made[name] = (
                StoredColumn(
                    self._file,
                    f"{entry['group']}/{link}",
                    restore_type(dtype),
                    (entry["length"], *row_shape),
                    entry["ends"].get(name, ()),
                )
                if value is None
                else constant(value, entry["length"], restore_type(dtype))
            )
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._entry["columns"]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entry["columns"])

    def __len__(self) -> int:
        return len(self._entry["columns"])


@dataclass(frozen=True)
class StoredBytes:
    column: StoredColumn

    def read(self, position: int, size: int) -> bytes:
        return self.column[position : position + size].tobytes()


@dataclass(frozen=True)
class AbsentBytes:
    why: str

    def read(self, position: int, size: int) -> bytes:
        raise SpacetapeError(self.why)
