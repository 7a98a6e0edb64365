"""Reading catalogs as spreadsheets save them."""

import re
from collections import Counter
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacetape.io.catalog import cells, read_catalog
from spacetape.model import SpacetapeError, to_millis
from tests.support import SHARED


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "c.csv").write_bytes(text.encode(encoding))
        return read_catalog(path)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("tape,file,bytes\nRöll,7,1234\n", "utf-8-sig"),
        ("sep=;\r\nTape;File;Bytes\r\nRöll;7,0;1.234\r\n;;\r\n", "cp1252"),
        ("Our shelf, 2004\n\n\tFile #\tTAPE\tBytes\n\tf00007\t Röll \t1\xa0234\n", "utf-16"),
        ('tape, file, bytes, remarks\r"=""Röll""", 7.0, "1,234", "a, b"\rTotal,1,1234\r', "utf-8"),
    ],
)
def test_the_forms_of_one_table(read, text, encoding):
    ((row,),) = read(text, encoding).readings.values()
    assert (row.tape, row.file, list(row.facts["bytes"].values)) == ("Röll", 7, [1234])


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        *(
            (day, "1969-06-07", "1969-06-07 23:59:59.999")
            for day in ("1969-06-07", "6/7/69", "07.06.1969", "7-Jun-69", "25361", "1969-158")
        ),
        ("Saturday, June 7, 1969", "1969-06-07", "1969-06-07 23:59:59.999"),
        ("6/7/1969 1:30 PM", "1969-06-07 13:29:30", "1969-06-07 13:30:59.999"),
        ("6/7/1969 12:00:05 AM", "1969-06-07 00:00:04.5", "1969-06-07 00:00:05.999"),
        ("1969-06-07T13:30:05.250Z", "1969-06-07 13:30:05.25", "1969-06-07 13:30:05.25"),
        ("1969-06-07 13:30:05+02:00", "1969-06-07 11:30:04.5", "1969-06-07 11:30:05.999"),
        ("25361,5625000", "1969-06-07 13:29:59.5", "1969-06-07 13:30:00.999"),
    ],
)
def test_a_time_stands_for_a_range(text, first, last):
    assert cells.time_range(text, day_first=False) == range(to_millis(first), to_millis(last) + 1)


@settings(derandomize=True, max_examples=60)
@given(
    st.datetimes(datetime(1958, 1, 1), datetime(2030, 1, 1)),
    st.sampled_from(["%m/%d/%y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y", "%d.%m.%Y %H:%M:%S"]),
)
def test_a_rewritten_time_agrees_with_itself_and_not_with_the_next_day(time, style):
    agreeing = cells.time_range(time.strftime(style), day_first=False)
    assert to_millis(time) in agreeing
    assert to_millis(time + timedelta(days=1)) not in agreeing


def test_a_rounded_count_stands_for_a_range():
    assert cells.count_range("1.23E+06") == range(1_225_000, 1_235_001)


def test_one_date_settles_the_order_for_all(read):
    ((doubt, rows),) = read("tape,file,start\nA,1,7/6/69\nA,2,13/6/69\n").readings.items()
    assert (doubt, rows[0].facts["start"].values.start) == ("", to_millis("1969-06-07"))


def test_midnight_on_every_date_is_no_time_of_day(read):
    table = "tape,file,start\nA,1,1969-06-07 00:00:00\nA,2,1969-06-08 {}\n"
    for clock, agrees in (("00:00:00", True), ("00:10:00", False)):
        ((first, _),) = read(table.format(clock)).readings.values()
        assert first.facts["start"].agrees(to_millis("1969-06-07 12:00")) == agrees


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no row of headings"),
        ("tape,file\n", "lists no file"),
        ("PK\3\4", "is a workbook"),
        ("tape,file,file\nA,1,2\n", "two columns for file"),
        ("tape,file,bytes\nA,1,1,234\n", "line 2 has more cells"),
        ("tape,file\nA,1\nA,2.5\n", "line 3: '2.5' will not do for file"),
        ("tape,file,start\nA,1,20:40.0\n", "line 2: '20:40.0' will not do for start"),
        ("tape,file,stop\nA,1,13/6/69\nA,2,6/13/69\n", "line 3: '6/13/69' will not do for stop"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(read, text, complaint):
    with pytest.raises(SpacetapeError, match=re.escape(complaint)):
        read(text)


def test_what_is_passed_over_is_noted(read):
    columns, lines = read("tape,file,begins\nA,1,1969-06-07\nA,,1969-06-08\n").notes
    assert "begins" in columns
    assert "line 3" in lines


def shipped_rows():
    (rows,) = read_catalog("ogo6-abstract").readings.values()
    return [(r.tape, r.file, r.facts["start"].text, r.facts["stop"].text) for r in rows]


def test_the_shipped_catalog_has_thirteen_tapes_and_their_misprints():
    files = Counter(tape for tape, *_ in shipped_rows())
    assert list(files) == [f"DR{number:06}" for number in range(3018, 3031)]
    assert list(files.values()) == [25, 19, 10, 10, 23, 19, 21, 17, 26, 8, 10, 5, 21]
    assert ("DR003021", 7, "1969-12-14", "1969-01-17") in shipped_rows()


def test_the_shipped_catalog_is_the_table_of_the_document():
    if not (source := next(SHARED.glob("sources/003_*"), None)):
        pytest.skip("NSSDC's catalog is not in ../shared")
    printed = re.findall(r"\tD0\d{5}\t(\d+)\t(\S+) - (\S+)", source.read_text(encoding="utf-8"))
    ours = [
        (str(file), *(f"{d[5:7]}/{d[8:]}/{d[2:4]}" for d in days))
        for _, file, *days in shipped_rows()
    ]
    assert ours == printed
