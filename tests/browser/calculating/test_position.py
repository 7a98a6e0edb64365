import csv

from click.testing import CliRunner
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from spacetape.cli import simulate
from spacetape.figures import FigureStyle, draw_figure
from tests.support import page


def test_a_channel_in_bins_of_a_column(open_window, write_tape, pick, tmp_path):
    """The midpoint of page n lies at 10 n + 5 volts, and the last has no known voltage."""
    user = open_window(write_tape(files=[[page(n, 100 * (n + 1), volts=10 * n) for n in range(7)]]))
    user.menu("Window", "Position")
    dock = user.window.docks.views["Position"]
    user.type(dock.bins, "0:80:20")
    assert [row[:2] for row in dock.table.rows] == [
        ["housekeeping.volts", "counts/s"],
        ["0 to 20", "15.00 ± 0.87"],
        ["20 to 40", "35.0 ± 1.3"],
        ["40 to 60", "55.0 ± 1.7"],
    ]

    pick(tmp_path / "bins.csv")
    user.click(dock.csv_button)
    rows = list(csv.DictReader((tmp_path / "bins.csv").read_text().splitlines()))
    assert [(row["rate"], row["record"]) for row in rows] == [
        ("15.0", "1"),
        ("35.0", "3"),
        ("55.0", "5"),
        ("", ""),
    ]
    with user.qtbot.waitSignal(dock.figure_wanted) as wanted:
        user.click(dock.save_button)
    user.dialog.reject()
    drawn = draw_figure(wanted.args[0], FigureStyle()).axes[0].lines[0]
    assert drawn.get_xydata().tolist() == [[10, 15], [30, 35], [50, 55]]

    spot = dock.plot.pixel_of(30, 35).toPoint()
    QTest.mouseDClick(dock.plot.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    user.settle()
    assert (user.place, user.state.place.origin.bit) == (("toy.tap", 1, 3), 80)

    user.menu("Window", "Position")
    user.click_row(dock.table, dock.table.model().index(2, 0))
    QTest.keyClick(dock.table, Qt.Key.Key_Return)
    assert user.place == ("toy.tap", 1, 5)

    user.menu("Window", "Position")
    user.type(dock.bins, "4,3")
    assert "no bins" in dock.plot.message
    assert not dock.csv_button.isEnabled()


def test_a_borrowed_orbit_is_listed_once_and_serves_the_rates(open_window, tmp_path):
    paths = [str(tmp_path / f"{name}.tap") for name in ("rates", "orbit")]
    for path, format, start in zip(paths, ("rates", "orbit"), ("01:00", "00:00"), strict=True):
        words = [f"helios-{format}", "-o", path, "--records=6", f"--from=1976-01-16T{start}"]
        CliRunner().invoke(simulate, words)
    user = open_window(*paths)
    assert [c.name for c in user.channels.list.rows].count("orbit.sun_distance") == 1
    rates = next(archive for archive in user.state.archives if archive.series)
    user.window.show_series(next(iter(rates.series)))
    user.menu("Window", "Position")
    assert user.window.docks.views["Position"].profile.by.name == "orbit.sun_distance"
    user.press("Ctrl+E")
    assert all(path in user.dialog.command.toPlainText() for path in paths)
