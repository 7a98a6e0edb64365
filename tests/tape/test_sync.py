from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.tape.descriptors import find_variable_blocks
from spacetape.tape.sync import RecordKind, find_records

DATA = RecordKind(100, head=2, is_start=lambda heads: (heads == [0xEB, 0x90]).all(axis=1))
LABEL = RecordKind(30, head=1, is_start=lambda heads: heads[:, 0] == ord("L"))
RECORD = b"\xeb\x90" + bytes(98)


def lengths(*pieces, copies=([DATA, LABEL],)):
    data = b"".join(pieces)
    found = find_records(lambda at, size: data[at : at + size], len(data), *copies)
    return None if found is None else found.tolist()


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ([RECORD[:97]], [97]),
        ([RECORD[:20]], [20]),
        ([RECORD[:99], RECORD[:98]], [99, 98]),
        ([RECORD, bytes(50)], [150]),
        ([RECORD, bytes(70)], [150, 20]),
        ([RECORD, bytes(99)], [100, 99]),
        ([RECORD, bytes(500)], [100] * 6),
        ([RECORD, b"L" * 30], [100, 30]),
        ([RECORD, b"?" * 30], [100, 30]),
    ],
    ids=str.split("short shorter two-short stray noise headless blank label illegible-label"),
)
def test_what_lies_between_sound_records(middle, expected):
    assert lengths(RECORD, *middle, RECORD, RECORD) == [100, *expected, 100, 100]


def test_a_file_may_begin_and_end_within_a_record():
    assert lengths(RECORD[60:], RECORD, RECORD, RECORD[:10]) == [40, 100, 100, 10]


def test_the_form_of_copy_that_fits_is_used():
    packed = RecordKind(75, head=2, is_start=DATA.is_start)
    assert lengths(*[RECORD[:75]] * 4, copies=([DATA], [packed])) == [75] * 4


def test_a_file_without_a_record_near_its_start_is_of_another_format():
    assert lengths(bytes(1000), RECORD) is None


@given(st.lists(st.sampled_from([RECORD, RECORD[:40], bytes(7), bytes(130)]), max_size=12))
def test_every_byte_is_kept_and_every_start_is_found(pieces):
    pieces = [RECORD, RECORD, *pieces]
    found = lengths(*pieces)
    edges = {sum(found[:count]) for count in range(len(found))}
    assert sum(found) == sum(map(len, pieces))
    for place in range(len(pieces) - 1):
        if pieces[place] == pieces[place + 1] == RECORD:
            assert sum(map(len, pieces[: place + 1])) in edges


def test_bytes_that_only_begin_like_blocks_are_refused_without_a_read_for_each():
    data, reads = bytes([0, 24, 0, 0, 0, 9, 0, 0]) * 5000, []

    def read(at, size):
        reads.append(at)
        return data[at : at + size]

    assert find_variable_blocks(read, len(data)) is None
    assert len(reads) < 20


def test_a_lone_record_does_not_claim_a_long_file_unless_more_lie_in_its_middle():
    assert lengths(bytes(50), RECORD, bytes(5000)) is None
    assert lengths(RECORD, bytes(1000), *[RECORD] * 40) == [100] * 51


def test_records_that_never_follow_each_other_do_not_claim_a_long_file():
    assert lengths(*[RECORD, bytes(60)] * 100) is None


def test_the_same_few_bytes_after_every_record_are_not_searched_each_time():
    searches = []

    def is_start(heads):
        searches.append(len(heads) > 50)
        return DATA.is_start(heads)

    framed = [RECORD + bytes(2)] * 30
    found = lengths(*framed, RECORD[:60], *framed, copies=([replace(DATA, is_start=is_start)],))
    assert found == [102] * 30 + [60] + [102] * 30
    assert sum(searches) < 10
