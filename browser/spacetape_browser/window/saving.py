"""The commands that write files."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from spacetape.io import TargetExistsError, file_name_part, inputs_of
from spacetape.io.catalog import write_catalog
from spacetape.io.exporting import write_export, write_findings_csv
from spacetape.io.report import write_report
from spacetape.model import Archive, Finding, count_of
from spacetape_browser.dialogs.export import ExportDialog, ExportOrder
from spacetape_browser.loading.opened import Opened
from spacetape_browser.plots.figure import save_figure
from spacetape_browser.plots.paper import Figure, write_figure
from spacetape_browser.plotting import plotted
from spacetape_browser.widgets.files import ask_target, show_dialog
from spacetape_browser.window.context import Context
from spacetape_browser.window.saved_view import SUFFIX, SavedView, write_view

_FIGURE_KINDS = {".png": "PNG", ".svg": "SVG", ".pdf": "PDF"}


class Saving:
    def __init__(self, context: Context) -> None:
        self._context, self._state = context, context.state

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
        if path := self._ask("Save the figure", _FIGURE_KINDS):
            self._context.write(path, partial(save_figure, self._state, path, overwrite=True))

    def ask_other_figure(self, figure: Figure, noun: str) -> None:
        if path := self._ask(f"Save the {noun}", _FIGURE_KINDS, f"-{noun.replace(' ', '-')}"):
            inputs = inputs_of(*self._state.archives)
            self._context.write(path, partial(write_figure, figure, path, inputs, overwrite=True))

    def ask_report(self) -> None:
        if path := self._ask("Write a report", {".html": "Web page"}, "-report"):
            work = partial(write_report, self._state.archives, path, overwrite=True)
            self._context.write(path, work)

    def ask_catalog(self) -> None:
        if path := self._ask("Save a catalog", {".csv": "CSV"}, "-catalog"):
            work = partial(write_catalog, self._state.archives, path, overwrite=True)
            self._context.write(path, work)

    def ask_view(self) -> None:
        if path := self._ask("Save the view", {SUFFIX: "Saved view"}):
            view = SavedView.of(self._state, self._context.loader.opened)
            inputs = inputs_of(*self._state.archives)
            self._context.write(path, partial(write_view, view, path, inputs))
            self._context.settings.add_recent([path])
