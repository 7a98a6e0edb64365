"""Every command pays for what the command line imports."""

import subprocess
import sys


def test_the_commands_start_without_what_few_of_them_need():
    script = [sys.executable, "-c", "import sys, spacetape.cli; print(*sys.modules)"]
    loaded = subprocess.run(script, check=True, capture_output=True, text=True).stdout.split()
    packages = ("analysis", "figures", "formats.user", "inspection", "reads")
    slow = {f"spacetape.{name}" for name in packages}
    assert not {*slow, "h5py"} & set(loaded)
