"""A user's calibration file."""

from pathlib import Path

import pytest

import spacetape
from spacetape import SpacetapeError, analysis

TAPE = next((Path(__file__).parents[1] / "recorded" / "tapes").glob("imp-cpme-clean*"))
GOOD = """version = 1
[channels.P2]
geometric_factor = 1.5
[channels.R1]
label = "mine"
species = "protons"
passband = [2, 6]
geometric_factor = 0.5
dead_time = "2us"
"""


def opened(tmp_path, text, encoding="utf-8"):
    (tmp_path / "c.toml").write_text(text, encoding)
    return spacetape.open(TAPE, options={"spacecraft": "imp-8"}, calibration=tmp_path / "c.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_flux_is_the_rate_over_the_acceptance(tmp_path, encoding):
    archive = opened(tmp_path, GOOD, encoding)
    rate = archive.series["R1"].rate
    assert analysis.derive(archive, "mine.flux").rate == pytest.approx(rate / (1 - 2e-6 * rate) / 2)
    documented = archive.series["R19"].rate / 1.5 / (0.96 - 0.5)
    assert analysis.derive(archive, "P2.flux").rate == pytest.approx(documented)
    assert archive.select().calibration.text == GOOD


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "line 1, version: 2 is unknown"),
        ("version = 1", "", "version: this key is missing"),
        ("[2, 6]", "[6, 2]", "line 7, channels.R1.passband"),
        ("= 1.5", "= 0", "line 3, .*above 0"),
        ("= 1.5", "= nan", "out of range"),
        ("species", "specie", "Did you mean species"),
        ("2us", "2 weeks", "line 9, .*not a dead time"),
        ("channels.P2", "channels.P22", "line 2, .*Did you mean P2"),
        ("channels.P2", "channels.M", "calibrated twice"),
        ("mine", "R2", "another channel's name"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, old, new, message):
    with pytest.raises(SpacetapeError, match=f"c.toml, .*{message}"):
        opened(tmp_path, GOOD.replace(old, new))
