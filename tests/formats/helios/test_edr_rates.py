import numpy as np
import pytest

from spacetape import Quality
from tests.formats.helios import packing
from tests.formats.helios.packing import (
    MISSING_FRAME,
    TEN,
    at,
    changed,
    counts,
    frames,
    logical_file,
    problem_kinds,
    problems,
    samples,
    stream,
)
from tests.support import open_records


def opened(packed, format=2, bit_rate=256, **arguments):
    return open_records([logical_file(packed, format, bit_rate)], **arguments)


def lost(archive, whole):
    """The names of the samples that `archive` lacks. It may have no others."""
    assert samples(archive) <= samples(whole)
    return sorted(sample[0] for sample in samples(whole) - samples(archive))


@pytest.mark.parametrize(("bit_rate", "format", "ratio", "cycle", "rolls"), packing.MODE_TABLE)
def test_every_mode_of_the_table(bit_rate, format, ratio, cycle, rolls):
    archive = opened(frames(stream(range(3, 12), ratio), format, bit_rate), format, bit_rate)
    period, expected = cycle / 8, set()
    live_times = {"SR": rolls / 8, "SX": rolls / 1024}
    for readout in range(3, 12):
        start = at(TEN + int(1000 * period * (readout - 4))).item()
        for name in packing.POSITIONS:
            values = np.ravel(counts(name, readout)).tolist()
            live_time = live_times.get(name[:2], period)
            expected.add((packing.series_name(name, readout), start, live_time, *values))
    assert samples(archive) == expected
    assert len(archive.series) == 85
    assert len(archive.tables["events"]) == 9 * 16 * ratio
    assert problems(archive) == []
    assert not archive.series["SR2B"].quality.any()


@pytest.mark.parametrize(("bit_rate", "format", "ratio"), [(256, 2, 1), (1024, 1, 3), (4096, 5, 5)])
def test_words_lead_to_their_bits_across_frames_and_records(bit_rate, format, ratio):
    # Beginning at odd places puts blocks and spare-bit words astride the records.
    blocks = stream(range(6 if format == 2 else 2), ratio)[4 if format == 2 else 1 :]
    packed = frames(blocks, format, bit_rate)[format == 5 :]
    readings = packing.assert_samples_lead_to_their_words(opened(packed, format, bit_rate))
    spare_words = [reading for reading in readings.values() if len(reading.parts) == 3]
    assert any(len({address >> 24 for address, _ in one.parts}) == 2 for one in spare_words)


def test_a_missing_frame_is_fill_and_costs_only_its_words():
    packed = frames(stream(range(4)))
    whole = opened(packed)
    packed[16 + 6] = packed[32 + 10] = MISSING_FRAME
    archive = opened(packed)
    assert lost(archive, whole) == ["R1", "R10B", "R11B", "R14C", "R8B", "SR1C", "SR2C", "SR3C"]
    assert [(f.kind, f.record, f.start, f.stop) for f in problems(archive)] == [
        ("fill", 2, at(TEN + 4500 * frame), at(TEN + 4500 * (frame + 1))) for frame in (22, 42)
    ]
    assert len(archive.tables["events"]) == 62


def test_missing_frames_may_keep_their_time_or_begin_the_file():
    packed = frames(stream(range(2)))
    packed[0], packed[20] = MISSING_FRAME, changed(MISSING_FRAME, 0, packed[20][:8])
    found = [(f.kind, f.start) for f in problems(opened(packed))]
    assert found == [("fill", at(TEN)), ("fill", at(TEN + 90_000))]


@pytest.mark.parametrize("filled", [True, False])
def test_words_are_never_joined_across_a_whole_lost_readout(filled):
    packed = frames(stream(range(4)))
    whole = opened(packed)
    # Line 9 of one readout is followed by line 10 of the next.
    packed[16 + 10 : 32 + 10] = [MISSING_FRAME] * 16 * filled
    archive = opened(packed)
    assert {"R14B", "R14C", "SR2B", "SR2C"} <= set(lost(archive, whole))
    assert problem_kinds(archive) == ["fill" if filled else "gap"]


def test_a_short_gap_is_bridged_only_if_the_frame_numbers_agree():
    packed = frames(stream(range(2), 3), 1, 1024)
    whole, place = opened(packed, 1, 1024), 4 * 10 + 1
    assert lost(opened(packed[:place] + packed[place + 1 :], 1, 1024), whole) == []
    renumbered = frames(stream(range(2), 3), 1, 1024, first_number=6)
    archive = opened(packed[:place] + renumbered[place + 1 :], 1, 1024)
    assert lost(archive, whole) == ["R14A", "R17A", "SR1A", "SR2A", "SR3A"]


def test_half_blocks_are_not_joined_across_missing_frames():
    packed = frames(stream(range(2), 5), 5, 4096)
    whole = opened(packed, 5, 4096)
    packed[12 * 4 + 1 : 12 * 5 + 1] = [MISSING_FRAME] * 12
    archive = opened(packed, 5, 4096)
    assert lost(archive, whole) == ["R1", "R2A", "R3A", "R4A", "R5A", "R6A", "R7A"]


def test_the_first_half_is_probed_and_can_be_forced():
    even, odd = (frames(stream(range(2), 5), 5, 4096, first_number=n) for n in (0, 1))
    archive = opened(odd, 5, 4096)
    assert samples(archive) == samples(opened(even, 5, 4096))
    assert archive.tapes[0].choices["first-half"] == "odd"
    assert not opened(odd, 5, 4096, options={"first-half": "even"}).series


def test_a_file_that_pairs_the_other_way_is_left_out_until_asked_for():
    later = frames(stream(range(2), 5), 5, 4096, start=TEN + 5 * 54_000, first_number=1)
    files = [logical_file(part, 5, 4096) for part in (frames(stream(range(5), 5), 5, 4096), later)]
    archive = open_records(files)
    assert (len(archive.series["R1"]), len(archive.tables["events"])) == (5, 5 * 80)
    assert [(f.kind, f.file) for f in problems(archive)] == [("data-quality", 2)]
    assert len(open_records(files, options={"first-half": "odd"}).series["R1"]) == 2


def test_files_of_like_size_that_pair_differently_do_not_cancel():
    later = frames(stream(range(2), 5), 5, 4096, start=TEN + 3 * 54_000, first_number=1)
    files = [logical_file(part, 5, 4096) for part in (frames(stream(range(3), 5), 5, 4096), later)]
    archive = open_records(files)
    assert len(archive.series["R1"]) == 3
    assert [(f.kind, f.file) for f in problems(archive)] == [("data-quality", 2)]


def test_half_blocks_that_fit_neither_way_are_not_decoded():
    archive = opened(frames([packing.event_block()] * 100, 5, 4096), 5, 4096)
    assert not archive.series
    assert len(archive.tables["events"]) == 0
    assert any("no answer fits" in finding.message for finding in archive.findings)


def test_a_repeat_counts_once_and_fills_in_what_the_first_copy_lost():
    blocks = stream([0]) + stream([1, 2], sectored=1) + stream([3], sectored=2)
    packed = frames(blocks)
    whole = opened(packed)
    assert [len(whole.series[name]) for name in ("SR1B", "SXR", "R20", "R1")] == [1, 3, 3, 4]
    packed[16 + 8] = packed[16] = MISSING_FRAME
    assert lost(opened(packed), whole) == []


def test_a_repeat_with_a_wrong_bit_is_a_finding():
    blocks = stream([0]) + stream([1], sectored=0)
    blocks[2 * (16 + 9)] = flipped(blocks[2 * (16 + 9)], 7)
    archive = opened(frames(blocks))
    assert archive.series["SR1A"].counts.tolist() == [counts("SR1", 0)]
    assert "comes again" in problems(archive)[0].message


def test_another_set_under_the_same_id_is_kept_with_a_finding():
    archive = opened(frames(stream([0]) + stream([1], sectored=8)))
    assert archive.series["SR1A"].counts.tolist() == [counts("SR1", 0), counts("SR1", 8)]
    assert "comes again" in problems(archive)[0].message


def test_the_xray_strips_have_their_share_of_the_rolls():
    packed = frames(stream([0]) + stream([1], narrow=True) + stream([2]))
    packed[32 + 4] = MISSING_FRAME
    archive = opened(packed)
    strips = archive.series["SXR"]
    assert strips.live_time.tolist() == [69 / 1024, 69 / 2048, 69 / 1024]
    assert strips.quality[1:].tolist() == [Quality.LIVE_TIME_ASSUMED] * 2
    assert strips.channel.no_anisotropy
    assert strips.channel.directions is None
    assert (archive.series["R20"].quality == Quality.LIVE_TIME_ASSUMED).all()


@pytest.mark.parametrize(
    ("option", "value", "name", "live_time"),
    [
        ("sector-rolls", 52, "SR1A", 6.5),
        ("sector-rolls", "unsynchronized", "SR1A", 9),
        ("spin-period", 2, "SR1A", 17.25),
        ("xray-strips", "narrow", "SXR", 69 / 2048),
        ("r20-live-time", "rolls", "R20", 69),
    ],
)
def test_options_change_the_live_time(option, value, name, live_time):
    archive = opened(frames(stream([0])), options={option: value})
    assert archive.series[name].live_time.tolist() == [live_time]
    assert any(f"as the option {option} says" in f.message for f in archive.findings)


@pytest.mark.parametrize(("word", "period"), [(b"\0\0", 1), (b"\xc0\0", 1), (b"\x50\0", 1.25)])
def test_without_a_usual_spin_word_the_live_time_is_assumed(word, period):
    archive = opened(frames(stream(range(2)), engineering=changed(bytes(18), 0, b"\xff" + word)))
    assert archive.series["SR1B"].live_time.tolist() == [69 * period / 8]
    assert archive.series["SR1B"].quality.tolist() == [Quality.LIVE_TIME_ASSUMED]


def test_blackout_is_measured_where_it_begins():
    archive = opened(frames(stream(range(2)) + stream(range(2, 5), 0), 3, 8), 3, 8)
    assert archive.series["R1"].live_time.tolist() == [2304, 2304, 1152, 1152, 1152]
    assert archive.series["R1"].quality.astype(bool).tolist() == [True, False, True, False, False]
    assert len(archive.series["SR1B"]) == 1
    assert problems(archive) == []


def test_a_mode_outside_the_table_has_its_rolls_flagged():
    archive = opened(frames(stream(range(2), 7), 1, 2048), 1, 2048)
    assert archive.series["R2B"].live_time.tolist() == [72]
    assert archive.series["R2B"].quality.tolist() == [Quality.GOOD]
    assert archive.series["SR1B"].quality.tolist() == [Quality.LIVE_TIME_ASSUMED]


def flipped(block, bit):
    """The documents count bits from 1."""
    return (int.from_bytes(block, "big") ^ 1 << (48 - bit)).to_bytes(6, "big")


@pytest.mark.parametrize("bit", [44, 45, 46, 47])
def test_a_wrong_line_number_costs_only_its_block(bit):
    blocks = stream(range(3))
    whole = opened(frames(blocks))
    blocks[2 * (16 + 4)] = flipped(blocks[2 * (16 + 4)], bit)
    archive = opened(frames(blocks))
    assert lost(archive, whole) == ["R2B", "R3B", "R4B"]
    assert problem_kinds(archive) == ["data-quality"]


def test_an_event_that_looks_like_the_next_line_is_no_rate():
    blocks = stream(range(3))
    whole = opened(frames(blocks))
    blocks[2 * (16 + 4) + 1] = packing.rate_blocks(9)[5]
    assert lost(opened(frames(blocks)), whole) == []


def test_the_majority_settles_the_sequence_id():
    blocks = stream(range(3))
    whole = opened(frames(blocks))
    blocks[2 * (16 + 5)] = flipped(blocks[2 * (16 + 5)], 43)
    archive = opened(frames(blocks))
    assert lost(archive, whole) == []
    assert archive.series["R5B"].quality.tolist() == [Quality.DATA_DOUBTFUL]
    assert archive.series["R8B"].quality.tolist() == [Quality.GOOD]
    assert problem_kinds(archive) == ["data-quality"]


def test_an_impossible_word_is_flagged():
    blocks = stream(range(2))
    blocks[2 * (16 + 4)] = changed(blocks[2 * (16 + 4)], 0, bytes([25 << 3]))
    archive = opened(frames(blocks))
    assert archive.series["R2B"].quality.tolist() == [Quality.BAD_WORD]
    assert problem_kinds(archive) == ["data-quality"]


@pytest.mark.parametrize(
    ("byte", "status", "kind", "flag"),
    [
        (15, 3, "data-quality", Quality.DATA_DOUBTFUL),
        (12, 4, "time-quality", Quality.TIME_DOUBTFUL),
    ],
)
def test_the_status_flags_the_words_of_its_frame(byte, status, kind, flag):
    packed = frames(stream(range(2)))
    packed[16 + 5] = changed(packed[16 + 5], byte, bytes([status]))
    archive = opened(packed)
    flagged = [name for name, series in archive.series.items() if series.quality[-1] & flag]
    assert flagged == ["R1", "R5B", "R6B", "R7B"]
    assert [(f.kind, f.offset) for f in problems(archive)] == [(kind, 3744 + 21 * 52)]


def test_a_block_of_ones_is_fill():
    blocks = stream(range(2))
    whole = opened(frames(blocks))
    blocks[2 * 15] = b"\xff" * 6
    archive = opened(frames(blocks))
    assert lost(archive, whole) == ["R17A", "SR1A", "SR2A", "SR3A"]
    assert problem_kinds(archive) == ["fill"]


@pytest.mark.parametrize(
    ("mode", "options", "pulses_per_second", "expected"),
    [
        ((4096, 5, 5), {}, 2048, 13_568),
        ((1024, 1, 3), {}, 2048, 17_664),
        ((128, 2, 1), {}, 2048, 35_328),
        ((64, 3, 1), {}, 2048, 70_656),
        ((32, 3, 1), {}, 2048, 141_312),
        ((16, 3, 1), {}, 2048, 282_624),
        ((8, 3, 1), {}, 2048, 565_248),
        ((8, 3, 0), {}, 2048, 282_624),
        ((8, 3, 1), {}, 8, 2208),
        ((4096, 5, 5), {"sector-rolls": 52}, 4096, 26_624),
    ],
)
def test_the_calibrators_counts_in_the_mode_tables(mode, options, pulses_per_second, expected):
    bit_rate, format, ratio = mode
    packed = frames(stream([0], ratio), format, bit_rate)
    archive = opened(packed, format, bit_rate, options=options)
    assert archive.series["SR1A"].live_time[0] * pulses_per_second == expected
