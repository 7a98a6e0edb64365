from dataclasses import replace

import numpy as np
import pytest

from spacetape.decoding.outliers import (
    calendar_time,
    clock_drift,
    midnight_findings,
    screen_times,
    years_from,
)
from spacetape.model.address import address_of
from spacetape.model.frame_times import FrameTimes
from spacetape.model.times import DAY_MS, NO_TIME, as_datetimes
from spacetape.tape.sources import tape_from_records


def seconds(starts):
    """One-second units, a record each."""
    tape = tape_from_records([[b"x"] * len(starts)], "t")
    return FrameTimes(
        tape, address_of(np.arange(len(starts))), np.array(starts), np.full(len(starts), 1000)
    )


def test_stamps_across_midnight():
    millisecond = np.array([86_400_500, -250, 5, 5, 99_000_000])
    times = calendar_time(1973, [365, 1, 0, 400, 7], millisecond)
    assert as_datetimes(times).astype(str).tolist() == [
        *("1974-01-01T00:00:00.500", "1972-12-31T23:59:59.750"),
        *("NaT", "NaT", "NaT"),
    ]
    findings = midnight_findings(seconds(times), millisecond)
    assert sorted(finding.record for finding in findings) == [1, 2]


def test_days_roll_over_new_year_either_way():
    assert years_from(1973, 365, [364, 365, 1]).tolist() == [1973, 1973, 1974]
    assert years_from(1974, 1, [365, 2]).tolist() == [1973, 1974]


@pytest.mark.parametrize(
    ("recorded", "screened"),
    [
        ([0, 1000, NO_TIME, 3000], [0, 1000, 2000, 3000]),
        ([0, 1000, 9 * DAY_MS, 4 * DAY_MS, 4000], [0, 1000, 2000, 3000, 4000]),
        ([0, 1000, 9 * DAY_MS + 2000, 60_000, 61_000], [0, 1000, 2000, 60_000, 61_000]),
        ([0, 1000, 9 * DAY_MS + 25_000, 60_000], [0, 1000, NO_TIME, 60_000]),
        ([NO_TIME, 1000, 2000], [NO_TIME, 1000, 2000]),
    ],
)
def test_wild_times_are_mended_only_where_neighbours_tell_the_true_one(recorded, screened):
    timeline = screen_times(seconds(recorded))
    assert timeline.units.start.tolist() == screened
    assert [finding.kind for finding in timeline.findings] == ["time-jump"]


@pytest.mark.parametrize(
    "recorded",
    [
        [0, 1000, 2 * DAY_MS + 2000, 5 * DAY_MS, 5 * DAY_MS + 1000],
        [0, 1000, 2000, 1000, 3000],
        [0, 1000, 3000, 2000, 4000, 5000],
        [],
    ],
    ids=["a short pass", "a repeat", "two records swapped", "nothing"],
)
def test_true_times_are_left_alone(recorded):
    timeline = screen_times(seconds(np.array(recorded, np.int64)))
    assert (timeline.units.start.tolist(), timeline.findings) == (recorded, [])


def test_clock_drift():
    time = np.arange(100) * 1000
    units = seconds(time)
    assert clock_drift(units, time % 32_000 * 1.0, 32_000, 500) == []
    leap = clock_drift(units, time + 4000.0 * (time >= 50_000), 2**30, 500)
    assert [(f.record, f.message) for f in leap] == [
        (51, "The spacecraft clock leaps 4 s against UT.")
    ]
    (slow,) = clock_drift(units, time * 1.011, 2**30, 505)
    assert (slow.record, slow.records) == (52, 49)


@pytest.mark.parametrize(
    ("wild", "screened"),
    [(9 * DAY_MS + 2000, 2000), (-DAY_MS + 2000, 2000), (200 * DAY_MS + 77_000, NO_TIME)],
)
def test_a_wild_time_is_found_beside_a_gap_of_days(wild, screened):
    timeline = screen_times(seconds([0, 1000, wild, 3 * DAY_MS + 9000, 3 * DAY_MS + 10_000]))
    assert timeline.units.start[2] == screened
    assert [(finding.kind, finding.record) for finding in timeline.findings] == [("time-jump", 3)]


@pytest.mark.parametrize("wild", range(4))
def test_the_next_file_tells_which_of_two_records_has_the_wild_day(wild):
    true = np.array([0, 1000, 60_000, 61_000])
    recorded = seconds(true + 3 * DAY_MS * (np.arange(4) == wild))
    timeline = screen_times(replace(recorded, tape=tape_from_records([[b"x"] * 2] * 2, "t")))
    assert timeline.units.start.tolist() == true.tolist()
    assert np.flatnonzero(timeline.quality).tolist() == [wild]
