import bz2
import gc
import gzip
import hashlib
import lzma
import shutil
import subprocess
import tempfile

import numpy as np
import pytest

from spacetape.model.errors import SpacetapeError
from spacetape.tape import limits
from spacetape.tape.flat import cut_records
from tests.tape.images import files_of, image, places, read_all, read_bytes, records

FILES = [records(seed=1), records(seed=2)]


def nssdc_folder(folder, container="nssdc"):
    folder.mkdir()
    sums = ""
    for name, file in zip(("DD1_F1.DAT", "dd1_f2.dat"), FILES, strict=True):
        (folder / name).write_bytes(data := image([file], container))
        sums += f"{hashlib.sha1(data).hexdigest()}  {name}\n"
    (folder / "SHA1SUM").write_text(sums, encoding="ascii")
    (folder / "attributes.xml").write_bytes(b"<a/>")
    return folder


@pytest.mark.parametrize("kind", [None, "tar", "gztar", "zip"])
def test_nssdc_files_make_one_tape_and_are_checked(tmp_path, kind):
    def read():
        return read_all(
            folder.parent / shutil.make_archive(folder, kind, folder) if kind else folder
        )

    folder = nssdc_folder(tmp_path / "t")
    assert [(files_of(tape), tape.findings) for tape in read()] == [(FILES, ())]
    (folder / "DD1_F1.DAT").unlink()
    (folder / "dd1_f2.dat").write_bytes(image(FILES[:1], "nssdc"))
    assert places(*read()) == [("incomplete", None, None), ("read-error", 2, 1)]


def test_a_file_that_cannot_be_split_does_not_lose_the_others(tmp_path):
    (tape,) = read_all(nssdc_folder(tmp_path / "t", "flat"))
    cut = cut_records(tape, lambda read, _: np.full(12, 301) if read(0, 301) in FILES[1] else None)
    assert (files_of(cut)[1], places(cut)) == (FILES[1], [("record-length", 1, 1)])


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_images_leave_nothing_behind(tmp_path, monkeypatch, module):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert files_of(read_bytes(tmp_path, module.compress(image(FILES)))) == FILES
    gc.collect()
    assert [path.name for path in tmp_path.iterdir()] == ["image"]


@pytest.mark.parametrize("kind", ["gztar", "zip"])
def test_a_cut_off_archive_keeps_what_was_read(tmp_path, kind):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.tap").write_bytes(image(FILES))
    packed = tmp_path / shutil.make_archive(tmp_path / "out", kind, tmp_path / "in")
    tape = read_bytes(tmp_path, packed.read_bytes()[:-1500])
    assert files_of(tape)[0] == FILES[0]
    assert {finding.kind for finding in tape.findings} == {"truncated"}


def test_input_past_the_limits_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 1 << 16)
    with pytest.raises(SpacetapeError, match="more than the limit"):
        read_bytes(tmp_path, gzip.compress(bytes(1 << 21)))
    data = b"x"
    for _ in range(5):
        data = gzip.compress(data)
    with pytest.raises(SpacetapeError, match="layers deep"):
        read_bytes(tmp_path, data)


def test_bad_input_names_its_cause(tmp_path):
    tape = read_bytes(tmp_path, image(FILES))
    with pytest.raises(SpacetapeError, match="is empty"):
        read_bytes(tmp_path, b"")
    with pytest.raises(SpacetapeError, match="was truncated"):
        tape.read(0)
    with pytest.raises(SpacetapeError, match="does not exist"):
        read_all(tmp_path / "absent")


@pytest.mark.parametrize(
    ("container", "command", "expected"),
    [
        ("simh", ["mtdump"], "record 12, length = 301"),
        ("e11", ["mtdump", "-e"], "record 12, length = 301"),
        ("tpc", ["mtdump", "-c"], "record 12, length = 301"),
        ("aws", ["tapemap"], "File 2: Blocks=12"),
        ("het", ["hetmap"], ": 7224"),
    ],
)
def test_independent_tools_read_our_images(tmp_path, container, command, expected):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    (tmp_path / "image").write_bytes(image(FILES, container))
    done = subprocess.run([*command, tmp_path / "image"], capture_output=True, timeout=20)
    assert expected.encode() in done.stdout + done.stderr


@pytest.mark.parametrize("ruined", range(3))
def test_a_file_whose_framing_is_lost_is_outvoted_wherever_it_lies(tmp_path, ruined):
    files = [records(seed=number) for number in range(3)]
    for number, file in enumerate(files):
        data = image([file], "nssdc")
        (tmp_path / f"dd1_f{number + 1}.dat").write_bytes(b"\xff" * 900 * (number == ruined) + data)
    (tape,) = read_all(tmp_path)
    assert tape.container == "nssdc"
    assert [file for n, file in enumerate(files_of(tape)) if n != ruined] == [
        file for n, file in enumerate(files) if n != ruined
    ]
