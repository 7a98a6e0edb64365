"""Where a scene gets its traces: at once for a figure, in the background for the window."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from spacetape.figures import Marks, Trace, TraceKey, Viewport, VisibleData
from spacetape.model import Archive, Cancelled, SpacetapeError, overlap
from spacetape_browser.state import State
from spacetape_browser.tasks import Task, Tasks

PREPARING = "Preparing…"
CANCELLED = "Cancelled. Press F5 to plot it."

_SAMPLES_WORTH_A_PROGRESS_BAR = 2_000_000


class TraceCache(QObject):
    """Answers with what it has, and notes what it lacks. `fetch` then gets that."""

    arrived = Signal()

    def __init__(self, state: State, tasks: Tasks, parent: QObject) -> None:
        super().__init__(parent)
        tasks.changed.connect(self._notice_cancellation)
        self._state, self._tasks = state, tasks
        self._kept: dict[TraceKey | Archive, Any] = {}
        self._asked: dict[TraceKey | Archive, None] = {}
        self._visible: dict[tuple[Trace, str], tuple[Viewport, VisibleData | str]] = {}
        self._stale: dict[tuple[Trace, str], Viewport] = {}
        self._preparing: tuple[Task, set] | None = None
        self._looking: Task | None = None

    def trace(self, trace_key: TraceKey) -> Trace | str:
        self._asked[trace_key] = None
        if trace_key not in self._kept and (earlier := self._earlier(trace_key)):
            trace_key, self._asked[earlier] = earlier, None
        return self._kept.get(trace_key, PREPARING)

    def _earlier(self, trace_key: TraceKey) -> TraceKey | None:
        """The same trace before more tapes arrived, which is shown until the new one is ready."""
        kept = (key for key in self._kept if self._state.has_grown and isinstance(key, TraceKey))
        alike = (key for key in kept if replace(key, archive=trace_key.archive) == trace_key != key)
        return next((key for key in alike if key.archive.title == trace_key.archive.title), None)

    def marks(self, archive: Archive) -> Marks | None:
        self._asked[archive] = None
        marks = self._kept.get(archive)
        return marks if isinstance(marks, Marks) else None

    def visible(self, trace: Trace, viewport: Viewport) -> VisibleData | str:
        key = (trace, viewport.quantity)
        seen, visible = self._visible.get(key, (None, PREPARING))
        if seen == viewport:
            return visible
        if trace.is_quick:
            self._visible[key] = (viewport, _attempt(partial(trace.look, viewport)))
            return self._visible[key][1]
        self._stale[key] = viewport
        return visible if seen and _stands_in(seen, viewport) else PREPARING

    def fetch(self) -> None:
        """Start on what was asked for since the last call, and forget everything else."""
        asked, stale, self._asked, self._stale = self._asked, self._stale, {}, {}
        self._kept = {key: made for key, made in self._kept.items() if key in asked}
        self._visible = {
            key: seen for key, seen in self._visible.items() if key[0].trace_key in asked
        }
        self._prepare([key for key in asked if key not in self._kept])
        if stale and self._looking not in self._tasks.running:
            self._looking = self._tasks.start(partial(_look_at, stale), self._take_visible)

    def retry(self) -> None:
        """Forget what failed or was cancelled."""
        self._kept = {key: made for key, made in self._kept.items() if not isinstance(made, str)}
        self._visible = {
            k: seen for k, seen in self._visible.items() if not isinstance(seen[1], str)
        }

    def _notice_cancellation(self) -> None:
        if self._preparing and self._preparing[0].cancelled:
            self._take(dict.fromkeys(self._preparing[1], CANCELLED))

    def _prepare(self, missing: list[TraceKey | Archive]) -> None:
        if self._preparing and self._preparing[1] == set(missing):
            return
        if self._preparing:
            self._preparing[0].cancel()
            self._preparing = None
        if missing:
            label = "Preparing the plots" if _is_long(missing) else ""
            task = self._tasks.start(
                partial(_make, missing),
                self._take,
                label=label,
                key=self,
                failed=partial(self._fail, missing),
            )
            self._preparing = (task, set(missing))

    def _take(self, made: dict) -> None:
        for trace_key, trace in made.items():
            earlier = self._earlier(trace_key) if isinstance(trace, Trace) else None
            for (shown, quantity), (seen, visible) in list(self._visible.items()):
                if shown.trace_key == earlier:  # no view is without pixels, so this one is stale
                    self._visible[trace, quantity] = replace(seen, pixels=0), visible
        self._kept |= made
        self._preparing = None
        self.arrived.emit()

    def _fail(self, missing: list, error: Exception) -> None:
        self._take(dict.fromkeys(missing, f"This could not be plotted: {error}"))
        self._tasks.failed.emit(error)

    def _take_visible(self, by_trace: dict) -> None:
        self._visible |= by_trace
        self.arrived.emit()


def _attempt(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except Cancelled:
        raise
    except SpacetapeError as error:
        return str(error)


def _make(missing: list[TraceKey | Archive]) -> dict:
    return {
        key: _attempt(partial(Trace, key)) if isinstance(key, TraceKey) else Marks(key.findings)
        for key in missing
    }


def _look_at(stale: dict[tuple[Trace, str], Viewport]) -> dict:
    return {key: (view, _attempt(partial(key[0].look, view))) for key, view in stale.items()}


def _is_long(missing: Iterable[TraceKey | Archive]) -> bool:
    """A derived channel counts as long as the series that its name begins with."""
    samples = sum(
        len(key.archive.series.get(re.split("[/.]", key.name)[0], ()))
        for key in missing
        if isinstance(key, TraceKey)
    )
    return samples > _SAMPLES_WORTH_A_PROGRESS_BAR


def _stands_in(old: Viewport, new: Viewport) -> bool:
    """Whether the last visible data may be shown until the right data arrive."""
    overlaps = overlap(old.span, new.span)
    return overlaps and old.span[1] - old.span[0] < 8 * (new.span[1] - new.span[0])
