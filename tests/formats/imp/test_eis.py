from datetime import datetime

import numpy as np
import pytest

from spacetape.formats.imp.eis.layout import CELSIUS
from spacetape.model.quality import Quality
from tests.formats.imp import packing
from tests.formats.imp.checks import assumption, flagged, flaw_kinds, flaws, samples
from tests.formats.imp.packing import HIGH, LOW, SPIN_S, at, eis_file, f_counts, sector_counts
from tests.support import open_records


def open_eis(*args, options=None, **kwargs):
    return open_records([eis_file(*args, **kwargs)], options=options or {})


@pytest.fixture(scope="module")
def clean():
    return open_eis()


def test_a_clean_tape_raises_only_assumptions(clean):
    assert (clean.format, clean.spacecraft, clean.simulated) == ("imp-eis", "IMP-7", False)
    assert list(clean.series) == [*"ABCE", *(f"F{n}_{s}" for n in "12345" for s in "1234")]
    assert not flaws(clean)
    assert not any(series.quality.any() for series in clean.series.values())


@pytest.mark.parametrize("page_ms", [HIGH, LOW])
def test_sectors_were_counted_in_the_page_before_over_14_spins(page_ms):
    archive = open_eis(page_ms=page_ms)
    for rate, name in enumerate("ABCE"):
        series = archive.series[name]
        expected = [[sector_counts(page, rate, s) for s in range(8)] for page in range(12)]
        assert series.counts.tolist() == expected
        assert series.start[0] == at(-1, page_ms)
        assert set(series.stop - series.start) == {np.timedelta64(18_266, "ms")}
        assert series.live_time == pytest.approx(14 * SPIN_S / 8)
        assert series.channel.directions == (76, 31, 346, 301, 256, 211, 166, 121)
    assert pytest.approx(18.26, abs=0.01) == 8 * series.live_time[0]
    assert not flaws(archive)


@pytest.mark.parametrize(
    ("name", "seconds", "expected"),
    [
        # Where counting began, in pages; and the page and the word that report it.
        ("F1_4", 10.24, [(0, 0, 1), (0.5, 1, 0)]),
        ("F1_1", 10.24, [(-0.5, 0, 0), (3, 3, 1)]),
        ("F2_3", 10.24, [(1, 1, 3), (1.5, 2, 2)]),
        ("F3_2", 5.12, [(2, 2, 5), (2.25, 2, 6), (2.5, 2, 7), (2.75, 3, 4)]),
        ("F4_4", 5.12, [(0, 0, 9), (0.25, 0, 10), (0.5, 0, 11), (0.75, 1, 8)]),
        ("F5_1", 5.12, [(-0.25, 0, 12), (3, 3, 13), (3.25, 3, 14), (3.5, 3, 15)]),
    ],
)
def test_f_rates_are_named_by_the_page_in_which_they_were_counted(clean, name, seconds, expected):
    series = clean.series[name]
    for row, (begins, page, slot) in enumerate(expected):
        assert (series.start[row], series.counts[row]) == (at(begins), f_counts(page, slot))
    assert series.live_time == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("arrangement", "option", "answer"),
    [
        ({"note5_first": False}, "rate-alignment", "note6-first"),
        ({"reversed_sectors": True}, "sector-order", "reversed"),
        ({"odd": False}, "event-parity", "even"),
    ],
)
def test_probes_find_the_other_arrangement_and_options_overrule_them(
    clean, arrangement, option, answer
):
    archive = open_eis(**arrangement)
    assert f"taken as {answer}" in assumption(archive, option)
    assert samples(archive) == samples(clean)
    assert not flaws(archive)
    wrong = open_eis(options={option: answer})
    assert samples(wrong) != samples(clean) or flaws(wrong, "parity")


def test_a_probe_that_finds_no_fit_decodes_nothing_that_depends_on_it():
    archive = open_eis(words={348: [0b00110011] * 32})
    assert list(archive.series) == list("ABCE")
    assert "no answer fits" in assumption(archive, "rate-alignment")
    assert len(archive.tables["events"]) == 12 * 32


def test_an_impossible_word_is_kept_and_flagged():
    archive = open_eis(changes={5: {"words": {288: [0b00000000, 0b11000000]}}})
    assert flagged(archive.series["B"], Quality.BAD_WORD) == [5]
    assert [(f.kind, f.record, f.start) for f in flaws(archive)] == [("data-quality", 3, at(5))]


def test_the_stamp_belongs_to_the_first_sequence_that_is_not_fill(clean):
    archive = open_eis(changes={4: {"fill": range(6)}})
    assert [(f.kind, f.start, f.stop) for f in flaws(archive)] == [("fill", at(4), at(5))]
    lost = set(samples(clean)) - set(samples(archive))
    assert lost == {("F1_1", at(3.5).item()), *((f"F{n}_1", at(3.75).item()) for n in "345")}
    assert flagged(archive.series["A"], Quality.NEAR_FILL) == [4]
    partly_filled = archive.series["F3_4"]
    assert partly_filled.start[flagged(partly_filled, Quality.NEAR_FILL)] == at(4)
    assert len(archive.tables["events"]) == 12 * 32 - 12


def test_the_clock_tells_whether_a_partly_filled_sequence_was_stamped():
    only_its_last_frames = {"fill": [0], "words": {20: 0b00000010}}
    archive = open_eis(changes={4: only_its_last_frames, 8: {"words": {20: 0b00000010}}})
    assert archive.series["A"].start.tolist() == [at(page - 1).item() for page in range(12)]


def test_a_page_of_fill_yields_no_sample_and_no_gap():
    archive = open_eis(changes={4: {"fill": range(16)}, 6: {"fill": [9], "words": {268: [0] * 10}}})
    assert (len(archive.series["A"]), len(archive.series["B"])) == (10, 11)
    assert flaw_kinds(archive) == ["fill", "fill"]


def test_the_clock_of_a_page_of_fill_is_ignored():
    archive = open_eis(changes={4: {"fill": range(16), "words": {214: [0xFFF] * 3}}})
    assert [(f.kind, f.start) for f in flaws(archive)] == [("fill", at(4))]


def test_the_flag_for_fill_is_an_option():
    as_the_text_says = {3: {"words": {20: [0b01010101] * 16}}}
    assert not flaws(open_eis(changes=as_the_text_says))
    assert flaw_kinds(open_eis(changes=as_the_text_says, options={"fill-flag": 1})) == ["fill"]


def test_zero_pages_that_pad_the_last_record_are_no_flaw():
    archive = open_eis(range(9))
    assert len(archive.series["A"]) == 9
    assert not flaws(archive)


@pytest.mark.parametrize(
    ("words", "kind", "flag"),
    [
        ({12: 0b01010100}, "time-quality", Quality.TIME_DOUBTFUL),
        ({18: 0b10010101}, "time-quality", Quality.TIME_DOUBTFUL),
        ({50: 0b00000011}, "data-quality", Quality.DATA_DOUBTFUL),
        ({2: 0}, "data-quality", Quality.LIVE_TIME_ASSUMED),
        ({232: [0, 0], 256: [255, 255]}, "data-quality", Quality.LIVE_TIME_ASSUMED),
    ],
)
def test_a_flaw_in_one_page_flags_that_page(clean, words, kind, flag):
    archive = open_eis(changes={6: {"words": words}})
    assert [(f.kind, f.start, f.stop) for f in flaws(archive)] == [(kind, at(6), at(7))]
    assert flagged(archive.series["A"], flag) == [6]
    assert samples(archive) == samples(clean)


def test_a_wild_page_number_is_flagged():
    archive = open_eis(changes={6: {"words": {218: (64_000 + 16 * 7) % 4096}}})
    assert flaw_kinds(archive) == ["clock-drift", "data-quality"]
    assert flagged(archive.series["A"], Quality.DATA_DOUBTFUL) == [6]


def test_of_two_spin_periods_that_disagree_the_usual_one_counts(clean):
    assert samples(open_eis(changes={6: {"words": {234: packing.mirror(48)}}})) == samples(clean)


def test_the_spin_period_can_be_forced():
    assert open_eis(options={"spin-period": 1.6}).series["A"].live_time == pytest.approx(2.8)


@pytest.mark.parametrize("page_ms", [HIGH, LOW])
def test_in_tm_mode_sectors_share_the_page_and_have_no_direction(page_ms):
    archive = open_eis(page_ms=page_ms, changes={page: {"tm": True} for page in range(6, 12)})
    series = archive.series["C"]
    assert series.live_time == pytest.approx([14 * SPIN_S / 8] * 7 + [page_ms / 8000] * 5)
    assert list(series.stop[7:]) == [at(page, page_ms) for page in range(7, 12)]
    assert flagged(series, Quality.NO_DIRECTION) == list(range(7, 12))
    assert flagged(series, Quality.LIVE_TIME_ASSUMED) == [6]
    assert not archive.series["F1_1"].quality.any()
    assert archive.tables["housekeeping"]["tm_mode"].tolist() == [0] * 6 + [1] * 6
    assert np.count_nonzero(archive.tables["events"]["quality"] & Quality.NO_DIRECTION) == 6 * 32


def test_the_page_before_a_change_of_mode_is_found_by_its_time_and_not_by_its_place():
    later = eis_file(range(4, 8), {page: {"tm": True} for page in range(4, 8)})
    series = open_records([later, eis_file(range(4))]).series["C"]
    assert flagged(series, Quality.LIVE_TIME_ASSUMED) == [4]


def test_events_follow_figure_11_and_table_5():
    codes = ["010", "011", "001", "000", "100", "101", "111", "110"]
    words = {
        412 + 12 * n: packing.event_channels("11000010100001", code, 1, 0, 0x2A5, 0x1234)
        for n, code in enumerate(codes)
    }
    events = open_eis(words=words).tables["events"]
    assert events["sector"][:8].tolist() == list(range(8))
    row = {name: events[name][0] for name in ("R", "C", "Z", "A", "B")}
    assert row == {"R": 0b11000010100001, "C": 1, "Z": 0, "A": 0x2A5, "B": 0x1234}
    assert events.headings["highest_R"].labels[events["highest_R"][0]] == "R7"
    assert (events["time"][2], events["A"][31], events["B"][63]) == (at(1 / 16), 32, 1)
    assert not events["quality"].any()
    mirrored = open_eis(options={"amplitude-order": "lowest-first"}).tables["events"]
    assert (mirrored["A"][0], mirrored["B"][32]) == (512, 4096)


@pytest.mark.parametrize("channel", range(6))
def test_any_flipped_bit_of_an_event_breaks_its_parity(channel):
    words = {412 + 12 * bit: packing.event_channels() for bit in range(8)}
    for bit, event in enumerate(words.values()):
        event[channel] ^= 1 << bit
    archive = open_eis(range(4), {1: {"words": words}})
    assert np.flatnonzero(archive.tables["events"]["quality"]).tolist() == list(range(32, 40))
    assert [(f.kind, f.start) for f in flaws(archive)] == [("parity", at(1))]


def test_the_temperature_is_read_in_odd_pages(clean):
    table = clean.tables["housekeeping"]
    np.testing.assert_equal(table["temperature"][:4], [np.nan, 14.0, np.nan, 14.0])
    assert table["spin_period"] == pytest.approx(SPIN_S)
    assert (table["bit_rate"][0], table["experiment_power"][0]) == (1600, 1)


@pytest.mark.parametrize(("ohms", "celsius"), [(10_000, 25), (30_000, 0)])
def test_table_4_fits_a_thermistor_of_10_kilohms_and_not_the_30_of_figure_6(ohms, celsius):
    shunted = ohms * 100_000 / (ohms + 100_000)
    count = 230 - 40 * 7.75 * shunted / (shunted + 39_200)
    assert np.interp(count, range(31, 201), CELSIUS[31:201]) == pytest.approx(celsius, abs=0.4)


def test_table_4_ends_where_it_is_printed_to():
    np.testing.assert_equal(CELSIUS[[30, 31, 116, 200, 201]], [np.nan, -40.1, -0.04, 46.6, np.nan])


def test_an_unusual_data_type_flags_its_file():
    bypass = [packing.eis_header(data_type="0001"), *eis_file(range(4))[1:]]
    archive = open_records([bypass, eis_file(range(4, 8))])
    assert flagged(archive.series["A"], Quality.DATA_DOUBTFUL) == [0, 1, 2, 3]
    assert [(f.file, f.record) for f in flaws(archive)] == [(1, 1)]


@pytest.mark.parametrize("date", [datetime(1976, 12, 31), datetime(1977, 1, 1)])
def test_days_roll_over_new_year_whichever_day_the_header_names(date):
    start = datetime(1976, 12, 31, 23, 58)
    archive = open_eis(start=start, date=date)
    assert archive.series["A"].start[[1, -1]].tolist() == [start, packing.moment(10, start=start)]
    assert not flaws(archive)


def test_a_file_without_a_header_takes_the_year_of_another(clean):
    archive = open_records([eis_file(range(8))[1:], eis_file(range(8, 12))])
    assert samples(archive) == samples(clean)
    assert [(f.kind, f.file, f.record, f.offset) for f in flaws(archive)] == [
        ("data-quality", 1, 1, 0)
    ]


def test_without_any_header_the_year_is_a_flagged_guess_until_it_is_given(clean):
    guessed = open_records([eis_file()[1:]])
    assert "taken as 1973" in assumption(guessed, "year")
    assert flagged(guessed.series["A"], Quality.TIME_DOUBTFUL) == list(range(12))
    told = open_records([eis_file()[1:]], year=1974)
    assert samples(told) == samples(clean)
    assert not told.series["A"].quality.any()


def test_the_year_overrules_the_header():
    assert open_records([eis_file()], year=1975).series["A"].stop[0].item().year == 1975


@pytest.mark.parametrize("date", [datetime(1976, 6, 7), datetime(1974, 12, 20)])
def test_a_header_with_a_wrong_date_does_not_move_its_file(clean, date):
    files = [eis_file(range(4)), eis_file(range(4, 8), date=date), eis_file(range(8, 12))]
    archive = open_records(files)
    assert samples(archive) == samples(clean)
    assert [(f.file, f.record) for f in flaws(archive)] == [(2, 1)]
