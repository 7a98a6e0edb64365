"""One file of a tape as a file on disk: its blocks, its logical records, or lines of text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from spacetape.codecs.text import ANY_CODE, CODES, UNPRINTABLE
from spacetape.io import replacing, write_chunks
from spacetape.model.chunks import CHUNK_BYTES
from spacetape.model.columns import Integers
from spacetape.model.errors import SpacetapeError
from spacetape.model.names import count_of
from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.reads.read import Read, labelled
from spacetape.tape import (
    LogicalRecords,
    character_code,
    cut_records,
    deblock,
    find_variable_blocks,
    read_labels,
)

# Unlike a byte view, a text file has room for the signs that ASCII lacks, and keeps its own layout.
_EBCDIC = bytes(range(256)).decode("cp037")
_TEXT = CODES | {
    "ebcdic": "".join(c if c.isprintable() else UNPRINTABLE for c in _EBCDIC),
    "ascii": "".join(chr(b) if chr(b) in "\t\n\f\r" else c for b, c in enumerate(CODES["ascii"])),
}


@dataclass(frozen=True)
class Extraction:
    """How a file is taken out. By default its blocks are written end to end, as they are."""

    deblock: bool = False
    """Write the logical records. Each of the other choices implies it."""
    record_format: str = ""
    record_length: int = 0
    """With `record_format`, RECFM and LRECL, which overrule the label's."""
    text: str = ""
    """A character code, or `ANY_CODE`, for a line of UTF-8 for each record, without end blanks."""


def extract(
    read: Read,
    file: int,
    target: Path,
    how: Extraction,
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> tuple[str, list[str]]:
    """Write the file with this number. Gives what was written, and warnings about it."""
    tape, blocks = read.tape, read.tape.records_of(file)
    warnings = []
    if len(damaged := np.flatnonzero(read.grades[blocks.start : blocks.stop])):
        warnings.append(
            f"{target.name} holds {count_of(len(damaged), 'damaged record')}, as read, from record "
            f"{damaged[0] + 1} on. spacetape check says what is wrong."
        )
    if read.breaks_off[blocks[-1]]:
        warnings.append(f"File {file} breaks off, so {target.name} lacks its end.")
    if how == Extraction():
        chunks, size = _blocks(tape, blocks), int(tape.length[blocks.start : blocks.stop].sum())
        what = f"{count_of(len(blocks), 'record')}, " * read.is_cut + count_of(size, "byte")
    else:
        records = _logical_records(read, file, how)
        code = _guess_code(read, file) if how.text == ANY_CODE else how.text
        chunks = _lines(records, code, warnings) if code else map(b"".join, _data(records))
        what = count_of(len(records), "line" if how.text else "logical record")
        if faults := records.findings:
            more = f" {len(faults) - 1:,} more such faults follow." * (len(faults) > 1)
            warnings.append(f"Record {faults[0].record}: {faults[0].message}{more}")
    with replacing(target, inputs=[*inputs, *tape.paths], overwrite=overwrite) as temporary:
        write_chunks(temporary, chunks)
    return labelled(f"{what} from file {file} of {read.name}.", [read]), warnings


def _guess_code(read: Read, file: int) -> str:
    blocks = read.tape.records_of(file)
    if (code := character_code(read.tape, np.arange(blocks.start, blocks.stop))) not in CODES:
        raise SpacetapeError(
            f"File {file} of {read.name} does not look like text. To read it as text all the "
            f"same, give --text with its code: {', '.join(CODES)}."
        )
    return code


def _blocks(tape: Tape, blocks: range) -> Iterator[bytes]:
    for indices, records in tape.batches(blocks):
        checkpoint(f"Reading {tape.name}", indices.start - blocks.start, len(blocks))
        yield b"".join(records)


def _logical_records(read: Read, file: int, how: Extraction) -> LogicalRecords:
    tape, where = read.tape, f"File {file} of {read.name}"
    label = read_labels(tape).data_set_of(tape.records_of(file).start)
    length = how.record_length or (label.record_length if label else 0)
    name = how.record_format.upper() or (label.record_format if label else "") or "F" * bool(length)
    if not name and (how.deblock or not read.is_cut):
        raise SpacetapeError(
            f"{where} has no label that gives its record format. Give one, as in "
            "--record-format FB --record-length 80, or --record-format VB."
        )
    if name.startswith("F") and not length:
        raise SpacetapeError(f"{where} needs the length of its records. Give --record-length.")
    if not read.is_cut:
        split = partial(_even_blocks, length) if name.startswith("F") else find_variable_blocks
        if not (cut := cut_records(tape, split)):
            raise SpacetapeError(f"{where} has no blocks of format {name}. Give another format.")
        tape = cut
    rows = tape.records_of(file)
    blocks, is_label = np.arange(rows.start, rows.stop), read_labels(tape).is_label
    if not is_label[blocks].all():
        blocks = blocks[~is_label[blocks]]
    records = deblock(tape, name or "U", length, blocks)
    if not len(records):
        raise SpacetapeError(
            f"{where} holds no whole record of format {name}. Give another format."
        )
    return records


def _even_blocks(length: int, _read: object, size: int) -> Integers:
    """Whole records, and then any bytes that are left over."""
    whole = size - size % length
    return np.diff(np.r_[0 : whole : length * max(1, (1 << 15) // length), whole, size])


def _data(records: LogicalRecords) -> Iterator[list[bytes]]:
    step = max(CHUNK_BYTES // max(int(records.length.max()), 1), 1)
    for first in range(0, len(records), step):
        checkpoint(f"Reading {records.tape.name}", first, len(records))
        lengths = records.length[first : first + step].tolist()
        rows = records.gather(np.arange(first, first + len(lengths)), max(*lengths, 1))
        yield [row[:length].tobytes() for row, length in zip(rows, lengths, strict=True)]


def _lines(records: LogicalRecords, code: str, warnings: list[str]) -> Iterator[bytes]:
    """Adds a warning at its end, if not all was text."""
    unprintable = 0
    for data in _data(records):
        lines = (record.decode("latin-1").translate(_TEXT[code]) for record in data)
        text = "".join(line.rstrip(" ").removesuffix("\n") + "\n" for line in lines)
        unprintable += text.count(UNPRINTABLE)
        yield text.encode()
    if unprintable:
        warnings.append(
            f"{UNPRINTABLE} stands for {count_of(unprintable, 'byte')} that {code.upper()} has no "
            "character for. If they are many, choose another code, or no text."
        )
