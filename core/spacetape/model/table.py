"""Timed rows that are not count rates: events, housekeeping, orbit and commands."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from spacetape.model.address import Origin
from spacetape.model.channel import Channel
from spacetape.model.columns import Column, Derived, Shifted, constant
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.names import unknown_name
from spacetape.model.rows import Block, Computed, DeferredRows, Piece, Rows
from spacetape.model.series import Series, TimedRows
from spacetape.model.times import as_datetimes

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Heading:
    """What a column holds."""

    meaning: str = ""
    unit: str = ""
    bit: int = 0
    """From the row's address to the column's word."""
    role: str = ""
    """`amplitude` for a pulse height, `category` for a status word, mode or event type, `sector`
    for the spin sector; `angle` for degrees, which the unit also tells; otherwise empty."""
    labels: tuple[str, ...] = ()
    """The names of a category's values, from 0."""
    fill: int | None = None
    """What is stored for a missing value, in a column of integers too wide for a float."""

    def as_channel(self, name: str) -> Channel:
        """The channel, called `name`, of a series that is made from the column."""
        return Channel(name, description=self.meaning, unit=self.unit, role=self.role)


def with_missing(stored: NDArray, fill: int, dtype: type = object) -> NDArray:
    """With NaN for `fill`. As objects, the others are Python's integers, and keep every digit."""
    return np.where(stored == fill, np.nan, stored.astype(dtype))


def offset_column(column: str) -> str:
    """The name under which `rows` has each row's own `Heading.bit`, if rows may span blocks."""
    return f"{column} offset"


@dataclass(frozen=True, eq=False, repr=False)
class Table(TimedRows):
    """Rows in time order. `table["name"]` is a column of numbers or text; NaN is a missing value.

    `name` is its key in `Archive.tables`, and `headings` gives each column's meaning and unit.
    `rows` is the storage, and `tapes` are where it came from.
    """

    name: str
    headings: Mapping[str, Heading]
    rows: Rows
    tapes: Sequence[DecodedTape] = ()

    @property
    def columns(self) -> list[str]:
        """The names of the columns, from `time` to `quality`."""
        return ["time", *self.headings, "quality"]

    def __repr__(self) -> str:
        return f"<Table {self.name}: {self._told('row')}; {', '.join(self.columns)}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, column: str) -> NDArray:
        if column not in self.columns:
            raise unknown_name(f"The table {self.name} has no column", column, self.columns)
        values = self.rows.read(column)
        if column == "time":
            return as_datetimes(values)
        fill = self.headings.get(column, Heading()).fill
        return values if fill is None else with_missing(values, fill)

    def origin(self, index: int) -> Origin:
        """The `Origin` of the row number `index`: its tape, file, record and bit."""
        row = range(len(self))[index]
        return self.origin_at(int(self.rows.slice(row, row + 1).read("address")[0]))

    def to_pandas(self) -> "pandas.DataFrame":
        """The columns, indexed by `time`. It needs pandas."""
        from spacetape.notebook import table_frame

        return table_frame(self)

    @property
    def numeric_columns(self) -> list[str]:
        """The names of the measured columns that hold numbers."""
        return list(filter(self._is_numeric, self.headings))

    def _is_numeric(self, column: str) -> bool:
        return column in self.headings and self.rows.slice(0, 0).read(column).dtype.kind in "biuf"

    def as_series(self, column: str) -> Series:
        """A numeric `column` as a series named `table.column`, whose `rate` is the value."""
        if not self._is_numeric(column):
            problem = f"The table {self.name} has no numeric column"
            raise unknown_name(problem, column, self.numeric_columns)
        channel = self.headings[column].as_channel(f"{self.name}.{column}")

        def of(rows: Rows) -> Rows:
            return Rows(self._series_piece(piece, column) for piece in rows.pieces)

        # A list of channels asks for every column, and a shelf has a piece for each tape.
        rows = DeferredRows(of(self.rows.slice(0, 0)), partial(of, self.rows))
        return Series(channel, rows, self.tapes)

    def _series_piece(self, piece: Piece, column: str) -> Piece:
        block, key = piece.block, f"series of {column}"
        if key not in block.summaries:
            address, offset = block.columns["address"], block.columns.get(offset_column(column))
            word: Column = Shifted(address, self.headings[column].bit)
            if offset is not None:
                word = Computed(len(block), lambda i, j: address[i:j] + offset[i:j])
            value, fill = block.columns[column], self.headings[column].fill
            if fill is not None:
                value = Derived(value, partial(with_missing, fill=fill, dtype=float))
            block.summaries[key] = Block(
                {
                    "time": block.columns["time"],
                    "address": word,
                    "quality": block.columns["quality"],
                    "duration": constant(0, len(block), np.int64),
                    "live_time": constant(0.0, len(block)),
                    "rate": value,
                    "error": constant(np.nan, len(block)),
                },
                partial(block.stored, column),
            )
        return piece._replace(block=block.summaries[key])
