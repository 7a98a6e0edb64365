import re
from collections import Counter

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTreeWidget

from spacetape.figures.theme import DARK, LIGHT
from spacetape.model.home import home_folder
from spacetape_browser.widgets.theme import theme_of
from tests.support import ROOT


def test_the_layout_and_the_appearance_are_remembered_and_reset(open_window, write_tape):
    user = open_window(write_tape())
    user.window.docks.frames["Channels"].close()
    user.menu("Window", "Appearance", "Dark")
    assert theme_of(user.tree.palette()) is DARK
    user.menu("File", "Close all")
    user.window.close()

    user = open_window(write_tape())
    assert theme_of(user.tree.palette()) is DARK
    assert (user.tree.isVisible(), user.channels.isVisible()) == (True, False)
    user.menu("Window", "Reset layout")
    user.menu("Window", "Appearance", "Light")
    assert user.channels.isVisible()
    assert theme_of(user.tree.palette()) is LIGHT


def test_damaged_settings_are_ignored_and_a_small_screen_suffices(open_window, write_tape):
    (home_folder() / "window.ini").write_bytes(
        b"[General]\nlayout=@ByteArray(\xff)\ngeometry=1,2\n["
    )
    window = open_window(write_tape()).window
    assert (window.width(), window.height()) == (1280, 720)
    assert window.centre.width() > 1280 / 2
    assert window.centre.height() > 720 * 0.6
    assert all(window.toolbar.widgetForAction(a).isVisible() for a in window.toolbar.actions())


def test_keys_are_unambiguous_and_documented(open_window, write_tape):
    user = open_window(write_tape())
    menus = [action.menu() for action in user.window.menus.actions()]
    actions = {action for menu in menus for action in menu.actions()}
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert Counter(keys).most_common(1)[0][1] == 1
    for menu in menus:
        letters = [m[1].lower() for a in menu.actions() if (m := re.search(r"&(\w)", a.text()))]
        assert len(letters) == len(set(letters)), menu.title()

    manual = (ROOT / "docs/window.md").read_text(encoding="utf-8")
    assert [
        a.text() for a in actions if a.shortcuts() and a.shortcut().toString() not in manual
    ] == []

    user.press("F1")
    assert user.dialog.findChild(QTreeWidget).topLevelItem(0).child(0).text(0).startswith("Open")


def test_the_plots_and_the_lower_tabs_can_take_more_room_and_give_it_back(open_window, write_tape):
    user = open_window(write_tape())
    user.press("Ctrl+4")
    assert user.findings.table.hasFocus()
    centre = user.window.centre
    usual = centre.size()
    for key, grows in (("F11", True), ("Ctrl+J", False)):
        user.press(key)
        assert (centre.height() - usual.height()) * (1 if grows else -1) > 50
        user.press(key)
        assert centre.size() == usual

    user.press("Ctrl+Shift+J")
    assert centre.height() > usual.height() + 150


@pytest.mark.parametrize("key", [Qt.Key.Key_Tab, Qt.Key.Key_Backtab])
def test_tab_goes_round_the_whole_window_but_not_behind_other_tabs(open_window, write_tape, key):
    user = open_window(write_tape())
    user.press("Ctrl+4")
    user.press("Ctrl+F")
    visited = []
    while (widget := QApplication.focusWidget()) not in visited:
        visited.append(widget)
        QTest.keyClick(widget, key)
    assert widget is visited[0]
    frames = user.window.docks.frames.items()
    reached = {title for title, frame in frames if any(map(frame.isAncestorOf, visited))}
    assert reached == {"Channels", "Sectors", "Findings"}
    assert user.window.centre.plots in visited
