"""Whatever goes wrong, no half-written file has the final name and no earlier file is lost."""

import multiprocessing
import random
import sys
import time
from itertools import count

import pytest

import spacetape
from spacetape.io.hdf5 import write_hdf5
from spacetape.model.errors import Cancelled
from spacetape.model.progress import watching
from spacetape.pipeline.batch import convert
from tests.support import page, toy_archive

EARLIER = b"earlier"

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="forks, and limits file sizes")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "toy.h5"
    write_hdf5(path, [toy_archive([[page(n, n * n % 997) for n in range(3000)]])])
    return path


@pytest.fixture(params=["export.csv", "export.h5", "export.cdf", "convert.h5", "convert.tap"])
def job(request, source, tmp_path):
    """A write over an earlier file, its target, and what the target holds after a success."""
    target = tmp_path / request.param

    def write():
        if target.stem == "convert":
            convert(source, target, overwrite=True)
        else:
            spacetape.export(spacetape.open(source), target, overwrite=True)

    write()
    whole = target.read_bytes()
    target.write_bytes(EARLIER)
    return write, target, whole


def contents(folder):
    return [path.read_bytes() for path in folder.iterdir()]


def forked(work, *arguments):
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    process.start()
    return process


@needs_fork
def test_killed_at_random_points(job):
    write, target, whole = job
    chance = random.Random(1)
    for _ in range(5):
        process = forked(lambda: [write() for _ in count()])
        time.sleep(chance.uniform(0.005, 0.08))
        process.kill()
        process.join()
        assert target.read_bytes() in (EARLIER, whole)
    assert list(target.parent.glob(f"*{target.suffix}")) == [target]


@needs_fork
def test_the_disk_fills_up(job):
    write, target, whole = job

    def write_within(room):
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        try:
            write()
        except spacetape.SpacetapeError as error:
            sys.exit(7 if f"{target} could not be written" in str(error) else 1)

    for room in (0, 300, len(whole) // 2, len(whole) - 1):
        process = forked(write_within, room)
        process.join()
        assert process.exitcode == 7
        assert contents(target.parent) == [EARLIER]


def test_cancelled_at_any_checkpoint(job):
    write, target, whole = job

    def cancel_at(last):
        calls = count()

        def watcher(step, share):
            if next(calls) == last:
                raise Cancelled("Stopped.")

        return watching(watcher)

    for last in count():
        try:
            with cancel_at(last):
                write()
        except Cancelled:
            assert contents(target.parent) == [EARLIER]
        else:
            break
    assert last > 0
    assert contents(target.parent) == [whole]


def test_a_read_only_target(job):
    write, target, _ = job
    target.chmod(0o444)
    with pytest.raises(spacetape.SpacetapeError, match="read-only"):
        write()
    assert contents(target.parent) == [EARLIER]


def test_the_input_is_never_the_output(source):
    before = source.read_bytes()
    with pytest.raises(spacetape.SpacetapeError, match="is an input"):
        convert(source, source, overwrite=True)
    with pytest.raises(spacetape.SpacetapeError, match="is an input"):
        spacetape.export(spacetape.open(source), source, overwrite=True)
    assert source.read_bytes() == before


def test_one_file_in_the_way_stops_all_of_an_export(flawed, tmp_path):
    (tmp_path / "a-housekeeping.csv").write_bytes(EARLIER)
    with pytest.raises(spacetape.SpacetapeError, match="already exists"):
        spacetape.export(flawed, tmp_path / "a.csv", tables="housekeeping")
    assert contents(tmp_path) == [EARLIER]
