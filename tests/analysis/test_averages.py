from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.analysis import orbit_at, statistics
from spacetape.model.quality import Quality
from spacetape.model.rows import CHUNK_ROWS
from spacetape.model.table import Heading
from tests.analysis.made import millis, series_of, table_of
from tests.support import EPOCH, page, toy_archive

DAY = 86_400_000
ANGLE, MODE, PLAIN = Heading(role="angle"), Heading(role="category"), Heading()


def values_at(table, times):
    return orbit_at(replace(toy_archive([[page(0)]]), tables={"orbit": table}), times)


@given(
    samples=st.lists(st.tuples(st.integers(0, 9000), st.integers(0, 999), st.integers(1, 9))),
    minutes=st.sampled_from([1, 7, 60, 180, 1440]),
    begin=st.sampled_from([0, -EPOCH - DAY]),
)
def test_averages_against_a_calculation_sample_by_sample(samples, minutes, begin):
    pauses, counts, live = np.array(samples, np.int64).reshape(-1, 3).T
    start = begin + np.cumsum(pauses + 10) * 1000
    series = series_of(counts, start=start, live_time=live, variance=counts / 4)
    bins = defaultdict(list)
    for index, midpoint in enumerate((start + 5000).tolist()):
        day, time_of_day = divmod(midpoint, DAY)
        bins[day * DAY + time_of_day // (minutes * 60_000) * minutes * 60_000].append(index)
    average = series.average(f"{minutes}min")
    assert [millis(time) for time in average.start] == list(bins)
    for row, (first, members) in enumerate(bins.items()):
        stop = min(first + minutes * 60_000, (first // DAY + 1) * DAY)
        counted, seconds = counts[members].sum(), live[members].sum()
        assert (millis(average.stop[row]), millis(average.time[row])) == (stop, (first + stop) / 2)
        assert average.rate[row] == pytest.approx(counted / seconds)
        assert average.uncertainty[row] == pytest.approx((1.25 * counted) ** 0.5 / seconds)
        assert average.coverage[row] == pytest.approx(10_000 * len(members) / (stop - first))


def test_a_bin_that_two_chunks_share_is_one_bin():
    average = series_of(np.ones(CHUNK_ROWS + 8000)).average("1h")
    assert set(average.counts[:-1]) == {360}


def test_rates_without_counts_weigh_by_live_time():
    live_time = np.array([1.0, 3.0, 5.0])
    average = series_of(rate=[2, 6, np.nan], error=[4, 1, 1], live_time=live_time).average("1h")
    assert (average.rate[0], average.uncertainty[0]) == (5, 5 / 4)


@pytest.mark.parametrize(
    ("heading", "values", "mean"),
    [
        (ANGLE, [350.0, 20.0], 5),
        (ANGLE, [340.0, 10.0], 355),
        (ANGLE, [-170.0, 160.0], 175),
        (ANGLE, [-30.0, 10.0], -10),
        (ANGLE, [0.0, 180.0], 90),
        (MODE, [3, 3], 3),
        (MODE, [1, 3], np.nan),
        (PLAIN, [1, 3], 2),
    ],
)
def test_columns_average_by_their_kind(heading, values, mean):
    average = table_of([0, 1000], x=(heading, values)).as_series("x").average("1h")
    assert average.rate[0] == pytest.approx(mean, nan_ok=True)


def test_columns_interpolate_by_their_kind():
    table = table_of(
        np.arange(4) * 60_000,
        height=(PLAIN, [100.0, 200.0, 300.0, 400.0]),
        longitude=(ANGLE, [340.0, 356.0, 12.0, 28.0]),
        east=(ANGLE, [160.0, 176.0, -168.0, -152.0]),
        hours=(PLAIN, [23.7, 23.9, 0.1, 0.3]),
        mode=(MODE, [1.0, 1.0, 5.0, 1.0]),
        number=(PLAIN, [7, 8, 9, 10]),
    )
    found = values_at(table, EPOCH + np.array([105_000]))
    expected = {"height": 275, "longitude": 8, "east": -172, "hours": 0.1, "mode": 5, "number": 9}
    assert {name: values[0] for name, values in found.items()} == pytest.approx(expected)


def test_nothing_is_interpolated_across_a_gap_or_beyond_the_ends():
    minutes = np.array([0, 1, 2, 3, 50, 100, 104, 108, 112])
    table = table_of(minutes * 60_000, x=(PLAIN, minutes * 1.0))
    asked = np.array([-1, 0, 2.5, 10, 50, 70, 102, 112, 113])
    found = values_at(table, EPOCH + (asked * 60_000).astype(int))["x"]
    assert found == pytest.approx(
        [np.nan, 0, 2.5, np.nan, 50, np.nan, 102, 112, np.nan], nan_ok=True
    )


def test_interpolation_spans_chunks_and_takes_empty_input():
    time = np.arange(CHUNK_ROWS + 50) * 10
    table = table_of(time, x=(PLAIN, time * 2.0))
    assert values_at(table, EPOCH + time[:-1] + 5)["x"] == pytest.approx(time[:-1] * 2 + 10)
    assert len(values_at(table, time[:0])["x"]) == 0
    assert np.isnan(values_at(table_of([], x=(PLAIN, [])), time[:1])["x"]).all()


def test_the_orbit_is_given_at_midpoints_but_not_in_the_archives_gaps():
    archive = toy_archive([[page(n) for n in range(18) if n != 9]])
    time = np.array([n * 10_000 + 2000 for n in range(18) if n != 9])
    assert orbit_at(archive, archive.series["P"].time) == {}
    archive = replace(archive, tables={"orbit": table_of(time, r=(PLAIN, time / 1000))})
    found = orbit_at(archive, archive.series["P"].average("1min").time)
    assert found["r"] == pytest.approx([30, np.nan, 150], nan_ok=True)


def test_statistics_of_a_selection():
    series = series_of([10, 70, 900, 20], quality=[0, Quality.SPIKE, Quality.DAMAGED, 0])
    found = statistics(series, leave_out=Quality.DAMAGED)
    assert (found.samples, found.flagged, found.counts, found.live_time) == (3, 1, 100, 30)
    assert (found.mean, found.uncertainty) == pytest.approx((100 / 30, 10 / 30))
    assert (found.lowest, found.highest, millis(found.time_of_highest)) == (1, 7, 15_000)
    assert np.isnan(statistics(series_of([])).mean)
