"""The commands that open tapes, and telling the user what came of them."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from spacetape.figures import VIEW_SUFFIX, SavedView, read_view
from spacetape.model import Calibration, DecodedTape, SpacetapeError, count_of, name_some
from spacetape.pipeline import UNREADABLE, Request, demo_paths, unused_warning
from spacetape_browser.dialogs.options import OptionsDialog
from spacetape_browser.loading.loader import Then
from spacetape_browser.loading.opened import Opened, Outcome
from spacetape_browser.plotting import drop_closed, is_open
from spacetape_browser.widgets.files import ask_files, ask_folder, show_dialog
from spacetape_browser.window.context import Context
from spacetape_browser.window.describing import Describing, notice_text

_MOST_ERRORS = 3
_CATALOG_KINDS = "Tables (*.csv *.tsv *.txt);;All files (*)"


class Opening:
    def __init__(self, context: Context) -> None:
        self._context, self._loader, self._notices = context, context.loader, context.notices
        self._unused = ""
        self.describing = Describing(context)
        context.loader.finished.connect(self._report)

    def open(self, paths: Sequence[Path], request: Request | None = None) -> None:
        views = [path for path in paths if path.suffix.lower() == VIEW_SUFFIX]
        for path in views:
            self.open_view(path)
        if tapes := [path for path in paths if path not in views]:
            self._loader.open(tapes, request, partial(self._remember, tapes))

    def _remember(self, paths: Sequence[Path], outcome: Outcome) -> None:
        if outcome.fresh or outcome.already_open:
            self._context.settings.add_recent(filter(os.path.exists, paths))

    def open_demo(self) -> None:
        self._context.tasks.start(demo_paths, self._loader.open, label="Simulating", key=demo_paths)

    def ask_files(self) -> None:
        self.open(self._chosen_files("Open tapes"))

    def ask_folder(self) -> None:
        context = self._context
        if path := ask_folder(context.window, "Open a folder of tapes", context.folder("open")):
            context.keep_folder("open", path)
            self.open([path])

    def ask_view(self) -> None:
        for path in self._chosen_files("Open a view", f"Saved views (*{VIEW_SUFFIX})")[:1]:
            self.open_view(path)

    def ask_catalog(self, then: Then) -> None:
        for path in self._chosen_files("Check against a catalog", _CATALOG_KINDS)[:1]:
            self._loader.set_catalog(path, then)

    def _chosen_files(self, title: str, kinds: str = "") -> list[Path]:
        paths = ask_files(self._context.window, title, self._context.folder("open"), kinds)
        if paths:
            self._context.keep_folder("open", paths[0])
        return paths

    def ask_files_and_options(self) -> None:
        if paths := self._chosen_files("Open with options"):
            what = paths[0].name if len(paths) == 1 else f"these {len(paths)} files"
            dialog = OptionsDialog(
                what, Request(merge=self._loader.merge), None, self._context.window
            )
            dialog.chosen.connect(partial(self.open, paths))
            show_dialog(dialog)

    def ask_options_for(self, tape: DecodedTape | None, *others: DecodedTape) -> None:
        if tape and (one := self._loader.input_of(tape)):
            # Tapes that were opened in another way keep that way.
            more = (self._loader.input_of(other) for other in others)
            inputs = {id(i): i for i in (one, *more) if i and i.request == one.request}
            what = name_some([each.item.name for each in inputs.values()])
            dialog = OptionsDialog(what, one.request, tape, self._context.window)
            dialog.chosen.connect(partial(self._loader.reopen, list(inputs.values())))
            show_dialog(dialog)

    def ask_options_for_names(self, names: list[str]) -> None:
        if tapes := [found[1] for found in map(self._context.state.tape_named, names) if found]:
            self.ask_options_for(*tapes)

    def open_view(self, path: Path) -> None:
        try:
            view = read_view(path)
        except SpacetapeError as error:
            self._notices.add_error(error)
            return

        def find(outcome: Outcome) -> list[Opened]:
            outcome.calibration = None
            try:
                outcome.calibration = (
                    Calibration.read(view.calibration) if view.calibration else None
                )
            except SpacetapeError as error:
                outcome.errors.append(error)
            return [
                Opened(item, saved.request, closed=saved.closed)
                for item, saved in view.find_inputs(outcome.errors)
            ]

        self._loader.replace_all(find, partial(self._show_view, path, view))

    def _show_view(self, path: Path, view: SavedView, outcome: Outcome) -> None:
        if not outcome.fresh:
            return
        state = self._context.state
        self._context.settings.add_recent([path])
        named = [channel for panel in view.panels for channel in panel.channels]
        state.show_view(view)
        drop_closed(state)
        if lost := [channel.name for channel in named if not is_open(state, channel)]:
            self._notices.add("warning", f"{path.name} plots what is not there: {name_some(lost)}.")

    def _report(self, outcome: Outcome) -> None:
        for error in outcome.errors[:_MOST_ERRORS]:
            self._notices.add_error(error)
        if more := outcome.errors[_MOST_ERRORS:]:
            text = f"{count_of(len(more), 'more input')} could not be read."
            self._notices.add("error", text, details="\n".join(map(str, more)))
        if names := [one.item.name for one in outcome.already_open]:
            self._notices.add("info", f"Already open: {name_some(names)}.")
        self._notices.withdraw(self._unused)
        if outcome.unused:
            self._unused = unused_warning(outcome.unused)
            self._notices.add("warning", self._unused)
        fresh = (part for one in outcome.fresh if not one.failed for part in one.parts)
        self._report_undecoded([t for part in fresh if not part.has_rows for t in part.tapes])

    def _report_undecoded(self, tapes: Sequence[DecodedTape]) -> None:
        layouts = self.describing.offer_layouts(tapes)
        if len(tapes) > 1:
            text = f"Nothing was decoded from {name_some([tape.name for tape in tapes])}. "
            notes = "\n".join(str(tape.unrecognised or tape.note) for tape in tapes)
            self._notices.add(
                "warning", f"{text}Their rows in the tree say why.", layouts, details=notes
            )
        elif tapes and tapes[0].note:
            severity = "error" if tapes[0].tape.container == UNREADABLE else "warning"
            offers = {"Options…": partial(self.ask_options_for_names, [tapes[0].name])}
            all_offers = layouts | self.describing.offer(tapes[0]) | offers
            details = str(tapes[0].unrecognised or "")
            self._notices.add(severity, notice_text(tapes[0]), all_offers, details=details)
