"""Planted path lengths, steps of ratios and X-ray flares."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import spacetape
from spacetape import SpacetapeError, analysis
from spacetape.analysis.arrivals import inverse_beta
from spacetape.decoding import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.channel import Channel
from tests.analysis.made import archive_of, millis, sector_means, series_of
from tests.support import EPOCH, open_records

QUIET = (EPOCH, EPOCH + 3_000_000)
BANDS = [(0.5, 1), (1, 2), (2, 5), (5, 15), (15, 25), (25, 50), (50, 100)]
SECONDS = 10 * np.arange(4000) + 5


@pytest.mark.parametrize(
    ("species", "unit", "energy", "beta"),
    [
        ("protons", "MeV", 938.272, 0.866025),
        ("Protons", "keV", 1000, 0.046132),
        ("electrons", "MeV", 0.511, 0.866025),
        ("alpha particles", "MeV", 4, 0.046291),
        ("heavier nuclei", "MeV/nucleon", 1, 0.046299),
    ],
)
def test_speeds_are_relativistic(species, unit, energy, beta):
    channel = Channel("X", species=species, passband=(energy / 2, energy * 2), energy_unit=unit)
    assert 1 / inverse_beta(channel) == pytest.approx(beta, rel=3e-5)


def event(seed, path=1.3, release=5000):
    rng, channels = np.random.default_rng(seed), []
    for number, band in enumerate(BANDS):
        momentum = np.sqrt((np.sqrt(band[0] * band[1]) + 938.272) ** 2 - 938.272**2)
        arrival = release + path * 149_597_871 / 299_792.458 * np.hypot(1, 938.272 / momentum)
        counts = rng.poisson(20 + np.clip(SECONDS - arrival, 0, 3000) / 5)
        channels.append(series_of(counts, name=f"P{number}", species="protons", passband=band))
    return archive_of(
        *channels,
        series_of(counts, name="P_unknown"),
        series_of(rng.poisson(20, 4000), name="P_quiet", species="protons", passband=(100, 200)),
    )


def test_a_path_and_a_release_are_recovered_within_their_errors():
    fits = [analysis.dispersion(event(seed), "P*", background=QUIET) for seed in range(12)]
    path = np.array([(fit.path_length - 1.3) / fit.path_length_error for fit in fits])
    release = np.array(
        [(millis(f.release) - 5_000_000) / f.release_error.astype(int) for f in fits]
    )
    for pulls in (path, release):
        assert np.abs(pulls).max() < 3.5
        assert 0.3 < np.sqrt(np.mean(pulls**2)) < 1.6
    assert fits[0].path_length_error < 0.02
    assert fits[0].left_out == {
        "P_unknown": "Its passband is unknown.",
        "P_quiet": "It has no onset.",
    }


def test_a_dispersion_without_two_speeds_says_why():
    with pytest.raises(SpacetapeError, match=r"two speeds.*P_quiet: It has no onset"):
        analysis.dispersion(event(0), "P1,P_quiet", QUIET)


def counters(seed, ratio, level=30.0, species="protons"):
    rng, swell = np.random.default_rng(seed), level * (1.2 + np.sin(SECONDS / 3000))
    return archive_of(
        series_of(rng.poisson(ratio * swell / 2), name="A", live_time=5.0, species=species),
        series_of(rng.poisson(swell), name="B", species="protons"),
    )


@pytest.mark.parametrize("level", [0.01, 0.3, 30, 1e5])
def test_a_steady_ratio_has_no_change_however_the_rates_swell(level):
    assert not any(analysis.find_changes(counters(s, 0.1, level), "A/B", "1min") for s in range(8))


@pytest.mark.parametrize("seed", range(6))
def test_planted_steps_are_found_with_their_times_and_ratios(seed):
    steps, levels = [9_130, 20_000, 21_900], np.array([0.1, 0.5, 0.1, 0.5])
    archive = counters(seed, levels[np.searchsorted(steps, SECONDS)])
    changes = analysis.find_changes(archive, "A/B", "5min")
    assert [change.kind for change in changes] == ["spectrum"] * 3
    for change, step, level in zip(changes, steps, levels[1:], strict=True):
        assert millis(change.earliest) <= 1000 * step <= millis(change.latest) <= 1000 * step + 1e6
        assert change.after == pytest.approx(level, abs=4 * change.after_error + 0.03)


def test_the_criteria_can_be_changed():
    archive = counters(0, np.where(SECONDS < 18_000, 1, 1.2), species="alpha particles")
    assert analysis.find_changes(archive, "A/B") == []
    (change,) = analysis.find_changes(archive, "A/B", least_factor=1.1)
    assert (change.kind, millis(change.time)) == ("composition", 18_000_000)
    assert analysis.find_changes(archive, "A/B", least_factor=1.1, significance=99) == []
    assert analysis.find_changes(archive, "A/B", span=(0, 1)) == []
    with pytest.raises(SpacetapeError, match="no ratio of counters"):
        analysis.find_changes(archive, "A")


def test_the_suns_sector_makes_no_beam_and_hides_none():
    flare, rng = np.array([0, 0, 0, 5000, 0, 0, 0, 0]), np.random.default_rng(0)
    lit = rng.poisson(100 + flare, (3000, 8))
    assert analysis.find_beams(series_of(lit), "1min")
    assert not analysis.find_beams(series_of(lit, sun_sector=3), "1min", least_amplitude=0)
    beamed = 100 * sector_means(45 * np.arange(8), (0.4, 100), (0.2, 30)) + flare
    series = series_of(rng.poisson(beamed, (3000, 8)), sun_sector=3)
    first, second = analysis.anisotropy(series).harmonics
    assert first.amplitude == pytest.approx(0.4, abs=3 * first.amplitude_error)
    assert second.phase == pytest.approx(30, abs=3 * second.phase_error)
    each = analysis.derive(archive_of(series), "X.amplitude1")
    assert each.rate.std() == pytest.approx(each.uncertainty.mean(), rel=0.05)


def test_the_suns_sector_is_an_option_without_a_default():
    tape = next((Path(__file__).parents[1] / "recorded" / "tapes").glob("imp-cpme-clean*"))
    with pytest.raises(SpacetapeError, match="sun-sector"):
        analysis.derive(spacetape.open(tape), "Se1.xray")
    archive = spacetape.open(tape, options={"sun-sector": 0})
    rate = archive.series["Se1"].rate
    assert analysis.derive(archive, "E1.xray").rate == pytest.approx(
        rate[:, 0] - rate[:, 1:].mean(axis=1)
    )


def test_every_channel_has_its_onsets_or_a_reason():
    found = {one.channel.name: one for one in analysis.onsets_by_channel(event(0), "P*", QUIET)}
    assert (found["P_quiet"].onsets, found["P_quiet"].why_none) == ((), "It has no onset.")
    assert found["P_unknown"].onsets[0].time == found["P6"].onsets[0].time


def test_the_plot_of_a_dispersion_has_the_slope_of_its_path():
    axes = analysis.dispersion(event(0), "P*", QUIET).plot(Figure().subplots())
    (x0, y0), (x1, y1) = axes.lines[0].get_xydata()
    assert (y1 - y0) / (x1 - x0) == pytest.approx(1.3 * 8.317, rel=0.02)
    assert len(axes.containers[0][0].get_xdata()) == len(BANDS)


def sunlit(seed, flare=0.0, particles=1.0):
    """Sector 3 has steady X-rays, and `flare` more counts from 10,000 to 10,600 s."""
    during = (SECONDS > 10_000) & (SECONDS < 10_600)
    means = np.outer(np.where(during, 20 * particles, 20), np.ones(8))
    means[:, 3] += 15 + flare * during
    return archive_of(
        series_of(np.random.default_rng(seed).poisson(means), name="Se1", sun_sector=3)
    )


@pytest.mark.parametrize("background", [None, QUIET])
def test_an_x_ray_event_is_a_rise_of_the_suns_sector_alone(background):
    (flare,) = analysis.find_xrays(sunlit(0, flare=40), background=background)
    assert (millis(flare.start), millis(flare.stop)) == pytest.approx((1e7, 1.06e7), abs=60_000)
    assert flare.excess == pytest.approx(4, abs=3.5 * flare.excess_error)
    assert not flare.may_be_beam
    assert analysis.find_xrays(sunlit(0, flare=40), significance=30) == []
    assert analysis.find_xrays(sunlit(0, flare=40), least_share=5) == []
    assert analysis.find_xrays(sunlit(1, particles=50), background=background) == []
    assert analysis.find_xrays(sunlit(1, 200, particles=5), background=background)[0].may_be_beam


@pytest.mark.parametrize("seed", range(3))
def test_a_simulated_tape_is_quiet_until_its_flare(seed):
    options = {"spacecraft": "imp-8", "sun-sector": "3"}
    files = SIMULATORS["imp-cpme"](Plan(100, seed=seed, options=options))
    archive = open_records(files, options={"sun-sector": "3"})
    start = np.datetime64("1974-06-07", "ms")
    release, background = start + 199 * 8 * 20480 // 4, (start, start + 3_000_000)
    quiet = archive.select(start, release)
    assert not any(one.onsets for one in analysis.onsets_by_channel(quiet, "*", background))
    assert not any(analysis.find_beams(quiet.series[name]) for name in quiet.match("Se*"))
    assert not any(analysis.find_changes(quiet, name) for name in ("P4/P2", "A2/P3", "Z3/P11"))
    assert not analysis.find_xrays(quiet)
    first = analysis.find_xrays(archive, background=background)[0]
    assert abs((first.start - release).astype(int) - 499_000) < 60_000
