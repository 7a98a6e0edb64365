import gc
import gzip
import lzma
import multiprocessing
import operator
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import spacetape
from spacetape.analysis.lazy import without_flags
from spacetape.pipeline.batch import convert
from tests.io.sameness import assert_same_archive
from tests.recorded.recording import HERE, OWN_TAPES


def copied(item):
    return pickle.loads(pickle.dumps(item))


@pytest.fixture
def forms(tmp_path):
    """One tape: raw, compressed and converted."""
    data = lzma.decompress((HERE / "tapes/imp-eis-clean.tap.xz").read_bytes())
    paths = [tmp_path / name for name in ("t.tap", "t.tap.gz", "t.h5")]
    paths[0].write_bytes(data)
    paths[1].write_bytes(gzip.compress(data))
    convert(paths[0], paths[2])
    return paths


@pytest.mark.parametrize(
    "path", [path for path in OWN_TAPES if "flawed" in path.name], ids=lambda path: path.name
)
def test_an_archive_of_any_format_outlives_its_unpacked_copy(path):
    layout = HERE / "counters.toml" if path.name.startswith("layout") else None
    copy = copied(spacetape.open(path, layout=layout))
    gc.collect()
    assert_same_archive(copy, spacetape.open(path, layout=layout))


def test_what_is_worked_out_from_a_series(forms):
    series = next(iter(spacetape.open(forms[2]).series.values()))
    for one in (series.average("1min"), without_flags(series, 1)):
        assert np.array_equal(copied(one).rate, one.rate, equal_nan=True)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "method", [m for m in multiprocessing.get_all_start_methods() if m != "forkserver"]
)
def test_to_a_pool_and_back(forms, method):
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        for path in forms:
            archive = spacetape.open(path)
            assert_same_archive(pool.submit(spacetape.open, path).result(), archive)
            series, table = (next(iter(own.values())) for own in (archive.series, archive.tables))
            assert (
                pool.submit(operator.attrgetter("counts"), series).result() == series.counts
            ).all()
            assert pool.submit(operator.methodcaller("origin", 0), table).result() == table.origin(
                0
            )
