"""Each row still runs, at a tiny scale and in this process. No figure is judged."""

import math
from operator import call

import pytest

from tests.benchmarks.__main__ import ROWS
from tests.benchmarks.harness import Bench, Figure

_ONE_CASE = {
    "starting": "--help",
    "exporting": ".h5",
    "checking": "fixed",
    "crowding": "side",
    "calculating": "against",
}


@pytest.mark.parametrize("name", ROWS)
def test_row_gives_figures(name, tmp_path, qapp):
    if name == "speed":
        pytest.importorskip("ccsdspy")
    bench = Bench(tmp_path, 0.0005, 1, _ONE_CASE.get(name, "imp-eis"), call)
    figures = list(ROWS[name](bench))
    assert figures
    assert all(0 < figure.value < math.inf for figure in figures)


def test_figure_is_judged_by_its_target():
    assert "MISSED" in str(Figure("slow", 2.01, "×", at_most=2))
    assert "MISSED" in str(Figure("no gain", 1.5, "×", at_least=1.6))
    assert not Figure("just so", 2, "×", at_most=2).missed
