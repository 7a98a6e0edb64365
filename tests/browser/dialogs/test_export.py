import csv
import shlex

import pytest
from click.testing import CliRunner

from spacetape.cli import command_line
from spacetape.figures import Interval
from spacetape_browser.dialogs import export
from spacetape_browser.main import commands
from tests.support import EPOCH


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def user(open_window, write_tape, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(export, "quoted", lambda words: command_line.quoted(words, windows=False))
    return open_window(write_tape("it's a $tape.tap"))


def test_the_count_the_file_and_the_command_agree(user, tmp_path):
    user.window.select("1977-11-22 00:00:20", "1977-11-22 00:01:20")
    user.state.set_display(average="1min", dead_time=2e-6)
    user.press("Ctrl+F")
    user.press("Ctrl+E")
    dialog, target = user.dialog, tmp_path / "my out.csv"
    user.type(dialog.path, "my out", enter=False)
    assert dialog.count.text() == "18 rows"
    words = shlex.split(dialog.command.toPlainText())
    user.click(dialog.export)

    protons = [row for row in rows(target) if row["series"] == "P"]
    assert [float(row["counts"]) for row in protons] == pytest.approx([414, 213], rel=1e-4)
    assert len(rows(target)) == 18
    written = target.read_bytes()
    target.unlink()
    assert CliRunner().invoke(commands, words[1:]).exit_code == 0
    assert target.read_bytes() == written


def test_what_would_fail_is_refused_first(user, tmp_path):
    (tmp_path / "taken.csv").write_text("mine", encoding="utf-8")
    user.press("Ctrl+E")
    dialog = user.dialog

    def problem():
        user.settle()
        assert dialog.export.isEnabled() != dialog.problem.isVisible()
        return dialog.problem.label.text()

    user.qtbot.keyClicks(dialog.kind, "w")
    assert "is for averages" in problem()
    user.type(dialog.path, "no/such.h5", enter=False)
    assert (dialog.kind.currentText(), "does not exist" in problem()) == ("HDF5", True)
    user.type(dialog.path, "taken.csv")
    assert "already exists" in problem()
    dialog.overwrite.click()
    dialog.form.channels.check(())
    assert "Nothing is chosen" in problem()
    assert (tmp_path / "taken.csv").read_text(encoding="utf-8") == "mine"

    dialog.form.tables.check(["housekeeping"])
    assert not problem()
    words = shlex.split(dialog.command.toPlainText())
    user.click(dialog.export)
    assert [row["volts"] for row in rows(tmp_path / "taken.csv")] == ["28"] * 12
    assert CliRunner().invoke(commands, words[1:]).exit_code == 0
    assert "volts" in rows(tmp_path / "taken.csv")[0]


def test_every_interval_gets_a_file_and_none_is_replaced_unasked(user, tmp_path):
    spans = {"rise": (0, 20_000), "fall": (50_000, 60_000)}
    user.state.set_intervals(Interval(n, EPOCH + a, EPOCH + b) for n, (a, b) in spans.items())
    user.window.show_series("P")
    (tmp_path / "out-fall.csv").touch()
    user.press("Ctrl+E")
    user.qtbot.keyClicks(user.dialog.form.range, "Every l")
    user.type(user.dialog.path, "out.csv", enter=False)
    user.click(user.dialog.export)
    assert not (tmp_path / "out-rise.csv").exists()

    user.accept_offer("Replace existing files")
    counts = [[float(row["counts"]) for row in rows(tmp_path / f"out-{n}.csv")] for n in spans]
    assert counts == [[100, 101], [105]]


def test_quoting_for_the_windows_command_prompt():
    words = ["spacetape", r"C:\a.tap", "A,B", "a&b c\\", 'say "x"', "50%PATH%"]
    expected = r'''spacetape C:\a.tap "A,B" "a&b c\\" "say ""x""" "50"^%"PATH"^%""'''
    assert command_line.quoted(words, windows=True) == expected
