import numpy as np
import pytest

from spacetape import Quality
from tests.support import kinds, page, toy_archive


def archive_of(counts):
    return toy_archive([[page(n, int(count)) for n, count in enumerate(counts)]])


def test_a_lone_spike_is_flagged_and_kept():
    archive = archive_of([100, 104, 97, 5000, 101, 99, 102])
    assert [(f.kind, f.record) for f in archive.findings] == [("data-quality", 4)]
    assert archive.series["P"].counts[3] == 5000
    assert archive.series["P"].quality.tolist() == [0, 0, 0, Quality.SPIKE, 0, 0, 0]


@pytest.mark.parametrize(
    "counts",
    [
        [100, 100, 100, 5000, 5000, 4000, 3000],
        [1, 100, 100, 5000, 100, 400, 3000],
        np.random.default_rng(0).poisson(1.0, 5000),
    ],
    ids=["an onset", "no steady rate", "noise on a low rate"],
)
def test_what_is_no_spike(counts):
    assert kinds(archive_of(counts)) == []


@pytest.mark.parametrize(
    ("numbers", "spikes"),
    [([0, 1, 16, 17, 18], 1), ([0, 1, 16, 31, 32], 0)],
    ids=["bursts", "alone"],
)
def test_a_spike_needs_a_neighbour_close_in_time(numbers, spikes):
    archive = toy_archive([[page(n, 5000 if n == 16 else 100) for n in numbers]])
    assert kinds(archive).count("data-quality") == spikes
