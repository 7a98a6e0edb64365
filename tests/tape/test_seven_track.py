import numpy as np

from spacetape.tape.seven_track import (
    check_characters,
    looks_like_characters,
    with_parity,
)
from spacetape.tape.sources import tape_from_records

BARE = np.arange(64, dtype=np.uint8)


def changed(characters, at, bit):
    copy = bytearray(characters)
    copy[at] ^= bit
    return bytes(copy)


def test_parity_makes_the_count_of_ones_odd_or_even():
    assert with_parity(BARE[:4]).tolist() == [0x40, 0x01, 0x02, 0x43]
    assert with_parity(BARE[:4], odd=False).tolist() == [0x00, 0x41, 0x42, 0x03]


def test_characters_are_told_from_bytes():
    samples = [BARE, with_parity(BARE), np.arange(128, dtype=np.uint8), BARE * 4]
    assert list(map(looks_like_characters, samples)) == [True, True, False, False]


def test_each_record_is_checked_by_its_own_parity():
    odd, even = bytes(with_parity(BARE)), bytes(with_parity(BARE, odd=False))
    written = [odd, changed(odd, 5, 0x01), even, bytes(BARE), changed(BARE, 9, 0x80)]
    faults = check_characters(tape_from_records([written], "t"), np.arange(5))
    assert faults.damaged.tolist() == [False, True, False, False, True]
    assert [(f.kind, f.record, f.offset) for f in faults.findings] == [
        ("parity", 2, 69),
        ("parity", 5, 265),
    ]
