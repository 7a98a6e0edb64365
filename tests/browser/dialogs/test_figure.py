import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from tests.browser.driver import LEFT


@pytest.fixture
def user(open_window, write_tape):
    user = open_window(write_tape())
    user.press("Ctrl+Shift+S")
    user.dialog.activateWindow()
    user.qtbot.waitUntil(user.dialog.isActiveWindow)
    return user


def tick(box):
    QTest.mouseClick(box, LEFT, pos=QPoint(8, box.height() // 2))


def enter(box, text):
    box.setFocus()
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Tab)


def test_the_preview_follows_the_form_and_the_file_is_what_it_shows(user, tmp_path, pick):
    dialog, panels = user.dialog, user.state.panels
    enter(dialog.page_width, "127 mm")
    enter(dialog.page_height, "2.5")
    user.settle()
    shown = dialog.preview.pixmap()
    assert shown.width() / shown.height() == pytest.approx(2, abs=0.02)
    enter(dialog.title, "<i>$a$")
    for box in (dialog.letters, dialog.sectors):
        tick(box)
    QTest.keyClick(dialog.grouping, Qt.Key.Key_End)
    for box in (dialog.log, dialog.fitted):
        tick(box)
    enter(dialog.top, "40")
    enter(dialog.bottom, "-40")
    pick(tmp_path / "a.svg")
    user.click(dialog.save_button)
    text = (tmp_path / "a.svg").read_text(encoding="utf-8")
    for word in ('width="360pt" height="180pt"', "&lt;i&gt;$a$", ">(a)<", ">−40<"):
        assert word in text
    assert "(b)" not in text
    assert user.state.panels == panels

    user.press("Ctrl+Shift+S")
    assert user.dialog.page_width.value() == 5


def test_what_cannot_be_drawn_is_explained_and_not_saved(user, tmp_path, pick):
    dialog = user.dialog
    tick(dialog.fitted)
    enter(dialog.bottom, "0")
    user.settle()
    assert "must begin above 0" in dialog.problem.text()
    pick(tmp_path / "a.pdf")
    user.click(dialog.save_button)
    assert dialog.isVisible()
    assert not (tmp_path / "a.pdf").exists()
    tick(dialog.log)
    user.settle()
    assert not dialog.problem.text()


def test_closing_the_dialog_while_it_draws_is_harmless(user):
    dialog = user.dialog
    QTest.keyClicks(dialog.title, "more")
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    user.settle()
    assert not user.notices
