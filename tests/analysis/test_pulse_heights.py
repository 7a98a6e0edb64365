import numpy as np
import pytest

from spacetape import Quality, SpacetapeError, analysis
from spacetape.analysis import histogram, tally
from spacetape.analysis.pulse_heights import UNKNOWN
from spacetape.model.rows import CHUNK_ROWS
from spacetape.model.table import Heading
from tests.analysis.made import archive_of, millis, table_of

HEIGHT, SECTOR = Heading(role="amplitude"), Heading(role="sector")
TYPE = Heading(role="category", labels=("proton", "electron"))


@pytest.fixture
def events():
    return table_of(
        range(5),
        np.array([0, 0, 0, Quality.NO_DIRECTION, Quality.DAMAGED]),
        a=(HEIGHT, [1, 1, 3, 3, 2]),
        b=(HEIGHT, [0, 2, np.nan, 2, 2]),
        type=(TYPE, np.array([0, 1, 0, 0, 1], np.uint8)),
        sector=(SECTOR, np.array([4, 4, 5, 4, 0], np.uint8)),
    )


def test_filters_by_label_number_and_quality(events):
    assert histogram(events, "a").counts.tolist() == [0, 2, 1, 2]
    assert histogram(events, "a", {"type": "proton"}).counts.tolist() == [0, 1, 0, 2]
    assert histogram(events, "a", {"type": 1}, leave_out=Quality.DAMAGED).counts.tolist() == [0, 1]
    assert histogram(events, ["a", "b"]).counts.sum() == 4
    assert histogram(events, ["a", "b"], {"sector": 7}).counts.sum() == 0


def test_an_event_in_tm_mode_is_in_no_sector(events):
    assert histogram(events, "a", {"sector": 4}).counts.sum() == 2
    expected = {(0, UNKNOWN): 1, (0, 4): 1, (0, 5): 1, (1, 0): 1, (1, 4): 1}
    assert tally(events, ["type", "sector"]) == expected
    assert tally(events, []) == {(): 5}


def test_the_density_agrees_with_numpy_across_chunks():
    a, b = np.random.default_rng(1).integers(0, (4096, 100), (CHUNK_ROWS + 999, 2)).T
    found = histogram(table_of(range(len(a)), a=(HEIGHT, a), b=(HEIGHT, b)), ["a", "b"])
    expected, *edges = np.histogram2d(a, b, [np.arange(0, 4097, 8), np.arange(101)])
    assert (found.counts == expected).all()
    assert [e.tolist() for e in found.edges] == [e.tolist() for e in edges]


@pytest.mark.parametrize(
    ("where", "message"),
    [({"typ": 0}, "mean type"), ({"type": "protn"}, "mean proton"), ({"sector": "x"}, "a number")],
)
def test_a_wrong_filter_is_explained(events, where, message):
    with pytest.raises(SpacetapeError, match=message):
        histogram(events, "a", where)


def test_limits_leave_out_the_events_beyond_them(events):
    found = histogram(events, "a", limits=[(1.5, 2.5)])
    assert (found.edges[0].tolist(), found.counts.tolist()) == ([1, 2, 3], [2, 1])


def boxed_events():
    return table_of(
        [1000, 2000, 3000, 4000, 61_000, 200_000, 201_000],
        A=(Heading(role="amplitude"), [9, 10, 20, 21, 5, 15, 15]),
        B=(Heading(role="amplitude"), [3, 3, 4, 3, 3, np.nan, 4]),
        sector=(Heading(role="sector"), [0, 0, 1, 0, 0, 0, 1]),
    )


def test_a_box_counts_its_events_in_each_bin_that_has_any_event():
    found = analysis.event_counts(boxed_events(), {"A": (10, 20), "B": (3, 4)}, "1min")
    assert found.name == "events[A=10..20 B=3..4]"
    assert [millis(start) for start in found.start] == [0, 60_000, 180_000]
    assert found.counts.tolist() == [2, 0, 1]
    assert found.rows.read("address").tolist() == [1, 4, 6]
    assert found.uncertainty[0] == pytest.approx(2**0.5 / 60)


def test_a_box_is_a_channel():
    archive = archive_of(events=boxed_events())
    assert analysis.derive(archive, "events[A=10..20 sector=1]").counts.tolist() == [2]
    assert analysis.derive(archive, "events[A=0..9]", average="1min").counts.tolist() == [1, 1, 0]
    for name, why in [("A=3..1", "lower first"), ("A=x", "no box"), ("Q=1..2", "chosen by")]:
        with pytest.raises(SpacetapeError, match=why):
            analysis.derive(archive, f"events[{name}]")
