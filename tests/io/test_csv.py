import csv
import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spacetape
from spacetape.io.csv import (
    cells,
    finding_record,
    lines,
    text_cells,
    time_cells,
    write_findings_csv,
)
from spacetape.io.selection import ExportRequest, count_rows
from spacetape.io.write import write_export
from spacetape.pipeline.opening import join_by_instrument
from tests.support import open_records, page, toy_archive, toy_part


@pytest.fixture
def archive():
    first = [page(n, 100 + n, sectors=range(n, n + 8)) for n in range(6)]
    return toy_archive([first, [page(12, 400, quality=4)]], [[page(13, 900)]])


def test_a_sample_in_full(archive, tmp_path):
    (path,) = spacetape.export(archive, tmp_path / "a.csv", channels="p", start="1977-11-22 00:02")
    lines = [line.rsplit(",", 6) for line in path.read_text(encoding="utf-8").splitlines()]
    assert lines[0][1:] == ["label", "species", "energy_low", "energy_high", "energy_unit", "unit"]
    assert [line[0] for line in lines] == [
        "series,sector,start,stop,counts,live_time,rate,uncertainty,quality,tape,file,record",
        "P,,1977-11-22T00:02:00.000Z,1977-11-22T00:02:10.000Z,400,10.0,40.0,2.0,4,toy1.tap,2,1",
        "P,,1977-11-22T00:02:10.000Z,1977-11-22T00:02:20.000Z,900,10.0,90.0,3.0,0,toy2.tap,1,1",
    ]


def test_a_row_per_sector(archive, tmp_path):
    frame = pd.read_csv(spacetape.export(archive, tmp_path / "a.csv")[0])
    assert len(frame) == count_rows(archive, ExportRequest()) == 8 * 9
    third = frame[(frame.series == "S") & (frame.record == 3)]
    assert list(third.sector) == list(range(8))
    assert list(third.rate) == [count / 1.25 for count in range(2, 10)]


def test_wide_averages(archive, tmp_path):
    request = ExportRequest(average="1min", wide=True)
    frame = pd.read_csv(write_export(archive, tmp_path / "a.csv", request)[0])
    assert len(frame) == count_rows(archive, request) == 2
    assert list(frame.midpoint) == ["1977-11-22T00:00:30.000Z", "1977-11-22T00:02:30.000Z"]
    assert list(frame.P) == [615 / 60, 1300 / 20]
    assert list(frame.P_uncertainty) == pytest.approx([615**0.5 / 60, 1300**0.5 / 20])
    assert list(frame.P_coverage) == pytest.approx([1, 1 / 3])
    assert list(frame.S_s7) == [57 / 7.5, 4]


def test_intervals_and_tables_get_files_of_their_own(archive, tmp_path):
    intervals = (
        ("../first one", "1977-11-22", "1977-11-22 00:00:20"),
        ("First one", "1977-11-22 00:01", "1977-11-23"),
    )
    request = ExportRequest(intervals=intervals, channels=("P",), tables=("Housekeeping",))
    paths = write_export(archive, tmp_path / "a.csv", request)
    assert [path.name for path in paths] == [
        "a-first one.csv",
        "a-first one-housekeeping.csv",
        "a-First one_2.csv",
        "a-First one-housekeeping_2.csv",
    ]
    assert sum(len(pd.read_csv(path)) for path in paths) == count_rows(archive, request) == 8
    assert list(pd.read_csv(paths[1]).volts) == [28, 28]


def test_a_lone_table_takes_the_name(archive, tmp_path):
    paths = spacetape.export(archive, tmp_path / "a.csv", channels=(), tables="housekeeping")
    assert paths == [tmp_path / "a.csv"]
    assert list(pd.read_csv(paths[0])) == ["time", "volts", "quality", "tape", "file", "record"]


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("a.csv", {"start": "1977-11-23", "stop": "1977-11-22"}, "reversed"),
        ("a.csv", {"start": "1980-01-01"}, "no data.*run from 1977-11-22"),
        ("a.csv", {"channels": "protns"}, "Did you mean protons"),
        ("a.csv", {"channels": ()}, "Nothing is chosen"),
        ("a.csv", {"tables": "housekeping"}, "Did you mean housekeeping"),
        ("a.csv", {"wide": True}, "for averages"),
        ("a.csv", {"dead_time": -1}, "dead time"),
        ("a.h5", {"wide": True, "average": "1h"}, "only CSV"),
        ("a.xls", {}, r"\.csv, \.h5 or \.cdf"),
    ],
)
def test_a_bad_request_writes_nothing(archive, tmp_path, name, arguments, message):
    with pytest.raises(spacetape.SpacetapeError, match=message):
        spacetape.export(archive, tmp_path / name, **arguments)
    assert not list(tmp_path.iterdir())


def test_an_unrecognised_tape_has_nothing_to_export(tmp_path):
    with pytest.raises(spacetape.SpacetapeError, match=r"no series.*no known format"):
        spacetape.export(open_records([[b"hello"]]), tmp_path / "a.csv")


def test_a_tape_name_is_never_a_formula(tmp_path):
    (archive,) = join_by_instrument([toy_part([[page(0), page(5)]], '=A1,"é"\n')])
    frame = pd.read_csv(spacetape.export(archive, tmp_path / "a.csv")[0])
    assert set(frame.tape) == {'\'=A1,"é"\ufffd'}
    write_findings_csv(archive.findings, tmp_path / "findings.csv", [archive])
    assert list(pd.read_csv(tmp_path / "findings.csv").tape) == ['\'=A1,"é"\ufffd']


def test_a_finding_as_json(archive):
    (gap,) = (
        json.loads(json.dumps(finding_record(f))) for f in archive.findings if f.kind == "gap"
    )
    assert (gap["start"], gap["stop"]) == ("1977-11-22T00:01:00.000Z", "1977-11-22T00:02:00.000Z")
    assert (gap["severity"], gap["file"], gap["record"]) == ("warning", 2, 1)
    assert (gap["other_file"], gap["other_record"]) == (1, 6)


@given(st.lists(st.tuples(st.floats(), st.text(st.characters(min_codepoint=1, codec="utf-8")))))
def test_cells_read_back(rows):
    numbers, texts = [row[0] for row in rows], [row[1] for row in rows]
    written = lines([cells(np.array(numbers)), text_cells(texts)]).decode()
    for (number, text), cell in zip(
        rows, csv.reader(io.StringIO(written, newline="")), strict=True
    ):
        assert cell[0] == "" if math.isnan(number) else float(cell[0]) == number
        assert cell[1] in (text, f"'{text}")
        assert not cell[1].startswith(("=", "+", "-", "@"))


def test_times_before_1970():
    assert list(time_cells(np.array([-1]))) == [b"1969-12-31T23:59:59.999Z"]
