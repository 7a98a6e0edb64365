"""What the containers allow beyond what we write, built here byte by byte."""

import struct

import pytest

from spacetape.model.tape import Damage
from spacetape.tape.writing import BadRecord
from tests.tape.images import FRAMED, files_of, image, places, read_bytes, records

WRITTEN = records(6, 300)


def simh(record, order="<"):
    word = struct.pack(f"{order}I", len(record))
    return word + record + word


def test_simh_lengths_may_be_big_endian(tmp_path):
    tape = read_bytes(tmp_path, b"".join(simh(record, ">") for record in WRITTEN))
    assert (tape.container, files_of(tape), tape.findings) == ("simh", [WRITTEN], ())


@pytest.mark.parametrize(
    "gap", [b"\xfe\xff\xff\xff" * 40, b"\xff\xff" + b"\xfe\xff\xff\xff"], ids=len
)
def test_erase_gaps_are_passed_over(tmp_path, gap):
    tape = read_bytes(tmp_path, gap.join(map(simh, WRITTEN)) + b"\xff" * 4)
    assert (files_of(tape), tape.findings) == ([WRITTEN], ())


def test_a_bad_record_carries_the_error_bit_on_both_sides(tmp_path):
    data = image([[b"good", BadRecord(b"bad"), b"good"]])
    assert data[12:24] == b"\3\0\0\x80bad\0\3\0\0\x80"
    tape = read_bytes(tmp_path, data)
    assert (places(tape), tape.findings[0].offset) == ([("read-error", 1, 2)], 16)
    assert tape.damage.tolist() == [0, Damage.READ_ERROR, 0]


def test_aws_chunks_join_into_records(tmp_path):
    data, previous = b"", 0
    for record in WRITTEN:
        for at, flags in ((0, 0x80), (100, 0), (200, 0x20)):
            data += struct.pack("<HHBx", 100, previous, flags) + record[at : at + 100]
            previous = 100
    tape = read_bytes(tmp_path, data)
    assert (tape.container, files_of(tape), tape.findings) == ("aws", [WRITTEN], ())
    assert tape.offset[:2].tolist() == [6, 324]


@pytest.mark.parametrize("container", [name for name in FRAMED if name not in ("e11", "nssdc")])
def test_data_follows_a_double_mark_and_the_last_mark_is_missing(tmp_path, container):
    mark = len(image([[]], container)) // 2
    tape = read_bytes(tmp_path, image([WRITTEN, [], WRITTEN], container)[: -2 * mark])
    assert (tape.container, files_of(tape), tape.findings) == (container, [WRITTEN] * 2, ())


@pytest.mark.parametrize("container", FRAMED)
def test_noise_and_odd_sizes_are_records_like_any_other(tmp_path, container):
    written = [*WRITTEN[:2], b"\x01\x02\x04", WRITTEN[2][:-5], *WRITTEN[3:]]
    tape = read_bytes(tmp_path, image([written], container))
    assert (tape.container, files_of(tape), tape.findings) == (container, [written], ())


@pytest.mark.parametrize(("at", "record"), [(0, 1), (600, 3), (601, 3), (750, 3), (1640, 6)])
def test_a_wrong_start_bit_leaves_the_numbering_right(tmp_path, at, record):
    data = bytearray(image([WRITTEN], "p7b"))
    data[at] ^= 0x80
    tape = read_bytes(tmp_path, data)
    assert (files_of(tape), places(tape)) == ([WRITTEN], [("record-length", 1, record)])
    assert tape.findings[0].offset == at


def test_a_tape_mark_is_not_joined_to_a_record_that_lost_its_start_bit(tmp_path):
    data = bytearray(image([WRITTEN] * 2, "p7b"))
    data[1801] ^= 0x80
    tape = read_bytes(tmp_path, data)
    assert (files_of(tape), places(tape)) == ([WRITTEN] * 2, [("record-length", 2, 1)])
