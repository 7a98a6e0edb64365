import gc
import sys
import threading
import time
import weakref

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

from spacetape.model.progress import checkpoint
from spacetape.pipeline import opening
from spacetape_browser.window import converting, saving
from tests.support import page


def endless(*_arguments, **_keywords):
    while True:
        checkpoint("Working", 1, 2)
        time.sleep(0.001)


def test_an_unexpected_exception_is_a_notice_with_details(open_window, write_tape, capfd):
    hook = sys.excepthook
    user = open_window(write_tape())
    QTimer.singleShot(0, lambda: 1 / 0)
    user.window.tasks.start(lambda: [][1], print)
    user.settle()
    assert sorted(text.split(": ")[1] for text in user.notices) == [
        "IndexError",
        "ZeroDivisionError",
    ]
    user.accept_offer("Copy details")
    assert "test_faults.py" in QApplication.clipboard().text()

    user.press("Esc")
    user.press("Esc")
    user.check_channel("P")
    assert (user.notices, user.panels) == ([], [["S"]])
    user.window.close()
    assert sys.excepthook is hook


@pytest.mark.parametrize("leave", ["cancel", "close"])
def test_long_work_can_be_left(open_window, write_tape, tmp_path, monkeypatch, pick, qtbot, leave):
    user = open_window(write_tape())
    window, threads = user.window, threading.active_count()
    monkeypatch.setattr(opening, "open_input", endless)
    monkeypatch.setattr(saving, "write_report", endless)
    monkeypatch.setattr(converting, "convert", endless)
    monkeypatch.setattr(user, "settle", QCoreApplication.processEvents)
    pick(tmp_path / "out")
    user.menu("File", "Report")
    user.menu("File", "Convert", "The open tapes")
    user.open(write_tape("second.tap"))
    user.open(write_tape("third.tap"))
    qtbot.waitUntil(lambda: window.status.bar.value() == 500)
    assert window.status.cancel.isVisible()

    user.click(window.status.cancel) if leave == "cancel" else window.close()
    window.wait_until_idle()
    assert (user.tapes, user.notices) == (["toy.tap"], [])
    assert threading.active_count() == threads
    assert not window.loader.busy


def test_a_tape_opened_just_after_cancel_is_not_cancelled(open_window, write_tape):
    user = open_window(write_tape("unwanted.tap"), wait=False)
    user.window.status.cancel.click()
    user.open(write_tape())
    assert user.tapes == ["toy.tap"]


def test_opening_and_closing_fifty_tapes_leaks_nothing(open_window, write_tape):
    user, tapes = open_window(), []

    def cycle(first, count):
        numbers = range(first, first + count)
        user.open(*(write_tape(f"{n}.tap", [[page(3 * n), page(3 * n + 1)]]) for n in numbers))
        tapes.extend(weakref.ref(tape.tape) for tape in user.state.archives[0].tapes)
        user.click_finding("gap")
        user.menu("File", "Close tape")
        user.menu("File", "Close all")
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        return len(user.window.findChildren(QObject)), threading.active_count()

    cycle(0, 10)
    before = cycle(10, 10)
    assert [cycle(first, 10) for first in (20, 30, 40)] == [before] * 3
    gc.collect()
    assert [tape() for tape in tapes] == [None] * 50
