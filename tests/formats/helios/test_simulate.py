import numpy as np
import pytest

from spacetape import SpacetapeError
from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.times import to_millis
from tests.formats.helios import packing
from tests.support import open_records


def clean(format, plan, **options):
    archive = open_records(SIMULATORS[format](plan), options=options)
    assert (archive.format, archive.simulated) == (format, True)
    assert packing.problems(archive) == []
    return archive


@pytest.mark.parametrize("format", ["helios-edr", "helios-rates", "helios-pha"])
@pytest.mark.parametrize(("bit_rate", "telemetry", "ratio", "cycle", "rolls"), packing.MODE_TABLE)
def test_every_mode_is_written_clean(format, bit_rate, telemetry, ratio, cycle, rolls):
    mode = {"bit-rate": bit_rate, "telemetry-format": telemetry, "pha-ratio": ratio}
    start = to_millis("1977-12-31 23:59:30")
    archive = clean(format, Plan(8, start, options=mode | {"spacecraft": "helios-2"}))
    series = archive.series["R1"]
    assert series.stop[0] == np.datetime64(start, "ms")
    assert set(np.diff(series.start).astype(int).tolist()) == {cycle * 125}
    if format != "helios-pha":
        assert archive.series["SR1A"].live_time[0] == rolls / 8
    if format != "helios-rates":
        assert bool(len(archive.tables["events"])) == bool(ratio)


def test_a_long_edr_tape_has_a_file_a_day_bursts_and_commands():
    archive = clean("helios-edr", Plan(1600, options={"spacecraft": "helios-2"}))
    assert len(archive.tapes[0].tape) == 1600 + 6 + 2
    assert len(archive.series["R1"]) == 1600 * 72 // 16
    assert archive.series["R1"].rate.max() > 100 * archive.series["R1"].rate[:100].mean()
    assert archive.tables["burst_memory"]["location"].tolist() == list(range(512))
    assert archive.tables["commands"]["octal"].tolist() == ["026"] * 4


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("helios-edr", {"first-half": "odd", "bit-rate": "4096"}),
        ("helios-edr", {"burst-bits": "highest-first", "spacecraft": "helios-2"}),
        ("helios-edr", {"command-time": "new-year"}),
        ("helios-edr", {"command-time": "day-zero"}),
        ("helios-orbit", {"calendar-scale": "ephemeris"}),
    ],
)
def test_probes_find_what_was_written(format, options):
    name, value = next(iter(options.items()))
    assert clean(format, Plan(12, options=options)).tapes[0].choices[name] == value


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("helios-edr", {"sector-bits": "highest-first"}),
        ("helios-rates", {"rate-words": "compressed", "day-one": "1970-01-01"}),
        ("helios-pha", {"amplitudes": "raw"}),
    ],
)
def test_an_option_reads_back_what_it_wrote(format, options):
    plain, other = clean(format, Plan(3)), clean(format, Plan(3, options=options), **options)
    assert SIMULATORS[format](Plan(3)) != SIMULATORS[format](Plan(3, options=options))
    assert packing.samples(other) == packing.samples(plain)
    for name, table in plain.tables.items():
        for column in table:
            np.testing.assert_array_equal(other.tables[name][column], table[column])


@pytest.mark.parametrize("characters", ["bare", "parity", "packed"])
def test_the_orbit_is_an_ellipse_like_that_of_helios(characters):
    table = clean("helios-orbit", Plan(4600, options={"characters": characters})).tables["orbit"]
    assert table["sun_distance"].min() == pytest.approx(0.31, abs=0.01)
    assert table["sun_distance"].max() == pytest.approx(0.98, abs=0.01)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (Plan(options={"bit-rate": "8", "telemetry-format": "5"}), "never format 5"),
        (Plan(options={"bit-rate": "9"}), "bit-rate"),
        (Plan(options={"bitrate": "8"}), "Did you mean bit-rate"),
        (Plan(start=0), "mission"),
    ],
)
def test_impossible_plans_are_refused(plan, words):
    with pytest.raises(SpacetapeError, match=words):
        SIMULATORS["helios-edr"](plan)
