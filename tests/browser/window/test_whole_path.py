import csv

from PySide6.QtTest import QTest

from tests.browser.driver import LEFT
from tests.support import REAL_SAMPLE


def test_open_pick_drag_and_export_the_real_sample(open_window, tmp_path, pick):
    user = open_window()
    pick(REAL_SAMPLE)
    user.press("Ctrl+O")
    for name in [name for panel in user.panels for name in panel]:
        user.check_channel(name)
    user.type(user.channels.search, "r9a", enter=False)
    user.check_channel("R9A")
    assert user.panels == [["R9A"]]

    user.press("Ctrl+-")
    plots, (start, stop) = user.window.centre.plots, user.state.span
    QTest.mousePress(plots.viewport(), LEFT, pos=plots.time_position(start - 30_000))
    QTest.mouseMove(plots.viewport(), plots.time_position(stop + 30_000))
    QTest.mouseRelease(plots.viewport(), LEFT, pos=plots.time_position(stop + 30_000))
    assert user.state.selection[0] < start < stop < user.state.selection[1]

    user.press("Ctrl+E")
    assert user.dialog.form.range.currentText().startswith("Selection")
    assert user.dialog.count.text() == "1 row"
    user.type(user.dialog.path, str(tmp_path / "r9a.csv"))
    with (tmp_path / "r9a.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (row["series"], float(row["counts"]), row["tape"]) == ("R9A", 8769, REAL_SAMPLE.name)


def test_a_figure_and_a_report_are_written(open_window, write_tape, tmp_path, pick):
    user = open_window(write_tape())
    pick(tmp_path / "figure.svg")
    user.press("Ctrl+Shift+S")
    user.click(user.dialog.save_button)
    pick(tmp_path / "verdict")
    user.press("Ctrl+R")
    assert "protons" in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert "toy.tap" in (tmp_path / "verdict.html").read_text(encoding="utf-8")
    assert user.notices == [f"Wrote {tmp_path / name}" for name in ("figure.svg", "verdict.html")]


def test_the_polar_plot_is_saved_from_the_file_menu(open_window, write_tape, tmp_path, pick):
    user = open_window(write_tape())
    pick(tmp_path / "polar.svg")
    user.menu("File", "Save another figure", "Polar plot")
    user.click(user.dialog.save_button)
    assert "12 samples" in (tmp_path / "polar.svg").read_text(encoding="utf-8")
