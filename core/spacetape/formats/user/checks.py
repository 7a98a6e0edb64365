"""How well a layout fits a tape, and what it leaves unread."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from spacetape.formats.user.records import PADDING, SHORT, UNKNOWN, Records
from spacetape.formats.user.spec import RecordType, past_the_end
from spacetape.model.columns import Integers
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.tape.descriptors import CONTINUED, DESCRIPTOR_BYTES


def check_fit(records: Records) -> None:
    """Refuse a layout that reads no record of the tape, or fits none of one type."""
    spec, tape, type_of = records.spec, records.tape, records.type_of
    short = np.flatnonzero(type_of == SHORT)
    for kind in spec.types:
        own = records.matching(short, kind)
        short = np.setdiff1d(short, own)
        all_short = len(own) and not len(records.rows_of(kind))
        if all_short and kind.last_field and not records.are_rare(own):
            raise past_the_end(kind.last_field, int(records.bits[own].max()), spec.positions)
    if (type_of >= 0).any():
        return
    if (type_of == UNKNOWN).any():
        field = spec.types[0].fields[next(iter(spec.types[0].when))]
        problem = f"no record of {tape.name} has the value that `when` asks for here. Check both."
        raise field.section.error("", problem)
    usual = np.bincount(tape.length, minlength=1).argmax()
    raise spec.blocks.section.error(
        "",
        f"no data record is found on {tape.name}, most of whose blocks have {usual:,} bytes. "
        "Check the format, the lengths and what is skipped.",
    )


def record_findings(records: Records) -> list[Finding]:
    findings = [*records.logical.findings]
    for kind, which, problem in (
        ("record-length", SHORT, "too short for the layout's fields, and left out."),
        ("data-quality", UNKNOWN, "of no type that the layout declares, and left out."),
        ("fill", PADDING, "of nothing but zeros or blanks."),
    ):
        findings += records.findings(kind, np.flatnonzero(records.type_of == which), problem)
    notes = [unread_bytes(records)]
    if not records.spec.blocks.character_bits and records.logical.record_format[0] not in "VD":
        storage = "characters" if records.character_bits == 6 else "bytes"
        notes.append(
            f"Judging by their top bits, the stored bytes hold {records.character_bits} bits "
            f'each, as with storage = "{storage}". Settle it under [blocks].'
        )
    return findings + [Finding("assumption", note, records.tape.name) for note in notes]


def unread_bytes(records: Records, *, whole_tape: bool = True) -> str:
    """A sentence on the bytes that no field touches, since that is how records get lost."""
    logical, character_bits = records.logical, records.character_bits
    read = np.zeros(len(logical))
    for kind in records.spec.types:
        touched = np.zeros(kind.layout.size(character_bits), np.bool_)
        for field in kind.layout:
            for distance, width in field.parts:
                for start in (field.starts.ravel() + distance).tolist():
                    touched[start // character_bits : (start + width - 1) // character_bits + 1] = (
                        True
                    )
        rows = records.rows_of(kind)
        read[rows] = np.minimum(touched.sum(), records.bits[rows] / character_bits)
    tape, segments = logical.tape, logical.segments
    # What is read of a record is spread over its blocks, if it spans several.
    owner = np.cumsum(segments.code & CONTINUED == 0) - 1
    shares = (read / np.maximum(logical.length, 1))[owner] * segments.length
    per_block = np.bincount(segments.block, shares, len(tape))
    if logical.record_format[0] in "VD":
        descriptors = np.bincount(logical.segments.block, minlength=len(tape))
        per_block += DESCRIPTOR_BYTES * (descriptors + (logical.record_format[0] == "V"))
    holders = np.flatnonzero(np.bincount(segments.block))
    size = int(np.bincount(tape.length[holders]).argmax())
    usual = holders[tape.length[holders] == size]
    unread = max(size - round(np.median(per_block[usual])), 0)
    count = int(np.median(np.bincount(segments.block)[usual]))
    share = max(1 - per_block.sum() / tape.length.sum(), 0)
    in_all = f" ({share:.0%} of the whole tape)" * whole_tape
    suspect = 2 * unread >= size and logical.record_format[0] not in "VD"
    warning = " If a block holds more records, correct blocks.record_length." * suspect
    return (
        f"The layout {records.spec.name} reads {count_of(count, 'record')} from each block of "
        f"{count_of(size, 'byte')}, and leaves {count_of(unread, 'byte')} of it unread"
        f"{in_all}.{warning}"
    )


def number_findings(
    records: Records, kind: RecordType, rows: Integers, raw: Mapping[str, NDArray]
) -> list[Finding]:
    """Fortran fields that hold no number, or whose value depends on what a blank means."""
    garbled, names, doubtful = np.zeros(len(rows), np.bool_), [], []
    for name, field in kind.fields.items():
        if not field.is_fortran:
            continue
        values = field.unscaled.convert(raw[name], field.field.bits)
        if np.isnan(values).any():
            garbled |= field.cube(np.isnan(values)).any(axis=(1, 2))
            names.append(name)
        blanks = raw[name] == field.blank
        late = (blanks[..., 1:] & ~blanks[..., :-1]).any(axis=-1)
        if other := field.with_zero_blanks:
            same = np.array_equal(other.convert(raw[name][late], 0), values[late], equal_nan=True)
            doubtful += [name] * (not same)
    findings = records.findings(
        "data-quality", rows[garbled], f"with no number in {' or '.join(names)}."
    )
    if doubtful:
        message = (
            f"Blanks within or after the numbers in {', '.join(doubtful)} are skipped; Fortran IV "
            'read them as zeros. Check the positions, then set blanks = "skip" or "zero".'
        )
        findings.append(Finding("assumption", message, records.tape.name))
    return findings
