"""NASA's own CDF library, which spacepy's wheel carries, reads what we write."""

from dataclasses import replace
from datetime import datetime, timedelta

import cdflib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import spacetape
from tests.analysis.made import series_of
from tests.support import EPOCH, page, toy_archive

MINUTE = 60_000


@pytest.fixture(scope="module")
def pycdf(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Importing spacepy makes a folder of settings, by default in the user's home.
        patch.setenv("SPACEPY", str(tmp_path_factory.mktemp("spacepy")))
        return pytest.importorskip("spacepy.pycdf")


@pytest.mark.parametrize("average", [None, "1min"])
def test_it_finds_every_variable_as_cdflib_does(pycdf, odd, tmp_path, average):
    arguments = {"channels": "*,P/S,S.phase1", "tables": "odd,empty", "average": average}
    (path,) = spacetape.export(odd, tmp_path / "a.cdf", **arguments)
    other = cdflib.CDF(path)
    with pycdf.CDF(str(path)) as cdf:
        assert list(cdf) == other.cdf_info().zVariables
        for name, variable in cdf.items():
            assert set(variable.attrs) == set(other.varattsget(name))
            if len(variable):
                is_time = variable.type() == pycdf.const.CDF_TIME_TT2000.value
                values = (cdf.raw_var(name) if is_time else variable)[...]
                assert_array_equal(np.ravel(values), np.ravel(other.varget(name)), name)


def test_it_finds_the_samples_of_the_tape(pycdf, flawed, tmp_path):
    (path,) = spacetape.export(flawed, tmp_path / "a.cdf", tables="housekeeping")
    with pycdf.CDF(str(path)) as cdf:
        assert cdf["P"][:3].tolist() == [10.0, 10.1, 10.2]
        assert cdf["P_epoch"][0] == datetime(1970, 1, 1) + timedelta(milliseconds=EPOCH + 5_000)
        assert cdf["S_counts"][2].tolist() == list(range(2, 10))
        assert cdf["housekeeping_volts"][1] == 21
        assert list(cdf.attrs["Source_sha256"]) == [one.tape.sha256 for one in flawed.tapes]


def test_it_finds_a_spectrogram_in_averages(pycdf, tmp_path):
    def protons(name, passband, counts):
        series = series_of(counts, name=name, step=MINUTE, live_time=60.0)
        channel = replace(series.channel, species="protons", passband=passband)
        return name, replace(series, channel=channel)

    series = [protons("high", (4, 16), [6, 18, 30, 30]), protons("low", (1, 4), [60, 180, 0, 120])]
    archive = replace(toy_archive([[page(n) for n in range(24)]]), series=dict(series))
    (path,) = spacetape.export(archive, tmp_path / "a.cdf", average="2min")
    with pycdf.CDF(str(path)) as cdf:
        rate = cdf["protons_rate"]
        assert rate.attrs["DISPLAY_TYPE"] == "spectrogram"
        assert_allclose(rate[...], [[2, 0.2], [1, 0.5]])
        assert cdf[rate.attrs["DEPEND_1"]][...].tolist() == [2, 8]
        first, second = cdf[rate.attrs["DEPEND_0"]][...]
        assert second - first == timedelta(minutes=2)
