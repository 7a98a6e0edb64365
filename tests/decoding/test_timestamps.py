from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.decoding.options import Settings
from spacetape.decoding.timestamps import (
    Calendar,
    Stamps,
    credible_headers,
    days_ahead,
    midnight_of,
    nearest_year,
    next_time_of_day,
)
from spacetape.model.address import address_of
from spacetape.model.times import NO_TIME, as_datetimes, to_millis

MISSION = (to_millis("1972-09-23"), to_millis("1990-01-01"))
HOUR = 3_600_000


def stamps_of(count, **parts):
    return Stamps(address_of(1 + np.arange(count)), **{"millisecond": 0, **parts})


def header(**parts):
    return Stamps(address_of([0]), **parts)


def dates(stamps, headers=None, unit="D", **forced):
    calendar = Calendar.of(stamps, Settings("t", forced), MISSION, headers)
    return as_datetimes(calendar.times(stamps)).astype(f"M8[{unit}]").astype(str).tolist()


@pytest.mark.parametrize(
    ("days", "last"),
    [
        ([363, 364, 365, 1, 2, 3], "1974-01-03"),
        ([297, 298, 299, 300, 0, 302, 303, 304], "1973-10-31"),
        ([38, 39, 40, 350, 60, 61, 62, 63], "1973-03-04"),
        ([38, 39, 40, 120, 250, 41, 42, 43], "1973-02-12"),
        ([330, 11, 12, 13, 14, 15, 16, 17], "1973-01-17"),
        ([10, 11, 12, 320, 321, 322], "1973-11-18"),
        ([298, 299, 300, 50, 51, 52], "1974-02-21"),
        ([3, 2, 1, 365, 364], "1972-12-29"),
        ([200, 290, 15, 105, 195, 285, 10], "1975-01-10"),
        ([2, 359, 360, 361, 362], "1973-12-28"),
        ([300, 301, 302, 303, 304, 1, 1, 1, 308, 309, 310, 311], "1973-11-07"),
    ],
)
def test_the_year_turns_only_at_new_year(days, last):
    assert dates(stamps_of(len(days), day=days), header(year=1973))[-1] == last


@given(st.integers(0, 364), st.integers(3, 36), st.integers(1, 366), st.sampled_from([1, 7, 30]))
def test_one_outlying_day_moves_no_other_record(first, place, outlier, step):
    true = [date(1973, 1, 1) + timedelta(first + step * n) for n in range(40)]
    days = [day.timetuple().tm_yday for day in true]
    days[place] = outlier
    found = dates(stamps_of(40, day=days), header(year=1973, day=first + 1))
    del found[place], true[place]
    assert found == [day.isoformat() for day in true]


def test_a_header_says_on_which_side_of_new_year_its_records_lie():
    assert dates(stamps_of(1, day=1), header(year=1973, day=365)) == ["1974-01-01"]
    assert dates(stamps_of(1, day=365), header(year=1974, day=1)) == ["1973-12-31"]
    assert nearest_year([364, 1], to_millis("1973-12-31")).tolist() == [1973, 1974]


def test_days_and_times_of_day_count_on_over_new_year_and_midnight():
    assert days_ahead([10, 365, 366, 1], [12, 1, 1, 366]).tolist() == [2, 1, 1, 365]
    evening = to_millis("1973-12-31 23:00")
    assert next_time_of_day(3_600_000, evening) == to_millis("1974-01-01 01:00")
    assert next_time_of_day(23 * 3_600_000, evening) == evening


def test_each_header_governs_what_follows_it():
    headers = Stamps(address_of([0, 2], 5), year=[1975, 1973], day=100)
    assert dates(stamps_of(4, day=100), headers) == ["1975-04-10"] * 2 + ["1973-04-10"] * 2


def test_a_date_from_a_header_turns_with_the_clock():
    hours = [22, 23, 0, 1, 17, 3, 4, 5]
    found = dates(stamps_of(8, millisecond=np.array(hours) * HOUR), header(year=1974, day=100), "h")
    assert found == [f"1974-04-{10 + (n > 1)}T{hour:02}" for n, hour in enumerate(hours)]


@pytest.mark.parametrize(
    ("parts", "headers"),
    [
        ({"year": [1989, 1973, 1973, 1974], "day": [365, 365, 365, 1]}, None),
        (
            {"year": [1989, 1973, 1973, 1974], "month": [12, 12, 12, 1], "day": [31, 31, 31, 1]},
            None,
        ),
        ({"epoch": to_millis("1973-12-31"), "day": [5000, 0, 0, 1]}, None),
        ({"day": [200, 365, 365, 1]}, header(year=1973, day=365)),
        ({"day": [200, 365, 365, 1]}, None),
    ],
)
def test_the_users_year_is_that_of_the_first_record_that_is_borne_out(parts, headers):
    found = dates(stamps_of(4, **parts), headers, year="1977")
    assert found[1:] == ["1977-12-31", "1977-12-31", "1978-01-01"]


@pytest.mark.parametrize(("day", "year"), [(300, "1972"), (100, "1973")])
def test_without_any_year_the_first_possible_one_is_a_guess(day, year):
    settings = Settings("t")
    assert Calendar.of(stamps_of(2, day=day), settings, MISSION).guessed
    assert settings.choices == {"year": year}


def test_days_that_no_month_has():
    found = midnight_of([1972, 1973, 1973, 1973], [29, 29, 0, 1], [2, 2, 1, 13])
    assert found.tolist() == [to_millis("1972-02-29"), *[NO_TIME] * 3]


@pytest.mark.parametrize(
    ("dates", "days", "credible"),
    [
        ([(1974, 6, 7), (1974, 6, 8), (1974, 6, 9)], [158, 159, 160], [True, True, True]),
        ([(1974, 12, 31), (1975, 1, 1), (1975, 1, 1)], [1, 365, 2], [True, True, True]),
        ([(1974, 6, 7), (1974, 2, 30), (1970, 6, 9)], [158, 159, 160], [True, False, False]),
        ([(1974, 6, 7), (1974, 9, 8), (1974, 6, 9)], [158, 159, 160], [True, False, True]),
        ([(1974, 6, 7), (1976, 6, 8), (1974, 6, 9)], [158, 159, 160], [True, False, True]),
        ([(1974, 6, 7), (1974, 13, 8)], [20, 21], [True, False]),
    ],
)
def test_a_header_is_believed_unless_its_stamps_or_its_neighbours_contradict_it(
    dates, days, credible
):
    year, month, day = np.array(dates).T
    records = 2 * np.arange(len(dates))
    headers = Stamps(address_of(records), year=year, month=month, day=day)
    stamps = Stamps(address_of(records + 1), day=days, millisecond=0)
    assert credible_headers(headers, stamps, MISSION).tolist() == credible


def test_a_given_year_stands_in_for_an_impossible_one_in_the_header():
    assert dates(stamps_of(1, day=32), header(year=0), year="1975") == ["1975-02-01"]
