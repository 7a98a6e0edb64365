"""The commands that write files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path

from spacetape.figures import (
    FIGURE_KINDS,
    VIEW_SUFFIX,
    FigureSpec,
    FigureStyle,
    SavedInput,
    SavedView,
    write_figure,
    write_report,
    write_view,
)
from spacetape.io import TargetExistsError, file_name_part, inputs_of
from spacetape.io.catalog import write_catalog
from spacetape.io.exporting import write_export, write_findings_csv
from spacetape.model import Archive, Finding, count_of
from spacetape_browser.dialogs.export import ExportDialog, ExportOrder
from spacetape_browser.dialogs.figure import FigureDialog
from spacetape_browser.loading.opened import Opened
from spacetape_browser.plotting import plot_spec, plotted
from spacetape_browser.widgets.files import ask_target, show_dialog
from spacetape_browser.window.context import Context


class Saving:
    def __init__(self, context: Context) -> None:
        self._context, self._state = context, context.state
        self._styles: dict[str, FigureStyle] = {}
        """Of the last figure of each kind, so that a paper's figures match."""

    def _offer(self, ending: str) -> Path:
        shown = (self._state.archive_titled(c.archive) for c in plotted(self._state))
        archive = next(filter(None, shown), self._state.archives[0])
        stem = file_name_part(Path(archive.tapes[0].name).stem)
        return self._context.folder("save") / f"{stem}{ending}"

    def _ask(self, title: str, kinds: Mapping[str, str], mark: str = "") -> Path | None:
        offer = self._offer(mark + next(iter(kinds)))
        return ask_target(self._context.window, title, offer, kinds)

    def ask_export(self) -> None:
        context, offer = self._context, self._offer(".csv")
        dialog = ExportDialog(
            self._state, context.tasks, self._inputs_behind, offer, context.window
        )
        dialog.chosen.connect(self._export)
        show_dialog(dialog)

    def _inputs_behind(self, archive: Archive) -> list[Opened]:
        inputs = map(self._context.loader.input_of, archive.tapes)
        return list(dict.fromkeys(filter(None, inputs)))

    def _export(self, order: ExportOrder) -> None:
        notices = self._context.notices

        def done(paths: list[Path]) -> None:
            more = f" and {count_of(len(paths) - 1, 'more file')}" if len(paths) > 1 else ""
            notices.add("info", f"Wrote {paths[0]}{more}")

        def failed(error: Exception) -> None:
            if isinstance(error, TargetExistsError):
                replace = partial(self._export, order._replace(overwrite=True))
                text = f"Nothing was written. {str(error).partition(' already exists')[0]} exists."
                notices.add("warning", text, {"Replace existing files": replace})
            else:
                notices.add_error(error)

        self._context.keep_folder("save", order.path)
        label = f"Writing {order.path.name}"
        self._context.tasks.start(lambda: write_export(*order), done, label=label, failed=failed)

    def ask_findings(self, findings: Sequence[Finding]) -> None:
        if path := self._ask("Export findings", {".csv": "CSV"}, "-findings"):
            work = partial(write_findings_csv, findings, path, self._state.archives, overwrite=True)
            self._context.write(path, work)

    def ask_figure(self) -> None:
        if spec := plot_spec(self._state):
            self.ask_other_figure(spec, "figure")
        else:
            self._context.notices.add("info", "There is nothing to draw. Plot a channel first.")

    def ask_other_figure(self, spec: FigureSpec, noun: str) -> None:
        context, style = self._context, self._styles.get(noun, FigureStyle())
        dialog = FigureDialog(spec, style, context.tasks, partial(self._save, noun), context.window)
        dialog.setWindowTitle(f"Save the {noun}")
        show_dialog(dialog)

    def _save(self, noun: str, spec: FigureSpec, style: FigureStyle) -> bool:
        mark = f"-{noun.replace(' ', '-')}" * (noun != "figure")
        if path := self._ask(f"Save the {noun}", FIGURE_KINDS, mark):
            self._styles[noun], inputs = style, inputs_of(*self._state.archives)
            self._context.write(path, partial(write_figure, spec, style, path, inputs, True))
        return bool(path)

    def ask_table(self, write: Callable[[Path], None], noun: str) -> None:
        if path := self._ask(f"Export the {noun}", {".csv": "CSV"}, f"-{noun}"):
            self._context.write(path, partial(write, path))

    def ask_report(self) -> None:
        if path := self._ask("Write a report", {".html": "Web page"}, "-report"):
            work = partial(write_report, self._state.archives, path, overwrite=True)
            self._context.write(path, work)

    def ask_catalog(self) -> None:
        if path := self._ask("Save a catalog", {".csv": "CSV"}, "-catalog"):
            work = partial(write_catalog, self._state.archives, path, overwrite=True)
            self._context.write(path, work)

    def ask_view(self) -> None:
        if path := self._ask("Save the view", {VIEW_SUFFIX: "Saved view"}):
            opened = self._context.loader.opened
            shown = (getattr(self._state, field.name) for field in fields(SavedView)[1:])
            view = SavedView(
                tuple(SavedInput(o.paths, o.request, o.closed) for o in opened if o.paths), *shown
            )
            inputs = inputs_of(*self._state.archives)
            self._context.write(path, partial(write_view, view, path, inputs))
            self._context.settings.add_recent([path])
