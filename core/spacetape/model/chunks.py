"""Going through a tape a chunk at a time, on every core, and putting the results together."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen
from spacetape.model.progress import checkpoint
from spacetape.model.threads import in_threads

Chunk = TypeVar("Chunk")
Name = TypeVar("Name")

CHUNK_BYTES = 1 << 21
"""Little enough for the cache, and enough for numpy to outweigh Python."""
_SPARE_ROOM = 1.25
_FEW_COLUMNS = 12


@frozen
class Chunks(Sequence[Chunk]):
    """So many `rows` of a tape, some at a time. Each chunk is read when it is asked for.

    There is always one, even if it has no rows, so that results have their shapes and types.
    """

    read: Callable[[slice], Chunk]
    rows: int
    row_bytes: int
    tape_name: str

    def __len__(self) -> int:
        return len(self._firsts)

    def __getitem__(self, number: Any) -> Any:
        first = self._firsts[number]
        checkpoint(f"Decoding {self.tape_name}", first, self.rows)
        return self.read(slice(first, first + self._firsts.step))

    @property
    def _firsts(self) -> range:
        return range(0, self.rows or 1, CHUNK_BYTES // (self.row_bytes or 1) or 1)


def stacked(
    work: Callable[[Chunk], Mapping[Name, NDArray]], chunks: Sequence[Chunk]
) -> dict[Name, NDArray]:
    """Do `work` on each chunk, in threads, and put the arrays of each name end to end.

    Each is copied at once to its place, since glibc lends the memory that a thread took to no
    other. Room is judged by the chunks so far, and takes no memory until it is written.
    """
    whole: dict[Name, NDArray] = {}
    filled: dict[Name, int] = {}
    parts = in_threads(lambda number: work(chunks[number]), range(len(chunks)))
    for done, part in enumerate(parts, 1):
        for name, values in part.items():
            first = filled.get(name, 0)
            stop = filled[name] = first + len(values)
            if name not in whole or stop > len(whole[name]):
                room = stop + int(_SPARE_ROOM * stop / done * (len(chunks) - done))
                larger = np.empty((room, *values.shape[1:]), values.dtype)
                larger[:first] = whole.get(name, values)[:first]
                whole[name] = larger
            _copy(values, whole[name][first:stop])
    for name, values in whole.items():
        values.resize((filled[name], *values.shape[1:]), refcheck=False)
    return whole


def _copy(values: NDArray, target: NDArray) -> None:
    """numpy goes by the rows of the target, which is slow if they are short."""
    is_narrow = math.prod(values.shape[1:]) < _FEW_COLUMNS and values.strides[0] == values.itemsize
    for column in np.ndindex(values.shape[1:]) if is_narrow else [()]:
        target[:, *column] = values[:, *column]
