"""Other people's real files, with answers from obspy, pdr, pandas and their own decoders."""

import numpy as np
import pytest

import spacetape
from spacetape.model.address import record_of
from spacetape.quality import time_shares
from tests.formats.user.made import check_addresses, converted, messages, saved, times

MAGNETOMETER = """
blocks.record_length = 80
fields.date = { at = "1-5", type = "I5" }
fields.clock = { at = "7-12", type = "I6" }
fields.b = { at = "13-19", type = "F7.2", fill = 9999.99 }
time = { yyddd = "date", hhmmss = "clock", duration = "15s" }
series.b = { rate = "b" }
"""


def kinds(archive):
    return {finding.kind for finding in archive.findings} - {"assumption"}


@pytest.mark.parametrize(
    ("name", "start", "frames", "sums"),
    [
        ("pse.a14.4.171.mini", "1973-01-06T17:44:00.129", 270, [551625, 548642, 122850, 69255]),
        ("pse.a12.6.117.mini", "1972-12-14T14:21:21.413", 540, [1134656, 1068476, 128093, 117180]),
    ],
)
def test_apollo(wild, name, start, frames, sums):
    archive = spacetape.open(wild / "apollo-pse" / name, layout="apollo-pse")
    sound = [one.rate[one.quality == 0] for one in archive.series.values()]
    assert list(map(len, sound)) == [4 * frames, 4 * frames, frames // 2, frames // 2]
    assert list(map(sum, sound)) == sums
    assert times(archive.series["LPX"].start)[0] == start
    assert kinds(archive) == {"record-length"}


def test_viking_frames_across_midnight(wild):
    archive = spacetape.open(wild / "viking-gcms/DR005289_F00005.PHYS", layout="viking-gcms-raw")
    current = converted(archive).series["current"]
    record = record_of(current.rows.read("address")) + 1
    assert len(current) == 375 * 256
    assert np.bincount(record, current.rate)[[1, 192, 209, 400]].tolist() == [
        98955,
        105421,
        100428,
        106613,
    ]
    assert times(current.start[record == 209])[0] == "1976-08-07T00:00:05.145"
    assert not kinds(archive)


def test_viking_spectra_run_backwards(wild):
    layout = """
        positions.first = 0
        blocks.skip_records = 1
        fields.seconds = { at = "0-1", scale = 10.24 }
        fields.ions = { at = 1276, type = "ibm1800", count = 250, step = -4, fill = -1 }
        time = { epoch = 1976-01-01, second = "seconds", duration = "10.24s" }
    """
    table = spacetape.open(wild / "viking-gcms/DR005631_F00002.PHYS", layout=saved(layout)).tables
    assert table["records"]["ions[17]"][29] == pytest.approx(6.891563e-07)


def test_ats1_fill_and_the_card_that_ends_a_day(wild):
    filled, ended = (
        spacetape.open(wild / f"nssdc-cards/ats1-electrons-{name}.phys.1", layout="ats1-electrons")
        for name in ("repacked-1967", "51-cards")
    )
    assert filled.series["rate1"].average("24h").rate[0] == pytest.approx(64.0956, rel=1e-4)
    assert np.nanmin(filled.tables["records"]["background3"]) >= 0
    assert len(ended.series["rate1"]) == 50
    assert kinds(filled) == kinds(ended) == {"fill", "gap"}


def test_three_fill_cards_in_forty(wild):
    path = wild / "nssdc-cards/dr003275_f00001.phys.1"
    assert time_shares(spacetape.open(path, layout=saved(MAGNETOMETER)))["filled"] == 3 / 40
    unwary = spacetape.open(path, layout=saved(MAGNETOMETER.replace(", fill = 9999.99", "")))
    assert messages(unwary, "data-quality")[0].startswith("9999.99 occurs 3 times in b")


def test_a_pds_table_beside_its_label(wild, tmp_path):
    layout = """
        blocks.format = "lines"
        fields = { t = { at = "1-24" }, n = { at = "25-34", type = "E10.2" } }
        time = { iso = "t", duration = "96s" }
        series.n = { rate = "n" }
    """
    for path in wild.glob("text/ELE_MOM.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    archive = spacetape.open(tmp_path, layout=saved(layout))
    density = archive.series["n"]
    assert (len(archive.tapes), len(density), density.rate[1000]) == (1, 2278, 0.242)
    assert times(density.start)[1000] == "1979-07-08T12:15:06.529"


def test_columns_with_a_fractional_day(wild):
    layout = """
        blocks = { format = "lines", comment = "#" }
        fields = { y = { column = 2 }, day = { column = 3 }, j = { column = 9, fill = -9999.9 } }
        time = { year = "y", day_of_year = "day", duration = "1min", marks = "middle" }
        series.j = { rate = "j" }
    """
    archive = spacetape.open(next(wild.glob("text/sept_*")), layout=saved(layout))
    flux = archive.series["j"]
    assert (len(flux), flux.rate[3]) == (60, 86.773)
    assert abs(flux.time[3] - np.datetime64("2006-11-14T17:51:05")) < np.timedelta64(1, "s")
    check_addresses(archive)
