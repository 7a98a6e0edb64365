"""What the writers need to know of rows, beyond their columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import record_of, tape_of
from spacetape.model.rows import Rows
from spacetape.model.tape import Tape


def empty_column(rows: Rows, name: str) -> NDArray:
    """No rows, of a type that holds the values of every tape."""
    return np.concatenate([piece.block.columns[name][0:0] for piece in rows.pieces])


def word_addresses(rows: Rows) -> NDArray[np.int64]:
    """Of each row, or of each of its sectors."""
    address = rows.read("address")
    return address[:, None] + rows.read("sector_offset") if "sector_offset" in rows else address


def origins(tapes: Sequence[Tape], address: NDArray[np.int64]) -> tuple[NDArray, NDArray, NDArray]:
    """The tape's place in `tapes`, and the file and the record as users count them."""
    place, index = tape_of(address), record_of(address)
    file, record = np.empty((2, *address.shape), np.int64)
    for number in np.unique(place).tolist():
        tape, here = tapes[number], place == number
        file[here], record[here] = tape.file[index[here]], tape.record_numbers(index[here])
    return place, file, record
