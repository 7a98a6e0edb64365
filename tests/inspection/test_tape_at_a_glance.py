"""The numbers behind the tape map, against plain Python."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import spacetape
from spacetape.inspection import ByteRows, likely_row_length, record_lengths
from spacetape.tape import image_chunks

FILES = st.lists(
    st.lists(st.binary(min_size=1, max_size=24), min_size=1, max_size=5), min_size=1, max_size=3
)


def opened(path, data, **options):
    path.write_bytes(data)
    return spacetape.open(path, **options).tapes[0]


def image_of(path, files):
    return opened(path, b"".join(image_chunks(files)), container="simh").tape


@given(FILES, st.integers(0, 9), st.integers(0, 5), st.integers(1, 3))
def test_each_cell_holds_the_byte_that_it_leads_to(tmp_path_factory, files, length, first, step):
    rows = ByteRows(image_of(tmp_path_factory.mktemp("rows") / "a.tap", files), length)
    records = [record for file in files for record in file]
    expected = [
        [(index, byte) for byte in range(len(record))][start : start + (length or 99)]
        for index, record in enumerate(records)
        for start in range(0, len(record), length or 99)
    ]
    assert len(rows) == len(expected)
    lines, columns = range(0, len(rows), step), range(first, 24, step)
    for row, values in zip(lines, rows.read(lines, columns), strict=True):
        cells = expected[row][first::step]
        assert values[: len(cells)].tolist() == [records[index][byte] for index, byte in cells]
        assert np.isnan(values[len(cells) :]).all()
        assert rows.byte_at(row, 99) == expected[row][-1]
        for column, cell in zip(columns, cells, strict=False):
            assert rows.byte_at(row, column) == cell
            assert rows.cell_of(*cell) == (row, column)


def test_a_file_without_framing_is_cut_where_it_repeats(tmp_path):
    table = np.random.default_rng(1).integers(0, 256, (300, 50), np.uint8)
    table[:, :20] = np.arange(20)
    decoded = opened(tmp_path / "flat.dat", table.tobytes())
    rows = ByteRows(decoded.tape, likely_row_length(decoded))
    assert np.array_equal(rows.read(range(len(rows)), range(rows.width)), table)
    assert rows.byte_at(81, 49) == (1, 81 * 50 + 49 - 4096)


def test_one_odd_record_among_many_keeps_its_length_and_its_damage(tmp_path):
    tape = image_of(
        tmp_path / "a.tap", [[b"x" * 10] * 600, [b"x" * 10] * 77 + [b"x" * 4] + [b"x" * 10] * 322]
    )
    damage = np.isin(np.arange(1000), (3, 4, 950)).astype(np.uint8)
    found = record_lengths(replace(tape, damage=damage), range(1000), 10)
    assert found.edges.tolist() == list(range(0, 1001, 100))
    assert found.shortest.tolist() == [10] * 6 + [4] + [10] * 3
    assert set(found.longest) == {10}
    assert found.damaged.tolist() == [3, 950]
    assert found.marks.tolist() == [600, 1000, 1000]
