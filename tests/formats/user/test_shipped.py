import pickle
import struct
from dataclasses import replace
from pathlib import Path

import cdflib
import numpy as np
import pytest
from click.testing import CliRunner

import spacetape
from spacetape.formats.layout_files import find_layout, read_layout, saved_folder
from spacetape.inspection.record import inspect_record
from spacetape.pipeline.request import Request
from spacetape_browser.main import commands
from tests.formats.user.made import (
    card_blocks,
    check_addresses,
    fields,
    image,
    messages,
    saved,
    sector_records,
    spanned,
    times,
    variable,
)
from tests.io.test_cdf import assert_follows_istp

ATS, SECTORS = (read_layout(find_layout(name)) for name in ("ats1-electrons", "example-sectors"))
BINS = [0, 1, 2, 5, 6, 7, 8, 9, 238, 239]


def run(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def test_the_real_ats1_tape(corpus):
    archive = spacetape.open(corpus / "dr002945_f00001.phys.1", layout="ats1-electrons")
    assert {name: len(one) for name, one in archive.series.items()} == dict.fromkeys(
        ["rate1", "rate2", "rate3"], 15
    )
    rate1 = archive.series["rate1"]
    starts = [time[11:16] for time in times(rate1.start)]
    assert (starts[0], starts[-1], times(rate1.start)[0][:10]) == ("07:36", "10:36", "1966-12-09")
    assert rate1.rate.tolist() == [0.01 * (start in ("08:06", "08:30")) for start in starts]
    holes = [(a, b) for a, b in zip(rate1.stop, rate1.start[1:], strict=False) if a != b]
    assert [(f.start, f.stop) for f in archive.findings if f.kind == "gap"] == holes != []
    check_addresses(archive)


@pytest.fixture(params=["made", "real"])
def ats1(request):
    if request.param == "real":
        return request.getfixturevalue("corpus") / "dr002945_f00001.phys.1"
    return image(card_blocks(BINS))


def test_ats1_exports_valid_cdf(ats1, tmp_path):
    archive, path = spacetape.open(ats1, layout="ats1-electrons"), tmp_path / "ats1.cdf"
    spacetape.export(archive, path)
    assert cdflib.CDF(path).varget("rate2").tolist() == pytest.approx(archive.series["rate2"].rate)
    assert_follows_istp(path)


def test_a_made_ats1_tape_with_blank_hours_and_hour_24():
    path = image(card_blocks(BINS))
    archive = spacetape.open(path, layout="ATS1-Electrons")
    rate2 = archive.series["rate2"]
    assert rate2.rate.tolist() == [n * 2 / 100 for n in BINS]
    assert rate2.uncertainty.tolist() == [0.25] * 10
    assert times(rate2.start)[0] == "1966-12-09T00:00:00.000"
    assert times(rate2.stop)[-1] == "1966-12-10T00:00:00.000"
    assert len(messages(archive, "gap")) == 2
    unread = 402 - 5 * (76 - 4)
    assert f"leaves {unread} bytes of it unread" in run("check", path, "--layout", "ats1-electrons")
    assert f"{unread} bytes unread" in inspect_record(archive.tapes[0], 1).summary


@pytest.mark.parametrize("room", [0, 50, 301])
def test_the_binary_example(room, tmp_path):
    blocks = spanned(sector_records(), room) if room else [variable(*sector_records())]
    layout = saved(SECTORS.replace('"VB"', '"VBS"')) if room else "example-sectors"
    run("convert", image(blocks), "--layout", layout, "-o", tmp_path / "out.h5")
    for archive in (
        spacetape.open(image(blocks), layout=layout),
        spacetape.open(tmp_path / "out.h5"),
    ):
        flux, protons, electrons = archive.series.values()
        assert flux.rate.tolist() == [n + 0.5 for n in range(12)]
        assert times(flux.start)[:2] == ["1977-11-22T01:00:00.000", "1977-11-22T01:00:30.000"]
        assert protons.rate.tolist() == (np.add.outer(range(12), range(8)) / 3.5).tolist()
        assert electrons.counts.tolist() == [[2, 3, 2, 3]] * 12
        assert archive.tables["data"]["temperature"].tolist() == [-12.5] * 3
        assert fields(archive)["station"] == "ROSMAN  "
        check_addresses(archive)
    for suffix in ("csv", "cdf", "h5"):
        spacetape.export(archive, tmp_path / f"export.{suffix}")
    assert len(spacetape.open(tmp_path / "export.h5").series["protons"]) == 12


def test_a_converted_file_needs_no_layout_file(tmp_path):
    layout, out = saved(ATS), tmp_path / "out.h5"
    run(
        "convert",
        image(card_blocks(range(10)), card_blocks(range(5, 15))),
        "--layout",
        layout,
        "-o",
        out,
    )
    layout.unlink()
    archive = spacetape.open(out)
    assert (archive.format, len(archive.series["rate1"])) == ("ats1-electrons", 15)
    check_addresses(archive)
    assert len(spacetape.open(out, merge="none").series["rate1"]) == 20


def test_a_request_keeps_the_text_that_it_was_made_with():
    layout = saved(ATS)
    request = Request(layout=layout)
    layout.unlink()
    for copy in (pickle.loads(pickle.dumps(request)), replace(request, merge="last")):
        assert copy.forced_format().layout_text == ATS
    assert replace(request, layout="example-sectors").forced_format().id == "example-sectors"


def test_a_saved_layout_is_found_by_its_name():
    saved_folder().mkdir()
    (saved_folder() / "Mine.toml").write_text(ATS.replace('"ats1-electrons"', '"mine"'), "utf-8")
    assert spacetape.open(image(card_blocks(BINS)), layout="mine").format == "mine"


def test_a_stranger_in_a_folder_stops_no_other_tape(tmp_path):
    folder = tmp_path / "tapes"
    folder.mkdir()
    for name, blocks in (
        ("a", card_blocks(range(5))),
        ("b", card_blocks(range(5, 10))),
        ("c", [b"stranger" * 20]),
    ):
        image(blocks).rename(folder / f"{name}.tap")
    archive = spacetape.open(folder, layout="ats1-electrons")
    assert len(archive.series["rate1"]) == 10
    assert any(f.tape == "c.tap" and "line" in f.message for f in archive.findings)


def test_version_1_is_still_read():
    record = b"6 " + struct.pack("<Hf", 0xF800 + 61, 2.5) + struct.pack(">4H", 4, 8, 12, 16)
    path = image([b"skipped file"], [b"HH" + bytes(16) + record + b"SS"])
    archive = spacetape.open(path, layout=Path(__file__).parent / "fixtures/version-1.toml")
    series = archive.series["p"]
    assert (series.rate.tolist(), series.channel.title) == ([[1, 2], [3, 4]], "p P1 300–500 keV")
    assert times(series.start) == ["1972-02-29T01:00:00.000", "1972-02-29T01:01:00.000"]
    assert archive.tables["records"]["volts"].tolist() == [6]
