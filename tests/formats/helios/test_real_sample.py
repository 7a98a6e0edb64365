"""The dump of Helios 2 telemetry in the Goddard guide, and the numbers worked out beside it."""

import numpy as np
import pytest

import spacetape
from spacetape import Quality
from spacetape.formats.helios.layout import CODE
from spacetape.formats.helios.readouts import COUNTERS
from spacetape.pipeline.decoding import format_of
from tests.formats.helios import packing
from tests.support import REAL_SAMPLE


@pytest.fixture(scope="module")
def real():
    return spacetape.open(REAL_SAMPLE)


@pytest.fixture(scope="module")
def readings(real):
    found = {}
    for reading in packing.readings_by_address(real).values():
        found.setdefault(reading.group, []).append(reading)
    return found


def values(readings, group, name):
    return [reading.value for reading in readings[group] if reading.name == name]


def test_it_is_recognised_and_has_no_flaw(real):
    assert (real.format, real.spacecraft, real.simulated) == ("helios-edr", "Helios 2", False)
    assert packing.problems(real) == []


def test_r9a_has_8769_counts_in_one_blackout_readout(real):
    series = real.series["R9A"]
    assert series.counts.tolist() == [8769]
    assert series.live_time.tolist() == [1152]
    assert series.start[0] == np.datetime64("1976-10-09T14:41:31.354")
    assert series.quality[0] == Quality.GOOD
    assert series.uncertainty[0] == pytest.approx((8769 + (64**2 - 1) / 12) ** 0.5 / 1152)


def test_the_first_readout_was_counted_under_another_mode(real):
    assert real.series["R9B"].quality.tolist() == [Quality.LIVE_TIME_ASSUMED, Quality.GOOD]


def test_the_repeated_sectored_set_counts_once(real):
    assert real.series["SR2F"].counts.tolist() == [[12, 8, 13, 11, 15, 6, 16, 14]]
    assert real.series["SR2F"].live_time[0] == pytest.approx(1104 * 0x3FAF / 16384 / 8)
    assert np.diff(real.series["SXR"].start).astype(int).tolist() == [2_304_750]
    assert len(real.series["R20"]) == 2


def test_the_first_frame_reads_as_the_guide_reads_it(readings):
    assert values(readings, "Label", "start_day") == [283]
    assert values(readings, "Frame 1", "event_time") == [52890604]
    assert values(readings, "Frame 1", "ground_time") == [43323711]
    assert values(readings, "Frame 1", "distribution_mode") == [7]
    assert values(readings, "Frame 1", "data_quality") == [4]
    assert values(readings, "Frame 1", "line") == [0, 1]
    assert values(readings, "Frame 1", "sequence_id") == [5]
    assert values(readings, "Frame 5", "sequence_id") == [5, 5]


def test_the_clock_is_the_guides(readings):
    (high,), (low,) = (values(readings, group, "clock") for group in ("Frame 1", "Frame 2"))
    assert (high, low) == (0xABC3, 0xBC07)
    assert (high & 0x7FFF) << 16 | low == 734247943


def test_r9_is_the_word_1369_from_three_lines(readings):
    (word,) = (reading for reading in readings["Frame 2"] if reading.name == "R9")
    assert (word.raw, word.value, len(word.parts)) == (0o2531, 13889, 3)
    assert word.raw == 1369


def test_engineering_values_are_near_their_nominal_ones(real):
    table = real.tables["housekeeping"]
    assert table["spin_period"][-1] == pytest.approx(60 / 60.3, rel=1e-3)
    assert table["supply_4v7"][-1] == pytest.approx(4.6, abs=0.05)
    assert table["supply_7v75"][-1] == pytest.approx(1.90 * 5 * 0xD3 / 255)
    assert table["het_temperature"][1] == pytest.approx(50 - 17.5 * 5 * 0x66 / 255)
    # Nothing has come yet in the first row, and in the last it is not sure whose word 40 is.
    assert np.isnan([table["supply_12v"][0], *table["het_temperature"][::2]]).all()


def test_every_sample_leads_to_its_word(real):
    packing.assert_samples_lead_to_their_words(real)


def test_the_first_preset_has_rates_and_sectors_to_show(real):
    panels = next(iter(format_of(real.tapes[0]).presets.values()))
    shown = [real.series[name] for panel in panels for name in real.match(panel)]
    assert 2 <= len(panels) <= 4
    assert any(series.channel.sectors for series in shown)


@pytest.mark.parametrize(("word", "count"), [(0b101010100000, 6), (0x07F, 0), (0xF80, 1)])
def test_worked_words(word, count):
    assert CODE.counts[word] == count
    assert packing.log_word(count) == word


def test_there_are_52_counters_with_the_documented_commutation():
    counters = COUNTERS.values()
    assert sum(8 if counter.sectored else 1 for counter in counters) == 52
    assert {counter.name: len(counter.positions) for counter in counters} == packing.POSITIONS
    # The guide says 56, but its own tally of the commutator positions comes to 64.
    assert sum(len(counter.positions) for counter in counters if not counter.sectored) == 64
