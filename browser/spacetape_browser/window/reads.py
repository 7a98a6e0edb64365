"""The commands that compare and combine reads of a reel, and that take a file out of one."""

from functools import partial
from pathlib import Path

from spacetape.io import file_name_part, inputs_of
from spacetape.model import DecodedTape
from spacetape.reads import Read, extract
from spacetape_browser.dialogs.compare import CompareDialog
from spacetape_browser.dialogs.extract import ExtractDialog
from spacetape_browser.widgets.files import ask_target, show_dialog
from spacetape_browser.window.context import Context


def compare_reads(context: Context, tape: DecodedTape | None) -> None:
    archives = context.state.archives
    if not tape or sum(len(archive.tapes) for archive in archives) < 2:
        context.notices.add("info", "Only one tape is open. Open another read of its reel too.")
        return

    def save(name: str) -> None:
        if path := _ask(context, "Save the combined image", name, "-best", ".tap", "SIMH image"):
            dialog.save(path)

    dialog = CompareDialog(archives, tape.name, context.tasks, context.window)
    dialog.target_wanted.connect(save)
    dialog.show()


def extract_file(context: Context, tape: DecodedTape | None) -> None:
    if not tape or not len(tape.tape):
        context.notices.add("info", "This tape has no records. Choose another in the tree.")
        return
    place = context.state.place
    file = place.origin.file if place and place.origin.tape == tape.name else 1
    dialog = ExtractDialog(tape.tape, file, context.window)
    dialog.accepted.connect(partial(_extract, context, tape, dialog))
    show_dialog(dialog)


def _extract(context: Context, tape: DecodedTape, dialog: ExtractDialog) -> None:
    file, how, archives = int(dialog.file.currentText()), dialog.extraction, context.state.archives
    kind = (".txt", "Text") if how.text else (".bin", "Bytes")
    if not (path := _ask(context, "Extract a file", tape.name, f"-file{file}", *kind)):
        return

    def work() -> tuple[str, list[str]]:
        read = Read.of(tape, (finding for archive in archives for finding in archive.findings))
        return extract(read, file, path, how, overwrite=True, inputs=inputs_of(*archives))

    def done(result: tuple[str, list[str]]) -> None:
        what, warnings = result
        text = " ".join([f"Wrote {path}: {what}", *warnings])
        context.notices.add("warning" if warnings else "info", text)

    context.tasks.start(work, done, label=f"Writing {path.name}")


def _ask(context: Context, title: str, tape: str, mark: str, suffix: str, kind: str) -> Path | None:
    offer = context.folder("save") / f"{file_name_part(Path(tape).stem)}{mark}{suffix}"
    if path := ask_target(context.window, title, offer, {suffix: kind}):
        context.keep_folder("save", path)
    return path
