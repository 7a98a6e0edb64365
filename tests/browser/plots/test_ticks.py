import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.figures.ticks import linear_ticks, log_ticks, moment_text, time_ticks
from spacetape.model.times import to_millis


def read(label):
    plain = label.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    if label[-1] in "⁰¹²³⁴⁵⁶⁷⁸⁹":
        factor, _, power = plain.rpartition("×")
        return float(factor or 1) * 10.0 ** int(power[2:])
    return float(plain)


@given(st.floats(-1e9, 1e9), st.floats(-3, 9), st.integers(2, 12))
def test_linear_labels_say_where_they_stand(low, width, most):
    ticks = linear_ticks(low, low + 10**width, most)
    assert 1 <= len(ticks.major) <= most + 1
    for value, label in zip(ticks.major, ticks.labels, strict=True):
        assert read(label) == pytest.approx(value, abs=10**width / 1000, rel=0)


@given(st.floats(-12, 12), st.floats(0.01, 20), st.integers(2, 12))
def test_log_labels_say_where_they_stand(low, width, most):
    ticks = log_ticks(low, low + width, most)
    assert 1 <= len(ticks.major) <= 2 * most + 1
    assert [math.log10(read(label)) for label in ticks.labels] == pytest.approx(ticks.major)


def test_the_clock_crosses_into_1970_with_both_dates():
    span = to_millis("1969-12-31 22:50"), to_millis("1970-01-01 00:40")
    assert time_ticks(span, 4).labels == [
        "23:00\n1969-12-31 (day 365)",
        "23:30\n",
        "00:00\n1970-01-01 (day 001)",
        "00:30\n",
    ]
    assert moment_text(-1) == "1969-12-31 (day 365) 23:59:59.999"


def test_long_spans_have_ticks_on_the_first_of_a_month():
    span = to_millis("1971-11-15"), to_millis("1972-08-01")
    assert time_ticks(span, 3).labels == [
        "1972-01-01\nday 001",
        "1972-04-01\nday 092",
        "1972-07-01\nday 183",
    ]


@given(st.integers(-(10**11), 10**12), st.floats(1.5, 12), st.integers(3, 16))
def test_every_view_shows_a_full_date(start, width, most):
    ticks = time_ticks((start, start + int(10**width)), most)
    assert any("day " in label and label.count("-") == 2 for label in ticks.labels)
