"""Records that are shuffled, repeated, dropped or wrongly stamped never pass as right."""

import struct
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from spacetape.decoding.simulation import Plan
from spacetape.formats.simulators import SIMULATORS
from spacetape.model.quality import SUSPECT
from spacetape.model.times import DAY_MS, NO_TIME, split_calendar, to_millis
from tests.support import open_records

RECORDS = 14
STARTS = {"imp": "1974-12-31 23:50", "ogo6": "1969-12-31 23:58", "helios": "1977-11-22 10:00"}
LAYOUTS = {
    "layout": 'year = "year"\nday_of_year = "day"',
    "layout without a year": 'year = 1974\nday_of_year = "day"',
}
LAYOUT = """version = 1
fields.year = {at = "1-2"}
fields.day = {at = "3-4"}
fields.ms = {at = "5-8"}
fields.c = {at = "9-10", count = 4}
fields.volts = {at = "17-18"}
series.c = {counts = "c", live_time = 15}
[time]
millisecond = "ms"
duration = "1min"
"""
WRONG_BY = (-3 * DAY_MS, 3_600_000, DAY_MS + 1_980_000, 200 * DAY_MS)
"""In milliseconds. A record may also get the stamp of another."""


@cache
def tape_of(name, late=0):
    """The files of a tape whose clock is `late` by so many milliseconds."""
    if name not in LAYOUTS:
        return SIMULATORS[name](Plan(RECORDS, to_millis(STARTS[name.split("-")[0]]) + late))
    times = to_millis("1974-12-31 23:54") + late + 60_000 * np.arange(RECORDS)
    stamps = enumerate(zip(*split_calendar(times), strict=True))
    return [[struct.pack(">HHI5H", *stamp, *range(9 * n, 9 * n + 5)) for n, stamp in stamps]]


def rows_of(archive, flagged):
    """Every sample and table row as its name and time, and its values."""
    found = []
    for one in archive.series.values():
        values = np.column_stack([one.counts, one.live_time, one.rows.read("duration")])
        found.append((one, map(tuple, values.round(6).tolist())))
    for table in archive.tables.values():
        # Commands have a row wherever an acquisition seems to begin. Beside rates, the orbit has
        # stamps of its own, which stay true in a record that is wrongly stamped.
        if table.name != "commands" and not (table.name == "orbit" and archive.series):
            columns = [table[name].astype(str).tolist() for name in list(table.headings)[:3]]
            found.append((table, zip(*columns, strict=True)))
    return [
        (one.name, time, value)
        for one, values in found
        for time, quality, value in zip(
            one.rows.read("time").tolist(), one.rows.read("quality").tolist(), values, strict=True
        )
        if flagged or not quality & SUSPECT
    ]


@pytest.fixture(scope="module", params=[*SIMULATORS, *LAYOUTS])
def case(request, tmp_path_factory):
    name, how = request.param, {}
    if name in LAYOUTS:
        how["layout"] = Path(tmp_path_factory.mktemp("layout"), "toy.toml")
        how["layout"].write_text(LAYOUT + LAYOUTS[name])
    clean = open_records(tape_of(name), **how)
    return name, how, clean, set(rows_of(clean, flagged=True))


def disordered(name, clean, faults):
    """The faults strike the inner records of the longest file: nothing can tell of its ends."""
    files, decoded = list(tape_of(name)), clean.tapes[0]
    file = max(range(len(files)), key=lambda n: len(files[n]))
    starts = decoded.record_start[decoded.tape.file == file + 1]
    timed = np.flatnonzero(starts != NO_TIME)
    inner = timed[2:-2].tolist()
    slots = [[record] for record in files[file]]
    for fault, one, other, wrong_by in faults:
        one, other = inner[one % len(inner)], inner[other % len(inner)]
        if fault == "swap":
            slots[one], slots[other] = slots[other], slots[one]
        elif fault == "move":
            moved, slots[one] = slots[one], []
            slots[other] = slots[other] + moved
        elif fault == "repeat":
            slots[other] = slots[other] + slots[one]
        elif fault == "drop":
            slots[one] = []
        else:
            late = wrong_by or int(starts[inner[0]] - starts[timed[0]])
            donor = tape_of(name, late)
            if list(map(len, donor)) == list(map(len, files)):
                slots[one] = [donor[file][one]]
    files[file] = [record for slot in slots for record in slot]
    return files


def assert_nothing_wrong_passes(case, faults):
    name, how, clean, true_rows = case
    archive = open_records(disordered(name, clean, faults), **how)
    assert set(rows_of(archive, flagged=False)) <= true_rows
    decoded = clean.tapes[0]
    slack = 2 * (decoded.record_stop - decoded.record_start).max()
    spans = [
        (finding.start.astype(int) - slack, finding.stop.astype(int) + slack)
        for finding in archive.findings
        if finding.start is not None
    ]
    present = {row[:2] for row in rows_of(archive, flagged=True)}
    lost = {row[1] for row in true_rows if row[:2] not in present}
    assert all(any(start <= time <= stop for start, stop in spans) for time in lost)
    return archive


QUICK = settings(max_examples=12, phases=[Phase.generate], report_multiple_bugs=False)
PLACES = st.integers(0, 30)
REARRANGEMENTS = st.tuples(
    st.sampled_from(["swap", "move", "repeat", "drop"]), PLACES, PLACES, st.none()
)


@QUICK
@given(st.lists(REARRANGEMENTS, min_size=1, max_size=3))
def test_shuffling_repeating_and_dropping(case, faults):
    archive = assert_nothing_wrong_passes(case, faults)
    rows = rows_of(archive, flagged=True)
    assert len(set(rows)) == len(rows)
    if all(fault[0] != "drop" for fault in faults):
        starts = [set(one.tapes[0].record_start.tolist()) for one in (archive, case[2])]
        assert starts[0] == starts[1]


@QUICK
@given(st.lists(st.tuples(PLACES, st.sampled_from([*WRONG_BY, None])), min_size=1, max_size=2))
def test_wrong_stamps(case, stamps):
    assert_nothing_wrong_passes(case, [("stamp", place, 0, by) for place, by in stamps])
