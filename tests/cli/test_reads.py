"""`compare`, `combine` and `extract`."""

import json
import re
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from tests.reads.reels import MARK, Bad, flags, folder, noise, reel_of, simh, spoiled, write

R = noise(9, 201)
REEL = [*R[:5], MARK, *R[5:]]
CARDS = ["FIRST CARD", "", "  A = B + 1", "LAST"]


@pytest.fixture
def two_reads(run):
    write(Path("a.tap"), simh([R[0], Bad(spoiled(R[1])), *REEL[2:-2], R[8]]))
    write(Path("b.tap"), simh([*R[:3], Bad(R[3][:70]), *REEL[4:]]))


def tape(*files):
    return write(Path("t.tap"), simh([one for records in files for one in [MARK, *records]][1:]))


def labelled(blocks, form, length, attribute="B"):
    def labels(kind, count):
        first = f"{kind}1{'CARDS':17}E0408800010001       77330 000000{count:06}"
        second = f"{kind}2{form}00800{length:05}30{'':21}{attribute}"
        return [card.ljust(80).encode("cp037") for card in (first, second)]

    return tape(labels("HDR", 0), blocks, labels("EOF", len(blocks)))


def described(data, code=0):
    return struct.pack(">HBx", len(data) + 4, code) + data


@pytest.mark.usefixtures("two_reads")
def test_compare_says_which_records_and_bytes_differ(run):
    lines = run("compare", "a.tap", "b.tap", status=1).stdout.splitlines()
    assert (
        lines[0]
        == "a.tap and b.tap differ: 6 records the same, 2 with other bytes, 1 only in b.tap."
    )
    assert re.split("  +", lines[3]) == [
        "file 1, record 2 (damaged)",
        "file 1, record 2",
        "1 byte of 201, at 100",
    ]
    found = json.loads(run("compare", "a.tap", "b.tap", "--json", status=1).stdout)
    changed, short, lost = found["differences"]
    assert not found["same"] and changed["kind"] == "bytes"
    assert changed["a"] == {
        "file": 1,
        "record": 2,
        "offset": 214,
        "damaged": True,
        "bytes": [[100, 101]],
    }
    assert (short["a"]["bytes"], short["b"]["bytes"]) == ([[70, 201]], [])
    assert (lost["kind"], lost["a"], lost["b"]["file"], lost["b"]["record"]) == (
        "records",
        None,
        2,
        3,
    )


@pytest.mark.usefixtures("two_reads")
def test_combine_says_where_each_record_came_from(run):
    run("convert", "b.tap", "-o", "b.h5")
    done = run("combine", "a.tap", "b.h5", "-o", "best.tap")
    assert Path("best.tap").read_bytes() == simh(REEL) and not done.stderr
    assert "9 records: 7 from a.tap, 2 from b.h5. None is in doubt." in done.stdout
    assert re.search("file 2, record 3 +b.h5, file 2, record 3 +lost in another read", done.stdout)
    found = json.loads(run("combine", "a.tap", "b.h5", "-o", "2.tap", "--json").stdout)
    sources = [one["source"]["read"][0] * one["count"] for one in found["choices"]]
    assert "".join(sources) == "abaaaaaba"
    shelf = folder(Path("nssdc"), {1: R[:5], 2: R[5:]})
    assert "hold the same 9 records" in run("compare", "best.tap", shelf).stdout


@pytest.mark.skipif(not shutil.which("mtdump"), reason="SIMH's mtdump is not installed")
def test_mtdump_reads_a_combined_image(run):
    tape(R[:5], [Bad(R[5]), *R[6:]]).rename("a.tap")
    done = run("combine", "a.tap", tape(R[1:5], [Bad(spoiled(R[5])), *R[6:]]), "-o", "best.tap")
    assert "1 record could not be settled" in done.stderr
    assert flags(reel_of(Path("best.tap").read_bytes())) == [6]
    text = subprocess.run(["mtdump", "best.tap"], capture_output=True, text=True, check=True).stdout
    assert re.findall(r"record (\d+), length = 201", text) == list("123451234")
    assert text.count("Error marker") == 1 and "end of logical tape" in text


@pytest.mark.usefixtures("two_reads")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("combine a.tap -o x.tap", "Give two or more"),
        ("combine a.tap b.tap ./a.tap -o x.tap", "given twice"),
        ("combine a.tap b.tap -o x.h5", "ends in .tap"),
        ("combine a.tap b.tap -o b.tap --overwrite", "inputs are never overwritten"),
        ("compare a.tap .", "Name one with --tape"),
        ("compare a.tap c.tap", "c.tap"),
        ("extract a.tap -o x.bin", "Choose one with --file"),
        ("extract a.tap --file 3 -o x.bin", "has no file 3"),
        ("extract a.tap --file 1 -o a.tap --overwrite", "inputs are never overwritten"),
        ("extract a.tap --file 1 -o x.bin --deblock", "has no label"),
        ("extract a.tap --file 1 -o x.bin --record-format FB", "Give --record-length"),
        ("extract a.tap --file 1 -o x.bin --record-format VB", "no whole record"),
    ],
)
def test_a_bad_request_writes_nothing(run, words, message):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    assert message in run(*words.split(), status=2).stderr
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_a_file_that_no_read_has_is_not_passed_over_in_silence(run):
    reads = [folder(Path(name), {1: R[:5], 3: R[5:]}) for name in "ab"]
    assert "No read has file 2" in run("combine", *reads, "-o", "best.tap").stderr
    assert Path("best.tap").read_bytes() == simh(REEL)


def test_a_damaged_record_that_is_unlike_its_replacement_is_told(run):
    tape([*R[:3], Bad(R[3]), *R[5:]]).rename("a.tap")
    done = run("combine", "a.tap", tape([*R[:3], *R[4:]]), "-o", "best.tap")
    assert "In 1 place, a damaged record is nothing like" in done.stderr


def test_extract_goes_by_the_number_of_a_file_and_tells_of_damage(run):
    run("extract", folder(Path("t"), {2: R[:5], 7: R[5:]}), "--file", 7, "-o", "7.bin")
    assert Path("7.bin").read_bytes() == b"".join(R[5:])
    done = run("extract", tape([R[0], Bad(R[1])]), "-o", "1.bin")
    assert Path("1.bin").read_bytes() == R[0] + R[1]
    assert "1 damaged record, as read, from record 2 on" in done.stderr


def test_fixed_records_become_lines(run):
    deck = "".join(card.ljust(80) for card in CARDS).encode("cp037")
    run(
        "extract",
        labelled([deck[:240], deck[240:]], "F", 80),
        "--file",
        2,
        "--text",
        "ebcdic",
        "-o",
        "1",
    )
    flat = write(Path("flat"), deck * 40)
    run("extract", flat, "--record-length", 80, "--text", "EBCDIC", "-o", "2")
    assert Path("1").read_text().splitlines() == CARDS
    assert Path("2").read_text().splitlines() == CARDS * 40


def test_spanned_records_are_put_together(run):
    blocks = [described(described(b"one") + described(b"tw", 1)), described(described(b"o", 2))]
    run("extract", labelled(blocks, "V", 84, "R"), "--file", 2, "--deblock", "-o", "1")
    run("extract", tape(blocks), "--record-format", "vbs", "--text", "ascii", "-o", "2")
    assert (Path("1").read_bytes(), Path("2").read_bytes()) == (b"onetwo", b"one\ntwo\n")


def test_blocks_without_a_label_are_lines_and_what_is_no_text_is_told(run):
    """A, blank and 1 are 61, 20 and 01 in octal on seven-track tape. Some have the parity bit."""
    done = run(
        "extract",
        tape([bytes([0o161, 0o120, 0o101]), bytes([0o61, 0])]),
        "--text",
        "bcd",
        "-o",
        "1",
    )
    assert Path("1").read_text("utf-8") == "A 1\nA·\n" and "· stands for 1 byte" in done.stderr


@pytest.mark.parametrize("code", ["cp037", "ascii"])
def test_text_needs_no_code(run, code):
    path = tape([card.ljust(80).encode(code) for card in CARDS], R)
    run("extract", path, "--file", 1, "--text", "-o", "cards.txt")
    assert Path("cards.txt").read_text(encoding="utf-8").splitlines() == CARDS
    refusal = run("extract", path, "--file", 2, "-o", "noise.txt", "--text", status=2).stderr
    assert "does not look like text" in refusal
