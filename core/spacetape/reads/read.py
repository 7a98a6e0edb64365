"""One read of a reel, and how far each of its records can be trusted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.io import flagged_records, last_before_breaks
from spacetape.model.columns import Integers
from spacetape.model.decoded_tape import DecodedTape
from spacetape.model.errors import SpacetapeError
from spacetape.model.finding import Finding
from spacetape.model.tape import ByteSource, Tape
from spacetape.tape import WITHOUT_MARKS, check_characters, faulty_characters

_PARITY_BIT = 0x40
_WITHOUT_PARITY = bytes(byte & ~_PARITY_BIT for byte in range(256))
_SAMPLED_RECORDS = 9
_FEW_VALUES = 16


class Grade(IntEnum):
    """How far a copy of a record can be trusted. The lower is the better."""

    SOUND = 0
    SUSPECT = 1
    """Its parity or its length is wrong, though the container has no complaint."""
    FLAGGED = 2
    LOST = 3


@dataclass(frozen=True, eq=False)
class Read:
    """A tape, as one attempt to read its reel."""

    name: str
    tape: Tape
    suspect: NDArray[np.bool_]
    """For each record."""
    is_cut: bool = True
    """False if its records are only pieces of a file without framing."""
    incomplete: bool = False
    simulated: bool = False

    @classmethod
    def of(cls, decoded: DecodedTape, findings: Iterable[Finding], name: str = "") -> "Read":
        """`findings` may be those of the whole archive."""
        tape, name = decoded.tape, name or decoded.name
        if decoded.excerpt:
            raise SpacetapeError(
                f"{name} is an exported selection, so it has no records. Give the tape itself."
            )
        if not len(tape):
            raise SpacetapeError(decoded.note or f"{name} holds no records. Give another tape.")
        tape = replace(tape, damage=tape.damage | flagged_records(tape))
        own = [finding for finding in findings if finding.tape == tape.name]
        suspect = np.zeros(len(tape), np.bool_)
        for one in own:
            if one.kind in ("parity", "record-length") and one.file is not None and one.record:
                first = tape.records_of(one.file).start + one.record - 1
                suspect[first : first + one.records] = True
        is_cut = bool(decoded.format) or tape.container != "flat"
        if is_cut and not decoded.format and _has_parity(tape):
            suspect |= check_characters(tape, np.arange(len(tape))).damaged
        incomplete = any(
            one.kind == "incomplete" or (one.kind == "truncated" and one.file is None)
            for one in own
        )
        return cls(name, tape, suspect, is_cut, incomplete, decoded.simulated)

    @cached_property
    def grades(self) -> Integers:
        """A `Grade` for each record."""
        return np.where(self.tape.damage > 0, Grade.FLAGGED, self.suspect * Grade.SUSPECT)

    @cached_property
    def breaks_off(self) -> NDArray[np.bool_]:
        """For each record, whether the rest of its file is lost."""
        return last_before_breaks(self.tape)

    @property
    def knows_marks(self) -> bool:
        """Whether its container stores tape marks."""
        tape = self.tape
        return bool(tape.marks) and not tape.disk_files and tape.container not in WITHOUT_MARKS


def labelled(text: str, reads: Iterable[Read]) -> str:
    """The text, and a sentence more if any of the reads is simulated."""
    return text + " The data are simulated." * any(read.simulated for read in reads)


def in_one_form(reads: Sequence[Read]) -> Sequence[Read]:
    """If one read holds bare seven-track characters, the others lose their parity bits too."""
    if not any(all((row < _PARITY_BIT).all() for row in _sample(read.tape)) for read in reads):
        return reads
    return [
        replace(read, tape=replace(read.tape, source=_Bare(read.tape.source)))
        if _has_parity(read.tape)
        else read
        for read in reads
    ]


@dataclass(frozen=True)
class _Bare:
    source: ByteSource

    def read(self, position: int, size: int) -> bytes:
        return self.source.read(position, size).translate(_WITHOUT_PARITY)


def _sample(tape: Tape) -> list[Bytes]:
    indices = range(0, len(tape), len(tape) // _SAMPLED_RECORDS + 1)
    return [np.frombuffer(tape.read(index), np.uint8) for index in indices]


def _has_parity(tape: Tape) -> bool:
    """Whether most records are seven-track characters, each with its parity bit."""
    sample = _sample(tape)
    marked = [row for row in sample if (row & _PARITY_BIT).any()]
    right = [row for row in marked if not faulty_characters(row[None]).any()]
    return 2 * len(right) > len(sample) and len(np.unique(np.concatenate(right))) > _FEW_VALUES
