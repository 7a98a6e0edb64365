import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from spacetape.model.address import Origin
from spacetape_browser.docks.inspector.dock import InspectorDock
from spacetape_browser.state import Place, State
from spacetape_browser.tasks import Tasks
from tests.support import page, toy_archive


class Bench:
    def __init__(self, qtbot):
        self.qtbot, self.state, self.tasks = qtbot, State(), Tasks()
        files = [[page(n, 100 + n) for n in range(3)], [page(3, 0xBEEF), page(4)]]
        self.state.set_archives([toy_archive(files)])
        self.dock = InspectorDock(self.state, self.tasks)
        qtbot.addWidget(self.dock)
        self.dock.resize(1200, 300)
        self.dock.show()
        self.go(Place(Origin("toy1.tap", 1, 1)))

    def go(self, place):
        self.state.set_place(place)
        self.tasks.wait_until_idle()

    def type(self, widget, text):
        widget.selectAll()
        self.qtbot.keyClicks(widget, text)
        self.qtbot.keyClick(widget, Qt.Key.Key_Return)
        self.tasks.wait_until_idle()

    def click_byte(self, byte, modifier=Qt.KeyboardModifier.NoModifier):
        view = self.dock.bytes
        point = view.cell_box(byte).center().toPoint()
        self.qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, modifier, point)

    @property
    def field(self):
        return self.dock.record.field_values[self.dock.fields.currentIndex().row()]

    @property
    def place(self):
        return self.dock.record.origin.file, self.dock.record.origin.record


@pytest.fixture
def bench(qtbot, toy_format):
    bench = Bench(qtbot)
    yield bench
    bench.tasks.shut_down()


def test_a_sample_lights_its_word_and_stepping_watches_that_field(bench, qtbot):
    bench.go(Place(bench.state.archives[0].series["P"].origin(2), exact=True))
    assert (bench.field.value, list(bench.dock.bytes.lit)) == (102, [(80, 32)])
    bench.dock.controls.next.trigger()
    bench.tasks.wait_until_idle()
    assert (bench.place, bench.field.value) == ((2, 1), 0xBEEF)


def test_a_byte_selects_its_field_and_a_field_lights_its_bytes(bench, qtbot):
    bench.click_byte(17)
    assert bench.field.name == "S[1]"
    qtbot.keyClick(bench.dock.fields, Qt.Key.Key_Down)
    assert list(bench.dock.bytes.lit) == [(144, 16)]
    assert not bench.dock.bytes.selection


def test_going_to_a_number_and_to_a_time(bench):
    bench.type(bench.dock.controls.record, "3")
    assert bench.place == (1, 3)
    bench.type(bench.dock.controls.time, "1977-326T00:00:45")
    assert bench.place == (2, 2)
    bench.type(bench.dock.controls.time, "03/04/70")
    assert "ambiguous" in bench.dock.status.text()


@pytest.mark.parametrize("typed", ["1.2", "1,000", "2x", "-2", "40"])
def test_a_record_that_cannot_be_is_refused(bench, typed):
    bench.type(bench.dock.controls.record, "3")
    bench.type(bench.dock.controls.record, typed)
    assert (bench.place, repr(typed) in bench.dock.status.text()) == ((1, 3), True)


def test_finding_bytes_and_copying_them(bench, qtbot):
    bench.dock.controls.search_in.setCurrentText("bytes")
    bench.type(bench.dock.controls.search, "be ef")
    assert (bench.place, bench.dock.bytes.selection) == ((2, 1), range(12, 14))
    bench.click_byte(11)
    bench.click_byte(13, Qt.KeyboardModifier.ShiftModifier)
    qtbot.keyClick(bench.dock.bytes, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QGuiApplication.clipboard().text() == "00 BE EF"
    bench.type(bench.dock.controls.search, "ab cd ef")
    assert "is not on toy1.tap" in bench.dock.status.text()


def test_closing_the_tape_empties_the_inspector(bench):
    bench.state.set_archives([])
    bench.tasks.wait_until_idle()
    assert (bench.dock.record, bench.dock.bytes.cells) == (None, None)
