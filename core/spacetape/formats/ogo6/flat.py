"""Finding records in a file that has lost its framing."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spacetape.codecs.bits import Bytes
from spacetape.model.layout import Field
from spacetape.model.progress import checkpoint
from spacetape.model.tape import CHUNK_BYTES

Read = Callable[[int, int], bytes]
Fits = Callable[[Bytes, NDArray[np.intp]], NDArray[np.bool_]]
"""Whether a whole, well-formed record begins at each of these places in the data."""

HEAD_BYTES = 1 << 16
"""A file is of another format if none of its records lies within this much of its start."""
_LONGEST_PIECE = 1 << 16
_A_FEW_BYTES = 32


def read_array(read: Read, position: int, size: int, file_size: int) -> Bytes:
    return np.frombuffer(read(position, min(size, file_size - position)), np.uint8)


def lengths_between(starts: Sequence[NDArray], size: int) -> NDArray[np.int64]:
    """The lengths of the records that begin here. Long stretches of rubbish are cut up."""
    edges = np.unique(np.concatenate([[0, size], *starts])).astype(np.int64)
    long = np.flatnonzero(np.diff(edges) > _LONGEST_PIECE)
    cuts = [np.arange(edges[piece], edges[piece + 1], _LONGEST_PIECE) for piece in long]
    return np.diff(np.unique(np.concatenate([edges, *cuts])))


def fixed_lengths(
    starts: NDArray[np.int64], length: int, size: int, other_edges: ArrayLike = ()
) -> NDArray[np.int64]:
    """The lengths of the records of one `length` that begin here, and of what lies between."""
    edges = np.unique(np.concatenate([[0, size], starts, other_edges])).astype(np.int64)
    first, gap = edges[:-1], np.diff(edges)
    # Records that were not recognised are still in step if they fill the space exactly.
    in_step = (gap > length) & (gap % length == 0)
    filling = [np.arange(at, at + space, length) for at, space in np.c_[first, gap][in_step]]
    # A few more bytes may have come into the record itself; many more are something else.
    ends = first[np.isin(first, starts) & (gap > length + _A_FEW_BYTES)] + length
    return lengths_between([edges, ends, *filling], size)


def words_at(data: Bytes, places: NDArray[np.intp], field: Field, character_bits: int) -> NDArray:
    """A field's raw word in the structures that would begin at each of these places."""
    first, skip = divmod(int(field.starts), character_bits)
    count = -(-(skip + field.bits) // character_bits)
    cells = data.take(np.arange(first, first + count)[:, None] + places.ravel())
    return replace(field, start=skip).extract(cells, character_bits).reshape(places.shape)


def find_all(data: Bytes, length: int, fits: Fits) -> NDArray[np.intp]:
    places = np.arange(max(len(data) - length + 1, 0))
    return places[fits(data, places)]


def find_fixed(read: Read, size: int, length: int, fits: Fits, step: int) -> NDArray[np.int64]:
    """Where records begin that have at least `length` bytes, and follow each other by `step`."""
    found, at, reach, in_step = [np.zeros(0, np.int64)], 0, 3, False
    while at + length - step // 2 * in_step <= size:
        checkpoint("Finding records", at, size)
        data = read_array(read, at, reach * step, size)
        places = np.arange(0, len(data) - length + 1, step)
        run = places[np.logical_and.accumulate(fits(data, places))]
        if len(run):
            found.append(at + run)
            at, in_step = at + len(run) * step, True
            reach = min(8 * reach, CHUNK_BYTES // step) if len(run) == len(places) else 3
            continue
        # The last record may have been a little short, so the search begins within it.
        back = (step // 2 - 1) * in_step
        data = read_array(read, at - back, back + reach * step, size)
        if len(places := find_all(data, length, fits)[:2] - back):
            # Half a record out of step may fit too, so the nearer to the old step is taken.
            places = places[places < places[0] + length - _A_FEW_BYTES]
            at += int(places[np.abs((places + step // 2) % step - step // 2).argmin()])
            reach = 3
        else:
            at += max(len(data) - back - length + 1, 0)
            reach = min(2 * reach, _LONGEST_PIECE // step)
        in_step = False
    return np.concatenate(found)
