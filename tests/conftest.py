import os

import pytest
from hypothesis import HealthCheck, settings

from spacetape.formats.registry import FORMATS
from tests.support import ROOT, SHARED, TOY

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def _shared_folder(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"../shared/{name} is not beside this checkout")
    return SHARED / name


@pytest.fixture(scope="session")
def reference():
    """The folder of tapes with expected values."""
    return ROOT / "tests/reference"


@pytest.fixture(scope="session")
def corpus():
    """The folder of other people's real images."""
    return _shared_folder("corpus")


@pytest.fixture(scope="session")
def wild():
    """The folder of other people's real data, with and without framing."""
    return _shared_folder("wild")


@pytest.fixture(autouse=True)
def private_settings(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's own settings and layouts."""
    monkeypatch.setenv("SPACETAPE_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def toy_format(monkeypatch):
    """Lets the inspector find the format of `toy_archive`."""
    monkeypatch.setitem(FORMATS, TOY.id, TOY)
