"""Browse and Inspect, and the room that each gives to what."""

import pytest
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QScreen
from PySide6.QtWidgets import QApplication

from spacetape.model.home import home_folder
from tests.support import ROOT

TAPES = ROOT / "tests/recorded/tapes"
CLEAN = sorted(p.name.partition("-clean")[0] for p in TAPES.glob("*-*-clean.tap.xz"))
UNKNOWN = [[b"x" * 520] * 3]


def in_sight(user):
    return set(filter(user.window.docks.in_sight, user.window.docks.frames))


def offered(user):
    return {title for title, command in user.window.docks.commands.items() if command.isEnabled()}


def share(user, *widgets):
    return sum(w.width() * w.height() for w in widgets) / user.window.width() / user.window.height()


@pytest.mark.parametrize("format", CLEAN)
def test_every_format_opens_with_most_of_a_small_window_for_its_plots(open_window, format):
    user = open_window(TAPES / f"{format}-clean.tap.xz")
    assert user.window.size() == QSize(1280, 720)
    assert user.window.arranging.browse.isChecked()
    assert share(user, user.window.centre.plots) > 0.6
    spins = format in ("helios-edr", "helios-rates", "imp-cpme", "imp-eis")
    assert in_sight(user) == {"Channels", "Sectors" if spins else "Tapes"}
    assert ("Sectors" in offered(user)) == spins
    if format.endswith(("orbit", "rates")):
        assert "Pulse heights" not in offered(user)
        assert not user.window.status.buttons["Pulse heights"].isVisible()


def test_one_key_or_one_click_gives_the_room_to_verdict_findings_and_bytes(open_window, write_tape):
    user = open_window(write_tape())
    window, frames = user.window, user.window.docks.frames
    user.press("Ctrl+B")
    assert in_sight(user) == {"Tapes", "Verdict", "Findings", "Record"}
    assert share(user, frames["Verdict"], frames["Findings"], frames["Record"]) > 0.55
    assert window.docks.inspector.record.index == 0
    assert (window.arranging.browse.isChecked(), window.arranging.inspect.isChecked()) == (0, 1)
    user.click(window.toolbar.widgetForAction(window.arranging.browse))
    assert in_sight(user) == {"Channels", "Sectors"}


def test_each_arrangement_keeps_its_own_changes_into_the_next_run(open_window, write_tape):
    user = open_window(write_tape())
    user.click(user.window.status.buttons["Values"])
    user.press("Ctrl+J")
    tall = user.window.docks.frames["Values"].height()
    for _ in range(2):
        user.click(user.window.status.buttons["Values"])
    user.press("Ctrl+B")
    user.window.docks.frames["Findings"].close()
    user.press("Ctrl+B")
    assert user.window.docks.frames["Values"].height() == tall > 360
    user.window.close()

    user = open_window(write_tape())
    assert in_sight(user) == {"Channels", "Sectors", "Values"}
    assert user.window.docks.frames["Values"].height() == tall
    user.press("Ctrl+B")
    assert in_sight(user) == {"Tapes", "Verdict", "Record"}
    user.menu("Window", "Reset layout")
    assert "Findings" in in_sight(user)
    user.press("Ctrl+B")
    assert "Values" in in_sight(user)


def test_a_view_that_had_nothing_to_show_comes_back_unless_it_was_closed(open_window, write_tape):
    user = open_window(TAPES / "ogo6-orbit-clean.tap.xz")
    user.window.close()
    user = open_window(write_tape())
    assert in_sight(user) == {"Channels", "Sectors"}
    plots = user.window.centre.plots.size()
    user.state.set_selection(user.state.span)
    user.settle()
    assert "Statistics" in in_sight(user)
    assert user.window.centre.plots.size() == plots

    user.window.docks.frames["Sectors"].close()
    user.menu("File", "Close all")
    assert in_sight(user) == set()
    user.open(write_tape())
    assert in_sight(user) == {"Channels", "Tapes"}


def test_an_unrecognised_tape_opens_in_inspect_and_a_decoded_one_in_browse(open_window, write_tape):
    user = open_window(write_tape("first.tap", UNKNOWN))
    centre, arranging = user.window.centre, user.window.arranging
    assert arranging.inspect.isChecked()
    assert not arranging.browse.isEnabled()
    assert in_sight(user) == {"Tapes", "Verdict", "Record"}

    user.open(write_tape())
    assert arranging.browse.isChecked()
    user.open(write_tape("second.tap", [[b"y" * 520] * 3]))
    assert centre.map.isVisible()
    assert centre.map.rows.tape.name == "second.tap"
    user.qtbot.mouseClick(
        centre.tabs, Qt.MouseButton.LeftButton, pos=centre.tabs.tabRect(0).center()
    )
    assert centre.plots.isVisible()
    assert arranging.inspect.isChecked()


def test_the_map_moves_on_when_its_tape_is_closed(open_window, write_tape):
    user = open_window(write_tape("a.tap", UNKNOWN), write_tape("b.tap", [[b"y" * 99] * 3]))
    user.press("Ctrl+W")
    assert user.window.centre.map.rows.tape.name == "b.tap"
    user.press("Ctrl+W")
    assert user.window.centre.map.rows is None
    assert user.window.centre.welcome.isVisible()


def test_the_layout_of_the_first_release_does_no_harm(open_window, write_tape):
    old = ROOT / "tests/browser/window/fixtures/window-1.ini"
    (home_folder() / "window.ini").write_bytes(old.read_bytes())
    assert in_sight(open_window(write_tape())) == {"Channels", "Sectors"}


@pytest.mark.parametrize("room", [QSize(1366, 728), QSize(1024, 600), QSize(800, 600)])
def test_the_first_window_fits_a_small_screen(open_window, write_tape, monkeypatch, room):
    monkeypatch.setattr(QScreen, "availableSize", lambda _: room)
    monkeypatch.setattr(QApplication, "platformName", lambda: "xcb")
    user = open_window(write_tape())
    for keys in ("Ctrl+P", "Ctrl+B", "Ctrl+Shift+M", "Ctrl+B"):
        user.press(keys)
        assert user.window.width() <= room.width()
        assert user.window.height() <= room.height() - 30  # for the title bar
