"""Lists as their programs print them. The sums come from hashlib."""

import gzip
import hashlib
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spacetape
from spacetape import Quality
from spacetape.pipeline.batch import convert
from spacetape.quality import verdicts
from spacetape.tape import checksums
from spacetape.tape.checksum_lists import read_list
from spacetape.tape.sources import ByteRange, MemorySource
from tests.recorded.recording import HERE, OWN_TAPES
from tests.tape.images import image, records
from tests.tape.test_folders import each_packing, folder_with

NAME = "dr000001_f00001.phys.1"
GOOD, BAD, OTHER = (image([records(seed=seed)], "nssdc") for seed in range(3))
MD5, SHA1, SHA256, SHA512 = (
    hashlib.new(name, GOOD).hexdigest() for name in ("md5", "sha1", "sha256", "sha512")
)
WINDOWS = rf"C:\Users\Ann Lee\tapes\t\{NAME}"
DONE = "CertUtil: -hashfile command completed successfully.\r\n"
LISTS = {
    "GNU": ("t/SHA256SUMS", f"# Made today\n{SHA256} *./{NAME}\n"),
    "BSD": ("t/CHECKSUMS", f"MD5 ({NAME}) = {MD5}\nSHA1 ({NAME}) = {SHA1}\n"),
    "OpenSSL": ("t/sha256.txt", f"SHA2-256({NAME})= {SHA256}\n"),
    "name first": ("t/checksums.csv", f"file;md5\n{NAME};{MD5}\n"),
    "table": ("t/checksums.csv", f"Size , Hash , File , Seen\n3636 , {SHA1} , {NAME} , yes,\n"),
    "tabs": ("t/SHA1SUM", f"{SHA1}\t{NAME}\n"),
    "sum alone": (f"t/{NAME}.sha1", SHA1),
    "piped": (f"t/{NAME}.md5", f"{MD5}  -\n"),
    "renamed": (f"t/{NAME}.sha256", f"{SHA256}  download.bin\n"),
    "UTF-16": ("t/SHA1SUM", f"{SHA1}  {NAME.upper()}\r\n".encode("utf-16")),
    "UTF-16 unmarked": ("t/SHA1SUM", f"{SHA1}  {NAME}\r\n".encode("utf-16-be")),
    "parent": ("MD5SUMS", f"{MD5}  t/{NAME}\n"),
    "parent, names alone": ("MD5SUMS", f"{MD5}  {NAME}\n"),
    "made in the parent": ("t/MD5SUMS", f"{MD5}  t/{NAME}\n{MD5}  u/other.tap\n"),
    "apart": ("notes/MD5SUMS", f"{MD5}  ../t/{NAME}\n"),
    "apart, made above": ("notes/MD5SUMS", f"{MD5}  t/{NAME}\n"),
    "apart, names alone": ("checksums/tapes.md5", f"{MD5}  {NAME}\n"),
    "BagIt": ("manifest-sha512.txt", f"{SHA512} t/{NAME}\n"),
    "certutil": ("t/SHA1SUM.txt", f"SHA1 hash of {NAME}:\r\n{SHA1}\r\n{DONE}"),
    "old certutil": (
        "t/MD5SUM",
        f"MD5 hash of file {WINDOWS}:\r\n{bytes.fromhex(MD5).hex(' ')}\r\n{DONE}",
    ),
    "PowerShell table": (
        "hashes.txt",
        "\r\nAlgorithm       Hash       Path\r\n---------       ----       ----\r\n"
        f"SHA256          {SHA256.upper()}       {WINDOWS}   \r\n".encode("utf-16"),
    ),
    "PowerShell list": (
        "t/SHA1SUM",
        f"Algorithm : SHA1\nHash      : {SHA1}\nPath      : {WINDOWS[:30]}\n{'':12}{WINDOWS[30:]}",
    ),
    "PowerShell CSV": (
        "t/hashes.csv",
        f'#TYPE FileHash\n"Algorithm","Hash","Path"\n"MD5","{MD5.upper()}","{WINDOWS}"\n',
    ),
}


def shelf(tmp_path, contents, kind=None):
    as_bytes = {name: d.encode() if isinstance(d, str) else d for name, d in contents.items()}
    return folder_with(tmp_path, as_bytes, kind)


def found(path):
    return [
        (finding.kind, finding.tape.rpartition("/")[2])
        for archive in spacetape.open_all(path)
        for finding in archive.findings
    ]


@pytest.mark.parametrize("kind", [None, "zip"])
@pytest.mark.parametrize("form", LISTS)
def test_a_list_passes_its_file_and_fails_another(tmp_path, form, kind):
    place, text = LISTS[form]
    assert found(shelf(tmp_path, {place: text, f"t/{NAME}": GOOD}, kind)) == []
    ((kind, _),) = found(shelf(tmp_path, {f"t/{NAME}": BAD}, kind))
    assert kind == "read-error"


@pytest.mark.parametrize("opened", ["data/t", f"data/t/{NAME}"])
def test_a_list_above_what_is_opened_speaks_only_of_that(tmp_path, opened):
    listed = f"{MD5}  data/t/{NAME}\n{MD5}  data/u/gone.tap\n"
    top = shelf(tmp_path, {"manifest-md5.txt": listed, "SHA1SUM": "", f"data/t/{NAME}": BAD})
    assert [kind for kind, _ in found(top / opened)] == ["read-error"]


@pytest.mark.parametrize(("stored", "listed"), [("a.tap.gz", "a.tap"), ("a.tap.gz", "a.tap.gz")])
def test_a_compressed_file_is_checked_under_either_name(tmp_path, stored, listed):
    packed = gzip.compress(GOOD)
    digest = hashlib.md5(packed).hexdigest() if listed == stored else MD5
    assert found(shelf(tmp_path, {stored: packed, "MD5SUMS": f"{digest}  {listed}"})) == []
    assert found(shelf(tmp_path, {stored: gzip.compress(BAD)})) == [("read-error", stored)]


def test_a_list_beside_a_tar_checks_its_members(tmp_path):
    tar = shelf(tmp_path, {f"t/{NAME}": BAD}, "tar")
    top = shelf(tmp_path / "2", {"t.tar": tar.read_bytes(), "MD5SUMS": f"{MD5}  t/{NAME}"})
    assert found(top) == [("read-error", "t.tar")]


def test_a_failing_tar_flags_all_its_files_and_is_said_once(tmp_path):
    tar = shelf(tmp_path, {NAME: GOOD, "dr000001_f00002.phys.1": OTHER}, "tar")
    archive = spacetape.open(shelf(tmp_path / "2", {"t.tar": tar.read_bytes(), "t.md5": MD5}))
    assert (len(archive.findings), archive.tapes[0].tape.damage.all()) == (1, True)


@each_packing
@pytest.mark.parametrize(
    ("listed", "tape"),
    [
        ({"a/MD5SUMS": f"{MD5}  {NAME}\n{MD5}  dr000001_f00002.phys.1"}, "dr000001"),
        ({"MD5SUMS": f"{MD5}  a/{NAME}\n{MD5}  b/dr2_f1.dat\n{MD5}  b/dr2_f2.dat"}, "dr2"),
        ({"b/MD5SUMS": f"{MD5}  {NAME}"}, "dr000001"),
        ({"a/b.tap.md5": MD5}, "b.tap"),
    ],
)
def test_what_is_listed_but_absent_is_incomplete_once(tmp_path, kind, listed, tape):
    contents = {f"a/{NAME}": GOOD, **listed}
    if "a/MD5SUMS" in listed:
        contents["a/dr000001_f00003.phys.1"] = OTHER
    archives = spacetape.open_all(shelf(tmp_path, contents, kind))
    (finding,) = (finding for archive in archives for finding in archive.findings)
    assert finding.kind == "incomplete"
    assert tape in finding.message


def test_a_folder_with_nothing_but_a_list(tmp_path):
    assert found(shelf(tmp_path, {"MD5SUMS": f"{MD5}  {NAME}"})) == [("incomplete", "dr000001")]


@each_packing
def test_the_verdict_says_whether_a_list_was_there_also_once_converted(tmp_path, kind):
    contents = {"a.tap.gz": gzip.compress(GOOD), "a.tap.md5": MD5, "b.tap": BAD, "c.tap": b""}
    path = shelf(tmp_path, contents, kind)
    convert(path, tmp_path / "all.h5")
    for source in (path, tmp_path / "all.h5"):
        judged = [(v.word, v.checks.get("checksums")) for v in verdicts(spacetape.open(source))]
        assert judged == [("sound", True), ("sound", False), ("incomplete", None)]


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    listed = f"{MD5}  a/x.tap\n{hashlib.md5(BAD).hexdigest()}  b/x.tap\n"
    swapped = shelf(tmp_path, {"MD5SUMS": listed, "a/x.tap": BAD, "b/x.tap": GOOD})
    assert found(swapped) == [("read-error", "x.tap")] * 2


@each_packing
@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "is empty"),
        ("<html>Not found</html>", "is not understood"),
        (f"{MD5}  {NAME}\n{MD5[:-1]}  b.tap\n", "is not understood in line 2"),
        (f"MD5    {MD5}    C:\\Users\\Ann\\tap...\n", "is not understood"),
        (MD5, "has a sum that names no file"),
    ],
)
def test_a_list_that_cannot_be_used_is_named_once(tmp_path, kind, text, problem):
    path = shelf(tmp_path, {"b/MD5SUMS": text, f"b/{NAME}": GOOD, "b/c.tap": OTHER}, kind)
    (finding,) = spacetape.open(path).findings
    assert (finding.kind, finding.severity) == ("checksum-list", "warning")
    assert f"b/MD5SUMS {problem}" in finding.message


def test_a_name_in_the_code_page_of_windows(tmp_path):
    contents = {"MD5SUMS": f"{MD5}  Bänd.tap".encode("cp1252"), "Bänd.tap": BAD}
    assert found(shelf(tmp_path, contents)) == [("read-error", "Bänd.tap")]


@given(st.binary(max_size=80) | st.text('0a:\n("),= *\\', max_size=9).map(str.encode), st.data())
def test_no_text_around_a_line_hides_it_or_raises(noise, data):
    name = data.draw(st.from_regex(r"[a-z][a-z (),;=]{0,9}\.tap", fullmatch=True))
    text = b"# \n" + noise + f"\n\n{SHA1}  {name}\n".encode()
    entries = read_list(ByteRange("SHA1SUM", MemorySource(text), len(text))).entries
    assert entries[-1] == ((name,), "sha1", SHA1)


@pytest.mark.parametrize(
    "source",
    [path for path in OWN_TAPES if path.name.endswith(("clean.tap.xz", "slipped.dat.xz"))],
    ids=lambda path: path.name,
)
def test_every_sample_of_a_failing_file_is_flagged_and_loses_the_merge(tmp_path, source):
    layout = HERE / "counters.toml" if source.name.startswith("layout") else None
    sound = spacetape.open(source, layout=layout)
    for folder, digest in (("a", MD5), ("b", hashlib.md5(source.read_bytes()).hexdigest())):
        (tmp_path / folder).mkdir()
        shutil.copy(source, tmp_path / folder)
        (tmp_path / folder / "MD5SUMS").write_text(f"{digest}  {source.name}")
    failing, merged = (spacetape.open(at, layout=layout) for at in (tmp_path / "a", tmp_path))
    for kind in ("series", "tables"):
        for name, expected in getattr(sound, kind).items():
            rows = getattr(failing, kind)[name].rows
            assert len(rows) == len(expected)
            assert (rows.read("quality") & Quality.DAMAGED).all()
            kept = getattr(merged, kind)[name].rows.read("quality") & Quality.DAMAGED
            assert kept.sum() == (expected.rows.read("quality") & Quality.DAMAGED).sum()


def test_a_folder_is_listed_once_and_a_list_read_once(tmp_path, monkeypatch):
    tapes = {f"{n}.tap": image([records(2, seed=n)]) for n in range(20)}
    listed = "".join(f"{hashlib.md5(d).hexdigest()}  {name}\n" for name, d in tapes.items())
    top = shelf(tmp_path, {**tapes, "MD5SUMS": listed})
    calls, scandir = [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: calls.append(Path(path)) or scandir(path))
    monkeypatch.setattr(checksums, "read_list", lambda f: calls.append(f.name) or read_list(f))
    for source in (top, [top / name for name in tapes]):
        calls.clear()
        assert found(source) == []
        assert (calls.count(top), calls.count("MD5SUMS")) == (1, 1)
