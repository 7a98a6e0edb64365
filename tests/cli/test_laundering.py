"""No route from a tape, through HDF5, an image, a catalog or a saved view, changes its verdict."""

import hashlib
import json
import tarfile
from pathlib import Path

import pytest

from spacetape.tape import find_inputs
from tests.reads.reels import Bad, simh, telemetry
from tests.tape.images import image, records, write_folder


def check(run, *words, status):
    """The verdicts, and the messages of the errors and warnings."""
    found = json.loads(run("check", *words, "--json", status=status).stdout)
    return (
        [tape["verdict"] for archive in found["archives"] for tape in archive["tapes"]],
        [one["message"] for one in found["findings"] if one["severity"] != "info"],
    )


def list_sums(folder, paths):
    lines = (f"{hashlib.sha1(path.read_bytes()).hexdigest()}  {path.name}\n" for path in paths)
    Path(folder, "SHA1SUM").write_text("".join(lines), encoding="ascii")


def interrupted(folder, kept):
    """Of file 1's twelve records, only the first were downloaded."""
    first, _ = write_folder(folder, [1, 2])
    first.write_bytes(image([records(seed=1)[:kept]], "nssdc").ljust(12 * 303, b"\0"))


def pack(folder, name):
    with tarfile.open("packed", "w") as tar:
        tar.add(folder)
    return Path("packed").rename(name)


def test_an_image_of_an_interrupted_download_is_damaged(run):
    interrupted("t", 8)
    run("convert", "t", "-o", "t.tap")
    assert check(run, "t.tap", status=1)[0] == ["damaged"]
    assert "File 1 breaks off" in run("extract", "t", "--file", 1, "-o", "1.bin").stderr
    assert "Warning" not in run("extract", "t", "--file", 2, "-o", "2.bin").stderr


def test_an_image_that_cannot_show_a_hole_says_so(run):
    write_folder("t", [1, 3])
    assert "t.tap may pass for sound, but dr1 is not" in run("convert", "t", "-o", "t.tap").stderr


@pytest.mark.parametrize(("kept", "reasons"), [(7, ["unfinished"]), (8, ["unfinished"]), (12, [])])
def test_a_combined_file_is_whole_only_if_a_read_has_its_end(run, kept, reasons):
    interrupted("a", 8)
    interrupted("b", kept)
    choices = json.loads(run("combine", "a", "b", "-o", "best.tap", "--json").stdout)["choices"]
    doubts = [(one["file"], one["record"], one["reason"]) for one in choices if one["in_doubt"]]
    assert doubts == [(1, 8, reason) for reason in reasons]
    run("check", "best.tap", status=len(reasons))


def test_combine_warns_if_every_read_lacks_the_last_file(run):
    for folder in "ab":
        list_sums(folder, paths := write_folder(folder, [1, 2, 3]))
        paths[-1].unlink()
    assert "Every read is incomplete" in run("combine", "a", "b", "-o", "best.tap").stderr


def test_a_converted_file_is_compared_with_its_checksum(run):
    run("simulate", "imp-eis", "--records", 4, "-o", "t.tap")
    Path("shelf").mkdir()
    run("convert", "t.tap", "-o", "shelf/t.h5")
    list_sums("shelf", [Path("shelf/t.h5")])
    assert check(run, "shelf", status=0) == (["sound"], [])
    Path("shelf/SHA1SUM").write_text(f"{'0' * 40}  t.h5\n", encoding="ascii")
    verdicts, (message,) = check(run, "shelf", status=1)
    assert verdicts == ["damaged"] and "t.h5 does not match" in message
    run("convert", "shelf", "-o", "back.tap")
    run("check", "back.tap", status=1)


def test_a_resumed_batch_heeds_a_new_checksum_list(run):
    paths = write_folder("t", [1, 2])
    again = ("convert", "t", "-o", "out", "--jobs", 1)
    run(*again)
    list_sums("t", paths)
    assert "is already in" in run(*again).stdout
    Path("t/MD5SUMS").write_text(f"{'0' * 32}  {paths[0].name}\n", encoding="ascii")
    assert "is not dr1 as it is now" in run(*again, status=2).stderr


def test_the_path_of_a_folder_with_one_late_file_opens_it_as_before(run):
    write_folder("t", [5])
    (item,) = find_inputs([Path()])
    assert check(run, item.path, status=1)[0] == ["incomplete"]


def test_many_listed_files_are_missed_in_one_statement(run):
    list_sums("t", paths := write_folder("t", range(1, 9)))
    for path in paths[1:7]:
        path.unlink()
    (message,) = check(run, "t", status=1)[1]
    assert message.startswith("Files 2 to 7 are listed in t/SHA1SUM, but missing: dr1_f00002")


def test_a_tar_in_its_own_folder_needs_no_choice_of_tape(run):
    write_folder("t", [1, 2])
    pack("t", "t/DR1.tar")
    run("extract", "t", "--file", 2, "-o", "2.bin")
    assert Path("2.bin").read_bytes() == b"".join(records(seed=2))
    run("compare", "t", "t/DR1.tar")


def test_the_only_sound_copy_is_not_passed_off_as_a_spare(run):
    first, *rest = records()
    Path("a.tap").write_bytes(simh([Bad(first), *rest]))
    Path("b.tap").write_bytes(simh([first, *rest]))
    verdicts, messages = check(run, ".", status=1)
    assert verdicts == ["damaged", "duplicate"] and messages[-1].endswith("so keep this one.")


def test_a_catalog_knows_its_tapes_when_packed_or_converted(run):
    Path("s").mkdir()
    write_folder("s/a", [1])
    run("catalog", "s", "-o", "one.csv")
    assert check(run, pack("s", "backup.tar"), "--catalog", "one.csv", status=0) == (["sound"], [])
    write_folder("s/b", [1])[0].write_bytes(image([records(5, seed=9)], "nssdc"))
    run("catalog", "s", "-o", "two.csv")
    run("convert", "s", "-o", "out", "--jobs", 1)
    assert check(run, "out", "--catalog", "two.csv", status=0) == (["sound", "sound"], [])


def test_sparse_telemetry_is_not_taken_for_a_tar(run):
    Path("t.tap").write_bytes(simh(telemetry(300, 300)))
    assert check(run, "t.tap", status=0) == (["sound"], [])


def test_a_blank_tape_stays_blank(run):
    Path("t.tap").write_bytes(bytes(12))
    run("convert", "t.tap", "-o", "t.h5")
    assert not run("convert", "t.h5", "-o", "back.tap").stderr
    assert Path("back.tap").read_bytes() == bytes(12)
