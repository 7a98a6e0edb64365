"""Showing the tapes of a shelf while the rest are still being read."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from spacetape.io.hdf5 import is_hdf5
from spacetape.model import Archive, SpacetapeError
from spacetape.pipeline import for_analysis, join_by_instrument
from spacetape_browser.loading.opened import Opened, Outcome

_SLOW_BYTES = 1_000_000
_LEAST_SECONDS = 0.7
_READING_TO_SHOWING = 5
"""Showing more tapes takes longer, and so is done less often. That keeps the whole linear."""


class Arrivals:
    """Call it in the worker thread, as each of the `wanted` inputs has been read."""

    def __init__(
        self, wanted: Sequence[Opened], show: Callable[[Outcome, list[Archive]], None]
    ) -> None:
        self._show = show
        is_slow = any(not is_hdf5(one.item.path) for one in wanted[:1]) and (
            sum(one.item.size for one in wanted[1:]) > _SLOW_BYTES
        )
        self._due = time.monotonic() + _LEAST_SECONDS * (not is_slow)

    def __call__(self, outcome: Outcome) -> None:
        began = time.monotonic()
        if began < self._due or not any(part.span for one in outcome.new for part in one.parts):
            return
        parts = (part for one in outcome.opened for part in one.parts)
        archives = join_by_instrument(parts)
        with suppress(SpacetapeError):  # a clash with the calibration is told at the end
            archives = for_analysis(archives, outcome.calibration, [])
        for archive in archives:
            _ = archive.span  # cached here, because it may read from disk
        self._show(replace(outcome, opened=[*outcome.opened], new=[*outcome.new]), archives)
        outcome.was_shown, ended = True, time.monotonic()
        self._due = ended + max(_READING_TO_SHOWING * (ended - began), _LEAST_SECONDS)
