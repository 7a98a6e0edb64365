import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtGui import QImage

from spacetape.figures.theme import LIGHT
from spacetape.model.table import Heading
from spacetape_browser.docks.pulse_heights.dock import PulseHeightsDock
from spacetape_browser.docks.sectors.dock import SectorsDock
from spacetape_browser.docks.spectrum.dock import SpectrumDock
from spacetape_browser.plots.paper import write_figure
from tests.analysis.made import table_of
from tests.browser.plots.bench import has_colour, pixels_of
from tests.support import page, toy_archive

NORTH = (100, 100, 900, 100, 100, 100, 100, 100)


@pytest.fixture
def archive():
    height = Heading(role="amplitude")
    events = table_of([0, 1000, 2000], front=(height, [1, 1, 20]), back=(height, [20, 20, 1]))
    toy = toy_archive([[page(n, 400, sectors=NORTH) for n in range(3)]])
    return replace(toy, tables={"events": events})


def saved(bench, kind, archive, path):
    dock = bench.show(kind, archive, size=(1000, 500))
    dock.figure_wanted.connect(lambda figure, _: write_figure(figure, path, []))
    bench.click(dock.save_button)
    return path


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (SectorsDock, ["3 samples", "at 90.0°", "counts/s"]),
        (SpectrumDock, ["Rates, not fluxes", "Energy (MeV)", "protons"]),
        (PulseHeightsDock, ["3 events", "front (channel)", "back (channel)"]),
    ],
)
def test_a_figure_says_what_it_shows_and_when(bench, archive, tmp_path, kind, words):
    text = saved(bench, kind, archive, tmp_path / "figure.svg").read_text(encoding="utf-8")
    for word in ["Toy toy", "1977-11-22 00:00:00 to 1977-11-22 00:00:30 UTC", *words]:
        assert word in text


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs pdftoppm")
def test_a_beam_from_90_degrees_points_up_on_white_paper(bench, archive, tmp_path):
    pdf = saved(bench, SectorsDock, archive, tmp_path / "polar.pdf")
    subprocess.run(["pdftoppm", "-png", "-singlefile", pdf, tmp_path / "polar"], check=True)
    pixels = pixels_of(QImage(str(tmp_path / "polar.png")))
    assert pixels[1, 1].tolist() == [255] * 3
    down, across = np.nonzero(has_colour(pixels, LIGHT.curve(0), 20))
    assert down.min() < 0.25 * len(pixels) < down.max() < 0.6 * len(pixels)
    assert (across.min() + across.max()) / 2 == pytest.approx(pixels.shape[1] / 2, abs=3)


def test_the_densest_cell_is_drawn_where_its_events_are(bench, archive, tmp_path):
    pixels = pixels_of(QImage(str(saved(bench, PulseHeightsDock, archive, tmp_path / "p.png"))))
    plot = pixels[:, pixels.shape[1] // 2 : round(pixels.shape[1] * 0.89)]  # without the bar
    # Viridis at log 2 and at log 1, of one decade.
    twice, once = (np.nonzero(has_colour(plot, colour, 4)) for colour in ("#355f8d", "#440154"))
    assert twice[0].max() < once[0].min()
    assert twice[1].max() < once[1].min()


def test_nothing_is_offered_that_is_empty_or_out_of_date(bench, archive):
    dock = bench.show(SpectrumDock, archive)
    bench.select(50, 60)
    assert not dock.save_action.isEnabled()
    bench.select(0, 1)
    assert dock.save_action.isEnabled()
    dock.hide()
    bench.select(1, 2)
    assert not dock.save_action.isEnabled()
