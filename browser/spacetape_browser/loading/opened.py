"""The inputs that are open, and the work of reading more. Nothing here touches Qt."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import psutil

from spacetape.io.hdf5 import is_hdf5
from spacetape.model import Archive, Calibration, DecodedTape
from spacetape.pipeline import Request, open_each
from spacetape.quality import ShelfCatalog
from spacetape.tape import Input

MEMORY_PER_BYTE = 8
"""The most that decoding needs, for each byte of a raw tape."""


@dataclass(frozen=True, eq=False)
class Opened:
    """An input, how to read it, and (once it is read) an archive for each of its tapes."""

    item: Input
    request: Request
    parts: tuple[Archive, ...] = ()
    closed: tuple[str, ...] = ()
    """The tapes of the input that the user has closed."""
    failed: bool = False

    @cached_property
    def key(self) -> frozenset[str]:
        """The same for every way to name the input."""
        return frozenset(map(os.path.realpath, self.item.files))

    @property
    def paths(self) -> tuple[Path, ...]:
        """What to name, to open this input and no other. An absent tape has no name to give."""
        if self.item.absence:
            return ()
        return self.item.files if len(self.item.files) > 1 else (self.item.path,)

    def part_with(self, tape: DecodedTape) -> Archive | None:
        return next((p for p in self.parts if any(same_tape(t, tape) for t in p.tapes)), None)

    def without(self, part: Archive) -> "Opened":
        parts = tuple(other for other in self.parts if other is not part)
        return replace(self, parts=parts, closed=(*self.closed, part.tapes[0].name))


@dataclass
class Outcome:
    """What is open after a piece of work, and what the user must be told of it."""

    opened: list[Opened]
    fresh: list[Opened] = field(default_factory=list)
    """What was read."""
    new: list[Opened] = field(default_factory=list)
    """What was read and had not been open."""
    errors: list[Exception] = field(default_factory=list)
    too_large: list[Opened] = field(default_factory=list)
    already_open: list[Opened] = field(default_factory=list)
    was_shown: bool = False
    """Whether the user has already been shown the first of what is new."""
    catalog: ShelfCatalog | None = None
    """What all that is open is checked against."""
    calibration: Calibration | None = None
    unused: list[str] = field(default_factory=list)
    """The entries of the calibration that suit no open tape."""

    def put(self, one: Opened) -> None:
        """In the place of the same input or of parts of it, or else last."""
        opened = (one if other.key <= one.key else other for other in self.opened)
        self.opened = list(dict.fromkeys(opened))
        self.fresh.append(one)
        if one not in self.opened:
            self.opened.append(one)
            self.new.append(one)

    def new_tapes(self, archives: Sequence[Archive]) -> list[tuple[Archive, DecodedTape]]:
        """The tapes of `archives` that come from `new` inputs."""
        new = {id(t.record_start) for one in self.new for part in one.parts for t in part.tapes}
        return [(a, tape) for a in archives for tape in a.tapes if id(tape.record_start) in new]


Meanwhile = Callable[[Outcome], None]
"""Gets what has been read so far, between one input and the next."""


def same_tape(one: DecodedTape, other: DecodedTape) -> bool:
    """Joining may rename a tape, but it keeps its arrays."""
    return one.record_start is other.record_start


def available_memory() -> int:
    return psutil.virtual_memory().available


def fits_in_memory(wanted: Sequence[Opened]) -> bool:
    raw = sum(one.item.size for one in wanted if not is_hdf5(one.item.path))
    return raw * MEMORY_PER_BYTE <= available_memory()


def read_all(
    wanted: Sequence[Opened], outcome: Outcome, meanwhile: Meanwhile | None = None
) -> None:
    """Read each input into `outcome`. A failure never costs what was open before."""
    was_open = {one.key for one in outcome.opened if not one.failed}
    # A fault of our own must not cost the other inputs either.
    results = open_each([(one.item, one.request) for one in wanted], survived=Exception)
    with closing(results):
        for number, one in enumerate(wanted):
            try:
                if meanwhile and number:
                    meanwhile(outcome)
                parts, error = next(results)
            except MemoryError:
                outcome.too_large = list(wanted[number:])
                return
            if error is None:
                kept = tuple(part for part in parts if part.tapes[0].name not in one.closed)
                outcome.put(replace(one, parts=kept, failed=False))
                continue
            outcome.errors.append(error)
            if len(wanted) > 1 and one.key not in was_open:
                outcome.put(replace(one, parts=tuple(parts), failed=True))
