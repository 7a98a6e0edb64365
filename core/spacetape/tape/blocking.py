"""From blocks to logical records, for IBM's F, FB, V, VB, VBS and U, and ANSI's D."""

import numpy as np
from numpy.typing import ArrayLike

from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.names import count_of, suggestion
from spacetape.model.tape import Tape
from spacetape.tape.labels import read_labels
from spacetape.tape.logical_records import LogicalRecords
from spacetape.tape.segments import (
    DESCRIPTOR_BYTES,
    Integers,
    Segments,
    follow_descriptors,
    whole_records,
)

RECORD_FORMATS = ("F", "FB", "FS", "FBS", "V", "VB", "VS", "VBS", "U", "D", "DB")


def deblock(
    tape: Tape, record_format: str, record_length: int = 0, blocks: ArrayLike | None = None
) -> LogicalRecords:
    """The logical records in the `blocks` (rising indices; by default all but the labels).

    Only the fixed formats need `record_length`. Without it, each block is one record.
    """
    name = record_format.upper()
    if name not in RECORD_FORMATS:
        hint = suggestion(name, RECORD_FORMATS)
        raise SpacetapeError(f"{tape.name}: unknown record format {record_format!r}. {hint}")
    if blocks is None:
        blocks = np.flatnonzero(~read_labels(tape).is_label)
    chosen = np.asarray(blocks, np.int64)
    if name[0] in "VD":
        return _variable(tape, name, chosen)
    if name[0] == "F" and record_length > 0:
        return _fixed(tape, name, chosen, record_length)
    zeros = np.zeros_like(chosen)
    segments = Segments(chosen, zeros, tape.length[chosen], zeros)
    return LogicalRecords(tape, name, segments, chosen[:0], [])


def _fixed(tape: Tape, name: str, blocks: Integers, length: int) -> LogicalRecords:
    count, spare = np.divmod(tape.length[blocks], length)
    block = np.repeat(blocks, count)
    place = np.arange(len(block)) - np.repeat(np.cumsum(count) - count, count)
    segments = Segments(
        block,
        place * length,
        np.broadcast_to(np.int64(length), len(block)),
        np.broadcast_to(np.int64(0), len(block)),
    )
    # Machines with longer words filled every block up to a whole word, which is no damage.
    usual = np.bincount(spare[count > 0], minlength=1).argmax()
    bad = (spare > 0) & ((spare != usual) | (count == 0))
    problem = f"not a whole number of {length:,}-byte records. The bytes left over are not decoded"
    findings = _findings(tape, blocks[bad], (count * length)[bad], problem)
    if usual:
        first = int(np.argmax((spare == usual) & (count > 0)))
        message = (
            f"Most blocks end with {count_of(int(usual), 'byte')} too few for another "
            f"{length:,}-byte record, taken as padding. If that is data, correct the record length."
        )
        findings.append(
            tape.finding("assumption", message, blocks[first], int(count[first] * length))
        )
    return LogicalRecords(tape, name, segments, blocks[bad], findings)


def _variable(tape: Tape, name: str, blocks: Integers) -> LogicalRecords:
    segments, fault = follow_descriptors(tape, blocks, ansi=name[0] == "D")
    bad = fault >= 0
    problem = "a descriptor that does not fit. Records that cannot be delimited are left out"
    findings = _findings(tape, blocks[bad], fault[bad], problem)
    whole = whole_records(tape, segments)
    if not whole.all():
        loose = segments.take(~whole)
        broken, first = np.unique(loose.block, return_index=True)
        problem = "part of a spanned record whose other parts are missing. It is left out"
        findings += _findings(tape, broken, loose.start[first] - DESCRIPTOR_BYTES, problem)
        segments = segments.take(whole)
    return LogicalRecords(tape, name, segments, blocks[bad], findings)


def _findings(tape: Tape, blocks: Integers, byte: Integers, problem: str) -> list[Finding]:
    chosen = np.zeros(len(tape), np.bool_)
    chosen[blocks] = True
    return [
        tape.finding(
            "record-length",
            f"{count_of(run.stop - run.start, 'block')} with {problem}.",
            run.start,
            int(byte[np.searchsorted(blocks, run.start)]),
            run.stop - run.start,
        )
        for run in tape.record_runs(chosen)
    ]
