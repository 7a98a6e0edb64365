"""Planted fluxes, fluences and indices must come back within their stated errors."""

import math

import numpy as np
import pytest

from spacetape import SpacetapeError, analysis
from spacetape.analysis.internal import parse_bins
from tests.analysis.made import archive_of, series_of
from tests.support import EPOCH

BANDS = ((0.3, 0.5), (0.5, 1), (1, 2), (2, 20), (20, 25), (25, 200))
FACTORS = (0.5, 1.5, 1.5, 0.3, 4, 0.3)
QUIET, EVENT = (EPOCH, EPOCH + 200_000), (EPOCH + 200_000, EPOCH + 400_000)


def mean_flux(amplitude, index, low, high):
    """By quadrature, and so not by the formula of the fit."""
    energy = np.geomspace(low, high, 4001)
    return amplitude * np.trapezoid(energy**-index, energy) / (high - low)


def planted(amplitude, index, *, quiet=0.0, rng=None, factors=FACTORS, species="protons"):
    """Twenty quiet samples of 10 s, and twenty of the event. `quiet` is in counts a second."""
    made = []
    for number, ((low, high), factor) in enumerate(zip(BANDS, factors, strict=True)):
        rate = mean_flux(amplitude, index, low, high) * (factor or 1) * (high - low)
        expected = 10 * np.repeat([quiet, quiet + rate], 20)
        channel = {"species": species, "passband": (low, high), "geometric_factor": factor}
        counts = rng.poisson(expected) if rng else expected
        made.append(series_of(counts, name=f"{species[0]}{number}", **channel))
    return made


@pytest.mark.parametrize("index", [-1, 1, 2.5, 5])
def test_wide_passbands_do_not_bias_the_index(index):
    points = analysis.spectrum(archive_of(*planted(300, index, quiet=2)), EVENT, background=QUIET)
    law = points[0].power_law
    assert (law.index, law.amplitude) == pytest.approx((index, 300), rel=1e-4)
    assert (law.quantity, len(law.channels)) == ("flux", 6)
    expected = [mean_flux(300, index, *band) for band in BANDS]
    assert [point.flux for point in points] == pytest.approx(expected, rel=1e-4)
    assert [point.fluence / 200 for point in points] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("amplitude", "quiet"), [(30, 5), (0.3, 0)])
def test_the_stated_errors_are_the_true_scatter(amplitude, quiet):
    """At an amplitude of 0.3, the upper channels mostly count nothing."""
    rng, pulls = np.random.default_rng(14), []
    for _ in range(60):
        archive = archive_of(*planted(amplitude, 2.5, quiet=quiet, rng=rng))
        point = analysis.spectrum(archive, EVENT, background=QUIET)[1]
        law, flux = point.power_law, mean_flux(amplitude, 2.5, *BANDS[1])
        pulls.append(
            [
                (law.index - 2.5) / law.index_error,
                (point.flux - flux) / point.flux_uncertainty,
                (point.fluence - 200 * flux) / point.fluence_uncertainty,
            ]
        )
    assert np.abs(np.mean(pulls, axis=0)).max() < 0.35
    assert np.std(pulls, axis=0) == pytest.approx([1, 1, 1], abs=0.25)


def test_each_species_has_its_own_index_and_quiet_data_have_none():
    alphas = planted(40, 1.5, factors=[None] * 6, species="alphas")
    points = analysis.spectrum(archive_of(*planted(300, 3), *alphas), EVENT)
    laws = {p.channel.species: (p.power_law.quantity, round(p.power_law.index, 3)) for p in points}
    assert laws == {"protons": ("flux", 3), "alphas": ("rate", 1.5)}
    assert all(math.isnan(p.flux) == (p.channel.species == "alphas") for p in points)

    quiet = archive_of(*planted(0, 2, quiet=5, rng=np.random.default_rng(1)))
    assert not any(p.power_law for p in analysis.spectrum(quiet, EVENT, background=QUIET))


def test_a_background_may_lie_outside_the_selection_but_must_have_samples():
    archive = archive_of(*planted(300, 2, quiet=2)).select("1977-11-22 00:03:20")
    point = analysis.spectrum(archive, background=("1977-11-22", "1977-11-22 00:03:20"))[2]
    assert point.rate == pytest.approx(150 * 1.5, rel=1e-4)
    assert point.uncertainty == pytest.approx(math.sqrt((227 + 2) / 200), rel=1e-4)
    with pytest.raises(SpacetapeError, match="no usable sample"):
        analysis.spectrum(archive, background=("1970-01-01", "1970-01-02"))


def test_fluence_spans_a_counter_s_pauses_but_not_gaps_or_what_a_condition_drops():
    start = 20_000 * np.r_[0:40, 100:140]
    timing = {"start": start, "duration": 5000, "live_time": 5}
    counter = series_of([50] * 80, passband=(1, 3), geometric_factor=0.5, **timing)
    archive = archive_of(counter, series_of(np.arange(80) % 4, name="turn", **timing))
    (point,) = analysis.spectrum(archive)
    assert (point.flux, point.duration, point.fluence) == pytest.approx((10, 1600, 16_000))
    (point,) = analysis.spectrum(archive.where("turn == 0"))
    assert (point.duration, point.fluence) == pytest.approx((400, 4000))


@pytest.mark.parametrize(
    ("text", "bins"),
    [("40", 40), ("3,4.5, 6", [3, 4.5, 6]), ("−1 1", [-1, 1]), ("0:0.3:0.1", [0, 0.1, 0.2, 0.3])],
)
def test_bins_as_they_are_typed(text, bins):
    assert parse_bins(text) == bins


@pytest.mark.parametrize(
    "text", ["", "4,3", "3.5", "1,5 6,7", "0:1:0", "0:1e9:1e-9", "0:inf:1", "1,nan", "a:b:c", "0:1"]
)
def test_what_are_no_bins(text):
    with pytest.raises(SpacetapeError, match="no bins"):
        parse_bins(text)
