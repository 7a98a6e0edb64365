"""Sums, sectors, backgrounds and fluxes, against arithmetic done by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape import Quality, SpacetapeError, analysis
from spacetape.analysis.derived import derive, match_channels
from spacetape.figures.names import channel_name
from tests.analysis.made import archive_of, series_of
from tests.support import EPOCH

QUIET = "1977-11-22..1977-11-22T00:00:20"
PROTONS = {"species": "protons"}


@pytest.fixture(scope="module")
def archive():
    calibrated = {"geometric_factor": 1.5, "dead_time": 0.001, **PROTONS}
    sectors = [[10, 20, 90, 30]] * 3 + [[5, 5, 5, 500]]
    flags = [0, 0, 0, Quality.NO_DIRECTION]
    return archive_of(
        series_of(sectors, name="Se", label="P3", live_time=2.5, sun_sector=2, quality=flags),
        series_of([100, 140, 1000, 2000], name="R1", label="P2", passband=(0.5, 1), **calibrated),
        series_of([10, 30, 50, 70], name="R2", label="P3", passband=(1, 2), **PROTONS),
        series_of([400, 800], name="slow", step=20_000, live_time=20.0),
    )


def test_labels_work_wherever_names_do(archive):
    assert derive(archive, "p2").name == archive.series["P2"].name == "R1"
    assert archive.channel("P3").name == derive(archive, "P3").name == "R2"
    assert derive(archive, "P3.sector1").name == "Se.sector1"
    assert derive(archive, "P2 / P3").name == "R1/R2"
    assert list(archive.series) == ["Se", "R1", "R2", "slow"]
    with pytest.raises(SpacetapeError, match="several channels: R1, R2"):
        derive(archive, "R*")


def test_a_sum_adds_counts_and_passbands(archive):
    both = derive(archive, "P2+P3")
    assert both.counts == pytest.approx([110, 170, 1050, 2070])
    assert both.uncertainty == pytest.approx(np.sqrt([110, 170, 1050, 2070]) / 10)
    assert both.channel.passband == (0.5, 2)
    assert derive(archive, "P2+P3", average="1min").rate == pytest.approx([3400 / 40])


def test_a_sum_of_two_cadences_follows_the_slower(archive):
    both = derive(archive, "R2+slow")
    assert both.rate == pytest.approx([2 + 20, 6 + 40])
    assert both.uncertainty == pytest.approx(np.sqrt([440, 920]) / 20)


def test_one_sector_leads_to_its_own_word(archive):
    sector = derive(archive, "Se.sector2")
    assert sector.rate.tolist() == [36, 36, 36, 2]
    assert sector.rows.read("address")[0] == 2


def test_a_background_is_subtracted_with_its_error(archive):
    late = archive.select("1977-11-22 00:00:20")
    net = derive(late, f"P2@{QUIET}")
    assert net.rate == pytest.approx([88, 188])
    assert net.uncertainty == pytest.approx(np.sqrt([10 + 0.6, 20 + 0.6]))
    assert derive(late, f"P2+P3@{QUIET}").rate[-2:] == pytest.approx([91, 193])
    assert derive(late, f"P2/R2@{QUIET}").rate == pytest.approx([88 / 3, 188 / 5])


def test_a_flux_is_corrected_for_its_own_dead_time_before_it_is_averaged(archive):
    true = np.array([10, 14, 100, 200]) / (1 - np.array([0.01, 0.014, 0.1, 0.2]))
    flux = derive(archive, "P2.flux")
    assert flux.rate == pytest.approx(true / 0.75)
    assert flux.channel.unit == "1/(cm² s sr MeV)"
    assert derive(archive, "P2.flux", average="1h").rate == pytest.approx([true.mean() / 0.75])
    assert derive(archive, f"P2.flux@{QUIET}").rate == pytest.approx(
        (true - true[:2].mean()) / 0.75
    )
    assert derive(archive, "P2").rate.tolist() == [10, 14, 100, 200]
    assert match_channels(archive, "*.flux") == ["R1.flux"]


def test_the_suns_sector_is_parted_from_the_others(archive):
    xray, particles = derive(archive, "Se.xray"), derive(archive, "Se.particles")
    assert particles.rate == pytest.approx([8] * 3)
    assert particles.counts == pytest.approx([60] * 3)
    assert xray.rate == pytest.approx([28] * 3)
    assert xray.uncertainty == pytest.approx([np.sqrt(90 + 60 / 9) / 2.5] * 3)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("R2.flux", "invents no calibration. Give its geometric_factor in"),
        ("Se.sector4", "sectors 0 to 3"),
        ("R1.xray", "option sun-sector"),
        ("R1.flux+R2", "cannot be added"),
        ("R1+R9", "no channel 'R9'"),
        (f"(R1@{QUIET})/R2", "Give both one"),
        ("R1@1980-01-01..1980-01-02", "no usable sample of R1"),
        ("R1+" * 99, "at most 24"),
    ],
)
def test_what_has_no_meaning_is_refused(archive, name, message):
    with pytest.raises(SpacetapeError, match=message):
        derive(archive, name)


PARTS = ["R1", "R2", "Se", "+", "/", "(", ")", ".flux", ".sector1", ".phase1", f"@{QUIET}"]


@given(st.lists(st.sampled_from(PARTS), min_size=1, max_size=7).map("".join))
def test_a_name_means_the_same_once_it_is_written_out(archive, typed):
    try:
        (name,) = match_channels(archive, typed)
    except SpacetapeError:
        return
    assert match_channels(archive, name) == [name]
    np.testing.assert_array_equal(derive(archive, name).rate, derive(archive, typed).rate)


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("R1+R2", "P2+P3 0.5–2 MeV (R1+R2)"),
        ("R1.flux", "P2 0.5–1 MeV flux (R1)"),
        (f"Se.sector1@{QUIET}", "P3 sector 1 less background (Se)"),
    ],
)
def test_derived_channels_are_named_for_people(archive, name, told):
    assert str(channel_name(archive, name)) == told


def test_a_pair_of_times_is_a_background_even_outside_the_selection():
    counts = np.random.default_rng(0).poisson(50, (80, 8))
    counts[40:, 2] += 400
    archive = archive_of(series_of(counts, name="S"))
    quiet, later = (EPOCH, EPOCH + 300_000), "1977-11-22 00:05"
    given_whole = archive.select(None, later).series["S"]
    for series in (archive.select(later).series["S"], derive(archive, "S", (later, None))):
        for find in (analysis.find_onsets, analysis.find_beams):
            assert find(series, background=quiet) == find(series, background=given_whole) != []
        assert analysis.anisotropy(series, quiet).rate == pytest.approx(
            (counts[30:].mean(axis=0) - counts[:30].mean(axis=0)) / 10
        )
    with pytest.raises(SpacetapeError, match="pair of times"):
        analysis.find_onsets(given_whole, "1977")
