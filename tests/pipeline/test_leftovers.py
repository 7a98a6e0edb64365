"""What a process leaves behind when a signal ends it."""

import gzip
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest

import spacetape
from spacetape.io import replacing
from tests.tape.images import image, records

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# The command stops where it has an unpacked copy, and a hidden file that is half written.
PAUSING = """
import sys
from spacetape.pipeline import batch
from spacetape_browser.main import main

batch.write_hdf5 = lambda *_: (print(flush=True), sys.stdin.read())
sys.argv[1:] = ["convert", "t.tap.gz", "-o", "out/t.h5"]
main()
"""


@pytest.fixture
def left(tmp_path, monkeypatch):
    """Counts the temporary folders and the hidden files."""
    monkeypatch.chdir(tmp_path)
    for folder in ("tmp", "out"):
        (tmp_path / folder).mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    (tmp_path / "t.tap").write_bytes(data := image([records()]))
    (tmp_path / "t.tap.gz").write_bytes(gzip.compress(data))
    return lambda: [len([*tmp_path.glob(pattern)]) for pattern in ("tmp/*", "out/.*")]


@contextmanager
def converting():
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    # A shell ignores Ctrl-C in the jobs that it runs in the background.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + PAUSING
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        process.stdout.readline()
        yield process


@pytest.mark.parametrize(("name", "status"), [("SIGTERM", -signal.SIGTERM), ("SIGINT", 130)])
def test_a_signal_leaves_nothing(left, name, status):
    with converting() as process:
        assert left() == [1, 1]
        process.send_signal(signal.Signals[name])
        assert (process.wait(60), left()) == (status, [0, 0])


def test_a_later_run_clears_what_a_killed_one_left_and_no_more(left):
    def later_run():
        spacetape.open("t.tap")
        with replacing("out/t.h5", overwrite=True):
            pass
        return left()

    with converting() as process:
        assert later_run() == [1, 1]
        process.kill()
        process.wait(60)
        assert (left(), later_run()) == ([1, 1], [0, 0])


def test_what_another_machine_is_writing_is_kept_until_it_has_long_stopped(left, tmp_path):
    (tmp_path / "tmp/spacetape-00000000-999999999-abc").mkdir()
    (part := tmp_path / "out/.t.h5.00000000-999999999-0123abcd.part").touch()
    for expected in ([1, 1], [1, 0]):
        spacetape.open("t.tap")
        with replacing("out/t.h5", overwrite=True):
            assert left() == [expected[0], expected[1] + 1]
        if part.exists():
            os.utime(part, (0, 0))
