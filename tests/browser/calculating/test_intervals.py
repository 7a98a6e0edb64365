import re

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from spacetape.figures import Interval
from spacetape_browser.docks.intervals.dock import IntervalsDock
from tests.analysis.made import archive_of, series_of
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
    assert (bench.state.selection, bench.state.view) == (pages(119, 121), pages(59, 181))
    bench.press(dock.table, "Ctrl+Return")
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


@pytest.fixture
def changing(bench):
    """From sample 120 to 180, Q is three times as high, and the Sun's sector of S six times."""
    raised = (np.arange(300) >= 120) & (np.arange(300) < 180)
    sectors = np.full((300, 8), 100)
    sectors[raised, 2] = 600
    archive = archive_of(
        series_of(np.full(300, 500), name="P", species="protons"),
        series_of(np.where(raised, 300, 100), name="Q", species="protons"),
        series_of(sectors, name="S", sun_sector=2),
    )
    return bench.show(IntervalsDock, archive, "P", "Q")


def answer(bench, field, text=None):
    if text is not None:
        field.selectAll()
        bench.qtbot.keyClicks(field, text)
    bench.qtbot.keyClick(field, Qt.Key.Key_Return)
    bench.settle()


def test_changes_are_found_by_the_users_criteria(bench, changing):
    dialog = changing.changes
    bench.click(changing.changes_button)
    assert dialog.channel.text() == "Q/P"
    answer(bench, dialog.period, "soon")
    assert "soon" in dialog.problem.label.text()
    answer(bench, dialog.period, "1 min")
    assert [name for name, *_ in listed(bench)] == ["Q/P change 1", "Q/P change 2"]
    assert listed(bench)[0][1:] == pages(114, 126)
    assert re.match(r"Spectrum: from 0.20.* to 0.60", bench.state.intervals[0].note)
    bench.click(changing.changes_button)
    answer(bench, dialog.numbers[1], "4")
    assert listed(bench) == []


@pytest.mark.parametrize(("where", "events"), [("", 1), ("Q < 20", 0)])
def test_every_search_respects_the_condition(bench, changing, where, events):
    bench.display(where=where)
    bench.state.set_background(pages(0, 60))
    bench.choose(changing.channel, "Q")
    bench.click(changing.onsets_button)
    bench.click(changing.changes_button)
    answer(bench, changing.changes.period)
    bench.click(changing.xrays_button)
    answer(bench, changing.xrays.period)
    kinds = [interval.kind for interval in bench.state.intervals]
    assert sorted(kinds) == ["X-rays", "change", "change", "onset"] * events
    assert (("S X-rays 1", *pages(120, 180)) in listed(bench)) == events
