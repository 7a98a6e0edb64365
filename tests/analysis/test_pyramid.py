from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape.analysis.decimation import Landmarks, decimate
from spacetape.analysis.pyramid import (
    FLAGGED,
    HIGH,
    LEAST_POSITIVE,
    LOW,
    SOUND,
    connect_mask,
    pyramid_columns,
)
from spacetape.model.channel import Channel
from spacetape.model.quality import Quality
from spacetape.model.rows import Block, Piece, Rows
from tests.analysis.made import make_series


def series_of(time, counts=None, quality=0, duration=10):
    time = np.asarray(time, np.int64)
    counts = np.ones(len(time)) if counts is None else np.asarray(counts)
    sectors = counts.shape[1] if counts.ndim > 1 else 0
    return make_series(
        Channel("P", sectors=sectors),
        time=time,
        duration=duration,
        live_time=2.0,
        address=np.arange(len(time)),
        quality=quality,
        counts=counts,
        sector_offset=np.arange(sectors),
    )


@dataclass
class Watched:
    """A column on disk, which notes how many rows each read takes."""

    values: np.ndarray
    reads: list = field(default_factory=list)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, rows):
        self.reads.append(len(self.values[rows]))
        return self.values[rows].copy()


def stored(rows, reads):
    beside = {name: Watched(array, reads) for name, array in pyramid_columns(rows).items()}
    block = Block({name: Watched(rows.read(name), reads) for name in rows.names}, lambda: beside)
    return Rows([Piece(block, 0, len(block))])


def extremes_by_hand(values):
    known = [value for value in values.tolist() if value == value]
    positive = [value for value in known if value > 0]
    return [min(known, default=np.nan), min(positive, default=np.nan), max(known, default=np.nan)]


@given(
    seed=st.integers(0, 999),
    size=st.sampled_from([3, 64, 65, 700, 5000, 20_000]),
    pixels=st.sampled_from([1, 7, 150]),
    quantity=st.sampled_from(["rate", "counts"]),
    lazy=st.booleans(),
)
def test_groups_match_the_samples_that_they_stand_for(seed, size, pixels, quantity, lazy):
    random = np.random.default_rng(seed)
    steps = np.where(random.random(size) < 0.003, random.integers(30, 9000, size), 10)
    counts = np.where(random.random(size) < 0.05, np.nan, random.poisson(2, size))
    quality = (random.random(size) < 0.02) * Quality.SPIKE + Quality.OVERFLOW
    whole = series_of(np.cumsum(steps) - 50_000, counts, quality.astype(np.uint16))
    base = stored(whole.rows, []) if lazy else whole.rows
    a, b, c = np.sort(random.integers(1, size, 3))
    series = whole.with_rows(Rows.chain([base.slice(0, a), base.slice(a, b), base.slice(c, size)]))
    time, values = series.rows.read("time"), getattr(series, quantity)
    flagged = series.quality & Quality.SPIKE != 0
    start, stop = np.sort(random.integers(time[0] - 500, time[-1] + 500, 2)) + np.array([0, 1])

    groups = decimate(series.rows, (start, stop), pixels, quantity)

    assert (groups.last - groups.first <= (stop - start) / pixels).all()
    assert (groups.first[1:] > groups.last[:-1]).all()
    firsts, stops = time.searchsorted(groups.first), time.searchsorted(groups.last, "right")
    covered = np.concatenate([np.arange(*ends) for ends in zip(firsts, stops, strict=True)])
    low, high = time.searchsorted(start) - 1, time.searchsorted(stop, "right") + 1
    assert np.isin(np.arange(max(low, 0), min(high, len(time))), covered).all()
    for group, rows in enumerate(map(slice, firsts, stops)):
        for kind, chosen in ((SOUND, ~flagged[rows]), (FLAGGED, flagged[rows])):
            expected = extremes_by_hand(values[rows][chosen])
            np.testing.assert_array_equal(groups.values[group, kind], expected)
        if group and start <= groups.first[group] <= stop:
            assert groups.connect[group] == (time[rows.start] - time[rows.start - 1] == 10)


def test_one_spike_and_one_zero_survive_among_a_million_samples():
    counts = np.full(1_000_000, 10.0)
    counts[[123_457, 700_001, 700_002]] = 9000, 0, np.nan
    groups = decimate(series_of(10 * np.arange(len(counts)), counts).rows, (0, 10**7), 1000)
    assert len(groups.first) <= 4000
    spike, zero = groups.last.searchsorted([1_234_570, 7_000_010])
    assert np.flatnonzero(groups.values[:, SOUND, HIGH] == 4500).tolist() == [spike]
    assert np.flatnonzero(groups.values[:, SOUND, LOW] == 0).tolist() == [zero]
    assert (groups.values[:, SOUND, LEAST_POSITIVE] == 5).all()


def test_sectors_give_the_spin_average_the_total_and_each_sectors_sum():
    counts = np.tile([1.0, 2, 3, 10], (6400, 1))
    counts[5, 2] = np.nan
    rows = series_of(10 * np.arange(6400), counts).rows
    assert (decimate(rows, (0, 64_000), 10, "rate").values[:, SOUND] == 2).all()
    assert (decimate(rows, (0, 64_000), 10, "counts").values[:, SOUND] == 16).all()
    for pixels in (10, 1000):
        sums = decimate(rows, (0, 64_000), pixels, "sectors").values.sum(axis=0)
        assert sums[SOUND].tolist() == [6399 * each for each in (1, 2, 3, 10, 2)]


def test_a_shelf_on_disk_takes_one_small_read_a_block():
    reads = []
    parts = [series_of(10 * np.arange(n * 20_000, (n + 1) * 20_000)).rows for n in range(30)]
    rows = Rows.chain([stored(part, reads) for part in parts])
    assert reads == []
    groups = decimate(rows, (0, 6_000_000), 200)
    assert len(reads) == 30
    assert max(reads) <= 64
    assert groups.connect[1:].all()

    reads.clear()
    decimate(rows, (3_100_000, 3_101_000), 200)
    assert sum(reads) < 1500


def test_a_pyramid_that_does_not_fit_its_block_is_built_anew():
    rows = series_of(10 * np.arange(500)).rows
    block = Block(rows.pieces[0].block.columns, lambda: pyramid_columns(series_of([1], [99]).rows))
    rows = Rows([Piece(block, 0, len(block))])
    assert np.nanmax(decimate(rows, (0, 5000), 2).values) == 0.5


def test_the_pyramid_is_small():
    rows = series_of(10 * np.arange(300_000)).rows
    assert sum(array.nbytes for array in pyramid_columns(rows).values()) < 1.7 * len(rows)
    assert len(pyramid_columns(rows.slice(0, 0))["nodes"]) == 0


@pytest.mark.parametrize(
    ("steps", "gaps"),
    [
        ([40] * 20, []),
        ([40] * 10 + [80] + [40] * 10, [10]),
        ([40] * 10 + [900] * 3 + [40] * 10, [10, 11, 12]),
        ([40] * 10 + [640] * 10 + [40] * 10, []),
        ([20, 60] * 10, []),
        ([10, 10, 10, 130] * 6 + [10, 10, 10, 290] + [10, 10, 10, 130] * 6, [27]),
        ([40, 40, 900, 40], [2]),
        ([5000, 4000], [0, 1]),
    ],
    ids=[
        "part-time counter",
        "one missing",
        "lone samples",
        "bit rate",
        "uneven",
        "bursts",
        "short",
        "too few to tell",
    ],
)
def test_gaps_are_judged_on_the_steps_around_them(steps, gaps):
    rows = series_of(np.cumsum([0, *steps])).rows
    assert np.flatnonzero(~connect_mask(rows, 1, len(rows))).tolist() == gaps


def test_averages_break_at_every_empty_bin():
    rows = series_of(2000 * np.arange(30)).average("1s").rows
    assert not connect_mask(rows, 0, 30).any()


@given(st.integers(0, 900), st.integers(901, 9000), st.integers(-50, 9000), st.integers(0, 9000))
def test_landmarks_never_overstate_the_samples_in_a_span(first, stop, start, length):
    whole = series_of(np.arange(9000)).rows
    rows = Rows.chain([whole.slice(0, first // 2), whole.slice(first, stop)])
    count = len(rows.between(start, start + length))
    assert count - 4 * 256 < Landmarks(rows).fewest_in((start, start + length)) <= count
