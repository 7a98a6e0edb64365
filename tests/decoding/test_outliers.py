import numpy as np
import pytest

from spacetape.decoding.frames import clock_drift
from spacetape.decoding.outliers import place_frames
from spacetape.decoding.timestamps import Calendar, Stamps
from spacetape.model.address import address_of
from spacetape.model.times import DAY_MS, NO_TIME, as_datetimes
from spacetape.tape.sources import tape_from_records


def seconds(starts, files=1):
    """One-second frames, a record each."""
    tape = tape_from_records([[b"x"] * (len(starts) // files)] * files, "t")
    day, millisecond = np.divmod(np.array(starts, np.int64), DAY_MS)
    stamps = Stamps(address_of(np.arange(len(starts))), epoch=0, day=day, millisecond=millisecond)
    return place_frames(tape, stamps, 1000, Calendar())


def test_stamps_across_midnight():
    days, millisecond = [365, 1, 0, 400, 7], [86_400_500, -250, 5, 5, 99_000_000]
    stamps = Stamps(address_of(np.arange(5)), year=1973, day=days, millisecond=millisecond)
    frames = place_frames(tape_from_records([[b"x"]] * 5, "t"), stamps, 1000, Calendar())
    assert as_datetimes(frames.times.start).astype(str).tolist() == [
        *("1974-01-01T00:00:00.500", "1972-12-31T23:59:59.750"),
        *("NaT", "NaT", "NaT"),
    ]
    assert sorted(f.file for f in frames.findings if f.kind == "time-quality") == [1, 2]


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
def test_outliers_are_repaired_only_where_neighbours_tell_the_true_one(recorded, screened):
    frames = seconds(recorded)
    assert frames.times.start.tolist() == screened
    assert [finding.kind for finding in frames.findings] == ["time-jump"]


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
    frames = seconds(np.array(recorded, np.int64))
    assert (frames.times.start.tolist(), frames.findings) == (recorded, [])


def test_clock_drift():
    time = np.arange(100) * 1000
    times = seconds(time).times
    assert clock_drift(times, time % 32_000 * 1.0, 32_000, 500) == []
    leap = clock_drift(times, time + 4000.0 * (time >= 50_000), 2**30, 500)
    assert [(f.record, f.message) for f in leap] == [
        (51, "The spacecraft clock leaps 4 s against UT.")
    ]
    (slow,) = clock_drift(times, time * 1.011, 2**30, 505)
    assert (slow.record, slow.records) == (52, 49)


@pytest.mark.parametrize(
    ("outlier", "screened"),
    [(9 * DAY_MS + 2000, 2000), (-DAY_MS + 2000, 2000), (200 * DAY_MS + 77_000, NO_TIME)],
)
def test_an_outlier_is_found_beside_a_gap_of_days(outlier, screened):
    frames = seconds([0, 1000, outlier, 3 * DAY_MS + 9000, 3 * DAY_MS + 10_000])
    assert frames.times.start[2] == screened
    assert [(finding.kind, finding.record) for finding in frames.findings] == [("time-jump", 3)]


@pytest.mark.parametrize("outlier", range(4))
def test_the_next_file_tells_which_of_two_records_has_the_wrong_day(outlier):
    true = np.array([0, 1000, 60_000, 61_000])
    frames = seconds(true + 3 * DAY_MS * (np.arange(4) == outlier), files=2)
    assert frames.times.start.tolist() == true.tolist()
    assert np.flatnonzero(frames.quality).tolist() == [outlier]
