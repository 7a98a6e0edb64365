"""Conditions and profiles, on an orbit whose L is known at every moment."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacetape import SpacetapeError, analysis
from spacetape.model.table import Heading
from tests.analysis.made import archive_of, series_of, table_of

COUNTS = np.random.default_rng(1).poisson(200, 600)
SECONDS = 10 * np.arange(600) + 5
ROWS = 60 * np.arange(96)
"""The orbit ends before the samples do."""
SAW = 1 + np.abs((ROWS / 60) % 16 - 8)
L = np.where(ROWS[-1] >= SECONDS, np.interp(SECONDS, ROWS, SAW), np.nan)


@pytest.fixture(scope="module")
def archive():
    orbit = table_of(1000 * ROWS, L=(Heading(), SAW), **{"lambda": (Heading(), 5 - SAW)})
    return archive_of(series_of(COUNTS, name="P"), series_of(COUNTS[::-1], name="Q"), orbit=orbit)


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("orbit.L > 3 and orbit.L < 6", (L > 3) & (L < 6)),
        ("3 < l ≤ 06", (L > 3) & (L <= 6)),
        ("NOT (L >= 3 AND L<=6)", (L < 3) | (L > 6)),
        ("orbit.L != 100", L > 0),
        ("abs(orbit.lambda) > 3e0 or L = -1", np.abs(5 - L) > 3),
        ("2 * L - 1 > 30 / 4", L > 4.25),
        ("P > 21 or L > 8", (COUNTS > 210) | (L > 8)),
    ],
)
def test_samples_are_kept_where_the_condition_is_known_to_hold(archive, condition, kept):
    assert archive.where(condition).series["P"].counts.tolist() == COUNTS[kept].tolist()


def test_a_condition_comes_before_averaging_whichever_is_selected_first(archive):
    kept = (L > 3) & (L < 6) & (SECONDS >= 130) & (SECONDS < 3600)
    times = ("1977-11-22 00:02:10", "1977-11-22 01:00")
    for cut in (
        archive.select(*times).where("3 < L < 6"),
        archive.where("L>3").where("L<6").select(*times),
    ):
        hour = analysis.derive(cut, "P", average="1h")
        assert hour.rate == pytest.approx([COUNTS[kept].mean() / 10])
        assert hour.coverage == pytest.approx([kept.sum() / 360])
        assert set(cut.tables["orbit"]["L"]) == {4, 5}


def test_a_search_respects_the_condition():
    orbit = table_of(1000 * ROWS, L=(Heading(), SAW))
    polar = np.where(L > 6, np.where(SECONDS > 3700, 8, 1) * COUNTS, COUNTS // 10)
    archive = archive_of(series_of(polar, name="P"), orbit=orbit)
    quiet = ("1977-11-22", "1977-11-22 00:30")
    (onset,) = analysis.find_onsets(archive.where("L > 6").series["P"], quiet)
    assert onset.time == np.datetime64("1977-11-22T01:01:40")


@pytest.mark.parametrize(
    "bad",
    [
        *("", "L", "3 > 2", "L > 3 and", "L > 3 & L < 6", "L > 3,5", "L ** 2 > 3", "L in (1)"),
        *("__import__('os').getcwd() > 0", "L.real.imag > 1", "abs > 1", "orbit.M > 3", "L > 1j"),
        *(
            "(" * 240 + "L" + ")" * 240 + "> 1",
            "-" * 490 + "L",
            "L > " + "9" * 400,
            "abs(L)(L) > 1",
        ),
        None,
    ],
)
def test_a_bad_condition_is_refused_at_once(archive, bad):
    with pytest.raises(SpacetapeError):
        archive.where(bad)


@given(st.lists(st.sampled_from([*"L()<>=!-*/.1e_ ", " and ", " not ", "abs"])).map("".join))
def test_any_text_is_a_condition_or_is_refused(archive, text):
    try:
        cut = archive.where(text)
    except SpacetapeError:
        return
    assert set(cut.series["P"].time) <= set(archive.series["P"].time)


def test_a_profile_sums_half_open_bins(archive):
    edges = [-2, 0, 1.25, 4.25, 8.25]
    profile = analysis.against(archive, "P", "orbit.L", bins=edges)
    chosen = [(low <= L) & (high > L) for low, high in pairwise(edges[1:])]
    counts = np.array([COUNTS[one].sum() for one in chosen])
    seconds = 10 * np.sum(chosen, axis=1)
    assert profile.counts.tolist() == [0, *counts]
    assert profile.rate == pytest.approx([np.nan, *counts / seconds], nan_ok=True)
    assert profile.uncertainty[1:] == pytest.approx(np.sqrt(counts) / seconds)
    ratio = analysis.against(archive, "P/Q", "L", bins=edges).rate[1:]
    assert ratio == pytest.approx(counts / [COUNTS[::-1][one].sum() for one in chosen])


def test_a_number_of_bins_covers_every_value(archive):
    assert analysis.against(archive, "P", "L", 7).counts.sum() == COUNTS[L > 0].sum()
    assert not analysis.against(archive.where("L > 99"), "P", "L", 7).counts.any()


@pytest.mark.parametrize("bins", [0, [3], [3, 3], [4, 3], [1, np.nan], "many", 10**9, [[1, 2]]])
def test_bad_bins_are_refused(archive, bins):
    with pytest.raises(SpacetapeError, match="no bins"):
        analysis.against(archive, "P", "L", bins)
