"""What shares a time without being a copy, and copies whose samples differ in length."""

import struct

import pytest

import spacetape
from tests.formats.user.made import image, read, saved

FIELDS = """fields.t = {at = "1-4"}
fields.value = {at = "5-6"}
fields.seconds = {at = "7-8"}
time.epoch = 1974-01-01
time.millisecond = "t"
"""


def record(time, value, seconds=0):
    return struct.pack(">IHH", 36_000_000 + time, value, seconds)


@pytest.mark.parametrize("duration", ["1ms", "1s"])
def test_different_events_with_one_stamp_are_kept_and_repeats_are_not(duration):
    events = [(0, 1), (700, 2), (700, 3), (700, 2), (4000, 4), (9000, 5), (4000, 6), (9000, 5)]
    archive = read(FIELDS + f'time.duration = "{duration}"', [record(*one) for one in events])
    assert archive.tables["records"]["value"].tolist() == [1, 2, 3, 4, 6, 5]


def test_events_in_a_series_are_kept_too():
    layout = FIELDS + 'time.duration = "1ms"\nseries.c = {counts = "value", live_time = 1}'
    archive = read(layout, [record(0, 1), record(700, 2), record(700, 3), record(700, 3)])
    assert archive.series["c"].counts.tolist() == [1, 2, 3]


@pytest.mark.parametrize("merge", ["best", "first", "last"])
@pytest.mark.parametrize("arrangement", ["files", "tapes"])
@pytest.mark.parametrize("seconds", [10, 20, 30, 40, 120])
def test_copies_at_two_cadences_count_their_time_once(seconds, arrangement, merge):
    """One count a second. The copies cover 0 to 20 and 10 to 30 minutes."""
    layout = saved(
        FIELDS + 'time.duration = "seconds"\nseries.c = {counts = "value", live_time = 1}'
    )
    copies = [
        [record(1000 * time, step, step) for time in range(first, first + 1200, step)]
        for first, step in ((0, 60), (600, seconds))
    ]
    tapes = [image(copy, name=f"{n}.tap") for n, copy in enumerate(copies)]
    source = image(*copies) if arrangement == "files" else tapes
    series = spacetape.open(source, layout=layout, merge=merge).series["c"]
    assert series.average("10min").counts.tolist() == [600, 600, 600]


@pytest.mark.parametrize("series", ["", 'series.c = {counts = "value", live_time = 1}'])
def test_two_tapes_may_hold_different_events_of_every_millisecond(series):
    layout = saved(FIELDS + 'time.duration = "1ms"\n' + series)
    tapes = [
        image([record(value // 2, value) for value in range(first, 40, 2)], name=f"{n}.tap")
        for n, first in enumerate([0, 1, 20])
    ]
    archive = spacetape.open(tapes, layout=layout)
    values = archive.series["c"].counts if series else archive.tables["records"]["value"]
    assert sorted(values.tolist()) == list(range(40))


@pytest.mark.parametrize("merge", ["best", "last"])
@pytest.mark.parametrize(
    "copies",
    [[(0, 64), (300, 60)], [(0, 300), (1110, 10)], [(615, 60), (0, 15), (300, 120)]],
    ids=["near cadences", "within one sample", "three"],
)
def test_no_second_is_counted_twice_wherever_the_copies_begin(copies, merge):
    layout = saved(
        FIELDS + 'time.duration = "seconds"\nseries.c = {counts = "value", live_time = 1}'
    )
    tapes = [
        image([record(1000 * t, step, step) for t in range(at, at + 1200, step)], name=f"{at}.tap")
        for at, step in copies
    ]
    archive = spacetape.open(tapes, layout=layout, merge=merge)
    series, (begins, steps) = archive.series["c"], zip(*copies, strict=True)
    assert (series.start[1:] >= series.stop[:-1]).all()
    assert series.counts.sum() >= max(begins) + 1200 - max(steps)
    assert any("differ in length" in finding.message for finding in archive.findings)
