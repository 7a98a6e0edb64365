import struct

import pytest

from spacetape import SpacetapeError
from tests.formats.user.made import check_addresses, messages, read, times


def series(time, rows, stop=None, **arguments):
    """Each table maps a key to the place of its value in a row, or to its own text."""

    def table(name, keys):
        pairs = (f"{k} = 'f{v}'" if isinstance(v, int) else f"{k} = {v}" for k, v in keys.items())
        return f"[{name}]\n" + "\n".join(pairs) + "\n"

    text = "[fields]\nx = { at = 1 }\n" + "".join(
        f'f{n} = {{ at = "{2 + 8 * n}-{9 + 8 * n}", type = "ieee" }}\n' for n in range(len(rows[0]))
    )
    text += (
        table("time", time) + table("stop", stop)
        if stop
        else table("time", {"duration": "1"} | time)
    )
    blocks = [struct.pack(f">B{len(row)}d", 1, *row) for row in rows]
    return read(text + '[series]\ns = { rate = "x" }', blocks, **arguments)


DATES = [
    {"year": 1976, "month": 11, "day": 21},
    {"year": 76, "month": 11, "day": 21},
    {"year": 76, "day_of_year": 326},
    {"yyddd": 76326},
    {"yyddd": 1976326},
    {"yymmdd": 761121},
    {"yymmdd": 19761121},
    {"days": 9821},
]
CLOCKS = [
    {"hour": 10, "minute": 5, "second": 7.5},
    {"hour": 10, "minute": 5, "second": 7, "millisecond": 500},
    {"hour": 10, "second": 307.5},
    {"minute": 605.125},
    {"second": 36307.5},
    {"millisecond": 36_307_500},
    {"hhmm": 1005, "second": 7.5},
    {"hhmmss": 100507, "millisecond": 500},
]
WHOLE = [
    {"year": 76, "tenths_of_year": 325 * 864_000 + 363_075},
    {"year": 76, "day_of_year": 326 + 36307.5 / 86400},
    {"days": 9821 + 36307.5 / 86400},
]


@pytest.mark.parametrize("parts", [d | c for d in DATES for c in CLOCKS] + WHOLE, ids="-".join)
def test_every_mix(parts):
    keys = {key: place for place, key in enumerate(parts)}
    keys |= {"epoch": "1950-01-01"} if "days" in parts else {}
    found = series(keys, [tuple(parts.values())]).series["s"]
    assert times(found.start) == ["1976-11-21T10:05:07.500"]


YDH = {"year": 0, "day_of_year": 1, "hour": 2}


@pytest.mark.parametrize(
    ("time", "stop", "row", "start", "end"),
    [
        (YDH, {"hour": 3}, (66, 365, 23, 24), "1966-12-31T23", "1967-01-01T00"),
        (YDH, {"hour": 3}, (66, 365, 24, 1), "1967-01-01T00", "1967-01-01T01"),
        (YDH, {"hour": 3}, (1, 10, 12, 0), "2001-01-10T12", "2001-01-11T00"),
        (YDH, {"day_of_year": 3}, (66, 365, 6, 1), "1966-12-31T06", "1967-01-01T00"),
        ({"yyddd": 0}, {"day_of_year": 1}, (66100, 102), "1966-04-10T00", "1966-04-12T00"),
        ({"yymmdd": 0}, {"day": 1}, (661231, 1), "1966-12-31T00", "1967-01-01T00"),
        (YDH | {"duration": 3}, None, (66, 1, 1, 7200), "1966-01-01T01", "1966-01-01T03"),
        (
            YDH | {"duration": '"2h"', "marks": '"middle"'},
            None,
            (66, 1, 1),
            "1966-01-01T00",
            "1966-01-01T02",
        ),
        (
            YDH | {"duration": '"1h"', "marks": '"stop"'},
            None,
            (66, 1, 24),
            "1966-01-01T23",
            "1966-01-02T00",
        ),
    ],
)
def test_stops_and_durations(time, stop, row, start, end):
    found = series(time, [row], stop).series["s"]
    assert [times(found.start)[0], times(found.stop)[0]] == [f"{t}:00:00.000" for t in (start, end)]


def test_a_given_year_turns_at_new_year_and_says_so():
    time, rows = {"day_of_year": 0, "duration": '"1d"'}, [(364,), (365,), (1,)]
    archive = series(time | {"year": "1973"}, rows)
    assert times(archive.series["s"].start)[-1] == "1974-01-01T00:00:00.000"
    assert any("of 1973" in m and "of 1974" in m for m in messages(archive, "assumption"))
    assert times(series(time, rows, year=1981).series["s"].start)[0].startswith("1981-12-30")
    with pytest.raises(SpacetapeError, match="--year"):
        series(time, rows)


def test_the_year_turns_across_a_long_gap_but_not_at_an_outlier():
    days = [200, 201, 202, 5, 204, 205, 206, 10, 11, 12]
    found = series({"year": "1973", "day_of_year": 0, "duration": '"1d"'}, [(d,) for d in days])
    dates = [time[:10] for time in times(found.series["s"].start)]
    assert dates[:6] == [f"1973-07-{day}" for day in (19, 20, 21, 23, 24, 25)]
    assert dates[6:] == ["1974-01-05", "1974-01-10", "1974-01-11", "1974-01-12"]
    assert found.series["s"].quality.nonzero()[0].tolist() == [6]


def test_a_stop_takes_the_given_year_of_its_start_even_at_hour_24():
    time = {"year": "1966", "day_of_year": 0, "hour": 1}
    found = series(time, [(365, 24, 1)], {"hour": 2}).series["s"]
    assert times(found.stop) == ["1967-01-01T01:00:00.000"]


def dates(archive, name="s"):
    return [time[:10] for time in times(archive.series[name].start)]


DAYS = {"year": 0, "day_of_year": 1, "duration": '"1d"'}


@pytest.mark.parametrize(
    ("time", "rows"),
    [
        (DAYS, [(66, 364), (66, 365), (67, 1)]),
        (DAYS, [(1930, 364), (1930, 365), (1931, 1)]),
        ({"yymmdd": 0, "duration": '"1d"'}, [(991230,), (991231,), (101,)]),
        ({"epoch": "1950-01-01", "days": 0, "duration": '"1d"'}, [(363,), (364,), (365,)]),
    ],
)
def test_the_users_year_overrules_the_records_own(time, rows):
    archive = series(time, rows, year=1981)
    assert dates(archive) == ["1981-12-30", "1981-12-31", "1982-01-01"]
    assert any("1981, as the option year says" in m for m in messages(archive, "assumption"))


@pytest.mark.parametrize(("year", "first"), [(1970, 1979), (1989, 1989), (None, 2009)])
def test_a_year_of_one_digit_takes_its_decade_and_turns_into_the_next(year, first):
    archive = series(DAYS, [(9, 364), (9, 365), (0, 1), (0, 2), (0, 3)], year=year)
    assert dates(archive)[1:3] == [f"{first}-12-31", f"{first + 1}-01-01"]
    (note,) = (m for m in messages(archive, "assumption") if "one digit" in m)
    assert f"{first - 9}s" in note
    assert ("Give --year" in note) == (year is None)


def test_a_stop_of_one_digit_lies_in_the_next_decade():
    found = series({"yyddd": 0}, [(9365, 1)], {"yyddd": 1}, year=1975).series["s"]
    assert times(found.stop) == ["1980-01-01T00:00:00.000"]


def with_headers(time, *files, **arguments):
    """Rows of a kind and two numbers. Kind 1 is a header."""
    text = (
        'fields = { kind = { at = 1 }, a = { at = "2-5" }, b = { at = "6-9" } }\n'
        "records.header.when = { kind = 1 }\n"
        f'[records.data]\nseries.s = {{ rate = "kind" }}\n{time}'
    )
    packed = ([struct.pack(">BII", *row) for row in rows] for rows in files)
    return read(text, *packed, **arguments)


@pytest.mark.parametrize("hours", [(22, 23, 0, 1), (22, 23, 24, 1)])
@pytest.mark.parametrize(
    "time",
    [
        'time = { yyddd = "header.a", hour = "a", duration = "1h" }',
        'time = { year = 1973, day_of_year = "header.b", hour = "a", duration = "1h" }',
        'time = { epoch = 1972-12-31, days = "header.b", hour = "a", duration = "1h" }',
        'time = { yyddd = "header.a", hour = "a" }\nstop = { hour = "b" }',
        'time = { yyddd = "header.a", hour = "a" }\nstop = { yyddd = "header.a", hour = "b" }',
    ],
)
def test_a_headers_date_turns_at_midnight_until_the_next_header(time, hours):
    night = [(2, hour, (hour + 1) % 24) for hour in hours]
    first = [(1, 73100, 100), *night, (1, 73200, 200), *night]
    archive = with_headers(time, first, [(1, 73365, 365), *night])
    nights = [("1973-04-10", "1973-04-11"), ("1973-07-19", "1973-07-20")]
    nights.append(("1973-12-31", "1974-01-01"))
    assert dates(archive) == [day for pair in nights for day in pair for _ in range(2)]
    found = archive.series["s"]
    assert set((found.stop - found.start).astype(int)) == {3_600_000}
    assert not found.quality.any()
    assert any("their own day" in message for message in messages(archive, "assumption"))


@pytest.mark.parametrize(
    ("keys", "header", "days", "year", "last"),
    [
        ('day_of_year = "a"', (73, 0), (364, 365, 1, 2), None, "1974-01-02"),
        ('day_of_year = "a"', (73, 0), (364, 365, 1, 2), 1981, "1982-01-02"),
        ('day_of_year = "a"', (9, 0), (364, 365, 1, 2), 1975, "1980-01-02"),
        ('month = "header.b", day = "a"', (73, 12), (30, 31, 1, 2), None, "1974-01-02"),
        ('month = "header.b", day = "a"', (73, 2), (27, 28, 1, 2), None, "1973-03-02"),
    ],
)
def test_a_headers_year_and_month_turn_with_the_day(keys, header, days, year, last):
    time = f'time = {{ year = "header.a", {keys}, duration = "1d" }}'
    archive = with_headers(time, [(1, *header), *((2, day, 0) for day in days)], year=year)
    assert (len(dates(archive)), dates(archive)[-1]) == (4, last)
    assert not archive.series["s"].quality.any()


@pytest.mark.parametrize(
    ("source", "years", "year"),
    [('"a"', (66, 67), 1979), ('"a"', (9, 0), 1970), (1979, (0, 0), None)],
)
def test_a_type_that_begins_after_new_year_keeps_its_place(source, years, year):
    text = (
        "fields = { kind = { at = 1 }, a = { at = 2 }, b = { at = '3-4' } }\n"
        f"time = {{ year = {source}, day_of_year = 'b', duration = '1d' }}\n"
        "records.late = { when = { kind = 2 }, series.late = { rate = 'kind' } }\n"
        "records.early = { when = { kind = 1 }, series.early = { rate = 'kind' } }"
    )
    rows = [(1, years[0], 364), (1, years[0], 365), (2, years[1], 1), (2, years[1], 2)]
    archive = read(text, [struct.pack(">BBH", *row) for row in rows], year=year)
    assert list(archive.series) == ["late", "early"]
    assert (dates(archive, "early")[1], dates(archive, "late")[0]) == ("1979-12-31", "1980-01-01")


@pytest.mark.parametrize(
    ("clock", "value", "start"),
    [
        ("millisecond", -500, "1966-01-31T23:59:59.500"),
        ("millisecond", 86_400_500, "1966-02-02T00:00:00.500"),
        ("minute", 1470, "1966-02-02T00:30:00.000"),
    ],
)
def test_a_clock_that_runs_across_midnight(clock, value, start):
    found = series({"yyddd": 0, clock: 1}, [(66032, value)]).series["s"]
    assert times(found.start) == [start]


@pytest.mark.parametrize(
    "row",
    [
        (66, 2, 29, 0, 0),
        (66, 13, 1, 0, 0),
        (66, 1.5, 1, 0, 0),
        (66, 1, 0, 0, 0),
        (66, 1, 1, 25, 0),
        (66, 1, 1, 1, 60),
        (66, 1, 1, -1, 0),
        (66, 5, 1, -1, 55),
        (1930, 5, 1, 4, 0),
        (1e300, 1, 1, 0, 0),
        (float("nan"), 1, 1, 0, 0),
    ],
)
def test_an_impossible_time_costs_only_its_record(row):
    keys = {"year": 0, "month": 1, "day": 2, "hour": 3, "minute": 4}
    archive = series(keys, [(66, 5, 1, 0, 0), row, (66, 5, 1, 9, 0)])
    assert [archive.series["s"].origin(n).record for n in range(len(archive.series["s"]))] == [1, 3]
    assert len(messages(archive, "time-jump")) == 1


def test_repeats_with_their_own_times_of_which_one_is_unused():
    archive = read(
        "[groups]\ng = { at = 2, count = 3, step = 2 }\n[fields]\nvolts = { at = 1 }\n"
        "t = { group = 'g', at = 1, fill = 255 }\nn = { group = 'g', at = 2 }\n"
        "[time]\nepoch = 1970-01-01\nsecond = 't'\nduration = 10\n[series]\ns = { rate = 'n' }",
        [bytes([28, 0, 1, 10, 2, 20, 3]), bytes([27, 30, 4, 40, 5, 255, 0])],
    )
    assert archive.series["s"].rate.tolist() == [1, 2, 3, 4, 5]
    assert archive.tables["records"]["time"].astype(int).tolist() == [15_000, 40_000]
    check_addresses(archive)
