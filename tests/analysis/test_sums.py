import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from spacetape import Quality
from spacetape.analysis import statistics, sums
from spacetape.analysis.decimation import decimate
from spacetape.model.table import Heading
from tests.analysis.made import in_pieces, series_of, table_of
from tests.support import EPOCH, page, toy_archive

FLAG = int(Quality.DATA_DOUBTFUL)
PAGES = [page(n, sectors=[50 + n] * 7 + [3], quality=FLAG * (n % 7 == 3)) for n in range(30)]


def test_sums_that_are_kept_serve_any_later_interval(monkeypatch):
    monkeypatch.setattr(sums, "_KEPT_ROWS", 4)
    series = toy_archive([PAGES[:17]], [PAGES[17:]]).series["S"]

    @given(st.integers(0, 30), st.integers(0, 30), st.sampled_from([0, FLAG]))
    def check(first, stop, leave_out):
        used = [n for n in range(first, stop) if not (leave_out and n % 7 == 3)]
        found = sums.total(series.with_rows(series.rows.slice(first, stop)), leave_out)
        assert found.counts.tolist() == [sum(50 + n for n in used)] * 7 + [3 * len(used)]
        assert (found.samples, found.live_time) == (len(used), 1.25 * len(used))
        assert found.quality == FLAG * any(n % 7 == 3 for n in used)

    check()


def mean_by_hand(values, errors, live_times):
    """For each sector, the mean and its error, over the spins that lack no sector."""
    spins = zip(values.tolist(), errors.tolist(), live_times.tolist(), strict=True)
    whole = [(v, e, seconds or 1.0) for v, e, seconds in spins if not any(map(math.isnan, v))]
    weight, sectors = sum(w for _, _, w in whole) or math.nan, range(values.shape[1])
    return (
        [sum(v[s] * w for v, _, w in whole) / weight for s in sectors],
        [math.sqrt(sum((e[s] * w) ** 2 for _, e, w in whole)) / weight for s in sectors],
    )


@given(
    seed=st.integers(0, 999),
    size=st.sampled_from([1, 5, 300]),
    sectors=st.sampled_from([0, 4]),
    kind=st.sampled_from(["counts", "rates", "values without a live time"]),
)
def test_averages_totals_statistics_and_the_sector_image_weigh_alike(seed, size, sectors, kind):
    random, shape = np.random.default_rng(seed), (size, sectors or 1)
    seconds = random.uniform(0.1, 9, size) * (kind != "values without a live time")
    if kind == "counts":
        counts = random.poisson(20, shape)
        columns = {"counts": counts, "variance": counts / 4}
        values, errors = counts / seconds[:, None], np.sqrt(1.25 * counts) / seconds[:, None]
    else:
        values = np.where(random.random(shape) < 0.1, np.nan, random.uniform(0, 50, shape))
        errors = random.uniform(0, 3, shape)
        columns = {"rate": values, "error": errors}
    columns = {name: column if sectors else column[:, 0] for name, column in columns.items()}
    series = in_pieces(series_of(live_time=seconds, **columns), 130)
    mean, error = mean_by_hand(values, errors, seconds)

    for found in (series.average("1d"), sums.total(series)):
        assert_allclose([found.rate.ravel(), found.uncertainty.ravel()], [mean, error])
    summary = statistics(series)
    assert_allclose(summary.mean, sum(mean) / len(mean))
    assert_allclose(summary.uncertainty, math.hypot(*error) / len(error))
    for pixels in (1, 500) if sectors else ():
        image = decimate(series.rows, (EPOCH, EPOCH + 10_000 * size), pixels, "sectors")
        *summed, weight = image.values.sum(axis=(0, 1))
        assert_allclose(np.array(summed) / (weight or np.nan), mean, rtol=1e-5)


@pytest.mark.parametrize(
    ("role", "values", "mean"),
    [("angle", [350.0, 20.0], 5), ("category", [3, 3], 3), ("category", [1, 3], np.nan)],
)
def test_statistics_take_angles_and_categories_as_averages_do(role, values, mean):
    series = table_of([0, 1000], x=(Heading(role=role), values)).as_series("x")
    assert_allclose([statistics(series).mean, series.average("1h").rate[0]], mean)


def test_a_column_of_a_shelf_is_made_a_series_only_when_it_is_read():
    table = toy_archive([PAGES[:17]], [PAGES[17:]]).tables["housekeeping"]
    volts, last = table.as_series("volts"), table.rows.pieces[-1].block
    assert volts.channel.name == "housekeeping.volts"
    assert not last.summaries
    assert volts.rate.tolist() == table["volts"].tolist()
    assert last.summaries
