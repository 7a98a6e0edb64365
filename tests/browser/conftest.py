"""Fixtures for everything that drives the window."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtWidgets import QFileDialog

from spacetape.decoding.format import Detection
from spacetape.decoding.options import Option
from spacetape.formats.registry import FORMATS
from spacetape.tape.writing import image_chunks
from spacetape_browser import launch
from tests.browser.driver import Driver
from tests.support import TOY, page

_ORDER = Option("toy-order", "Order of the toy's sectors", ("forward", "backward"))


def _decode_with_option(tape, settings):
    settings.assume(_ORDER, "forward", "The toy does not say.")
    return TOY.decode(tape, settings)


@pytest.fixture
def write_tape(tmp_path, monkeypatch):
    """Writes files of toy pages as an image, which the window then recognises."""
    toy = replace(
        TOY,
        detect=lambda tape: Detection(None if set(tape.length) == {32} else "not toy pages"),
        decode=_decode_with_option,
        options=(_ORDER,),
        presets={"Both": [["P"], ["S"]], "Only <b>&protons": [["P"]]},
    )
    monkeypatch.setitem(FORMATS, toy.id, toy)

    def write(name="toy.tap", files=None):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"".join(image_chunks(files or [[page(n, 100 + n) for n in range(12)]])))
        return path

    return write


@pytest.fixture
def open_window(qtbot):
    """Launches a window and gives its `Driver`. An unexpected exception fails the test."""
    drivers = []

    def open_window(*paths, wait=True):
        drivers.append(Driver(launch(paths), qtbot))
        if wait:
            drivers[-1].settle()
        return drivers[-1]

    yield open_window
    surprises = [text for driver in drivers for text in driver.surprises]
    for driver in reversed(drivers):
        driver.window.close()
        driver.window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not surprises, surprises[0]


@pytest.fixture
def pick(monkeypatch):
    """Sets what the user will choose in the system's next file dialog."""

    def pick(*paths):
        names = list(map(str, paths))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, **__: (names, ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (names[0], ""))
        folders = iter(names)
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_, **__: next(folders))

    return pick
