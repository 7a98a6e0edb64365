import gc
import weakref
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QApplication

from spacetape import Quality
from spacetape.analysis import derive
from spacetape.figures.panels import ChannelRef
from spacetape_browser.docks.sectors.dock import SectorsDock
from spacetape_browser.docks.sectors.statistics import StatisticsView
from tests.browser.calculating.bench import pages
from tests.support import page, toy_archive

EAST, NORTH = (900, 500, 100, 100, 100, 100, 100, 500), (100, 500, 900, 500, 100, 100, 100, 100)


@pytest.fixture
def archive():
    beams = [page(n, 100 * (n + 1), sectors=EAST if n < 6 else NORTH) for n in range(12)]
    return toy_archive([[*beams, page(12, quality=Quality.NO_DIRECTION)]])


@pytest.fixture
def dock(bench, archive):
    return bench.show(SectorsDock, archive, "P", size=(250, 500))


def with_sectors(archive, **changes):
    series = archive.series["S"]
    changed = replace(series, channel=replace(series.channel, **changes))
    return replace(archive, series={**archive.series, "S": changed})


def test_it_follows_the_cursor_or_else_the_selection_or_else_the_view(bench, dock):
    assert "at 45.0°" in dock.verdict.text()
    assert "1 left out: TM mode" in dock.verdict.text()
    bench.select(6, 12)
    assert "at 90.0°" in dock.verdict.text()
    bench.state.set_cursor(pages(2, 3)[0] + 4000)
    bench.qtbot.waitUntil(lambda: "Cursor: 1977-11-22 00:00:20–00:00:30" in dock.caption.text())
    assert dock.polar.distribution.measured.counts.tolist() == list(EAST)
    bench.state.set_cursor(pages(500, 501)[0])
    bench.qtbot.waitUntil(lambda: "Selection" in dock.caption.text())


def test_the_cursor_takes_the_average_under_it(bench, dock):
    bench.display(average="1min")
    bench.state.set_cursor(pages(7, 8)[0])
    bench.qtbot.waitUntil(lambda: "6 samples" in dock.caption.text())


def test_a_beam_is_drawn_in_its_direction(bench, dock):
    bench.select(6, 12)
    picture, polar = dock.polar.grab().toImage(), dock.polar
    above, below = (polar.pixel_of(*at).toPoint() for at in ((-104, 591), (104, -591)))
    assert above.y() < below.y()
    assert picture.pixelColor(above).blue() > picture.pixelColor(above).red() + 30
    assert picture.pixelColor(below).blue() == pytest.approx(
        picture.pixelColor(below).red(), abs=12
    )


def test_tm_mode_gets_sector_numbers_and_a_reason(bench, dock):
    assert dock.polar.labels[:2] == ["0°", "45°"]
    bench.select(12, 13)
    assert dock.polar.labels[:2] == ["0", "1"]
    assert "TM mode" in dock.verdict.text()
    bench.select(20, 30)
    assert dock.polar.message == "S has no samples in the selection."


def test_strips_get_no_anisotropy(bench, archive):
    strips = with_sectors(archive, no_anisotropy="<b>Strips.", directions=None)
    dock = bench.show(SectorsDock, strips, size=(250, 500))
    assert dock.verdict.text().startswith("<b>Strips.")
    assert "&lt;b&gt;" in dock.verdict.toolTip()
    assert not dock.plot_button.isEnabled()


def test_the_plotted_anisotropy_has_the_same_background_as_the_polar_plot(bench):
    glow = (500, 0, 0, 0, 0, 0, 0, 0)
    archive = toy_archive([[page(0, sectors=glow), page(1, sectors=(500, 0, 400, 0, 0, 0, 0, 0))]])
    dock = bench.show(SectorsDock, archive, size=(250, 500))
    bench.state.set_background(pages(0, 1))
    bench.select(1, 2)
    bench.press(dock.subtract, "Space")
    assert dock.polar.distribution.net
    assert "at 90°" in dock.verdict.text()
    dock.plot_button.menu().actions()[1].trigger()
    bench.settle()
    (plotted,) = bench.state.panels[-1].channels
    assert derive(archive, plotted.name).rate[1] == pytest.approx(90)


def test_choosing_a_channel_changes_the_state(bench, archive):
    other = with_sectors(archive, name="T").series["S"]
    dock = bench.show(SectorsDock, replace(archive, series={**archive.series, "T": other}))
    bench.choose(dock.channel, "T")
    assert bench.state.sector_channel == ChannelRef(archive.title, "T")


def test_statistics_of_the_selection(bench, archive):
    view = bench.show(StatisticsView, archive, "P")
    bench.select(0, 2)
    assert view.table.rows == [["counts/s", "Mean", "Peak"], ["protons", "15.00 ± 0.87", "20"]]


def test_no_work_is_done_while_hidden_or_while_the_view_moves(bench, dock):
    started = []
    bench.tasks.changed.connect(lambda: started.append(1))
    for first in range(5):
        bench.state.set_view(pages(first, first + 2))
        QApplication.processEvents()
    assert not started
    bench.qtbot.waitUntil(lambda: dock.caption.text().endswith("\n2 samples"))
    dock.hide()
    started.clear()
    bench.state.set_cursor(pages(1, 2)[0])
    bench.select(0, 3)
    assert not started
    bench.state.set_cursor(None)
    dock.show()
    bench.settle()
    assert "3 samples" in dock.caption.text()


def test_a_closed_tape_is_let_go_even_if_the_dock_is_put_away_at_once(bench):
    dock = bench.show(SectorsDock, toy_archive([[page(0)]]))
    archive = weakref.ref(bench.state.archives[0])
    bench.state.set_archives([])
    dock.hide()
    bench.settle()
    gc.collect()
    assert archive() is None


def test_idle_means_that_it_has_followed_the_view_and_the_cursor(bench, dock):
    bench.state.set_view(pages(6, 12))
    bench.settle()
    assert dock.polar.distribution.measured.counts.tolist() == [6 * each for each in NORTH]
    bench.state.set_cursor(pages(7, 8)[0] + 4000)
    bench.settle()
    assert dock.polar.distribution.measured.counts.tolist() == list(NORTH)


def test_statistics_say_that_their_peak_is_not_that_of_the_averages(bench, archive):
    view = bench.show(StatisticsView, archive, "P")
    bench.select(0, 2)
    bench.display(average="1min")
    assert view.caption.text() == "20 s selected, native samples"
    assert view.table.rows[1][2] == "20"
