import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QLabel, QMainWindow

from spacetape.figures import measured_text
from spacetape_browser.docks.spectrum.dock import SpectrumDock
from tests.analysis.made import archive_of
from tests.analysis.test_spectrum import QUIET, planted
from tests.support import page, toy_archive


@pytest.fixture
def archive():
    return toy_archive([[page(0, 400), page(1, 0), page(2, 900)]])


def test_a_point_spans_its_passband(bench, archive):
    dock = bench.show(SpectrumDock, archive)
    bench.select(0, 1)
    assert dock.table.rows == [
        ["Channel", "counts/s per MeV"],
        ["protons 1–2 MeV (P)", "40.0 ± 2.0"],
    ]
    bars = dock.plot.layer.items[0].opts
    x, y = bars["x"][0], bars["y"][0]
    across = [10 ** (x + step) for step in (-bars["left"][0], 0, bars["right"][0])]
    up = [10 ** (y + step) for step in (-bars["bottom"][0], 0, bars["top"][0])]
    assert [*across, *up] == pytest.approx([1, 2**0.5, 2, 38, 40, 42])
    bench.select(1, 2)
    assert "Nothing was counted" in dock.plot.message


def test_unknown_energies_are_not_invented(bench, archive):
    assert "unknown" in bench.show(SpectrumDock, archive.select(names="S")).plot.message


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (12.3456, 0.2149, "12.35 ± 0.21"),
        (12345.6, 321, "12346 ± 321"),
        (24.1628, 0.00996, "24.163 ± 0.010"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (28.5, float("nan"), "28.5"),
        (float("nan"), 1, "–"),
    ],
)
def test_measurements_get_the_digits_they_deserve(value, uncertainty, text):
    assert measured_text(value, uncertainty) == text


def test_a_dock_behind_another_tab_does_no_work(bench, archive):
    window, frames = QMainWindow(), [QDockWidget(), QDockWidget()]
    bench.qtbot.addWidget(window)
    dock = SpectrumDock(bench.state, bench.tasks)
    for frame, view in zip(frames, (dock, QLabel("In front")), strict=True):
        frame.setWidget(view)
        window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, frame)
    window.setAnimated(False)
    window.tabifyDockWidget(*frames)
    window.show()
    frames[1].raise_()
    bench.settle()
    bench.state.set_archives([archive])
    bench.settle()
    assert not dock.points
    frames[0].raise_()
    bench.settle()
    assert dock.points


def test_flux_fluence_background_and_index(bench, tmp_path):
    """From 1 to 2 MeV the mean of 300 / E² is 150, over a background of 2 counts/s."""
    dock = bench.show(SpectrumDock, archive_of(*planted(300, 2, quiet=2)))
    bench.state.set_background(QUIET)
    bench.select(20, 40)
    bench.press(dock.subtract, "Space")
    assert dock.table.rows[0][1] == "1/(cm² s sr MeV)"
    assert dock.table.rows[3][1] == "150.00 ± 0.71"
    assert "protons: γ = 2.000 ± " in dock.legend.text()
    bench.choose(dock.quantity, "Fluence")
    assert dock.table.rows[3][1] == "30000 ± 143"

    with bench.qtbot.waitSignal(dock.table_wanted) as wanted:
        bench.click(dock.csv_button)
    wanted.args[0](tmp_path / "spectrum.csv")
    assert "less the background" in (tmp_path / "spectrum.csv").read_text(encoding="utf-8")
