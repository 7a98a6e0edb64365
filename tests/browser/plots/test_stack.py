"""What the pointer and the keys do in the plots."""

import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QDragEnterEvent, QDragMoveEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMenu

from spacetape.figures.panels import ChannelRef, Panel
from spacetape.figures.presets import default_panels
from spacetape.figures.theme import LIGHT
from spacetape.model.address import Origin
from spacetape.model.errors import SpacetapeError
from spacetape.model.rows import Rows
from spacetape_browser.plots import trace_cache
from spacetape_browser.plots.stack import PlotStack
from spacetape_browser.state import Place
from spacetape_browser.widgets.dragging import channels_to_mime
from tests.browser.plots.bench import LEFT, PLAIN, Bench, P, S, at
from tests.support import page, toy_archive

VOLTS = ChannelRef(P.archive, "housekeeping.volts")
SHIFT = Qt.KeyboardModifier.ShiftModifier
PIXEL_MS = 1300


@pytest.fixture
def bench(qtbot):
    archive = toy_archive([[page(n, 100 + n) for n in range(100)]])
    return Bench.of(qtbot, PlotStack, archive, panels=[(P,), (S, VOLTS)])


def names(bench):
    return [[channel.name for channel in panel.channels] for panel in bench.state.panels]


def test_dragging_selects_and_an_edge_can_be_moved(bench):
    where = bench.widget.time_position
    bench.drag(where(at(60)), where(at(20)))
    assert bench.state.selection == pytest.approx((at(20), at(60)), abs=PIXEL_MS)
    start = bench.state.selection[0]
    assert start % 1000 == 0
    bench.drag(where(at(60), 1), where(at(500), 1))
    assert bench.state.selection == (start, at(100))
    bench.click(where(at(5)))
    assert bench.state.selection == (start, at(100))
    bench.trigger("Zoom to selection")
    assert bench.state.view == (start, at(100))
    bench.press(Qt.Key.Key_Escape)
    assert bench.state.selection is None


def test_the_wheel_zooms_around_the_pointer_and_is_undone_at_once(bench):
    whole, point = bench.state.view, bench.widget.time_position(at(25))
    bench.trigger("Zoom out")
    bench.trigger("Zoom to all")
    bench.wheel(point, 1)
    bench.wheel(point, 1)
    assert bench.state.view == pytest.approx((at(9), at(73)), abs=PIXEL_MS)
    bench.trigger("Undo zoom")
    assert bench.state.view == whole
    bench.trigger("Undo zoom")
    assert bench.state.view == (at(-50), at(150))
    bench.trigger("Redo zoom")
    assert bench.state.view == whole


@pytest.mark.parametrize("notches", [-300, 300])
def test_zooming_has_ends(bench, notches):
    bench.wheel(bench.widget.time_position(at(25)), notches)
    start, stop = bench.state.view
    assert 20 <= stop - start < 21 * 365 * 86_400_000
    assert bench.picture().std() > 0


def test_a_drag_with_shift_or_on_the_axis_pans(bench):
    where = bench.widget.time_position
    bench.drag(where(at(50)), where(at(30)), SHIFT)
    assert bench.state.view == pytest.approx((at(20), at(120)), abs=PIXEL_MS)
    bench.drag(*(QPoint(where(at(n)).x(), 490) for n in (30, 50)))
    assert bench.state.view == pytest.approx((at(0), at(100)), abs=2 * PIXEL_MS)
    assert bench.state.selection is None


def test_keys_zoom_select_and_open_a_record(bench):
    bench.press(Qt.Key.Key_Plus)
    assert bench.state.view == (at(25), at(75))
    bench.press(Qt.Key.Key_Home)
    bench.state.set_cursor(at(50.5))
    bench.press(Qt.Key.Key_Right, SHIFT)
    bench.press(Qt.Key.Key_Right, SHIFT)
    assert bench.state.selection == (at(50.5), at(52.5))
    bench.press(Qt.Key.Key_Down)
    bench.press(Qt.Key.Key_Return)
    assert bench.state.place == Place(Origin("toy1.tap", 1, 53, 112), exact=True)


def test_two_cursors_give_their_difference(bench):
    bench.trigger("Two cursors")
    where = bench.widget.time_position
    bench.drag(where(bench.widget.cursors[0]), where(at(0.5)))
    bench.state.set_cursor(at(50.5))
    bench.press(Qt.Key.Key_2)
    written = bench.texts()
    assert {"Δt 8 min 20 s", "Δt 8 min 21 s", "Δt 8 min 19 s"} & set(written)
    assert "■ protons 1–2 MeV  Δ 5.0 ± 1.6 counts/s (× 1.5)" in written
    assert bench.state.selection is None


@pytest.mark.parametrize("pages", [40, 20_000])
def test_a_double_click_leads_to_the_very_word(qtbot, pages):
    odd = {pages // 3: 280, pages // 3 + 1: 30, pages // 2: 0}
    files = [[page(n, odd.get(n, 100)) for n in part] for part in (range(10), range(10, pages))]
    bench = Bench.of(qtbot, PlotStack, toy_archive(files), panels=[(S, P)])
    for index in odd:
        bench.double_click(bench.widget.sample_position(P, index))
        assert bench.state.place == Place(Origin("toy1.tap", 2, index - 9, 80), exact=True)

    bench.state.set_sector_channel(S)
    bench.double_click(bench.settle().sample_position(S, pages // 2, sector=6))
    origin = bench.state.place.origin
    assert origin.bit == 112 + 6 * 16
    assert origin.record == pytest.approx(pages // 2 - 9, abs=pages // 700)


def test_a_double_click_on_nothing_goes_nowhere(bench):
    bench.double_click(bench.widget.sample_position(P, 50) - QPoint(0, 60))
    assert bench.state.place is None


def test_the_superseded_copy_is_drawn_and_leads_to_its_own_record(qtbot):
    files = [[page(n, 100) for n in range(10)], [page(n, 200) for n in range(7, 15)]]
    bench = Bench.of(qtbot, PlotStack, toy_archive(files))
    lost = QPoint(bench.widget.time_position(at(8.5)).x(), bench.widget.sample_position(P, 12).y())
    assert bench.shows(LIGHT.curve(0), lost + QPoint(15, 0), reach=4)
    bench.hover(lost)
    assert ("", "Superseded copy: 20.0 ± 1.4 counts/s") in bench.widget.readout()
    bench.double_click(lost)
    assert bench.state.place.origin == Origin("toy1.tap", 2, 2, 80)


def drop(bench, mime, point):
    common = (Qt.DropAction.CopyAction, mime, LEFT, PLAIN)
    entering = QDragEnterEvent(point, *common)
    QApplication.sendEvent(bench.surface, entering)
    if entering.isAccepted():
        QApplication.sendEvent(bench.surface, QDragMoveEvent(point, *common))
        bench.picture()
        QApplication.sendEvent(bench.surface, QDropEvent(QPointF(point), *common))
    return entering.isAccepted()


@pytest.mark.filterwarnings("ignore:Function. .QDrag")  # Qt changed these constructors in 6.12
def test_channels_drop_into_a_panel_or_between_two(bench):
    drop(bench, channels_to_mime([S, P]), bench.widget.time_position(at(50)))
    assert names(bench) == [["P", "S"], ["S", "housekeeping.volts"]]
    between = bench.settle().panels[1].rect.topLeft().toPoint()
    drop(bench, channels_to_mime([VOLTS]), between)
    assert bench.state.panels[1] == Panel((VOLTS,), log=False)
    assert not drop(bench, QMimeData(), between)
    bench.state.set_panels([])
    drop(bench, channels_to_mime([P]), between)
    assert names(bench) == [["P"]]


def test_curves_and_panels_are_dragged_by_their_legends(bench):
    def legend(panel, x):
        return bench.settle().panels[panel].rect.topLeft().toPoint() + QPoint(x, -8)

    bench.drag(legend(0, 600), QPoint(400, 460))
    assert names(bench) == [["S", "housekeeping.volts"], ["P"]]
    bench.drag(legend(1, 20), bench.widget.time_position(at(50)))
    assert names(bench) == [["S", "housekeeping.volts", "P"]]


def test_the_buttons_switch_the_scale_and_remove(bench):
    scale, remove = (b.center().toPoint() for b in bench.widget.panels[0].buttons)
    bench.click(scale)
    assert [panel.log for panel in bench.state.panels] == [False, True]
    bench.click(remove)
    assert names(bench) == [["S", "housekeeping.volts"]]


def test_the_menu_reaches_everything_from_the_keyboard(bench):
    def choose(*path):
        event = QContextMenuEvent(QContextMenuEvent.Reason.Keyboard, QPoint(), QPoint())
        QApplication.sendEvent(bench.settle(), event)
        top = menu = QApplication.activePopupWidget()
        for title in path[:-1]:
            menu = next(each for each in menu.findChildren(QMenu) if each.title() == title)
        bench.trigger(path[-1], menu)
        top.close()

    bench.press(Qt.Key.Key_Down)
    choose("S", "Show its sectors")
    assert bench.state.sector_channel == S
    choose("S", "Move to the panel above")
    choose("Move panel up")
    assert names(bench) == [["housekeeping.volts"], ["P", "S"]]
    choose("protons 1–2 MeV (P)", "Draw on top")
    assert names(bench)[1] == ["S", "P"]
    choose("S", "Remove")
    assert names(bench) == [["housekeeping.volts"], ["P"]]


def test_too_many_panels_scroll(bench):
    bench.state.set_panels([Panel((P,))] * 20)
    stack = bench.settle()
    assert not stack.area.contains(stack.panels[-1].rect)
    bench.press(Qt.Key.Key_Up)
    assert bench.settle().area.contains(stack.panels[-1].rect)


class OnDisk:
    """A column that notes which threads read it, and that can be taken away."""

    def __init__(self, values, log):
        self.values, self.log = values, log

    def __len__(self):
        return len(self.values)

    def __getitem__(self, rows):
        if "gone" in self.log:
            raise SpacetapeError("shelf.h5 is gone.")
        self.log.add(threading.current_thread())
        return self.values[rows]


def test_columns_on_disk_are_read_in_the_background(qtbot):
    log, archive = set(), toy_archive([[page(n, 100 + n % 7) for n in range(3000)]])
    rows = archive.series["P"].rows
    lazy = Rows.of({name: OnDisk(rows.read(name), log) for name in rows.names})
    archive = replace(archive, series={"P": archive.series["P"].with_rows(lazy)})
    bench = Bench.of(qtbot, PlotStack, archive)
    log.clear()
    for number in (100, 2000, 1000):
        bench.state.set_view((at(number), at(number + 20)))
        bench.widget.current()
    bench.state.set_cursor(at(1010.5))
    assert bench.settle().readout()[1][1] == "protons 1–2 MeV  10.2 ± 1.0 counts/s"
    assert log
    assert threading.main_thread() not in log

    log.add("gone")
    bench.state.set_view((at(0), at(20)))
    assert bench.settle().panels[0].message == "shelf.h5 is gone."


def test_a_cancelled_plot_says_so_and_can_be_tried_again(bench, monkeypatch):
    monkeypatch.setattr(trace_cache, "_SAMPLES_WORTH_A_PROGRESS_BAR", 0)
    bench.state.set_display(average="1min")
    bench.widget.current()
    assert bench.widget.panels[0].message == trace_cache.PREPARING
    bench.tasks.cancel_labelled()
    assert bench.settle().panels[0].message == trace_cache.CANCELLED
    bench.press(Qt.Key.Key_F5)
    assert bench.settle().panels[0].message == ""


def test_without_presets_the_first_series_or_columns_are_shown(bench):
    [archive] = bench.state.archives
    assert default_panels(archive) == [Panel((P,)), Panel((S,))]
    assert default_panels(replace(archive, series={})) == [Panel((VOLTS,), log=False)]
