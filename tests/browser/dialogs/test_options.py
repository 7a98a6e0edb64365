from PySide6.QtCore import Qt

from tests.support import page


def options(user):
    return [dict(tape.options) for tape in user.state.archives[0].tapes]


def test_an_assumption_is_overruled_for_its_tape_alone(open_window, write_tape):
    user = open_window(write_tape())
    user.window.show_series("S")
    user.click_finding("assumption")
    user.click(user.findings.options_button)
    dialog = user.dialog
    assert dialog.answers["toy-order"].currentText() == "Automatic (forward)"
    user.qtbot.keyClicks(dialog.answers["toy-order"], "b")
    user.type(dialog.year, "77")
    assert "'77' is not a whole number from 1957 to 2100" in dialog.problem.label.text()
    user.type(dialog.year, "")
    assert options(user) == [{"toy-order": "backward"}]
    assert user.panels == [["S"]]

    user.open(write_tape("next.tap", [[page(20)]]))
    assert options(user) == [{"toy-order": "backward"}, {}]


def test_a_shared_assumption_is_overruled_for_all_its_tapes(open_window, write_tape):
    user = open_window(write_tape(), write_tape("next.tap", [[page(20)]]))
    user.click_finding("assumption")
    assert user.findings.filters.severities["info"].text() == "0"
    user.click(user.findings.options_button)
    user.qtbot.keyClicks(user.dialog.answers["toy-order"], "b")
    user.type(user.dialog.year, "")
    assert options(user) == [{"toy-order": "backward"}] * 2


def test_a_format_is_forced_on_opening(open_window, write_tape, pick):
    user = open_window()
    pick(write_tape(files=[[page(0), b"spare!"]]))
    user.menu("File", "Open with options")
    assert not user.dialog.answers
    user.qtbot.keyClicks(user.dialog.format, "toy")
    assert list(user.dialog.answers) == ["toy-order"]
    user.qtbot.keyClick(user.dialog, Qt.Key.Key_Return)
    user.settle()
    assert user.state.archives[0].series["P"].counts.tolist() == [100]
