"""Tapes with expected values beside them.

`helios2-edr-real.tap` is real telemetry. The others are synthetic, from a writer that shares no
code with spacetape: they show that two readings of the documents agree.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import spacetape

EXHAUSTIVE_KINDS = ("gap", "overlap")  # any other of these kinds is a false alarm


def millis(times):
    return np.asarray(times, dtype="datetime64[ms]").astype(np.int64)


def series_faults(series, want, unchecked, tolerance):
    start = millis(series.start)
    keep = ~(np.abs(start[:, None] - millis(unchecked)) <= tolerance).any(axis=1)
    start, counts, live = (
        start[keep],
        np.asarray(series.counts)[keep],
        np.asarray(series.live_time)[keep],
    )
    if len(start) != len(want["start"]):
        yield f"{len(start)} samples, expected {len(want['start'])}"
        return
    if counts.shape != np.shape(want["counts"]):
        yield f"counts have shape {counts.shape}, expected {np.shape(want['counts'])}"
        return
    want_live = np.array(want["live_time"], dtype=float)  # null: not checked
    rate = np.asarray(series.rate)[keep]
    for what, got, wanted, good in (
        (
            "start",
            start.astype("datetime64[ms]"),
            want["start"],
            np.abs(start - millis(want["start"])) <= tolerance,
        ),
        ("counts", counts, want["counts"], np.isclose(counts, want["counts"], rtol=1e-6, atol=0)),
        (
            "live_time",
            live,
            want_live,
            np.isclose(live, want_live, rtol=1e-3, atol=0) | np.isnan(want_live),
        ),
        (
            "rate",
            rate,
            (counts.T / live).T,
            np.isclose(rate, (counts.T / live).T, rtol=1e-5, atol=0),
        ),
    ):
        wrong = np.flatnonzero(~good.reshape(len(good), -1).all(axis=1))
        if len(wrong):
            yield f"{what}[{wrong[0]}] is {got[wrong[0]]}, expected {wanted[wrong[0]]}"


def finding_faults(findings, want):
    def same(found, wanted):
        return found.kind == wanted["kind"] and all(
            abs(millis(getattr(found, end)) - millis(wanted[end])) <= want["finding_tolerance_ms"]
            for end in ("start", "stop")
        )

    for wanted in want["findings"]:
        if not any(same(found, wanted) for found in findings):
            yield f"no {wanted['kind']} finding from {wanted['start']} to {wanted['stop']}"
    for found in findings:
        if found.kind in EXHAUSTIVE_KINDS and not any(
            same(found, wanted) for wanted in want["findings"]
        ):
            yield f"unexpected {found.kind} from {found.start} to {found.stop}"


def faults(archive, want):
    """Yield a line for each way in which `archive` differs from the expected values."""
    if archive.format != want["format"]:
        yield f"format is {archive.format}, expected {want['format']}"
        return
    for name, wanted in want["series"].items():
        if name not in archive.series:
            yield f"{name}: missing"
            continue
        unchecked = want["unchecked"].get(name, [])
        for fault in series_faults(
            archive.series[name], wanted, unchecked, want["time_tolerance_ms"]
        ):
            yield f"{name}: {fault}"
    for name, rows in want["table_rows"].items():
        if name not in archive.tables or len(archive.tables[name]) != rows:
            yield f"table {name} should have {rows} rows"
    yield from finding_faults(list(archive.findings), want)


@pytest.mark.parametrize(
    "expected", sorted(Path(__file__).parent.glob("*.json")), ids=lambda p: p.stem
)
def test_a_reference_tape_decodes_to_its_expected_values(expected):
    (tape,) = (path for path in expected.parent.glob(f"{expected.stem}.*") if path != expected)
    assert list(faults(spacetape.open(tape), json.loads(expected.read_text("utf-8")))) == []
