"""Dead time, ratios and spectra."""

from dataclasses import replace

import numpy as np
import pytest

from spacetape import Quality, SpacetapeError
from spacetape.analysis import spectrum
from spacetape.analysis.rates import correct_dead_time, ratio
from spacetape.model.rows import CHUNK_ROWS
from tests.analysis.made import in_pieces, part, series_of
from tests.support import EPOCH, page, toy_archive


def test_a_simulated_counter_is_corrected_with_the_stated_scatter():
    # After each count it is blind for 1 ms, then waits for the next of 800 particles a second.
    waits = 1e-3 + np.random.default_rng(1).exponential(1 / 800, 1_400_000)
    counts = np.bincount(np.cumsum(waits).astype(int))[:-1]
    corrected = correct_dead_time(series_of(counts, live_time=1.0), 1e-3)
    assert corrected.rate.mean() == pytest.approx(800, rel=0.003)
    assert corrected.rate.std() == pytest.approx(corrected.uncertainty.mean(), rel=0.04)


def test_each_sector_is_corrected_for_its_own_rate():
    corrected = correct_dead_time(series_of([[1000, 2000]]), 1e-3)
    assert corrected.rate[0] == pytest.approx([100 / 0.9, 200 / 0.8])


def test_a_dead_time_takes_a_unit_and_warns_of_the_rates_that_it_blanks(recwarn):
    series = series_of([100, 20_000])
    assert correct_dead_time(series, "100us").rate == pytest.approx([10 / 0.999, 2000 / 0.8])
    assert not recwarn
    with pytest.warns(UserWarning, match="dead time of 0.001 s blanks the rates from 1000/s up"):
        assert np.isnan(correct_dead_time(series, "1 ms").rate).tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:A dead time")
@pytest.mark.parametrize("made", [{"counts": [10, 6000, 10_000]}, {"rate": [1, 600, 1000]}])
def test_saturation_gives_no_number_even_in_an_average(made):
    corrected = correct_dead_time(series_of(**made), 1e-3)
    assert corrected.rate == pytest.approx([1 / 0.999, 1500, np.nan], nan_ok=True)
    assert corrected.quality.tolist() == [0, Quality.DATA_DOUBTFUL, Quality.DATA_DOUBTFUL]
    assert np.isnan(corrected.average("1h").rate).all()


def test_only_count_rates_are_corrected_and_only_by_a_time():
    volts = series_of(rate=[28.0], unit="V")
    assert correct_dead_time(volts, 0.01) is volts
    for wrong in (-1.0, np.nan):
        with pytest.raises(SpacetapeError, match="not a dead time"):
            correct_dead_time(volts, wrong)


def test_a_ratio_with_its_uncertainty():
    found = ratio(series_of([400, 0, 5]), series_of([100, 9, 0], live_time=5.0))
    assert found.rate == pytest.approx([2, 0, np.nan], nan_ok=True)
    assert found.uncertainty[0] == pytest.approx(2 * (1 / 400 + 1 / 100) ** 0.5)


def test_the_faster_channel_is_summed_over_each_slower_sample():
    fast = series_of([10, 30, 50, 70], quality=[0, 0, 0, Quality.SPIKE])
    slow = series_of([20, 30, 40], step=20_000, live_time=20.0)
    assert ratio(fast, slow).rate == pytest.approx([2, 4, np.nan], nan_ok=True)
    inverse = ratio(slow, fast)
    assert inverse.rate[:2] == pytest.approx([1 / 2, 1 / 4])
    assert inverse.uncertainty[0] == pytest.approx((1 / 20 + 1 / 40) ** 0.5 / 2)
    assert inverse.quality.tolist() == [0, Quality.SPIKE, 0]


def test_channels_that_take_turns_are_paired_but_not_across_a_gap():
    first = series_of([10, 20, 30, 40, 50], start=np.arange(5) * 20_000)
    second = series_of([5, 5], start=[10_000, 30_000])
    assert ratio(first, second).rate == pytest.approx([2, 4, 6, np.nan, np.nan], nan_ok=True)


def test_averages_pair_only_with_the_same_bin():
    early, late = (series_of([9, 9], start=np.array([0, 120_000]) + t) for t in (0, 60_000))
    assert np.isnan(ratio(early.average("1min"), late.average("1min")).rate).all()


def test_a_ratio_is_the_same_however_it_is_read():
    counts = np.random.default_rng(2).poisson(50, 2 * CHUNK_ROWS + 100)
    slow = series_of(np.full(len(counts) // 3, 100), step=30_000, live_time=30.0)
    found = ratio(in_pieces(series_of(counts), 50_000), slow)
    expected = counts[: 3 * len(slow)].reshape(-1, 3).sum(axis=1) / 100
    np.testing.assert_allclose(found.rate, expected)
    np.testing.assert_allclose(part(found, 43_000, 44_000).rate, expected[43_000:44_000])


def test_a_spectrum_divides_by_the_passband():
    archive = toy_archive([[page(0, 100), page(1, 300), page(2, 9999)]])
    protons = archive.series["P"]
    wide = replace(protons, channel=replace(protons.channel, passband=(1.0, 5.0)))
    archive = replace(archive, series={**archive.series, "P": wide})
    (point,) = spectrum(archive, (None, EPOCH + 20_000))
    assert (point.channel.name, point.rate, point.uncertainty) == ("P", 5, 0.25)
    assert point.energy == pytest.approx(5**0.5)
    assert spectrum(archive, (0, 1)) == []
