from spacetape.figures.panels import Display
from tests.support import EPOCH


def test_typed_times_select_and_bad_ones_say_why(open_window, write_tape):
    user = open_window(write_tape())
    times = user.window.toolbar.times
    user.press("Ctrl+T")
    assert times.start.hasFocus()
    user.type(times.start, "1977/326 00:00:20")
    assert times.stop.hasFocus()

    for text, reason in [
        ("03/04/70", "ambiguous"),
        ("1977-11-21", "reversed"),
        ("<b>soon", "is not a time"),
    ]:
        user.type(times.stop, text)
        assert [reason in notice for notice in user.notices] == [True]
        assert user.state.selection is None

    user.type(times.stop, "22 Nov 1977 00:01")
    assert user.state.selection == (EPOCH + 20_000, EPOCH + 60_000)
    assert (times.start.text(), user.notices) == ("1977-11-22 00:00:20", [])

    user.type(times.go_to, "1980-01-01")
    assert "no data at 1980-01-01" in user.notices[0]
    user.type(times.go_to, "1977-11-22 00:01:30")
    assert user.state.view == (EPOCH + 30_000, EPOCH + 150_000)


def test_the_display_controls_and_the_state_follow_each_other(open_window, write_tape):
    user = open_window(write_tape())
    bar = user.window.toolbar
    assert bar.dead_time.text() == "off"
    user.type(bar.average.lineEdit(), "90 s")
    user.type(bar.dead_time, bar.dead_time.locale().toString(2.5))
    user.qtbot.keyClicks(bar.quantity, "c")
    user.press("Ctrl+Shift+H")
    user.click(bar.widgetForAction(bar.switches["error_bars"]))
    assert user.state.display == Display("counts", "90s", 2.5e-6, True, error_bars=False)

    user.type(bar.average.lineEdit(), "fortnight")
    assert "is not a period" in user.notices[0]
    assert bar.average.currentText() == "90s"

    user.state.set_display(average="3h", hide_flagged=False)
    assert bar.average.currentText() == "3 h"
    assert not bar.switches["hide_flagged"].isChecked()
