import numpy as np
import pytest

from spacetape import Quality
from tests.support import EPOCH, PAGE_MS, kinds, page, toy_archive


def pages(numbers, counts=100, **fields):
    return [page(number, counts, **fields) for number in numbers]


def page_span(finding):
    return tuple((t.astype(np.int64) - EPOCH) / PAGE_MS for t in (finding.start, finding.stop))


def test_a_clean_tape_has_no_findings():
    assert kinds(toy_archive([pages(range(10)), pages(range(10, 20))])) == []


@pytest.mark.parametrize(("resume", "found"), [(5.5, []), (5.6, ["gap"]), (9, ["gap"])])
def test_a_gap_is_more_than_half_a_unit(resume, found):
    archive = toy_archive([pages(range(5)) + pages(resume + np.arange(5))])
    assert kinds(archive) == found
    assert [page_span(gap) for gap in archive.findings] == [(5, resume)] * len(found)


def test_another_tape_fills_a_gap():
    holed = [pages(range(5)), pages(range(10, 15))]
    archive = toy_archive(holed, [pages(range(5, 10), 200)])
    assert kinds(archive) == []
    assert archive.series["P"].counts.tolist() == [100] * 5 + [200] * 5 + [100] * 5
    assert str(archive.series["P"].origin(6)) == "toy2.tap, file 1, record 2"


def test_a_step_back_within_a_file_is_a_reversal():
    archive = toy_archive([pages(range(10, 20)) + pages(range(10))])
    assert [(f.kind, f.record) for f in archive.findings] == [("time-reversal", 11)]
    assert (np.diff(archive.series["P"].time) == np.timedelta64(10, "s")).all()


@pytest.mark.parametrize("wild", [8640 * 40, -8640 * 3, 7, 1e8])
def test_a_wild_time_is_mended_and_causes_no_gap(wild):
    records = pages(range(12))
    records[4] = page(wild + 4, 123)
    archive = toy_archive([records])
    assert [(f.kind, f.record, page_span(f)) for f in archive.findings] == [
        ("time-jump", 5, (4, 5))
    ]
    assert archive.series["P"].counts[4] == 123
    assert archive.series["P"].quality[4] == Quality.TIME_GUESSED


@pytest.mark.parametrize("position", [0, 11])
def test_a_wild_day_at_the_edge_of_a_file_does_not_stretch_the_plot(position):
    records = pages(range(12))
    records[position] = page(position + 8640 * 100)
    archive = toy_archive([records])
    assert kinds(archive) == ["time-jump"]
    assert archive.span == (EPOCH, EPOCH + 12 * PAGE_MS)
