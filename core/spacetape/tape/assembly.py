"""One tape, from one image or from a file for each of its files."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Damage, Tape
from spacetape.tape import limits
from spacetape.tape.containers.containers import read_image
from spacetape.tape.containers.index import Fault, Framed
from spacetape.tape.naming import printable, tape_file
from spacetape.tape.packing import Flaw, Member
from spacetape.tape.scratch import Scratch
from spacetape.tape.sources import ByteRange, JoinedSource

_MOST_VOTERS = 9


def assemble(
    name: str,
    members: Sequence[Member],
    flaws: Sequence[Flaw],
    container_of: Callable[[ByteRange], str],
    scratch: Scratch,
) -> Tape:
    """`flaws` are those of the tape as a whole. The caller supplies the digest and the paths."""
    filled = [member for member in members if member.data.size]
    if not filled:
        raise SpacetapeError(f"{name} is empty (0 bytes). Fetch or copy it again.")
    chosen = _vote(filled, container_of)
    read = [(member, read_image(_named(member), chosen, scratch)) for member in filled]
    kept = [(member, framed) for member, framed in read if len(framed.length)]
    if not kept:
        raise SpacetapeError(
            f"{name} holds no records as {chosen}. Choose another container with --container."
        )
    tape = _join(name, [framed for _, framed in kept])
    findings = [Finding(flaw.kind, flaw.message, name) for flaw in flaws]
    first = 0
    for member, framed in kept:
        rows = range(first, first + len(framed.length))
        findings += _file_findings(tape, rows, member.flaws)
        findings += _framing_findings(tape, rows, framed.faults)
        first = rows.stop
    findings += _read_errors(tape)
    tainted = [any(flaw.taints for flaw in member.flaws) for member, _ in kept]
    if any(tainted):
        counts = [len(framed.length) for _, framed in kept]
        tape.damage[np.repeat(tainted, counts)] |= np.uint8(Damage.READ_ERROR)
    findings += _numbering(name, members, [member for member, _ in kept])
    is_nssdc = len(members) > 1 or tape_file(members[0].data.name)
    named = is_nssdc and len(kept) == tape.file_count
    file_names = tuple(printable(member.data.name) for member, _ in kept) if named else ()
    return replace(tape, findings=tuple(dict.fromkeys(findings)), file_names=file_names)


def _named(member: Member) -> ByteRange:
    return replace(member.data, name=printable(member.data.name))


def _vote(members: Sequence[Member], container_of: Callable[[ByteRange], str]) -> str:
    """The files of a tape are framed alike, so the sound ones speak for the damaged."""
    voters = members[:: -(-len(members) // _MOST_VOTERS)]
    votes = Counter(container_of(_named(member)) for member in voters)
    votes["flat"] = (votes["flat"] + 1) // 2
    return max(votes, key=lambda container: (votes[container], container != "flat"))


def _join(name: str, parts: Sequence[Framed]) -> Tape:
    limits.check_record_count(name, sum(len(part.length) for part in parts))
    source = JoinedSource([part.data for part in parts])
    opens_file = [np.zeros(len(part.length) + 1, np.bool_) for part in parts]
    for opens, part in zip(opens_file, parts, strict=True):
        opens[0] = opens[part.marks] = True
    return Tape(
        name=name,
        container=parts[0].container,
        source=source,
        position=np.concatenate(
            [p.position + at for p, at in zip(parts, source.starts, strict=False)]
        ),
        length=np.concatenate([part.length for part in parts]),
        offset=np.concatenate([part.offset for part in parts]),
        file=np.cumsum(np.concatenate([opens[:-1] for opens in opens_file]), dtype=np.int32),
        damage=np.concatenate([part.damage for part in parts]),
        digest=str,
    )


def _file_findings(tape: Tape, rows: range, flaws: Sequence[Flaw]) -> Iterator[Finding]:
    for flaw in flaws:
        if flaw.taints:
            place = tape.finding(flaw.kind, flaw.message, rows[0], records=len(rows))
            yield replace(place, records=1) if tape.container == "flat" else place
            continue
        if flaw.offset is None:
            yield Finding(flaw.kind, flaw.message, tape.name, file=_only_file(tape, rows, flaw))
            continue
        last = tape.origin(rows[-1])
        # The records of a flat file are not yet known.
        record = None if tape.container == "flat" else last.record
        yield Finding(flaw.kind, flaw.message, tape.name, last.file, record, offset=flaw.offset)


def _only_file(tape: Tape, rows: range, flaw: Flaw) -> int | None:
    first, last = int(tape.file[rows[0]]), int(tape.file[rows[-1]])
    return first if first == last and not flaw.shared else None


def _framing_findings(tape: Tape, rows: range, faults: Sequence[Fault]) -> Iterator[Finding]:
    """Faults of one kind in neighbouring records make one finding."""
    runs: list[tuple[Fault, int, int]] = []
    for fault in faults:
        index = rows[min(fault.row, len(rows) - 1)]
        if runs:
            head, first, last = runs[-1]
            if (
                head.kind == fault.kind
                and index - last <= 1
                and tape.file[index] == tape.file[first]
            ):
                runs[-1] = (head, first, index)
                continue
        runs.append((fault, index, index))
    for fault, first, last in runs:
        more = f" The fault runs on for {count_of(last - first, 'more record')}." * (last > first)
        finding = tape.finding(fault.kind, fault.message + more, first, records=last - first + 1)
        yield replace(finding, offset=fault.offset)


def _read_errors(tape: Tape) -> Iterator[Finding]:
    for run in tape.record_runs(tape.damage & Damage.READ_ERROR > 0):
        count = run.stop - run.start
        message = f"The drive reported a read error in {count_of(count, 'record')}."
        yield tape.finding("read-error", message, run.start, records=count)


def _numbering(name: str, members: Sequence[Member], kept: Sequence[Member]) -> Iterator[Finding]:
    """Files count without holes, so after an empty or absent one they differ from their names."""
    counted_ids = set(map(id, kept))
    for member in members:
        if id(member) not in counted_ids:
            yield from (Finding(flaw.kind, flaw.message, name) for flaw in member.flaws)
            message = f"{printable(member.data.name)} holds no records, so it is not counted."
            yield Finding("assumption", message, name)
    numbers = [parts.number for member in members if (parts := tape_file(member.data.name))]
    for before, after in pairwise(numbers):
        if after > before + 1:
            message = (
                f"The file names skip from number {before} to {after}. The files that are there "
                "are counted without a hole."
            )
            yield Finding("assumption", message, name)
