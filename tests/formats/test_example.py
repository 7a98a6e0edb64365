"""The example in the page on architecture, run as it is printed."""

import importlib
import re
import struct

import pytest

import spacetape
from spacetape.decoding import Plan
from spacetape.formats import FORMATS
from tests.support import ROOT, open_records


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    (tmp_path / "counter").mkdir()
    for name, code in zip(("layout", "decode", "format", "simulate"), blocks, strict=True):
        (tmp_path / f"counter/{name}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    format = importlib.import_module("counter.format").FORMAT
    monkeypatch.setitem(FORMATS, format.id, format)
    return importlib.import_module("counter.simulate").simulate


def record(number, calibrator=0):
    counts = [0xFFFF if n == 2 else n for n in range(4 * number, 4 * number + 4)]
    return struct.pack(">HHI4HI", 0xEB90, 76 << 9 | 60, 8000 * number, *counts, calibrator << 31)


def test_the_kit_does_its_sync_times_and_samples(simulate, tmp_path):
    records = [record(0), record(1, calibrator=1), record(2), record(3)[:-3], record(4), record(5)]
    (tmp_path / "flat.dat").write_bytes(b"".join(records))
    protons = spacetape.open(tmp_path / "flat.dat").series["P"]
    assert protons.counts.tolist() == [0, 1, *range(3, 12), *range(16, 24)]
    assert str(protons.start[0]) == "1976-02-28T23:59:52.000"
    assert set(protons.live_time) == {2}
    assert protons.counts[protons.quality > 0].tolist() == [8, 9, 10, 11]
    assert (protons.origin(2).record, protons.origin(2).bit) == (1, 112)


def test_its_simulator_writes_a_clean_tape(simulate):
    archive = open_records(simulate(Plan(records=5)))
    assert (archive.format, len(archive.series["P"])) == ("example-counter", 20)
    assert not archive.findings
