import hashlib
import shutil

import pytest

import spacetape
from spacetape.quality import duplicate_tapes
from tests.tape.images import files_of, records
from tests.tape.test_folders import each_packing, folder_with

FILES = [records(seed=seed) for seed in range(3)]


def framed(file, order="big", padding=b""):
    return b"".join(len(record).to_bytes(2, order) + record + padding for record in file)


def with_twins(order="little", padding=b"\0"):
    return {
        name: data
        for number, file in enumerate(FILES, 1)
        for name, data in (
            (f"DR000001_F{number:05}.PHYS", framed(file, order, padding)),
            (f"dr000001_f{number:05}.phys.1", framed(file)),
        )
    }


@each_packing
@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("padding", [b"", b"\0", b" "])
def test_twins_are_read_once_and_said_once(tmp_path, kind, order, padding):
    archive = spacetape.open(folder_with(tmp_path, with_twins(order, padding), kind))
    assert [files_of(decoded.tape) for decoded in archive.tapes] == [FILES]
    assert [finding.kind for finding in archive.findings] == ["duplicate-file"]
    assert not duplicate_tapes(archive)


def test_a_file_that_has_no_twin_is_read_in_its_own_framing(tmp_path):
    contents = with_twins()
    del contents["dr000001_f00002.phys.1"]
    (decoded,) = spacetape.open(folder_with(tmp_path, contents)).tapes
    assert (files_of(decoded.tape), decoded.tape.damage.any()) == (FILES, False)


def test_a_twin_that_differs_is_a_tape_of_its_own(tmp_path):
    other = [*FILES[1][:-1], FILES[0][0]]
    contents = with_twins() | {"DR000001_F00002.PHYS": framed(other, "little", b"\0")}
    archive = spacetape.open(folder_with(tmp_path, contents))
    assert [files_of(decoded.tape) for decoded in archive.tapes] == [FILES, [other]]
    assert sorted(finding.kind for finding in archive.findings) == ["duplicate-file", "read-error"]


def test_a_twin_is_verified_too(tmp_path):
    listed = f"{hashlib.md5(b'').hexdigest()}  DR000001_F00002.PHYS".encode()
    archive = spacetape.open(folder_with(tmp_path, with_twins() | {"MD5SUMS": listed}))
    assert "DR000001_F00002.PHYS does not match" in archive.findings[-1].message


def test_a_tar_of_its_own_folder_is_the_copy(tmp_path):
    tar = folder_with(tmp_path, with_twins(), "tar")
    shutil.move(tar, tmp_path / "tapes/DR000001.tar")
    archive = spacetape.open(tmp_path / "tapes")
    assert list(duplicate_tapes(archive)) == ["DR000001.tar"]
    assert [finding.tape.upper() for finding in archive.findings] == ["DR000001", "DR000001.TAR"]
