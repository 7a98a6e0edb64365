import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.decoding.fields import describe_blocking
from spacetape.model.address import bit_of, record_of
from spacetape.model.errors import SpacetapeError
from spacetape.tape.blocking import deblock
from spacetape.tape.descriptors import find_variable_blocks
from spacetape.tape.sources import MemorySource, tape_from_records


def segment(data, code=0):
    return struct.pack(">HBx", len(data) + 4, code) + data


def block(*segments):
    return struct.pack(">Hxx", sum(map(len, segments)) + 4) + b"".join(segments)


def tape_of(*blocks):
    return tape_from_records([blocks], "test.tap", "simh")


def contents(records):
    return [records.read(row) for row in range(len(records))]


SPANNED = (
    block(segment(b"one"), segment(b"AB", 1)),
    block(segment(b"CDE", 3)),
    block(segment(b"F", 2), segment(b"three")),
)


def test_fixed_blocks_may_end_with_a_short_one():
    records = deblock(tape_of(b"aabbcc", b"dd"), "FB", 2)
    assert contents(records) == [b"aa", b"bb", b"cc", b"dd"]
    assert (records.index.tolist(), records.findings) == ([0, 0, 0, 1], [])


def test_a_fixed_block_of_the_wrong_length_is_damage_but_regular_padding_is_not():
    records = deblock(tape_of(b"aaabbb.", b"cccddd.", b"eeeff"), "FB", 3)
    assert records.damaged.tolist() == [False] * 4 + [True]
    assert [(f.kind, f.record) for f in records.findings] == [
        ("record-length", 3),
        ("assumption", 1),
    ]


def test_undefined_blocks_are_records():
    assert contents(deblock(tape_of(b"a", b"bcd"), "U")) == [b"a", b"bcd"]


def test_ansi_records_end_at_the_padding():
    records = deblock(tape_of(b"0007abc0005d^^^^^", b"0006ef"), "D")
    assert (contents(records), records.findings) == ([b"abc", b"d", b"ef"], [])


def test_an_unknown_format_is_refused():
    with pytest.raises(SpacetapeError, match="unknown record format"):
        deblock(tape_of(b"a"), "Q")


def test_spanned_records_are_joined_and_lead_back_to_their_bytes():
    records = deblock(tape_of(*SPANNED), "VBS")
    assert contents(records) == [b"one", b"ABCDEF", b"three"]
    address = records.address(1, 8 * np.arange(6) + 3)
    assert record_of(address).tolist() == [0, 0, 1, 1, 1, 2]
    assert bit_of(address).tolist() == [8 * byte + 3 for byte in (15, 16, 8, 9, 10, 8)]
    assert [list(records.within(index)) for index in range(3)] == [[0, 1], [1], [1, 2]]
    assert [reading.value for reading in describe_blocking(records, 2)] == [18, 5, 2, 9, 0]


def test_rows_are_filled_with_zeros_past_the_end_of_their_record():
    (rows,) = deblock(tape_of(*SPANNED), "VBS").chunks([0, 1, 1, 2], 4, [1, 0, 4, 1])
    assert [bytes(row) for row in rows] == [b"ne\0\0", b"ABCD", b"EF\0\0", b"hree"]


def test_a_spanned_record_with_a_bad_middle_is_left_out():
    records = deblock(tape_of(SPANNED[0], b"\xff" * 11, SPANNED[2]), "VBS")
    assert contents(records) == [b"one", b"three"]
    assert sorted(finding.record for finding in records.findings) == [1, 2, 3]


def test_a_bad_descriptor_costs_only_the_rest_of_its_block():
    good = block(segment(b"aaaa"), segment(b"bbbbbbbb"), segment(b"cccc"))
    bad = good[:13] + b"\x06" + good[14:]
    records = deblock(tape_of(good, bad, good), "VB")
    assert records.index.tolist() == [0, 0, 0, 1, 2, 2, 2]
    assert records.damaged.tolist() == [False] * 3 + [True] + [False] * 3
    assert [(f.kind, f.record) for f in records.findings] == [("record-length", 2)]


@given(
    st.lists(st.binary(min_size=1, max_size=40), max_size=6), st.sampled_from(["VBS", "D", "FB"])
)
def test_any_bytes_can_be_deblocked(blocks, record_format):
    records = deblock(tape_of(*blocks), record_format, 7)
    assert list(map(len, contents(records))) == records.length.tolist()
    assert len(records.damaged) == len(records)


def split(data):
    lengths = find_variable_blocks(MemorySource(data).read, len(data))
    return None if lengths is None else lengths.tolist()


def test_flat_blocks_are_found_among_labels_and_after_damage():
    good, label = block(segment(b"a" * 30), segment(b"b" * 8)), "HDR1".ljust(80).encode("cp037")
    data = label + good + b"\x7f" + good[1:] + good + good + good[:9]
    assert split(label + good + good) == [80, 50, 50]
    assert split(data) == [80, 50, 50, 50, 50, 9]


@pytest.mark.parametrize("data", [bytes(300_000), b"Hello. " * 50_000, b"x"], ids=len)
def test_other_files_are_not_split(data):
    assert split(data) is None
