import pytest

from spacetape.figures.theme import DARK, LIGHT
from spacetape_browser.widgets.theme import blend


def test_a_blend_lies_between_its_colours():
    assert blend("#000000", "#ff8040", 0.25).name() == "#402010"


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_sixteen_curves_have_sixteen_colours(theme):
    colours = [theme.curve(index) for index in range(16)]
    assert colours[:8] == list(theme.curves)
    assert len(set(colours)) == 16
