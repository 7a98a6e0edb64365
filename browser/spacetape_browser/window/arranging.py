"""Browse and Inspect: which of them the window is in, and the commands that change it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction

from spacetape.model import DecodedTape
from spacetape_browser.loading.opened import Outcome
from spacetape_browser.state import Place
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.window.centre import Centre
from spacetape_browser.window.context import Context
from spacetape_browser.window.docks import Docks

SWITCH_KEYS = "Ctrl+B"


class Arranging(QObject):
    """Tapes without samples open on their map. Others open in what the user chose last."""

    def __init__(self, context: Context, centre: Centre, docks: Docks) -> None:
        super().__init__(context.window)
        self._state, self._centre, self._docks = context.state, centre, docks
        self._chosen = self._current = "browse"
        self._inspecting = "inspect"
        """Or `map`: how Inspect was left."""
        self.browse = self._choice("&Browse", "the plots", partial(self.choose, "browse"))
        self.inspect = self._choice(
            "&Inspect",
            "the verdict, the findings and the bytes",
            lambda: self.choose(self._inspecting),
        )
        centre.tabs.tabBarClicked.connect(lambda tab: self.choose("map" if tab == 1 else "inspect"))
        docks.wanted.connect(self._bring_back)
        context.state.archives_changed.connect(self._follow_archives)
        context.loader.changed.connect(self._follow_opening)
        self._follow_archives()

    def _choice(self, text: str, favoured: str, choose: Callable[[], None]) -> QAction:
        action = make_action(self, text, choose)
        action.setCheckable(True)
        action.setToolTip(f"Give the room to {favoured} ({SWITCH_KEYS} switches)")
        return action

    def choose(self, name: str) -> None:
        if self._state.span:
            self._chosen = name
        self._show(name)
        self._centre.setFocus()

    def switch(self) -> None:
        self.choose(self._inspecting if self._current == "browse" else "browse")

    def show_plots(self) -> None:
        if self._current == "map":
            self.choose("inspect")

    def focus_plots(self) -> None:
        self.show_plots()
        self._centre.setFocus()

    def switch_docks(self) -> None:
        """Leave the whole window to its centre, or bring the docks back."""
        self._docks.arrange(None) if self._docks.arrangement else self._bring_back()

    def _bring_back(self) -> None:
        self._docks.arrange(self._current if self._state.archives else None)

    def _show(self, name: str) -> None:
        state = self._state
        self._current = name = name if state.span else "map"
        if name != "browse" and state.span:
            self._inspecting = name
        self.browse.setEnabled(bool(state.span))
        self.inspect.setEnabled(bool(state.archives))
        self.browse.setChecked(name == "browse")
        self.inspect.setChecked(name != "browse" and bool(state.archives))
        if name != self._docks.arrangement:
            self._docks.arrange(None)  # before the new centre can push them about
        self._centre.show_page(name)
        self._bring_back()
        if name != "browse" and not state.place:
            self._go_to_first([tape for archive in state.archives for tape in archive.tapes])

    def _follow_archives(self) -> None:
        if self._state.has_grown:
            return
        if not self._state.archives:
            self._chosen, self._inspecting = "browse", "inspect"
        self._show(self._chosen)

    def _follow_opening(self, outcome: Outcome) -> None:
        new = [] if outcome.was_shown else outcome.new_tapes(self._state.archives)
        if any(archive.span for archive, _ in new):
            self.show_plots()
        elif any(tape.tape for _, tape in new):
            self._go_to_first([tape for _, tape in new])
            self._show("map")

    def _go_to_first(self, tapes: list[DecodedTape]) -> None:
        if tape := next((decoded.tape for decoded in tapes if decoded.tape), None):
            self._state.set_place(Place(tape.origin(0)))
