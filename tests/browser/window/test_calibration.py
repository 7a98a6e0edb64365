import csv
import shlex
import tomllib

import pytest
from click.testing import CliRunner
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from spacetape.cli import export, plot, simulate
from spacetape.figures import ChannelRef
from spacetape_browser.widgets import files

MINE = """# From the bench run of May.
version = 1
[channels.protons]
geometric_factor = 0.5
"""
ELSEWHERE = """[channels.F1_1]
passband = [1.25, 2.5]
energy_unit = "MeV/nucleon"
dead_time = 2e-6
"""


@pytest.fixture
def calibrate(tmp_path, pick):
    def calibrate(user, text):
        (path := tmp_path / "mine.toml").write_text(text)
        pick(path)
        user.menu("Plot", "Calibration", "Choose")
        return path

    return calibrate


def listed(user):
    return [channel.name for channel in user.channels.list.rows]


def type_cell(user, row, column, text):
    table = user.dialog.table
    user.click_row(table, table.model().index(row, column))
    QTest.keyClick(table, Qt.Key.Key_F2)
    QApplication.processEvents()
    user.type(table.indexWidget(table.currentIndex()), text)


def test_a_flux_is_listed_exported_and_saved_in_a_view(open_window, write_tape, calibrate, pick):
    user = open_window(write_tape())
    path = calibrate(user, MINE)
    assert listed(user)[:3] == ["P", "P.flux", "S"]
    assert "calibrated by mine.toml" in user.window.status.summary.text()
    user.window.show_series("protons.flux")
    user.window.select(None, "1977-11-23")
    user.settle()
    assert user.window.docks.views["Statistics"].table.rows[1][1] == "21.10 ± 0.59"

    user.press("Ctrl+E")
    user.type(user.dialog.path, str(target := path.with_suffix(".csv")), enter=False)
    words = shlex.split(user.dialog.command.toPlainText())
    user.click(user.dialog.export)
    written = target.read_text()
    first = next(csv.DictReader(written.splitlines()))
    assert (float(first["rate"]), first["calibration"]) == (100 / 10 / 0.5, "mine.toml")
    assert CliRunner().invoke(export, [*words[2:], "--overwrite"]).exit_code == 0
    assert target.read_text() == written

    pick(view := path.with_suffix(".spacetape"))
    user.press("Ctrl+S")
    user.menu("Plot", "Calibration", "Stop using")
    assert "P.flux" not in listed(user)
    user.open(view)
    assert user.panels == [["P.flux"]]
    path.unlink()
    user.open(view)
    assert user.tapes == ["toy.tap"]
    assert any("mine.toml cannot be read" in notice for notice in user.notices)


def test_the_table_writes_a_file_and_asks_before_replacing_one(
    open_window, write_tape, calibrate, monkeypatch
):
    user = open_window(write_tape())
    path = calibrate(user, MINE + ELSEWHERE)
    user.menu("Plot", "Calibration", "Edit")
    type_cell(user, 2, 0, 'all "sky" \\')
    type_cell(user, 0, 3, "4")
    for column, bad, good, reason in ((5, "-1", "0,25", "above 0"), (6, "3", "3 us", "its unit")):
        type_cell(user, 0, column, bad)
        user.click(user.dialog.save)
        assert user.dialog.problem.label.text().startswith("protons")
        assert reason in user.dialog.problem.label.text()
        type_cell(user, 0, column, good)

    monkeypatch.setattr(files, "_may_replace", lambda *_: False)
    user.click(user.dialog.save)
    assert path.read_text() == MINE + ELSEWHERE
    monkeypatch.setattr(files, "_may_replace", lambda *_: True)
    user.click(user.dialog.save)
    assert path.read_text(encoding="utf-8").startswith("# From the bench")
    assert tomllib.loads(path.read_text(encoding="utf-8"))["channels"] == {
        "protons": {"passband": [1, 4], "geometric_factor": 0.25, "dead_time": "3us"},
        "F1_1": {"passband": [1.25, 2.5], "energy_unit": "MeV/nucleon", "dead_time": "2us"},
        "S": {"label": 'all "sky" \\'},
    }
    assert user.state.series(ChannelRef("Toy toy", "P")).channel.passband == (1, 4)


def test_tapes_come_and_go_whatever_the_calibration_names(
    open_window, write_tape, calibrate, pick, tmp_path
):
    user = open_window(write_tape())
    calibrate(user, "version = 1\n[channels.P]\ngeometric_factor = 'big'\n")
    assert "line 3" in user.notices[-1]
    assert user.state.calibration is None
    user.window.notices.clear()

    calibrate(user, MINE + ELSEWHERE)
    assert "F1_1" in user.notices[-1]
    pick(view := tmp_path / "toy.spacetape")
    user.press("Ctrl+S")
    drawn = CliRunner().invoke(plot, [str(view), "-o", str(tmp_path / "toy.png")])
    assert (drawn.exit_code, "F1_1" in drawn.output) == (0, True)

    CliRunner().invoke(simulate, ["imp-eis", "-o", str(tmp_path / "eis.tap"), "--records=4"])
    user.open(tmp_path / "eis.tap")
    assert not any("F1_1" in notice for notice in user.notices)
    assert all(archive.calibration for archive in user.state.archives)
    user.window.loader.close_tape(user.state.tape_named("toy.tap")[1])
    user.settle()
    assert user.tapes == ["eis.tap"]
    user.menu("File", "Close all")
    assert user.window.loader.calibration is None
