import csv

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from spacetape.tape.writing import BadRecord
from tests.browser.driver import LEFT
from tests.support import EPOCH, page


@pytest.fixture
def user(open_window, write_tape):
    first = [page(0), page(1), page(2), page(50), BadRecord(page(51)), page(52), page(53)]
    return open_window(write_tape(files=[first, [page(53, 7), page(54)]]))


def listed(user):
    return [finding.kind for finding in user.findings.rows.findings]


def test_sorting_filtering_and_export(user, tmp_path, pick):
    assert listed(user) == ["read-error", "gap", "overlap", "assumption"]
    header = user.findings.table.horizontalHeader()
    for _ in range(2):
        QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionPosition(2) + 30, 8))
    user.settle()
    assert listed(user) == ["overlap", "read-error", "gap", "assumption"]

    filters = user.findings.filters
    user.click(filters.severities["info"])
    user.click(filters.severities["error"])
    assert (listed(user), user.findings.count.text()) == (["overlap", "gap"], "2 of 4 findings")
    pick(tmp_path / "found")
    user.click(user.findings.export_button)
    with (tmp_path / "found.csv").open(encoding="utf-8") as file:
        assert [row["kind"] for row in csv.DictReader(file)] == ["overlap", "gap"]

    user.type(filters.search, "NO record")
    assert listed(user) == ["gap"]
    user.type(filters.search, "")
    user.qtbot.keyClicks(filters.kind, "o")
    user.settle()
    assert listed(user) == ["overlap"]


def test_a_click_or_a_key_moves_the_plots_and_the_tree(user):
    user.press("F8")
    assert user.place == ("toy.tap", 1, 5)
    assert user.tree.currentIndex().data() == "Record 5"
    assert user.state.view == (EPOCH + 450_000, EPOCH + 580_000)
    assert user.findings.current.message in user.findings.message.toPlainText()
    user.press("Shift+F8")
    assert user.findings.current.kind == "assumption"

    user.click_finding("overlap")
    places = [user.place]
    for _ in range(2):
        user.click(user.findings.other_button)
        places.append(user.place)
    assert places == [("toy.tap", 2, 1), ("toy.tap", 1, 7), ("toy.tap", 2, 1)]

    user.window.set_view("1977-11-22", "1977-11-23")
    user.type(user.findings.filters.search, "overlap")
    assert user.findings.current.kind == "overlap"
    assert user.state.view == (EPOCH, EPOCH + 86_400_000)


def test_both_copies_of_a_long_overlap_can_be_shown(open_window, write_tape):
    user = open_window(write_tape(files=[[page(n, c) for n in range(900)] for c in (100, 70)]))
    user.state.set_display(average="1h")
    user.click_finding("overlap")
    user.click(user.findings.both_button)
    visible = user.window.centre.plots.panels[0].curves[0].visible
    assert (set(visible.data.value), set(visible.superseded.value)) == ({10.0}, {7.0})
