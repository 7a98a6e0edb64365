import shutil
import subprocess

import cdflib
import numpy as np
import pycdfpp
import pytest

import spacetape
from spacetape.io.cdf.variables import to_tt2000
from spacetape.model.times import to_millis
from tests.support import EPOCH, PAGE_MS, page, toy_archive


def assert_follows_istp(*paths):
    if not (program := shutil.which("astralint")):
        pytest.skip("astralint is not installed")
    command = [program, "lint", "--suite", "ISTP", *map(str, paths)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert result.returncode == 0, result.stdout
    # The checker passes over a file that it cannot load.
    assert all(path.name in result.stdout.replace("\n", "") for path in paths), result.stdout


def test_two_readers_find_the_same_numbers(flawed, tmp_path):
    (path,) = spacetape.export(flawed, tmp_path / "a.CDF", tables="housekeeping")
    path = path.rename(tmp_path / "b.cdf")
    other, first = pycdfpp.load(str(path)), cdflib.CDF(path)
    for read in (lambda name: other[name].values, first.varget):
        assert read("P")[:3].tolist() == [10.0, 10.1, 10.2]
        assert read("P_uncertainty")[0] == 1.0
        assert read("S_counts")[2].tolist() == list(range(2, 10))
        assert read("P_origin")[-1].tolist() == [2, 2, 1]
        assert set(read("P_before")) == {5_000_000_000}
        assert read("S_direction").ravel().tolist() == list(range(0, 360, 45))
        assert read("housekeeping_volts")[1] == 21
    assert first.varattsget("S")["DEPEND_0"] == "S_epoch"
    assert first.globalattsget()["Source_sha256"] == [d.tape.sha256 for d in flawed.tapes]


def test_awkward_columns(odd, tmp_path):
    (path,) = spacetape.export(odd, tmp_path / "a.cdf", tables="odd,empty")
    cdf = cdflib.CDF(path)
    assert cdf.varget("odd_word").tolist() == [r"\xe9", "abc"]
    assert cdf.varget("odd_2_").tolist() == [-1e31, 1.5]
    assert cdf.varget("odd_Epoch_2").tolist() == [1, 2]
    assert len(pycdfpp.load(str(path))["empty_epoch"].values) == 0


def test_the_istp_checker_finds_no_error(odd, tmp_path):
    arguments = {"channels": "*,P/S,S.phase1", "tables": "odd,empty", "average": "1min"}
    assert_follows_istp(spacetape.export(odd, tmp_path / "a.cdf", **arguments)[0])


@pytest.mark.parametrize("midnight", ["1969-06-15", "1970-01-01", "1972-01-01", "1972-07-01"])
def test_times_read_back_across_midnight(tmp_path, midnight):
    starts = to_millis(midnight) + PAGE_MS * np.arange(-3, 3) + 4_999
    archive = toy_archive([[page((start - EPOCH) / PAGE_MS) for start in starts.tolist()]])
    (path,) = spacetape.export(archive, tmp_path / "a.cdf")
    found = pycdfpp.to_datetime64(pycdfpp.load(str(path))["P_epoch"]).astype(np.int64)
    assert np.abs(found - (starts + 5_000) * 1_000_000).max() < 1_000


def test_tt2000_by_its_definition():
    # TT = UTC + 32.184 s + the leap seconds, of which there were 32 in 2000 and 16 in 1977.
    assert to_tt2000(np.array([to_millis("2000-01-01 11:58:55.816")])).tolist() == [0]
    elapsed = to_millis("1977-11-22") - to_millis("2000-01-01 11:58:55.816") - 16_000
    assert to_tt2000(np.array([to_millis("1977-11-22")])).tolist() == [elapsed * 1_000_000]


def test_a_time_that_cdf_cannot_hold():
    with pytest.raises(spacetape.SpacetapeError, match="cannot hold the time 2500"):
        to_tt2000(np.array([to_millis("2500-01-01")]))
