import io
import pickle
import re
import shutil
import subprocess
import warnings
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.image import imread

import spacetape
from spacetape import Quality, SpacetapeError
from spacetape.figures import Display, FigureStyle, choose_plot, draw_figure
from tests.support import page, toy_archive

START = np.datetime64("1977-11-22T00:00:00")


@pytest.fixture
def archive():
    """Ten minutes at 1 count/s, then ten at 100."""
    return toy_archive([[page(n, 10 if n < 60 else 1000) for n in range(120)]])


def svg_texts(figure):
    figure.savefig(file := io.BytesIO(), format="svg")
    found = ElementTree.fromstring(file.getvalue()).iter("{http://www.w3.org/2000/svg}text")
    return [text.text for text in found if text.text]


def curve(axes, index=0):
    """The seconds from the start, and the values, of a curve's line."""
    line = [line for line in axes.lines if not line.get_label().startswith("_")][index]
    return (line.get_xdata() - date2num(START)) * 86400, line.get_ydata()


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_curve_is_one_line_of_dates_and_rates_on_a_true_log_axis(archive):
    figure = spacetape.plot(archive, "p", average=timedelta(minutes=10))
    (axes,) = figure.axes
    assert isinstance(figure, Figure)
    assert axes.get_yscale() == "log"
    seconds, rates = curve(axes)
    assert seconds == pytest.approx([0, 600, 600, 1200], abs=1e-3)
    assert rates == pytest.approx([1, 1, 100, 100])
    assert figure.get_suptitle().endswith(" · 10 min averages")


def test_only_the_samples_of_the_range_are_averaged_as_in_an_export():
    archive = toy_archive([[page(n, 100 + 10 * n) for n in range(18)]])
    figure = spacetape.plot(archive, "P", START + 40, START + 130, "1min")
    # Pages 4 and 5, then 6 to 11, then 12 alone.
    assert curve(figure.axes[0])[1][::2] == pytest.approx([14.5, 18.5, 22.0])


def test_a_band_keeps_one_spike_among_many_samples_and_breaks_at_a_gap():
    numbers = [*range(3000), *range(4000, 7000)]
    archive = toy_archive([[page(n, 5000 if n == 1234 else 100) for n in numbers]])
    axes = spacetape.plot(archive, "P").axes[0]
    assert max(np.nanmax(line.get_ydata()) for line in axes.lines) == pytest.approx(500)
    seconds, rates = curve(axes)
    assert np.nanmin(rates) == pytest.approx(10)
    assert not ((seconds > 30_100) & (seconds < 39_900)).any()
    assert np.isnan(seconds[np.flatnonzero(seconds < 35_000)[-1] + 1])


def test_a_band_of_equal_values_is_an_unbroken_line():
    figure = spacetape.plot(toy_archive([[page(n, 100) for n in range(5000)]]), "P", title="")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    y = round(axes.transData.transform((0, 10))[1] * 2)
    pixels = imread(io.BytesIO(figure.as_bytes("png", 2 * figure.dpi)))[::-1]
    left, right = (2 * axes.bbox.intervalx).astype(int)
    assert pixels[y - 3 : y + 3, left + 5 : right - 5, 0].min(axis=0).max() < 0.3
    assert b"<svg" in figure.as_bytes("svg")


def test_zeros_flags_and_values_beyond_the_limits_are_all_told():
    doubtful = int(Quality.DATA_DOUBTFUL)
    archive = toy_archive(
        [[page(0, 0), page(1, 100), page(2, 200, quality=doubtful), page(3, 900)]]
    )
    assert {"0", "flagged, as are pale lines"} <= set(svg_texts(spacetape.plot(archive, "P")))
    told = svg_texts(spacetape.plot(archive, "P", limits=(1, 50)))
    assert {"values above the axis", "values below the axis"} <= set(told)


def test_the_protons_of_imp8(imp8):
    figure = spacetape.plot(imp8, ["P[4321]", ["P11", "P10"]], average="10min", letters=True)
    upper, lower, image = figure.axes
    assert legend(upper) == ["P1 0.29–0.5 MeV", "P2 0.5–0.96 MeV", "P3 0.96–2 MeV", "P4 2–4.6 MeV"]
    assert legend(lower) == ["P10 96–145 MeV", "P11 145–440 MeV"]
    assert image.images[0].get_array().shape[0] == 8
    texts = svg_texts(figure)
    assert {"IMP-8 CPME (simulated) · 10 min averages", "(a)", "(c)"} <= set(texts)
    assert not any(name in text for text in texts for name in ("imp-cpme", "R19", "Se3"))


def test_the_page_and_the_panels_are_as_asked(imp8):
    figure = spacetape.plot(
        *(imp8, "P[1-3]", None, None, "1h"),
        group="channel",
        scale=["log", "linear", "auto"],
        sectors=False,
        limits=[(1, 100), None, (-5, 5)],
        size="89x127mm",
        font_size=7,
        title="Onset",
    )
    assert figure.get_size_inches() == pytest.approx([3.504, 5], abs=1e-3)
    assert [axes.get_yscale() for axes in figure.axes] == ["log", "linear", "linear"]
    assert [figure.axes[n].get_ylim() for n in (0, 2)] == [(1, 100), (-5, 5)]
    assert figure.axes[0].yaxis.label.get_size() == 7
    assert {"Onset", "simulated data · 1 h averages"} <= set(svg_texts(figure))


@pytest.mark.parametrize("size", [None, "89mm", (2.5, 3)])
def test_nothing_is_cut_off_and_no_legend_hides_data(imp8, size):
    figure = spacetape.plot(imp8, ["*", "A[12]"], average="1h", size=size, sectors=False)
    with warnings.catch_warnings(action="error"):
        figure.draw_without_rendering()
    box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert (min(box.min) >= 0, box.x1 <= width, box.y1 <= height) == (True, True, True)
    for axes in figure.axes:
        inner = axes.bbox.padded(-1)
        assert not any(
            other.get_legend().get_window_extent().overlaps(inner) for other in figure.axes
        )


@pytest.mark.parametrize("hours", [2, 3, 6])
def test_dates_do_not_collide(archive, hours):
    figure = spacetape.plot(archive, "P", START - 3600 * hours, START + 3600 * 8, size=5)
    figure.draw_without_rendering()
    labels = figure.axes[0].get_xticklabels()
    assert any("1977-11-22" in label.get_text() for label in labels)
    boxes = [label.get_window_extent() for label in labels]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_colour_bar_is_pointed_where_values_lie_beyond_it():
    archive = toy_archive([[page(n, sectors=(900, *[100] * 7)) for n in range(3)]])
    spec = replace(choose_plot([archive], "S"), display=Display(relative_sectors=True))
    figure = draw_figure(spec, FigureStyle())
    figure.draw_without_rendering()
    bar = figure.axes[1].images[0].colorbar
    assert bar.extend == "max"
    assert 0 < bar.ax.bbox.x0 - figure.axes[1].bbox.x1 < 10


def test_findings_can_be_left_out():
    archive = toy_archive([[page(n) for n in (*range(20), *range(60, 80))]])
    assert "gap" in svg_texts(spacetape.plot(archive, "P"))
    assert "gap" not in svg_texts(spacetape.plot(archive, "P", findings=False))


@pytest.mark.parametrize("text", ["$x^$", "_low", "<b>&amp;", r"$\bad{$ \$", "a$b"])
def test_text_is_never_math_or_markup(archive, text):
    old = archive.series["P"]
    series = replace(old, channel=replace(old.channel, label=text, unit=text, species=""))
    figure = spacetape.plot(replace(archive, series={"P": series}), "P", title=text)
    assert any(found.startswith(f"{text} ") for found in svg_texts(figure))
    assert svg_texts(figure).count(text) == 2  # the title and the axis
    figure.axes[0].legend()
    assert any(found.strip().startswith(f"{text} ") for found in svg_texts(figure))


def test_a_figure_can_be_edited_kept_and_shown(archive):
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black", "font.family": "serif"}):
        before = dict(mpl.rcParams)
        figure = spacetape.plot(archive, "P", title="a\0b\udc80")
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert dict(mpl.rcParams) == before
    figure = pickle.loads(pickle.dumps(figure))
    (axes,) = figure.axes
    assert (axes.get_facecolor(), axes.yaxis.label.get_family()[0]) == ((1, 1, 1, 1), "serif")
    axes.set(xlim=(START + 60, START + 64), ylim=(0.01, 0.1))
    axes.axvline(START + 62)
    assert {"00:01:02", "1977-11-22", "day 326", "0.02"} <= set(svg_texts(figure))


@pytest.mark.skipif(not shutil.which("pdfimages"), reason="needs poppler's tools")
def test_a_pdf_has_lossless_images_and_embedded_truetype(archive, tmp_path):
    spacetape.plot(archive, "S").savefig(tmp_path / "a.pdf")

    def rows(*command):
        said = subprocess.check_output([*command, tmp_path / "a.pdf"], text=True)
        return said.splitlines()[2:]

    assert {row.split()[8] for row in rows("pdfimages", "-list")} == {"image"}
    assert {"TrueType" in row and " yes " in row for row in rows("pdffonts")} == {True}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "1980-01-01"}, "no data to plot in toy1.tap from 1980-01-01 00:00:00"),
        ({"stop": "1970-01-01", "channels": "P"}, "The data run from 1977-11-22 00:00:00"),
        ({"start": "1977-11-23", "stop": "1977-11-22"}, "reversed"),
        ({"channels": "protns"}, "Did you mean protons"),
        ({"channels": []}, "nothing to draw"),
        ({"channels": 3}, "not a name"),
        ({"average": "often"}, "not a period"),
        ({"dead_time": -1.0}, "not a dead time"),
        ({"size": "big"}, "not a size"),
        ({"size": (1, 4)}, "Give 2 to 50 inches"),
        ({"size": (7, 2), "font_size": 14}, "inches high"),
        ({"font_size": float("nan")}, "Give 4 to 36 points"),
        ({"group": "chanel"}, "Did you mean channel"),
        ({"scale": "lin"}, "Did you mean linear"),
        ({"channels": "P", "scale": "log,log"}, "1 panel of curves, but 2 scales"),
        ({"scale": "log", "limits": (0, 1)}, "must begin above 0"),
        ({"limits": (5, 1)}, "top must be above"),
        ({"limits": 5}, "are no limits"),
    ],
)
def test_a_bad_request_is_explained(archive, arguments, message):
    with pytest.raises(SpacetapeError, match=re.escape(message)):
        spacetape.plot(archive, **arguments)
