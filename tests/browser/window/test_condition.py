import csv
import shlex

import pytest
from click.testing import CliRunner
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from spacetape.cli import export, simulate
from spacetape.figures import TraceKey
from spacetape_browser.plotting import plot_spec
from tests.support import page

HIGH = "housekeeping.volts > 29"


@pytest.fixture
def user(open_window, write_tape):
    """Six pages count 100 at 28 V, and seven 900 at 30 V: the last after the last reading."""
    pages = [page(n, 900, volts=30) if n > 5 else page(n, 100, volts=28) for n in range(13)]
    return open_window(write_tape(files=[pages]))


def set_condition(user, text):
    user.press("Ctrl+L")
    user.type(user.window.centre.condition.field, text)


def view(user, title):
    user.menu("Window", title)
    return user.window.docks.views[title]


def trace(user, archive, name):
    key = TraceKey.of(archive, name, user.state.display)
    return user.window.centre.plots._traces.trace(key)


def test_names_are_completed_and_a_bad_condition_is_refused(user):
    bar = user.window.centre.condition
    assert not bar.isVisible()
    user.press("Ctrl+L")
    QTest.keyClicks(bar.field, "29 < vol")
    popup = bar.field.completer().popup()
    QTest.keyClick(popup, Qt.Key.Key_Down)
    QTest.keyClick(popup, Qt.Key.Key_Return)
    QTest.keyClick(bar.field, Qt.Key.Key_Return)
    assert user.state.display.where == "29 < housekeeping.volts"

    for text, reason in (("housekeeping.volt > 3", "housekeeping.volts"), ("volts >", "be read")):
        user.type(bar.field, text)
        assert bar.problem.isVisible()
        assert reason in bar.problem.label.text()
        assert "still those where 29 < housekeeping.volts" in bar.problem.label.text()
    user.click(bar.remove)
    assert (user.state.display.where, bar.isVisible()) == ("", False)


def test_the_plots_and_every_dock_keep_to_the_condition(user):
    set_condition(user, HIGH)
    assert trace(user, user.state.archives[0], "P").series.counts.tolist() == [900] * 6
    assert f"where {HIGH}" in plot_spec(user.state).treatment
    user.window.select(None, "1977-11-23")
    assert view(user, "Statistics").table.rows[1][1] == "90.0 ± 1.2"
    assert view(user, "Spectrum").points[0].rate == pytest.approx(90)
    assert view(user, "Sectors").caption.text().count(f"6 samples, where {HIGH}")
    values = view(user, "Values")
    assert values.rows.rowCount() == 6
    QTest.keyClick(values.source, Qt.Key.Key_End)
    user.settle()
    assert f"7 rows, where {HIGH}" in values.note.text()


def test_exports_their_command_and_views_carry_it(user, tmp_path, pick):
    set_condition(user, HIGH)
    user.window.show_series("P")
    user.press("Ctrl+E")
    user.type(user.dialog.path, str(target := tmp_path / "high.csv"), enter=False)
    words = shlex.split(user.dialog.command.toPlainText())
    user.click(user.dialog.export)
    written = target.read_text()
    assert [row["counts"] for row in csv.DictReader(written.splitlines())] == ["900"] * 6
    assert CliRunner().invoke(export, [*words[2:], "--overwrite"]).exit_code == 0
    assert target.read_text() == written

    pick(tmp_path / "high.spacetape")
    user.press("Ctrl+S")
    user.click(user.window.centre.condition.remove)
    user.open(tmp_path / "high.spacetape")
    assert user.window.centre.condition.isVisible()
    assert user.window.centre.condition.field.text() == HIGH


def test_pulse_heights_keep_to_it_and_a_tape_without_the_column_says_so(user, tmp_path):
    CliRunner().invoke(simulate, ["imp-eis", "-o", str(tmp_path / "eis.tap"), "--records=6"])
    user.open(tmp_path / "eis.tap")
    eis = next(archive for archive in user.state.archives if archive.format == "imp-eis")
    heights = view(user, "Pulse heights")
    assert heights.counted.chosen
    set_condition(user, "F1_1 < 0")
    assert not heights.counted or heights.counted.chosen == 0
    user.window.show_series("F1_1")
    set_condition(user, HIGH)
    assert "no channel 'housekeeping.volts'" in trace(user, eis, "F1_1")
    assert "no channel 'housekeeping.volts'" in heights.histogram.message
