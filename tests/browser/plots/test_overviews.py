"""The coverage strip, and time against record number."""

import pytest
from PySide6.QtCore import QPoint

from spacetape.figures.theme import LIGHT
from spacetape.model.address import Origin
from spacetape_browser.plots.coverage import CoverageStrip
from spacetape_browser.plots.record_times import RecordTimesPlot
from spacetape_browser.state import Place
from tests.browser.plots.bench import Bench, at
from tests.support import page, toy_archive

PIXEL_MS = 1300


def pages(*numbers):
    return [page(number) for number in range(*numbers)]


@pytest.fixture
def strip(qtbot):
    archive = toy_archive([pages(30), pages(30, 50)], [pages(70, 100)])
    return Bench.of(qtbot, CoverageStrip, archive)


def test_a_click_on_a_bar_goes_to_the_record_there(strip):
    strip.state.set_view((at(0), at(10)))
    strip.click(strip.widget.position("toy1.tap", at(40.5)))
    assert strip.state.place == Place(Origin("toy1.tap", 2, 11))
    assert strip.state.view == pytest.approx((at(35.5), at(45.5)), abs=PIXEL_MS)
    strip.double_click(strip.widget.position("toy2.tap", at(80)))
    assert strip.state.view == (at(70), at(100))


def test_a_finding_has_a_mark_that_explains_it_and_leads_to_it(strip):
    strip.state.set_view((at(0), at(10)))
    gap = strip.widget.position("toy2.tap", at(60))
    assert strip.shows(LIGHT.warning, gap, reach=8)
    strip.hover(gap)
    assert "No record covers 3 min 20 s." in strip.widget.toolTip()
    strip.click(gap)
    assert strip.state.place == Place(Origin("toy2.tap", 1, 1))


def test_the_view_is_drawn_moved_and_stretched_by_dragging(strip):
    def drag(start, stop):
        strip.drag(*(strip.widget.position("toy1.tap", at(n)) for n in (start, stop)))
        return [(end - at(0)) / 10_000 for end in strip.state.view]

    assert drag(10, 30) == pytest.approx([10, 30], abs=0.3)
    assert drag(20, 60) == pytest.approx([50, 70], abs=0.3)
    assert drag(70, 90) == pytest.approx([50, 90], abs=0.3)
    assert strip.state.place is None


def test_every_tape_of_a_large_shelf_can_be_clicked(qtbot):
    archive = toy_archive(*([pages(4 * n, 4 * n + 4)] for n in range(246)))
    strip = Bench.of(qtbot, CoverageStrip, archive, size=(1400, 50))
    assert strip.widget.height() < 120
    for number in (1, 100, 246):
        strip.click(strip.widget.position(f"toy{number}.tap", at(4 * number - 2)))
        assert strip.state.place.origin.tape == f"toy{number}.tap"


def test_tapes_years_apart_each_get_room(qtbot):
    later = 10**7
    strip = Bench.of(qtbot, CoverageStrip, toy_archive([pages(50)], [pages(later, later + 5)]))
    left, right = (strip.widget.position("toy2.tap", at(later + n)) for n in (0, 5))
    assert right.x() - left.x() > 100
    strip.state.set_view((at(0), at(50)))
    strip.click((left + right) / 2)
    assert strip.state.view == (at(later), at(later + 5))
    assert strip.state.place == Place(Origin("toy2.tap", 1, 3))


@pytest.mark.parametrize("length", [20, 8000])
def test_a_reversal_shows_and_leads_to_its_record(qtbot, length):
    archive = toy_archive([pages(length, 2 * length), pages(length)])
    plot = Bench.of(qtbot, RecordTimesPlot, archive, size=(800, 250))
    before, after = plot.widget.position(length - 1), plot.widget.position(length)
    assert after.y() - before.y() > 150
    x, y = ((before + after) / 2).toTuple()
    between = plot.picture()[y, x - 2 : x + 3]
    assert (between[:, 0] - between[:, 2] > 60).any()
    plot.state.set_view((at(length), at(length + 4)))
    plot.click(after + QPoint(1, 1))
    assert plot.state.place == Place(Origin("toy1.tap", 2, 1))
    assert plot.state.view == (at(-1.5), at(2.5))


def test_record_times_follow_the_current_tape_and_zoom(qtbot):
    plot = Bench.of(qtbot, RecordTimesPlot, toy_archive([pages(9)], [pages(10, 5010)]))
    plot.state.set_place(Place(Origin("toy2.tap", 1, 1)))
    for _ in range(4):
        plot.wheel(plot.settle().position(3000), 6)
    plot.click(plot.widget.position(3001))
    assert plot.state.place == Place(Origin("toy2.tap", 1, 3002))
    plot.state.set_archives([])
    assert plot.picture().std() > 0
    assert plot.widget.message == "No open tape has records with times."


def test_an_era_that_is_nearly_empty_takes_no_room_from_the_others(qtbot):
    starts = [n * 10**6 for n in range(8)] + [7 * 10**6 + 10**5]
    tapes = ([pages(start, start + 50)] for start in starts)
    strip = Bench.of(qtbot, CoverageStrip, toy_archive(*tapes))
    widths = [part.width for part in strip.widget.time.parts]
    assert len(widths) == 8
    assert max(widths) < 1.1 * min(widths)
