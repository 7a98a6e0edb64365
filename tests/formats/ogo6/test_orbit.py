import pytest

from spacetape import Quality
from spacetape.pipeline.decoding import format_of
from tests.formats.ogo6.packing import (
    DAY,
    START,
    at,
    flaw_kinds,
    flaws,
    opened,
    orbit_file,
    orbit_record,
    packed,
    with_parity,
)
from tests.support import open_records

POINTS = [[DAY, START + 60_000 * n, -1.5 * n, 700] for n in range(11)]
END = [orbit_record(*[[99_999_999] * 125] * 2)]


@pytest.mark.parametrize("form", [bytes, packed, with_parity])
def test_points_with_a_special_one_out_of_order_padding_and_the_end_file(form):
    points = [*POINTS[:3], [DAY, START + 61_234, 5], *POINTS[3:10]]
    archive = open_records([list(map(form, file)) for file in (orbit_file(points), END)])
    table = archive.tables["orbit"]
    assert (archive.format, len(table), flaws(archive)) == ("ogo6-orbit", 11, [])
    assert table["time"][:3].tolist() == [at(n).item() for n in (0, 60_000, 61_234)]
    assert table["item_3"][:4].tolist() == [0, -1.5, 5, -3]
    assert (table["item_125"][0], table["special"].sum()) == (125.25, 1)
    decoded = archive.tapes[0]
    values = {r.parts[0][0]: r.value for r in format_of(decoded).describe(decoded, 1)}
    assert values[archive.channel("orbit.item_3").rows.read("address")[1]] == -1.5


def test_the_day_and_time_are_probed_or_given():
    records = orbit_file([[7, 0.5, time, 0.5, day] for day, time, *_ in POINTS], year=70)
    assert not opened(records).tables
    assert str(opened(records, day_item=5).tables["orbit"]["time"][0]) == "1970-11-02T11:40:00.000"


def test_a_year_that_no_label_gives_is_flagged():
    archive = opened(orbit_file(POINTS)[1:])
    assert archive.tables["orbit"]["quality"].tolist() == [Quality.TIME_DOUBTFUL] * 11
    assert flaw_kinds(archive) == {"data-quality"}


def test_a_wild_day_is_mended():
    archive = opened(orbit_file([*POINTS[:4], [12, *POINTS[4][1:]], *POINTS[5:]]))
    assert flaw_kinds(archive) == {"time-jump"}
    assert archive.tables["orbit"]["time"][4] == at(240_000)


def test_the_limits_are_checked_once_the_items_are_named():
    assert not flaws(opened(orbit_file(POINTS), altitude_item=4))
    assert "L value" in flaws(opened(orbit_file(POINTS), l_item=4))[0].message
    assert "altitude" in flaws(opened(orbit_file(POINTS), altitude_item=3))[0].message


def test_a_day_that_steps_back():
    earlier = [[DAY - 1, *point[1:]] for point in POINTS]
    archive = opened(orbit_file(POINTS[:8] + earlier))
    assert any("changes wrongly" in finding.message for finding in flaws(archive))
