from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest

from spacetape import SpacetapeError
from spacetape.model.times import (
    format_duration,
    parse_dead_time,
    parse_period,
    parse_range,
    to_millis,
)

MIDNIGHT = 249_004_800_000  # date -u -d 1977-11-22 +%s
TEN = MIDNIGHT + 36_000_000


@pytest.mark.parametrize(
    ("given", "millis"),
    [
        ("1977-11-22 10:00", TEN),
        ("1977-11-22T10:00:00Z", TEN),
        ("1977-11-22T10:00:00.250", TEN + 250),
        ("1977-11-22T05:00-05:00", TEN),
        ("1977-11-22 05:00:00-05:00", TEN),
        ("1977-11-22 15:45 +0545", TEN),
        ("1977-11-22 07:00-03", TEN),
        ("1977-11-22T11+01", TEN),
        ("1977-11-22T02:00-08:00", TEN),
        ("1977-11-22 9:30", TEN - 1_800_000),
        ("19771122T100000", TEN),
        ("1977-326T10:00", TEN),
        ("1977/326", MIDNIGHT),
        ("1977 326 10:00 UT", TEN),
        ("22 Nov 1977", MIDNIGHT),
        ("22-NOV-1977 10:00", TEN),
        ("November 22, 1977", MIDNIGHT),
        (" 1977–11–22\u00a010:00 ", TEN),
        ("1977-11-21 24:00", MIDNIGHT),
        ("1969-12-31 23:59:59.999", -1),
        (datetime(1977, 11, 22, 10), TEN),
        (datetime(1977, 11, 22, 11, tzinfo=timezone(timedelta(hours=1))), TEN),
        (date(1977, 11, 22), MIDNIGHT),
        (np.datetime64("1977-11-22T10:00:00.000000001"), TEN),
    ],
)
def test_times_as_people_give_them(given, millis):
    assert to_millis(given) == millis


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ("03/04/70", "ambiguous"),
        ("03.04.1970 10:00", "ambiguous"),
        ("1977.326", "fraction of the year"),
        ("1977-11-22 10-30", "could be its minutes"),
        ("1977-11-22T10-05", "could be its minutes"),
        ("1977-11-22 10:30-45", "-45 is not a time zone"),
        ("1977-11-22 10:30+15", "is not a time zone"),
        ("1977-11-22T10:30+01:07", "is not a time zone"),
        ("1977-11-22 10:00-11:00", "end of a range"),
        ("1977-11-22 10:00+02:00Z", "not a time"),
        ("1977-11-22T130", "not a time"),
        ("1977-11-22T10305", "not a time"),
        ("1977-11-22T10:3000", "not a time"),
        ("1977-366", "no day 366"),
        ("1977-02-30", "out of range"),
        ("1977-11-22 25:00", "no day has"),
        ("22 Foo 1977", "not a month"),
        ("", "not a time"),
        (5, "not a time"),
        (np.datetime64("NaT"), "not a time"),
    ],
)
def test_what_is_no_time_says_why(given, complaint):
    with pytest.raises(SpacetapeError, match=complaint):
        to_millis(given)


def test_a_reversed_range_is_refused():
    with pytest.raises(SpacetapeError, match="reversed"):
        parse_range("1977-327", "1977-326")


def test_periods():
    given = ["1h", "1 min", "1.5 Days", timedelta(seconds=2), np.timedelta64(3, "h")]
    assert [parse_period(p) for p in given] == [3_600_000, 60_000, 129_600_000, 2000, 10_800_000]
    for nonsense in ("0s", "-1h", "60", "1 fortnight", "1e99d"):
        with pytest.raises(SpacetapeError, match="not a period"):
            parse_period(nonsense)


def test_either_decimal_mark_will_do_unless_it_could_part_thousands():
    assert [parse_period(p) for p in ("1,5h", "0,125 s", "1.500s")] == [5_400_000, 125, 1500]
    with pytest.raises(SpacetapeError, match=r"ambiguous. Write 1500 or 1\.500"):
        parse_period("1,500 s")


def test_dead_times():
    given = [2.2e-6, "2.2e-6", "2.2us", "2,2 µs", "2.2 μs", "2200ns", "0.0022 ms", "2.2E-6 s"]
    assert {parse_dead_time(one) for one in [*given, np.timedelta64(2200, "ns")]} == {2.2e-6}
    assert [parse_dead_time(one) for one in (0, "0", timedelta(microseconds=3))] == [0, 0, 3e-6]
    for nonsense in ("-2us", "2 min", "us", "", "nan", "1e999", "2.2.2", float("inf"), None):
        with pytest.raises(SpacetapeError, match="not a dead time"):
            parse_dead_time(nonsense)


def test_durations_show_their_two_largest_units():
    shown = [format_duration(millis) for millis in (20_480, 307_000, 3_600_000, -266_400_000)]
    assert shown == ["20.48 s", "5 min 7 s", "1 h", "-3 d 2 h"]
