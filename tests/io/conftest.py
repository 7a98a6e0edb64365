from dataclasses import replace

import numpy as np
import pytest

from spacetape.decoding.series import make_table
from spacetape.model.table import Heading
from tests.support import EPOCH, page, toy_archive


def flawed_tapes():
    """A gap, an overlap that differs, a flagged page, and a file that a second tape repeats."""
    first = [page(n, 100 + n, sectors=range(n, n + 8), volts=20 + n) for n in range(6)]
    second = [page(5, 777), page(6, 106), page(12, 400, quality=4)]
    repeated = [page(400, 900), page(401, 901)]
    return [first, second, repeated], [repeated, [page(500, 16)]]


@pytest.fixture
def flawed():
    return toy_archive(*flawed_tapes())


@pytest.fixture
def odd(flawed):
    """With a table of awkward columns, and an empty one."""
    values = {"on?": np.array([True, False]), "word": np.array(["é", "abc"])}
    values |= {"2 θ": np.array([np.nan, 1.5]), "Epoch": np.array([1, 2], np.uint32)}
    columns = {name: (Heading("x" * 200, "µs", labels=("a",)), v) for name, v in values.items()}
    table = make_table("odd", columns, time=EPOCH + np.arange(2), address=np.zeros(2, np.int64))
    empty = replace(table, name="empty", rows=table.rows.slice(0, 0))
    return replace(flawed, tables={"odd": table, "empty": empty})
