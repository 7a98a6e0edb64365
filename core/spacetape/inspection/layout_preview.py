"""A layout that is still being written, tried on a short piece of a tape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spacetape.decoding import YEAR, Settings
from spacetape.formats.user import (
    COMMENT,
    PADDING,
    POSSIBLE,
    SHORT,
    SKIPPED,
    UNKNOWN,
    Dating,
    DocumentError,
    Reading,
    Records,
    RecordType,
    Spec,
    check_fit,
    describe,
    find_layout_records,
    noting,
    parse_layout,
    read_intervals,
    unread_bytes,
)
from spacetape.inspection.record import Record, inspect_record, value_text
from spacetape.model.columns import Integers
from spacetape.model.decoded_tape import RUN, DecodedTape
from spacetape.model.tape import Tape
from spacetape.model.times import NO_TIME, format_time
from spacetape.tape import cut_records, read_labels

SOURCE = "This layout"
MOST_ROWS = 100
LEADING = _PLACE, _TYPE, _START, _STOP = "Block.record", "Record type", "Start (UTC)", "Stop (UTC)"
"""The headings that come before the fields' names."""
_PIECE_BYTES = 1 << 17
_MOST_ELEMENTS_SHOWN = 8
_UNTYPED = {SKIPPED: "skipped", UNKNOWN: "no type", SHORT: "too short", PADDING: "padding"}


@dataclass(frozen=True)
class Row:
    block: int
    """The index on the tape of the block in which the record begins."""
    cells: dict[str, str]


@dataclass(frozen=True, eq=False)
class Preview:
    tape: Tape
    """Cut as the layout says, if it has no framing."""
    index: int
    block: Record
    """The block `index`, with its fields. Its own tape is the piece."""
    mistake: DocumentError | None = None
    records: Records | None = None
    """Of the piece; None if the layout cannot be followed that far."""
    rows: Sequence[Row] = ()
    unread: str = ""


def first_data(tape: Tape) -> int:
    """The position of the first block that is no label."""
    return int(tape.position[np.argmin(read_labels(tape).is_label)])


def preview(text: str, tape: Tape, position: int, year: int | None = None) -> Preview:
    """Reads around the byte at `position` in the tape's source. Faulty parts are left out."""
    mistakes: list[DocumentError] = []
    shown = _bare(tape, position)
    with noting(mistakes):
        spec = parse_layout(text, SOURCE, mistakes)
        if tape.container == "flat":
            shown = _bare(cut_records(tape, partial(find_layout_records, spec)) or tape, position)
        shown = _tried(shown, spec, year, mistakes)
    return replace(shown, mistake=mistakes[0] if mistakes else None)


def _as_decoded(tape: Tape, character_bits: int = 8) -> DecodedTape:
    nothing = np.broadcast_to(np.int64(NO_TIME), len(tape))
    return DecodedTape(tape, nothing, nothing, np.zeros(0, RUN), character_bits=character_bits)


def _bare(tape: Tape, position: int) -> Preview:
    index = max(int(np.searchsorted(tape.position, position, "right")) - 1, 0)
    return Preview(tape, index, inspect_record(_as_decoded(tape), index))


def _piece(tape: Tape, index: int) -> range:
    """Blocks of one file around this one, and at least two on each side if there are."""
    file, at = tape.records_of(int(tape.file[index])), tape.position[index]
    first, stop = np.searchsorted(tape.position, [at - _PIECE_BYTES, at + _PIECE_BYTES]).tolist()
    return range(max(min(first, index - 2), file.start), min(max(stop, index + 3), file.stop))


def _tried(bare: Preview, spec: Spec, year: int | None, mistakes: list[DocumentError]) -> Preview:
    tape, labels = bare.tape, read_labels(bare.tape)
    blocks = spec.blocks.settled_by(tape, labels.data_set_of(bare.index))
    if labels.is_label[bare.index] or blocks.is_skipped(tape.file[bare.index]):
        return replace(bare, unread="This block is a label or in a skipped file: none is read.")
    piece = _piece(tape, bare.index)
    headers = blocks.skip_records * (piece.start in tape.file_edges)
    spec = replace(spec, blocks=replace(blocks, skip_files=0, skip_records=headers))
    rows = slice(piece.start, piece.stop)
    columns = {name: getattr(tape, name)[rows] for name in ("position", "length", "offset")}
    short = replace(tape, **columns, damage=tape.damage[rows], file=np.ones(len(piece), np.int32))
    records, index, unread = Records.of(short, spec), bare.index - piece.start, ""
    with noting(mistakes):
        check_fit(records)
        unread = unread_bytes(records, whole_tape=False)
    block = inspect_record(_as_decoded(short, records.character_bits), index)
    block = replace(
        block, field_values=describe(records, index), character_bits=records.character_bits
    )
    first = int(np.searchsorted(records.logical.index, index))
    later = first + np.flatnonzero(records.type_of[first:] != COMMENT)
    listed = {
        row: Row(piece.start + int(records.logical.index[row]), _heading(records, row, tape, piece))
        for row in later[:MOST_ROWS].tolist()
    }
    dating = Dating(Settings(tape.name, {YEAR.name: str(year)} if year else {}))
    for kind in spec.types:
        _fill_in(listed, records, kind, dating, mistakes)
    return replace(bare, block=block, records=records, rows=list(listed.values()), unread=unread)


def _heading(records: Records, row: int, tape: Tape, piece: range) -> dict[str, str]:
    index, number = int(records.logical.index[row]), int(records.type_of[row])
    place = row - int(np.searchsorted(records.logical.index, index)) + 1
    cells = {_PLACE: f"{tape.record_numbers(piece[index])}.{place}"}
    if number < 0 or len(records.spec.types) > 1:
        cells[_TYPE] = _UNTYPED.get(number) or records.spec.types[number].name
    return cells


def _fill_in(
    listed: dict[int, Row],
    records: Records,
    kind: RecordType,
    dating: Dating,
    mistakes: list[DocumentError],
) -> None:
    rows = records.rows_of(kind)
    shown: Integers = np.flatnonzero(np.isin(rows, list(listed)))
    cells = [listed[row].cells for row in rows[shown].tolist()]
    if not len(rows):
        return
    read = Reading.of(records, kind)
    if time := kind.time:
        with noting(mistakes):
            frames = read_intervals(read, time, dating)
            passing = read.passing.get(
                time.group, np.ones((len(rows), len(time.repeats)), np.bool_)
            )
            count = passing.sum(axis=1)
            last = np.where(count, np.cumsum(count) - 1, -1)[shown]
            start = np.append(frames.start, NO_TIME)[
                last - np.maximum(count[shown] - 1, 0)
            ].tolist()
            stop = np.append(frames.start + frames.duration, NO_TIME)[last].tolist()
            for row, begin, end in zip(cells, start, stop, strict=True):
                possible = POSSIBLE[0] <= begin < POSSIBLE[1]
                row[_START] = format_time(begin) if possible else "impossible"
                row[_STOP] = format_time(end) if POSSIBLE[0] <= end < POSSIBLE[1] else ""
    for name, words in read.raw.items() if cells else ():
        values = kind.fields[name].field.convert(words[shown]).reshape(len(cells), -1)
        more = " …" * (values.shape[1] > _MOST_ELEMENTS_SHOWN)
        for row, some in zip(cells, values[:, :_MOST_ELEMENTS_SHOWN].tolist(), strict=True):
            row[name] = ", ".join(map(value_text, some)) + more
