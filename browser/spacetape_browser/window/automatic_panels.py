"""Keeping something useful in the plots as tapes open and close, and as the view moves."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, QTimer

from spacetape.figures import Panel, default_panels, sectored_channels
from spacetape.model import Archive, Span, overlap
from spacetape_browser.loading.loader import Loader
from spacetape_browser.loading.opened import Outcome
from spacetape_browser.plotting import drop_closed, plotted
from spacetape_browser.state import State

_MOST_SHARED_PANELS = 4


class AutomaticPanels(QObject):
    """Until the user arranges panels, they are the defaults of the instruments in view."""

    def __init__(self, state: State, loader: Loader, parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._loader = state, loader
        self._automatic: tuple[Panel, ...] = ()
        self._in_view: list[str] = []
        self._whole: Span | None = None
        self._titles: set[str] = set()
        # Panels must not be replaced in the middle of an event of theirs.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._follow_view)
        state.view_changed.connect(self._soon.start)
        loader.changed.connect(self._follow_archives)

    def _follow_archives(self, outcome: Outcome) -> None:
        state = self._state
        untouched = state.panels == self._automatic
        drop_closed(state)
        if not state.archives:
            state.set_selection(None)
            state.set_background(None)
            state.set_intervals(each for each in state.intervals if each.kind == "user")
        known = self._titles if outcome.was_shown else set()
        self._titles = {archive.title for archive in state.archives}
        untouched |= not state.panels
        if untouched:
            self._automatic = state.panels
        new = list(dict.fromkeys(a for a, _ in outcome.new_tapes(state.archives) if a.span))
        if new:
            if state.view and not outcome.was_shown:
                state.about_to_jump.emit()
            # The view grows with the tapes that arrive, until the user moves it.
            if not outcome.was_shown or state.view == self._whole:
                self._whole = new[0].span
                state.set_view(self._whole)
        elif not self._archives_in_view():
            state.set_view(next((a.span for a in state.archives if a.span), None))
        if not untouched:
            self._add_missing([archive for archive in new if archive.title not in known])
        if untouched or not outcome.was_shown:
            self._in_view = []
        self._follow_view()

    def _archives_in_view(self) -> list[Archive]:
        view = self._state.view
        return [a for a in self._state.archives if view and a.span and overlap(a.span, view)]

    def _follow_view(self) -> None:
        state, archives = self._state, self._archives_in_view()
        titles = [archive.title for archive in archives]
        if not archives or titles == self._in_view:
            return
        first_time, self._in_view = not self._in_view, titles
        if state.panels == self._automatic or not state.panels:
            each = max(_MOST_SHARED_PANELS // len(archives), 1) if len(archives) > 1 else None
            state.set_panels(panel for a in archives for panel in default_panels(a)[:each])
            self._automatic = state.panels
        elif not any(channel.archive in titles for channel in plotted(state)):
            self._add_missing(archives[:1])
        chosen = state.sector_channel
        if chosen.archive not in titles if chosen else first_time:
            self._choose_sectors(archives)

    def _add_missing(self, archives: Sequence[Archive]) -> None:
        panels = self._state.panels
        shown = {channel.archive for channel in plotted(self._state)}
        more = [p for a in archives if a.title not in shown for p in default_panels(a)[:1]]
        self._state.set_panels([*panels, *more])

    def _choose_sectors(self, archives: Sequence[Archive]) -> None:
        shown = plotted(self._state)
        if sectored := sectored_channels(archives):
            self._state.set_sector_channel(next((c for c in shown if c in sectored), sectored[0]))
