from dataclasses import replace

import numpy as np

from spacetape.inspection.record import (
    Characters,
    field_row,
    inspect_record,
    likely_code,
    likely_notation,
)
from tests.support import open_records, page, toy_archive


def unrecognised(data):
    return inspect_record(open_records([[data]]).tapes[0], 0)


def test_a_field_and_its_bytes_lead_to_each_other(toy_format):
    archive = toy_archive([[page(0), page(1, sectors=range(10, 18))]])
    record = inspect_record(archive.tapes[0], 1)
    reading = record.field_values[record.field_value_at(archive.series["S"].origin(1, 3).bit)]
    assert field_row(record, reading)[1:7] == (
        "S[3]",
        "13",
        "counts",
        "13",
        "20.0:16",
        "documented",
    )
    assert [record.field_values[n].name for n in record.field_values_in(21 * 8, 8)] == ["S[3]"]
    assert record.unread_bytes == 0


def test_every_notation():
    record = unrecognised("A1 ".encode("cp037"))
    shown = {
        n: Characters.of(record, n, "ebcdic").numbers(0, 9)
        for n in ("hex", "octal", "6-bit", "binary")
    }
    assert shown == {
        "hex": ["C1", "F1", "40"],
        "octal": ["301", "361", "100"],
        "6-bit": ["60", "37", "05", "00"],
        "binary": ["11000001", "11110001", "01000000"],
    }
    assert list(Characters.of(record, "hex", likely_code(record)).lines(2)) == [
        "      0  C1 F1  A1",
        "      2  40      ",
    ]


def test_seven_track_characters_are_recognised_and_shown_without_parity():
    record = unrecognised(bytes([0o01, 0o112, 0o61, 0o62]) * 10)
    cells = Characters.of(record, likely_notation(record), likely_code(record))
    assert (cells.numbers(0, 4), cells.text(0, 4)) == (["01", "12", "61", "62"], "10AB")


def test_a_character_with_wrong_parity_is_marked():
    decoded = open_records([[bytes([0o01, 0o112, 0o61, 0o03]) + bytes([0o112]) * 30]]).tapes[0]
    record = inspect_record(replace(decoded, character_bits=6), 0)
    assert np.flatnonzero(record.damaged).tolist() == [3]
    assert next(Characters.of(record, "6-bit", "bcd").lines(4)) == "      0  01 12 61 03! 10A3"
