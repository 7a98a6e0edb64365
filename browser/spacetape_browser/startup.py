"""Starting the window from the command line."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from spacetape.cli import show, tell
from spacetape.model import SpacetapeError, tidy_up_on
from spacetape.pipeline import Request
from spacetape_browser.qt_setup import has_display, prepare_qt

if TYPE_CHECKING:
    from spacetape_browser.window.main_window import MainWindow

_PICTURE_SIZE = (1600, 900)
_PULSE_MS = 200


def run_window(paths: Sequence[Path], request: Request, calibration: Path | None = None) -> None:
    """Until the window is closed. Without a display, until its picture is saved."""
    on_screen = has_display()
    prepare_qt(offscreen=not on_screen)
    from PySide6.QtCore import QLoggingCategory, QTimer
    from PySide6.QtWidgets import QApplication

    from spacetape_browser import launch

    if not on_screen:
        QLoggingCategory.setFilterRules("default.warning=false")  # of what only screens can do
    window = launch()
    if not on_screen:
        window.resize(*_PICTURE_SIZE)
    window.open(paths, None if request == Request() else request)
    if calibration:
        window.loader.set_calibration(calibration.absolute())
    if on_screen:
        # Python handles a signal only when Qt's loop calls it.
        pulse = QTimer(window, interval=_PULSE_MS)
        pulse.timeout.connect(lambda: None)
        pulse.start()
        tidy_up_on("SIGINT")
        QApplication.exec()
        return
    try:
        _save_picture(window, must_open=bool(paths))
    finally:
        window.close()


def _save_picture(window: "MainWindow", *, must_open: bool) -> None:
    window.wait_until_idle()
    errors = [n.details or n.text for n in window.notices.notices if n.severity == "error"]
    if errors or (must_open and not window.state.archives):
        raise SpacetapeError("\n".join(errors) or "Nothing could be opened.")
    descriptor, name = tempfile.mkstemp(prefix="spacetape-", suffix=".png")
    os.close(descriptor)
    if not window.grab().save(name):
        Path(name).unlink()
        raise SpacetapeError(f"{name} could not be written. Free some space, or set TMPDIR.")
    tell("There is no display, so here is a picture of the window:")
    show(name)
