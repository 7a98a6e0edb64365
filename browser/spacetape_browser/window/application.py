"""Starting Qt, and keeping windows alive until they close."""

import gc
import sys
from functools import cache

from PySide6.QtCore import Qt, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from spacetape_browser.widgets.icons import application_icon
from spacetape_browser.window.main_window import MainWindow

_SWITCH_SECONDS = 0.0002
_windows: list[MainWindow] = []


def show_window() -> MainWindow:
    if QApplication.instance() is None:
        application = QApplication(["spacetape"])
        if application.platformName() == "offscreen":
            qInstallMessageHandler(_log_unless_about_the_screen)
        application.setDesktopFileName("spacetape")
        application.setWindowIcon(application_icon())
    _tune_interpreter()
    window = MainWindow()
    _windows.append(window)
    window.closed.connect(_forget_closed, Qt.ConnectionType.QueuedConnection)
    window.show()
    return window


def _log_unless_about_the_screen(_kind: object, _context: object, message: str) -> None:
    """Without a screen, Qt complains of each thing that a real window could have done."""
    if not message.startswith("This plugin does not support"):
        print(message, file=sys.stderr)


@cache
def _tune_interpreter() -> None:
    """Keep worker threads from stalling the window."""
    # Qt gives up the interpreter lock at many calls, and each time a busy worker would keep it
    # for the default 5 ms.
    sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_SECONDS))
    # A full collection stops every thread, and would spend 70 ms on the libraries alone.
    gc.freeze()


def _forget_closed() -> None:
    _windows[:] = [window for window in _windows if window.is_open]
