import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QLabel

from spacetape.figures import Interval
from spacetape.pipeline import opening
from spacetape.tape.writing import image_chunks
from spacetape_browser.loading import opened
from spacetape_browser.plotting import plotted
from tests.browser.driver import LEFT
from tests.io.test_released_files import unpacked
from tests.support import EPOCH, REAL_SAMPLE, kinds, page

LATER = [[page(n) for n in range(100, 110)]]


def test_the_empty_window_says_how_to_start_and_a_tape_plots_at_once(open_window, write_tape, pick):
    user = open_window()
    assert user.window.centre.welcome.isVisible()
    assert not user.tree.isVisible()

    pick(write_tape())
    user.press("Ctrl+O")
    assert user.window.windowTitle() == "toy.tap – spacetape"
    assert user.tree.isVisible()
    assert (user.panels, user.state.sector_channel.name) == ([["P"], ["S"]], "S")
    assert user.state.view == (EPOCH, EPOCH + 120_000)

    user.press("Ctrl+Shift+W")
    assert user.window.centre.welcome.isVisible()
    assert (user.tapes, user.panels, user.state.view) == ([], [], None)


def test_opening_adds_and_never_doubles(open_window, write_tape, tmp_path, pick):
    first = write_tape("a/one.tap")
    user = open_window(first)
    write_tape("a/two.tap", LATER)
    pick(tmp_path / "a")
    user.menu("File", "Open folder")
    user.open(tmp_path / "a/../a/one.tap")
    assert user.tapes == ["one.tap", "two.tap"]
    assert len(user.state.archives[0].series["P"]) == 22
    assert user.notices == ["Already open: one.tap."]

    user.click_row(user.tree, user.tree_index(0))
    user.press("Ctrl+W")
    assert user.tapes == ["two.tap"]
    assert user.state.place is None
    assert user.state.view == (EPOCH + 1_000_000, EPOCH + 1_100_000)


def test_dropped_files_open_and_become_recent(open_window, write_tape):
    user, mime = open_window(), QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(write_tape("a&b.tap")))])
    how = (Qt.DropAction.CopyAction | Qt.DropAction.MoveAction, mime, LEFT, Qt.NoModifier)
    enter, drop = QDragEnterEvent(QPointF(9, 9), *how), QDropEvent(QPointF(9, 9), *how)
    for event in (enter, drop):
        QApplication.sendEvent(user.window, event)
    user.settle()
    assert user.tapes == ["a&b.tap"]
    assert drop.dropAction() == Qt.DropAction.CopyAction

    user.window.close()
    again = open_window()
    again.menu("File", "Open recent", "a&b.tap")
    assert again.tapes == ["a&b.tap"]


def test_bad_inputs_are_named_and_stop_nothing_else(open_window, write_tape, tmp_path):
    user = open_window(write_tape())
    empty = tmp_path / "empty.tap"
    empty.touch()
    user.open(empty)
    assert user.tapes == ["toy.tap"]
    assert "empty.tap" in user.notices[-1]

    user.open(tmp_path / "missing.tap", empty, write_tape("later.tap", LATER))
    assert user.tapes == ["toy.tap", "later.tap", "empty.tap"]
    assert any("missing.tap" in text for text in user.notices)
    row = user.tree_index(2)
    assert row.data() == "empty.tap: incomplete"
    assert "empty" in row.data(Qt.ItemDataRole.AccessibleTextRole).removeprefix("empty.tap")

    user.open(write_tape("empty.tap", [[page(500)]]))
    assert len(user.state.archives[0].series["P"]) == 23


def test_an_unrecognised_tape_says_so_in_plain_text(open_window, write_tape):
    user = open_window(write_tape("<b>&x.tap", [[b"x" * 520] * 3]))
    assert "<b>&x.tap is in no known format" in user.notices[0]
    assert user.window.centre.map.isVisible()
    assert user.place == ("<b>&x.tap", 1, 1)
    row = user.tree_index(0)
    assert row.data() == "<b>&x.tap (unrecognised): sound"
    assert "&lt;b&gt;&amp;x.tap" in row.data(Qt.ItemDataRole.ToolTipRole)

    user.click_row(user.tree, user.tree_index(0, 0, 2))
    user.menu("File", "Tape options")
    naming = [label for label in user.window.findChildren(QLabel) if "<b>&x" in label.text()]
    assert len(naming) >= 3
    assert {label.textFormat() for label in naming} == {Qt.TextFormat.PlainText}


def test_the_merge_policy_changes_for_every_open_tape(open_window, write_tape):
    tapes = [write_tape(f"{n}.tap", [[page(0, n), page(1, n)]]) for n in (1, 2)]
    user = open_window(*tapes)

    def counts():
        return user.state.archives[0].series["P"].counts.tolist()

    assert counts() == [1, 1]
    user.menu("File", "Overlaps", "Keep the last")
    assert counts() == [2, 2]
    user.open(write_tape("3.tap", [[page(1, 3)]]))
    assert counts() == [2, 3]
    user.menu("File", "Overlaps", "Keep every")
    assert sorted(counts()) == [1, 1, 2, 2, 3]


@pytest.mark.parametrize("known_beforehand", [True, False])
def test_too_large_a_tape_is_converted_and_opened(
    open_window, tmp_path, monkeypatch, pick, known_beforehand
):
    def read_only_hdf5(item, request, read=opening.open_input):
        if item.path.suffix != ".h5":
            raise MemoryError
        return read(item, request)

    if known_beforehand:
        monkeypatch.setattr(opened, "available_memory", lambda: 8 * REAL_SAMPLE.stat().st_size - 1)
    else:
        monkeypatch.setattr(opening, "open_input", read_only_hdf5)
    user = open_window(REAL_SAMPLE)
    assert not user.tapes
    assert "too little memory" in user.notices[0]

    pick(tmp_path)
    user.accept_offer("Convert and open…")
    assert [one.item.path for one in user.window.loader.opened] == list(tmp_path.glob("*.h5"))
    assert user.state.archives[0].series["R9A"].counts.sum() == 8769


def test_a_file_that_is_out_of_date_says_so_once_and_is_converted(open_window, tmp_path, pick):
    user = open_window(unpacked("forced-v1.h5", tmp_path))
    assert ["forced-v1.h5 is out of date" in notice for notice in user.notices] == [True]
    pick(tmp_path / "new")
    user.accept_offer("Convert and open…")
    assert sorted(user.tapes) == ["eis.tap", "words.tap"]
    assert not any("out-of-date" in kinds(archive) for archive in user.state.archives)


def test_a_conversion_takes_the_place_of_its_tape(open_window, tmp_path, pick):
    user = open_window(REAL_SAMPLE)
    pick(tmp_path)
    user.menu("File", "Convert", "The open tapes")
    user.accept_offer("Open the result")
    assert [one.item.path.suffix for one in user.window.loader.opened] == [".h5"]
    assert len(user.tapes) == 1


def test_the_demo_opens_on_the_simulated_event_and_the_plots_follow_the_tree(open_window):
    user = open_window()
    user.menu("File", "Open the demo")
    simulated, _, real = user.state.archives
    assert "(2 simulated)" in user.window.windowTitle()
    assert user.tree_index(1).data() == "imp7-demo.tap (simulated): damaged"
    assert "(simulated)" in user.channels.list.topLevelItem(0).text(0)
    assert user.state.view == simulated.span

    def shown():
        channels = [c for panel in user.state.panels for c in panel.channels]
        return {channel.archive for channel in (*channels, user.state.sector_channel)}

    assert shown() == {simulated.title} == {"IMP-8 imp-cpme (simulated)"}
    assert {user.state.series(c).channel.species for c in plotted(user.state)} == {"protons"}
    user.click_row(user.tree, user.tree_index(2))
    assert shown() == {real.title}
    user.press("Alt+Left")
    assert shown() == {simulated.title}


def test_a_file_of_a_tape_and_the_whole_tape_are_not_both_open(open_window, write_tape, tmp_path):
    (tmp_path / "shelf").mkdir()
    files = [tmp_path / f"shelf/dr000001_f0000{n}.phys.1" for n in (1, 2)]
    for number, path in enumerate(files):
        path.write_bytes(
            b"".join(image_chunks([[page(2 * number), page(2 * number + 1)]], "nssdc"))
        )
    user = open_window(files[0])
    user.open(tmp_path / "shelf")
    user.open(files[1])
    (tape,) = user.state.archives[0].tapes
    assert (tape.tape.file_count, len(tape.tape)) == (2, 4)


def test_closing_all_leaves_nothing_of_a_tape_to_the_next(open_window, write_tape):
    user = open_window(write_tape())
    user.window.show_series(["S"])
    user.state.set_intervals([Interval("Mine", 0, 1), Interval("P onset 1", 0, 1, "onset")])
    user.menu("File", "Close all")
    user.open(write_tape())
    assert user.panels == [["P"], ["S"]]
    assert [interval.name for interval in user.state.intervals] == ["Mine"]
