"""Wide integers, units and text, as other programs read them from each kind of file."""

import csv
from dataclasses import replace

import cdflib
import h5py
import numpy as np
import pycdfpp
import pytest
import xarray

import spacetape
from spacetape.decoding.series import make_table
from spacetape.inspection.record import value_text
from spacetape.io.naming import ascii_text
from spacetape.model.table import Heading
from spacetape.quality.joining import join
from tests.io.test_cdf import assert_follows_istp
from tests.support import EPOCH, page, toy_archive, toy_part

FILL = 2**59 + 2
WIDE = {
    "plain": (np.uint64, [2**59 + 1, 2**59 + 2, 2**63 - 1]),
    "gapped": (np.uint64, [2**59 + 1, None, 2**59 + 3]),
    "signed": (np.int64, [1 - 2**63, None, -(2**53) - 1]),
    "least": (np.int64, [-(2**63), 0, 1]),
    "full": (np.uint64, [2**64 - 1, None, 2**63]),
    "steady": (np.uint64, [2**64 - 3] * 3),
    "absent": (np.uint64, [None] * 3),
}


def with_table(archive, columns, start=EPOCH):
    time, address = start + 1000 * np.arange(3), np.zeros(3, np.int64)
    return replace(archive, tables={"t": make_table("t", columns, time=time, address=address)})


def wide_column(dtype, values):
    stored = np.array([FILL if value is None else value for value in values], dtype)
    if len(set(values)) == 1:
        stored = np.broadcast_to(stored[0], 3)
    return Heading(fill=FILL if None in values else None), stored


def wide_archive():
    return with_table(toy_archive([[page(0)]]), {n: wide_column(*c) for n, c in WIDE.items()})


def known(values):
    return [value if value == value else None for value in values.tolist()]


def assert_has_every_digit(table):
    assert {name: known(table[name]) for name in WIDE} == {n: v for n, (_, v) in WIDE.items()}


def test_a_table_keeps_every_digit_and_plots_no_fill():
    archive = wide_archive()
    assert_has_every_digit(archive.tables["t"])
    assert known(archive.channel("t.gapped").rate) == [2.0**59, None, 2.0**59]


def test_fill_stays_missing_beside_the_floats_of_an_earlier_decoder():
    new = with_table(toy_part([[page(0)]], "new"), {"n": wide_column(*WIDE["gapped"])})
    old = with_table(toy_part([[page(1)]], "old"), {"n": (Heading(), np.ones(3))}, EPOCH + 10_000)
    values = known(join([new, old]).tables["t"]["n"])
    assert (values[1], values[3:]) == (None, [1, 1, 1])


def test_wide_integers_in_csv(tmp_path):
    (path,) = spacetape.export(wide_archive(), tmp_path / "a.csv", channels=(), tables="t")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    for name, (_, values) in WIDE.items():
        assert [int(row[name]) if row[name] else None for row in rows] == values


def test_wide_integers_in_hdf5(tmp_path):
    (path,) = spacetape.export(wide_archive(), tmp_path / "a.h5")
    assert_has_every_digit(spacetape.open(path).tables["t"])
    with xarray.open_dataset(path, group="tables/t", engine="h5netcdf") as table:
        for name, (_, values) in WIDE.items():
            fill = table[name].attrs.get("fill")
            assert [None if v == fill else v for v in table[name].values.tolist()] == values


def test_wide_integers_in_cdf(tmp_path):
    (path,) = spacetape.export(wide_archive(), tmp_path / "a.cdf", tables="t")
    cdf = cdflib.CDF(path)
    for name, (_, values) in WIDE.items():
        fill, found = cdf.varattsget(f"t_{name}")["FILLVAL"], cdf.varget(f"t_{name}").tolist()
        assert [None if value == fill else int(value) for value in found] == values
    assert pycdfpp.load(str(path))["t_plain"].values.tolist() == WIDE["plain"][1]
    assert_follows_istp(path)


def test_the_inspector_shows_every_digit_that_is_known():
    shown = map(value_text, (2**64 - 1, 2.0**47 + 1, 2.0**70, 0.1))
    assert list(shown) == ["18446744073709551615", "140737488355329", "1.18059162072e+21", "0.1"]


@pytest.mark.parametrize(
    ("unit", "spelt"),
    [
        ("10³ cm⁻²", "10^3 cm^-2"),
        ("1/(cm²·sr·s)", "1/(cm^2 sr s)"),
        ("10⁻¹² µA", "10^-12 uA"),
        ("1½ \N{ANGSTROM SIGN}", "1 1/2 Angstrom"),
        ("γ", "gamma"),
        ("R⊕", r"R\u2295"),
    ],
)
def test_units_keep_their_meaning_in_ascii(unit, spelt):
    assert ascii_text(unit) == spelt


def test_text_keeps_its_columns_in_cdf(tmp_path):
    columns = {"tag": (Heading(unit="m²"), np.array(["AB·CD", "A\0 CD", " ··  "]))}
    archive = with_table(toy_archive([[page(0)]]), columns)
    cdf = cdflib.CDF(spacetape.export(archive, tmp_path / "a.cdf", tables="t")[0])
    assert cdf.varget("t_tag").tolist() == ["AB?CD", "A? CD", " ??  "]
    assert cdf.varattsget("t_tag")["UNITS"] == "m^2"


@pytest.mark.parametrize("unit", ["seconds since midnight", "days since 1950-01-01", "days"])
def test_no_unit_changes_what_xarray_reads(tmp_path, unit):
    archive = with_table(toy_archive([[page(0)]]), {"n": (Heading(unit=unit), np.arange(3))})
    (path,) = spacetape.export(archive, tmp_path / "a.h5", channels="t.n")
    for group, name in (("tables/t", "n"), ("series/t.n", "rate")):
        with xarray.open_dataset(path, group=group, engine="h5netcdf") as data:
            assert data[name].values.tolist() == [0, 1, 2]
        with h5py.File(path) as file:
            assert unit in (file[group][name].attrs.get(key) for key in ("unit", "units"))
    assert spacetape.open(path).tables["t"].headings["n"].unit == unit
