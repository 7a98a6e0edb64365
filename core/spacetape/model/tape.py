"""A tape as files of physical records, whatever container it came in."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import rows_at
from spacetape.model.address import Origin, bit_of, record_of, tape_of
from spacetape.model.chunks import CHUNK_BYTES, Chunks
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.names import count_of, number_runs

_LARGEST_READ = 2 * CHUNK_BYTES
_LARGEST_SKIP = 1 << 16


class Damage(IntFlag):
    """What the container knows to be wrong with a record."""

    NONE = 0
    READ_ERROR = 1
    BAD_FRAMING = 2
    TRUNCATED = 4


class ByteSource(Protocol):
    """Safe to call from any thread, and holds no file open for longer than it must."""

    def read(self, position: int, size: int) -> bytes:
        """Exactly `size` bytes, or a `SpacetapeError` if the input changed or is gone."""


class DiskFile(NamedTuple):
    """A file of a tape that is also a file of its own, on disk or in an archive."""

    name: str
    digest: Callable[[], str]
    """Works out the SHA-256 of the file as it lies there. Empty if that is no longer known."""


@dataclass(frozen=True, eq=False, repr=False)
class Tape:
    """An index of records, with a row per record in the order of the tape.

    Code calls a record's row its `index`, from 0. Users see `file` and `record`, from 1.
    A file is known by its number, and its row among the files, from 0, is its `place`.
    """

    name: str
    container: str
    source: ByteSource
    position: NDArray[np.int64]
    """Of the record's data in `source`. It never decreases."""
    length: NDArray[np.int64]
    offset: NDArray[np.int64]
    """Of the record's data in its file on disk, for people with a hex editor."""
    file: NDArray[np.int32]
    """The number in the file's name, or else its count among the files that hold a record.

    It never decreases, but may begin anywhere and have holes.
    """
    damage: NDArray[np.uint8]
    digest: Callable[[], str]
    """Works out the SHA-256 of the input; of its files in order, if there are several."""
    paths: tuple[Path, ...] = ()
    """The files on disk that are read, and so must never be written."""
    disk_files: tuple[DiskFile, ...] = ()
    """One for each file, or none if the files lie within an image."""
    marks: tuple[int, ...] = ()
    """How many tape marks come before each file, and then after the last. None if not known."""
    findings: tuple[Finding, ...] = ()
    is_checksummed: bool = False
    """Whether each of its files was compared with a list of checksums."""

    def __len__(self) -> int:
        return len(self.length)

    def __repr__(self) -> str:
        return f"<Tape {self.name}: {self.container}, {count_of(len(self), 'record')}>"

    @cached_property
    def sha256(self) -> str:
        return self.digest()

    @cached_property
    def file_edges(self) -> NDArray[np.intp]:
        """The index of each file's first record, and then the number of records."""
        return np.append(np.flatnonzero(np.diff(self.file, prepend=-1)), len(self))

    @property
    def file_count(self) -> int:
        return len(self.file_edges) - 1

    @cached_property
    def file_numbers(self) -> tuple[int, ...]:
        return tuple(self.file[self.file_edges[:-1]].tolist())

    @cached_property
    def _places(self) -> dict[int, int]:
        return {file: place for place, file in enumerate(self.file_numbers)}

    def has_file(self, file: int | None) -> bool:
        return file in self._places

    def place_of(self, file: int) -> int:
        if file not in self._places:
            remedy = (
                f"Choose from {number_runs(self.file_numbers)}." if len(self) else "It has none."
            )
            raise SpacetapeError(f"{self.name} has no file {file}. {remedy}")
        return self._places[file]

    def file_places(self, indices: ArrayLike) -> NDArray[np.intp]:
        """The place of the file of each of these records."""
        return np.searchsorted(self.file_edges, indices, "right") - 1

    def choose_file(self, asked: int | None) -> tuple[int, str]:
        """The file that a user means, and a note if `asked` had to be taken as a position.

        None means the first.
        """
        if asked is None:
            asked = min(self.file_numbers, default=1)
        if self.has_file(asked) or not 1 <= asked <= self.file_count:
            return self.file_numbers[self.place_of(asked)], ""
        file = self.file_numbers[asked - 1]
        return (
            file,
            f"{self.name} has no file {asked}. Taking the one in position {asked}: file {file}.",
        )

    def file_name(self, file: int) -> str:
        """Empty for a file within an image."""
        return self.disk_files[self.place_of(file)].name if self.disk_files else ""

    def records_of(self, file: int) -> range:
        place = self.place_of(file)
        return range(self.file_edges[place], self.file_edges[place + 1])

    def index_of(self, file: int, record: int) -> int:
        indices = self.records_of(file)
        if not 1 <= record <= len(indices):
            raise SpacetapeError(
                f"{self.name}, file {file} has no record {record}. "
                f"Choose one from 1 to {len(indices)}."
            )
        return indices[record - 1]

    def record_numbers(self, indices: ArrayLike) -> NDArray[np.int64]:
        rows = np.asarray(indices)
        return rows - self.file_edges[self.file_places(rows)] + 1

    def origin(self, index: int, bit: int = 0) -> Origin:
        file = int(self.file[index])
        return Origin(self.name, file, int(index - self.file_edges[self._places[file]]) + 1, bit)

    def finding(
        self, kind: str, message: str, index: int, byte: int = 0, records: int = 1
    ) -> Finding:
        """A finding at a byte of a record. It gets the record's times once those are known."""
        place, offset = self.origin(index), int(self.offset[index]) + byte
        return Finding(
            kind, message, self.name, place.file, place.record, offset=offset, records=records
        )

    def record_runs(self, chosen: NDArray[np.bool_]) -> list[slice]:
        """The runs of chosen records. A run ends with its file."""
        joined = np.zeros(len(self) + 1, np.bool_)
        joined[1:-1] = chosen[:-1] & chosen[1:] & (np.diff(self.file) == 0)
        firsts, lasts = np.flatnonzero(chosen & ~joined[:-1]), np.flatnonzero(chosen & ~joined[1:])
        return list(map(slice, firsts.tolist(), (lasts + 1).tolist()))

    def read(self, index: int) -> bytes:
        return self.source.read(int(self.position[index]), int(self.length[index]))

    def contents(self, indices: range) -> Iterator[bytes]:
        """The data of these records, end to end, in chunks of whole records."""
        return (b"".join(records) for _, records in self.batches(indices))

    def batches(self, indices: range) -> Iterator[tuple[range, Iterator[bytes]]]:
        """These records, as many at a time as one read gives, with their indices."""
        first = indices.start
        while first < indices.stop:
            reach = np.searchsorted(self.position, self.position[first] + CHUNK_BYTES)
            stop = min(max(int(reach), first + 1), indices.stop)
            starts = self.position[first:stop] - self.position[first]
            ends = starts + self.length[first:stop]
            data = self.source.read(int(self.position[first]), int(ends.max()))
            slices = map(slice, starts.tolist(), ends.tolist())
            yield range(first, stop), map(data.__getitem__, slices)
            first = stop

    def gather(self, positions: NDArray[np.int64], size: int) -> NDArray[np.uint8]:
        """A row of `size` bytes from each of the rising `positions`, in as few reads as pay.

        It may be a read-only view, with the bytes that lie between the rows left in place.
        """
        if not len(positions) or not size:
            return np.empty((len(positions), size), np.uint8)
        apart = np.diff(positions) > size + _LARGEST_SKIP
        apart |= np.diff((positions - positions[0]) // _LARGEST_READ) > 0
        parts = []
        for near in np.split(positions, np.flatnonzero(apart) + 1):
            starts = near - near[0]
            data = np.frombuffer(self.source.read(int(near[0]), int(starts[-1]) + size), np.uint8)
            stride = int(starts[-1]) // max(len(starts) - 1, 1)
            if 0 < stride < 2 * size and (np.diff(starts) == stride).all():
                parts.append(np.ndarray((len(starts), size), np.uint8, data, strides=(stride, 1)))
            else:
                parts.append(rows_at(data, starts, size))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def chunks(self, positions: NDArray[np.int64], size: int) -> Chunks[NDArray[np.uint8]]:
        """`gather`, in parts that fit the cache, with progress."""
        count = len(positions)
        return Chunks(lambda rows: self.gather(positions[rows], size), count, size, self.name)


def origin_of(tapes: Sequence[Tape], address: int) -> Origin:
    return tapes[tape_of(address)].origin(record_of(address), bit_of(address))
