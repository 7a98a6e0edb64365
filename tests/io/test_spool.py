import pytest
from numpy.testing import assert_allclose

from spacetape.analysis.derived import derive
from spacetape.io import spool
from tests.support import EPOCH, page, toy_archive


@pytest.mark.parametrize("name", ["P", "S", "P/S", "S.amplitude1", "housekeeping.volts"])
@pytest.mark.parametrize("span", [(None, None), (EPOCH + 95_000, EPOCH + 1_234_000)])
def test_averages_in_parts_are_those_of_the_whole(monkeypatch, name, span):
    monkeypatch.setattr(spool, "FEW_PERIODS", 2)
    monkeypatch.setattr(spool, "PART_ROWS", 17)
    pages = [page(n, n * n % 97, sectors=range(n, n + 8), volts=n) for n in range(150) if n % 11]
    archive = toy_archive([pages])
    found = spool.averaged(archive, name, span, 70_000, 1e-6, spool.Spool())
    assert len(found.rows.pieces) > 3
    whole = derive(archive, name, span, average="70s", dead_time=1e-6)
    assert found.time.tolist() == whole.time.tolist()
    for column in whole.rows.names:
        assert_allclose(found.rows.read(column), whole.rows.read(column), rtol=1e-12)
