"""Reading a tape a chunk at a time, and putting the results together."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.model import Field, Layout, chunks
from spacetape.model.chunks import Chunks, stacked
from spacetape.model.threads import using_threads
from spacetape.tape import tape_from_records


@given(st.lists(st.integers(0, 40), min_size=1, max_size=8), st.sampled_from([1, 3]))
def test_parts_of_any_sizes_are_put_end_to_end(sizes, threads):
    def work(size):
        numbers = np.arange(size) + 100 * size
        return {"plain": numbers, "by column": np.array([numbers, -numbers]).T}

    with using_threads(threads):
        whole = stacked(work, sizes)
    expected = [100 * size + number for size in sizes for number in range(size)]
    assert whole["plain"].tolist() == expected
    assert whole["by column"].tolist() == [[number, -number] for number in expected]


def test_chunks_cover_the_rows_once_and_there_is_always_one(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 30)
    assert list(Chunks("abcdefg".__getitem__, 7, 10, "T")) == ["abc", "def", "g"]
    assert list(Chunks("ab".__getitem__, 2, 99, "T")) == ["a", "b"]
    assert list(Chunks("".__getitem__, 0, 10, "T")) == [""]


@pytest.mark.parametrize("starts", [[0, 4, 8], [0, 3, 8], [1, 2, 3], [5, 5], [9], [0, 1, 5, 6]])
def test_rows_are_gathered_however_they_are_spaced(starts):
    tape = tape_from_records([[bytes(range(12))]], "T")
    rows = tape.gather(np.array(starts), 3)
    assert rows.tolist() == [[start, start + 1, start + 2] for start in starts]


parts = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 21)), min_size=1, max_size=3)
fields = st.lists(st.tuples(st.lists(st.integers(0, 50), min_size=1, max_size=3), parts))


@given(fields, st.binary(min_size=40, max_size=40), st.sampled_from([6, 8]))
def test_fields_that_are_read_together_have_their_own_bits(wanted, data, character_bits):
    named = {f"f{number}": one for number, one in enumerate(wanted)}
    layout = Layout("L", 120, (Field(n, start=at, width=tuple(w)) for n, (at, w) in named.items()))
    records = np.frombuffer(data, np.uint8).reshape(2, 20)
    words = layout.extract([records[:1], records[1:]], named, character_bits)
    for row, record in enumerate(records):
        stream = "".join(f"{byte:08b}"[-character_bits:] for byte in record)
        for name, (starts, own) in named.items():
            spelt = ("".join(stream[at + far :][:width] for far, width in own) for at in starts)
            assert words[name][row].tolist() == [int(digits, 2) for digits in spelt]
