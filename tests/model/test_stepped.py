"""Times and addresses that are kept as runs."""

import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spacetape.model import columns
from spacetape.model.columns import Coded, Shifted, Stepped, is_sorted, take

runs = st.lists(
    st.tuples(
        st.integers(-(10**12), 10**12) | st.integers(0, 999),
        st.integers(0, 144),
        st.lists(st.integers(0, 255), max_size=6) | st.lists(st.integers(0, 9)).map(sorted),
    ),
    max_size=6,
)


def stepped(given_runs):
    """The column, and its values worked out one by one."""
    base, unit = (np.array([run[part] for run in given_runs], np.int64) for part in (0, 1))
    sizes = np.array([len(steps) for *_, steps in given_runs], np.int64)
    steps = np.array([step for *_, own in given_runs for step in own], np.uint8)
    values = [start + length * step for start, length, own in given_runs for step in own]
    return Stepped.of(sizes, base, unit, steps), values


@given(runs, st.integers(0, 40), st.integers(0, 40), st.integers(1, 3))
def test_any_slice_has_the_values_of_its_runs(given_runs, first, stop, step):
    column, values = stepped(given_runs)
    assert column[first:stop:step].tolist() == values[first:stop:step]
    assert pickle.loads(pickle.dumps(column))[:].tolist() == values


@given(runs, st.lists(st.integers(0, 999), max_size=40), st.booleans())
def test_rows_are_taken_in_any_order(given_runs, chosen, rising):
    column, values = stepped(given_runs)
    rows = [row % len(values) for row in chosen if values]
    rows = np.array(sorted(rows) if rising else rows, np.intp)
    assert take(column, rows)[:].tolist() == [values[row] for row in rows]
    assert column.at(rows).tolist() == [values[row] for row in rows]


@given(runs, st.booleans())
def test_order_is_judged_as_if_every_value_were_read(given_runs, by_base):
    column, values = stepped(sorted(given_runs) if by_base else given_runs)
    assert is_sorted(column) == is_sorted(Shifted(column, 5)) == (values == sorted(values))


def test_runs_go_on_across_the_slices_of_a_long_read(monkeypatch):
    monkeypatch.setattr(columns, "_SLICE_VALUES", 2)
    column, values = stepped([(100, 10, [0, 1, 2]), (7, 1, []), (200, 5, [1, 2, 3, 4])])
    assert column[:].tolist() == values == [100, 110, 120, 205, 210, 215, 220]
    assert not is_sorted(np.array([1, 2, 3, 2, 5]))


def test_a_fraction_of_a_unit_is_dropped():
    column = Stepped.of(np.array([3]), np.array([1000]), np.array([2.5]), np.uint8([0, 1, 3]))
    assert column[:].tolist() == [1000, 1002, 1007]


def test_a_shift_for_each_row_stays_with_its_row():
    column = Shifted(np.array([10, 20, 30]), Coded(np.uint8([1, 0, 1]), np.array([-4, 3])))
    assert take(column, np.array([2, 1]))[:].tolist() == [33, 16]
