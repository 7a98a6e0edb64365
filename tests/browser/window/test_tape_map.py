"""The lengths of the records and the image of the bytes, by pointer and by keyboard."""

import threading

import numpy as np
import pytest
from PySide6.QtTest import QTest

from spacetape.inspection import ByteRows
from tests.browser.driver import LEFT
from tests.support import SHARED

TABLE = np.random.default_rng(2).integers(0, 256, (60, 50), np.uint8)
TABLE[:, :20] = np.arange(20)
RECORDS = [row.tobytes() for row in TABLE]


def click(user, plot, x, y):
    QTest.mouseClick(plot.viewport(), LEFT, pos=plot.pixel_of(x, y).toPoint())
    user.settle()


def selected(user):
    shown = user.window.docks.inspector.bytes
    return (*user.place[1:], list(shown.selection))


def test_a_click_or_a_key_goes_to_the_byte(open_window, write_tape):
    user = open_window(write_tape(files=[RECORDS[:20], [*RECORDS[20:59], RECORDS[59][:30]]]))
    view = user.window.centre.map
    assert np.array_equal(view.image.image[:59], TABLE[:59])
    assert np.isnan(view.image.image[59, 30:]).all()
    assert view.marks.getData()[0][0] == 20.5

    click(user, view.bytes, 33, 25)
    assert selected(user) == (2, 5, [33])
    for key, expected in (("Right", (2, 5, [34])), ("Up", (2, 4, [34])), ("End", (2, 40, [29]))):
        user.press(key)
        assert selected(user) == expected
    wide = view.bytes.box.viewRect().width()
    user.press("+")
    assert view.bytes.box.viewRect().width() == pytest.approx(wide / 2)

    click(user, view.lengths, 7, 25)
    user.press("Left")
    assert selected(user) == (1, 6, [])
    assert view.bytes.box.viewRect().contains(0, 6)


def test_six_bit_characters_are_counted_as_bytes(open_window, write_tape):
    user = open_window(write_tape(files=[[(row % 64).tobytes() for row in TABLE]]))
    click(user, user.window.centre.map.bytes, 41, 9)
    assert user.window.docks.inspector.record.character_bits == 6
    assert selected(user) == (1, 9, [41])


def test_a_flat_file_starts_at_a_guess_that_the_user_can_change(open_window, tmp_path):
    (path := tmp_path / "flat.dat").write_bytes(TABLE.tobytes() + TABLE[::-1].tobytes())
    user = open_window(path)
    view = user.window.centre.map
    assert view.row_length.value() == 50
    user.type(view.row_length, "100")
    assert np.array_equal(view.image.image[:30], TABLE.reshape(30, 100))
    click(user, view.bytes, 10, 51)
    assert selected(user) == (1, 2, [5010 - 4096])
    user.type(view.row_length, "-3")
    assert "is not a whole number from 1" in view.caption.text()


def test_only_rows_in_view_are_read_and_not_by_the_window(open_window, write_tape, monkeypatch):
    reads, read = [], ByteRows.read

    def watched(self, rows, columns):
        reads.append((len(rows), threading.current_thread() is threading.main_thread()))
        return read(self, rows, columns)

    monkeypatch.setattr(ByteRows, "read", watched)
    user = open_window(write_tape(files=[RECORDS * 200]))
    for _ in range(7):
        user.press("-")
    assert "the image has 1 row in" in user.window.centre.map.caption.text()
    assert max(count for count, _ in reads) < 720
    assert not any(in_window for _, in_window in reads)


def test_a_decoded_tape_has_a_map_too(open_window, write_tape):
    user = open_window(path := write_tape())
    view = user.window.centre.map
    assert view.rows is None
    user.press("Ctrl+Shift+M")
    click(user, view.bytes, 9, 3)
    assert selected(user) == (1, 3, [9])
    assert user.window.docks.inspector.fields.currentIndex().isValid()

    path.write_bytes(b"")
    user.press("+")
    assert "toy.tap" in view.bytes.message


def test_a_real_tape_shows_its_two_kinds_of_record(open_window):
    path = SHARED / "wild/viking-gcms/DR005289_F00005.PHYS"
    if not path.exists():
        pytest.skip("The Viking tape is not here.")
    assert set(open_window(path).window.centre.map.curve.getData()[1]) == {100, 416}
