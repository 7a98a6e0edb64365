"""What experiment and abstract tapes have in common, on both."""

import numpy as np
import pytest

from spacetape import Quality
from spacetape.model.address import record_of
from spacetape.pipeline.decoding import format_of
from tests.formats.ogo6.packing import (
    ZEROS,
    Frame,
    at,
    flaw_kinds,
    flaws,
    frames,
    opened,
    sequences,
)

SUBCOMMUTATED = [
    "D1",
    "D2",
    "D3",
    "D4",
    "D5",
    "D6",
    "D7",
    "D8",
    "D1p",
    "D2p",
    "D3p",
    "D4p",
    "D6p",
    "D1D2D8",
    "clock",
]


def test_every_rate_has_its_place_in_the_commutator(write):
    archive = opened(write(sequences(3)))
    assert not flaws(archive)
    assert list(archive.series) == [
        "D1D8",
        "D2D8",
        "D2D3D8",
        "D5p",
        "Cerenkov",
        *SUBCOMMUTATED,
        "D5pD6p",
    ]
    for place, name in enumerate(["D1D8", "D2D8", "D2D3D8"]):
        assert archive.series[name].counts.tolist() == [10 + place] * 128
        assert archive.series[name].stop[0] == at(144 * place)
    assert archive.series["D5p"].counts[:2].tolist() == [100, 103]
    assert archive.series["Cerenkov"].counts[:2].tolist() == [101, 104]
    for step, name in enumerate(SUBCOMMUTATED):
        assert (
            archive.series[name].counts.tolist() == [217 if name == "clock" else 102 + 3 * step] * 8
        )


@pytest.mark.parametrize(
    ("frame_ms", "short", "long"),
    [(144, 0.142875, 0.430875), (72, 0.07144, 0.21544), (18, 0.01786, 0.05386)],
)
def test_the_sampling_intervals_of_table_3(write, frame_ms, short, long):
    series = opened(write(sequences(2), frame_ms=frame_ms)).series
    assert series["D5p"].live_time == pytest.approx(short, abs=5e-6)
    assert series["D1"].live_time == pytest.approx(long, abs=5e-6)
    assert series["D1D8"].start[0] == at(-round(1000 * long))


def test_a_tape_that_changes_its_bit_rate(write):
    later = write(sequences(2), frame_ms=18, start=42_600_000)
    series = opened(write(sequences(2)) + later).series["D1D8"]
    assert (series.start[86], series.stop[87]) == (at(600_000 - 54), at(600_054))
    assert series.live_time[[85, 86]] == pytest.approx([0.430875, 0.05386], abs=1e-5)


def test_the_worked_rates(write):
    tape = sequences(2)
    tape[0][5].event = (8, 112, 1, 2)
    tape[0][44] = Frame(12, 134, overflow=(114,))
    series = opened(write(tape)).series
    assert series["D5pD6p"].rate[5] == pytest.approx(784, abs=0.5)
    # The document rounds its steps to five places.
    assert series["clock"].rate[0] == pytest.approx(1332.27, abs=0.05)
    assert series["clock"].quality[0] == Quality.OVERFLOW
    tape[0][0] = Frame(25, 100, overflow=(113,))
    fast = opened(write(tape, frame_ms=18)).series["D1D8"]
    assert (fast.counts[0], fast.rate[0]) == (217, pytest.approx(4.56e3, abs=5))


def test_overflow_of_the_flare_counters(write):
    tape = sequences(2)
    tape[0][0], tape[0][3] = Frame(10, 200, overflow=(114,)), Frame(10, 100, overflow=(114,))
    tape[0][127].event, tape[0][127].overflow = (8, 95, 1, 2), (10,)
    series = opened(write(tape)).series
    expected = [0.142875 * (1 - clock / 190.5) for clock in (8, 125, 95)]
    assert [*series["D5p"].live_time[:2], series["D5pD6p"].live_time[127]] == pytest.approx(
        expected
    )


def test_a_reading_that_leaves_no_live_time_is_dropped(write):
    tape = sequences(2)
    tape[0][0], tape[0][3] = Frame(216, 100, overflow=(113,)), Frame(10, 167, overflow=(114,))
    archive = opened(write(tape))
    assert len(archive.series["D1D8"]) == len(archive.series["D5p"]) == 85
    assert ["no live time" in finding.message for finding in flaws(archive)] == [True]


def test_fill_is_left_out_and_takes_the_overflow_flags_of_the_frame_before(write):
    tape = sequences(2)
    for frame in tape[0][4:10]:
        frame.fill = True
    archive = opened(write(tape))
    [fill] = flaws(archive)
    assert (fill.kind, fill.start, fill.stop) == ("fill", at(4 * 144), at(10 * 144))
    series = archive.series["D1D8"]
    assert series.stop[:3].tolist() == [at(144 * n).item() for n in (0, 3, 12)]
    assert series.quality[:3].tolist() == [0, Quality.NEAR_FILL, 0]


def test_the_phase_is_carried_through_sequences_without_a_sync_frame(write):
    tape = sequences(3)
    for frame in tape[0] + tape[2]:
        frame.fill = frame.w114 == ZEROS
    archive = opened(write(tape))
    assert archive.series["D1"].counts.tolist() == [102] * 8
    assert flaw_kinds(archive) == {"fill"}


def test_rates_are_left_out_when_no_sync_frame_names_them(write):
    tape = sequences(2)
    for frame in tape[0] + tape[1]:
        frame.fill = frame.w114 == ZEROS
    archive = opened(write(tape))
    assert list(archive.series) == ["D5pD6p"]  # which is not commutated
    assert any("No sync frame" in finding.message for finding in flaws(archive))


def test_a_change_of_phase_is_followed_and_reported(write):
    archive = opened(write([frames(0), frames(2)]))
    assert set(archive.series["D1"].counts) == {102}
    assert ["changes phase" in finding.message for finding in flaws(archive)] == [True]


def test_a_stray_sync_word_is_outvoted(write):
    tape = sequences(2)
    tape[0][3].w114 = ZEROS
    archive = opened(write(tape))
    assert set(archive.series["D1D8"].counts) == {10}
    assert archive.series["D1D8"].quality[0] == Quality.DATA_DOUBTFUL


def test_data_lines_off_and_word_parity(write):
    tape = sequences(2)
    tape[0][3], tape[1][1].bad_parity = Frame(ZEROS, ZEROS), (113,)
    archive = opened(write(tape))
    assert [finding.kind for finding in flaws(archive)] == ["data-quality", "parity"]
    assert len(archive.series["D1D8"]) == 85
    assert archive.series["D1D8"].quality[42] == Quality.DAMAGED


def test_events_by_type(write):
    tape = sequences(2)
    events = [(1, 120, 2, 3), (4, 5, 6, 7), (6, 0b00010111, 8, 9), (8, 61, 10, 11), (3, 1, 1, 1)]
    for frame, event in zip(tape[0][1:], events, strict=False):
        frame.event = event
    table, nan = opened(write(tape)).tables["events"], np.nan
    labels = [table.headings["type"].labels[kind] for kind in table["type"]]
    assert labels == ["Cerenkov", "range", "range-range", "flare", "illegal"]
    np.testing.assert_equal(table["HTC1"], [120, 5, nan, nan, nan])
    np.testing.assert_equal(table["HTC3"], [3, 7, 9, 11, 1])
    assert (table["range_low"][2], table["range_high"][2]) == (0b0111, 0b0001)
    assert table["quality"].tolist() == [0, 0, 0, 0, Quality.BAD_WORD]
    assert table["time"][0] == at(144)


def test_housekeeping_and_ratemeters(write):
    tables = opened(write(sequences(2))).tables
    status = tables["housekeeping"]
    assert status["range_temperature_word"][0] == 100
    assert "range_temperature" not in status.columns
    assert (status["bus_voltage"][0], status["calibration_1_4"][0]) == (11, 21)
    assert tables["commands"]["range_trigger"].tolist() == ["D1, or D2 and D3"]
    assert tables["ratemeters"]["analog_D4p"].tolist() == [50] * 256
    other = opened(write(sequences(2)), volts_per_count=0.02).tables["housekeeping"]
    assert (other["range_temperature"][0], other["cerenkov_temperature"][0]) == (19.6, 16.2)


def test_new_year_1970(write):
    orbit = {"orbit": 3031} if write.__name__ == "abstract_blocks" else {}
    archive = opened(write(sequences(4), day=365, start=86_370_000, **orbit))
    assert not flaws(archive)
    assert archive.series["D2D3D8"].stop[-1] == np.datetime64("1970-01-01T00:00:43.296")


def test_the_year_and_the_frame_length_can_be_forced(write):
    series = opened(write(sequences(2)), year=1971, frame_ms=72).series["D2D8"]
    assert series.stop[0] == np.datetime64("1971-11-02T11:40:00.072")


def test_every_sample_leads_to_a_reading_of_its_counts(write):
    tape = sequences(2)
    tape[0][127].overflow, tape[0][127].event = (10, 113, 114), (8, 9, 1, 2)
    tape[1][7].event, tape[1][9].fill = (8, 30, 1, 2), True
    archive = opened(write(tape))
    decoded = archive.tapes[0]
    readings = {
        reading.parts[0][0]: reading
        for index in range(len(decoded.tape))
        for reading in format_of(decoded).describe(decoded, index)
    }
    assert len(archive.series) == 21
    for name, series in archive.series.items():
        columns = series.rows.read("address"), series.counts, series.quality
        for address, counts, quality in zip(*columns, strict=True):
            reading = readings[address]
            if name == "D5pD6p" and not counts:
                assert "D5pD6p counted none" in reading.meaning
                continue
            assert (reading.value, reading.meaning.split(".")[0]) == (counts, name)
            assert ("Overflow" in reading.meaning) == bool(quality & Quality.OVERFLOW)
    for name in ("housekeeping.bus_voltage", "ratemeters.analog_D8", "events.HTC2"):
        table, column = name.split(".")
        series = archive.tables[table].as_series(column)
        address = series.rows.read("address")[-1]
        assert record_of(address) == len(decoded.tape) - 1
        assert readings[address].value == series.rate[-1]
