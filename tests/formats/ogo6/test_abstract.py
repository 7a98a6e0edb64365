import numpy as np
import pytest

from spacetape import Quality, SpacetapeError
from spacetape.pipeline.decoding import format_of
from tests.formats.ogo6.packing import (
    HEIGHT,
    RATE,
    SEQUENCE_MS,
    START,
    abstract_blocks,
    abstract_frames,
    at,
    c_record,
    d_record,
    flaw_kinds,
    flaws,
    opened,
    samples,
    sequences,
)

CLEAN = abstract_blocks(sequences(6))


def changed(index, block):
    return [*CLEAN[:index], block, *CLEAN[index + 1 :]]


def says(archive, words):
    return [finding for finding in archive.findings if words in finding.message]


@pytest.mark.parametrize(("day_shift", "time_shift"), [(32, 0), (0, 16), (28, 1), (10, 19)])
def test_the_day_and_time_are_found_wherever_they_are(day_shift, time_shift):
    archive = opened(abstract_blocks(sequences(6), day_shift=day_shift, time_shift=time_shift))
    assert archive.tapes[0].choices["time-bit"] == str(22 - time_shift)
    assert samples(archive) == samples(opened(CLEAN))


def test_without_orbit_records_nothing_is_decoded_until_the_user_answers():
    blocks = [CLEAN[1], CLEAN[2]]
    assert not opened(blocks).series
    assert says(opened(blocks), "no answer fits")
    archive = opened(blocks, day_bit=8, time_bit=22, year=1969)
    assert archive.series["D2D3D8"].stop[0] == at(SEQUENCE_MS)
    assert says(archive, "timing error of RMR")


def test_the_orbit_number_tells_the_year():
    assert str(opened(abstract_blocks(sequences(2), orbit=7470)).series["D1"].time[0])[:4] == "1970"
    assert not opened(abstract_blocks(sequences(2), orbit=5000)).series


@pytest.mark.parametrize(("code", "live_time"), [(0, 0.142875), (1, 0.0714375), (2, 0.017859375)])
@pytest.mark.parametrize("others", [[], CLEAN], ids=["alone", "beside others"])
def test_a_lone_sequence_takes_its_bit_rate_from_its_code(others, code, live_time):
    blocks = others + abstract_blocks(sequences(1), start=START + 900_000, rest=code << 44)
    guessed, told = (opened(blocks, **given).series["D5p"] for given in ({}, {"rate_bit": 3}))
    assert guessed.live_time[-1] == told.live_time[-1] == pytest.approx(live_time)
    assert guessed.quality[-1] & Quality.LIVE_TIME_ASSUMED
    assert not told.quality[-1] & Quality.LIVE_TIME_ASSUMED


def test_without_a_likely_code_a_lone_sequence_borrows_its_bit_rate_or_is_left_out():
    assert not opened(abstract_blocks(sequences(1), rest=0b10101 << 41)).series
    uncoded = abstract_blocks(sequences(3), frame_ms=72)
    archive = opened(uncoded + abstract_blocks(sequences(1), start=START + 900_000))
    assert archive.series["D5p"].live_time[-1] == 0.0714375
    assert says(archive, "as most on the tape do")


@pytest.mark.parametrize("start", [11_000, 24_001, 65_123, 111_366])
@pytest.mark.parametrize(("day_shift", "time_shift"), [(32, 0), (0, 16), (2, 11), (29, 2)])
def test_a_fraction_of_the_time_does_not_pass_for_it_after_midnight(start, day_shift, time_shift):
    layout = {"day_shift": day_shift, "time_shift": time_shift}
    blocks = abstract_blocks(sequences(2), start=start, **layout)
    blocks += abstract_blocks(sequences(1), start=start + 5 * SEQUENCE_MS, **layout)
    assert opened(blocks).series["D1D8"].stop[0] == at(start - START)


def test_the_day_of_a_d_record_after_midnight_is_not_that_of_the_sequences_before():
    layout = {"day_shift": 10, "time_shift": 19, "rest": 2, "day": 1, "orbit": 3045}
    blocks = abstract_blocks(sequences(2), start=86_348_705, frame_ms=18, **layout)
    assert str(opened(blocks).series["D1"].time[0])[:16] == "1970-01-01T23:59"


def test_options_move_the_inferred_fields():
    tape = sequences(2)
    tape[0][0].event = (1, 5, 6, 7)
    moved = {"analog_bytes": "8,7", "housekeeping_bits": "49,65,57", "event_bits": "11,16"}
    tables = opened(abstract_blocks(tape), **moved).tables
    assert tables["ratemeters"]["analog_D8"][0] == 50
    assert tables["housekeeping"]["range_temperature_word"][0] == 110
    assert tables["events"]["code"].tolist() == [4]
    assert opened(CLEAN, orbit_bytes="2-3", year=1969).tables["orbit"]["orbit"][0] == 2170 >> 8
    with pytest.raises(SpacetapeError, match="time-bit"):
        opened(CLEAN, time_bit=40)


def test_the_69_orbit_values():
    table = opened(CLEAN).tables["orbit"]
    assert len(table.headings) == 70
    assert table["time"].tolist() == [at(60_000 * n).item() for n in range(3)]
    numbers = {"latitude": 14, "B": 31, "gei_to_gse_11": 46, "gei_to_gsm_33": 63}
    for name, number in (numbers | {"suspect_flags": 69}).items():
        assert table[name][0] == number + 0.25
    assert (table["altitude"][0], table["L"][0], table["orbit"][0]) == (812, 7.5, 2170)


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (d_record(START + 60), "whole minute"),
        (d_record(START, altitude=99), "altitude"),
        (d_record(START, l_shell=101.5), "L value"),
        (d_record(START, day=0), "impossible"),
        (d_record(START, day=200), "far from"),
    ],
)
def test_the_checks_on_orbit_data(record, words):
    archive = opened(changed(1, record + CLEAN[1]))
    assert [finding.record for finding in flaws(archive)] == [2]
    assert says(archive, words)


def test_commands_and_what_they_do_to_the_rates():
    block = c_record(START + SEQUENCE_MS, status=0b001101) + CLEAN[1][30:]
    archive = opened(changed(1, block))
    table = archive.tables["commands"]
    assert [table[f"C{n}"][1] for n in range(1, 7)] == [1, 1, 0, 0, 1, 0]
    triggers = [table[f"{name}_trigger"][1] for name in ("flare", "cerenkov", "range")]
    assert (len(table), triggers) == (3, ["disabled", "D1’ and D3’", "D1 or D3"])
    assert says(archive, "Command C5 is on")


def test_a_sequence_may_go_on_in_the_next_block():
    first, rest = CLEAN[2][: 30 + 600], CLEAN[2][30 + 600 :]
    archive = opened([*CLEAN[:2], first, d_record(START + 60_000) + rest, *CLEAN[3:]])
    assert not flaws(archive)
    assert samples(archive) == samples(opened(CLEAN))


@pytest.mark.parametrize("stale", [CLEAN[1][530:560], CLEAN[1][533:563], CLEAN[0][4:34]])
def test_the_buffer_error_of_rmr_and_mr_tapes(stale):
    archive = opened(changed(2, stale + CLEAN[2]))
    assert any(
        f.record == 3 and f.kind in ("data-quality", "record-length") for f in flaws(archive)
    )
    assert samples(opened(CLEAN), lambda record: record != 2) <= samples(archive)
    assert samples(archive) <= samples(opened(CLEAN))


@pytest.mark.parametrize(
    ("byte", "bits", "words", "flag"),
    [
        (0, 1, "fill flag disagrees", Quality.DATA_DOUBTFUL),
        (5, 8, "Frame numbers disagree", Quality.DATA_DOUBTFUL),
        (1, 128, "time inconsistent", Quality.TIME_DOUBTFUL),
    ],
)
def test_the_checks_of_inputf(byte, bits, words, flag):
    block = bytearray(CLEAN[2])
    block[30 + 200 + byte] ^= bits
    archive = opened(changed(2, bytes(block)))
    assert [finding.record for finding in says(archive, words)] == [3]
    assert (archive.select(at(37_000), at(54_000)).series["D1D8"].quality & flag).all()
    assert (archive.tables["housekeeping"]["quality"][1:4] & flag).tolist() == [0, flag, 0]


@pytest.mark.parametrize(
    "block", [CLEAN[2][:-3], CLEAN[2] + b"\x40\0", CLEAN[2][:508] + CLEAN[2][511:]]
)
def test_a_block_of_the_wrong_length_gives_no_wrong_number(block):
    archive = opened(changed(2, block))
    [finding] = [finding for finding in flaws(archive) if finding.kind == "record-length"]
    assert finding.record == 3
    assert samples(opened(CLEAN), lambda record: record != 2) < samples(archive)
    assert samples(archive) <= samples(opened(CLEAN))


def test_a_wild_day_is_mended():
    archive = opened(changed(2, c_record(START + 2 * SEQUENCE_MS, day=50) + CLEAN[2][30:]))
    assert flaw_kinds(archive) == {"time-jump"}
    assert samples(archive) == samples(opened(CLEAN))


def test_negative_milliseconds():
    blocks = abstract_blocks(sequences(4), start=86_400_000 - SEQUENCE_MS - 500)
    early = [blocks[0], c_record(-500, day=307) + abstract_frames(sequences(2)[1]), *blocks[2:]]
    assert flaw_kinds(opened(early)) == {"time-quality"}
    assert samples(opened(early)) == samples(opened(blocks))


def rmr_blocks():
    """Cerenkov and flare events by turns, each decoded with the code of the other."""
    tape = sequences(2)
    rates = [count for count in range(217) if 217 <= HEIGHT.index(RATE[count]) < 255][:6]
    for turn, rate in enumerate(rates):
        tape[0][20 * turn].event = (1, 61 if turn else 120, 1, 1)
        tape[0][20 * turn + 1].event = (8, HEIGHT.index(RATE[rate]), 1, 1)
    tape[1][0].event = (4, 254, 1, 1)
    return abstract_blocks(tape), rates


def test_an_rmr_tape_is_detected():
    archive = opened(rmr_blocks()[0])
    assert says(archive, "repair-word-10=yes")
    assert archive.tables["events"]["quality"][2] == Quality.DATA_DOUBTFUL


def test_word_10_is_repaired_on_request():
    blocks, rates = rmr_blocks()
    archive = opened(blocks, repair_word_10=True)
    flare = archive.series["D5pD6p"]
    flare = flare.with_rows(flare.rows.take(np.arange(1, 120, 20)))
    assert flare.counts.tolist() == rates
    np.testing.assert_equal(archive.tables["events"]["HTC1"][::2], [120] * 6 + [np.nan])
    assert says(archive, "inversion failure")
    decoded = archive.tapes[0]
    values = {r.parts[0][0]: r.value for r in format_of(decoded).describe(decoded, 0)}
    assert [values[address] for address in flare.rows.read("address")] == rates
