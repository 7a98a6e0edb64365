"""The switches of the experiment, as each kind of tape reports them, reach the samples."""

import struct

import numpy as np
import pytest

from spacetape import Quality
from tests.formats.helios.packing import (
    ENGINEERING,
    TEN,
    at,
    changed,
    frames,
    library_record,
    log_word,
    logical_file,
    orbit_label,
    orbit_record,
    pack,
    problem_kinds,
    problems,
    rates_page,
    stream,
    subcom,
    variable_block,
)
from tests.support import open_records

# The status word as the documents print it, first bit highest: 314 is the usual one.
USUAL, CALIBRATOR_A, CALIBRATOR_B, HIGH_VOLTAGE, SYNCHRONIZER = 0o314, 0o40, 0o20, 0o10, 0o4
WRITTEN = {"reversed": lambda word: int(f"{word:08b}"[::-1], 2), "inverted": lambda w: w ^ 0xFF}
FRAMES_PER_READOUT = 16
POWER_BYTE, SPIN_BYTE, STATUS_BYTE = 32, 33, 35


def flagged(archive, name, flag=Quality.DATA_DOUBTFUL):
    """The readouts, each 72 s after the last, whose samples have this flag."""
    series = archive.series[name]
    readout = (series.start - at(TEN)) // np.timedelta64(72, "s") + 1
    return readout[series.quality & flag > 0].tolist()


def flagged_seconds(table):
    time = table["time"][table.rows.read("quality") & Quality.DATA_DOUBTFUL > 0]
    return ((time - at(TEN)) / np.timedelta64(1, "s")).tolist()


def edr(packed, **arguments):
    return open_records([logical_file(packed)], **arguments)


def with_bytes(packed, readouts, byte, new):
    """In the frames of these readouts."""
    return [
        changed(frame, byte, new) if place // FRAMES_PER_READOUT in readouts else frame
        for place, frame in enumerate(packed)
    ]


def with_pulses(blocks, readouts):
    """R1, whose word is in the spare bits of lines 5 to 7, counts 2048 a second."""
    word, blocks = log_word(2048 * 72), list(blocks)
    for readout in readouts:
        for third in range(3):
            place = 2 * (16 * readout + 5 + third)
            spare = blocks[place][4] & 0xF0 | word >> 4 * third & 15
            blocks[place] = changed(blocks[place], 4, bytes([spare]))
    return blocks


def edr_with_status(word, written="reversed", pulses=(), **arguments):
    """Of eight readouts, the fourth and fifth have this status word."""
    packed = frames(with_pulses(stream(range(8)), pulses))
    return edr(
        with_bytes(packed, (3, 4), STATUS_BYTE, bytes([WRITTEN[written](word)])), **arguments
    )


def library(pages, options=None, **header):
    return open_records([[variable_block(library_record(pages, **header))]], options=options or {})


def rates_pages(format=2):
    return [rates_page(2 * page, format) for page in range(4)]


def pha_pages():
    particle = pack((0, 1), (1, 1), (2, 2), (15, 12), (22, 12), (29, 12), (0, 8))
    return [subcom() + struct.pack(">2h8i", 0, 0, *range(11, 19)) + particle * 32] * 4


def switched(pages, byte, value):
    """The second page, with readouts 2 and 3, has another value in this byte."""
    return [pages[0], changed(pages[1], byte, bytes([value])), *pages[2:]]


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize("calibrators", [CALIBRATOR_A, CALIBRATOR_B, CALIBRATOR_A | CALIBRATOR_B])
def test_a_calibrator_flags_its_readouts_and_the_next(written, calibrators):
    archive = edr_with_status(USUAL | calibrators, written, pulses=(4, 5))
    assert archive.series["R1"].rate[4] == pytest.approx(2048, rel=0.01)
    assert flagged(archive, "R1") == flagged(archive, "SXR") == [3, 4, 5]
    seconds = flagged_seconds(archive.tables["events"])
    assert (3 * 72 <= seconds[0] < 3 * 72 + 5) and (6 * 72 - 5 < seconds[-1] < 6 * 72)
    [finding] = [one for one in problems(archive) if "calibrator" in one.message]
    assert (finding.start, finding.stop) == (at(TEN + 3 * 72_000), at(TEN + 5 * 72_000))


def test_a_switch_may_have_moved_just_after_the_last_status_word():
    """Engineering frames 1 and 3 bring the word. Here each lasts a readout."""
    packed = frames(with_pulses(stream(range(10)), (4, 5, 6)))
    for readout in range(10):
        packed = with_bytes(packed, [readout], 13, bytes([readout % 4 << 3]))
    word = WRITTEN["reversed"](USUAL | CALIBRATOR_A)
    archive = edr(with_bytes(packed, (5, 6), STATUS_BYTE, bytes([word])))
    assert flagged(archive, "R1") == [3, 4, 5, 6, 7]


@pytest.mark.parametrize("written", WRITTEN)
def test_without_pulses_the_status_word_means_the_synchronizer(written):
    archive = edr_with_status(USUAL ^ SYNCHRONIZER, written)
    assert flagged(archive, "R1") == []
    assert flagged(archive, "SXR", Quality.LIVE_TIME_ASSUMED) == [0, 3, 4, 5]
    live_times = [archive.series[f"SR2{position}"].live_time[0] for position in "CDEFG"]
    assert live_times == [69 / 8, 69 / 8, 72 / 8, 72 / 8, 69 / 8]


@pytest.mark.parametrize("written", WRITTEN)
def test_without_high_voltage_there_are_no_xrays(written):
    archive = edr_with_status(USUAL ^ HIGH_VOLTAGE, written)
    assert flagged(archive, "SXR") == flagged(archive, "R20") == [3, 4, 5]
    assert flagged(archive, "R1") == flagged_seconds(archive.tables["events"]) == []


@pytest.mark.parametrize(("choice", "readouts"), [("reversed", [3, 4, 5]), ("ignored", [])])
def test_the_user_may_say_how_the_status_word_is_written(choice, readouts):
    archive = edr_with_status(USUAL | CALIBRATOR_A, options={"status-word": choice})
    assert flagged(archive, "R1") == readouts
    assert any("as the option status-word says" in one.message for one in archive.findings)


@pytest.mark.parametrize("words", [b"\xff\x40\0\0", bytes(4), b"\xff" * 4])
def test_a_status_word_that_has_not_come_tells_nothing(words):
    archive = edr(with_bytes(frames(stream(range(6))), (0, 1), POWER_BYTE, words))
    assert flagged(archive, "R1") == flagged(archive, "SXR") == []
    assert archive.series["SR1B"].live_time[0] == 69 / 8


def test_nothing_is_counted_with_the_power_off():
    archive = edr(with_bytes(frames(stream(range(8))), (3, 4), POWER_BYTE, b"\0"))
    assert flagged(archive, "R1") == [3, 4, 5]
    assert "power" in problems(archive)[0].message


def test_the_self_check_is_no_xrays():
    blocks = stream(range(6))
    line_4 = 2 * (16 * 2 + 4)
    blocks[line_4] = changed(blocks[line_4], 4, bytes([blocks[line_4][4] | 0x08]))
    archive = edr(frames(blocks))
    assert (flagged(archive, "SXR"), flagged(archive, "R20")) == ([2, 3], [])
    assert "self-check" in problems(archive)[0].message
    assert flagged(edr_with_status(USUAL | 1), "SXR") == [3, 4, 5]


@pytest.mark.parametrize(
    ("byte", "value", "names"),
    [
        (35, 0, ["R1", "R20", "SXR"]),
        (38, 1, ["R1", "R20", "SXR"]),
        (39, 1, ["R1", "R20", "SXR"]),
        (40, 0, ["R20", "SXR"]),
        (43, 1, ["SXR"]),
        (47, 64, ["SXR"]),
        *((byte, 1, []) for byte in (36, 37, 42)),
        (45, 64, []),
    ],
)
def test_the_switches_of_library_tapes(byte, value, names):
    rates, pha = (library(switched(pages, byte, value)) for pages in (rates_pages(), pha_pages()))
    for name in ("R1", "R20", "SXR"):
        assert flagged(rates, name) == ([2, 3, 4] if name in names else [])
    assert len(problems(rates)) == bool(names)
    assert flagged(pha, "R1") == flagged(rates, "R1")
    assert len(problems(pha)) == ("R1" in names)
    seconds = flagged_seconds(pha.tables["events"])
    assert seconds == ([144 + 2.25 + 4.5 * n for n in range(48)] if "R1" in names else [])


def test_in_format_5_each_readout_has_its_switches():
    mode = {"format": 5, "bit_rate": 4096, "ratio": 5, "page_ms": 108_000}
    quality = library(switched(rates_pages(5), 44 + 38, 1), **mode).series["R1"].quality
    assert np.flatnonzero(quality).tolist() == [3, 4]


@pytest.mark.parametrize(("choice", "readouts"), [("zero-is-on", range(8)), ("ignored", [])])
def test_the_user_may_say_what_the_status_bytes_mean(choice, readouts):
    archive = library(switched(rates_pages(), 38, 1), {"status-bytes": choice})
    assert flagged(archive, "R1") == list(readouts)


def test_a_blank_subcom_set_tells_nothing():
    pages = rates_pages()
    pages[1] = changed(pages[1], 0, bytes(44))
    assert flagged(library(pages), "SXR") == []


def test_the_synchronizer_sets_the_live_time_on_rates_tapes():
    pages = [changed(page, 41, b"\0") for page in rates_pages()]
    series = library(pages).series["SR1A"]
    assert series.live_time.tolist() == [9, 9]
    assert series.quality.tolist() == [Quality.LIVE_TIME_ASSUMED] * 2
    overruled = library(pages, {"sector-rolls": "table"}).series["SR1A"]
    assert (overruled.live_time.tolist(), overruled.quality.any()) == ([69 / 8] * 2, False)


@pytest.mark.parametrize("word", [0xFFFF, 0x0001, 0x5000, 0x3E00, 0x4100])
def test_a_spin_word_that_its_neighbours_contradict_is_replaced(word):
    """The fourth record has it, and the last sectors of readouts 13 to 17."""
    packed = frames(stream(range(32)), engineering=changed(ENGINEERING, 1, b"\x3f\xc0"))
    packed[216:288] = [changed(one, SPIN_BYTE, word.to_bytes(2, "big")) for one in packed[216:288]]
    archive = edr(packed)
    assert set(archive.series["SXR"].live_time) == {69 * 0x3FC0 / 16384 / 1024}
    assert flagged(archive, "SXR", Quality.LIVE_TIME_ASSUMED) == [0, 13, 14, 15, 16, 17]
    assert problem_kinds(archive) == ["data-quality"]


@pytest.mark.parametrize("rpm", [-1, 6, 58, 62, 600])
def test_a_wrong_spin_rate_on_a_rates_tape(rpm):
    pages = [rates_page(2 * page, rpm=rpm if page == 1 else 60) for page in range(4)]
    archive = library(pages)
    assert set(archive.series["SXR"].live_time) == {69 / 1024}
    assert flagged(archive, "SXR", Quality.LIVE_TIME_ASSUMED) == [2, 3]
    impossible = archive.tables["housekeeping"].rows.read("quality") == Quality.BAD_WORD
    assert impossible.tolist() == [False, rpm not in (58, 62), False, False]


@pytest.mark.parametrize(("rpms", "doubted"), [([60, 61, 60, 60], False), ([58] * 4, True)])
def test_the_rolls_fit_a_readout_down_to_58_point_9_rpm(rpms, doubted):
    archive = library([rates_page(2 * page, rpm=rpm) for page, rpm in enumerate(rpms)])
    assert archive.series["SXR"].live_time[::2] == pytest.approx(69 * 60 / np.array(rpms) / 1024)
    assert archive.series["SXR"].quality.astype(bool).tolist() == [doubted] * 8


@pytest.mark.parametrize(("status", "readouts"), [(1, []), (2, [1, 2])])
def test_an_uncorrectable_ground_time_makes_the_event_time_doubtful(status, readouts):
    archive = edr(with_bytes(frames(stream(range(4))), (1, 2), 12, bytes([status])))
    assert flagged(archive, "R1", Quality.TIME_DOUBTFUL) == readouts
    assert (archive.tables["events"].rows.read("quality") > 0).sum() == 16 * len(readouts)
    assert problem_kinds(archive) == (["time-quality"] if readouts else [])


@pytest.mark.parametrize(
    ("seconds", "doubted"), [(440, False), (504, False), (576, False), (432, True), (720, True)]
)
def test_an_edited_record_may_end_inside_its_last_page(seconds, doubted):
    for pages in (rates_pages(), pha_pages()):
        archive = library(pages, stop=TEN + 1000 * seconds)
        assert archive.series["R1"].quality.astype(bool).tolist() == [doubted] * 8


def test_words_that_are_lost_between_records_out_of_order_are_reported():
    """The second record ends with readout 8, and the others in the middle of one."""
    label, *records = logical_file(frames(stream(range(18))))
    archive = open_records([[label, *(records[n] for n in (0, 2, 1, 3))]])
    assert len(archive.series["R1"]) == 18
    seams = [one for one in problems(archive) if "out of order" in one.message]
    assert sorted(one.stop for one in seams) == [at(TEN + 324_000 * n) for n in (1, 2, 3)]


def test_the_first_readout_with_new_strips_was_counted_with_the_old():
    pages = [rates_page(2 * page, register=32 * (page > 1)) for page in range(4)]
    assert flagged(library(pages), "SXR", Quality.LIVE_TIME_ASSUMED) == [4]


@pytest.mark.parametrize(
    ("xrays", "options", "doubted"),
    [(0, {}, True), (9, {}, False), (9, {"xray-voltage": "telemetry"}, True)],
)
def test_xrays_belie_a_high_voltage_that_is_never_on(xrays, options, doubted):
    pages = [changed(page, 40, b"\0") for page in rates_pages()]
    for r20 in (56 + 4 * 51, 56 + 4 * 103):
        pages = [changed(page, r20, struct.pack(">i", xrays)) for page in pages]
    archive = library(pages, options)
    assert len(flagged(archive, "SXR")) == 8 * doubted
    assert any("xray-voltage" in finding.message for finding in archive.findings)


def test_a_long_gap_in_a_file_of_two_days_does_not_pass_as_a_step_back():
    first, second = (frames(stream(range(9)), start=hour * 3_600_000) for hour in (22, 20))
    archive = open_records([logical_file(first + second, start="77 326 220000", stop="327 201100")])
    doubted = archive.series["R1"].quality & Quality.TIME_DOUBTFUL > 0
    assert doubted.tolist() == [True] * 9 + [False] * 9


def test_the_orbits_calendar_is_not_averaged():
    table = open_records([[orbit_label(), orbit_record(0), orbit_record(60)]]).tables["orbit"]
    names = ("year", "month", "day", "hour", "minute")
    assert {table.headings[name].role for name in names} == {"category"}
