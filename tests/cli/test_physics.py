"""Orbit tapes, conditions and calibrations, from the commands to the files."""

import shutil
from pathlib import Path

import cdflib
import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import spacetape
from spacetape import SpacetapeError, analysis
from spacetape.decoding import Plan
from spacetape.figures import read_view
from spacetape.formats.simulators import SIMULATORS
from spacetape.model import to_millis
from spacetape.tape import image_chunks
from spacetape_browser import startup

CALIBRATION = """version = 1
[channels.P2]
geometric_factor = 2
[channels.P3]
geometric_factor = 4
"""
TAPES = {
    "rates": ("helios-rates", 12, "1976-01-16 01:00", {}),
    "orbit": ("helios-orbit", 12, "1976-01-16", {}),
    "orbit2": ("helios-orbit", 12, "1976-01-16", {"spacecraft": "helios-2"}),
    "ogo": ("ogo6-orbit", 4, "1969-11-02", {}),
    "imp8": ("imp-cpme", 20, "1977-11-22", {"spacecraft": "imp-8"}),
}


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    folder = tmp_path_factory.mktemp("physics")
    for name, (format, records, start, options) in TAPES.items():
        files = SIMULATORS[format](Plan(records, to_millis(start), options=options))
        (folder / f"{name}.tap").write_bytes(b"".join(image_chunks(files)))
    (folder / "mine.toml").write_text(CALIBRATION)
    return folder


@pytest.fixture
def run(run, shelf):
    shutil.copytree(shelf, ".", dirs_exist_ok=True)
    return run


def distance_at(times):
    orbit = spacetape.open("orbit.tap").tables["orbit"]
    millis = np.asarray(times, "M8[ms]").astype(float)
    return np.interp(millis, orbit["time"].astype(float), orbit["sun_distance"])


def test_an_orbit_tape_serves_a_rate_tape(run):
    run("export", "rates.tap", "orbit.tap", "--average", "30min", "--wide", "-o", "a.csv")
    wide = pd.read_csv("a.csv")
    midpoints = wide["midpoint"].str.removesuffix("Z").tolist()
    assert wide["orbit.sun_distance"].tolist() == pytest.approx(distance_at(midpoints), rel=1e-12)
    archive = spacetape.open(["rates.tap", "orbit.tap"])
    assert archive.span == spacetape.open("rates.tap").span
    assert archive.channel("orbit.sun_distance").origin(0).tape == "orbit.tap"
    assert any("orbit is taken from orbit.tap" in finding.message for finding in archive.findings)
    with pytest.raises(SpacetapeError, match="input"):
        spacetape.export(
            archive, Path("orbit.csv").symlink_to("orbit.tap") or "orbit.csv", overwrite=True
        )


def test_a_borrowed_orbit_keeps_its_origin_in_every_file(run):
    for name in ("a.csv", "a.h5", "a.cdf"):
        run("export", "rates.tap", "orbit.tap", "--channels", "R1", "--tables", "orbit", "-o", name)
    assert set(pd.read_csv("a-orbit.csv")["tape"]) == {"orbit.tap (simulated)"}
    again = spacetape.open("a.h5")
    assert again.tables["orbit"].origin(1) == spacetape.open("orbit.tap").tables["orbit"].origin(1)
    assert again.series["R1"].origin(0).tape == "rates.tap"
    cdf = cdflib.CDF("a.cdf")
    assert cdf.globalattsget()["Source_names"][cdf.varget("orbit_origin")[0, 0] - 1] == "orbit.tap"


def test_a_known_mismatch_is_refused_and_a_doubt_pairs_nothing(run):
    first = {"spacecraft": "helios-1"}
    run("convert", "rates.tap", "--option", "spacecraft=helios-1", "-o", "one.h5")
    with pytest.raises(
        SpacetapeError, match=r"of Helios 1, but orbit2\.tap is the orbit of Helios 2"
    ):
        spacetape.open(["one.h5", "orbit2.tap"])
    with pytest.raises(SpacetapeError, match="orbit of OGO-6"):
        spacetape.open(["rates.tap", "ogo.tap"])
    rates, *_ = spacetape.open_all(["rates.tap", "orbit.tap", "orbit2.tap"])
    assert "orbit" not in rates.tables
    assert "No orbit is used" in rates.findings[-1].message
    known = spacetape.open(["rates.tap", "orbit.tap"], options=first)
    assert not any("orbit is taken" in finding.message for finding in known.findings)


def test_a_condition_reaches_exports_and_figures(run):
    series = spacetape.open("rates.tap").series["R1"]
    distance = distance_at(series.time)
    limit = float(np.median(distance[:-1] / 2 + distance[1:] / 2) + 1e-12)
    both = ("rates.tap", "orbit.tap", "--channels", "R1", "--where")
    run("export", *both, f"sun_distance > {limit!r}", "-o", "a.csv")
    table = pd.read_csv("a.csv")
    assert table["counts"].tolist() == series.counts[distance > limit].tolist()
    assert set(table["condition"]) == {f"sun_distance > {limit!r}"}
    run("plot", *both, "sun_distance > 0", "-o", "a.svg")
    assert "where sun_distance &gt; 0" in Path("a.svg").read_text()
    for command, name in (("export", "b.csv"), ("plot", "b.svg")):
        assert (
            "where sun_distance < 0"
            in run(command, *both, "sun_distance < 0", "-o", name, status=2).output
        )
        assert (
            "no channel 'orbit.nil'"
            in run(command, *both, "orbit.nil < 0", "-o", name, status=2).output
        )


def test_exports_say_what_a_channel_is(run):
    chosen = ("imp8.tap", "--calibration", "mine.toml", "--channels", "P1,P2.flux")
    run("export", *chosen, "-o", "long.csv")
    last = pd.read_csv("long.csv").iloc[-1]
    told = ["P2", "protons", 0.5, 0.96, "MeV", "1/(cm² s sr MeV)", "mine.toml"]
    assert (last.index[11], last.iloc[12:].tolist()) == ("record", told)
    run("export", *chosen, "--average", "10min", "--wide", "-o", "wide.csv")
    wide = pd.read_csv("wide.csv")
    assert list(wide).index("Se3_1") == list(wide).index("source") + 1
    assert wide["Se3_1"].tolist() == pytest.approx(
        wide.filter(regex=r"Se3_1_s\d$").mean(axis=1).tolist(), nan_ok=True
    )
    assert (wide["Se3_1_label"][0], wide["R19.flux_energy_high"][0]) == ("P1", 0.96)
    run("export", *chosen, "-o", "a.h5")
    with h5py.File("a.h5") as file:
        assert file.attrs["calibration_text"] == CALIBRATION.strip()
        assert file["series/R19.flux"].attrs["species"] == "protons"
    assert spacetape.open("a.h5").series["R19.flux"].rate[-1] == pytest.approx(last["rate"])


def test_an_averaged_cdf_has_a_spectrogram_for_each_species(run):
    run("export", "imp8.tap", "--average", "10min", "-o", "a.cdf")
    cdf, archive = cdflib.CDF("a.cdf"), spacetape.open("imp8.tap")
    protons = cdf.varattsget("protons_rate")
    assert protons["DISPLAY_TYPE"] == "spectrogram"
    energies = cdf.varget(protons["DEPEND_1"])
    assert (len(energies), energies[1]) == (10, pytest.approx(np.sqrt(0.5 * 0.96)))
    expected = analysis.derive(archive, "P2", average="10min").rate
    assert cdf.varget("protons_rate")[-len(expected) :, 1] == pytest.approx(expected)
    assert cdf.varattsget("R19")["LABEL"] == "P2"
    assert cdf.globalattsget()["Instrument_type"] == ["Particles (space)"]
    assert {"electrons_rate", "alpha_particles_rate"} < set(cdf.cdf_info().zVariables)


def test_a_saved_view_of_version_2_has_its_condition_and_calibration(run):
    shutil.copy(Path(__file__).parents[1] / "browser/window/fixtures/version-2.spacetape", ".")
    view = read_view(Path("version-2.spacetape"))
    assert (view.display.where, view.calibration.name) == ("P2 > 0", "mine.toml")
    run("plot", "version-2.spacetape", "-o", "a.svg")
    assert all(text in Path("a.svg").read_text() for text in ("where P2", "cm² s sr MeV"))


def test_against_position_as_a_table_a_figure_and_in_a_notebook(run):
    archive = spacetape.open(["rates.tap", "orbit.tap"])
    name = next(name for name, series in archive.series.items() if not series.channel.sectors)
    series = archive.series[name]
    distance = archive.values_at("orbit.sun_distance", series.time)
    middle = float(np.median(distance))
    words = ("rates.tap", "orbit.tap", "--against", "sun_distance", "--channels", name)
    run("export", *words, "--bins", f"0,{middle!r},2,3", "-o", "bins.csv")
    table = pd.read_csv("bins.csv")
    halves = [series.counts[inside].sum() for inside in (distance < middle, distance >= middle)]
    assert table["counts"].tolist() == [*halves, 0]
    assert set(table["by"]) == {"orbit.sun_distance"}
    assert table["tape"].notna().tolist() == [True, True, False]
    assert "simulated" in table["source"][0]

    run("plot", *words, "-o", "bins.svg")
    assert "orbit.sun_distance (AU)" in Path("bins.svg").read_text(encoding="utf-8")
    profile = analysis.against(archive, name, "sun_distance", 4)
    assert profile.edges[[0, -1]] == pytest.approx([distance.min(), distance.max()])
    axes = profile.plot(Figure().subplots(), color="red")
    assert axes.lines[0].get_ydata() == pytest.approx(profile.rate)

    for command, more, reason in (
        ("export", ("--average", "1h", "-o", "x.csv"), "--average cannot be used"),
        ("export", ("-o", "x.h5"), "End it in .csv"),
        ("plot", ("--bins", "7,8", "-o", "x.png"), "No sample"),
    ):
        assert reason in run(command, *words, *more, status=2).output
    assert "--against" in run("plot", "rates.tap", "--bins", "5", "-o", "x.png", status=2).output


def test_the_spectrum_command_gives_what_python_does(run):
    words = ("spectrum", "imp8.tap", "--calibration", "mine.toml", "--channels", "P2,P3")
    assert "protons: γ = " in run(*words, "-o", "spectrum.csv").output
    table = pd.read_csv("spectrum.csv").drop_duplicates("label")
    counted = analysis.statistics(spacetape.open("imp8.tap").series["P2"])
    assert table["flux"].iloc[0] == pytest.approx(counted.mean / 2 / (0.96 - 0.5))
    assert set(table["index_of"]) == {"flux"}

    quiet = ("--background", "1977-11-22", "1977-11-22 00:10")
    run(*words, *quiet, "--quantity", "fluence", "-o", "spectrum.svg")
    assert "less the background" in Path("spectrum.svg").read_text(encoding="utf-8")
    assert "Rates, not fluxes" in run("spectrum", "imp8.tap").output
    assert "--calibration" in run("spectrum", "imp8.tap", "--quantity", "flux", status=2).output


def test_the_window_starts_with_a_calibration(run, monkeypatch):
    started = []
    monkeypatch.setattr(startup, "has_display", lambda: False)
    monkeypatch.setattr(startup, "_save_picture", lambda window, **_: started.append(_flux(window)))
    run("browse", "imp8.tap", "--calibration", "mine.toml")
    assert started == [["R19.flux"]]


def _flux(window):
    window.show_series("P2.flux")
    return [channel.name for panel in window.state.panels for channel in panel.channels][-1:]


def test_a_species_is_one_however_it_is_spelled(run):
    Path("mine.toml").write_text(CALIBRATION + 'species = "Proton"\n')
    assert (
        spacetape.open("imp8.tap", calibration="mine.toml").series["P3"].channel.species
        == "protons"
    )
