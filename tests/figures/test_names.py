"""Energies are those of the CPME's table of IMP-8 passbands."""

import struct
from itertools import pairwise

import pytest

import spacetape
from spacetape.analysis import derive
from spacetape.figures import (
    DARK,
    LIGHT,
    ChannelRef,
    Display,
    Panel,
    PlotSpec,
    archive_name,
    channel_name,
    default_panels,
    panels_for,
    panels_named,
    unit_of,
)
from tests.support import page, toy_archive

LAYOUT = """
version = 1
name = "probe-v2"
{heading}
blocks.record_length = 4
positions = {{unit = "byte", first = 1}}
fields.minute = {{at = "1-2"}}
fields.value = {{at = "3-4", type = "signed"}}
time = {{year = 1975, day_of_year = 1, minute = "minute", duration = "1min"}}
series.value = {{rate = "value", {series}}}
"""


def described(folder, values, series='unit = ""', heading=""):
    tape, layout = folder / "probe.dat", folder / "probe.toml"
    tape.write_bytes(b"".join(struct.pack(">Hh", *pair) for pair in enumerate(values)))
    layout.write_text(LAYOUT.format(heading=heading, series=series))
    return spacetape.open(tape, layout=layout)


def spec_of(archive, *names, **display):
    panel = Panel(tuple(ChannelRef(archive.title, name) for name in names))
    return PlotSpec({archive.title: archive}, (panel,), None, Display(**display), archive.span)


def legend_of(archive, *names, theme=LIGHT):
    spec = spec_of(archive, *names)
    return spec.legend(spec.panels[0], theme)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("R19", "P2 0.5–0.96 MeV (R19)"),
        ("R11", "A2 1.14–1.8 MeV/nucleon (R11)"),
        ("R23", "P6 (R23)"),
        ("R19/R20", "P2/P3 0.5–0.96 MeV / 0.96–2 MeV (R19/R20)"),
        ("Se3_1.amplitude1", "P1 0.29–0.5 MeV first-harmonic amplitude (Se3_1)"),
        ("housekeeping.AP1", "AP1"),
        ("gone", "gone"),
    ],
)
def test_label_and_energy_lead(imp8, name, text):
    assert str(channel_name(imp8, name)) == text


def test_a_legend_rises_in_energy_and_drops_the_counter_first(imp8):
    legend = legend_of(imp8, "R23", "Se3_1", "R24", "R3", "R4", "R12")
    assert [entry.texts[-1] for entry in legend] == ["P1", "P7", "P8", "P9", "P11", "P6"]
    assert legend[1].texts[0].endswith("(R4)")
    assert legend[1].text == "P7 15–25 MeV"
    assert not any("R4" in text for text in legend[1].texts[1:])


def test_two_counters_of_one_label_stay_apart(imp8):
    assert [entry.text for entry in legend_of(imp8, "Se3_0", "R14")] == [
        "E4 0.22–2.5 MeV (Se3_0)",
        "E4 0.22–2.5 MeV (R14)",
    ]


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_colours_grow_lighter_with_energy(imp8, theme):
    def luminance(colour):
        shares = [(byte / 255) ** 2.2 for byte in bytes.fromhex(colour[1:])]
        return 0.2126 * shares[0] + 0.7152 * shares[1] + 0.0722 * shares[2]

    legend = legend_of(imp8, "R12", "R19", "R3", "R21", "R4", "R20", "R13", theme=theme)
    assert all(luminance(a.colour) < luminance(b.colour) for a, b in pairwise(legend))


def test_titles_hold_no_format_id(imp8, tmp_path):
    spec = spec_of(imp8, "R19", "R20", average="1h")
    assert (spec.title, spec.treatment) == ("IMP-8 CPME (simulated)", "1 h averages")
    assert spec.axis_title(spec.panels[0]) == "protons (counts/s)"
    for heading, name in {
        'spacecraft = "Probe 2"': "Probe 2",
        'spacecraft = "Probe 2"\ntitle = "Probe 2 fields"': "Probe 2 fields",
        'spacecraft = "Probe 2"\ntitle = "Magnetometer"': "Probe 2 Magnetometer",
        "": "probe.dat",
    }.items():
        assert archive_name(described(tmp_path, [1, 2, 3], heading=heading)) == name


@pytest.mark.parametrize(
    ("series", "values", "log"),
    [
        ('unit = "nT"', [1, 2, 3], False),
        ('unit = "km/s"', [400, 410, 420], False),
        ('unit = "furlongs"', [-3, 2, 3], False),
        ('unit = ""', [1, 200, 3000], True),
        ('unit = "counts/s"', [-1, 20, 300], True),
        ('species = "protons"', [-1, 20, 300], True),
    ],
)
def test_signed_quantities_get_a_linear_axis(tmp_path, series, values, log):
    assert [panel.log for panel in default_panels(described(tmp_path, values, series))] == [log]


@pytest.mark.parametrize(
    "name", ["R19", "R19/R20", "R19/housekeeping.AP1", "Se3_1.phase1", "Se3_1.amplitude2"]
)
def test_a_unit_is_known_without_deriving(imp8, name):
    assert unit_of(imp8, name) == derive(imp8, name).channel.unit


def test_each_pattern_gets_a_panel(imp8):
    panels = panels_named([imp8], "P[2-4], housekeeping.AP1")
    assert [[c.name for c in panel.channels] for panel in panels] == [
        ["R19", "R20", "R21"],
        ["housekeeping.AP1"],
    ]
    assert [panel.log for panel in panels] == [True, False]


def test_channels_are_grouped_by_unit_even_if_their_background_is_unusable():
    archives = [toy_archive([[page(0), page(1)]])]
    empty = "@19800101T000000..19800102T000000"
    groups = [["P", "S"], ["P/S"], [f"S.amplitude1{empty}", "S.amplitude2"], ["S.phase1"]]
    panels = panels_for(archives, [ChannelRef("Toy toy", name) for g in groups for name in g])
    assert [[channel.name for channel in panel.channels] for panel in panels] == groups
