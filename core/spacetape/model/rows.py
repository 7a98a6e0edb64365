"""The storage under series and tables: rows in time order, as a chain of slices of blocks.

Selecting, merging and joining tapes only rearrange the slices, so they copy nothing and leave
data on disk until it is asked for.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import field
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen
from spacetape.model.columns import Column, Without, is_constant, take
from spacetape.model.progress import checkpoint

CHUNK_ROWS = 1 << 17
_SEARCH_ROWS = 4096
_FEW_RUNS = 4


@frozen
class Computed:
    """A column whose rows `read(first, stop)` works out, a chunk at a time, when they are read."""

    length: int
    read: Callable[[int, int], NDArray]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> NDArray:
        first, stop, step = rows.indices(self.length)
        starts = range(first, stop, CHUNK_ROWS)
        parts = [self.read(start, min(start + CHUNK_ROWS, stop)) for start in starts]
        parts = parts or [self.read(first, first)]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts))[::step]

    def __reduce__(self) -> tuple:
        """A local function cannot be pickled, so its values are."""
        return np.asarray, (self[:],)


def _nothing_stored(column: str = "") -> Mapping[str, Column]:
    return {}


@frozen
class Block:
    """Columns of one length. Each block has these three:

    - `time`: int64 milliseconds since 1970, UTC;
    - `address`: see `model.address`;
    - `quality`: uint16 `Quality` flags.
    """

    columns: Mapping[str, Column]
    stored: Callable[..., Mapping[str, Column]] = _nothing_stored
    """Gives the summaries that a file keeps of the block, or of the column that is named."""
    summaries: dict[str, Any] = field(default_factory=dict)
    """What was worked out from the columns and is worth keeping, such as a pyramid."""

    def __len__(self) -> int:
        return len(self.columns["time"])

    def time_at(self, row: int) -> int:
        return int(self.columns["time"][row : row + 1][0])


class Piece(NamedTuple):
    block: Block
    first: int
    stop: int
    address_shift: int = 0
    """Added to the block's addresses: the place of its tape in a joined archive."""

    def read(self, name: str) -> NDArray:
        values = self.block.columns[name][self.first : self.stop]
        return values + self.address_shift if name == "address" and self.address_shift else values


class Rows:
    def __init__(self, pieces: Iterable[Piece]) -> None:
        given = list(pieces)
        # An empty piece is kept when it is the only one, because it knows the columns.
        self.pieces = tuple([piece for piece in given if piece.stop > piece.first] or given[:1])
        self._edges = [0, *accumulate(piece.stop - piece.first for piece in self.pieces)]

    @classmethod
    def of(cls, columns: Mapping[str, Column]) -> "Rows":
        block = Block(columns)
        return cls([Piece(block, 0, len(block))])

    @classmethod
    def chain(cls, parts: Iterable["Rows"]) -> "Rows":
        return cls(piece for part in parts for piece in part.pieces)

    def __len__(self) -> int:
        return self._edges[-1]

    @property
    def names(self) -> list[str]:
        return list(self.pieces[0].block.columns)

    def __contains__(self, name: str) -> bool:
        return name in self.pieces[0].block.columns

    @property
    def is_block(self) -> bool:
        """Whether these are the rows of one whole block, as it stores them."""
        piece = self.pieces[0]
        return len(self) == len(piece.block) == piece.stop - piece.first and not piece.address_shift

    def read(self, name: str) -> NDArray:
        """A whole column. It is read-only, because it may be the stored array itself."""
        values = self.pieces[0].read(name).view() if len(self.pieces) == 1 else self._joined(name)
        values.flags.writeable = False
        return values

    def _joined(self, name: str) -> NDArray:
        """As `np.concatenate`, without holding the values of all the pieces too."""
        part = self.pieces[0].read(name)
        values = np.empty((len(self), *part.shape[1:]), part.dtype)
        for piece, first in zip(self.pieces, self._edges, strict=False):
            part = piece.read(name) if first else part
            if (part.dtype, part.shape[1:]) != (values.dtype, values.shape[1:]):
                return np.concatenate([piece.read(name) for piece in self.pieces])
            values[first : first + len(part)] = part
        return values

    def slice(self, first: int, stop: int) -> "Rows":
        first, stop = max(first, 0), min(stop, len(self))
        if first >= stop:
            return Rows([self.pieces[0]._replace(first=0, stop=0)])
        touched = range(bisect_right(self._edges, first) - 1, bisect_left(self._edges, stop))
        return Rows(self._cut(index, first, stop) for index in touched)

    def ends(self) -> "Rows":
        """The first row and the last."""
        return Rows.chain([self.slice(0, 1), self.slice(len(self) - 1, len(self))])

    def _cut(self, index: int, first: int, stop: int) -> Piece:
        piece = self.pieces[index]
        shift = piece.first - self._edges[index]
        return piece._replace(
            first=max(piece.first, first + shift), stop=min(piece.stop, stop + shift)
        )

    def take(self, chosen: NDArray[np.intp], done: dict[int, Any] | None = None) -> "Rows":
        """The rows with these numbers, in memory. `done` is as for `columns.take`."""
        piece, *others = self.pieces
        if others or piece.address_shift:
            return Rows.of({name: self.read(name)[chosen] for name in self.names})
        done = {} if done is None else done
        rows = chosen + piece.first if piece.first else chosen
        return Rows.of({name: take(c, rows, done) for name, c in piece.block.columns.items()})

    def without(self, left_out: NDArray[np.intp], done: dict[int, Any] | None = None) -> "Rows":
        """All but the rows with these rising numbers. Unlike `take`, this copies no column."""
        if not len(left_out):
            return self
        holes, shared = left_out - np.arange(len(left_out)), {} if done is None else done

        def rest(column: Column) -> Column:
            if is_constant(column):
                return column[len(holes) :]
            return shared.setdefault(id(column), Without(column, holes))

        columns = self.with_columns().pieces[0].block.columns
        return Rows.of({name: rest(column) for name, column in columns.items()})

    def where(self, keeps: Callable[["Rows"], NDArray[np.bool_]], step: str) -> "Rows":
        """The rows that `keeps` marks in each chunk. Only the edges of their runs are held."""
        parts = [_runs_of(chunk, keeps(chunk)) for chunk in self.chunks(step=step)]
        return Rows.chain(parts) if parts else self

    def pick(self, name: str, chosen: NDArray[np.intp]) -> NDArray:
        """One column of the rows with these numbers."""
        column = self.pieces[0].block.columns[name] if self.is_block else self.read(name)
        return take(column, chosen)[:]

    def with_columns(self, **columns: Column) -> "Rows":
        """A copy with columns added or replaced. The others stay as stored, if they can."""
        if self.is_block:
            return Rows.of({**self.pieces[0].block.columns, **columns})
        return Rows.of({n: self.read(n) for n in self.names if n not in columns} | columns)

    def with_flag(self, flag: int, chosen: NDArray[np.intp]) -> "Rows":
        """A copy in which these rows have a `Quality` flag more."""
        if not len(chosen):
            return self
        quality = self.read("quality").copy()
        quality[chosen] |= np.uint16(flag)
        return self.with_columns(quality=quality)

    def shift_addresses(self, shift: int) -> "Rows":
        return Rows([Piece(*piece[:3], piece.address_shift + shift) for piece in self.pieces])

    def chunks(self, size: int = CHUNK_ROWS, step: str = "") -> Iterator["Rows"]:
        """With a `step` to name the work, each is a `checkpoint`."""
        for first in range(0, len(self), size):
            if step:
                checkpoint(step, first, len(self))
            yield self.slice(first, first + size)

    @cached_property
    def _last_times(self) -> list[int]:
        return [piece.block.time_at(piece.stop - 1) for piece in self.pieces]

    def search(self, time: int) -> int:
        """The number of rows before `time`. Reads only a little of the time column."""
        index = bisect_left(self._last_times, time) if len(self) else len(self.pieces)
        if index == len(self.pieces):
            return len(self)
        block, low, high, _ = piece = self.pieces[index]
        if time <= block.time_at(low):
            return self._edges[index]
        while high - low > _SEARCH_ROWS:
            middle = (low + high) // 2
            low, high = (middle, high) if block.time_at(middle) < time else (low, middle)
        row = low + int(np.searchsorted(block.columns["time"][low:high], time))
        return self._edges[index] + row - piece.first

    def between(self, start: int | None, stop: int | None) -> "Rows":
        """The rows whose time is in [start, stop). None leaves that end open."""
        return self.slice(
            0 if start is None else self.search(start),
            len(self) if stop is None else self.search(stop),
        )


def _runs_of(rows: Rows, kept: NDArray[np.bool_]) -> Rows:
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).astype(np.int32)
    firsts, stops = edges[::2], edges[1::2]
    if len(firsts) <= _FEW_RUNS:
        return Rows.chain([rows.slice(0, 0), *map(rows.slice, firsts.tolist(), stops.tolist())])
    ends = np.cumsum(stops - firsts, dtype=np.int32)

    def read(name: str, first: int, stop: int) -> NDArray:
        wanted = np.arange(first, stop)
        wanted += (stops - ends)[np.searchsorted(ends, wanted, "right")]
        return rows.slice(first, int(wanted.max(initial=0)) + 1).read(name)[wanted - first]

    return Rows.of({name: Computed(int(ends[-1]), partial(read, name)) for name in rows.names})


class DeferredRows(Rows):
    """Rows with the columns of `like`, which `make` works out only if they are needed."""

    def __init__(self, like: Rows, make: Callable[[], Rows]) -> None:
        self._empty, self._make = like.slice(0, 0), make

    def __getattr__(self, name: str) -> Any:
        if name not in ("pieces", "_edges"):
            raise AttributeError(name)
        super().__init__(self._make().pieces)
        return getattr(self, name)

    def __reduce__(self) -> tuple:
        """A local function cannot be pickled, so its rows are."""
        return Rows, (self.pieces,)

    def slice(self, first: int, stop: int) -> Rows:
        return super().slice(first, stop) if first < stop else self._empty

    def between(self, start: int | None, stop: int | None) -> Rows:
        return DeferredRows(self._empty, partial(Rows.between, self, start, stop))
