"""What a tape decodes to does not depend on the number of threads."""

import threading

import numpy as np
import pytest

import spacetape
from spacetape.decoding.simulation import Plan
from spacetape.formats.ogo6.abstract import records as abstract_records
from spacetape.formats.simulators import SIMULATORS
from spacetape.model import chunks, columns, series
from spacetape.model.threads import using_threads
from spacetape.pipeline import opening
from spacetape.pipeline.batch import convert
from spacetape.quality import diagnosis
from spacetape.tape import image_chunks


@pytest.fixture
def jobs(monkeypatch):
    """Makes small tapes count as large ones, and gives the threads that are started for them."""
    for module in (chunks, abstract_records):
        monkeypatch.setattr(module, "CHUNK_BYTES", 20_000)
    monkeypatch.setattr(columns, "_SLICE_VALUES", 100)
    monkeypatch.setattr(series, "CHUNK_ROWS", 1000)
    monkeypatch.setattr(diagnosis, "_LONG_SERIES", 0)
    monkeypatch.setattr(opening, "_LARGE_BYTES", 0)
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda one: started.append(one) or start(one))
    return started


def write_shelf(folder, format):
    """Three tapes that overlap, and one that is empty."""
    for seed in range(3):
        files = SIMULATORS[format](Plan(24 + seed, seed=seed))
        (folder / f"{2 * seed}.tap").write_bytes(b"".join(image_chunks(files)))
    (folder / "3.tap").touch()


def contents(folder, count):
    with using_threads(count):
        archive = spacetape.open(folder)
        values = {(name, "rate"): one.rate for name, one in archive.series.items()}
        for name, one in [*archive.series.items(), *archive.tables.items()]:
            values |= {(name, column): one.rows.read(column) for column in one.rows.names}
    return [tape.name for tape in archive.tapes], archive.findings, values


@pytest.mark.parametrize("format", ["imp-eis", "ogo6-abstract", "ogo6-experiment", "helios-rates"])
def test_results_do_not_depend_on_the_number_of_threads(tmp_path, jobs, format):
    write_shelf(tmp_path, format)
    *alone, values = contents(tmp_path, 1)
    assert not jobs
    *together, others = contents(tmp_path, 3)
    assert len(jobs) >= 3
    assert (together, list(others)) == (alone, list(values))
    np.testing.assert_equal(others, values)


def test_a_batch_of_one_job_keeps_to_one_core(tmp_path, jobs):
    write_shelf(tmp_path, "imp-eis")
    results = convert(tmp_path, tmp_path / "out", jobs=1)
    assert [result.status for result in results].count("converted") == 3
    assert not jobs
