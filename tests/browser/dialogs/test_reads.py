"""Comparing, combining and extracting in the window."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.reads.reels import MARK, Bad, flags, noise, reel_of, simh, spoiled, write

R = noise(12, 2000)
SPOKEN = Qt.ItemDataRole.AccessibleTextRole


def lit_bytes(view):
    return [(start // 8, view.cells.values[start // 8]) for start, _ in view.lit]


def test_from_a_verdict_to_a_differing_byte_and_a_sound_image(open_window, tmp_path, pick):
    wrong = spoiled(R[7], 1900)
    write(tmp_path / "shelf/another.tap", simh(noise(3, seed=1)))
    write(tmp_path / "shelf/read1.tap", simh([*R[:7], Bad(wrong), *R[8:]]))
    write(tmp_path / "shelf/read2.tap", simh([*R[:2], *R[3:]]))
    user = open_window(tmp_path / "shelf")
    (row,) = [n for n in range(3) if "damaged" in user.tree_index(n).data(SPOKEN).lower()]
    user.click_row(user.tree, user.tree_index(row))
    user.press("Ctrl+D")

    dialog = user.dialog
    assert [box.currentText() for box in dialog.boxes] == ["read1.tap", "read2.tap"]
    assert "10 records the same, 1 with other bytes, 1 only in read1.tap" in dialog.summary.text()
    assert bytes(dialog.views[0].cells.values) == R[2] and dialog.views[1].cells is None
    QTest.keyClick(dialog.differences, Qt.Key.Key_Down)
    assert dialog.captions[0].text() == "File 1, record 8 (damaged)"
    assert list(map(lit_bytes, dialog.views)) == [[(1900, wrong[1900])], [(1900, R[7][1900])]]
    for view in dialog.views:
        assert view.viewport().rect().contains(view.cell_box(1900).toRect())

    pick(tmp_path / "best")
    user.click(dialog.save_button)
    assert (tmp_path / "best.tap").read_bytes() == simh(R)
    assert dialog.choices.isVisible() and dialog.choices.rows.rowCount() == 2
    assert "11 from read1.tap, 1 from read2.tap. None is in doubt" in dialog.summary.text()


def test_a_third_read_decides_and_another_reel_is_refused(open_window, tmp_path, pick):
    reels = {"a": [spoiled(R[0]), *R[1:]], "b": R, "c": R[:-1], "d": noise(5, seed=1)}
    user = open_window(*(write(tmp_path / f"{n}.tap", simh(reel)) for n, reel in reels.items()))
    user.menu("File", "Compare")
    dialog = user.dialog
    dialog.more.actions()[2].trigger()
    pick(best := tmp_path / "best.tap")
    user.click(dialog.save_button)
    assert reel_of(best.read_bytes()) == R and not flags(reel_of(best.read_bytes()))
    QTest.keyClick(dialog.boxes[1], Qt.Key.Key_End)
    pick(tmp_path / "none.tap")
    user.click(dialog.save_button)
    assert "too few records in common" in dialog.summary.text()
    assert not (tmp_path / "none.tap").exists()


def test_a_cancelled_comparison_says_so(open_window, tmp_path):
    user = open_window(*(write(tmp_path / f"{name}.tap", simh(R)) for name in "ab"))
    user.menu("File", "Compare")
    assert "hold the same 12 records" in user.dialog.summary.text()
    QTest.keyClick(user.dialog.boxes[0], Qt.Key.Key_Down)
    user.menu("Window", "Cancel")
    assert user.dialog.summary.text() == "Cancelled."
    QTest.keyClick(user.dialog, Qt.Key.Key_Escape)
    user.menu("File", "Compare")


def test_the_chosen_file_is_extracted_as_lines(open_window, tmp_path, pick):
    cards = Bad("ONE  TWO  ".encode("cp037"))
    user = open_window(write(tmp_path / "t.tap", simh([*R, MARK, cards])))
    user.menu("File", "Compare")
    assert "Only one tape is open" in user.notices[-1]
    user.click_row(user.tree, user.tree_index(0, 1))
    user.menu("File", "Extract")
    QTest.keyClicks(user.dialog.form, "Lines")
    pick(tmp_path / "cards")
    user.type(user.dialog.record_length, "5")
    assert (tmp_path / "cards.txt").read_text() == "ONE\nTWO\n"
    assert "2 lines from file 2" in user.notices[-1] and "1 damaged record" in user.notices[-1]
