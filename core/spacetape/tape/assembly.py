"""One tape, from one image or from a file for each of its files."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Damage, Tape
from spacetape.tape import limits
from spacetape.tape.containers.detection import evident_container, likeliest_container, read_image
from spacetape.tape.containers.index import Fault, Framed
from spacetape.tape.naming import printable, tape_file
from spacetape.tape.packing import Flaw, Member
from spacetape.tape.sources import ByteRange, JoinedSource, Scratch

_MOST_VOTERS = 9


@dataclass(frozen=True)
class RawTape:
    """The unpacked files of one tape, whose framing is still open."""

    name: str
    members: Sequence[Member]
    flaws: Sequence[Flaw]
    """Of the tape as a whole."""
    scratch: Scratch
    paths: tuple[Path, ...] = ()
    digest: Callable[[], str] = str

    def __post_init__(self) -> None:
        if not any(member.data.size for member in self.members):
            raise SpacetapeError(f"{self.name} is empty (0 bytes). Fetch or copy it again.")

    def candidates(self, container: str | None = None) -> Iterator[Tape]:
        """The tape in each container that it may be in, the best first, made when asked for.

        A given `container`, or framing that is beyond doubt, is the only candidate. Otherwise
        `flat` comes first, since telemetry is so regular that it often passes for a damaged
        container. Framing that needs repair follows, if there is any.
        """
        first = container or self._vote(evident_container)
        yield self._assemble(first)
        if (
            first == "flat"
            and not container
            and (second := self._vote(likeliest_container)) != first
        ):
            yield self._assemble(second)

    def _vote(self, judge: Callable[[ByteRange], str]) -> str:
        """The files of a tape are framed alike, so the sound ones speak for the damaged."""
        filled = [_named(member) for member in self.members if member.data.size]
        votes = Counter(map(judge, filled[:: -(-len(filled) // _MOST_VOTERS)]))
        # These two are read alike, and only records of odd length tell them apart.
        votes["simh"] += votes.pop("e11", 0)
        votes["flat"] = (votes["flat"] + 1) // 2
        return max(votes, key=lambda container: (votes[container], container != "flat"))

    def _assemble(self, container: str) -> Tape:
        name, members = self.name, self.members
        read = [(m, read_image(_named(m), container, self.scratch)) for m in members if m.data.size]
        kept = [(member, framed) for member, framed in read if len(framed.length)]
        if not kept:
            raise SpacetapeError(
                f"{name} holds no records as {container}. "
                "Choose another container with --container."
            )
        tape = self._join([framed for _, framed in kept])
        findings = [Finding(flaw.kind, flaw.message, name) for flaw in self.flaws]
        drive_errors, first = list(_read_errors(tape)), 0
        for member, framed in kept:
            rows = range(first, first + len(framed.length))
            findings += _file_findings(tape, rows, member.flaws)
            findings += _framing_findings(tape, rows, framed.faults)
            if any(flaw.taints for flaw in member.flaws):
                tape.damage[rows.start : rows.stop] |= np.uint8(Damage.READ_ERROR)
            first = rows.stop
        findings += [*drive_errors, *_numbering(name, members, [member for member, _ in kept])]
        is_nssdc = len(members) > 1 or tape_file(members[0].name)
        named = is_nssdc and len(kept) == tape.file_count
        file_names = tuple(printable(member.name) for member, _ in kept) if named else ()
        return replace(tape, findings=tuple(dict.fromkeys(findings)), file_names=file_names)

    def _join(self, parts: Sequence[Framed]) -> Tape:
        limits.check_record_count(self.name, sum(len(part.length) for part in parts))
        source = JoinedSource([part.data for part in parts])
        opens_file = [np.zeros(len(part.length) + 1, np.bool_) for part in parts]
        for opens, part in zip(opens_file, parts, strict=True):
            opens[0] = opens[part.marks] = True
        return Tape(
            name=self.name,
            container=parts[0].container,
            source=source,
            position=np.concatenate(
                [p.position + at for p, at in zip(parts, source.starts, strict=False)]
            ),
            length=np.concatenate([part.length for part in parts]),
            offset=np.concatenate([part.offset for part in parts]),
            file=np.cumsum(np.concatenate([opens[:-1] for opens in opens_file]), dtype=np.int32),
            damage=np.concatenate([part.damage for part in parts]),
            digest=self.digest,
            paths=self.paths,
        )


def _named(member: Member) -> ByteRange:
    return replace(member.data, name=printable(member.name))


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
    kept_ids = set(map(id, kept))
    for member in members:
        if id(member) not in kept_ids:
            yield from (Finding(flaw.kind, flaw.message, name) for flaw in member.flaws)
            message = f"{printable(member.name)} holds no records, so it is not counted."
            yield Finding("assumption", message, name)
    numbers = [parts.number for member in members if (parts := tape_file(member.name))]
    for before, after in pairwise(numbers):
        if after > before + 1:
            message = (
                f"The file names skip from number {before} to {after}. The files that are there "
                "are counted without a hole."
            )
            yield Finding("assumption", message, name)
