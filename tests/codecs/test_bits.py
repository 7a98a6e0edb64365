import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.codecs import bits


def stream(data, character_bits):
    return "".join(f"{byte:08b}"[-character_bits:] for byte in data)


records = st.binary(min_size=24, max_size=24)
cell_sizes = st.sampled_from([6, 8])


@given(
    records, cell_sizes, st.lists(st.integers(0, 79), min_size=1, max_size=4), st.integers(1, 64)
)
def test_extract_agrees_with_slicing_a_string_of_bits(data, character_bits, starts, width):
    cells = np.frombuffer(data, np.uint8)[:, None]
    expected = [int(stream(data, character_bits)[start : start + width], 2) for start in starts]
    assert (
        bits.Pieces.of(starts, [(0, width)], character_bits).read(cells)[:, 0].tolist() == expected
    )


@given(records, cell_sizes, st.integers(0, 79), st.integers(1, 64), st.integers(0, 2**64 - 1))
def test_insert_changes_only_its_own_bits(data, character_bits, start, width, value):
    record = np.frombuffer(data, np.uint8)[None].copy()
    bits.insert(record, start, width, np.array([value], np.uint64), character_bits)
    before = stream(data, character_bits)
    expected = before[:start] + f"{value:064b}"[-width:] + before[start + width :]
    assert stream(record[0], character_bits) == expected


def test_three_bytes_hold_four_characters():
    characters = np.array([0o77, 0o00, 0o52, 0o25], np.uint8)
    assert bits.repack(characters, 6, 8).tobytes() == bytes([0b11111100, 0b00001010, 0b10010101])
    assert bits.repack(bits.repack(characters, 6, 8), 8, 6).tolist() == characters.tolist()


@given(st.binary(max_size=30), st.integers(1, 8), st.integers(1, 8))
def test_repack_keeps_the_stream_between_any_two_cell_sizes(data, old, new):
    stream = "".join(f"{byte:08b}"[-old:] for byte in data)
    expected = [int(stream[at : at + new].ljust(new, "0"), 2) for at in range(0, len(stream), new)]
    assert bits.repack(np.frombuffer(data, np.uint8), old, new).tolist() == expected


def test_transposing_in_blocks_loses_no_row():
    rows = np.random.default_rng(0).integers(0, 256, (700, 1000), np.uint8)
    assert np.array_equal(bits.transposed(rows), rows.T)


@given(records, st.integers(0, 40), st.integers(0, 24), st.integers(1, 3), st.integers(1, 64))
def test_a_strided_view_agrees_with_slicing_a_string_of_bits(data, first, step, count, width):
    starts = first + step * np.arange(count) + np.array([[0], [16]])
    rows = np.frombuffer(data + data[::-1], np.uint8).reshape(2, -1)
    spaced = bits.Spaced.of(starts, width)
    assert (spaced is not None) == ((count == 1 or step % 8 == 0) and first % 8 + width <= 64)
    if spaced:
        for row, words in zip(rows, spaced.read(rows), strict=True):
            expected = [int(stream(row, 8)[at : at + width], 2) for at in starts.ravel()]
            assert words.ravel().tolist() == expected


def test_a_strided_view_never_reads_past_its_rows():
    spaced = bits.Spaced.of(np.array([0, 48]), 12)
    assert bits.Spaced.of(np.array([48, 0]), 12) is None
    assert spaced.read(np.full((1, 8), 255, np.uint8)).tolist() == [[4095, 4095]]
    with pytest.raises(IndexError):
        spaced.read(np.zeros((2, 7), np.uint8))
