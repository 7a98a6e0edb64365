"""Text as lines, and times as text."""

import codecs
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape import Quality, SpacetapeError
from spacetape.codecs.iso import read_iso
from spacetape.formats.user.guess import first_draft
from spacetape.inspection.layout_preview import preview
from spacetape.tape import tape_from_records
from tests.formats.user.made import (
    check_addresses,
    converted,
    fields,
    messages,
    read,
    read_flat,
    times,
)

LAYOUT = """
blocks = { format = "lines", comment = "#" }
fields = { t = { column = 1 }, v = { column = 2 }, w = { column = 3 } }
time = { iso = "t", duration = "1min" }
series.v = { rate = "v" }
"""
BY_PLACE = LAYOUT.replace("column = 1", 'at = "1-16"').replace("column = 2", 'at = "17-22"')
BY_PLACE = BY_PLACE.replace("column = 3", 'at = "23-28", type = "F6.1"')
VALUES = [1.5, -20.5, 300, 4, 5, 6]
LINES = [f"1979-07-06T00:0{n}{v:6}{n:6.1f}".replace(" 300", "3E+2") for n, v in enumerate(VALUES)]


@pytest.mark.parametrize("layout", [LAYOUT, BY_PLACE], ids=["columns", "places"])
@pytest.mark.parametrize(
    ("start", "end", "last"),
    [
        (b"", b"\n", b"\n"),
        (b"", b"\r\n", b"\r\n\x1a"),
        (b"", b"\r", b""),
        (codecs.BOM_UTF8, b"\n", b""),
    ],
)
def test_any_line_end(layout, start, end, last):
    lines = [*LINES[:3], "  # é note", "", *LINES[3:]]
    archive = read_flat(layout, start + end.join(map(str.encode, lines)) + last)
    assert archive.series["v"].rate.tolist() == VALUES
    assert archive.tables["records"]["w"].tolist() == list(range(6))
    assert [archive.series["v"].origin(n).record for n in range(6)] == [1, 2, 3, 6, 7, 8]
    assert [one.kind for one in archive.findings] == ["assumption"]
    check_addresses(archive)


@pytest.mark.parametrize("form", ["blocks", "records", "ebcdic"])
def test_lines_on_a_tape(form):
    text, layout = "\r\n".join(LINES).encode(), LAYOUT
    if form == "ebcdic":
        text, layout = "\x85".join(LINES).encode("cp037"), LAYOUT + 'positions.code = "ebcdic"'
    blocks = [text[at : at + 20] for at in range(0, len(text), 20)]
    archive = read(layout, [line.encode() for line in LINES] if form == "records" else blocks)
    assert archive.series["v"].rate.tolist() == VALUES
    check_addresses(converted(archive))


@pytest.mark.parametrize("layout", [LAYOUT, BY_PLACE], ids=["columns", "places"])
def test_what_a_short_line_lacks_is_not_zero(layout):
    lines = [*LINES[:3], LINES[3][:22], LINES[4], LINES[5][:16]]
    lines += [f"1979-07-06T00:{n}     7   1.0" for n in range(10, 20)]
    archive = read_flat(layout, "\n".join(lines).encode())
    assert archive.series["v"].rate.tolist() == [*VALUES[:5], *[7] * 10]
    assert np.isnan(archive.tables["records"]["w"]).nonzero()[0].tolist() == [3, 5]
    assert any("no number in v or w" in message for message in messages(archive, "data-quality"))
    assert archive.series["v"].quality[3] == Quality.DAMAGED * (layout is LAYOUT)
    assert set(fields(archive, 3)) == {"t", "v"}


def test_a_blank_is_zero_only_for_fortran():
    archive = read_flat(BY_PLACE, f"{LINES[0]}\n{LINES[1][:16]:28}\n".encode())
    assert archive.series["v"].rate.tolist() == [1.5]
    assert archive.tables["records"]["w"].tolist() == [0, 0]


def test_a_number_that_the_end_of_its_line_cuts_is_no_number():
    cut = read_flat(BY_PLACE, "\n".join([*LINES[:2], LINES[2][:21]]).encode())
    assert cut.series["v"].rate.tolist() == VALUES[:2]
    trimmed = read_flat(BY_PLACE, b"1979-07-06T00:001.5\n1979-07-06T00:0112.625\n")
    assert trimmed.series["v"].rate.tolist() == [1.5, 12.625]


@pytest.mark.parametrize(
    ("place", "last", "is_flagged"),
    [
        ("column = 2", "1.8", True),
        ("column = 2", "1.8\n", False),
        ("column = 2", "1.80e-02", False),
        ("column = 2", "1 800.00\n", True),
        ('at = "18-25"', "1.8\n", True),
    ],
)
def test_a_number_that_may_be_cut_or_split_is_flagged(place, last, is_flagged):
    layout = LAYOUT.replace("column = 2 }, w = { column = 3", place)
    text = "".join(f"1979-07-06T00:0{n} 1.{n}0e-02\n" for n in range(6))
    archive = read_flat(layout, f"{text}1979-07-06T00:06 {last}".encode())
    assert archive.series["v"].quality.tolist() == [0] * 6 + [Quality.DAMAGED * is_flagged]
    assert messages(archive, "assumption")[0].startswith("The layout reads 7 of 7 lines")


def test_an_array_of_columns_between_tabs_with_a_date_and_a_clock():
    layout = """
        blocks = { format = "lines", skip_records = 1 }
        fields.d = { column = 1 }
        fields.c = { column = 2, type = "A8" }
        fields.v = { column = 5, type = "F7.2", count = 3, step = -1 }
        time = { iso = "d", hhmmss = "c", duration = 3 }
        series.v = { rate = "v" }
    """
    archive = read_flat(layout, b"date clock\n 2006-11-14\t17:48:05.5  1\t\t2.5 300\n")
    assert archive.series["v"].rate.tolist() == [300, 2.5, 1]
    assert times(archive.series["v"].start)[0] == "2006-11-14T17:48:05.500"
    check_addresses(archive)


@pytest.mark.parametrize("clock", ["", 'hour = "h", minute = "m",'])
def test_a_fraction_of_the_day_is_not_counted_again_by_the_clock(clock):
    layout = f"""
        blocks.format = "lines"
        fields = {{ d.column = 1, h.column = 2, m.column = 3, v.column = 4 }}
        time = {{ year = 2006, day_of_year = "d", {clock} duration = "6h" }}
        series.v = {{ rate = "v" }}
    """
    archive = read_flat(layout, b"318.5 12 0 1\n318.75 18 0 2\n319.0 0 0 3\n")
    assert [time[8:13] for time in times(archive.series["v"].start)] == ["14T12", "14T18", "15T00"]


def iso(text):
    days, millisecond = read_iso(np.frombuffer(text.encode(), np.uint8)[None], "ascii")
    return days[0] * 86_400_000 + millisecond[0]


@given(
    st.datetimes(datetime(1957, 1, 1), datetime(2099, 1, 1), timezones=st.just(UTC)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%fZ", " %Y-%j %H:%M:%S.%f ", "%Y%m%dT%H%M%S,%f+0000"]),
)
def test_iso_text_reads_as_python_wrote_it(moment, form):
    wanted = (moment - datetime(1970, 1, 1, tzinfo=UTC)) / timedelta(milliseconds=1)
    assert iso(moment.strftime(form)) == pytest.approx(wanted, abs=0.01)


def test_iso_zones_and_impossible_times():
    assert iso("1979-07-06T00:30+02:00") == iso("1979-07-05T22:30") == iso("1979-07-05T17:30-05")
    assert iso("1979-07-05T24:00") == iso("1979-07-06") == iso("1979-07-05T23:59:60")
    for text in ("1979-02-29", "1979-366", "1979-13-01", "1979-07-06T24:01", "07/06/1979", " "):
        assert np.isnan(iso(text)), text


def test_the_editor_guesses_lines_and_previews_them():
    tape = tape_from_records([["\n".join(["# head", *LINES]).encode()]], "t.dat", "flat")
    assert 'format = "lines"\ncomment = "#"' in first_draft(tape)
    assert preview(first_draft(tape), tape, 0).mistake is None
    rows = preview("version = 1" + LAYOUT, tape, 0).rows
    assert [row.block for row in rows] == [1, 2, 3, 4, 5, 6]
    assert (rows[1].cells["Start (UTC)"], rows[1].cells["v"]) == ("1979-07-06 00:01:00", "-20.5")


@pytest.mark.parametrize(
    ("right", "wrong", "remedy"),
    [
        ('format = "lines", comment = "#"', "", 'needs format = "lines"'),
        ('comment = "#"', 'comment = "1"', "every line .* a comment"),
        ('comment = "#"', "record_length = 29", "found by their ends"),
        ("column = 2", 'column = 2, type = "signed"', "lines hold text"),
        ("column = 2", "column = 0", "Give 1 to"),
        ("column = 1", "column = 3", r"t = '0\.0'. t must read like 1979-07-06T"),
        ("column = 1", 'column = 1, type = "I4"', "Give it a type of text"),
    ],
)
def test_mistakes(right, wrong, remedy):
    with pytest.raises(SpacetapeError, match=remedy):
        read_flat(LAYOUT.replace(right, wrong), "\n".join(LINES).encode())


def test_utf_16_is_refused_with_its_remedy():
    with pytest.raises(SpacetapeError, match="Save a copy as UTF-8"):
        read_flat(LAYOUT, "\n".join(LINES).encode("utf-16"))
