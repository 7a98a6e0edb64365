"""What the containers' specifications say of markers, ends and padding, built byte by byte."""

import bz2
import random
import shutil
import struct
import subprocess
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spacetape
from spacetape.model.tape import Damage
from tests.tape.images import FRAMED, files_of, image, places, read_all, read_bytes, records

WRITTEN = records(6, 300)
MARK, GAP, END = (struct.pack("<I", word) for word in (0, 0xFFFFFFFE, 0xFFFFFFFF))


def simh(record, kind=0):
    word = struct.pack("<I", kind << 28 | len(record))
    return word + record + bytes(len(record) % 2) + word


def kinds(tape):
    return [finding.kind for finding in tape.findings]


OTHERS = [
    *(simh(b"Reel 12", kind) for kind in (*range(1, 7), *range(9, 15))),
    simh(b"", 3),
    *(struct.pack("<I", word) for word in (0x70000000, 0x7000012C, 0xF0000001)),
    GAP,
]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(OTHERS), max_size=3), min_size=7, max_size=7))
def test_only_the_simh_classes_0_and_8_are_data(tmp_path_factory, others):
    parts = zip(others, [*map(simh, WRITTEN), 2 * MARK], strict=True)
    data = b"".join(b"".join(before) + record for before, record in parts)
    tape = read_bytes(tmp_path_factory.mktemp("t"), data)
    assert (tape.container, files_of(tape), tape.marks) == ("simh", [WRITTEN], (0, 2))
    assert kinds(tape) in ([], ["assumption"])


@pytest.mark.parametrize(
    "opening", [GAP * 600_000, simh(random.Random(0).randbytes(1_500_000), 14)], ids=len
)
def test_the_first_record_may_lie_far_from_the_start(tmp_path, opening):
    tape = read_bytes(tmp_path, opening + image([WRITTEN]))
    assert (tape.container, files_of(tape)) == ("simh", [WRITTEN])


@pytest.mark.parametrize("kind", [1, 7, 14, 15])
def test_a_length_word_that_is_damaged_into_another_class_loses_nothing(tmp_path, kind):
    data = bytearray(image([WRITTEN]))
    data[2 * 308 + 3] = kind << 4
    tape = read_bytes(tmp_path, data)
    assert (files_of(tape), places(tape)) == ([WRITTEN], [("record-length", 1, 3)])


@pytest.mark.parametrize(
    ("container", "data"),
    [
        ("simh", 2 * MARK),
        ("simh", END),
        ("simh", GAP * 500 + MARK + END),
        ("simh", simh(b"Nothing was found on this reel", 14) + 2 * MARK),
        ("tpc", bytes(4) + b"\xff\xff"),
        ("aws", struct.pack("<3H", 0, 0, 0x40) * 2),
        ("p7b", b"\x8f\x8f"),
    ],
    ids=range(7),
)
def test_a_blank_tape_says_so(tmp_path, container, data):
    (path := tmp_path / "t.tap").write_bytes(data)
    archive = spacetape.open(path)
    assert (archive.tapes[0].tape.container, len(archive.tapes[0].tape)) == (container, 0)
    assert [("blank" in f.message, f.severity) for f in archive.findings] == [(True, "info")]


@pytest.mark.parametrize("marks", [0, 2])
@pytest.mark.parametrize("rest", [image([WRITTEN[:2]]), b"Left on the disk"], ids=len)
def test_data_past_the_end_of_the_medium_are_reported(tmp_path, marks, rest):
    first = b"".join(map(simh, WRITTEN)) + marks * MARK + END
    tape = read_bytes(tmp_path, first + rest)
    assert files_of(tape) == [WRITTEN, WRITTEN[:2]][: 1 + (len(rest) > 100)]
    (finding,) = tape.findings
    assert "end-of-medium" in finding.message
    assert (finding.severity, finding.offset) == ("warning", len(first))


@pytest.mark.parametrize("marks", [0, 2, 5])
@pytest.mark.parametrize("end", [b"", b"\xff\xff"])
@pytest.mark.parametrize("last", [b"", b"\0\0\xff\xff"])
def test_tpc_may_end_with_its_end_word_and_so_may_a_record(tmp_path, marks, end, last):
    written = [record + last for record in WRITTEN]
    tape = read_bytes(tmp_path, image([written], "tpc")[:-4] + bytes(2 * marks) + end)
    assert (tape.container, files_of(tape), tape.findings) == ("tpc", [written], ())
    assert tape.marks == (0, marks)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "written",
    [records(240, 79), records(3, 3001), records(300, 80) + records(5, 333), [*WRITTEN, b"x" * 91]],
    ids=len,
)
def test_odd_records_of_nssdc_files_may_be_padded(tmp_path, order, written):
    data = b"".join(struct.pack(order + "H", len(r)) + r + bytes(len(r) % 2) for r in written)
    tape = read_bytes(tmp_path, data, name="DR000001_F00001.PHYS")
    assert (files_of(tape), tape.findings) == ([written], ())


@pytest.mark.parametrize("mark", [b"\x8f", b"\x8f\x0f", b"\xcf\x4f", b"\x8f" + b"\x0f" * 20])
def test_a_p7b_record_of_only_17s_is_a_tape_mark(tmp_path, mark):
    written = [b"\x4f" + record for record in WRITTEN]
    tape = read_bytes(tmp_path, (image([written], "p7b")[:-2] + mark) * 2 + mark)
    assert (tape.container, files_of(tape), tape.findings) == ("p7b", [written] * 2, ())
    assert tape.marks == (0, 1, 2)


@pytest.mark.parametrize(
    ("flags", "pack"), [(0x80A0, zlib.compress), (0xA1, zlib.compress), (0xA2, bz2.compress)]
)
def test_aws_is_compressed_as_either_flag_byte_says(tmp_path, flags, pack):
    written, data, before = [record * 4 for record in WRITTEN], b"", 0
    for block in map(pack, written):
        data, before = data + struct.pack("<3H", len(block), before, flags) + block, len(block)
    tape = read_bytes(tmp_path, data + struct.pack("<3H", 0, before, 0x40))
    assert (files_of(tape), tape.findings) == ([written], ())
    if shutil.which("hetupd"):
        plain = tmp_path / "plain.aws"
        subprocess.run(["hetupd", "-d", tmp_path / "image", plain], capture_output=True, check=True)
        assert files_of(*read_all(plain)) == [written]


@pytest.mark.parametrize("container", FRAMED)
@pytest.mark.parametrize(("marks", "zeros"), [(True, 310), (False, 6001), (True, 1_200_000)])
def test_a_tail_of_zeros_as_long_as_a_record_is_an_error(tmp_path, container, marks, zeros):
    data = image([written := records(6)], container)
    data = data if marks else data[: len(data) - len(image([[]], container))]
    tape = read_bytes(tmp_path, data + bytes(zeros))
    assert (tape.container, files_of(tape), kinds(tape)) == (container, [written], ["truncated"])
    assert "zeros" in tape.findings[0].message


@pytest.mark.parametrize("container", FRAMED)
def test_the_record_in_which_a_download_stopped_is_flagged(tmp_path, container):
    data = image([records(12, 300)], container)
    cut = read_bytes(tmp_path, data).offset[6] + 100
    tape = read_bytes(tmp_path, data[:cut].ljust(len(data), b"\0"))
    assert (files_of(tape)[0][:6], tape.damage.nonzero()[0].tolist()) == (WRITTEN, [6])
    assert any("zeros" in finding.message for finding in tape.findings)


@pytest.mark.parametrize("container", FRAMED)
def test_zeros_that_fill_up_a_disk_block_are_no_fault(tmp_path, container):
    data = image([written := records(27, 80)], container)
    tape = read_bytes(tmp_path, data + bytes(-len(data) % 512))
    assert (files_of(tape), tape.findings) == ([written], ())


def test_whole_records_of_zeros_end_a_flat_file_wrongly(reference, tmp_path):
    whole = b"".join(map(b"".join, files_of(*read_all(reference / "imp-eis.tap"))))
    (path := tmp_path / "t.dat").write_bytes(whole + bytes(2 * 3192))
    tape = spacetape.open(path).tapes[0].tape
    assert (kinds(tape), tape.damage[-1]) == (["truncated"], Damage.TRUNCATED)


@pytest.mark.parametrize("container", ["simh", "tpc"])
def test_zeros_in_the_place_of_records_are_no_tape_marks(tmp_path, container):
    data = bytearray(image([records(12, 300)], container))
    stride = len(image([records(1, 300)], container)) - len(image([[]], container))
    data[4 * stride : 7 * stride] = bytes(3 * stride)
    tape = read_bytes(tmp_path, data)
    assert (tape.file_count, set(kinds(tape))) == (1, {"record-length"})


@pytest.mark.parametrize("container", ["simh", "e11", "aws"])
@pytest.mark.parametrize(
    ("rows", "spread"), [((0, 1), 300), ((4, 5, 6), 0), ((4, 6, 8), 300), ((10, 11), 0)], ids=str
)
@pytest.mark.parametrize("change", [-4, -3, 10, 0], ids=["-4", "-3", "+10", "length word"])
def test_each_damaged_record_counts_as_one(tmp_path, container, rows, spread, change):
    chance = random.Random(0)
    written = [chance.randbytes(1401 + chance.randint(0, spread)) for _ in range(12)]
    data = bytearray(image([written], container))
    starts = read_bytes(tmp_path, data).offset
    for start in reversed(starts[list(rows)].tolist()):
        data[start + 700 : start + 700 - min(change, 0)] = chance.randbytes(max(change, 0))
        data[start - (5 if container == "aws" else 3)] ^= 0x10 * (not change)
    tape = read_bytes(tmp_path, data)
    assert (len(tape), tuple(tape.damage.nonzero()[0])) == (12, rows)
    assert all(tape.read(row) == written[row] for row in range(12) if row not in rows)


def test_real_files_have_the_framing_that_their_keepers_describe(wild):
    framing = {"viking-gcms": "tpc", "nssdc-cards": "nssdc"}
    for path in wild.glob("*/*"):
        tape = spacetape.open(path).tapes[0].tape
        assert tape.container == framing.get(path.parent.name, "flat"), path.name


def test_real_records_without_their_framing_are_flat(corpus, tmp_path):
    for name, file in [("readtape-ibm-vb.tap", 1), ("readtape-7trk-tss.tap", 0)]:
        data = b"".join(files_of(*read_all(corpus / name))[file][:12])
        assert read_bytes(tmp_path, data).container == "flat", name
