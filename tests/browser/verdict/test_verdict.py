import hashlib
import re

import pytest
from PySide6.QtCore import QPoint, Qt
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
    return next(item for item in items if re.match(f"{re.escape(start)}(?!, file)", item.text(0)))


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
    assert line(user, "Toy pages").text(0) == f"Toy pages: 1 tape, {shares}"
    for start, place in {"Covered": (1, 4), "Doubtful": (1, 5), "Duplicates: 1": (3, 1)}.items():
        click(user, start)
        assert user.place == ("toy.tap", *place)
    click(user, "Assumptions: 1")
    user.press("Right")
    assert "The toy does not say." in line(user, "Assumptions").child(0).text(0)


def test_it_follows_what_is_open(user, write_tape):
    user.open(write_tape("more.tap", [[page(3), page(4)]]))
    assert "2 tapes, 100% covered" in line(user, "Toy pages").text(0)
    user.menu("File", "Close all")
    assert not tree_of(user).topLevelItemCount()


def top_lines(user):
    tree = tree_of(user)
    return [tree.topLevelItem(row).text(0) for row in range(tree.topLevelItemCount())]


def test_verdicts_lead_gravest_first_and_go_to_the_flaw(open_window, write_tape):
    sound = write_tape("a.tap", [[page(0), page(1)]])
    user = open_window(sound, write_tape("b.tap", [[page(2), BadRecord(page(3))]]))
    user.menu("Window", "Verdict")
    assert top_lines(user)[:2] == [
        "Damaged: b.tap · File 1, record 2: The drive reported a read error in 1 record.",
        "Sound: a.tap · No error was found.",
    ]
    assert [user.tree_index(row).data() for row in (0, 1)] == ["a.tap: sound", "b.tap: damaged"]
    # Both tapes share one assumption, which no badge counts.
    assert user.tree.rows.badge(user.tree.rows.tapes[0]) is None
    assert user.window.status.buttons["Findings"].text() == "1 finding"
    assert [finding.kind for finding in user.findings.rows.findings] == ["read-error", "assumption"]
    click(user, "Damaged")
    assert user.place == ("b.tap", 1, 2)
    user.press("Right")
    assert "Not there to check: file numbers, a checksum" in line(user, "Checked").text(0)


def test_an_unrecognised_tape_is_described_and_what_was_tried_is_folded(open_window, write_tape):
    user = open_window(write_tape(files=[[b"PLAIN WORDS " * 10] * 3]))
    user.menu("Window", "Verdict")
    assert line(user, "No labels").text(0) == "No labels: 3 blocks of 120 bytes, ASCII text."
    assert "ASCII text" in user.tree_index(0).data(Qt.ItemDataRole.ToolTipRole)
    assert not line(user, "Details").childCount()
    click(user, "Details")
    user.press("Right")
    assert line(user, "imp-eis").parent().text(0).startswith("Details")


def test_a_catalog_is_saved_and_checked_against(open_window, write_tape, pick, tmp_path):
    user = open_window(write_tape(files=[[page(0)], [page(1)]]))
    pick(table := tmp_path / "shelf.csv")
    user.menu("File", "Catalog", "Save")
    assert table.read_text().splitlines()[2].startswith("toy.tap,2,1977-11-22T00:00:10.000Z,")
    table.write_text(f"{table.read_text()}toy.tap,3\nmore.tap,1\n")
    user.menu("File", "Catalog", "Check against a file")
    assert top_lines(user)[0].startswith("Incomplete: toy.tap · File 3 is missing")

    user.open(write_tape("other.tap", [[page(2)]]))
    rows = [user.tree_index(row).data() for row in range(3)]
    assert rows == ["toy.tap: incomplete", "other.tap: sound", "more.tap: incomplete"]
    user.click_row(user.tree, user.tree_index(2))
    user.menu("File", "Close tape")
    click(user, "Incomplete: more.tap")

    table.write_text("reel,number\n")
    user.menu("File", "Catalog", "Check against a file")
    assert "no row of headings" in user.notices[-1]
    user.menu("File", "Catalog", "Stop checking against shelf.csv")
    assert [text[:5] for text in top_lines(user)] == ["Sound", "Sound", "Toy p"]
