"""Each kind of file, from a simulated tape of each format and from the real sample."""

import time
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pycdfpp
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.io.csv import write_findings_csv
from spacetape.io.selection import ExportRequest, count_rows
from spacetape.pipeline.batch import convert
from spacetape.pipeline.decoding import format_of
from spacetape.tape.writing import image_chunks
from tests.io.sameness import assert_same_archive
from tests.io.test_cdf import assert_follows_istp
from tests.support import REAL_SAMPLE


def simulated(format, folder):
    path = folder / "a.tap"
    path.write_bytes(b"".join(image_chunks(SIMULATORS[format](Plan(records=12)))))
    return path


@pytest.fixture(scope="module", params=list(SIMULATORS))
def tape(request, tmp_path_factory):
    return simulated(request.param, tmp_path_factory.mktemp("tape"))


@pytest.fixture(scope="module")
def archive(tape):
    return spacetape.open(tape)


def first_of_each_shape(archive):
    filled = [series for series in archive.series.values() if len(series)]
    return list({series.channel.sectors: series for series in reversed(filled)}.values())


@pytest.mark.filterwarnings("error")
def test_hdf5_is_the_tape(tape, archive, tmp_path):
    path = convert(tape, tmp_path / "a.h5")[0].target
    found = spacetape.open(path)
    assert_same_archive(found, archive)
    describe, last = format_of(found.tapes[0]).describe, len(found.tapes[0].tape) // 2
    assert repr(describe(found.tapes[0], last)) == repr(describe(archive.tapes[0], last))
    for series in first_of_each_shape(archive):
        with xarray.open_dataset(path, group=f"series/{series.name}", engine="h5netcdf") as data:
            for name in ("time", "counts", "live_time", "rate"):
                assert_array_equal(data[name], getattr(series, name))
    for table in archive.tables.values():
        with xarray.open_dataset(path, group=f"tables/{table.name}", engine="h5netcdf") as data:
            assert_array_equal(data.time, table["time"])
    with h5py.File(path) as file:
        assert "simulated" in file.attrs["title"]
    assert convert(path, tmp_path / "a.tap")[0].target.read_bytes() == tape.read_bytes()


def test_csv(archive, tmp_path):
    paths = spacetape.export(archive, tmp_path / "a.csv", tables=archive.tables)
    write_findings_csv(archive.findings, tmp_path / "findings.csv", archives=[archive])
    assert set(pd.read_csv(tmp_path / "findings.csv").tape) == {"a.tap (simulated)"}
    frames = [pd.read_csv(path) for path in paths]
    assert sum(map(len, frames)) == count_rows(archive, ExportRequest(tables=archive.tables))
    assert all(set(frame.tape) <= {"a.tap (simulated)"} for frame in frames)
    for series in first_of_each_shape(archive):
        rows = frames[0][frames[0].series == series.name]
        assert_allclose(rows.uncertainty, series.uncertainty.ravel(), rtol=1e-12)
        assert rows.record.iloc[0] == series.origin(0).record


def test_cdf(archive, tmp_path):
    (path,) = spacetape.export(archive, tmp_path / "a.cdf", tables=archive.tables)
    cdf = pycdfpp.load(str(path))
    assert "simulated" in cdf.attributes["TEXT"][0]
    for name, series in archive.series.items():
        if len(series):
            assert_array_equal(cdf[name].values, np.nan_to_num(series.rate, nan=-1e31))
            assert_array_equal(pycdfpp.to_datetime64(cdf[f"{name}_epoch"]), series.time)


def one_of_each_kind(archive):
    """The ISTP checker takes long over each variable, and most differ only in their names."""

    def series_kind(series):
        channel = series.channel
        return channel.sectors, bool(channel.directions), channel.unit, series.has_counts

    def fewer_columns(table):
        kinds = {
            (table[name].dtype, bool(h.unit), bool(h.labels), len(h.meaning) > 60): name
            for name, h in table.headings.items()
        }
        return replace(table, headings={name: table.headings[name] for name in kinds.values()})

    series = {series_kind(one): one for one in archive.series.values()}.values()
    tables = {name: fewer_columns(table) for name, table in archive.tables.items()}
    return replace(archive, series={one.name: one for one in series}, tables=tables)


def test_the_istp_checker_finds_no_error_in_any_format(tmp_path):
    paths = []
    for format in SIMULATORS:
        small = one_of_each_kind(spacetape.open(simulated(format, tmp_path)))
        paths += spacetape.export(small, tmp_path / f"{format}.cdf", tables=small.tables)
    assert_follows_istp(*paths)


def test_the_orbit_is_given_at_the_midpoints(tmp_path):
    archive = spacetape.open(simulated("imp-cpme", tmp_path))
    arguments = {"channels": "R1", "tables": "orbit", "average": "10min", "wide": True}
    wide, orbit = map(pd.read_csv, spacetape.export(archive, tmp_path / "a.csv", **arguments))
    assert list(orbit.time) == list(wide.midpoint)
    assert set(wide.source) == {"IMP-7 imp-cpme (simulated)"}
    table, midpoint = archive.tables["orbit"], np.datetime64(wide.midpoint[2][:-1])
    column = "item_3"
    expected = np.interp(midpoint.astype(float), table["time"].astype(float), table[column])
    assert_allclose([wide[f"orbit.{column}"][2], orbit[column][2]], expected)


def test_the_real_sample(tmp_path):
    (path,) = spacetape.export(spacetape.open(REAL_SAMPLE), tmp_path / "a.csv", channels="R9A")
    assert pd.read_csv(path).counts.tolist() == [8769]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="cannot change the time zone")
@pytest.mark.parametrize("suffix", ["csv", "h5", "cdf"])
def test_the_time_zone_changes_no_byte(flawed, tmp_path, monkeypatch, suffix):
    written = set()
    for zone in ("UTC", "America/New_York"):
        with monkeypatch.context() as patch:
            patch.setenv("TZ", zone)
            time.tzset()
            path = tmp_path / f"{len(zone)}.{suffix}"
            written.add(spacetape.export(flawed, path, start="1977-11-22 00:01")[0].read_bytes())
    time.tzset()
    assert len(written) == 1
