import pytest

from spacetape.decoding.simulation import Plan
from spacetape.formats.registry import FORMATS
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.times import to_millis
from tests.formats.ogo6.packing import flaws, samples
from tests.support import open_records


def simulated(name, options=None, forced=None, records=12):
    plan = Plan(records, to_millis("1969-12-31 23:59"), options=options or {})
    return open_records(SIMULATORS[name](plan), options=forced or {})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ogo6-abstract", {}),
        ("ogo6-abstract", {"bit-rate": "16000", "day-bit": "40", "time-bit": "6"}),
        ("ogo6-experiment", {"bit-rate": "64000", "characters": "packed", "record-length": "3128"}),
        ("ogo6-experiment", {"word-alignment": "left", "time-form": "9-bit-words"}),
        ("ogo6-orbit", {}),
        ("ogo6-orbit", {"characters": "parity", "day-item": "8", "time-item": "9"}),
    ],
)
def test_a_clean_tape_is_recognised_marked_and_flawless(name, options):
    archive = simulated(name, options, records=60)
    assert (archive.format, archive.simulated, flaws(archive)) == (name, True, [])
    assert abs(archive.span[0] - to_millis("1969-12-31 23:59")) < 1000
    for panels in FORMATS[name].presets.values():
        assert all(archive.match(panel) for panel in panels)


def test_both_kinds_of_tape_carry_the_same_flight():
    abstract, experiment = simulated("ogo6-abstract"), simulated("ogo6-experiment")
    assert samples(abstract) == samples(experiment)
    # The reading of 134 in the document's third worked example.
    assert abstract.series["clock"].live_time == pytest.approx(0.16288, abs=1e-5)


def test_an_rmr_tape_is_detected_and_repaired():
    rmr = {"repair-word-10": "yes"}
    assert any(
        "RMR" in finding.message for finding in flaws(simulated("ogo6-abstract", rmr, None, 40))
    )
    assert samples(simulated("ogo6-abstract", rmr, rmr)) == samples(simulated("ogo6-abstract"))
