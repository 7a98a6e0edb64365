from datetime import datetime

import numpy as np
import pytest

from spacetape.model.quality import Quality
from tests.formats.imp import packing
from tests.formats.imp.checks import assumption, flagged, flaw_kinds, flaws, samples
from tests.formats.imp.packing import HIGH, LOW, SPIN_S, at, cpme_counts, cpme_file
from tests.support import open_records

IMP8 = "7307801"


def open_cpme(*args, options=None, **kwargs):
    return open_records([cpme_file(*args, **kwargs)], options=options or {})


@pytest.fixture(scope="module")
def clean():
    return open_cpme()


@pytest.mark.parametrize("page_ms", [HIGH, LOW])
def test_value_k_starts_k_less_one_periods_after_its_page(page_ms):
    archive = open_cpme(page_ms=page_ms)
    assert (archive.format, archive.spacecraft, flaws(archive)) == ("imp-cpme", "IMP-7", [])
    for number in range(1, 26):
        values, byte = (4, 264 + 8 * number) if number <= 7 else (2, 296 + 4 * number)
        places = [(page, k) for page in range(24) for k in range(values)]
        series = archive.series[f"R{number}"]
        assert series.counts.tolist() == [cpme_counts(page, byte + 2 * k) for page, k in places]
        assert list(series.start) == [at(page + (k - 1) / values, page_ms) for page, k in places]
        assert series.live_time == pytest.approx(page_ms / 1000 / values)


@pytest.mark.parametrize(
    ("name", "label", "byte", "snapshots"),
    [
        ("Se1", "E1", 16, [0, 1, 2, 3]),
        ("Se2_0", "E2A", 80, [0, 2]),
        ("Se2_1", "E3", 80, [1, 3]),
        ("Se3_1", "P1", 144, [1, 3]),
        ("Se4_2", "Z1", 208, [2]),
    ],
)
def test_sectors_are_named_by_the_snapshot_that_reads_them(clean, name, label, byte, snapshots):
    series, places = clean.series[name], [(page, s) for page in range(24) for s in snapshots]
    expected = [[cpme_counts(page, byte + 16 * s + 2 * n) for n in range(8)] for page, s in places]
    assert series.counts.tolist() == expected
    assert list(series.start) == [at(page + (s - 1) / 4) for page, s in places]
    assert (series.channel.label, series.channel.directions) == (label, None)


@pytest.mark.parametrize(
    ("satellite", "page_ms", "mode", "seconds"),
    [
        ("7207301", HIGH, "oa", 3 * SPIN_S / 8),
        ("7207301", LOW, "oa", 3 * SPIN_S / 8),
        (IMP8, HIGH, "oa", SPIN_S / 8),
        ("7207301", HIGH, "tm", 0.16),
        ("7207301", LOW, "tm", 0.64),
        (IMP8, HIGH, "tm", 0.32),
        (IMP8, LOW, "tm", 1.28),
    ],
)
def test_the_live_time_of_a_sector(satellite, page_ms, mode, seconds):
    archive = open_cpme(
        range(8), satellite=satellite, page_ms=page_ms, options={"sector-mode": mode}
    )
    assert archive.series["Se1"].live_time == pytest.approx(seconds)
    assert set(archive.series["Se1"].quality) == {Quality.NO_DIRECTION * (mode == "tm")}
    assert not archive.series["R1"].quality.any()


def test_passbands_are_known_for_imp_8_alone(clean):
    series = open_cpme(range(8), satellite=IMP8).series
    assert series["R19"].channel.title == "R19 P2 0.5–0.96 MeV"
    assert series["R9"].channel.title == "R9 A4 4.2–12 MeV/nucleon"
    assert series["Se3_1"].channel.passband == (0.29, 0.5)
    assert series["R23"].channel.passband is None
    assert not any(one.channel.passband for one in clean.series.values())
    bare = open_cpme(range(8), satellite=IMP8, options={"labels": "none"})
    assert bare.series["R19"].channel.title == "R19"


def test_the_word_order_is_probed_and_can_be_forced(clean):
    archive = open_cpme(reverse=True)
    assert "taken as reversed" in assumption(archive, "word-order")
    assert samples(archive) == samples(clean)
    assert samples(open_cpme(options={"word-order": "reversed"})) != samples(clean)


def test_words_that_fit_no_order_give_tables_but_no_series():
    archive = open_cpme(patch={272: b"\x0c\x03" * 36})
    assert "no answer fits" in assumption(archive, "word-order")
    assert (len(archive.series), len(archive.tables["housekeeping"])) == (0, 24)


def test_bits_above_a_word_make_it_bad():
    archive = open_cpme(changes={2: {"patch": {372: b"\x04\x1f"}}})
    assert flagged(archive.series["R19"], Quality.BAD_WORD) == [4]
    assert flaw_kinds(archive) == ["data-quality"]


@pytest.mark.parametrize(
    ("sequence", "lost"),
    [
        (0, "R10 R12 R13 R18 R19 R22 R23"),
        (1, "R1 R8 R14 R15"),
        (6, "Se1 Se2_1 R2"),
        (11, "Se3_0 Se4_2 R3 R4 R5 R6 R7"),
        (12, "R9 R16 R17 R24 R25"),
        (13, "R1 R11 R20 R21"),
    ],
)
def test_fill_costs_what_table_ii_reads_in_that_sequence(clean, sequence, lost):
    archive = open_cpme(changes={5: {"fill": [sequence]}})
    missing = set(samples(clean)) - set(samples(archive))
    assert sorted(name for name, _ in missing) == sorted(lost.split())
    assert samples(archive).items() <= samples(clean).items()
    assert [(f.kind, f.start, f.stop) for f in flaws(archive)] == [("fill", at(5), at(6))]


def test_zeros_beside_fill_are_fill_where_the_documents_disagree_on_the_sequence(clean):
    archive = open_cpme(changes={5: {"fill": [2], "patch": {288: bytes(2)}}})
    assert len(archive.series["R3"]) == len(clean.series["R3"]) - 1
    assert flagged(archive.series["R4"], Quality.NEAR_FILL) == [20]


def test_options_change_what_the_flags_mean(clean):
    changes = {5: {"fill": [1], "patch": {416: b"\2"}}}
    assert flaw_kinds(open_cpme(changes=changes)) == ["fill", "time-quality"]
    ignoring = open_cpme(changes=changes, options={"fill-flag": "none", "time-flags": "ignore"})
    assert (flaws(ignoring), samples(ignoring)) == ([], samples(clean))


@pytest.mark.parametrize(("year", "written"), [(1974, 74), (1999, 99), (2000, 0), (2006, 6)])
def test_the_year_may_have_two_digits(year, written):
    start = datetime(year, 3, 1)
    archive = open_cpme(range(8), satellite=IMP8, start=start, patch={0: written.to_bytes(2)})
    assert (archive.series["R1"].stop[0].item(), flaws(archive)) == (start, [])


def test_a_page_of_zeros_is_a_gap():
    archive = open_cpme(changes={5: {"patch": {0: bytes(520)}}})
    assert [(f.kind, f.start, f.stop) for f in flaws(archive)] == [("gap", at(5), at(6))]


def test_each_id_record_sets_the_bit_rate_of_what_follows():
    slow = packing.cpme_records(range(2, 10), page_ms=LOW)
    records = [packing.cpme_id(), *packing.cpme_records(range(8)), packing.cpme_id(page_ms=LOW)]
    archive = open_records([packing.chunked(records + slow, 2)])
    series = archive.series["R1"]
    assert sorted(series.live_time) == [5.12] * 33 + [20.48] * 31
    assert series.stop[flagged(series, Quality.LIVE_TIME_ASSUMED)].tolist() == [at(8).item()]
    assert not flaws(archive, "data-quality", "gap", "overlap")


def test_the_spacing_of_pages_beats_the_id_record():
    archive = open_records([[packing.cpme_id(), *packing.cpme_records(page_ms=LOW)]])
    assert set(archive.series["R1"].live_time) == {20.48}
    assert [(f.kind, f.record) for f in flaws(archive)] == [("data-quality", 1)]


@pytest.mark.parametrize(("spin", "spacecraft"), [(8350, "IMP-7"), (16_640, "IMP-8")])
def test_without_an_id_record_the_spin_tells_the_spacecraft(spin, spacecraft):
    files = [packing.cpme_records(spin=spin)]
    archive = open_records(files)
    assert (archive.spacecraft, flaw_kinds(archive)) == (spacecraft, ["data-quality"])
    assert "spin period" in assumption(archive, "spacecraft")
    assert open_records(files, options={"spacecraft": "IMP-8"}).spacecraft == "IMP-8"


@pytest.mark.parametrize(("satellite", "seconds"), [("7207301", 3 * 1.25 / 8), (IMP8, 2.5 / 8)])
def test_without_a_spin_period_the_nominal_one_is_flagged(satellite, seconds):
    series = open_cpme(range(8), satellite=satellite, spin=0).series["Se1"]
    assert series.live_time == pytest.approx(seconds)
    assert set(series.quality) == {Quality.LIVE_TIME_ASSUMED}


def test_analog_values_are_in_volts_and_missing_during_fill():
    table = open_cpme(changes={1: {"fill": [1]}}).tables["housekeeping"]
    assert table["AP16"] == pytest.approx(0)
    np.testing.assert_allclose(table["AP1"][:3], [5, np.nan, 5])
    assert table["AP32_or_48"][0] == pytest.approx(5.75 - 0.025 * 114)


def test_orbit_items_are_numbered_columns_with_their_own_time():
    orbit = open_cpme(orbit_lag=1).tables["orbit"]
    assert (len(orbit), len(orbit.headings)) == (6, 79)
    assert (orbit["day"][0], orbit["item_3"][0], orbit["item_79"][5]) == (158, 3, -79)
    assert abs(orbit["time"][1] - at(5)) < np.timedelta64(16, "ms")
    by_album = open_cpme(orbit_lag=1, options={"orbit-time": "album"}).tables["orbit"]
    assert by_album["time"][1] == at(4)


def test_orbit_items_that_are_no_time_stand_at_their_album():
    archive = open_cpme(orbit_lag=5000)
    assert "taken as album" in assumption(archive, "orbit-time")
    assert list(archive.tables["orbit"]["time"]) == [at(page) for page in range(0, 24, 4)]
