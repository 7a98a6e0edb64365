"""NSSDC and TPC, whose lengths nothing confirms."""

import random
import struct

import pytest

from tests.tape.images import characters, files_of, image, places, read_bytes, records

each_container = pytest.mark.parametrize("container", ["nssdc", "tpc"])
VARIED = [characters(length, length) for length in (1926, 1370, 1966, 1926, 1890, 1350, 1356, 2472)]


def with_word(written, container, row, word):
    at = sum(2 + len(record) for record in written[:row])
    data = bytearray(image([written], container))
    data[at : at + 2] = word.to_bytes(2, "big" if container == "nssdc" else "little")
    return data, at


@each_container
@pytest.mark.parametrize("word", [0, 7, 1000, 2100, 0xFFFF])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_any_wrong_word_on_a_short_tape_costs_only_its_record(tmp_path, container, row, word):
    written = records(3, 2000)
    data, at = with_word(written, container, row, word)
    tape = read_bytes(tmp_path, data)
    assert (tape.container, files_of(tape)) == (container, [written])
    assert (places(tape), tape.findings[0].offset) == ([("record-length", 1, row + 1)], at)


@each_container
@pytest.mark.parametrize(("row", "bit"), [(0, 11), (0, 2), (3, 15), (4, 8), (6, 10), (7, 7)])
def test_a_flipped_bit_among_varied_lengths_costs_only_its_record(tmp_path, container, row, bit):
    data, _ = with_word(VARIED, container, row, len(VARIED[row]) ^ 1 << bit)
    tape = read_bytes(tmp_path, data)
    assert (files_of(tape), tape.damage.nonzero()[0].tolist()) == ([VARIED], [row])


@each_container
def test_a_length_that_leaps_to_a_later_record_is_noticed(tmp_path, container):
    written = records(20, 510)
    tape = read_bytes(tmp_path, with_word(written, container, 9, 1022)[0])
    assert (files_of(tape), places(tape)) == ([written], [("record-length", 1, 10)])


@each_container
def test_records_are_found_again_after_a_wiped_stretch(tmp_path, container):
    written = records(60, 3000)
    data = bytearray(image([written], container))
    data[20_000:120_000] = random.Random(0).randbytes(100_000)
    tape = read_bytes(tmp_path, data)
    sound = [tape.read(index) for index in range(len(tape)) if not tape.damage[index]]
    assert sound == written[:6] + written[40:]


def test_a_byte_too_many_in_the_last_record_is_damage(tmp_path):
    data = image([records(5, 2000)], "nssdc")
    tape = read_bytes(tmp_path, data[:-50] + b"?" + data[-50:])
    assert places(tape) == [("record-length", 1, 5)]


def test_tpc_may_be_unpadded(tmp_path):
    written = records(5, 301) + records(3, 77)
    data = b"".join(struct.pack("<H", len(record)) + record for record in written) + bytes(4)
    tape = read_bytes(tmp_path, data)
    assert (tape.container, files_of(tape), tape.findings) == ("tpc", [written], ())


@each_container
def test_a_chosen_container_reads_what_cannot_be_recognised(tmp_path, container):
    written = records(1, 2000)
    tape = read_bytes(tmp_path, with_word(written, container, 0, 0xFFFF)[0], container)
    assert (files_of(tape), places(tape)) == ([written], [("record-length", 1, 1)])
