"""Converting tapes to HDF5 from the window, also when they are too large to open."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rich.filesize import decimal

from spacetape.io.hdf5 import is_hdf5
from spacetape.model import count_of, name_some
from spacetape.pipeline import Request, core_count, is_renewable
from spacetape.pipeline.batch import Converted, convert
from spacetape.quality import out_of_date_messages
from spacetape_browser.loading.opened import MEMORY_PER_BYTE, Opened, Outcome, available_memory
from spacetape_browser.widgets.files import ask_folder
from spacetape_browser.window.context import Context

Batch = tuple[list[Path], Request]


def _is_renewable(one: Opened) -> bool:
    return any(map(is_renewable, one.parts))


class Converting:
    def __init__(self, context: Context) -> None:
        self._context, self._loader, self._notices = context, context.loader, context.notices
        context.loader.finished.connect(self._offer_if_too_large)
        context.loader.finished.connect(self._offer_if_out_of_date)

    def _convertible(self) -> list[Opened]:
        """Raw tapes, and converted files that are out of date."""
        sound = (one for one in self._loader.opened if one.paths and not one.failed)
        return [one for one in sound if not is_hdf5(one.item.path) or _is_renewable(one)]

    def ask_open_tapes(self) -> None:
        if inputs := self._convertible():
            self._ask_inputs(inputs, open_result=False)
        else:
            self._notices.add("info", "Everything that is open is converted already.")

    def ask_folder(self) -> None:
        context = self._context
        if source := ask_folder(
            context.window, "Folder of tapes to convert", context.folder("open")
        ):
            inside = [one for one in self._convertible() if one.item.path.is_relative_to(source)]
            batch = [source], Request(merge=self._loader.merge)
            self._ask_target([batch], None, inside, open_result=False)

    def _offer_if_too_large(self, outcome: Outcome) -> None:
        if not (inputs := outcome.too_large):
            return
        need = decimal(sum(one.item.size for one in inputs) * MEMORY_PER_BYTE)
        text = (
            f"There may be too little memory to open {name_some([i.item.name for i in inputs])}: "
            f"it can take {need}. Converted to HDF5, tapes are read only as far as they are shown."
        )
        offers = {
            "Convert and open…": partial(self._ask_inputs, inputs, open_result=True),
            "Open anyway": partial(self._loader.reopen, inputs),
        }
        self._notices.add("warning", text, offers)

    def _offer_if_out_of_date(self, outcome: Outcome) -> None:
        """One notice, however many of the new files it concerns."""
        if not (messages := out_of_date_messages(p for one in outcome.new for p in one.parts)):
            return
        text, details = messages[0], ""
        if len(messages) > 1:
            text = f"{len(messages):,} files are out of date. {text}"
            details = "\n".join(messages)
        inputs = list(filter(_is_renewable, outcome.new))
        offers = {"Convert and open…": partial(self._ask_inputs, inputs, open_result=True)}
        self._notices.add("warning", text, offers if inputs else None, details)

    def _ask_inputs(self, inputs: Sequence[Opened], open_result: bool) -> None:
        alike = defaultdict(list)
        for one in inputs:
            alike[repr(one.request)].append(one)
        batches = [
            ([p for one in same for p in one.paths], same[0].request) for same in alike.values()
        ]
        largest = max(1, *(one.item.size for one in inputs)) * MEMORY_PER_BYTE
        jobs = max(1, min(core_count(), available_memory() // largest))
        self._ask_target(batches, jobs, inputs, open_result)

    def _ask_target(
        self, batches: list[Batch], jobs: int | None, inputs: Sequence[Opened], open_result: bool
    ) -> None:
        context = self._context
        folder = ask_folder(context.window, "Folder for the HDF5 files", context.folder("save"))
        if folder is None:
            return

        def work() -> list[Converted]:
            return [r for paths, how in batches for r in convert(paths, folder, how, jobs=jobs)]

        done = partial(self._report, folder, inputs, open_result)
        context.tasks.start(work, done, label="Converting tapes")

    def _report(
        self, folder: Path, inputs: Sequence[Opened], open_result: bool, results: list[Converted]
    ) -> None:
        if failures := [result.message for result in results if result.status == "failed"]:
            text = f"{count_of(len(failures), 'tape')} could not be converted. {failures[0]}"
            self._notices.add("error", text, details="\n".join(failures))
        if not (written := {result.name: result.target for result in results if result.target}):
            return
        # A tape that stayed open beside its conversion would overlap it from end to end.
        replaced = [one for one in inputs if all(p.tapes[0].name in written for p in one.parts)]
        targets = [result.target for result in results if result.target]
        merge = inputs[0].request.merge if inputs else self._loader.merge
        show = partial(self._loader.open, targets, Request(merge=merge), instead_of=replaced)
        text = f"Converted {count_of(len(targets), 'tape')} into {folder}"
        self._notices.add("info", text, None if open_result else {"Open the result": show})
        if open_result:
            show()
