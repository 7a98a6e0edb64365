"""The plots as pyqtgraph's items: what they hold, and what they never do."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPalette
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from spacetape.figures import DARK, LIGHT, ZERO_COLOUR, Trace
from spacetape_browser.plots.coverage import CoverageStrip
from spacetape_browser.plots.limits_dialog import LimitsDialog
from spacetape_browser.plots.record_times import RecordTimesPlot
from spacetape_browser.plots.stack import PlotStack
from tests.browser.plots.bench import LEFT, PLAIN, Bench, P, S, at, has_colour
from tests.support import page, toy_archive

BEAM = (0, 5, 5, 50, 5, 5, 5, 5)
"""Counts in 1.25 s: rates of 0, 4 and 40."""


def archive_of(pages=20):
    return toy_archive([[page(n, 100, sectors=BEAM) for n in range(pages)]])


@pytest.fixture
def bench(qtbot):
    bench = Bench.of(qtbot, PlotStack, archive_of())
    bench.state.set_sector_channel(S)
    bench.settle()
    return bench


def test_items_hold_times_and_logarithms(bench):
    [bars] = bench.items(pg.ErrorBarItem)
    assert bars.opts["x"] == pytest.approx([at(n + 0.5) for n in range(20)], abs=0.01)
    assert 10 ** bars.opts["y"] == pytest.approx(9)
    assert 10 ** (bars.opts["y"] + bars.opts["top"]) == pytest.approx(11)
    [image] = bench.items(pg.ImageItem)
    assert 10 ** image.image[1:4, 100] == pytest.approx([4, 4, 40])
    bench.drag(*(bench.widget.time_position(at(n)) for n in (5, 10)))
    regions = [region.getRegion() for region in bench.items(pg.LinearRegionItem)]
    assert regions == [bench.state.selection] * 2


def test_rows_line_up_beside_the_colour_bar(bench):
    boxes = [row.box.mapRectToScene(row.box.rect()) for row in bench.widget.rows]
    assert boxes == [row.rect for row in bench.widget.rows]
    assert len({(box.left(), box.right()) for box in boxes}) == 1


def set_colours(bench, bottom, top):
    bench.double_click(
        bench.widget.row_at(bench.widget.area.bottomLeft()).bar.geometry().center().toPoint()
    )
    [dialog] = [each for each in bench.widget.findChildren(LimitsDialog) if each.isVisible()]
    for field, text in ((dialog.bottom, bottom), (dialog.top, top)):
        field.selectAll()
        QTest.keyClicks(field, text)
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    return dialog


def test_the_colours_can_be_given_a_range(bench):
    def cell(sector):
        x, y = bench.widget.sample_position(S, 10, sector).toTuple()
        return bench.picture()[y, x]

    set_colours(bench, "8", "20")
    assert bench.state.display.colour_limits == (8, 20)
    assert has_colour(cell(3), "#fde725", 4)  # the ends of viridis
    assert has_colour(cell(1), "#440154", 6)
    assert has_colour(cell(0), ZERO_COLOUR)
    dialog = set_colours(bench, "0", "20")
    assert "above 0" in dialog.problem.text()
    dialog.reject()
    bench.click(bench.widget.rows[-1].buttons[0].center().toPoint())
    assert bench.state.display.relative_sectors
    assert bench.state.display.colour_limits is None
    set_colours(bench, "0", "8")
    assert bench.settle().rows[-1].bar.levels() == (0, 8)


def test_painting_reads_nothing_and_starts_nothing(bench, monkeypatch):
    looks = []
    look = Trace.look
    monkeypatch.setattr(Trace, "look", lambda *both: looks.append(both) or look(*both))
    bench.state.set_view((at(2), at(9)))
    bench.state.set_display(average="1min")
    bench.widget.grab()
    assert not looks
    assert not bench.tasks.running
    bench.settle()
    assert len(looks) == 2
    bench.hover(bench.widget.time_position(at(5)))
    bench.picture()
    assert len(looks) == 2


def test_panning_makes_no_new_items(bench):
    def pan():
        for key in (Qt.Key.Key_Plus, Qt.Key.Key_PageDown, Qt.Key.Key_PageDown, Qt.Key.Key_Home):
            bench.press(key)
        return len(bench.settle().scene().items())

    assert pan() == pan()


def test_the_narrowest_view_is_drawn_in_its_place(qtbot):
    bench = Bench.of(qtbot, PlotStack, toy_archive([[page(0, 100), page(1, 400)]]))
    bench.state.set_view((at(1) - 5, at(1) + 15))
    area = bench.settle().area
    rise = has_colour(bench.picture()[round(area.center().y())], LIGHT.curve(0)).nonzero()[0]
    assert rise == pytest.approx([area.left() + area.width() / 4], abs=1)


def test_names_from_a_tape_are_not_markup(qtbot):
    text, archive = "<b>&amp;<img src=x>", archive_of()
    channel = replace(archive.series["P"].channel, label=text, unit=text, species="")
    series = replace(archive.series["P"], channel=channel)
    bench = Bench.of(qtbot, PlotStack, replace(archive, series={"P": series}))
    bench.hover(bench.widget.time_position(at(5)))
    assert sum(f"{text} 1–2 MeV" in each for each in bench.texts()) == 2  # legend and readout
    assert bench.widget.rows[0].axis.label.toPlainText().strip() == text


def test_a_legend_entry_has_a_tooltip(bench):
    point = bench.widget.rows[0].rect.topLeft().toPoint() + QPoint(30, -8)
    bench.hover(point)
    QApplication.sendEvent(bench.surface, QHelpEvent(QEvent.Type.ToolTip, point, point))
    assert "Drag to move this curve" in QToolTip.text()
    QToolTip.hideText()


def test_the_plots_follow_the_theme(bench, qapp):
    before = qapp.palette()
    try:
        qapp.setPalette(QPalette(QColor("#202020")))
        assert bench.shows(DARK.curve(0), bench.settle().sample_position(P, 3))
        assert not has_colour(bench.picture(), LIGHT.text).any()
    finally:
        qapp.setPalette(before)


@pytest.mark.parametrize("kind", [PlotStack, CoverageStrip, RecordTimesPlot])
def test_a_closed_archive_is_let_go(qtbot, kind):
    bench = Bench.of(qtbot, kind, archive_of())
    bench.state.set_sector_channel(S)
    bench.picture()
    held = weakref.ref(bench.state.archives[0].tapes[0])
    bench.state.set_panels([])
    bench.state.set_sector_channel(None)
    bench.state.set_archives([])
    bench.picture()
    gc.collect()
    assert held() is None


def test_record_times_zoom_by_keys_and_pan_by_dragging(qtbot):
    plot = Bench.of(qtbot, RecordTimesPlot, archive_of(100))
    plot.press(Qt.Key.Key_Plus)
    assert plot.widget.viewRange()[0] == pytest.approx([25.5, 75.5])
    start, stop = plot.widget.position(50), plot.widget.position(40)
    QTest.mousePress(plot.surface, LEFT, PLAIN, start)
    for point in ((start + stop) / 2, stop):
        QTest.qWait(20)  # pyqtgraph drops moves that come faster than 100 a second
        QTest.mouseMove(plot.surface, point)
    QTest.mouseRelease(plot.surface, LEFT, PLAIN, stop)
    assert plot.widget.viewRange()[0] == pytest.approx([35.5, 85.5], abs=0.2)
    assert plot.state.place is None
    plot.press(Qt.Key.Key_Home)
    plot.hover(plot.widget.position(9))
    assert "File 1, record 10\n1977-11-22 (day 326) 00:01:30.000 UTC" in plot.texts()
    assert np.array_equal(plot.widget.viewRange()[0], [0.5, 100.5])
