"""Files keep their numbers, and tapes their names."""

import gzip
import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacetape
from spacetape.model.names import number_runs
from spacetape.pipeline import Request, join_by_instrument
from spacetape.pipeline.decoding import decode_tape
from spacetape.tape import distinct_names
from tests.io.sameness import assert_same_rows
from tests.support import REAL_SAMPLE
from tests.tape.images import files_of, image, records, write_folder

TESTS = Path(__file__).parents[1]
FLAWED = sorted((TESTS / "recorded" / "tapes").glob("*-*-flawed.tap.xz"))


def tapes(run, *paths, status=0):
    return json.loads(run("info", *paths, "--json", status=status).stdout)["tapes"]


def numbers(run, *paths):
    (tape,) = tapes(run, *paths)
    return [file["number"] for file in tape["files"]]


def missed(*paths):
    return [f.message for f in spacetape.open(paths).findings if f.kind == "incomplete"]


def sha256(data):
    return hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize("held", [[3, 4, 8], [9, 10], [0, 1], [1, 999_999_999]])
def test_numbers_and_digests_survive_packing_and_hdf5(run, held):
    paths = write_folder("t", held)
    shutil.make_archive("t", "gztar", "t")
    run("convert", "t", "-o", "t.h5")
    for source in ("t", "t.tar.gz", "t.h5"):
        assert [(f["number"], f["name"], f["sha256"]) for f in tapes(run, source)[0]["files"]] == [
            (number, path.name, sha256(path.read_bytes()))
            for number, path in zip(held, paths, strict=True)
        ]


def test_a_compressed_file_is_summed_as_it_lies(run):
    first, second = write_folder("t", [1, 2])
    Path(f"{first}.gz").write_bytes(gzip.compress(first.read_bytes()))
    shutil.make_archive(str(second), "zip", "t", second.name)
    first.unlink(), second.unlink()
    found = {file["name"]: file["sha256"] for file in tapes(run, "t")[0]["files"]}
    assert found == {path.name: sha256(path.read_bytes()) for path in Path("t").iterdir()}


def test_a_file_in_an_image_is_summed_by_its_records(run):
    Path("t.tap").write_bytes(image([records(3), [], records(2, seed=1)]))
    assert [(f["number"], f["name"], f["sha256"]) for f in tapes(run, "t.tap")[0]["files"]] == [
        (1, None, sha256(b"".join(records(3)))),
        (2, None, sha256(b"".join(records(2, seed=1)))),
    ]


def test_names_that_run_together(run):
    Path("t").mkdir()
    for name in ("DR00090100001.dat", "DR00090100012.dat", "DR00090200001.dat"):
        Path("t", name).write_text(name * 40, encoding="ascii")
    found = {tape["name"]: [file["number"] for file in tape["files"]] for tape in tapes(run, "t")}
    assert found == {"DR000901": [1, 12], "DR000902": [1]}


def test_a_second_file_of_one_number_moves_no_other(run):
    write_folder("t", [1, 2])
    Path("t/dr1_f1.dat").write_bytes(image([records(seed=9)], "nssdc"))
    found = [[file["name"] for file in tape["files"]] for tape in tapes(run, "t")]
    assert found == [["dr1_f00001.phys.1", "dr1_f00002.phys.1"], ["dr1_f1.dat"]]
    assert "differs from its twin" in run("check", "t", status=1).stdout


def test_a_stray_tape_mark_renumbers_nothing(run):
    Path("t").mkdir()
    for number, files in {2: [records()], 5: [records(6), records(6, seed=1)]}.items():
        Path(f"t/DR1_F{number}.PHYS").write_bytes(image(files, "tpc"))
    assert [(f["number"], f["records"]) for f in tapes(run, "t")[0]["files"]] == [(2, 12), (5, 12)]
    assert "(assumption, file 5): A tape mark" in run("convert", "t", "-o", "t.tap").stderr


def test_file_is_a_number_or_else_a_position(run):
    write_folder("t", [3, 4, 8])
    for words, file, noted in [((), 3, False), (("--file", 3), 3, False), (("--file", 2), 4, True)]:
        done = run("dump", "t", *words)
        assert done.stdout.startswith(f"dr1, file {file}, record 1")
        assert ("position 2: file 4" in done.stderr) is noted
    assert "no file 5. Choose from 3, 4 and 8." in run("dump", "t", "--file", 5, status=2).stderr


def test_exports_and_the_report_give_the_number(run):
    Path("t").mkdir()
    sample = files_of(spacetape.open(REAL_SAMPLE).tapes[0].tape)
    Path("t/dr1_f00007.phys.1").write_bytes(image(sample, "nssdc"))
    run("export", "t", "-o", "part.h5", "--channels", "R9A")
    for source in ("t", "part.h5"):
        run("export", source, "-o", "out.csv", "--channels", "R9A", "--overwrite")
        assert set(pd.read_csv("out.csv")["file"]) == {7}
        assert spacetape.open(source).series["R9A"].origin(0).file == 7
    run("check", "t", "--report", "r.html", status=1)
    assert sha256(image(sample, "nssdc")) in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", FLAWED, ids=lambda path: path.name)
def test_decoding_does_not_depend_on_the_numbers(path):
    """From 0, with wide holes."""
    stored = spacetape.open(path).tapes[0].tape
    plain = replace(stored, findings=())
    spread = replace(plain, file=(plain.file - 1) * np.int32(1_000_000))
    (before,), (after,) = (join_by_instrument([decode_tape(t, Request())]) for t in (plain, spread))
    assert [(f.kind, f.file, f.record, f.start) for f in after.findings] == [
        (f.kind, f.file and (f.file - 1) * 1_000_000, f.record, f.start) for f in before.findings
    ]
    for name, item in {**before.series, **before.tables}.items():
        assert_same_rows({**after.series, **after.tables}[name].rows, item.rows)


def test_holes_a_late_start_and_empty_files_are_incomplete(run):
    write_folder("t", [2, 3, 7])[1].write_bytes(b"")
    assert numbers(run, "t") == [2, 7]
    assert missed("t") == [
        "File 3, dr1_f00003.phys.1, is empty. Fetch or copy it again.",
        "Files 1 and 4 to 6 are missing: the names go up to file 7.",
    ]
    run("check", "t", status=1)


def test_files_that_the_user_leaves_out_are_not_missing(run):
    first, _, third, fifth = write_folder("t", [1, 2, 3, 5])
    assert (numbers(run, fifth), missed(fifth), missed(first, third)) == ([5], [], [])
    assert missed(third, fifth) == ["File 4 is missing: the names go up to file 5."]
    assert missed(write_folder("alone", [2])[0].parent)


@pytest.mark.parametrize(
    ("given", "text"),
    [([4], "4"), ([1, 2], "1 and 2"), ([1, 2, 3, 5, 6], "1 to 3, 5 and 6")],
)
def test_numbers_in_words(given, text):
    assert number_runs(given) == text
    assert number_runs(range(1, 200, 2)).endswith("19, 21 and others up to 199")


def test_tapes_of_one_name_are_told_apart_by_their_folders(run):
    for seed, folder in enumerate(("top/one", "top/two")):
        Path(folder).mkdir(parents=True)
        Path(folder, "x.tap").write_bytes(image([records(seed=seed)])[: -100 * seed or None])
    shutil.make_archive("all", "zip", "top")
    assert [tape["name"] for tape in tapes(run, "top")] == ["one/x.tap", "two/x.tap"]
    assert [t["name"] for t in tapes(run, "all.zip")] == ["all.zip/one/x.tap", "all.zip/two/x.tap"]
    assert "two/x.tap" in run("check", "top", status=1).stdout
    assert run("dump", "top", "--tape", "two/x.tap").stdout.startswith("two/x.tap, file 1")
    run("convert", "top", "-o", "out.tap")
    assert sorted(map(str, Path().glob("*.tap"))) == ["out-one_x.tap", "out-two_x.tap"]
    Path("top/one/x.tap").write_bytes(b"")
    assert [tape["name"] for tape in tapes(run, "top", status=2)] == ["one/x.tap", "two/x.tap"]


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("a/x b/y", "x y"),
        ("top/a/raw/x top/b/raw/x", "a/raw/x b/raw/x"),
        ("a/DR1/dr1 b/DR1/dr1", "a/dr1 b/dr1"),
        ("x a/x", "x a/x"),
        ("a/x a/x b/x", "a/x a/x_(2) b/x"),
    ],
)
def test_as_many_folders_as_it_takes(paths, names):
    found = distinct_names([(path.name, path.parent.parts) for path in map(Path, paths.split())])
    assert " ".join(name.replace(" ", "_") for name in found) == names
