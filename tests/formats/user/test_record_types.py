import struct

import pytest

import spacetape
from spacetape.io.hdf5 import write_hdf5
from spacetape.quality import time_shares
from tests.formats.user.made import image, messages, saved

SECONDS = {"fast": 20, "slow": 82}
LAYOUT = 'fields = { kind = { at = 1 }, t = { at = "2-5" }, n = { at = 6 } }\n' + "".join(
    f"[records.{name}]\nwhen = {{ kind = {seconds} }}\nseries.{name} = {{ rate = 'n' }}\n"
    f"time = {{ epoch = 1974-01-01T01:00:00, second = 't', duration = {seconds} }}\n"
    for name, seconds in SECONDS.items()
)


def rows(name, first, stop):
    return [(n * SECONDS[name], SECONDS[name]) for n in range(first, stop)]


def tape(rows, name="a.tap"):
    return image([struct.pack(">BIB", kind, time, 1) for time, kind in rows], name=name)


def opened(*paths):
    return spacetape.open(paths, layout=saved(LAYOUT))


def warnings(archive):
    return [finding.kind for finding in archive.findings if finding.severity != "info"]


def sizes(archive):
    return [len(one[name]) for one in (archive.series, archive.tables) for name in SECONDS]


BESIDE = sorted(rows("fast", 0, 205) + rows("slow", 0, 50))


def test_types_beside_each_other_raise_nothing():
    assert warnings(opened(tape(BESIDE))) == []


@pytest.mark.parametrize("name", SECONDS)
def test_each_type_has_its_overlaps_and_reversals(name):
    archive = opened(tape(BESIDE + rows(name, 10, 30)))
    assert sizes(archive) == [205, 50, 205, 50]
    assert {n: len(one) for n, one in archive.superseded.items()} == {name: 20}
    assert warnings(archive) == ["overlap", "time-reversal"]
    assert f"type {name}:" in messages(archive, "overlap")[0]


@pytest.mark.parametrize("name", SECONDS)
def test_each_type_has_its_gaps_while_the_other_covers_the_time(name):
    archive = opened(tape([row for row in BESIDE if row not in rows(name, 10, 20)]))
    (gap,) = (finding for finding in archive.findings if finding.kind == "gap")
    assert f"type {name}:" in gap.message
    assert (gap.stop - gap.start).astype(int) == 10_000 * SECONDS[name]
    assert time_shares(archive)["covered"] == 1


def test_types_that_take_turns_cover_the_time_together():
    turns = rows("fast", 0, 41) + rows("slow", 10, 20) + rows("fast", 82, 100)
    assert warnings(opened(tape(turns))) == []
    archive = opened(tape(turns + rows("slow", 30, 40)))
    assert [message[:16] for message in messages(archive, "gap")] == ["No record covers"]


@pytest.mark.parametrize("converted", [False, True])
def test_types_are_told_apart_across_tapes(converted):
    paths = [
        tape(sorted(rows("fast", 0, 120) + rows("slow", 0, 35))),
        tape(sorted(rows("fast", 130, 205) + rows("slow", 25, 50)), "b.tap"),
    ]
    if converted:
        for path in paths:
            write_hdf5(path.with_suffix(".h5"), [opened(path)])
    archive = spacetape.open([p.with_suffix(".h5") for p in paths]) if converted else opened(*paths)
    assert sizes(archive) == [195, 50, 195, 50]
    assert sorted(warnings(archive)) == ["gap", "overlap"]
    assert "type fast:" in messages(archive, "gap")[0]
    assert "type slow:" in messages(archive, "overlap")[0]


def test_tapes_of_different_types_do_not_overlap():
    archive = opened(tape(rows("fast", 0, 205)), tape(rows("slow", 0, 50), "b.tap"))
    assert (sizes(archive), warnings(archive)) == ([205, 50, 205, 50], [])


def test_a_selection_keeps_its_types(tmp_path):
    archive = opened(tape(rows("slow", 0, 5) + rows("slow", 10, 50) + rows("fast", 0, 205)))
    spacetape.export(archive, tmp_path / "part.h5", start="1974-01-01T01:30")
    (decoded,) = spacetape.open(tmp_path / "part.h5").tapes
    assert [decoded.runs_of(name)["unit"].tolist() for name in SECONDS] == [[20_000], [82_000]]
