from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape import Quality
from spacetape.decoding.series import make_table
from spacetape.model.address import address_of
from spacetape.model.table import Heading
from spacetape.pipeline.opening import join_by_instrument
from spacetape.quality.joining import join
from tests.support import EPOCH, PAGE_MS, kinds, page, toy_archive, toy_part

DOUBTFUL = int(Quality.DATA_DOUBTFUL)


def two_copies(arrangement, first, second, merge="best"):
    tapes = [[first, second]] if arrangement == "files" else [[first], [second]]
    return toy_archive(*tapes, merge=merge)


arrangements = pytest.mark.parametrize("arrangement", ["files", "tapes"])


@arrangements
@pytest.mark.parametrize(
    ("merge", "counts", "volts"),
    [
        ("best", [1, 1, 2, 1, 2], [1, 1, 1, 1, 2]),
        ("first", [1, 1, 1, 1, 2], [1, 1, 1, 1, 2]),
        ("last", [1, 1, 2, 2, 2], [1, 1, 2, 2, 2]),
        ("none", [1, 1, 1, 2, 1, 2, 2], [1, 1, 1, 2, 1, 2, 2]),
    ],
)
def test_merge_policies(arrangement, merge, counts, volts):
    first = [page(n, 1, quality=DOUBTFUL * (n == 2), volts=1) for n in range(4)]
    archive = two_copies(arrangement, first, [page(n, 2, volts=2) for n in (2, 3, 4)], merge)
    assert archive.series["P"].counts.tolist() == counts
    assert archive.tables["housekeeping"]["volts"].tolist() == volts
    assert sum(map(len, archive.superseded.values())) == 2 * (7 - len(counts))


@arrangements
def test_an_overlap_says_where_the_copies_are_and_how_they_compare(arrangement):
    second = [page(n + 0.0003, 101 if n == 3 else 100) for n in (2, 3, 4)]
    archive = two_copies(arrangement, [page(n) for n in range(4)], second)
    (overlap,) = archive.findings
    assert (overlap.kind, overlap.record, overlap.other.record) == ("overlap", 1, 3)
    assert "differ in 1 of 4 samples. Kept: the other copy" in overlap.message
    assert archive.series["P"].quality.tolist() == [0, 0, 0, Quality.COPIES_DIFFER, 0]
    assert archive.superseded["P"].counts.tolist() == [100, 101]
    assert len(archive.tables["housekeeping"]) == 5


def test_a_duplicate_file_counts_once():
    records = [page(n) for n in range(4)]
    archive = two_copies("files", records, records)
    assert kinds(archive) == ["duplicate-file", "overlap"]
    assert "agree in all 8 samples" in archive.findings[1].message
    assert len(archive.series["P"]) == 4


def test_files_that_differ_in_one_byte_are_no_duplicates():
    archive = toy_archive([[page(0), page(1)], [page(0), page(1, volts=29)]])
    assert kinds(archive) == ["overlap"]


files = st.tuples(st.integers(0, 30), st.integers(3, 12)).map(lambda f: range(f[0], sum(f)))


@given(st.lists(st.lists(files, min_size=1, max_size=3), min_size=1, max_size=4))
def test_any_arrangement_of_copies_gives_each_page_once_from_its_first_copy(tapes):
    copies = [file for tape in tapes for file in tape]
    numbers = iter(range(len(copies)))
    archive = toy_archive(
        *[
            [[page(n, c, volts=n) for n in file] for file, c in zip(tape, numbers, strict=False)]
            for tape in tapes
        ]
    )
    covered = sorted(set().union(*copies))
    first_copy = [next(c for c, file in enumerate(copies) if n in file) for n in covered]
    assert archive.series["P"].counts.tolist() == first_copy
    assert archive.tables["housekeeping"]["volts"].tolist() == covered
    assert kinds(archive).count("gap") == (np.diff(covered) > 1).sum()
    assert ("overlap" in kinds(archive)) == (sum(map(len, copies)) > len(covered))


def part_with_rows(name, times, damaged=()):
    """Four pages, whose table has a row at each of these pages' times, holding `len(name)`."""
    part = toy_part([[page(n) for n in range(4)]], name)
    table = make_table(
        "orbit",
        {"copy": (Heading(), np.full(len(times), len(name)))},
        time=EPOCH + PAGE_MS * np.array(times),
        address=address_of(np.clip(times, 0, 3)),
        quality=np.isin(times, damaged) * Quality.DAMAGED,
    )
    return replace(part, tables={"orbit": table})


def test_rows_beyond_the_ends_of_two_copies_count_once():
    times = [-6, 0, 0, 2, 9]
    (archive,) = join_by_instrument([part_with_rows("a", times), part_with_rows("bb", times)])
    assert archive.tables["orbit"]["copy"].tolist() == [1] * 5


def test_a_table_takes_the_sound_rows_of_each_damaged_copy():
    times = [0, 1, 1, 2, 3]
    parts = [part_with_rows("a", times, damaged=[2]), part_with_rows("bb", times, damaged=[1])]
    table = join_by_instrument(parts)[0].tables["orbit"]
    assert table["copy"].tolist() == [1, 1, 1, 2, 1]
    assert not table["quality"].any()


def commutated(part, phase):
    """A toy tape's archive whose series P is read in every other page only."""
    series = part.series["P"]
    rows = series.rows.take(np.arange(phase, len(series), 2))
    return replace(part, series={"P": series.with_rows(rows)})


@pytest.mark.parametrize(("merge", "from_first"), [("best", 15), ("last", 5)])
def test_copies_whose_commutators_disagree_are_not_woven_together(merge, from_first):
    early = toy_part([[page(n, 10) for n in range(30)]], "early.tap", merge)
    late = toy_part([[page(n, 30) for n in range(10, 40)]], "late.tap", merge)
    archive = join([commutated(early, 1), commutated(late, 0)])
    assert archive.series["P"].counts.tolist() == [10] * from_first + [30] * (20 - from_first)
    assert archive.series["P"].quality.tolist() == [0] * 5 + [Quality.COPIES_DIFFER] * 10 + [0] * 5
    assert "differ in 10 of 10 samples" in archive.findings[0].message


def test_copies_that_agree_fill_in_each_others_holes():
    parts = [toy_part([[page(n, 100 + n) for n in range(30)]], f"{name}.tap") for name in "ab"]
    for phase, part in enumerate(parts):
        series = part.series["P"]
        rows = series.rows.take(np.flatnonzero(np.arange(30) % 3 != phase))
        parts[phase] = replace(part, series={"P": series.with_rows(rows)})
    series = join(parts).series["P"]
    assert (series.counts.tolist(), series.quality.any()) == (list(range(100, 130)), False)


def test_a_row_before_the_first_unit_belongs_to_its_own_tape():
    parts = [part_with_rows(name, [-6, 2]) for name in ("a", "bb")]
    for part in parts:
        part.tapes[0].runs["first_address"] += 64
    assert join_by_instrument(parts)[0].tables["orbit"]["copy"].tolist() == [1, 1]


def test_each_of_three_copies_is_compared_with_the_one_that_its_finding_names():
    tapes = ([[page(n, counts, volts=v) for n in range(4)]] for v, counts in enumerate((1, 1, 2)))
    second, third = (finding.message for finding in toy_archive(*tapes, merge="last").findings)
    assert "toy1.tap, file 1, record 1. The copies agree in all 8 samples. Kept: a third" in second
    assert "differ in 4 of 8 samples. Kept: this copy" in third
