"""Guarded reads from one of our HDF5 files, and the columns that stay in it until they are used."""

import os
import re
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from h5py import h5d, h5f, h5g, h5i, h5l, h5o, h5p, h5s, h5t, h5z
from numpy.typing import NDArray

from spacetape.io.hdf5.manifest import (
    CHUNK_BYTES,
    Entry,
    chunk_rows,
    restore_type,
    stored_type,
)
from spacetape.model.columns import Column, constant
from spacetape.model.errors import SpacetapeError

_FILTERS = (h5z.FILTER_DEFLATE, h5z.FILTER_SHUFFLE, h5z.FILTER_FLETCHER32)
_FAULTS = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError)
_ELSEWHERE = "which spacetape does not follow"
_IN_USE = re.compile("to lock|file locking|already open")
"""HDF5 says only in words that a lock was the obstacle."""

_MOST_CACHED_PAGES = 3
"""A longer read goes past the cache, so that an export does not push out what is in view."""


class StoredFile:
    def __init__(self, path: Path) -> None:
        self.path, self.name = path.absolute(), str(path)
        self.state = self._state()
        """Tells this file from any other, and from itself after a change."""

    @property
    def size(self) -> int:
        return self.state[0]

    def _state(self) -> tuple[int, int, int, Path]:
        try:
            status = self.path.stat()
        except OSError as error:
            raise SpacetapeError(
                f"{self.name} can no longer be read: {error.strerror}. Put it back, or close it."
            ) from None
        return status.st_size, status.st_mtime_ns, status.st_ino, self.path

    @contextmanager
    def opened(self) -> Iterator[h5f.FileID]:
        """Whatever goes wrong in the block is put down to the file."""
        if self._state() != self.state:
            raise SpacetapeError(
                f"{self.name} was changed or cut short after it was opened. Open it again."
            )
        try:
            file = self._open()
            try:
                yield file
            finally:
                h5i.dec_ref(file)  # `close` would also look at every other object of h5py's
        except SpacetapeError:
            raise
        except _FAULTS as error:
            raise self._explain(error) from error

    def _open(self) -> h5f.FileID:
        """A file system may have no locks, and a process must lock a file in one way only."""
        name, access = os.fsencode(self.path), h5p.create(h5p.FILE_ACCESS)
        for locks, may_lack_them in ((False, False), (True, False), (True, True)):
            try:
                return h5f.open(name, h5f.ACC_RDONLY, access)
            except OSError as error:
                if isinstance(error, BlockingIOError) or not _IN_USE.search(str(error)):
                    raise
            access.set_file_locking(locks, may_lack_them)
        return h5f.open(name, h5f.ACC_RDONLY, access)

    def _explain(self, error: Exception) -> SpacetapeError:
        if isinstance(error, OSError) and _IN_USE.search(str(error)):
            return SpacetapeError(
                f"{self.name} cannot be read now, because it is locked. Close any program that is "
                "writing it, or open a copy."
            )
        if isinstance(error, OSError) and error.errno:
            return SpacetapeError(
                f"{self.name} cannot be read now: {os.strerror(error.errno)}. Check its "
                "permissions and its disk."
            )
        return self.damaged(error)

    def damaged(self, problem: object) -> SpacetapeError:
        return SpacetapeError(
            f"{self.name} is damaged or was altered: {problem}. Convert the tape again."
        )


def open_dataset(file: h5f.FileID, name: str) -> h5d.DatasetID:
    """Only if it, and the way to it, lie wholly in this file."""
    path = b""
    for part in name.encode().strip(b"/").split(b"/"):
        path += b"/" + part
        _check_link(path, file.links.get_info(path))
    dataset = h5d.open(file, path)
    _check_storage(name, dataset)
    return dataset


def check_whole(file: h5f.FileID) -> None:
    """Refuse a file in which anything leads elsewhere."""
    root, names = h5g.open(file, b"/"), list[bytes]()
    root.links.visit(names.append)
    for name in names:
        _check_link(name, root.links.get_info(name))
        if h5i.get_type(item := h5o.open(root, name)) == h5i.DATASET:
            _check_storage(name.decode(errors="replace"), item)


def _check_link(path: bytes, link: h5l.LinkInfo) -> None:
    if link.type != h5l.TYPE_HARD:
        kind = "a soft" if link.type == h5l.TYPE_SOFT else "an external"
        raise ValueError(f"{path.decode(errors='replace')} is {kind} link, {_ELSEWHERE}")


def _check_storage(name: str, dataset: h5d.DatasetID) -> None:
    settings = dataset.get_create_plist()
    if settings.get_layout() == h5d.VIRTUAL:
        raise ValueError(f"{name} is a virtual dataset, {_ELSEWHERE}")
    if settings.get_external_count():
        raise ValueError(f"{name} has external storage, {_ELSEWHERE}")
    if any(settings.get_filter(n)[0] not in _FILTERS for n in range(settings.get_nfilters())):
        raise ValueError(f"{name} needs a filter that is not one of HDF5's standard ones")


def read_rows(dataset: h5d.DatasetID, dtype: np.dtype, first: int, stop: int) -> NDArray:
    space = dataset.get_space()
    length, *row_shape = space.shape
    values = np.zeros((min(stop, length) - first, *row_shape), dtype)
    if len(values):
        space.select_hyperslab((first, *[0] * len(row_shape)), values.shape)
        dataset.read(h5s.create_simple(values.shape), space, values, _hdf5_type(dtype))
    return values


@lru_cache(maxsize=256)
def _hdf5_type(dtype: np.dtype) -> h5t.TypeID:
    return h5t.py_create(h5t.string_dtype(length=dtype.itemsize) if dtype.kind == "S" else dtype)


def read_whole(file: h5f.FileID, name: str, dtype: np.dtype, most_rows: int) -> NDArray:
    dataset = open_dataset(file, name)
    (length,) = dataset.shape
    if length > most_rows or dataset.get_type() != _hdf5_type(dtype):
        raise ValueError(f"{name} has another size or type than spacetape writes")
    return read_rows(dataset, dtype, 0, length)


class PageCache:
    """The pages that were used last, of all files together."""

    def __init__(self, capacity: int) -> None:
        self._pages: OrderedDict[Hashable, NDArray] = OrderedDict()
        self._room, self._lock = capacity, threading.Lock()

    def get(self, key: Hashable) -> NDArray | None:
        with self._lock:
            if key in self._pages:
                self._pages.move_to_end(key)
            return self._pages.get(key)

    def put(self, key: Hashable, page: NDArray) -> None:
        with self._lock:
            if self._pages.setdefault(key, page) is page:
                self._room -= page.nbytes
            while self._room < 0:
                self._room += self._pages.popitem(last=False)[1].nbytes


_CACHE = PageCache(96 << 20)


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
        size = self._page_rows
        starts = range(first - first % size, stop, size)
        if len(starts) > _MOST_CACHED_PAGES:
            return self._read(first, stop)[::step]
        pages = zip(starts, self._pages(starts), strict=True)
        return np.concatenate([page[max(first - at, 0) : stop - at] for at, page in pages])[::step]

    def read_ahead(self, file: h5f.FileID) -> None:
        """The first page, while the `file` is open anyway. Damage is told only if it is used."""
        with suppress(*_FAULTS):
            _CACHE.put((self.file.state, self.name, 0), self._read_in(file, 0, self._page_rows))

    @property
    def _page_rows(self) -> int:
        return chunk_rows(self.shape, stored_type(self.dtype), self.page_bytes)

    def _pages(self, starts: range) -> Iterator[NDArray]:
        """Opening the file takes longer than reading a page, so it is opened once."""
        keys = {start: (self.file.state, self.name, start) for start in starts}
        pages = {start: _CACHE.get(key) for start, key in keys.items()}
        absent = [start for start, page in pages.items() if page is None]
        rows = self._read(absent[0], absent[-1] + starts.step) if absent else np.empty(0)
        for start, page in pages.items():
            if page is None:
                _CACHE.put(keys[start], page := rows[start - absent[0] :][: starts.step].copy())
            yield page

    def _read(self, first: int, stop: int) -> NDArray:
        with self.file.opened() as file:
            return self._read_in(file, first, stop)

    def _read_in(self, file: h5f.FileID, first: int, stop: int) -> NDArray:
        dataset = open_dataset(file, self.name)
        if dataset.shape != self.shape:
            raise ValueError(f"{self.name} has another size than the manifest says")
        values = read_rows(dataset, stored_type(self.dtype), first, stop)
        if self.dtype.kind == "U":
            values = np.strings.decode(values, "utf-8", "surrogatepass")
        return values.astype(self.dtype, copy=False)


@dataclass(frozen=True, eq=False, slots=True)
class PackedColumn:
    """A short column that lies among others in one dataset of bytes."""

    data: StoredColumn
    position: int
    dtype: np.dtype
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> NDArray:
        size = self.length * self.dtype.itemsize
        if len(data := self.data[self.position : self.position + size]) != size:
            raise self.data.file.damaged(f"{self.data.name} is shorter than the manifest says")
        return data.view(self.dtype)[rows]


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
