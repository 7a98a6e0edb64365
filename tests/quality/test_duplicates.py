import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.quality import duplicate_tapes
from tests.support import kinds, page, toy_archive

A, B, C, D = ([page(n) for n in range(first, first + 3)] for first in (0, 3, 6, 9))
STEPS_BACK = [page(n) for n in (6, 7, 8, 7, 8)]


def originals(archive):
    return {name: finding.other.tape for name, finding in duplicate_tapes(archive).items()}


@pytest.mark.parametrize("files", [[A], [A, B, C], [A, B, A], [A, B, STEPS_BACK]])
def test_a_copy_of_a_tape_adds_one_finding(files):
    alone, archive = toy_archive(files), toy_archive(files, files)
    *same, copy = archive.findings
    assert same == alone.findings
    assert (copy.kind, copy.tape, copy.file, copy.record) == ("duplicate-file", "toy2.tap", 1, 1)
    assert originals(archive) == {"toy2.tap": "toy1.tap"}
    assert archive.series["P"].counts.tolist() == alone.series["P"].counts.tolist()


def test_a_tape_with_a_file_of_its_own_is_no_duplicate():
    archive = toy_archive([A, B, C], [A, B, C, D])
    assert (kinds(archive), archive.findings[0].records) == (["duplicate-file"], 9)
    assert originals(archive) == {}


def test_only_the_file_that_differs_overlaps():
    other = [page(3, 7), *B[1:]]
    found = [(f.kind, f.file) for f in toy_archive([A, B, C], [A, other, C]).findings]
    assert found == [("duplicate-file", 1), ("overlap", 2), ("duplicate-file", 3)]


@given(st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=3), min_size=2, max_size=4))
def test_a_tape_is_a_duplicate_if_an_earlier_one_has_all_its_files(shelf):
    archive = toy_archive(*([[A, B, C, D][n] for n in tape] for tape in shelf))
    expected = {}
    for place, tape in enumerate(shelf):
        if holders := [n for n in range(place) if set(tape) <= set(shelf[n])]:
            expected[f"toy{place + 1}.tap"] = f"toy{holders[0] + 1}.tap"
    assert originals(archive) == expected
