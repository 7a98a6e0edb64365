"""The command that describes a tape's format, and reads the tape again by the result."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction

from spacetape.decoding import YEAR
from spacetape.formats.layout_files import shipped_folder
from spacetape.formats.user import first_draft
from spacetape.inspection import Chosen, Meaning, first_data
from spacetape.model import DecodedTape, SpacetapeError
from spacetape.pipeline import Request, offered_layouts
from spacetape_browser.docks.inspector.controls import describing_title
from spacetape_browser.docks.inspector.dock import InspectorDock
from spacetape_browser.docks.tree.dock import TreeDock
from spacetape_browser.layout_editor.draft import Draft
from spacetape_browser.layout_editor.window import LayoutWindow
from spacetape_browser.loading.opened import Opened
from spacetape_browser.widgets.controls import make_action
from spacetape_browser.window.context import Context


def notice_text(decoded: DecodedTape) -> str:
    """Why nothing was decoded. The notice's buttons are the remedy, and the reasons are long."""
    why = decoded.unrecognised
    if why and (layouts := offered_layouts(decoded)):
        return f"{why.problem} The layout {' or '.join(layouts)} is for tapes of this name."
    return f"{why.problem} The details list what was tried." if why else decoded.note


class Describing(QObject):
    """Keeps an editor for each input, and lets none go with the main window unasked."""

    def __init__(self, context: Context) -> None:
        super().__init__(context.window)
        self._context = context
        self.windows: dict[tuple[frozenset[str], str], LayoutWindow] = {}

    def action(self, tree: TreeDock, inspector: InspectorDock) -> QAction:
        """For the tree's current tape. The inspector's wishes are heard from now on too."""

        def follow() -> None:
            action.setText(describing_title(tree.current_tape))
            action.setEnabled(tree.current_tape is not None)

        def run() -> None:
            if decoded := tree.current_tape:
                self.describe(decoded)

        action = make_action(self, "", run, "Ctrl+Shift+D", "file-document-edit-outline")
        action.setToolTip("")  # so that it follows the text
        tree.rows.modelReset.connect(follow)
        tree.selectionModel().currentChanged.connect(follow)
        follow()
        inspector.describe_wanted.connect(self.describe)
        inspector.field_wanted.connect(self.add_field)
        return action

    def offer(self, decoded: DecodedTape) -> dict[str, Callable[[], object]]:
        """For the notice of a tape from which nothing was decoded."""
        offered = len(decoded.tape) and (decoded.layout_text or not decoded.format)
        return {describing_title(decoded): partial(self.describe, decoded)} if offered else {}

    def offer_layouts(self, tapes: Sequence[DecodedTape]) -> dict[str, Callable[[], object]]:
        """For a notice: the layouts that say they are for some of these tapes."""
        wanted = defaultdict(list)
        for decoded in tapes:
            for layout in offered_layouts(decoded):
                wanted[layout].append(decoded)
        return {
            f"Open as {layout.replace('&', '&&')}": partial(self._open_as, layout, own)
            for layout, own in wanted.items()
        }

    def _open_as(self, layout: str, tapes: Sequence[DecodedTape]) -> None:
        loader = self._context.loader
        for one in {one.key: one for one in map(loader.input_of, tapes) if one}.values():
            try:
                asked = Request(container=one.request.container, merge=loader.merge, layout=layout)
            except SpacetapeError as error:
                self._context.notices.add_error(error)
                return
            loader.reopen([one], asked)

    def describe(
        self, decoded: DecodedTape, then: Callable[[LayoutWindow], object] | None = None
    ) -> None:
        if (one := self._context.loader.input_of(decoded)) is None:
            return
        tape = decoded.tape

        def look() -> tuple[str, int]:
            if not len(tape):
                raise SpacetapeError(f"{tape.name} has no records to describe. {decoded.note}")
            tape.read(0)  # an exported selection says here that it has no bytes
            return decoded.layout_text or first_draft(tape), first_data(tape)

        def show(seen: tuple[str, int]) -> None:
            window = self.windows.get((one.key, tape.name)) or self._make(one, decoded, *seen)
            window.show()
            window.raise_()
            window.activateWindow()
            if then:
                then(window)

        self._context.tasks.start(look, show, label=f"Looking at {tape.name}")

    def add_field(self, decoded: DecodedTape, chosen: Chosen, meaning: Meaning) -> None:
        self.describe(decoded, lambda window: window.add_field(chosen, meaning))

    def _make(self, one: Opened, decoded: DecodedTape, text: str, position: int) -> LayoutWindow:
        context, file, key = self._context, one.request.layout_file, (one.key, decoded.name)
        own = file.path if file and not file.path.is_relative_to(shipped_folder()) else None
        year = int(decoded.options.get(YEAR.name, 0)) or None
        draft = Draft(text, own, one.item.files)
        window = LayoutWindow(decoded.tape, position, draft, context.tasks, year, context.window)
        window.open_wanted.connect(
            partial(self._open_with, window, one, year, notice_text(decoded))
        )
        window.closed.connect(partial(self._forget, key))
        self.windows[key] = window
        context.window.installEventFilter(self)
        return window

    def _forget(self, key: tuple[frozenset[str], str]) -> None:
        self.windows.pop(key).deleteLater()
        if not self.windows:
            self._context.window.removeEventFilter(self)

    def _open_with(
        self, window: LayoutWindow, one: Opened, year: int | None, note: str, path: Path
    ) -> None:
        """Other tapes that were read by this file are read again too, or they would part ways."""
        loader = self._context.loader
        try:
            asked = Request(container=one.request.container, year=year, layout=path)
        except SpacetapeError as error:
            window.problem.say(f"Saved, but not opened. {error}")
            return
        self._context.notices.withdraw(note)
        loader.reopen([one], replace(asked, merge=loader.merge))
        for other in loader.opened:
            file = other.request.layout_file
            if other.key != one.key and file and file.path == path.absolute():
                anew = replace(other.request, layout=path, layout_file=asked.layout_file)
                loader.reopen([other], anew)
        window.close()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close and not all(
            window.close() for window in list(self.windows.values())
        ):
            event.ignore()
            return True
        return False
