"""Opening, reopening and closing tapes, one request after another, off the GUI thread."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from spacetape.io.catalog import read_catalog
from spacetape.model import Archive, Calibration, DecodedTape, SpacetapeError
from spacetape.pipeline import Request, for_analysis, join_by_instrument, with_catalog
from spacetape.quality import ShelfCatalog
from spacetape.tape import find_inputs
from spacetape_browser.loading.arrivals import Arrivals
from spacetape_browser.loading.opened import (
    Meanwhile,
    Opened,
    Outcome,
    fits_in_memory,
    read_all,
    same_tape,
)
from spacetape_browser.state import State
from spacetape_browser.tasks import Task, Tasks

Change = Callable[[Outcome], None]
"""Edits the list of open inputs, in a worker thread."""
Then = Callable[[Outcome], object]


class Loader(QObject):
    """The only writer of `State.archives`. A change that is not completed leaves no trace."""

    finished = Signal(object)
    """With the `Outcome`, after the state has the new archives."""
    changed = Signal(object)
    """As `finished`, and also with the `Outcome` so far, while more tapes are being read."""
    busy_changed = Signal()

    def __init__(self, state: State, tasks: Tasks, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.opened: tuple[Opened, ...] = ()
        self.catalog: ShelfCatalog | None = None
        self.calibration: Calibration | None = None
        self._state, self._tasks = state, tasks
        self._waiting: deque[tuple[str, Change, Then | None]] = deque()
        self._task: Task | None = None
        self._undo: Callable[[], None] | None = None
        """Puts back what was open, while the tapes of an unfinished opening are shown."""
        tasks.changed.connect(self._advance)

    @property
    def busy(self) -> bool:
        return self._task is not None

    @property
    def merge(self) -> str:
        """One policy holds for all that is open, because overlaps reach from tape to tape."""
        return _merge_of(self.opened)

    def input_of(self, tape: DecodedTape) -> Opened | None:
        return next((one for one in self.opened if one.part_with(tape)), None)

    def open(
        self,
        paths: Sequence[Path],
        request: Request | None = None,
        then: Then | None = None,
        instead_of: Sequence[Opened] = (),
    ) -> None:
        """Add to what is open. With a `request`, inputs that are already open are read anew."""

        def change(outcome: Outcome) -> None:
            how = request or Request(merge=_merge_of(outcome.opened))
            whole = {one.key for one in outcome.opened if not (one.failed or one.closed)}
            wanted: list[Opened] = []
            for one in (Opened(item, how) for item in find_inputs(paths, outcome.errors)):
                is_open = any(one.key < key or (one.key == key and not request) for key in whole)
                (outcome.already_open if is_open else wanted).append(one)
            only_adds = not (instead_of or outcome.catalog or (request and outcome.opened))
            _read_if_fitting(wanted, outcome, Arrivals(wanted, self._show) if only_adds else None)
            if not outcome.errors:
                gone = {one.key for one in instead_of}
                outcome.opened = [one for one in outcome.opened if one.key not in gone]

        self._queue("Opening", change, then)

    def reopen(self, inputs: Sequence[Opened], request: Request | None = None) -> None:
        """Read inputs again, with another request or their own, however large they are."""
        wanted = [replace(one, request=request or one.request, parts=()) for one in inputs]
        self._queue("Opening", lambda outcome: _read_under_one_policy(wanted, outcome))

    def replace_all(self, find: Callable[[Outcome], list[Opened]], then: Then) -> None:
        """Open what `find` returns in place of what is open, unless none of it can be read."""

        def change(outcome: Outcome) -> None:
            before, outcome.opened = outcome.opened, []
            _read_if_fitting(find(outcome), outcome)
            if all(one.failed for one in outcome.fresh):
                outcome.opened, outcome.fresh, outcome.new = before, [], []
                outcome.calibration = self.calibration

        self._queue("Opening", change, then)

    def set_merge(self, merge: str) -> None:
        self._queue("Merging overlaps", lambda outcome: _impose_merge(merge, outcome))

    def set_catalog(self, source: str | Path | None, then: Then | None = None) -> None:
        """Check all that is open against it, until another is set or all is closed."""

        def change(outcome: Outcome) -> None:
            outcome.catalog = read_catalog(source) if source else None

        self._queue("Checking the catalog", change, then)

    def set_calibration(self, path: Path | None) -> None:
        """It holds for all that is open, until another is set or all is closed."""

        def change(outcome: Outcome) -> None:
            outcome.calibration = Calibration.read(path) if path else None

        self._queue("Calibrating", change)

    def close_tape(self, tape: DecodedTape) -> None:
        def change(outcome: Outcome) -> None:
            left = (
                one.without(part) if (part := one.part_with(tape)) else one
                for one in outcome.opened
            )
            outcome.opened = [one for one in left if one.parts]

        self._queue(f"Closing {tape.name}", change)

    def close_all(self) -> None:
        self.cancel()
        self._commit(Outcome([]), [])

    def cancel(self) -> None:
        self._waiting.clear()
        if self._task:
            self._task.cancel()
            self._task = None
            self._take_back()
            self.busy_changed.emit()

    def _queue(self, label: str, change: Change, then: Then | None = None) -> None:
        self._advance()  # so that an earlier Cancel does not take this request with it
        self._waiting.append((label, change, then))
        self._advance()

    def _advance(self) -> None:
        if self._task and self._task.cancelled:
            self.cancel()
        if self._task in self._tasks.running or not (self._task or self._waiting):
            return
        self._task = self._start(*self._waiting.popleft()) if self._waiting else None
        self.busy_changed.emit()

    def _start(self, label: str, change: Change, then: Then | None) -> Task:
        before, catalog, calibration = list(self.opened), self.catalog, self.calibration

        def work() -> tuple[Outcome, list[Archive] | None]:
            outcome = Outcome(list(before), catalog=catalog, calibration=calibration)
            change(outcome)
            same = outcome.catalog is catalog and outcome.calibration is calibration
            if outcome.opened == before and same:
                return outcome, None
            archives = join_by_instrument(part for one in outcome.opened for part in one.parts)
            if outcome.catalog:
                archives = with_catalog(archives, outcome.catalog)
            try:
                archives = for_analysis(archives, outcome.calibration, outcome.unused)
            except SpacetapeError as error:
                if outcome.opened == before:
                    raise
                # Tapes open and close even if the calibration clashes with them.
                outcome.errors.append(SpacetapeError(f"The calibration is not used. {error}"))
                archives, outcome.calibration = for_analysis(archives, None), None
            for archive in archives:
                _ = archive.span  # cached here, because it may read from disk
            return outcome, archives

        def done(result: tuple[Outcome, list[Archive] | None]) -> None:
            self._undo = None
            self._commit(*result)
            if then:
                then(result[0])

        def failed(error: Exception) -> None:
            self._take_back()
            self._tasks.failed.emit(error)

        # Starting a task announces a change, which must not start the next one.
        self._tasks.changed.disconnect(self._advance)
        task = self._tasks.start(work, done, label=label, failed=failed)
        self._tasks.changed.connect(self._advance)
        return task

    def _show(self, so_far: Outcome, archives: list[Archive]) -> None:
        """In the worker thread."""

        def show() -> None:
            before = Outcome(list(self.opened), calibration=self.calibration)
            self._undo = self._undo or partial(self._commit, before, list(self._state.archives))
            self._publish(so_far, archives)

        self._tasks.hand_over(show)

    def _take_back(self) -> None:
        undo, self._undo = self._undo, None
        if undo:
            undo()

    def _commit(self, outcome: Outcome, archives: list[Archive] | None) -> None:
        self._publish(outcome, archives)
        self.finished.emit(outcome)

    def _publish(self, outcome: Outcome, archives: list[Archive] | None) -> None:
        if archives is not None:
            self.calibration = outcome.calibration if archives or not self.opened else None
            self.opened = tuple(outcome.opened)
            self.catalog = outcome.catalog if archives else None
            if not self._place_survives(archives):
                self._state.set_place(None)
            self._state.set_archives(archives, arriving=outcome.was_shown)
        self.changed.emit(outcome)

    def _place_survives(self, archives: Sequence[Archive]) -> bool:
        place = self._state.place
        found = place and self._state.tape_named(place.origin.tape)
        if not found:
            return False
        old = found[1]
        tapes = (tape for archive in archives for tape in archive.tapes if tape.name == old.name)
        return any(same_tape(tape, old) or _same_records(tape, old) for tape in tapes)


def _same_records(one: DecodedTape, other: DecodedTape) -> bool:
    """Whether a tape that was read again is cut into the same files and records."""
    return np.array_equal(one.tape.file, other.tape.file) and one.tape.paths == other.tape.paths


def _merge_of(opened: Sequence[Opened]) -> str:
    return (opened[0].request if opened else Request()).merge


def _read_if_fitting(
    wanted: list[Opened], outcome: Outcome, meanwhile: Meanwhile | None = None
) -> None:
    if fits_in_memory(wanted):
        _read_under_one_policy(wanted, outcome, meanwhile)
    else:
        outcome.too_large = wanted


def _read_under_one_policy(
    wanted: list[Opened], outcome: Outcome, meanwhile: Meanwhile | None = None
) -> None:
    read_all(wanted, outcome, meanwhile)
    if outcome.fresh:
        _impose_merge(wanted[0].request.merge, outcome)


def _impose_merge(merge: str, outcome: Outcome) -> None:
    """All tapes change policy, or none does: a mix would keep copies by no stated rule."""
    others = [
        replace(one, request=replace(one.request, merge=merge))
        for one in outcome.opened
        if one.request.merge != merge
    ]
    redone = Outcome(list(outcome.opened))
    read_all([one for one in others if not one.failed], redone)
    if redone.errors or redone.too_large:
        raise redone.errors[0] if redone.errors else MemoryError()
    for one in others:
        if one.failed:
            redone.put(one)
    outcome.opened = redone.opened
