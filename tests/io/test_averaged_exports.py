"""Every kind of file holds the same averages, which are worked out here by hand."""

from dataclasses import replace

import cdflib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spacetape
from spacetape import Quality
from spacetape.model.table import Heading
from tests.analysis.made import series_of, table_of
from tests.support import page, toy_archive

MINUTE = 60_000
RATES = {
    "full": [55],  # 10 s at 10/s, and 10 s at 100/s
    "long": [2],
    "short": [1, 2, 9],
    "orbit.east": [354, 2, 10, np.nan],
    "status.word": [np.nan, 4],
}


@pytest.fixture
def archive():
    archive = toy_archive([[page(n) for n in range(24)]])
    overflow = {"live_time": np.array([10.0, 2.0]), "quality": [0, Quality.OVERFLOW]}
    series = [
        series_of([100, 200], name="full", **overflow),
        series_of([360], name="long", step=3 * MINUTE, live_time=180.0),
        series_of([60, 120, 540], name="short", step=MINUTE, live_time=60.0),
    ]
    tables = {
        "orbit": table_of(MINUTE * np.arange(4), east=(Heading(unit="°"), [350.0, 358, 6, 14])),
        "status": table_of([0, 1000, MINUTE], word=(Heading(role="category"), [2, 4, 4])),
    }
    return replace(
        archive,
        series={one.name: one for one in series},
        tables={name: replace(table, name=name) for name, table in tables.items()},
    )


def exported(archive, path, **more):
    return spacetape.export(archive, path, channels=list(RATES), average="1min", **more)[0]


def test_long_csv(archive, tmp_path):
    rows = pd.read_csv(exported(archive, tmp_path / "a.csv"), index_col="series")
    for name, rates in RATES.items():
        assert_allclose(rows.rate[name], rates)
    assert (rows.counts["full"], rows.live_time["full"]) == (1100, 20)
    assert rows.stop["long"] == "1977-11-22T00:03:00.000Z"


def test_wide_csv_gives_a_long_sample_a_row_of_its_own(archive, tmp_path):
    rows = pd.read_csv(exported(archive, tmp_path / "a.csv", wide=True))
    minutes = [(int(row.start[14:16]), int(row.stop[14:16])) for row in rows.itertuples()]
    assert minutes == [(0, 1), (1, 2), (0, 3), (2, 3), (3, 4)]
    assert_allclose(rows.long, [np.nan, np.nan, 2, np.nan, np.nan])
    assert_allclose(rows.short, [1, 2, np.nan, 9, np.nan])
    assert_allclose(rows["orbit.east"], [354, 2, np.nan, 10, np.nan])
    assert rows.full[0] == 55


def test_hdf5_and_a_second_average_of_it(archive, tmp_path):
    series = spacetape.open(exported(archive, tmp_path / "a.h5")).series
    for name, rates in RATES.items():
        assert_allclose(series[name].rate, rates)
    again = series["full"].average("1h")
    assert (again.counts[0], again.live_time[0]) == (1100, 20)


def test_cdf(archive, tmp_path):
    written = cdflib.CDF(exported(archive, tmp_path / "a.cdf"))
    for name, rates in RATES.items():
        assert_allclose(written.varget(name.replace(".", "_")), np.nan_to_num(rates, nan=-1e31))
    assert written.varget("long_before") == 90e9
