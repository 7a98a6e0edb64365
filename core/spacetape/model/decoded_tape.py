"""A tape together with how it was read, and the times that its records turned out to cover."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spacetape.model.progress import checkpoint
from spacetape.model.tape import Tape
from spacetape.model.times import NO_TIME, Span

DECODER_VERSION = 2
"""Of all the decoders together. It rises with each release that decodes any tape differently."""

RUN = np.dtype(
    [(name, np.int64) for name in ("start", "stop", "unit", "first_address", "last_address")]
)
"""Frames of one file that follow each other without a break. `unit` is the duration of one."""


@dataclass(frozen=True)
class Unrecognised:
    """Why a tape has no format, in the parts that are shown apart."""

    REMEDY = (
        "To force a format, give --format ID (Open with options, in the window); to describe one, "
        "give --layout FILE."
    )

    problem: str
    tried: str
    """The formats, with the reason of each for refusing the tape."""

    @property
    def brief(self) -> str:
        return f"{self.problem} {self.REMEDY}"

    def __str__(self) -> str:
        return f"{self.brief} Tried: {self.tried}."


@dataclass(frozen=True, eq=False)
class DecodedTape:
    tape: Tape
    record_start: NDArray[np.int64]
    """A time for each record of the tape; `NO_TIME` for labels and the like."""
    record_stop: NDArray[np.int64]
    runs: NDArray[np.void]
    """Of type `RUN`, in the order of the tape; if there are `run_counts`, type after type."""
    format: str | None = None
    spacecraft: str | None = None
    simulated: bool = False
    character_bits: int = 8
    """6 where each stored byte is a seven-track character."""
    options: Mapping[str, str] = field(default_factory=dict)
    """What the user forced, `year` included."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Every option as it was settled, by the user or by a probe. The inspector needs no more."""
    layout_text: str = ""
    """The user's layout file, if one describes this tape."""
    note: str = ""
    """Why the tape has no series, or else what its reader must know, such as unread bytes."""
    unrecognised: Unrecognised | None = None
    """The parts of the note, and what was tried, if no format knows the tape."""
    file_digests: tuple[str, ...] = ()
    """The SHA-256 of each file's records, if it is already known."""
    excerpt: str = ""
    """Such as `selection, 1 h averages`, if only exported samples are left, and no raw records."""
    decoder_version: int = DECODER_VERSION
    run_counts: Mapping[str, int] = field(default_factory=dict)
    """How many of the runs each type of record has, if a layout gives times to several."""
    type_of: Mapping[str, str] = field(default_factory=dict)
    """Then also the type that each `series/NAME` and `tables/NAME` comes from."""
    catalog: Path | None = None
    """The one that the tape was checked against. It is not stored."""
    is_listed: bool = False
    """Whether that catalog has rows for it."""

    @property
    def name(self) -> str:
        return self.tape.name

    @property
    def label(self) -> str:
        """The name, and whether it is simulated."""
        return f"{self.name} (simulated)" if self.simulated else self.name

    def records_sha256(self, file: int) -> str:
        """Of a file's records, end to end, without their framing."""
        tape, place = self.tape, self.tape.place_of(file)
        if self.file_digests:
            return self.file_digests[place]
        digest = hashlib.sha256()
        for data in tape.contents(tape.records_of(file)):
            checkpoint(f"Summing the files of {tape.name}", place, tape.file_count)
            digest.update(data)
        return digest.hexdigest()

    def file_sha256(self, file: int) -> str:
        """What `sha256sum` gives for the file: as it lies on disk, or else once it is extracted.

        Empty if an early HDF5 file has not kept it.
        """
        if on_disk := self.tape.disk_files:
            return on_disk[self.tape.place_of(file)].digest()
        return self.records_sha256(file)

    def runs_of(self, record_type: str) -> NDArray[np.void]:
        """All of them, if the tape does not tell types apart."""
        own = [name == record_type for name in self.run_counts]
        return self.runs[np.repeat(own, [*self.run_counts.values()])] if own else self.runs

    def span(self, indices: range | None = None) -> Span | None:
        """The time that these records cover, or the whole tape's."""
        rows = slice(None) if indices is None else slice(indices.start, indices.stop)
        starts = self.record_start[rows]
        if not (timed := starts != NO_TIME).any():
            return None
        return int((starts if timed.all() else starts[timed]).min()), int(
            self.record_stop[rows].max()
        )
