import numpy as np
import pytest

import spacetape
from spacetape import Quality, SpacetapeError
from spacetape.figures import Spectrogram, TimeScale, choose_plot
from spacetape.figures.spec import FigureTraces
from tests.analysis.made import archive_of, series_of


def protons(samples=20, bands=((1, 2), (2, 6), (10, 20)), **about):
    """Each counts 2 and 6 a second in turn."""
    counts = np.tile([20, 60], samples // 2)
    return archive_of(
        *(
            series_of(counts, name=f"P{n}", species="protons", passband=band, **about)
            for n, band in enumerate(bands)
        )
    )


def image_of(archive, columns=100):
    spec = choose_plot([archive], spectrograms="protons")
    image = Spectrogram(spec, spec.panels[0])
    image.fetch(spec, FigureTraces(spec.span), columns)
    image.place(TimeScale(spec.span, 0, columns))
    return image


def test_cells_are_rates_per_mev_and_a_gap_between_passbands_is_blank():
    axes = spacetape.plot(protons(), spectrograms="all").axes[0]
    mesh = axes.collections[0]
    assert mesh.get_coordinates()[:, 0, 1].tolist() == [1, 2, 6, 10, 20]
    assert mesh.get_array()[:, 0].tolist() == [2, 0.5, None, 0.2]
    assert axes.get_title("left") == "protons: rate per MeV, not flux"
    assert mesh.colorbar.ax.get_ylabel() == "counts/s per MeV"


def test_calibrated_channels_give_fluxes():
    image = image_of(protons(geometric_factor=0.5))
    assert (image.title, image.unit) == ("protons: flux", "1/(cm² s sr MeV)")
    assert image.raster(100)[0][:3, 0].tolist() == [4, 1, 0.4]


def test_what_is_already_per_mev_is_not_divided_again():
    image = image_of(protons(unit="p/cm2/s/sr/MeV"))
    assert image.raster(100)[0][:3, 0].tolist() == [2, 2, 2]


def test_samples_that_share_a_pixel_give_their_mean_and_not_their_peak():
    values, flagged = image_of(protons(51_200, quality=Quality.DAMAGED)).raster(100)
    assert values[0] == pytest.approx(4, rel=0.01)
    assert flagged.all()


def test_overlapping_passbands_are_cut_but_divide_by_their_whole_width():
    image = image_of(protons(bands=((1, 16), (4, 16))))
    assert image.edges.ravel() == pytest.approx([1, 32**0.5, 32**0.5, 16])
    assert image.raster(100)[0][:2, 0] == pytest.approx([2 / 15, 2 / 12])
    assert "overlapping" in image.title


@pytest.mark.parametrize(("bands", "why"), [([None], "calibration"), ([(1, 2), (2, 3)], "protons")])
def test_a_species_without_a_spectrogram_is_refused(bands, why):
    with pytest.raises(SpacetapeError, match=why):
        spacetape.plot(protons(bands=bands), spectrograms="iron")
