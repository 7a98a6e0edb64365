import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.model.channel import Channel
from spacetape.model.columns import Coded, Shifted, constant, is_constant, median, sorted_set
from spacetape.model.rows import Rows
from spacetape.model.series import Series

bounds = st.integers(-5, 60)


@given(st.lists(st.integers(0, 50)), st.lists(st.integers(0, 30), max_size=4), bounds, bounds)
def test_a_chain_behaves_like_one_array(times, cuts, start, stop):
    time = np.sort(np.array(times, np.int64))
    rows = Rows.chain(Rows.of({"time": part}) for part in np.split(time, sorted(cuts)))
    assert rows.search(start) == np.searchsorted(time, start)
    assert rows.between(start, stop).read("time").tolist() == [t for t in time if start <= t < stop]
    assert [t for chunk in rows.chunks(3) for t in chunk.read("time")] == time.tolist()


def test_searching_a_long_column():
    rows = Rows.of({"time": np.arange(100_000) // 3}).slice(10, 99_000)
    assert [rows.search(time) for time in (0, 4, 20_000, 10**9)] == [0, 2, 59_990, 98_990]


def test_taking_rows_keeps_columns_compact_and_shared():
    base, words = np.arange(5), np.array([2, 0, 1, 1, 2], np.uint8)
    columns = {
        "time": Shifted(base, 100),
        "address": Shifted(base, 7),
        "counts": Coded(words, np.array([10.0, 20.0, 30.0])),
        "live_time": constant(1.5, 5),
    }
    taken = Rows.of(columns).take(np.array([4, 1]))
    stored = taken.pieces[0].block.columns
    assert [taken.read(name).tolist() for name in columns] == [
        [104, 101],
        [11, 8],
        [30, 10],
        [1.5] * 2,
    ]
    assert stored["time"].base is stored["address"].base
    assert stored["counts"].codes.dtype == np.uint8
    assert is_constant(stored["live_time"])


def test_a_reader_cannot_change_what_is_stored():
    with pytest.raises(ValueError, match="read-only"):
        Rows.of({"time": np.arange(3)}).read("time")[0] = 9


def test_a_long_coded_column_is_looked_up_whole():
    codes, table = np.arange(90_000).reshape(-1, 3) % 7, np.arange(7) / 2
    assert np.array_equal(Coded(codes, table)[5:], codes[5:] / 2)


@given(st.lists(st.booleans(), max_size=12), st.integers(0, 12), st.integers(0, 12))
def test_leaving_rows_out_is_like_deleting_them(kept, first, stop):
    kept, values = np.array(kept, bool), np.arange(2 * len(kept)).reshape(-1, 2)
    rows = Rows.of({"time": values[:, 0], "pairs": values, "same": constant(7, len(kept))})
    rest = rows.without(np.flatnonzero(~kept))
    assert rest.slice(first, stop).read("pairs").tolist() == values[kept][first:stop].tolist()
    assert rest.read("same").tolist() == [7] * kept.sum()


def test_a_chain_of_unlike_types_loses_no_value():
    parts = [{"time": np.array([n]), "x": np.array([x])} for n, x in enumerate((1, 2.5))]
    assert Rows.chain(map(Rows.of, parts)).read("x").tolist() == [1, 2.5]


@given(st.lists(st.integers(-9, 9), min_size=1), st.lists(st.integers(-9, 9), min_size=1))
def test_sets_and_medians_are_those_of_numpy(one, other):
    assert sorted_set(one, other).tolist() == np.union1d(one, other).tolist()
    assert median(np.append(one, np.nan)) == np.median(one)


@pytest.mark.parametrize("live", ["same codes", "other codes", "constant", "array"])
def test_the_rate_of_coded_counts(live):
    codes, table = np.array([0, 1, 1], np.uint8), np.array([2.0, 4.0])
    live_time, expected = {
        "same codes": (Coded(codes, table), [4, 3, 3]),
        "other codes": (Coded(codes[::-1], table), [2, 3, 6]),
        "constant": (constant(4.0, 3), [2, 3, 3]),
        "array": (np.array([1.0, 2, 3]), [8, 6, 4]),
    }[live]
    counts = Coded(codes, np.array([8, 12]))
    rows = Rows.of({"time": np.arange(3), "counts": counts, "live_time": live_time})
    twice = Rows.chain([rows, rows.slice(1, 3)])
    assert Series(Channel("P"), twice).rate.tolist() == expected + expected[1:]
    series = Series(Channel("P"), rows)
    series.rate[0] = 99  # a caller may write to what it was given, and changes nothing else
    assert series.rate.tolist() == expected
