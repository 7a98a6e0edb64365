import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtGui import QImage

from spacetape.figures.panels import Display, Panel
from spacetape.figures.spec import PlotSpec
from spacetape.figures.theme import LIGHT
from spacetape.model.errors import SpacetapeError
from spacetape_browser.plots.command import plot_to_file
from spacetape_browser.plots.figure import figure_scene, save_figure
from spacetape_browser.state import State
from tests.browser.plots.bench import P, at, has_colour, pixels_of
from tests.support import ROOT, page, toy_archive

pytestmark = pytest.mark.usefixtures("qapp")

RENDERERS = {
    "svg": ["rsvg-convert", "--width", "2160", "--output", "seen.png", "figure.svg"],
    "pdf": ["pdftoppm", "-png", "-r", "288", "-singlefile", "figure.pdf", "seen"],
}


@pytest.fixture
def archive():
    """Ten minutes at 1 count/s, then ten at 100."""
    return toy_archive([[page(n, 10 if n < 60 else 1000) for n in range(120)]])


def svg_texts(path):
    found = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return {text.text.strip(): (float(text.get("x")), float(text.get("y"))) for text in found}


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_value_stands_at_its_label(archive, tmp_path, kind):
    for suffix in {kind, "svg"}:
        plot_to_file([archive], tmp_path / f"figure.{suffix}", channels="p", average="1min")
    if kind in RENDERERS:
        if not shutil.which(RENDERERS[kind][0]):
            pytest.skip(f"{RENDERERS[kind][0]} is not installed")
        subprocess.run(RENDERERS[kind], cwd=tmp_path, check=True)
    seen = pixels_of(QImage(tmp_path / ("seen.png" if kind in RENDERERS else "figure.png")))
    assert seen.shape[1] == 2160
    assert seen[2, 2].tolist() == [255, 255, 255]

    labels, curve = svg_texts(tmp_path / "figure.svg"), has_colour(seen, LIGHT.curve(0), 30)
    for rate, share in (("1", 0.3), ("100", 0.8)):
        y = np.flatnonzero(curve[:, round(2160 * share)]).mean()
        middle_of_label = 3 * (labels[rate][1] - 4)
        assert y == pytest.approx(middle_of_label, abs=4)
        margin = seen[round(y) - 9 : round(y) + 9, 60 : 3 * round(labels["1"][0] + 7)]
        assert margin.min() < 100  # the label is printed there
    rise = np.flatnonzero(curve[round(3 * (labels["10"][1] - 4))]).mean()
    assert rise == pytest.approx(3 * (labels["00:10"][0] + 16), abs=12)


@pytest.mark.parametrize(("start", "dates"), [("21 20:00", 2), ("21 21:00", 2), ("21 23:59", 1)])
def test_each_day_with_room_has_its_date(archive, tmp_path, start, dates):
    span = {"start": f"1977-11-{start}", "stop": "1977-11-22 08:00"}
    plot_to_file([archive], tmp_path / "a.svg", channels="P", **span)
    found = [text for text in svg_texts(tmp_path / "a.svg") if text.startswith("1977")]
    assert sorted(found) == ["1977-11-21 (day 325)", "1977-11-22 (day 326)"][-dates:]


def test_a_figure_says_simulated_and_keeps_text_plain(archive, tmp_path):
    tape = replace(archive.tapes[0], spacecraft="<b>&x", simulated=True)
    plot_to_file([replace(archive, tapes=[tape])], tmp_path / "a.svg", average="5min")
    texts = svg_texts(tmp_path / "a.svg")
    assert {"simulated", "5min averages · <b>&x toy", "1977-11-22 (day 326)"} <= set(texts)
    assert {"S by sector", "counts/s", "UTC"} <= set(texts)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("a.png", {"start": "1980-01-01"}, "no data to plot in toy1.tap from 1980-01-01 00:00:00"),
        ("a.png", {"stop": "1970-01-01", "channels": "P"}, "The data run from 1977-11-22 00:00:00"),
        ("a.png", {"start": "1977-11-23", "stop": "1977-11-22"}, "reversed"),
        ("a.png", {"channels": "protns"}, "Did you mean protons"),
        ("a.png", {"average": "often"}, "not a period"),
        ("a.png", {"dead_time": -1.0}, "not a dead time"),
        ("a.jpg", {}, "End it in .png, .svg or .pdf"),
        ("missing/a.pdf", {}, "folder does not exist"),
    ],
)
def test_a_bad_request_writes_nothing(archive, tmp_path, name, arguments, message):
    with pytest.raises(SpacetapeError, match=re.escape(message)):
        plot_to_file([archive], tmp_path / name, **arguments)
    assert not list(tmp_path.iterdir())


def test_a_figure_replaces_a_file_only_when_asked_and_grows_to_hold_its_panels(archive, tmp_path):
    state, path = State(), tmp_path / "a.PNG"
    state.set_archives([archive])
    state.set_panels([Panel((P,))] * 8)
    state.set_view((at(0), at(50)))
    path.write_bytes(b"mine")
    with pytest.raises(SpacetapeError, match="already exists"):
        save_figure(state, path)
    assert path.read_bytes() == b"mine"
    save_figure(state, path, overwrite=True, size=(300, 200))
    assert QImage(path).width() == 900
    assert QImage(path).height() > 3 * 8 * 40


def test_a_figure_needs_no_display(tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    script = (
        "import sys; from tests.support import page, toy_archive;"
        "from spacetape_browser.plots.command import plot_to_file;"
        "plot_to_file([toy_archive([[page(0), page(1)]])], sys.argv[1], channels='P')"
    )
    command = [sys.executable, "-c", script, str(tmp_path / "a.pdf")]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_figure_averages_only_the_samples_of_its_range_as_an_export_does(qapp):
    archive = toy_archive([[page(n, 100 + 10 * n) for n in range(18)]])
    display, span = Display(average="1min"), (at(4), at(13))
    scene = figure_scene(PlotSpec({archive.title: archive}, (Panel((P,)),), None, display, span))
    # Pages 4 and 5, then 6 to 11, then 12 alone.
    assert scene.panels[0].curves[0].sight.data.value.tolist() == [14.5, 18.5, 22.0]
