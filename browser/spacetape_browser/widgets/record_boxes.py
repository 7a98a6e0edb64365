"""The boxes that choose a file, a record and the width of a row of bytes."""

from PySide6.QtCore import QSignalBlocker

from spacetape.model import Tape
from spacetape_browser.widgets.number_box import NumberBox


def number_box(prefix: str, purpose: str) -> NumberBox:
    box = NumberBox(purpose, 1, 99, whole=True, step=1)
    box.setPrefix(prefix)
    box.setToolTip(purpose)
    return box


def row_width_box() -> NumberBox:
    box = NumberBox("Bytes in a row", 1, 9999, whole=True, step=1, unset="fit")
    box.setToolTip(box.accessibleName())
    box.setSuffix(" wide")
    return box


def show_numbers(file: NumberBox, record: NumberBox, tape: Tape, index: int) -> None:
    origin = tape.origin(index)
    for box, value, numbers in (
        (file, origin.file, tape.file_numbers),
        (record, origin.record, range(1, len(tape.records_of(origin.file)) + 1)),
    ):
        with QSignalBlocker(box):
            box.set_choices(numbers)
            # "File 8 of 3" would be nonsense.
            box.setSuffix(f" of {len(numbers)}" if numbers[-1] == len(numbers) else "")
            box.setValue(value)
