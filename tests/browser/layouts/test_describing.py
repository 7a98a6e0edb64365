import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest

from spacetape.formats.layout_files import saved_folder
from spacetape.pipeline.request import Request
from spacetape_browser.layout_editor import draft
from spacetape_browser.layout_editor.window import LayoutWindow
from tests.browser.driver import LEFT
from tests.formats.user.made import card_blocks, image, saved
from tests.formats.user.test_shipped import ATS


@pytest.fixture
def answers(monkeypatch):
    """What the user will say when asked about unsaved work; after these, Discard."""
    answers = []
    monkeypatch.setattr(
        draft, "ask_to_save", lambda *_: answers.pop(0) if answers else draft.Button.Discard
    )
    return answers


@pytest.fixture
def user(answers, open_window):
    return open_window(image(card_blocks(range(60, 75))))


def editors(user):
    return [one for one in user.window.findChildren(LayoutWindow) if one.isVisible()]


def select(view, first, last):
    for cell, held in (
        (first, Qt.KeyboardModifier.NoModifier),
        (last, Qt.KeyboardModifier.ShiftModifier),
    ):
        QTest.mouseClick(view.viewport(), LEFT, held, view.cell_box(cell).center().toPoint())


def column(window, name):
    return [row.cells.get(name) for row in window.records.shown.rows]


def edit_layout(user, layout):
    user.window.open(user.window.loader.opened[0].paths, Request(layout=layout))
    user.settle()
    user.menu("File", "Edit the layout")
    return editors(user)[0]


@pytest.mark.parametrize("names", [["dr002945.tap"], ["dr002945.tap", "dr002945.copy.tap"]])
def test_a_layout_is_offered_for_its_tapes_and_not_applied(open_window, names):
    paths = [image(card_blocks(range(5 * n, 5 * n + 5)), name=name) for n, name in enumerate(names)]
    user = open_window(*paths)
    assert not any(archive.series for archive in user.state.archives)
    user.accept_offer("Open as ats1-electrons")
    (archive,) = user.state.archives
    assert len(archive.series["rate1"]) == 5 * len(names)


def test_from_an_unknown_tape_to_its_plot(user, qtbot, pick):
    user.accept_offer("Describe this format…")
    (window,) = editors(user)
    assert "record_length = 80" in window.text
    assert "leaves 402 bytes" in window.unread.text()
    for name, first, last in (("day", 7, 9), ("bin", 81, 83), ("rate", 21, 27)):
        select(window.block.bytes, first, last)
        user.click(window.block.meanings.add)
        QTest.keyClicks(window.editor, name)
    assert (
        'bin = { at = "2-4", type = "I3" }\nrate = { at = "22-28", type = "F7.2" }' in window.text
    )
    window.editor.appendPlainText("[series]\nr = { rate = 'rate' }\n[time]\nyear = 1966")
    window.editor.appendPlainText("minute = 'bin'\nduration = 60\nday_of_year = 'da'")
    qtbot.waitUntil(lambda: "Did you mean day" in window.problem.label.text())
    assert window.editor.mistaken_line == window.editor.blockCount()
    assert column(window, "rate")[:2] == ["0.6", "0.61"]
    window.editor.moveCursor(QTextCursor.MoveOperation.End)
    QTest.keyClick(window.editor, Qt.Key.Key_Left)
    QTest.keyClicks(window.editor, "y")
    qtbot.waitUntil(window.problem.isHidden)
    assert column(window, "Start (UTC)")[0].startswith("1966-12-09 01:01")
    pick(saved_folder() / "mine.toml")
    user.click(window.open)
    assert (user.panels, editors(user), user.notices) == ([["r"]], [], [])
    assert (
        Request(layout="mine").forced_format().layout_text
        == user.state.archives[0].tapes[0].layout_text
    )


def test_a_half_typed_line_leaves_the_tables_standing(user, qtbot):
    window = edit_layout(user, "ats1-electrons")
    assert window.draft.path is None  # a shipped layout is never written to
    QTest.keyClicks(window.editor, "x = {")
    qtbot.waitUntil(window.problem.isVisible)
    assert (window.editor.mistaken_line, len(column(window, "rate1"))) == (1, 15)
    assert not window.records.isEnabled()
    user.type(window.block.block, "3")
    assert window.shown.index == 2


def test_the_inspector_adds_selected_bytes_at_their_place_in_the_logical_record(user):
    user.window.docks.reveal("Record")
    user.window.docks.switch_height()
    user.settle()
    inspector = user.window.docks.inspector
    select(inspector.bytes, 87, 89)
    assert inspector.meanings.meanings[0].value == "343"
    user.click(inspector.meanings.add)
    assert column(editors(user)[0], "field1") == ["343"] * 15
    assert 'at = "8-10"' in editors(user)[0].text
    user.click(inspector.controls.describe)
    assert len(editors(user)) == 1


def test_unsaved_work_goes_only_when_the_user_says_so(user, answers, pick):
    user.menu("File", "Describe this format")
    (window,) = editors(user)
    QTest.keyClicks(window.editor, "# ")
    pick("")
    answers += [draft.Button.Cancel, draft.Button.Cancel, draft.Button.Save]
    assert not any(one.close() for one in (window, user.window, user.window))
    assert user.window.is_open
    pick(saved_folder() / "kept.toml")
    answers.append(draft.Button.Save)
    assert user.window.close()
    assert (saved_folder() / "kept.toml").read_text("utf-8").startswith("# version")


def test_saving_asks_before_it_replaces_what_another_program_wrote(user, pick):
    path = saved(ATS)
    window = edit_layout(user, path)
    pick("")
    QTest.keyClicks(window.editor, "#")
    user.click(window.save)
    assert path.read_text("utf-8") == "#" + ATS
    path.write_text("theirs", "utf-8")
    user.click(window.save)
    assert path.read_text("utf-8") == "theirs"


def test_the_options_offer_layouts_by_name_and_by_file(user, pick):
    user.accept_offer("Options…")
    chooser = user.dialog.layout_file
    chooser.names.setCurrentIndex(chooser.names.findText("ats1-electrons"))
    assert user.dialog.request().layout == "ats1-electrons"
    pick(path := saved(ATS))
    user.click(chooser.browse)
    assert chooser.text() == str(path)
    user.dialog.accept()
    user.settle()
    assert user.panels == [["rate1"], ["rate2"], ["rate3"]]
