import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from spacetape.figures import Interval
from spacetape_browser.docks.intervals.dock import IntervalsDock
from tests.browser.calculating.bench import pages
from tests.support import page, toy_archive


@pytest.fixture
def dock(bench):
    beam = (900, 500, 100, 100, 100, 100, 100, 500)
    records = [page(n, 5000, sectors=beam) if 120 <= n < 180 else page(n) for n in range(300)]
    return bench.show(IntervalsDock, toy_archive([records]), "P")


def listed(bench):
    return [(interval.name, interval.start, interval.stop) for interval in bench.state.intervals]


def type_name(bench, name):
    editor = QApplication.focusWidget()
    bench.qtbot.keyClicks(editor, name)
    bench.qtbot.keyClick(editor, Qt.Key.Key_Return)
    bench.settle()


def test_from_a_background_to_an_onset_and_there(bench, dock):
    bench.click(dock.onsets_button)
    assert "need a background" in dock.outcome.text()
    bench.select(0, 60)
    bench.click(dock.background_button)
    bench.click(dock.onsets_button)
    bench.click(dock.onsets_button)
    assert listed(bench) == [("P onset 1", *pages(120, 180))]
    assert "−10 s / +10 s" in bench.state.intervals[0].note
    bench.click_cell(dock.table, 0, 1)
    assert (bench.state.selection, bench.state.view) == (pages(120, 180), pages(105, 195))


def test_a_short_background_is_explained(bench, dock):
    bench.state.set_background(pages(0, 2))
    bench.click(dock.onsets_button)
    assert "longer quiet interval" in dock.outcome.text()


def test_a_renamed_result_survives_the_next_search(bench, dock):
    bench.click(dock.beams_button)
    assert listed(bench) == [("S anisotropy 1", *pages(120, 180))]
    bench.click_cell(dock.table, 0, 0)
    bench.press(dock.table, "F2")
    type_name(bench, "Keep")
    bench.click(dock.beams_button)
    assert [name for name, *_ in listed(bench)] == ["Keep", "S anisotropy 1"]


def test_adding_naming_and_removing(bench, dock):
    bench.state.set_intervals([Interval("Interval 1", *pages(50, 60))])
    bench.select(10, 20)
    bench.click(dock.add_button)
    assert listed(bench)[0] == ("Interval 2", *pages(10, 20))
    type_name(bench, "<b>Shock")
    assert listed(bench)[0][0] == "<b>Shock"
    assert "&lt;b&gt;" in dock.rows.index(0, 0).data(Qt.ItemDataRole.ToolTipRole)
    bench.press(dock.table, "Del")
    assert listed(bench) == [("Interval 1", *pages(50, 60))]
