"""Verdicts and catalogs, on an imitation of NASA's OGO-6 folders."""

import csv
import hashlib
import json
import shutil
import struct
from functools import cache
from pathlib import Path

import pytest

from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.times import to_millis
from spacetape.tape.writing import BadRecord, image_chunks

# The first days of DR003029's files, from NSSDC's catalog. Ours last under a minute.
DAYS = ("1970-05-20", "1970-05-26", "1970-05-22", "1970-05-20", "1970-05-24")


@cache
def nssdc_file(start):
    (blocks,) = SIMULATORS["ogo6-abstract"](Plan(2, to_millis(start)))
    return b"".join(struct.pack(">H", len(block)) + block for block in blocks)


def write_folder(name, days=DAYS, checksums=True):
    (folder := Path("shelf", name)).mkdir(parents=True)
    lines = []
    for number, day in enumerate(days, 1):
        data = nssdc_file(f"{day} {number:02}:20:40")
        (file := folder / f"{name.lower()}_f{number:05}.phys.1").write_bytes(data)
        lines.append(f"{hashlib.sha1(data).hexdigest()}  {file.name}\n")
    if checksums:
        (folder / "SHA1SUM").write_text("".join(lines))
    return sorted(folder.glob("*.phys.1"))


def spoil(path):
    data = path.read_bytes()
    path.write_bytes(data[:-2] + bytes([data[-2] ^ 4]) + data[-1:])


@pytest.fixture
def check(run):
    """Gives the tapes by name, and the findings."""

    def check(*words, status=0):
        said = json.loads(run("check", *words, "--json", status=status).stdout)
        tapes = {tape["name"]: tape for archive in said["archives"] for tape in archive["tapes"]}
        return tapes, said["findings"]

    return check


def words(tapes):
    return {name: tape["verdict"] for name, tape in tapes.items()}


def messages(findings, kind):
    return [finding["message"] for finding in findings if finding["kind"] == kind]


def test_each_verdict_in_its_order_of_precedence_also_after_conversion(run, check):
    both = write_folder("DR1")
    both[2].unlink()
    spoil(both[3])
    write_folder("DR2", ["1969-07-01"] * 3, checksums=False)[0].unlink()
    for name, files in {
        "a.tap": [[b"one" * 9, b"two" * 9]],
        "b.tap": [[b"one" * 9, b"two" * 9]],
        "c.tap": [[b"one" * 9, BadRecord(b"two" * 9)]],
    }.items():
        Path("shelf", name).write_bytes(b"".join(image_chunks(files)))
    expected = {"a.tap": "sound", "b.tap": "duplicate", "c.tap": "damaged"}
    tapes, _ = check("shelf", status=1)
    assert words(tapes) == expected | {"dr1": "damaged", "dr2": "incomplete"}
    assert all(part in tapes["dr1"]["reason"] for part in ("File 4", "checksum", "f00003"))
    assert [tapes[name]["checked"]["checksums"] for name in ("dr1", "dr2")] == [True, False]
    run("convert", "shelf", "-o", "shelf.h5")
    again, _ = check("shelf.h5", status=1)
    for key in ("verdict", "reason", "checked"):
        assert [tape[key] for tape in again.values()] == [tape[key] for tape in tapes.values()]
    assert words(check("shelf/a.tap", "shelf/b.tap")[0])["b.tap"] == "duplicate"


def test_a_missing_and_a_corrupt_file_are_in_plain_sight(run):
    files = write_folder("DR1")
    files[2].unlink()
    spoil(files[3])
    text = run("check", "shelf", "--report", "out.html", status=1).stdout
    assert text.split()[:3] == ["dr1", "(simulated)", "damaged"]
    assert "Checked: framing, file numbers, a checksum for every file, known format." in text
    assert "Not there to check: labels, catalog." in text
    page = Path("out.html").read_text(encoding="utf-8")
    assert page.index(">damaged<") < page.index("Summary")
    rows = [line.split() for line in run("info", "shelf").stdout.splitlines() if line[4:5] == " "]
    with_errors = {row[0]: row[3] for row in rows if row[0].isdigit()}
    assert with_errors == {"1": "0", "2": "0", "4": "2", "5": "0"}


def test_a_list_of_only_some_files_is_no_full_check(run):
    write_folder("DR1")
    listing = Path("shelf/DR1/SHA1SUM")
    listing.write_text("".join(listing.read_text().splitlines(keepends=True)[:3]))
    assert "Not there to check: a checksum for every file" in run("check", "shelf").stdout


def test_inputs_that_cannot_be_read_have_a_verdict(check):
    write_folder("DR1", DAYS[:1])
    Path("shelf/empty.tap").touch()
    Path("shelf/broken.zip").write_bytes(b"PK\3\4" + bytes(40))
    tapes, _ = check("shelf", status=1)
    assert words(tapes) == {"dr1": "sound", "empty.tap": "incomplete", "broken.zip": "damaged"}
    assert not any(tapes["empty.tap"]["checked"].values())


def test_an_assumption_is_listed_once_an_archive(check):
    write_folder("DR1", DAYS[:1])
    alone = messages(check("shelf")[1], "assumption")
    write_folder("DR2", DAYS[1:2])
    together = messages(check("shelf")[1], "assumption")
    assert together == [f"{message} The same was assumed for dr2." for message in alone]


def test_what_was_tried_is_a_detail(run):
    Path("t.tap").write_bytes(b"".join(image_chunks([["SOME WORDS".encode("cp037") * 8] * 2])))
    run("convert", "t.tap", "-o", "t.h5")
    for words in (("info", "t.tap"), ("check", "t.tap"), ("info", "t.h5")):
        text = run(*words).stdout
        assert "2 blocks of 80 bytes, EBCDIC text" in text
        assert "imp-eis" not in text
        assert "imp-eis" in run(*words, "--details").stdout


def test_a_shelf_agrees_with_its_own_catalog_until_it_changes(run, check):
    files = write_folder("DR1", checksums=False)
    write_folder("DR2", ["1969-07-01"])
    run("catalog", "shelf", "-o", "ours.csv")
    with Path("ours.csv").open() as table:
        row = list(csv.DictReader(table))[1]
    assert row.pop("stop").startswith("1970-05-26T02:21:")
    assert row == {
        "tape": "dr1 (simulated)",
        "file": "2",
        "start": "1970-05-26T02:20:40.000Z",
        "records": "2",
        "bytes": str(files[1].stat().st_size - 4),
        "bad_records": "0",
        "sha256": hashlib.sha256(files[1].read_bytes()).hexdigest(),
        "verdict": "sound",
    }
    tapes, findings = check("shelf", "--catalog", "ours.csv")
    assert not messages(findings, "catalog")
    assert tapes["dr1"]["checked"]["catalog"]

    spoil(files[1])
    (message,) = messages(check("shelf", "--catalog", "ours.csv")[1], "catalog")
    assert row["sha256"] in message
    assert hashlib.sha256(files[1].read_bytes()).hexdigest() in message

    files[-1].unlink()
    assert check("shelf")[0]["dr1"]["verdict"] == "sound"
    tapes, _ = check("shelf", "--catalog", "ours.csv", status=1)
    assert tapes["dr1"]["reason"].startswith("File 5 is missing")

    shutil.rmtree("shelf/DR1")
    tapes, _ = check("shelf", "--catalog", "ours.csv", status=1)
    assert words(tapes) == {"dr2": "sound", "dr1": "incomplete"}
    assert words(check("shelf/DR2", "--catalog", "ours.csv")[0]) == {"dr2": "sound"}
    refusal = run("check", "shelf", "--catalog", "ours.csv", "--report", "ours.csv", status=2)
    assert "is an input" in refusal.stderr


def test_tapes_of_one_name_keep_their_own_rows(run, check):
    for folder in "ab":
        Path("shelf", folder).mkdir(parents=True)
        Path("shelf", folder, "t.tap").write_bytes(b"".join(image_chunks([[folder.encode() * 40]])))
    run("catalog", "shelf", "-o", "ours.csv")
    shutil.rmtree("shelf/a")
    tapes, findings = check("shelf", "--catalog", "ours.csv", status=1)
    assert words(tapes) == {"t.tap": "sound", "a/t.tap": "incomplete"}
    assert not messages(findings, "catalog")


def test_a_hole_is_said_once_and_an_unlisted_file_is_a_warning(check):
    write_folder("DR1", checksums=False)[1].unlink()
    Path("c.csv").write_text("tape,file\nDR1,1\n,2\n,3\n,4\n")
    _, findings = check("shelf", "--catalog", "c.csv", status=1)
    assert len(messages(findings, "incomplete")) == 1
    assert messages(findings, "catalog") == ["File 5 is not in the catalog c.csv."]


@pytest.mark.parametrize(("date", "order"), [("6/7/1969", "month"), ("7/6/69", "day")])
def test_an_ambiguous_date_is_never_read_silently(run, date, order):
    write_folder("DR1", ["1969-06-07"])
    Path("c.csv").write_text(f"tape,file,start\nDR1,1,{date}\n")
    text = run("check", "shelf", "--catalog", "c.csv").stdout
    assert f"ambiguous dates, such as {date} in line 2: they were read with the {order}" in text
    assert "0 warnings" in text


def test_one_tape_is_checked_against_the_shipped_catalog(check):
    write_folder("DR003029")
    tapes, findings = check("shelf", "--catalog", "ogo6-abstract")
    assert words(tapes) == {"dr003029": "sound"}
    # Only file 2 is listed as ending on the day on which it begins.
    differing = [finding for finding in findings if finding["kind"] == "catalog"]
    assert [finding["file"] for finding in differing] == [1, 3, 4, 5]
    assert "stop is 1970-05-21 there, but 1970-05-20 01:21:" in differing[0]["message"]


def test_one_file_a_tar_and_a_converted_tape_find_their_rows(run, check):
    files = write_folder("DR003029")
    shutil.make_archive("DR003029", "gztar", "shelf")
    run("convert", "shelf", "-o", "all.h5")
    for path, differing in ((files[2], 1), ("DR003029.tar.gz", 4), ("all.h5", 4)):
        found = messages(check(path, "--catalog", "ogo6-abstract")[1], "catalog")
        assert [message[:17] for message in found] == ["This file differs"] * differing


def test_the_numbers_of_a_file_that_is_named_alone_are_not_checked(run):
    Path("t").mkdir()
    Path("t/dr1_f00001.phys.1").write_bytes(b"".join(image_chunks([[b"ab" * 40] * 9], "nssdc")))
    assert "Checked: framing, file numbers." in run("check", "t").stdout
    assert "Checked: framing." in run("check", "t/dr1_f00001.phys.1").stdout
