import hashlib

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QTreeWidgetItemIterator

from spacetape.tape.writing import BadRecord
from tests.support import EPOCH, page

FIRST = [page(0), page(1), page(2), page(5), BadRecord(page(6)), page(7)]
SECOND = [page(8), page(9)]


@pytest.fixture
def user(open_window, write_tape):
    user = open_window(write_tape(files=[FIRST, SECOND, SECOND]))
    user.menu("Window", "Verdict")
    return user


def tree_of(user):
    return user.window.docks.frames["Verdict"].widget().tree


def line(user, start):
    items = (step.value() for step in QTreeWidgetItemIterator(tree_of(user)))
    return next(
        item for item in items if item.text(0).startswith(start) and " · " not in item.text(0)
    )


def click(user, start):
    tree = tree_of(user)
    user.click_row(tree, tree.indexFromItem(line(user, start)), QPoint(20, 5))


def test_the_catalog_leads_to_its_files(user, tmp_path):
    click(user, "toy.tap")
    user.press("Ctrl+C")
    digest = hashlib.sha256((tmp_path / "toy.tap").read_bytes()).hexdigest()
    span = ["1977-11-22 00:00:00", "1977-11-22 00:01:40"]
    assert QApplication.clipboard().text().split("\t") == [
        "toy.tap",
        "10",
        "320",
        "1",
        *span,
        digest,
    ]
    user.press("Right")
    click(user, "File 2")
    assert user.place == ("toy.tap", 2, 1)
    assert user.state.view == (EPOCH + 79_200, EPOCH + 100_800)


def test_shares_and_duplicates_lead_to_their_findings(user):
    shares = "80.0% covered, 0% filled, 20.0% overlapped, 10.0% doubtful"
    assert line(user, "Toy toy").text(0) == f"Toy toy: 1 tape, {shares}"
    for start, place in {"Covered": (1, 4), "Doubtful": (1, 5), "Duplicates: 1": (3, 1)}.items():
        click(user, start)
        assert user.place == ("toy.tap", *place)
    click(user, "Assumptions: 1")
    user.press("Right")
    assert "The toy does not say." in line(user, "Assumptions").child(0).text(0)


def test_it_follows_what_is_open(user, write_tape):
    user.open(write_tape("more.tap", [[page(3), page(4)]]))
    assert "2 tapes, 100% covered" in line(user, "Toy toy").text(0)
    user.menu("File", "Close all")
    assert not tree_of(user).topLevelItemCount()
