"""The fields of the logical records in one block, for the inspector."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from spacetape.decoding import FieldValue, describe_blocking, read_fields, read_structures
from spacetape.formats.user.layout import ONLY_TYPE, RecordType
from spacetape.formats.user.lines import Lines
from spacetape.formats.user.records import Records
from spacetape.model.address import record_of
from spacetape.model.columns import Integers
from spacetape.tape import read_labels

_ABSENT = -(1 << 40)


def describe(records: Records, index: int) -> list[FieldValue]:
    """The fields of every logical record in the block with this index."""
    tape = records.tape
    if read_labels(tape).is_label[index] or records.spec.blocks.is_skipped(tape.file[index]):
        return []
    here = np.array(records.logical.within(index), np.int64)
    found: dict[int, list[FieldValue]] = {}
    for number, kind in enumerate(records.spec.types):
        title = kind.name if kind.name != ONLY_TYPE else "Line" if records.lines else "Record"
        rows = here[records.type_of[here] == number].tolist()
        titles = {row: f"{title} {row - here[0] + 1}" for row in rows}
        if lines := records.lines:
            for row, name in titles.items():
                group = name if len(here) > 1 else title
                found[row] = list(_in_line(records, lines, kind, row, group))
        elif rows:
            found |= _in_records(records, kind, titles)
    values = (value for row in sorted(found) for value in found[row])
    own = (value for value in values if any(record_of(at) == index for at, _ in value.parts))
    return [*describe_blocking(records.logical.part_with(index), index), *own]


def _in_records(
    records: Records, kind: RecordType, titles: dict[int, str]
) -> dict[int, list[FieldValue]]:
    rows, bits = np.array(list(titles)), records.character_bits
    data = np.concatenate(list(records.chunks(rows, kind.layout.bits)))
    size = data.shape[1] * bits

    def locate(bit: NDArray) -> Integers:
        """For the records laid end to end. One may end before its last frames."""
        row, own = rows[bit // size], bit % size
        return np.where(own < records.bits[row], records.address(row, own), _ABSENT + own)

    starts = {title: n * size for n, title in enumerate(titles.values())}
    read = read_structures(kind.layout, data.tobytes(), locate, starts, bits)
    return {
        row: [value for value in read[title] if min(value.parts)[0] >= 0]
        for row, title in titles.items()
    }


def _in_line(
    records: Records, lines: Lines, kind: RecordType, row: int, group: str
) -> Iterator[FieldValue]:
    """Each value has the characters that it has in this line, and is not there if it has none."""
    rows = np.array([row])
    for name, one in kind.fields.items():
        field, words = one.field, lines.extract(rows, one)[0]
        starts, sizes = lines.places(
            rows.reshape([1] * field.starts.ndim), field.starts, field.bits
        )
        values = np.asarray(field.convert(words[None]))[0]
        for at in np.ndindex(field.starts.shape):
            start, size = int(starts[at]), int(sizes[at])
            if size:
                data = lines.text[lines.first[row] + start :][:size].tobytes()
                title = name + "".join(f"[{n}]" for n in at)
                own = replace(field, name=title, start=0, width=8 * size)
                locate = partial(_in_text, records, row, 8 * start)
                (read,) = read_fields([own], data, locate, group=group)
                value = np.asarray(values[at] if at else values).item()
                yield replace(read, value=value.rstrip() if one.is_text else value)


def _in_text(records: Records, row: int, first: int, bit: NDArray) -> Integers:
    return records.logical.address(row, records.phase[row] + first + bit)
