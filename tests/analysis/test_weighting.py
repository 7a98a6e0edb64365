"""What a plain mean gets wrong: overflows, long samples, angles, categories and the orbit."""

import math
import struct
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from spacetape import Quality
from spacetape.analysis import anisotropy, derive, find_beams, find_onsets, statistics, sums
from spacetape.analysis.decimation import decimate
from spacetape.analysis.rates import ratio
from spacetape.model.channel import Channel
from spacetape.model.rows import Rows
from spacetape.model.table import Heading
from tests.analysis.made import in_pieces, millis, part, series_of, table_of
from tests.support import EPOCH, open_records, page, toy_archive

FULL = int(Quality.OVERFLOW)
MINUTE, HOUR = 60_000, 3_600_000
DEGREES = Heading(unit="deg")


def half_overflowed(**more):
    """10 s at 10/s, and 10 s at 100/s, which fills a counter of 200 in 2 s."""
    return series_of([100, 200], live_time=np.array([10.0, 2.0]), quality=[0, FULL], **more)


def test_an_overflowed_sample_stands_for_its_whole_interval():
    series = half_overflowed(variance=[0, 16])
    # 200 ± √216 counts in 2 s stand for 1000 ± 5√216 in 10 s.
    error = math.sqrt(100 + 25 * 216) / 20
    minute = series.average("1min")
    for mean in (minute, minute.average("1h"), series.average("10s").average("1h")):
        assert_allclose(
            [mean.counts, mean.live_time, mean.rate, mean.uncertainty],
            [[1100], [20], [55], [error]],
        )
        assert mean.quality.tolist() == [FULL]
    for found in map(statistics, (series, minute)):
        assert_allclose(
            [found.counts, found.live_time, found.mean, found.uncertainty], [1100, 20, 55, error]
        )
    assert (series.counts.tolist(), series.live_time.tolist()) == ([100, 200], [10, 2])


def test_a_short_live_time_without_an_overflow_is_not_stretched():
    series = series_of([100, 200], live_time=np.array([10.0, 2.0]))
    assert series.average("1min").rate.tolist() == [25]


def test_ratios_weigh_an_overflow_by_its_interval():
    slow = series_of([100], step=20_000, live_time=20.0)
    assert_allclose(ratio(half_overflowed(), slow).rate, [55 / 5])
    assert_allclose(ratio(half_overflowed(), series_of([50, 50])).average("1min").rate, [11])


def test_an_onset_must_rise_above_the_true_background():
    """The background is 10/s and 100/s by turns: 55/s, where the live times would give 25/s."""

    def onsets(rate):
        counts = np.r_[np.tile([100, 200], 300), np.full(400, 10 * rate)]
        live_time = np.r_[np.tile([10.0, 2.0], 300), np.full(400, 10.0)]
        series = series_of(counts, live_time=live_time, quality=FULL * (live_time < 10))
        return find_onsets(series, part(series, 0, 600))

    assert onsets(60) == []
    assert len(onsets(300)) == 1


@given(
    seed=st.integers(0, 999),
    size=st.sampled_from([1, 9, 300]),
    sectors=st.sampled_from([0, 4]),
    has_counts=st.booleans(),
)
def test_every_sum_weighs_overflows_alike(seed, size, sectors, has_counts):
    random, width = np.random.default_rng(seed), sectors or 1
    full, whole = random.random(size) < 0.4, 10 / width
    seconds = random.uniform(0.05, 1, size) * whole
    counts, clock = random.poisson(50, (size, width)), random.uniform(0, 30, (size, width))
    rate, error = counts / seconds[:, None], np.sqrt(counts + clock) / seconds[:, None]
    weights = np.where(full, whole, seconds)
    mean = np.average(rate, axis=0, weights=weights)
    spread = np.sqrt(weights**2 @ error**2) / weights.sum()

    given = {"counts": counts, "variance": clock} if has_counts else {"rate": rate, "error": error}
    given = {name: column if sectors else column[:, 0] for name, column in given.items()}
    series = in_pieces(series_of(live_time=seconds, quality=FULL * full, **given), 130)
    for each in (series, series.average("1s"), series.average("1min")):
        for found in (each.average("1d"), sums.total(each)):
            assert_allclose([found.rate.ravel(), found.uncertainty.ravel()], [mean, spread])
        assert_allclose(statistics(each).mean, mean.mean())
        for pixels in (1, 500) if sectors else ():
            image = decimate(each.rows, (EPOCH, EPOCH + HOUR), pixels, "sectors")
            *summed, weight = image.values.sum(axis=(0, 1))
            assert_allclose(np.array(summed) / weight, mean, rtol=1e-5)
    if sectors:
        assert_allclose(anisotropy(series).rate, mean)


def test_a_sample_longer_than_a_bin_keeps_its_interval():
    start, duration = np.array([0, 10_000, 20_000]), np.array([10_000, 10_000, HOUR])
    series = series_of([10, 30, 7200], start=start, duration=duration, live_time=duration / 1000)
    mean = series.average("1min")
    assert [millis(time) for time in mean.start] == [0, 20_000]
    assert [millis(time) for time in mean.stop] == [MINUTE, HOUR + 20_000]
    assert_allclose([mean.rate, mean.live_time, mean.coverage], [[2, 2], [20, 3600], [1 / 3, 1]])


def test_the_short_bin_before_midnight_takes_no_longer_sample():
    series = series_of([1], start=[24 * HOUR - 6 * MINUTE], duration=6 * MINUTE)
    assert series.average("7min").start == series.start


@given(seed=st.integers(0, 999), overlapping=st.booleans())
def test_long_and_short_samples_against_a_calculation_sample_by_sample(seed, overlapping):
    random = np.random.default_rng(seed)
    duration = random.choice([4000, 20_000, MINUTE, 61_000, 300_000], 40)
    steps = random.integers(1, 20_000, 40) + (0 if overlapping else 300_000)
    middle, counts = np.cumsum(steps), random.integers(0, 99, 40)
    start = middle - duration // 2
    series = series_of(counts, start=start, duration=duration, live_time=duration / 1000)
    expected = defaultdict(int)
    for time, length, counted in zip(middle, duration, counts, strict=True):
        expected[time if length > MINUTE else time // MINUTE * MINUTE + MINUTE // 2] += counted
    mean = series.average("1min")
    assert list(zip(map(millis, mean.time), mean.counts, strict=True)) == sorted(expected.items())
    if not overlapping:
        assert (mean.live_time <= (mean.stop - mean.start) / np.timedelta64(1, "s")).all()


def test_a_long_sample_is_divided_by_the_bins_within_it():
    long = series_of([360], step=3 * MINUTE, live_time=180.0).average("1min")
    short = series_of([60, 120, 540], step=MINUTE, live_time=60.0).average("1min")
    assert_allclose([ratio(long, short).rate, ratio(short, long).rate], [[0.5], [2]])


def test_jitter_between_long_samples_does_not_cut_a_beam():
    counts = np.tile([900, 500, 100, 500], (9, 1))
    start = HOUR * np.arange(9) + 300 * (np.arange(9) > 4)
    assert len(find_beams(series_of(counts, start=start, duration=HOUR), "10min")) == 1


@pytest.mark.parametrize(
    ("values", "mean"),
    [
        ([356, 358, 2, 8], 1),
        ([-80.0, 10.0, 10.0], -20),  # the mean unit vector points to -16.6
        ([-90.0, 90.0], 0),
        ([300.0, 40.0, 140.0, 240.0, 340.0], 140),
        ([350.0, np.nan, 20.0], 5),
        ([700.0, 730.0], 715),
    ],
)
def test_degrees_are_unwrapped(values, mean):
    series = table_of(np.arange(len(values)), x=(DEGREES, values)).as_series("x")
    assert_allclose([series.average("1h").rate[0], statistics(series).mean], mean, atol=1e-9)


def test_a_wild_angle_spoils_only_its_own_bin():
    table = table_of([0, 1, 2, HOUR, HOUR + 1], x=(DEGREES, [5, 1e70, 3e50, 350, 20]))
    assert table.as_series("x").average("1h").rate[1] == 5


@given(seed=st.integers(0, 999), lowest=st.sampled_from([0, -180]), size=st.integers(1, 40))
def test_angles_give_the_mean_of_the_path_however_they_are_cut(seed, lowest, size):
    random = np.random.default_rng(seed)
    path = np.cumsum(random.uniform(-40, 80, 120))
    path[1::2][random.random(60) < 0.3] = np.nan
    table = table_of(10_000 * np.arange(120), x=(DEGREES, (path - lowest) % 360 + lowest))
    series = table.as_series("x")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Rows.chunks, "__defaults__", (size, ""))
        patch.setattr(sums, "_KEPT_ROWS", size)
        found = np.append(series.average("2min").rate, statistics(series).mean)
    expected = np.append(np.nanmean(path.reshape(-1, 12), axis=1), np.nanmean(path))
    assert_allclose((found - expected + 180) % 360, 180)
    assert ((lowest <= found) & (found < lowest + 360)).all()


def test_only_units_of_angle_make_an_angle():
    angles = ["deg", "°", "Degrees", "deg E", "degrees_east", "°W"]
    for unit in [*angles, "°C", "deg C", "degF", "deg/s", ""]:
        role = "angle" if unit in angles else ""
        assert Channel("X", unit=unit).role == role


def test_a_layouts_degrees_are_unwrapped_in_columns_and_series(tmp_path):
    layout = tmp_path / "angles.toml"
    layout.write_text(
        """version = 1
        fields.ms = {at="1-4"}
        fields.azimuth = {at="5-6", unit="degrees"}
        fields.longitude = {at="7-8", unit="deg"}
        series.B = {rate="azimuth"}
        time = {year=1974, day_of_year=100, millisecond="ms", duration="1min"}"""
    )
    records = [struct.pack(">IHH", n * MINUTE, a, a) for n, a in enumerate([356, 358, 2, 8])]
    archive = open_records([records], layout=layout)
    for name in ("B", "records.longitude"):
        assert_allclose(derive(archive, name, average="1h").rate, [1])


@pytest.mark.parametrize(
    ("role", "values", "mean"),
    [
        ("phase1", [0.0, 120.0, 240.0, 0.0], 0),
        ("phase1", [0.0, 180.0], np.nan),
        ("phase2", [175.0, 15.0], 5),
    ],
)
def test_scattered_phases_take_the_mean_direction(role, values, mean):
    found = series_of(rate=values, role=role).average("1h").rate
    assert_allclose((found + 1) % 360 - 1, [mean], atol=1e-9)


def test_a_change_of_status_survives_a_second_average():
    table = table_of([0, 1000, MINUTE], x=(Heading(role="category"), [1, 3, 3]))
    minutes = table.as_series("x").average("1min")
    assert_allclose([*minutes.rate, *minutes.average("1h").rate], [np.nan, 3, np.nan])


def with_orbit(quality=0):
    """A row on each minute: 400 km + 10 km a minute, and 340° + 8° a minute."""
    minute = np.arange(9.0)
    columns = {
        "height": (Heading(), 400 + 10 * minute),
        "east": (DEGREES, (340 + 8 * minute) % 360),
    }
    orbit = replace(table_of(minute * MINUTE, quality, **columns), name="orbit")
    return replace(toy_archive([[page(n) for n in range(48)]]), tables={"orbit": orbit})


@pytest.mark.parametrize(
    ("name", "period", "values"),
    [
        ("orbit.height", "1min", [405, 415, 425, 435, 445, 455, 465, 475, np.nan]),
        ("orbit.height", "3min", [415, 445, 475]),
        ("orbit.east", "3min", [352, 16, 40]),
        ("orbit.east", "5min", [0, 40]),
    ],
)
def test_an_orbit_value_belongs_to_the_midpoint(name, period, values):
    archive = with_orbit()
    assert_allclose(derive(archive, name, average=period).rate, values)
    assert_allclose(archive.channel(name).average(period).rate, values)


def test_the_orbit_at_a_midpoint_draws_on_rows_outside_the_span():
    span = EPOCH + MINUTE, EPOCH + 2 * MINUTE
    assert derive(with_orbit(), "orbit.height", span, average="1min").rate.tolist() == [415]


def test_the_orbit_at_a_midpoint_has_the_flags_of_both_rows():
    archive = with_orbit(quality=(np.arange(9) == 4) * int(Quality.DAMAGED))
    found = derive(archive, "orbit.height", average="1min")
    assert np.flatnonzero(found.quality).tolist() == [3, 4]
    archive.tables["orbit"].rows.pieces[0].block.columns["height"][4] = 9999
    sound = derive(archive, "orbit.height", average="1min", leave_out=Quality.DAMAGED)
    assert (sound.rate[3], sound.quality.any()) == (435, False)
