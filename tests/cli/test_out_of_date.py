"""Files from an earlier decoder.

The first release wrote `forced-v1.h5`, from an IMP-7 tape with `--option sector-order=reversed`,
and from three records of day 100 with `--year 1975` and a layout that says 1970.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import cdflib
import h5py
import pytest

import spacetape
from spacetape.formats.registry import FORMATS
from spacetape.io.hdf5 import write_hdf5
from tests.io.test_released_files import FIXTURES, unpacked
from tests.support import REAL_SAMPLE, kinds


@pytest.fixture
def old(tmp_path):
    return unpacked("forced-v1.h5", tmp_path).name


def write_as_if_earlier(path, archive):
    """With no series, so that only decoding can bring them back."""
    tapes = [replace(tape, decoder_version=1) for tape in archive.tapes]
    write_hdf5(Path(path), [replace(archive, tapes=tapes, series={})])


def test_an_old_file_says_once_that_it_is_out_of_date(run, old):
    remedy = "spacetape convert forced-v1.h5 -o NEW.h5"
    assert run("info", old).stdout.count(remedy) == 1
    assert remedy in run("check", old).stdout
    tapes = json.loads(run("info", old, "--json").stdout)["tapes"]
    assert [(tape["decoder_version"], tape["out_of_date"]) for tape in tapes] == [(1, True)] * 2
    assert [kinds(archive).count("out-of-date") for archive in spacetape.open_all(old)] == [1, 1]


def test_it_is_decoded_again_as_it_was_made(run, old):
    run("convert", old, "-o", "new.h5")
    words, eis = spacetape.open_all("new.h5")
    assert words.series["c"].counts.tolist() == [7, 8, 9]
    assert str(words.series["c"].start[0]) == "1975-04-10T00:00:00.000"
    assert eis.tapes[0].choices["sector-order"] == "reversed"
    assert "out of date" not in run("check", "new.h5").output
    with h5py.File("new.h5") as file:
        assert file.attrs["spacetape_decoder_version"] == 2


def test_every_format_is_decoded_again(run, tmp_path):
    run("convert", unpacked("every-format-v1.h5", tmp_path), "-o", "new.h5")
    archives = spacetape.open_all("new.h5")
    assert {archive.format for archive in archives} >= set(FORMATS)
    assert all(one.has_rows and "out-of-date" not in kinds(one) for one in archives)


def test_a_folder_of_old_files_is_brought_up_to_date(run):
    Path("old").mkdir()
    write_as_if_earlier("old/a.h5", spacetape.open(REAL_SAMPLE, merge="last"))
    assert "-o NEW.h5 --merge last" in run("info", "old/a.h5").stdout
    assert "is now in" in run("convert", "old", "-o", "new").stdout
    assert spacetape.open("new").series["R9A"].counts.sum() == 8769
    assert "is already in" in run("convert", "old", "-o", "new").stdout


def test_an_old_output_is_neither_skipped_nor_replaced_unasked(run):
    Path("out").mkdir()
    target = Path("out", REAL_SAMPLE.stem).with_suffix(".h5")
    write_as_if_earlier(target, spacetape.open(REAL_SAMPLE))
    before = target.read_bytes()
    assert "is out of date" in run("convert", REAL_SAMPLE, "-o", "out", status=2).stderr
    assert target.read_bytes() == before
    run("convert", REAL_SAMPLE, "-o", "out", "--overwrite")
    assert "out-of-date" not in kinds(spacetape.open(target))


def test_an_old_selection_stays_out_of_date_and_says_why(run):
    shutil.copy(FIXTURES / "selection-v1.h5", "a.h5")
    assert "has no records to decode" in run("convert", "a.h5", "-o", "b.h5").stderr
    assert "b.h5 is out of date" in run("export", "b.h5", "-o", "c.h5").stderr
    (finding,) = [f for f in spacetape.open("c.h5").findings if f.kind == "out-of-date"]
    assert "c.h5 is out of date" in finding.message and "export it again" in finding.message
    run("export", "c.h5", "-o", "d.cdf")
    assert cdflib.CDF("d.cdf").globalattsget()["Spacetape_decoder_version"] == ["1"]
