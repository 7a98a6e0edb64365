import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacetape.reads.comparing import differing_bytes
from tests.reads.reels import MARK, Bad, compared, folder, noise, nssdc, spoiled, telemetry, write
from tests.tape.images import FRAMED, image, records

R = noise(12)


def test_each_kind_of_difference_is_named_with_its_place(tmp_path):
    first = [*R[:4], MARK, *R[4:]]
    second = [R[0], Bad(spoiled(R[1])), *R[2:4], MARK, *R[6:9], MARK, R[9], R[10][:150], R[11]]
    assert compared(tmp_path, first, second) == [
        ("file 1, record 2", "file 1, record 2 (damaged)", "1 byte of 200, at 100"),
        ("file 2, records 1-2", "absent", "2 records only in a"),
        ("absent", "before file 3", "1 tape mark only in b"),
        ("file 2, record 7", "file 3, record 2", "200 bytes against 150, differing from byte 150"),
    ]


@pytest.mark.parametrize("container", [*FRAMED, "flat"])
def test_the_container_makes_no_difference(tmp_path, container):
    files = [records(20), records(20, seed=1)]
    other = write(tmp_path / "other", image(files, container))
    assert compared(tmp_path, [*files[0], MARK, *files[1]], other) == []


def test_bare_characters_equal_those_with_parity(tmp_path):
    bare = [bytes(byte & 63 for byte in record) for record in records()]
    assert compared(tmp_path, bare, write(tmp_path / "t.p7b", image([records()], "p7b"))) == []


def test_a_folder_knows_where_files_end_but_not_how_many_marks_there_were(tmp_path):
    shelf = folder(tmp_path / "t", {3: R[:4], 7: R[4:]})
    assert compared(tmp_path, shelf, [MARK, *R[:4], MARK, MARK, *R[4:]]) == []
    assert compared(tmp_path, shelf, R) == [("before file 7", "absent", "1 tape mark only in a")]
    assert compared(tmp_path, write(tmp_path / "one", nssdc(R)), shelf) == []


def test_an_empty_file_counts_between_images(tmp_path):
    (difference,) = compared(tmp_path, [*R[:4], MARK, MARK, *R[4:]], [*R[:4], MARK, *R[4:]])
    assert difference[2] == "1 tape mark only in a"


def test_bytes_lost_from_one_of_two_flat_reads_cost_one_piece(tmp_path):
    data = b"".join(noise(20, 4096))
    first, second = write(tmp_path / "1", data), write(tmp_path / "2", data[:9000] + data[9003:])
    (difference,) = compared(tmp_path, first, second)
    assert difference[2] == f"4,096 bytes against 4,093, differing from byte {9000 - 8192}"


def test_a_reel_that_holds_everything_twice_is_aligned_past_long_losses(tmp_path):
    half = telemetry(400)
    first, second = half[:50] + half[250:] + half, half + half[:200] + half[390:]
    assert compared(tmp_path, first, second) == [
        ("absent", "file 1, records 51-250", "200 records only in b"),
        ("file 1, records 401-590", "absent", "190 records only in a"),
    ]


def test_a_stuck_bit_in_every_record_leaves_them_paired(tmp_path):
    reel = noise(300)
    rows = compared(tmp_path, reel, [spoiled(record) for record in reel[:100] + reel[105:]])
    assert len(rows) == 296 and rows[100] == (
        "file 1, records 101-105",
        "absent",
        "5 records only in a",
    )


@settings(max_examples=50, derandomize=True)
@given(st.integers(0, 10**6), st.integers(0, 5))
def test_only_the_changed_and_the_lost_bytes_differ(seed, lost):
    rng = random.Random(seed)
    record, at = bytes(rng.sample(range(128), 100)), rng.randrange(10, 80)
    other = b"\xff" + record[1:at] + record[at + lost :]
    expected = [range(1), *[range(at, at + lost)] * bool(lost)], [range(1)]
    assert differing_bytes(record, other) == expected
    assert differing_bytes(other, record) == expected[::-1]
