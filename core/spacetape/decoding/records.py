"""The physical records of a format whose data records have one length."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from spacetape.codecs.bits import Bytes
from spacetape.frozen import frozen
from spacetape.model.address import address_of
from spacetape.model.finding import Finding
from spacetape.model.layout import Layout
from spacetape.model.names import count_of
from spacetape.model.tape import Tape
from spacetape.tape import check_characters

Mask = NDArray[np.bool_]

CHARACTER_BITS = (6, 8)
"""A copy of a seven-track tape has a character to a byte, or four packed into three."""


def sample_of(eligible: Mask, most: int = 32) -> NDArray[np.intp]:
    """The indices of some eligible items, spread evenly over all of them."""
    indices = np.flatnonzero(eligible)
    return indices[np.linspace(0, len(indices) - 1, min(len(indices), most)).astype(np.intp)]


def record_findings(
    tape: Tape,
    kind: str,
    faulty: Mask,
    message: str | Callable[[slice], str],
    byte: NDArray | None = None,
) -> list[Finding]:
    """A finding for each run of `faulty` records. A function gets the run's slice of the tape.

    `byte` is where the fault lies in each record of the tape, if not at its start.
    """
    return [
        tape.finding(
            kind,
            message if isinstance(message, str) else message(run),
            run.start,
            0 if byte is None else int(byte[run.start]),
            records=run.stop - run.start,
        )
        for run in tape.record_runs(faulty)
    ]


@frozen
class FixedRecords:
    """The data records of a tape: those that have one of the format's lengths."""

    tape: Tape
    index: NDArray[np.intp]
    """Of each on the tape."""
    lengths: Sequence[int]
    """In bytes, the usual one first. The shortest is what is read of each record."""
    character_bits: int

    @classmethod
    def of(cls, tape: Tape, *bits: int, seven_track: bool = False) -> "FixedRecords":
        """The records that are so many `bits` long.

        If the tape was `seven_track`, they are sought in each form in which it may be copied.
        """

        def stored_in(character_bits: int) -> FixedRecords:
            lengths = [-(-size // character_bits) for size in bits]
            return cls(tape, np.flatnonzero(np.isin(tape.length, lengths)), lengths, character_bits)

        return max(map(stored_in, CHARACTER_BITS if seven_track else [8]), key=len)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def address(self) -> NDArray[np.int64]:
        return address_of(self.index)

    def sample(self, most: int = 32) -> Bytes:
        """A row for each of some records from all over the tape, to detect a format by."""
        index = self.index[sample_of(self.index >= 0, most)]
        return self.tape.gather(self.tape.position[index], min(self.lengths))

    def chunks(self) -> Sequence[Bytes]:
        """A row for each record, some at a time."""
        return self.tape.chunks(self.tape.position[self.index], min(self.lengths))

    def values(self, layout: Layout) -> dict[str, NDArray]:
        """Every field of `layout` by its name, with a row for each record."""
        raw = layout.extract(self.chunks(), (field.name for field in layout), self.character_bits)
        return {name: layout[name].convert(words) for name, words in raw.items()}

    def check(self, others: Mask | None = None) -> tuple[Mask, list[Finding]]:
        """Which records of the tape have wrong parity; and findings for those and for odd lengths.

        `others` marks the records of the tape that are known to be something else, such as labels.
        """
        tape = self.tape
        known = np.zeros(len(tape), np.bool_) if others is None else others.copy()
        known[self.index] = True
        # Packed characters have lost their parity.
        faults = check_characters(tape, np.flatnonzero(known & (self.character_bits == 6)))
        return faults.damaged, faults.findings + record_findings(
            tape,
            "record-length",
            ~known,
            lambda run: (
                f"A record has {count_of(int(tape.length[run.start]), 'byte')}, not "
                f"{self.lengths[0]:,}. Nothing tells which are missing or extra, so it is left out."
            ),
        )
