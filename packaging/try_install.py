"""Use an installed spacetape from an empty folder: `python try_install.py PROGRAM`.

Each step needs something that a package can leave out: a resource, a plugin or a lazy import.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

_PNG, _HDF5 = b"\x89PNG", b"\x89HDF"
_ATS1_CARDS = [
    f" {n + 1:3} 67  1   {6 * n:2}   {6 * n + 6:2}  {'  100.' * 9}".ljust(80) for n in range(5)
]
_STEPS: list[tuple[str, str, bytes]] = [
    # The arguments, a file that they write, and something near its start.
    ("simulate imp-eis --records 20 -o a.tap", "a.tap", b""),
    ("simulate helios-edr --records 20 -o b.tap", "b.tap", b""),
    ("plot a.tap -o a.svg --channels A", "a.svg", b"<svg"),
    ("plot a.tap -o a.pdf --channels A", "a.pdf", b"%PDF"),
    ("export a.tap -o a.csv --channels A", "a.csv", b"series,sector,start"),
    ("export a.tap -o a.cdf --channels A", "a.cdf", b"\xcd\xf3\x00\x01"),
    ("check a.tap --report a.html", "a.html", b"<style"),
    ("convert a.tap b.tap -o converted --jobs 2", "converted/b.h5", _HDF5),
]


def run(program: Path, folder: Path, arguments: str) -> str:
    """With no display, no checkout on the path, and none of the user's settings."""
    hidden = ("PYTHONPATH", "DISPLAY", "WAYLAND_DISPLAY")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment |= dict.fromkeys(("SPACETAPE_HOME", "TMPDIR"), str(folder))
    environment["QT_QPA_PLATFORM"] = "offscreen"
    done = subprocess.run(
        [str(program), *arguments.split()],
        cwd=folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
    )
    if done.returncode or "Traceback" in done.stderr:
        sys.exit(f"spacetape {arguments} ended with status {done.returncode}:\n{done.stderr}")
    print(f"ok  spacetape {arguments}")
    return done.stdout


def expect(path: Path, mark: bytes) -> None:
    if not path.is_file() or mark not in path.read_bytes()[:2000]:
        sys.exit(f"{path.name} is missing, or does not hold {mark!r}.")


def try_install(program: Path, folder: Path) -> None:
    run(program, folder, "--version")
    expect(folder / run(program, folder, "demo").strip(), _PNG)
    for arguments, output, mark in _STEPS:
        run(program, folder, arguments)
        expect(folder / output, mark)
    (folder / "cards.dat").write_bytes("".join(_ATS1_CARDS).ljust(402).encode("cp037"))
    run(program, folder, "export cards.dat --layout ats1-electrons --container flat -o cards.csv")
    expect(folder / "cards.csv", b"1967-01-01T")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        try_install(Path(sys.argv[1]).absolute(), Path(name))
