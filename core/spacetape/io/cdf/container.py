"""The records of an uncompressed CDF, version 3, after NASA's CDF Internal Format Description.

cdflib's writer needs each variable whole in memory, and time that grows with the square of their
number. Here the room for a variable is set aside first, and then filled a chunk at a time.
"""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

INT4, INT8, UINT2, TT2000, DOUBLE, CHAR = 4, 8, 12, 33, 45, 51
MOST_RECORDS = 2**31 - 1

_NUMBERS = {INT4: "<i4", INT8: "<i8", UINT2: "<u2", TT2000: "<i8", DOUBLE: "<f8"}
_MAGIC = bytes.fromhex("cdf300010000ffff")
_CDR, _GDR, _ADR, _GLOBAL_ENTRY, _VXR, _VVR, _VDR, _VARIABLE_ENTRY = 1, 2, 4, 5, 6, 7, 8, 9
_GDR_POSITION, _GDR_SIZE = 320, 84
_LITTLE_ENDIAN, _ROW_MAJOR_SINGLE_FILE = 6, 3
_LAST_LEAP_SECOND = 20170101


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    type: int
    attributes: Mapping[str, str | float]
    """A number has the variable's own type."""
    records: int | None
    """None for a variable that has one value for the whole file."""
    shape: tuple[int, ...] = ()
    characters: int = 1

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(_NUMBERS.get(self.type, f"S{self.characters}"))

    @property
    def record_size(self) -> int:
        return self.dtype.itemsize * math.prod(self.shape)


class CdfWriter:
    """Lists are written last item first, so that each record knows where its successor lies."""

    def __init__(
        self, file: BinaryIO, attributes: Mapping[str, Sequence[str]], variables: Sequence[Variable]
    ) -> None:
        self._file, self._end = file, len(_MAGIC)
        self._next_value: dict[str, int] = {}
        file.write(_MAGIC)
        settings = (3, 9, _LITTLE_ENDIAN, _ROW_MAJOR_SINGLE_FILE, 0, 0, 0, 2, -1)
        self._add(_CDR, "q9i256s", _GDR_POSITION, *settings, b"\nCommon Data Format (CDF)\n")
        self._end += _GDR_SIZE
        first_attribute, attribute_count = self._add_attributes(attributes, variables)
        first_variable = 0
        for number, variable in reversed(list(enumerate(variables))):
            first_variable = self._add_variable(variable, number, first_variable)
        heads = (0, first_variable, first_attribute, self._end)
        counts = (0, attribute_count, -1, 0, len(variables))
        self._end = _GDR_POSITION
        self._add(_GDR, "4q5iq3i", *heads, *counts, 0, 0, _LAST_LEAP_SECOND, -1)

    def append(self, variable: Variable, values: NDArray) -> None:
        if values.size:
            self._file.seek(self._next_value[variable.name])
            data = values.astype(variable.dtype, copy=False).tobytes()
            self._next_value[variable.name] += self._file.write(data)

    def _add(self, kind: int, layout: str, *fields: object, room: int = 0) -> int:
        """Write a record with `room` left after its fields, and return its position."""
        position, size = self._end, struct.calcsize(f">qi{layout}") + room
        self._file.seek(position)
        self._file.write(struct.pack(f">qi{layout}", size, kind, *fields))
        self._end += size
        return position

    def _add_attributes(
        self, of_file: Mapping[str, Sequence[str]], variables: Sequence[Variable]
    ) -> tuple[int, int]:
        entries: dict[str, list[tuple[int, int, bytes]]] = {
            name: [(number, CHAR, text.encode()) for number, text in enumerate(texts)]
            for name, texts in of_file.items()
        }
        for number, variable in enumerate(variables):
            for name, value in variable.attributes.items():
                if isinstance(value, str):
                    entry = (number, CHAR, value.encode())
                else:
                    entry = (number, variable.type, np.array(value, variable.dtype).tobytes())
                entries.setdefault(name, []).append(entry)
        successor = 0
        for number, (name, values) in reversed(list(enumerate(entries.items()))):
            is_global = name in of_file
            head = self._add_entries(number, values, is_global)
            used, unused = (head, len(values), values[-1][0]), (0, 0, -1)
            (first, *sizes), of_variables = (used, unused) if is_global else (unused, used)
            fields = (successor, first, 1 if is_global else 2, number, *sizes, 0, *of_variables, -1)
            successor = self._add(_ADR, "2q5iq3i256s", *fields, name.encode())
        return successor, len(entries)

    def _add_entries(
        self, attribute: int, entries: Sequence[tuple[int, int, bytes]], is_global: bool
    ) -> int:
        kind, successor = _GLOBAL_ENTRY if is_global else _VARIABLE_ENTRY, 0
        for number, type, value in reversed(entries):
            elements = len(value) if type == CHAR else 1
            strings = int(type == CHAR and not is_global)
            fields = (successor, attribute, type, number, elements, strings, 0, 0, -1, -1)
            successor = self._add(kind, f"q9i{len(value)}s", *fields, value)
        return successor

    def _add_variable(self, variable: Variable, number: int, successor: int) -> int:
        varies = variable.records is not None
        records, index = 1 if variable.records is None else variable.records, 0
        if records:
            size = records * variable.record_size
            values = self._add(_VVR, "", room=size)
            self._next_value[variable.name] = self._end - size
            index = self._add(_VXR, "q4iq", 0, 1, 1, 0, records - 1, values)
        rank = len(variable.shape)
        return self._add(
            _VDR,
            f"q2i2q7iqi256s{1 + 2 * rank}i",
            *(successor, variable.type, records - 1, index, index, int(varies), 0, 0, -1, -1),
            *(variable.characters, number, -1, 0, variable.name.encode()),
            *(rank, *variable.shape, *[-1] * rank),
        )
