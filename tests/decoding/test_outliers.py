import numpy as np
import pytest

from spacetape.decoding.frames import clock_drift
from spacetape.decoding.placing import place_frames
from spacetape.decoding.timestamps import Calendar, Stamps
from spacetape.model.address import address_of
from spacetape.model.times import DAY_MS, NO_TIME, as_datetimes
from spacetape.quality.coverage import find_runs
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


MINUTE = 60_000
T0 = 100 * DAY_MS + 600 * MINUTE


def distinct(starts, duration=MINUTE, millisecond=None):
    """Frames in records that all differ."""
    tape = tape_from_records([[bytes([n]) for n in range(len(starts))]], "t")
    day, of_day = np.divmod(np.array(starts, np.int64), DAY_MS)
    millisecond = of_day if millisecond is None else millisecond
    stamps = Stamps(address_of(np.arange(len(starts))), epoch=0, day=day, millisecond=millisecond)
    return place_frames(tape, stamps, duration, Calendar())


@pytest.mark.parametrize(
    ("recorded", "placed", "flagged"),
    [
        ([0, 1, 2, 9, 4, 5, 6, 7, 8, 3, 10], None, []),
        ([0, 1, 2, 4, 5, 6, 3, 7, 8, 9], None, []),
        ([0, 1, 2, 30, 4, 5, 6], None, [3]),
        ([0, 1, 2, 30, 3, 4, 5], None, [3]),
        ([0, 1, 2, 6, 4, 5, 6, 7], range(8), [3]),
        ([0, 1, 2, 2, 2, 2, 2, 7, 8, 9], range(10), [3, 4, 5, 6]),
    ],
    ids=["swapped", "moved", "beside a hole", "in no hole", "collides", "a stuck clock"],
)
def test_a_time_is_moved_only_if_it_cannot_be_true(recorded, placed, flagged):
    frames = distinct(T0 + MINUTE * np.array(recorded))
    assert ((frames.times.start - T0) // MINUTE).tolist() == list(placed or recorded)
    assert np.flatnonzero(frames.quality).tolist() == flagged
    assert bool(frames.findings) == bool(flagged)


@pytest.mark.parametrize("duration", [MINUTE, 60 * MINUTE])
@pytest.mark.parametrize(("wrong", "days"), [(np.s_[6:10], -1), (np.s_[6:], -1), (np.s_[3:6], 1)])
def test_a_day_that_turns_late_or_early_turns_with_the_clock(wrong, days, duration):
    true = 100 * DAY_MS + duration * np.arange(-6, 8)
    recorded = true.copy()
    recorded[wrong] += days * DAY_MS
    frames = distinct(recorded, duration)
    assert frames.times.start.tolist() == true.tolist()
    assert (frames.quality > 0).tolist() == (recorded != true).tolist()


@pytest.mark.parametrize("step", [0, MINUTE], ids=["standing", "running"])
@pytest.mark.parametrize("place", [0, 10, 30])
@pytest.mark.parametrize("count", [1, 2, 3, 12])
def test_stamps_of_an_unset_clock_stretch_nothing(count, place, step):
    true = 5000 * DAY_MS + 600 * MINUTE + MINUTE * np.arange(30)
    frames = distinct(np.insert(true, place, step * np.arange(count)))
    assert frames.times.start[frames.times.placed].tolist() == true.tolist()
    assert {finding.kind for finding in frames.findings} == {"time-jump"}


def test_a_small_step_back_is_reported_but_jitter_and_rounding_are_not():
    frames = distinct(T0 + 8000 * np.arange(10) - 1000 * (np.arange(10) >= 5), 8000)
    assert np.flatnonzero(frames.quality).tolist() == [4, 5]
    assert "steps back by 1 s" in frames.findings[0].message
    assert distinct(T0 + 20_900 * np.arange(40) // 1000 * 1000, 20_900).findings == []
    assert distinct(T0 + 20_455 * np.arange(40), 20_480).findings == []


@pytest.mark.parametrize("duration", [250, 1000, 1500])
def test_a_leap_second_moves_only_the_frames_that_begin_in_it(duration):
    elapsed = duration * np.arange(-8, 9)
    in_leap, after = (elapsed >= 0) & (elapsed < 1000), elapsed >= 1000
    true = 365 * DAY_MS + elapsed - 1000 * after
    millisecond = np.where(after, elapsed - 1000, DAY_MS + elapsed)
    frames = distinct((364 + after) * DAY_MS, duration, millisecond)
    assert frames.times.start[~in_leap].tolist() == true[~in_leap].tolist()
    assert (frames.quality > 0).tolist() == in_leap.tolist()
    assert len(find_runs(frames.times)) == 1


@pytest.mark.parametrize(
    ("spacing", "duration"), [(MINUTE, MINUTE), (MINUTE, 1000), (180 * MINUTE, 180 * MINUTE)]
)
@pytest.mark.parametrize(
    ("wrong", "days"), [(np.s_[2:7], -1), (np.s_[2:14], -365), (np.s_[1:2], 1)], ids=str
)
def test_a_date_turns_with_the_clock_soon_after_a_tape_begins(wrong, days, spacing, duration):
    true = 1000 * DAY_MS + spacing * np.arange(-2, 20)
    recorded = true.copy()
    recorded[wrong] += days * DAY_MS
    frames = distinct(recorded, duration)
    assert frames.times.start.tolist() == true.tolist()
    assert (frames.quality > 0).tolist() == (recorded != true).tolist()


@pytest.mark.parametrize(
    ("frames", "duration"),
    [
        ([0, 1, 2, 3 * 1440 + 3, 3, 4, 5], MINUTE),
        ([0, 1, 2, 90 * 1440 + 77, 3, 4, 5], MINUTE),
        ([0, 1, 2, 3, 90 * 1440 + 77], MINUTE),
        ([6, 7, 0, 8, 9, 10], 180 * MINUTE),
        ([6, 7, 0, 8], DAY_MS),
        ([0, 1, 2, 2, 4, 5, 6], 1),
    ],
    ids=["by days", "by months", "after a long gap", "long frames", "daily frames", "events"],
)
def test_a_record_that_could_be_true_is_neither_moved_nor_lost(frames, duration):
    recorded = T0 + duration * np.array(frames)
    assert distinct(recorded, duration).times.start.tolist() == recorded.tolist()


def test_an_unset_clock_may_count_for_days_or_be_all_ones():
    duration = 180 * MINUTE
    true = 5000 * DAY_MS + duration * np.arange(30)
    for unset in (duration * np.arange(20), 1000 * (2**32 - 1) + duration * np.arange(3)):
        times = distinct(np.append(unset, true), duration).times
        assert times.start[times.placed].tolist() == true.tolist()


@pytest.mark.parametrize(
    ("back", "flagged", "words"), [(1000, [4], "leap second"), (400, [4, 5], "steps back")]
)
def test_a_step_back_at_midnight_is_reported(back, flagged, words):
    frames = distinct(
        365 * DAY_MS + 2000 + 8000 * np.arange(-5, 5) - back * (np.arange(10) > 4), 8000
    )
    assert np.flatnonzero(frames.quality).tolist() == flagged
    assert [words in finding.message for finding in frames.findings] == [True]


def test_stamps_with_random_errors_raise_no_doubt():
    errors = np.random.default_rng(1).normal(0, 600, 250).astype(np.int64)
    assert distinct(T0 + MINUTE * np.arange(250) + errors).findings == []


def three_frames(headers=None, **parts):
    stamps = Stamps(address_of(1 + np.arange(3)), millisecond=[0, 1000, 2000], **parts)
    tape = tape_from_records([[b"x"] * 4], "t")
    return place_frames(tape, stamps, 1000, Calendar(headers))


@pytest.mark.parametrize(("year", "findings"), [(1975, ["time-quality"]), (1976, [])])
def test_day_366_of_a_common_year_is_reported(year, findings):
    assert [finding.kind for finding in three_frames(year=year, day=366).findings] == findings


@pytest.mark.parametrize(("day", "doubted"), [(9, False), (360, False), (300, True), (999, True)])
def test_a_header_moves_the_year_unflagged_only_from_near_new_year(day, doubted):
    frames = three_frames(Stamps(address_of([0]), year=1975, day=day), day=10)
    assert frames.quality.all() == frames.quality.any() == bool(frames.findings) == doubted
