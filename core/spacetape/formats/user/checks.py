"""How well a layout fits a tape: what refuses it, and what it leaves out or leaves to a guess."""

from dataclasses import replace

import numpy as np

from spacetape.formats.user.layout import RecordType, past_the_end
from spacetape.formats.user.records import COMMENT, PADDING, SHORT, UNKNOWN, Records
from spacetape.model.address import address_of
from spacetape.model.columns import Integers, median
from spacetape.model.finding import Finding
from spacetape.model.frame_times import FrameTimes
from spacetape.model.names import count_of
from spacetape.model.times import as_datetime
from spacetape.tape import CONTINUED, DESCRIPTOR_BYTES


def check_fit(records: Records) -> None:
    """Refuse a layout that reads no record of the tape, or fits none of one type."""
    spec, tape, type_of = records.spec, records.tape, records.type_of
    short = np.flatnonzero(type_of == SHORT)
    for kind in spec.types:
        own = records.matching(short, kind)
        short = np.setdiff1d(short, own, assume_unique=True)
        all_short = len(own) and not len(records.rows_of(kind))
        if all_short and kind.fields and not records.are_rare(own):
            last = max(kind.fields.values(), key=lambda field: field.stop_bit)
            raise past_the_end(last, int(records.bits[own].max()), spec.positions)
    read = [kind for kind in spec.types if not kind.is_ignored]
    if any(len(records.rows_of(kind)) for kind in read):
        return
    if records.lines and not (type_of >= 0).any() and not (type_of == UNKNOWN).any():
        problem = f"every line of {tape.name} is blank, a comment or skipped. Check these keys."
        raise spec.blocks.section.error("", problem)
    if len(rows := np.flatnonzero((type_of == UNKNOWN) | (type_of >= 0))):
        raise _no_match(records, read[0] if read[0].when else spec.types[0], rows[:1])
    usual = np.bincount(tape.length, minlength=1).argmax()
    raise spec.blocks.section.error(
        "",
        f"no data record is found on {tape.name}, most of whose blocks have {usual:,} bytes. "
        "Check the format, the lengths and what is skipped.",
    )


def _no_match(records: Records, kind: RecordType, first: Integers) -> Exception:
    name, spec = next(iter(kind.when)), records.spec
    problem = f"no record of {records.tape.name} has the value that `when` asks for here."
    if kind.is_ignored:
        problem = f"every record of {records.tape.name} is of a type that is ignored."
    if name not in kind.fields:
        size = count_of(int(records.units[first[0]]), spec.positions.unit)
        return kind.section.error("when", f"{problem} The first has {size}. Check both.")
    found = records.values(first, kind, name)[0].item()
    return kind.fields[name].section.error("", f"{problem} The first has {found!r}. Check both.")


def fit_findings(records: Records, times: FrameTimes) -> list[Finding]:
    """What the layout leaves out, and what it leaves to a guess. `times` are of all its frames."""
    findings = [*records.logical.findings]
    for kind, which, problem in (
        ("record-length", SHORT, "too short for the layout's fields, and left out."),
        ("data-quality", UNKNOWN, "of no type that the layout declares, and left out."),
    ):
        findings += records.logical.report(kind, np.flatnonzero(records.type_of == which), problem)
    padding = np.flatnonzero(records.type_of == PADDING)
    padded = records.logical.report("fill", padding, "of nothing but zeros or blanks.")
    findings += _lasting_no_time(padded, times)
    for rows, problem in records.suspects:
        findings += records.logical.report("data-quality", rows, f"{problem}, and flagged.")
    notes = [unread_bytes(records) + _ignored(records)]
    if not records.spec.blocks.character_bits and records.logical.record_format[0] not in "VD":
        storage = "characters" if records.character_bits == 6 else "bytes"
        notes.append(
            f"Judging by their top bits, the stored bytes hold {records.character_bits} bits "
            f'each, as with storage = "{storage}". Settle it under [blocks].'
        )
    return findings + [Finding("assumption", note, records.tape.name) for note in notes]


def _lasting_no_time(findings: list[Finding], times: FrameTimes) -> list[Finding]:
    """Padding would otherwise get the time of the sound records in its block."""
    tape, times = times.tape, times.take(times.placed) if findings else times
    if not len(times):
        return findings
    stops = [tape.index_of(one.file or 0, one.record or 1) + one.records for one in findings]
    last = np.maximum(np.searchsorted(times.address, address_of(stops)) - 1, 0)
    moments = map(as_datetime, (times.start[last] + times.duration[last]).tolist())
    return [replace(f, start=at, stop=at) for f, at in zip(findings, moments, strict=True)]


def _ignored(records: Records) -> str:
    counts = {
        kind.name: len(records.rows_of(kind)) for kind in records.spec.types if kind.is_ignored
    }
    listed = [
        f"{count_of(count, 'record')} of type {name}" for name, count in counts.items() if count
    ]
    return f" It ignores {' and '.join(listed)}." if listed else ""


def unread_bytes(records: Records, *, whole_tape: bool = True) -> str:
    """A sentence on the bytes that no field touches, since that is how records get lost."""
    logical, character_bits = records.logical, records.character_bits
    layout = records.spec.subject
    if records.lines:
        count, comments = int((records.type_of >= 0).sum()), int((records.type_of == COMMENT).sum())
        return (
            f"{layout} reads {count:,} of {count_of(len(logical), 'line')}"
            f"{' here' * (not whole_tape)}. Blank lines and comments make up {comments:,}."
        )
    read = np.zeros(len(logical))
    for kind in records.spec.types:
        touched = np.zeros(kind.layout.size(character_bits), np.bool_)
        for field in kind.layout:
            for distance, width in field.parts:
                for start in (field.starts.ravel() + distance).tolist():
                    first, last = start // character_bits, (start + width - 1) // character_bits
                    touched[first : last + 1] = True
        rows = records.rows_of(kind)
        read[rows] = np.minimum(touched.sum(), records.bits[rows] / character_bits)
    tape, segments = logical.tape, logical.segments
    # What is read of a record is spread over its blocks, if it spans several.
    owner = np.cumsum(segments.code & CONTINUED == 0) - 1
    shares = (read / np.maximum(logical.length, 1))[owner] * segments.length
    per_block = np.bincount(segments.block, shares, len(tape))
    pieces = np.bincount(segments.block, minlength=len(tape))
    if logical.record_format[0] in "VD":
        per_block += DESCRIPTOR_BYTES * (pieces + (logical.record_format[0] == "V"))
    holders = np.flatnonzero(pieces)
    sound = holders[~np.isin(holders, logical.faulty_blocks)]
    size = int(np.bincount(tape.length[sound if len(sound) else holders]).argmax())
    usual = holders[tape.length[holders] == size]
    unread = max(size - round(median(per_block[usual])), 0)
    count = int(median(pieces[usual]))
    share = max(1 - per_block.sum() / tape.length.sum(), 0)
    in_all = f" ({share:.0%} of the whole tape)" * whole_tape
    reach = count * max(kind.layout.size(character_bits) for kind in records.spec.types)
    suspect = 2 * reach <= size and logical.record_format[0] not in "VD"
    warning = " If a block holds more records, correct blocks.record_length." * suspect
    return (
        f"{layout} reads {count_of(count, 'record')} from each block of "
        f"{count_of(size, 'byte')}, and leaves {count_of(unread, 'byte')} of it unread"
        f"{in_all}.{warning}"
    )
