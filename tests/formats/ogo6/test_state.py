"""Commands, status bits and special words, applied to the samples that they speak of."""

import math

import numpy as np
import pytest

from spacetape import Quality, analysis
from spacetape.pipeline.decoding import format_of
from tests.formats.ogo6.packing import (
    START,
    ZEROS,
    Frame,
    abstract_blocks,
    at,
    d_record,
    experiment_file,
    flaws,
    label,
    opened,
    orbit_file,
    sequences,
)

DOUBTFUL, MENDED = Quality.DATA_DOUBTFUL, Quality.OVERFLOW | Quality.NEAR_FILL


def frames_of(series, flag=0):
    """The frames, counted through the tape, whose samples have this flag."""
    frame = (series.stop - at(0)).astype(int) // 144
    return frame[series.quality & flag == flag].tolist()


def inspected(archive):
    decoded = archive.tapes[0]
    records = (format_of(decoded).describe(decoded, index) for index in range(len(decoded.tape)))
    return {value.parts[0][0]: value for record in records for value in record}


def names_shown(archive, name):
    shown = inspected(archive)
    return {shown[a].meaning.split(".")[0] for a in archive.series[name].rows.read("address")}


def test_command_c6_swaps_two_rates(write):
    """The second place of word 113 reads 11, and the third 12."""
    archive = opened(write(sequences(2), commands=[{6}, {6}]))
    for name, counts in (("D1D8", 10), ("D2D8", 12), ("D2D3D8", 11)):
        assert set(archive.series[name].counts) == {counts}
        assert not frames_of(archive.series[name], DOUBTFUL)
        assert names_shown(archive, name) == {name}


def test_command_c5_makes_a_rate_count_d3(write):
    archive = opened(write(sequences(2), commands=[{5}, {5}]))
    series = archive.series
    assert frames_of(series["D3D8"]) == frames_of(series["D2D3D8"], DOUBTFUL) == [*range(2, 256, 3)]
    assert frames_of(series["D3D8"], DOUBTFUL) == frames_of(series["D2D8"], DOUBTFUL) == []
    assert (set(series["D3D8"].counts), names_shown(archive, "D3D8")) == ({12}, {"D3D8"})


def test_with_c5_and_c6_both_rates_are_unknown(write):
    archive = opened(write(sequences(2), commands=[{5, 6}, {5, 6}]))
    assert "D3D8" not in archive.series
    for name in ("D2D8", "D2D3D8"):
        assert (archive.series[name].quality & DOUBTFUL).all()
        assert names_shown(archive, name) == {"A commutated rate"}


def test_a_command_comes_somewhere_between_two_readings_of_the_status(write):
    """It is read in frames 199 and 327, and counting takes three frames."""
    series = opened(write(sequences(4), commands=[(), (), {6}, {6}])).series
    flagged = frames_of(series["D2D8"], DOUBTFUL) + frames_of(series["D2D3D8"], DOUBTFUL)
    assert sorted(flagged) == [frame for frame in range(200, 331) if frame % 3]
    assert series["D2D8"].counts[[0, -1]].tolist() == [11, 12]
    series = opened(write(sequences(4), commands=[(), (), {5}, {5}])).series
    assert not frames_of(series["D2D8"], DOUBTFUL)
    assert frames_of(series["D2D3D8"], DOUBTFUL)[0] == 200


def test_a_command_between_acquisitions_casts_no_doubt(write):
    later = write(sequences(2), start=START + 600_000, commands=[{6}, {6}])
    series = opened(write(sequences(2)) + later).series["D2D8"]
    assert (series.counts.tolist(), frames_of(series, DOUBTFUL)) == ([11] * 85 + [12] * 85, [])


@pytest.mark.parametrize("frame", [Frame(1, 1, fill=True), Frame(ZEROS, ZEROS)])
def test_a_status_that_was_not_received_is_no_command(write, frame):
    tape = sequences(3)
    tape[1][71] = frame
    archive = opened(write(tape, commands=[(), {1, 2, 3, 4, 5, 6}, ()]))
    assert not frames_of(archive.series["D2D8"], DOUBTFUL)
    assert (len(archive.series["D5pD6p"]), len(archive.tables["commands"])) == (383, 1)
    assert archive.tables["housekeeping"]["quality"].tolist() == [0, Quality.NEAR_FILL, 0]


def test_an_acquisition_without_a_status_does_not_borrow_one_unflagged(write):
    tape = sequences(2)
    tape[0][71].fill = tape[1][71].fill = True
    later = write(tape, start=START + 600_000, commands=[{6}, {6}])
    series = opened(write(sequences(2)) + later).series["D2D8"]
    assert (series.quality & DOUBTFUL != 0).tolist() == (series.time > at(300_000)).tolist()


@pytest.mark.parametrize(
    ("station", "flag"), [(0b010, DOUBTFUL), (0b001, DOUBTFUL), (0b111, Quality.TIME_DOUBTFUL)]
)
def test_the_flags_of_the_ground_station_reach_all_of_their_frame(write, station, flag):
    tape = sequences(2)
    tape[0][6].station, tape[0][6].event = station, (8, 3, 1, 1)
    archive = opened(write(tape))
    assert [(f.start, f.stop) for f in flaws(archive)] == [(at(6 * 144), at(7 * 144))]
    for name in ("D1D8", "D5p", "D5pD6p"):
        assert frames_of(archive.series[name], flag) == [6]
    assert archive.tables["events"]["quality"].tolist() == [flag]


def test_an_abstract_tape_that_never_tells_of_sync_keeps_its_flags_elsewhere():
    tape = sequences(2)
    for frame in tape[0] + tape[1]:
        frame.station = 0
    assert not flaws(opened(abstract_blocks(tape)))
    forced = opened(abstract_blocks(tape), station_flags="yes")
    assert (forced.series["D1D8"].quality & DOUBTFUL).all()


def test_bad_parity_of_word_9_casts_doubt_on_the_overflow_flags_in_it(write):
    tape = sequences(2)
    tape[0][4].event, tape[0][4].bad_parity = (1, 1, 1, 1), (9,)
    series = opened(write(tape)).series
    assert frames_of(series["D1D8"], DOUBTFUL) == [3]
    assert frames_of(series["D5pD6p"], Quality.DAMAGED) == [4]


def test_a_flexible_format_flags_its_file():
    later = experiment_file(sequences(2), start=START + 600_000)
    archive = opened([*experiment_file(sequences(2)), label(flex=1), *later[1:]])
    assert archive.tables["housekeeping"]["quality"].tolist() == [0, 0, DOUBTFUL, DOUBTFUL]


@pytest.mark.parametrize("wrong", [Frame(12, 134), Frame(12, 90, overflow=(114,))])
def test_a_wrong_test_clock_casts_doubt_on_its_sequence(write, wrong):
    tape = sequences(3)
    tape[1][12] = wrong
    archive = opened(write(tape))
    assert ["test clock" in finding.message for finding in flaws(archive)] == [True]
    assert frames_of(archive.series["D1D8"], DOUBTFUL) == [*range(129, 256, 3)]
    series = opened(write(tape), test_clock="no").series
    assert (frames_of(series["D1D8"], DOUBTFUL), frames_of(series["clock"], DOUBTFUL)) == (
        [],
        [140],
    )


def test_a_test_clock_that_is_never_right_tells_nothing_of_the_others(write):
    tape = sequences(2)
    for frame in (tape[0] + tape[1])[44::48]:
        frame.overflow = ()
    archive = opened(write(tape))
    assert (archive.series["clock"].quality == DOUBTFUL).all()
    assert not frames_of(archive.series["D1D8"], DOUBTFUL)
    assert any("in 5 of 5 readings" in finding.message for finding in archive.findings)


def saturated(count, reading=134):
    tape = sequences(count)
    for frame in (frame for sequence in tape for frame in sequence):
        frame.w113, frame.overflow = reading, (113, *frame.overflow)
    return tape


def test_an_overflow_has_the_error_of_its_clock(write):
    series = opened(write(saturated(2, 200))).series
    relative = math.hypot(1 / math.sqrt(217), 1 / 15.4375 / math.sqrt(12))
    assert series["D1D8"].uncertainty[0] / series["D1D8"].rate[0] == pytest.approx(relative)
    assert series["D5p"].uncertainty[0] == pytest.approx(10 / 0.142875)


def test_a_flag_lost_to_fill_is_taken_from_the_neighbours(write):
    tape = saturated(2)
    for number in (9, 12, 44):
        tape[0][number].overflow, tape[0][number + 1].fill = (), True
    archive = opened(write(tape))
    assert frames_of(archive.series["D1D8"], MENDED) == [9, 12, 255]
    assert archive.series["D1D8"].rate == pytest.approx(1332.27, abs=0.05)
    assert frames_of(archive.series["clock"], MENDED) == [44]
    series = opened(write(tape), lost_overflow="none").series["D1D8"]
    assert (series.counts[3], series.quality[3]) == (134, Quality.NEAR_FILL)
    assert "flag is lost" in inspected(archive)[series.rows.read("address")[3]].meaning


def test_the_flag_is_lost_before_a_missing_sequence_and_at_the_end(write):
    tape = saturated(5)
    tape[1][127].overflow = tape[4][127].overflow = ()
    records = write(tape)
    del records[-3]
    archive = opened(records)
    series = archive.series["D1D8"]
    assert frames_of(series, MENDED) == [255, 639]
    assert analysis.statistics(series).mean == pytest.approx(1332.27, abs=0.05)
    assert "flag is lost" in inspected(archive)[series.rows.read("address")[-1]].meaning


def test_the_flag_is_lost_when_the_lines_go_off(write):
    tape = saturated(2)
    tape[0][9].overflow, tape[0][10] = (), Frame(ZEROS, ZEROS)
    assert frames_of(opened(write(tape)).series["D1D8"], MENDED)[0] == 9


@pytest.mark.parametrize(
    ("around", "reading", "after"),
    [(134, 134, ()), (3, 210, (113,)), (214, 216, (113,))],
    ids=["one neighbour did not overflow", "nearer as a count", "no live time as a clock"],
)
def test_otherwise_a_lost_overflow_stays_unknown(write, around, reading, after):
    tape = saturated(2, around)
    tape[0][9], tape[0][10].fill, tape[0][12].overflow = Frame(reading, 100), True, after
    series = opened(write(tape)).series["D1D8"]
    assert (series.counts[3], series.quality[3]) == (reading, Quality.NEAR_FILL)


def test_the_flare_rate_loses_its_overflow_flag_too(write):
    tape = sequences(2)
    for frame in tape[0][:20]:
        frame.event, frame.overflow = (8, 95, 1, 1), (10,)
    tape[0][9].overflow, tape[0][10].fill, tape[0][30].fill = (), True, True
    series = opened(write(tape)).series["D5pD6p"]
    assert frames_of(series, Quality.NEAR_FILL) == frames_of(series, MENDED) == [9]
    assert series.rate[9] == pytest.approx(217 / 0.142875 / (1 - 95 / 190.5))


@pytest.mark.parametrize(("zeros", "samples"), [("all", 256), ("idle", 254), ("none", 2)])
def test_a_frame_without_a_flare_event_counted_none(write, zeros, samples):
    tape = sequences(2)
    tape[0][5].event, tape[1][5].event = (8, 2, 1, 1), (8, 1, 1, 1)
    tape[0][6].event, tape[0][7].event = (4, 9, 1, 1), (3, 9, 1, 1)
    series = opened(write(tape), **({} if zeros == "all" else {"flare_zeros": zeros})).series[
        "D5pD6p"
    ]
    assert analysis.statistics(series).mean == pytest.approx(3 / (samples * 0.142875))
    assert frames_of(series, DOUBTFUL) == [7] * (zeros == "all")  # its code is illegal


def test_a_disabled_flare_telescope_gives_no_zeros(write):
    series = opened(write(sequences(3), commands=[(), {1}, {1}])).series["D5pD6p"]
    assert (frames_of(series), frames_of(series, DOUBTFUL)) == ([*range(128)], [*range(72, 128)])


def with_attitude(*words, **options):
    blocks = abstract_blocks(sequences(2))
    return opened([d_record(START, attitude=words) + blocks[0][556:], blocks[1]], **options)


@pytest.mark.parametrize(
    ("no_data", "options", "vectors"),
    [
        (1, {}, ["roll_axis", "field_body"]),
        (6, {}, ["pitch_axis", "yaw_axis", "field_body"]),
        (2, {"missing_attitude": "all"}, ["roll_axis", "pitch_axis", "yaw_axis", "field_body"]),
        (56, {}, []),
    ],
)
def test_attitude_that_is_not_available_is_no_number(no_data, options, vectors):
    archive = with_attitude(0, no_data, 0, **options)
    table, expected = archive.tables["orbit"], [f"{name}_{x}" for name in vectors for x in "xyz"]
    assert [name for name in table.headings if np.isnan(table[name]).any()] == expected
    assert [v.name for v in inspected(archive).values() if v.value != v.value] == expected
    assert (len(flaws(archive)), table["roll_axis_x"][1]) == (bool(vectors), 19.25)


@pytest.mark.parametrize(
    ("words", "flag"), [((-1, 0, 0), DOUBTFUL), ((0, 0, 4), DOUBTFUL), ((0, 0, 8), 0)]
)
def test_suspect_attitude_is_flagged(words, flag):
    assert with_attitude(*words).tables["orbit"]["quality"].tolist() == [flag, 0]


def test_status_words_are_not_averaged():
    archive = opened(abstract_blocks(sequences(2), commands=[(), {2}]))
    assert np.isnan(archive.tables["housekeeping"].as_series("command_status").average("1d").rate)
    points = opened(orbit_file([[306, START + 60_000 * n] for n in range(6)]))
    categories = {
        name
        for table in (*archive.tables.values(), *points.tables.values())
        for name, heading in table.headings.items()
        if heading.role == "category"
    }
    assert categories == {
        *("command_status", "r1_status", "r2_status", "rr_mode", "frame_length", "type"),
        *("C1", "C2", "C3", "C4", "C5", "C6", "orbit", "day", "special"),
        *("attitude_flag", "no_data_flags", "suspect_flags"),
    }
