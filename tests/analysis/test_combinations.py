"""Calibrations, conditions and backgrounds together, and through an export."""

import pickle

import numpy as np
import pytest

import spacetape
from spacetape import SpacetapeError, analysis
from tests.analysis.made import archive_of, series_of
from tests.support import EPOCH

BANDS = {"P1": (1.0, 3.0), "P2": (3.0, 7.0)}
RATES = np.repeat([100.0, 2000.0], 120)
FLUX = RATES / (1 - RATES * 1e-4) / (0.5 * 2)
QUIET = tuple(np.datetime64(EPOCH + ms, "ms") for ms in (0, 1_200_000))


@pytest.fixture
def archive():
    known = {"species": "protons", "geometric_factor": 0.5, "dead_time": 1e-4}
    return archive_of(
        *(
            series_of(RATES * 10, name=f"R{label[1]}", label=label, passband=band, **known)
            for label, band in BANDS.items()
        )
    )


def reopened(archive, folder, **how):
    return spacetape.open(spacetape.export(archive, folder / "out.h5", **how)[0])


def test_an_export_is_never_corrected_twice(archive, tmp_path):
    again = reopened(archive, tmp_path, dead_time=1e-4)
    assert analysis.derive(again, "P1.flux").rate == pytest.approx(FLUX)
    assert analysis.derive(again, "P1", dead_time="100us").rate == pytest.approx(FLUX)
    with pytest.raises(SpacetapeError, match="already corrected"):
        analysis.derive(again, "P1", dead_time="2us")


@pytest.mark.parametrize("channels", ["P?.flux", "P?.flux,P?"])
def test_an_exported_flux_keeps_its_name_and_its_spectrum(archive, tmp_path, channels):
    again = reopened(archive, tmp_path, channels=channels)
    assert analysis.derive(again, "P1.flux").rate == pytest.approx(FLUX)
    assert analysis.derive(again, "P1").name == ("R1" if "," in channels else "R1.flux")
    fluxes = [point.flux for point in analysis.spectrum(again)]
    assert fluxes == pytest.approx([FLUX.mean(), FLUX.mean() / 2])


def test_part_of_the_channels_reopen_with_their_calibration(archive, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("version = 1\n[channels.P1]\ndead_time = 1e-4\n[channels.P2]\ndead_time = 0\n")
    (whole,) = spacetape.export(archive, tmp_path / "whole.h5")
    calibrated = spacetape.open(whole, calibration=path)
    (part,) = spacetape.export(calibrated, tmp_path / "part.h5", channels="P1.flux")
    assert spacetape.open(part, calibration=path).series["P1.flux"].rate == pytest.approx(FLUX)


def test_added_fluxes_are_not_the_flux_of_the_joined_band(archive):
    assert analysis.derive(archive, "P1+P2").channel.passband == (1, 7)
    assert analysis.derive(archive, "P1.flux+P2.flux").channel.passband is None


def test_a_background_pair_outside_the_selection(archive):
    late = archive.select(QUIET[1])
    assert analysis.derive(late, "P1+P2", background=QUIET).rate == pytest.approx([3800] * 120)
    assert len(late.series["P1"].average("1min").unselected()) == len(
        archive.series["P1"].average("1min")
    )
    with pytest.raises(SpacetapeError, match="open end"):
        analysis.derive(late, "P1", background=(None, QUIET[1]))


def test_conditions_and_derived_channels_can_be_pickled(archive):
    kept = archive.where("P1 > 500")
    items = archive, kept, analysis.derive(kept, "P1.flux")
    whole, part, flux = pickle.loads(pickle.dumps(items))
    assert (len(whole.series["P1"]), len(part.series["P1"])) == (240, 120)
    assert flux.rate == pytest.approx(FLUX[120:])


def test_export_and_plot_take_a_condition(archive, tmp_path):
    assert reopened(archive, tmp_path, where="P1 > 500").series["P2"].rate.tolist() == [2000] * 120
    figure = spacetape.plot(archive, "P2", where="P1 > 500")
    assert np.nanmin(figure.axes[0].lines[0].get_ydata()) == pytest.approx(2000)


def test_a_series_in_place_of_an_archive_is_refused(archive):
    with pytest.raises(SpacetapeError, match="is not an Archive"):
        analysis.derive(archive.series["P1"], "P1")


def test_the_onset_of_a_flux_is_that_of_its_counter(archive):
    found = analysis.onsets_by_channel(archive, "P?.flux,P1", QUIET)
    assert [one.channel.name for one in found] == ["R1", "R2"]
    assert all(abs(one.onsets[0].time - QUIET[1]) <= np.timedelta64(10, "s") for one in found)
