import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QAbstractItemModelTester

from spacetape.model.address import Origin
from spacetape.model.decoded_tape import RUN, DecodedTape
from spacetape.model.times import NO_TIME
from spacetape.tape.sources import tape_from_records
from spacetape.tape.writing import BadRecord
from spacetape_browser.docks.tree import nodes
from spacetape_browser.docks.tree.model import TapeModel, node_at
from spacetape_browser.state import Place
from tests.support import EPOCH, REAL_SAMPLE, page


def untimed(files):
    tape = tape_from_records(files, "many.tap")
    none = np.full(len(tape), NO_TIME)
    return DecodedTape(tape, none, none, np.zeros(0, RUN))


def test_rows_show_time_size_and_findings(open_window, write_tape):
    files = [[page(0), page(1)], [page(2), BadRecord(page(3)), page(4), page(9)]]
    user = open_window(write_tape(files=files))

    def row(*rows):
        node = node_at(user.tree_index(*rows))
        return node.title, node.summary, node.size, user.tree.rows.badge(node)

    assert row(0) == ("toy.tap", "1977-11-22 00:00:00–00:01:40", "192 B", ("error", 2))
    assert row(0, 0) == ("File 1", "1977-11-22 00:00:00–00:00:20", "64 B", None)
    assert row(0, 1)[3] == ("error", 2)
    assert row(0, 1, 1) == ("Record 2", "11-22 00:00:30–00:00:40", "32 B", ("error", 1))
    assert [row(0, 1, record)[3] for record in (0, 2, 3)] == [None, None, ("warning", 1)]


def test_rows_move_the_plots_and_back_and_forward_retrace(open_window, write_tape):
    user = open_window(write_tape(files=[[page(0), page(1)], [page(2), page(3)]]))
    whole = user.state.view
    user.click_row(user.tree, user.tree_index(0, 1))
    assert user.state.view == (EPOCH + 19_200, EPOCH + 40_800)
    assert user.tree.currentIndex().data() == "File 2"

    user.click_row(user.tree, user.tree_index(0, 0, 0))
    user.qtbot.keyClick(user.tree, Qt.Key.Key_Down)
    assert (user.place, user.state.view) == (("toy.tap", 1, 2), (EPOCH + 9600, EPOCH + 20_400))

    user.press("Alt+Left")
    assert user.tree.currentIndex().data() == "Record 1"
    user.press("Alt+Left")
    user.press("Alt+Left")
    assert (user.state.place, user.state.view) == (None, whole)
    assert not user.window.menus.history.back.isEnabled()
    user.press("Alt+Right")
    assert user.place == ("toy.tap", 2, 1)


def test_the_tree_follows_the_place_into_a_long_file(open_window, write_tape):
    user = open_window(write_tape(files=[[page(n) for n in range(2500)]]))
    user.press("Ctrl+1")
    user.state.jump(Place(Origin("toy.tap", 1, 2500), exact=True))
    user.settle()
    current = user.tree.currentIndex()
    assert (current.data(), current.parent().data()) == ("Record 2,500", "Records 2,001–2,500")
    assert user.tree.viewport().rect().contains(user.tree.visualRect(current))
    assert not user.window.docks.frames["Record"].visibleRegion().isEmpty()

    user.state.set_place(Place(Origin("toy.tap", 1, 1)))
    assert not user.tree.isExpanded(current.parent())


def test_runs_nest_and_reach_every_record(qapp, monkeypatch, qtlog):
    monkeypatch.setattr(nodes, "MOST_CHILDREN", 3)
    sizes = [1, 3, 4, 10, 2, 1, 1, 1, 1, 2]
    model = TapeModel()
    model.set_tapes([untimed([[b"ab"] * size for size in sizes]), untimed([])])
    QAbstractItemModelTester(model, QAbstractItemModelTester.FailureReportingMode.Warning)
    assert not qtlog.records
    for file, size in enumerate(sizes, 1):
        for record in range(1, size + 1):
            node, titles = model.find(Origin("many.tap", file, record)), []
            while node:
                assert node.child_count <= 3
                node, titles = node.parent, [*titles, node.title]
            assert titles[0] == f"Record {record}"
            assert f"File {file}" in titles


def test_the_real_sample_shows_the_sectors_that_were_counted_before_its_record(open_window):
    user = open_window(REAL_SAMPLE)
    polar = user.window.docks.frames["Sectors"].widget().polar
    user.window.set_view("1976-10-09 15:00", "1976-10-09 15:10")
    user.settle()
    assert polar.distribution is None
    user.click_row(user.tree, user.tree_index(0))
    assert polar.distribution.measured.samples == 1
