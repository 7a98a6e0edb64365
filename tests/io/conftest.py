import pytest

from tests.support import page, toy_archive


def flawed_tapes():
    """A gap, an overlap that differs, a flagged page, and a file that a second tape repeats."""
    first = [page(n, 100 + n, sectors=range(n, n + 8), volts=20 + n) for n in range(6)]
    second = [page(5, 777), page(6, 106), page(12, 400, quality=4)]
    repeated = [page(400, 900), page(401, 901)]
    return [first, second, repeated], [repeated, [page(500, 16)]]


@pytest.fixture
def flawed():
    return toy_archive(*flawed_tapes())
