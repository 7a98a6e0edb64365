"""`convert` to a SIMH image. The expected images are put together here, word by word."""

import random
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from tests.tape.images import image, records, write_folder

MARK = bytes(4)


def simh(file, flag=0):
    words = [struct.pack("<I", len(record) | flag << 31) for record in file]
    return b"".join(w + r + bytes(len(r) % 2) + w for w, r in zip(words, file, strict=True))


def converted(run, source):
    """The image and the warnings, which must not depend on a detour through HDF5."""
    run("convert", source, "-o", "between.h5", "--overwrite")
    first, second = (
        (run("convert", path, "-o", "out.tap", "--overwrite").stderr, Path("out.tap").read_bytes())
        for path in (source, "between.h5")
    )
    assert first == second
    return first


@pytest.mark.parametrize("container", ["simh", "e11", "tpc", "aws", "het", "p7b"])
@pytest.mark.parametrize("seed", range(4))
def test_every_tape_mark_is_kept(run, container, seed):
    rng, mark = random.Random(seed), image([[]], container)
    mark = mark[: len(mark) // 2]
    files = [records(6, seed=number) for number in range(3)]
    before, between = rng.randrange(3), [rng.randrange(1, 7) for _ in files[1:]]
    written = [*[[]] * before, files[0]]
    expected = MARK * before + simh(files[0])
    for count, file in zip(between, files[1:], strict=True):
        written += [*[[]] * (count - 1), file]
        expected += MARK * count + simh(file)
    # Of the three marks at the end, `seed` stay.
    Path("t").write_bytes(image([*written, []], container)[: (seed - 3) * len(mark) or None])
    assert converted(run, "t") == ("", expected + MARK * seed)


def test_the_end_of_the_medium_is_no_tape_mark(run):
    Path("t").write_bytes(simh(records()) + MARK + b"\xff" * 4)
    assert converted(run, "t") == ("", simh(records()) + MARK)


def test_a_whole_folder_needs_no_warning(run):
    write_folder("t", [1, 2])
    expected = simh(records(seed=1)) + MARK + simh(records(seed=2)) + 2 * MARK
    assert converted(run, "t") == ("", expected)


def test_the_end_of_a_file_on_disk_is_a_tape_mark(run):
    Path("DR1_F00001.PHYS").write_bytes(image([records()], "tpc")[:-4])
    assert converted(run, "DR1_F00001.PHYS") == ("", simh(records()) + 2 * MARK)


def test_an_empty_file_keeps_its_mark(run):
    write_folder("t", [1, 2, 3])[1].write_bytes(b"")
    warnings, data = converted(run, "t")
    assert data == simh(records(seed=1)) + 2 * MARK + simh(records(seed=3)) + 2 * MARK
    assert "(incomplete): File 2, dr1_f00002.phys.1, is empty" in warnings


def test_a_missing_and_a_corrupt_file_are_not_laundered(run):
    corrupt = write_folder("t", [1, 2, 4])[1]
    Path("t/SHA1SUM").write_text(f"{'0' * 40}  {corrupt.name}\n", encoding="ascii")
    warnings, data = converted(run, "t")
    files = [simh(records(seed=number), flag=number == 2) for number in (1, 2, 4)]
    assert data == MARK.join(files) + 2 * MARK
    for words in ("flags 12 records", "File 3 is missing", "files 1, 2 and 4 as 1 to 3"):
        assert words in warnings
    run("check", "out.tap", status=1)
    if not shutil.which("mtdump"):
        pytest.skip("mtdump is not installed")
    told = subprocess.check_output(["mtdump", "out.tap"], encoding="utf-8")
    assert [told.count(w) for w in ("length = 301", "Error marker", "end of tape file")] == [
        36,
        12,
        3,
    ]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (simh(records()) + b"\x2d\x01\0\0", "(truncated, file 1)"),
        (simh(records(6)) + b"abc" + simh(records(6, seed=1)), "3 stray bytes"),
        (b"Plain text, without any framing. " * 300, "records of an arbitrary length"),
    ],
    ids=["cut off", "stray bytes", "flat"],
)
def test_what_no_flag_can_say_is_said_in_words(run, data, words):
    Path("t").write_bytes(data)
    assert words in converted(run, "t")[0]


def test_an_hdf5_file_of_version_1_knows_no_marks(run):
    old = Path(__file__).parents[1] / "io" / "fixtures" / "converted-v1.h5"
    assert "too old to know of others" in run("convert", old, "-o", "out.tap").stderr


def test_the_name_of_a_file_makes_no_folder(run):
    Path("t").write_bytes(data := simh(records()) + 2 * MARK)
    run("convert", "t", "-o", "x.SIMH")
    assert Path("x.SIMH").read_bytes() == data
    for name in ("x.tap.gz", "x.img"):
        assert "End the name with" in run("convert", "t", "-o", name, status=2).stderr
        assert not Path(name).exists()
