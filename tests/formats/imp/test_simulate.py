import numpy as np
import pytest

from spacetape import SpacetapeError
from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.times import to_millis
from tests.formats.imp.checks import flaws
from tests.support import open_records

MODES = {
    "imp-eis": [
        {},
        {"bit-rate": "low", "characters": "parity", "rate-alignment": "note6-first"},
        {"sector-mode": "tm", "characters": "packed", "event-parity": "even"},
        {"sector-order": "reversed", "amplitude-order": "lowest-first"},
    ],
    "imp-cpme": [
        {},
        {"bit-rate": "low", "characters": "parity", "word-order": "reversed"},
        {"spacecraft": "imp-8", "characters": "bare", "year-digits": "2"},
        {"spacecraft": "imp-8", "sector-mode": "tm"},
    ],
}


@pytest.mark.parametrize(("format", "mode"), [(f, mode) for f in MODES for mode in MODES[f]])
def test_every_mode_decodes_cleanly_to_the_same_quiet_rate(format, mode):
    plan = Plan(records=40, start=to_millis("1975-12-31 23:50"), options=mode)
    options = {name: value for name, value in mode.items() if name == "amplitude-order"}
    archive = open_records(SIMULATORS[format](plan), options=options)
    assert (archive.format, archive.simulated, flaws(archive)) == (format, True, [])
    assert archive.spacecraft == mode.get("spacecraft", "imp-7").upper()
    choices = dict(archive.tapes[0].choices)
    assert choices.pop("sector-mode", "recorded") == "recorded"
    assert all(choices[name] == value for name, value in mode.items() if name in choices)
    sectored, quiet = next(iter(archive.series.values())), 9 if format == "imp-eis" else 30
    assert sectored.start[1] == np.datetime64("1975-12-31T23:50")
    assert sectored.rate[:30].mean() == pytest.approx(quiet, rel=0.1)


@pytest.mark.parametrize("format", MODES)
def test_the_seed_decides_the_tape(format):
    first, again, other = (SIMULATORS[format](Plan(records=2, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (Plan(options={"bitrate": "low"}), "bit-rate"),
        (Plan(options={"bit-rate": "fast"}), "high or low"),
        (Plan(start=to_millis("1990-01-01")), "IMP-7 flew from"),
    ],
)
def test_an_impossible_plan_is_refused(plan, message):
    with pytest.raises(SpacetapeError, match=message):
        SIMULATORS["imp-eis"](plan)
