"""Choosing, editing and removing the user's calibration."""

from functools import partial

from PySide6.QtWidgets import QMenu

from spacetape.io import inputs_of, replacing
from spacetape_browser.dialogs.calibration import CalibrationDialog
from spacetape_browser.widgets.files import ask_files, ask_target, show_dialog
from spacetape_browser.widgets.plain_text import menu_text
from spacetape_browser.window.context import Context


def fill_calibration_menu(context: Context, menu: QMenu) -> None:
    loader = context.loader
    name = menu_text(loader.calibration.path.name) if loader.calibration else ""
    menu.addAction("&Choose a file…", partial(_choose, context))
    menu.addAction(f"&Edit {name}…" if name else "&New…", partial(_edit, context))
    if name:
        menu.addAction(f"&Stop using {name}", partial(loader.set_calibration, None))


def _choose(context: Context) -> None:
    kinds = "Calibrations (*.toml);;All files (*)"
    for path in ask_files(context.window, "Choose a calibration", context.folder("open"), kinds)[
        :1
    ]:
        context.loader.set_calibration(path)


def _edit(context: Context) -> None:
    loader, earlier = context.loader, context.loader.calibration
    as_read = [part for one in loader.opened for part in one.parts]

    def save(text: str) -> bool:
        offer = earlier.path if earlier else context.folder("save") / "calibration.toml"
        if path := ask_target(dialog, "Save the calibration", offer, {".toml": "Calibration"}):
            with replacing(path, inputs=inputs_of(*as_read), overwrite=True) as temporary:
                temporary.write_text(text, encoding="utf-8", errors="replace")
            loader.set_calibration(path)
        return bool(path)

    show_dialog(dialog := CalibrationDialog(as_read, earlier, save, context.window))
