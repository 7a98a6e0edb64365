import hashlib
from pathlib import Path

import h5py
import pytest
import xarray
from numpy.testing import assert_array_equal

import spacetape
from spacetape.io.selection import ExportRequest
from spacetape.io.write import write_export
from spacetape.model.address import Origin
from tests.io.conftest import flawed_tapes
from tests.support import kinds, toy_archive

FIXTURES = Path(__file__).parent / "fixtures"


def reopened(archive, path, **arguments):
    return spacetape.open(spacetape.export(archive, path, **arguments))


@pytest.mark.parametrize(
    "span",
    [
        (None, None),
        ("1977-11-22 00:00:10", "1977-11-22 00:00:40"),
        ("1977-11-22 00:00:30", "1977-11-22 00:03"),
        ("1977-11-22 01:20", None),
    ],
)
def test_a_selection_keeps_its_numbers_origins_and_findings(flawed, tmp_path, span):
    expected = flawed.select(*span)
    found = reopened(expected, tmp_path / "a.h5")
    assert list(found.findings) == list(expected.findings)
    for name, series in expected.series.items():
        assert_array_equal(found.series[name].uncertainty, series.uncertainty)
        rows = range(len(series))
        assert list(map(found.series[name].origin, rows)) == list(map(series.origin, rows))
    assert len(found.tables["housekeeping"]) == len(expected.tables["housekeeping"])


def test_version_1_opens_whole():
    archive = spacetape.open(FIXTURES / "selection-v1.h5")
    assert archive.title == "Toy toy (selection)"
    assert archive.series["P"].counts.tolist() == [103, 104, 105, 106, 400]
    assert archive.series["S"].origin(4, sector=1) == Origin("toy1.tap", 2, 3, 128)
    assert archive.tables["housekeeping"]["volts"][0] == 23
    assert kinds(archive) == ["out-of-date", "overlap", "gap", "gap"]
    with pytest.raises(spacetape.SpacetapeError, match=r"no raw records\. Open toy1\.tap"):
        archive.tapes[0].tape.read(0)


def test_only_the_tapes_that_count_are_named(flawed, tmp_path):
    (path,) = spacetape.export(flawed, tmp_path / "a.h5", stop="1977-11-22 00:01")
    with h5py.File(path) as file:
        assert file.attrs["source_sha256"] == flawed.tapes[0].tape.sha256
    digests = tuple(hashlib.sha256(b"".join(file)).hexdigest() for file in flawed_tapes()[0])
    assert spacetape.open(path).tapes[0].file_digests == digests


def test_intervals_open_together_without_invented_faults(flawed, tmp_path):
    times = ["1977-11-22 00:00:00", "1977-11-22 00:00:10", "1977-11-22 00:00:20"]
    intervals = (
        ("a", *times[:2]),
        ("b", *times[1:]),
        ("c", "1977-11-22 00:00:30", "1977-11-22 00:00:40"),
    )
    archive = spacetape.open(
        write_export(flawed, tmp_path / "a.h5", ExportRequest(intervals=intervals))
    )
    assert archive.series["P"].counts.tolist() == [100, 101, 103]
    assert kinds(archive) == []


def test_averages_and_ratios_say_what_they_are(flawed, tmp_path):
    path = tmp_path / "a.h5"
    archive = reopened(flawed, path, channels="P,P/S", average="1min", dead_time=1e-6)
    assert archive.title == "Toy toy (selection, dead time 1e-06 s, 1 min averages)"
    assert list(archive.series) == ["P", "P/S"]
    with xarray.open_dataset(path, group="series/P", engine="h5netcdf") as data:
        assert data.rate.values[0] == pytest.approx(10.25 / (1 - 10.25e-6))
        assert data.coverage.values[:2] == pytest.approx([1, 1 / 6])
        assert_array_equal(data.uncertainty, archive.series["P"].uncertainty)
    with xarray.open_dataset(path, group="series/P_over_S", engine="h5netcdf") as data:
        assert_array_equal(data.rate, archive.series["P/S"].rate)


def test_a_selection_cannot_be_merged_anew(tmp_path):
    archive = reopened(toy_archive(*flawed_tapes(), merge="last"), tmp_path / "a.h5")
    assert (archive.merge, archive.series["P"].counts[5]) == ("last", 777)
    with pytest.raises(spacetape.SpacetapeError, match="exported selection"):
        spacetape.open(tmp_path / "a.h5", merge="first")
