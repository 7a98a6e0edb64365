"""Every command pays for what the command line imports."""

import subprocess
import sys

import pytest

from spacetape_browser.main import commands


def test_the_commands_start_without_what_few_of_them_need():
    script = [sys.executable, "-c", "import sys, spacetape.cli; print(*sys.modules)"]
    loaded = subprocess.run(script, check=True, capture_output=True, text=True).stdout.split()
    packages = ("analysis", "figures", "formats.user", "inspection", "reads")
    slow = {f"spacetape.{name}" for name in packages}
    assert not {*slow, "h5py", "tomllib"} & set(loaded)


@pytest.mark.parametrize("format", ["imp-eis", "ogo6-abstract", "helios-edr"])
def test_info_on_a_sound_tape_does_without_masked_arrays(format, tmp_path):
    tape = str(tmp_path / "a.tap")
    commands(["simulate", format, "-o", tape], standalone_mode=False)
    code = "import sys; from spacetape.cli import info; info(standalone_mode=False)"
    script = [sys.executable, "-c", f"{code}; print('numpy.ma' in sys.modules)", tape]
    told = subprocess.run(script, check=True, capture_output=True, text=True).stdout
    assert format in told
    assert told.endswith("False\n")
