"""A tape whose file numbers have holes, in the views that show or take a number."""

import pytest
from PySide6.QtCore import Qt

from spacetape.model.address import Origin
from tests.support import page
from tests.tape.images import image


@pytest.mark.usefixtures("write_tape")
def test_files_go_by_the_numbers_in_their_names(open_window, tmp_path):
    (tmp_path / "t").mkdir()
    for number, pages in {3: range(8), 4: range(8, 16), 8: [*range(16, 23), 40]}.items():
        path = tmp_path / "t" / f"dr1_f{number:05}.phys.1"
        path.write_bytes(image([list(map(page, pages))], "nssdc"))
    user = open_window(tmp_path / "t")
    assert [user.tree_index(0, row).data()[:6] for row in range(3)] == [
        "File 3",
        "File 4",
        "File 8",
    ]

    user.click_row(user.tree, user.tree_index(0, 1, 1))
    assert user.state.place.origin == Origin("dr1", 4, 2)
    user.press("Ctrl+5")
    box = user.window.docks.inspector.controls.file
    user.qtbot.keyClick(box, Qt.Key.Key_Up)
    user.settle()
    assert (box.text(), user.state.place.origin) == ("File 8", Origin("dr1", 8, 1))
    user.type(box, "5")
    assert "one of 3, 4 and 8" in box.refusal

    user.click_finding("incomplete")
    assert user.state.place.origin == Origin("dr1", 3, 1)
    user.click_finding("gap")
    assert user.state.place.origin.file == 8
    assert user.tree.currentIndex().parent().data().startswith("File 8")
