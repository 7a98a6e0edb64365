"""Qt aborts on a missing display or library, so both are checked before it starts."""

import ctypes
import os
import sys
from pathlib import Path

from spacetape.model import SpacetapeError

_PLATFORM = "QT_QPA_PLATFORM"
_LIBRARIES = (
    "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0 fonts-dejavu-core "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 "
    "libwayland-cursor0"
)


def has_display() -> bool:
    if chosen := os.environ.get(_PLATFORM):
        return not chosen.startswith(("offscreen", "minimal"))
    if sys.platform in ("win32", "darwin") or _has_wayland():
        return True
    return bool(os.environ.get("DISPLAY")) and _x_server_answers()


def _has_wayland() -> bool:
    """The variable outlives its desktop, as in a terminal multiplexer."""
    name = os.environ.get("WAYLAND_DISPLAY")
    return bool(name and os.access(Path(os.environ.get("XDG_RUNTIME_DIR", ""), name), os.F_OK))


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # `prepare_qt` names what is missing
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def prepare_qt(*, offscreen: bool) -> None:
    # Elsewhere the native platform always starts, and only it knows the system's fonts.
    if offscreen and sys.platform not in ("win32", "darwin"):
        os.environ[_PLATFORM] = "offscreen"
    try:
        from PySide6 import QtCore, QtWidgets  # noqa: F401

        plugins = Path(QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath))
        uses_x = not os.environ.get(_PLATFORM) and not _has_wayland()
        # Qt's own message names the wrong library; the loader's names the right one.
        if uses_x and (plugin := plugins / "platforms/libqxcb.so").exists():
            ctypes.CDLL(str(plugin))
    except (ImportError, OSError) as error:
        raise SpacetapeError(
            f"Qt cannot start: {error}.\nOn Debian and Ubuntu: sudo apt-get install {_LIBRARIES}"
        ) from error
