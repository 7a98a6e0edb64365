"""The state of the instrument and of the telemetry applies to the period that counted."""

import struct

import numpy as np
import pytest

from spacetape.model.quality import Quality
from tests.formats.imp import packing
from tests.formats.imp.checks import assumption, flagged, flaw_kinds, flaws, open_flat, samples
from tests.formats.imp.packing import HIGH, LOW, SPIN_S, at, cpme_file, eis_file
from tests.support import open_records

IMP7, IMP8 = "7207301", "7307801"
ON, TM = 0x88, 0x22


def open_eis(*args, **kwargs):
    return open_records([eis_file(*args, **kwargs)])


def open_cpme(*args, options=None, **kwargs):
    return open_records([cpme_file(*args, **kwargs)], options=options or {})


def spin_channels(ticks):
    return [packing.mirror(ticks % 256), packing.mirror(ticks // 256)]


def eis_spin(ticks):
    return {"words": {232: spin_channels(ticks), 256: spin_channels(ticks)}}


@pytest.mark.parametrize("page_ms", [HIGH, LOW])
@pytest.mark.parametrize("readings", [[0, 0], [ON, 0], [0, ON], [0x80, 0]])
def test_what_was_counted_with_the_power_off_is_flagged_wherever_it_is_read(page_ms, readings):
    archive = open_eis(page_ms=page_ms, changes={6: {"words": {198: readings}}})
    off, on = at(6, page_ms), at(7, page_ms)
    for series in archive.series.values():
        counted = (series.start >= off) & (series.start < on)
        assert series.quality.tolist() == (counted * Quality.DATA_DOUBTFUL).tolist(), series.name
    assert flagged(archive.series["A"], Quality.DATA_DOUBTFUL) == [7]
    assert np.flatnonzero(archive.tables["events"]["quality"]).tolist() == list(range(192, 224))
    assert [(f.kind, f.start, f.stop) for f in flaws(archive)] == [("data-quality", off, on)]


def test_the_power_stays_off_through_fill_and_into_another_file():
    off = {"words": {198: [0, 0]}}
    first = eis_file(range(8), {5: off, 6: {"fill": [4, 12]}, 7: off})
    series = open_records([eis_file(range(8, 12)), first]).series["A"]
    assert flagged(series, Quality.DATA_DOUBTFUL) == [6, 7, 8]


def test_a_flag_whose_two_bits_disagree_is_not_believed():
    archive = open_eis(changes={6: {"words": {198: [0x80, 0x08], 206: [0x20, 0]}}})
    assert not flaws(archive)
    assert not archive.series["A"].quality.any()


def test_a_page_in_which_the_mode_changes_has_no_known_live_time():
    changes = {6: {"words": {206: [0, TM]}}} | {page: {"tm": True} for page in range(7, 12)}
    assert flagged(open_eis(changes=changes).series["A"], Quality.LIVE_TIME_ASSUMED) == [6, 7]


def test_the_mode_of_a_missing_page_is_unknown_if_its_neighbours_differ():
    changes = {page: {"tm": True} for page in range(7, 12)}
    series = open_eis([*range(6), *range(7, 12)], changes).series["A"]
    assert series.start[flagged(series, Quality.LIVE_TIME_ASSUMED)] == [at(6)]


@pytest.mark.parametrize(("satellite", "spins", "frames"), [(IMP7, 3, 2), (IMP8, 1, 4)])
def test_cpme_sectors_take_the_mode_of_the_snapshot_that_counted(satellite, spins, frames):
    changes = {page: {"patch": {460: bytes([TM, TM])}} for page in range(8, 16)}
    archive = open_cpme(changes=changes, satellite=satellite)
    series, oa, tm = archive.series["Se1"], spins * SPIN_S / 8, frames * 0.08
    assert series.live_time == pytest.approx([oa] * 33 + [tm] * 32 + [oa] * 31)
    assert flagged(series, Quality.NO_DIRECTION) == list(range(33, 65))
    assert flagged(series, Quality.LIVE_TIME_ASSUMED) == [32, 64]
    assert archive.tables["housekeeping"]["tm_mode"].tolist() == [0] * 8 + [1] * 8 + [0] * 8
    assert "8 of 24 pages" in assumption(archive, "sector-mode")
    overruled = open_cpme(changes=changes, satellite=satellite, options={"sector-mode": "oa"})
    assert overruled.series["Se1"].live_time == pytest.approx(oa)


def test_the_other_digital_parameters_do_not_set_tm_mode():
    assert not open_cpme(patch={458: b"\xff\xff\xdd\xdd"}).series["Se1"].quality.any()


@pytest.mark.parametrize("page_ms", [HIGH, LOW])
@pytest.mark.parametrize(("satellite", "milliseconds"), [(IMP7, 3914), (IMP8, 1305)])
def test_cpme_sectors_stop_when_their_spins_end(satellite, milliseconds, page_ms):
    series = open_cpme(range(8), satellite=satellite, page_ms=page_ms).series["Se1"]
    assert list(series.start) == [at((n - 1) / 4, page_ms) for n in range(32)]
    assert set(series.stop - series.start) == {np.timedelta64(milliseconds, "ms")}


@pytest.mark.parametrize("pages", [[0], [6], [6, 7], [11]])
@pytest.mark.parametrize("ticks", [8350 + 16_384, 8350 + 512, 8350 - 128])
def test_a_spin_period_that_its_neighbours_contradict_is_not_used(ticks, pages):
    archive = open_eis(changes=dict.fromkeys(pages, eis_spin(ticks)))
    assert archive.series["A"].live_time == pytest.approx(14 * SPIN_S / 8)
    assert flagged(archive.series["A"], Quality.LIVE_TIME_ASSUMED) == pages
    assert np.isnan(archive.tables["housekeeping"]["spin_period"][pages]).all()
    assert flaw_kinds(archive) == ["data-quality"]


def test_a_lasting_change_of_spin_is_believed():
    archive = open_eis(changes=dict.fromkeys(range(6, 12), eis_spin(8000)))
    assert archive.series["A"].live_time[5:7] == pytest.approx([14 * SPIN_S / 8, 14 * 1.25 / 8])
    assert not flaws(archive)


@pytest.mark.parametrize(("seconds", "fits"), [(1.46, True), (1.47, False)])
def test_14_spins_must_fit_a_page_at_the_high_rate(seconds, fits):
    series = open_eis(page_ms=LOW, **eis_spin(round(seconds * 6400))).series["A"]
    assert series.live_time == pytest.approx(14 * seconds / 8 if fits else 18.26 / 8, rel=1e-5)
    assert set(series.quality) == {0 if fits else Quality.LIVE_TIME_ASSUMED}


@pytest.mark.parametrize(
    ("satellite", "seconds", "fits"), [(IMP7, 1.7, True), (IMP7, 1.72, False), (IMP8, 2.6, True)]
)
def test_the_spins_of_cpme_must_fit_a_snapshot(satellite, seconds, fits):
    series = open_cpme(range(8), satellite=satellite, spin=round(seconds * 6400)).series["Se1"]
    assert set(series.quality) == {0 if fits else Quality.LIVE_TIME_ASSUMED}


def two_rates(make, old, new, pause=0, **common):
    """Eight pages at each, the later ones first."""
    later = make(range(8), page_ms=new, start=packing.moment(8 + pause, old), **common)
    return [later, make(range(8), page_ms=old, **common)]


@pytest.mark.parametrize(("old", "new"), [(HIGH, LOW), (LOW, HIGH)])
@pytest.mark.parametrize(
    ("make", "name", "share", "live_share"),
    [
        (cpme_file, "R1", 1 / 4, 1 / 4),
        (cpme_file, "R19", 1 / 2, 1 / 2),
        (eis_file, "F1_1", 1 / 2, 1 / 2),
        (eis_file, "A", 1, 1 / 8),
    ],
)
def test_the_first_value_at_a_new_bit_rate_was_counted_at_the_old(
    make, name, share, live_share, old, new
):
    files = two_rates(make, old, new, **({"tm": True} if name == "A" else {}))
    archive = open_records(files)
    series = archive.series[name]
    (row,) = flagged(series, Quality.LIVE_TIME_ASSUMED)
    assert (series.start[row], series.stop[row]) == (at(8 - share, old), at(8, old))
    assert series.live_time[row : row + 2] * 1000 / live_share == pytest.approx([old, new])
    assert "taken as old" in assumption(archive, "rate-change")
    overruled = open_records(files, options={"rate-change": "new"}).series[name]
    (row,) = flagged(overruled, Quality.LIVE_TIME_ASSUMED)
    assert overruled.live_time[row] == pytest.approx(new * live_share / 1000)


@pytest.mark.parametrize(("pause", "doubted"), [(1, [32]), (100, [])])
def test_after_a_gap_a_value_takes_the_bit_rate_of_its_own_page(pause, doubted):
    series = open_records(two_rates(cpme_file, LOW, HIGH, pause)).series["R1"]
    assert series.live_time.tolist() == [20.48] * 32 + [5.12] * 32
    assert flagged(series, Quality.LIVE_TIME_ASSUMED) == doubted


def shared_stamps(span, page_ms, ticks=16):
    """Items 1 to 5 of Table II, repeated in `span` pages."""

    def head(page):
        time = packing.moment(page, page_ms)
        return struct.pack(">HHiII", 1974, *packing.stamp(time), ticks * page, 99 + 16 * page)

    changes = {page: {"patch": {0: head(page - page % span)}} for page in range(32)}
    return packing.cpme_records(range(32), changes, page_ms=page_ms)


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(("page_ms", "ticks"), [(HIGH, 16), (LOW, 16), (LOW, 64)])
@pytest.mark.parametrize(("unit", "span"), [("album", 4), ("record", 8)])
def test_pages_may_hold_the_time_of_their_album_or_record(unit, span, page_ms, ticks, labelled):
    records = [packing.cpme_id(page_ms=page_ms)] * labelled + shared_stamps(span, page_ms, ticks)
    expected = samples(open_cpme(range(32), page_ms=page_ms))
    for archive in (open_records([packing.chunked(records, 2)]), open_flat(b"".join(records))):
        assert f"taken as {unit}" in assumption(archive, "page-time")
        assert samples(archive) == expected
        assert flaw_kinds(archive) == ([] if labelled else ["data-quality"])
        table = archive.tables["housekeeping"]
        assert table["spacecraft_clock"].tolist() == [ticks * page for page in range(32)]
        assert table["pseudo_sequence"].tolist() == [99 + 16 * page for page in range(32)]


def test_a_page_keeps_its_place_in_an_album_whose_first_page_is_lost():
    records = shared_stamps(4, HIGH)
    records[1] = bytes(520) + records[1][520:]
    archive = open_records([[packing.cpme_id(), *records]])
    assert list(archive.tables["housekeeping"]["time"]) == [at(n) for n in range(32) if n != 8]
    assert flaw_kinds(archive) == ["gap"]


def test_whose_time_a_page_holds_can_be_forced():
    files = [[packing.cpme_id(), *shared_stamps(4, HIGH)]]
    assert flaws(open_records(files, options={"page-time": "page"}))


@pytest.mark.parametrize(
    ("options", "even", "odd"), [({}, "AP17", "AP33"), ({"even-pages": "ap33-48"}, "AP33", "AP17")]
)
def test_analog_parameters_that_alternate_get_a_column_each(options, even, odd):
    changes = {page: {"patch": {479: bytes([70 if page % 2 else 190])}} for page in range(8)}
    changes[2] = {"patch": {0: bytes(520)}}
    table = open_cpme(range(8), changes, options=options).tables["housekeeping"]
    nan = np.nan
    np.testing.assert_allclose(table[even], [1, nan, nan, 1, nan, 1, nan])
    np.testing.assert_allclose(table[odd], [nan, 4, 4, nan, 4, nan, 4])
    np.testing.assert_allclose(table["AP17_or_33"], [1, 4, 4, 1, 4, 1, 4])
    assert {f"AP{n}" for n in range(1, 49)} <= set(table.columns)


@pytest.mark.parametrize(
    ("satellite", "labels"), [(IMP7, ["A6", "A1", "Z1", "P8"]), (IMP8, ["", "A1", "Z1", ""])]
)
def test_imp_8_does_not_sector_a6_and_p8(satellite, labels):
    series = open_cpme(range(8), satellite=satellite).series
    channels = [series[f"Se4_{n}"].channel for n in range(4)]
    assert [channel.label for channel in channels] == labels
    assert (channels[0].passband, channels[3].passband) == (None, None)


def test_status_words_and_the_day_are_categories():
    def categories(table):
        return {name for name, heading in table.headings.items() if heading.role == "category"}

    cpme, eis = open_cpme(range(8)).tables, open_eis(range(4)).tables
    assert categories(cpme["orbit"]) == {"day"}
    assert categories(cpme["housekeeping"]) == {"tm_mode", "time_flag", "clock_flag", "bit_rate"}
    switches = {"analog_transmitter", "pcm_transmitter", "experiment_power"}
    assert categories(eis["housekeeping"]) == switches | {"tm_mode", "bit_rate"}
