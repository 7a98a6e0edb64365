from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from spacetape.figures import FigureStyle, draw_figure
from spacetape.model.table import Heading
from spacetape_browser.docks.pulse_heights.dock import PulseHeightsDock
from spacetape_browser.docks.sectors.dock import SectorsDock
from spacetape_browser.docks.spectrum.dock import SpectrumDock
from tests.analysis.made import table_of
from tests.support import page, toy_archive

NORTH = (100, 100, 900, 100, 100, 100, 100, 100)


@pytest.fixture
def archive():
    height = Heading(role="amplitude")
    events = table_of([0, 1000, 2000], front=(height, [1, 1, 20]), back=(height, [20, 20, 1]))
    toy = toy_archive([[page(n, 400, sectors=NORTH) for n in range(3)]])
    return replace(toy, tables={"events": events})


def drawn(bench, kind, archive):
    dock, figures = bench.show(kind, archive, size=(1000, 500)), []
    dock.figure_wanted.connect(lambda spec, _: figures.append(draw_figure(spec, FigureStyle())))
    bench.click(dock.save_button)
    return figures[0]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (SectorsDock, ["3 samples", "at 90.0°", "counts/s"]),
        (SpectrumDock, ["Rates, not fluxes", "Energy (MeV)", "protons"]),
        (PulseHeightsDock, ["3 events", "front (channel)", "back (channel)"]),
    ],
)
def test_a_figure_says_what_it_shows_and_when(bench, archive, kind, words):
    text = drawn(bench, kind, archive).as_bytes("svg").decode()
    for word in ["Toy", "1977-11-22 00:00:00 to 1977-11-22 00:00:30 UTC", *words]:
        assert word in text


def test_a_beam_from_90_degrees_points_up(bench, archive):
    figure = drawn(bench, SectorsDock, archive)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    longest = max(axes.patches, key=lambda wedge: wedge.get_height())
    assert longest.get_height() == pytest.approx(9 * min(w.get_height() for w in axes.patches))
    box = longest.get_window_extent()
    centre = axes.transData.transform((0, 0))
    assert ((box.x0 + box.x1) / 2, box.y0) == pytest.approx(centre, abs=1)


def test_the_densest_cell_is_drawn_where_its_events_are(bench, archive):
    figure = drawn(bench, PulseHeightsDock, archive)
    (image,) = figure.axes[1].images
    for heights, events in (((1, 20), 2), ((20, 1), 1)):
        x, y = figure.axes[1].transData.transform(np.add(heights, 0.25))
        assert image.get_cursor_data(SimpleNamespace(x=x, y=y)) == events


def test_nothing_is_offered_that_is_empty_or_out_of_date(bench, archive):
    dock = bench.show(SpectrumDock, archive)
    bench.select(50, 60)
    assert not dock.save_action.isEnabled()
    bench.select(0, 1)
    assert dock.save_action.isEnabled()
    dock.hide()
    bench.select(1, 2)
    assert not dock.save_action.isEnabled()
