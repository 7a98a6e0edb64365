"""Files that hold whole tapes."""

import threading
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import spacetape
from spacetape import Quality
from spacetape.analysis.pyramid import pyramid_columns, pyramid_of
from spacetape.analysis.sums import total
from spacetape.decoding.series import make_table
from spacetape.formats.registry import FORMATS
from spacetape.io.hdf5 import write_hdf5
from spacetape.io.hdf5.stored import StoredColumn
from spacetape.model.table import Heading
from spacetape.pipeline.decoding import unreadable
from spacetape.pipeline.opening import join_by_instrument
from spacetape.tape import Unreadable
from tests.io.conftest import flawed_tapes
from tests.io.sameness import assert_same_archive
from tests.support import EPOCH, TOY, kinds, open_records, page, toy_archive, toy_part

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def stored(tmp_path):
    def store(*archives, name="a.h5"):
        write_hdf5(tmp_path / name, archives)
        return tmp_path / name

    return store


@pytest.fixture(scope="module")
def long_archive():
    return toy_archive([[page(n, n % 1000, sectors=range(8)) for n in range(70_000)]])


@pytest.fixture
def reads(monkeypatch):
    """The names of the datasets that were read after opening."""
    names, real = [], StoredColumn._read

    def read(column, first, stop):
        names.append(column.name)
        return real(column, first, stop)

    monkeypatch.setattr(StoredColumn, "_read", read)
    return names


def test_a_file_opens_like_its_tapes(flawed, stored):
    assert {"gap", "overlap", "duplicate-file"} <= set(kinds(flawed))
    assert_same_archive(spacetape.open(stored(flawed)), flawed)


def test_version_1_opens_whole(flawed):
    archive = spacetape.open(FIXTURES / "converted-v1.h5")
    assert archive.series["P"].counts.tolist() == [*range(100, 107), 400, 900, 901, 16]
    assert archive.superseded["P"].counts.tolist() == [777, 900, 901]
    assert archive.series["S"].counts[3].tolist() == list(range(3, 11))
    assert archive.tables["housekeeping"]["volts"][:3].tolist() == [20, 21, 22]
    assert archive.tapes[1].tape.read(2) == page(500, 16)
    assert archive.series["P"].origin(-1) == flawed.series["P"].origin(-1)
    stored = ["overlap", "gap", "gap", "duplicate-file", "overlap", "gap"]
    assert kinds(archive) == ["out-of-date", *stored]


def test_files_join_like_their_tapes(flawed, stored):
    parts = [toy_part(files, f"toy{n}.tap") for n, files in enumerate(flawed_tapes(), 1)]
    paths = [stored(*join_by_instrument([part]), name=f"{part.name}.h5") for part in parts]
    assert_same_archive(spacetape.open(paths), flawed)


def test_unrecognised_and_unreadable_tapes_are_kept(flawed, stored):
    other = open_records([[b"what", b"is"], [b"this?"]], name="odd\udcff.tap")
    archives = join_by_instrument(
        [other, unreadable(Unreadable("lost", "It is gone."), "best"), flawed]
    )
    path = stored(*archives)
    for found, expected in zip(spacetape.open_all(path), archives, strict=True):
        assert_same_archive(found, expected)
    with h5py.File(path) as file:
        assert "series/P" in file


def test_xarray_needs_no_special_code(flawed, stored):
    path = stored(flawed)
    with xarray.open_dataset(path, group="series/S", engine="h5netcdf") as data:
        assert str(data.time.values[0]).startswith("1977-11-22T00:00:05.000")
        assert data.counts.dims == ("time", "sector")
        assert data.rate.values[1].tolist() == [n / 1.25 for n in range(1, 9)]
        assert set(data.live_time.values) == {1.25}
        # The file may be open in both at once.
        assert len(spacetape.open(path).series["S"].rate) == 11
    with xarray.open_dataset(path, group="tables/housekeeping", engine="h5netcdf") as data:
        assert (data.volts.values[2], data.volts.units) == (22, "V")


def test_tables_of_any_column(stored):
    values = {
        "a/b": np.array([True, False]),
        "word": np.array(["é€😀", ""]),
        "same": np.broadcast_to(np.array("on"), 2),
        "none": np.broadcast_to(np.nan, 2),
    }
    heading = Heading("What", role="category", labels=("no", "yes"))
    given = {name: (heading, column) for name, column in values.items()}
    table = make_table("odd", given, time=EPOCH + np.arange(2), address=np.zeros(2, np.int64))
    empty = replace(table, name="empty", rows=table.rows.slice(0, 0))
    archive = replace(toy_archive([[page(0)]]), tables={"odd": table, "empty": empty})
    path = stored(archive)
    assert_same_archive(spacetape.open(path), archive)
    with xarray.open_dataset(path, group="tables/odd", engine="h5netcdf") as data:
        assert data.word.values.tolist() == ["é€😀", ""]
    with xarray.open_dataset(path, group="tables/empty", engine="h5netcdf") as data:
        assert data.sizes == {"time": 0}


def test_sources_are_recorded_and_filters_are_standard(flawed, stored):
    filters = set()
    with h5py.File(stored(flawed)) as file:
        assert file.attrs["source_sha256"].split() == [d.tape.sha256 for d in flawed.tapes]
        assert "merge=best" in file.attrs["options"]
        file.visititems(lambda _, item: filters.add(getattr(item, "compression", None)))
    assert filters == {None, "gzip"}


def test_the_same_archive_gives_the_same_bytes(flawed, stored):
    assert stored(flawed).read_bytes() == stored(flawed, name="b.h5").read_bytes()


def test_opening_and_joining_read_no_samples(stored, reads):
    parts = [toy_part([[page(10 * n + k) for k in range(10)]], f"{n}.tap") for n in range(3)]
    archive = spacetape.open([stored(part, name=f"{part.name}.h5") for part in parts[::-1]])
    assert archive.span == (EPOCH, EPOCH + 300_000)
    assert len(archive.select("1977-01-01", "1978-01-01").series["S"]) == 30
    assert reads == []


@pytest.mark.parametrize("leave_out", [0, Quality.DATA_DOUBTFUL, Quality.DAMAGED])
def test_the_sectors_of_a_whole_file_are_summed_without_reading_them(stored, reads, leave_out):
    flags = [
        [0, Quality.DATA_DOUBTFUL, Quality.DATA_DOUBTFUL | Quality.DAMAGED][n % 3]
        for n in range(30)
    ]
    pages = [page(n, sectors=[50 + n] * 7 + [3], quality=flag) for n, flag in enumerate(flags)]
    series = spacetape.open(stored(toy_archive([pages]))).series["S"]

    def check(part, numbers):
        used, found = [n for n in numbers if not flags[n] & leave_out], total(part, leave_out)
        assert found.counts.tolist() == [sum(50 + n for n in used)] * 7 + [3 * len(used)]
        assert (found.samples, found.live_time) == (len(used), 1.25 * len(used))
        assert found.quality == max(flags[n] for n in used)

    check(series, range(30))
    assert not reads
    check(series.with_rows(series.rows.slice(1, 30)), range(1, 30))


def test_long_series_in_any_slice_and_thread(long_archive, stored, reads):
    expected = long_archive.series["P"].rows
    archive = spacetape.open(stored(long_archive))
    rows = archive.series["P"].rows
    nodes = pyramid_of(rows.pieces[0].block).nodes
    assert nodes[:].tobytes() == pyramid_columns(expected)["nodes"].tobytes()
    assert reads == ["/pyramids/1/nodes"]
    volts = archive.channel("housekeeping.volts").rows
    assert pyramid_of(volts.pieces[0].block).top["first"][0] == EPOCH
    assert len(reads) == 1  # opening the file brought the top of every pyramid
    found = {}

    def read(first):
        for stop in (first + 1, first + 20_000, 70_000):
            found[first, stop] = rows.slice(first, stop).read("time")

    threads = [threading.Thread(target=read, args=[n]) for n in (0, 1, 16_383, 16_384, 69_999)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(found) == 14
    for (first, stop), times in found.items():
        assert_array_equal(times, expected.slice(first, stop).read("time"))
    # HDF5 refuses this while the file is still open for reading.
    h5py.File(archive.tapes[0].tape.paths[0], "r+").close()


@pytest.mark.parametrize("converted_with", ["best", "last"])
@pytest.mark.parametrize("merge", ["best", "last", "none"])
def test_the_merge_policy_is_the_one_asked_for(stored, monkeypatch, converted_with, merge):
    monkeypatch.setitem(FORMATS, "toy", TOY)
    path = stored(toy_archive(*flawed_tapes(), merge=converted_with))
    assert_same_archive(
        spacetape.open(path, merge=merge), toy_archive(*flawed_tapes(), merge=merge)
    )


def test_options_decode_again_and_are_remembered(flawed, stored, monkeypatch):
    monkeypatch.setitem(FORMATS, "toy", TOY)
    again = spacetape.open(stored(flawed), year=1977)
    assert again.tapes[0].options == {"year": "1977"}
    path = stored(again, name="b.h5")
    assert spacetape.open(path, merge="last").tapes[1].options == {"year": "1977"}
