"""One tape, from one image or from a file for each of its files."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spacetape.frozen import frozen_value
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.names import count_of
from spacetape.model.tape import Damage, DiskFile, Tape
from spacetape.tape import limits
from spacetape.tape.containers.detection import evident_container, likeliest_container, read_image
from spacetape.tape.containers.index import Fault, Framed
from spacetape.tape.naming import printable, tape_file
from spacetape.tape.numbering import empty_file, missing_files
from spacetape.tape.packing import EmptyError, Flaw, Member
from spacetape.tape.sources import ByteRange, Digest, JoinedSource, Scratch, tape_from_records

_MOST_VOTERS, _UNANIMOUS = 9, 3
_BYTE_ORDERS = ("nssdc", "tpc")
WITHOUT_MARKS = ("nssdc", "flat")
"""The containers in which a file on disk is one file of the tape."""


class _Part(NamedTuple):
    """A member that holds records."""

    number: int
    member: Member
    framed: Framed

    @property
    def is_divided(self) -> bool:
        """Whether a tape mark lies between its records."""
        marks = self.framed.marks
        return bool(((marks > 0) & (marks < len(self.framed.length))).any())


@frozen_value
class RawTape:
    """The unpacked files of one tape, whose framing is still open."""

    name: str
    members: Sequence[Member]
    flaws: Sequence[Flaw]
    """Of the tape as a whole."""
    scratch: Scratch
    paths: tuple[Path, ...] = ()
    digest: Callable[[], str] = str
    left_out: Sequence[int] | None = ()
    """The numbers of files whose absence is meant, or is said already. None stands for all."""

    def __post_init__(self) -> None:
        if not any(member.data.size for member in self.members):
            raise EmptyError(f"{self.name} is empty (0 bytes). Fetch or copy it again.")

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
        votes = Counter[str]()
        for voter in filled[:: -(-len(filled) // _MOST_VOTERS)]:
            votes[container := judge(voter)] += 1
            # One file is enough if its name is NSSDC's too, and its framing beyond doubt.
            is_named = judge is evident_container and container == "nssdc" and tape_file(voter.name)
            enough = 1 if is_named else _UNANIMOUS
            if votes[container] == votes.total() == enough and container != "flat":
                return container
        # These two are read alike, and only records of odd length tell them apart.
        votes["simh"] += votes.pop("e11", 0)
        votes["flat"] = (votes["flat"] + 1) // 2
        return max(votes, key=lambda container: (votes[container], container != "flat"))

    def _assemble(self, container: str) -> Tape:
        numbers = [named.number if (named := tape_file(m.name)) else 1 for m in self.members]
        read = [
            _Part(number, member, self._read(member, container))
            for number, member in sorted(zip(numbers, self.members, strict=True), key=itemgetter(0))
            if member.data.size
        ]
        if not (parts := [part for part in read if len(part.framed.length)]):
            if len(read) == 1 and read[0].framed.is_blank:
                return self._blank(read[0])
            raise SpacetapeError(
                f"{self.name} holds no records as {container}. "
                "Choose another container with --container."
            )
        empty = sorted(set(numbers) - {part.number for part in parts})
        tape = self._join(parts, empty)
        findings = [Finding(flaw.kind, flaw.message, self.name) for flaw in self.flaws]
        drive_errors, first = list(_read_errors(tape)), 0
        for _, member, framed in parts:
            rows = range(first, first + len(framed.length))
            findings += _file_findings(tape, rows, member.flaws)
            findings += _framing_findings(tape, rows, framed.faults)
            if any(flaw.taints for flaw in member.flaws):
                tape.damage[rows.start : rows.stop] |= np.uint8(Damage.READ_ERROR)
            first = rows.stop
        for part in parts if tape.disk_files else ():
            if part.is_divided:
                message = "A tape mark lies within this file on disk. It is taken to part nothing."
                findings.append(Finding("assumption", message, self.name, part.number))
        findings += [*drive_errors, *self._numbering(tape, numbers, set(empty))]
        return replace(tape, findings=tuple(dict.fromkeys(findings)))

    def _read(self, member: Member, container: str) -> Framed:
        """A `.PHYS` file among `.phys.1` files, or the reverse, has the other byte order."""
        if container in _BYTE_ORDERS and self._has_both_kinds:
            own = likeliest_container(_named(member))
            container = own if own in _BYTE_ORDERS else container
        return read_image(_named(member), container, self.scratch)

    @cached_property
    def _has_both_kinds(self) -> bool:
        return len({member.name.lower().endswith(".phys") for member in self.members}) > 1

    def _blank(self, part: _Part) -> Tape:
        marks = len(part.framed.marks)
        message = f"The tape is blank: it has {count_of(marks, 'tape mark')} and no records."
        flaws = [*self.flaws, *part.member.flaws, Flaw("fill", message)]
        return replace(
            tape_from_records([], self.name, part.framed.container),
            digest=self.digest,
            paths=self.paths,
            marks=(marks,),
            findings=tuple(Finding(flaw.kind, flaw.message, self.name) for flaw in flaws),
        )

    def _join(self, parts: Sequence[_Part], empty: Sequence[int]) -> Tape:
        framed = [part.framed for part in parts]
        limits.check_record_count(self.name, sum(len(one.length) for one in framed))
        source = JoinedSource([one.data for one in framed])
        edges = np.cumsum([0, *(len(one.length) for one in framed)])
        marks, are_files = _marks(parts, edges, empty), _are_files(parts)
        firsts = edges[:-1] if are_files else np.append(0, np.flatnonzero(marks[1:-1]) + 1)
        numbers = [part.number for part in parts] if are_files else range(1, len(firsts) + 1)
        return Tape(
            name=self.name,
            container=framed[0].container,
            source=source,
            position=np.concatenate(
                [one.position + at for one, at in zip(framed, source.starts, strict=False)]
            ),
            length=np.concatenate([one.length for one in framed]),
            offset=np.concatenate([one.offset for one in framed]),
            file=np.repeat(np.array(numbers, np.int32), np.diff(firsts, append=edges[-1])),
            damage=np.concatenate([one.damage for one in framed]),
            digest=self.digest,
            paths=self.paths,
            disk_files=tuple(_disk_file(part.member) for part in parts if are_files),
            is_checksummed=all(member.is_checksummed for member in self.members),
            marks=(*marks[firsts].tolist(), int(marks[-1])),
        )

    def _numbering(self, tape: Tape, numbers: Sequence[int], empty: set[int]) -> Iterator[Finding]:
        for number, member in zip(numbers, self.members, strict=True):
            if number in empty:
                yield from (Finding(flaw.kind, flaw.message, tape.name) for flaw in member.flaws)
                yield empty_file(tape.name, member.name, member.data.size)
        if self.left_out is not None and (tape.disk_files or len(self.members) > 1):
            yield from missing_files(tape.name, [m.name for m in self.members], self.left_out)


def _are_files(parts: Sequence[_Part]) -> bool:
    """Whether each is one file of the tape, and no image. A stray tape mark changes nothing."""
    is_file = parts[0].framed.container in WITHOUT_MARKS or tape_file(parts[0].member.name)
    return bool(is_file) and 2 * sum(part.is_divided for part in parts) <= len(parts)


def _marks(
    parts: Sequence[_Part], edges: NDArray[np.int64], empty: Sequence[int]
) -> NDArray[np.int64]:
    """How many tape marks come before each record, and then after the last.

    The end of a file on disk stands for a mark, and so does the end of an `empty` one.
    """
    rows = [part.framed.marks + first for part, first in zip(parts, edges, strict=False)]
    marks = np.bincount(np.concatenate(rows), minlength=edges[-1] + 1)
    marks[edges[1:-1]] = marks[edges[1:-1]].clip(1)
    if parts[-1].framed.container in WITHOUT_MARKS or (not marks[-1] and _are_files(parts)):
        marks[-1] = 2
    np.add.at(marks, edges[np.searchsorted([part.number for part in parts], empty)], 1)
    return marks


def _disk_file(member: Member) -> DiskFile:
    stored = member.packed or member.data
    return DiskFile(printable(stored.name), Digest([stored]))


def _named(member: Member) -> ByteRange:
    return replace(member.data, name=printable(member.name))


def _file_findings(tape: Tape, rows: range, flaws: Sequence[Flaw]) -> Iterator[Finding]:
    for flaw in flaws:
        if flaw.taints and not flaw.shared:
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
