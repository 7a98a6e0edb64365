"""Typing the dead time, and a warning when it leaves plotted rates without a value."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker

from spacetape.analysis import derive
from spacetape.analysis.internal import blanking_warning
from spacetape.model import Archive, SpacetapeError, parse_dead_time
from spacetape_browser.plotting import plotted
from spacetape_browser.widgets.number_box import NumberBox
from spacetape_browser.window.context import Context

_MICROSECONDS = 1e6


def _microseconds(text: str) -> float:
    return parse_dead_time(text) * _MICROSECONDS


def _known_rates(archive: Archive, name: str, dead_time: float) -> int:
    chunks = derive(archive, name, dead_time=dead_time).chunks(step="Checking the dead time")
    return sum(int(np.isfinite(chunk.rate).sum()) for chunk in chunks)


def _blanks_any(channels: Iterable[tuple[Archive, str]], dead_time: float) -> bool:
    for archive, name in channels:
        with suppress(SpacetapeError):  # its panel says why the channel cannot be shown
            if _known_rates(archive, name, dead_time) < _known_rates(archive, name, 0):
                return True
    return False


class DeadTimeBox(NumberBox):
    """In microseconds. It starts at a nanosecond, so that 2e-6, meant as seconds, is refused."""

    def __init__(self, context: Context) -> None:
        super().__init__("Dead time", 0.001, 1e7, unset="off", convert=_microseconds)
        self.setSuffix(" µs")
        self.setSingleStep(1)
        self.setToolTip("Correct rates for your own dead time: µs, or such as 500 ns; 0 is off")
        self._state, self._tasks, self._notices = context.state, context.tasks, context.notices
        self._told = {"error": "", "warning": ""}
        self.valueChanged.connect(self._set_dead_time)
        self.refused.connect(lambda reason: self._tell("error", reason))
        self._state.display_changed.connect(self._show_dead_time)
        for signal in (self._state.display_changed, self._state.panels_changed):
            signal.connect(self._check_rates)

    def _set_dead_time(self, microseconds: float) -> None:
        self._state.set_display(dead_time=parse_dead_time(f"{microseconds!r}us"))

    def _show_dead_time(self) -> None:
        with QSignalBlocker(self):
            self.setValue(self._state.display.dead_time * _MICROSECONDS)

    def _check_rates(self) -> None:
        state, dead_time = self._state, self._state.display.dead_time
        if not dead_time:
            self._tell("warning", "")
            return
        shown = [
            (archive, channel.name)
            for channel in (*plotted(state), state.sector_channel)
            if channel and (archive := state.archive_titled(channel.archive))
        ]

        def report(blanked: bool) -> None:
            if dead_time == state.display.dead_time:
                self._tell("warning", blanking_warning(dead_time) if blanked else "")

        self._tasks.start(partial(_blanks_any, shown, dead_time), report, key=self)

    def _tell(self, severity: str, text: str) -> None:
        """In place of the last notice of this severity. One that was dismissed stays so."""
        if text != self._told[severity]:
            self._notices.withdraw(self._told[severity])
            self._told[severity] = text
            if text:
                self._notices.add(severity, text)
