import pytest
from click.testing import CliRunner

import spacetape
from spacetape.cli import simulate


@pytest.fixture(scope="session")
def imp8_tape(tmp_path_factory):
    path = tmp_path_factory.mktemp("figures") / "imp8.tap"
    arguments = ["imp-cpme", "-o", str(path), "--records", "40", "--option", "spacecraft=IMP-8"]
    assert CliRunner().invoke(simulate, arguments).exit_code == 0
    return path


@pytest.fixture(scope="session")
def imp8(imp8_tape):
    return spacetape.open(imp8_tape)
